"""TOML from users, and values typed on the command line: one value, a list or a range."""

import re
import tomllib
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from freshlink.durations import seconds_of
from freshlink.errors import InputError

MAX_RANGE_VALUES = 1_000_000
MAX_KEY_PARTS = 10
MAX_NESTING = 10
MAX_DOTS_IN_KEYS = 100_000

# A string's closing quotes are optional, so that no match fails and is tried again.
_TOKEN = re.compile(
    r'"""(?:[^"\\]+|\\[\s\S]|"(?!""))*"{0,5}'
    r"|'''(?:[^']+|'(?!''))*'{0,5}"
    r'|"(?:[^"\\\n]+|\\.)*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
    r"|[][{}.,=\n]"
)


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


class TomlLimitError(InputError):
    """Text that is too deep for any scenario."""

    def __init__(self, complaint: str, line: int) -> None:
        super().__init__(complaint)
        self.line = line


def parse_toml(text: str) -> dict[str, Any]:
    """Parse like `tomllib`, whose time and memory grow with the square of a key's parts."""
    opened: list[str] = []
    in_key, parts, dots = True, 1, 0
    for token in _TOKEN.finditer(text):
        mark = token[0]
        if mark == "." and in_key:
            parts, dots = parts + 1, dots + 1
        elif mark == "=":
            in_key = False
        elif mark in ("[", "{"):
            opened.append(mark)
        elif mark in ("]", "}"):
            del opened[-1:]
            in_key = False
        if mark == "{" or (mark == "," and opened[-1:] == ["{"]) or (mark == "\n" and not opened):
            in_key, parts = True, 1
        if complaint := _excess(parts, len(opened), dots):
            raise TomlLimitError(complaint, text.count("\n", 0, token.start()) + 1)
    return tomllib.loads(text)


def _excess(key_parts: int, nesting: int, dots_in_keys: int) -> str:
    if key_parts > MAX_KEY_PARTS:
        return f"a key has more than {MAX_KEY_PARTS} dotted parts"
    if nesting > MAX_NESTING:
        return f"lists and tables are nested more than {MAX_NESTING} deep, or are left open"
    if dots_in_keys > MAX_DOTS_IN_KEYS:
        return f"the keys have more than {MAX_DOTS_IN_KEYS:,} dots in all"
    return ""
