"""The further runs that explain a result: the causes of its age, and a fleet's recovery."""

from collections.abc import Sequence

from freshlink.errors import warn
from freshlink.results.comparison import SchemeResult
from freshlink.simulation.causes import has_backhaul, warn_if_the_clock_matters, with_causes
from freshlink.simulation.fleet.recovery import with_recovery
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress, Runner


def run_and_follow_up(
    runner: Runner, jobs: Sequence[Job], progress: Progress | None
) -> list[SchemeResult]:
    """The further runs count in the progress, so that they can be stopped."""
    system, tell = jobs[0].system, progress or (lambda _fraction: None)
    probes = (system.devices > 1) * len(jobs) / 4
    further = 1 + len(jobs) * has_backhaul(system) if system.contacts else probes
    share = len(jobs) / (len(jobs) + further)
    if dead := [job.system for job in jobs if job.system.is_dead]:
        where = " at some points" * (len(dead) < len(jobs))
        warn(
            f"the link is dead{where}: fewer than one block in a billion decodes by itself. "
            "Raise the SNR, or use a slower rate"
        )
    results = runner.run(jobs, progress and (lambda fraction: tell(share * fraction)))
    rest = progress and (lambda fraction: tell(min(share + (1 - share) * fraction, 1.0)))
    explained = followed_up(runner, jobs, results, rest)
    warn_if_the_clock_matters(min((job.system for job in jobs), key=lambda each: each.highest_load))
    if further:
        tell(1.0)
    return explained


def followed_up(
    runner: Runner,
    jobs: Sequence[Job],
    results: Sequence[SchemeResult],
    progress: Progress | None = None,
) -> list[SchemeResult]:
    return with_causes(runner, jobs, with_recovery(runner, jobs, results, progress), progress)
