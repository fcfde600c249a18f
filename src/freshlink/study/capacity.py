"""The largest fleet that one scheme serves within the limits.

A fleet is costly to simulate, and more devices only make things worse. So its size is found by
bisection, in turn with a search of the other settings at a size that is a little too large.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.results.goal import Goal
from freshlink.streams import generator
from freshlink.study.search import Trial, Trials, around, distinct
from freshlink.study.space import Axis, Space

DEVICES = "fleet.devices"
_RUN_SHARE = 0.02  # of the budget, for each run before the last bisection
_FIRST_SIZE, _BEYOND = 1000, 1.1
_STEPS = (0.0, 0.12)  # of the rounds, as in `search`
_FALLBACKS = (1, 0.99, 0.975, 0.95, 0.9, 0.8, 0.65, 0.5, 0.3, 0.1, 0)
"""The shares of the size found that are confirmed in turn, until one meets the limits."""


def seeks_capacity(goal: Goal) -> bool:
    return goal.metric == DEVICES and goal.maximizes


@dataclass
class CapacitySearch:
    trials: Trials
    space: Space
    """Of the other settings."""
    size_axis: Axis
    goal: Goal
    budget_slots: float
    tried: list[Trial] = field(default_factory=list)

    def finalists(self, start: Iterable[Floats]) -> list[Trial]:
        """Return the best settings at ever smaller sizes; none if no candidate could run."""
        space, slots = self.space, round(_RUN_SHARE * self.budget_slots)
        self._sizes: Ints = np.unique(
            [self.size_axis(at) for at in np.linspace(0, 1, 3001).tolist()]
        )
        positions = distinct(space, start, 4 + 4 * space.dimensions)
        able = (self._run([each], self._nearest(_FIRST_SIZE), slots) for each in positions)
        if not (best := next(itertools.chain.from_iterable(able), None)):
            return []
        best = self._largest(best, slots, step=3, tolerance=0.05)
        rng = generator(self.trials.seed, "capacity", space.scheme)
        for step in _STEPS if len(positions) > 1 else ():
            if step:
                positions = distinct(space, around([best], step, rng), 2 + 3 * space.dimensions)
            is_met = self._excess(best) <= 0
            size = self._nearest(_size_of(best) * (_BEYOND if is_met else 1))
            candidates = distinct(space, [best.position, *positions], len(positions) + 1)
            leader = min(self._run(candidates, size, slots), key=self._excess, default=best)
            if leader.position is not best.position:
                best = self._largest(leader, slots, step=1.5, tolerance=0.05)
        self.trials = replace(self.trials, confirms=True)  # short runs hide a slow collapse
        (best,) = self._run([best.position], _size_of(best), slots)
        best = self._largest(best, slots, step=1.04, tolerance=0.015)
        sizes = dict.fromkeys(self._nearest(share * _size_of(best)) for share in _FALLBACKS)
        return [replace(best, settings={**best.settings, DEVICES: size}) for size in sizes]

    def _largest(self, trial: Trial, slots: int, *, step: float, tolerance: float) -> Trial:
        """Return these settings at the largest size that meets the limits, or else the smallest."""
        met: Trial | None = None
        missed: Trial | None = None
        while True:
            met, missed = (trial, missed) if self._excess(trial) <= 0 else (met, trial)
            low, high = _size_of(met) if met else 0, _size_of(missed) if missed else math.inf
            left = self._sizes[(low < self._sizes) & (self._sizes < high)]
            if not len(left) or high <= low * (1 + tolerance):
                return met or trial
            wanted, step = low * step if met else high / step, min(step**2, 3)
            if met and missed:  # where a straight line meets the limit, if there is one
                slack, excess = -self._excess(met), self._excess(missed)
                share = slack / (slack + excess) if excess < math.inf else 0.5
                wanted = low * (high / low) ** min(max(share, 0.15), 0.85)
            size = int(left[np.abs(left - wanted).argmin()])
            if not (found := self._run([trial.position], size, slots)):
                return met or trial
            (trial,) = found

    def _run(self, positions: list[Floats], size: int, slots: int) -> list[Trial]:
        found = self.trials.run(self.space, positions, slots, {DEVICES: size})
        self.tried += found
        return found

    def _excess(self, trial: Trial) -> float:
        """Return that over the tightest limit. A run that was stopped meets none."""
        if trial.result.was_stopped:
            return math.inf
        return max((each.excess(trial.evidence) for each in self.goal.requirements), default=-1.0)

    def _nearest(self, size: float) -> int:
        return int(self._sizes[np.abs(self._sizes - size).argmin()])


def _size_of(trial: Trial) -> int:
    return int(trial.settings[DEVICES])
