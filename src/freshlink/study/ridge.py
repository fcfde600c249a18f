"""The search where keys are tuned, which follows the ridge that a limit makes.

The best value of a key such as the period lies on a limit, and at another place for each choice
of the other keys. Random steps seldom change those keys and land on the limit at once, and a good
choice that is tried far from the limit looks worse than a poor one on it. So one key is the
*slider*, and trials that differ in it alone form a *line*. Each line is judged by what it promises
at its own best place. The most promising line is moved there, and then its neighbours are tried.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.results.goal import Goal
from freshlink.study.search import ROUNDS, Round, Trial, Trials
from freshlink.study.space import Axis, Space

_CAUTIONS = (0.0, 0.0, 0.25, 0.5, 1.0, 1.0)
"""For each round, as in `Goal.rank`. The wide intervals of short runs will shrink later."""
_FEWEST_SLIDER_VALUES = 30
_MOST_SCANNED_VALUES = 16  # of a key whose values are all tried, since a table may be irregular
_MOST_TRIALS_ON_A_LINE = 6
_PROBE_STEP = 0.1  # the share of an axis over which slopes are measured
_ALIKE = 0.002  # lines whose goal and limits differ by less have the same neighbours' worth
_UNDEFINED = 1e3  # worse than any logarithm


class _Promise(NamedTuple):
    shortfall: float
    cost: float
    tie_break: tuple[float, ...]
    position: tuple[float, ...]


def ridge_search(
    trials: Trials,
    space: Space,
    tuned: Iterable[str],
    goal: Goal,
    budget_slots: float,
    start: Iterable[Floats],
) -> list[list[Trial]]:
    """Return each round's trials, as `search` does and within the same budget."""
    ridge, history = Ridge.over(trials, space, goal, tuned), list[list[Trial]]()
    for each, caution in zip(ROUNDS, _CAUTIONS, strict=True):
        start = ridge.survivors(caution) if history else start
        if not (tried := ridge.run_round(each, caution, budget_slots, start)):
            break
        history.append(tried)
    return history


