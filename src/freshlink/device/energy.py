"""A device's mean power and battery life."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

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


class Transceiver(NamedTuple):
    """A radio's currents, with the one for sending at each of some powers."""

    voltage_v: float
    rx_ma: float
    sleep_ua: float
    tx_dbm: tuple[float, ...]
    tx_ma: tuple[float, ...]
    antenna_gain_dbi: float
    """Our assumption, for a scenario that gives only the EIRP."""

    def supply(self, tx_power_dbm: float | None) -> Supply:
        """Return its supply. Without a transmit power, it sends at its highest.

        >>> SX1262.supply(None).tx_ma, SX1262.supply(14).tx_ma
        (117.9, 89.3)
        """
        tx_ma = self.tx_ma[-1] if tx_power_dbm is None else self._tx_current_ma(tx_power_dbm)
        return Supply(self.voltage_v, tx_ma, self.rx_ma, 1.0, self.sleep_ua, 0.0, _BATTERY_MAH)

    def power_behind_dbm(self, eirp_dbm: float) -> float:
        """Return its power for an EIRP. Beyond its highest, the antenna must give the rest."""
        return min(eirp_dbm - self.antenna_gain_dbi, self.tx_dbm[-1])

    def _tx_current_ma(self, power_dbm: float) -> float:
        """Join the known currents by straight lines in dBm.

        Beyond them, assume an amplifier of constant efficiency on top of the receiver's current.
        """
        nearest_dbm = min(max(power_dbm, self.tx_dbm[0]), self.tx_dbm[-1])
        known_ma = float(np.interp(nearest_dbm, self.tx_dbm, self.tx_ma))
        return known_ma + (known_ma - self.rx_ma) * (from_db(power_dbm - nearest_dbm) - 1)


# Currents are those of Semtech's stack (Lora-net/SWL2001, ral_sx126x_bsp.c), with the DC-DC
# converter and the amplifier set up for 22 dBm. Voltage and sleep current are our assumptions.
SX1262 = Transceiver(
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


def mean_power_mw(
    supply: Supply, airtime_share: float, listening_share: float, updates_per_s: float
) -> float:
    """Return V·(tx·airtime share + rx·listening share + sleep) + update energy·update rate.

    >>> round(mean_power_mw(SX1262.supply(22), 0.01, 0.0, 0.0), 4)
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

    >>> round(battery_years(SX1262.supply(22), 0.1), 2)
    9.03
    """
    if power_mw == 0:
        return math.inf
    return supply.battery_mah * supply.voltage_v / power_mw / _HOURS_PER_YEAR
