"""Freshness as a packet log shows it: each source's distinct updates, and their ages."""

import math
from typing import Any

import numpy as np
import pandas as pd

from freshlink.analysis.log_quantiles import quantiles_by_source
from freshlink.arrays import Bools, Floats, Ints
from freshlink.compiled import Array, kernel, with_fixed_types
from freshlink.errors import warn
from freshlink.metrics import ages
from freshlink.readers.logs.counters import Clock, is_shared, unexplained_jumps, unwrap
from freshlink.readers.logs.export import read_export
from freshlink.readers.logs.log import Log, read_log
from freshlink.readers.logs.reading import COPY_SPREAD_S, Flags
from freshlink.readers.logs.vocabulary import SOURCE
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.table import trial
from freshlink.readers.tables.text import File
from freshlink.results.log_ages import LogAges, OtherReading, SourceMetrics, Updates

_CHANGE_TO_MENTION = 0.05
_RECEPTION_ONLY = (
    "the log has no generation times, so each update is taken to be generated at the latest "
    "moment that the log allows: ages are lower bounds and latency is unknown"
)
_LOSSES_UNSEEN = "With no counter and no undelivered row, losses cannot be seen."
_JUMP_TO_MENTION, _JUMP_TO_DISBELIEVE = 3, 10


def measure_log(file: File | pd.DataFrame, flags: Flags) -> LogAges:
    """Measure a log, and try each other plausible reading before it is named to the user."""
    source = flags.get("source")
    export = read_export(file, SOURCE if source is None else [str(source)])
    log = read_log(export, flags)
    updates, metrics = _measure(log)
    reading, other_readings = log.reading, []
    for alternative in reading.alternatives:
        with trial():
            other = _measure(read_log(export, flags | alternative.flags))[1]
            ages_s = _typical_ages_s(other), _typical_ages_s(metrics)
            is_alike = np.allclose(*ages_s, rtol=_CHANGE_TO_MENTION, atol=0, equal_nan=True)
            if not is_alike:
                other_readings.append(OtherReading(alternative.condition, *ages_s[0]))
            if not is_alike or _totals(other) != _totals(metrics):
                reading.warnings.append(str(alternative))
    warnings = [_RECEPTION_ONLY] * (log.generated_s is None) + reading.warnings
    for warning in warnings:
        warn(f"{reading.table.origin}: {warning}")
    return LogAges(
        reading.table.origin,
        metrics,
        updates,
        row_count=len(log.source),
        rows_left_out=reading.table.left_out,
        column_names=reading.column_names,
        remarks=[*reading.table.remarks, *reading.assumptions],
        warnings=[f"{warning[0].upper()}{warning[1:]}." for warning in warnings],
        other_readings=other_readings,
        format=export.format,
    )


def _measure(log: Log) -> tuple[Updates, list[SourceMetrics]]:
    updates, bank = _distinct_updates(log), ages.MeterBank(1)
    totals = np.zeros((len(log.source_names), ages.SUM_COUNT + 2))
    _add_up(bank.meters, updates.times, updates.bounds, totals)
    sums, (stale, worst_s) = totals.T, totals.T[ages.SUM_COUNT :]
    delivered, span_s = np.diff(updates.bounds), sums[ages.SPAN]
    received_s, generated_s = updates.times[:2]
    median_s, late_s, old_s = quantiles_by_source(received_s, generated_s, updates.bounds).T
    has_latency = (delivered > 0) & (log.generated_s is not None)
    columns = {
        "source": log.source_names,
        "generated": updates.generated.tolist(),
        "delivered": delivered.tolist(),
        "delivery_ratio": _ratios(delivered, updates.generated),
        "aoi_s": _ratios(sums[ages.AOI_AREA], span_s),
        "peak_aoi_s": _ratios(sums[ages.PEAK_SUM], sums[ages.PEAKS]),
        "c_aoei_s": _ratios(sums[ages.AOI_AREA] + sums[ages.EXCESS_AREA], span_s),
        "latency_s": _ratios(sums[ages.LATENCY_SUM], delivered * (log.generated_s is not None)),
        "span_s": span_s.tolist(),
        "duplicates": updates.duplicates.tolist(),
        "stale": stale.astype(int).tolist(),
        "skipped": updates.skipped.tolist(),
        "worst_aoi_s": _ratios(worst_s, span_s > 0),
        "latency_p50_s": _ratios(median_s, has_latency),
        "latency_p95_s": _ratios(late_s, has_latency),
        "aoi_p99_s": _ratios(old_s, span_s > 0),
    }
    return updates, list(map(SourceMetrics, *(columns[name] for name in SourceMetrics._fields)))


