"""A run's figures: the age over time, and all its panels together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.link.system import System
from freshlink.results.comparison import AgeHistory, Comparison, SpanHistory
from freshlink.views.common.figures import Canvas, draw_history, label, scheme_style
from freshlink.views.common.text import duration, time_unit
from freshlink.views.common.view import Chapter
from freshlink.views.link.facts import link_facts, snr_name
from freshlink.views.runs.cause_figures import known_causes
from freshlink.views.runs.trade_off_figure import draw_trade_off

History = AgeHistory | SpanHistory
_PASSES_DRAWN = 12
_LEAST_POINTS_DRAWN = 100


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
    legends[rest[-1]] = rest[-1].get_legend_handles_labels()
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
    return [
        Chapter("The age over time", figure=_age_figure(system, history)),
        Chapter("What each scheme does", facts=rules),
        Chapter("The link", facts=link_facts(system)),
    ]


def _age_figure(system: System, history: History) -> Figure:
    """Draw the first updates' sawtooth, or on an orbit the first passes and the age."""
    heights = _heights(history)
    canvas = Canvas(None, len(heights), panel_inches=(7.5, 1.3), height_ratios=heights)
    canvas.describe(_draw_over_time(canvas.panels, system, history))
    canvas.legend(*canvas.panels[-1].get_legend_handles_labels())
    return canvas.figure


def _heights(history: History) -> list[float]:
    return [1.2, 2.0] if isinstance(history, SpanHistory) else [2.3]


def _draw_over_time(panels: Sequence[Axes], system: System, history: History) -> str:
    station = f" at station {system.stations[0].name}" * (len(system.stations) > 1)
    if isinstance(history, SpanHistory):
        title = f"{history.scheme}{station}, {_draw_passes(panels[0], panels[1], system, history)}"
        words = "The age grows between passes, and drops when a newer update reaches the user."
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


def _draw_passes(sky: Axes, age: Axes, system: System, history: SpanHistory) -> str:
    """Draw as much of the span as leaves the passes apart, and say how much that is."""
    contacts, timeline = system.sky.contacts, system.stations[0].timeline
    assert contacts is not None
    hours_per_slot, end_slot = system.slot_s / 3600, float(contacts.span_slots)
    if len(contacts.first_slots) > 2 * _PASSES_DRAWN:
        least_slots = history.times[:_LEAST_POINTS_DRAWN][-1]
        end_slot = max(contacts.first_slots[_PASSES_DRAWN], least_slots)
        end_slot = min(np.ceil(end_slot * hours_per_slot) / hours_per_slot, contacts.span_slots)
    has_snr = not system.scenario.has_fixed_loss
    levels = (
        10 * np.log10(timeline.snr * timeline.snr_factors) if has_snr else contacts.elevation_deg
    )
    breaks = contacts.first_steps[1:]
    for slots, values in zip(
        np.split(contacts.step_end_slots, breaks), np.split(levels, breaks), strict=True
    ):
        if slots[0] < end_slot:
            hours = slots * hours_per_slot
            sky.plot(hours, values, color="0.3", linewidth=1)
            age.axvspan(hours[0], hours[-1], color="#DCE6F0", zorder=0)
    for span in age.patches[:1]:
        span.set_label("satellite in view")
    sky.set_ylabel(f"{snr_name(system)}\n(dB)" if has_snr else "elevation (°)")
    times, ages_s = (
        each[history.times <= end_slot] for each in (history.times, history.ages * system.slot_s)
    )
    unit, unit_s = time_unit(float(np.nanmax(ages_s, initial=0.0)) / 2)
    colour = scheme_style(history.scheme)["color"]
    age.plot(
        times * hours_per_slot, ages_s / unit_s, color=colour, linewidth=1.3, label="AoI, smoothed"
    )
    age.set(xlabel=f"hours from {contacts.start:%Y-%m-%d %H:%M} UTC", ylabel=f"AoI ({unit})")
    age.set(xlim=(0, end_slot * hours_per_slot), ylim=(0, None))
    sky.sharex(age)
    sky.tick_params(labelbottom=False)
    shown, whole = (duration(slots * system.slot_s) for slots in (end_slot, contacts.span_slots))
    return f"all {whole}" if shown == whole else f"the first {shown} of {whole}"
