"""The explorer: from a change of one setting to its answer, through a real server."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from benchmarks.baseline import best_seconds, show
from benchmarks.simulator import command
from tests.explorer.client import draft, exploring, until

_LINK = {
    "link.snr_db": ("2", "5"),
    "protocol.max_rounds": ("3", "6"),
    "traffic.arrival_probability": ("20", "50"),
}
_DEVICE = {"traffic.period_s": ("10 min", "3 h"), "budget.tx_power_dbm": ("17", "20")}
_SKY = {"orbit.latitude_deg": ("12", "-51")}  # these need new passes
CHANGES = {
    "leo600": _LINK,
    "leo1200": _LINK,
    "geo": _LINK,
    "paper": _LINK,
    "nbiot-geo": _DEVICE | {"radio.repetitions": ("4", "16")},
    "nbiot-leo": _DEVICE | _SKY | {"radio.repetitions": ("4", "16")},
    "lora-leo": _DEVICE | _SKY | {"radio.spreading_factor": ("10", "11")},
    "lr-fhss-leo": _DEVICE | _SKY | {"radio.data_rate": ("DR9",)},
}


def timed(explorer, changed):
    """Return the seconds to the first figures, their chart and the refined ones; and those."""
    start = time.perf_counter()
    with explorer.events("answer", draft=changed) as events:
        arrivals = [(time.perf_counter() - start, event) for event in events]
    answers = [pair for pair in arrivals if pair[1]["event"] == "answer"]
    plots = [pair for pair in arrivals if "figure" in pair[1].get("views", ())]
    return (answers[0][0], plots[0][0], answers[-1][0]), answers[-1][1]


def interrupting_seconds(explorer, earlier, later):
    """Change again the moment that the first figures show, as a hand on a slider does."""
    with explorer.events("answer", draft=earlier) as events:
        until(events, "answer")
        start = time.perf_counter()
        with explorer.events("answer", draft=later) as newer:
            until(newer, "answer")
            seconds = time.perf_counter() - start
            until(newer, "done")
    return seconds


def check_against_run(answer, folder):
    path = Path(folder) / "downloaded.toml"
    path.write_text(answer["files"]["scenario"]["text"], encoding="utf-8")
    printed = subprocess.check_output([sys.executable, "-m", "freshlink", "run", path, "--json"])
    shown = json.loads(answer["files"]["json"]["text"])
    assert json.loads(printed)["results"] == shown["results"]


def main():
    run_s = best_seconds(command("run"), 3)
    print(f"A warm `freshlink run` takes {run_s:.2f} s. Times are medians over the changes.")
    with tempfile.TemporaryDirectory() as folder, exploring(folder) as explorer:
        for preset, changes in CHANGES.items():
            explorer.run("answer", draft=draft(preset))
            drafts = [draft(preset, {key: text}) for key in changes for text in changes[key]]
            times_s, answers = zip(*(timed(explorer, each) for each in drafts), strict=True)
            check_against_run(answers[-1], folder)
            first_s, plot_s, refined_s = map(statistics.median, zip(*times_s, strict=True))
            again_s = statistics.median(
                interrupting_seconds(explorer, earlier, later)
                for later, earlier in pairwise(drafts[:4])
            )
            show(
                f"{preset}: the slowest first answer (s)",
                max(each[0] for each in times_s),
                at_most=0.5,
                detail=f"first {first_s:.2f} s = {first_s / run_s:.3f} runs, plot {plot_s:.2f} s, "
                f"in mid-run {again_s:.2f} s, refined {refined_s:.2f} s and equal to `run`",
            )


if __name__ == "__main__":
    main()
