"""The one question that the sky answers for a running device.

From this slot on, when may the device next send, to which satellite, over what link, and when
would the block reach the user? Passes, the horizon, Doppler, turns on a shared channel and what
the device does not know all only change the answer. The protocol's rules know nothing of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Floats, Ints
from freshlink.compiled import Array, Memory, Struct, inlined, struct, subroutine, table_of
from freshlink.sky.contacts import ANY_BATCH, Contacts
from freshlink.sky.ephemeris import Ephemeris, Look, Site, elevation_deg, look_at
from freshlink.streams import random_uniform

NO_SATELLITE = -1
END_OF_TIME = 2**62


@struct
class Chance(Struct):
    """Slots in which the device may send, all to one satellite and with one way to the user."""

    first_slot: int
    end_slot: int
    satellite: int  # NO_SATELLITE if the device sends between the passes
    pass_first_slot: int  # the pass that this chance is part of, as the device knows it
    pass_end_slot: int
    pass_number: int  # tells this pass of this satellite from all others
    largest_batch: int  # Doppler destroys a block with more updates; 0 if nothing is heard
    feedback_delay_slots: int
    download_slot: float  # when the satellite next reaches the user: -inf now, inf never


@struct
class Sky(Struct):
    """A device's chances in order of time, and the one that it has come to."""

    place: int
    chances: Array[Chance]  # the last one reaches to the end of time
    turn_count: int  # above 1, the only chance is one slot that comes again every so many
    # The link along the chances, in short steps. The arrays are empty if the delay never changes.
    step: int
    step_end_slots: Array[int]
    delay_slots: Array[float]
    elevations_deg: Array[float]
    # In a fleet that is spread out, these give the geometry instead.
    site: Array[Site]
    ephemeris: Array[Ephemeris]
    look: Array[Look]
    rise_spread_slots: int  # over which the devices that share its place see a satellite rise
    key: int


def set_up_fixed_sky(
    memory: Memory, sky: Sky, feedback_delay_slots: int, turn: int = 0, turn_count: int = 1
) -> None:
    """Let the device send in every slot, or in its turn on a channel that several share."""
    sky.chances, sky.turn_count = memory.structs(Chance, 1), turn_count
    slots = (turn, turn + 1) if turn_count > 1 else (0, END_OF_TIME)
    sky.chances.view()[0] = (
        *slots,
        0,
        -1,
        END_OF_TIME,
        0,
        ANY_BATCH,
        feedback_delay_slots,
        -math.inf,
    )


class Stretches(NamedTuple):
    """The times with a satellite in view, as the fields of `Chance`."""

    first_slots: Ints
    end_slots: Ints
    satellite: Ints
    pass_numbers: Ints
    largest_batch: Ints
    download_slots: Floats


def stretches_of(contacts: Contacts) -> Stretches:
    firsts = contacts.first_steps_of_chances
    return Stretches(
        contacts.step_first_slots[firsts],
        contacts.step_end_slots[np.append(firsts[1:], 0) - 1],
        contacts.satellite[firsts],
        contacts.pass_numbers,
        contacts.largest_batch[firsts] * contacts.is_heard[firsts],
        contacts.download_slots[firsts],
    )


