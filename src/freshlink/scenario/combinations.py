"""Rules that span several keys: what combines with what."""

from freshlink.errors import InputError
from freshlink.scenario.operation import ENERGY_METRICS, FLEET_METRICS
from freshlink.scenario.overrides import ALTERNATIVES
from freshlink.scenario.physical import BITS_PER_SYMBOL
from freshlink.scenario.sections import Sections, obstacle

_CLASHES = {
    "code.rates": (
        "code.model = erasure",
        "code.model = ldpc",
        "code.model = table",
        "code.threshold_db",
        "fading.model = trace",
        "fading.coherence_slots",
        "protocol.payload = fixed",
        "phases",
        "orbit",
        "adaptation.table",
        "network.mode = broadcast",
    ),
    "code.sub_packets": ("code.model = ldpc", "code.model = table", "radio"),
    "protocol.mixing_rate = auto": (
        "code.model = erasure",
        "code.model = ldpc",
        "code.model = table",
        "protocol.payload = fixed",
        "network.mode = broadcast",
        "link.feedback_loss",
    ),
    "radio": (
        "code.model = threshold",
        "code.model = ldpc",
        "code.rates",
        "protocol.payload = fixed",
        "network.mode = shared",
        "network.mode = broadcast",
        "network.mode = beams",
    ),
    "fleet": (
        "code.model = ldpc",
        "code.rates",
        "code.sub_packets",
        "network.mode = shared",
        "network.mode = broadcast",
        "network.mode = beams",
    ),
    "mixing_rate in adaptation.table": ("code.model = ldpc", "code.model = table"),
    "code.model = ldpc": (
        "orbit",
        "network.mode = shared",
        "network.mode = broadcast",
        "network.mode = beams",
    ),
    "code.model = table": ("protocol.payload = fixed",),
    "code.model = erasure": ("network.mode = beams",),
    "orbit": (
        "phases",
        "fading.model = trace",
        "network.mode = shared",
        "network.mode = broadcast",
        "network.mode = beams",
    ),
    "fading.model = trace": ("phases",),
}


def check(scenario: Sections) -> None:
    """Raise `InputError` if the keys, each valid alone, do not go together."""
    _check_alternatives(scenario)
    features = _features(scenario)
    for feature in sorted(features & _CLASHES.keys()):
        for other in _CLASHES[feature]:
            if other in features:
                raise InputError(f"{feature} cannot be combined with {other}")
    for scheme in scenario.protocol.schemes or scenario._own_schemes:
        if reason := obstacle(scenario, scheme):
            raise InputError(f"protocol.schemes: {scheme} {reason}")
    _check_companions(scenario)
    _check_orbit(scenario)
    _check_rates(scenario)
    _check_beams(scenario)


def any_scheme_reads(scenario: Sections, key: str) -> bool:
    """Say whether one of the scenario's schemes reads `protocol.<key>`."""
    return any(key in scenario.scheme(scheme).keys for scheme in scenario.schemes)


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


def _features(scenario: Sections) -> set[str]:
    fading = scenario.fading
    present = {
        "code.rates": scenario.code.rates,
        "code.threshold_db": scenario.code.model == "threshold"
        and scenario.code.threshold_db is not None,
        "fading.coherence_slots": fading.coherence_slots or fading.shadowing_coherence_slots,
        "link.feedback_loss": scenario.link.feedback_loss,
        "radio": scenario.radio,
        "fleet": scenario.fleet,
        "code.sub_packets": scenario.code.sub_packets > 1,
        "phases": scenario.phases,
        "orbit": scenario.orbit,
        "adaptation.table": scenario.adaptation.table,
        "mixing_rate in adaptation.table": any(
            entry.mixing_rate is not None for entry in scenario.adaptation.table
        ),
    }
    return {name for name, value in present.items() if value} | {
        f"code.model = {scenario.code.model}",
        f"fading.model = {fading.model}",
        f"network.mode = {scenario.network.mode}",
        f"protocol.payload = {scenario.protocol.payload}",
        f"protocol.mixing_rate = {scenario.protocol.mixing_rate}",
    }


def _check_alternatives(scenario: Sections) -> None:
    for name, *ways in ALTERNATIVES:
        section = getattr(scenario, name)
        given = section.model_fields_set if section else set()
        used = [min(keys) for way in ways if (keys := given.intersection(way))]
        if len(used) > 1:
            raise InputError(f"{name}.{used[0]} and {name}.{used[1]}: give one or the other")


def _check_companions(scenario: Sections) -> None:
    fading, code, budget, network = (
        scenario.fading,
        scenario.code,
        scenario.budget,
        scenario.network,
    )
    shape = [key for key in ("b", "m", "omega") if getattr(fading, key) is not None]
    if 0 < len(shape) < 3:
        raise InputError(f"fading.{shape[0]}: fading.b, fading.m and fading.omega go together")
    if fading.model == "trace" and not fading.trace_file:
        raise InputError("fading.trace_file: is required when fading.model = trace")
    if code.model == "table" and not code.table_file:
        raise InputError("code.table_file: is required when code.model = table")
    if code.model == "ldpc" and code.modulation == "gaussian":
        raise InputError("code.modulation: code.model = ldpc needs bpsk or qpsk")
    for key, needed in (("tx_gain_dbi", "tx_power_dbm"), ("noise_temperature_k", "rx_gain_dbi")):
        if budget and budget.given(key) and getattr(budget, needed) is None:
            raise InputError(f"budget.{needed}: is required beside budget.{key}")
    if network.min_distance_m > network.radius_m:
        raise InputError("network.min_distance_m: must not exceed network.radius_m")
    metric = scenario.run.precision_metric
    table = "energy" if metric in ENERGY_METRICS else "fleet" if metric in FLEET_METRICS else "link"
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
            f"protocol.mixing_rate: with payload = fixed a carrying block has rate "
            f"{rate + mixing_rate:g}, but {reason}"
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
