"""Scenario keys in words, with units."""

from functools import lru_cache
from typing import Any, NamedTuple, get_args, get_origin

from freshlink.key_types import SHARE
from freshlink.link.system import System
from freshlink.scenario.catalog import KEYS
from freshlink.views.common.text import duration, setting_text
from freshlink.views.link.facts import snr_name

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
    declared = KEYS[key].key.title if key in KEYS else ""
    return Title(declared or words, _UNITS.get(suffix, ""))


@lru_cache(maxsize=1024)
def is_share(key: str) -> bool:
    """Say whether a key is a share, which people read in per cent."""

    def has_share(annotation: Any) -> bool:
        is_table = get_origin(annotation) is tuple
        return annotation is SHARE or (not is_table and any(map(has_share, get_args(annotation))))

    field = KEYS[key].field if key in KEYS else None
    return bool(field and any(map(has_share, (field.annotation, *field.metadata))))


def key_label(key: str) -> Title:
    """Name a key's field in a form, where a duration is typed with its unit."""
    words, unit = key_title(key)
    return Title(words[0].upper() + words[1:], "" if unit == "s" else unit)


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


def setting_words(key: str, value: object, system: System) -> str:
    """Name a key and give its value, as in "transmit power 14 dBm"."""
    return f"{key_title(key, system).words} {value_text(key, value)}"
