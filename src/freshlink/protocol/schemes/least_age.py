"""`least-age`: spend a duty cycle on the blocks that lower the age most, and pass over the rest."""

import math

from freshlink.compiled import inlined
from freshlink.protocol.backlog import contains
from freshlink.protocol.optimal import send_rules, timing_rules
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.sender import hold_back
from freshlink.protocol.state import COPY, UNTIL_NEWS, UNTIL_SLOT, UNTIL_UPDATE, SenderState


@inlined
def policy(sender: SenderState) -> int:
    hold_back(sender)  # so a new update goes as any other copy does
    steering, newest = sender.steering, sender.next_sequence - 1
    error = sender.settings[sender.setting].block_error
    error += (1 - error) * steering.unseen_share
    if len(steering.plan.moments) != 0:
        return timing_rules.by_plan(sender, steering)
    if sender.rules.is_on_demand:
        return timing_rules.at_even_intervals(sender, steering, error)
    send_rules.catch_up(sender, steering, error)
    if newest < 0 or not contains(sender, sender.backlog, newest):
        return UNTIL_UPDATE
    if sender.updates[newest].copies >= steering.most_copies:
        return UNTIL_UPDATE
    generated = sender.updates[newest].generated
    # As of the newest update, so that silence holds until something happens.
    growth = math.exp(send_rules.level_at(steering, generated))
    table, threshold = steering.table, growth * steering.first_threshold_slots
    if len(table.gains) != 0:
        gain, is_changing = send_rules.solved_gain(sender, steering)
        if gain <= (growth - 1) * (table.slope if growth > 1 else table.price):
            sender.wake_slot = sender.slot + 1
            return UNTIL_SLOT if is_changing else UNTIL_UPDATE
    elif not send_rules.saves_enough(sender, steering, error, threshold):
        return UNTIL_NEWS if sender.blocks_landed < sender.blocks_sent else UNTIL_UPDATE
    sender.wake_slot = send_rules.first_free_slot(sender, steering)
    if sender.wake_slot > sender.slot:
        return UNTIL_SLOT
    steering.carried[sender.blocks_sent] = generated
    return COPY


LEAST_AGE = Scheme(
    "least-age",
    policy,
    "keep only the newest update, and send it {when_worth_it}",
    ("duty_cycle_target", "sends_per_day", "pass_margin_s", "max_copies", "window"),
    copies=True,
    defers=True,
    takes_readings=True,
)
