"""The event loop of one stream that every station receives.

The sender keeps Φ for each station, and their union. A block counts as failed if any station
failed it, and a coded packet is sent if some station is likely enough to need one.
"""

from collections.abc import Sequence

from freshlink.compiled import Array, Memory, Ring, inlined, kernel, with_fixed_types
from freshlink.link.block_outcome import draw
from freshlink.protocol import backlog
from freshlink.protocol.receiver import RECOVERED
from freshlink.protocol.sender import adapt, ask_policy, land, send
from freshlink.protocol.state import NEW, Backlog, SenderState, allocate_backlog
from freshlink.simulation.destination import Destination, hear_feedback, note_feedback, transmit
from freshlink.simulation.source import Source, decide


def add_audience(memory: Memory, sender: SenderState, block_errors: Sequence[float]) -> Ring[int]:
    """Return a ring for how many stations have not been heard to hold each update."""
    sender.rules.broadcasts = True
    sender.audience = memory.structs(Backlog, len(block_errors))
    for own, block_error in zip(sender.audience, block_errors, strict=True):
        own.block_error = block_error
        allocate_backlog(memory, sender.rules, own)
    return memory.ring(int, sender.rules.window)


@with_fixed_types
@kernel
def run_broadcast(
    lacking: Ring[int],
    sources: Array[Source],
    destinations: Array[Destination],
    end_slot: int,
    most_events: int,
) -> int:
    source, sender = sources[0], sources[0].sender
    for station in range(len(destinations)):
        destinations[station].logged = 0
    while source.slot < end_slot and most_events > 0:
        while sender.feedback_slot <= source.slot:
            _hear_everyone(sender, destinations, lacking)
        kind = decide(source, ask_policy)
        if kind > 0:
            _send_to_everyone(sender, destinations, lacking, kind)
        most_events -= 1
    return min(source.slot, end_slot)


@inlined
def _send_to_everyone(
    sender: SenderState, destinations: Array[Destination], lacking: Ring[int], kind: int
) -> None:
    block = send(sender, kind, sender.rules.rate)
    if kind == NEW:
        lacking[block.newest] = len(destinations)
    for station in range(len(destinations)):
        if kind == NEW and sender.rules.keeps_backlog:
            backlog.add_newest(sender, sender.audience[station])
        if sender.rules.codes:
            backlog.track_block(sender, sender.audience[station], block, sender.blocks_sent - 1)
        destination = destinations[station]
        decoded = transmit(sender, destination, block, kind, draw(destination.channel, sender.slot))
        note_feedback(sender, destination, decoded)


@inlined
def _hear_everyone(
    sender: SenderState, destinations: Array[Destination], lacking: Ring[int]
) -> None:
    number, failures = sender.blocks_landed, 0
    for station in range(len(destinations)):
        failures += not destinations[station].feedback[number].decoded
        if sender.rules.codes:
            backlog.untrack_oldest_block(sender, sender.audience[station])
    land(sender, failures == 0)
    for station in range(len(destinations)):
        destination = destinations[station]
        for position in range(destination.news_heard, destination.feedback[number].news_count):
            news = destination.receiver.news[position]
            if news & 1 == RECOVERED and news >> 1 >= sender.window_start:
                lacking[news >> 1] -= 1
                if lacking[news >> 1] == 0:
                    backlog.hear_news(sender, sender.backlog, news)
        hear_feedback(sender, sender.audience[station], destination, destination.feedback[number])
    if sender.rules.adapts:
        adapt(sender, failures / len(destinations))
