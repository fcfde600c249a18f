"""A metric or a key on an axis: its title, its unit and its ticks."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from freshlink.link.system import System
from freshlink.metrics.estimates import UNDEFINED, Metrics
from freshlink.views.common.metric_columns import IN_PER_CENT, METRIC_TITLES, age_name, axis_title
from freshlink.views.common.text import number, time_unit
from freshlink.views.common.titles import key_title

WIDE_RATIO = 12


class Scale(NamedTuple):
    name: str
    """A metric or a scenario key."""
    title: str
    unit: float = 1.0

    def value(self, metrics: Metrics, settings: Mapping[str, Any] | None = None) -> float:
        mean = (settings or {}).get(self.name, metrics.get(self.name, UNDEFINED).mean)
        return mean / self.unit if isinstance(mean, int | float) else np.nan

    def half_width(self, metrics: Metrics) -> float:
        return (metrics.get(self.name, UNDEFINED).ci95 or 0.0) / self.unit


def metric_scale(name: str, results: Iterable[Metrics]) -> Scale:
    """Return a metric's scale. An age is in slots, or with `_s` in a unit for the lowest."""
    if name in IN_PER_CENT:
        return Scale(name, f"{METRIC_TITLES[name]} (%)", 0.01)
    if not age_name(name):
        return Scale(name, axis_title(name))
    means = (each[name].mean for each in results if name in each)
    unit, unit_s = time_unit(min(filter(None, means), default=1.0))
    if not name.endswith("_s"):
        unit, unit_s = "slots", 1.0
    return Scale(name, f"{axis_title(name.removesuffix('_s'))} ({unit})", unit_s)


def key_scale(key: str, values: Iterable[Any], system: System) -> Scale:
    title, numbers = key_title(key, system), [v for v in values if isinstance(v, int | float)]
    if title.unit != "s" or not numbers:
        return Scale(key, str(title))
    unit, unit_s = time_unit(float(np.median(numbers)))
    return Scale(key, f"{title.words} ({unit})", unit_s)


def fit_axis(panel: Axes, which: str, values: Iterable[float]) -> None:
    """Give the "x" or "y" axis plain numbers, on a log scale if the values are far apart."""
    axis, finite = getattr(panel, f"{which}axis"), [v for v in values if np.isfinite(v)]
    if finite and max(finite) > WIDE_RATIO * min(finite) > 0:
        panel.set(**{f"{which}scale": "log"})
        ratio = max(finite) / min(finite)
        steps = (1,) if ratio > 1000 else (1, 3) if which == "x" else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_tick_text)


def _tick_text(value: float, _position: int | None) -> str:
    mantissa, exponent = f"{value:.4e}".split("e")
    is_tiny = int(exponent) < -3
    return f"{float(mantissa):g}e{int(exponent)}" if is_tiny else number(value, 6)
