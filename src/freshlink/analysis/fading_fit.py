"""Shadowed-Rician parameters from measured SNR, by maximum likelihood."""

import math
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, special

from freshlink.arrays import Floats
from freshlink.channel.fading import ShadowedRician
from freshlink.errors import InputError, warn
from freshlink.readers.logs.trace import read_trace
from freshlink.readers.tables.text import File, origin_of
from freshlink.results.fading_fit import FadingFit
from freshlink.units import NEPERS_PER_DB

MIN_SAMPLES = 20
# The search runs over the logit of omega and the log of m, within what a scenario accepts: b at
# least 1e-4 and m from 0.01 to 1000.
_BOUNDS = ((-12.0, special.logit(1 - 2e-4)), (math.log(0.01), math.log(1000)))
_STARTS = tuple(product((-1.0, 1.0, 3.0, 6.0), np.log((0.3, 3.0, 30.0, 300.0))))
_SEARCHES = 4


def fit_trace(path: File, column: str | int | None = None, unit: str | None = None) -> FadingFit:
    """Fit the SNR in a file; `unit` is "db" or "linear", where the file does not tell."""
    trace = read_trace(path, column, unit=unit)
    return replace(fit_fading(trace.snr_db, origin_of(path)), trace=trace)


def fit_fading(samples_db: Floats, origin: str = "the trace") -> FadingFit:
    """Fit the samples as independent draws; `origin` names them in messages.

    Only the product of SNR and gain is measured, so the gain is scaled to 2b + omega = 1.
    """
    if len(samples_db) < MIN_SAMPLES:
        raise InputError(f"{origin}: a fit needs {MIN_SAMPLES} values, not {len(samples_db)}")
    # Steps of 0.02 dB are finer than the narrowest law, and bound the work for any length.
    steps, counts = np.unique(np.rint(samples_db * 50), return_counts=True)
    if len(steps) < 3:
        raise InputError(f"{origin}: the SNR barely changes, so there is no fading to fit")
    powers, shares = np.exp(steps / 50 * NEPERS_PER_DB), counts / counts.sum()
    # The law stays in its family under exponential tilting, so the likeliest mean is the samples'.
    mean_power = float(np.exp(samples_db * NEPERS_PER_DB).mean())
    gains = powers / mean_power

    def cost(point: Any) -> float:
        return float(-_law(point).log_density(gains) @ shares)

    # The likelihood has a ridge at m = 1, where every split of the power is Rayleigh fading.
    searches = [
        optimize.minimize(cost, start, method="L-BFGS-B", bounds=_BOUNDS, tol=1e-12)
        for start in sorted(_STARTS, key=cost)[:_SEARCHES]
    ]
    best = min(searches, key=lambda search: search.fun).x
    fading = _law(best)
    fitted = fading.distribution(gains)
    measured = shares.cumsum()
    distance = float(np.maximum(measured - fitted, fitted - (measured - shares)).max())
    # Rounded values make steps that no smooth law can follow.
    if distance - shares.max() / 2 > max(0.05, 1 / math.sqrt(len(samples_db))):
        warn(
            f"{origin}: the shadowed-Rician distribution fits poorly (KS distance "
            f'{distance:.2f}); replay the trace with fading.model = "trace" instead'
        )
    return FadingFit(math.log(mean_power) / NEPERS_PER_DB, fading, distance, samples_db)


def _law(point: Any) -> ShadowedRician:
    omega = float(special.expit(point[0]))
    m = min(max(math.exp(point[1]), 0.01), 1000.0)
    return ShadowedRician(b=max((1 - omega) / 2, 1e-4), m=m, omega=omega)
