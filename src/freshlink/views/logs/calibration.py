"""A calibration, shown: the fitted keys, the fit, and the test on the half that it did not see."""

import math
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from freshlink.results.calibration import RANGE_SHARE, Calibration, Figures
from freshlink.views.common.metric_columns import METRIC_TITLES
from freshlink.views.common.text import (
    TextTable,
    duration,
    listed,
    number,
    percentage,
    printable,
    setting_text,
    time_unit,
)
from freshlink.views.common.view import Axes, Chapter, Figure, Page, View, scenario_page

_COLUMNS = {
    "measured": "whole log",
    "simulated": "its fit",
    "held_out_measured": "second half",
    "held_out_predicted": "predicted",
    "held_out_naive": "naive forecast",
}
_METHOD = (
    "The prediction comes from a fit to the first half alone. The naive forecast is that the "
    "second half will be like the first."
)


@dataclass(frozen=True)
class CalibrationView(View):
    found: Calibration

    def document(self) -> dict[str, Any]:
        found = self.found
        return {
            "scenario": found.scenario.to_dict(),
            "settings": dict(found.settings),
            "ranges": {key: list(ends) for key, ends in found.ranges.items()},
            "range_share": RANGE_SHARE,
            "undecided": list(found.undecided),
            "measured": dict(found.measured),
            "simulated": dict(found.simulated),
            "poor": found.is_poor,
            "held_out": {name: dict(each) for name, each in found.held_out._asdict().items()},
            "summary": self.summary(),
        }

    def rows(self) -> list[dict[str, Any]]:
        found = self.found
        columns = dict(
            zip(_COLUMNS, (found.measured, found.simulated, *found.held_out), strict=True)
        )
        return [
            {"figure": name} | {title: figures.get(name) for title, figures in columns.items()}
            for name in found.measured
        ]

    def table(self) -> TextTable:
        rows = [
            [_title(row["figure"]), *(_text(row["figure"], row[column]) for column in _COLUMNS)]
            for row in self.rows()
        ]
        return TextTable(["", *_COLUMNS.values()], rows)

    def summary(self) -> str:
        found = self.found
        ages = (_text("aoi_s", each["aoi_s"]) for each in (found.simulated, found.measured))
        gives = "It gives an AoI of {}, and the log has {}.".format(*ages)
        if found.is_poor:
            missed = listed([_title(name) for name in found.poorly_fitted])
            return f"The fit is poor: it does not match the log's {missed}. {gives}"
        return f"The fit agrees with the log, as far as a log of this length can tell. {gives}"

    def above(self) -> list[str]:
        return [self.summary(), *self._key_sentences()]

    def below(self) -> list[str]:
        return [self._held_out_sentence(), _METHOD]

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.common.figures import Canvas

        found, canvas = self.found, Canvas(ax, 1, panel_inches=(7.0, 3.8))
        unit, unit_s = time_unit(found.measured["latency_s"] or 1.0)
        (panel,) = canvas.panels
        panel.plot(found.measured_latency_s / unit_s, 100 * found.shares, label="the log")
        panel.plot(found.simulated_latency_s / unit_s, 100 * found.shares, "--", label="simulated")
        panel.set(
            xlabel=f"latency ({unit})", ylabel="updates that arrive sooner (%)", ylim=(0, 100)
        )
        if found.measured_latency_s[-1] > 30 * found.measured_latency_s[len(found.shares) // 2] > 0:
            panel.set_xscale("log")
        canvas.legend(panel.lines, [str(line.get_label()) for line in panel.lines])
        canvas.describe("The distribution of the latency in the log, and in the fitted simulation.")
        return canvas.figure

    def page(self) -> Page:
        chapters = [
            Chapter("The fitted keys", self._key_sentences()),
            Chapter("The latency, measured and simulated", figure=self.figure()),
            Chapter("How well it predicts", self.below(), table=self.table()),
        ]
        title = f"Calibration on {printable(PurePath(self.found.origin).name)}"
        return scenario_page(self.found.scenario, self.summary(), chapters)._replace(title=title)

    def _key_sentences(self) -> list[str]:
        found, sentences = self.found, []
        for key, value in found.settings.items():
            ends = " to ".join(setting_text(end, key) for end in found.ranges.get(key, ()))
            sentence = f"{key} = {setting_text(value, key)}" + (
                f", and the likely range is {ends}"
            ) * bool(ends)
            sentences.append(
                f"{sentence}.{' The log says little about it.' * (key in found.undecided)}"
            )
        claim = f"Each range should hold the true value in {RANGE_SHARE:.0%} of logs."
        return sentences + [claim] * bool(found.ranges)

    def _held_out_sentence(self) -> str:
        measured, predicted, naive = self.found.held_out
        fitted, unchanged = (_age_miss(each, measured) for each in (predicted, naive))
        if fitted == math.inf:
            return "The fit to the first half delivers nothing in the second."
        sentence = (
            f"On the second half, the predicted AoI is off by {percentage(fitted)} and the naive "
            f"forecast by {percentage(unchanged)}."
        )
        worth = (
            " If the settings stay the same, the fit predicts little better than the naive "
            "forecast. Use it to predict a change."
        )
        return sentence + worth * (fitted > unchanged - 0.05 and not self.found.is_poor)


def _age_miss(forecast: Figures, measured: Figures) -> float:
    return abs((forecast["aoi_s"] or math.inf) / (measured["aoi_s"] or 1.0) - 1)


def _title(name: str) -> str:
    return METRIC_TITLES.get(name.removesuffix("_s"), "attempts for each update")


def _text(name: str, value: float | None) -> str:
    if name == "delivery_ratio":
        return percentage(value)
    return duration(value, digits=3) if name.endswith("_s") else number(value, 3)
