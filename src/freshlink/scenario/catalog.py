"""Every key of a scenario, and what follows from their declarations."""

from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from freshlink.errors import warn
from freshlink.keys import Key, Section, description, keys_of
from freshlink.scenario.sections import Sections


class Entry(NamedTuple):
    table: type[Section]
    name: str
    is_listed: bool
    """Whether its table is one of a list, as a gateway is."""

    @property
    def key(self) -> Key:
        return keys_of(self.table)[self.name]

    @property
    def field(self) -> FieldInfo:
        return self.table.model_fields[self.name]

    @property
    def is_text(self) -> bool:
        return _inner_types(self.field.annotation) - {type(None)} == {str}

    @property
    def description(self) -> str:
        return description(self.table, self.name)


def tables_in(annotation: Any) -> Iterator[type[Section]]:
    """Yield the tables that a field holds, alone or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def _inner_types(annotation: Any) -> set[Any]:
    if get_origin(annotation) is Annotated:
        return _inner_types(get_args(annotation)[0])
    is_union = get_origin(annotation) in (Union, UnionType)
    return set().union(*map(_inner_types, get_args(annotation))) if is_union else {annotation}


def _entries(table: type[Section], prefix: str, is_listed: bool) -> Iterator[tuple[str, Entry]]:
    for name, field in table.model_fields.items():
        yield prefix + name, Entry(table, name, is_listed)
        for inner in tables_in(field.annotation):
            in_list = is_listed or get_origin(field.annotation) is tuple
            yield from _entries(inner, f"{prefix}{name}.", in_list)


def _rivals(dotted_key: str, entry: Entry) -> list[str]:
    return [
        dotted_key.removesuffix(entry.name) + name
        for name, other in keys_of(entry.table).items()
        if name in entry.key.replaces or entry.name in other.replaces
    ]


KEYS = dict(_entries(Sections, "", is_listed=False))
"""By dotted name, the tables included."""
RIVALS = {name: rivals for name, entry in KEYS.items() if (rivals := _rivals(name, entry))}
"""The keys that say the same as each key."""
KNOBS = {name: entry.key.knob for name, entry in KEYS.items() if entry.key.knob}
"""That of an optional table is its switch."""
FILE_KEYS = tuple(name for name, entry in KEYS.items() if entry.key.is_file)


def given_keys(table: Section, prefix: str = "") -> Iterator[tuple[str, Section, str]]:
    """Yield each key that was set, with the table that holds it and its name there."""
    for name, value in table.__dict__.items():
        if name in table.model_fields_set:
            yield prefix + name, table, name
            if isinstance(value, Section):
                yield from given_keys(value, f"{prefix}{name}.")
            elif isinstance(value, tuple) and value and isinstance(value[0], Section):
                for index, item in enumerate(value):
                    yield from given_keys(item, f"{prefix}{name}.{index}.")


def unused_keys(scenario: Sections) -> dict[str, str]:
    """Map each key that was set in vain to the reason."""
    reasons = ((name, table.why_unused(scenario, name)) for name, table, _ in given_keys(scenario))
    read = {key for name in scenario.schemes for key in scenario.scheme(name).parameters}
    unread = {
        f"policy.{key}": f"on {', '.join(scenario.schemes)}"
        for key in scenario.policy
        if key not in read
    }
    ranges = (
        (f"assumptions.{key}", why_not_assumed(scenario, key)) for key in scenario.assumptions
    )
    return {name: reason for name, reason in (*reasons, *ranges) if reason} | unread


def why_not_assumed(scenario: Sections, dotted_key: str) -> str | None:
    """Say why a range for this key would change nothing, if it would not."""
    name = dotted_key.partition(".")[0]
    if getattr(scenario, name) is None:
        return f"without [{name}]"
    entry = KEYS.get(dotted_key)
    return entry.table.why_unused(scenario, dotted_key) if entry else None


def warn_about_unused_keys(*scenarios: Sections) -> None:
    """Warn about the user's keys that have no effect in any of the scenarios."""
    findings = unused_keys(scenarios[0])
    for scenario in scenarios[1:]:
        if findings:
            unused = unused_keys(scenario)
            findings = {key: reason for key, reason in findings.items() if key in unused}
    by_reason: dict[str, list[str]] = {}
    for key, reason in sorted(findings.items()):
        if key not in scenarios[0]._preset_keys:
            by_reason.setdefault(reason, []).append(key)
    for reason, keys in by_reason.items():
        named = ", ".join(keys[:12]) + (" and more" if len(keys) > 12 else "")
        warn(f"{named} {'has' if len(keys) == 1 else 'have'} no effect {reason}")
