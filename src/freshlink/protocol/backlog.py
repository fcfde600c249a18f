"""Φ, and the two counts that the send rule needs: its pivots and its blocks in flight.

An uncoded block counts for as long as its update is a member. A coded one watches the newest member
that it involves, and looks for another only when that leaves. So the count costs next to nothing,
however long the delay is.
"""

from freshlink.compiled import highest_bit, inlined, subroutine
from freshlink.protocol.bits import bit, has_bit, word_between
from freshlink.protocol.receiver import RECOVERED
from freshlink.protocol.state import CODED, Backlog, Block, SenderState


@inlined
def contains(sender: SenderState, backlog: Backlog, sequence: int) -> bool:
    return (sequence >= sender.window_start) & has_bit(backlog.bits, sequence)


@inlined
def add_newest(sender: SenderState, backlog: Backlog) -> None:
    """Take in the update that was just numbered, and give up the one that it pushes out."""
    sequence, expired = sender.next_sequence - 1, sender.window_start - 1
    if expired >= 0 and has_bit(backlog.bits, expired):
        remove(sender, backlog, expired)
    backlog.bits[sequence >> 6] |= bit(sequence)
    backlog.size += 1


@inlined
def hear_news(sender: SenderState, backlog: Backlog, news: int) -> None:
    """Take one piece of a receiver's news: 2·sequence, plus `RECOVERED` or `PIVOT`."""
    if not contains(sender, backlog, news >> 1):
        return
    if news & 1 == RECOVERED:
        remove(sender, backlog, news >> 1)
        if sender.rules.defers:
            generated = sender.updates[news >> 1].generated
            sender.heard_generated = max(sender.heard_generated, generated)
    else:
        member = backlog.members[news >> 1]
        backlog.pivots += 1 - member.is_pivot
        member.is_pivot = 1


@inlined
def track_block(sender: SenderState, backlog: Backlog, block: Block, number: int) -> None:
    """Count a block as in flight, if it involves a member."""
    if block.kind == CODED:
        _watch(sender, backlog, number)
    else:
        backlog.blocks_in_flight += contains(sender, backlog, block.newest)


@inlined
def untrack_oldest_block(sender: SenderState, backlog: Backlog) -> None:
    """Stop counting the block that is about to land."""
    block, watched = sender.blocks[sender.blocks_landed], backlog.watched[sender.blocks_landed]
    is_watching, is_lone = watched != 0, block.kind != CODED
    backlog.members[watched - 1].watchers -= is_watching
    backlog.blocks_in_flight -= is_watching | (is_lone & contains(sender, backlog, block.newest))
    backlog.watched[sender.blocks_landed] = 0


@inlined
def narrow_latest_block(sender: SenderState, oldest: int, newest: int) -> None:
    """Cut the coded block that was just sent down to its members within these bounds."""
    backlog, number = sender.backlog, sender.blocks_sent - 1
    backlog.members[backlog.watched[number] - 1].watchers -= 1
    backlog.blocks_in_flight -= 1
    sender.blocks[number].oldest, sender.blocks[number].newest = oldest, newest
    _watch(sender, backlog, number)


@inlined
def _watch(sender: SenderState, backlog: Backlog, number: int) -> None:
    watched = sender.blocks[number].newest
    if not contains(sender, backlog, watched):
        watched = _newest_member_left(sender, backlog, number)
    backlog.watched[number] = watched + 1
    backlog.members[watched].watchers += watched >= 0
    backlog.blocks_in_flight += watched >= 0


@inlined
def remove(sender: SenderState, backlog: Backlog, sequence: int) -> None:
    member = backlog.members[sequence]
    backlog.bits[sequence >> 6] &= ~bit(sequence)
    backlog.size -= 1
    backlog.pivots -= member.is_pivot
    backlog.blocks_in_flight -= sender.updates[sequence].lone_blocks_in_flight
    member.is_pivot = 0
    if member.watchers != 0:
        _move_watchers(sender, backlog, sequence)


@subroutine
def _move_watchers(sender: SenderState, backlog: Backlog, sequence: int) -> None:
    member = backlog.members[sequence]
    backlog.blocks_in_flight -= member.watchers
    number = sender.blocks_landed
    while member.watchers != 0:
        if backlog.watched[number] == sequence + 1:
            member.watchers -= 1
            _watch(sender, backlog, number)
        number += 1


@subroutine
def _newest_member_left(sender: SenderState, backlog: Backlog, number: int) -> int:
    block = sender.blocks[number]
    oldest, index = max(block.oldest, sender.window_start), block.newest >> 6
    while index >= oldest >> 6:
        left = word_between(sender.members[number], index, oldest, block.newest)
        left &= backlog.bits[index]
        if left:
            return (index << 6) + highest_bit(left)
        index -= 1
    return -1
