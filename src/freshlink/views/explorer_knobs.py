"""The explorer's knobs: which keys get one, under what name, and where their sliders stop.

What a key means, and whether it applies, are the scenario's to say.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from freshlink.radio.lora import BANDWIDTHS_HZ, CODEWORD_BITS, MOST_PACKET_BYTES
from freshlink.radio.lr_fhss import DATA_RATES
from freshlink.radio.nb_iot import REPETITIONS, RESOURCE_UNITS
from freshlink.scenario.model import Scenario

Value = float | str
Kind = Literal["text", "choice", "flag", "file", "places", "schemes"]


class Knob(NamedTuple):
    key: str
    label: str
    unit: str = ""
    stops: Sequence[Value] = ()
    """Of its slider; any other value can still be typed."""
    choices: Sequence[Value] = ()
    """Needed only where the key's type does not list them."""
    kind: Kind | None = None
    """By default as the key's type has it."""
    is_offered: Callable[[Scenario], object] = lambda _scenario: True
    """Whether it is shown even while its key is not set."""
    search: str = ""
    """The values that a recommendation may try, as `--tune` takes them."""


class Group(NamedTuple):
    title: str
    knobs: Sequence[Knob]
    switch: str = ""
    """An optional table, which the user can turn on and off."""


def _steps(low: float, high: float, step: float = 1) -> list[float]:
    return [round(low + index * step, 9) for index in range(round((high - low) / step) + 1)]


def _decades(low: float, high: float) -> list[float]:
    marks = (float(f"{mark}e{power}") for power in range(-4, 8) for mark in (1, 1.5, 2, 3, 5, 7))
    return [mark for mark in marks if low <= mark <= high]


def _if_set(_scenario: Scenario) -> bool:
    return False


def _is_abstract(scenario: Scenario) -> bool:
    return not scenario.radio


def _has_one_rate(scenario: Scenario) -> bool:
    return not scenario.code.rates and scenario.code.model != "table"


def _has_soft_values(scenario: Scenario) -> bool:
    return not scenario.radio or scenario.radio.has_soft_values


_TIMES = (
    *(f"{count} s" for count in (1, 2, 5, 10, 30)),
    *(f"{count} min" for count in (1, 2, 3, 5, 10, 15, 20, 30, 45)),
    *(f"{count} h" for count in (1, 2, 3, 4, 6, 8, 12, 24)),
)
_TONES, _SPACINGS_HZ = (sorted(set(each)) for each in zip(*RESOURCE_UNITS, strict=True))
_SHARES = _steps(0, 1, 0.05)

