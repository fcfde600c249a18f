"""Rate adaptation from an outdated estimate of the channel.

The estimate is ĥ = sqrt(A) + ŵ, and the block meets h = sqrt(A) + sqrt(c)·ŵ + sqrt(1 - c)·w'. The
sender knows only |ĥ|, and picks the rate R that maximises R·(1 - error(R | |ĥ|)).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from freshlink.arrays import Floats
from freshlink.channel.capacity import mean_and_spread
from freshlink.channel.conditions import Conditions
from freshlink.channel.decoders import CapacityDecoder, Decoder, error_at
from freshlink.channel.fading import ShadowedRician
from freshlink.channel.gains import Gains, enter_slot
from freshlink.channel.variates import gamma, normal
from freshlink.compiled import inlined

_CELLS = 1024
_SHADOW_NODES, _PHASE_NODES, _INTERFERENCE_NODES = 64, 16, 16


@dataclass(frozen=True, eq=False)
class RatePlan:
    correlation: float
    cell_width: float
    rates: Floats
    """The best rate in each cell of |ĥ|."""
    block_error: float
    mean_rate: float


@lru_cache(maxsize=1024)
def rate_plan(
    decoder: Decoder, conditions: Conditions, rates: tuple[float, ...], correlation: float
) -> RatePlan:
    def errors(gains: Floats, choices: Floats) -> list[Floats]:
        sinr = gains[:, None] * conditions.typical_snrs(_INTERFERENCE_NODES)
        return [decoder.error(sinr, rate).mean(axis=1) for rate in choices]

    return _best_rates(conditions.fading, errors, rates, correlation)


def sampled_rate_plan(
    decoder: CapacityDecoder,
    fading: ShadowedRician | None,
    unfaded_sinr: Floats,
    later_sinr: Floats,
    rates: tuple[float, ...],
    correlation: float,
) -> RatePlan:
    """Plan from sampled blocks. The estimate is of the first sub-packet's fade alone.

    `unfaded_sinr` is that sub-packet's SINR over its |h|², and `later_sinr` has a row of the
    others' SINRs for each block.
    """

    def errors(gains: Floats, choices: Floats) -> list[Floats]:
        mean, spread = mean_and_spread(decoder.curve, gains[:, None] * unfaded_sinr)
        later_mean, later_spread = mean_and_spread(decoder.curve, later_sinr)
        parts = 1 + later_sinr.shape[1]
        mean = (mean + later_mean.sum(axis=1)) / parts
        variance = (spread**2 + (later_spread**2).sum(axis=1)) / parts
        return [error_at(mean, variance, rate).mean(axis=1) for rate in choices]

    return _best_rates(fading, errors, rates, correlation)


def _best_rates(
    fading: ShadowedRician | None,
    errors_at: Callable[[Floats, Floats], list[Floats]],
    rates: tuple[float, ...],
    correlation: float,
) -> RatePlan:
    """`errors_at` gives for each rate the block error at each value of |h|²."""
    if fading is None:
        cell_width, amplitudes, shares, outcomes = 1.0, np.ones(1), np.ones(1), np.ones((1, 1))
    else:
        cell_width, shares, outcomes = _outdated_law(fading, correlation)
        # With a perfect estimate, the foot of each cell keeps the choice safe throughout it.
        amplitudes = cell_width * (np.arange(_CELLS) + (0.5 if correlation < 1 else 0.0))
    choices = np.unique(rates)
    errors = outcomes @ np.array(errors_at(amplitudes**2, choices)).T
    best = np.argmax(choices * np.maximum(1 - errors, 0) - 1e-12 * choices, axis=1)
    block_error = float(np.take_along_axis(errors, best[:, None], axis=1)[:, 0] @ shares)
    mean_rate = float(choices[best] @ shares)
    return RatePlan(correlation, cell_width, choices[best], block_error, mean_rate)


@inlined
def draw_with_estimate(gains: Gains) -> int:
    """Pick the slot's rate from the estimate, and draw the power that its block then meets."""
    stream, shape = gains.stream, enter_slot(gains)
    direct, deviation = math.sqrt(gamma(stream, shape.direct_power)), shape.deviation
    in_phase, quadrature = deviation * normal(stream), deviation * normal(stream)
    cell = math.sqrt((direct + in_phase) ** 2 + quadrature**2) / gains.cell_width
    gains.rate = gains.best_rates[min(int(cell), len(gains.best_rates) - 1)]
    kept, fresh = math.sqrt(gains.correlation), deviation * math.sqrt(1 - gains.correlation)
    in_phase = direct + kept * in_phase + fresh * normal(stream)
    quadrature = kept * quadrature + fresh * normal(stream)
    gains.signal = gains.snr * (in_phase**2 + quadrature**2)
    return 0


@lru_cache(maxsize=8)
def _outdated_law(fading: ShadowedRician, correlation: float) -> tuple[float, Floats, Floats]:
    """Return the cell width, each cell's probability, and P(cell of |h| | cell of |ĥ|)."""
    rare = int(np.searchsorted(fading.distribution(fading.edges), 1 - 1e-6))
    width = math.sqrt(fading.edges[min(rare, len(fading.edges) - 1)]) / _CELLS
    shares = np.diff(fading.distribution((width * np.arange(_CELLS + 1)) ** 2))
    if correlation == 1:
        return width, shares, np.eye(_CELLS)
    middles = width * (np.arange(_CELLS) + 0.5)
    # Given its mean, h is Rician. Even a tiny variance must reach the neighbouring cells.
    variance = max(fading.b * (1 - correlation), width**2 / 4)
    gaps = middles[:, None] - middles
    rician = middles * np.exp(-(gaps**2) / (2 * variance))
    rician *= special.i0e(middles[:, None] * middles / variance)
    rician /= rician.sum(axis=1, keepdims=True)
    return width, shares, _law_of_mean(fading, correlation, middles) @ rician


def _law_of_mean(fading: ShadowedRician, correlation: float, middles: Floats) -> Floats:
    """Return the law of |sqrt(c)·ĥ + (1 - sqrt(c))·sqrt(A)| given |ĥ|, by Bayes' rule."""
    quantiles = (np.arange(_SHADOW_NODES) + 0.5) / _SHADOW_NODES
    direct = np.sqrt(np.unique(special.gammaincinv(fading.m, quantiles) * fading.omega / fading.m))
    estimate, direct = middles[:, None, None], direct[None, :, None]
    concentration = estimate * direct / fading.b
    widest = np.minimum(np.pi, 6 / np.sqrt(concentration + 1e-300))
    cosine = np.cos(widest * (np.arange(_PHASE_NODES) + 0.5) / _PHASE_NODES)
    log_weights = concentration * cosine - direct**2 / (2 * fading.b) + np.log(widest)
    weights = special.softmax(log_weights, axis=(1, 2))
    kept, rest = math.sqrt(correlation) * estimate, (1 - math.sqrt(correlation)) * direct
    mean = np.sqrt(np.maximum(kept**2 + rest**2 + 2 * kept * rest * cosine, 0.0))
    cells = np.minimum(mean / (2 * middles[0]), _CELLS - 1).astype(np.int64)
    places = (np.arange(_CELLS)[:, None, None] * _CELLS + cells).ravel()
    return np.bincount(places, weights.ravel(), _CELLS**2).reshape(_CELLS, _CELLS).astype(float)
