"""A device's mean power, by its causes, and its battery life."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from freshlink.units import from_db

SECONDS_PER_YEAR = 365.25 * 86400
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
    """What taking one reading costs."""
    battery_mah: float
    """At `voltage_v`."""
    wake_mj: float = 0.0
    awake_s: float = 30.0  # our assumption
    self_discharge: float = 0.01
    usable_share: float = 1.0

    @property
    def wake_after_s(self) -> float:
        """The silence after which a block costs a wake-up. Before, staying awake is cheaper."""
        receiving_mw = self.voltage_v * self.rx_ma
        return min(
            self.awake_s, self.listen_s + self.wake_mj / receiving_mw if receiving_mw else math.inf
        )


class Cell(NamedTuple):
    voltage_v: float
    capacity_mah: float
    self_discharge: float
    """The share that it loses in a year."""


# The capacities are our assumptions of typical cells at a low current. So is the self-discharge of
# Li-FeS2; that of the other chemistries is as commonly quoted.
CELLS = {
    "li-socl2-half-aa": Cell(3.6, 1200, 0.01),
    "li-socl2-aa": Cell(3.6, 2400, 0.01),
    "li-socl2-c": Cell(3.6, 8500, 0.01),
    "li-socl2-d": Cell(3.6, 17_000, 0.01),
    "li-mno2-cr2032": Cell(3.0, 225, 0.015),
    "li-mno2-cr123a": Cell(3.0, 1500, 0.015),
    "li-fes2-aa": Cell(1.5, 3000, 0.01),
    "alkaline-aaa": Cell(1.5, 1100, 0.03),
    "alkaline-aa": Cell(1.5, 2500, 0.03),
    "alkaline-c": Cell(1.5, 7500, 0.03),
    "alkaline-d": Cell(1.5, 16_000, 0.03),
}


class Activity(NamedTuple):
    """What a device does in a mean slot."""

    airtime: float
    blocks: float
    updates: float
    wake_ups: float
    awake_slots: float = 0.0
    """Spent awake between blocks, besides listening."""
    listening_slots: float = 0.0
    """Spent waiting for permission to send."""


class PowerCauses(NamedTuple):
    """In milliwatts."""

    sending: float
    listening: float
    waking: float
    readings: float
    sleep: float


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


def power_causes(supply: Supply, slot_s: float, activity: Activity) -> PowerCauses:
    """Return the parts of the mean power.

    >>> round(sum(power_causes(SX1262.supply(22), 1.0, Activity(0.01, 0, 0, 0))), 4)
    3.8973
    """
    receiving_mw = supply.voltage_v * supply.rx_ma
    listening_share = activity.blocks * supply.listen_s / slot_s + activity.listening_slots
    # It has one receiver. Time on the air is not counted as waiting.
    listening_share = min(listening_share, 1.0 - activity.airtime * bool(activity.listening_slots))
    return PowerCauses(
        sending=supply.voltage_v * supply.tx_ma * activity.airtime,
        listening=receiving_mw * listening_share,
        waking=supply.wake_mj * activity.wake_ups / slot_s + receiving_mw * activity.awake_slots,
        readings=supply.update_mj * activity.updates / slot_s,
        sleep=supply.voltage_v * supply.sleep_ua / 1000,
    )


def slot_power_mw(supply: Supply, slot_s: float, duty_cycle: float, load: float) -> float:
    """Return the mean power if the blocks are plain ones at even intervals."""
    silence_s = slot_s * (1 / duty_cycle - 1) if duty_cycle else math.inf
    wakes, awake_slots = silence_s > supply.wake_after_s, 0.0
    if supply.wake_mj and not wakes:
        awake_slots = duty_cycle * max(silence_s - supply.listen_s, 0) / slot_s
    activity = Activity(duty_cycle, duty_cycle, load, duty_cycle * wakes, awake_slots)
    return sum(power_causes(supply, slot_s, activity))


def battery_years(supply: Supply, power_mw: float) -> float:
    """Return usable share / (1/ideal life + self-discharge).

    >>> round(battery_years(SX1262.supply(22), 0.1), 2)  # ideally 9.03
    8.29
    """
    drained = power_mw * SECONDS_PER_YEAR / (3600 * supply.battery_mah * supply.voltage_v)
    lost = drained + supply.self_discharge
    return supply.usable_share / lost if lost else math.inf
