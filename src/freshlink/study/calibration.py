"""Calibration: fit the first half of a log and predict the second, and then fit the whole."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from freshlink.analysis.device_log import DeviceLog
from freshlink.errors import FreshlinkWarning, InputError, warn
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.metrics.estimates import latency_at, pad_rows
from freshlink.readers.elements.reader import read_elements
from freshlink.results.calibration import Calibration, HeldOut
from freshlink.scenario.model import Scenario
from freshlink.scenario.orbit import MAX_HOURS
from freshlink.simulation.replication import Job
from freshlink.simulation.runner import Progress, Runner, progress_between
from freshlink.simulation.summary import summarize
from freshlink.streams import stream_key
from freshlink.study.execution import Execution
from freshlink.study.log_fit import ROUNDS, LogFit, figures_of
from freshlink.study.search import Trials
from freshlink.study.space import Axis, Space

MAX_DAYS_FROM_ELEMENTS = 90
_USUAL_SCHEME = "oldest-first"  # our assumption of what firmware does
_TAKEN_FROM_THE_LOG = ("traffic.", "orbit.start", "orbit.hours")
_UNDECIDED_STRETCH = 0.75  # of an axis; a key with no effect gets RANGE_SHARE of it
_LEAD_IN_S = 86400.0
_SHARES = np.linspace(0.005, 0.995, 199)


def calibrated(
    base: Scenario,
    log: DeviceLog,
    tuned: Mapping[str, Axis],
    execution: Execution,
    progress: Progress | None,
) -> Calibration:
    end_s = log.span_s
    first_s = max(end_s - 3600 * MAX_HOURS, 0.0) if base.orbit else 0.0
    middle_s = (first_s + end_s) / 2
    early, late = log.figures(first_s, middle_s), log.figures(middle_s, end_s)
    base = _checked(base, log, tuned)
    if first_s:
        warn(f"{log.origin}: only its last {MAX_HOURS} h are used, the limit of orbit.hours")
    plain = _on_span(base, log, first_s, end_s)
    typical = plain.with_settings({key: axis(0.5) for key, axis in tuned.items()})
    warn_about(typical)
    resolve(plain)  # for its warnings, which all that follows would only repeat
    quiet = warnings.catch_warnings(action="ignore", category=FreshlinkWarning)
    with execution.runner() as runner, quiet:
        fits = _Fits(runner, base, log, Space(base.schemes[0], dict(tuned)), first_s)
        settings = fits.of(first_s, middle_s, progress_between(progress, 0, 0.45)).run().settings
        later = fits.of(middle_s, end_s, None)
        job = later.trials.job(base.schemes[0], settings, 10)
        predicted = figures_of(summarize(job, later.spans_of(job)), list(late))
        whole = fits.of(first_s, end_s, progress_between(progress, 0.45, 0.99))
        fit = whole.run()
        job = Job(resolve(whole.trials.scenario.with_settings(fit.settings)), base.schemes[0])
        spans = whole.spans_of(job)
        result = summarize(job, spans)
        poorly_fitted = whole.poorly_fitted(result, whole.whitening(job, spans))
    if progress:
        progress(1.0)
    stretches = dict(zip(tuned, fit.places.tolist(), strict=True))
    ends = {key: tuple(map(tuned[key], places)) for key, places in stretches.items()}
    ranges = {key: (min(each), max(each)) for key, each in ends.items() if _is_range(each)}
    assumed = {f"assumptions.{key}": list(each) for key, each in ranges.items()}
    histogram = pad_rows([each.latencies[0] for each in spans]).sum(axis=0)
    simulated = latency_at(histogram, _SHARES) if histogram.any() else np.nan * _SHARES
    found = Calibration(
        origin=log.origin,
        scenario=plain.with_settings({**fit.settings, **assumed}),
        settings=fit.settings,
        ranges=ranges,
        undecided=tuple(
            key for key, (low, high) in stretches.items() if high - low > _UNDECIDED_STRETCH
        ),
        measured=whole.measured,
        simulated=figures_of(result, list(whole.measured)),
        poorly_fitted=poorly_fitted,
        held_out=HeldOut(late, predicted, early),
        shares=_SHARES,
        measured_latency_s=np.quantile(log.latencies_s(first_s), _SHARES),
        simulated_latency_s=(simulated + job.system.fixed_delay_slots) * job.system.slot_s,
    )
    if found.is_poor:
        warn(
            f"the fit is poor: it differs from the log's {', '.join(poorly_fitted)} by more than "
            "chance explains. Tune other keys or wider ranges before you trust its predictions"
        )
    return found


@dataclass(frozen=True)
class _Fits:
    runner: Runner
    base: Scenario
    log: DeviceLog
    space: Space
    log_first_s: float

    def of(self, first_s: float, end_s: float, progress: Progress | None) -> LogFit:
        """Return the fit to one part of the log, with the device's clock set as it was there."""
        scenario, orbit = _on_span(self.base, self.log, first_s, end_s), self.base.orbit
        settings: dict[str, Any] = {"traffic.offset_s": self.log.offset_s(first_s, end_s)}
        if orbit and orbit.lead_in_s is not None:  # it has been running for longer by then
            settings["orbit.lead_in_s"] = orbit.lead_in_s + first_s - self.log_first_s
        elif orbit:  # one for all candidates, so that they meet the same draws
            settings["orbit.lead_in_s"] = max(_LEAD_IN_S, 4 * self.log.interval_s)
        rounds_done = [0.0, 0.0]

        def on_progress(fraction: float) -> None:
            rounds_done[:] = rounds_done[0] + (fraction < rounds_done[1]), fraction
            if progress:
                progress(sum(rounds_done) / (len(ROUNDS) + 1))

        seed = stream_key(scenario.run.seed, "calibration")
        trials = Trials(self.runner, scenario.with_settings(settings), seed, on_progress)
        return LogFit(trials, self.space, self.log.figures(first_s, end_s), end_s - first_s)


