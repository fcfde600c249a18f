"""Where the age on an orbit comes from: the same run, with its obstacles taken away in turn."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from freshlink.errors import FreshlinkWarning, warn
from freshlink.link.system import System, resolve
from freshlink.results.comparison import AgeCauses, SchemeResult
from freshlink.simulation.pools import local_pool
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress, Runner

_INSTANT = {"orbit.backhaul": None, "orbit.gateways": None}
_KNOWS = "orbit.knows_passes"
_SHORTEST_TIMED_PERIOD_S, _OFFSETS, _NOTABLE_RATIO = 1800, 12, 1.2


def with_causes(
    runner: Runner,
    jobs: Sequence[Job],
    results: Sequence[SchemeResult],
    progress: Progress | None = None,
) -> list[SchemeResult]:
    """Add `age_causes_s` to the results on an orbit. The further runs meet the same updates."""
    pairs = list(zip(jobs, results, strict=True))
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):  # all said before
        wanted = [job for job, result in pairs if job.system.contacts and result.aoi.mean]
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
    """The lead-in stays, so that the run meets the same updates."""
    lead_in = {"orbit.lead_in_s": system.lead_in_slots * system.slot_s}
    return resolve(system.scenario.with_settings(settings | lead_in))


def _perfect_link(system: System) -> dict[str, Any]:
    return _INSTANT | {
        "code": {"model": "erasure", "block_error": 0, "blocklength": system.coding.blocklength},
        "protocol": {"schemes": ["once"]},
        "link.feedback_loss": 1,  # so that a half-duplex radio never waits
        _KNOWS: None,
        "radio.duty_cycle_limit": None,
        "adaptation": None,
        "relays": None,
        "fleet": None,
    }


def _age_at_the_device_s(system: System) -> float:
    """Return the mean time since the latest update. Like all ages, it is zero at slot 0."""
    assert system.contacts is not None
    station, first, span = system.stations[0], system.lead_in_slots, system.contacts.span_slots
    if period := station.period_slots:
        early, late = (min(slot, period) for slot in (first, first + span))
        missing = ((period - early) ** 3 - (period - late) ** 3) / (6 * period)
        return (period / 2 - missing / span) * system.slot_s
    steady = 1 / station.arrival_probability - 0.5
    missing = -(steady**2) * math.exp(-first / steady) * math.expm1(-span / steady)
    return (steady - missing / span) * system.slot_s


def warn_if_the_clock_matters(system: System) -> None:
    """Try a few settings of the clock on a link that never fails, if updates are rare."""
    period_s = system.stations[0].period_slots * system.slot_s
    if not system.contacts or system.devices > 1 or period_s < _SHORTEST_TIMED_PERIOD_S:
        return
    if system.scenario.traffic.offset_s is not None:
        return
    perfect = {k: v for k, v in _perfect_link(system).items() if k not in (*_INSTANT, _KNOWS)}
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning), local_pool(1) as pool:
        drawn = _changed(system, perfect | {"orbit.replications": 2})
        offsets = np.linspace(0, drawn.stations[0].period_slots, _OFFSETS, endpoint=False)
        stations = (replace(drawn.stations[0], offset_slots=round(each)) for each in offsets)
        jobs = [Job(replace(drawn, stations=(each,)), "once") for each in stations]
        ages_s = [each.aoi_s.mean or math.inf for each in Runner(pool).run(jobs)]
    if _NOTABLE_RATIO * min(ages_s) < max(ages_s) < math.inf:
        warn(
            "traffic.offset_s: the results are a mean over all settings of the device's clock, but "
            f"the setting matters here. Even on a link that never fails, the age runs from "
            f"{min(ages_s) / 3600:.3g} to {max(ages_s) / 3600:.3g} h. Set or tune this key"
        )
