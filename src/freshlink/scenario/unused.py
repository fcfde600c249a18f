"""Keys that were set but do not apply to the chosen models."""

from collections.abc import Iterable, Iterator
from typing import Any

from freshlink.errors import warn
from freshlink.scenario.combinations import any_scheme_reads
from freshlink.scenario.device import RADIO_KEYS
from freshlink.scenario.fields import Section
from freshlink.scenario.sections import Sections

# A table's name, its keys that have no effect (none listed: all of them), and the reason.
_Finding = tuple[str, Iterable[str], str]

_POWER_KEYS = (
    "frequency_ghz",
    "eirp_dbm",
    "tx_power_dbm",
    "tx_gain_dbi",
    "g_over_t_db_k",
    "rx_gain_dbi",
    "noise_temperature_k",
    "bandwidth_hz",
    "losses_db",
)
_TRACE_KEYS = ("trace_file", "trace_column", "trace_slots_per_sample", "trace_offset_db")
_SHAPE_KEYS = ("shadowing", "b", "m", "omega", "shadowing_coherence_slots")
_RECEPTION_KEYS = ("snr_offset_db", "shadowing", "arrival_probability")
_CODE_KEYS = {
    "modulation": ("finite-blocklength", "ldpc", "table"),
    "sub_packets": ("finite-blocklength", "threshold"),
    "third_order": ("finite-blocklength",),
    "threshold_db": ("threshold",),
    "block_error": ("erasure",),
    "backtrack_error": ("erasure",),
    "table_file": ("table",),
}


def warn_about_unused_keys(*scenarios: Sections) -> None:
    """Warn about the user's keys that have no effect in any of the scenarios."""
    findings = unused_keys(scenarios[0])
    for scenario in scenarios[1:]:
        if findings:
            unused = unused_keys(scenario)
            findings = {key: reason for key, reason in findings.items() if key in unused}
    by_reason: dict[str, list[str]] = {}
    for key, reason in findings.items():
        if key not in scenarios[0]._preset_keys:
            by_reason.setdefault(reason, []).append(key)
    for reason, keys in by_reason.items():
        named = ", ".join(keys[:12]) + (" and more" if len(keys) > 12 else "")
        warn(f"{named} {'has' if len(keys) == 1 else 'have'} no effect {reason}")


def unused_keys(scenario: Sections) -> dict[str, str]:
    """Map each key that was set in vain to the reason."""
    unused: dict[str, str] = {}
    for rules in (_device, _fleet, _channel, _code, _network, _protocol, _run):
        for name, keys, reason in rules(scenario):
            for prefix, table in _tables(scenario, name):
                for key in sorted(table.model_fields_set.intersection(keys or table.__dict__)):
                    unused.setdefault(f"{prefix}.{key}", reason)
    if scenario.energy and scenario.energy.tx_ma is None:  # the current follows the power
        unused.pop("budget.tx_power_dbm", None)
    for index, station in enumerate(scenario.network.stations):
        if index and scenario.network.mode == "interferers":
            for key in sorted(station.model_fields_set.intersection(_RECEPTION_KEYS)):
                unused.setdefault(
                    f"network.stations.{index}.{key}", "on a station that only interferes"
                )
    if scenario.phases and scenario.code.model == "erasure":
        unused["phases"] = "when code.model = erasure"
    read = {key for name in scenario.schemes for key in scenario.scheme(name).parameters}
    reason = f"on {', '.join(scenario.schemes)}"
    return unused | {f"policy.{key}": reason for key in scenario.policy if key not in read}


def _tables(scenario: Sections, name: str) -> list[tuple[str, Section]]:
    value: Any = scenario
    for part in name.split("."):
        value = getattr(value, part)
    if isinstance(value, tuple):
        return [(f"{name}.{index}", table) for index, table in enumerate(value)]
    return [(name, value)] if value else []


def _device(scenario: Sections) -> Iterator[_Finding]:
    radio, model = scenario.radio, scenario.code.model
    if not scenario.link.has_return_link:
        yield "link", ["feedback_delay_slots"], "without a return link"
        yield "energy", ["listen_s", "rx_ma"], "without a return link"
    if scenario.orbit and scenario.orbit.backhaul == "instant":
        yield "orbit", ["gateways"], "when orbit.backhaul = instant"
    if scenario.orbit and not scenario.orbit.walker:
        yield "orbit", ["walker_pattern"], "without orbit.walker"
    if not (scenario.traffic.period_s or scenario.traffic.period_slots):
        yield "traffic", ["offset_s"], "without a period"
    if not radio:
        return
    yield "link", ["symbol_rate_hz"], "beside [radio]"
    yield "budget", ["bandwidth_hz"], "beside [radio]"
    yield "code", ["modulation", "blocklength", "rate", "third_order"], "beside [radio]"
    foreign = [key for name, keys in RADIO_KEYS.items() if name != radio.type for key in keys]
    yield "radio", foreign, f"when radio.type = {radio.type}"
    if model != "finite-blocklength":
        yield "radio", ["implementation_loss_db", "required_snr_db"], f"when code.model = {model}"
    if not radio.duty_cycle_limit:
        yield "radio", ["duty_cycle_window_s"], "without radio.duty_cycle_limit"


