"""The one policy behind every user's scheme: it asks theirs, and obeys only what is safe."""

import math

from freshlink.compiled import inlined, invoke, subroutine
from freshlink.protocol import state
from freshlink.protocol.backlog import contains
from freshlink.protocol.need import expected_saving, need_probability
from freshlink.protocol.own.facts import CODED, READ, SEND, WAIT, Question
from freshlink.protocol.sender import hold_back
from freshlink.protocol.state import COPY, NEW, UNTIL_NEWS, UNTIL_SLOT, UNTIL_UPDATE, SenderState
from freshlink.streams import random_uniform


@inlined
def policy(sender: SenderState) -> int:
    # A call for each case, so that the loop around it need not tell them apart again.
    if sender.has_waiting:
        return _ask(sender, NEW, 0)
    newest = sender.next_sequence - 1
    if contains(sender, sender.backlog, newest):
        return _ask(sender, COPY, sender.updates[newest].copies)
    if sender.rules.is_on_demand or (sender.rules.codes and sender.backlog.size > 0):
        return _ask(sender, UNTIL_NEWS, sender.updates[newest].copies)
    return UNTIL_UPDATE


@inlined
def _ask(sender: SenderState, sending: int, copies: int) -> int:
    """`sending` is the kind of block that the answer `SEND` stands for."""
    question = sender.question[0]
    facts = question.facts
    if question.has_failed:
        return UNTIL_UPDATE
    facts.slot, facts.copies = sender.slot, copies
    facts.is_new, facts.is_acknowledged = sending == NEW, sending == UNTIL_NEWS
    if question.wants_other_facts:
        _fill_other_facts(sender, question)
    answer = invoke(question.ask, question)
    return sending if answer == SEND else _other_than_sending(sender, answer)


@subroutine
def _other_than_sending(sender: SenderState, answer: int) -> int:
    hold_back(sender)
    if answer == WAIT:
        return UNTIL_NEWS
    if answer == CODED and sender.rules.codes:
        return state.CODED if sender.backlog.size > 0 else UNTIL_NEWS
    if answer == READ and sender.rules.is_on_demand:
        return NEW
    if answer > 0:
        sender.wake_slot = sender.slot + answer
        return UNTIL_SLOT
    sender.question[0].has_failed = True
    return UNTIL_UPDATE


@subroutine
def _fill_other_facts(sender: SenderState, question: Question) -> None:
    """A waiting update counts as if it were in Φ already."""
    facts, slot, is_new = question.facts, sender.slot, sender.has_waiting
    newest = sender.updates[sender.next_sequence - 1]
    backlog, sent = sender.backlog, sender.blocks_sent
    facts.feedback_delay_slots = sender.rules.feedback_delay_slots
    facts.update_age_slots = slot - (sender.waiting_generated if is_new else newest.generated)
    facts.receiver_age_slots = slot - sender.heard_generated
    facts.silent_slots = slot - sender.blocks[sent - 1].slot - 1 if sent > 0 else slot
    facts.blocks_sent, facts.blocks_in_flight = sent, sent - sender.blocks_landed
    facts.backlog = backlog.size + is_new
    facts.missing = facts.backlog - backlog.pivots
    facts.block_error = error = sender.settings[sender.setting].block_error
    facts.error_estimate = sender.error_estimate if sender.outcomes_heard > 0 else error
    facts.random = random_uniform(sender.key, -1 - slot)
    if question.wants_saving:
        newest_step = is_new * (sender.waiting_generated - newest.generated)
        facts.expected_saving_slots = newest_step + expected_saving(sender, -1.0, math.inf)
    if question.wants_need:
        need = need_probability(facts.missing, _blocks_on_backlog(sender), error)
        # Rounded, so that a P_d of 0.16 is not above a threshold of 0.16.
        facts.need_probability = round(need * 1e12) / 1e12 if 1e-3 < need < 0.999 else need


@subroutine
def _blocks_on_backlog(sender: SenderState) -> int:
    if sender.rules.codes:
        return sender.backlog.blocks_in_flight
    count = 0
    for number in range(sender.blocks_landed, sender.blocks_sent):
        count += contains(sender, sender.backlog, sender.blocks[number].newest)
    return count
