"""Built-in schemes, written again as a user would."""

import freshlink
from freshlink import CODED, SEND, WAIT


def my_repeat(sender, most=10**9):
    return SEND if sender.copies < most else WAIT


@freshlink.policy(threshold=(0, 1))
def my_age_aware(sender, *, saving=1.0, threshold=0.25):
    if sender.is_new or sender.expected_saving_slots > saving:
        return SEND
    return CODED if sender.need_probability > threshold else WAIT


def python_age_aware(sender, *, saving=1.0, threshold=0.25):
    """The same, in a way that numba cannot follow."""
    facts = sender._asdict()
    if facts["is_new"] or facts["expected_" + "saving_slots"] > saving:
        return freshlink.SEND
    return freshlink.CODED if facts["need_probability"] > threshold else freshlink.WAIT
