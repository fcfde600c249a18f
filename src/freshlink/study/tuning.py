"""`--tune`: any key of a scenario as one more axis of the search."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

from freshlink.errors import InputError
from freshlink.readers.values import parse_value, parse_values
from freshlink.scenario.model import Scenario
from freshlink.scenario.overrides import split_assignment
from freshlink.study.axes import Axis, one_of, ranged
from freshlink.study.sweep import plain_value

Tune = Mapping[str, Any] | Iterable[str]
"""For each key a `(low, high)` tuple, a list or the command line's text; or `KEY=...` words."""

MAX_KEYS, MAX_CHOICES = 8, 10_000
_NOT_OF_THE_DESIGN = ("run.", "adaptation", "protocol.schemes", "orbit.replications", "name")


def tuned_axes(base: Scenario, tune: Tune) -> dict[str, Axis]:
    """Return an axis for each dotted key, once the scenario has accepted its values."""
    words = [tune] if isinstance(tune, str) else tune
    is_keyed = isinstance(words, Mapping)
    pairs = words.items() if is_keyed else (split_assignment(each, "--tune") for each in words)  # type: ignore[attr-defined]
    axes: dict[str, Axis] = {}
    for key, values in pairs:
        if key in axes:
            raise InputError(f"--tune {key}: is given twice")
        if str(key).startswith(_NOT_OF_THE_DESIGN):
            raise InputError(f"--tune {key}: says how to run, not what to build; use --set")
        axes[key] = _axis(base, key, _parsed(key, values) if isinstance(values, str) else values)
    if len(axes) > MAX_KEYS:
        raise InputError(f"--tune: at most {MAX_KEYS} keys can be searched at once")
    return axes


def _parsed(key: str, text: str) -> Any:
    is_range = text.count(":") == 1 and not set(text) & set(",\"'[/")
    if not is_range:
        return parse_values(text, f"--tune {key}")
    low, high = (parse_value(part, f"--tune {key}") for part in text.split(":"))
    if key.endswith("_s") and isinstance(low, Real) and low and isinstance(high, str):
        raise InputError(f"--tune {key}: give each end of {text!r} its unit, as in 5 min:6 h")
    return low, high


def _axis(base: Scenario, key: str, values: Any) -> Axis:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"--tune {key}: give (low, high) or a list of values, not {values!r}")
    is_range = isinstance(values, tuple) and len(values) == 2
    listed = [
        plain_value(key, value) for value, _ in zip(values, range(MAX_CHOICES + 1), strict=False)
    ]
    if not 0 < len(listed) <= MAX_CHOICES:
        raise InputError(f"--tune {key}: give from 1 to {MAX_CHOICES:,} values")
    for value in listed:
        base.with_settings({key: value})
    if not is_range:
        return one_of(listed)
    low, high = listed
    if not (isinstance(low, Real) and isinstance(high, Real) and float(low) < float(high)):
        raise InputError(f"--tune {key}: a range runs from a number to a larger one")
    return ranged(key, listed[0], listed[1], is_whole=_is_whole(base, key, float(low)))


def _is_whole(base: Scenario, key: str, low: float) -> bool:
    try:
        base.with_settings({key: low + 1e-9 * max(abs(low), 1)})
    except InputError:
        return True
    return False
