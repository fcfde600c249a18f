"""The explorer's forms: the fields that apply to a scenario, and a search's goals and limits."""

import contextlib
import json
import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.keys import Knob, Section, value_at
from freshlink.link.code import DEFAULT_MIXING_SHARE
from freshlink.link.device import resolve_device, with_supply
from freshlink.link.propagation import nominal_snr_db
from freshlink.link.scenario_warnings import uses_budget
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.catalog import KEYS, KNOBS, RIVALS, why_not_assumed
from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import TABLES_NEEDED
from freshlink.scenario.orbit import Gateway
from freshlink.scenario.sections import obstacle
from freshlink.views.common.metric_columns import METRIC_TITLES, leading_age
from freshlink.views.common.text import plain_text
from freshlink.views.common.titles import Title, is_share, key_label

PLACES_NOTATION = "latitude, longitude and, if you like, elevation mask; a semicolon between two"
SWITCHES = [name for name in KNOBS if "." not in name]
_FIRST_GROUP, _OTHER_KEYS = "Main settings", "Other keys"
_GROUPS = ("Updates", "Radio", "Sky", "Beacons", "Battery", "Price", "Fleet", "Schemes")
# What a newcomer sees first, as far as it applies. All other knobs are folded away.
_FIRST_FOR_A_DEVICE = (
    *("traffic.period_s", "traffic.mean_interval_s", "radio.payload_bytes", "radio.type"),
    *("energy.cell", "energy.cells", "link.snr_db", "budget.elevation_deg", "orbit.walker"),
    *("orbit.latitude_deg", "orbit.longitude_deg", "orbit.gateways", "orbit.knows_passes"),
)
_FIRST_FOR_A_LINK = (
    *("traffic.period_s", "traffic.arrival_probability", "link.snr_db", "budget.elevation_deg"),
    *("code.rate", "protocol.max_rounds", "protocol.mixing_rate", "protocol.send_threshold"),
    *("protocol.beta", "protocol.schemes"),
)
HELP = tomllib.loads((files("freshlink.views.explorer") / "help.toml").read_text("utf-8"))
_PLAIN_UNITS = (("h", 3600), ("min", 60), ("s", 1))


def all_keys(scenario: Scenario) -> list[str]:
    keys = [name for name, entry in KEYS.items() if "." in name and not entry.is_listed]
    return ["name", *keys, *_parameters(scenario)]


def offered_knobs(scenario: Scenario) -> dict[str, Knob]:
    """Return the knobs that have an effect on this scenario, in the order of the form."""

    def is_offered(key: str, knob: Knob) -> object:
        table = scenario if key in SWITCHES else value_at(scenario, key.rpartition(".")[0])
        if table and key == "orbit.gateways":  # adding the first one changes the backhaul
            return True
        if not table or table.why_unused(scenario, key):
            return False
        is_usual = knob.is_offered(scenario) if callable(knob.is_offered) else knob.is_offered
        return is_usual or _given(scenario, key)

    ranked = sorted(KNOBS.items(), key=lambda pair: pair[1].rank)
    return {key: knob for key, knob in ranked if is_offered(key, knob)}


def form(scenario: Scenario, added_keys: Sequence[str]) -> list[dict[str, Any]]:
    """Return groups of fields. A key that has no knob here goes in the last."""
    offered, derived = offered_knobs(scenario), _derived(scenario)
    usual = _FIRST_FOR_A_DEVICE if scenario.radio else _FIRST_FOR_A_LINK
    first = [key for key in usual if key in offered]
    if scenario.radio and _given(scenario, "orbit.elements_file"):
        first.insert(first.index("orbit.walker"), "orbit.elements_file")
    groups: dict[str, list[str]] = {_FIRST_GROUP: first} | {title: [] for title in _GROUPS}
    for key in offered:
        if key not in first:
            groups.setdefault(KNOBS[key].group, []).append(key)
    others = dict.fromkeys([*_parameters(scenario), *added_keys])
    groups[_OTHER_KEYS] = [key for key in others if key not in (*offered, *SWITCHES)]
    return [
        {
            "title": "Link" if title == "Radio" and not scenario.radio else title,
            "is_open": title in (_FIRST_GROUP, _OTHER_KEYS)
            or ("fleet" in keys and bool(scenario.fleet)),
            "fields": [_field(scenario, key, derived) for key in keys],
        }
        for title, keys in groups.items()
        if keys
    ]


def field_label(key: str) -> Title:
    label = key_label(key) if key in KNOBS else Title(key)
    return label._replace(unit="%") if is_share(key) else label


def set_values(scenario: Scenario) -> dict[str, str]:
    """Return each key that was set, as its field shows it."""
    values = {key: _given(scenario, key) for key in all_keys(scenario)}
    return {key: text for key, text in values.items() if text}


