"""Sequence counters that wrap or restart, turned into numbers that only count up."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints

_MODULI = 2.0 ** np.array([8, 12, 16, 24, 32, np.inf])
_DEEPEST_REORDERING = 64
_LONGEST_BELIEVABLE_JUMP = 4096
_LOOK_AHEAD_ROWS = 32
_LONGEST_REPEAT_S = 60.0


@dataclass(frozen=True)
class Unwrapped:
    numbers: Floats
    """Rise by one for each update of a source, through wraps and restarts."""
    restarts: int


def unwrap(
    source: Ints, seconds: Floats, counter: Floats, *, may_reorder: bool, is_arrival: bool = False
) -> Unwrapped:
    """Unwrap counters given by source and then by time.

    A fall is a wrap if the time that passed allows for the updates that it would skip. Otherwise
    it is a restart, unless updates `may_reorder` and the counter does not go on from the low value.
    That takes a time that `is_arrival`; a 0 or 1 that comes again much later is then a restart too.

    >>> times, counts = np.arange(5.0), np.array([254.0, 255.0, 1.0, 2.0, 0.0])
    >>> found = unwrap(np.zeros(5, np.int64), times, counts, may_reorder=False)
    >>> found.numbers.tolist(), found.restarts
    ([254.0, 255.0, 257.0, 258.0, 259.0], 1)
    """
    steps = np.diff(counter)
    same_source = source[1:] == source[:-1]
    is_odd = (steps < 0) | (steps > _MODULI[0] / 2)
    if is_arrival:
        is_odd |= (steps == 0) & (counter[1:] <= 1) & (np.diff(seconds) > _LONGEST_REPEAT_S)
    odd = np.flatnonzero(same_source & is_odd)
    if not len(odd):
        return Unwrapped(counter, 0)

    starts = np.flatnonzero(np.append(True, ~same_source))
    owner = np.searchsorted(starts, odd, side="right") - 1
    highest = np.maximum.reduceat(counter, starts)[owner]
    modulus = _MODULI[np.searchsorted(_MODULI, highest, side="right")]
    period_s = _periods(seconds, steps, same_source, starts)[owner]
    expected = np.nan_to_num((seconds[odd + 1] - seconds[odd]) / period_s)
    step = steps[odd]
    depths = -step[(step < 0) & (step > -_DEEPEST_REORDERING)]
    slack = 3 + (2 * depths.max(initial=0) if may_reorder else 0)

    around = step + modulus
    wraps = (step < 0) & (around <= 2 * expected + slack)
    wraps &= (around < modulus / 2) | (np.abs(around - expected) < 0.1 * around)
    # An update from just before a wrap can be listed just after it.
    unwraps = (step > 2 * expected + slack) & (modulus - step <= slack + _DEEPEST_REORDERING)
    unwraps &= may_reorder | (expected == 0)
    restarts = ~unwraps & (step > _LONGEST_BELIEVABLE_JUMP + 100 * expected) & (period_s > 0)
    falls = (step < 0) & ~wraps
    if is_arrival:
        pace_s = _periods(seconds, steps, same_source & (steps > 0), starts)[owner]
        restarts |= (step == 0) & ~(seconds[odd + 1] - seconds[odd] <= 2 * pace_s)
        if may_reorder:
            ends = np.append(starts[1:], len(counter))[owner]
            goes_on = _goes_on(seconds, counter, odd, falls, ends, period_s)
            falls &= goes_on | _follows_silence(seconds, counter, odd, starts[owner], ends, pace_s)
    restarts |= falls

    steps[odd] = np.select([wraps, unwraps, restarts], [around, step - modulus, 0], step)
    numbers = counter[0] + np.append(0.0, np.cumsum(steps))
    return Unwrapped(_after_restarts(numbers, starts, odd[restarts] + 1), int(restarts.sum()))


def _periods(seconds: Floats, steps: Floats, same_source: Bools, starts: Ints) -> Floats:
    """Return each source's mean time per update, or NaN where nothing tells it."""
    is_usual = same_source & (np.abs(steps) <= _DEEPEST_REORDERING)
    time_s = np.add.reduceat(np.append(np.diff(seconds) * is_usual, 0.0), starts)
    updates = np.add.reduceat(np.append(steps * is_usual, 0.0), starts)
    forward = np.add.reduceat(np.append(is_usual & (steps > 0), False).astype(float), starts)
    updates = np.maximum(updates, forward)
    return np.where((time_s > 0) & (updates > 0), time_s / np.maximum(updates, 1), np.nan)


def _goes_on(
    seconds: Floats, counter: Floats, odd: Ints, falls: Bools, ends: Ints, period_s: Floats
) -> Bools:
    """Tell a restart, which counts on at the usual pace, from a late update or a burst of them."""
    goes_on = counter[odd] - counter[odd + 1] > _LONGEST_BELIEVABLE_JUMP
    for index in np.flatnonzero(falls & (2 * counter[odd + 1] < counter[odd])):
        first = last = odd[index] + 1
        limit = min(ends[index], first + _LOOK_AHEAD_ROWS)
        rises = 0
        while last + 1 < limit and counter[last] <= counter[last + 1] <= counter[first - 1]:
            rises += counter[last + 1] > counter[last]
            last += 1
        usual_s = period_s[index] * (counter[last] - counter[first])
        is_run = rises >= (1 if last + 1 == ends[index] else 2)
        goes_on[index] |= is_run and not seconds[last] - seconds[first] < usual_s / 4
    return goes_on


def _follows_silence(
    seconds: Floats, counter: Floats, odd: Ints, firsts: Ints, ends: Ints, pace_s: Floats
) -> Bools:
    """Tell a restart by the silence before it, and by the usual pace on both sides of that."""

    def is_on_pace(first: Ints, last: Ints) -> Bools:
        due_s = (counter[last] - counter[first]) * pace_s
        return np.abs(seconds[last] - seconds[first] - due_s) <= due_s / 4

    low = odd + 1
    silences = (seconds[low] - seconds[odd]) / pace_s
    follows: Bools = (2 * counter[low] <= counter[odd]) & (silences > 3)
    follows &= is_on_pace(np.maximum(odd - 1, firsts), odd)
    follows &= (low + 1 < ends) | ((counter[low] <= 1) & (silences > 10))
    for ahead in range(1, 5):
        follows &= is_on_pace(low, np.minimum(low + ahead, ends - 1))
    return follows


def _after_restarts(numbers: Floats, starts: Ints, restarts: Ints) -> Floats:
    """Lift each run after a restart to begin just above the highest number of the run before."""
    bounds = np.union1d(starts, restarts)
    lowest, highest = np.minimum.reduceat(numbers, bounds), np.maximum.reduceat(numbers, bounds)
    lifts: Floats = np.append(0.0, np.cumsum(highest[:-1] + 1 - lowest[1:]))
    return numbers + np.repeat(lifts, np.diff(bounds, append=len(numbers)))


def is_shared(source: Ints, counter: Floats) -> bool:
    """Tell one counter that numbers the updates of all sources from a counter for each."""
    same_source = source[1:] == source[:-1]
    if same_source.all() or 2 * (np.diff(counter)[same_source] == 1).sum() > 1.8 * len(counter):
        return False
    starts = np.flatnonzero(np.append(True, ~same_source))
    spans = np.maximum.reduceat(counter, starts) - np.minimum.reduceat(counter, starts) + 1
    if spans.sum() < 1.2 * (np.ptp(counter) + 1):  # the sources do not take turns
        return False
    changes = np.append(True, ~same_source | (np.diff(counter) != 0))
    return not pd.Index(counter[changes]).has_duplicates
