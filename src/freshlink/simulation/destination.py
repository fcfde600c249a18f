"""A sender joined to one receiver: decoding, backtracking, and feedback that arrives late."""

from freshlink.channel.decoders import RETRY_TOLERANCE
from freshlink.compiled import (
    Array,
    Byte,
    Fixed,
    Memory,
    Ring,
    Rows,
    Struct,
    inlined,
    struct,
    subroutine,
)
from freshlink.link.block_outcome import LOST, Channel
from freshlink.protocol.backlog import hear_news
from freshlink.protocol.bits import lowest_bit, word_between
from freshlink.protocol.harq import carried_in_window, hear_correction
from freshlink.protocol.receiver import (
    RECOVERED,
    ReceiverState,
    allocate_receiver,
    is_known,
    receive_coded,
    receive_update,
    slide_window,
)
from freshlink.protocol.selection import repair_rate
from freshlink.protocol.sender import adapt, land
from freshlink.protocol.state import (
    CODED,
    COPY,
    NEW,
    Backlog,
    Block,
    Rules,
    SenderState,
    block_ring_size,
)
from freshlink.simulation.combining import Rounds, combine
from freshlink.streams import random_uniform

# How an update came to be recovered. A lone packet is a coded one that holds nothing else.
DIRECTLY, BY_BACKTRACKING, BY_CODED_PACKET, BY_LONE_PACKET, BY_COMBINING = range(5)


@struct
class Tally(Struct):
    blocks_sent: int
    blocks_decoded: int
    payload_rate: float  # summed over the updates recovered
    undetected_errors: int
    extra_airtime_slots: float  # what coded packets take beyond their slots
    extra_decoded: int  # the updates in decoded batches, beyond one a block
    billed_blocks: float  # under batches, the bill in full blocks
    wake_ups: int
    awake_slots: float  # in silences too short for a wake-up, and beyond the listening


@struct
class Feedback(Struct):
    """What the feedback on a block in flight will say."""

    news_count: int
    decoded: bool


@struct
class Destination(Struct):
    tally: Tally
    logged: int
    news_logged: int
    news_heard: int
    is_incremental: bool
    traces_blocks: Fixed[bool]  # to say which blocks an update recovered by coding rests on
    traced_updates: int
    counts_wake_ups: Fixed[bool]
    wake_after_slots: float
    listen_slots: float
    silent_since: int  # the end of the latest block, or 0 before the first
    feedback_loss: float
    feedback_key: int
    lacks_downlink: bool  # for the ACK of the latest block
    heard_slot: int  # the end of the latest block whose feedback got through
    # The deliveries since `logged` was last 0, in slots and without the propagation delay.
    received: Array[float]
    generated: Array[float]
    causes: Array[Byte]
    earliest_slots: Array[int]  # of the blocks behind a delivery by coded packets, if traced
    linked_slots: Ring[int]
    """By sequence number, the earliest slot of any block that coded packets link the update to."""
    feedback: Ring[Feedback]
    stored_rates: Ring[float]
    """By sequence number, the supported rate of a failed block that is kept for a retry."""
    batch_prices: Array[float]
    """Those of a block with one update, with two, and so on, over that of a full one."""
    rounds: Array[Rounds]
    part_sums: Rows[Array[float]]
    """For each process, the SINR that Chase combining has gathered on each sub-packet."""
    receiver: ReceiverState
    channel: Channel


def allocate_destination(
    memory: Memory, destination: Destination, rules: Rules, payload_bytes: int
) -> None:
    destination.feedback = memory.ring(Feedback, block_ring_size(rules))
    destination.stored_rates = memory.ring(float, rules.window)
    if destination.traces_blocks and rules.codes:
        destination.linked_slots = memory.ring(int, rules.window)
    destination.rounds = memory.array(Rounds, rules.processes if rules.stops_and_waits else 0)
    if rules.keeps_backlog or payload_bytes:
        # An update makes news twice at most: as a pivot, and when it is recovered. If feedback gets
        # lost, the news of the window may be mixed with that of the window before.
        windows = 2 if rules.loses_feedback else 1
        allocate_receiver(
            memory,
            destination.receiver,
            rules.window,
            codes=rules.codes,
            news_size=2 * windows * (rules.window + rules.feedback_delay_slots + rules.burst + 1),
            payload_bytes=payload_bytes,
        )


