"""`freshlink.fit`."""

import os

import numpy as np
from numpy.typing import ArrayLike

from freshlink.analysis.fading_fit import fit_fading, fit_trace
from freshlink.api.result import Result
from freshlink.errors import InputError
from freshlink.readers.tables.text import File
from freshlink.results.fading_fit import FadingFit
from freshlink.views.logs.fading_fit import FitView


class Fit(Result, FadingFit):
    """`.snr_db`, `.b`, `.m`, `.omega` and `.ks_distance`; `.settings` puts them in a scenario."""

    @property
    def view(self) -> FitView:
        return FitView(self)


def fit(
    trace: File | ArrayLike, *, column: str | int | None = None, unit: str | None = None
) -> Fit:
    """Fit shadowed-Rician fading to measured SNR, by maximum likelihood.

    Args:
        trace: A path or an open file with a table or a log; or the values themselves.
        column: The file's column of SNR, by name or by number from 1, if it is not clear.
        unit: "db", or "linear" for ratios of powers. A file's is detected, and values are in dB.

    Returns:
        The mean SNR in dB and the law's parameters, scaled so that its mean gain is 1.

    >>> rayleigh_db = 10 * np.log10(4 * np.random.default_rng(1).exponential(size=20_000))
    >>> found = fit(rayleigh_db)
    >>> round(found.snr_db), sorted(found.settings)
    (6, ['fading.b', 'fading.m', 'fading.omega', 'link.snr_db'])
    """
    if isinstance(trace, str | os.PathLike) or hasattr(trace, "read"):
        return Fit.of(fit_trace(trace, column, unit))  # type: ignore[arg-type]
    if column is not None or unit not in (None, "db", "linear"):
        raise InputError('trace: values take no column, and the unit "db" or "linear"')
    try:
        values = np.array(trace, float)
    except (TypeError, ValueError):
        values = np.zeros((0, 0))
    if values.ndim != 1:
        raise InputError("trace: give a file, or one series of numbers")
    with np.errstate(divide="ignore", invalid="ignore"):
        known = values[~np.isnan(values)]
        samples_db = 10 * np.log10(known) if unit == "linear" else known
    if not np.all(np.abs(samples_db) <= 300):
        raise InputError("trace: every SNR must lie within ±300 dB")
    return Fit.of(fit_fading(samples_db))
