"""What all figures share. They are made without pyplot, so they need no display."""

import io
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.files import check_destination, write_atomically
from freshlink.protocol.schemes import SCHEMES
from freshlink.results.comparison import AgeHistory
from freshlink.views.common.export import FIGURE_SUFFIXES
from freshlink.views.common.text import printable

# Okabe and Ito's palette, which survives colour blindness; markers tell series apart in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_SCHEME_COLOURS = (*COLOURS[:7], "#882255", "#7A7A1F", "#332288", "#117733")
_SCHEME_MARKERS = (*MARKERS, "p", "<", ">", "*")
_OWN_COLOURS = ("#AA4499", "#8C510A", "#01665E", "#B2182B", "#5E5E5E")
_OWN_MARKERS = ("h", "d", "H", "x", "+", "1", "2")
_NARROW_INCHES = 3.9


def scheme_style(scheme: str, **more: Any) -> dict[str, Any]:
    """Return a scheme's `color` and `marker`, with `more`. A user's own go by its name."""
    colours: Sequence[str] = _OWN_COLOURS
    markers: Sequence[str] = _OWN_MARKERS
    index = zlib.crc32(scheme.encode(errors="replace"))
    if scheme in SCHEMES:
        index, colours, markers = list(SCHEMES).index(scheme), _SCHEME_COLOURS, _SCHEME_MARKERS
    return {"color": colours[index % len(colours)], "marker": markers[index % len(markers)]} | more


class _Figure(Figure):
    """A figure that notebooks show even though pyplot has set up no backend."""

    entries: tuple[Sequence[Artist], Sequence[str]] = ((), ())

    def place_legend(self) -> None:
        """Put the legend below the panels, in as many columns as the width allows."""
        handles, names = self.entries
        self.legends.clear()
        if names:
            per_row = max(1, int(self.get_figwidth() * 14 / (max(map(len, names)) + 7)))
            place: Final = "outside lower center"
            self.legend(handles, names, loc=place, ncols=per_row, frameon=False, fontsize=9)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


class Canvas:
    """A new figure and its panels, row by row; or the user's axes as the first panel alone."""

    def __init__(
        self,
        ax: Axes | None = None,
        rows: int = 1,
        columns: int = 1,
        *,
        panel_inches: tuple[float, float] = (7.0, 4.0),
        height_ratios: Sequence[float] | None = None,
    ) -> None:
        if ax is not None and not isinstance(ax, Axes):
            raise InputError(f"ax: must be one matplotlib Axes, not {type(ax).__name__}")
        height = panel_inches[1] * (sum(height_ratios) if height_ratios else rows)
        self._own = _Figure((panel_inches[0] * columns, height), layout="constrained")
        self.figure: Figure = self._own
        grid = self.figure.subplots(rows, columns, squeeze=False, height_ratios=height_ratios)
        self.panels: list[Axes] = list(grid.flat)
        for panel in self.panels:
            panel.spines[["top", "right"]].set_visible(False)
            panel.grid(color="0.9", linewidth=0.6)
            panel.set_axisbelow(True)
            panel.set_prop_cycle(color=COLOURS)
        self._ax = ax
        if ax is not None:  # the other panels are drawn on a figure that nobody sees
            self.figure, self.panels[0] = ax.figure.figure, ax

    def legend(self, handles: Sequence[Artist], names: Sequence[str]) -> None:
        if self._ax is not None:
            self._ax.legend(handles, names, frameon=False, fontsize=9)
        else:
            self._own.entries = (handles, names)
            self._own.place_legend()

    def describe(self, text: str) -> None:
        """Give the figure its text alternative."""
        self.figure.set_label(text)

    def title(self, text: str) -> None:
        if text and self._ax is not None:
            self._ax.set_title(label(text), fontsize="medium", wrap=True)
        elif text:
            self.figure.suptitle(label(text), fontsize="medium", wrap=True)


