"""What all figures share. They are made without pyplot, so they need no display."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from freshlink.errors import InputError
from freshlink.files import check_destination, write_atomically
from freshlink.views.export import FIGURE_SUFFIXES
from freshlink.views.styles import COLOURS
from freshlink.views.text import printable

_NARROW_INCHES = 3.9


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
