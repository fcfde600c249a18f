"""Whether a fleet that retries gets over a start at which every device has an update."""

from collections.abc import Sequence
from dataclasses import replace

from freshlink.link.system import resolve
from freshlink.results.comparison import SchemeResult
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress, Runner

_CONGESTED_LOAD_RATIO, _HALF_WIDTHS = 1.5, 6  # one replication varies more than their mean


def with_recovery(
    runner: Runner, jobs: Sequence[Job], results: Sequence[SchemeResult], progress: Progress | None
) -> list[SchemeResult]:
    """Run one replication from a busy start, and note in each result whether it came back."""
    doubtful = [at for at, job in enumerate(jobs) if _could_stay_congested(job, results[at])]
    probes = [_busy_start(jobs[at]) for at in doubtful]
    checked = list(results)
    for at, probe in zip(doubtful, runner.run(probes, progress) if probes else (), strict=True):
        congestion, (load, half_width) = results[at].congestion, results[at].offered_load
        assert congestion
        most_load = _CONGESTED_LOAD_RATIO * (load or 0.0) + _HALF_WIDTHS * (half_width or 0.0)
        recovers = (probe.offered_load.mean or 0.0) <= most_load
        depends_on_start = congestion.depends_on_start or not recovers
        congestion = congestion._replace(recovers=recovers, depends_on_start=depends_on_start)
        checked[at] = replace(results[at], congestion=congestion)
    return checked


def _could_stay_congested(job: Job, result: SchemeResult) -> bool:
    """On an orbit, every pass is such a start already."""
    system, fleet = job.system, job.system.scenario.fleet
    if not (fleet and result.congestion) or result.congestion.collapsed or system.contacts:
        return False
    retries = job.definition.keeps_backlog and system.scenario.link.has_return_link
    return retries and fleet.devices > 1 and fleet.start == "idle"


def _busy_start(job: Job) -> Job:
    scenario = job.system.scenario.with_settings({"fleet.start": "busy"})
    return Job(resolve(scenario), job.scheme, is_probe=True)
