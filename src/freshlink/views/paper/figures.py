"""The paper's figures that are not sweeps: maps of its gains, the regimes and the sawtooth."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from freshlink.results.comparison import AgeHistory
from freshlink.views.common.figures import Canvas, draw_history
from freshlink.views.common.view import Chapter

Rows = Sequence[Mapping[str, Any]]
_LINK_AXES = {"snr_db": "Es/N0 (dB)", "load": "load (updates per slot)"}
_MODEL_AXES = {"received": "S (packets received)", "index": "i (place in the backlog)"}
_DEFAULT_SETTINGS = {"send_threshold": 0.25, "beta": 1}
_DEEPEST_PERCENT, _DEEPEST_SLOPE = 60, 1.0  # the values that get the darkest colour


def tuned_chapter(rows: Rows, lean_percent: float, fresh_percent: float, code: str) -> Chapter:
    canvas = Canvas(None, 1, 3, panel_inches=(3.9, 3.4))
    cases = (
        ("updates_per_block", "updates per block sent above HARQ's (%)", lean_percent),
        ("bits_per_block", "bits per block sent above HARQ's (%)", lean_percent),
        ("c_aoei", "C-AoEI (no transit) below HARQ's (%)", fresh_percent),
    )
    for panel, (metric, title, least) in zip(canvas.panels, cases, strict=True):
        _draw_gains(panel, _where(rows, metric=metric), "gain_percent", title, least)
    text = (
        "On each link and for each metric, each side takes its best settings. Both choose K, HARQ "
        "its way of combining, and the proposal its send threshold and ρ. Its β is adaptive, but "
        "for C-AoEI it may also be fixed. The first map counts an update that shrank as whole, and "
        "the second counts its bits. A star marks a winner on the edge of its grid, which "
        "headline_tuned.csv names. Boxes "
        f"mark intervals above {lean_percent:.1f}% and {fresh_percent:.1f}%."
    )
    return Chapter("The gains over conventional HARQ", [text], figure=canvas.figure, code=code)


def beta_chapter(rows: Rows, least_percent: float, code: str) -> Chapter:
    thresholds = _values(rows, "send_threshold")
    canvas = Canvas(None, 1, len(thresholds), panel_inches=(3.8, 3.3))
    for panel, threshold in zip(canvas.panels, thresholds, strict=True):
        own = _where(rows, send_threshold=threshold)
        _draw_gains(panel, own, "gain_percent", f"send threshold {threshold:g}", least_percent)
    canvas.title("C-AoEI (no transit) at β = 100 below that at β = 0 (%)")
    text = f"Boxes mark intervals above {least_percent:.1f}%."
    return Chapter("The gain from raising β", [text], figure=canvas.figure, code=code)


def untuned_chapter(rows: Rows, code: str) -> Chapter:
    baselines = list(dict.fromkeys(row["baseline"] for row in rows))
    canvas = Canvas(None, len(baselines), 2, panel_inches=(5.0, 2.9))
    cases = [
        (_where(rows, baseline=baseline, **_DEFAULT_SETTINGS), key, f"{words} {baseline} (%)")
        for baseline in baselines
        for key, words in (
            ("per_block_gain_percent", "updates per block sent above"),
            ("age_gain_percent", "C-AoEI (no transit) below"),
        )
    ]
    for panel, case in zip(canvas.panels, cases, strict=True):
        _draw_gains(panel, *case)
    text = (
        "Every scheme has its default settings, and no verdict depends on this figure. Without a "
        "copy limit, repeat is a proven bound on the age of schemes that do not combine."
    )
    return Chapter("The gains without tuning", [text], figure=canvas.figure, code=code)


def sign_chapter(rows: Rows) -> Chapter:
    weights, betas = _values(rows, "weight"), _values(rows, "beta")
    canvas = Canvas(None, len(betas), len(weights), panel_inches=(3.9, 3.0))
    cases = [(beta, weight) for beta in betas for weight in weights]
    for panel, (beta, weight) in zip(canvas.panels, cases, strict=True):
        own = _where(rows, weight=weight, beta=beta)
        slopes = _cells(panel, own, "slope_slots", _MODEL_AXES)
        _colour(panel, -np.sign(slopes), _DEEPEST_SLOPE, f"ω = {weight:g}, β = {beta:g}")
        for y, x in np.argwhere(np.isfinite(slopes)):
            slope = slopes[y, x]
            _write(panel, x, y, f"{slope:+.1g}" if abs(slope) < 1 else f"{slope:+.1f}")
    canvas.title("∂Δ/∂β in the paper's own model (slots per unit of β)")
    text = (
        "Blue has the paper's sign, and red the other. In blank cells the model's error rate, N/S "
        "with N = i − ln(ω)/β, would exceed 1."
    )
    return Chapter("The sign of ∂Δ/∂β", [text], figure=canvas.figure)


def _where(rows: Rows, **wanted: Any) -> Rows:
    return [row for row in rows if wanted.items() <= row.items()]


def _values(rows: Rows, key: str) -> list[Any]:
    return sorted({row[key] for row in rows})


def _draw_gains(panel: Axes, rows: Rows, key: str, title: str, least: float = np.inf) -> None:
    gains, half_widths = (_cells(panel, rows, name) for name in (key, f"{key}_ci95"))
    _colour(panel, gains, _DEEPEST_PERCENT, title)
    on_edge = _cells(panel, [{**row, key: bool(row.get("grid_edges"))} for row in rows], key)
    for y, x in np.argwhere(np.isfinite(gains)):
        _write(panel, x, y, f"{round(gains[y, x])}{'*' * int(on_edge[y, x])}")
        if gains[y, x] - half_widths[y, x] >= least:
            panel.add_patch(Rectangle((x - 0.45, y - 0.43), 0.9, 0.86, fill=False, linewidth=1))


def _cells(panel: Axes, rows: Rows, key: str, axes: Mapping[str, str] = _LINK_AXES) -> Any:
    """Label the axes, and return the values by row and column; NaN where there is none."""
    (across, x_title), (up, y_title) = axes.items()
    xs, ys = _values(rows, across), _values(rows, up)
    panel.set_xticks(range(len(xs)), [f"{each:g}" for each in xs])
    panel.set_yticks(range(len(ys)), [f"{each:g}" for each in ys])
    panel.set(xlabel=x_title, ylabel=y_title)
    cells = np.full((len(ys), len(xs)), np.nan)
    for row in rows:
        cells[ys.index(row[up]), xs.index(row[across])] = row[key]
    return cells


def _colour(panel: Axes, cells: Any, deepest: float, title: str) -> None:
    limit = 2 * deepest  # the scale's dark ends would hide the numbers
    shown = np.clip(cells, -deepest, deepest)
    panel.imshow(shown, cmap="RdBu", vmin=-limit, vmax=limit, origin="lower", aspect="auto")
    panel.grid(visible=False)
    panel.set_title(title, fontsize=10)


def _write(panel: Axes, x: float, y: float, text: str) -> None:
    panel.text(x, y, text, ha="center", va="center", fontsize=7.5)


def regime_figure(rows: Rows, marked: Mapping[str, Any], title: str) -> Figure:
    canvas = Canvas()
    (panel,) = canvas.panels
    for weight in dict.fromkeys(row["weight"] for row in rows):
        own = [row for row in rows if row["weight"] == weight]
        name = f"ω = {weight:g}" + ", which no β ≥ 0 can give" * (weight > 1)
        x, y = ([row[key] for row in own] for key in ("beta", "depth_slots"))
        panel.semilogx(x, y, "--" if weight > 1 else "-", label=name)
    panel.plot(marked["beta"], marked["depth_slots"], "ko", label=marked["name"])
    panel.set(xlabel="β", ylabel="backtracking term of Δ (slots)", title=title)
    panel.legend(frameon=False)
    return canvas.figure


def sawtooth_figure(history: AgeHistory, title: str) -> Figure:
    canvas = Canvas(panel_inches=(8.0, 3.6))
    (panel,) = canvas.panels
    draw_history(panel, history)
    panel.set(xlabel="time (slots)", ylabel="age (slots, no transit)", title=title)
    handles, names = panel.get_legend_handles_labels()
    canvas.legend(handles[:3], names[:3])
    return canvas.figure
