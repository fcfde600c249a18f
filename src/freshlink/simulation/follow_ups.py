"""The further runs that explain a result: the causes of its age, and a fleet's recovery."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from freshlink.errors import FreshlinkWarning, InputError, warn
from freshlink.link.plan_setup import heard_stretches, plans_passes
from freshlink.link.resolution import resolve
from freshlink.link.system import System
from freshlink.results.comparison import AgeCauses, Assumption, SchemeResult
from freshlink.scenario.catalog import why_not_assumed
from freshlink.scenario.model import Scenario
from freshlink.scenario.physical import Budget
from freshlink.simulation.pools import local_pool
from freshlink.simulation.replication import Job, costs_in_sums
from freshlink.simulation.runner import Progress, Runner, progress_between
from freshlink.simulation.schedule import has_large_spans
from freshlink.simulation.summary import summarize


def run_and_follow_up(
    runner: Runner, jobs: Sequence[Job], progress: Progress | None
) -> list[SchemeResult]:
    """The further runs count in the progress, so that they can be stopped."""
    system = jobs[0].system
    probes = (system.devices > 1) * len(jobs) / 4
    further = 1 + len(jobs) * _backhaul_changes_sends(jobs[0]) if system.sky.contacts else probes
    share = len(jobs) / (len(jobs) + further)
    if dead := [job.system for job in jobs if job.system.channel.is_dead]:
        where = " at some points" * (len(dead) < len(jobs))
        warn(
            f"the link is dead{where}: fewer than one block in a billion decodes by itself. "
            f"{_remedy(dead[0])}"
        )
    results = runner.run(jobs, progress_between(progress, 0, share))
    explained = followed_up(runner, jobs, results, progress_between(progress, share, 1))
    warn_if_the_clock_matters(min((job.system for job in jobs), key=lambda each: each.highest_load))
    if further and progress:
        progress(1.0)
    return explained


def _remedy(dead: System) -> str:
    if dead.channel.heard_share:
        return "Raise the SNR, or use a slower rate"
    return "Doppler or orbit.horizon stops every packet; shorter packets tolerate more Doppler"


def followed_up(
    runner: Runner,
    jobs: Sequence[Job],
    results: Sequence[SchemeResult],
    progress: Progress | None = None,
) -> list[SchemeResult]:
    return with_causes(runner, jobs, with_recovery(runner, jobs, results, progress), progress)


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
    if not (fleet and result.congestion) or result.congestion.collapsed or system.sky.contacts:
        return False
    retries = job.definition.keeps_backlog and system.scenario.link.has_return_link
    return retries and fleet.devices > 1 and fleet.start == "idle"


def _busy_start(job: Job) -> Job:
    scenario = job.system.scenario.with_settings({"fleet.start": "busy"})
    return Job(resolve(scenario), job.scheme, is_probe=True)


_INSTANT = {"orbit.backhaul": None, "orbit.gateways": None, "link.ground_delay_s": None}
_OF_THE_SNR = Budget.model_fields.keys() - {"altitude_km"}
_SAMPLED_DEVICES = 200
_KNOWS = "orbit.knows_passes"
_SHORTEST_TIMED_PERIOD_S, _OFFSETS, _NOTABLE_RATIO = 1800, 12, 1.2


def with_causes(
    runner: Runner,
    jobs: Sequence[Job],
    results: Sequence[SchemeResult],
    progress: Progress | None = None,
) -> list[SchemeResult]:
    """Add `age_causes_s` on an orbit: the same run, with its obstacles taken away in turn."""
    pairs = list(zip(jobs, results, strict=True))
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):  # all said before
        wanted = {job for job, result in pairs if job.system.sky.contacts and result.aoi.mean}
        shared: dict[Scenario, Job] = {}
        perfect = {
            job: _on_a_perfect_link(job, result, shared) for job, result in pairs if job in wanted
        }
        rerun = [job for job in perfect if _backhaul_changes_sends(job)]
        instant = {system: _changed(system, _INSTANT) for system in {job.system for job in rerun}}
        direct = {job: Job(instant[job.system], job.scheme) for job in rerun}
        further = [*dict.fromkeys(perfect.values()), *direct.values()]
        ages_s = {
            job: result.aoi_s.mean or 0.0
            for job, result in (*pairs, *zip(further, runner.run(further, progress), strict=True))
        }
    causes = {}
    for job, result in (pair for pair in pairs if pair[0] in wanted):
        covered_s = ages_s[perfect[job]]
        if job.system.scenario.traffic.on_demand:  # what the limit on readings adds to the gaps
            reporting_s = covered_s - _age_in_the_gaps_s(perfect[job].system)
        else:
            reporting_s = _age_at_the_device_s(job.system)
        linked_s = ages_s[direct.get(job, job)]
        if job not in direct and _has_backhaul(job.system):
            linked_s = result.satellite_aoi_s or 0.0
        causes[job] = AgeCauses(
            reporting_s, covered_s - reporting_s, linked_s - covered_s, ages_s[job] - linked_s
        )
    return [
        replace(result, age_causes_s=causes[job]._asdict()) if job in causes else result
        for job, result in pairs
    ]


def _has_backhaul(system: System) -> bool:
    return system.sky.stores_and_forwards or bool(system.scenario.link.ground_delay_s)


def _backhaul_changes_sends(job: Job) -> bool:
    """If not, the run itself has measured the age without it."""
    system, orbit, scheme = job.system, job.system.scenario.orbit, job.definition
    looks_ahead = bool(scheme.digest) or (scheme.is_steered and plans_passes(system))
    is_bent = bool(orbit and orbit.backhaul == "bent-pipe")
    return is_bent or (looks_ahead and system.sky.stores_and_forwards)


def _on_a_perfect_link(job: Job, result: SchemeResult, shared: dict[Scenario, Job]) -> Job:
    """Return the job with the same updates. Scenarios that differ only in their link share it."""
    system, settings = job.system, _perfect_link(job.system)
    if system.scenario.traffic.on_demand:
        target = system.highest_load if job.definition.is_steered else result.duty_cycle.mean
        margin_s = system.scenario.protocol.pass_margin_s
        settings["protocol"] = {"duty_cycle_target": target, "pass_margin_s": margin_s}
    if system.sky.area:
        settings["orbit.replications"] = max(4 * _SAMPLED_DEVICES // system.devices, 4)
    scenario = _with_same_lead_in(system, settings)
    if scenario not in shared:
        shared[scenario] = Job(resolve(scenario), scenario.schemes[0])
    return shared[scenario]


def _age_in_the_gaps_s(system: System) -> float:
    """Return the mean AoI if a new reading gets through in every slot of every pass."""
    assert system.sky.course
    contacts, areas = system.sky.course.contacts, []
    for first_slots, end_slots, _ in heard_stretches(system):
        begins, ends = np.append(0, end_slots), np.append(first_slots, contacts.end_slot)
        early, late = (
            (each.clip(contacts.lead_in_slots) - begins) * 1.0 for each in (begins, ends)
        )
        areas += [(late**2 - early**2).sum() / 2] if len(first_slots) else []
    return float(np.mean(areas) / contacts.span_slots + system.delays.transit_slots) * system.slot_s


def _changed(system: System, settings: dict[str, Any]) -> System:
    return resolve(_with_same_lead_in(system, settings))


def _with_same_lead_in(system: System, settings: dict[str, Any]) -> Scenario:
    """The lead-in stays, so that the run meets the same updates."""
    lead_in = {"orbit.lead_in_s": system.sky.lead_in_slots * system.slot_s}
    return system.scenario.with_settings(settings | lead_in)


def _perfect_link(system: System) -> dict[str, Any]:
    radio = system.device.waveform  # a full batch, so that the slots stay as they are
    payload = {"radio.payload_bytes": radio.payload_bytes} if radio else {}
    return (
        _INSTANT
        | payload
        | {
            "code": {
                "model": "erasure",
                "block_error": 0,
                "blocklength": system.coding.blocklength,
            },
            "protocol": {"schemes": ["once"]},
            "link.feedback_loss": 1,  # so that a half-duplex radio never waits
            _KNOWS: None,
            "orbit.waits_for_link": True,  # so that the horizon counts as coverage
            "access": None,
            **dict.fromkeys(
                ("fading", "interference", "tariff", "link.snr_db", "link.acknowledges")
            ),
            **dict.fromkeys(f"budget.{name}" for name in _OF_THE_SNR),
            "energy": None,
            "assumptions": None,
            "radio.duty_cycle_limit": None,
            "adaptation": None,
            "relays": None,
            "fleet": _without_collisions(system),
        }
    )


def _without_collisions(system: System) -> dict[str, Any] | None:
    """A fleet that is spread out keeps some of its places. Any other needs only one device."""
    if not (area := system.sky.area):
        return None
    devices = min(system.devices, _SAMPLED_DEVICES)
    return {"devices": devices, "radius_km": area.radius_km, "access": "aloha", "capture_db": -300}


def _age_at_the_device_s(system: System) -> float:
    """Return the mean time since the latest update. Like all ages, it is zero at slot 0."""
    assert system.sky.contacts is not None
    station, first, span = (
        system.stations[0],
        system.sky.lead_in_slots,
        system.sky.contacts.span_slots,
    )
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
    if not system.sky.contacts or system.devices > 1 or period_s < _SHORTEST_TIMED_PERIOD_S:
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
            "traffic.offset_s: the results are a mean over all times at which the device could "
            "start its period, but that time matters here. Even on a link that never fails, the "
            f"age runs from {min(ages_s) / 3600:.3g} to {max(ages_s) / 3600:.3g} h. Set or tune "
            "this key"
        )


def with_each_assumption(
    runner: Runner, job: Job, progress: Progress | None = None
) -> list[Assumption]:
    """Run a scheme at each end of each range of `[assumptions]`, one key at a time."""
    scenario = job.system.scenario
    ranges = {
        key: ends
        for key, ends in scenario.assumptions.items()
        if not why_not_assumed(scenario, key)
    }
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):
        jobs = [_assuming(job, key, end) for key, ends in ranges.items() for end in ends]
        keys = [key for key in ranges for _ in range(2)]
        anew = [each for each, key in zip(jobs, keys, strict=True) if _changes_sums(job, each, key)]
        outcomes = runner.outcomes_of(job) if len(anew) < len(jobs) else []
        found = dict(zip(anew, runner.run(anew, progress), strict=True))
        results = [found.get(each) or summarize(each, outcomes) for each in jobs]
    pairs = zip(results[::2], results[1::2], strict=True)
    return [Assumption(*each, pair) for each, pair in zip(ranges.items(), pairs, strict=True)]


def _changes_sums(job: Job, other: Job, key: str) -> bool:
    """A battery or a tariff is mostly applied after the run."""
    if key.partition(".")[0] not in ("energy", "tariff"):
        return True
    return costs_in_sums(job) != costs_in_sums(other)


def _assuming(job: Job, key: str, value: float) -> Job:
    try:
        settings = {key: value, "protocol.schemes": [job.scheme]}
        system = resolve(job.system.scenario.with_settings(settings))
        return Job(system, job.scheme, is_probe=has_large_spans(system))
    except InputError as error:
        raise InputError(f'assumptions."{key}": at {value:g}, {error.for_command_line}') from None
