"""A run's figures: the age over time, and all its panels together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.link.system import System
from freshlink.results.comparison import AgeHistory, Comparison, SpanHistory
from freshlink.views.common.figures import Canvas, draw_history, label
from freshlink.views.common.text import time_unit
from freshlink.views.common.view import Chapter
from freshlink.views.link.facts import link_facts
from freshlink.views.runs.cause_figures import known_causes
from freshlink.views.runs.sky_figures import (
    MAP_CAPTION,
    TIMELINE_HEIGHTS,
    draw_timeline,
    legend_of,
    map_figure,
)
from freshlink.views.runs.trade_off_figure import draw_trade_off

History = AgeHistory | SpanHistory


def run_figure(comparison: Comparison, history: History) -> Figure:
    """Stack the trade-off, the causes of age and power, and one scheme's age over time."""
    known = known_causes(comparison.results)
    heights = [3.4, *[max(0.5 + 0.22 * len(comparison), 1.4)] * len(known), *_heights(history)]
    canvas = Canvas(None, len(heights), panel_inches=(9.0, 1.15), height_ratios=heights)
    first, *rest = canvas.panels
    words = [draw_trade_off(first, comparison)]
    legends = {first: first.get_legend_handles_labels()}
    for causes in known:
        words.append(causes.draw(rest[0], comparison.results))
        legends[rest.pop(0)] = causes.legend()
    words.append(_draw_over_time(rest, comparison.system, history))
    legends[rest[0]] = legend_of(rest)
    for panel, entries in legends.items():
        if entries[0]:
            panel.legend(*entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    canvas.title(comparison.scenario.name)
    canvas.describe(" ".join(words))
    return canvas.figure


def closing_chapters(
    system: System, history: History, rules: Sequence[tuple[str, str]]
) -> list[Chapter]:
    """Return the chapters with which the reports of a run and of a search both end."""
    maps = [map_figure(system)] if system.sky.contacts else []
    return [
        *(Chapter("The site and the sky", figure=each, caption=MAP_CAPTION) for each in maps),
        Chapter("The age over time", figure=age_figure(system, history)),
        Chapter("What each scheme does", facts=rules),
        Chapter("The link", facts=link_facts(system)),
    ]


def age_figure(system: System, history: History) -> Figure:
    """Draw the first updates' sawtooth, or on an orbit the timeline and the age."""
    heights = _heights(history)
    canvas = Canvas(None, len(heights), panel_inches=(7.5, 1.3), height_ratios=heights)
    canvas.describe(_draw_over_time(canvas.panels, system, history))
    canvas.legend(*legend_of(canvas.panels))
    return canvas.figure


def _heights(history: History) -> list[float]:
    return TIMELINE_HEIGHTS if isinstance(history, SpanHistory) else [2.3]


def _draw_over_time(panels: Sequence[Axes], system: System, history: History) -> str:
    station = f" at station {system.stations[0].name}" * (len(system.stations) > 1)
    if isinstance(history, SpanHistory):
        title = f"{history.scheme}{station}, {draw_timeline(panels, system, history)}"
        words = (
            "The transmissions and the passes are shown above the age. The age drops when a "
            "newer update arrives."
        )
    else:
        _draw_start(panels[0], system, history)
        title = f"{history.scheme}{station}, the first updates"
        words = "AoI and C-AoEI rise in a sawtooth, and drop when a newer update arrives."
        words += " Marks show repairs by backtracking." * bool(history.is_backtracked.any())
        words += " Marks show repairs from coded packets." * bool(history.is_from_packets.any())
    panels[0].set_title(label(title), loc="left", fontsize=10)
    return f"The age over time of {title}. {words}"


def _draw_start(panel: Axes, system: System, history: AgeHistory) -> None:
    usual_slots = 1 / system.stations[0].arrival_probability + system.delays.transit_slots
    unit, unit_s = time_unit(4 * usual_slots * system.slot_s)
    draw_history(panel, history, system.slot_s / unit_s)
    for marks in panel.lines:
        if not len(np.asarray(marks.get_xdata())):
            marks.set_label("_unused")
    end = history.end_slot * system.slot_s / unit_s
    panel.set(xlabel=f"time ({unit})", ylabel=f"age ({unit})", xlim=(0, end))
