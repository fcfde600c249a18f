"""The one policy behind every user's scheme: it asks theirs, and obeys only what is safe."""

import math

from freshlink.compiled import inlined, invoke, subroutine
from freshlink.protocol import state
from freshlink.protocol.backlog import contains
from freshlink.protocol.need import expected_saving, need_probability
from freshlink.protocol.own.facts import CODED, SEND, WAIT, Question
from freshlink.protocol.sender import hold_back
from freshlink.protocol.state import COPY, NEW, UNTIL_NEWS, UNTIL_SLOT, UNTIL_UPDATE, SenderState
from freshlink.streams import random_uniform

_LONGEST_WAIT_SLOTS = 2.0**60


@inlined
def policy(sender: SenderState) -> int:
    question, is_new = sender.question[0], sender.has_waiting
    is_open = is_new or contains(sender, sender.backlog, sender.next_sequence - 1)
    if question.has_failed or not (is_open or (question.may_code and sender.backlog.size > 0)):
        return UNTIL_UPDATE
    _gather(sender, question, is_open)
    invoke(question.ask, question)
    answer = question.answer
    if answer == SEND and is_open:
        return NEW if is_new else COPY
    hold_back(sender)
    if answer == WAIT or answer == SEND:  # noqa: SIM109
        return UNTIL_NEWS
    if answer == CODED and question.may_code:
        return state.CODED
    if answer > 0:
        sender.wake_slot = sender.slot + math.ceil(min(answer, _LONGEST_WAIT_SLOTS))
        return UNTIL_SLOT
    question.has_failed = True
    return UNTIL_UPDATE


@inlined
def _gather(sender: SenderState, question: Question, is_open: bool) -> None:
    """A waiting update counts as if it were in Φ already."""
    facts, slot, is_new = question.facts, sender.slot, sender.has_waiting
    newest = sender.updates[sender.next_sequence - 1]
    facts.slot, facts.is_new, facts.is_acknowledged = slot, is_new, not is_open
    facts.copies = newest.copies * (not is_new)
    if not question.wants_more:
        return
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
