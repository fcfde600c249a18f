"""Freshness as a packet log shows it."""

import math

import numpy as np
import pandas as pd

from freshlink.analysis.log_updates import distinct_updates
from freshlink.arrays import Floats
from freshlink.errors import warn
from freshlink.metrics import ages
from freshlink.readers.logs.columns import Chosen
from freshlink.readers.logs.log import read_log
from freshlink.readers.tables.text import File
from freshlink.results.log_ages import LogAges, SourceMetrics, Updates

_RECEPTION_ONLY = (
    "The log has no generation times, so each update is taken to be generated at the latest "
    "moment that the log allows: ages are lower bounds and latency is unknown."
)


def measure_log(
    log: File | pd.DataFrame, chosen: Chosen, date_order: str | None, time_zone: str | None
) -> LogAges:
    rows = read_log(log, chosen, date_order, time_zone)
    updates = distinct_updates(rows)
    has_generation = rows.generated_s is not None
    for doubt in updates.doubts:
        warn(f"{rows.origin}: {doubt}")
    if not has_generation:
        warn(f"{rows.origin}: {_RECEPTION_ONLY[0].lower()}{_RECEPTION_ONLY[1:-1]}")
    meter = ages.AgeMeter()
    metrics = [
        _measure_source(name, index, updates, meter, has_generation)
        for index, name in enumerate(rows.source_names)
    ]
    doubts = [f"{doubt[0].upper()}{doubt[1:]}." for doubt in updates.doubts]
    assumptions = ([] if has_generation else [_RECEPTION_ONLY]) + updates.assumptions + doubts
    return LogAges(
        rows.origin, metrics, updates, len(rows.source), rows.column_names, assumptions, rows.format
    )


def _measure_source(
    name: str, index: int, updates: Updates, meter: ages.AgeMeter, has_generation: bool
) -> SourceMetrics:
    part = slice(updates.bounds[index], updates.bounds[index + 1])
    received_s, generated_s = updates.received_s[part], updates.generated_s[part]
    delivered, generated = len(received_s), int(updates.generated[index])
    sums, latency_s, stale = [0.0] * ages.SUM_COUNT, 0.0, 0
    if delivered:
        sums, latency_s = _integrate(meter, received_s, generated_s)
        # Within one event the updates come oldest first, so none of them makes another stale.
        rank = updates.rank[part]
        stale = int(np.count_nonzero(rank < np.maximum.accumulate(rank)))
    span_s = sums[ages.SPAN]
    return SourceMetrics(
        source=name,
        generated=generated,
        delivered=delivered,
        delivery_ratio=_ratio(delivered, generated),
        aoi_s=_ratio(sums[ages.AOI_AREA], span_s),
        peak_aoi_s=_ratio(sums[ages.PEAK_SUM], sums[ages.PEAKS]),
        c_aoei_s=_ratio(sums[ages.AOI_AREA] + sums[ages.EXCESS_AREA], span_s),
        latency_s=_ratio(latency_s, delivered) if has_generation else None,
        span_s=span_s,
        duplicates=int(updates.duplicates[index]),
        stale=stale,
        skipped=int(updates.skipped[index]),
    )


def _integrate(
    meter: ages.AgeMeter, received_s: Floats, generated_s: Floats
) -> tuple[list[float], float]:
    """Return the meter's sums from the end of the first event on, and the sum of all latencies."""
    first_event = int(received_s.searchsorted(received_s[0], side="right"))
    meter.reset(float(generated_s[:first_event].min()))
    meter.add(received_s[:first_event], generated_s[:first_event])
    latency_s = float(meter.sums[ages.LATENCY_SUM])
    meter.restart_sums()
    meter.add(received_s[first_event:], generated_s[first_event:])
    return meter.sums.tolist(), max(latency_s + float(meter.sums[ages.LATENCY_SUM]), 0.0)


def _ratio(total: float, count: float) -> float | None:
    return total / count if count > 0 and math.isfinite(total) else None
