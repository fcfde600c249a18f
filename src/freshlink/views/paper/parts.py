"""What each part of the paper's system contributes, as a table and a figure."""

from collections.abc import Sequence
from typing import Any

from freshlink.results.claims import Contribution
from freshlink.views.common.figures import COLOURS, Canvas
from freshlink.views.common.text import TextTable, interval
from freshlink.views.common.view import Chapter, Figure

PART_METRICS = {
    "c_aoei": ("C-AoEI", "slots, no transit"),
    "latency": ("latency", "slots, with transit"),
    "updates_per_block": ("updates per block", "of all blocks sent"),
    "delivery_ratio": ("delivery", "share of updates"),
    "goodput": ("goodput", "bits per channel use and station"),
}
_METHOD = (
    "The preset paper-network runs coded-lharq with everything on, and then with one part off. "
    "Bars are 95% intervals, and grey marks a change within the noise. The model counts what a "
    "relay costs, but not the coverage that it adds. Without beams, the stations' loads together "
    "exceed what one channel carries."
)


def part_rows(parts: Sequence[Contribution]) -> list[dict[str, Any]]:
    rows = []
    for each in parts:
        row: dict[str, Any] = {"without": each.part, "instead": each.instead}
        for name, estimate in each.metrics.items():
            change = each.changes_percent.get(name, (0.0, 0.0))
            row[name], row[f"{name}_ci95"] = estimate
            row[f"{name}_change_percent"], row[f"{name}_change_percent_ci95"] = change
        rows.append(row | {"command": each.command})
    return rows


def parts_chapter(parts: Sequence[Contribution]) -> Chapter:
    table = TextTable(
        ["part off", "instead", *(f"{name} ({unit})" for name, unit in PART_METRICS.values())],
        [
            [each.part, each.instead, *(interval(*each.metrics[name]) for name in PART_METRICS)]
            for each in parts
        ],
        label_columns=2,
    )
    figure = _figure([each for each in parts if each.changes_percent])
    commands = "\n".join(each.command for each in parts)
    return Chapter("What each part contributes", [_METHOD], table, figure, commands)


def _figure(parts: Sequence[Contribution]) -> Figure:
    canvas = Canvas(None, 1, len(PART_METRICS), panel_inches=(2.2, 3.6))
    for panel, (name, (title, _)) in zip(canvas.panels, PART_METRICS.items(), strict=True):
        for row, each in enumerate(parts):
            mean, half_width = (value or 0.0 for value in each.changes_percent[name])
            colour = COLOURS[0] if abs(mean) > half_width else COLOURS[-1]
            panel.errorbar(mean, row, xerr=half_width, fmt="o", ms=4, capsize=3, color=colour)
        panel.axvline(0, color="0.3", linewidth=0.8)
        panel.set_yticks(range(len(parts)), [f"without {each.part}" for each in parts])
        panel.tick_params(labelleft=panel is canvas.panels[0])
        panel.invert_yaxis()
        panel.set(title=title, xlabel="change (%)")
    return canvas.figure
