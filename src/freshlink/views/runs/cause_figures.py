"""What each scheme's age and power are made of, as stacked bars."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from freshlink.results.comparison import SchemeResult
from freshlink.views.common.charts import explain
from freshlink.views.common.figures import Canvas, label
from freshlink.views.common.text import number, time_unit
from freshlink.views.common.view import Chapter
from freshlink.views.runs.explanations import (
    CAUSE_TITLES,
    POWER_TITLES,
    causes_sentence,
    power_sentence,
)

# Not the schemes' colours. The one part that a scheme decides is red; all differ in lightness.
CAUSE_SHADES = ("#d9d9d9", "#8fa6bf", "#c8372d", "#22303f")


class Causes(NamedTuple):
    heading: str
    quantity: str
    titles: Mapping[str, str]
    shades: Sequence[str]
    hatches: Sequence[str]
    parts_of: Callable[[SchemeResult], Mapping[str, float] | None]
    unit_for: Callable[[float], tuple[str, float]]
    sentence: Callable[[SchemeResult], str]

    def explained(self, results: Sequence[SchemeResult]) -> list[SchemeResult]:
        return [each for each in results if any((self.parts_of(each) or {}).values())]

    def figure(self, results: Sequence[SchemeResult]) -> Figure:
        canvas = Canvas(panel_inches=(7.5, 1.3 + 0.3 * len(self.explained(results))))
        canvas.describe(self.draw(canvas.panels[0], results))
        canvas.legend(*self.legend())
        return canvas.figure

    def legend(self) -> tuple[list[Artist], list[str]]:
        styles = zip(self.shades, self.hatches, strict=True)
        patches = (Patch(facecolor=fill, hatch=hatch, edgecolor="white") for fill, hatch in styles)
        return list(patches), list(self.titles.values())

    def draw(self, panel: Axes, results: Sequence[SchemeResult]) -> str:
        """Stack each scheme's causes, which add up to its mean, and return them in words."""
        explained = self.explained(results)
        causes = {each.scheme: self.parts_of(each) or {} for each in explained}
        unit, size = self.unit_for(min(sum(each.values()) for each in causes.values()))
        style = {"color": self.shades, "hatch": self.hatches, "edgecolor": "white"}
        for row, (scheme, parts) in enumerate(causes.items()):
            widths = np.array([parts[cause] for cause in self.titles]) / size
            bars = panel.barh(row, widths, 0.7, np.cumsum(widths) - widths, lw=0.5, **style)  # type: ignore[arg-type]
            for bar, title, width in zip(bars, self.titles.values(), widths, strict=True):
                explain(bar, [f"{scheme}: {number(width, 3)} {unit} {title}"])
        panel.set_yticks(range(len(causes)), list(map(label, causes)))
        panel.set_ylim(len(causes) - 0.4, -0.6)
        panel.grid(visible=False, axis="y")
        panel.set_xlabel(f"{self.quantity} by cause ({unit})")
        return "Each scheme has one bar, divided by cause. " + self.sentence(explained[0])


_OF_AGE = Causes(
    heading="Where the age comes from",
    quantity="AoI",
    titles=CAUSE_TITLES,
    shades=CAUSE_SHADES,
    hatches=("", "", "////", ""),
    parts_of=lambda result: result.age_causes_s,
    unit_for=time_unit,
    sentence=causes_sentence,
)
_OF_POWER = Causes(
    heading="Where the energy goes",
    quantity="mean power",
    titles=POWER_TITLES,
    shades=("#c8372d", "#e8b04a", "#22303f", "#8fa6bf", "#d9d9d9"),
    hatches=("////", "", "", "", ""),
    parts_of=lambda result: result.power_causes_mw,
    unit_for=lambda power_mw: ("mW", 1.0) if power_mw >= 1 else ("µW", 0.001),
    sentence=power_sentence,
)


def known_causes(results: Sequence[SchemeResult]) -> list[Causes]:
    return [causes for causes in (_OF_AGE, _OF_POWER) if causes.explained(results)]


def cause_chapters(choice: SchemeResult, results: Sequence[SchemeResult]) -> list[Chapter]:
    return [
        Chapter(causes.heading, [causes.sentence(choice)], figure=causes.figure(results))
        for causes in known_causes([choice])
    ]
