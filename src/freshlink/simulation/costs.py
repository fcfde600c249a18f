"""What a run costs: power, battery life and money. Each row of sums is one replication's."""

import math

from freshlink.arrays import Floats
from freshlink.device.energy import (
    Activity,
    PowerCauses,
    battery_years,
    power_causes,
    slot_power_mw,
)
from freshlink.link.system import System
from freshlink.metrics import estimates
from freshlink.metrics.estimates import UNDEFINED, Estimate, Metrics


def power_causes_mw(system: System, sums: Floats) -> dict[str, float] | None:
    """Return the parts of the mean power for one row of sums, if there is a battery."""
    return _causes(system, sums)._asdict() if system.device.supply else None


def power_metrics(system: System, sums: Floats, unseen_blocks: float) -> Metrics:
    """`unseen_blocks` a slot may be too rare to have been met, and widen the intervals."""
    supply, slot_s = system.device.supply, system.slot_s
    if not supply:
        return {}
    powers_mw = [sum(_causes(system, row)) for row in sums]
    mean_mw, half_width_mw = estimates.time_average(powers_mw, sums[:, estimates.SLOTS])
    if half_width_mw is not None and mean_mw:
        idle_mw, busier_mw = (slot_power_mw(supply, slot_s, each, 0) for each in (0, unseen_blocks))
        half_width_mw = math.hypot(half_width_mw, busier_mw - idle_mw)
    years, power = battery_years(supply, mean_mw or 0.0), Estimate(mean_mw, half_width_mw)
    if years == math.inf:
        return {"power_mw": power, "battery_years": UNDEFINED}
    drawn_share = 1 - years * supply.self_discharge / supply.usable_share
    spread = half_width_mw and years * drawn_share * half_width_mw / (mean_mw or 1.0)
    return {"power_mw": power, "battery_years": Estimate(years, spread)}


def price_metrics(system: System, sums: Floats, unseen_blocks: float) -> Metrics:
    if not system.scenario.tariff:
        return {}
    slots = sums[:, estimates.SLOTS]
    billed = estimates.BILLED_BLOCKS if system.scenario.max_batch > 1 else estimates.BLOCKS_DECODED
    decoded, half_width = estimates.ratio_of(sums[:, billed], slots, slots)
    if half_width is not None:
        half_width = system.cost_per_year(math.hypot(half_width, unseen_blocks))
        half_width -= system.cost_per_year(0.0)
    return {"cost_per_year": Estimate(system.cost_per_year(decoded or 0.0), half_width)}


def _causes(system: System, sums: Floats) -> PowerCauses:
    rates = (sums / sums[estimates.SLOTS]).tolist()
    blocks = rates[estimates.BLOCKS_SENT]
    # On an orbit, the updates that are counted are not those generated in the span.
    is_counted = system.scenario.traffic.on_demand or not system.sky.contacts
    updates = rates[estimates.GENERATED] if is_counted else system.highest_load
    airtime, beacons = blocks + rates[estimates.EXTRA_AIRTIME], system.sky.beacons
    waking = rates[estimates.WAKE_UPS], rates[estimates.AWAKE_SLOTS]
    is_always_on = beacons and beacons.listening == "always"
    listening = 1 - airtime if is_always_on else rates[estimates.LISTENING_SLOTS]
    assert system.device.supply
    return power_causes(
        system.device.supply, system.slot_s, Activity(airtime, blocks, updates, *waking, listening)
    )
