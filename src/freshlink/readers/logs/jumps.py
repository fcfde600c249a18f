"""Jumps of a counter that the clock of a regular source does not bear out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from freshlink.arrays import Floats, Ints

_FEWEST_STEPS = 3
_JITTER = 0.2
_REGULAR_SHARE = 0.9


@dataclass(frozen=True)
class Jumps:
    """For each source, the updates that the counter skips but that no time passed for."""

    total: Ints
    largest: Ints


def unexplained_jumps(source: Ints, seconds: Floats, numbers: Floats, sources: int) -> Jumps:
    """Compare an unwrapped counter with the times; both come by source and then by time.

    >>> numbers = np.array([1.0, 2.0, 3.0, 4.0, 70.0, 72.0])
    >>> seconds = np.array([0.0, 10.0, 20.0, 30.0, 40.0, 60.0])
    >>> unexplained_jumps(np.zeros(6, int), seconds, numbers, 1).total.tolist()
    [65]
    """
    found = Jumps(np.zeros(sources, np.int64), np.zeros(sources, np.int64))
    steps = np.diff(numbers)
    steps[source[1:] != source[:-1]] = 0
    jumps = np.flatnonzero(steps > 1)
    if not len(jumps):
        return found
    gaps_s, singles = np.diff(seconds), np.flatnonzero(steps == 1)
    medians = pd.Series(gaps_s[singles]).groupby(source[singles]).median()
    period_s = medians.reindex(range(sources), fill_value=0.0).to_numpy()
    usual_s = period_s[source[singles]]
    is_steady = np.abs(gaps_s[singles] - usual_s) < _JITTER * usual_s
    steady = np.bincount(source[singles[is_steady]], minlength=sources)
    is_regular = steady >= _REGULAR_SHARE * np.bincount(source[singles], minlength=sources)
    is_regular &= steady >= _FEWEST_STEPS
    is_regular[source[1:][steps < 0]] = False  # an update that overtakes makes a jump too
    jumps = jumps[is_regular[source[jumps]]]
    periods = gaps_s[jumps] / period_s[source[jumps]]
    # Over a long outage, a slightly wrong period adds up to whole updates.
    is_odd = periods < (1 - _JITTER) * steps[jumps]
    excess = (steps[jumps] - np.maximum(np.rint(periods), 1)).astype(np.int64) * is_odd
    np.add.at(found.total, source[jumps], excess)
    np.maximum.at(found.largest, source[jumps], excess)
    return found
