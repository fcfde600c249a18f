"""Relative value iteration: the least mean cost of a slot, when a block has a price.

A slot costs the gap G between the newest update and the newest one received, plus the price if it
carries a block. The state is as of the last slot heard: the newest update's age a, G, and a
*pattern* of the Z slots since, the oldest lowest, each with a bit for a block and above it one for
an arrival.

One step of the iteration runs from one arrival to the next, backwards through a. So it takes a few
steps whatever the load, and little is kept in memory for each a.

Every shortcut can only lower the result. G is clamped, and between the points of its grid it is
interpolated, which is to tell the sender the outcome of a fair bet on it. A very long wait for an
arrival ends in the best state that it could.
"""

import math
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.compiled import inlined, kernel
from freshlink.protocol.optimal.perfect_link import threshold_slots

_WAITS_FOLLOWED = 7.0  # all but exp(-7) of the waits for an arrival; more if blocks are dear
_GRID_GROWTH = 0.35
_TOLERANCE = 1e-4  # as a share of the age
_MOST_STEPS, _WORK_OF_A_CALL = 20_000, 40_000
_VALUES_AT_ONCE = 2**18
_DAMPING = 0.7  # where blocks go almost like clockwork, whole steps would circle for long
_ONE, _TWO, _THREE = map(np.uint64, (1, 2, 3))

_Odds = tuple[float, float, float]  # the load, the block error and the price
_Quarters = tuple[Floats, Floats, Floats, Floats]


class Problem(NamedTuple):
    load: float
    block_error: float
    feedback_delay_slots: int
    price: float


class Solution(NamedTuple):
    least_cost: float
    """Per slot. It is never above the true one, however early the iteration stopped."""
    has_converged: bool
    values: Floats
    """By gap and pattern, just after an arrival is heard."""


def solve(problem: Problem) -> Solution:
    load, error, delay, _ = problem
    gaps, waits = gap_grid(problem), _longest_wait(problem)
    values = np.repeat(gaps[:, None] / (1 - error), 4**delay, axis=1)
    share = _DAMPING if load * _threshold(problem) > 2 else 1.0
    least = 0.0
    for _ in range(4 * _expected_steps(problem)):
        change = _step(problem, gaps, values, waits) - values
        low, high = load * float(change.min()), load * float(change.max())
        least = max(least, low)
        values += share * change
        values -= values[0, 0]
        if high - low <= _TOLERANCE * (1 / load + least):
            return Solution(least, True, values)
    return Solution(least, False, values)


def advantages(problem: Problem, values: Floats) -> tuple[Floats, Floats]:
    """Return a grid of ages, and what a block gains over silence after its price.

    The gains are by age, gap and pattern. The pattern has one more bit, the highest, for an arrival
    in the slot itself.
    """
    gaps, waits = gap_grid(problem), _longest_wait(problem) + problem.feedback_delay_slots + 2
    ages = _grid(1, 3, 0.8, max(_WAITS_FOLLOWED / 2 / problem.load - 3, 1))
    ages = ages[ages < waits]
    odds, after, layers = _start_step(problem, gaps, values, waits)
    table = np.empty((len(ages), len(gaps), 2 * values.shape[1]))
    for plane, age in zip(table[::-1], ages[::-1].astype(int).tolist(), strict=True):
        _sweep(odds, gaps, values, after, layers, age + 1, waits)
        waits = age + 1
        plane[:] = _gains(problem, gaps, values, layers[waits & 1], waits)
    return ages, table


def work(problem: Problem) -> float:
    """Return about how many values `solve` computes; short rows count for more."""
    row, steps = 4.0**problem.feedback_delay_slots + 40, _expected_steps(problem)
    if steps > _MOST_STEPS:  # the grid would be long as well
        return math.inf
    return steps * (_longest_wait(problem) * len(gap_grid(problem)) * row + _WORK_OF_A_CALL)


