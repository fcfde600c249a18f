"""The shadowed-Rician power gain |h|², with Rayleigh as a special case, and quadrature over it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from freshlink.arrays import Floats

ELEVATION_RANGE_DEG = (20.0, 80.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)


@dataclass(frozen=True)
class ShadowedRician:
    """h = sqrt(A) + w, with A ~ Gamma(shape m, mean omega) and w ~ CN(0, 2b).

    Abdi, Lau, Alouini and Kaveh, IEEE Trans. Wireless Commun. 2(3), 2003. The density of |h|² is
    α·exp(-x/2b)·1F1(m; 1; δx), with α = (2bm/(2bm+Ω))^m / 2b and δ = Ω/(2b(2bm+Ω)).

    >>> round(float(RAYLEIGH.distribution(1.0)), 6)  # 1 - 1/e
    0.632121
    """

    b: float
    m: float
    omega: float

    @property
    def mean_gain(self) -> float:
        return 2 * self.b + self.omega

    def log_density(self, gain: ArrayLike) -> Floats:
        gains = np.asarray(gain, dtype=np.float64)
        spread = 2 * self.b * self.m + self.omega
        log_alpha = -self.m * math.log1p(self.omega / (2 * self.b * self.m)) - math.log(2 * self.b)
        delta = self.omega / (2 * self.b * spread)
        return log_alpha - self.m / spread * gains + _log_scaled_kummer(self.m, delta * gains)

    def density(self, gain: ArrayLike) -> Floats:
        return np.exp(self.log_density(gain))

    def distribution(self, gain: ArrayLike) -> Floats:
        """Return P(|h|² < gain), with small values accurate in relative terms."""
        gains = np.clip(np.asarray(gain, dtype=np.float64), 0.0, self.edges[-1])
        edges = np.union1d(self.edges, gains)
        nodes, weights = panel_nodes(edges)
        below = np.append(0.0, np.cumsum((weights * self.density(nodes)).sum(axis=-1)))
        return np.asarray(np.minimum(below[np.searchsorted(edges, gains)], 1.0))

    @cached_property
    def edges(self) -> Floats:
        """Gains between which the density is smooth; less than 1e-18 lies above the last."""
        direct = math.sqrt(self.omega)
        highest_direct = direct * math.sqrt(1 + (45 + 10 * math.sqrt(self.m)) / self.m)
        highest = (highest_direct + math.sqrt(90 * self.b)) ** 2
        width = math.sqrt(self.b + self.omega / (4 * self.m))
        bulk = np.maximum(direct + 1.5 * width * np.arange(-8, 9), 0.0) ** 2
        return np.union1d(np.minimum(bulk, highest), [0.0, *geometric_edges(self.b, highest)])


RAYLEIGH = ShadowedRician(b=0.5, m=1.0, omega=0.0)
SHADOWING = {
    "light": ShadowedRician(b=0.158, m=19.4, omega=1.29),
    "average": ShadowedRician(b=0.126, m=10.1, omega=0.835),
    "heavy": ShadowedRician(b=0.063, m=0.739, omega=8.97e-4),
}


def shadowing_at(elevation_deg: float) -> ShadowedRician:
    """Return the cubic fits of Abdi et al. (2003), with the elevation clamped to their range."""
    angle = min(max(elevation_deg, ELEVATION_RANGE_DEG[0]), ELEVATION_RANGE_DEG[1])
    return ShadowedRician(
        b=-4.7943e-8 * angle**3 + 5.5784e-6 * angle**2 - 2.1344e-4 * angle + 3.2710e-2,
        m=6.3739e-5 * angle**3 + 5.8533e-4 * angle**2 - 0.15973 * angle + 3.5156,
        omega=1.4428e-5 * angle**3 - 2.3798e-3 * angle**2 + 0.12702 * angle - 1.4864,
    )


def _log_scaled_kummer(m: float, argument: Floats) -> Floats:
    """Return log(exp(-z)·1F1(m; 1; z))."""
    if np.max(argument, initial=0.0) * (m + 250) < 250**2:  # no peak lies beyond 250
        return np.asarray(np.log(special.hyp1f1(m, 1.0, argument)) - argument)
    z = np.atleast_1d(argument)
    peak = 0.5 * (z + np.sqrt(z * z + 4 * m * z))  # where the power series has its largest term
    far = peak > 250
    result = np.empty(z.shape)
    result[~far] = np.log(special.hyp1f1(m, 1.0, z[~far])) - z[~far]
    if far.any():
        # The function may overflow here, but its terms form a smooth bell: sum a sample of them.
        centre = peak[far, None]
        step = 0.7 / np.sqrt(2 / centre - 1 / (m + centre))
        order = centre + step * np.arange(-14, 17)
        terms = special.gammaln(m + order) - 2 * special.gammaln(order + 1)
        terms += order * np.log(z[far, None]) + np.log(step)
        result[far] = special.logsumexp(terms, axis=1) - math.lgamma(m) - z[far]
    return result.reshape(np.shape(argument))


def panel_nodes(edges: Floats) -> tuple[Floats, Floats]:
    """Return the nodes and weights of composite Gauss-Legendre quadrature.

    They are shaped [..., panel, node], for edges sorted on the last axis.

    >>> nodes, weights = panel_nodes(np.array([0.0, 1.0, 3.0]))
    >>> round(float((weights * nodes**2).sum()), 12)
    9.0
    """
    half_widths = 0.5 * (edges[..., 1:, None] - edges[..., :-1, None])
    return edges[..., :-1, None] + half_widths * (1 + _NODES), half_widths * _WEIGHTS


def geometric_edges(low: float, high: float) -> Floats:
    """Return edges from `low` to `high`, each at most twice the one before."""
    return np.geomspace(low, high, max(math.ceil(math.log2(high / low)), 1) + 1)
