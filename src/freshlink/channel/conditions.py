"""A station's channel: the law of its SINR, and how that changes over time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.channel.fading import ShadowedRician, geometric_edges, panel_nodes
from freshlink.channel.surroundings import Surroundings

# The interference I = Σ inr_j·|g_j|² is a sum of exponentials with any means.
# Its Laplace transform is inverted along a hyperbola through its saddle point. That keeps far
# tails accurate, and equal or nearly equal means, which break partial fractions, need no care.
_STEP, _BEND = 0.08, math.tan(math.pi / 8)
_ARC = _STEP * np.arange(70)
_CONTOUR = 1j * np.sinh(_ARC) - _BEND * (np.cosh(_ARC) - 1)
_CONTOUR_WEIGHTS = _STEP / math.pi * (1j * np.cosh(_ARC) - _BEND * np.sinh(_ARC))
_CONTOUR_WEIGHTS[0] /= 2


def interference_density(inrs: tuple[float, ...], levels: Floats) -> Floats:
    """Return the density of I at positive `levels`.

    >>> round(float(interference_density((1.0, 1.0), np.array([2.0]))[0]), 9)  # 2·exp(-2)
    0.270670566
    """
    means, counts = np.unique(inrs, return_counts=True)
    # Newton's method on 1/Σ, which is concave, rises to the saddle point without overshooting.
    gaps = 1 / means - 1 / means[-1]
    distance = counts[-1] / levels
    for _ in range(30):
        tilted = 1 / (gaps + distance[:, None])
        total, squares = tilted @ counts, tilted**2 @ counts
        distance = distance + total * (total / levels - 1) / squares
    tilted = 1 / (gaps + distance[:, None])
    width = (tilted**2 @ counts) ** -0.5
    exponent = (levels * width)[:, None] * _CONTOUR
    for column, count in zip(tilted.T, counts, strict=True):
        exponent -= count * np.log1p((column * width)[:, None] * _CONTOUR)
    log_peak = (distance - 1 / means[-1]) * levels + np.log(tilted / means) @ counts
    return np.asarray(np.exp(log_peak) * width * (np.exp(exponent) @ _CONTOUR_WEIGHTS).imag)


@lru_cache(maxsize=64)
def interference_edges(inrs: tuple[float, ...]) -> Floats:
    """Return levels between which the density is smooth; less than 1e-18 lies above the last."""
    mean, deviation, strongest = sum(inrs), math.hypot(*inrs), max(inrs)
    highest = mean + 10 * deviation + 42 * strongest
    lowest = max(min(*inrs, 1.0), 1e-9 * min(strongest, 1.0), mean - 9 * deviation)
    bulk = np.clip(mean + 2 * deviation * np.arange(-4, 6), 0.0, highest)
    return np.union1d(bulk, [0.0, *geometric_edges(lowest, highest)])


class Conditions(NamedTuple):
    """SINR = snr·|h|² / (1 + Σ inr_j·|g_j|²), with g_j unit Rayleigh; nothing here is in dB."""

    snr: float
    fading: ShadowedRician | None
    inrs: tuple[float, ...] = ()

    def average(self, function: Callable[[Floats], Floats], edges: Floats) -> float:
        """Return E[function(SINR)] for a function that is smooth between `edges` and 0 above."""
        if self.fading is None and not self.inrs:
            return float(function(np.array([self.snr]))[0])
        snrs, shares = self._effective_snrs(edges)
        if self.fading is None:
            return float(function(snrs) @ shares)
        # For each level of interference, split the gain at the function's edges and the density's.
        own_edges = self.fading.edges
        own_count = own_edges.searchsorted(edges[-1] / snrs[-1])
        gain_edges = np.empty((len(snrs), own_count + len(edges)))
        gain_edges[:, :own_count] = own_edges[:own_count]
        gain_edges[:, own_count:] = np.minimum(edges / snrs[:, None], own_edges[-1])
        gain_edges = np.minimum(gain_edges, gain_edges[:, -1:])
        gain_edges.sort()
        gains, weights = panel_nodes(gain_edges)
        values = weights * self.fading.density(gains) * function(gains * snrs[:, None, None])
        return float(values.sum(axis=(1, 2)) @ shares)

    def distribution(self, sinr: Floats) -> Floats:
        """Return P(SINR < sinr)."""
        if self.fading is None:
            return np.array([self._distribution_without_fading(level) for level in sinr])
        snrs, shares = self._effective_snrs()
        return np.minimum(self.fading.distribution(sinr[:, None] / snrs) @ shares, 1.0)

    def density(self, sinr: Floats) -> Floats | None:
        """Return the density of the SINR, or None if the SINR is constant."""
        if self.fading is not None:
            snrs, shares = self._effective_snrs()
            return self.fading.density(sinr[:, None] / snrs) @ (shares / snrs)
        if not self.inrs:
            return None
        possible = sinr < self.snr
        levels = np.where(possible, self.snr / sinr - 1, 1.0)
        return possible * interference_density(self.inrs, levels) * self.snr / sinr**2

    def typical_snrs(self, count: int) -> Floats:
        """Return equally likely values of snr / (1 + I): at most `count` quantiles."""
        snrs, shares = self._effective_snrs()
        quantiles = (np.arange(count) + 0.5) / count if self.inrs else np.array([0.5])
        return np.interp(quantiles, np.cumsum(shares) - shares / 2, snrs)

    def _distribution_without_fading(self, level: float) -> float:
        return min(self.average(lambda sinr: (sinr < level).astype(float), np.array([level])), 1.0)

    def _effective_snrs(self, edges: Floats | None = None) -> tuple[Floats, Floats]:
        """Return quadrature nodes and weights for snr / (1 + I), in falling order."""
        if not self.inrs:
            return np.array([self.snr]), np.ones(1)
        steep: list[float] = []
        if edges is not None and (self.fading is None or _is_narrow(self.fading)):
            # Fading too slight to smooth the function: its edges carry over to I.
            gains = np.array([1.0]) if self.fading is None else self.fading.edges[::2]
            sampled = edges if self.fading is None else edges[len(edges) // 2, None]
            steep = (self.snr * gains[:, None] / sampled - 1).ravel().tolist()
        levels, shares = _interference_nodes(self.inrs, tuple(steep))
        return self.snr / (1 + levels), shares


def _is_narrow(fading: ShadowedRician) -> bool:
    return fading.m > 10 and fading.omega > 20 * fading.b


@lru_cache(maxsize=64)
def _interference_nodes(
    inrs: tuple[float, ...], more_edges: tuple[float, ...]
) -> tuple[Floats, Floats]:
    edges = interference_edges(inrs)
    levels, weights = panel_nodes(np.union1d(edges, np.clip(more_edges, 0.0, edges[-1])))
    return levels.ravel(), weights.ravel() * interference_density(inrs, levels.ravel())


_MOST_PIECES_INTEGRATED = 128


@dataclass(frozen=True, eq=False)
class Timeline:
    """One piece for a steady link; else phases, a trace's samples or the steps of passes."""

    snr: float
    inrs: tuple[float, ...]
    fadings: tuple[ShadowedRician, ...]
    """Empty where nothing fades."""
    ends: Ints
    """The slot at which each piece ends, counted from the start of the cycle."""
    snr_factors: Floats
    fading_indices: Ints
    surroundings: Surroundings | None = None
    known: dict[object, Any] = field(default_factory=dict, repr=False)
    """What has been worked out for these pieces. Copies with another SNR share it."""

    @property
    def is_steady(self) -> bool:
        return len(self.ends) == 1

    @property
    def cycle_slots(self) -> int:
        return int(self.ends[-1])

    def conditions(self, piece: int = 0) -> Conditions:
        fading = self.fadings[self.fading_indices[piece]] if self.fadings else None
        return Conditions(self.snr * float(self.snr_factors[piece]), fading, self.inrs)

    @property
    def surroundings_by_piece(self) -> Floats:
        if "surroundings" not in self.known:
            self.known["surroundings"] = np.column_stack(self.surroundings or ())
        return np.asarray(self.known["surroundings"])

    @property
    def typical_pieces(self) -> tuple[Ints, Ints]:
        """Pieces and their weights: all if they are few, else those at even quantiles of SNR."""
        if "typical" not in self.known:
            self.known["typical"] = self._typical_pieces()
        pieces, weights = self.known["typical"]
        return pieces, weights

    def _typical_pieces(self) -> tuple[Ints, Ints]:
        lengths = np.diff(self.ends, prepend=0)
        if len(lengths) <= _MOST_PIECES_INTEGRATED:
            return np.arange(len(lengths)), lengths
        order = np.lexsort((self.snr_factors, self.fading_indices))
        quantiles = (np.arange(_MOST_PIECES_INTEGRATED) + 0.5) / _MOST_PIECES_INTEGRATED
        chosen = np.searchsorted(np.cumsum(lengths[order]), quantiles * self.cycle_slots)
        return np.unique(order[chosen], return_counts=True)
