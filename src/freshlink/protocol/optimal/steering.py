"""A threshold that rises with each block and falls with time, so that blocks keep to a target.

Its logarithm moves by (blocks sent - target · slots) / inertia. The inertia grows with the blocks
sent, so that the threshold is found quickly and then holds still. That is too slow for an outage,
in which savings grow without end, so the lead over the target also has a hard limit.
"""

import math

from freshlink.compiled import inlined
from freshlink.protocol.state import NEVER, SenderState, Steering
from freshlink.streams import random_uniform

_INERTIA_PER_BLOCK, _MOST_INERTIA = 0.125, 2000.0
_FIRST_LEAD_BLOCKS = 8


@inlined
def catch_up(sender: SenderState, steering: Steering, error: float) -> None:
    """Take in the blocks that were sent or have landed. Doing so again changes nothing."""
    if steering.blocks_counted < sender.blocks_sent:
        slot = sender.blocks[sender.blocks_sent - 1].slot
        # Where a hard target held the block back, count it twice, or the threshold would stay low.
        is_held = slot < earliest_slot(sender)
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
def earliest_slot(sender: SenderState) -> int:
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
