"""Scenario keys in words, with units."""

from typing import NamedTuple

from freshlink.link.system import System
from freshlink.views.link import snr_name
from freshlink.views.text import duration, setting_text

# Longer suffixes come before those that end them.
_UNITS = {
    "db_k": "dB/K",
    "db": "dB",
    "dbm": "dBm",
    "dbi": "dBi",
    "ghz": "GHz",
    "hz": "Hz",
    "km": "km",
    "m": "m",
    "deg": "°",
    "k": "K",
    "ms": "ms",
    "s": "s",
    "slots": "slots",
    "bytes": "bytes",
    "blocks": "blocks",
    "v": "V",
    "mah": "mAh",
    "ma": "mA",
    "ua": "µA",
    "mj": "mJ",
    "mw": "mW",
    "years": "years",
}
_WORDS = {
    "snr": "SNR",
    "sinr": "SINR",
    "inr": "INR",
    "eirp": "EIRP",
    "rf": "RF",
    "tx": "transmit",
    "rx": "receive",
    "min": "minimum",
    "max": "maximum",
}
_TITLES = {
    "traffic.period_s": "report period",
    "traffic.period_slots": "report period",
    "traffic.mean_interval_s": "mean report interval",
    "budget.g_over_t_db_k": "G/T",
    "code.rate": "code rate",
    "csi.correlation": "channel estimate correlation",
    "interference.inr_db": "interference over noise",
    "protocol.beta": "selection decay β",
    "protocol.mixing_rate": "mixing rate ρ",
    "protocol.max_rounds": "round limit K",
    "protocol.max_copies": "copy limit",
    "protocol.max_repairs": "repair limit",
    "energy.tx_ma": "transmit current",
    "energy.rx_ma": "receive current",
    "energy.sleep_ua": "sleep current",
    "energy.listen_s": "listening time",
    "energy.update_mj": "energy per update",
    "energy.battery_mah": "battery capacity",
    "orbit.walker": "constellation",
    "orbit.hours": "hours simulated",
    "relays.count": "number of relays",
    "network.count": "number of stations",
    "fleet.devices": "number of devices",
    "fleet.channels": "number of channels",
    "run.slots": "slots simulated",
}
_NEED_THEIR_TABLE = ("model", "type", "mode", "count", "loss", "delay", "b", "m", "omega")


class Title(NamedTuple):
    words: str
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words


def key_title(key: str, system: System | None = None) -> Title:
    """Name any key. The SNR's name depends on the radio, which `system` has.

    >>> [str(key_title(key)) for key in ("budget.tx_power_dbm", "fading.m", "policy.wait_slots")]
    ['transmit power (dBm)', 'fading m', 'wait (slots)']
    """
    table, _, name = key.rpartition(".")
    suffix = next((each for each in _UNITS if name.endswith(f"_{each}")), "")
    stem = name.removesuffix(f"_{suffix}") if suffix else name
    words = " ".join(_WORDS.get(word, word) for word in stem.split("_") if word) or name
    if stem in _NEED_THEIR_TABLE:
        words = f"{table} {words}"
    if key == "link.snr_db" and system:
        words = snr_name(system)
    return Title(_TITLES.get(key, words), _UNITS.get(suffix, ""))


def value_text(key: str, value: object) -> str:
    """Format a key's value with its unit.

    >>> value_text("traffic.period_s", 900), value_text("link.snr_db", 4.0)
    ('15 min', '4 dB')
    """
    unit = key_title(key).unit
    if not unit or isinstance(value, str):
        return setting_text(value)
    if unit == "s" and isinstance(value, int | float):
        return f"{value / 60:g} min" if 60 <= value < 600 and value % 30 == 0 else duration(value)
    return setting_text(value) + " " * (unit != "°") + unit
