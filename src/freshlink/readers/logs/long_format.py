"""Tables with a row for each value, as InfluxDB writes them, spread into a column a field."""

import csv
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from freshlink.arrays import Ints
from freshlink.errors import InputError
from freshlink.readers.logs.vocabulary import GENERATED, SEQUENCE, SNR
from freshlink.readers.tables.delimited import csv_reader
from freshlink.readers.tables.names import plain
from freshlink.readers.tables.records import records_table
from freshlink.readers.tables.table import (
    MAX_CELLS,
    MAX_COLUMNS,
    Table,
    column_names,
)

# These describe a query or a field, not the point that was measured.
_BOOKKEEPING = ("result", "table", "start", "stop", "measurement", "unit", "units", "id")
_MOST_TAG_VALUES = 10_000
_MEASURED = (*SNR, *SEQUENCE, "rssi")
_HEADER = re.compile(rb'(?mi)^(?:"")?([,;\t])"?result"?\1"?table"?\1')


def spread(table: Table, name: int, value: int, is_fields: bool) -> tuple[Table, list[int], bool]:
    """Join the rows that share a time and their tags, and add a column for each field.

    Also return the columns of bookkeeping, and whether the names may be those of devices. They
    may, and the rows stay apart, unless each name `is_fields` or one is that of a quantity.
    """
    has_value = table.columns[value].notna().to_numpy()
    if not has_value.any():
        raise InputError(f"{table.origin}: has no values")
    # A query fills silences with empty rows, but a row that says more may be a lost update.
    if not table.named((*GENERATED, *SEQUENCE, *SNR)):
        table = table.take(has_value)
    codes, fields = _field_names(table, name)
    if len(fields) > MAX_COLUMNS or len(fields) * len(table) > MAX_CELLS:
        raise InputError(
            f"{table.origin}: has more than {MAX_COLUMNS:,} series, or {MAX_CELLS:,} cells with a "
            "column for each"
        )
    about = [c for c, each in enumerate(table.names) if plain(each) in _BOOKKEEPING] + [name, value]
    # A tag that only some fields have cannot tell which values belong together.
    keys = [c for c, cells in enumerate(table.columns) if c not in about and cells.notna().all()]
    may_be_sources = not is_fields and not _are_quantities(fields)
    points = _points(table, keys + [name] * may_be_sources, codes)
    joined = table.take(np.unique(points, return_index=True)[1])
    added = {}
    for code, rows in pd.Series(codes).groupby(codes).indices.items():
        cells = table.columns[value].iloc[rows].set_axis(points[rows]).reindex(range(len(joined)))
        label = fields[int(str(code))]
        label += ".value" * (label in table.names)
        added[label] = cells.set_axis(joined.columns[0].index)
    if len(joined) < len(table):
        remark = f"Joined {len(table):,} values into {len(joined):,} rows by their time and tags."
        joined = replace(joined, remarks=[*table.remarks, remark])
    return joined.with_columns(added), about, may_be_sources


def _field_names(table: Table, name: int) -> tuple[Ints, list[str]]:
    """Name a field after its measurement too, where it would not be clear alone."""
    codes, fields = table.labels(name)
    others = table.named(["measurement"], [name])
    if not others:
        return codes, fields
    groups, measurements = table.labels(others[0])
    pairs, codes = np.unique(codes.astype(int) * len(measurements) + groups, return_inverse=True)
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
        points = pd.factorize(points * (int(codes.max()) + 1) + codes)[0]
    repeats = pd.Series(points).groupby([points, field_codes]).cumcount().to_numpy()
    return np.asarray(pd.factorize(points * (repeats.max() + 1) + repeats)[0], np.int64)


def read_annotated_csv(data: bytes, origin: str) -> Table | None:
    """Return the rows of all the tables, under the columns of any of them."""
    found = _HEADER.search(data, 0, 100_000)
    if not found:
        return None
    reader = csv_reader(data, found[1].decode())
    rows, lines, header = [], [], []
    spellings: dict[str, str] = {}  # one column, however each table writes its name
    try:
        for row in reader:
            if [cell.lower() for cell in row[1:3]] == ["result", "table"]:
                header = [spellings.setdefault(name.lower(), name) for name in column_names(row)]
            elif header and any(row) and not row[0].startswith("#"):
                if any(row[len(header) :]):
                    raise csv.Error(f"has {len(row)} cells but the table has {len(header)} columns")
                rows.append({name: cell or None for name, cell in zip(header, row, strict=False)})
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{origin}, line {reader.line_num}: {error}") from error
    is_clear = rows and len(set(header)) == len(header)
    return records_table(rows, origin, lambda row: f"line {lines[row]}") if is_clear else None
