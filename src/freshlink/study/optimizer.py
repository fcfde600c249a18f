"""The scheme and settings that serve a goal best."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from freshlink.analysis.bound import least_age
from freshlink.analysis.closed_forms import repeat_bound
from freshlink.analysis.orbit_bound import least_age_on_orbit
from freshlink.errors import FreshlinkWarning, InputError, warn
from freshlink.link.resolution import resolve
from freshlink.link.system import System
from freshlink.link.terrestrial import pinned_layout
from freshlink.results.goal import Goal
from freshlink.results.recommendation import Bound, Candidate, Recommendation
from freshlink.scenario.model import Scenario
from freshlink.simulation.follow_ups import (
    followed_up,
    warn_if_the_clock_matters,
    with_each_assumption,
)
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress
from freshlink.simulation.schedule import slot_cost
from freshlink.simulation.summary import warn_about_results
from freshlink.streams import stream_key
from freshlink.study import adaptive, alternatives
from freshlink.study.capacity import DEVICES, CapacitySearch, seeks_capacity
from freshlink.study.equivalent_schemes import as_richer, as_simpler
from freshlink.study.execution import Execution
from freshlink.study.preparation import checked_budget, checked_system, schemes_to_try, with_fleet
from freshlink.study.race import MOST_RACED_KEYS, race
from freshlink.study.ranking import front_candidates, pareto_front, simplest_first
from freshlink.study.ridge import ridge_search
from freshlink.study.search import Trial, Trials, covering, search, survivors
from freshlink.study.space import SENDS, Axis, space_of

_CONFIRMATION_SHARE = 0.11
_FINALISTS = 3
_UNSPENT = 1.1  # a plan that ends this near its budget is held to the bound for all of it
_Found = Iterator[tuple[list[Trial], list[Trial]]]
"""Each search's trials, and its finalists."""


def recommend(
    base: Scenario,
    goal: Goal,
    *,
    tuned: Mapping[str, Axis],
    adapt: bool,
    budget_slots: float | None,
    execution: Execution,
    progress: Progress | None,
    best_so_far: Callable[[Candidate], None] | None = None,
) -> Recommendation:
    """Tune each scheme, and confirm the best on seeds that the search never saw."""
    base = with_fleet(base, tuned)
    system = checked_system(base, goal, tuned, adapt)
    budget = checked_budget(budget_slots, system)
    with execution.runner() as runner:

        def on_progress(_fraction: float) -> None:
            if progress:
                progress(optimizer.share_done)

        # The search has a seed of its own, which must not move the stations.
        searched = base.with_settings(pinned_layout(base))
        search_seed = stream_key(base.run.seed, "search")
        optimizer = _Optimizer(
            system,
            goal,
            tuned,
            budget,
            searching=Trials(runner, searched, search_seed, on_progress, goal.objective),
            confirming=Trials(
                runner, base, base.run.seed, on_progress, goal.objective, confirms=True
            ),
            best_so_far=best_so_far,
        )
        with warnings.catch_warnings():  # of hundreds of candidates, only the winner's matter
            warnings.simplefilter("ignore", FreshlinkWarning)
            optimum = optimizer.run(adapt=adapt)
    if progress:
        progress(1.0)
    _warn_about_the_answer(optimum, tuned, optimizer.searching.refusals)
    return optimum


