"""One device's log, as calibration needs it: its span, its clock and the figures of any part."""

import math
import warnings
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from freshlink.analysis.log_ages import measure_log
from freshlink.arrays import Floats
from freshlink.errors import FreshlinkWarning, InputError, suggestion, warn
from freshlink.readers.logs.export import read_export
from freshlink.readers.logs.log import Log, read_log
from freshlink.readers.logs.reading import Flags
from freshlink.readers.logs.vocabulary import SOURCE
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.names import chosen_matches, plain
from freshlink.readers.tables.text import File

TIME_FIGURES = ("aoi_s", "latency_s", "latency_p50_s", "latency_p95_s")
FEWEST_DELIVERIES = 20
"""In each half of the log."""
_ATTEMPT_NAMES = ("attempts", "tries", "transmissions")
_ON_THE_CLOCK, _REGULAR_SHARE = 0.05, 0.8  # of a period, and of the intervals


@dataclass(frozen=True, eq=False)
class DeviceLog:
    origin: str
    start: datetime | None
    """When the first update was made; None if the log has no dates."""
    rows: pd.DataFrame
    """Seconds from the start in `generated_s` and `received_s`; perhaps `sequence`, `attempts`."""
    interval_s: float
    is_periodic: bool

    @property
    def span_s(self) -> float:
        return float(self.rows[["generated_s", "received_s"]].max().max())

    def latencies_s(self, first_s: float) -> Floats:
        updates = self.rows[self.rows.received_s >= first_s].groupby("generated_s").received_s.min()
        return np.asarray(updates - updates.index)

    def offset_s(self, first_s: float, end_s: float) -> float | None:
        """Return the time to the first update of a part, if its clock does not drift."""
        times_s = self.rows.generated_s[self.rows.generated_s.between(first_s, end_s)] - first_s
        phase = np.exp(2j * math.pi * times_s.to_numpy() / self.interval_s).mean()
        is_steady = self.is_periodic and abs(phase) > 0.95
        return float(np.angle(phase) / math.tau % 1 * self.interval_s) if is_steady else None

    def figures(self, first_s: float, end_s: float) -> dict[str, float]:
        """Measure the updates that arrived in this time, and those that were made and lost."""
        times_s = self.rows.received_s.fillna(self.rows.generated_s)
        part = self.rows[(times_s >= first_s) & (times_s <= end_s)]
        delivered = part.generated_s[part.received_s.notna()].nunique()
        if delivered < FEWEST_DELIVERIES or part.received_s.nunique() < 2:
            raise InputError(
                f"{self.origin}: is too short to calibrate on. Each half of its time needs "
                f"{FEWEST_DELIVERIES} delivered updates or more, and one has {delivered}"
            )
        with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):
            flags: Flags = {"generated": "generated_s", "received": "received_s", "source": "none"}
            (found,) = measure_log(part.drop(columns="attempts", errors="ignore"), flags)
        figures = {name: float(getattr(found, name)) for name in TIME_FIGURES}
        # A clock shows the losses that a log of receptions leaves out.
        made = math.floor((end_s - first_s) / self.interval_s) * self.is_periodic
        figures["delivery_ratio"] = found.delivered / max(found.generated, made)
        if "attempts" in part and part.attempts.notna().any():
            figures["attempts"] = float(part.groupby("generated_s").attempts.max().mean())
        return figures


def read_device_log(
    file: File | pd.DataFrame, flags: Flags, device: str | None, attempts: str | int | None
) -> DeviceLog:
    """The flag `source` may name a column, as for `measure`, or else a device."""
    source = flags.get("source")
    export = read_export(file, SOURCE if source is None else [str(source), *SOURCE])
    is_column = isinstance(source, int) or str(source).lower() == "none"
    if not (
        source is None or is_column or device or chosen_matches(export.table.names, str(source))
    ):
        device, flags = str(source), flags | {"source": None}
    log = read_log(export, flags)
    origin = log.reading.table.origin
    for warning in log.reading.warnings:
        warn(f"{origin}: {warning}")
    if log.generated_s is None:
        raise InputError(
            f"{origin}: has no generation times, so it shows neither the latency nor the true age. "
            "If a column holds them, name it with --generated"
        )
    columns = {"generated_s": log.generated_s, "received_s": log.received_s}
    columns |= {"attempts": _attempts(log, attempts), "sequence": log.sequence}  # type: ignore[dict-item]
    rows = pd.DataFrame({name: each for name, each in columns.items() if each is not None})
    rows = rows[(log.source == _chosen_source(log, device)) & ~log.is_skipped]
    rows = rows.dropna(subset="generated_s").sort_values("generated_s")
    first_s = float(rows.generated_s.min()) if len(rows) else 0.0
    rows[["generated_s", "received_s"]] -= first_s
    if log.clock == "local":
        warn(f"{origin}: the dates have no time zone, and are taken as UTC; see --time-zone")
    is_dated = log.clock != "elapsed"
    start = datetime.fromtimestamp(log.origin_s + first_s, UTC) if is_dated else None
    return DeviceLog(origin, start, rows, *_traffic(rows))


def _chosen_source(log: Log, device: str | None) -> int:
    names, origin = log.source_names, log.reading.table.origin
    if device in names or (device is None and len(names) == 1):
        return names.index(device or names[0])
    some = ", ".join(map(quoted, names[:8])) + " and more" * (len(names) > 8)
    if device is None:
        raise InputError(
            f"{origin}: has {counted(len(names), 'device')}; use --source to pick one of {some}"
        )
    hint = suggestion(device, names) or f"; its devices are {some}"
    raise InputError(f"{origin}: has no device or column {quoted(device)}{hint}")


def _attempts(log: Log, chosen: str | int | None) -> Floats | None:
    table = log.reading.table
    if chosen is None:
        named = (at for at, name in enumerate(table.names) if plain(name) in _ATTEMPT_NAMES)
        column = next(named, None)
    else:
        column = None if str(chosen).lower() == "none" else table.chosen(str(chosen), "--attempts")
    if column is None:
        return None
    counts = table.numbers(column, whole=True)
    is_wrong = (counts < 0) | ((counts == 0) & ~np.isnan(log.received_s))
    table.refuse(
        is_wrong, column, "is not a number of attempts, which must include the first attempt"
    )
    return counts


def _traffic(rows: pd.DataFrame) -> tuple[float, bool]:
    """Return the mean time between updates, and whether a clock makes them."""
    intervals_s = np.diff(rows.generated_s.unique())
    if not len(intervals_s):
        return 1.0, False
    # Where most updates are lost, the usual interval is a multiple of the period.
    for usual_s in np.quantile(intervals_s, [0.2, 0.5], method="nearest").tolist():
        periods = np.maximum(np.rint(intervals_s / usual_s), 1)
        is_regular = abs(intervals_s / usual_s - periods) <= _ON_THE_CLOCK
        if is_regular.mean() >= _REGULAR_SHARE:
            return float(f"{intervals_s[is_regular].sum() / periods[is_regular].sum():.5g}"), True
    return float(f"{intervals_s.mean():.4g}"), False
