"""Figures with intervals, and ways to pick them out of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from freshlink.metrics.estimates import AGE_METRICS, Estimate
from freshlink.results.claims import Claim as Claim  # where release 1.0 has it
from freshlink.results.grid import Grid, Point
from freshlink.views.common.text import interval, setting_text

UNITS = {
    "c_aoei": "slots",
    "efficiency": "updates per decoded block",
    "bits_per_decoded_block": "bits per channel use of a decoded block",
    "delivery_ratio": "of the updates",
}
_PLACE_NAMES = {
    "arrival_probability": "load {}",
    "beta": "β = {}",
    "correlation": "correlation {}",
    "count": "{} GBS",
    "max_rounds": "K = {}",
    "mixing_rate": "ρ = {}",
    "power_imbalance": "δ = {}",
    "scheme": "{}",
    "send_threshold": "send threshold {}",
    "snr_db": "{} dB",
    "threshold_db": "γ_th = {} dB",
}


class Value(NamedTuple):
    """A mean and the half-width of its 95% interval; NaN where a run could not tell.

    Intervals combine as if independent. Runs share their draws, so that errs on the wide side.
    """

    mean: float
    ci95: float = 0.0

    @classmethod
    def of(cls, estimate: Estimate) -> "Value":
        mean, half_width = estimate
        return cls(math.nan) if mean is None or half_width is None else cls(mean, half_width)

    def minus(self, other: "Value") -> "Value":
        return Value(self.mean - other.mean, math.hypot(self.ci95, other.ci95))

    def over(self, base: "Value") -> "Value":
        if not base.mean > 0:
            return Value(math.nan)
        ratio = self.mean / base.mean
        return Value(ratio, math.hypot(self.ci95, ratio * base.ci95) / base.mean)

    def percent_above(self, base: "Value") -> "Value":
        ratio = self.over(base)
        return Value(100 * (ratio.mean - 1), 100 * ratio.ci95)

    def percent_below(self, base: "Value") -> "Value":
        above = self.percent_above(base)
        return Value(0.0 - above.mean, above.ci95)

    @property
    def size(self) -> "Value":
        return Value(abs(self.mean), self.ci95)

    @property
    def sign(self) -> int:
        """Return +1 or -1 if the interval lies on one side of zero, else 0."""
        if not abs(self.mean) > self.ci95 + 1e-12:
            return 0
        return 1 if self.mean > 0 else -1

    def __str__(self) -> str:
        return interval(self.mean, 0.0 if math.isnan(self.mean) else self.ci95, digits=3)


def value_of(point: Point, metric: str) -> Value:
    """Return a metric; ages are in the paper's convention, without the 1 + D slots of transit.

    Two more metrics measure efficiency at equal information. They count the bits delivered, for
    each channel use of a block, so an update that shrank to carry another counts for less.
    """
    if metric == "bits_per_block":
        return value_of(point, "goodput").over(value_of(point, "duty_cycle"))
    if metric == "bits_per_decoded_block":
        decoded_share = value_of(point, "updates_per_block").over(value_of(point, "efficiency"))
        return value_of(point, "bits_per_block").over(decoded_share)
    transit = point.system.delays.transit_slots if metric in AGE_METRICS else 0
    return Value.of(point.result.metrics[metric]).minus(Value(transit))


def select(sweep: Grid, **wanted: Any) -> list[Point]:
    """Return the points with these values, keys going by their last word, and `scheme` too."""
    return [point for point in sweep.points if wanted.items() <= coordinates(point).items()]


def at(sweep: Grid, metric: str = "c_aoei", **wanted: Any) -> Value:
    (point,) = select(sweep, **wanted)
    return value_of(point, metric)


def coordinates(point: Point, *keys: str) -> dict[str, Any]:
    """Return the point's settings and scheme by their last words: these `keys`, or else all."""
    named = {key.rpartition(".")[2]: value for key, value in point.settings.items()}
    named["scheme"] = point.result.scheme
    return {key: named[key] for key in keys} or named


def place_name(place: Mapping[str, Any]) -> str:
    """Name a point for people.

    >>> place_name({"snr_db": -2.0, "arrival_probability": 0.3})
    '-2 dB, load 0.3'
    """
    return ", ".join(_PLACE_NAMES[key].format(setting_text(each)) for key, each in place.items())


def curves(points: Sequence[Point], key: str, metric: str = "c_aoei") -> dict[str, list[Value]]:
    """Split points into curves along `key`, named by the other coordinates that vary."""
    places = list(map(coordinates, points))
    varying = [name for name in places[0] if len({place[name] for place in places}) > 1]
    found: dict[str, list[Value]] = {}
    for place, point in zip(places, points, strict=True):
        name = place_name({each: place[each] for each in varying if each != key})
        found.setdefault(name, []).append(value_of(point, metric))
    return found
