"""Measured block error curves, as a table, a figure and a file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from freshlink.results.error_curves import BlerPoint, ErrorCurves
from freshlink.views.common.text import TextTable, number
from freshlink.views.common.view import Axes, Figure, View

FORMAT_VERSION = 1
_TARGETS = (0.01, 0.1)


@dataclass(frozen=True)
class ErrorCurvesView(View):
    curves: ErrorCurves
    title = "Block error of a 5G NR LDPC code"
    figure_heading = "Block error against Es/N0"

    def above(self) -> list[str]:
        return [self._code_text()]

    def document(self) -> dict[str, Any]:
        return self._document(self.curves.results)

    def rows(self) -> list[dict[str, Any]]:
        """Return the table that `code.model = "table"` loads."""
        return [self._row(point) for point in self.curves.points]

    def saved_document(self) -> dict[str, Any]:
        """A saved table always holds the curve without known bits too."""
        return self._document(self.curves.points)

    def summary(self) -> str:
        """Say what Es/N0 the code needs, for the lowest usual target that it is shown to meet."""
        known_bits = min(point.known_bits for point in self.curves.results)
        curve = [point for point in self.curves.results if point.known_bits == known_bits]
        code = f"The code has {self._code_text()}."
        for target in _TARGETS:
            if met := [point.snr_db for point in curve if point.interval[1] <= target]:
                return (
                    f"The lowest Es/N0 tried that keeps the block error under {target:.0%} is "
                    f"{min(met):g} dB{f', with {known_bits} known bits' * bool(known_bits)}. {code}"
                )
        return (
            f"No point shows a block error under {_TARGETS[-1]:.0%}: try a higher Es/N0, or more "
            f"frames. {code}"
        )

    def _code_text(self) -> str:
        code = self.curves.code
        crc = f"a {code.crc_bits}-bit CRC" if code.crc_bits else "no CRC"
        return (
            f"{code.payload_bits} bits and {crc} in {code.coded_bits} coded bits, "
            f"{code.modulation.upper()}; base graph {code.graph.number}, "
            f"lifting size {code.lifting_size}"
        )

    def table(self) -> TextTable:
        header = ["Es/N0 (dB)", "known bits", "frames", "errors", "BLER", "95% interval"]
        header += ["undetected"] if self.curves.code.crc_bits else []
        rows = [
            [
                f"{point.snr_db:g}",
                str(point.known_bits),
                str(point.frames),
                str(point.block_errors),
                number(point.bler),
                " to ".join(number(end, 3) for end in point.interval),
                str(point.undetected_errors),
            ][: len(header)]
            for point in self.curves.results
        ]
        return TextTable(header, rows, label_columns=0)

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.common.figures import COLOURS, MARKERS, Canvas

        canvas = Canvas(ax)
        (panel,) = canvas.panels
        for index, known_bits in enumerate(self.curves.known_bits):
            curve = [point for point in self.curves.points if point.known_bits == known_bits]
            colour = COLOURS[index % len(COLOURS)]
            seen = sorted((point for point in curve if point.bler), key=lambda point: point.snr_db)
            snr_db = [point.snr_db for point in seen]
            panel.plot(
                snr_db,
                [point.bler for point in seen],
                color=colour,
                marker=MARKERS[index % len(MARKERS)],
                label=f"{known_bits} known bits",
            )
            for point in curve:
                # With no errors seen, the bar runs from the upper bound off the foot of the axes.
                panel.plot([point.snr_db] * 2, point.interval, color=colour, marker="_", lw=1)
        panel.set(xlabel="Es/N0 (dB)", ylabel="block error rate, with 95% interval")
        panel.set_ylim(0.1 / self.curves.points[0].frames, 1.5)
        panel.set_yscale("log")
        canvas.title(self._code_text())
        canvas.describe("Block error against Es/N0, on a log scale. The table has the values.")
        panel.legend(frameon=False)
        return canvas.figure

    def _row(self, point: BlerPoint) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "info_bits": self.curves.code.payload_bits,
            "coded_bits": self.curves.code.coded_bits,
            "modulation": self.curves.code.modulation,
            "crc_bits": self.curves.code.crc_bits,
            **asdict(point),
            "bler": point.bler,
        }

    def _document(self, points: Sequence[BlerPoint]) -> dict[str, Any]:
        return {
            "base_graph": self.curves.code.graph.number,
            "lifting_size": self.curves.code.lifting_size,
            "seed": self.curves.seed,
            "results": [
                self._row(point) | dict(zip(("bler_low", "bler_high"), point.interval, strict=True))
                for point in points
            ],
        }
