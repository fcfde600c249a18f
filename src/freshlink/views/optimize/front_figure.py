"""The optimiser's figure: the user's objective against each thing that they limited."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.results.recommendation import Candidate, Recommendation
from freshlink.views.common.figures import Canvas, label, say_empty, scheme_style
from freshlink.views.common.metric_columns import IN_PER_CENT, age_name
from freshlink.views.common.scales import Scale, fit_axis, key_scale, metric_scale
from freshlink.views.common.text import number
from freshlink.views.optimize.bound import draw_bound, tunes_the_link
from freshlink.views.optimize.goal_front import (
    goal_front,
    goal_text,
    objective_title,
    traded_metrics,
)
from freshlink.views.runs.trade_off_figure import circle_point

_FURTHEST_SHOWN = 3
_LIMIT_COLOUR = "#A50F15"


def front_figure(
    found: Recommendation, ax: Axes | None = None, against: Sequence[str] = ()
) -> Figure:
    """Draw a panel for each metric of `against`, by default each that the goal limits."""
    metrics = against or traded_metrics(found)
    width_inches = 6.0 if against and len(traded_metrics(found)) > 1 else 7.5
    canvas = Canvas(
        ax, len(metrics), panel_inches=(width_inches, 4.8 if len(metrics) == 1 else 3.7)
    )
    pairs = zip(canvas.panels, metrics, strict=True)
    canvas.describe(" ".join(_draw_panel(panel, found, metric) for panel, metric in pairs))
    entries: dict[str, Any] = {}
    for panel in canvas.panels[: 1 if ax else None]:
        handles, names = panel.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    if not against:
        canvas.title(": ".join(filter(None, (found.scenario.name, goal_text(found)))))
    canvas.legend(list(entries.values()), list(entries))
    return canvas.figure


def _draw_panel(panel: Axes, found: Recommendation, metric: str) -> str:
    x, y = metric_scale(metric, [each.metrics for each in found]), _objective_scale(found)

    def places(candidates: Sequence[Candidate]) -> Any:
        pairs = [[scale.value(c.metrics, c.settings) for scale in (x, y)] for c in candidates]
        return np.reshape(pairs, (-1, 2)).T

    best_tried = goal_front(found, metric)
    winner, front = places([found.nearest])[:, 0], places(best_tried)
    if not np.isfinite(winner).all():
        return say_empty(panel, "nothing decodes here")
    panel.plot(*places(found.tried), ".", markersize=3, color="0.7", label="tried", zorder=1)
    if front.size:
        noise = np.array([y.half_width(each.metrics) for each in best_tried])
        worse_ends = front[1] + (-noise if found.goal.maximizes else noise)
        panel.plot(front[0], worse_ends, color="0.25", linewidth=1.2, label="best trade-offs found")
    for each in found:
        name = each.scheme + " (adaptive)" * ("adaptation.table" in each.settings)
        style = scheme_style(each.scheme, markersize=8, markeredgewidth=1.4)
        style["markerfacecolor"] = style["color"] if each is found.nearest else "none"
        text = label(name) + " (not within limits)" * (not each.feasible)
        panel.plot(*places([each]), linestyle="none", label=text, **style)
    circle_point(panel, tuple(winner), "chosen" if found.best else "nearest")
    x_limits, y_limits = (_limits(found, scale) for scale in (x, y))
    # Poor trials can lie orders of magnitude away, and would squeeze the rest into a corner.
    size, own = np.abs(front), np.abs(winner)[:, None]
    near = ((size <= _FURTHEST_SHOWN * own) & (size >= own / _FURTHEST_SHOWN)).all(axis=0)
    xs, ys = np.hstack([places(found.results), front[:, near]])
    _set_limits(panel, "x", [*xs, *(limit for limit, _ in x_limits)])
    _set_limits(panel, "y", [*ys, *(limit for limit, _ in y_limits)])
    if metric == "delivery_ratio" and x_limits and 98 < x_limits[0][0] < 100:
        _stretch_near_one(panel, x_limits[0][0], float(np.nanmin(xs)))
    _draw_limits(panel, "x", x_limits)
    _draw_limits(panel, "y", y_limits)
    _draw_least_age(panel, found, x, y)
    panel.set(xlabel=label(x.title), ylabel=label(y.title))
    limits = "".join(f", with the limit at {number(limit)}" for limit, _ in x_limits)
    return (
        f"{y.title} against {x.title}{limits}, and the best trade-offs that were found. "
        f"{found.nearest.scheme} is at {number(winner[1])} and {number(winner[0])}."
    )


def _draw_least_age(panel: Axes, found: Recommendation, x: Scale, y: Scale) -> None:
    # Where the link itself is tuned, each point has a bound of its own.
    if y.name not in ("aoi_s", "c_aoei_s") or tunes_the_link(found):
        return
    if not draw_bound(panel, found, x.name, y.unit) and found.repeat_bound_slots:
        level = found.repeat_bound_slots * found.nearest.system.slot_s / y.unit
        panel.axhline(level, color="0.3", linestyle=":", linewidth=1, label="uncapped repeat")


def _objective_scale(found: Recommendation) -> Scale:
    name = found.goal.compared
    if "." in name:
        return key_scale(name, (each.settings.get(name) for each in found), found.system)
    scale = metric_scale(name, [each.metrics for each in found])
    return (
        scale
        if age_name(name) or name in IN_PER_CENT
        else scale._replace(title=objective_title(found))
    )


def _limits(found: Recommendation, scale: Scale) -> list[tuple[float, bool]]:
    """Return the limits on an axis in its unit, and whether each is an upper one."""
    factors = {scale.name.removesuffix("_s"): found.nearest.system.slot_s, scale.name: 1.0}
    return [
        (each.limit * factors[each.metric] / scale.unit, each.relation[0] == "<")
        for each in found.goal.requirements
        if each.metric in factors
    ]


def _set_limits(panel: Axes, which: str, values: Sequence[float]) -> None:
    finite = [value for value in values if np.isfinite(value)]
    low, high = min(finite), max(finite)
    fit_axis(panel, which, finite)
    if getattr(panel, f"get_{which}scale")() == "log":
        factor = (high / low) ** 0.08
        panel.set(**{f"{which}lim": (low / factor, high * factor)})
    else:
        margin = max(0.1 * (high - low), 0.01 * abs(high)) or 1.0
        panel.set(**{f"{which}lim": (low - margin, high + margin)})


def _stretch_near_one(panel: Axes, limit: float, least: float) -> None:
    """Stretch the delivery's axis near 100%, where the limit and the points would overlap."""
    loss = 100 - limit
    end = 100 + loss / 10
    panel.set_xlim(max(min(least, 100 - 3 * loss) * 1.3 - 30, 0), 100 + loss / 40)
    panel.set_xscale(
        "function",
        functions=(lambda x: -np.log(np.maximum(end - x, 1e-300)), lambda u: end - np.exp(-u)),
    )
    nines = (100 - 10.0**-power for power in range(-1, 1 + round(-np.log10(loss))))
    ticks = [tick for tick in (50, *nines, 100) if tick >= panel.get_xlim()[0]]
    panel.set_xticks(ticks, [number(tick, 10) for tick in ticks])


def _draw_limits(panel: Axes, which: str, limits: Sequence[tuple[float, bool]]) -> None:
    line, span = (panel.axvline, panel.axvspan) if which == "x" else (panel.axhline, panel.axhspan)
    ends = panel.get_xlim() if which == "x" else panel.get_ylim()
    for limit, is_upper in limits:
        line(limit, color=_LIMIT_COLOUR, linestyle="--", linewidth=1.2, label="your limit")
        span(limit, ends[is_upper], color=_LIMIT_COLOUR, alpha=0.07, lw=0, label="beyond it")
