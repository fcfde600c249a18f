"""Times of 0, −1 or the start of an epoch, which a program writes where it has no time."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import flags_of, holds_flags, named, sample_numbers
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import holds_dates

TOLERATED_CLOCK_FAULTS = 0.01
_EPOCH = (
    r"\s*(?:0|-1|(?:0000-00-00|0001-01-01|1970-01-01)"
    r"(?:[T ]00:00(?::00(?:\.0+)?)?(?:Z|\+00:?00| UTC)?)?)\s*$"
)
_LARGEST_ELAPSED = 1e9  # more is a Unix time


def find_placeholders(
    table: Table, received: int, generated: int | None, sequence: int | None
) -> dict[int, Bools]:
    """Return the cells of each column of times that only stand in for a time."""
    columns = [received] if generated is None else [received, generated]
    spelled = [c for c in columns if table.columns[c].dtype.kind == "O"]
    numeric = [c for c in spelled if sample_numbers(table, c) is not None]
    table = table.with_cells(
        {c: pd.Series(table.numbers(c), table.columns[c].index) for c in numeric}
    )
    found = {column: _far_from_the_rest(table, column) for column in columns}
    if generated is not None and all(table.columns[c].dtype.kind in "iuf" for c in columns):
        arrivals, starts = (_values(table, column) for column in columns)
        if (is_zero := _is_zero(arrivals)).any():
            if marked := marked_lost(table, columns):
                is_lost = is_zero & marked[1]
            else:
                is_lost = _lost_among(is_zero, table, arrivals, starts, sequence)
            found[received] |= is_lost
            found[generated] |= is_lost & (starts == arrivals)
    return {column: is_blank for column, is_blank in found.items() if is_blank.any()}


def marked_lost(table: Table, times: Collection[int | None]) -> tuple[int, Bools] | None:
    """Return a column that says yes or no to each delivery, and the rows that it calls lost."""
    for names, says_lost in ((vocabulary.LOST, True), (vocabulary.DELIVERED, False)):
        for column in named(table, names, times):
            if "." not in table.names[column] and holds_flags(table, column):
                return column, flags_of(table, column) == says_lost
    return None


def _values(table: Table, column: int) -> Floats:
    return table.columns[column].to_numpy(np.float64, na_value=np.nan)


def _is_zero(values: Floats) -> Bools:
    is_zero: Bools = (values == 0) | (values == -1)
    return is_zero


def _far_from_the_rest(table: Table, column: int) -> Bools:
    cells, none = table.columns[column], np.zeros(len(table), bool)
    if cells.dtype.kind == "M":
        stamps = (cells if cells.dt.tz is None else cells.dt.tz_convert(None)).to_numpy()
        is_epoch: Bools = stamps <= np.datetime64(0, "s")
        return is_epoch if is_epoch.any() and (stamps >= np.datetime64("2000")).any() else none
    if cells.dtype.kind in "iuf":
        values = _values(table, column)
        is_zero = _is_zero(values)
        if not is_zero.any() or not len(rest := values[~is_zero & np.isfinite(values)]):
            return none
        # In the first rows, 0 may be the start of the clock before a long silence.
        is_first = is_zero[: is_zero.sum()].all()
        spans = rest.min() / np.ptp(rest) if np.ptp(rest) else 0.0
        is_far = rest.min() > _LARGEST_ELAPSED or spans > (10_000 if is_first else 100)
        return is_zero if is_far else none
    is_epoch = cells.astype(str).str.match(_EPOCH, na=False).to_numpy(bool)
    if not is_epoch.any():
        return none
    others = table.alone(column).take(~is_epoch)
    is_recent = holds_dates(others, 0) and not str(others.first_cell(0)).startswith("197")
    return is_epoch if is_recent else none


def _lost_among(
    is_zero: Bools, table: Table, arrivals: Floats, starts: Floats, sequence: int | None
) -> Bools:
    """Judge receptions at 0 on a clock that does start near 0."""
    is_lost: Bools = is_zero & (arrivals < starts)
    if is_lost.sum() == 1 and TOLERATED_CLOCK_FAULTS * len(table) >= 1:
        is_lost[:] = False  # alone among many, it is as likely a fault of the clock
    # Two zeros cannot come after an update with a lower counter and a later time.
    is_timed = ~is_zero & (starts > 0)
    if sequence is not None and table.columns[sequence].dtype.kind in "iuf" and is_timed.any():
        counts = _values(table, sequence)
        is_later = counts > np.fmin.reduce(counts[is_timed])
        if not (arrivals == starts)[is_timed].any():  # else latency 0 is usual, at any source
            is_lost |= is_zero & (arrivals == starts) & is_later
    return is_lost
