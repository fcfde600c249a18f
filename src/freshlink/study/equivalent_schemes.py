"""Schemes that equal other schemes at some settings, and settings that then have no effect."""

from collections.abc import Iterator, Mapping
from typing import Any

from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.catalog import RIVALS

Settings = Mapping[str, Any]

# A key, its value, and the keys that then have no effect.
_DISABLES = (
    ("max_rounds", 1, ("mixing_rate",)),
    ("send_threshold", 1, ("beta",)),
    ("max_repairs", 0, ("send_threshold", "beta", "min_age_saving")),
)


def effective_settings(settings: Settings) -> dict[str, Any]:
    """Leave out what has no effect.

    >>> effective_settings({"protocol.max_rounds": 1, "protocol.mixing_rate": 0.3})
    {'protocol.max_rounds': 1}
    """
    disabled = {
        f"protocol.{name}"
        for key, value, names in _DISABLES
        if settings.get(f"protocol.{key}") == value
        for name in names
    }
    if settings.get("traffic.on_demand"):
        disabled |= {*RIVALS["traffic.on_demand"], "traffic.offset_s"}
    return {key: value for key, value in settings.items() if key not in disabled}


def _reductions(scheme: str) -> Mapping[str, tuple[str, float]]:
    return SCHEMES[scheme].reductions if scheme in SCHEMES else {}


def as_richer(scheme: str, settings: Settings, richer: str) -> dict[str, Any] | None:
    """Return the settings at which `richer` does just the same, if there are any."""
    reduction = _reductions(richer).get(scheme)
    if reduction is None:
        return None
    return effective_settings({**settings, f"protocol.{reduction[0]}": reduction[1]})


def as_simpler(scheme: str, settings: Settings) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the simpler schemes that this one is at these settings, each with its own.

    >>> list(as_simpler("coded-lharq", {"protocol.max_rounds": 1, "protocol.beta": 2}))
    [('coded', {'protocol.beta': 2})]
    """
    for simpler, (key, value) in _reductions(scheme).items():
        if settings.get(f"protocol.{key}") == value:
            foreign = {
                f"protocol.{key}" for key in {*SCHEMES[scheme].keys} - {*SCHEMES[simpler].keys}
            }
            kept = {key: value for key, value in settings.items() if key not in foreign}
            yield simpler, kept
            yield from as_simpler(simpler, kept)
