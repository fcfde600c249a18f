"""How fast logs are measured, against pandas merely reading the same file."""

import json
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.baseline import show
from freshlink import FreshlinkWarning, measure

ROWS = 1_000_000


def make_log(rows, sources):
    """Return a log with 16-bit counters in which a tenth is lost and the rest is reordered."""
    random = np.random.default_rng(1)
    index = np.arange(rows)
    generated = index + random.random(rows)
    received = generated + random.exponential(3 * sources, rows)
    received[random.random(rows) < 0.1] = np.nan
    frame = pd.DataFrame({"source": index % sources, "sequence": index // sources % 65536})
    for name, seconds in (("generated", generated), ("received", received)):
        frame[name] = pd.to_datetime(seconds, unit="s", origin="2026-01-01").round("ms")
    return frame


def make_export(rows, sources):
    """Return a gateway's export, whose device and counter only the contents can tell."""
    random = np.random.default_rng(1)
    sent = make_log(rows * 10 // 9, sources).dropna()
    unit, count = "unit-" + sent.source.astype(str), len(sent)
    frame = pd.DataFrame({"received": sent.generated, "buoy": unit, "n": sent.sequence})
    radio = {"sf": random.integers(7, 13, count), "rssi": random.integers(-130, -90, count)}
    return frame.assign(**radio, snr=random.normal(0, 5, count).round(1))


def cpu_seconds(*jobs, rounds=5):
    """Run jobs in turn, and return the round in which the first takes its median share."""

    def seconds(job):
        start = time.process_time()  # of all threads, and not of other programs
        job()
        return time.process_time() - start

    timings = [list(map(seconds, jobs)) for _ in range(rounds + 1)][1:]
    return sorted(timings, key=lambda each: each[0] / sum(each))[rounds // 2]


def show_ratio(name, first, second, at_most):
    ours, theirs = cpu_seconds(first, second)
    show(name, ours / theirs, at_most=at_most, detail=f"{ours:.2f} s against {theirs:.3f} s of CPU")


def write_wide(path, columns):
    """Write 100 rows of JSON with that many other fields."""
    others = {f"field{column}": column for column in range(columns)}
    rows = [{"seq": row, "received_s": 60 * row, **others} for row in range(100)]
    path.write_text("\n".join(map(json.dumps, rows)))


def main():
    warnings.simplefilter("ignore", FreshlinkWarning)
    with tempfile.TemporaryDirectory() as folder:
        path, small = Path(folder) / "log.csv", Path(folder) / "small.csv"
        for name, make in {
            "10,000 sources": lambda: make_log(ROWS, 10_000),
            "rows shuffled": lambda: make_log(ROWS, 10).sample(frac=1, random_state=1),
            "columns unnamed": lambda: make_export(ROWS, 10),
            "10 sources": lambda: make_log(ROWS, 10),
        }.items():
            (frame := make()).to_csv(path, index=False)
            read = partial(pd.read_csv, path, parse_dates=list(frame.select_dtypes("datetime")))
            show_ratio(f"million-row log / read_csv, {name}", partial(measure, path), read, 2.5)
        jobs = partial(measure, path), partial(measure, small)
        make_log(ROWS // 10, 10).to_csv(small, index=False)
        show_ratio("million-row log / a tenth of it", *jobs, 12)
        write_wide(path, 1900), write_wide(small, 190)
        show_ratio("1,900 columns / a tenth of them", *jobs, 12)


if __name__ == "__main__":
    main()
