"""`freshlink.sweep`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from freshlink.api.result import FilePath, Result
from freshlink.results.grid import Grid
from freshlink.results.metered import check_measured, check_metric
from freshlink.scenario.model import ScenarioSource, as_scenario
from freshlink.simulation.runner import Progress
from freshlink.study.execution import Execution
from freshlink.study.sweep import run_grid
from freshlink.views.sweep.view import SweepView

if TYPE_CHECKING:
    from freshlink.views.common.view import Axes, Figure


class Sweep(Result, Grid):
    """Points to iterate over, each with `.settings`, `.scheme` and the metrics."""

    @property
    def view(self) -> SweepView:
        return self.view_of(())

    def view_of(self, metrics: Sequence[str], *, transit: bool = True) -> SweepView:
        for name in metrics:
            check_metric(name, "--metric")
        check_measured(metrics, self.freshest.system.scenario)
        return SweepView(self, metrics, transit)

    def plot(self, *metrics: str, ax: "Axes | None" = None, transit: bool = True) -> "Figure":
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
