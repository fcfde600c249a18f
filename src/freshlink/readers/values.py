"""Values typed on the command line: one value, a list or a range."""

from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.readers.toml_text import TomlLimitError, parse_toml

MAX_RANGE_VALUES = 1_000_000


def parse_value(text: str, name: str = "") -> Any:
    """Read `text` as a TOML value, else as a string; `name` goes in errors.

    >>> parse_value("-3"), parse_value("[0, -3]"), parse_value("heavy"), parse_value(".5")
    (-3, [0, -3], 'heavy', 0.5)
    """
    text = text.strip()
    try:
        document = parse_toml(f"value = {text}")
    except TomlLimitError as error:
        raise InputError(f"{name or f'the value that starts {text[:30]!r}'}: {error}") from None
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return text
    return document["value"] if len(document) == 1 else text


def parse_values(text: str, name: str) -> list[Any]:
    """Read `start:stop:step` (the end included) or `a,b,c`; `name` goes in errors.

    If `name` ends in `_s`, durations become seconds.

    >>> parse_values("-1:0:0.5", "snr"), parse_values("light,heavy", "shadowing")
    ([-1.0, -0.5, 0.0], ['light', 'heavy'])
    >>> parse_values("30 min:1 h:15 min", "period_s"), parse_values("90,2 min", "period_s")
    ([1800, 2700, 3600], [90, 120.0])
    """
    if text.count(":") in (1, 2) and not set(text) & set(",\"'[/\\"):
        return _parse_range(text, name)
    values = parse_value(f"[{text}]", name)
    if not isinstance(values, list):
        values = [parse_value(part, name) for part in text.split(",")]
    if not values or "" in values:
        raise InputError(f"{name}: a value is missing in {text!r}")
    return list(map(_in_seconds, values)) if name.endswith("_s") else values


def _in_seconds(value: Any) -> Any:
    """Leave what is no duration for its key to judge."""
    with suppress(ValueError):
        return seconds_of(value) if isinstance(value, str) else value
    return value


def _parse_range(text: str, name: str) -> list[Any]:
    try:
        # Decimal keeps 0:1:0.1 on the values that were typed.
        start, stop, step = (*map(Decimal, text.split(":")), Decimal(1))[:3]
    except InvalidOperation:
        if not name.endswith("_s"):
            raise InputError(
                f"{name}: {text!r} is no range of numbers; write start:stop:step"
            ) from None
        start, stop, step = _durations_s(text, name)
    if not all(part.is_finite() and abs(part.adjusted()) < 100 for part in (start, stop, step)):
        raise InputError(f"{name}: the range {text!r} must have finite numbers")
    if step == 0 or (stop - start) / step < 0:
        raise InputError(f"{name}: a step of {step} never leads from {start} to {stop}")
    count = int((stop - start) / step) + 1
    if count > MAX_RANGE_VALUES:
        raise InputError(f"{name}: {text!r} has more than {MAX_RANGE_VALUES:,} values")
    number = int if start == int(start) and step == int(step) else float
    return [number(start + index * step) for index in range(count)]


def _durations_s(text: str, name: str) -> list[Decimal]:
    parts = text.split(":")
    try:
        seconds = [seconds_of(part) for part in parts]
    except ValueError as error:
        raise InputError(f"{name}: each part of a range {error}") from None
    # In 5:60:5 min the bare numbers are hardly meant as seconds.
    is_bare = [not part.rstrip()[-1].isalpha() for part in parts]
    if len(parts) < 3 or any(bare and each for bare, each in zip(is_bare, seconds, strict=True)):
        raise InputError(
            f"{name}: {text!r} needs a start, a stop and a step, each with its unit, "
            "as in 5 min:1 h:5 min"
        )
    return [Decimal(repr(each)) for each in seconds]
