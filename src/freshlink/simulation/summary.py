"""From a job's replications to its result, and the warnings that go with it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from freshlink.analysis.closed_forms import Exact, overall_closed_forms
from freshlink.arrays import Floats
from freshlink.errors import warn
from freshlink.link.system import NEAR_CAPACITY, System
from freshlink.metrics import ages, estimates
from freshlink.metrics.estimates import (
    AGE_METRICS,
    LATENCY_QUANTILES,
    UNDEFINED,
    UNSEEN_EVENTS,
    Metrics,
    Outcome,
    estimate,
    pad_rows,
    widened,
    with_seconds,
)
from freshlink.results.comparison import Part, SchemeResult, Settling
from freshlink.simulation.costs import power_causes_mw, power_metrics, price_metrics
from freshlink.simulation.fleet.findings import (
    air_metrics,
    congestion_of,
    place_results,
    unknown_ages,
    warn_about_fleets,
)
from freshlink.simulation.fleet.replication import sum_by_place
from freshlink.simulation.orbital import UNLUCKY_SITES
from freshlink.simulation.replication import Job
from freshlink.simulation.schedule import default_slots, trusted_slots

_TRUSTED_DELIVERIES = 300
# The age is too low by about the share of the span that lies before the first delivery.
_MOST_UNHEARD_SHARE, _MOST_GROWING_SHARE = 0.005, 0.25
_UNSETTLED = {
    "rare deliveries": "deliveries are so rare that the age, which starts at zero, has not "
    "reached its usual level. The true age is higher; raise orbit.lead_in_s, or improve the link",
    "growing queue": "the queue keeps growing, so the latency and the delivery will get worse "
    "later; send fewer updates, or raise orbit.lead_in_s until the queue is full",
    "short span": "with traffic.offset_s, the span covers only a part of one period; raise "
    "orbit.hours",
}
_WITHIN_PASSES = ("aoi", "c_aoei", "peak_aoi", "aoi_p99", "duty_cycle", "goodput")


def summarize(job: Job, outcomes: Sequence[Outcome], *, widens: bool = True) -> SchemeResult:
    """Pool the replications. Unless told not to, widen intervals for events too rare to be met."""
    result = _summarize(job, outcomes, widens=widens)
    rows = np.vstack([each.sums[: len(job.system.stations)] for each in outcomes])
    totals, system = rows.sum(axis=0), job.system
    causes_mw = power_causes_mw(system, totals)
    result = replace(result, power_causes_mw=causes_mw, capacity_used=system.capacity_used)
    if not (system.sky.contacts and result.aoi.mean):
        return result
    mean_slots = float(totals[estimates.SATELLITE_AOI_AREA] / totals[ages.SPAN])
    return replace(result, satellite_aoi_s=mean_slots * system.slot_s)


def _summarize(job: Job, outcomes: Sequence[Outcome], *, widens: bool) -> SchemeResult:
    system, scheme = job.system, job.definition
    sums, exact = np.array([each.sums for each in outcomes]), overall_closed_forms(system, scheme)
    above, latencies = (pad_rows([each[field] for each in outcomes]) for field in (1, 2))
    repair_slots = system.delays.longest_feedback_slots + 1 + scheme.carries / system.highest_load
    can_fail = max(system.channel.block_errors) > 0 or system.devices > 1

    def pooled(rows: Floats, *histograms: Floats) -> Metrics:
        metrics = estimate(rows, histograms[0], histograms[1], system.fixed_delay_slots)
        if widens and can_fail:
            metrics = widened(metrics, rows.sum(axis=0), repair_slots, exact)
        return with_seconds(metrics, system.slot_s)

    def powered(rows: Floats) -> Metrics:
        may_repair = can_fail and not scheme.sends_each_update_once
        unseen_share = UNSEEN_EVENTS / float(rows[:, estimates.SLOTS].sum())
        return power_metrics(system, rows, may_repair * unseen_share) | price_metrics(
            system, rows, can_fail * unseen_share
        )

    parts = [
        pooled(sums[:, row], above[:, row], latencies[:, row]) | powered(sums[:, row])
        for row in range(len(system.stations) + (system.measures_passes or bool(system.fleet)))
    ]
    if system.fleet:
        places = place_results(system, sum_by_place([each.places for each in outcomes]))
        return replace(_of_fleet(job, sums, parts, exact), places=places)
    counts = _counts(job, sums[:, : len(system.stations)].sum(axis=0))
    if len(system.stations) == 1:
        within = None
        if system.measures_passes:
            shown = with_seconds({name: parts[1][name] for name in _WITHIN_PASSES}, system.slot_s)
            within = Part("within passes", shown)
        result = SchemeResult(job.scheme, parts[0], (), within, exact, counts)
        if system.sky.has_unknown_site:
            rows = sums[:, UNLUCKY_SITES]
            unlucky = pooled(rows, above[:, UNLUCKY_SITES], latencies[:, UNLUCKY_SITES]) | powered(
                rows
            )
            result = replace(result, worst_twentieth=_worst_twentieth(unlucky))
        return replace(result, settling=_settling(system, sums))
    stations = [
        Part(station.name, part) for station, part in zip(system.stations, parts, strict=True)
    ]
    together = sums.sum(axis=1)
    if system.scenario.network.mode == "shared":  # all stations' blocks fill one channel
        together[:, estimates.SLOTS] = sums[:, 0, estimates.SLOTS]
    overall = pooled(together, above.sum(axis=1), latencies.sum(axis=1))
    overall |= powered(sums.sum(axis=1))  # of the mean device
    if any(part["aoi"].mean is None for part in parts):
        undefined = dict.fromkeys(
            (name for name in AGE_METRICS if "latency" not in name), UNDEFINED
        )
        overall |= with_seconds(undefined, system.slot_s)
    return SchemeResult(job.scheme, overall, stations, None, exact, counts)


def _of_fleet(job: Job, sums: Floats, parts: list[Metrics], exact: Exact) -> SchemeResult:
    """`parts` are the metrics of the mean device, and of the worst twentieth."""
    congestion = congestion_of(job.system, sums)
    metrics = parts[0] | air_metrics(job.system, sums) | unknown_ages(congestion, job.system.slot_s)
    return SchemeResult(
        job.scheme,
        metrics,
        closed_form=exact,
        counts=_counts(job, sums[:, :1].sum(axis=0)),
        worst_twentieth=None if congestion.was_stopped else _worst_twentieth(parts[1]),
        congestion=congestion,
        settling=_settling(job.system, sums),
    )


def _worst_twentieth(metrics: Metrics) -> Part:
    quantiles = ("aoi_p99", *LATENCY_QUANTILES)
    means = {name: each for name, each in metrics.items() if not name.startswith(quantiles)}
    return Part("worst twentieth", means)


def _settling(system: System, sums: Floats) -> Settling | None:
    """Say whether a span on an orbit has forgotten how the device started, or else why not."""
    if not system.sky.contacts:
        return None
    totals, station = sums[:, 0].sum(axis=0), system.stations[0]
    if totals[estimates.UNHEARD_TIME] >= _MOST_UNHEARD_SHARE * totals[ages.SPAN]:
        return "rare deliveries"
    if totals[estimates.GROWING_TIME] > _MOST_GROWING_SHARE * totals[ages.SPAN]:
        return "growing queue"
    is_cut = (
        station.offset_slots is not None and station.period_slots > system.sky.contacts.span_slots
    )
    return "short span" if is_cut else "settled"


def _counts(job: Job, totals: Floats) -> dict[str, int]:
    counts = {
        "slots": round(totals[0, estimates.SLOTS] / job.system.devices),
        "delivered": int(totals[:, ages.DELIVERED].sum()),
    }
    if job.system.scenario.code.model == "ldpc":
        counts["undetected_errors"] = int(totals[0, estimates.UNDETECTED])
    if job.system.sky.contacts:
        counts["pending"] = round(totals[0, estimates.PENDING])
    return counts


def is_precise(job: Job, outcomes: Sequence[Outcome]) -> bool:
    """Say whether more replications are pointless under `run.precision`."""
    result = summarize(job, outcomes)
    if result.was_stopped:
        return True
    if result.metrics[job.system.scenario.run.precision_metric].mean is None:
        return result.counts["slots"] >= default_slots(job.system)
    return _meets_precision(job, result) and _slots_to_trust(job, result) <= result.counts["slots"]


def warn_about_results(jobs: Sequence[Job], results: Sequence[SchemeResult]) -> None:
    """Warn once for each kind of doubt, however many results it concerns."""
    pairs = list(zip(jobs, results, strict=True))
    silent, short, imprecise, wanted_slots = [], [], [], 0
    for job, result in (pair for pair in pairs if not pair[1].was_stopped):
        updates = result.counts["slots"] * job.system.highest_load * job.system.devices
        is_dead = job.system.channel.is_dead
        if updates < 1 and not is_dead and not result.metrics["duty_cycle"].mean:
            length = "orbit.hours" if job.system.sky.contacts else "run.slots"
            warn(f"no update was generated in the whole run; raise {length} or the load")
        elif result.metrics["aoi"].mean is None and (is_dead or updates >= _TRUSTED_DELIVERIES):
            silent.append(job.scheme)
        elif (needed := _slots_to_trust(job, result)) > result.counts["slots"]:
            short.append(job.scheme)
            wanted_slots = max(wanted_slots, needed)
        elif job.system.scenario.run.precision and not _meets_precision(job, result):
            imprecise.append(job.scheme)
    is_sweep = len({id(job.system) for job in jobs}) > 1

    def where(schemes: list[str]) -> str:
        names = ", ".join(dict.fromkeys(schemes))
        return f"{names} ({len(schemes)} of {len(jobs)} results)" if is_sweep else names

    warn_about_fleets([(job.system, each) for job, each in pairs], where)
    _warn_if_unsettled(results, where)
    # A steered scheme passes over the updates that it cannot afford.
    _warn_if_near_capacity([job.system for job in jobs if not job.definition.is_steered])
    _warn_if_uncounted(results, where)
    if silent:
        place = "at a station " if len(jobs[0].system.stations) > 1 else ""
        warn(f"nothing was decoded {place}with {where(silent)}, so the age has no finite mean")
    if short:
        remedy = f"set run.slots to {wanted_slots:,} or more".replace(",", "_")
        remedy = (
            "raise orbit.hours or orbit.replications" if jobs[0].system.sky.contacts else remedy
        )
        warn(f"the run is too short to trust for {where(short)}; {remedy}")
    if imprecise and not jobs[0].system.sky.contacts:
        warn(f"run.slots ran out before run.precision was met for {where(imprecise)}")


def _warn_if_unsettled(results: Sequence[SchemeResult], where: Callable[[list[str]], str]) -> None:
    for reason, words in _UNSETTLED.items():
        schemes = [each.scheme for each in results if each.settling == reason and each.aoi.mean]
        if schemes:
            warn(f"the run has not settled for {where(schemes)}: {words}")


def _warn_if_uncounted(results: Sequence[SchemeResult], where: Callable[[list[str]], str]) -> None:
    if schemes := [r.scheme for r in results if r.latency.mean and not r.latency_p50.mean]:
        warn(
            f"an earlier release stored the runs of {where(schemes)} without the percentiles of "
            "their latency; use a new store if you need those"
        )


def _warn_if_near_capacity(systems: Sequence[System]) -> None:
    if not systems:
        return
    busiest = max(systems, key=lambda each: each.capacity_used or 0.0)
    used, updates_per_day = (
        busiest.capacity_used or 0.0,
        86400 * busiest.highest_load / busiest.slot_s,
    )
    if used >= NEAR_CAPACITY and not busiest.channel.is_dead:
        warn(
            f"{'at some points, ' * (len({*systems}) > 1)}the device is "
            f"{'past' if used > 1 else 'near'} its capacity: it makes {updates_per_day:,.4g} "
            f"updates a day, and can get about {updates_per_day / used:,.3g} through. A queue "
            "that sends its oldest update first then falls far behind. Make fewer updates, or "
            "send the newest first"
        )


def _meets_precision(job: Job, result: SchemeResult) -> bool:
    run = job.system.scenario.run
    mean, half_width = result.metrics[run.precision_metric]
    return mean is not None and (half_width or 0.0) <= (run.precision or 0.0) * mean


def _slots_to_trust(job: Job, result: SchemeResult) -> int:
    per_station = max(result.counts["delivered"], 1) / len(job.system.stations)
    needed = result.counts["slots"] * _TRUSTED_DELIVERIES / per_station
    needed = min(max(needed, trusted_slots(job.system)), job.system.most_slots / 1.2)
    return int(needed) if needed <= result.counts["slots"] else int(float(f"{1.1 * needed:.2g}"))