def chance_table(
    stretches: Stretches,
    feedback_delay_slots: Ints | int,
    *,
    knows_passes: bool,
    early_slots: int = 0,
) -> NDArray[Any]:
    """Return a table of chances. `feedback_delay_slots` has one value, or one for each pass."""
    first_slots, end_slots = stretches.first_slots, stretches.end_slots
    table = table_of(Chance, len(first_slots) * (2 - knows_passes) + 1)
    table["satellite"], table["download_slot"] = NO_SATELLITE, -math.inf
    in_view = table[:-1] if knows_passes else table[1::2]
    in_view["first_slot"], in_view["end_slot"] = first_slots, end_slots
    in_view["satellite"], in_view["pass_number"] = stretches.satellite, stretches.pass_numbers
    in_view["largest_batch"] = stretches.largest_batch
    in_view["download_slot"] = np.where(
        stretches.largest_batch, stretches.download_slots, -math.inf
    )
    if knows_passes:
        earlier_ends = np.append(-1, end_slots)[:-1]
        is_first = first_slots > earlier_ends
        passes = is_first.cumsum() - 1
        rises = np.maximum(first_slots - early_slots, earlier_ends + 1)[is_first]
        in_view["first_slot"][is_first], in_view["pass_first_slot"] = rises, rises[passes]
        in_view["pass_end_slot"] = end_slots[np.roll(is_first, -1)][passes]
        in_view["feedback_delay_slots"] = np.broadcast_to(feedback_delay_slots, rises.shape)[passes]
        table[-1]["first_slot"] = END_OF_TIME
    else:  # it also sends in the gaps, and must allow for the longest round trip
        table["first_slot"][2::2], table["end_slot"][:-1:2] = end_slots, first_slots
        table["pass_first_slot"], table["pass_end_slot"] = -1, END_OF_TIME
        table["feedback_delay_slots"] = np.max(feedback_delay_slots)
    table[-1]["end_slot"] = END_OF_TIME
    return table


def most_downloads_due(chances: NDArray[Any]) -> int:
    """Return how many of one device's downloads can be waited for at the same time."""
    stored = chances[np.isfinite(chances["download_slot"])]
    done = np.sort(stored["download_slot"]).searchsorted(stored["first_slot"])
    return int((np.arange(1, len(stored) + 1) - done).max(initial=0))


@inlined
def rise_slot(sky: Sky, chance: Chance) -> int:
    """Return when the chance's pass begins for this very device."""
    if sky.rise_spread_slots == 0:
        return chance.pass_first_slot
    luck = random_uniform(sky.key, chance.pass_first_slot)
    return chance.pass_first_slot + int(luck * (sky.rise_spread_slots + 1))


@inlined
def next_chance(sky: Sky, slot: int) -> Chance:
    """Return the chance that holds the slot, or else the next one. Slots must not go back."""
    if sky.turn_count > 1:
        turn = sky.chances[0]
        turn.first_slot = slot + (turn.first_slot - slot) % sky.turn_count
        turn.end_slot = turn.first_slot + 1
    while sky.chances[sky.place].end_slot <= slot:
        sky.place += 1
    return sky.chances[sky.place]


@inlined
def chance_at(sky: Sky, slot: int) -> Chance:
    """As `next_chance`, for slots that come only roughly in order."""
    while sky.place > 0 and sky.chances[sky.place - 1].end_slot > slot:
        sky.place -= 1
    return next_chance(sky, slot)


@inlined
def delay_at(sky: Sky, slot: int) -> float:
    """Return the way to the satellite in slots; 0 on a fixed link, whose summary adds it."""
    return sky.delay_slots[_step_at(sky, slot)] if len(sky.delay_slots) != 0 else 0.0


@subroutine
def elevation_at(sky: Sky, chance: Chance, slot: int) -> float:
    """Return that of the chance's satellite, in one of its slots."""
    if len(sky.site) == 0:
        return sky.elevations_deg[_step_at(sky, slot)]
    ephemeris = sky.ephemeris[0]
    look_at(ephemeris, sky.site[0], chance.satellite, (slot + 0.5) * ephemeris.slot_s, sky.look[0])
    return elevation_deg(sky.look[0])


@subroutine
def _step_at(sky: Sky, slot: int) -> int:
    ends, step = sky.step_end_slots, sky.step
    if slot >= ends[step] or (step > 0 and slot < ends[step - 1]):
        low, high = 0, len(ends) - 1
        while low < high:
            middle = (low + high) >> 1
            low, high = (low, middle) if slot < ends[middle] else (middle + 1, high)
        sky.step = low
    return sky.step


@inlined
def download_slot(sky: Sky, first_slot: int, last_slot: int) -> float:
    """Return when all that the satellites received in these slots has reached the user."""
    latest, place = chance_at(sky, last_slot).download_slot, sky.place
    while place > 0 and sky.chances[place - 1].end_slot > first_slot:
        place -= 1
        latest = max(latest, sky.chances[place].download_slot)
    return latest
