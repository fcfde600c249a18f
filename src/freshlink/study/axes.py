"""The values of one key, laid along an axis of the search."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from freshlink.device.energy import battery_years, slot_power_mw
from freshlink.link.system import System
from freshlink.metrics.estimates import AGE_METRICS
from freshlink.results.goal import Goal, Requirement
from freshlink.results.metered import exact_metrics
from freshlink.scenario.operation import ENERGY_METRICS

Axis = Callable[[float], Any]
"""Turns a position from 0 to 1 into a value. Values are rounded, to be fit to type."""

_LOGARITHMIC_FROM = 5  # the ratio of a range's ends
_RANGE_END = 0.02  # the share of an axis that stands for each end itself
_NO_TARGET_SHARE = 0.06  # of the axis of duty cycles
_WIDEST_MARGIN, _NARROWEST_MARGIN = 0.1, 2e-4
_FEWEST_SENT, _FEWEST_SENT_FOR_AN_AGE = 0.003, 0.2  # blocks an update
_MOST_COPIES = 8


def one_of(values: Sequence[Any]) -> Axis:
    return lambda place: values[min(int(place * len(values)), len(values) - 1)]


def ranged(key: str, low: float, high: float, *, is_whole: bool) -> Axis:
    is_logarithmic = (
        low > 0 and high >= _LOGARITHMIC_FROM * low and not key.endswith(("_db", "_dbm"))
    )
    if is_whole and not is_logarithmic:
        return one_of(range(int(low), int(high) + 1))

    def axis(place: float) -> float:
        share = min(max((place - _RANGE_END) / (1 - 2 * _RANGE_END), 0.0), 1.0)
        value = low * (high / low) ** share if is_logarithmic else low + (high - low) * share
        if is_whole:
            return round(value)
        return min(
            max(_round_for_typing(key, value, value if is_logarithmic else high - low), low), high
        )

    return axis


def _round_for_typing(key: str, value: float, scale: float) -> float:
    """Round to at most 0.5% of the scale, and long times to a round number of minutes or hours."""
    if key.endswith("_s") and scale >= 1200:
        step_s = 6 if scale < 10_800 else 36 if scale < 72_000 else 360
        return float(round(value / step_s) * step_s)
    return float(round(value, 2 - int(f"{scale / 2:e}".partition("e")[2])))


def rounded(value: float, digits: int = 3) -> float:
    """Keep so many significant digits."""
    return float(f"{value:.{digits}g}")


def target_axis(system: System, goal: Goal, *, is_tuned: bool) -> Axis:
    """Return the duty cycles for `least-age`, most of them just below the goal's limit.

    With tuned keys, what a block costs in energy is not known beforehand.
    """
    limits = [each for each in goal.requirements if _limits_spending(each)]
    known = [each for each in limits if each.metric == "duty_cycle" or not is_tuned]
    ceiling = min((_highest_target(system, each) for each in known), default=1.0)
    # Then more airtime is always better, and lower targets only serve to draw the front.
    wants_all = goal.compared.removesuffix("_s") in AGE_METRICS and not goal.maximizes
    wants_all &= len(known) == len(goal.requirements)
    load = min(system.highest_load * _sharing(system), 1.0)
    low = min(load * (_FEWEST_SENT_FOR_AN_AGE if wants_all else _FEWEST_SENT), ceiling / 4)
    high = min(ceiling * (1 - _WIDEST_MARGIN), 1.0 if is_tuned else load * _MOST_COPIES)
    no_target = 1.0 if system.scenario.protocol.duty_cycle_target else None
    end = 0.5 if ceiling < 1 else 1 - _NO_TARGET_SHARE

    def axis(place: float) -> float | None:
        if place < end:
            target = rounded(low * (high / low) ** (place / end), 1 if wants_all else 3)
            return max(min(target, rounded(high, 3)), 1e-15)
        if ceiling == 1 or place > 1 - _NO_TARGET_SHARE:  # the limit may never be reached
            return no_target
        share = (place - end) / (1 - _NO_TARGET_SHARE - end)
        if system.sky.contacts:  # there it ends a span with some airtime unspent
            return rounded(min(ceiling * (1 + _WIDEST_MARGIN * round(2 * share - 1, 2)), 1.0), 3)
        margin = _WIDEST_MARGIN * (_NARROWEST_MARGIN / _WIDEST_MARGIN) ** share
        return max(rounded(ceiling * (1 - rounded(margin, 1)), 4), 1e-15)

    return axis


def _sharing(system: System) -> int:
    """Return how many stations the airtime is split among."""
    return len(system.stations) if system.scenario.network.mode == "shared" else 1


def _limits_spending(limit: Requirement) -> bool:
    is_upper = limit.relation.startswith("<")
    return limit.metric in ("duty_cycle", *ENERGY_METRICS) and is_upper != (
        limit.metric == "battery_years"
    )


def _highest_target(system: System, limit: Requirement) -> float:
    """Return the duty cycle at which a limit is just met, or 1 if that tells nothing."""
    if limit.metric == "duty_cycle":
        return limit.limit or 1.0
    supply = system.device.supply
    assert supply is not None

    def holds(duty_cycle: float) -> bool:
        own = duty_cycle / _sharing(system)
        power_mw = slot_power_mw(supply, system.slot_s, own, own, system.highest_load)
        years = battery_years(supply, power_mw) if power_mw else math.inf
        return limit.excess(exact_metrics({"power_mw": power_mw, "battery_years": years})) <= 0

    low, high = 1e-15, 1.0
    if holds(high) or not holds(low):
        return 1.0
    while high > low * (1 + 1e-6):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
