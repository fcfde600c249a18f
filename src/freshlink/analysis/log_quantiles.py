"""Exact quantiles of each source's latency and age, in time that grows with the log's length."""

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.compiled import inlined, kernel, subroutine

_TAIL = 0.01
_HALVINGS = 50


def quantiles_by_source(received_s: Floats, generated_s: Floats, bounds: Ints) -> Floats:
    """Return a row for each source: the median and 95% latency, and the age's 99th percentile.

    A source's deliveries lie between two bounds, in order of reception. Latencies are interpolated
    as `numpy.quantile` does. The age is weighted by time, from the first reception to the last.

    >>> quantiles_by_source(np.array([2.0, 102.0]), np.array([0.0, 98.0]), np.array([0, 2]))
    array([[  3. ,   3.9, 101. ]])
    """
    found, longest = np.zeros((len(bounds) - 1, 3)), int(np.diff(bounds).max(initial=0))
    _quantiles(received_s, generated_s, bounds, np.empty((2, longest)), found)
    return found


@kernel
def _quantiles(
    received_s: Floats, generated_s: Floats, bounds: Ints, room: Floats, found: Floats
) -> None:
    bottoms, tops = room[0], room[1]
    for source in range(len(found)):
        first, count = bounds[source], bounds[source + 1] - bounds[source]
        if count == 0:
            continue
        for at in range(count):
            tops[at] = max(received_s[first + at] - generated_s[first + at], 0.0)
        found[source, 0] = _quantile(tops, count, 0.5)
        found[source, 1] = _quantile(tops, count, 0.95)
        newest = generated_s[first]
        for at in range(count - 1):
            newest = max(newest, generated_s[first + at])
            bottoms[at] = received_s[first + at] - newest
            tops[at] = received_s[first + at + 1] - newest
        span_s = received_s[first + count - 1] - received_s[first]
        found[source, 2] = _level_exceeded(bottoms, tops, count - 1, _TAIL * span_s)


@subroutine
def _quantile(values: Floats, count: int, share: float) -> float:
    rank = int(share * (count - 1))
    _select(values, count, rank)
    following = values[count - 1]
    for at in range(rank + 1, count):
        following = min(following, values[at])
    return float(values[rank] + (share * (count - 1) - rank) * (following - values[rank]))


@inlined
def _select(values: Floats, count: int, rank: int) -> None:
    """Put the value of this rank in its place, and all larger ones after it (Hoare, 1961)."""
    low, high, rounds = 0, count - 1, 0
    while low < high:
        rounds += 1  # the golden ratio scatters the pivots, so that no usual order is slow
        pivot = values[low + int(rounds * 0.618033988749895 % 1 * (high - low + 1))]
        left, right = low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = (left if right < rank else low), (right if rank < left else high)


@inlined
def _level_exceeded(bottoms: Floats, tops: Floats, teeth: int, time_s: float) -> float:
    """Return the age above which a sawtooth spends this much time, by bisection."""
    low = high = 0.0
    for at in range(teeth):
        high = max(high, tops[at])
    # Teeth that lie wholly outside the bracket, or across all of it, are summed up and dropped.
    settled_s, crossing = 0.0, 0
    for _ in range(_HALVINGS):
        level, above_s, kept = (low + high) / 2, 0.0, 0
        for at in range(teeth):
            bottom, top = bottoms[at], tops[at]
            if bottom >= high:
                settled_s += top - bottom
            elif bottom <= low and top >= high:
                settled_s, crossing = settled_s + top, crossing + 1
            elif top > low:
                above_s += max(top - max(bottom, level), 0.0)
                bottoms[kept], tops[kept], kept = bottom, top, kept + 1
        teeth, above_s = kept, above_s + settled_s - crossing * level
        if teeth == 0 and crossing > 0:
            return min(max((settled_s - time_s) / crossing, low), high)
        low, high = (level, high) if above_s > time_s else (low, level)
    return high
