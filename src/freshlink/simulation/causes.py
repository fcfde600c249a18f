"""Where the age on an orbit comes from: the same run, with its obstacles taken away in turn."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from freshlink.errors import FreshlinkWarning
from freshlink.link.system import System, resolve
from freshlink.results.comparison import AgeCauses, SchemeResult
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress, Runner

_INSTANT = {"orbit.backhaul": None, "orbit.gateways": None}


def with_causes(
    runner: Runner,
    jobs: Sequence[Job],
    results: Sequence[SchemeResult],
    progress: Progress | None = None,
) -> list[SchemeResult]:
    """Add `age_causes_s` to the results on an orbit. The further runs meet the same updates."""
    pairs = list(zip(jobs, results, strict=True))
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):  # all said before
        wanted = [
            job
            for job, result in pairs
            if job.system.contacts and result.aoi.mean is not None
            if not (runner.store and runner.store.finished_earlier(job))
        ]
        systems = dict.fromkeys(job.system for job in wanted)
        perfect = {
            system: Job(_changed(system, _perfect_link(system)), "once") for system in systems
        }
        instant = {system: _changed(system, _INSTANT) for system in systems if has_backhaul(system)}
        direct = {
            job: Job(instant[job.system], job.scheme) for job in wanted if job.system in instant
        }
        further = [*perfect.values(), *direct.values()]
        ages_s = {
            job: result.aoi_s.mean or 0.0
            for job, result in (*pairs, *zip(further, runner.run(further, progress), strict=True))
        }
    causes = {}
    for job in wanted:
        reporting_s, covered_s = _age_at_the_device_s(job.system), ages_s[perfect[job.system]]
        linked_s = ages_s[direct.get(job, job)]
        causes[job] = AgeCauses(
            reporting_s, covered_s - reporting_s, linked_s - covered_s, ages_s[job] - linked_s
        )
    return [
        replace(result, age_causes_s=causes[job]._asdict()) if job in causes else result
        for job, result in pairs
    ]


def has_backhaul(system: System) -> bool:
    return bool(system.scenario.orbit and system.scenario.orbit.backhaul != "instant")


def _changed(system: System, settings: dict[str, Any]) -> System:
    return resolve(system.scenario.with_settings(settings))


def _perfect_link(system: System) -> dict[str, Any]:
    return _INSTANT | {
        "code": {"model": "erasure", "block_error": 0, "blocklength": system.coding.blocklength},
        "protocol": {"schemes": ["once"]},
        "link.feedback_loss": 1,  # so that a half-duplex radio never waits
        "orbit.knows_passes": None,
        "radio.duty_cycle_limit": None,
        "adaptation": None,
        "relays": None,
        "fleet": None,
    }


def _age_at_the_device_s(system: System) -> float:
    """Return the mean time since the latest update, which like all ages starts the span at 0."""
    assert system.contacts is not None
    station, span = system.stations[0], system.contacts.span_slots
    if period := station.period_slots:
        rising = min(span, period)
        area = rising**2 / 2 - rising**3 / (6 * period) + (span - rising) * period / 2
        return area / span * system.slot_s
    steady = 1 / station.arrival_probability - 0.5
    return steady * (1 + steady / span * math.expm1(-span / steady)) * system.slot_s
