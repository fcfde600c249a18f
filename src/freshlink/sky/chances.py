"""The one question that the sky answers for a running device.

From this slot on, when may the device next send, to which satellite, over what link, and when
would the block reach the user? Passes, the horizon, Doppler, turns on a shared channel and what
the device does not know all only change the answer. The protocol's rules know nothing of them.
"""

import math

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.compiled import Array, Memory, Struct, inlined, struct, subroutine
from freshlink.sky.contacts import ANY_BATCH, Contacts

NO_SATELLITE = -1
END_OF_TIME = 2**62


@struct
class Chance(Struct):
    """Slots in which the device may send, all to one satellite and with one way to the user."""

    first_slot: int
    end_slot: int
    satellite: int  # NO_SATELLITE if the device sends, but nothing can hear it
    pass_first_slot: int  # the pass that this chance is part of, as the device knows it
    pass_end_slot: int
    pass_number: int  # tells this pass of this satellite from all others
    largest_batch: int  # Doppler destroys a block with more updates
    feedback_delay_slots: int
    download_slot: float  # when the satellite next reaches the user: -inf now, inf never


@struct
class Sky(Struct):
    """A device's chances in order of time, and the one that it has come to."""

    place: int
    last_place: int  # that chance reaches to the end of time
    chances: Array[Chance]
    turn_count: int  # above 1, the only chance is one slot that comes again every so many
    # The link along the chances, in short steps. The arrays are empty if the delay never changes.
    step: int
    step_end_slots: Array[int]
    delay_slots: Array[float]
    elevations_deg: Array[float]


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


def set_up_orbit_sky(
    memory: Memory,
    sky: Sky,
    contacts: Contacts,
    delay_slots: Floats,
    feedback_delay_slots: Ints,
    *,
    knows_passes: bool,
) -> None:
    """`delay_slots` has a value for each step, and `feedback_delay_slots` one for each contact."""
    first_steps, download_slots = contacts.first_steps_of_chances, contacts.download_slots
    passes = contacts.first_steps.searchsorted(first_steps, "right") - 1
    count = len(first_steps)
    sky.chances = memory.scratch(Chance, count + 1 if knows_passes else 2 * count + 1)
    table, sky.last_place = sky.chances.view(), len(sky.chances) - 1
    table["satellite"], table["download_slot"] = NO_SATELLITE, -math.inf
    in_view = table[:-1] if knows_passes else table[1::2]
    in_view["first_slot"] = contacts.step_first_slots[first_steps]
    in_view["end_slot"] = contacts.step_end_slots[np.append(first_steps[1:], 0) - 1]
    is_heard = contacts.is_heard[first_steps]
    in_view["satellite"] = np.where(is_heard, contacts.satellite[first_steps], NO_SATELLITE)
    in_view["download_slot"] = np.where(is_heard, download_slots[first_steps], -math.inf)
    in_view["pass_number"] = contacts.pass_numbers
    in_view["largest_batch"] = contacts.largest_batch[first_steps]
    if knows_passes:
        in_view["pass_first_slot"] = contacts.first_slots[passes]
        in_view["pass_end_slot"] = contacts.end_slots[passes]
        in_view["feedback_delay_slots"] = feedback_delay_slots[passes]
        table[-1]["first_slot"] = END_OF_TIME
    else:  # it also sends in the gaps, and must allow for the longest round trip
        table["first_slot"][2::2], table["end_slot"][:-1:2] = (
            in_view["end_slot"],
            in_view["first_slot"],
        )
        table["pass_first_slot"], table["pass_end_slot"] = -1, END_OF_TIME
        table["feedback_delay_slots"] = feedback_delay_slots.max()
    table[-1]["end_slot"] = END_OF_TIME
    sky.step_end_slots, sky.delay_slots = map(memory.share, (contacts.step_end_slots, delay_slots))
    sky.elevations_deg = memory.share(contacts.elevation_deg)


def most_downloads_due(sky: Sky) -> int:
    """Return how many of one device's downloads can be waited for at the same time."""
    table = sky.chances.view()
    stored = table[np.isfinite(table["download_slot"])]
    done = np.sort(stored["download_slot"]).searchsorted(stored["first_slot"])
    return int((np.arange(1, len(stored) + 1) - done).max(initial=0))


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


@inlined
def elevation_at(sky: Sky, slot: int) -> float:
    """Return that of the satellite in use, in a slot that lies within a pass."""
    return sky.elevations_deg[_step_at(sky, slot)]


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
