"""The settings at which a simulation gives a log's figures, and the others that do so as well.

The figures of one span scatter from one replication to the next, and so do the log's. Their
covariance makes a likelihood of the misses (Wood, Nature 466, 2010). The search finds its peak.
The misses are then interpolated between the trials, which gives the likelihood everywhere.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, special

from freshlink.analysis.device_log import TIME_FIGURES
from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.metrics.estimates import Outcome
from freshlink.results.calibration import RANGE_SHARE, Figures
from freshlink.results.comparison import SchemeResult
from freshlink.results.goal import OBJECTIVE, Goal, Objective
from freshlink.results.grid import Point
from freshlink.simulation.replication import Job, run_replications
from freshlink.simulation.schedule import Replication, settling_slots
from freshlink.simulation.summary import summarize
from freshlink.streams import generator
from freshlink.study.search import Round, Trial, Trials, covering, search
from freshlink.study.space import Space

ROUNDS = (Round(0.4, 36, 0.0), Round(0.3, 18, 0.12), Round(0.3, 10, 0.06))
"""With the candidates for each key."""
_LEAST_NOISE = 0.015  # relative; a log's ends and a span's are not cut in quite the same way
_ROUGH_NOISE = 0.05  # for the search, before the real noise is known
_FIRST_UPDATES, _FEWEST_SPANS = 1500, 2  # for each candidate of the first round
_NOISE_SPANS, _MOST_NOISE_UPDATES, _FEWEST_NOISE_SPANS = 120, 5e6, 24
_FURTHER_TRIALS, _FURTHER_LENGTH = 50, 4
_SAMPLES = 12_000
_COMPRESSION = 4.0  # standard deviations, beyond which a miss is interpolated on a log scale
_SMOOTHING = 1e-3
_POOR_CHANCE, _POOR_MISS = 1e-3, 0.1


class Fit(NamedTuple):
    settings: dict[str, Any]
    places: Floats
    """For each axis, the two ends of its plausible stretch."""


def figures_of(result: SchemeResult | Point, names: Sequence[str]) -> dict[str, float | None]:
    """Return a result's figures under the names that a log's have."""
    delivery, per_block = result.delivery_ratio.mean, result.updates_per_block.mean
    found = {name: result.metrics[name].mean for name in (*TIME_FIGURES, "delivery_ratio")}
    found["attempts"] = delivery / per_block if delivery and per_block else None
    return {name: found[name] for name in names}


@dataclass
class LogFit:
    """Fits the keys of `space` on the span of the scenario that `trials` has."""

    trials: Trials
    space: Space
    measured: Mapping[str, float]
    span_s: float

    def run(self) -> Fit:
        trials, scheme = self.trials, self.space.scheme
        trials.objective = Objective(self._rough_cost, "calibrate")
        goal, system = (
            Goal(OBJECTIVE, False, (), trials.objective),
            trials.job(scheme, {}, 10).system,
        )
        span_slots = self.span_s / system.slot_s
        spans = max(_FIRST_UPDATES / (span_slots * system.highest_load), _FEWEST_SPANS)
        slots = spans * (
            system.sky.course.contacts.visible_slots if system.sky.course else span_slots
        )
        keys = self.space.dimensions
        rounds = [each._replace(candidates=keys * each.candidates) for each in ROUNDS]
        budget_slots = slots * rounds[0].candidates / rounds[0].budget_share
        history = search(trials, self.space, goal, budget_slots, covering(keys), rounds)
        if not history:
            raise trials.refusals[0]
        tried = [trial for each in history for trial in each if goal.cost(trial.metrics) < math.inf]
        if not tried:
            raise InputError(
                "--tune: nothing is delivered at any of these values, so none can match the log"
            )
        best = min(tried[-len(history[-1]) :], key=lambda trial: goal.cost(trial.metrics))
        whitening = self.whitening(best.job, self.spans_of(best.job))
        rng = generator(trials.seed, "calibration")
        # The search gathers at one point, but the plausible settings often lie along a ridge.
        samples = rng.random((_SAMPLES, keys))
        weights = _weights(self._surprises(tried, whitening, samples) / 3, len(self.measured))
        further = trials.runnable(self.space, rng.choice(samples, 200, p=weights), _FURTHER_TRIALS)
        tried += trials.run(self.space, further, round(_FURTHER_LENGTH * slots))
        samples = np.vstack([samples, best.position])
        surprises = self._surprises(tried, whitening, samples)
        return self._most_typical(samples, surprises)

    def spans_of(self, job: Job) -> list[Outcome]:
        """Return replications that are each as long as the log."""
        system, contacts = job.system, job.system.sky.contacts
        slots = contacts.span_slots if contacts else round(self.span_s / system.slot_s)
        warmup_slots = system.sky.lead_in_slots if contacts else settling_slots(system)
        count = min(_NOISE_SPANS, _MOST_NOISE_UPDATES / (slots * system.highest_load))
        numbers = range(round(max(count, _FEWEST_NOISE_SPANS)))
        return run_replications(job, [Replication(each, warmup_slots, slots) for each in numbers])

    def whitening(self, job: Job, spans: Sequence[Outcome]) -> Floats:
        """Return the matrix that turns misses into independent ones with a variance of 1."""
        misses = np.array([self._misses(summarize(job, [each], widens=False)) for each in spans])
        misses = misses[np.isfinite(misses).all(axis=1)]
        scatter = np.cov(misses.T) if len(misses) > 1 else np.eye(len(self.measured))
        covariance = scatter + _LEAST_NOISE**2 * np.eye(len(self.measured))
        return np.linalg.inv(np.linalg.cholesky(covariance)).T

    def poorly_fitted(self, result: SchemeResult, whitening: Floats) -> tuple[str, ...]:
        """Name the figures that are missed by much, if chance does not explain the misses."""
        misses = np.nan_to_num(self._misses(result), nan=1e3)
        surprise = ((misses @ whitening) ** 2).sum()
        if special.chdtrc(len(misses), surprise) > _POOR_CHANCE:
            return ()
        return tuple(
            name for name, miss in zip(self.measured, misses, strict=True) if abs(miss) > _POOR_MISS
        )

    def _misses(self, result: SchemeResult | Point) -> Floats:
        """Return the logarithm of each simulated figure over the log's."""
        simulated: Figures = figures_of(result, list(self.measured))
        pairs = np.array([(simulated[name], each) for name, each in self.measured.items()], float)
        return np.asarray(np.log(np.divide(*pairs.clip(min=1e-9).T)))

    def _rough_cost(self, point: Point) -> float:
        """The four times move together, so they count as two figures."""
        weights = [0.5 if name in TIME_FIGURES else 1.0 for name in self.measured]
        return float((self._misses(point) / _ROUGH_NOISE) ** 2 @ weights)

    def _surprises(self, tried: Sequence[Trial], whitening: Floats, samples: Floats) -> Floats:
        """Return the squared misses at each sample, in standard deviations."""
        misses = np.array([self._misses(trial.result) for trial in tried]) @ whitening
        is_known = np.isfinite(misses).all(axis=1)
        positions = np.array([trial.position for trial in tried])[is_known]
        lengths = np.array([trial.result.counts["slots"] for trial in tried])[is_known]
        surface = interpolate.RBFInterpolator(
            positions,
            np.arcsinh(misses[is_known] / _COMPRESSION),
            smoothing=_SMOOTHING * lengths.min() / lengths,
            kernel="linear",
        )
        return np.asarray(((_COMPRESSION * np.sinh(surface(samples))) ** 2).sum(axis=1))

    def _most_typical(self, samples: Floats, surprises: Floats) -> Fit:
        """Among settings that fit alike, prefer the middle of the plausible ones."""
        weights, tail = _weights(surprises, len(self.measured)), (1 - RANGE_SHARE) / 2
        middle = weights @ samples
        variances = weights @ (samples - middle) ** 2 + 1e-6
        order = np.argsort(surprises + ((samples - middle) ** 2 / variances).sum(axis=1))
        (position,) = self.trials.runnable(self.space, samples[order], 1) or samples[-1:]
        places = []
        for axis, own in zip(samples.T, position, strict=True):
            rising = np.argsort(axis)
            low, high = axis[rising][weights[rising].cumsum().searchsorted([tail, 1 - tail])]
            places.append((min(low, own), max(high, own)))
        return Fit(self.space.settings(position), np.array(places))


def _weights(surprises: Floats, figures: int) -> Floats:
    """Where even the best settings miss by more than chance, the model itself is that uncertain."""
    scale = max(surprises.min() / figures, 1.0)
    weights = np.exp((surprises.min() - surprises) / (2 * scale))
    return np.asarray(weights / weights.sum())
