"""`freshlink.sweep` and `freshlink.optimize`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from freshlink.api.result import FilePath, Result
from freshlink.results.goal import Aim, Goal
from freshlink.results.grid import Grid, Point
from freshlink.results.metered import check_measured, check_metric
from freshlink.results.recommendation import Candidate, Recommendation
from freshlink.scenario.model import ScenarioSource, as_scenario
from freshlink.simulation.histories import history
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress
from freshlink.study.execution import Execution
from freshlink.study.optimizer import recommend
from freshlink.study.preparation import Tune, tuned_axes
from freshlink.study.sweep import run_grid
from freshlink.views.common.view import Axes, Figure
from freshlink.views.optimize.recommendation import RecommendationView
from freshlink.views.sweep.view import SweepView


class Sweep(Result, Grid):
    """Points to iterate over, each with `.settings`, `.scheme` and the metrics."""

    @property
    def view(self) -> SweepView:
        return self.view_of(())

    @property
    def best(self) -> Point | None:
        """The point that the answer suggests; None for a key that is no choice, like latitude."""
        return self.view.choice()

    def view_of(self, metrics: Sequence[str], *, transit: bool = True) -> SweepView:
        for name in metrics:
            check_metric(name, "--metric")
        check_measured(metrics, self.freshest.system.scenario)
        return SweepView(self, metrics, transit)

    def plot(self, *metrics: str, ax: Axes | None = None, transit: bool = True) -> Figure:
        """Draw metrics against the first key, with intervals; closed forms are dashed.

        Given `ax`, draw the first metric into it. With `transit=False`, ages leave out the
        1 + D slots of transit, as the paper's do.
        """
        return self.view_of(metrics, transit=transit).figure(ax)


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Iterable[Any]],
    *,
    store: FilePath | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Simulate every scheme at every combination of some settings.

    Args:
        scenario: A `Scenario`, a TOML file or the name of a preset.
        vary: Dotted keys, each with the values to try, in that key's own unit.
        store: An SQLite file that keeps finished work, so that a repeat or a wider sweep reuses it.
        scheduler: The address of a Dask scheduler to run on.
        workers: Threads to use; by default one a core.
        progress: A function that is told the fraction done.

    Returns:
        The points, to iterate over; `result["coded"]` lists those of one scheme.

    >>> result = sweep("leo600", {"traffic.period_s": ["1 min", "1 h"]})
    >>> [(p.settings["traffic.period_s"], round(p.aoi_s.mean)) for p in result["repeat"]]
    [(60.0, 30), (3600.0, 1800)]
    """
    execution = Execution(workers, store, scheduler)
    return Sweep.of(run_grid(as_scenario(scenario), vary, execution, progress))


class Optimum(Result, Recommendation):
    """`.best` is the winner, with `.scheme`, `.settings` and the metrics; None if there is none."""

    @property
    def view(self) -> RecommendationView:
        winner = self.nearest
        return RecommendationView(self, lambda scheme: history(Job(winner.system, scheme)))


def optimize(
    scenario: ScenarioSource = "leo600",
    settings: Mapping[str, Any] | None = None,
    *,
    minimize: Aim = None,
    maximize: Aim = None,
    require: Iterable[str] = (),
    tune: Tune = (),
    adapt: bool = False,
    budget_slots: float | None = None,
    store: FilePath | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    best_so_far: Callable[[Candidate], None] | None = None,
) -> Optimum:
    """Find the scheme and settings that serve a goal best, and confirm them on fresh seeds.

    Args:
        scenario: A `Scenario`, a TOML file or the name of a preset.
        settings: Keys to change in it, such as `{"traffic.period_s": "10 min"}`.
        minimize: The metric to lower; "c_aoei" by default.
        maximize: Or the one to raise. Either may name a key of `tune`, or be a function that
            takes a result, with its metrics, `.scheme` and `.settings`, and returns a number or a
            metric. A candidate for which it returns None or NaN is never chosen.
        require: Limits such as "duty_cycle<=0.2" or "aoi_s<=15 min". One counts as met only if
            the metric's whole 95% interval is within it.
        tune: More keys to search, beside each scheme's own: a `(low, high)` tuple or a list for
            each, as in `{"traffic.period_s": ("5 min", "6 h"), "radio.spreading_factor": [9, 12]}`.
        adapt: Also prepare tables for online adaptation, on a link that changes.
        budget_slots: Slots to simulate for each scheme; by default enough for the traffic.
        store: An SQLite file that keeps finished work.
        scheduler: The address of a Dask scheduler to run on.
        workers: Threads to use; by default one a core.
        progress: A function that is told the fraction done.
        best_so_far: A function that is told the leading candidate after each scheme's search.

    Returns:
        `.best`, or None; `.nearest`, which is never None; `.best_scenario`, ready to run or save;
        `.front`; `.bound`, the least possible age, or None; and each scheme at its best, to index
        by name or to iterate over.

    >>> from freshlink import Scenario
    >>> hourly = Scenario.load("leo600", {"traffic.period_s": "1 h", "protocol.schemes": "repeat"})
    >>> best = optimize(hourly, minimize="duty_cycle", require=["delivery_ratio>=0.99"]).best
    >>> best.scheme, best.settings
    ('repeat', {'protocol.max_copies': 2})
    """
    base = as_scenario(scenario, settings)
    tuned = tuned_axes(base, tune)
    found = recommend(
        base,
        Goal.parse(minimize, maximize, require, tuned),
        tuned=tuned,
        adapt=adapt,
        budget_slots=budget_slots,
        execution=Execution(workers, store, scheduler),
        progress=progress,
        best_so_far=best_so_far,
    )
    return Optimum.of(found)