@inlined
def hear(sender: SenderState, destination: Destination, slot: int) -> None:
    """Let the sender hear the receiver's state as it was after slot `slot - Z - 1`."""
    while sender.feedback_slot <= slot:
        feedback, rules = destination.feedback[sender.blocks_landed], sender.rules
        land(sender, feedback.decoded)
        if rules.acknowledges_blocks:
            if rules.keeps_backlog and feedback.decoded:
                _hear_of_block(sender, sender.blocks_landed - 1)
        elif rules.keeps_backlog:
            hear_feedback(sender, sender.backlog, destination, feedback)
        elif rules.loses_feedback and rules.stops_and_waits:
            _correct_processes(sender, destination, feedback)
        if sender.rules.adapts:
            adapt(sender, 0.0 if feedback.decoded else 1.0)


@subroutine
def _hear_of_block(sender: SenderState, number: int) -> None:
    block = sender.blocks[number]
    for place in range(block.size if sender.rules.batches else 1):
        sequence = sender.batches[number][place] if place > 0 else block.newest
        hear_news(sender, sender.backlog, 2 * sequence + RECOVERED)


@subroutine
def _correct_processes(sender: SenderState, destination: Destination, feedback: Feedback) -> None:
    """Free the processes that seem to have failed, but that some feedback shows to be done."""
    if feedback.decoded:
        destination.heard_slot = sender.blocks[sender.blocks_landed - 1].slot + 1
    for index in range(sender.failed_count - 1, -1, -1):
        rounds = destination.rounds[sender.failed[index]]
        if rounds.recovered and rounds.recovered_slot < destination.heard_slot:
            hear_correction(sender, index)


@inlined
def hear_feedback(
    sender: SenderState, backlog: Backlog, destination: Destination, feedback: Feedback
) -> None:
    while destination.news_heard < feedback.news_count:
        hear_news(sender, backlog, destination.receiver.news[destination.news_heard])
        destination.news_heard += 1


@inlined
def transmit(
    sender: SenderState, destination: Destination, block: Block, kind: int, supported: float
) -> bool:
    """Pass a block through the slot that the channel has drawn, and say whether it decoded."""
    channel, rules, sequence = destination.channel, sender.rules, block.newest
    is_repair = rules.varies_rate and kind != NEW
    decoded = (repair_rate(sender, block) if is_repair else channel.rate) <= supported
    if rules.stops_and_waits:
        rounds = destination.rounds[block.process]
        if rules.loses_feedback and kind != NEW and rounds.recovered:
            # Only its feedback was lost. The rounds so far decode it, if this one arrives at all.
            decoded = channel.sinr > 0 if channel.is_direct else decoded
        else:
            decoded = combine(
                rounds,
                destination.part_sums[block.process],
                channel,
                kind == NEW,
                destination.is_incremental,
                decoded,
            )
        if decoded:
            accept_round(sender, destination, block)
    elif rules.batches:
        _accept_batch(sender, destination, block, decoded)
    elif kind == COPY and is_known(destination.receiver, sequence):
        destination.tally.blocks_decoded += decoded
    else:
        can_be_carried = rules.carries and kind == NEW
        if can_be_carried and rules.raises_rate:
            decoded = sender.updates[sequence].block_rate <= supported
        if can_be_carried and not decoded:
            sender.updates[sequence].safe_rate = channel.safe_rate
            destination.stored_rates[sequence] = supported
        elif can_be_carried and (rules.broadcasts or rules.loses_feedback):
            # It may be carried all the same: for another station, or since its feedback is lost.
            destination.stored_rates[sequence] = LOST
        while decoded and sequence >= 0:
            accept(sender, destination, block, sequence)
            sequence = _backtrack(sender, destination, sequence) if can_be_carried else -1
    count_block(destination, block.slot)
    return decoded


@inlined
def count_block(destination: Destination, slot: int) -> None:
    tally = destination.tally
    tally.blocks_sent += 1
    if destination.counts_wake_ups:
        silent_slots = slot - destination.silent_since
        if silent_slots > destination.wake_after_slots or destination.silent_since == 0:
            tally.wake_ups += 1
        else:
            tally.awake_slots += max(silent_slots - destination.listen_slots, 0.0)
        destination.silent_since = slot + 1


@inlined
def note_feedback(sender: SenderState, destination: Destination, decoded: bool) -> None:
    """Note what the feedback on the latest block in flight will say."""
    feedback = destination.feedback[sender.blocks_sent - 1]
    feedback.decoded, feedback.news_count = decoded, destination.receiver.news_count
    if sender.rules.loses_feedback:
        slot = sender.blocks[sender.blocks_sent - 1].slot
        if (
            not decoded
            or destination.lacks_downlink
            or random_uniform(destination.feedback_key, slot) < destination.feedback_loss
        ):
            feedback.decoded, feedback.news_count = False, 0
        # What the ring has overwritten concerns updates that have left the window.
        oldest_kept = destination.receiver.news_count - len(destination.receiver.news)
        destination.news_heard = max(destination.news_heard, oldest_kept)


