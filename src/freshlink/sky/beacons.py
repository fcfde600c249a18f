"""The beacons that a device hears. Many services let it send only after one."""

import math

from freshlink.compiled import Array, Struct, inlined, interpolate, struct, subroutine
from freshlink.sky.chances import END_OF_TIME, Chance, Sky, elevation_at
from freshlink.streams import random_uniform, subkey

_HEARING, _JITTER = range(2)  # a device's two streams


@struct
class Beacons(Struct):
    """Beacon 0 is sent in the first slot of the span. Those of the lead-in count back from it."""

    period_slots: float
    first_slot: int  # of the span
    end_slot: int
    usable_share: float
    elevations_deg: Array[float]
    successes: Array[float]  # the probability of hearing a beacon at each of those elevations
    jitter_slots: int
    listens_in_gaps: bool
    pass_key: int  # all devices share it, since it is the satellite that does not serve
    key: int
    listened_slots: float  # within the span


@subroutine
def await_beacon(beacons: Beacons, sky: Sky, since_slot: int, earliest_slot: int) -> int:
    """Listen from `since_slot` for a beacon from `earliest_slot` on. Return when to send."""
    place = sky.place
    while sky.chances[place].end_slot != END_OF_TIME:
        chance = sky.chances[place]
        heard_slot = _first_heard(beacons, sky, chance, earliest_slot)
        if heard_slot < chance.end_slot:
            _listen(beacons, sky, since_slot, heard_slot)
            wait = random_uniform(subkey(beacons.key, _JITTER), heard_slot)
            return heard_slot + int(wait * (beacons.jitter_slots + 1))
        place += 1
    _listen(beacons, sky, since_slot, beacons.end_slot)
    return END_OF_TIME - 1


@inlined
def _first_heard(beacons: Beacons, sky: Sky, chance: Chance, earliest_slot: int) -> int:
    """Return the slot of the first beacon that is heard in a chance, or else the chance's end."""
    is_usable = random_uniform(beacons.pass_key, chance.pass_number) < beacons.usable_share
    if chance.largest_batch == 0 or not is_usable:
        return chance.end_slot
    first_slot, key = max(chance.first_slot, earliest_slot), subkey(beacons.key, _HEARING)
    number = math.floor((first_slot - beacons.first_slot) / beacons.period_slots)
    while True:
        slot = beacons.first_slot + math.floor(number * beacons.period_slots)
        if slot >= chance.end_slot:
            return chance.end_slot
        if slot >= first_slot and random_uniform(key, number) < _success(
            beacons, sky, chance, slot
        ):
            return slot
        number += 1


@inlined
def _success(beacons: Beacons, sky: Sky, chance: Chance, slot: int) -> float:
    if len(beacons.successes) == 1:
        return beacons.successes[0]
    return interpolate(beacons.elevations_deg, beacons.successes, elevation_at(sky, chance, slot))


@inlined
def _listen(beacons: Beacons, sky: Sky, first_slot: int, end_slot: int) -> None:
    first_slot, end_slot = max(first_slot, beacons.first_slot), min(end_slot, beacons.end_slot)
    if beacons.listens_in_gaps:
        beacons.listened_slots += max(end_slot - first_slot, 0)
        return
    place = sky.place
    while sky.chances[place].first_slot < end_slot:
        chance, place = sky.chances[place], place + 1
        overlap = min(chance.end_slot, end_slot) - max(chance.first_slot, first_slot)
        beacons.listened_slots += max(overlap, 0)
