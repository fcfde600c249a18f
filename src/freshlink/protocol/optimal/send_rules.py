"""When `least-age` sends: by the solved policy, or if the expected saving passes a threshold.

The threshold rises with each block and falls with time, so that blocks keep to a target.
Its logarithm moves by (blocks sent - target · slots) / inertia. The inertia grows with the blocks
sent, so that the threshold is found quickly and then holds still. That is too slow for an outage,
in which savings grow without end, so the lead over the target also has a hard limit.
"""

import math

from freshlink.compiled import inlined, place_between
from freshlink.protocol.state import NEVER, SenderState, Steering
from freshlink.streams import random_uniform

_INERTIA_PER_BLOCK, _MOST_INERTIA = 0.125, 2000.0
_FIRST_LEAD_BLOCKS = 8
_NEGLIGIBLE = 1e-3  # as a share of the threshold


@inlined
def catch_up(sender: SenderState, steering: Steering, error: float) -> None:
    """Take in the blocks that were sent or have landed. Doing so again changes nothing."""
    if steering.blocks_counted < sender.blocks_sent:
        slot = sender.blocks[sender.blocks_sent - 1].slot
        # Where a hard target held the block back, count it twice, or the threshold would stay low.
        is_held = slot < _earliest_slot(sender)
        steering.level = level_at(steering, slot) + (1 + is_held) / _inertia(steering)
        steering.level_slot, steering.blocks_counted = slot, sender.blocks_sent
    believed = max(steering.believed_generated, float(sender.heard_generated))
    while steering.blocks_weighed < sender.blocks_landed:
        generated = steering.carried[steering.blocks_weighed]
        if steering.feedback_loss > 0 and generated > believed:  # perhaps only its ACK was lost
            ack_lost = (1 - error) * steering.feedback_loss
            believed += (generated - believed) * ack_lost / (ack_lost + error)
        steering.blocks_weighed += 1
    steering.believed_generated = believed


@inlined
def level_at(steering: Steering, slot: int) -> float:
    earned = steering.target * max(slot - steering.level_slot, 0)
    return max(steering.level - earned / _inertia(steering), steering.lowest_level)


@inlined
def first_free_slot(sender: SenderState, steering: Steering) -> int:
    slot, latest = _earliest_slot(sender), sender.blocks_sent - 1
    if latest >= 0 and steering.carried[latest] > sender.heard_generated:
        slot = max(slot, sender.blocks[latest].slot + steering.retry_gap_slots)
    return slot


@inlined
def _earliest_slot(sender: SenderState) -> int:
    """Return when the hard target allows one more block. Steering seldom leads by as much."""
    steering, blocks_sent = sender.steering, sender.blocks_sent
    if steering.hard_target == 0:
        return 0
    lead = steering.may_lead * (_FIRST_LEAD_BLOCKS + 2 * math.sqrt(blocks_sent))
    if steering.is_crowded:
        lead = random_uniform(sender.key, blocks_sent)
    return math.ceil(min((blocks_sent + 1 - lead) / steering.hard_target, float(NEVER))) - 1


@inlined
def _inertia(steering: Steering) -> float:
    return steering.first_inertia + min(_INERTIA_PER_BLOCK * steering.blocks_counted, _MOST_INERTIA)


@inlined
def saves_enough(sender: SenderState, steering: Steering, error: float, threshold: float) -> bool:
    """Say whether the expected saving passes the threshold, which two things raise.

    An old update saves age for less long, since the next block will come sooner. And feedback that
    is due soon may make the block needless, at little cost in age.
    """
    generated = sender.updates[sender.next_sequence - 1].generated
    age, period = sender.slot - generated, steering.period_slots
    if period != 0:
        cycle = period * math.ceil(threshold / period)  # from one update that is sent to the next
        until_next = float(cycle - min(age, period - 1))
        retry = min(sender.rules.feedback_delay_slots + 1, period) * error / (1.001 - error)
        lasts = until_next + retry
        needed = threshold * (cycle + retry) / lasts
    else:  # as on a perfect link, where this is exact
        aged = float(min(age, int(threshold)))
        lasts = until_next = (1 / steering.load + threshold - aged) / (1.001 - error)
        needed = threshold + steering.load * aged * (threshold - (aged + 1) / 2)
    saving = _expected_saving(sender, steering, error, _NEGLIGIBLE * needed)
    if saving <= needed:
        return False
    unanswered, still_unanswered = error + (1 - error) * steering.feedback_loss, 1.0
    first = sender.blocks_sent - sender.updates[sender.next_sequence - 1].lone_blocks_in_flight
    for number in range(first, sender.blocks_sent):
        wait = sender.blocks[number].slot + sender.rules.feedback_delay_slots + 1 - sender.slot
        still_unanswered *= unanswered
        if period != 0:
            forgone, still_newest = min(wait / lasts, 1.0), 1.0 * (wait < until_next)
        else:
            forgone = -math.expm1(-wait / lasts)
            still_newest = 1 - forgone
        if saving * forgone <= needed * (1 - still_newest * still_unanswered):
            return False
    return True


@inlined
def _expected_saving(
    sender: SenderState, steering: Steering, error: float, negligible: float
) -> float:
    """Return by how much the newest update is likely to be newer than the receiver's."""
    believed, number = steering.believed_generated, sender.blocks_sent - 1
    newer = float(sender.updates[sender.next_sequence - 1].generated)
    saving, all_fail = 0.0, 1.0
    while number >= sender.blocks_landed and all_fail * (newer - believed) > negligible:
        carried = max(float(steering.carried[number]), believed)
        saving += all_fail * (newer - carried)
        newer, all_fail, number = carried, all_fail * error, number - 1
    return saving + all_fail * (newer - believed)


@inlined
def solved_gain(sender: SenderState, steering: Steering) -> tuple[float, bool]:
    """Return what a block gains now, and whether anything has happened in the last Z + 1 slots."""
    delay, table = sender.rules.feedback_delay_slots, steering.table
    first_slot, received = sender.slot - delay, steering.believed_generated
    pattern, sequence = 0, sender.next_sequence - 1
    generated = float(sender.updates[sequence].generated)
    while generated >= first_slot and generated > received:
        place = 2 * (int(generated) - first_slot)
        pattern |= 1 << (place + (place < 2 * delay))
        sequence -= 1
        is_kept = sequence >= max(sender.window_start - 1, 0)
        generated = float(sender.updates[sequence].generated) if is_kept else received
    for number in range(sender.blocks_landed, sender.blocks_sent):
        place = 2 * (sender.blocks[number].slot - first_slot)
        if 0 <= place < 2 * delay:
            pattern |= 1 << place
    generated = max(generated, received)
    if sequence < sender.next_sequence - 1:  # an age beyond the table still widens the next gap
        generated = max(generated, first_slot - 1 - table.ages[len(table.ages) - 1])
    age, age_share = place_between(table.ages, first_slot - 1 - generated)
    gap, gap_share = place_between(table.gaps, generated - received)
    row = 2 << (2 * delay)
    young = (age * len(table.gaps) + gap) * row + pattern
    old, gains = young + len(table.gaps) * row, table.gains
    if_young = gains[young] + gap_share * (gains[young + row] - gains[young])
    if_old = gains[old] + gap_share * (gains[old + row] - gains[old])
    return if_young + age_share * (if_old - if_young), pattern != 0