@inlined
def accept(sender: SenderState, destination: Destination, block: Block, sequence: int) -> None:
    """Take a block that decoded: `block` itself, or that of an update that backtracking reached."""
    receiver = destination.receiver
    destination.tally.blocks_decoded += 1
    cause = DIRECTLY if sequence == block.newest else BY_BACKTRACKING
    if not sender.rules.keeps_backlog:  # each update has one block, so nothing need be remembered
        update = sender.updates[sequence]
        _log(destination, block, update.generated, update.payload_rate, cause)
        return
    slide_window(receiver, sender.window_start)
    if block.kind == CODED:
        receive_coded(receiver, block, sender.members[sender.blocks_sent - 1])
        sequence, cause = -1, BY_LONE_PACKET
        if destination.traces_blocks:
            sequence = _link_members(sender, destination, block)
    else:
        receive_update(receiver, sequence)
    while destination.news_logged < receiver.news_count:
        news = receiver.news[destination.news_logged]
        destination.news_logged += 1
        if news & 1 == RECOVERED:
            update = sender.updates[news >> 1]
            its_cause = cause if news >> 1 == sequence else BY_CODED_PACKET
            if destination.traces_blocks and its_cause == BY_CODED_PACKET:
                destination.earliest_slots[destination.logged] = destination.linked_slots[news >> 1]
            _log(destination, block, update.generated, update.payload_rate, its_cause)


@subroutine
def _accept_batch(
    sender: SenderState, destination: Destination, block: Block, decoded: bool
) -> None:
    receiver, tally = destination.receiver, destination.tally
    if not decoded:
        return
    tally.blocks_decoded += 1
    tally.extra_decoded += block.size - 1
    tally.billed_blocks += destination.batch_prices[block.size - 1]
    slide_window(receiver, sender.window_start)
    for place in range(block.size):
        sequence = sender.batches[sender.blocks_sent - 1][place]
        if not is_known(receiver, sequence):
            receive_update(receiver, sequence)
            update = sender.updates[sequence]
            rate = update.payload_rate / sender.rules.max_batch
            _log(destination, block, update.generated, rate, DIRECTLY)


@subroutine
def _link_members(sender: SenderState, destination: Destination, block: Block) -> int:
    """Link the latest coded packet's members. Return its one member, or -1 if it has more.

    All updates from its oldest member on count as linked, which errs on the side of waiting.
    """
    linked, members = destination.linked_slots, sender.members[sender.blocks_sent - 1]
    for sequence in range(
        max(destination.traced_updates, sender.window_start), sender.next_sequence
    ):
        linked[sequence] = sender.updates[sequence].generated
    destination.traced_updates, index = sender.next_sequence, block.oldest >> 6
    while not word_between(members, index, block.oldest, block.newest):
        index += 1
    oldest = (index << 6) + lowest_bit(word_between(members, index, block.oldest, block.newest))
    if oldest == block.newest:
        return oldest
    sequence = sender.next_sequence - 1
    while linked[sequence] > linked[oldest]:
        linked[sequence] = linked[oldest]
        sequence -= 1
    return -1


@inlined
def accept_round(sender: SenderState, destination: Destination, block: Block) -> None:
    """Take a HARQ round that decoded. In broadcast, an earlier round may have done so too."""
    rounds = destination.rounds[block.process]
    destination.tally.blocks_decoded += 1
    if not rounds.recovered:
        rounds.recovered, rounds.recovered_slot = True, block.slot
        cause = DIRECTLY if block.kind == NEW else BY_COMBINING
        _log(
            destination,
            block,
            sender.processes[block.process].generated,
            rounds.rate,
            cause,
        )


@inlined
def _backtrack(sender: SenderState, destination: Destination, sequence: int) -> int:
    """Return the update whose block decodes now that part of it is known, or -1."""
    carried = carried_in_window(sender, sequence)
    if carried < 0:
        return -1
    update = sender.updates[carried]
    unknown_rate = update.block_rate - update.known_rate - RETRY_TOLERANCE
    return carried if unknown_rate <= destination.stored_rates[carried] else -1


@inlined
def _log(
    destination: Destination, block: Block, generated: int, payload_rate: float, cause: int
) -> None:
    row = destination.logged
    destination.received[row], destination.generated[row], destination.causes[row] = (
        block.slot + 1,
        generated,
        cause,
    )
    destination.logged = row + 1
    destination.tally.payload_rate += payload_rate
