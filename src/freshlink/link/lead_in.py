"""How long a device must have run before the span, for the span not to remember its start.

The age forgets the start once an update has reached the user. `once` is the slowest scheme to get
one there, so the lead-in goes back until `once` has had e^-7 as its chance of delivering nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.sky.contacts import Contacts, contacts_before, lead_in_hours
from freshlink.sky.spec import SkySpec

_ENOUGH = 7.0
_MOST_FROM_ONE_BLOCK = 3.0  # so that even a link that never fails gets a few updates through


class Sending(NamedTuple):
    """What decides how soon a device delivers."""

    load: float
    """Updates a slot."""
    is_periodic: bool
    most_blocks: float
    """The blocks a slot that its radio and its settings allow."""
    knows_passes: bool
    success: Callable[[Floats], Floats]
    """From the range in km to the chance that a block decodes."""
    survival: Callable[[float], float]
    """From each device's blocks a slot to the chance of no collision."""
    jitter_slots: int


def default_lead_in_slots(
    spec: SkySpec, slot_s: float, span: Contacts, sending: Sending, least: float, most: float
) -> int:
    """Return a power of two from about `least` to `most`, which neighbouring scenarios share.

    Where not even `most` would bring an update through, a long lead-in is of no use.
    """
    lengths_hours = lead_in_hours(spec, span)
    most = min(most, lengths_hours[-1] * 3600 / slot_s)
    wanted = least
    if _evidence(span, sending, math.inf).sum() * most >= span.span_slots / _ENOUGH:
        for hours in lengths_hours:
            before = contacts_before(spec, slot_s, hours)
            wanted = max(least, _slots_needed(before, sending) if before else math.inf)
            if wanted < math.inf or hours * 3600 / slot_s >= most:
                break
    return round(min(2 ** math.ceil(math.log2(min(max(wanted, 1), 2 * most + 1))), most))


def _slots_needed(before: Contacts, sending: Sending) -> float:
    """Return how far back from the end of these contacts a lead-in must go; inf if further."""
    from_the_end = _evidence(before, sending, before.span_slots)[::-1].cumsum()
    step = len(from_the_end) - 1 - int(from_the_end.searchsorted(_ENOUGH))
    if step < 0:
        return math.inf
    if len(before.first_steps) > 1:  # queues fill in a gap, so take a whole gap and a whole pass
        step = min(step, before.first_steps[-2])
    return float(before.span_slots - before.step_first_slots[step] + before.gap_slots[step])


def _evidence(contacts: Contacts, sending: Sending, until_slot: float) -> Floats:
    """Return -ln of the chance that a step brings the user nothing by `until_slot`."""
    success = sending.success(contacts.range_km) * (contacts.download_slots < until_slot)
    rate = min(sending.load, sending.most_blocks)
    blocks = rate * (contacts.step_end_slots - contacts.step_first_slots)
    evidence = blocks * _per_block(success * sending.survival(rate), sending)
    if sending.knows_passes:  # an update from the gap is sent when the pass begins
        firsts = contacts.first_steps
        waiting = -np.expm1(-rate * contacts.gap_slots[firsts])
        survival = sending.survival(float(waiting.mean()) / (sending.jitter_slots + 1))
        evidence[firsts] += waiting * _per_block(success[firsts] * survival, sending)
    return np.asarray(evidence)


def _per_block(success: Floats, sending: Sending) -> Floats:
    if not sending.is_periodic:
        return success
    return -np.log1p(-np.minimum(success, -math.expm1(-_MOST_FROM_ONE_BLOCK)))
