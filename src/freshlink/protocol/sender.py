"""The sender's slot: hear feedback, take the arrival, ask the policy, send the block."""

from freshlink.compiled import inlined, invoke, subroutine
from freshlink.protocol import harq, queue
from freshlink.protocol.backlog import add_newest, track_block, untrack_oldest_block
from freshlink.protocol.selection import select_members
from freshlink.protocol.state import CODED, NEVER, NEW, RETRANSMISSION, Block, SenderState


@inlined
def land(sender: SenderState, decoded: bool) -> None:
    """Take the oldest block out of flight."""
    rules, block = sender.rules, sender.blocks[sender.blocks_landed]
    if rules.codes:
        untrack_oldest_block(sender, sender.backlog)
    if rules.batches:
        queue.land_batch(sender, sender.blocks_landed)
    sender.blocks_landed += 1
    due = sender.blocks[sender.blocks_landed].slot + rules.feedback_delay_slots + 1
    sender.feedback_slot = due if sender.blocks_landed < sender.blocks_sent else NEVER
    if rules.stops_and_waits:
        harq.hear_outcome(sender, block, decoded)
    elif rules.carries and not decoded and block.kind == NEW:
        harq.hear_failure(sender, block.newest)
    if rules.keeps_backlog:
        was_counted = (block.kind != CODED) & (block.newest >= sender.window_start)
        sender.updates[block.newest].lone_blocks_in_flight -= was_counted
        if rules.queues and was_counted:
            queue.mark_ready(sender, block.newest)


@inlined
def offer(sender: SenderState, generated: int) -> None:
    """Take an arrival. Unless there is a queue, it replaces an update that is still waiting."""
    sender.has_waiting = True
    sender.waiting_generated = generated
    if sender.rules.queues:
        _enqueue(sender)


@subroutine
def _enqueue(sender: SenderState) -> None:
    _number_unsent(sender)
    queue.join(sender)


@inlined
def ask_policy(sender: SenderState) -> int:
    """Return the scheme's answer for `sender.slot`; nothing is committed yet."""
    return invoke(sender.rules.policy, sender)


@inlined
def hold_back(sender: SenderState) -> None:
    """For a policy that does not answer `NEW`: a waiting update joins Φ, for `COPY` to send."""
    if sender.has_waiting:
        _number_unsent(sender)


@subroutine
def _number_unsent(sender: SenderState) -> None:
    number_waiting_update(sender, sender.rules.rate)


@inlined
def send(sender: SenderState, kind: int, rate: float) -> Block:
    """Put a block of the chosen kind in flight, and return it."""
    block = compose(sender, kind, rate)
    launch(sender, block)
    return block


@inlined
def compose(sender: SenderState, kind: int, rate: float) -> Block:
    rules, block = sender.rules, sender.blocks[sender.blocks_sent]
    if kind == CODED:
        block.slot = sender.slot
        select_members(sender, block)
    elif kind == RETRANSMISSION:
        harq.retransmit(sender, block)
    else:
        if kind == NEW and not rules.queues:
            number_waiting_update(sender, rate)
        sequence = sender.chosen if rules.queues else sender.next_sequence - 1
        update = sender.updates[sequence]
        if rules.keeps_backlog:
            update.copies += 1
            update.lone_blocks_in_flight += 1
        if rules.queues:
            queue.note_block(sender, sequence)
        if rules.batches:
            queue.fill_batch(sender, block)
        if rules.carries and kind == NEW:
            harq.carry(sender, update)
        block.oldest = block.newest = sequence
        if rules.stops_and_waits:
            harq.start_process(sender, block)
    if rules.caps_repairs:
        sender.repairs_left -= kind != NEW
    block.slot, block.kind = sender.slot, kind
    return block


@inlined
def launch(sender: SenderState, block: Block) -> None:
    if sender.rules.codes:
        track_block(sender, sender.backlog, block, sender.blocks_sent)
    sender.blocks_sent += 1
    due = block.slot + sender.rules.feedback_delay_slots + 1
    sender.feedback_slot = due if due < sender.feedback_slot else sender.feedback_slot


@inlined
def number_waiting_update(sender: SenderState, rate: float) -> None:
    """Move the waiting update into the window, as yet unsent."""
    sequence, sender.has_waiting = sender.next_sequence, False
    if sender.rules.caps_repairs:
        # An update that got no block, as between passes, hands its repairs on.
        handed_on = sender.repairs_left * (sender.updates[sequence - 1].copies == 0)
        sender.repairs_left = min(handed_on + sender.rules.max_repairs, NEVER >> 1)
    update = sender.updates[sequence]
    update.generated, update.round = sender.waiting_generated, 1
    update.block_rate = update.payload_rate = rate
    sender.next_sequence = sequence + 1
    sender.window_start += sequence >= sender.rules.window
    if sender.rules.keeps_backlog:
        update.copies = update.lone_blocks_in_flight = 0
        add_newest(sender, sender.backlog)


@subroutine
def adapt(sender: SenderState, failed_share: float) -> None:
    """Update the estimate of the error rate, and move to the nearest setting."""
    sender.outcomes_heard += 1
    gain = sender.rules.estimate_gain
    gain = gain if gain * sender.outcomes_heard > 1 else 1 / sender.outcomes_heard  # a plain mean
    estimate = sender.error_estimate + gain * (failed_share - sender.error_estimate)
    sender.error_estimate = estimate
    while estimate > sender.settings[sender.setting].upper_error:
        sender.setting += 1
    while sender.setting > 0 and estimate <= sender.settings[sender.setting - 1].upper_error:
        sender.setting -= 1
