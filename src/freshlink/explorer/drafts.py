"""From what the page holds to a scenario and a goal. Only files that the user gave can be named."""

import contextlib
import math
import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.explorer import switches
from freshlink.explorer.requests import Draft, Fitting, Search
from freshlink.explorer.uploads import Uploads, bare_name
from freshlink.keys import value_at
from freshlink.readers.values import parse_toml, parse_value
from freshlink.scenario import sources
from freshlink.scenario.catalog import KNOBS, RIVALS
from freshlink.scenario.model import Scenario, named_files
from freshlink.scenario.overrides import TEXT_KEYS
from freshlink.views.common.titles import is_share
from freshlink.views.explorer.form import (
    AIMS,
    FITTED,
    PLACES_NOTATION,
    SWITCHES,
    offered_knobs,
)

_PLACE_KEYS = ("latitude_deg", "longitude_deg", "min_elevation_deg", "height_m")
_RADIO, _SCHEMES, _LISTENING = "radio.type", "protocol.schemes", "access.listening"
_BACKHAUL = ("orbit.backhaul", "orbit.gateways")


class MissingFileError(InputError):
    def __init__(self, key: str, name: str) -> None:
        super().__init__(
            f"{key}: the explorer reads only files that you hand it; drop {name} on the page"
        )
        self.name = name


@dataclass(frozen=True)
class Drafts:
    start: Scenario
    """The command line's scenario. The files that it names may be read."""
    policies: Sequence[Callable[..., Any]]
    uploads: Uploads

    def scenario(self, draft: Draft) -> Scenario:
        """Build a draft's scenario, and then check its paths: validation itself reads no file."""
        origin = self._origin(draft)
        try:
            scenario = _changed(origin, draft.settings, draft.added_keys)
        except InputError as error:
            if not str(error).startswith(_SCHEMES) or list(draft.settings)[-1] == _SCHEMES:
                raise
            # A later change has ruled out a listed scheme, so compare all that are possible.
            origin = origin.with_settings({_SCHEMES: None})
            draft = draft.model_copy(update={"settings": _without(draft.settings, [_SCHEMES])})
            scenario = _changed(origin, draft.settings, draft.added_keys)
        # A knob that has gone, as with another radio, must leave no value behind to warn about.
        gone = KNOBS.keys() - offered_knobs(scenario).keys() - {*draft.added_keys, *SWITCHES}
        if unused := {key for key in gone - {*_BACKHAUL} if draft.settings.get(key)}:
            scenario = _changed(origin, _without(draft.settings, unused), draft.added_keys)
        return self._with_handed_files(scenario)

    def nearest(self, draft: Draft) -> tuple[Scenario, dict[str, str]]:
        """Return a refused draft's scenario without the bad settings, and those settings."""
        good: dict[str, str] = {}
        scenario = self.scenario(draft.model_copy(update={"settings": good}))
        for key, text in draft.settings.items():
            with contextlib.suppress(InputError):
                scenario = self.scenario(draft.model_copy(update={"settings": good | {key: text}}))
                good[key] = text
        return scenario, _without(draft.settings, good)

    def _origin(self, draft: Draft) -> Scenario:
        if draft.origin == "command":
            return self.start
        if draft.origin == "preset":
            if draft.name not in sources.PRESETS:
                raise InputError(f"the presets are {', '.join(sources.PRESETS)}")
            return Scenario.load(sources.Preset(draft.name), policies=self.policies)
        if draft.origin == "link":
            try:
                tables = parse_toml(draft.text)
            except ValueError:
                raise InputError(
                    "The link is damaged. Ask for it again, or for the file."
                ) from None
            if "self" in tables:
                raise InputError("self: is no key of a scenario")
            return Scenario(*self.policies, **tables)
        if not (path := self.uploads.find(draft.name)):
            raise MissingFileError("scenario", bare_name(draft.name))
        return Scenario.load(path, policies=self.policies)

    def _with_handed_files(self, scenario: Scenario) -> Scenario:
        handed, found = list(named_files(self.start).values()), {}
        for key, path in named_files(scenario).items():
            if path not in handed:
                name = bare_name(path)
                same_name = (each for each in handed if bare_name(each) == name)
                if not (upload := self.uploads.find(name) or next(same_name, None)):
                    raise MissingFileError(key, name)
                found[key] = str(upload)
        return scenario.with_settings(found) if found else scenario