def typed(key: str, value: object) -> str:
    """Return a value as the user would type it.

    >>> typed("traffic.period_s", 5400.0), typed("radio.bandwidth_hz", 125e3)
    ('90 min', '125000')
    >>> typed("radio.duty_cycle_limit", 0.01)  # in per cent
    '1'
    >>> typed("relays.hops", [{"loss": 0.1}]), typed("protocol.schemes", ("once", "coded"))
    ('[{loss = 0.1}]', 'once, coded')
    """
    if key.endswith("_s") and isinstance(value, int | float):
        whole = ((unit, size) for unit, size in _PLAIN_UNITS if value and value % size == 0)
        unit, size = next(whole, ("s", 1))
        return f"{value / size:.12g} {unit}"
    if isinstance(value, int | float) and is_share(key):
        return f"{100 * value:.10g}"
    if isinstance(value, list | tuple) and key == "protocol.schemes":
        return ", ".join(value)
    if isinstance(value, list | tuple) and key == "orbit.gateways":
        return "; ".join(map(_place, value))
    return "" if value is None else value if isinstance(value, str) else _as_toml(value)


def _place(gateway: Gateway) -> str:
    numbers = [gateway.latitude_deg, gateway.longitude_deg, gateway.min_elevation_deg]
    return ", ".join(map(_as_toml, numbers + [gateway.height_m] * bool(gateway.height_m)))


def _as_toml(value: object) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True, exclude_none=True)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _parameters(scenario: Scenario) -> dict[str, float]:
    schemes = map(scenario.scheme, scenario.schemes)
    pairs = (pair for scheme in schemes for pair in scenario.parameters_of(scheme).items())
    return {f"policy.{name}": value for name, value in pairs}


def _given(scenario: Scenario, key: str) -> str:
    name, _, field = key.rpartition(".")
    if name == "policy":
        return typed(key, scenario.policy.get(field))
    table = value_at(scenario, name) if name else scenario
    is_given = isinstance(table, Section) and table.given(field)
    return typed(key, getattr(table, field)) if is_given else ""


def _derived(scenario: Scenario) -> dict[str, object]:
    """Return the values in force for keys whose default depends on others."""
    values: dict[str, object] = {
        "code.modulation": scenario.code.modulation_in_use,
        "protocol.max_copies": scenario.max_copies or "no limit",
        "radio.duty_cycle_limit": "no limit",
        "energy.cells": 1,
        "protocol.schemes": scenario.schemes,
        **_parameters(scenario),
    }
    if scenario.traffic.on_demand and not scenario.protocol.duty_cycle_target:
        values["protocol.sends_per_day"] = round(86400 * (scenario.spending_target(1.0) or 0))
    if scenario.fleet:
        values |= {"fleet.access": scenario.fleet.access, "fleet.downlinks": "no limit"}
    if scenario.fading.b is None:
        values["fading.shadowing"] = "elevation" if scenario.orbit else "average"
    if scenario.radio:
        usual = scenario.radio.definition.settings()
        values |= {f"radio.{key}": value for key, value in usual if KEYS[f"radio.{key}"].key.radios}
    with contextlib.suppress(InputError):  # the run says what is wrong
        device = with_supply(resolve_device(scenario), scenario, round_trip_s=0.0)
        supply = vars(device.supply) if device.supply else {}
        values |= {f"energy.{key}": float(f"{value:.4g}") for key, value in supply.items()}
        rate = device.waveform.rate if device.waveform else scenario.code.rate
        if not scenario.code.rates and scenario.code.model != "table":
            values["protocol.mixing_rate"] = round(DEFAULT_MIXING_SHARE * rate, 3)
        if not scenario.orbit:
            values["link.snr_db"] = round(nominal_snr_db(scenario), 1)
    return values


def _field(scenario: Scenario, key: str, derived: dict[str, object]) -> dict[str, Any]:
    entry, knob, (label, unit) = KEYS.get(key), KNOBS.get(key), field_label(key)
    about = {"key": key, "label": label, "unit": unit}
    about["help"] = HELP.get(key) or (plain_text(entry.description) if entry else "")
    if is_share(key) and key not in HELP:
        about["help"] += " Type it here in per cent."
    if key in SWITCHES:
        return about | {"kind": "switch", "value": typed(key, bool(value_at(scenario, key)))}
    usual = entry.field.default if entry and not entry.field.is_required() else None
    is_replaced = any(_given(scenario, rival) for rival in RIVALS.get(key, ()))
    choices = list(entry.key.choices or _words(entry.field.annotation)) if entry else []
    choices = [] if knob and knob.stops else choices
    kind = "flag" if isinstance(usual, bool) else "choice" if choices else "text"
    kind = "file" if entry and entry.key.is_file else (knob and knob.kind) or kind
    if kind == "schemes":
        names = dict.fromkeys([*SCHEMES, *scenario._own_schemes])
        choices = [name for name in names if not obstacle(scenario, name)]
    in_force = _given(scenario, key) or derived.get(key, None if is_replaced else usual)
    return {
        **about,
        "kind": kind,
        "value": _given(scenario, key),
        "default": "" if is_replaced else typed(key, derived.get(key, usual)),
        "choices": [typed(key, each) for each in choices],
        **(_slider(key, knob.stops, in_force) if knob and knob.stops else {}),
    }


