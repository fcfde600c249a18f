"""From what the page holds to a scenario and a goal. Only files that the user gave can be named."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.explorer.requests import Draft, Search
from freshlink.explorer.uploads import Uploads, bare_name
from freshlink.readers.values import parse_value
from freshlink.scenario import sources
from freshlink.scenario.catalog import KNOBS, RIVALS
from freshlink.scenario.model import Scenario, named_files
from freshlink.scenario.overrides import TEXT_KEYS
from freshlink.views.explorer.form import AIMS, PLACES_NOTATION, SWITCHES, offered_knobs

_PLACE_KEYS = ("latitude_deg", "longitude_deg", "min_elevation_deg", "height_m")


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
        settings = _settings(origin, draft)
        scenario = origin.with_settings(settings)
        # A knob that has gone, as with another radio, must leave no value behind to warn about.
        gone = KNOBS.keys() - offered_knobs(scenario).keys() - {*draft.added_keys, *SWITCHES}
        if unused := [key for key in gone if settings.get(key) is not None]:
            scenario = origin.with_settings({k: v for k, v in settings.items() if k not in unused})
        return self._with_handed_files(scenario)

    def _origin(self, draft: Draft) -> Scenario:
        if draft.origin == "command":
            return self.start
        if draft.origin == "preset":
            if draft.name not in sources.PRESETS:
                raise InputError(f"the presets are {', '.join(sources.PRESETS)}")
            return Scenario.load(sources.Preset(draft.name), policies=self.policies)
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


def _settings(origin: Scenario, draft: Draft) -> dict[str, Any]:
    """Read the fields' text. If two keys replace each other, the later one is kept."""
    switches = {name: draft.settings[name] == "true" for name in SWITCHES if name in draft.settings}
    settings: dict[str, Any] = {}
    for name, is_on in switches.items():
        if not is_on:
            settings[name] = None
        elif not getattr(origin, name, None):
            settings[name] = {}
            initial = _initial_keys(origin, name)
            settings |= {f"{name}.{key}": value for key, value in initial.items()}
    for key, text in draft.settings.items():
        if key not in switches and switches.get(key.partition(".")[0], True):
            settings[key] = _value(key, text.strip())
            if settings[key] is not None:
                settings |= {rival: None for rival in RIVALS.get(key, ()) if rival in settings}
    return settings


def _initial_keys(origin: Scenario, table: str) -> dict[str, Any]:
    """Return what an optional table holds when it is switched on."""
    if table == "orbit":
        site = {"latitude_deg": 45, "longitude_deg": 7}
        return {"walker": "97.8:24/3/1", "walker_pattern": "delta", **site}
    if table == "fleet":  # without jitter, devices that collide retry in step for ever
        jitter_s = "4 min" if origin.orbit else "30 s"
        return (
            {"devices": 100, "jitter_s": jitter_s}
            if origin.radio
            else {"devices": 2, "jitter_s": 0.02}
        )
    return {}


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
    return parse_value(text, key)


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
        "tune": [f"{key}={values}" for key, values in search.tune.items()],
    }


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
