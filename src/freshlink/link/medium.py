"""The channels that a fleet shares, and which of its blocks collide.

Each channel keeps totals of the hops that have started and of those that have ended. What overlaps
a hop is all that started before its end, less all that ended before its start, so its cost does not
grow with the load. Hops of one length end in the order in which they began, so a queue for each of
the few lengths is enough to meet them all in order of time.
"""

import numpy as np

from freshlink.compiled import Array, Memory, Ring, Rows, Struct, inlined, struct, subroutine
from freshlink.link.fleet import FleetModel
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
    """A device's block on the air."""

    key: int
    power: float
    supported_rate: float  # were it alone
    is_in_view: bool
    has_header: bool
    fragments_wanted: int
    satellite_band: int  # the first of its own satellite's
    listeners: int  # the other satellites that it disturbs
    first_band: int  # of its grid
    step: int  # the hop under way, its channel, and that channel's ended totals when it began:
    band: int
    ended_before: int
    power_before: float


@struct
class Listener(Struct):
    satellite_band: int
    power: float


@struct
class Step(Struct):
    """One hop of a shape."""

    number: int
    queue: int
    is_header: bool
    is_last: bool
    needed_fragments: int


@struct
class Ending(Struct):
    tick: int
    device: int


@struct
class Queue(Struct):
    """The hops of one length that are on the air."""

    length_ticks: int
    next_tick: int  # at which the first of them ends
    first: int
    end: int
    endings: Ring[Ending]


@struct
class Medium(Struct):
    grids: int
    channels_per_grid: int
    capture_ratio: float
    first_steps: Array[int]  # of each shape
    finished_count: int
    finished: Array[int]  # the devices whose blocks have ended
    hopping: Array[int]  # those between two hops
    bands: Array[Band]  # all channels of receiver 0, then those of the next
    listeners: Rows[Array[Listener]]  # for each device
    steps: Array[Step]
    queues: Array[Queue]
    bursts: Array[Burst]


def set_up_medium(
    memory: Memory, medium: Medium, fleet: FleetModel, satellites: int, most_listeners: int
) -> None:
    medium.listeners = memory.rows(Array[Listener], fleet.devices, most_listeners, wraps=False)
    medium.grids, medium.channels_per_grid = fleet.grids, fleet.channels_per_grid
    medium.capture_ratio = fleet.capture_ratio
    medium.first_steps = memory.share(
        np.cumsum([0, *(len(each.hop_ticks) for each in fleet.shapes)])
    )
    lengths = sorted({ticks for shape in fleet.shapes for ticks in shape.hop_ticks})
    medium.queues = memory.structs(Queue, len(lengths))
    for queue, ticks in zip(medium.queues, lengths, strict=True):
        queue.length_ticks, queue.next_tick = ticks, NEVER
        queue.endings = memory.ring(Ending, fleet.devices)
    steps = [
        (number, lengths.index(ticks), number < headers, number == len(hops) - 1, needed)
        for hops, headers, needed in fleet.shapes
        for number, ticks in enumerate(hops)
    ]
    medium.steps = memory.scratch(Step, len(steps))
    medium.steps.view()[:] = steps
    medium.bands = memory.array(Band, satellites * fleet.channels)
    medium.finished, medium.hopping = (memory.scratch(int, fleet.devices) for _ in range(2))
    medium.bursts = memory.scratch(Burst, fleet.devices)


@inlined
def address_burst(medium: Medium, device: int, satellite: int) -> None:
    """Say which satellite the device's next block is for, before any other listeners."""
    burst = medium.bursts[device]
    burst.satellite_band, burst.listeners = satellite * medium.grids * medium.channels_per_grid, 0


@inlined
def add_listener(medium: Medium, device: int, satellite: int, power: float) -> None:
    burst = medium.bursts[device]
    listener, burst.listeners = medium.listeners[device][burst.listeners], burst.listeners + 1
    listener.satellite_band = satellite * medium.grids * medium.channels_per_grid
    listener.power = power


@inlined
def pass_untouched(medium: Medium, device: int) -> None:
    """Finish at once a block that has a channel to itself."""
    burst = medium.bursts[device]
    burst.has_header, burst.fragments_wanted = True, 0
    medium.finished[medium.finished_count] = device
    medium.finished_count += 1