def label(text: str) -> str:
    """Keep users' text from being read as mathematics or, after an underscore, hidden."""
    escaped = printable(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def say_empty(panel: Axes, reason: str) -> str:
    """Say on a panel why it is empty, and return that."""
    panel.text(0.5, 0.5, reason, ha="center", transform=panel.transAxes)
    panel.set(xticks=[], yticks=[])
    return f"An empty figure: {reason}."


def render(figure: Figure, file_format: str) -> bytes:
    """Return the figure as a PNG, SVG or PDF file."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        warnings.filterwarnings("ignore", message="constrained_layout not applied")  # long names
        engine = figure.get_layout_engine() if isinstance(figure, _Figure) else None
        if engine:  # left to it, savefig would draw everything twice
            engine.execute(figure)
            figure.set_layout_engine(None)
        try:
            figure.savefig(buffer, format=file_format, dpi=150)
        finally:
            if engine:
                figure.set_layout_engine(engine)
    return buffer.getvalue()


def render_narrow(figure: Figure) -> bytes | None:
    """Return SVG whose text can be read on a phone, or None if panels stand side by side."""
    grids = (panel.get_gridspec() for panel in figure.axes)
    if not isinstance(figure, _Figure) or any(not grid or grid.ncols > 1 for grid in grids):
        return None
    width, height = figure.get_size_inches()
    legend_inches = 0.17 * len(figure.entries[1])
    try:
        figure.set_size_inches(_NARROW_INCHES, max(0.8 * height, min(height, 3)) + legend_inches)
        figure.place_legend()
        return render(figure, "svg")
    finally:
        figure.set_size_inches(width, height)
        figure.place_legend()


def text_of(figure: Figure) -> str:
    """Return a figure's text alternative: its own, or else what its panels are labelled with."""
    labels = ((each.get_title(), each.get_ylabel(), each.get_xlabel()) for each in figure.axes)
    panels = (f"{title} {' against '.join(filter(None, axes))}".strip() for title, *axes in labels)
    return str(figure.get_label()) or f"A figure: {'; '.join(filter(None, dict.fromkeys(panels)))}."


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the file's name asks for."""
    check_destination(path, FIGURE_SUFFIXES)
    write_atomically(path, render(figure, path.suffix.lower()[1:]))


def draw_sawtooth(
    panel: Axes, received: Floats, generated: Floats, end_time: float | None = None
) -> None:
    """Draw AoI and C-AoEI from the first reception on. `received` must not decrease."""
    if len(received) == 0:
        panel.text(0.5, 0.5, "nothing was delivered", ha="center", transform=panel.transAxes)
        return
    event_times, starts = np.unique(received, return_index=True)
    last_time = event_times[-1] if end_time is None else max(end_time, event_times[-1])
    times = np.repeat(np.append(event_times, last_time), 2)[1:-1]
    for name, pick, colour, width, dashes in (
        ("C-AoEI", np.minimum, COLOURS[1], 1.0, "--"),
        ("AoI", np.maximum, COLOURS[0], 1.3, "-"),
    ):
        references = np.maximum.accumulate(pick.reduceat(generated, starts))
        panel.plot(
            times, times - np.repeat(references, 2), color=colour, lw=width, ls=dashes, label=name
        )
    panel.set_ylim(bottom=0)


def draw_history(panel: Axes, history: AgeHistory, per_slot: float = 1.0) -> None:
    """Draw the ages, and mark each update that came indirectly at its own age on arrival."""
    received, generated = history.received * per_slot, history.generated * per_slot
    draw_sawtooth(panel, received, generated, history.end_slot * per_slot)
    for chosen, text, marker, colour in (
        (history.is_backtracked, "recovered by backtracking", "v", COLOURS[3]),
        (history.is_from_packets, "recovered from coded packets", "D", COLOURS[2]),
    ):
        latencies = (received - generated)[chosen]
        panel.plot(received[chosen], latencies, marker, color=colour, markersize=4.5, label=text)
    panel.autoscale(axis="y")  # a late update lies far above the sawtooth
    panel.set_ylim(bottom=0)