_REPORTS = (
    Knob("traffic.period_s", "Report period", stops=_TIMES, search="5 min:6 h"),
    Knob("traffic.mean_interval_s", "Mean interval", stops=_TIMES, is_offered=_if_set),
    Knob("traffic.period_slots", "Report period", "slots", _decades(2, 1e4), is_offered=_if_set),
    Knob(
        "traffic.arrival_probability",
        "Load, λ",
        stops=_decades(0.001, 1),
        is_offered=lambda scenario: (
            not (scenario.traffic.period_s or scenario.traffic.mean_interval_s)
            or _is_abstract(scenario)
        ),
    ),
    Knob(
        "radio.payload_bytes", "Payload", "bytes", (1, 2, 4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 50)
    ),
)
_RADIO = (
    Knob("radio.type", "Radio"),
    Knob(
        "radio.spreading_factor",
        "Spreading factor",
        stops=tuple(MOST_PACKET_BYTES),
        search="9,10,11,12",
    ),
    Knob("radio.bandwidth_hz", "Bandwidth", "Hz", choices=BANDWIDTHS_HZ),
    Knob("radio.coding_rate", "Coding rate", choices=tuple(CODEWORD_BITS)),
    Knob("radio.data_rate", "Data rate", choices=tuple(DATA_RATES), search="DR8,DR9"),
    Knob("radio.repetitions", "Repetitions", stops=REPETITIONS, search="2,4,8,16"),
    Knob("radio.tones", "Tones", choices=_TONES),
    Knob("radio.subcarrier_spacing_hz", "Tone spacing", "Hz", choices=_SPACINGS_HZ),
    Knob(
        "link.snr_db",
        "SNR",
        "dB",
        _steps(-10, 25, 0.5),
        is_offered=lambda scenario: _is_abstract(scenario) or not scenario.budget,
    ),
    Knob(
        "budget.tx_power_dbm",
        "Transmit power",
        "dBm",
        _steps(0, 50),
        is_offered=_if_set,
        search="10:23",
    ),
    Knob("code.modulation", "Modulation"),
    Knob("code.rate", "Code rate, R", "bit/use", _steps(0.1, 1.9, 0.05), is_offered=_has_one_rate),
    Knob("code.blocklength", "Block length, n", "", _decades(50, 5000), is_offered=_has_one_rate),
    Knob("code.block_error", "Block error", stops=_SHARES),
    Knob("code.table_file", "Block error table", kind="file"),
    Knob("radio.duty_cycle_limit", "Duty-cycle limit", "", _decades(0.001, 1), is_offered=_if_set),
    Knob("link.feedback_loss", "Feedback lost", stops=_SHARES),
)
_SCHEMES = (
    Knob("protocol.max_rounds", "Rounds, K", stops=_steps(1, 16)),
    Knob(
        "protocol.mixing_rate",
        "Mixing rate, ρ",
        "bit/use",
        _steps(0.01, 0.95, 0.01),
        is_offered=_has_soft_values,
    ),
    Knob("protocol.beta", "Recency bias, β", stops=(0, *_decades(0.01, 20))),
    Knob("protocol.send_threshold", "Send threshold", stops=_SHARES),
    Knob("protocol.max_copies", "Most copies", stops=(1, 2, 3, 4, 5, 6, 8, 12, 16)),
    Knob("protocol.duty_cycle_target", "Airtime target", stops=_decades(0.0001, 1)),
    Knob("protocol.schemes", "Compare", kind="schemes"),
)
_SKY = (
    Knob("orbit.walker", "Constellation"),
    Knob("orbit.elements_file", "Elements file", kind="file"),
    Knob("orbit.satellite", "Satellites", is_offered=lambda s: s.orbit and s.orbit.elements_file),
    Knob("budget.altitude_km", "Altitude", "km", (*_steps(300, 1500, 50), 2000, 8000, 35_786)),
    Knob("budget.elevation_deg", "Elevation", "°", _steps(5, 90, 2.5)),
    Knob("orbit.latitude_deg", "Latitude", "° N", _steps(-90, 90)),
    Knob("orbit.longitude_deg", "Longitude", "° E", _steps(-180, 180)),
    Knob("orbit.min_elevation_deg", "Lowest elevation", "°", _steps(0, 60), search="10:40"),
    Knob("fading.shadowing", "Shadowing"),
    Knob("fading.trace_file", "SNR trace", kind="file"),
    Knob("orbit.backhaul", "Backhaul"),
    Knob("orbit.gateways", "Gateways", kind="places"),
    Knob("orbit.hours", "Span", "h", (24, 48, 72, 120, 168, 336, 720)),
    Knob("orbit.knows_passes", "The device knows the passes"),
)
_BATTERY = (
    Knob("energy.battery_mah", "Capacity", "mAh", (220, 500, 1000, 2400, 5000, 8500, 13e3, 19e3)),
    Knob("energy.update_mj", "Each update", "mJ", (0, *_decades(1, 10_000))),
    Knob("energy.sleep_ua", "Sleep current", "µA", _decades(0.5, 200)),
    Knob("energy.tx_ma", "Transmit current", "mA", _steps(10, 500, 10)),
)
_FLEET = (
    Knob("fleet.devices", "Devices", stops=(1, 2, 5, *_decades(10, 100_000))),
    Knob("fleet.access", "Access"),
    Knob("fleet.channels", "Channels", stops=(1, 2, 3, 4, 8, 12, 16, 24, 48, 64)),
    Knob("fleet.capture_db", "Capture margin", "dB", _steps(0, 20)),
    Knob("fleet.jitter_s", "Jitter", stops=("0 s", *_TIMES[:10]), search="1 s:5 min"),
    Knob("fleet.snr_spread_db", "Spread of SNR", "dB", _steps(0, 20)),
    Knob("network.count", "Stations", stops=_steps(1, 16), is_offered=_if_set),
)

GROUPS = (
    Group("Reports", _REPORTS),
    Group("Radio", _RADIO),
    Group("Sky", _SKY, switch="orbit"),
    Group("Battery", _BATTERY, switch="energy"),
    Group("Fleet", _FLEET, switch="fleet"),
    Group("Schemes", _SCHEMES),
)
KNOBS = {knob.key: knob for group in GROUPS for knob in group.knobs}
SWITCH_LABELS = {
    "orbit": "Satellites pass overhead",
    "energy": "It runs on a battery",
    "fleet": "Many devices share the sky",
}
