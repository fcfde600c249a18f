"""Decoders given by measured block error curves: a user's table, or the LDPC code's own."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from freshlink.arrays import Floats
from freshlink.channel.decoders import Decoder
from freshlink.ldpc.block_code import BlockCode, count_errors
from freshlink.streams import generator
from freshlink.units import from_db

_SURE = 8.5  # the margin of an error rate of 0: Q(8.5) is below 1e-17
_FAR_DB = 400.0


class ErrorCurve(NamedTuple):
    """Q⁻¹(block error) against SNR, which for real codes is close to a straight line."""

    snr_db: tuple[float, ...]
    margins: tuple[float, ...]

    @classmethod
    def through(cls, snr_db: Floats, errors: Floats) -> "ErrorCurve":
        """Join rising SNRs' error rates, and continue the first and last slopes outwards."""
        margins = np.maximum.accumulate(np.clip(-special.ndtri(errors), -_SURE, _SURE))
        low, high = (np.diff(margins) / np.diff(snr_db))[[0, -1]]
        below, above = margins[0] - low * _FAR_DB, margins[-1] + high * _FAR_DB
        levels = (snr_db[0] - _FAR_DB, *snr_db, snr_db[-1] + _FAR_DB)
        return cls(tuple(map(float, levels)), tuple(map(float, (below, *margins, above))))

    def margin(self, sinr: Floats) -> Floats:
        sinr_db = 10 * np.log10(np.maximum(sinr, 1e-300))
        return np.asarray(np.interp(sinr_db, self.snr_db, self.margins))


@dataclass(frozen=True)
class MeasuredDecoder(Decoder):
    """One curve for the first try at `rate`, and one for the retry with known bits."""

    rate: float
    first_try: ErrorCurve
    retry: ErrorCurve

    def error(self, sinr: Floats, rate: float) -> Floats:
        margins = self.first_try.margin(sinr)
        if rate < self.rate:
            margins = np.maximum(margins, self.retry.margin(sinr))
        return np.asarray(special.ndtr(-margins))

    def edges(self, rate: float) -> Floats:
        steps = np.arange(-9.0, 9.1, 1.5)
        curves = (self.first_try, self.retry)
        corners_db = [level for curve in curves for level in curve.snr_db[1:-1]]
        steep_db = [np.interp(steps, curve.margins, curve.snr_db) for curve in curves]
        coarse_db = np.arange(min(corners_db) - 30, max(corners_db) + 30, 3.0)
        return np.unique(10 ** (np.concatenate([corners_db, coarse_db, *steep_db, [_FAR_DB]]) / 10))


@lru_cache(maxsize=32)
def ldpc_decoder(code_shape: tuple[int, int, str], rate: float, known_bits: int) -> MeasuredDecoder:
    """Measure the code's curves roughly. They tell the sender ε; they decide no block."""
    code = BlockCode(*code_shape)
    frames = int(np.clip(2**19 // code.coded_bits, 64, 1024))

    def error_rates(snr_db: float) -> Floats:
        counts = count_errors(code, from_db(snr_db), [0, known_bits], frames, generator("pilot"))
        return np.asarray(counts[:, 0] / frames)

    shannon_db = round(10 * np.log10(2**rate - 1))
    measured = {float(shannon_db): error_rates(shannon_db)}
    while measured[low := min(measured)].min() < 1 and low > shannon_db - 15:
        measured[low - 0.5] = error_rates(low - 0.5)
    while (measured[high := max(measured)].max() > 0 or high == low) and high < shannon_db + 20:
        measured[high + 0.5] = error_rates(high + 0.5)
    levels_db = np.array(sorted(measured))
    first_try, retry = np.array([measured[level] for level in levels_db]).T
    return MeasuredDecoder(
        rate, ErrorCurve.through(levels_db, first_try), ErrorCurve.through(levels_db, retry)
    )
