"""`freshlink.simulate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from freshlink.api.result import FilePath, Result
from freshlink.files import check_destination, write_atomically
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.results.comparison import Comparison, SchemeResult
from freshlink.scenario.model import ScenarioSource, as_scenario
from freshlink.simulation.follow_ups import run_and_follow_up, with_each_assumption
from freshlink.simulation.histories import history
from freshlink.simulation.pools import local_pool
from freshlink.simulation.replication import Job, job_of
from freshlink.simulation.runner import Progress, Runner, progress_between
from freshlink.simulation.summary import warn_about_results
from freshlink.simulation.wake_times import planning_job, wake_times
from freshlink.views.common.export import to_csv
from freshlink.views.runs.comparison import SimulationView


class Simulation(Result, Comparison):
    """Each scheme's metrics, by name or position: `result["coded"].aoi_s.mean`."""

    @property
    def view(self) -> SimulationView:
        return SimulationView(self, lambda scheme: history(Job(self.system, scheme)))

    @property
    def best(self) -> SchemeResult | None:
        """The scheme with the best trade-off of age and cost; None if nothing was delivered."""
        return self.view.choice()


def simulate(
    scenario: ScenarioSource = "leo600",
    settings: Mapping[str, Any] | None = None,
    *,
    workers: int | None = None,
    progress: Progress | None = None,
    log: FilePath | None = None,
    plan: FilePath | None = None,
) -> Simulation:
    """Simulate each of a scenario's schemes on the same link.

    Args:
        scenario: A `Scenario`, a TOML file or the name of a preset.
        settings: Keys to change in it, such as `{"traffic.period_s": "10 min"}`.
        workers: Threads to use; by default one a core. The numbers do not depend on it.
        progress: A function that is told the fraction done.
        log: A .csv file for every update's times in seconds, which `measure` reads.
        plan: A .csv file for the times at which `least-age` wakes up, for firmware.

    Returns:
        The schemes' results, to index by name or to iterate over. Each has every metric as an
        attribute, with `.mean` and `.ci95`. Ages are in slots, or with `_s` in seconds.
        `.best` is the scheme that the answer suggests.

    >>> result = simulate("leo600", {"traffic.period_s": "10 min"})
    >>> round(result["repeat"].aoi_s.mean), round(result["once"].delivery_ratio.mean, 2)
    (300, 0.92)
    """
    system = resolve(as_scenario(scenario, settings))
    warn_about(system.scenario)
    if log is not None:
        from freshlink.simulation.packet_log import check_loggable, write_packet_log

        check_destination(Path(log), (".csv",))
        check_loggable(system)
    if plan is not None:
        check_destination(Path(plan), (".csv",))
        planner = planning_job(system)
    jobs = [job_of(system, scheme) for scheme in system.schemes]
    share = len(jobs) / (len(jobs) + 2 * len(system.scenario.assumptions))
    with local_pool(workers) as pool:
        runner = Runner(pool)
        results = run_and_follow_up(runner, jobs, progress_between(progress, 0, share))
        # Where nothing arrives no scheme is suggested, but a range may show what would help.
        choice = Simulation(system, results).best or results[0]
        rest = progress_between(progress, share, 1)
        assumptions = with_each_assumption(runner, job_of(system, choice.scheme), rest)
    if progress and share < 1:
        progress(1.0)
    if log is not None:
        write_packet_log(system, Path(log))
    if plan is not None:
        write_atomically(Path(plan), to_csv(wake_times(planner)))
    warn_about_results(jobs, results)
    return Simulation(system, results, assumptions=assumptions)
