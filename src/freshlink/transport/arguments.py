"""Checks of what callers pass to the two ends."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, TypedDict

import numpy as np

from freshlink.errors import InputError, suggestion, warn
from freshlink.link.device import WITHOUT_BATCHES
from freshlink.link.system import System
from freshlink.protocol.own.calls import warn_if_interpreted
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.model import Scenario
from freshlink.transport import wire
from freshlink.transport.formats import Compact, Format, Standard

BYTE_SCHEMES = tuple(name for name, scheme in SCHEMES.items() if not scheme.needs_soft_values)
LEAST_FRAME_BYTES = 28  # before the check: feedback's head and one byte of each of its bit sets
_MOST_FRAME_BYTES = 2**31


class EndOptions(TypedDict):
    """The arguments that `Sender` and `Receiver` share."""

    key: bytes | None
    max_frame_bytes: int | None
    compact: bool


def with_scheme(scenario: Scenario, scheme: str | Callable[..., Any]) -> tuple[Scenario, str]:
    """Return a scenario that knows the scheme, and the scheme's name."""
    if callable(scheme):
        scenario = scenario.with_settings({"protocol.schemes": [scheme]})
        return scenario, scenario.schemes[0]
    if scheme not in (*BYTE_SCHEMES, *scenario._own_schemes):
        problem = f"unknown scheme {scheme!r}{suggestion(str(scheme), BYTE_SCHEMES)}"
        if scheme in SCHEMES:
            problem = f'{scheme} needs soft values, so it runs with code.model = "ldpc" only'
        raise InputError(f"scheme: {problem}\nthe byte protocol runs {', '.join(BYTE_SCHEMES)}")
    return scenario, scheme


def without_batches(scenario: Scenario) -> Scenario:
    """The caller makes the updates, so it decides when to take a reading and what to join."""
    if scenario.traffic.on_demand:
        raise InputError(
            "traffic.on_demand: the byte protocol cannot ask for a reading; give it a period, and "
            "submit a reading at each time of `freshlink run --plan`"
        )
    if scenario.protocol.max_batch == 1:
        return scenario
    warn(
        "protocol.max_batch has no effect on the byte protocol, which sends one update in a frame; "
        "join several readings into one update before you submit it"
    )
    return scenario.with_settings(WITHOUT_BATCHES)


def check_link(system: System, scheme: str) -> None:
    if system.scenario.code.rates or len(system.stations) > 1:
        raise InputError("the byte protocol needs one station and one code.rate")
    if reason := system.device.obstacle(system.scenario.scheme(scheme)):
        raise InputError(f"scheme: {scheme} {reason}")
    warn_if_interpreted(system.scenario.scheme(scheme))
    if system.fleet:
        warn(
            "[fleet] has no effect on the byte protocol; wait fleet.jitter_s where frames are sent"
        )
    if system.device.airtime_budget:
        warn(
            "radio.duty_cycle_limit has no effect on the byte protocol, which cannot know its "
            "frames' time on air; keep to the limit where they are transmitted"
        )


def flag(name: str, value: bool) -> bool:
    if value not in (False, True):
        raise InputError(f"{name}: must be True or False, not {value!r}")
    return bool(value)


def whole(name: str, value: int, highest: int, lowest: int = 0) -> int:
    if not isinstance(value, int | Integral | np.bool_) or not lowest <= int(value) <= highest:
        raise InputError(
            f"{name}: must be a whole number from {lowest} to {highest}, not {value!r}"
        )
    return int(value)


def as_bytes(name: str, value: Any) -> bytes:
    try:
        if not isinstance(value, int | np.number):  # of which `bytes` would make zeros
            return bytes(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: must be bytes, not {type(value).__name__}")


def chosen_format(key: bytes | None, compact: bool) -> Format:
    if key is not None and (not isinstance(key, bytes) or len(key) < wire.MIN_KEY_BYTES):
        raise InputError(f"key: must be at least {wire.MIN_KEY_BYTES} bytes")
    if flag("compact", compact) and key is not None:
        raise InputError("compact: takes no key, since it leaves authentication to the radio")
    return Compact() if compact else Standard(key)


def frame_limit(
    max_frame_bytes: int | None, frame_format: Format, name: str = "max_frame_bytes"
) -> int | None:
    if max_frame_bytes is None:
        return None
    least = LEAST_FRAME_BYTES + frame_format.check_bytes
    return whole(name, max_frame_bytes, _MOST_FRAME_BYTES, least)
