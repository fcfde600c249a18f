"""The price of a block at which the best policy spends a given duty cycle.

At any price, no policy with that duty cycle has a mean gap below the least cost less the price of
its blocks. The search is for the price that makes this highest. Prices lie on a fixed ladder and
every solution starts afresh, so that they can be shared and no result depends on what ran before.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from freshlink.protocol.optimal import iteration
from freshlink.protocol.optimal.iteration import Problem, Solution
from freshlink.protocol.optimal.perfect_link import price_at

_RUNGS_PER_OCTAVE = 16
_LONGEST_DELAY_SLOTS = 8  # whose values take some tens of megabytes
_NEGLIGIBLE = 1e-4  # as a share of the age
_LONGEST_KEPT_DELAY_SLOTS = 6
_CHEAP_WORK = 5e6


class Link(NamedTuple):
    load: float
    block_error: float
    feedback_delay_slots: int


class Line(NamedTuple):
    """A lower bound on the mean gap, for every duty cycle."""

    price: float
    least_cost: float
    feedback_delay_slots: int
    """The delay that it was solved for, which may be less than the link's."""
    has_converged: bool = True

    def gap_slots(self, duty_cycle: float) -> float:
        return self.least_cost - self.price * duty_cycle


def free_line(link: Link) -> Line:
    """Where blocks cost nothing, the newest update goes in every slot until it is heard of."""
    _, error, delay = link
    return Line(0.0, error / (1 - error), delay)


def most_useful_duty_cycle(link: Link) -> float:
    """Return what that policy spends."""
    load, error, delay = link
    quiet = (1 - load) ** delay
    return 1 - quiet + quiet * load / (1 - error + error * load)


def best_line(link: Link, duty_cycle: float, most_work: float, solves: float = 4) -> Line | None:
    """Solve for the longest delay, up to the link's, at which one price takes `most_work`.

    The search at that delay may take `solves` times as much. Return None if even no delay at all
    takes more.
    """
    if duty_cycle >= most_useful_duty_cycle(link):
        return free_line(link)
    load, error, _ = link
    skipped = 1 / (duty_cycle * (1 - error)) - 1 / load
    guess = (1 - error) * price_at(load, max(skipped, 0.1 / load))
    rung, line = round(_RUNGS_PER_OCTAVE * math.log2(guess)), None
    # Short delays are quick, and lead to the price.
    for delay in range(link.feedback_delay_slots + 1):
        shorter, longer = (Link(load, error, each) for each in (delay, delay + 1))
        if not _fits(shorter, rung, most_work):
            break
        is_last = delay == link.feedback_delay_slots or not _fits(longer, rung, most_work)
        if is_last or delay == 0 or delay >= 3:
            rung = _climb(shorter, duty_cycle, rung, solves * most_work / (1 if is_last else 5))
            line = _line(_problem(shorter, rung))
    return line


def may_fit(link: Link, most_work: float) -> bool:
    """Say whether the link's own delay can be solved for at the lowest prices."""
    return _fits(link, -30 * _RUNGS_PER_OCTAVE, most_work)


def _fits(link: Link, rung: int, most_work: float) -> bool:
    is_short = link.feedback_delay_slots <= _LONGEST_DELAY_SLOTS
    return is_short and iteration.work(_problem(link, rung)) <= most_work


@lru_cache(maxsize=64)
def solution_of(problem: Problem) -> Solution:
    return iteration.solve(problem)


@lru_cache(maxsize=4096)
def _line(problem: Problem) -> Line:
    is_small = problem.feedback_delay_slots <= _LONGEST_KEPT_DELAY_SLOTS
    least_cost, has_converged, _ = (solution_of if is_small else iteration.solve)(problem)
    return Line(problem.price, least_cost, problem.feedback_delay_slots, has_converged)


def _problem(link: Link, rung: int) -> Problem:
    return Problem(*link, 2 ** (rung / _RUNGS_PER_OCTAVE))


def _climb(link: Link, duty_cycle: float, start: int, work_left: float) -> int:
    """Return the best rung that was found within the work allowed. The bound has one peak."""
    heights: dict[int, float] = {}

    def height(rung: int) -> float:
        nonlocal work_left
        if rung not in heights:
            problem = _problem(link, rung)
            work_left -= iteration.work(problem)
            is_affordable = work_left >= 0 or not heights
            heights[rung] = _line(problem).gap_slots(duty_cycle) if is_affordable else -math.inf
        return heights[rung]

    work = iteration.work(_problem(link, start))
    is_cheap = work <= _CHEAP_WORK
    step = _RUNGS_PER_OCTAVE if is_cheap else _RUNGS_PER_OCTAVE // 4
    # Round rungs are shared by more searches, but a start that cannot be left must be close.
    best = step * round(start / step) if 4 * work <= work_left else start
    negligible = _NEGLIGIBLE * (1 / link.load + max(height(best), 0.0))
    # Below this price, all that the sender could spend is worth next to nothing.
    lowest = _RUNGS_PER_OCTAVE * math.log2(negligible / most_useful_duty_cycle(link))
    while step and work_left >= 0:
        best = _peak(height, best, step, lowest)
        drops = [height(best) - heights.get(best + side, -math.inf) for side in (step, -step)]
        # What a parabola through the three would gain.
        if not is_cheap and (drops[0] - drops[1]) ** 2 <= 8 * negligible * sum(drops):
            break
        step //= 2
    return best


def _peak(height: Callable[[int], float], rung: int, step: int, lowest: float) -> int:
    for stride in (step, -step):
        while (stride > 0 or rung > lowest) and height(rung + stride) > height(rung):
            rung += stride
    return rung
