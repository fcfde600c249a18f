"""A scenario as the explorer's fields: those that apply, each with its value and its help."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.link.code import DEFAULT_MIXING_SHARE
from freshlink.link.device import resolve_device
from freshlink.link.propagation import nominal_snr_db
from freshlink.protocol.schemes import SCHEMES
from freshlink.radio.lora import LoraSettings
from freshlink.radio.lr_fhss import LrFhssSettings
from freshlink.radio.nb_iot import NbIotSettings
from freshlink.scenario.descriptions import descriptions
from freshlink.scenario.messages import tables_in
from freshlink.scenario.model import Scenario
from freshlink.scenario.overrides import RIVALS
from freshlink.scenario.physical import Gateway
from freshlink.scenario.sections import Sections, obstacle
from freshlink.scenario.sources import FILE_KEYS
from freshlink.scenario.unused import unused_keys
from freshlink.views.explorer_knobs import GROUPS, KNOBS, SWITCH_LABELS, Knob, Value

PLACES_NOTATION = "latitude, longitude and, if you like, lowest elevation; a semicolon between two"
_RADIO_DEFAULTS = {
    "lora": LoraSettings()._asdict(),
    "lr-fhss": LrFhssSettings()._asdict(),
    "nb-iot": NbIotSettings()._asdict(),
}
_PLAIN_UNITS = (("h", 3600), ("min", 60), ("s", 1))


@cache
def tables() -> dict[str, type[BaseModel]]:
    """Return the scenario's tables by name, less the lists of tables."""
    return {
        name: model
        for name, field in Sections.model_fields.items()
        for model in tables_in(field.annotation)
        if get_origin(field.annotation) is not tuple
    }


def all_keys(scenario: Scenario) -> list[str]:
    keys = [f"{name}.{key}" for name, model in tables().items() for key in model.model_fields]
    return ["name", *keys, *_parameters(scenario)]


def offered_knobs(scenario: Scenario) -> dict[str, Knob]:
    """Return the knobs that have an effect on this scenario."""
    marked: dict[str, BaseModel] = {}
    present = []
    for key in KNOBS:
        name, _, field = key.partition(".")
        table = marked.get(name) or getattr(scenario, name, None)
        if table and field in type(table).model_fields:
            marked[name] = table.model_copy(update={field: getattr(table, field)})
            present.append(key)
    idle = unused_keys(scenario.model_copy(update=marked))  # it judges only keys that were set
    return {
        key: KNOBS[key]
        for key in present
        if key not in idle and (KNOBS[key].is_offered(scenario) or _given(scenario, key))
    }


def form(scenario: Scenario, added_keys: Sequence[str]) -> list[dict[str, Any]]:
    """Return groups of fields. A key that has no knob here goes in the last."""
    offered, derived = offered_knobs(scenario), _derived(scenario)
    groups = []
    for title, knobs, switch in GROUPS:
        fields = [_field(scenario, knob, derived) for knob in knobs if knob.key in offered]
        if switch in tables():
            fields.insert(0, _switch(scenario, switch))
        is_link = title == "Radio" and not scenario.radio
        groups.append({"title": "Link" if is_link else title, "fields": fields})
    if not scenario.radio:  # on the paper's links, the schemes' own settings are the point
        groups.insert(2, groups.pop())
    others = [
        key for key in dict.fromkeys([*_parameters(scenario), *added_keys]) if key not in offered
    ]
    fields = [
        _field(scenario, _plain_knob(key), derived) for key in others if key not in SWITCH_LABELS
    ]
    groups.append({"title": "Other keys", "fields": fields})
    return [group for group in groups if group["fields"]]


def set_values(scenario: Scenario) -> dict[str, str]:
    """Return each key that was set, as its field shows it."""
    values = {key: _given(scenario, key) for key in all_keys(scenario)}
    return {key: text for key, text in values.items() if text}


def typed(key: str, value: object) -> str:
    """Return a value as the user would type it.

    >>> typed("traffic.period_s", 5400.0), typed("radio.bandwidth_hz", 125e3)
    ('90 min', '125000')
    >>> typed("relays.hops", [{"loss": 0.1}]), typed("protocol.schemes", ("once", "coded"))
    ('[{loss = 0.1}]', 'once, coded')
    """
    if key.endswith("_s") and isinstance(value, int | float):
        whole = ((unit, size) for unit, size in _PLAIN_UNITS if value and value % size == 0)
        unit, size = next(whole, ("s", 1))
        return f"{value / size:.12g} {unit}"
    if isinstance(value, list | tuple) and key == "protocol.schemes":
        return ", ".join(value)
    if isinstance(value, list | tuple) and key == "orbit.gateways":
        return "; ".join(map(_place, value))
    return "" if value is None else value if isinstance(value, str) else _as_toml(value)