@with_fixed_types
@kernel
def _add_up(meters: Array[ages.Meter], times: Floats, bounds: Ints, totals: Floats) -> None:
    """Give each source the meter's sums after its first event, its stale count and worst age."""
    meter, received, generated, rank = meters[0], times[0], times[1], times[2]
    for source in range(len(totals)):
        first, end, newest = bounds[source], bounds[source + 1], -math.inf
        second, latency = first, 0.0
        ages.forget(meter, generated[first] if first < end else 0.0)
        for row in range(first, end):  # within one event, the updates come oldest first
            second += received[row] == received[first]
            latency += received[row] - generated[row]
            totals[source, ages.SUM_COUNT] += rank[row] < newest
            newest = max(newest, rank[row])
        ages.add(meter, received, generated, first, second)
        ages.begin_sums(meter)
        ages.add(meter, received, generated, second, end)
        meter.sums[ages.LATENCY_SUM] = max(latency, 0.0)
        for index in range(ages.SUM_COUNT):
            totals[source, index] = meter.sums[index]
        totals[source, ages.SUM_COUNT + 1] = max(meter.highest_age, meter.time - meter.newest)


def _ratios(totals: Any, counts: Any) -> list[float | None]:
    ratios = (totals / np.where(counts > 0, counts, 1)).astype(object)
    ratios[(counts <= 0) | ~np.isfinite(totals)] = None
    return list(ratios)


def _typical_ages_s(metrics: list[SourceMetrics]) -> tuple[float, float]:
    """Return the ages of the median source and of the stalest, which the headline gives."""
    ages_s = [each.aoi_s for each in metrics if each.aoi_s is not None] or [math.nan]
    return float(np.median(ages_s)), max(ages_s)


def _totals(metrics: list[SourceMetrics]) -> list[tuple[int, int, bool]]:
    return sorted((each.generated, each.delivered, each.latency_s is None) for each in metrics)


def _distinct_updates(log: Log) -> Updates:
    """Merge the copies of each update, and count those that only the counter's gaps reveal."""
    clock_s = log.received_s if log.generated_s is None else log.generated_s
    is_timed = ~np.isnan(clock_s)
    reading = log.reading
    payload, address = (reading.table.codes(reading.columns[r]) for r in ("payload", "address"))
    rows = np.flatnonzero(is_timed & ~log.is_skipped)
    if np.count_nonzero(clock_s[1:] < clock_s[:-1]) > len(clock_s) / 4:
        rough = np.interp(clock_s[rows], (np.nanmin(clock_s), np.nanmax(clock_s)), (0, 65535))
        rows = rows[np.argsort(rough.astype(np.uint16), kind="stable")]  # quick, by radix
    tie_key = payload if log.sequence is None else log.sequence
    rows, rank = _sorted(rows, log.source, clock_s, tie_key)
    source = log.source[rows]
    numbers, span = _numbered(log, rows, rank, payload[rows])
    if log.generated_s is None:
        order, numbers = _sorted(np.arange(len(rows)), source, numbers)
        rows, rank = rows[order], numbers

    is_first = np.ones(len(rows), bool)
    is_first[1:] = (np.diff(source) != 0) | (np.diff(rank) != 0) | (np.abs(np.diff(numbers)) > 0)
    is_first[1:] |= _changes(payload[rows]) | _changes(address[rows])
    received_s, copied = log.received_s[rows], source[~is_first]
    if len(copied):
        are_apart = (np.abs(np.diff(received_s)[~is_first[1:]]) > COPY_SPREAD_S).any()
        if log.is_coarse and log.sequence is None and are_apart:
            reading.warnings.append(
                "the generation times are whole minutes, and rows that share "
                "one count as duplicates; if they are not, give --sequence or --generated none"
            )
        received_s = np.fmin.reduceat(received_s, np.flatnonzero(is_first))
        source, rank = source[is_first], rank[is_first]

    def count(codes: Ints) -> Ints:
        return np.bincount(codes, minlength=len(log.source_names))

    skipped = count(log.source[log.is_skipped])
    listed = count(source) + count(log.source[~is_timed & ~log.is_skipped])
    # A skipped row leaves a gap in the counter, but it was not lost.
    is_gap = log.is_skipped & (log.sequence is not None and ~np.isnan(log.sequence))
    generated = np.maximum(listed, span - count(log.source[is_gap]))
    delivered = np.flatnonzero(~np.isnan(received_s))
    generated_s: Any = received_s if log.generated_s is None else rank
    if ((generated_s[1:] < generated_s[:-1]) & (source[1:] == source[:-1])).any():
        # An update existed, at the latest, when it or any of its successors was received.
        generated_s = pd.Series(received_s[::-1]).groupby(source[::-1]).cummin().to_numpy()[::-1]
    shows_losses = bool(span.any() or len(delivered) < listed.sum())
    if not (shows_losses or log.shows_losses):
        reading.assumptions.append(_LOSSES_UNSEEN)
    order, received_s = _sorted(delivered, source, received_s)
    bounds = np.append(0, np.cumsum(count(source[delivered])))
    times = np.array([received_s, generated_s[order], rank[order]])
    return Updates(bounds, times, generated, count(copied), skipped, shows_losses)


