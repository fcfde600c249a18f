"""The search for one scheme's best settings.

Rounds try fewer and fewer candidates for longer and longer, each time close to the best so far.
All use one seed, so that candidates meet the same arrivals and fades and differ by little noise.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.key_types import MAX_SPANS
from freshlink.link.resolution import resolve
from freshlink.link.system import System
from freshlink.metrics.estimates import AGE_METRICS, Metrics
from freshlink.results.comparison import SchemeResult
from freshlink.results.goal import OBJECTIVE, Goal, Objective
from freshlink.results.grid import Point
from freshlink.results.metered import exact_metrics
from freshlink.scenario.model import Scenario
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress, Runner
from freshlink.simulation.schedule import slot_cost, stages, trusted_slots, wanted_slots, work_slots
from freshlink.streams import generator
from freshlink.study.space import Space


class Round(NamedTuple):
    budget_share: float
    candidates: int
    step: float
    """How far new candidates lie from the survivors, as a share of each axis."""


ROUNDS = (
    Round(0.08, 200, 0.0),
    Round(0.08, 100, 0.12),
    Round(0.10, 60, 0.07),
    Round(0.12, 32, 0.04),
    Round(0.12, 16, 0.02),
    Round(0.13, 6, 0.0),
)
_MOST_KEPT_SYSTEMS = ROUNDS[0].candidates
_MOST_RETRY_RATIO = 20  # a candidate that needs more tries than this many times the usual runs less


@dataclass(frozen=True, eq=False)
class Trial:
    position: Floats
    settings: Mapping[str, Any]
    job: Job
    result: SchemeResult

    @cached_property
    def metrics(self) -> Metrics:
        """The result's, and beside them the settings, of which a goal may name one."""
        numbers = {
            key: value for key, value in self.settings.items() if type(value) in (int, float)
        }
        metrics = self.result.metrics | exact_metrics(numbers)
        if self.result.settled is False:  # the true ages may be higher by any amount
            ages = (name + unit for name in AGE_METRICS for unit in ("", "_s"))
            metrics |= {name: metrics[name]._replace(ci95=math.inf) for name in ages}
        return metrics

    @property
    def evidence(self) -> Metrics:
        """What is known exactly has no interval, and can be shown to meet a limit that it is on."""
        return self.metrics | exact_metrics(self.result.closed_form or {})


