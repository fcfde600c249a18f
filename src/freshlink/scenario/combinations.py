"""Rules that span several keys: what combines with what."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from freshlink.errors import InputError, suggestion
from freshlink.key_types import ParameterValue
from freshlink.keys import Section, keys_of, value_at
from freshlink.protocol.own.declaration import OwnScheme, policy
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.catalog import KEYS, given_keys
from freshlink.scenario.messages import problem_of
from freshlink.scenario.operation import MAX_BATCH, TABLES_NEEDED
from freshlink.scenario.physical import BITS_PER_SYMBOL
from freshlink.scenario.sections import Sections, obstacle


def check(scenario: Sections) -> None:
    """Raise `InputError` if the keys, each valid alone, do not go together."""
    _check_own_schemes(scenario)
    for dotted_key, table, name in given_keys(scenario):
        _check_declared(scenario, dotted_key, table, name)
    for scheme in scenario.protocol.schemes or scenario._own_schemes:
        if reason := obstacle(scenario, scheme):
            raise InputError(f"protocol.schemes: {scheme} {reason}")
    _check_companions(scenario)
    _check_orbit(scenario)
    _check_batches(scenario)
    _check_fleet(scenario)
    _check_rates(scenario)
    _check_beams(scenario)


def settle_access(scenario: Sections) -> None:
    """Give `fleet.access` its radio's default, without marking it as set."""
    fleet, radio = scenario.fleet, scenario.radio
    if fleet and not fleet.given("access"):
        access = "scheduled" if radio and radio.definition.is_scheduled else "aloha"
        values = vars(fleet) | {"access": access}
        vars(scenario)["fleet"] = fleet.model_construct(fleet.model_fields_set, **values)


def check_mixing_rates(scenario: Sections, rate: float) -> None:
    """Refuse a mixing rate that leaves a carrying block no room for its own update."""
    entries = enumerate(scenario.adaptation.table)
    mixing_rates = {
        "protocol.mixing_rate": scenario.protocol.mixing_rate,
        **{f"adaptation.table.{index}.mixing_rate": entry.mixing_rate for index, entry in entries},
    }
    for key, mixing_rate in mixing_rates.items():
        if isinstance(mixing_rate, float) and mixing_rate >= rate:
            raise InputError(f"{key}: must be below the code rate, {rate:g}, not {mixing_rate:g}")


def _check_declared(scenario: Sections, dotted_key: str, table: Section, name: str) -> None:
    declared, value = keys_of(type(table))[name], getattr(table, name)
    for rival in filter(table.given, declared.replaces if value is not False else ()):
        raise InputError(
            f"{dotted_key.removesuffix(name)}{rival} and {dotted_key}: give one or the other"
        )
    if declared.needs and getattr(table, declared.needs) is None:
        raise InputError(
            f"{dotted_key.removesuffix(name)}{declared.needs}: is required together with "
            f"{dotted_key}"
        )
    clashes, feature = declared.clashes, dotted_key
    if isinstance(clashes, Mapping):
        clashes, feature = clashes.get(value, ()), f"{dotted_key} = {str(value).lower()}"
    elif value is None or (clashes and table.why_unused(scenario, dotted_key)):
        return
    for other in clashes:
        if _is_in_use(scenario, other):
            raise InputError(f"{feature} cannot be combined with {other}")


def _is_in_use(scenario: Sections, feature: str) -> bool:
    dotted_key, _, word = feature.partition(" = ")
    value = value_at(scenario, dotted_key)
    return bool(value == word if word else value and value != KEYS[dotted_key].field.default)


def _check_companions(scenario: Sections) -> None:
    fading, code, network = scenario.fading, scenario.code, scenario.network
    shape = [key for key in ("b", "m", "omega") if getattr(fading, key) is not None]
    if 0 < len(shape) < 3:
        raise InputError(
            f"fading.{shape[0]}: fading.b, fading.m and fading.omega must be given together"
        )
    if fading.model == "trace" and not fading.trace_file:
        raise InputError("fading.trace_file: is required when fading.model = trace")
    if code.model == "table" and not code.table_file:
        raise InputError("code.table_file: is required when code.model = table")
    if code.model == "ldpc" and code.modulation == "gaussian":
        raise InputError("code.modulation: code.model = ldpc needs bpsk or qpsk")
    if network.min_distance_m > network.radius_m:
        raise InputError("network.min_distance_m: must not exceed network.radius_m")
    if isinstance(scenario.link.ground_delay_s, tuple) and network.mode != "interferers":
        raise InputError(
            f"link.ground_delay_s: a table cannot be combined with network.mode = {network.mode}"
        )
    metric = scenario.run.precision_metric
    table = TABLES_NEEDED.get(metric, "link")
    if not getattr(scenario, table):
        raise InputError(f"run.precision_metric: {metric} needs [{table}]")
    errors = [entry.block_error for entry in scenario.adaptation.table]
    if errors != sorted(set(errors)):
        raise InputError("adaptation.table: block_error must rise from each entry to the next")


