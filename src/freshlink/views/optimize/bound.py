"""The least possible age, shown beside the optimiser's answer."""

import math
from dataclasses import replace
from typing import Any

from freshlink.device.energy import battery_years, slot_power_mw
from freshlink.metrics.estimates import Estimate
from freshlink.results.recommendation import Recommendation
from freshlink.scenario.operation import ENERGY_METRICS
from freshlink.views.common.metric_columns import estimate_text
from freshlink.views.common.text import duration, number
from freshlink.views.common.view import Axes


def bound_document(found: Recommendation) -> dict[str, Any] | None:
    bound = found.bound
    if bound is None:
        return None
    return {
        "aoi": bound.aoi,
        "aoi_s": bound.aoi_s,
        "duty_cycle": bound.duty_cycle,
        **({"blocks_per_day": bound.blocks_per_day} if bound.blocks_per_day else {}),
        "most_gain": _most_gain(found),
        "loose": bound.is_loose,
        "solved_feedback_delay_slots": bound.solved_feedback_delay_slots,
        "curve": [{"duty_cycle": duty_cycle, "aoi": aoi} for duty_cycle, aoi in bound.curve],
    }


def bound_sentence(found: Recommendation) -> str | None:
    """Compare the winner with the least possible age, or else with uncapped repeat."""
    bound, winner, gain = found.bound, found.nearest, _most_gain(found)
    if bound is None:
        if not (found.repeat_bound_slots and winner.c_aoei.mean):
            return None
        excess = winner.c_aoei.mean / found.repeat_bound_slots - 1
        return (
            f"Its C-AoEI is {abs(excess):.1%} {'below' if excess < -0.0005 else 'above'} "
            f"{duration(found.repeat_bound_slots * winner.system.slot_s)}, the age of uncapped "
            "repeat, which no scheme beats at this rate without combining."
        )
    where = "with these settings" if tunes_the_link(found) else "on this link"
    least, spent = f"{where} is at least {duration(bound.aoi_s)}", "at this airtime"
    duty_cycle = estimate_text("duty_cycle", Estimate(bound.duty_cycle, None), 3)
    sentence = f"Without combining, the AoI {least} at a duty cycle of {duty_cycle}"
    if bound.blocks_per_day:
        spent = "with this many packets"
        sentence = (
            f"With {number(bound.blocks_per_day, 3)} packets a day, and readings at the best "
            f"times, the AoI {least}"
        )
    if gain is not None:  # rounded up, to stay true
        percent = max(math.ceil(1000 * gain), 1) / 10
        sentence += f", so no scheme can be more than {percent:g}% fresher {spent}"
    elif winner.feasible and _combines(found):
        sentence += f"; {winner.scheme} combines, so this does not bind it"
    is_lucky = gain is not None and (winner.aoi.mean or 0.0) < bound.aoi
    return f"{sentence}.{' The winner is below it by chance.' * is_lucky}{_looseness(found)}"


def tunes_the_link(found: Recommendation) -> bool:
    own_tables = ("protocol.", "adaptation", "policy.")
    return not all(key.startswith(own_tables) for key in found.nearest.settings)


def draw_bound(panel: Axes, found: Recommendation, across: str, unit_s: float) -> bool:
    """Draw on axes of age, in units of `unit_s`, against a cost; say whether there was a curve."""
    bound, system = found.bound, found.nearest.system
    supply = system.device.supply
    if not bound or across not in ("duty_cycle", *ENERGY_METRICS):
        return False
    costs, ages = map(list, zip(*bound.curve, strict=True))
    if supply and across != "duty_cycle":
        supply = replace(supply, wake_mj=0.0)  # a scheme may send in bursts, and seldom wake up
        load = 0.0 if system.sky.contacts else system.highest_load  # there it may take few readings
        costs = [slot_power_mw(supply, system.slot_s, c, load) for c in costs]
        costs = costs if across == "power_mw" else [battery_years(supply, c) for c in costs]
    costs = [100 * cost for cost in costs] if across == "duty_cycle" else costs  # in per cent
    label = "least possible age" + " (loose)" * bound.is_loose
    style: dict[str, Any] = {"color": "0.3", "linestyle": ":", "linewidth": 1.2, "zorder": 1}
    panel.plot(costs, [age * system.slot_s / unit_s for age in ages], label=label, **style)
    return True


def _most_gain(found: Recommendation) -> float | None:
    """Return the share of its age that the winner could lose, from the top of its interval."""
    name = "c_aoei" if found.goal.compared == "c_aoei_s" else "aoi"
    mean, half_width = found.nearest.metrics[name]
    if not (found.bound and found.best and mean) or _combines(found):
        return None
    return max(1 - found.bound.aoi / (mean + (half_width or 0.0)), 0.0)


def _combines(found: Recommendation) -> bool:
    """L-HARQ does not count: backtracking recovers only what is older than a block that decoded."""
    system = found.nearest.system
    return not system.sky.contacts and bool(system.scenario.scheme(found.nearest.scheme).combining)


def _looseness(found: Recommendation) -> str:
    bound, system = found.bound, found.nearest.system
    if not (bound and bound.is_loose):
        return ""
    delay, solved = system.delays.longest_feedback_slots, bound.solved_feedback_delay_slots
    if system.sky.contacts:
        return " That bound is loose: it leaves out some of the losses and waits of this link."
    if system.device.is_half_duplex:
        return " That bound is loose: it lets the radio send while it waits for an ACK."
    if solved < delay:
        return (
            f" That bound is loose: it was solved for a feedback delay of {solved} "
            f"slot{'s' * (solved != 1)}, not {delay}."
        )
    return " That bound is loose: it would take too long to solve in full."