def _place(gateway: Gateway) -> str:
    numbers = [gateway.latitude_deg, gateway.longitude_deg, gateway.min_elevation_deg]
    numbers += [gateway.height_m]
    if not gateway.height_m:
        usual_deg = Gateway.model_fields["min_elevation_deg"].default
        del numbers[2 if gateway.min_elevation_deg == usual_deg else 3 :]
    return ", ".join(map(_as_toml, numbers))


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
    table = (getattr(scenario, name) if name in tables() else None) if name else scenario
    is_given = table is not None and field in table.model_fields_set
    return typed(key, getattr(table, field)) if is_given else ""


def _derived(scenario: Scenario) -> dict[str, object]:
    """Return the values in force for keys whose default depends on others."""
    values: dict[str, object] = {
        "code.modulation": scenario.code.modulation_in_use,
        "protocol.max_copies": scenario.max_copies or "no cap",
        "protocol.schemes": scenario.schemes,
        **_parameters(scenario),
    }
    if scenario.fading.b is None:
        values["fading.shadowing"] = "elevation" if scenario.orbit else "average"
    if scenario.radio:
        usual = _RADIO_DEFAULTS[scenario.radio.type]
        values |= {f"radio.{key}": value for key, value in usual.items()}
    with contextlib.suppress(InputError):  # the run says what is wrong
        device = resolve_device(scenario)
        supply = vars(device.supply) if device.supply else {}
        values |= {f"energy.{key}": float(f"{value:.4g}") for key, value in supply.items()}
        rate = device.waveform.rate if device.waveform else scenario.code.rate
        if not scenario.code.rates and scenario.code.model != "table":
            values["protocol.mixing_rate"] = round(DEFAULT_MIXING_SHARE * rate, 3)
        if not scenario.orbit:
            values["link.snr_db"] = round(nominal_snr_db(scenario), 1)
    return values


def _plain_knob(key: str) -> Knob:
    is_file = tuple(key.split(".")) in FILE_KEYS
    return KNOBS.get(key) or Knob(key, key, kind="file" if is_file else None)


def _switch(scenario: Scenario, name: str) -> dict[str, Any]:
    value = "true" if getattr(scenario, name) else "false"
    return {"key": name, "label": SWITCH_LABELS[name], "kind": "switch", "value": value}


def _field(scenario: Scenario, knob: Knob, derived: dict[str, object]) -> dict[str, Any]:
    name, _, key = knob.key.rpartition(".")
    model = tables().get(name) if name else Sections
    info = model.model_fields.get(key) if model else None
    usual = info.default if info and not info.is_required() else None
    has_rival = any(_given(scenario, rival) for rival in RIVALS.get(knob.key, ()))
    choices = knob.choices or (list(_words(info.annotation)) if info else [])
    kind = knob.kind or ("flag" if isinstance(usual, bool) else "choice" if choices else "text")
    if kind == "schemes":
        names = dict.fromkeys([*SCHEMES, *scenario._own_schemes])
        choices = [name for name in names if not obstacle(scenario, name)]
    description = _plain_text(descriptions(model).get(key, "")) if model else ""
    return {
        "key": knob.key,
        "label": knob.label,
        "unit": knob.unit,
        "kind": kind,
        "value": _given(scenario, knob.key),
        "default": "" if has_rival else typed(knob.key, derived.get(knob.key, usual)),
        "help": description + f" Write {PLACES_NOTATION}." * (kind == "places"),
        "choices": [typed(knob.key, each) for each in choices],
        **_slider(scenario, knob, derived.get(knob.key, None if has_rival else usual)),
    }


def _slider(scenario: Scenario, knob: Knob, usual: object) -> dict[str, Any]:
    if not knob.stops:
        return {}
    numbers, place = [_number(each) for each in knob.stops], None
    with contextlib.suppress(ValueError):  # a word, such as "auto"
        now = _number(_given(scenario, knob.key) or str(usual))
        place = min(range(len(numbers)), key=lambda index: abs(numbers[index] - now))
    return {"stops": [typed(knob.key, each) for each in knob.stops], "place": place}


def _number(value: Value) -> float:
    return seconds_of(value) if isinstance(value, str) else value


def _words(annotation: Any) -> Iterator[str]:
    """Yield a type's words, unless it also takes numbers or lists."""
    if get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_origin(annotation) is not tuple and "float" not in repr(annotation):
        for argument in get_args(annotation):
            yield from _words(argument)


def _plain_text(markdown: str) -> str:
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown).replace("`", "")
