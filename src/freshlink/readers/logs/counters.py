"""Sequence counters that wrap, restart or jump, turned into numbers that only count up."""

from typing import Literal

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints

Clock = Literal["generation", "arrival in order", "arrival in any order"]
_MODULI = 2.0 ** np.array([8, 12, 16, 24, 32, np.inf])
_DEEPEST_REORDERING = 64
_LONGEST_BELIEVABLE_JUMP = 4096
_LOOK_AHEAD_ROWS = 32
_LONGEST_REPEAT_S = 60.0
_FEWEST_STEPS = 3
_JITTER = 0.2
_REGULAR_SHARE = 0.9


def unwrap(
    source: Ints, seconds: Floats, counter: Floats, is_reused: Bools, clock: Clock
) -> tuple[Floats, int]:
    """Return numbers that rise by one for each update, and the restarts that they bridge.

    The rows come by source and then by time. A fall is a wrap if the time that passed allows for
    the updates that it would skip. Otherwise it is a restart, unless updates may arrive in any
    order and the counter does not go on from the low value. A number that `is_reused` for another
    payload is a restart too, as is a 0 or 1 that arrives again much later.

    >>> times, counts = np.arange(5.0), np.array([254.0, 255.0, 1.0, 2.0, 0.0])
    >>> unwrap(np.zeros(5, int), times, counts, np.zeros(5, bool), "generation")
    (array([254., 255., 257., 258., 259.]), 1)
    """
    is_arrival, may_reorder = clock != "generation", clock == "arrival in any order"
    steps = np.diff(counter)
    same_source = source[1:] == source[:-1]
    is_odd = (steps < 0) | (steps > _MODULI[0] / 2) | (is_reused[1:] & (steps == 0))
    if is_arrival:
        is_odd |= (steps == 0) & (counter[1:] <= 1) & (np.diff(seconds) > _LONGEST_REPEAT_S)
    odd = np.flatnonzero(same_source & is_odd)
    starts = np.flatnonzero(np.append(True, ~same_source))
    if not len(odd):
        return _after_restarts(counter, starts, odd), 0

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
    restarts |= falls | (is_reused[odd + 1] & (step <= 0) & ~wraps)

    steps[odd] = np.select([wraps, unwraps, restarts], [around, step - modulus, 0], step)
    numbers = counter[0] + np.append(0.0, np.cumsum(steps))
    return _after_restarts(numbers, starts, odd[restarts] + 1), int(restarts.sum())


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
    singles = np.count_nonzero(same_source & (np.diff(counter) == 1))
    if same_source.all() or singles > 0.9 * len(counter):
        return False
    starts = np.flatnonzero(np.append(True, ~same_source))
    spans = np.maximum.reduceat(counter, starts) - np.minimum.reduceat(counter, starts) + 1
    if spans.sum() < 1.2 * (np.ptp(counter) + 1):  # the sources do not take turns
        return False
    changes = np.append(True, ~same_source | (np.diff(counter) != 0))
    return not pd.Index(counter[changes]).has_duplicates


def unexplained_jumps(source: Ints, seconds: Floats, numbers: Floats) -> pd.DataFrame:
    """Return the sum and the largest of the jumps for which no time passed, by regular source.

    >>> numbers = np.array([1.0, 2.0, 3.0, 4.0, 70.0, 72.0])
    >>> seconds = np.array([0.0, 10.0, 20.0, 30.0, 40.0, 60.0])
    >>> unexplained_jumps(np.zeros(6, int), seconds, numbers)["sum"].tolist()
    [65]
    """
    steps, gaps_s = np.diff(numbers) * (source[1:] == source[:-1]), np.diff(seconds)
    rows = pd.DataFrame({"source": source[1:], "step": steps, "gap_s": gaps_s}, copy=False)
    jumps = rows[steps > 1]
    suspects = np.setdiff1d(jumps.source, source[1:][steps < 0])  # overtaking makes jumps too
    singles = rows.iloc[np.flatnonzero(steps == 1)[:: len(steps) // 200_000 | 1]]
    singles = singles[singles.source.isin(suspects)]
    period_s = singles.groupby("source").gap_s.median()
    is_steady = (singles.gap_s / singles.source.map(period_s) - 1).abs() < _JITTER
    steady = is_steady.groupby(singles.source)
    period_s = period_s[(steady.mean() >= _REGULAR_SHARE) & (steady.sum() >= _FEWEST_STEPS)]
    periods = jumps.gap_s / jumps.source.map(period_s)
    # Over a long outage, a slightly wrong period adds up to whole updates.
    excess = (jumps.step - periods.round().clip(lower=1))[periods < (1 - _JITTER) * jumps.step]
    return pd.DataFrame(excess.astype(int).groupby(jumps.source).agg(["sum", "max"]))
