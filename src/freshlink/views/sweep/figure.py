"""A sweep's figure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from freshlink.arrays import Floats
from freshlink.metrics.estimates import UNDEFINED
from freshlink.results.grid import Grid, Point, is_numeric
from freshlink.views.common.figures import COLOURS, MARKERS, Canvas, label, scheme_style
from freshlink.views.common.metric_columns import METRIC_TITLES, age_name, axis_title, leading_age
from freshlink.views.common.scales import fit_axis, key_scale, metric_scale
from freshlink.views.common.text import setting_text, time_unit
from freshlink.views.common.titles import setting_words, value_text
from freshlink.views.runs.trade_off import cost_metric

_MOST_LABELLED = 24
_MOST_MARKED = 40
_VALUES_WRITTEN = 2
_DASHES = ("-", "-.", ":", (0, (6, 1.5)))


class _Series(NamedTuple):
    name: str
    style: dict[str, Any]
    points: list[Point]


def sweep_figure(grid: Grid, metrics: Sequence[str], with_transit: bool, ax: Axes | None) -> Figure:
    """Draw one panel for each metric."""
    columns = min(len(metrics), 2)
    size = (7.0, 4.2) if len(metrics) == 1 else (5.0, 3.5)
    canvas = Canvas(ax, -(-len(metrics) // columns), columns, panel_inches=size)
    _draw_curves(canvas, grid, metrics, with_transit)
    canvas.title(grid.scenario.name)
    return canvas.figure


def curve_figure(grid: Grid, metric: str, with_transit: bool) -> Figure:
    """Draw one metric, at a size that lets two figures stand side by side."""
    canvas = Canvas(panel_inches=(5.8, 4.0))
    _draw_curves(canvas, grid, [metric], with_transit)
    return canvas.figure


def path_figure(grid: Grid) -> Figure:
    """Draw age against cost, with the first key's values at the stalest points."""
    canvas, scenario = Canvas(panel_inches=(7.5, 4.6)), grid[0].system.scenario
    (panel,), series, key = canvas.panels, _series(grid), next(iter(grid[0].settings))
    names = (cost_metric(scenario), f"{leading_age(scenario)}_s")
    x, y = (metric_scale(name, [point.metrics for point in grid]) for name in names)
    paths = [np.array([[x.value(p.metrics), y.value(p.metrics)] for p in s.points]) for s in series]
    for each, path in zip(series, paths, strict=True):
        panel.plot(*path.T, label=label(each.name), **each.style)
    for which, values in zip("xy", np.vstack(paths).T, strict=True):
        fit_axis(panel, which, values)
    panel.margins(0.1)
    ages = [np.where(np.isfinite(path).all(axis=1), path[:, 1], -1) for path in paths]
    stalest = max(range(len(series)), key=lambda index: ages[index].max())
    for index in np.argsort(-ages[stalest])[:_VALUES_WRITTEN]:
        if ages[stalest][index] > 0:
            text = label(value_text(key, series[stalest].points[index].settings[key]))
            place = paths[stalest][index]
            panel.annotate(text, place, (6, 3), textcoords="offset points", fontsize=9)
    panel.set(xlabel=x.title, ylabel=y.title)
    if len(series) <= _MOST_LABELLED:
        canvas.legend(*panel.get_legend_handles_labels())
    canvas.describe(f"{y.title} against {x.title}, for each scheme. The table has the values.")
    return canvas.figure


def _draw_curves(canvas: Canvas, grid: Grid, metrics: Sequence[str], with_transit: bool) -> None:
    series, panels = _series(grid), canvas.panels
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
    titles = " and ".join(panel.get_ylabel() for panel in panels[: len(metrics)])
    canvas.describe(f"{titles} against {panels[0].get_xlabel()}. The table has the values.")


def _series(grid: Grid) -> list[_Series]:
    """Group points by scheme and by every key but the first, in the order of that one."""
    key, *others = grid[0].settings
    groups: dict[tuple[str, str], list[Point]] = {}
    for point in sorted(grid, key=lambda p: p.settings[key]) if is_numeric(grid, key) else grid:
        values = (setting_words(each, point.settings[each], point.system) for each in others)
        groups.setdefault((point.scheme, ", ".join(values)), []).append(point)
    variants = list(dict.fromkeys(variant for _, variant in groups))
    has_schemes, series = len(groups) > len(variants), []
    for (scheme, variant), points in groups.items():
        index = variants.index(variant)
        style = scheme_style(scheme, linewidth=1.1, markersize=5, markerfacecolor="none")
        if has_schemes:
            style["linestyle"] = _DASHES[index % len(_DASHES)]
        elif others:  # one scheme, so colours and markers are free to tell its settings apart
            style.update(color=COLOURS[index % len(COLOURS)], marker=MARKERS[index % len(MARKERS)])
        style["markevery"] = -(-len(points) // _MOST_MARKED)
        name = ", ".join(filter(None, (scheme * (has_schemes or not others), variant)))
        series.append(_Series(name, style, points))
    return series


def _draw_metric(panel: Axes, series: Sequence[_Series], metric: str, with_transit: bool) -> None:
    everything = [point for each in series for point in each.points]
    key = next(iter(everything[0].settings))
    has_numbers = is_numeric(everything, key)
    values = [point.settings[key] for point in everything]
    scale = key_scale(key, values, everything[0].system)
    title, unit_s = _title_and_unit(everything, metric, with_transit)
    metric, drawn = age_name(metric) or metric, []
    for name, style, points in series:
        x: list[Any] = [point.settings[key] for point in points]
        x = [value / scale.unit if has_numbers else label(setting_text(value)) for value in x]
        mean, half_width, exact = np.array(
            [_values(p, metric, with_transit, unit_s) for p in points]
        ).T
        panel.errorbar(x, mean, half_width, label=label(name), **style)
        panel.plot(x, exact, "--", color="0.3", linewidth=1, zorder=3)
        drawn.extend(mean)
    panel.set(xlabel=label(scale.title), ylabel=title)
    fit_axis(panel, "y", drawn if metric != "delivery_ratio" else ())
    if has_numbers and _is_geometric(sorted(set(values))):
        fit_axis(panel, "x", np.divide(values, scale.unit))
    elif scale.unit == 1 and all(type(value) is int for value in values):
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _is_geometric(values: Sequence[float]) -> bool:
    """Say whether the steps grow so much that the first would merge on a linear axis."""
    steps = np.diff(values)
    return len(steps) > 1 and values[0] > 0 and bool(steps[-1] > 4 * steps[0])


def _title_and_unit(
    points: Sequence[Point], metric: str, with_transit: bool
) -> tuple[str, float | None]:
    """Return an axis's title and, if it is in time and not in slots, its unit in seconds."""
    name = age_name(metric)
    if name is None:
        return axis_title(metric), None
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
