"""The least AoI that any scheme without combining can have at a duty cycle.

Each of the solver's lines bounds the age at every duty cycle, and so does the perfect link. The
bound is the highest of them.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from freshlink.analysis import bound_cache
from freshlink.link.steering_setup import plain_link
from freshlink.link.system import System
from freshlink.protocol.optimal.perfect_link import least_gap_slots
from freshlink.protocol.optimal.pricing import (
    Line,
    Link,
    best_line,
    free_line,
    most_useful_duty_cycle,
)
from freshlink.results.recommendation import Bound

MOST_WORK, _SOLVES = 8e8, 1.5
"""For one price. It allows Z = 7 at a load of 0.1, in about a second."""
_CURVE_WORK, _CURVE_LINES, _CURVE_POINTS = 1.5e7, 6, 48
_CURVE_REACH = 5  # how many times less airtime it starts at
_TIGHT = 1e-3  # as a share of the age


def least_age(system: System, duty_cycle: float) -> Bound | None:
    """Return None unless slots are independent, arrivals are random, and one receiver answers."""
    link = plain_link(system)
    if link is None or not duty_cycle > 0:
        return None
    own, others = _lines(link, duty_cycle)
    lines = [free_line(link), *others, *filter(None, [own])]
    unavoidable = 1 / link.load + 0.5 + system.delays.mean_propagation_slots

    def age(at: float) -> float:
        return unavoidable + _least_gap(link, lines, at)

    aoi, (load, error, delay) = age(duty_cycle), link
    solved_delay = own.feedback_delay_slots if own else 0
    # What hearing of failures too soon can be worth, and sending while a report is still due.
    is_solved = own and own.has_converged and solved_delay == delay
    slack = 0.0 if is_solved else (delay + 1) * error / (1 - error)
    if system.device.is_half_duplex:
        slack = delay * (error / (1 - error) + min(load * delay, 1.0))
    duty_cycles = sorted({duty_cycle, *_spread(link, duty_cycle, _CURVE_POINTS)})
    return Bound(
        aoi=aoi,
        aoi_s=aoi * system.slot_s,
        duty_cycle=duty_cycle,
        solved_feedback_delay_slots=solved_delay,
        is_loose=slack > _TIGHT * aoi,
        curve=[(each, age(each)) for each in duty_cycles],
    )


def _least_gap(link: Link, lines: Sequence[Line], duty_cycle: float) -> float:
    perfect = least_gap_slots(link.load, duty_cycle * (1 - link.block_error))
    return max(perfect, *(line.gap_slots(duty_cycle) for line in lines))


@lru_cache(maxsize=64)
def _lines(link: Link, duty_cycle: float) -> tuple[Line | None, list[Line]]:
    """Return the best line at this duty cycle, and cheaper ones for the curve."""
    key = (*link, duty_cycle, MOST_WORK, _SOLVES, _CURVE_WORK, _CURVE_LINES)
    lines = bound_cache.load(key)
    if lines is None:
        others = _spread(link, duty_cycle, _CURVE_LINES + 2)[1:-1]
        lines = [best_line(link, duty_cycle, MOST_WORK, _SOLVES)]
        lines += [best_line(link, each, _CURVE_WORK) for each in others]
        bound_cache.save(key, lines)
    return lines[0], list(filter(None, lines[1:]))


def _spread(link: Link, duty_cycle: float, count: int) -> list[float]:
    lowest = min(duty_cycle, link.load) / _CURVE_REACH
    highest = max(most_useful_duty_cycle(link), duty_cycle)
    return [float(each) for each in np.geomspace(lowest, highest, count)]
