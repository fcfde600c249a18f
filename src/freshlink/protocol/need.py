"""When an idle slot earns a block: the need for a coded packet, and the saving of a copy."""

import math

from freshlink.compiled import inlined, subroutine
from freshlink.protocol.backlog import contains
from freshlink.protocol.state import NEVER, Lookup, SenderState, Setting

_TIE = 1e-12  # a P_d that equals the threshold but for rounding does not exceed it


@subroutine
def need_probability(missing: int, in_flight: int, block_error: float) -> float:
    """Return P_d = P(Binomial(in_flight, 1 - block_error) < missing).

    >>> round(need_probability(2, 2, 0.4), 12)
    0.64
    """
    if missing > in_flight or missing <= 0:
        return 1.0 if missing > 0 else 0.0
    if block_error <= 0.0 or block_error >= 1.0:
        return block_error
    # Sum the smaller tail, from its largest term outwards.
    if missing - 1 <= in_flight * (1 - block_error):
        return _lower_tail(missing - 1, in_flight, block_error, 1 - block_error) + 5e-324
    return 1.0 - _lower_tail(in_flight - missing, in_flight, 1 - block_error, block_error)


@subroutine
def _lower_tail(most: int, trials: int, failure: float, success: float) -> float:
    if trials <= 16:  # broadcast asks for every station in every idle slot, and lgamma is slow
        term, count = 1.0, 0
        while count < trials:
            term *= success * (trials - count) / (count + 1) if count < most else failure
            count += 1
    else:
        ways = math.lgamma(trials + 1.0) - math.lgamma(most + 1.0)
        ways -= math.lgamma(trials - most + 1.0)
        term = math.exp(ways + most * math.log(success) + (trials - most) * math.log(failure))
    total = term
    while most > 0 and term > 1e-17 * total:
        term *= most * failure / ((trials - most + 1) * success)
        total += term
        most -= 1
    return total


@inlined
def packet_needed(sender: SenderState) -> bool:
    """Say whether P_d, the chance that some receiver needs a packet, exceeds the threshold."""
    if sender.rules.broadcasts:
        return _anyone_needs(sender)
    backlog = sender.backlog
    shortfall = backlog.size - backlog.pivots
    return shortfall >= look_up(sender, backlog.blocks_in_flight).least_shortfall


@inlined
def expected_saving(sender: SenderState, low: float, high: float) -> float:
    """Weigh each step of age that a copy would remove by the chance that nothing else will.

    The sum stops once it is above `high`, or can no longer get above `low`.
    """
    sequence, in_flight, saving = sender.next_sequence - 1, 0, 0.0
    is_open = contains(sender, sender.backlog, sequence)
    run_start = sender.updates[sequence - sender.backlog.size].generated  # at the earliest
    while is_open:
        update, previous = sender.updates[sequence], sender.updates[sequence - 1].generated
        in_flight += update.lone_blocks_in_flight
        all_fail = look_up(sender, in_flight).all_fail
        saving += (update.generated - previous) * all_fail
        sequence -= 1
        could_tip = saving + (previous - run_start) * all_fail > low
        is_open = could_tip & (saving <= high) & contains(sender, sender.backlog, sequence)
    return saving


@inlined
def look_up(sender: SenderState, in_flight: int) -> Lookup:
    lookup = sender.lookups[sender.setting][in_flight]
    if lookup.least_shortfall == 0:
        _fill(lookup, sender.settings[sender.setting], in_flight)
    return lookup


@subroutine
def _fill(lookup: Lookup, setting: Setting, in_flight: int) -> None:
    low, high = 1, in_flight + 1
    while low < high:
        middle = (low + high) >> 1
        if _exceeds(need_probability(middle, in_flight, setting.block_error), setting):
            high = middle
        else:
            low = middle + 1
    lookup.least_shortfall = low if _exceeds(1.0, setting) else NEVER
    lookup.all_fail = setting.block_error ** float(in_flight)


@subroutine
def _anyone_needs(sender: SenderState) -> bool:
    setting, need, station = sender.settings[sender.setting], 0.0, 0
    while station < len(sender.audience):
        own = sender.audience[station]
        if own.size > own.pivots:
            error = setting.block_error if sender.rules.adapts else own.block_error
            chance = need_probability(own.size - own.pivots, own.blocks_in_flight, error)
            need += (1 - need) * chance
            if _exceeds(need, setting):
                return True
        station += 1
    return False


@inlined
def _exceeds(probability: float, setting: Setting) -> bool:
    threshold = setting.send_threshold
    slack = _TIE if 1 - threshold > _TIE else 1 - threshold
    return threshold < 1.0 and probability > threshold * (1 + slack)