def _fleet(scenario: Sections) -> Iterator[_Finding]:
    fleet = scenario.fleet
    if fleet and not fleet.given("devices"):
        yield (
            "fleet",
            ["access", "channels", "capture_db", "snr_spread_db"],
            "without fleet.devices",
        )
    if fleet and fleet.capture_db is None and scenario.code.model == "erasure":
        yield "fleet", ["snr_spread_db"], "when code.model = erasure, without fleet.capture_db"


def _channel(scenario: Sections) -> Iterator[_Finding]:
    fading, network = scenario.fading, scenario.network
    if scenario.code.model == "erasure":
        reason = "when code.model = erasure"
        yield from ((name, (), reason) for name in ("fading", "interference"))
        yield "link", ["snr_db"], reason
        yield "run", ["sampling"], reason
        yield "budget", _POWER_KEYS, reason
        yield "network", ["snr_spread_db", "power_dbm", "power_imbalance"], reason
        yield "network", ["power_control_sinr_db", "radius_m", "min_distance_m"], reason
        yield "network.stations", ["snr_offset_db", "shadowing", "power_dbm", "position_m"], reason
        if network.mode == "interferers":
            yield "network", ["count", "stations"], reason
    reason = f"when fading.model = {fading.model}"
    if fading.model == "trace":
        yield "link", ["snr_db"], reason
        yield "budget", _POWER_KEYS, reason
    else:
        yield "fading", _TRACE_KEYS, reason
    if fading.model != "shadowed-rician":
        yield "fading", _SHAPE_KEYS, reason
        yield from ((name, ["shadowing"], reason) for name in ("phases", "network.stations"))
    if fading.model in ("none", "trace"):
        yield "fading", ["coherence_slots"], reason
        yield "csi", ["correlation"], reason
    if scenario.link.snr_db is not None:
        yield "budget", _POWER_KEYS, "because link.snr_db is set"
    elif scenario.orbit:
        keys = ["elevation_deg"] if scenario.orbit.walker else ["altitude_km", "elevation_deg"]
        yield "budget", keys, "because the orbit gives the geometry"
    if not (
        scenario.interference.stations or (network.station_count > 1 and network.stations_transmit)
    ):
        keys = ["path_loss_exponent", "reference_distance_m", "noise_dbm"]
        yield "interference", keys, "without stations that interfere"
    if not scenario.relays.count:
        yield "relays", ["delay_ms", "loss"], "without relays.count"


def _code(scenario: Sections) -> Iterator[_Finding]:
    code = scenario.code
    foreign = [key for key, models in _CODE_KEYS.items() if code.model not in models]
    yield "code", foreign, f"when code.model = {code.model}"
    if not code.rates:
        yield "csi", ["correlation"], "without code.rates"


def _network(scenario: Sections) -> Iterator[_Finding]:
    network = scenario.network
    reason = f"when network.mode = {network.mode}"
    if network.mode != "beams":
        yield "beams", (), reason
        yield "csi", ["pilot_snr_db"], reason
        yield "network.stations", ["angle_deg"], reason
    if network.mode != "shared":
        yield "network", ["scheduling"], reason
    if network.mode == "broadcast":
        yield "network.stations", ["arrival_probability"], reason
    if network.mode == "interferers":
        yield "network", ["snr_spread_db"], reason
    layout = ["power_imbalance", "radius_m", "min_distance_m"]
    if network.station_count == 1:
        yield (
            "network",
            [*layout, "power_dbm", "power_control_sinr_db", "snr_spread_db"],
            "with one station",
        )
    if not network.stations_transmit:
        yield "network", layout, "without network.power_dbm"
        yield "network.stations", ["position_m"], "without network.power_dbm"
    if network.power_control_sinr_db is None:
        yield "network", ["cell_radius_m"], "without network.power_control_sinr_db"
    else:
        yield "network", ["power_dbm", "power_imbalance"], "under power control"
        yield "network.stations", ["power_dbm"], "under power control"


def _protocol(scenario: Sections) -> Iterator[_Finding]:
    protocol, table = scenario.protocol, scenario.adaptation.table
    for name, keys in (
        ("protocol", protocol.model_fields_set - {"schemes"}),
        ("adaptation.table", {key for entry in table for key in entry.model_fields_set}),
    ):
        if unread := [key for key in keys - {"block_error"} if not any_scheme_reads(scenario, key)]:
            yield name, unread, f"on {', '.join(scenario.schemes)}"
    if "auto" not in (protocol.beta, *(entry.beta for entry in table)):
        yield "protocol", ["oldest_weight"], 'without protocol.beta = "auto"'
    if protocol.mixing_rate != "auto" or scenario.code.model != "finite-blocklength":
        yield "protocol", ["mixing_margin"], 'without mixing_rate = "auto" at finite blocklength'
    else:
        yield "adaptation.table", ["mixing_rate"], 'when protocol.mixing_rate = "auto"'
    if not table:
        yield "adaptation", ["memory_blocks"], "without adaptation.table"


def _run(scenario: Sections) -> Iterator[_Finding]:
    if scenario.orbit:
        reason = "on an orbit, where orbit.hours and orbit.replications set the length"
        yield "run", ["slots", "warmup_slots", "precision", "precision_metric"], reason
    if scenario.run.precision is None:
        yield "run", ["precision_metric"], "without run.precision"
