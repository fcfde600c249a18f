"""LoRa's packet error: non-coherent detection of orthogonal symbols, all of which must be right."""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from freshlink.arrays import Floats
from freshlink.channel.error_curves import ErrorCurve, MeasuredDecoder
from freshlink.channel.fading import panel_nodes

_SURE = 9.0  # the curve ends at this margin either way: Q(9) is 1e-19
_SYMBOL_SNR_RANGE_DB = (-10.0, 22.0)  # holds both ends for every packet
_STEP_DB = 0.01  # straight lines between samples then miss the error by less than 5e-6
_DEGREE = 80


def symbol_error(spreading_factor: int, snr: ArrayLike) -> Floats:
    """Return the chance that noise in one of the M - 1 wrong bins outgrows the right one.

    With M = 2^SF and a = sqrt(2·M·snr), the right bin's magnitude r is Rician, and

        SER = ∫ r·exp(-(r² + a²)/2)·I0(a·r)·(1 - (1 - exp(-r²/2))^(M-1)) dr.

    This is the textbook error of non-coherent M-ary orthogonal signalling. For M = 2 it is
    exp(-snr)/2:

    >>> round(float(symbol_error(1, 3.0)), 9), round(math.exp(-3) / 2, 9)
    (0.024893534, 0.024893534)
    """
    bins = 2**spreading_factor
    magnitudes, weights = (each.ravel() for each in panel_nodes(np.linspace(0.0, 20.0, 41)))
    log_below = np.log1p(-np.exp(-0.5 * magnitudes**2))
    outgrown = -np.expm1((bins - 1) * log_below)
    signal = np.sqrt(2 * bins * np.asarray(snr, dtype=np.float64))[..., None]
    density = (
        magnitudes * np.exp(-0.5 * (magnitudes - signal) ** 2) * special.i0e(signal * magnitudes)
    )
    return np.asarray(density @ (weights * outgrown))


@dataclass(frozen=True)
class LoraDecoder(MeasuredDecoder):
    """The curves follow from the other fields, so caches need not hash their many samples."""

    first_try: ErrorCurve = field(compare=False, repr=False)
    retry: ErrorCurve = field(compare=False, repr=False)
    spreading_factor: int
    symbols: int
    implementation_loss_db: float

    def edges(self, rate: float) -> Floats:
        # The samples lie on a smooth curve, so its corners need no panels of their own.
        steps = np.arange(-_SURE, _SURE + 1, 1.5)
        return np.asarray(
            10 ** (np.interp(steps, self.first_try.margins, self.first_try.snr_db) / 10)
        )


@lru_cache(maxsize=256)
def lora_decoder(
    spreading_factor: int, symbols: int, rate: float, implementation_loss_db: float
) -> LoraDecoder:
    """Return a decoder whose packet error is 1 - (1 - SER)^symbols. A retry gains nothing.

    >>> decoder = lora_decoder(12, 33, 1.0, 0.0)
    >>> round(float(decoder.error(np.array(10 ** (-22 / 10)), 1.0)), 5)
    0.05739
    """
    spreading_db = 10 * math.log10(2**spreading_factor)

    def margin(symbol_snr_db: Floats) -> Floats:
        errors = symbol_error(spreading_factor, 10 ** ((symbol_snr_db - spreading_db) / 10))
        return np.asarray(special.ndtri_exp(symbols * np.log1p(-errors)))  # exact in both tails

    # A few integrals fix the smooth curve; the kernels want it as many straight pieces.
    smooth = np.polynomial.Chebyshev.interpolate(margin, _DEGREE, _SYMBOL_SNR_RANGE_DB)
    levels_db = np.arange(*_SYMBOL_SNR_RANGE_DB, _STEP_DB)
    margins = smooth(levels_db)
    kept = np.abs(margins) <= _SURE
    snr_db = levels_db[kept] - spreading_db + implementation_loss_db
    curve = ErrorCurve(tuple(snr_db.tolist()), tuple(margins[kept].tolist()))
    return LoraDecoder(rate, curve, curve, spreading_factor, symbols, implementation_loss_db)
