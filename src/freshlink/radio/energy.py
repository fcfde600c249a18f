"""A device's mean power and battery life."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from freshlink.radio.checks import one_of
from freshlink.units import from_db

_HOURS_PER_YEAR = 365.25 * 24
_BATTERY_MAH = 2400.0  # our assumption: one AA lithium cell


@dataclass(frozen=True)
class Supply:
    voltage_v: float
    tx_ma: float
    rx_ma: float
    listen_s: float
    """How long the receiver is on after each block."""
    sleep_ua: float
    update_mj: float
    """What making one update costs: sensing, a position fix, waking the modem."""
    battery_mah: float


class _Part(NamedTuple):
    voltage_v: float
    rx_ma: float
    sleep_ua: float
    tx_dbm: tuple[float, ...]
    tx_ma: tuple[float, ...]
    antenna_gain_dbi: float
    """Our assumption, for a scenario that gives only the EIRP."""


# Currents are those of Semtech's stack (Lora-net/SWL2001, ral_sx126x_bsp.c), with the DC-DC
# converter and the amplifier set up for 22 dBm. Voltage and sleep current are our assumptions.
_SX1262 = _Part(
    voltage_v=3.3,
    rx_ma=4.6,
    sleep_ua=2.0,
    tx_dbm=tuple(range(-9, 23)),
    tx_ma=(
        *(24.0, 25.4, 26.7, 28.0, 30.6, 31.9, 33.2, 35.7, 38.2, 40.6, 42.9),
        *(46.2, 48.2, 51.8, 54.1, 57.0, 60.3, 63.5, 67.1, 70.5, 74.2, 78.4),
        *(83.5, 89.3, 92.4, 94.5, 95.4, 97.5, 100.1, 103.8, 109.1, 117.9),
    ),
    antenna_gain_dbi=2.0,
)
# As in the energy model of LENA-NB. That its transmit current is for 23 dBm is our assumption.
_BG96 = _Part(
    voltage_v=3.8, rx_ma=21.1, sleep_ua=3.9, tx_dbm=(23.0,), tx_ma=(155.0,), antenna_gain_dbi=0.0
)
_PARTS = {"lora": _SX1262, "lr-fhss": _SX1262, "nb-iot": _BG96}


def default_supply(
    radio_type: str | None, tx_power_dbm: float | None, listen_s: float = 1.0
) -> Supply:
    """Return the supply of a typical part: a BG96 for NB-IoT, and else an SX1262.

    Without a transmit power, the part sends at its highest. `listen_s` is the waveform's.

    >>> default_supply("lora", None).tx_ma, default_supply("lora", 14).tx_ma
    (117.9, 89.3)
    """
    part = _SX1262 if radio_type is None else _PARTS[one_of("type", radio_type, _PARTS)]
    tx_ma = part.tx_ma[-1] if tx_power_dbm is None else _tx_current_ma(part, tx_power_dbm)
    return Supply(part.voltage_v, tx_ma, part.rx_ma, listen_s, part.sleep_ua, 0.0, _BATTERY_MAH)


def tx_power_behind_dbm(radio_type: str, eirp_dbm: float) -> float:
    """Return the part's power for an EIRP. Beyond its highest, the antenna must give the rest.

    >>> tx_power_behind_dbm("lora", 16), tx_power_behind_dbm("lora", 36)
    (14.0, 22)
    """
    part = _PARTS[radio_type]
    return min(eirp_dbm - part.antenna_gain_dbi, part.tx_dbm[-1])


def known_powers_dbm(radio_type: str) -> tuple[float, float]:
    """Return the lowest and the highest power at which the part's current is known."""
    return _PARTS[radio_type].tx_dbm[0], _PARTS[radio_type].tx_dbm[-1]


def _tx_current_ma(part: _Part, power_dbm: float) -> float:
    """Join the known currents by straight lines in dBm.

    Beyond them, assume an amplifier of constant efficiency on top of the receiver's current.
    """
    nearest_dbm = min(max(power_dbm, part.tx_dbm[0]), part.tx_dbm[-1])
    known_ma = float(np.interp(nearest_dbm, part.tx_dbm, part.tx_ma))
    return known_ma + (known_ma - part.rx_ma) * (from_db(power_dbm - nearest_dbm) - 1)


def mean_power_mw(
    supply: Supply, airtime_share: float, listening_share: float, updates_per_s: float
) -> float:
    """Return V·(tx·airtime share + rx·listening share + sleep) + update energy·update rate.

    >>> round(mean_power_mw(default_supply("lora", 22), 0.01, 0.0, 0.0), 4)
    3.8973
    """
    radio_ma = supply.tx_ma * airtime_share + supply.rx_ma * listening_share
    return supply.voltage_v * (radio_ma + supply.sleep_ua / 1000) + supply.update_mj * updates_per_s


def slot_power_mw(
    supply: Supply, slot_s: float, duty_cycle: float, blocks_per_slot: float, load: float
) -> float:
    """Return the mean power in the terms of the slot model, where `load` is updates a slot."""
    listening_share = min(
        blocks_per_slot * supply.listen_s / slot_s, 1.0
    )  # the receiver is only one
    return mean_power_mw(supply, duty_cycle, listening_share, load / slot_s)


def battery_years(supply: Supply, power_mw: float) -> float:
    """Return the battery's energy over the power. It neither ages nor discharges by itself.

    >>> round(battery_years(default_supply("lora", 22), 0.1), 2)
    9.03
    """
    if power_mw == 0:
        return math.inf
    return supply.battery_mah * supply.voltage_v / power_mw / _HOURS_PER_YEAR
