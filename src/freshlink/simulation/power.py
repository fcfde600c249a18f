"""A device's mean power and battery life, from what it sent."""

import math

from freshlink.arrays import Floats
from freshlink.device.energy import Supply, battery_years, slot_power_mw
from freshlink.metrics import estimates
from freshlink.metrics.estimates import UNDEFINED, Estimate, Metrics


def power_metrics(
    supply: Supply, slot_s: float, sums: Floats, duty_cycle_floor: float, load: float | None
) -> Metrics:
    """`sums` has a row for each replication. The floor is the duty cycle's least half-width.

    `load` takes the place of the count of updates, which on an orbit is not that of the span.
    """
    slots, blocks = sums[:, estimates.SLOTS], sums[:, estimates.BLOCKS_SENT]
    airtime = blocks + sums[:, estimates.EXTRA_AIRTIME]
    updates = sums[:, estimates.GENERATED] if load is None else load * slots
    shares = zip(airtime / slots, blocks / slots, updates / slots, strict=True)
    powers_mw = [slot_power_mw(supply, slot_s, *each) for each in shares]
    mean_mw, half_width_mw = estimates.time_average(powers_mw, slots)
    idle_mw = slot_power_mw(supply, slot_s, 0, 0, 0)
    floor_mw = slot_power_mw(supply, slot_s, duty_cycle_floor, duty_cycle_floor, 0) - idle_mw
    if not mean_mw:
        return {"power_mw": Estimate(0.0, 0.0), "battery_years": UNDEFINED}
    years = battery_years(supply, mean_mw)
    if half_width_mw is None:
        return {"power_mw": Estimate(mean_mw, None), "battery_years": Estimate(years, None)}
    half_width_mw = math.hypot(half_width_mw, floor_mw)
    return {
        "power_mw": Estimate(mean_mw, half_width_mw),
        "battery_years": Estimate(years, years * half_width_mw / mean_mw),
    }
