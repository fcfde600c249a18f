"""The one reader of users' tables. A file's contents decide its format, not its name."""

import gzip
import io
import re
import zlib
from collections.abc import Callable, Collection, Sequence
from typing import TypeAlias

import pandas as pd

from freshlink.errors import InputError
from freshlink.readers.tables.delimited import read_delimited
from freshlink.readers.tables.names import plain_matches
from freshlink.readers.tables.parquet import parquet_frame
from freshlink.readers.tables.records import is_json, read_records, with_nested_fields
from freshlink.readers.tables.table import Table, column_names
from freshlink.readers.tables.text import File, decode, origin_of, read_bytes, read_up_to
from freshlink.readers.tables.workbook import sheet_text

MAX_TABLE_BYTES = 1 << 30
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF file",
    b"SQLite format": "an SQLite database",
}


class ParquetFileError(InputError):
    """Text was asked of a Parquet file, which `read_table` can read."""


Dialect: TypeAlias = Callable[[bytes, str], Table | None]
"""Given UTF-8 text and its origin, reads it if it is of a kind that the function knows."""


def read_table(
    path: File,
    *,
    verbatim: Sequence[str] = (),
    max_bytes: int = MAX_TABLE_BYTES,
    dialects: Sequence[Dialect] = (),
    inner_arrays: Collection[str] = (),
) -> Table:
    """Read CSV, TSV, JSON, JSON Lines, xlsx or Parquet, gzipped or not, with at least one row.

    Columns named in `verbatim` hold names, so that 007 stays apart from 7. `dialects` get the
    first look at text. A JSON array under a key in `inner_arrays` is part of a row, never the rows.
    """
    origin, data = origin_of(path), _unpacked(path, max_bytes)
    if data.startswith(b"PAR1"):
        return frame_table(parquet_frame(data, origin, max_bytes), origin, first_row=1)
    data, separator = _as_text(data, origin, max_bytes)
    for dialect in dialects:
        if (table := dialect(data, origin)) is not None:
            return _finished(table)
    return parse_table(data, separator, origin=origin, verbatim=verbatim, inner_arrays=inner_arrays)


def read_contents(path: File, max_bytes: int) -> tuple[bytes, str]:
    """Return a file's unpacked text in UTF-8, and its separator if the format fixes one."""
    return _as_text(_unpacked(path, max_bytes), origin_of(path), max_bytes)


def _as_text(data: bytes, origin: str, max_bytes: int) -> tuple[bytes, str]:
    if data.startswith(b"PK\x03\x04"):
        return sheet_text(data, origin, max_bytes).encode(), "\t"
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            refusal = ParquetFileError if mark == b"PAR1" else InputError
            raise refusal(f"{origin}: is {kind}; save it as .xlsx or .csv")
    if not data.isascii() or b"\0" in data:
        data = decode(data, origin).encode()
    elif b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data[:100].lstrip().startswith(b"```"):  # pasted with its Markdown fence
        data = re.sub(rb"(?m)^```.*", b"", data)
    return data, ""


def parse_table(
    data: bytes,
    separator: str,
    *,
    origin: str,
    verbatim: Sequence[str] = (),
    inner_arrays: Collection[str] = (),
) -> Table:
    """Make a table of what `read_contents` returned."""
    if not separator and is_json(data):
        return _finished(read_records(data.decode(), origin, inner_arrays))
    return _finished(read_delimited(data, origin, verbatim, separator))


def frame_table(frame: pd.DataFrame, origin: str = "the data frame", first_row: int = 0) -> Table:
    """Wrap a data frame; an index that has a name or holds dates counts as a column."""
    has_names = any(name is not None and name not in frame.columns for name in frame.index.names)
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame, has_names = frame.rename_axis("time"), True
    frame = frame.reset_index(drop=not has_names, allow_duplicates=True)
    columns = [frame.iloc[:, column].infer_objects() for column in range(frame.shape[1])]
    names = column_names(list(frame.columns))
    table = Table(origin, names, columns, lambda row: f"row {row + first_row}")
    return _finished(with_nested_fields(table))


def _unpacked(path: File, max_bytes: int) -> bytes:
    origin, data = origin_of(path), read_bytes(path, max_bytes)
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = read_up_to(file, max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{origin}: broken gzip file: {error}") from error
    if len(unpacked) > max_bytes:
        raise InputError(f"{origin}: unpacks to more than {max_bytes / 2**20:g} MiB")
    return unpacked


def _finished(table: Table) -> Table:
    """Refuse a table without rows, and join a Date and a Time column into a third."""
    if not table.columns or not len(table):
        raise InputError(f"{table.origin}: has no rows of data")
    dates, times = (plain_matches(table.names, name) for name in ("date", "time"))
    if not (dates and times and re.match(r"\d\d?:\d\d", str(table.first_cell(times[0])))):
        return table
    date, time = table.columns[dates[0]], table.columns[times[0]]
    joined = date.astype(str).str.removesuffix(" 00:00:00") + " " + time.astype(str)
    name = f"{table.names[dates[0]]} {table.names[times[0]]}"
    return table.with_columns({name: joined.where(date.notna() & time.notna())})