@inlined
def start_burst(medium: Medium, device: int, shape: int, tick: int, key: int, power: float) -> None:
    """Put a block on the air. `run_medium` must have reached its tick."""
    burst = medium.bursts[device]
    burst.key, burst.power, burst.step = key, power, medium.first_steps[shape]
    burst.has_header, burst.fragments_wanted = False, medium.steps[burst.step].needed_fragments
    burst.first_band = _pick(key, -1, medium.grids) * medium.channels_per_grid
    _start_hop(medium, device, tick)


@subroutine
def run_medium(medium: Medium, until_tick: int) -> None:
    """Go on to this tick, or to an earlier one at which blocks finish."""
    queue = _earliest(medium)
    while queue.next_tick <= until_tick:
        tick, hopping = queue.next_tick, 0
        while queue.next_tick == tick:  # hops that only touch do not overlap, so ends come first
            device = queue.endings[queue.first].device
            queue.first += 1
            following = queue.endings[queue.first].tick
            queue.next_tick = following if queue.first < queue.end else NEVER
            is_last = _end_hop(medium, device)
            medium.finished[medium.finished_count] = medium.hopping[hopping] = device
            medium.finished_count += is_last
            hopping += not is_last
            queue = _earliest(medium)
        for at in range(hopping):
            joined = _start_hop(medium, medium.hopping[at], tick)
            queue = joined if joined.next_tick < queue.next_tick else queue
        if medium.finished_count > 0:
            return


@inlined
def take_finished(medium: Medium) -> int:
    medium.finished_count -= 1
    return medium.finished[medium.finished_count]


@inlined
def survives(burst: Burst) -> bool:
    return burst.has_header & (burst.fragments_wanted <= 0)


@inlined
def _earliest(medium: Medium) -> Queue:
    best, best_tick, index = 0, medium.queues[0].next_tick, 1
    while index < len(medium.queues):
        lead = medium.queues[index].next_tick - best_tick
        is_earlier = lead >> 63  # by arithmetic, since no processor could predict it
        best, best_tick = best + ((index - best) & is_earlier), best_tick + (lead & is_earlier)
        index += 1
    return medium.queues[best]


@inlined
def _start_hop(medium: Medium, device: int, tick: int) -> Queue:
    burst = medium.bursts[device]
    step = medium.steps[burst.step]
    burst.band = burst.first_band + _pick(burst.key, step.number, medium.channels_per_grid)
    band, queue = medium.bands[burst.satellite_band + burst.band], medium.queues[step.queue]
    burst.ended_before, burst.power_before = band.ended, band.ended_power
    _enter(band, burst.power)
    for at in range(burst.listeners):
        listener = medium.listeners[device][at]
        _enter(medium.bands[listener.satellite_band + burst.band], listener.power)
    ending = queue.endings[queue.end]
    ending.tick, ending.device = tick + queue.length_ticks, device
    queue.next_tick = min(queue.next_tick, ending.tick)
    queue.end += 1
    return queue


@inlined
def _end_hop(medium: Medium, device: int) -> bool:
    """Return whether it was the block's last."""
    burst = medium.bursts[device]
    band, step = medium.bands[burst.satellite_band + burst.band], medium.steps[burst.step]
    others = band.started_power - burst.power_before - burst.power
    # The margin lets a block that is just strong enough through, whatever the rounding.
    is_captured = burst.power * (1 + 1e-9) >= medium.capture_ratio * max(others, 1e-300)
    is_clean = (band.started - burst.ended_before == 1) | is_captured
    burst.has_header |= is_clean & step.is_header
    burst.fragments_wanted -= is_clean & (not step.is_header)
    burst.step += 1
    _leave(band, burst.power)
    for at in range(burst.listeners):
        listener = medium.listeners[device][at]
        _leave(medium.bands[listener.satellite_band + burst.band], listener.power)
    return step.is_last


@inlined
def _enter(band: Band, power: float) -> None:
    band.started += 1
    band.started_power += power


@inlined
def _leave(band: Band, power: float) -> None:
    band.ended += 1
    is_busy = band.ended != band.started  # else begin the totals anew, to keep their precision
    band.ended_power = (band.ended_power + power) * is_busy
    band.started_power *= is_busy


@inlined
def _pick(key: int, position: int, count: int) -> int:
    return int(np.int64(random_word(key, position) >> np.uint64(32))) * count >> 32
