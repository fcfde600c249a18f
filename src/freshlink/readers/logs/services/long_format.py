"""Tables with a row for each value, spread into a column for each field."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from freshlink.arrays import Ints
from freshlink.errors import InputError
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import named
from freshlink.readers.tables.names import plain
from freshlink.readers.tables.table import MAX_CELLS, MAX_COLUMNS, Table

# These describe a query or a field, not the point that was measured.
_BOOKKEEPING = ("result", "table", "start", "stop", "measurement", "unit", "units", "id")
_RADIO_SETTINGS = ("dr", "sf", "frequency", "channel", "f port")
_MOST_TAG_VALUES = 10_000
_MEASURED = (*vocabulary.SNR, *vocabulary.SEQUENCE, "rssi")


@dataclass(frozen=True)
class Spread:
    value: int
    """The column in which the file mixes all fields."""
    fields: range
    """The columns that were added, one for each field."""
    tags: list[int]
    """The columns that tell one series from another."""
    may_be_sources: bool
    """No name is that of a quantity, so the rows were kept apart: each name may be a device's."""

    def varying_tag(self, table: Table) -> int | None:
        """Return a tag that may tell devices apart, though its name does not say so."""
        radio = named(table, (*vocabulary.GATEWAY, *_RADIO_SETTINGS))
        tags = (column for column in self.tags if column not in radio)
        return next((c for c in tags if 1 < table.columns[c].nunique() <= len(table) / 2), None)


def spread(table: Table, name: int, value: int, *, is_fields: bool) -> tuple[Table, Spread]:
    """Join the rows that share a time and their tags, and add a column for each field.

    Unless the format says that each name `is_fields`, the names may be those of devices.
    """
    has_value = table.columns[value].notna().to_numpy()
    if not has_value.any():
        raise InputError(f"{table.origin}: has no values")
    # A query fills silences with empty rows, but a row that says more may be a lost update.
    if not named(table, (*vocabulary.GENERATED, *vocabulary.SEQUENCE, *vocabulary.SNR)):
        table = table.take(has_value)
    codes, fields = _field_names(table, name)
    if len(fields) > MAX_COLUMNS or len(fields) * len(table) > MAX_CELLS:
        raise InputError(
            f"{table.origin}: has more than {MAX_COLUMNS:,} series, or {MAX_CELLS:,} cells with a "
            "column for each"
        )
    # A tag that only some fields have cannot tell which values belong together.
    keys = [
        column
        for column, cells in enumerate(table.columns)
        if column not in (name, value)
        and plain(table.names[column]) not in _BOOKKEEPING
        and cells.notna().all()
    ]
    may_be_sources = not is_fields and not _are_quantities(fields)
    points = _points(table, keys + [name] * may_be_sources, codes)
    joined = table.take(np.unique(points, return_index=True)[1])
    added = {}
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        cells = table.columns[value].iloc[rows].set_axis(points[rows]).reindex(range(len(joined)))
        label = fields[int(str(code))]
        added[f"{label}.value" if label in table.names else label] = cells.set_axis(
            joined.columns[0].index
        )
    if len(joined) < len(table):
        remark = f"Joined {len(table):,} values into {len(joined):,} rows by their time and tags."
        joined = replace(joined, remarks=[*table.remarks, remark])
    times = named(table, vocabulary.ANY_TIME)
    tags = [column for column in keys if column not in times]
    columns = range(len(table.names), len(table.names) + len(added))
    return joined.with_columns(added), Spread(value, columns, tags, may_be_sources)


def _field_names(table: Table, name: int) -> tuple[Ints, list[str]]:
    """Name a field after its measurement too, where it would not be clear alone."""
    codes, fields = table.labels(name)
    others = named(table, ["measurement"], [name])
    if not others:
        return codes, fields
    groups, measurements = table.labels(others[0])
    pairs, codes = np.unique(codes * len(measurements) + groups, return_inverse=True)
    field_codes, groups = np.divmod(pairs, len(measurements))
    is_shared = np.bincount(field_codes) > 1
    return codes, [
        measurements[group]
        if fields[code] == "value"
        else f"{measurements[group]}." * bool(is_shared[code]) + fields[code]
        for code, group in zip(field_codes, groups, strict=True)
    ]


def _are_quantities(fields: list[str]) -> bool:
    """Tell `snr` and `f_cnt` from `node-1.snr` and `node-2.snr`."""
    ends = [plain(field.rpartition(".")[2]) for field in set(map(str.casefold, fields))]
    return len(set(ends)) == len(ends) and not set(ends).isdisjoint(map(plain, _MEASURED))


def _points(table: Table, keys: list[int], field_codes: Ints) -> Ints:
    """Number the points in order of appearance. A field that comes again starts another."""
    points = np.zeros(len(table), np.int64)
    for column in keys:
        codes = pd.factorize(table.columns[column])[0]
        if codes.max() < _MOST_TAG_VALUES:  # a tag, which may be padded or spelled in two ways
            codes = table.labels(column)[0]
        points = pd.factorize(points * (codes.max() + 1) + codes)[0]
    repeats = pd.Series(points).groupby([points, field_codes]).cumcount().to_numpy()
    return np.asarray(pd.factorize(points * (repeats.max() + 1) + repeats)[0], np.int64)