def _slider(key: str, stops: Sequence[float | str], in_force: object) -> dict[str, Any]:
    numbers, place = [seconds_of(typed(key, each)) for each in stops], None
    with contextlib.suppress(ValueError):  # a word, such as "auto"
        now = seconds_of(typed(key, in_force))
        place = min(range(len(numbers)), key=lambda index: abs(numbers[index] - now))
    return {"stops": [typed(key, each) for each in stops], "place": place}


def _words(annotation: Any) -> Iterator[str]:
    """Yield a type's words, unless it also takes numbers or lists."""
    if get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_origin(annotation) is not tuple and "float" not in repr(annotation):
        for argument in get_args(annotation):
            yield from _words(argument)


class Aim(NamedTuple):
    """A metric, which can be the goal or have a limit."""

    goal_label: str
    limit_label: str
    is_wanted_high: bool
    unit: str
    example: str


AIMS = {
    **{
        f"{age}_s": Aim(
            f"the lowest {METRIC_TITLES[age]}", f"{METRIC_TITLES[age]} at most", False, "", ""
        )
        for age in ("aoi", "c_aoei")
    },
    "aoi_p99_s": Aim(
        "the lowest 99th percentile of the age", "99% of the ages under", False, "", "12 h"
    ),
    "battery_years": Aim("the longest battery life", "Battery at least", True, "years", "5"),
    "delivery_ratio": Aim("the highest delivery", "Delivery at least", True, "%", "95"),
    "duty_cycle": Aim("the least airtime", "Duty cycle at most", False, "%", "1"),
    "cost_per_year": Aim("the lowest price", "Price a year at most", False, "", "200"),
}


FITTED = {
    "access.usable_passes": ("10:100", True),
    "access.beacon_success": ("2:100", True),
    "code.block_error": ("0:90", True),
    "budget.losses_db": ("0:20", True),
    "link.snr_db": ("-25:25", True),
    "link.feedback_loss": ("0:90", False),
    "link.ground_delay_s": ("0 s:30 min", False),
}
"""The keys that a calibration may fit, each with its range and whether it is ticked at first."""


def fit_form(scenario: Scenario) -> dict[str, Any]:
    def applies(key: str) -> bool:
        is_overruling = key == "link.snr_db" and uses_budget(scenario)
        return not (is_overruling or why_not_assumed(scenario, key))

    keys = [
        {"key": key, "label": key_label(key).words, "value": values, "is_usual": is_usual}
        | {"unit": "%" if is_share(key) else key_label(key).unit}
        for key, (values, is_usual) in FITTED.items()
        if applies(key)
    ]
    # Firmware most often has a queue, and sends it in order.
    schemes = sorted(scenario.schemes, key=lambda name: not scenario.scheme(name).queues)
    return {"keys": keys, "schemes": schemes}


def goal_form(scenario: Scenario) -> dict[str, Any]:
    """Return the form for a recommendation: goals, limits and the keys to search."""
    age = f"{leading_age(scenario)}_s"
    others = [name for name in AIMS if name not in ("aoi_s", "c_aoei_s")]
    names = [age, *(name for name in others if getattr(scenario, TABLES_NEEDED.get(name, "link")))]
    examples = (
        {age: "2 h"} if scenario.radio else {age: "20 ms", "aoi_p99_s": "50 ms", "duty_cycle": "20"}
    )
    knobs = offered_knobs(scenario).items() if scenario.radio else ()
    return {
        "goals": [{"key": name, "label": AIMS[name].goal_label} for name in names],
        "limits": [
            {
                "key": name,
                "label": AIMS[name].limit_label,
                "unit": AIMS[name].unit,
                "default": f"such as {examples.get(name, AIMS[name].example)}",
            }
            for name in names
        ],
        "tune": [
            {"key": key, "label": label, "unit": unit, "value": knob.search}
            for key, knob in knobs
            if knob.search
            for label, unit in [key_label(key)]
        ],
    }
