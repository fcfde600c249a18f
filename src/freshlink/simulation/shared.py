"""The event loop of stations on one channel, of which the one with the oldest data sends."""

import math

from freshlink.compiled import (
    Array,
    Memory,
    Ring,
    Rows,
    Struct,
    inlined,
    kernel,
    struct,
    subroutine,
    with_fixed_types,
)
from freshlink.protocol.sender import ask_policy
from freshlink.protocol.state import NEVER, Rules, SenderState, block_ring_size
from freshlink.simulation.destination import Destination, hear
from freshlink.simulation.independent import send_over
from freshlink.simulation.source import Source, decide, take_due_arrival


@struct
class Scheduler(Struct):
    sleeping: Array[int]
    """A binary heap of stations, by the slot in which they wake."""
    sleeping_count: int
    awake: Array[int]
    awake_count: int
    freshest: Rows[Ring[float]]
    """For each station's blocks, the newest generation time that it has reported by then."""
    received: Array[float]
    """Each station's newest generation time, reported or not."""


def new_scheduler(memory: Memory, rules: Rules, stations: int) -> Scheduler:
    scheduler = memory.structs(Scheduler, 1)[0]
    scheduler.sleeping, scheduler.awake = memory.array(int, stations), memory.array(int, stations)
    scheduler.freshest = memory.rows(Ring[float], stations, block_ring_size(rules), wraps=False)
    scheduler.received = memory.array(float, stations)
    return scheduler


@with_fixed_types
@kernel
def run_oldest_first(
    scheduler: Scheduler,
    sources: Array[Source],
    destinations: Array[Destination],
    end_slot: int,
    most_events: int,
) -> int:
    scheduler.sleeping_count = scheduler.awake_count = 0
    for station in range(len(sources)):
        destinations[station].logged = 0
        _put_to_sleep(scheduler, sources, station)
    slot = _next_waking(scheduler, sources)
    while slot < end_slot and most_events > 0:
        while _next_waking(scheduler, sources) == slot:
            _wake_first(scheduler, sources)
        station, kind = _oldest_with_a_block(scheduler, sources, destinations, slot)
        if station >= 0:
            destination = destinations[station]
            first_row = destination.logged
            send_over(sources[station], destination, kind)
            _note_freshness(scheduler, station, sources[station].sender, destination, first_row)
        slot = slot + 1 if scheduler.awake_count > 0 else _next_waking(scheduler, sources)
        most_events -= 1
    return min(slot, end_slot)


@inlined
def _oldest_with_a_block(
    scheduler: Scheduler, sources: Array[Source], destinations: Array[Destination], slot: int
) -> tuple[int, int]:
    """Ask only stations that could win. Ties go to the one whose turn in a rotation is nearest."""
    best, best_kind, best_freshness, best_wait = -1, 0, math.inf, 0
    turn, index = slot % len(sources), 0
    while index < scheduler.awake_count:
        station = scheduler.awake[index]
        source, wait = sources[station], station - turn + len(sources) * (station < turn)
        hear(source.sender, destinations[station], slot)
        take_due_arrival(source)
        freshness = _expected_freshness(source.sender, scheduler.freshest[station])
        index += 1
        if freshness > best_freshness or (freshness == best_freshness and wait > best_wait):
            source.slot = slot + 1
            continue
        kind = decide(source, ask_policy)
        if kind > 0:
            best, best_kind, best_freshness, best_wait = station, kind, freshness, wait
        else:
            scheduler.awake_count, index = scheduler.awake_count - 1, index - 1
            scheduler.awake[index] = scheduler.awake[scheduler.awake_count]
            _put_to_sleep(scheduler, sources, station)
    return best, best_kind


@inlined
def _expected_freshness(sender: SenderState, freshest: Ring[float]) -> float:
    """Return the generation time of the station's newest update, if blocks in flight decode.

    Without that optimism, one station would keep the channel for a whole round trip.
    """
    if sender.blocks_landed < sender.blocks_sent:
        return float(sender.updates[sender.next_sequence - 1].generated)
    return freshest[sender.blocks_landed - 1] if sender.blocks_landed > 0 else 0.0


@inlined
def _note_freshness(
    scheduler: Scheduler,
    station: int,
    sender: SenderState,
    destination: Destination,
    first_row: int,
) -> None:
    freshest, newest = scheduler.freshest[station], scheduler.received[station]
    for row in range(first_row, destination.logged):
        newest = max(newest, destination.generated[row])
    scheduler.received[station] = newest
    if not destination.feedback[sender.blocks_sent - 1].decoded:
        newest = freshest[sender.blocks_sent - 2] if sender.blocks_sent > 1 else 0.0
    freshest[sender.blocks_sent - 1] = newest


@inlined
def _next_waking(scheduler: Scheduler, sources: Array[Source]) -> int:
    return sources[scheduler.sleeping[0]].slot if scheduler.sleeping_count > 0 else NEVER


@subroutine
def _put_to_sleep(scheduler: Scheduler, sources: Array[Source], station: int) -> None:
    heap, place = scheduler.sleeping, scheduler.sleeping_count
    scheduler.sleeping_count += 1
    while place > 0 and sources[heap[(place - 1) >> 1]].slot > sources[station].slot:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = station


@subroutine
def _wake_first(scheduler: Scheduler, sources: Array[Source]) -> None:
    heap = scheduler.sleeping
    scheduler.awake[scheduler.awake_count] = heap[0]
    scheduler.awake_count += 1
    scheduler.sleeping_count = count = scheduler.sleeping_count - 1
    last, place = heap[count], 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and sources[heap[child + 1]].slot < sources[heap[child]].slot
        if sources[heap[child]].slot >= sources[last].slot:
            break
        heap[place], place = heap[child], child
    heap[place] = last
