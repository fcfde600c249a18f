"""A list of passes, as `freshlink passes` shows it."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from freshlink.readers.tables.cells import counted
from freshlink.results.timetable import Timetable
from freshlink.sky.crossings import union
from freshlink.views.common.text import TextTable
from freshlink.views.common.view import Axes, Figure, View

_PASSES_LISTED = 200
_PASSES_DRAWN = 3_000


@dataclass(frozen=True)
class TimetableView(View):
    timetable: Timetable
    title = "Passes"
    figure_heading = "Elevation over time"

    def summary(self) -> str:
        return next(iter(self.above()), "No satellite rises.")

    def document(self) -> dict[str, Any]:
        return {"passes": self.rows()}

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "satellite": each.satellite.name,
                "rise": self._stamp(each.rise_s, "%Y-%m-%dT%H:%M:%SZ"),
                "set": self._stamp(each.set_s, "%Y-%m-%dT%H:%M:%SZ"),
                "max_elevation_deg": round(each.max_elevation_deg, 2),
            }
            for each in self.timetable.found
        ]

    def table(self) -> TextTable:
        header = ("satellite", "rise (UTC)", "set (UTC)", "duration (min)", "max elevation (°)")
        rows = [
            [
                each.satellite.name,
                self._stamp(each.rise_s),
                self._stamp(each.set_s),
                f"{(each.set_s - each.rise_s) / 60:.1f}",
                f"{each.max_elevation_deg:.1f}",
            ]
            for each in self.timetable.found[:_PASSES_LISTED]
        ]
        return TextTable(header, rows, label_columns=3)

    def above(self) -> list[str]:
        """Say how much of the time is covered, and whether the table is cut short."""
        if not self.timetable.found:
            return []
        rise_s, set_s = np.array([(each.rise_s, each.set_s) for each in self.timetable.found]).T
        in_view_s = np.column_stack(union(rise_s, set_s)).ravel()
        edges_s = np.concatenate(([0], in_view_s, [self.timetable.hours * 3600]))
        gaps_s, contacts_s = np.diff(edges_s)[::2], np.diff(edges_s)[1::2]
        count = f"{len(self.timetable.found):,} pass{'es' if len(self.timetable.found) > 1 else ''}"
        notes = [
            f"{count} in the {self.timetable.hours:g} h from {self._stamp(0)} UTC. A satellite is "
            f"in view {contacts_s.sum() / edges_s[-1]:.1%} of the time, and the longest gap is "
            f"{gaps_s.max() / 60:.0f} min."
        ]
        if len(self.timetable.found) > _PASSES_LISTED:
            notes.append(f"The table has the first {_PASSES_LISTED}; --output saves them all.")
        return notes

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.common.figures import COLOURS, MARKERS, Canvas, label

        canvas = Canvas(ax, panel_inches=(8.0, 3.8))
        (panel,) = canvas.panels
        drawn = self.timetable.found[:_PASSES_DRAWN]
        names = list(dict.fromkeys(each.satellite.name for each in drawn))
        has_legend = 0 < len(names) <= len(COLOURS)
        lines = {}
        for each in drawn:
            seconds = np.linspace(each.rise_s, each.set_s, 61)
            name = each.satellite.name
            (lines[name],) = panel.plot(
                seconds / 3600,
                self.timetable.sky.look(each.satellite, seconds)[0],
                color=COLOURS[names.index(name) if has_legend else 0],
                marker=MARKERS[names.index(name) % len(MARKERS)] if has_legend else "",
                markevery=[len(seconds) // 2],
                markersize=4,
                linewidth=1.2 if has_legend else 0.5,
                label=label(name[:30]),
            )
        if has_legend:
            canvas.legend(list(lines.values()), [label(name[:30]) for name in lines])
        is_cut = len(drawn) < len(self.timetable.found)
        subject = "The first passes" if is_cut else "Passes"
        panel.set(
            title=f"{subject} of {counted(len(names), 'satellite')}",
            xlim=(0, max(each.set_s for each in drawn) / 3600 if is_cut else self.timetable.hours),
            ylim=(self.timetable.min_elevation_deg, 91),
            xlabel=f"hours from {self._stamp(0)} UTC",
            ylabel="elevation (°)",
        )
        canvas.describe(f"An arc of elevation for each pass. {self.summary()}")
        return canvas.figure

    def _stamp(self, seconds: float, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
        return (self.timetable.sky.start + timedelta(seconds=seconds + 0.5)).strftime(pattern)
