"""The space to search: the values of each key, laid along one axis of a unit cube."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from freshlink.arrays import Floats
from freshlink.device.energy import battery_years, slot_power_mw
from freshlink.link.code import read_code_table
from freshlink.link.system import System
from freshlink.metrics.estimates import AGE_METRICS
from freshlink.results.goal import Goal, Requirement
from freshlink.results.metered import exact_metrics
from freshlink.scenario.operation import ENERGY_METRICS
from freshlink.scenario.physical import BITS_PER_SYMBOL
from freshlink.study.equivalent_schemes import effective_settings

Axis = Callable[[float], Any]
"""Turns a position from 0 to 1 into a value. Values are rounded, to be fit to type."""

SENDS, ON_DEMAND = "protocol.sends_per_day", "traffic.on_demand"
_FEWEST_SENDS_PER_DAY, _MOST_SENDS_PER_DAY = 0.5, 100_000
_NO_CAP = 10**12
_PLACES_COMPARED = 301
_END = 0.04  # the share of an axis that stands for its limiting value
_LOGARITHMIC_FROM = 5  # the ratio of a range's ends
_RANGE_END = 0.02  # the share of an axis that stands for each end itself
_NO_TARGET_SHARE = 0.06  # of the axis of duty cycles
_WIDEST_MARGIN, _NARROWEST_MARGIN = 0.1, 2e-4
_FEWEST_SENT, _FEWEST_SENT_FOR_AN_AGE = 0.003, 0.2  # blocks an update
_MOST_COPIES = 8


@dataclass(frozen=True)
class Space:
    scheme: str
    axes: dict[str, Axis]
    """By dotted key."""

    @property
    def dimensions(self) -> int:
        return len(self.axes)

    def settings(self, position: Floats) -> dict[str, Any]:
        """Return dotted keys for a point of the cube."""
        pairs = zip(self.axes.items(), position.tolist(), strict=True)
        chosen = {key: value for (key, axis), place in pairs if (value := axis(place)) is not None}
        return effective_settings(chosen)

    def nearest(self, settings: Mapping[str, Any]) -> Floats:
        """Return the point of the cube whose values come closest to these."""
        return np.array(
            [
                min(pairs, key=lambda pair: _distance(pair[0], settings.get(key)))[1]
                for key, pairs in self._values.items()
            ]
        )

    @cached_property
    def _values(self) -> dict[str, list[tuple[Any, float]]]:
        places = np.linspace(0, 1, _PLACES_COMPARED).tolist()
        return {key: [(axis(at), at) for at in places] for key, axis in self.axes.items()}


def space_of(system: System, scheme: str, tuned: Mapping[str, Axis], goal: Goal) -> Space:
    """Return the keys that the user wants tuned, then the scheme's own."""
    scenario = system.scenario
    reads, parameters = scenario.scheme(scheme).keys, scenario.scheme(scheme).parameters
    read = {f"protocol.{key}" for key in reads} | {f"policy.{name}" for name in parameters}
    delay, load = system.delays.longest_feedback_slots, system.stations[0].arrival_probability
    # A cap on repairs only pays where the send rule cannot know that they are in vain or harm.
    is_misled = scenario.link.feedback_loss > 0 or system.sky.is_blind or bool(system.fleet)
    has_blocks_in_flight = delay > 0 and not system.device.is_half_duplex
    is_steered = scenario.scheme(scheme).is_steered
    own: dict[str, Axis | None] = {
        "send_threshold": _threshold if has_blocks_in_flight else _whether_to_send(system),
        "beta": _from_zero(_logarithmic(0.02 / (1 + load * delay), 20)),
        "mixing_rate": _mixing_axis(system),
        "max_rounds": lambda place: round(_logarithmic(1, 32)(place)),
        "max_copies": None if is_steered else _cap(system, scenario.max_copies, fewest=1),
        "min_age_saving": _from_zero(
            _logarithmic(min(0.005 / load, 0.05 * (delay + 1)), 10 / load)
        ),
        "max_repairs": _cap(system, scenario.max_repairs, fewest=0) if is_misled else None,
    }
    if is_steered and _counts_by_day(system, tuned):
        own["sends_per_day"] = _sends_axis(system, is_tuned=bool(tuned))
    elif is_steered:
        own["duty_cycle_target"] = target_axis(system, goal, is_tuned=bool(tuned))
    axes = {
        key: axis
        for key, axis in tuned.items()
        if key in read or not key.startswith(("protocol.", "policy."))
    }
    for name, (default, values, is_range) in parameters.items():
        key, is_whole = f"policy.{name}", isinstance(default, int)
        if values:
            axis = ranged(key, *values, is_whole=is_whole) if is_range else one_of(values)
            axes.setdefault(key, axis)
    for key, usual in own.items():
        if usual and key in reads:
            axes.setdefault(f"protocol.{key}", usual)
    return Space(scheme, axes)


