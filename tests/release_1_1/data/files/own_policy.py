"""Two schemes as a user wrote them for release 1.1."""

import freshlink


@freshlink.policy(gap_slots=(0, 8), least_saving=[0.5, 2.0])
def spaced(sender, gap_slots=2, least_saving=1.0):
    if sender.is_acknowledged:
        return freshlink.CODED if sender.need_probability > 0.5 else freshlink.WAIT
    if sender.copies and sender.silent_slots < gap_slots:
        return gap_slots - sender.silent_slots
    return freshlink.SEND if sender.expected_saving_slots > least_saving else freshlink.WAIT


@freshlink.policy
def curious(sender):
    """Read every other fact that a policy is told."""
    age_s = (sender.receiver_age_slots - sender.update_age_slots) * sender.slot_s
    is_busy = sender.blocks_sent > 0.4 * sender.slot
    if is_busy or sender.blocks_in_flight > sender.feedback_delay_slots:
        return 3
    if sender.is_new and age_s > 2.5 * sender.slot_s:
        return freshlink.SEND
    chance = 0.5 + (sender.error_estimate - sender.block_error) / 2
    if sender.backlog > 1 and sender.missing and sender.random < chance:
        return freshlink.CODED
    return freshlink.WAIT
