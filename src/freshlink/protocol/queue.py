"""A queue of updates, as firmware keeps one: Φ, less the updates that have had their blocks."""

from freshlink.compiled import highest_bit, inlined, subroutine
from freshlink.protocol.backlog import contains, remove
from freshlink.protocol.bits import bit, lowest_bit
from freshlink.protocol.state import COPY, NEW, UNTIL_NEWS, UNTIL_UPDATE, Block, SenderState


@inlined
def join(sender: SenderState) -> None:
    """Queue the update that was just numbered, and drop the oldest if there are too many."""
    mark_ready(sender, sender.next_sequence - 1)
    if sender.backlog.size == 1:
        sender.queue_busy_slot = sender.waiting_generated
    if sender.backlog.size >= sender.rules.capacity:
        sender.queue_full_slot = min(sender.queue_full_slot, sender.waiting_generated)
    if sender.backlog.size > sender.rules.capacity:
        remove(sender, sender.backlog, _front(sender))


@inlined
def mark_ready(sender: SenderState, sequence: int) -> None:
    sender.ready[sequence >> 6] |= bit(sequence)


@inlined
def note_block(sender: SenderState, sequence: int) -> None:
    """Hold an update back while its block is in flight. After its last block, it leaves."""
    sender.ready[sequence >> 6] &= ~bit(sequence)
    if sender.updates[sequence].copies >= sender.settings[sender.setting].max_copies:
        remove(sender, sender.backlog, sequence)


@subroutine
def serve(sender: SenderState, newest_first: bool) -> int:
    """Choose the oldest or newest update with no block in flight, and answer as a policy does."""
    if sender.backlog.size == 0:
        return UNTIL_UPDATE
    sender.serves_newest = newest_first
    if sender.rules.batches and not _has_ready(sender, sender.rules.min_batch):
        return UNTIL_NEWS
    return _choose(sender, newest_first)


@subroutine
def fill_batch(sender: SenderState, block: Block) -> None:
    """Add the next updates in the queue's order to the one that was chosen."""
    batch, block.size = sender.batches[sender.blocks_sent], 1
    batch[0] = sender.chosen
    while block.size < sender.largest_batch and sender.backlog.size > 0:
        if _choose(sender, sender.serves_newest) == UNTIL_NEWS:
            break
        update = sender.updates[sender.chosen]
        update.copies += 1
        update.lone_blocks_in_flight += 1
        note_block(sender, sender.chosen)
        batch[block.size] = sender.chosen
        block.size += 1


@subroutine
def land_batch(sender: SenderState, number: int) -> None:
    """Free the updates of a batch, besides its first."""
    for place in range(1, sender.blocks[number].size):
        sequence = sender.batches[number][place]
        if sequence >= sender.window_start:
            sender.updates[sequence].lone_blocks_in_flight -= 1
            mark_ready(sender, sequence)


@inlined
def _has_ready(sender: SenderState, count: int) -> bool:
    index = _front(sender) >> 6
    while count > 0 and index <= (sender.next_sequence - 1) >> 6:
        word, index = sender.ready[index] & sender.backlog.bits[index], index + 1
        while word and count > 0:
            word, count = word ^ bit(lowest_bit(word)), count - 1
    return count == 0


@inlined
def _choose(sender: SenderState, newest_first: bool) -> int:
    first, last = _front(sender) >> 6, (sender.next_sequence - 1) >> 6
    for step in range(last - first + 1):
        index = last - step if newest_first else first + step
        word = sender.ready[index] & sender.backlog.bits[index]
        if word:
            sender.chosen = (index << 6) + (highest_bit(word) if newest_first else lowest_bit(word))
            return COPY if sender.updates[sender.chosen].copies > 0 else NEW
    return UNTIL_NEWS


@inlined
def _front(sender: SenderState) -> int:
    """Return the oldest update of a queue that is not empty."""
    while not contains(sender, sender.backlog, sender.queue_front):
        sender.queue_front += 1
    return sender.queue_front
