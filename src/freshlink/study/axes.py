"""The values of one key, laid along an axis of the search."""

from collections.abc import Callable, Sequence
from typing import Any

Axis = Callable[[float], Any]
"""Turns a position from 0 to 1 into a value. Values are rounded, to be fit to type."""

_LOGARITHMIC_FROM = 5  # the ratio of a range's ends
_END = 0.02  # the share of an axis that stands for each end itself


def one_of(values: Sequence[Any]) -> Axis:
    return lambda place: values[min(int(place * len(values)), len(values) - 1)]


def ranged(key: str, low: float, high: float, *, is_whole: bool) -> Axis:
    is_logarithmic = (
        low > 0 and high >= _LOGARITHMIC_FROM * low and not key.endswith(("_db", "_dbm"))
    )
    if is_whole and not is_logarithmic:
        return one_of(range(int(low), int(high) + 1))

    def axis(place: float) -> float:
        share = min(max((place - _END) / (1 - 2 * _END), 0.0), 1.0)
        value = low * (high / low) ** share if is_logarithmic else low + (high - low) * share
        if is_whole:
            return round(value)
        return min(
            max(_fit_to_type(key, value, value if is_logarithmic else high - low), low), high
        )

    return axis


def _fit_to_type(key: str, value: float, scale: float) -> float:
    """Round to at most 0.5% of the scale, and long times to a round number of minutes or hours."""
    if key.endswith("_s") and scale >= 1200:
        step_s = 6 if scale < 10_800 else 36 if scale < 72_000 else 360
        return float(round(value / step_s) * step_s)
    return float(round(value, 2 - int(f"{scale / 2:e}".partition("e")[2])))


def rounded(value: float, digits: int = 3) -> float:
    """Keep so many significant digits."""
    return float(f"{value:.{digits}g}")
