"""Every scheme at every point of a grid of settings."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.results.grid import Grid, Point
from freshlink.scenario.model import Scenario
from freshlink.simulation.follow_ups import run_and_follow_up
from freshlink.simulation.replication import job_of
from freshlink.simulation.runner import Progress
from freshlink.simulation.summary import warn_about_results
from freshlink.study.execution import Execution

MAX_POINTS = 100_000


def run_grid(
    base: Scenario,
    vary: Mapping[str, Iterable[Any]],
    execution: Execution,
    progress: Progress | None,
) -> Grid:
    grid = _grid(vary)
    scenarios = [base.with_settings(settings) for settings in grid]
    warn_about(*scenarios)
    labelled = [
        (settings, job_of(system, scheme))
        for settings, system in zip(grid, map(resolve, scenarios), strict=True)
        for scheme in system.schemes
    ]
    jobs = [job for _, job in labelled]
    with execution.runner() as runner:
        results = run_and_follow_up(runner, jobs, progress)
    warn_about_results(jobs, results)
    points = [
        Point(settings, job.system, result)
        for (settings, job), result in zip(labelled, results, strict=True)
    ]
    return Grid(base, points, runner.simulated_slots)


def _grid(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not vary:
        raise InputError("--vary: name at least one key, as in link.snr_db=-5:15:1")
    axes = []
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{key}: give a list of values to vary, not {values!r}")
        listed = itertools.islice(values, MAX_POINTS + 1)
        axes.append([plain_value(key, value) for value in listed])
        if not axes[-1]:
            raise InputError(f"{key}: has no values to vary")
    if math.prod(map(len, axes)) > MAX_POINTS:
        raise InputError(f"--vary {', '.join(vary)}: more than the limit of {MAX_POINTS:,} points")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def plain_value(key: str, value: Any) -> Any:
    """Return a value as the scenario holds it, so that it sorts, plots and goes into JSON."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if key.endswith("_s") and isinstance(value, str | timedelta):
        with contextlib.suppress(ValueError):  # the scenario says what is wrong with it
            return seconds_of(value) if isinstance(value, str) else value.total_seconds()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
