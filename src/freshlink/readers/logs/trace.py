"""A measured series of SNR values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from freshlink.arrays import Floats, Ints
from freshlink.errors import InputError, warn
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import named, plain_source
from freshlink.readers.logs.copies import frame_numbers
from freshlink.readers.logs.services.export import Export, read_export
from freshlink.readers.logs.snr import find_snr, read_snr_db
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.names import is_listed, without_positions
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.text import File
from freshlink.readers.tables.times import AmbiguousDatesError, Times, read_times

_COPY_WINDOW_S = 60.0  # gateways' clocks differ, and some logs round to the minute


@dataclass(frozen=True)
class Trace:
    snr_db: Floats
    """Oldest first, with the strongest copy of a frame that several gateways received."""
    format: str | None
    """The service whose export was recognised."""
    column: str
    was_linear: bool
    remarks: list[str]


def read_trace(
    path: File, column: str | int | None, *, option: str = "--column", unit: str | None = None
) -> Trace:
    """Read a trace and say how. `option` is what the user sets to choose the column.

    `unit` is "db" or "linear", where the file does not tell.
    """
    export = read_export(path)
    table = export.table
    snr_column = find_snr(export, None if column is None else str(column), option)
    snr_db, was_linear = read_snr_db(export, snr_column, unit, option)
    name = table.names[snr_column]
    present = ~np.isnan(snr_db)
    if not present.any():
        raise InputError(f"{table.origin}: the column {quoted(name)} has no values")
    if not present.all() and export.spread is None:  # else they are other fields' rows
        missing, first = counted((~present).sum(), "row"), table.place(int(present.argmin()))
        warn(f"{table.origin}: left out {missing} without an SNR, from {first}")
    rows = np.flatnonzero(present)
    seconds = _find_times(export, rows, snr_column)
    if seconds is not None:
        if seconds[rows[0]] > seconds[rows[-1]]:
            rows = rows[::-1]  # rows that share a time are newest first too
        rows = rows[np.argsort(seconds[rows], kind="stable")]
    samples_db = _strongest_copies(export, rows, snr_db, seconds)
    name = without_positions(name) if is_listed(name) and column is None else name
    remarks = list(table.remarks)
    if export.service.omits_zero and snr_column == export.columns.get("snr"):
        remarks.append("The service leaves out an SNR of 0 dB, so a gateway without one has that.")
    return Trace(samples_db, export.format, name, was_linear, remarks)


def _find_times(export: Export, rows: Ints, snr_column: int) -> Floats | None:
    """Return the first column that gives each of `rows` a time."""
    table, known = export.table, export.columns.get("received")
    names = (*vocabulary.RECEIVED, *vocabulary.ANY_TIME, *vocabulary.GENERATED)
    reasons = []
    for column in named(table, names) if known is None else [known]:
        if column == snr_column:
            continue
        try:
            times = _read_any_order(table, column)
            seconds = times.seconds
            table.refuse(
                np.isin(np.arange(len(table)), rows) & np.isnan(seconds), column, "is no time"
            )
        except InputError as error:
            reasons.append(error.for_command_line.partition("; ")[0])
        else:
            # Bare numbers under "T" or "received" may be anything, unless they run one way.
            steps = np.diff(seconds[rows])
            is_named = not times.unit_assumed or "time" in table.names[column].lower()
            if is_named or column == known or (steps >= 0).all() or (steps < 0).all():
                return seconds
    if reasons:
        warn(f"{reasons[0]}; the trace stays in the order of the file")
    return None


def _read_any_order(table: Table, column: int) -> Times:
    try:
        return read_times(table, [column])[0]
    except AmbiguousDatesError as error:
        first, *others = (read_times(table, [column], date_order=o)[0] for o in error.orders)
        order = np.argsort(first.seconds, kind="stable")
        if any((np.argsort(other.seconds, kind="stable") != order).any() for other in others):
            raise
        return first  # every reading puts the rows in the same order


def _strongest_copies(export: Export, rows: Ints, snr_db: Floats, seconds: Floats | None) -> Floats:
    table, known = export.table, export.columns
    counter = known.get("sequence", next(iter(named(table, vocabulary.SEQUENCE)), None))
    gateway = known.get("gateway", next(iter(named(table, vocabulary.GATEWAY)), None))
    sources = _sources(export, counter, rows)
    frames = pd.DataFrame({"source": sources})
    if (count := frames["source"].nunique()) > 1:
        warn(f"{table.origin}: the trace mixes {count:,} sources; keep the rows of one link only")
    if counter is not None:
        frames["frame"] = pd.factorize(table.columns[counter])[0][rows]
    elif gateway is not None and seconds is not None:
        gateways, window_s = table.labels(gateway)[0][rows], export.service.copy_window_s
        frames["frame"] = frame_numbers(sources, seconds[rows], gateways, window_s)
    else:
        return snr_db[rows]

    by_source = np.argsort(frames["source"].to_numpy(), kind="stable")
    source, frame = frames.to_numpy()[by_source].T
    is_copy = (np.diff(source) == 0) & (np.diff(frame) == 0) & (frame[1:] >= 0)
    if seconds is not None:
        is_copy &= np.diff(seconds[rows][by_source]) <= _COPY_WINDOW_S
    if is_copy.any():
        warn(
            f"{table.origin}: left out {counted(is_copy.sum(), 'row')} with another copy of a "
            "frame; each frame counts once, with its highest SNR"
        )
    starts = np.flatnonzero(np.append(True, ~is_copy))
    strongest = np.maximum.reduceat(snr_db[rows][by_source], starts)
    return strongest[np.argsort(by_source[starts])]


def _sources(export: Export, counter: int | None, rows: Ints) -> Ints:
    table, known = export.table, export.columns
    column = known["source"] if "source" in known else plain_source(table, counter)
    column = export.series if column is None else column
    if column is None and export.spread is not None:
        column = export.spread.varying_tag(table.take(rows))
    return 0 * rows if column is None else table.labels(column)[0][rows]