def _changed(origin: Scenario, texts: Mapping[str, str], added_keys: Container[str]) -> Scenario:
    """Apply the fields' text. Where two settings disagree, the later one stands."""
    tables = {name: texts[name] == "true" for name in SWITCHES if name in texts}
    texts = _without(texts, [key for key in texts if not tables.get(key.partition(".")[0], True)])
    if (radio := texts.get(_RADIO)) and origin.radio:
        earlier = list(texts)[: list(texts).index(_RADIO) + 1]
        texts = _without(texts, list(filter(switches.belongs_to_the_radio, earlier)))
        if radio != origin.radio.type:
            origin = switches.with_radio(origin, radio, tables.get("orbit", bool(origin.orbit)))
    if tables.get("orbit") is False:  # beacons come from passing satellites
        tables["access"] = False
        texts = _without(texts, [key for key in texts if key.startswith("access.")])
    for name in sorted(tables, key=lambda name: name != "orbit"):  # the others may depend on it
        origin = switches.with_table(origin, name) if tables[name] else origin
    settings: dict[str, Any] = {name: None for name, is_on in tables.items() if not is_on}
    # A change that was kept from another preset may be for a table that this one lacks.
    stray = [key for key in texts if key in KNOBS and not getattr(origin, key.partition(".")[0])]
    for key, text in _without(texts, [*tables, *(k for k in stray if k not in added_keys)]).items():
        settings[key] = _value(key, text.strip())
        if settings[key] is not None and settings[key] is not False:
            settings |= {rival: None for rival in RIVALS.get(key, ()) if rival in settings}
    if (
        settings.get("code.modulation") == "bpsk" != origin.code.modulation
        and origin.code.rate >= 1
    ):
        settings.setdefault("code.rate", 0.5)  # it carries less than one bit a symbol
    if settings.get("orbit.knows_passes") is False and value_at(origin, _LISTENING) == "in-passes":
        settings.setdefault(_LISTENING, None)
    backhaul = {key: settings.pop(key) for key in list(settings) if key in _BACKHAUL}
    scenario = switches.with_backhaul(origin.with_settings(settings), backhaul)
    return switches.with_fitting_radio(scenario, list(settings))


def _without(texts: Mapping[str, str], keys: Container[str]) -> dict[str, str]:
    return {key: text for key, text in texts.items() if key not in keys}


def _value(key: str, text: str) -> Any:
    if not text:
        return None
    if key in TEXT_KEYS:
        return text
    text = text.replace("−", "-")
    if key == "orbit.gateways" and not text.startswith("["):
        places = [place.split(",") for place in text.split(";") if place.strip()]
        if not all(2 <= len(place) <= len(_PLACE_KEYS) for place in places):
            raise InputError(f"{key}: write {PLACES_NOTATION}, as in 78.2, 15.4; -72, 2.5")
        return [
            {name: parse_value(part, key) for name, part in zip(_PLACE_KEYS, place, strict=False)}
            for place in places
        ]
    value = parse_value(text.removesuffix("%") if is_share(key) else text, key)
    if not is_share(key) or isinstance(value, list):
        return value
    if type(value) not in (int, float) or not 0 <= value <= 100:
        raise InputError(f"{key}: must be from 0 to 100 per cent, not {text[:60]!r}")
    return float(f"{value / 100:.12g}")


def arguments_of(search: Search) -> dict[str, Any]:
    """Turn the page's goal and limits into the arguments of `optimize`."""
    for metric in (search.goal, *search.limits):
        if metric not in AIMS:
            raise InputError(f"the goal and the limits must be among {', '.join(AIMS)}")
    for key in search.tune:  # never one that names a file, or a table that could hold one
        if key not in KNOBS or not KNOBS[key].search:
            raise InputError(f"{key}: the explorer does not search this key; `optimize` can")
    return {
        "maximize" if AIMS[search.goal].is_wanted_high else "minimize": search.goal,
        "require": [_limit(metric, text) for metric, text in search.limits.items() if text.strip()],
        "tune": _as_tune(search.tune),
    }


def fitted_keys(fitting: Fitting) -> list[str]:
    if not fitting.tune or not fitting.tune.keys() <= FITTED.keys():
        raise InputError("Tick at least one of the settings that can be fitted.")
    return _as_tune(fitting.tune)


def _as_tune(ranges: Mapping[str, str]) -> list[str]:
    """Return the words of `--tune`, which takes shares as fractions.

    >>> _as_tune({"link.feedback_loss": "5:90%", "budget.losses_db": "0:20"})
    ['link.feedback_loss=0.05:0.9', 'budget.losses_db=0:20']
    """

    def in_fractions(key: str, text: str) -> str:
        return re.sub(r"[^:,]+", lambda part: str(_value(key, part[0].strip())), text)

    return [f"{k}={in_fractions(k, text) if is_share(k) else text}" for k, text in ranges.items()]


def as_flags(arguments: dict[str, Any]) -> Iterator[str]:
    """Yield the words that give `freshlink optimize` the same arguments."""
    for name, values in arguments.items():
        for value in [values] if isinstance(values, str) else values:
            yield from (f"--{name}", value)


def _limit(metric: str, text: str) -> str:
    """Return a limit as `--require` takes it.

    >>> _limit("delivery_ratio", "99.5 %"), _limit("aoi_s", "2 h")
    ('delivery_ratio>=0.995', 'aoi_s<=7200')
    """
    aim = AIMS[metric]
    scale, most = (100, 100) if aim.unit == "%" else (1, math.inf)
    try:
        is_time = metric.endswith("_s")
        value = seconds_of(text) if is_time else float(text.strip().removesuffix(aim.unit))
    except ValueError as error:
        problem = error if is_time else f"must be a number, not {text[:60]!r}"
        raise InputError(f"{metric}: {problem}") from None
    if not (0 < value <= most and math.isfinite(value)):
        bounds = "above 0" + " and at most 100" * (aim.unit == "%")
        raise InputError(f"{metric}: must be {bounds}, not {text[:60]!r}")
    return f"{metric}{'>=' if aim.is_wanted_high else '<='}{value / scale:.12g}"
