"""A measured log, shown."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from freshlink.readers.tables.cells import counted, quoted
from freshlink.results.log_ages import LogAges, SourceMetrics
from freshlink.views.common.text import (
    TextTable,
    duration,
    number,
    percentage,
    printable,
    time_unit,
)
from freshlink.views.common.view import Chapter, Page, View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SOURCES_LISTED = 30
_SOURCES_IN_REPORT = 500
_SOURCES_DRAWN = 4
_COUNTS = ("source", "delivered", "generated", "delivery")
_TIMES = {
    "aoi_s": "AoI",
    "peak_aoi_s": "mean peak",
    "aoi_p99_s": "99% AoI",
    "worst_aoi_s": "worst AoI",
    "c_aoei_s": "C-AoEI",
    "latency_s": "latency",
    "latency_p50_s": "median latency",
    "latency_p95_s": "95% latency",
}
_SPARE_TIMES = ("c_aoei_s", "peak_aoi_s", "latency_s", "worst_aoi_s")
_MEANINGS = (
    "AoI is averaged over time, from a source's first reception to its last. The mean peak is the "
    "mean of the ages just before each fresh update, so one long outage hardly raises it.",
)
_SHARE_TO_MENTION = 0.01


@dataclass(frozen=True)
class LogView(View):
    log: LogAges

    def document(self) -> dict[str, Any]:
        return {
            "results": self.rows(),
            "assumptions": list(self.log.assumptions),
            "format": self.log.format,
            "columns": dict(self.log.column_names),
            "summary": self.summary(),
        }

    def rows(self) -> list[dict[str, Any]]:
        return [each._asdict() for each in self.log.results]

    def table(self, limit: int = _SOURCES_LISTED) -> TextTable:
        shown = [self.log.results[index] for index in self._shown(limit)]
        unit, unit_s = time_unit(statistics.median([m.aoi_s for m in shown if m.aoi_s] or [1.0]))
        header = [*_COUNTS, *(f"{title} ({unit})" for title in _TIMES.values())]
        if "generated" not in self.log.column_names:
            del header[-4:]  # C-AoEI then equals AoI, and latency is unknown
        rows = [_cells(each, unit_s)[: len(header)] for each in shown]
        if len(self.log.results) > limit:
            rows.append([f"{len(self.log.results) - limit:,} more", *[""] * (len(header) - 1)])
        spare = [len(_COUNTS) + [*_TIMES].index(name) for name in _SPARE_TIMES]
        return TextTable(header, rows, spare_columns=[[at] for at in spare if at < len(header)])

    def figure(self, ax: "Axes | None" = None) -> "Figure":
        from freshlink.views.logs.ages_figure import draw_log

        return draw_log(self.log, self._shown(_SOURCES_DRAWN), ax)

    def above(self) -> list[str]:
        return [self.summary()]

    def below(self) -> list[str]:
        return [*self._notes(_SOURCES_LISTED), *self.log.remarks]

    def summary(self) -> str:
        """Return the answer, and whatever may change it much."""
        log, sentences = self.log, [self._answer()]
        set_aside = log.rows_left_out + sum(each.skipped for each in log.results)
        rows = log.rows_left_out + log.row_count
        if set_aside > _SHARE_TO_MENTION * rows:
            sentences.append(f"This leaves out {set_aside:,} of {counted(rows, 'row')}.")
        for condition, median_s, stalest_s in log.other_readings:
            age = "unknown" if math.isnan(median_s) else duration(median_s)
            if stalest_s > median_s:
                age += f" for the median source and {duration(stalest_s)} for the stalest"
            sentences.append(f"If {condition}, the age is {age}.")
        return " ".join(sentences)

    def _answer(self) -> str:
        delivered = sum(each.delivered for each in self.log.results)
        generated = sum(each.generated for each in self.log.results)
        arrived = f"{delivered:,} of {counted(generated, 'update')} arrived"
        if not self.log.updates.shows_losses:
            arrived = f"{counted(delivered, 'update')} (of an unknown number sent) arrived"
        ages_s = [each.aoi_s for each in self.log.results if each.aoi_s is not None]
        if not ages_s:
            return f"{arrived}; an age needs two receptions from one source."
        bound = "" if "generated" in self.log.column_names else "at least "
        median = f"{bound}{duration(statistics.median(ages_s))} old on average"
        if len(self.log.results) == 1:
            return f"{arrived}, and the newest data was {median}."
        return (
            f"{arrived} from {len(self.log.results):,} sources. The median source's data was "
            f"{median}, the stalest's {bound}{duration(max(ages_s))}."
        )

    def _notes(self, limit: int) -> list[str]:
        """Say which columns were read and what became of the rows."""
        used = ", ".join(f"{role} {quoted(name)}" for role, name in self.log.column_names.items())
        delivered, duplicates, stale, skipped = (
            sum(getattr(each, field) for each in self.log.results)
            for field in ("delivered", "duplicates", "stale", "skipped")
        )
        undelivered = self.log.row_count - delivered - duplicates - skipped
        notes = [
            *([f"Recognised: {self.log.format}."] if self.log.format else []),
            f"Columns: {used}.",
            f"{counted(self.log.row_count, 'row')}: {delivered:,} delivered ({stale:,} after a "
            f"newer update), {undelivered:,} undelivered, {duplicates:,} duplicate, "
            f"{skipped:,} skipped.",
        ]
        if len(self.log.results) > limit:
            notes.append(
                f"The table has the {limit} sources with the highest age; --output saves them all."
            )
        return notes

    def page(self) -> Page:
        how = [*self._notes(_SOURCES_IN_REPORT), *self.log.assumptions]
        chapters = [
            Chapter("Age over time", figure=self.figure()),
            Chapter("Sources", _MEANINGS, table=self.table(_SOURCES_IN_REPORT)),
            Chapter("How the log was read", how),
        ]
        name = printable(PurePath(self.log.origin).name)
        return Page(f"Freshness of {name}", self.summary(), chapters)

    def _shown(self, limit: int) -> Sequence[int]:
        """Return all sources in order of name, or else the stalest, silent ones first."""
        if len(self.log.results) <= limit:
            return range(len(self.log.results))
        staleness = [(each.delivered == 0, each.aoi_s or 0.0) for each in self.log.results]
        return sorted(range(len(staleness)), key=staleness.__getitem__, reverse=True)[:limit]


def _cells(metrics: SourceMetrics, unit_s: float) -> list[str]:
    name = metrics.source if len(metrics.source) <= 40 else metrics.source[:39] + "…"
    seconds = (getattr(metrics, field) for field in _TIMES)
    times = (number(each and each / unit_s) for each in seconds)
    counts = (f"{metrics.delivered:,}", f"{metrics.generated:,}")
    return [printable(name), *counts, percentage(metrics.delivery_ratio), *times]