def gap_grid(problem: Problem) -> Floats:
    """Fine up to the gap that earns a block, since G creeps there by many small steps."""
    load, error, delay, _ = problem
    threshold = _threshold(problem)
    step = max(int(0.05 * (threshold + 1 / load) / math.sqrt(1 + load * threshold)), 1)
    longest = 2 * threshold + delay + 10 * (1 / load + (delay + 1) * error / (1 - error))
    return _grid(step, 1.2 * threshold + 2 * step, _GRID_GROWTH, longest)


def _grid(step: int, even_until: float, growth: float, last: float) -> Floats:
    points = [0]
    while points[-1] < last:
        beyond = points[-1] - even_until / 2 if points[-1] >= even_until else 0
        points.append(points[-1] + max(step, round(growth * beyond)))
    return np.array(points, float)


def _threshold(problem: Problem) -> float:
    return threshold_slots(problem.load, problem.price / (1 - problem.block_error))


def _longest_wait(problem: Problem) -> int:
    if problem.load == 1:  # the patterns with idle slots are never met, but must not end early
        return problem.feedback_delay_slots + 1
    followed = _WAITS_FOLLOWED + 1.5 * math.log1p(problem.load * _threshold(problem))
    return problem.feedback_delay_slots + math.ceil(-followed / math.log1p(-problem.load))


def _expected_steps(problem: Problem) -> int:
    """A rough fit to the steps that solutions took."""
    load, error, delay, _ = problem
    skipped = load * _threshold(problem)
    failing = load * (delay + 1) * error / (1 - error)
    return math.ceil(delay + 6 + 2 * skipped + 0.6 * skipped**2 + 1.5 * failing)


def _step(problem: Problem, gaps: Floats, values: Floats, waits: int) -> Floats:
    """Return the values one arrival earlier."""
    odds, after, layers = _start_step(problem, gaps, values, waits)
    _sweep(odds, gaps, values, after, layers, 0, waits)
    return np.asarray(layers[0])


