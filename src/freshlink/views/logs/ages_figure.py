"""The figure of a measured log."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.results.log_ages import LogAges
from freshlink.views.common.figures import Canvas, draw_sawtooth, label
from freshlink.views.common.text import time_unit

_UPDATES_DRAWN = 1_000  # more teeth would merge into a block


def draw_log(log: LogAges, shown: Sequence[int], ax: Axes | None) -> Figure:
    """Draw the sawtooth of the sources `shown`, below the spread over all if there are more."""
    ages_s = [each.aoi_s for each in log.results if each.aoi_s is not None]
    has_spread = len(log.results) > len(shown) and bool(ages_s)
    count = len(shown) + has_spread
    canvas = Canvas(ax, count, panel_inches=(8.0, 3.6 if count == 1 else 2.1))
    panels = canvas.panels
    if has_spread:
        name, unit_s = time_unit(max(ages_s))
        panels[0].ecdf(np.array(ages_s) / unit_s)
        panels[0].set(xlabel=f"mean AoI ({name})", ylabel="share of sources")
        title = f"All {len(log.results):,} sources; the {len(shown)} with the highest age follow"
        panels[0].set_title(title, loc="left", fontsize="medium")
    for panel, index in zip(panels[has_spread:], shown, strict=True):
        _draw_source(panel, log, index)
    if drawn := [panel for panel in panels[has_spread:] if panel.lines]:
        lines = drawn[0].lines[::-1]
        canvas.legend(lines, [str(line.get_label()) for line in lines])
    spread = "The spread of the mean AoI over all sources, then the " if has_spread else "The "
    canvas.describe(f"{spread}AoI and C-AoEI over time. The table has each source's means.")
    return canvas.figure


def _draw_source(panel: Axes, log: LogAges, index: int) -> None:
    updates = log.updates
    first, end = updates.bounds[index : index + 2]
    part = slice(first, min(end, first + _UPDATES_DRAWN))
    received_s, generated_s = updates.times[:2, part]
    title = f"Source {label(log.results[index].source[:50])}"
    if "source" not in log.column_names:
        title = "Age over time"
    if end > part.stop:
        title += f" (the first {_UPDATES_DRAWN:,} of {end - first:,} deliveries)"
    panel.set_title(title, loc="left", fontsize="medium")
    if not len(received_s) or received_s[-1] == received_s[0]:
        message = "only one reception" if len(received_s) else "nothing was delivered"
        panel.text(0.5, 0.5, message, ha="center", transform=panel.transAxes)
        panel.set(xticks=[], yticks=[])
        return
    origin_s = received_s[0]
    draw_sawtooth(panel, received_s - origin_s, generated_s - origin_s)
    time_name, time_s = time_unit(received_s[-1] - origin_s)
    age_name, age_s = time_unit(panel.get_ylim()[1])
    for line in panel.lines:
        line.set_data(np.divide(line.get_xdata(), time_s), np.divide(line.get_ydata(), age_s))
    panel.set(
        xlim=(0, (received_s[-1] - origin_s) / time_s),
        ylim=(0, panel.get_ylim()[1] / age_s),
        xlabel=f"time since the first reception ({time_name})",
        ylabel=f"age ({age_name})",
    )