@dataclass
class Ridge:
    trials: Trials
    space: Space
    goal: Goal
    tuned: Sequence[int]
    """The numbers of the axes that the user tunes."""
    slider: int | None = None
    tried: dict[str, Trial] = field(default_factory=dict)
    """In this round, by their settings."""

    def __post_init__(self) -> None:
        axes = enumerate(self.space.axes.values())
        self._places = [_places(axis, 4001 if at in self.tuned else 201) for at, axis in axes]
        self._slopes = np.zeros(1 + len(self.goal.requirements))

    @classmethod
    def over(cls, trials: Trials, space: Space, goal: Goal, tuned: Iterable[str]) -> "Ridge":
        return cls(trials, space, goal, [at for at, key in enumerate(space.axes) if key in tuned])

    def run_round(
        self, plan: Round, caution: float, budget_slots: float, proposals: Iterable[Floats]
    ) -> list[Trial]:
        """Return the round's trials; none if no proposal could run."""
        is_first, self.tried = not self.tried, {}
        self._promises: dict[tuple[object, ...], _Promise] = {}
        share, candidates, step = plan
        count, self._slots = self.trials.plan(self.space.scheme, share * budget_slots, candidates)
        self._try(proposals, max(count // 4, 2) if step else count)
        if self.tried and is_first:
            self.choose_slider()
        if step:
            self.climb(count, step, caution)
        return list(self.tried.values())

    def promise(self, caution: float) -> tuple[float, float]:
        """Return the shortfall and the cost that the best line promises."""
        return min(self._promise(line, caution)[:2] for line in self._lines().values())

    def choose_slider(self) -> None:
        """Take the finely divided key that moves the limits most, and measure its slopes."""
        leader = min(self.tried.values(), key=lambda trial: self.goal.rank(trial.evidence))
        most = -1.0
        for axis in (at for at in self.tuned if len(self._places[at]) >= _FEWEST_SLIDER_VALUES):
            place = leader.position[axis]
            step = math.copysign(_PROBE_STEP, 0.5 - place)
            for probe in self._try([_moved(leader.position, axis, place + step)], 1):
                slopes = self._slopes_between(leader, probe, axis, caution=0.0)
                if (effect := np.abs(slopes[1:]).sum() + 1e-3 * abs(slopes[0])) > most:
                    most, self.slider, self._slopes = effect, axis, slopes

    def climb(self, count: int, step: float, caution: float) -> None:
        """Work on the most promising line that is not finished, until `count` trials are made."""
        finished: set[str] = set()
        explored: list[Floats] = []
        while len(self.tried) < count:
            lines = {name: line for name, line in self._lines().items() if name not in finished}
            if not lines:
                return
            promise, name = min((self._promise(lines[name], caution), name) for name in lines)
            is_open = len(lines[name]) < _MOST_TRIALS_ON_A_LINE
            if is_open and self._try([np.array(promise.position)], 1):
                continue
            finished.add(name)
            best = min(lines[name], key=lambda trial: self.goal.rank(trial.evidence, caution))
            scores = self._scores(best, caution)
            # A key without effect here makes many lines that are all the same.
            if all(abs(scores[0] - each[0]) > _ALIKE for each in explored):
                neighbours = self._neighbours(best.position, step, scans=not explored)
                self._try(neighbours, count - len(self.tried))
                explored.append(scores)

    def survivors(self, caution: float) -> list[Floats]:
        """Return the lines' best places, in turn by how surely the limits are to be met."""
        lines = self._lines().values()
        orders = [
            sorted(self._promise(line, each) for line in lines) for each in (caution, 2.0, 4.0, 0.0)
        ]
        in_turn = itertools.chain.from_iterable(zip(*orders, strict=True))
        return [np.array(promise.position) for promise in in_turn]

    def _try(self, proposals: Iterable[Floats], count: int) -> list[Trial]:
        positions = self.trials.runnable(self.space, proposals, count, known=self.tried)
        found = self.trials.run(self.space, positions, self._slots)
        self.tried |= {repr(trial.settings): trial for trial in found}
        return found

    def _lines(self) -> dict[str, list[Trial]]:
        slid = None if self.slider is None else list(self.space.axes)[self.slider]
        lines: dict[str, list[Trial]] = {}
        for trial in self.tried.values():
            others = [each for each in trial.settings.items() if each[0] != slid]
            lines.setdefault(repr(others), []).append(trial)
        return lines

    def _neighbours(self, position: Floats, step: float, *, scans: bool) -> Iterator[Floats]:
        """Move each key alone, by `step` or else to its next value that can run."""
        scanned: list[Floats] = []
        for axis, places in enumerate(self._places):
            own = int(np.abs(places - position[axis]).argmin())
            is_short = axis in self.tuned and len(places) <= _MOST_SCANNED_VALUES
            for side in (places[:own][::-1], places[own + 1 :]):
                near = 0 if is_short else int((np.abs(side - places[own]) < step).sum())
                first = max(min(near, len(side) - 1), 0)
                moves = [_moved(position, axis, place) for place in side[first:][:8]]
                yield from self.trials.runnable(self.space, moves, 1)
                scanned += moves if scans and is_short else []
        yield from scanned

    def _promise(self, line: list[Trial], caution: float) -> _Promise:
        key = (caution, *line)
        if key not in self._promises:
            self._promises[key] = self._predict(line, caution)
        return self._promises[key]

    def _predict(self, line: list[Trial], caution: float) -> _Promise:
        """Interpolate between a line's trials, and go on straight beyond them."""
        position, scores = line[0].position, self._scores(line[0], caution)[:, None]
        if (slider := self.slider) is not None:
            places = self._places[slider]
            line = sorted(line, key=lambda trial: trial.position[slider])
            at = [places[np.abs(places - trial.position[slider]).argmin()] for trial in line]
            slopes = self._slopes
            if at[-1] - at[0] > _PROBE_STEP / 3:  # over less, they would be mostly noise
                slopes = self._slopes_between(line[0], line[-1], slider, caution)
            known = np.transpose([self._scores(trial, caution) for trial in line])
            beyond = places - np.clip(places, at[0], at[-1])
            scores = np.array([np.interp(places, at, each) for each in known])
            scores += np.outer(slopes, beyond)
        shortfalls = np.maximum(scores[1:], 0).sum(axis=0)
        best = int(np.where(shortfalls == shortfalls.min(), scores[0], np.inf).argmin())
        if slider is not None:
            position = _moved(position, slider, places[best])
        tie_break = self.goal.rank(line[0].metrics)[2:]
        return _Promise(shortfalls[best], scores[0, best], tie_break, tuple(position))

    def _slopes_between(self, one: Trial, other: Trial, axis: int, caution: float) -> Floats:
        rise = self._scores(other, caution) - self._scores(one, caution)
        rise[np.abs(rise) > _UNDEFINED / 2] = 0.0
        slopes: Floats = rise / (other.position[axis] - one.position[axis])
        return slopes

    def _scores(self, trial: Trial, caution: float) -> Floats:
        """Return the cost, then the excess over each limit, on scales that make them straight."""
        excesses = (each.log_excess(trial.evidence, caution) for each in self.goal.requirements)
        cost = math.asinh(1e12 * self.goal.cost(trial.evidence))  # a logarithm with a sign
        return np.minimum([cost, *excesses], _UNDEFINED)


def _places(axis: Axis, samples: int) -> Floats:
    """Return the middle of the stretch that each value of an axis takes."""
    stretches = itertools.groupby(np.linspace(0, 1, samples).tolist(), axis)
    return np.array([(each[0] + each[-1]) / 2 for _, places in stretches for each in [[*places]]])


def _moved(position: Floats, axis: int, place: float) -> Floats:
    return np.where(np.arange(len(position)) == axis, place, position)
