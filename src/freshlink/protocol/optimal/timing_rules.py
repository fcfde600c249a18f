"""When `least-age` sends if it follows a plan, or takes readings on demand without one."""

import math

from freshlink.compiled import inlined, subroutine
from freshlink.protocol.backlog import contains
from freshlink.protocol.optimal import send_rules
from freshlink.protocol.optimal.planning import Plan, growth_at
from freshlink.protocol.state import (
    COPY,
    NEVER,
    NEW,
    UNTIL_NEWS,
    UNTIL_SLOT,
    UNTIL_UPDATE,
    SenderState,
    Steering,
)
from freshlink.streams import random_uniform, subkey

_STILL_FRESH = 0.03  # of the time between blocks; a retry within it needs no new reading
_CROWDED_SPREAD = 0.2  # of that time
_MOMENTS = -1  # their stream


@subroutine
def at_even_intervals(sender: SenderState, steering: Steering, error: float) -> int:
    """Send once the user's newest update is thought to have reached an age, which is steered."""
    if sender.blocks_landed < sender.blocks_sent:
        return UNTIL_NEWS
    send_rules.catch_up(sender, steering, error)
    age_slots = steering.first_threshold_slots * math.exp(steering.level)
    due_slot = steering.believed_generated + age_slots
    if steering.is_crowded:  # or devices that have once met would meet every time
        luck = random_uniform(subkey(sender.key, _MOMENTS), sender.blocks_sent)
        spread = age_slots * _CROWDED_SPREAD * (luck - 0.5)
        due_slot = due_slot + spread if sender.blocks_sent > 0 else luck * age_slots
    sender.wake_slot = max(int(min(due_slot, NEVER)), send_rules.first_free_slot(sender, steering))
    return UNTIL_SLOT if sender.wake_slot > sender.slot else _answer(sender, steering)


@subroutine
def by_plan(sender: SenderState, steering: Steering) -> int:
    """Sleep until the first moment whose threshold is passed."""
    plan = steering.plan
    if sender.blocks_landed < sender.blocks_sent:
        return UNTIL_NEWS
    if steering.blocks_counted < sender.blocks_sent:
        _note_try(sender, steering, plan)
    newest, span_blocks = sender.next_sequence - 1, sender.blocks_sent - plan.blocks_before_span
    if not (sender.rules.is_on_demand or _may_send_again(sender, steering)):
        return UNTIL_UPDATE
    while plan.moments[plan.moment].end_slot <= sender.slot:
        plan.moment, plan.tries_made = plan.moment + 1, 0
    for index in range(plan.moment, len(plan.moments) - 1):
        moment, growth = plan.moments[index], 1.0
        slot = max(_own_slot(sender, plan, index), sender.slot)
        if slot >= plan.span_first_slot:
            if span_blocks + 1 > plan.allowed_blocks + random_uniform(sender.key, _MOMENTS):
                break
            growth = growth_at(plan, moment, span_blocks)
        generated = slot if sender.rules.is_on_demand else sender.updates[newest].generated
        if generated - steering.believed_generated >= growth * moment.needed_slots:
            sender.wake_slot = slot
            return UNTIL_SLOT if slot > sender.slot else _answer(sender, steering)
        if not sender.rules.is_on_demand and slot > sender.slot + 4 / steering.load:
            sender.wake_slot = slot  # a newer update will all but surely come first
            return UNTIL_SLOT
    return UNTIL_UPDATE


@inlined
def _note_try(sender: SenderState, steering: Steering, plan: Plan) -> None:
    moment = plan.moments[plan.moment]
    send_rules.catch_up(sender, steering, moment.error)
    if sender.blocks[sender.blocks_sent - 1].slot < plan.span_first_slot:
        plan.blocks_before_span = sender.blocks_sent
    plan.tries_made += 1
    is_answered = sender.heard_generated >= steering.carried[sender.blocks_sent - 1]
    if is_answered or plan.tries_made == plan.tries:
        plan.moment, plan.tries_made = plan.moment + moment.following, 0


@inlined
def _own_slot(sender: SenderState, plan: Plan, index: int) -> int:
    moment = plan.moments[index]
    luck = random_uniform(subkey(sender.key, _MOMENTS), index) if plan.is_spread else 0.0
    return moment.first_slot + int(luck * (moment.end_slot - moment.first_slot))


@inlined
def _may_send_again(sender: SenderState, steering: Steering) -> bool:
    newest = sender.next_sequence - 1
    is_open = newest >= 0 and contains(sender, sender.backlog, newest)
    return is_open and sender.updates[newest].copies < steering.most_copies


@inlined
def _answer(sender: SenderState, steering: Steering) -> int:
    generated = sender.updates[sender.next_sequence - 1].generated
    is_fresh = (sender.slot - generated) * steering.target <= _STILL_FRESH
    is_copy = not sender.rules.is_on_demand or (is_fresh and _may_send_again(sender, steering))
    steering.carried[sender.blocks_sent] = generated if is_copy else sender.slot
    return COPY if is_copy else NEW
