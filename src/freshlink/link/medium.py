"""The channels that a fleet shares, and which of its blocks collide.

Each channel keeps totals of the hops that have started and of those that have ended. What overlaps
a hop is all that started before its end, less all that ended before its start, so its cost does not
grow with the load. Blocks of one shape pass each of its boundaries in the order in which they
began, so a cursor for each boundary is enough to meet all hops in order of time.
"""

import numpy as np

from freshlink.compiled import Array, Memory, Ring, Rows, Struct, inlined, struct, subroutine
from freshlink.link.agenda import Appointment, book, new_agenda, rebook
from freshlink.link.fleet import Crowd
from freshlink.protocol.state import NEVER
from freshlink.streams import random_word


@struct
class Band(Struct):
    """One channel's totals since it was last silent."""

    started: int
    ended: int
    started_power: float
    ended_power: float


@struct
class Burst(Struct):
    """A block on the air."""

    start_tick: int
    device: int
    key: int
    power: float
    supported_rate: float  # were it alone
    is_in_view: bool
    has_header: bool
    fragments_wanted: int
    first_band: int  # of its grid
    band: int  # of the hop under way, and that channel's ended totals when it began:
    ended_before: int
    power_before: float


@struct
class Boundary(Struct):
    """The start of a shape, or the end of one of its hops."""

    offset_ticks: int
    passed: int  # by so many blocks
    shape: int
    next_hop: int  # 0 at the shape's end
    ends_header: bool
    needed_fragments: int


@struct
class Medium(Struct):
    grids: int
    channels_per_grid: int
    capture_ratio: float
    second_shape: int  # where its boundaries begin
    finished_count: int
    finished: Array[int]  # blocks whose fate is known: 2·number + shape
    hopping: Array[int]  # the boundaries that were just passed, each followed by a number
    bands: Array[Band]
    boundaries: Array[Boundary]
    agenda: Array[Appointment]  # of the boundaries; it must be cleared before a run
    bursts: Rows[Ring[Burst]]  # for each shape


def set_up_medium(memory: Memory, medium: Medium, crowd: Crowd) -> None:
    medium.grids, medium.channels_per_grid = crowd.grids, crowd.channels_per_grid
    medium.capture_ratio = crowd.capture_ratio
    medium.second_shape = len(crowd.shapes[0].end_ticks) + 1
    rows = [
        (
            ticks,
            0,
            index,
            (hop % len(shape.end_ticks)),
            hop <= shape.headers,
            shape.needed_fragments,
        )
        for index, shape in enumerate(crowd.shapes)
        for hop, ticks in enumerate((0, *shape.end_ticks))
    ]
    medium.boundaries = memory.structs(Boundary, len(rows))
    medium.boundaries.view()[:] = rows
    medium.agenda = new_agenda(memory, len(rows))
    medium.bands = memory.array(Band, crowd.channels)
    medium.finished = memory.scratch(int, crowd.devices)
    medium.hopping = memory.scratch(int, 2 * crowd.devices)
    medium.bursts = memory.rows(Ring[Burst], len(crowd.shapes), crowd.devices, wraps=False)


@inlined
def start_burst(medium: Medium, shape: int, tick: int, key: int, power: float) -> Burst:
    """Put a block on the air. `run_medium` must have reached its tick."""
    index = shape * medium.second_shape
    start = medium.boundaries[index]
    burst = medium.bursts[shape][start.passed]
    burst.start_tick, burst.key, burst.power = tick, key, power
    burst.has_header, burst.fragments_wanted = False, start.needed_fragments
    burst.first_band = _pick(key, -1, medium.grids) * medium.channels_per_grid
    start.passed += 1
    _start_hop(medium, index, start.passed - 1)
    return burst


@subroutine
def run_medium(medium: Medium, until_tick: int) -> None:
    """Go on to this tick, or to an earlier one at which blocks finish."""
    agenda, boundaries = medium.agenda, medium.boundaries
    while medium.finished_count == 0 and agenda[1].time <= until_tick:
        tick, hopping = agenda[1].time, 0
        while agenda[1].time == tick:  # hops that only touch do not overlap, so ends come first
            index = agenda[1].item
            boundary = boundaries[index]
            bursts, number = medium.bursts[boundary.shape], boundary.passed
            _end_hop(medium, bursts[number], boundary.ends_header)
            boundary.passed = number + 1
            has_more = number + 1 < boundaries[index - 1].passed
            due = bursts[number + 1].start_tick + boundary.offset_ticks
            rebook(agenda, index, due if has_more else NEVER, index)
            if boundary.next_hop == 0:
                medium.finished[medium.finished_count] = 2 * number + boundary.shape
                medium.finished_count += 1
            else:
                medium.hopping[hopping], medium.hopping[hopping + 1] = index, number
                hopping += 2
        for at in range(0, hopping, 2):
            _start_hop(medium, medium.hopping[at], medium.hopping[at + 1])


@inlined
def take_finished(medium: Medium) -> Burst:
    medium.finished_count -= 1
    reference = medium.finished[medium.finished_count]
    return medium.bursts[reference & 1][reference >> 1]


@inlined
def survives(burst: Burst) -> bool:
    return burst.has_header & (burst.fragments_wanted <= 0)


@inlined
def _start_hop(medium: Medium, index: int, number: int) -> None:
    """Begin the hop after boundary `index`, and see that its end is on the agenda."""
    boundary, following = medium.boundaries[index], medium.boundaries[index + 1]
    burst = medium.bursts[boundary.shape][number]
    burst.band = burst.first_band + _pick(burst.key, boundary.next_hop, medium.channels_per_grid)
    band = medium.bands[burst.band]
    burst.ended_before, burst.power_before = band.ended, band.ended_power
    band.started += 1
    band.started_power += burst.power
    if following.passed == number:
        book(medium.agenda, index + 1, burst.start_tick + following.offset_ticks, index + 1)


@inlined
def _end_hop(medium: Medium, burst: Burst, is_header: bool) -> None:
    band = medium.bands[burst.band]
    others = band.started_power - burst.power_before - burst.power
    # The margin lets a block that is just strong enough through, whatever the rounding.
    is_captured = burst.power * (1 + 1e-9) >= medium.capture_ratio * max(others, 1e-300)
    is_clean = (band.started - burst.ended_before == 1) | is_captured
    burst.has_header |= is_clean & is_header
    burst.fragments_wanted -= is_clean & (not is_header)
    band.ended += 1
    is_busy = band.ended != band.started  # else begin the totals anew, to keep their precision
    band.ended_power = (band.ended_power + burst.power) * is_busy
    band.started_power *= is_busy


@inlined
def _pick(key: int, position: int, count: int) -> int:
    return int(np.int64(random_word(key, position) >> np.uint64(32))) * count >> 32
