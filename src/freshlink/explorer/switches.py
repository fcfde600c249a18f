"""What else changes with a switch or a choice, so that the new design works.

The values come from the presets, where each has its source.
"""

import contextlib
from collections.abc import Mapping
from functools import cache
from typing import Any

from freshlink.errors import InputError
from freshlink.keys import Section, keys_of, value_at
from freshlink.link.device import resolve_device
from freshlink.scenario.catalog import KNOBS, given_keys
from freshlink.scenario.model import Scenario
from freshlink.scenario.sources import PRESETS, Preset

_OF_THE_RADIO = (
    *("radio.", "budget.", "code.", "link.snr_db", "link.feedback_delay_slots", "protocol.schemes"),
    *(f"energy.{name}" for name in ("voltage_v", "tx_ma", "rx_ma", "listen_s", "sleep_ua")),
    *("energy.wake_mj", "energy.awake_s", "fading.shadowing", "link.acknowledges", "fleet.access"),
)
_OF_THE_USER = ("radio.payload_bytes", "budget.gain_by_elevation_db")
_OF_THE_SKY = ("orbit.", "budget.altitude_km", "budget.elevation_deg")
_HIGHEST_LOW_ORBIT_KM = 2000
_NEAR_DEG = 5


def belongs_to_the_radio(key: str) -> bool:
    return key.startswith(_OF_THE_RADIO) and not key.startswith((*_OF_THE_USER, *_OF_THE_SKY))


def with_radio(origin: Scenario, radio: str, wants_orbit: bool) -> Scenario:
    """Bring in a preset's radio with its link budget and currents. An orbit that is there stays."""
    presets = [each for each in _presets() if each.radio and each.radio.type == radio]
    if not presets:
        return origin.with_settings({"radio.type": radio})
    donor = next((each for each in presets if bool(each.orbit) == wants_orbit), presets[0])

    def is_replaced(key: str) -> bool:
        is_wanted = origin.energy or not key.startswith("energy.")
        is_sky = not origin.orbit and key.startswith(_OF_THE_SKY)
        return bool(is_wanted and (belongs_to_the_radio(key) or is_sky))

    settings = dict.fromkeys(filter(is_replaced, _values(origin)))
    settings |= {key: value for key, value in _values(donor).items() if is_replaced(key)}
    ranges = {key: ends for key, ends in origin.assumptions.items() if not is_replaced(key)}
    ranges |= {key: ends for key, ends in donor.assumptions.items() if is_replaced(key)}
    changed = origin.with_settings(settings | {"assumptions": ranges})
    changed._preset_keys |= {*settings, *(f"assumptions.{key}" for key in donor.assumptions)}
    return changed


def with_table(origin: Scenario, table: str) -> Scenario:
    """Switch an optional table on."""
    is_high = origin.budget and origin.budget.altitude_km > _HIGHEST_LOW_ORBIT_KM
    if table == "orbit" and origin.radio and is_high:  # that link was made for another distance
        origin = with_radio(origin, origin.radio.type, wants_orbit=True)
    if getattr(origin, table):
        return origin
    keys: Any = {}
    if table == "orbit":
        keys = {"walker": "97.8:24/3/1", "walker_pattern": "delta"}
        keys |= {"latitude_deg": 45, "longitude_deg": 7, "min_elevation_deg": 30}
        if not (origin.traffic.period_s or origin.traffic.mean_interval_s):
            # Hundreds of updates a second would overflow any queue between two passes.
            origin = origin.with_settings({"traffic.period_s": "1 h"})
    elif table == "fleet":  # without jitter, devices that collide retry in step for ever
        keys = {"devices": 100, "channels": 8, "jitter_s": "4 min" if origin.orbit else "30 s"}
        keys = keys if origin.radio else {"devices": 2, "jitter_s": 0.02}
    elif table == "access":  # listening between the passes would empty the battery in weeks
        keys = {"listening": "in-passes"} if value_at(origin, "orbit.knows_passes") else {}
    elif table != "energy":  # whose defaults follow the radio
        keys = next(filter(None, (getattr(each, table) for each in _presets())), {})
    return origin.with_settings({table: keys})