def _changes(codes: Ints) -> Bools:
    """Tell where a value differs from the last one before it. Empty cells are -1."""
    if codes.max(initial=-1) < 0:
        return np.zeros(len(codes[1:]), bool)
    filled = codes[np.maximum.accumulate(np.where(codes >= 0, np.arange(len(codes)), 0))]
    return np.asarray((np.diff(filled) != 0) & (filled[:-1] >= 0))


def _sorted(rows: Ints, source: Ints, key: Floats, tie_key: Any = None) -> tuple[Ints, Floats]:
    """Return the rows by source, key and tie key, and their keys.

    Logs are nearly in order, which `np.lexsort` cannot use.
    """
    codes = source[rows]
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")  # narrow integers are sorted by radix
        rows, codes = rows[order], codes[order]
    keys, same_source = key[rows], codes[1:] == codes[:-1]
    if (same_source & (keys[1:] < keys[:-1])).any():
        # Complex numbers sort by their real part and then by their imaginary part.
        order = np.argsort(codes + 1j * keys, kind="stable")
        rows, keys = rows[order], keys[order]
    if tie_key is not None and (is_tied := same_source & (keys[1:] == keys[:-1])).any():
        places = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        ties = np.nan_to_num(tie_key[rows[places]], nan=-1.0)
        rows[places] = rows[places[np.lexsort((ties, keys[places], codes[places]))]]
    return rows, keys


def _numbered(log: Log, rows: Ints, seconds: Floats, payload: Ints) -> tuple[Floats, Ints]:
    """Return the unwrapped counter of each row, and how many numbers each source's covers."""
    span = np.zeros(len(log.source_names), np.int64)
    numbers = np.full(len(rows), np.nan) if log.sequence is None else log.sequence[rows]
    is_known = ~np.isnan(numbers)
    if not is_known.any() or not log.shows_losses:
        return numbers, span
    known = slice(None) if is_known.all() else np.flatnonzero(is_known)  # a slice copies nothing
    rows, seconds, payload, counter = rows[known], seconds[known], payload[known], numbers[known]
    source, reading = log.source[rows], log.reading
    if is_shared(source, counter):
        reading.assumptions.append(
            "The sources share one counter, so its gaps do not count as losses."
        )
        return numbers, span
    # A new address starts a new counter.
    is_new = _changes(reading.table.codes(reading.columns["address"])[rows])
    session = source + np.append(0, np.cumsum(is_new)) if is_new.any() else source
    is_reused, heard = np.zeros(len(rows), bool), np.flatnonzero(payload >= 0)
    frames = pd.DataFrame(np.column_stack([session[heard], counter[heard], payload[heard]]))
    is_reused[heard] = frames.duplicated([0, 1]) & ~frames.duplicated()
    clock: Clock = "generation"
    if log.generated_s is None:
        clock = "arrival in order" if reading.export.service.is_in_order else "arrival in any order"
    counter, restarts = unwrap(session, seconds, counter, is_reused, clock)
    if restarts := restarts + int((is_new & (np.diff(source) == 0)).sum()):
        reading.warnings.append(
            f"found {counted(restarts, 'restart')} of the counter, across which losses cannot be "
            "counted"
        )
    numbers[known] = counter
    starts = np.flatnonzero(np.append(True, source[1:] != source[:-1]))
    covered = np.maximum.reduceat(counter, starts) - np.minimum.reduceat(counter, starts) + 1
    span[source[starts]] = np.minimum(covered, 2**53)
    jumps = unexplained_jumps(source, seconds, counter)
    # Receptions may bunch, so only generation times can overrule the counter.
    is_overruled = (jumps["max"] >= _JUMP_TO_DISBELIEVE) & (log.generated_s is not None)
    is_suspect = (jumps["sum"] >= _JUMP_TO_MENTION) & ~is_overruled
    _warn_of_jumps(log, jumps[is_overruled], "they are not counted as lost")
    _warn_of_jumps(log, jumps[is_suspect], "they count as lost, unless you give --sequence none")
    span[jumps.index] -= jumps["sum"] * is_overruled
    return numbers, span


def _warn_of_jumps(log: Log, jumps: pd.DataFrame, outcome: str) -> None:
    if len(jumps):
        name = quoted(log.source_names[jumps.index[0]])
        others = f" and {len(jumps) - 1:,} more" if len(jumps) > 1 else ""
        log.reading.warnings.append(
            f"the counter and the clock disagree for the source {name}{others}: the counter "
            f"skips {jumps['sum'].sum():,} updates for which no time passed; {outcome}"
        )