def _check_orbit(scenario: Sections) -> None:
    orbit = scenario.orbit
    if orbit and not (orbit.elements_file or orbit.walker):
        raise InputError("orbit.elements_file: is required, or else orbit.walker")
    if orbit and orbit.backhaul != "instant" and not orbit.gateways:
        raise InputError(f"orbit.gateways: is required when orbit.backhaul = {orbit.backhaul}")
    if scenario.access and not orbit:
        raise InputError("access: beacons come from satellites that pass, so it needs an [orbit]")
    listens_in_passes = scenario.access and scenario.access.listening == "in-passes"
    if listens_in_passes and orbit and not orbit.knows_passes:
        raise InputError("access.listening = in-passes: needs orbit.knows_passes = true")


def _check_batches(scenario: Sections) -> None:
    protocol, model = scenario.protocol, scenario.code.model
    if protocol.min_batch > protocol.max_batch:
        raise InputError(
            f"protocol.min_batch: must not exceed protocol.max_batch, {protocol.max_batch}"
        )
    if protocol.max_batch > (protocol.window or MAX_BATCH):
        raise InputError("protocol.max_batch: must not exceed protocol.window, the queue's length")
    if scenario.max_batch > 1 and model in ("ldpc", "table") and not scenario.radio:
        raise InputError(f"protocol.max_batch cannot be combined with code.model = {model}")


def _check_fleet(scenario: Sections) -> None:
    fleet, radio = scenario.fleet, scenario.radio
    if fleet and fleet.access == "scheduled" and radio and radio.waveform.hops:
        raise InputError(
            f"fleet.access = scheduled cannot be combined with radio.type = {radio.type}, whose "
            "packets hop at random"
        )


def _check_rates(scenario: Sections) -> None:
    code, protocol = scenario.code, scenario.protocol
    if code.model == "table" or scenario.radio:  # the rate comes from there
        return
    if code.sub_packets > code.blocklength:
        raise InputError("code.sub_packets: must not exceed code.blocklength")
    rate = max(code.rates) if code.rates else code.rate
    check_mixing_rates(scenario, rate)
    limit = BITS_PER_SYMBOL.get(code.modulation_in_use)
    if limit is None or code.model not in ("finite-blocklength", "ldpc"):
        return
    reason = f"{code.modulation_in_use} carries less than {limit} bit{'s' * (limit - 1)} a symbol"
    if rate >= limit:
        raise InputError(
            f"code.{'rates' if code.rates else 'rate'}: {rate:g} is too high: {reason}"
        )
    mixing_rate = protocol.mixing_rate if isinstance(protocol.mixing_rate, float) else 0.3 * rate
    if protocol.payload == "fixed" and rate + mixing_rate >= limit:
        raise InputError(
            "protocol.mixing_rate: with payload = fixed a block that carries part of another has "
            f"rate {rate + mixing_rate:g}, but {reason}"
        )


def _check_beams(scenario: Sections) -> None:
    beams, count = scenario.beams, scenario.network.station_count
    if scenario.network.mode != "beams":
        return
    chains = beams.rf_chains or beams.transmit_antennas
    if chains > beams.transmit_antennas:
        raise InputError("beams.rf_chains: must not exceed beams.transmit_antennas")
    if count > chains:
        raise InputError(
            f"beams.rf_chains: {count} stations need {count} beams, but there are {chains} RF "
            "chains; add antennas and chains, or use network.mode = shared"
        )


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


def _check_own_schemes(scenario: Sections) -> None:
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


def checked_ranges(scenario: Sections) -> dict[str, tuple[float, float]]:
    """Return `[assumptions]`, with each end as its own key would read it."""
    ranges = {}
    for dotted_key, ends in scenario.assumptions.items():
        declared, where = re.sub(r"\.\d+", "", dotted_key), f'assumptions."{dotted_key[:80]}"'
        if declared not in KEYS and not declared.startswith("policy."):
            raise InputError(f"{where}: is not a key of a scenario{suggestion(declared, KEYS)}")
        try:
            low, high = map(_reader_of(declared).validate_python, ends)
        except ValidationError as error:
            raise InputError(f"{where}: {problem_of(error.errors()[0], dotted_key)}") from None
        if type(low) not in (int, float) or type(high) not in (int, float):
            raise InputError(f"{where}: must be two numbers, so it needs a key that takes a number")
        if low >= high:
            raise InputError(
                f"{where}: must run from the lower end to the higher, not from {low:g} to {high:g}"
            )
        ranges[dotted_key] = (low, high)
    return ranges


@cache
def _reader_of(dotted_key: str) -> TypeAdapter[Any]:
    field = KEYS[dotted_key].field if dotted_key in KEYS else None
    kind: Any = Annotated[field.annotation, *field.metadata, None] if field else ParameterValue
    return TypeAdapter(kind)
