"""The causes of age, as stacked bars."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from freshlink.results.comparison import SchemeResult
from freshlink.views.causes import CAUSE_TITLES, causes_sentence
from freshlink.views.figures import Canvas, label, say_empty
from freshlink.views.text import time_unit

# Not the schemes' colours. The one part that a scheme decides is red; all differ in lightness.
_SHADES = ("#D9D9D9", "#8FA6BF", "#C8372D", "#22303F")
_HATCHES = ("", "", "////", "")


def causes_figure(results: Iterable[SchemeResult], ax: Axes | None = None) -> Figure:
    """Draw a bar for each result that has causes, as those on an orbit do."""
    explained = [each for each in results if each.age_causes_s]
    canvas = Canvas(ax, panel_inches=(7.5, 1.3 + 0.3 * max(len(explained), 1)))
    canvas.describe(draw_causes(canvas.panels[0], explained))
    canvas.legend(*causes_legend())
    return canvas.figure


def causes_legend() -> tuple[list[Patch], list[str]]:
    styles = zip(_SHADES, _HATCHES, strict=True)
    patches = [Patch(facecolor=shade, hatch=hatch, edgecolor="white") for shade, hatch in styles]
    return patches, list(CAUSE_TITLES.values())


def draw_causes(panel: Axes, results: Iterable[SchemeResult]) -> str:
    """Stack each scheme's causes, which add up to its mean AoI, and return them in words."""
    explained = [each for each in results if each.age_causes_s]
    causes = {each.scheme: each.age_causes_s or {} for each in explained}
    if not causes:
        return say_empty(panel, "the causes of age need an orbit")
    unit, unit_s = time_unit(min(sum(each.values()) for each in causes.values()))
    for row, parts_s in enumerate(causes.values()):
        widths = np.array([parts_s[cause] for cause in CAUSE_TITLES]) / unit_s
        style = {"color": _SHADES, "hatch": _HATCHES, "edgecolor": "white", "linewidth": 0.5}
        panel.barh(row, widths, 0.7, np.cumsum(widths) - widths, **style)  # type: ignore[arg-type]
    panel.set_yticks(range(len(causes)), list(map(label, causes)))
    panel.set_ylim(len(causes) - 0.4, -0.6)
    panel.grid(visible=False, axis="y")
    panel.set_xlabel(f"AoI by cause ({unit})")
    return "A bar of causes for each scheme. " + causes_sentence(explained[0])
