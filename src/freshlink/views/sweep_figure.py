"""A sweep's figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from freshlink.arrays import Floats
from freshlink.metrics.estimates import UNDEFINED
from freshlink.results.grid import Grid, Point
from freshlink.views.figures import Canvas, label, plain_log_axis
from freshlink.views.link import snr_name
from freshlink.views.metric_columns import METRIC_TITLES, age_name
from freshlink.views.styles import COLOURS, MARKERS
from freshlink.views.text import setting_text, time_unit

_MOST_LABELLED = 24
_MOST_MARKED = 40


def sweep_figure(grid: Grid, metrics: Sequence[str], with_transit: bool, ax: Axes | None) -> Figure:
    """Draw a panel a metric."""
    columns = min(len(metrics), 2)
    size = (7.0, 4.2) if len(metrics) == 1 else (5.0, 3.5)
    canvas = Canvas(ax, -(-len(metrics) // columns), columns, panel_inches=size)
    series, panels = _series(grid.points), canvas.panels
    for panel, metric in zip(panels, metrics, strict=False):
        _draw_metric(panel, series, metric, with_transit)
    for panel in panels[len(metrics) :]:
        panel.set_visible(False)
    if len(series) <= _MOST_LABELLED:
        handles, names = panels[0].get_legend_handles_labels()
        if any(metric in (p.result.closed_form or {}) for p in grid for metric in metrics):
            handles += panels[0].plot([], [], "--", color="0.3", linewidth=1)
            names.append("closed form")
        canvas.legend(handles, names)
    canvas.title(grid.scenario.name)
    return canvas.figure


def _series(points: Sequence[Point]) -> dict[str, list[Point]]:
    """Group points by scheme and by every key but the first."""
    has_schemes = len({point.result.scheme for point in points}) > 1
    series: dict[str, list[Point]] = {}
    for point in points:
        others = [
            f"{key.rpartition('.')[2]} = {setting_text(value, key)}"
            for key, value in list(point.settings.items())[1:]
        ]
        name = ", ".join([point.result.scheme] * (has_schemes or not others) + others)
        series.setdefault(name, []).append(point)
    return series


def _draw_metric(
    panel: Axes, series: dict[str, list[Point]], metric: str, with_transit: bool
) -> None:
    key, _ = next(iter(next(iter(series.values()))[0].settings.items()))
    values = [point.settings[key] for points in series.values() for point in points]
    is_numeric = all(type(value) in (int, float) for value in values)
    everything = [point for points in series.values() for point in points]
    title, unit_s = _title_and_unit(everything, metric, with_transit)
    metric, drawn = age_name(metric) or metric, []
    for index, (name, points) in enumerate(series.items()):
        points = sorted(points, key=lambda point: point.settings[key]) if is_numeric else points
        x: list[Any] = [point.settings[key] for point in points]
        x = x if is_numeric else [label(setting_text(value)) for value in x]
        mean, half_width, exact = np.array(
            [_values(p, metric, with_transit, unit_s) for p in points]
        ).T
        colour = COLOURS[index % len(COLOURS)]
        marker = MARKERS[index % len(MARKERS)] if len(points) <= _MOST_MARKED else ""
        style: dict[str, Any] = {
            "color": colour,
            "linewidth": 1.1,
            "markersize": 4,
            "markerfacecolor": "none",
        }
        panel.errorbar(x, mean, half_width, marker=marker, label=label(name), **style)
        panel.plot(x, exact, "--", color="0.3", linewidth=1, zorder=3)
        drawn.extend(mean[np.isfinite(mean)])
    panel.set(
        xlabel=label(key) + f" ({snr_name(everything[0].system)})" * (key == "link.snr_db"),
        ylabel=title,
    )
    if age_name(metric) and drawn and max(drawn) > 12 * min(drawn) > 0:
        plain_log_axis(panel)
    if all(type(value) is int for value in values):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))


def _title_and_unit(
    points: Sequence[Point], metric: str, with_transit: bool
) -> tuple[str, float | None]:
    """Return an axis's title and, if it is in time and not in slots, its unit in seconds."""
    name = age_name(metric)
    if name is None:
        return METRIC_TITLES[metric], None
    if not with_transit and len({point.system.slot_s for point in points}) == 1 and name == metric:
        return f"{METRIC_TITLES[name]} (slots, no transit)", None  # as the paper has it
    unit, unit_s = time_unit(min(p.result.metrics[f"{name}_s"].mean or 1e300 for p in points))
    return f"{METRIC_TITLES[name]} ({unit}{'' if with_transit else ', no transit'})", unit_s


def _values(point: Point, metric: str, with_transit: bool, unit_s: float | None) -> Floats:
    mean, half_width = point.result.metrics.get(metric, UNDEFINED)
    exact = (point.result.closed_form or {}).get(metric, np.nan)
    transit = point.system.delays.transit_slots if age_name(metric) and not with_transit else 0.0
    values = [np.nan if mean is None else mean - transit, half_width or 0.0, exact - transit]
    return np.multiply(values, point.system.slot_s / unit_s if unit_s else 1.0)
