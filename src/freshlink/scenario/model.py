"""The scenario: everything that a run depends on."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

import tomli_w
from pydantic import ConfigDict, ValidationError

from freshlink.errors import InputError
from freshlink.keys import value_at
from freshlink.scenario import combinations, overrides, provenance, sources
from freshlink.scenario.catalog import FILE_KEYS, unused_keys
from freshlink.scenario.messages import describe
from freshlink.scenario.sections import Sections

FORMAT_VERSION = 1
_MAY_BE_EMPTY = ("access", "budget", "energy", "fleet", "tariff")  # and still mean something


class Scenario(Sections):
    """A validated, frozen description of a link, its traffic and the run.

    Two scenarios are equal if their values are, wherever those came from. The exception is a key
    that means something else when left out, as `orbit.replications` does.

    Args:
        **sections: The tables of a scenario file as dictionaries, or what `to_dict` returned.
            docs/scenario.md lists the keys. A name ends in its unit (`_db`, `_hz`, `_slots`),
            and those in `_s` also take text such as "15 min".

    Raises:
        InputError: A key is unknown, a value is bad, or two keys do not combine.

    >>> scenario = Scenario(link={"snr_db": 4}, traffic={"period_s": "15 min"})
    >>> scenario
    Scenario(link={'snr_db': 4.0}, traffic={'period_s': 900.0})
    >>> scenario.code.blocklength
    200
    """

    model_config = ConfigDict(defer_build=False)

    def __init__(self, *policies: Any, **sections: Any) -> None:
        version = sections.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"format_version: {version} needs a newer release of freshlink")
        preset_keys = None
        if provenance.has_every_key(sections):
            sections, preset_keys = provenance.restore(sections)
        if any(isinstance(each, str | os.PathLike | Mapping) for each in policies):
            raise TypeError("Scenario takes tables by name; Scenario.load reads a file or a preset")
        named, listed = combinations.take_functions(sections)
        try:
            super().__init__(**named)
        except ValidationError as error:
            raise InputError(describe(error)) from None
        if preset_keys:
            self._preset_keys = preset_keys
        if policies or listed:
            self._own_schemes = combinations.as_schemes(policies) | listed
        combinations.settle_access(self)
        combinations.check(self)
        self.assumptions.update(combinations.checked_ranges(self))

    @classmethod
    def load(
        cls,
        source: str | os.PathLike[str] = "leo600",
        settings: Mapping[str, Any] | None = None,
        *,
        policies: Iterable[Callable[..., Any]] = (),
    ) -> Self:
        """Read a TOML file or a bundled preset.

        Args:
            source: A file, or a preset such as "leo600", "geo" or "lora-leo".
            settings: Dotted keys to change, as in `with_settings`.
            policies: Schemes of your own. They join the file's, unless it names one of them.

        >>> Scenario.load("geo", {"budget.elevation_deg": 40}).budget.altitude_km
        35786.0
        """
        sections, is_preset = sources.read(source)
        inherited = frozenset(overrides.dotted_keys(sections) if is_preset else ())
        own = combinations.as_schemes([policies] if callable(policies) else policies)
        scenario = cls._build(sections, settings or {}, inherited, own.values())
        listed = scenario.protocol.schemes
        if (
            own
            and listed
            and own.keys().isdisjoint(listed)
            and "protocol.schemes" not in (settings or ())
        ):
            return scenario.with_settings({"protocol.schemes": [*listed, *own]})
        return scenario

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Return a copy with some keys changed, as `--set` does.

        Args:
            settings: Values by dotted key, each in the unit that ends its name. `None` puts a key
                back to its default, and a key displaces those that say the same thing.

        >>> Scenario(traffic={"period_slots": 20}).with_settings({"traffic.period_s": "1 h"})
        Scenario(traffic={'period_s': 3600.0})
        """
        sections = {name: getattr(self, name) for name in self.model_fields_set}
        return self._build(sections, settings, self._preset_keys, self._own_schemes.values())

    def to_toml(self) -> str:
        """Return a scenario file with the keys that were set, less a preset's that do not apply.

        >>> Scenario(link={"snr_db": 4}).to_toml().splitlines()
        ['format_version = 1', '', '[link]', 'snr_db = 4.0']
        """
        sections = self.model_dump(exclude_unset=True, exclude_none=True)
        for key in self._preset_keys.intersection(unused_keys(self)):
            overrides.remove(sections, key)
        kept = {
            name: each for name, each in sections.items() if each != {} or name in _MAY_BE_EMPTY
        }
        return tomli_w.dumps({"format_version": FORMAT_VERSION, **kept})

    def to_dict(self) -> dict[str, Any]:
        """Return every key, defaults included; `None` marks one that is derived or absent.

        It is fit for JSON, and `Scenario(**...)` takes it back. For that, "provenance" lists the
        keys that were set to their default, and those that came from a preset.

        >>> scenario = Scenario.load("geo")
        >>> scenario.to_dict()["code"]["blocklength"]
        192
        >>> Scenario(**scenario.to_dict()) == scenario
        True
        """
        return self.model_dump(mode="json") | {provenance.KEY: provenance.record(self)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Scenario):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return provenance.as_call(self)

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return provenance.as_html(self)

    def _identity(self) -> tuple[object, ...]:
        """Return the values, and whether the keys that are derived when left out were set."""
        has_table = self.code.model == "table"
        return (
            *(
                getattr(self, name)
                for name in Sections.model_fields
                if name not in ("policy", "assumptions")
            ),
            frozenset(self.assumptions.items()),
            bool(self.radio and self.budget and self.budget.given("frequency_ghz")),
            frozenset(self.policy.items()),
            *(each for each in self._own_schemes.values() if each.name in self.schemes),
            self.orbit and self.orbit.given("replications"),
            has_table and self.code.given("blocklength"),
            has_table and self.code.given("rate"),
        )

    @classmethod
    def _build(
        cls,
        sections: dict[str, Any],
        settings: Mapping[str, Any],
        preset_keys: frozenset[str],
        policies: Iterable[object],
    ) -> Self:
        scenario = cls(*policies, **overrides.apply(sections, settings))
        scenario._preset_keys = preset_keys.difference(settings)
        return scenario


ScenarioSource = Scenario | str | os.PathLike[str]


def as_scenario(source: ScenarioSource, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Take a scenario as it is, or load it from a file or preset, and apply any settings."""
    if not isinstance(source, Scenario | str | os.PathLike):
        raise InputError(
            f"scenario: give a Scenario, a file or a preset, not {type(source).__name__}"
        )
    if not isinstance(settings, Mapping | None):
        raise InputError('settings: give a dictionary, such as {"traffic.period_s": "10 min"}')
    if isinstance(source, Scenario):
        return source.with_settings(settings) if settings else source
    return Scenario.load(source, settings)


def named_files(scenario: Scenario) -> dict[str, str]:
    """Return the paths in a scenario, by dotted key."""
    return {key: path for key in FILE_KEYS if (path := value_at(scenario, key)) is not None}
