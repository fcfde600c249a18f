"""Users' functions among a scenario's schemes. The sections hold only their names."""

from collections.abc import Iterable, Mapping
from typing import Any

from freshlink.errors import InputError, suggestion
from freshlink.protocol.own.declaration import OwnScheme, policy
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.sections import Sections


def as_schemes(policies: Iterable[Any]) -> dict[str, Scheme]:
    found: dict[str, Scheme] = {}
    for each in policies:
        scheme = each if isinstance(each, OwnScheme) else policy(each).scheme()
        if found.setdefault(scheme.name, scheme) != scheme:
            raise InputError(f"protocol.schemes: two policies are named {scheme.name}")
    return found


def take_functions(sections: Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[str, Scheme]]:
    """Return the sections with a name in the place of each function, and their schemes."""
    protocol = sections.get("protocol")
    listed = protocol.get("schemes") if isinstance(protocol, dict) else None
    listed = [listed] if callable(listed) else listed
    if not (protocol and isinstance(listed, list | tuple) and any(map(callable, listed))):
        return sections, {}
    names = [policy(each).name if callable(each) else each for each in listed]
    named = {**sections, "protocol": {**protocol, "schemes": names}}
    return named, as_schemes(filter(callable, listed))


def check(scenario: Sections) -> None:
    """Refuse unknown schemes, and parameters that no policy takes."""
    known = [*SCHEMES, *scenario._own_schemes]
    for index, name in enumerate(scenario.protocol.schemes or ()):
        if name not in known:
            raise InputError(
                f"protocol.schemes.{index}: must be one of {', '.join(known)}, not {name[:60]!r}"
                + (suggestion(name, known) or "; a scheme of your own needs --policy FILE")
            )
    parameters = [pair for own in scenario._own_schemes.values() for pair in own.parameters.items()]
    for name, value in scenario.policy.items():
        if name not in dict(parameters):
            hint = suggestion(name, dict(parameters)) if parameters else "; give --policy FILE"
            raise InputError(f"policy.{name}: no policy has that parameter{hint}")
        for parameter in (each for known_name, each in parameters if known_name == name):
            if problem := parameter.problem(value):
                raise InputError(f"policy.{name}: {problem}")
