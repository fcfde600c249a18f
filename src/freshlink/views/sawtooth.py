"""The age sawtooth."""

import numpy as np
from matplotlib.axes import Axes

from freshlink.arrays import Floats
from freshlink.results.comparison import AgeHistory
from freshlink.views.styles import COLOURS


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