def with_fitting_radio(scenario: Scenario, changed: list[str]) -> Scenario:
    """Adjust one other key of the radio to the latest choice, and the frequency to its band."""
    chosen = [key for key in changed if key.startswith("radio.") and key in KNOBS]
    menus = [key for key in chosen if not KNOBS[key].stops and _choices(scenario, key)]
    if not (scenario.radio and menus):
        return scenario
    kept = chosen[chosen.index(menus[-1]) :]
    others = (f"radio.{name}" for name in scenario.radio.definition.settings.model_fields)
    trials: list[dict[str, Any]] = [{}]
    for key in (each for each in others if each in KNOBS and each not in kept):
        choices = _choices(scenario, key)
        trials += [{key: value} for value in (choices[::-1] if KNOBS[key].stops else choices)]
    for settings in trials:
        with contextlib.suppress(InputError):
            low_mhz, high_mhz = scenario.with_settings(settings).radio.waveform.band_mhz  # type: ignore[union-attr]
            is_free = scenario.budget and "budget.frequency_ghz" not in changed
            if (
                is_free
                and not low_mhz <= 1000 * value_at(scenario, "budget.frequency_ghz") <= high_mhz
            ):
                settings["budget.frequency_ghz"] = round((low_mhz + high_mhz) / 2) / 1000
            return _with_possible_schemes(scenario.with_settings(settings))
    return scenario


def _with_possible_schemes(scenario: Scenario) -> Scenario:
    """Leave out the listed schemes whose packets no longer fit."""
    device, listed = resolve_device(scenario), scenario.protocol.schemes or ()
    possible = [name for name in listed if not device.obstacle(scenario.scheme(name))]
    return scenario.with_settings({"protocol.schemes": possible}) if possible else scenario


def _choices(scenario: Scenario, key: str) -> list[float | str]:
    assert scenario.radio
    declared = keys_of(scenario.radio.definition.settings).get(key.removeprefix("radio."))
    return list(declared.choices) if declared else []


def with_backhaul(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """Set the backhaul and the gateways. The one that was changed first follows the other."""
    orbit = scenario.orbit
    if not (orbit and settings):
        return scenario.with_settings(settings) if settings else scenario
    backhaul = settings.get("orbit.backhaul", orbit.backhaul) or "instant"
    gateways = settings.get("orbit.gateways", orbit.gateways)
    if list(settings)[-1] == "orbit.gateways":
        backhaul = "store-and-forward" if backhaul == "instant" else backhaul
        backhaul = backhaul if gateways else "instant"
    elif backhaul == "instant":
        gateways = None
    site = {"latitude_deg": orbit.latitude_deg, "longitude_deg": orbit.longitude_deg}
    gateways = gateways or (None if backhaul == "instant" else [site])
    changed = scenario.with_settings({"orbit.backhaul": backhaul, "orbit.gateways": gateways})
    if backhaul == "bent-pipe" and list(settings)[-1] == "orbit.backhaul":
        places = value_at(changed, "orbit.gateways")
        apart_deg = (max(abs(getattr(each, name) - site[name]) for name in site) for each in places)
        if min(apart_deg) > _NEAR_DEG:  # a satellite must see the site and a gateway at once
            return changed.with_settings({"orbit.gateways": [*places, site]})
    return changed


@cache
def _presets() -> list[Scenario]:
    return [Scenario.load(Preset(name)) for name in PRESETS]


def _values(scenario: Section) -> dict[str, Any]:
    """Return the keys that were set directly in each table."""
    found = given_keys(scenario)
    return {key: getattr(table, name) for key, table, name in found if key.count(".") == 1}
