"""The schemes on a plot of age against cost."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.results.comparison import Comparison
from freshlink.results.goal import front_of
from freshlink.views.common.charts import explain
from freshlink.views.common.figures import Canvas, label, say_empty, scheme_style
from freshlink.views.common.metric_columns import METRIC_TITLES, leading_age
from freshlink.views.common.scales import Scale, fit_axis, metric_scale
from freshlink.views.common.text import duration, listed, number, percentage
from freshlink.views.runs.trade_off import (
    DELIVERS_ENOUGH,
    Option,
    cost_metric,
    options_of,
    suggested,
)

_FRONT_STYLE: dict[str, Any] = {
    "color": "0.6",
    "linewidth": 1.2,
    "zorder": 1,
    "label": "best trade-offs with the same delivery",
}
_OVERLAP_RATIO = 1.02


def trade_off_figure(
    comparison: Comparison, ax: Axes | None = None, pinned: Sequence[Option] = (), scheme: str = ""
) -> Figure:
    """Draw age against airtime or battery life, with the results of `pinned` in grey.

    The circle is around `scheme`, or by default around the suggested one.
    """
    canvas = Canvas(ax, panel_inches=(7.5, 4.4))
    (panel,) = canvas.panels
    canvas.describe(draw_trade_off(panel, comparison, pinned, scheme))
    canvas.legend(*panel.get_legend_handles_labels())
    return canvas.figure


def draw_trade_off(
    panel: Axes, comparison: Comparison, pinned: Sequence[Option] = (), scheme: str = ""
) -> str:
    """Draw the panel without its legend, and return it in words."""
    age, cost = leading_age(comparison.scenario), cost_metric(comparison.scenario)
    shown, earlier = _drawable(options_of(comparison), age, cost), _drawable(pinned, age, cost)
    if not shown:
        return say_empty(panel, "no scheme has a finite age")
    x, y = (metric_scale(name, [each.metrics for each in shown]) for name in (cost, f"{age}_s"))
    for each in earlier:
        style = scheme_style(each.name, color="0.75", markersize=6, linestyle="none")
        (mark,) = panel.plot(*_place(each, x, y), **style, label="pinned" * (each is earlier[0]))
        explain(mark, [f"Pinned: {_tip([each], age)}"])
    best = suggested(shown, age)[0]
    choice = next((each for each in shown if each.name == scheme), best)
    reliable = [each for each in shown if each.delivery >= DELIVERS_ENOUGH * best.delivery]
    for group in _overlapping([choice, *(each for each in shown if each is not choice)], x, y):
        first, names = group[0], listed([each.name for each in group], most=3)
        style = scheme_style(first.name, markersize=9, markeredgewidth=1.5)
        style["markerfacecolor"] = style["color"] if first in reliable else "none"
        text = label(names) + f" ({percentage(first.delivery)} delivered)"
        (mark,) = panel.plot(*_place(first, x, y), linestyle="none", label=text, **style)
        explain(mark, [_tip(group, age)])
        middle, half_width = y.value(first.metrics), y.half_width(first.metrics)
        ends = (middle - half_width, middle + half_width)
        panel.plot([x.value(first.metrics)] * 2, ends, color=style["color"], linewidth=1)
    front = front_of([(each.cost, each.mean(y.name)) for each in reliable])
    if len(front) > 1:
        places = [_place(reliable[index], x, y) for index in front]
        explain(panel.plot(*zip(*places, strict=True), **_FRONT_STYLE)[0], [])
    if len(shown) > 1:
        circle_point(panel, _place(choice, x, y), best.verdict if choice is best else "chosen")
    for which, scale in (("x", x), ("y", y)):
        fit_axis(panel, which, [scale.value(each.metrics) for each in (*shown, *earlier)])
    panel.margins(0.1, 0.18)
    if panel.get_yscale() == "linear":  # or differences of no account would fill the panel
        low, high = panel.get_ylim()
        panel.set_ylim(max(min(low, 0.97 * high), 0), max(high, 1.03 * low))
    panel.set(xlabel=x.title, ylabel=y.title)
    figures = (
        f"{each.name} {number(y.value(each.metrics))} at {number(x.value(each.metrics), 3)}"
        for each in shown
    )
    return f"{y.title} against {x.title}, with the best trade-offs: {'; '.join(figures)}."


def circle_point(panel: Axes, place: tuple[float, float], text: str) -> None:
    """Circle the point that the page's first sentence speaks of."""
    (line,) = panel.plot(*place, "o", markersize=19, color="0.2", markerfacecolor="none")
    panel.plot([], [], "o", markersize=12, color=line.get_color(), fillstyle="none", label=text)


def _overlapping(options: Sequence[Option], x: Scale, y: Scale) -> list[list[Option]]:
    """Group the schemes whose markers would hide one another, if they deliver about as much."""
    groups: list[list[Option]] = []
    for each in options:
        for group in groups:
            figures = ((*_place(one, x, y), one.delivery) for one in (each, group[0]))
            if all(max(pair) <= _OVERLAP_RATIO * min(pair) for pair in zip(*figures, strict=True)):
                group.append(each)
                break
        else:
            groups.append([each])
    return groups


def _tip(group: Sequence[Option], age: str) -> str:
    first = group[0]
    lines = [
        listed([each.name for each in group], most=len(group)),
        f"{METRIC_TITLES[age]} {duration(first.mean(f'{age}_s'), digits=3)}",
        f"{percentage(first.delivery)} of updates delivered, with {first.cost_text}",
    ]
    if high_s := first.mean("aoi_p99_s"):
        lines[1] += f"; 99th percentile of the AoI {duration(high_s, digits=3)}"
    price = first.mean("cost_per_year")
    return "\n".join(lines + [f"Price {number(price)} a year"] * bool(price))


def _drawable(options: Sequence[Option], age: str, cost: str) -> list[Option]:
    return [each for each in options if each.mean(f"{age}_s") and each.mean(cost) and each.delivery]


def _place(option: Option, x: Scale, y: Scale) -> tuple[float, float]:
    return x.value(option.metrics), y.value(option.metrics)
