"""`least-age`: spend a duty cycle on the blocks that lower the age most, and pass over the rest."""

import math

from freshlink.compiled import inlined
from freshlink.protocol import state
from freshlink.protocol.backlog import contains
from freshlink.protocol.optimal.send_rules import saves_enough, solved_gain
from freshlink.protocol.optimal.steering import catch_up, earliest_slot, level_at
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.sender import hold_back
from freshlink.protocol.state import COPY, UNTIL_NEWS, UNTIL_SLOT, UNTIL_UPDATE, SenderState


@inlined
def policy(sender: SenderState) -> int:
    hold_back(sender)  # so a new update goes as any other copy does
    steering, newest = sender.steering, sender.next_sequence - 1
    error = sender.settings[sender.setting].block_error
    error += (1 - error) * steering.unseen_share
    catch_up(sender, steering, error)
    if newest < 0 or not contains(sender, sender.backlog, newest):
        return UNTIL_UPDATE
    if sender.updates[newest].copies >= steering.most_copies:
        return UNTIL_UPDATE
    generated = sender.updates[newest].generated
    # As of the newest update, so that silence holds until something happens.
    growth = math.exp(level_at(steering, generated))
    table = steering.table
    if len(table.gains) != 0:
        gain, is_changing = solved_gain(sender, steering)
        if gain <= (growth - 1) * (table.slope if growth > 1 else table.price):
            sender.wake_slot = sender.slot + 1
            return UNTIL_SLOT if is_changing else UNTIL_UPDATE
    elif not saves_enough(sender, steering, error, growth * steering.first_threshold_slots):
        return UNTIL_NEWS if sender.blocks_landed < sender.blocks_sent else UNTIL_UPDATE
    sender.wake_slot = _first_free_slot(sender, steering)
    if sender.wake_slot > sender.slot:
        return UNTIL_SLOT
    steering.carried[sender.blocks_sent] = generated
    return COPY


@inlined
def _first_free_slot(sender: SenderState, steering: state.Steering) -> int:
    slot, latest = earliest_slot(sender), sender.blocks_sent - 1
    if latest >= 0 and steering.carried[latest] > sender.heard_generated:
        slot = max(slot, sender.blocks[latest].slot + steering.retry_gap_slots)
    return slot


LEAST_AGE = Scheme(
    "least-age",
    policy,
    "keep only the newest update, and send it {when_worth_it}",
    ("duty_cycle_target", "max_copies", "window"),
    copies=True,
    defers=True,
)
