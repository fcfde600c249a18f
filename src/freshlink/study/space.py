"""Each scheme's own settings, as the axes of a unit cube to search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from freshlink.arrays import Floats
from freshlink.link.code import read_code_table
from freshlink.link.system import System
from freshlink.results.goal import Goal
from freshlink.scenario.physical import BITS_PER_SYMBOL
from freshlink.study.axes import Axis, one_of, ranged, rounded, target_axis
from freshlink.study.equivalent_schemes import effective_settings

_NO_CAP = 10**12
_PLACES_COMPARED = 301
_END = 0.04  # the share of an axis that stands for its limiting value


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
        places = np.linspace(0, 1, _PLACES_COMPARED)
        return np.array(
            [
                min(places, key=lambda place: _distance(axis(float(place)), settings.get(key)))
                for key, axis in self.axes.items()
            ]
        )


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
        "duty_cycle_target": target_axis(system, goal, is_tuned=bool(tuned))
        if is_steered
        else None,
    }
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
