"""Dotted keys laid over a scenario's sections, as `--set` does."""

import copy
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from freshlink.errors import InputError
from freshlink.readers.values import parse_value, parse_values
from freshlink.scenario.catalog import FILE_KEYS, KEYS, RIVALS
from freshlink.scenario.sections import by_dotted_key

_MOST_KEY_PARTS = 10
TEXT_KEYS = {name for name, entry in KEYS.items() if entry.is_text}


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """Read `section.key=VALUE` words.

    >>> parse_assignments(["link.snr_db=-3", "name=2026"])
    {'link.snr_db': -3, 'name': '2026'}
    """
    settings = {}
    for assignment in assignments or ():
        key, text = split_assignment(assignment, "--set")
        value = parse_value(text, f"--set {key}")
        settings[key] = text if key in TEXT_KEYS and not isinstance(value, str) else value
    return settings


def parse_grid(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Read `section.key=VALUES` words, each with a range or a list."""
    grid = {}
    for assignment in assignments:
        key, text = split_assignment(assignment, "--vary")
        if key in grid:
            raise InputError(f"--vary {key}: is given twice")
        grid[key] = parse_values(text, f"--vary {key}")
    return grid


def split_assignment(assignment: str, flag: str) -> tuple[str, str]:
    """Split `key=text` at its first equals sign."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag} {assignment}: write section.key=VALUE, as in link.snr_db=4")
    return key.strip(), text


def apply(sections: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return `sections` with `settings` in place. Sections that are not touched are shared."""
    merged = dict(sections)
    for name in set(map(_section_of, settings)) & merged.keys():
        merged[name] = _plain(merged[name])
    merged["assumptions"] = _ranges(merged.get("assumptions"), settings)
    plain = {key: value for key, value in settings.items() if _section_of(key) != "assumptions"}
    for key, value in plain.items():
        if value is None:
            remove(merged, key)
            continue
        for rival in RIVALS.get(key, ()):
            if settings.get(rival) in (None, False) and value is not False:
                remove(merged, rival)
        if key in FILE_KEYS and isinstance(value, str | os.PathLike):
            value = os.path.abspath(os.path.expanduser(value))  # noqa: PTH100, PTH111
        *parents, last = key.split(".")
        container: Any = merged
        for part in parents:
            place = _place(container, part, key)
            if isinstance(container, dict) and container.get(place) is None:
                container[place] = {}
            container = container[place]
        container[_place(container, last, key)] = _plain(value)
    return {name: each for name, each in merged.items() if name != "assumptions" or each != {}}


def _ranges(inherited: Any, settings: Mapping[str, Any]) -> Any:
    """Return `[assumptions]`. A key that is set, or displaced, loses its inherited range."""
    ranges = by_dotted_key(settings.get("assumptions", inherited) or {})
    if not isinstance(ranges, dict):
        return ranges  # validation says what is wrong with it
    if "assumptions" not in settings:
        fixed = tuple(f"{name}." for key in settings for name in (key, *RIVALS.get(key, ())))
        ranges = {key: ends for key, ends in ranges.items() if not f"{key}.".startswith(fixed)}
    for key, ends in settings.items():
        if key.startswith("assumptions."):
            ranges[key.removeprefix("assumptions.").strip("\"'")] = _plain(ends)
    return {key: ends for key, ends in ranges.items() if ends is not None}


def remove(sections: dict[str, Any], key: str) -> None:
    """Take a dotted key out, if it is there."""
    *parents, last = key.split(".", 1 if key.startswith("assumptions.") else -1)
    container: Any = sections
    for part in parents:
        if isinstance(container, list | tuple) and part.isdecimal() and int(part) < len(container):
            container = container[int(part)]
        else:
            container = container.get(part) if isinstance(container, dict) else None
    if isinstance(container, dict):
        container.pop(last, None)


def dotted_keys(sections: Mapping[str, Any]) -> Iterator[str]:
    """Yield the names of sections, and `section.key` for the keys in them."""
    for name, section in sections.items():
        yield name
        if isinstance(section, Mapping):
            yield from (f"{name}.{key}" for key in section)


def _section_of(key: object) -> str:
    if not isinstance(key, str) or key.count(".") >= _MOST_KEY_PARTS:
        raise InputError(f"{str(key)[:60]}: is not a key; write it as in link.snr_db")
    return key.partition(".")[0]


def _place(container: Any, part: str, key: str) -> str | int:
    if isinstance(container, dict):
        return part
    if not isinstance(container, list):
        raise InputError(f"{key}: unknown key; what comes before {part!r} is a value, not a table")
    if not part.isdecimal() or int(part) >= len(container):
        raise InputError(f"{key}: {part!r} must be a position in the list, below {len(container)}")
    return int(part)


def _plain(value: Any) -> Any:
    """Return a copy made of dictionaries and lists, which can be edited."""
    if isinstance(value, BaseModel):
        return {key: _plain(getattr(value, key)) for key in value.model_fields_set}
    if type(value).__module__ == "numpy":
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return copy.deepcopy(value) if isinstance(value, dict) else value