def _warn_about_the_answer(
    optimum: Recommendation, tuned: Mapping[str, Axis], refusals: Sequence[InputError]
) -> None:
    goal = optimum.goal
    if refusals:
        warn(f"some values of --tune were skipped: {refusals[0].for_command_line}")
    if tuned:
        resolve(optimum.nearest.system.scenario)
    nearest, limits = optimum.nearest, " and ".join(map(str, goal.requirements))
    if goal.objective and nearest.aoi.mean and goal.cost(nearest.metrics) == math.inf:
        raise InputError(
            f"{goal.objective.flag}: {goal.label} gave no finite number for any candidate"
        )
    if seeks_capacity(goal) and optimum.best and nearest.system.devices == tuned[DEVICES](1.0):
        warn(f"--tune {DEVICES}: its last value meets the limits, so the capacity may be higher")
    warn_about_results([Job(nearest.system, nearest.scheme)], [nearest.result])
    warn_if_the_clock_matters(nearest.system)
    if (
        not nearest.feasible
        and nearest.settled is not False
        and not goal.shortfall(nearest.metrics)
    ):
        warn(f"the runs are too short to show that {limits}; raise --budget-slots")
    elif not nearest.feasible:
        warn(f"no settings were found that {goal}; the nearest are shown")


@dataclass
class _Optimizer:
    system: System
    goal: Goal
    tuned: Mapping[str, Axis]
    budget_slots: float
    searching: Trials
    confirming: Trials
    best_so_far: Callable[[Candidate], None] | None = None
    _stage: tuple[int, float, float] = (0, 1, math.inf)
    """Its number, how many there are, and the work that was done when it began."""

    @property
    def share_done(self) -> float:
        """Each scheme is a stage, and so is confirming. Tuned keys make a stage's work a guess."""
        number, count, first_work = self._stage
        work = max(self.searching.runner.simulated_work - first_work, 0.0)
        return (number - math.expm1(-2 * work / self.budget_slots / slot_cost(self.system))) / count

    def run(self, *, adapt: bool) -> Recommendation:
        schemes, definition = schemes_to_try(self.system, self.tuned), self.system.scenario.scheme
        tried: list[Trial] = []
        finalists: list[list[Trial]] = []
        by_simplicity = sorted(schemes, key=lambda name: len(definition(name).keys))
        is_device = bool(self.system.scenario.radio and not self.system.fleet)
        is_race = is_device and 0 < len(self.tuned) <= MOST_RACED_KEYS
        searches = (
            self._race(by_simplicity) if is_race else self._in_turn(by_simplicity, adapt, finalists)
        )
        for trials, picks in searches:
            tried += trials
            finalists.append(picks)
            self._tell(min(itertools.chain(*finalists), key=self._rank))
        self._stage = (len(schemes), len(schemes) + 1, self.searching.runner.simulated_work)
        if not finalists:
            raise self.searching.refusals[0]
        share = _CONFIRMATION_SHARE * self.budget_slots
        _, slots = self.confirming.plan(schemes[0], share, _FINALISTS)
        slots = max(int(float(f"{0.95 * slots:.2g}")), self.system.scenario.run.slots or 0)
        winners = [self._first_confirmed(trials, slots) for trials in finalists]
        # A fleet's runs are too costly to confirm more than each scheme's best.
        alone = [trial for trial in self._feasible(tried) if trial.job.system.devices == 1]
        front = self._confirm(
            front_candidates(alone, 1 if is_race else len(schemes), is_tuned=bool(self.tuned)),
            slots,
        )
        # A point of the front may turn out better than the search's own choice for its scheme.
        confirmed = sorted([*winners, *front], key=self._rank)
        confirmed = sorted([*confirmed, *self._equivalents(confirmed, slots)], key=self._rank)
        best_of_kind: dict[tuple[str, bool], Trial] = {}
        for trial in confirmed:
            best_of_kind.setdefault((trial.job.scheme, "adaptation.table" in trial.settings), trial)
        best, *others = simplest_first(list(best_of_kind.values()), self.goal)
        (explained,) = followed_up(self.confirming.runner, [best.job], [best.result])
        return Recommendation(
            system=self.system,
            goal=self.goal,
            results=list(map(self._candidate, [replace(best, result=explained), *others])),
            front=list(map(self._candidate, pareto_front(self._feasible(confirmed)))),
            tried=list(map(self._candidate, tried)),
            repeat_bound_slots=repeat_bound(best.job.system),
            simulated_slots=self.searching.runner.simulated_slots,
            bound=self._bound(best),
            assumptions=with_each_assumption(self.confirming.runner, best.job),
            alternatives=list(map(self._candidate, self._alternatives(best, slots))),
        )

    def _in_turn(
        self, schemes: Sequence[str], adapt: bool, finalists: Sequence[list[Trial]]
    ) -> _Found:
        for number, scheme in enumerate(schemes):
            self._stage = (number, len(schemes) + 1, self.searching.runner.simulated_work)
            yield from self._searches(scheme, adapt, [each[0] for each in finalists])

    def _race(self, schemes: Sequence[str]) -> _Found:
        spaces = [space_of(self.system, name, self.tuned, self.goal) for name in schemes]
        self._stage, sliders = (0, 1.25, self.searching.runner.simulated_work), {*self.tuned, SENDS}
        for each in race(
            self.searching, spaces, sliders, self.goal, self.budget_slots, on_heat=self._tell
        ):
            yield list(itertools.chain(*each.history)), self._finalists(each.history[-1])

    def _tell(self, leader: Trial) -> None:
        if self.best_so_far:
            self.best_so_far(self._candidate(leader))

    def _alternatives(self, best: Trial, slots: int) -> Iterator[Trial]:
        trials = replace(self.searching, refusals=[])  # the user did not ask for these values
        for space in alternatives.alternative_spaces(self.system, self.tuned, self.goal, best):
            sliders, heats = {*self.tuned, SENDS, alternatives.MAX_BATCH}, alternatives.HEATS
            hint = {
                SENDS: 86400 * (best.result.duty_cycle.mean or 0) / best.job.system.slot_s,
                alternatives.MAX_BATCH: 4,
                **best.settings,
            }
            for each in race(
                trials, [space], sliders, self.goal, self.budget_slots, heats=heats, hint=hint
            ):
                offer = self._first_confirmed(self._finalists(each.history[-1]), slots)
                if alternatives.is_worth_offering(offer, best, self.goal):
                    yield offer

    def _bound(self, best: Trial) -> Bound | None:
        """At the user's limit it covers every scheme that could have won."""
        system, duty_cycle = best.job.system, self.goal.most_duty_cycle
        radio, own = system.scenario.radio, best.metrics["duty_cycle"].mean or 0.0
        allowed = duty_cycle and min(duty_cycle, (radio and radio.duty_cycle_limit) or 1.0)
        if not system.sky.contacts:
            return least_age(system, own if allowed is None else allowed)
        per_block, counts = best.metrics["updates_per_block"].mean, best.result.counts
        if not (per_block and own):
            return None
        blocks = counts["delivered"] / per_block / counts["slots"] / system.devices
        target = system.spending_target if best.job.definition.is_steered else None
        if allowed:
            blocks, own = allowed / system.device.batch_airtimes_slots[0], allowed
        elif target and blocks < target < _UNSPENT * blocks:
            blocks = own = target
        combines = any(system.scenario.scheme(name).combining for name in self.system.schemes)
        return least_age_on_orbit(system, blocks, own, combines=combines)

    def _candidate(self, trial: Trial) -> Candidate:
        goal, evidence = self.goal, trial.evidence
        return Candidate(
            trial.settings,
            trial.job.system,
            trial.result,
            feasible=goal.is_shown(evidence),
            is_ruled_out=goal.shortfall(evidence, caution=-1.0) > 0,
            unmet=[each for each in goal.requirements if each.shortfall(evidence, caution=1.0)],
        )

    def _equivalents(self, ranked: Sequence[Trial], slots: int) -> list[Trial]:
        """Credit each scheme's best to every scheme that can do the very same, if that helps it."""
        best: dict[str, Trial] = {}
        for trial in ranked:
            if "adaptation.table" not in trial.settings:
                best.setdefault(trial.job.scheme, trial)
        found, waiting = [], list(best.values())
        while waiting:
            trial = waiting.pop(0)
            own, settings = trial.job.scheme, trial.settings
            richer = ((name, as_richer(own, settings, name)) for name in best)
            for name, same in (*as_simpler(own, settings), *richer):
                if (
                    same is None
                    or name not in best
                    or self._score(best[name]) <= self._score(trial)
                ):
                    continue
                job = self.confirming.job(name, same, slots)
                twin = Trial(trial.position, same, job, self.confirming.results([job], [same])[0])
                if self._score(twin) < self._score(best[name]):
                    best[name] = twin
                    found.append(twin)
                    waiting.append(twin)
        return found

    def _searches(self, scheme: str, adapt: bool, winners: Sequence[Trial]) -> _Found:
        """Start from the winners of the schemes that this one contains, and cover the rest."""
        tuned = dict(self.tuned)
        size_axis = tuned.pop(DEVICES) if seeks_capacity(self.goal) else None
        space = space_of(self.system, scheme, tuned, self.goal)
        known = (as_richer(each.job.scheme, each.settings, scheme) for each in winners)
        seeds = [space.nearest(settings) for settings in known if settings]
        first_round = itertools.chain(seeds, covering(space.dimensions))
        if size_axis:
            capacity = CapacitySearch(
                self.searching, space, size_axis, self.goal, self.budget_slots
            )
            if finalists := capacity.finalists(first_round):
                yield capacity.tried, finalists
            return
        # Short runs hide a fleet's slow collapse, and following their ridge leads straight into it.
        if (sliders := {*tuned, SENDS}) & {*space.axes} and not self.system.fleet:
            history = ridge_search(
                self.searching, space, sliders, self.goal, self.budget_slots, first_round
            )
        else:
            history = search(self.searching, space, self.goal, self.budget_slots, first_round)
        if not history:
            return
        yield list(itertools.chain(*history)), self._finalists(history[-1])
        best_fixed = survivors(history[-1], self.goal, 1)[0]
        if adapt and (tables := adaptive.table_space(self.system, space, best_fixed)):
            steady_slots = adaptive.STEADY_BUDGET_SHARE * self.budget_slots
            start = adaptive.priced_tables(
                self.searching, self.system, tables, self.goal, steady_slots
            )
            history = search(self.searching, tables, self.goal, self.budget_slots, start)
            yield list(itertools.chain(*history)), self._finalists(history[-1])

    def _finalists(self, trials: Sequence[Trial]) -> list[Trial]:
        """Return the best, then ever more cautious choices in case it breaks a limit after all."""
        picks = [min(trials, key=self._rank)] + [
            min(trials, key=lambda trial: self.goal.rank(trial.metrics, caution))
            for caution in (2.0, 4.0)
        ]
        return list({id(trial): trial for trial in picks}.values())

    def _first_confirmed(self, finalists: Sequence[Trial], slots: int) -> Trial:
        confirmed = []
        for trial in finalists:
            confirmed += self._confirm([trial], slots)
            if self.goal.is_shown(confirmed[-1].evidence):
                break
        return min(confirmed, key=self._rank)

    def _rank(self, trial: Trial) -> tuple[float, ...]:
        """Of two that do the same, the simpler scheme comes first."""
        return (*self._score(trial), len(trial.job.definition.keys))

    def _score(self, trial: Trial) -> tuple[float, ...]:
        return self.goal.final_rank(trial.metrics, trial.evidence)

    def _confirm(self, trials: Sequence[Trial], slots: int) -> list[Trial]:
        jobs = [self.confirming.job(trial.job.scheme, trial.settings, slots) for trial in trials]
        results = self.confirming.results(jobs, [trial.settings for trial in trials])
        fresh = zip(trials, jobs, results, strict=True)
        return [replace(trial, job=job, result=result) for trial, job, result in fresh]

    def _feasible(self, trials: Sequence[Trial]) -> list[Trial]:
        return [trial for trial in trials if self.goal.is_shown(trial.evidence)]