def _counts_by_day(system: System, tuned: Mapping[str, Axis]) -> bool:
    """A device that knows its passes does best with a plan, which needs blocks a day."""
    scenario, protocol = system.scenario, system.scenario.protocol
    if protocol.duty_cycle_target or "protocol.duty_cycle_target" in tuned:
        return False
    is_asked = scenario.traffic.on_demand or protocol.sends_per_day or {SENDS, ON_DEMAND} & {*tuned}
    return bool(is_asked or (scenario.radio and scenario.orbit and scenario.orbit.knows_passes))


def _sends_axis(system: System, *, is_tuned: bool) -> Axis:
    """End at the user's own number, or else where more blocks would be of no use."""
    per_day = 86400 / system.slot_s
    high = min(system.most_blocks_per_slot * per_day, _MOST_SENDS_PER_DAY)
    if not (is_tuned or system.scenario.traffic.on_demand):
        high = min(high, system.highest_load * per_day * _MOST_COPIES)
    high = system.scenario.protocol.sends_per_day or max(rounded(high, 2), 0.01)
    return ranged(SENDS, min(_FEWEST_SENDS_PER_DAY, high / 5), high, is_whole=False)


def _cap(system: System, in_force: int | None, fewest: int) -> Axis:
    """End in no cap at all, unless nothing else would ever stop the sender."""
    counts = _logarithmic(1, 2 * system.delays.longest_feedback_slots + 24)
    may_go_uncapped = system.scenario.link.has_return_link and not system.sky.is_blind
    uncapped = None if in_force is None else _NO_CAP

    def axis(place: float) -> int | None:
        is_uncapped = may_go_uncapped and place > 1 - _END
        return uncapped if is_uncapped else round(counts(place)) - 1 + fewest

    return axis


def _distance(value: Any, wanted: Any) -> float:
    are_numbers = isinstance(value, int | float) and isinstance(wanted, int | float)
    return abs(value - wanted) if are_numbers else 0.0 if value == wanted else math.inf


def _whether_to_send(system: System) -> Axis:
    """With no block in flight P_d is 0 or 1, so that all thresholds below 1 are the same."""
    sending = 0.0 if system.scenario.protocol.send_threshold == 1 else None
    return lambda place: 1.0 if place > 1 - _END else sending


def _threshold(place: float) -> float:
    """Spread evenly in log-odds, so that both ends are fine-grained."""
    if not _END <= place <= 1 - _END:
        return float(round(place))
    return round(1 / (1 + math.exp(-11 * (place - 0.5))), 3)


def _mixing_axis(system: System) -> Axis | None:
    code, coding = system.scenario.code, system.coding
    if coding.mixing_rate is None or code.model == "erasure":  # there it changes no error
        return None
    if code.model == "table":
        curves = read_code_table(system.scenario).curves
        rates = [bits / coding.blocklength for bits in curves if bits]
        usable = [rate for rate in rates if rate < coding.rate]
        return one_of(usable) if usable else None
    highest = coding.rate
    if system.scenario.protocol.payload == "fixed" and code.modulation_in_use in BITS_PER_SYMBOL:
        highest = min(highest, 0.8 * (BITS_PER_SYMBOL[code.modulation_in_use] - coding.rate))
    steps = 8 if code.model == "ldpc" else 50  # each LDPC value needs its own pilot measurement
    return one_of([rounded(highest * step / steps) for step in range(1, steps)])


def _logarithmic(low: float, high: float) -> Axis:
    return lambda place: rounded(low * (high / low) ** place)


def _from_zero(axis: Axis) -> Axis:
    return lambda place: 0.0 if place < _END else axis(place)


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

    With tuned keys or wake-ups, what a block costs in energy is not known beforehand.
    """
    limits = [each for each in goal.requirements if _limits_spending(each)]
    known = [each for each in limits if each.metric == "duty_cycle" or not is_tuned]
    ceiling = rough_ceiling = min((_highest_target(system, each) for each in known), default=1.0)
    if system.device.supply and system.device.supply.wake_mj:
        known = [each for each in known if each.metric == "duty_cycle"]
        ceiling = min((each.limit or 1.0 for each in known), default=1.0)
    # Then more airtime is always better, and lower targets only serve to draw the front.
    wants_all = goal.compared.removesuffix("_s") in AGE_METRICS and not goal.maximizes
    wants_all &= len(known) == len(goal.requirements)
    load = min(system.highest_load * _sharing(system), 1.0)
    low = min(load * (_FEWEST_SENT_FOR_AN_AGE if wants_all else _FEWEST_SENT), rough_ceiling / 4)
    high = min(ceiling * (1 - _WIDEST_MARGIN), 1.0 if is_tuned else load * _MOST_COPIES)
    high = min(high, 4 * rough_ceiling)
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
        power_mw = slot_power_mw(supply, system.slot_s, own, system.highest_load)
        years = battery_years(supply, power_mw) if power_mw else math.inf
        return limit.excess(exact_metrics({"power_mw": power_mw, "battery_years": years})) <= 0

    low, high = 1e-15, 1.0
    if holds(high) or not holds(low):
        return 1.0
    while high > low * (1 + 1e-6):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
