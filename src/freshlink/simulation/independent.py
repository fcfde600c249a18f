"""The event loop of links that do not depend on one another: one, a beam each, or a turn each."""

from collections.abc import Callable
from functools import cache

from freshlink.compiled import Array, Constants, inlined, kernel, with_fixed_types
from freshlink.link.block_outcome import LOST, draw
from freshlink.protocol.scheme import Policy
from freshlink.protocol.sender import ask_policy, compose, launch, offer
from freshlink.protocol.state import NEW, Block, SenderState
from freshlink.simulation.destination import Destination, hear, note_feedback, transmit
from freshlink.simulation.source import Source, decide, may_send, pace
from freshlink.simulation.traffic import start_arrivals
from freshlink.streams import subkey

Loop = Callable[[Array[Source], Array[Destination], int, int], int]
"""Runs towards an end slot for at most so many events, and returns the slot that it reached."""
_RISES, _PASSES, _BEACONS, GROUND_DELAYS = range(-9, -5)  # their streams


@cache
def link_loop(constants: Constants, policy: Policy = ask_policy) -> Loop:
    """Return the loop for links with these constants, and for one policy or for any."""

    def run_links(
        sources: Array[Source], destinations: Array[Destination], end_slot: int, events: int
    ) -> int:
        reached = end_slot
        for station in range(len(sources)):
            source, destination = sources[station], destinations[station]
            reached = min(reached, _run_link(source, destination, end_slot, events, policy))
        return reached

    return with_fixed_types(kernel(run_links, constants, variant_of=policy))


@inlined
def start_feedback(destination: Destination, key: int, station: int) -> None:
    destination.feedback_key = subkey(subkey(key, -2), station)


@inlined
def start_source(source: Source, key: int, station: int) -> None:
    source.sender.key = subkey(key, 2 * station)
    start_arrivals(source.arrivals, subkey(key, 2 * station + 1))
    source.sky.key = subkey(subkey(key, _RISES), station)
    source.beacons.pass_key = subkey(key, _PASSES)
    source.beacons.key = subkey(subkey(key, _BEACONS), station)


@inlined
def _run_link(
    source: Source, destination: Destination, end_slot: int, events: int, policy: Policy
) -> int:
    destination.logged = 0
    while source.slot < end_slot and events > 0 and may_send(source, destination, end_slot):
        hear(source.sender, destination, source.slot)
        kind = decide(source, policy)
        if kind > 0:
            send_over(source, destination, kind)
        events -= 1
    return source.slot


@inlined
def send_over(source: Source, destination: Destination, kind: int) -> None:
    sender = source.sender
    supported = draw(destination.channel, sender.slot)
    block = begin_block(source, destination, kind)
    if source.may_have_to_wait and source.is_unheard:
        supported, destination.channel.sinr = LOST, 0.0
    end_block(sender, destination, block, kind, supported)


@inlined
def begin_block(source: Source, destination: Destination, kind: int) -> Block:
    sender = source.sender
    if sender.rules.is_on_demand and kind == NEW and not sender.has_waiting:
        offer(sender, sender.slot)
        source.arrivals.generated += 1
    block = compose(sender, kind, destination.channel.rate)
    if source.is_paced:
        destination.tally.extra_airtime_slots += pace(source, block, kind) - 1
    if not sender.rules.is_passive:
        launch(sender, block)
    return block


@inlined
def end_block(
    sender: SenderState, destination: Destination, block: Block, kind: int, supported: float
) -> None:
    """Let the block that was just begun arrive. The sender must have done nothing since."""
    decoded = transmit(sender, destination, block, kind, supported)
    if sender.rules.is_passive:
        if decoded:  # its feedback would change nothing
            return
        launch(sender, block)
    note_feedback(sender, destination, decoded)
