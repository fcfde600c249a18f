"""The schemes on a plot of age against cost."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.arrays import Floats
from freshlink.results.comparison import Comparison
from freshlink.results.goal import front_of
from freshlink.views.common.figures import Canvas, label, say_empty, scheme_style
from freshlink.views.common.metric_columns import leading_age
from freshlink.views.common.scales import Scale, fit_axis, metric_scale
from freshlink.views.common.text import number, percentage
from freshlink.views.runs.trade_off import (
    DELIVERS_ENOUGH,
    Option,
    cost_metric,
    options_of,
    suggested,
)

_FRONT_STYLE: dict[str, Any] = {"color": "0.6", "linewidth": 1.2, "zorder": 1}


def trade_off_figure(
    comparison: Comparison, ax: Axes | None = None, pinned: Sequence[Option] = ()
) -> Figure:
    """Draw age against airtime or battery life, with the results of `pinned` in grey."""
    canvas = Canvas(ax, panel_inches=(7.5, 4.4))
    (panel,) = canvas.panels
    canvas.describe(draw_trade_off(panel, comparison, pinned))
    canvas.legend(*panel.get_legend_handles_labels())
    return canvas.figure


def draw_trade_off(panel: Axes, comparison: Comparison, pinned: Sequence[Option] = ()) -> str:
    """Draw the panel without its legend, and return it in words."""
    age, cost = leading_age(comparison.scenario), cost_metric(comparison.scenario)
    shown, earlier = _drawable(options_of(comparison), age, cost), _drawable(pinned, age, cost)
    if not shown:
        return say_empty(panel, "no scheme has a finite age")
    x, y = (metric_scale(name, [each.metrics for each in shown]) for name in (cost, f"{age}_s"))
    for each in earlier:
        style = scheme_style(each.name, color="0.75", markersize=6, linestyle="none")
        panel.plot(*_place(each, x, y), **style, label="pinned" if each is earlier[0] else None)
    choice = suggested(shown, age)[0]
    for each in shown:
        style = scheme_style(each.name, markersize=9, markeredgewidth=1.5)
        style["markerfacecolor"] = style["color"] if each is choice else "none"
        text = label(each.name) + f" ({percentage(each.delivery)} delivered)"
        panel.plot(*_place(each, x, y), linestyle="none", label=text, **style)
        middle, half_width = y.value(each.metrics), y.half_width(each.metrics)
        ends = (middle - half_width, middle + half_width)
        panel.plot([x.value(each.metrics)] * 2, ends, color=style["color"], linewidth=1)
    reliable = [each for each in shown if each.delivery >= DELIVERS_ENOUGH * choice.delivery]
    front = front_of([(each.cost, each.mean(y.name)) for each in reliable])
    if len(front) > 1:
        places = [_place(reliable[index], x, y) for index in front]
        panel.plot(*zip(*places, strict=True), label="front, at like delivery", **_FRONT_STYLE)
    if len(shown) > 1:
        circle_point(panel, _place(choice, x, y), choice.verdict)
    for which, scale in (("x", x), ("y", y)):
        fit_axis(panel, which, [scale.value(each.metrics) for each in (*shown, *earlier)])
    panel.margins(0.1, 0.18)
    if panel.get_yscale() == "linear":  # or differences of no account would fill the panel
        low, high = panel.get_ylim()
        panel.set_ylim(max(min(low, 0.97 * high), 0), max(high, 1.03 * low))
    _note_losses(panel, [each for each in shown if each not in reliable], x, y)
    panel.set(xlabel=x.title, ylabel=y.title)
    figures = (
        f"{each.name} {number(y.value(each.metrics))} at {number(x.value(each.metrics), 3)}"
        for each in shown
    )
    return f"{y.title} against {x.title}, with the front: {'; '.join(figures)}."


def circle_point(panel: Axes, place: tuple[float, float], text: str) -> None:
    """Circle the point that the page's first sentence speaks of."""
    (line,) = panel.plot(*place, "o", markersize=19, color="0.2", markerfacecolor="none")
    panel.plot([], [], "o", markersize=12, color=line.get_color(), fillstyle="none", label=text)


def _note_losses(panel: Axes, options: Sequence[Option], x: Scale, y: Scale) -> None:
    """Write the delivery beside the points that look good only because they lose updates."""
    panel.get_xlim(), panel.get_ylim()  # settles the limits, which the transform reads
    to_panel = (panel.transScale + panel.transLimits).transform
    groups: list[tuple[Floats, list[Option]]] = []
    for each in options:
        spot = to_panel(_place(each, x, y))
        near = [group for other, group in groups if (abs(spot - other) < (0.35, 0.1)).all()]
        if near:
            near[0].append(each)
        else:
            groups.append((spot, [each]))
    for spot, group in groups:
        low, high = (end(100 * each.delivery for each in group) for end in (min, max))
        ends = (number(min(each, 99), 2 if each >= 10 else 1) for each in (low, high))
        text = f"{'–'.join(dict.fromkeys(ends))}% delivered"
        side = "left" if spot[0] < 0.5 else "right"
        offset = (8 if side == "left" else -8, 8)
        style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 9, "color": "0.25"}
        panel.annotate(text, _place(group[0], x, y), offset, ha=side, **style)


def _drawable(options: Sequence[Option], age: str, cost: str) -> list[Option]:
    return [each for each in options if each.mean(f"{age}_s") and each.mean(cost) and each.delivery]


def _place(option: Option, x: Scale, y: Scale) -> tuple[float, float]:
    return x.value(option.metrics), y.value(option.metrics)