def _is_range(ends: tuple[Any, ...]) -> bool:
    return all(type(each) in (int, float) for each in ends) and ends[0] != ends[1]


def _on_span(base: Scenario, log: DeviceLog, first_s: float, end_s: float) -> Scenario:
    traffic = "traffic.period_s" if log.is_periodic else "traffic.mean_interval_s"
    settings: dict[str, Any] = {traffic: log.interval_s, "traffic.offset_s": None}
    if base.orbit:
        settings["orbit.hours"] = round((end_s - first_s) / 3600, 6)
        start = log.start or base.orbit.start
        settings["orbit.start"] = start and start + timedelta(seconds=first_s)
    return base.with_settings(settings)


def _checked(base: Scenario, log: DeviceLog, tuned: Mapping[str, Axis]) -> Scenario:
    """Return the scenario with the one scheme that we assume that the device runs."""
    if not tuned:
        raise InputError("--tune: name the keys to fit, as in --tune code.block_error=0:0.9")
    for key in (each for each in tuned if each.startswith(_TAKEN_FROM_THE_LOG)):
        raise InputError(f"--tune {key}: cannot be fitted, since it is taken from the log")
    if base.fleet or base.network.mode != "interferers":
        other = "[fleet]" if base.fleet else f"network.mode = {base.network.mode}"
        raise InputError(f"calibrate fits one device, so it cannot be combined with {other}")
    if base.orbit and base.orbit.elements_file:
        _check_dates(base, log)
    scheme = (base.protocol.schemes or (_USUAL_SCHEME,))[0]
    if len(base.protocol.schemes or ()) != 1:
        warn(
            f"protocol.schemes: we assume that the device runs {scheme}. If it runs another "
            "scheme, list only that one"
        )
    return base.with_settings({"protocol.schemes": [scheme]})


def _check_dates(base: Scenario, log: DeviceLog) -> None:
    assert base.orbit
    if not (log.start or base.orbit.start):
        raise InputError(
            f"{log.origin}: has no dates, so its passes are not known; set orbit.start to the time "
            "of its first update"
        )
    if log.start:
        path, end = Path(str(base.orbit.elements_file)), log.start + timedelta(seconds=log.span_s)
        satellites = read_elements(
            path, base.orbit.satellite, end, "orbit.satellite", lambda _: None
        )
        epoch = max(each.epoch for each in satellites)
        if (days := max(log.start - epoch, epoch - end).days) > MAX_DAYS_FROM_ELEMENTS:
            raise InputError(
                f"{log.origin}: runs from {log.start:%Y-%m-%d} to {end:%Y-%m-%d}, which is "
                f"{days:,} days from the date of the elements in orbit.elements_file, "
                f"{epoch:%Y-%m-%d}. Use elements from the time of the log"
            )
