"""The view of a fitted fading law."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from freshlink.arrays import Floats
from freshlink.readers.tables.cells import quoted
from freshlink.results.fading_fit import FadingFit
from freshlink.units import NEPERS_PER_DB
from freshlink.views.common.text import TextTable, number
from freshlink.views.common.view import Axes, Chapter, Figure, Page, View

_ADVICE = "The gain is scaled to 2b + omega = 1, so snr_db is the mean SNR. For a scenario:"


@dataclass(frozen=True)
class FitView(View):
    fit: FadingFit
    title = "Fitted fading"

    def summary(self) -> str:
        fit = self.fit
        depth_db = fit.snr_db - float(np.quantile(fit.samples_db, 0.01))
        return (
            f"The mean SNR is {fit.snr_db:.1f} dB, and 1% of samples fade more than {depth_db:.1f} "
            f"dB below it. The shadowed-Rician fit has a "
            f"KS distance of {number(fit.ks_distance, 2)}."
        )

    def page(self) -> Page:
        chapters = [
            Chapter("Measured and fitted", figure=self.figure()),
            Chapter("The fit", self._notes(), self.table()),
            Chapter("To use it", [_ADVICE], code="\n".join(self._scenario_lines())),
        ]
        return Page(self.title, self.summary(), chapters)

    def above(self) -> list[str]:
        return [self.summary()]

    def below(self) -> list[str]:
        return [*self._notes(), _ADVICE, "", *self._scenario_lines()]

    def document(self) -> dict[str, Any]:
        if self.fit.trace is None:
            return self._values()
        return {**self._values(), "format": self.fit.trace.format, "column": self.fit.trace.column}

    def _values(self) -> dict[str, Any]:
        return {
            "samples": len(self.fit.samples_db),
            "snr_db": self.fit.snr_db,
            "b": self.fit.fading.b,
            "m": self.fit.fading.m,
            "omega": self.fit.fading.omega,
            "ks_distance": self.fit.ks_distance,
        }

    def rows(self) -> list[dict[str, Any]]:
        return [self._values()]

    def table(self) -> TextTable:
        samples, *values = self._values().values()
        header = ("samples", "SNR (dB)", "b", "m", "omega", "KS distance")
        return TextTable(header, [[f"{samples:,}", *map(number, values)]], label_columns=0)

    def _notes(self) -> list[str]:
        """Say what was recognised and which column was read."""
        if self.fit.trace is None:
            return []
        recognised = [f"Recognised: {self.fit.trace.format}."] if self.fit.trace.format else []
        unit = "a ratio of powers, converted to dB" if self.fit.trace.was_linear else "dB"
        column = f"Column: {quoted(self.fit.trace.column)}, read as {unit}."
        return [*recognised, column, *self.fit.trace.remarks]

    def _scenario_lines(self) -> list[str]:
        """Return TOML that gives a scenario this channel."""
        return [
            "[link]",
            f"snr_db = {self.fit.snr_db:.2f}",
            "",
            "[fading]",
            *(f"{key} = {getattr(self.fit.fading, key):.4g}" for key in ("b", "m", "omega")),
        ]

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.common.figures import COLOURS, Canvas

        canvas = Canvas(ax, 2, panel_inches=(7.0, 2.8))
        shape, tail = canvas.panels
        levels_db, counts = np.unique(self.fit.samples_db.round(2), return_counts=True)
        axis_db = np.linspace(levels_db[0] - 1, levels_db[-1] + 1, 400)
        gains = np.exp((axis_db - self.fit.snr_db) * NEPERS_PER_DB)
        bins = _bin_edges(levels_db, len(self.fit.samples_db))
        shape.hist(levels_db, bins, weights=counts, density=True, alpha=0.45, label="measured")
        density = self.fit.fading.density(gains) * gains * NEPERS_PER_DB
        shape.plot(axis_db, density, "--", color=COLOURS[1], label="shadowed-Rician fit")
        shape.set(xlabel="SNR (dB)", ylabel="density (per dB)")
        tail.step(levels_db, counts.cumsum() / counts.sum(), where="post", label="measured")
        tail.plot(axis_db, self.fit.fading.distribution(gains), "--", label="shadowed-Rician fit")
        tail.set(xlabel="SNR (dB)", ylabel="share of samples below", yscale="log")
        tail.set_ylim(0.5 / counts.sum(), 1.3)
        shape.legend(frameon=False, loc="upper left")
        values = list(self._values().items())[2:5]
        canvas.title(", ".join(f"{key} = {number(value, 3)}" for key, value in values))
        canvas.describe("The measured SNR beside the fit: its density, then its lower tail.")
        return canvas.figure


def _bin_edges(levels_db: Floats, samples: int) -> list[float]:
    """Give each bin the same number of the receiver's steps, or the histogram would be a comb."""
    step_db = max(float(np.median(np.diff(levels_db))), 0.01)
    wanted_db = float(np.ptp(levels_db)) / min(60, math.sqrt(samples))
    width_db = step_db * max(round(wanted_db / step_db), 1)
    return list(np.arange(levels_db[0] - step_db / 2, levels_db[-1] + width_db, width_db).tolist())
