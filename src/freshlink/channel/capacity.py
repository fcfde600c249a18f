"""Capacity C and dispersion V against SINR, and the rate that a block supports."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.compiled import Array, Struct, inlined, kernel, struct, with_fixed_types

_LOG2_E = math.log2(math.e)
# The binary-input channel is tabulated against the logarithm of its real SNR, a quintic a step.
_LOWEST_LOG_SNR, _HIGHEST_LOG_SNR, _STEPS_PER_UNIT, _DEGREE = -30.0, 6.0, 32, 5
_STEPS = int((_HIGHEST_LOG_SNR - _LOWEST_LOG_SNR) * _STEPS_PER_UNIT) + 1


class Curve(NamedTuple):
    """How a decoder turns SINR into C and V, per channel use."""

    sinr_scale: float
    real_dimensions: float
    """How many binary-input channels a symbol is; 0 for Gaussian input."""
    inverse_blocklength: float
    """0 for threshold decoding, which has no dispersion."""
    bonus: float
    """The third-order term."""


@struct
class CurveState(Struct):
    """A `Curve` as kernels take it."""

    sinr_scale: float
    real_dimensions: float
    inverse_blocklength: float
    bonus: float
    table: Array[float]


@lru_cache(maxsize=256)
def state_of(curve: Curve) -> CurveState:
    state = CurveState(*curve)
    if curve.real_dimensions:  # the table is cached for good, so its address stays valid
        table = _binary_input_table()
        state.table = Array[float](table.ctypes.data, table.size)
    return state


@inlined
def information(curve: CurveState, sinr: float) -> tuple[float, float]:
    """Return C, without the third-order term, and V."""
    snr = curve.sinr_scale * sinr
    if curve.real_dimensions == 0:
        fraction = snr / (1 + snr)
        nats = math.log(1 + snr) if snr > 0.01 else math.log1p(snr)  # the first is quicker
        return nats * _LOG2_E, fraction * (2 - fraction) * _LOG2_E * _LOG2_E
    position = (math.log(snr + 1e-300) - _LOWEST_LOG_SNR) * _STEPS_PER_UNIT
    position = 0.0 if position < 0 else _STEPS - 1.0 if position > _STEPS - 1 else position
    first, offset = int(position) * 2 * (_DEGREE + 1), position - int(position)
    capacity = dispersion = 0.0
    for power in range(_DEGREE + 1):
        capacity = capacity * offset + curve.table[first + power]
        dispersion = dispersion * offset + curve.table[first + _DEGREE + 1 + power]
    return curve.real_dimensions * capacity, curve.real_dimensions * abs(dispersion)


@inlined
def supported_rate(curve: CurveState, capacity: float, dispersion: float, noise: float) -> float:
    """Return r* = C - N·sqrt(V/n), the highest rate at which the block decodes."""
    rate = capacity + curve.bonus - noise * math.sqrt(dispersion * curve.inverse_blocklength)
    return rate if rate > 0 else 0.0


def mean_and_spread(curve: Curve, sinr: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of r* at each SINR."""
    flat = np.array(sinr, dtype=np.float64).ravel()
    mean, spread = np.empty_like(flat), np.empty_like(flat)
    _fill_mean_and_spread(state_of(curve), flat, mean, spread)
    return mean.reshape(np.shape(sinr)), spread.reshape(np.shape(sinr))


@with_fixed_types
@kernel
def _fill_mean_and_spread(curve: CurveState, sinr: Floats, mean: Floats, spread: Floats) -> None:
    for index in range(len(sinr)):
        capacity, dispersion = information(curve, sinr[index])
        mean[index] = capacity + curve.bonus
        spread[index] = math.sqrt(dispersion * curve.inverse_blocklength)


@cache
def _binary_input_table() -> Floats:
    """Tabulate the mean and variance of the information density 1 - log2(1 + exp(-LLR))."""
    offsets = np.arange(_DEGREE + 1) - _DEGREE // 2
    positions = np.arange(offsets[0], _STEPS + offsets[-1])
    snr = np.exp(_LOWEST_LOG_SNR + positions / _STEPS_PER_UNIT)[:, None]
    noise = np.arange(-9.0, 14.0, 1 / 16)
    weights = np.exp(-0.5 * noise**2)
    weights /= weights.sum()
    density = -_LOG2_E * np.log1p(0.5 * np.expm1(2 * np.sqrt(snr) * noise - 2 * snr))
    capacity = (density * weights).sum(axis=1)
    dispersion = ((density - capacity[:, None]) ** 2 * weights).sum(axis=1)
    moments = np.stack([capacity, dispersion], axis=1)
    stencils = np.lib.stride_tricks.sliding_window_view(moments, _DEGREE + 1, axis=0)
    return np.ascontiguousarray(stencils @ np.linalg.inv(np.vander(offsets.astype(float))).T)