def _start_step(
    problem: Problem, gaps: Floats, values: Floats, waits: int
) -> tuple[_Odds, Floats, Floats]:
    """After the longest wait, the next arrival leaves a gap at least as long."""
    odds = (float(problem.load), float(problem.block_error), float(problem.price))
    below = int(np.searchsorted(gaps, waits, side="right")) - 1
    after = np.empty((2, len(gaps), values.shape[1] // 4))
    _after_arrival(odds, values, after)
    return odds, after, np.full((2, *values.shape), values[below:].min())


def _sweep(
    odds: _Odds,
    gaps: Floats,
    values: Floats,
    after: Floats,
    layers: Floats,
    first_age: int,
    end_age: int,
) -> None:
    """Work back from `end_age`; the values at an age are in the layer of its lowest bit."""
    ages_at_once = max(_VALUES_AT_ONCE // values.shape[1], 4)
    for end in range(end_age, first_age, -ages_at_once):
        first = max(end - ages_at_once, first_age)
        cleared = np.empty((end - first, values.shape[1]))
        _sweep_rows(odds, gaps, values, after, layers, cleared, first)


def _gains(problem: Problem, gaps: Floats, values: Floats, later: Floats, next_age: int) -> Floats:
    """`later` holds the values at `next_age`, for when the oldest slot has no arrival."""
    error, grown = problem.block_error, np.minimum(gaps + next_age, gaps[-1])
    above = np.searchsorted(gaps, grown)
    share = ((grown - gaps[above - 1]) / (gaps[above] - gaps[above - 1]))[:, None]
    new = values[above - 1] * (1 - share) + values[above] * share
    sent, new_sent = error * later + (1 - error) * later[0], error * new + (1 - error) * values[0]
    # By gap, the slot's own arrival, its own block, and the Z slots before it.
    costs = np.stack((later, sent, new, new_sent), axis=-1).reshape(len(gaps), 2, 2, -1)
    return np.reshape(costs[:, :, 0] - costs[:, :, 1] - problem.price, (len(gaps), -1))


@inlined
def _best(odds: _Odds, idle: float, sent: float, new: float, new_sent: float) -> float:
    """Average over the slot's arrival the better of silence and a block."""
    load, _, price = odds
    return (1 - load) * min(idle, sent + price) + load * min(new, new_sent + price)


@inlined
def _quarters(row: Floats) -> _Quarters:
    """Split a row by its patterns' newest slot. Loops over these slices run on vectors."""
    count = len(row) // 4
    return row[:count], row[count : 2 * count], row[2 * count : 3 * count], row[3 * count :]


@inlined
def _after_silence(odds: _Odds, kept: _Quarters, rest: int) -> float:
    return _best(odds, kept[0][rest], kept[1][rest], kept[2][rest], kept[3][rest])


@inlined
def _after_block(odds: _Odds, kept: _Quarters, cleared: _Quarters, rest: int) -> float:
    """The oldest slot had a block, whose outcome the sender hears only after it has chosen."""
    lost, got = odds[1], 1 - odds[1]
    return _best(
        odds,
        lost * kept[0][rest] + got * cleared[0][rest],
        lost * kept[1][rest] + got * cleared[1][rest],
        lost * kept[2][rest] + got * cleared[2][rest],
        lost * kept[3][rest] + got * cleared[3][rest],
    )


@kernel
def _after_arrival(odds: _Odds, values: Floats, after: Floats) -> None:
    """Fill in what follows when the oldest slot has an arrival, without a block and with one."""
    cleared = _quarters(values[0])
    for gap in range(len(values)):
        kept = _quarters(values[gap])
        for rest in range(after.shape[2]):
            after[0, gap, rest] = _after_silence(odds, kept, rest)
            after[1, gap, rest] = _after_block(odds, kept, cleared, rest)


@kernel
def _sweep_rows(
    odds: _Odds,
    gaps: Floats,
    values: Floats,
    after: Floats,
    layers: Floats,
    cleared: Floats,
    first_age: int,
) -> None:
    """A gap's row needs only itself and that of no gap, so it stays in the processor's cache."""
    for gap in range(len(gaps)):
        above = len(gaps) - 1
        for place in range(len(cleared) - 1, -1, -1):
            age = first_age + place
            later, now = layers[~age & 1, gap], layers[age & 1, gap]
            for pattern in range(len(later) if gap == 0 else 0):
                cleared[place, pattern] = later[pattern]
            grown = min(gaps[gap] + age + 1, gaps[-1])
            while gaps[above - 1] >= grown:
                above -= 1
            share = (grown - gaps[above - 1]) / (gaps[above] - gaps[above - 1])
            if after.shape[2] != 0:
                _fill_row(odds, now, gaps[gap], later, cleared[place], after, above, share)
                continue
            # Without a delay, the slot that is chosen for is also the one that is heard.
            idle, lost = later[0], odds[1]
            new = (1 - share) * values[above - 1, 0] + share * values[above, 0]
            sent = lost * idle + (1 - lost) * cleared[place, 0]
            new_sent = lost * new + (1 - lost) * values[0, 0]
            now[0] = gaps[gap] + _best(odds, idle, sent, new, new_sent)


@inlined
def _fill_row(
    odds: _Odds,
    row: Floats,
    cost: float,
    kept_row: Floats,
    cleared_row: Floats,
    after: Floats,
    above: int,
    share: float,
) -> None:
    kept, cleared = _quarters(kept_row), _quarters(cleared_row)
    low, high = after[0, above - 1], after[0, above]
    sent_low, sent_high = after[1, above - 1], after[1, above]
    for rest in range(len(low)):
        idle, sent = _after_silence(odds, kept, rest), _after_block(odds, kept, cleared, rest)
        new = low[rest] + share * (high[rest] - low[rest])
        new_sent = sent_low[rest] + share * (sent_high[rest] - sent_low[rest])
        place = np.uint64(4 * rest)  # unsigned, so that numba need not wrap it around
        row[place], row[place + _ONE] = cost + idle, cost + sent
        row[place + _TWO], row[place + _THREE] = cost + new, cost + new_sent