@dataclass
class Trials:
    """Simulates candidates with one seed."""

    runner: Runner
    scenario: Scenario
    seed: int
    progress: Progress
    objective: Objective | None = None
    confirms: bool = False
    """Then a fleet runs for its default length at least, which it needs to settle."""
    refusals: list[InputError] = field(default_factory=list)
    """Why some candidates could not run."""
    _systems: dict[str, System] = field(default_factory=dict)

    @cached_property
    def _untuned(self) -> System:
        return resolve(self.scenario)

    def _system(self, scheme: str, settings: Mapping[str, Any]) -> System:
        """A candidate is resolved once, however often it is checked and run."""
        name = repr((scheme, settings))
        if name not in self._systems:
            if len(self._systems) > _MOST_KEPT_SYSTEMS:
                del self._systems[next(iter(self._systems))]
            run = {"protocol.schemes": [scheme], "run.seed": self.seed, "run.precision": None}
            scenario = self.scenario.with_settings({**settings, **run, "run.slots": None})
            self._systems[name] = resolve(scenario)
        return self._systems[name]

    def runnable(
        self, space: Space, proposals: Iterable[Floats], count: int, known: Iterable[str] = ()
    ) -> list[Floats]:
        """Return up to `count` proposals that can run, with distinct settings not yet `known`."""
        chosen, seen = [], set(known)
        for position in itertools.islice(proposals, 8 * count):
            if repr(settings := space.settings(position)) in seen:
                continue
            seen.add(repr(settings))
            try:
                self._system(space.scheme, settings)
            except InputError as refusal:
                self.refusals.append(refusal)
                continue
            chosen.append(position)
            if len(chosen) == count:
                break
        return chosen

    def job(self, scheme: str, settings: Mapping[str, Any], slots: int) -> Job:
        """Settings that change what a slot costs get as many as cost what `slots` do without."""
        system = self._system(scheme, settings)
        slots = round(slots * (slot_cost(self._untuned) / slot_cost(system)))
        least = wanted_slots(system) if self.confirms and system.devices > 1 else 0
        length = {"run.slots": min(max(slots, least, 10), system.most_slots)}
        if system.sky.course:
            span = system.sky.course.contacts
            spans = max(slots // span.visible_slots, least // span.span_slots)
            length = {"orbit.replications": min(max(spans, 2), MAX_SPANS)}
        elif not self.confirms and (share := self._affordable_share(system, scheme)) < 1:
            slots = max(round(share * length["run.slots"]), 10)
            length = {"run.slots": slots, "run.warmup_slots": slots // 8}
        return Job(replace(system, scenario=system.scenario.with_settings(length)), scheme)

    def _affordable_share(self, system: System, scheme: str) -> float:
        """Tuned keys can all but kill the link, and a sender that retries then never rests."""
        definition = system.scenario.scheme(scheme)
        is_capped = "max_copies" in definition.keys and system.scenario.max_copies
        if is_capped or definition.sends_each_update_once or definition.combining:
            return 1.0
        success, usual = (
            max(1 - max(each.channel.block_errors), 1e-9) for each in (system, self._untuned)
        )
        return _MOST_RETRY_RATIO * success / usual

    def results(
        self, jobs: Sequence[Job], settings: Sequence[Mapping[str, Any]]
    ) -> list[SchemeResult]:
        """A user's objective sees each job's settings, and its value joins the metrics."""
        results = self.runner.run(jobs, self.progress)
        if not (objective := self.objective):
            return results
        return [
            replace(result, metrics=result.metrics | {OBJECTIVE: objective(point)})
            for job, own, result in zip(jobs, settings, results, strict=True)
            for point in [Point(dict(own), job.system, result)]
        ]

    def run(
        self,
        space: Space,
        positions: Sequence[Floats],
        slots: int,
        fixed: Mapping[str, Any] | None = None,
    ) -> list[Trial]:
        """Leave out candidates whose tuned keys do not go together."""
        able = []
        for position in positions:
            settings = {**(fixed or {}), **space.settings(position)}
            try:
                able.append((position, settings, self.job(space.scheme, settings, slots)))
            except InputError as refusal:
                self.refusals.append(refusal)
        results = self.results([job for *_, job in able], [each for _, each, _ in able])
        return [Trial(*each, result) for each, result in zip(able, results, strict=True)]

    def plan(self, scheme: str, budget_slots: float, candidates: int) -> tuple[int, int]:
        """Return how many candidates fit the budget, and the measured slots of each."""
        shortest = shortest_slots(self.job(scheme, {}, 10).system)
        slots = round(max(budget_slots / candidates, min(shortest, budget_slots / 8)))
        cost = cost_slots(self.job(scheme, {}, slots).system)
        if slots > shortest:  # there is room to pay for the warm-ups by shortening the runs
            slots = max(slots * slots // cost, shortest)
            cost = cost_slots(self.job(scheme, {}, slots).system)
        return min(max(int(budget_slots // cost), 3), candidates), slots


def shortest_slots(system: System) -> int:
    """Return the shortest run to go by. A fleet's ages are corrected for a short warm-up."""
    is_corrected = system.devices > 1 and not system.sky.contacts
    return round(2 / system.highest_load) if is_corrected else trusted_slots(system)


def cost_slots(system: System) -> int:
    return sum(work_slots(system, stage) for stage in stages(system))


def search(
    trials: Trials,
    space: Space,
    goal: Goal,
    budget_slots: float,
    start: Iterable[Floats],
    rounds: Sequence[Round] = ROUNDS,
) -> list[list[Trial]]:
    """Return each round's trials. The first round tries `start`.

    There is no round if no candidate could run.
    """
    rng = generator(trials.seed, "search", space.scheme)
    history: list[list[Trial]] = []
    for budget_share, candidates, step in rounds if space.dimensions else rounds[-1:]:
        count, slots = trials.plan(space.scheme, budget_share * budget_slots, candidates)
        proposals = start
        if history:
            kept = survivors(history[-1], goal, max(count // 3, 4) if step else count)
            proposals = itertools.chain([trial.position for trial in kept], around(kept, step, rng))
        history.append(trials.run(space, trials.runnable(space, proposals, count), slots))
        if not history[-1]:
            return history[:-1]
    return history


def survivors(trials: Sequence[Trial], goal: Goal, count: int) -> list[Trial]:
    """Take in turn the best by several standards of how surely the requirements are met."""
    orders = [
        sorted(range(len(trials)), key=lambda index: goal.rank(trials[index].metrics, caution))
        for caution in (1.0, 0.0, 2.0, -1.0)
    ]
    in_turn = dict.fromkeys(itertools.chain.from_iterable(zip(*orders, strict=True)))
    return [trials[index] for index in in_turn][:count]


def covering(dimensions: int) -> Iterator[Floats]:
    """Yield points that fill the cube ever more evenly (a Kronecker sequence)."""
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (dimensions + 1))
    steps = root ** -np.arange(1.0, dimensions + 1)
    for index in itertools.count():
        yield (0.5 + index * steps) % 1


def distinct(space: Space, proposals: Iterable[Floats], count: int) -> list[Floats]:
    """Return up to `count` proposals whose settings differ; a small space has fewer."""
    chosen: dict[str, Floats] = {}
    for position in itertools.islice(proposals, 8 * count):
        chosen.setdefault(repr(space.settings(position)), position)
        if len(chosen) == count:
            break
    return list(chosen.values())


def around(kept: Sequence[Trial], step: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield neighbours of the survivors, and points between two, where a limit often runs."""
    while step:
        one, other = (kept[math.floor(len(kept) * draw**2)].position for draw in rng.random(2))
        if rng.random() < 0.25:
            yield one + rng.random() * (other - one)
        else:
            moved = rng.random(len(one)) < max(0.6 / math.sqrt(len(one) / 2), 0.2)
            yield np.clip(one + step * moved * rng.standard_normal(len(one)), 0.0, 1.0)
