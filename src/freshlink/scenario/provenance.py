"""Which keys were set, and by whom, and how a scenario shows only those."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from pydantic import BaseModel

from freshlink.errors import InputError
from freshlink.scenario.catalog import tables_in
from freshlink.scenario.sections import Sections

KEY = "provenance"
_LISTS = ("set_to_default", "from_preset")


def record(scenario: Sections) -> dict[str, list[str]]:
    """Return what `restore` needs beside the values."""
    at_default = [key for key in _set_to_default(scenario, "") if key != "format_version"]
    return {"set_to_default": sorted(at_default), "from_preset": sorted(scenario._preset_keys)}


def has_every_key(sections: Mapping[str, Any]) -> bool:
    """Say whether `sections` came from `to_dict`, today's or that of release 1.0."""
    if KEY in sections:
        return True
    # Release 1.0 left no mark, but a user may not give both of these traffic keys.
    traffic = sections.get("traffic")
    return (
        "budget" in sections
        and "orbit" in sections
        and "format_version" in sections
        and isinstance(traffic, dict)
        and traffic.keys() >= {"arrival_probability", "period_slots"}
    )


def restore(document: Mapping[str, Any]) -> tuple[dict[str, Any], frozenset[str]]:
    """Return the sections with only the keys that were set, and the keys not to warn about."""
    values = {name: value for name, value in document.items() if name != KEY}
    if KEY not in document:
        # Release 1.0 ran just the replications that it printed, and did not say who set a key.
        sections = _without_defaults(values, Sections, "", frozenset({"orbit.replications"}))
        return sections, frozenset(_all_keys(sections, ""))
    kept, preset_keys = (_listed(document[KEY], name) for name in _LISTS)
    return _without_defaults(values, Sections, "", kept), preset_keys


def _listed(lists: object, name: str) -> frozenset[str]:
    keys = lists.get(name) if isinstance(lists, dict) else None
    if not isinstance(keys, list | tuple) or not all(isinstance(key, str) for key in keys):
        raise InputError(f"{KEY}.{name}: must be a list of keys, as Scenario.to_dict writes it")
    return frozenset(keys)


def _set_to_default(table: BaseModel, prefix: str) -> Iterator[str]:
    for name in table.model_fields_set:
        value = getattr(table, name)
        if isinstance(value, BaseModel):
            yield from _set_to_default(value, f"{prefix}{name}.")
        elif value == type(table).model_fields[name].default:
            yield prefix + name
        elif isinstance(value, tuple):
            for index, item in enumerate(value):
                if isinstance(item, BaseModel):
                    yield from _set_to_default(item, f"{prefix}{name}.{index}.")


def _without_defaults(
    values: Any, model: type[BaseModel], prefix: str, kept: frozenset[str]
) -> Any:
    """Drop the defaults that are not in `kept`. What is malformed stays, for validation to name."""
    if isinstance(values, list):
        return [
            _without_defaults(item, model, f"{prefix}{index}.", kept)
            if isinstance(item, dict)
            else item
            for index, item in enumerate(values)
        ]
    if not isinstance(values, dict):
        return values
    remaining = {}
    for name, value in values.items():
        if field := model.model_fields.get(name):
            if inner := next(tables_in(field.annotation), None):
                value = _without_defaults(value, inner, f"{prefix}{name}.", kept)
            if prefix + name not in kept and _is_default(value, field.default):
                continue
        remaining[name] = value
    return remaining


def _is_default(value: object, default: object) -> bool:
    if isinstance(value, dict):
        return not value and (isinstance(default, BaseModel) or default == {})
    if isinstance(value, list):
        return not value and default == ()
    is_alike = isinstance(value, bool) == isinstance(default, bool)  # True == 1
    return isinstance(value, int | float | str | None) and is_alike and value == default


def _all_keys(value: object, prefix: str) -> Iterator[str]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield f"{prefix}{name}"
            yield from _all_keys(item, f"{prefix}{name}.")


_MOST_ITEMS = 8


def as_call(scenario: Sections) -> str:
    """Return the call that builds the scenario, with long lists cut short."""
    arguments = (f"{name}={_literal(value)}" for name, value in _what_was_set(scenario).items())
    return f"{type(scenario).__name__}({', '.join(arguments)})"


def as_html(scenario: Sections) -> str:
    """Return a table of dotted keys and their values."""
    values: dict[str, Any] = {}
    for name, value in _what_was_set(scenario).items():
        is_table = value and isinstance(value, dict)
        values |= {f"{name}.{key}": value[key] for key in value} if is_table else {name: value}
    rows = "".join(
        f"<tr><th>{key}</th><td>{escape(_literal(value))}</td></tr>"
        for key, value in values.items()
    )
    return f"<table><caption>Scenario (keys not shown have their default)</caption>{rows}</table>"


def _what_was_set(scenario: Sections) -> dict[str, Any]:
    sections = scenario.model_dump(mode="json", exclude_unset=True, exclude={"format_version"})
    # An optional table says something even when it is empty.
    return {
        name: value
        for name, value in sections.items()
        if value != {} or Sections.model_fields[name].default is None
    }


def _literal(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key!r}: {_literal(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, list):
        return repr(value)
    if len(value) > 2 * _MOST_ITEMS:
        first = ", ".join(map(_literal, value[:_MOST_ITEMS]))
        return f"[{first}, <{len(value) - _MOST_ITEMS:,} more>]"
    return f"[{', '.join(map(_literal, value))}]"
