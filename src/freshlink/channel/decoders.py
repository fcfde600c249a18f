"""Decoders as laws: how likely a block of some rate is to fail at some SINR."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from freshlink.arrays import Floats
from freshlink.channel import capacity
from freshlink.channel.conditions import Conditions, Timeline
from freshlink.channel.fading import geometric_edges

RETRY_TOLERANCE = 1e-9
"""A retry is granted this much rate, so that rounding in R - ρ never decides it."""

_ON_THRESHOLD = 1e-12  # the relative slack that lets an SINR exactly on a threshold decode
_SCALE_AND_DIMENSIONS = {"gaussian": (1.0, 0.0), "bpsk": (2.0, 1.0), "qpsk": (1.0, 2.0)}
_SINR_GRID = np.exp(np.arange(-30.0, 50.0, 0.01))
_NORMAL_NODES = special.ndtri((np.arange(6) + 0.5) / 6)
_MARGINS = np.arange(-9.0, 12.1, 1.5)


def retry_only_rate(rate: float, mixing_rate: float) -> float:
    """Return an r* at which a block fails, but decodes on a retry with `mixing_rate` known."""
    return rate - mixing_rate - RETRY_TOLERANCE / 2


class Decoder(ABC):
    """Instances are frozen and hashable, so that their averages can be cached."""

    @abstractmethod
    def error(self, sinr: Floats, rate: float) -> Floats:
        """Return the chance that a block fails; on a retry, `rate` is less the known part."""

    @abstractmethod
    def edges(self, rate: float) -> Floats:
        """Return SINRs between which `error` is smooth, and above the last of which it is 0."""

    def mean_error(self, conditions: Conditions, rate: float) -> float:
        """Return P_FF at `rate`, by quadrature over fading and interference."""
        return _mean_error(self, conditions, rate)

    def cycle_error(self, timeline: Timeline, rate: float) -> float:
        """Return the block error at `rate`, averaged over a timeline's cycle."""
        if timeline.is_steady:
            return self.mean_error(timeline.conditions(), rate)
        if not timeline.fadings and not timeline.inrs:
            errors = self.error(timeline.snr * timeline.snr_factors, rate)
            return float(np.average(errors, weights=np.diff(timeline.ends, prepend=0)))
        if (question := (self, timeline.snr, timeline.inrs, rate)) not in timeline.known:
            pieces, weights = timeline.typical_pieces
            means = [self.mean_error(timeline.conditions(piece), rate) for piece in pieces]
            timeline.known[question] = np.average(means, weights=weights)
        return float(timeline.known[question])

    def error_from_obstacles(self, timeline: Timeline, rate: float) -> float:
        """Return roughly what unknown surroundings add to the mean error, over all sites."""
        assert timeline.surroundings
        pieces, weights = timeline.typical_pieces
        middles = weights.cumsum().searchsorted((np.arange(4) + 0.5) / 4 * weights.sum())
        _, line_of_sight, clutter_db, sigma_db = timeline.surroundings
        added = []
        for piece in pieces[middles]:
            clear = timeline.conditions(piece)
            gains = 10 ** (-np.maximum(clutter_db[piece] + sigma_db[piece] * _NORMAL_NODES, 0) / 10)
            errors = [self.mean_error(clear._replace(snr=clear.snr * each), rate) for each in gains]
            added.append(
                (1 - line_of_sight[piece]) * (np.mean(errors) - self.mean_error(clear, rate))
            )
        return float(np.mean(added))


@lru_cache(maxsize=8192)
def _mean_error(decoder: Decoder, conditions: Conditions, rate: float) -> float:
    mean = conditions.average(lambda sinr: decoder.error(sinr, rate), _edges(decoder, rate))
    return 1.0 if mean > 1 - 1e-12 else max(mean, 0.0)  # closer to 1, it is only rounding


@lru_cache(maxsize=1024)
def _edges(decoder: Decoder, rate: float) -> Floats:
    return decoder.edges(rate)


class CapacityDecoder(Decoder):
    """A decoder that follows from C and V, and so works at any rate."""

    @property
    @abstractmethod
    def curve(self) -> capacity.Curve: ...


def error_of_parts(decoder: CapacityDecoder, sinr: Floats, rate: float) -> Floats:
    """Return the error of codewords whose sub-packets meet the SINRs along the last axis."""
    mean, spread = capacity.mean_and_spread(decoder.curve, sinr)
    return error_at(mean.mean(axis=-1), (spread**2).mean(axis=-1), rate)


def error_at(mean: Floats, variance: Floats, rate: float) -> Floats:
    """Return the chance that a normal supported rate falls short."""
    return np.asarray(special.ndtr((rate - mean) / np.sqrt(np.maximum(variance, 1e-200))))


@dataclass(frozen=True)
class FiniteBlocklength(CapacityDecoder):
    """Q((C - R)/sqrt(V/n)): Polyanskiy, Poor and Verdú (IEEE Trans. Inf. Theory, 2010)."""

    modulation: str
    blocklength: int
    third_order: bool
    sinr_gain: float = 1.0
    """What the receiver gains by adding repetitions, less what it loses to imperfections."""

    @cached_property
    def curve(self) -> capacity.Curve:
        scale, dimensions = _SCALE_AND_DIMENSIONS[self.modulation]
        bonus = math.log2(self.blocklength) / (2 * self.blocklength) if self.third_order else 0.0
        return capacity.Curve(scale * self.sinr_gain, dimensions, 1 / self.blocklength, bonus)

    def error(self, sinr: Floats, rate: float) -> Floats:
        return np.asarray(special.ndtr(-self._margin(sinr, rate)))

    def edges(self, rate: float) -> Floats:
        grid = _SINR_GRID / self.sinr_gain
        margins = self._margin(grid, rate)
        # With the third-order term and a very low rate, the margin falls before it rises.
        turn = int(np.argmin(margins))
        rising = np.maximum.accumulate(margins[turn:])
        steps = np.interp(_MARGINS, rising, grid[turn:])
        return np.union1d(steps, geometric_edges(grid[0] if turn else steps[0], steps[-1]))

    def _margin(self, sinr: Floats, rate: float) -> Floats:
        mean, spread = capacity.mean_and_spread(self.curve, sinr)
        return (mean - rate) / np.maximum(spread, 1e-100)


@dataclass(frozen=True)
class Threshold(CapacityDecoder):
    """A block decodes exactly when log2(1 + SINR/gap) reaches its rate."""

    gap: float

    @cached_property
    def curve(self) -> capacity.Curve:
        return capacity.Curve((1 + _ON_THRESHOLD) / self.gap, 0.0, 0.0, 0.0)

    def error(self, sinr: Floats, rate: float) -> Floats:
        return np.asarray(1.0 * (sinr < self.edges(rate)[0]))

    def edges(self, rate: float) -> Floats:
        return np.full(1, self.gap * np.expm1(rate * np.log(2)) * (1 - _ON_THRESHOLD), float)


@dataclass(frozen=True)
class Erasure(Decoder):
    """Errors that do not depend on the SINR."""

    rate: float
    block_error: float
    backtrack_error: float

    def error(self, sinr: Floats, rate: float) -> Floats:
        retry = self.backtrack_error if rate < self.rate else 1.0
        return np.full(sinr.shape, self.block_error * retry)

    def edges(self, rate: float) -> Floats:
        return np.asarray(_SINR_GRID[-1:])

    def mean_error(self, conditions: Conditions, rate: float) -> float:
        return float(self.error(np.ones(1), rate)[0])
