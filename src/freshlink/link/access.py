"""What lies between a device and its user besides the radio: beacons, and the ground network."""

import math
from dataclasses import dataclass

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.scenario.orbit import Access
from freshlink.scenario.physical import Link
from freshlink.sky.contacts import Contacts

_SETTLING_ARRIVALS = 8


@dataclass(frozen=True, eq=False)
class BeaconModel:
    period_slots: float
    blocks: int
    """That may follow one beacon."""
    usable_share: float
    elevations_deg: Floats
    successes: Floats
    listening: str

    def heard_per_slot(self, contacts: Contacts, busy_slots: float = 0.0) -> Floats:
        """Return the rate in each step of a usable pass, if each beacon keeps the device busy."""
        success = np.interp(contacts.elevation_deg, self.elevations_deg, self.successes)
        missed = max(math.ceil(busy_slots / self.period_slots) - 1, 0)
        return np.asarray(contacts.is_heard * success / (1 + missed * success) / self.period_slots)


def resolve_beacons(access: Access, slot_s: float) -> BeaconModel:
    if access.beacon_s < slot_s:
        raise InputError(
            f"access.beacon_s: must be at least as long as one block, {slot_s:.3g} s, not "
            f"{access.beacon_s:g} s"
        )
    return BeaconModel(
        access.beacon_s / slot_s,
        access.blocks_per_beacon,
        access.usable_passes,
        *_columns(access.beacon_success),
        access.listening,
    )


@dataclass(frozen=True, eq=False)
class GroundDelay:
    """A part that all updates have, and a part that each update draws."""

    least_slots: float
    quantiles: Floats
    extra_slots: Floats
    """At each of the quantiles."""

    @property
    def varies(self) -> bool:
        return bool(self.extra_slots[-1])

    def settling_slots(self, load: float) -> float:
        """Return how long it takes until a few of the first updates have got through."""
        shares = np.geomspace(1e-6, 1, 61)
        waits = np.interp(shares, self.quantiles, self.extra_slots)
        return float((waits + _SETTLING_ARRIVALS / load / shares).min()) * self.varies


def resolve_ground_delay(link: Link, slot_s: float) -> GroundDelay:
    quantiles, delays_s = _columns(link.ground_delay_s)
    return GroundDelay(float(delays_s[0]) / slot_s, quantiles, (delays_s - delays_s[0]) / slot_s)


def _columns(table: float | tuple[tuple[float, float], ...]) -> tuple[Floats, Floats]:
    """Take a number as a table of one point."""
    across, values = np.array(table if isinstance(table, tuple) else [(0, table)], float).T.copy()
    return across, values
