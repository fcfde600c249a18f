"""The one reader of users' tables. A file's contents decide its format, not its name."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Sequence
from difflib import SequenceMatcher
from importlib import import_module
from typing import Any, TypeAlias

import pandas as pd

from freshlink.errors import InputError, warn
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.dates import TIME_OF_DAY
from freshlink.readers.tables.delimited import read_delimited
from freshlink.readers.tables.records import is_json, read_records, with_nested_fields
from freshlink.readers.tables.table import MAX_CELLS, MAX_COLUMNS, Table, column_names
from freshlink.readers.tables.text import File, decode, origin_of, read_bytes, read_up_to
from freshlink.readers.tables.times import holds_dates

MAX_TABLE_BYTES = 1 << 30
_CLOCK_ALONE = re.compile(rf"{TIME_OF_DAY.pattern} ?(?i:[ap]m|z|utc|gmt|[-+][\d:]+)?")
_MIDNIGHT = "[ T]00:00:00$"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"%PDF": "a PDF file",
    b"SQLite format": "an SQLite database",
}

Dialect: TypeAlias = Callable[[bytes, str], Table | None]
"""Given UTF-8 text and its origin, reads it if it is of a kind that the function knows."""
MAX_ROWS = 1 << 20  # all that a sheet can hold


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
        return frame_table(_parquet_frame(data, origin, max_bytes), origin, first_row=1)
    data, separator = _as_text(data, origin, max_bytes)
    for dialect in dialects:
        if (table := dialect(data, origin)) is not None:
            return _finished(table)
    if not separator and is_json(data):
        return _finished(read_records(data.decode(), origin, inner_arrays))
    return _finished(read_delimited(data, origin, verbatim, separator))


def read_contents(path: File, max_bytes: int) -> str:
    """Return a file's unpacked text."""
    return _as_text(_unpacked(path, max_bytes), origin_of(path), max_bytes)[0].decode()


def _as_text(data: bytes, origin: str, max_bytes: int) -> tuple[bytes, str]:
    """Return the text in UTF-8, and its separator if the format fixes one."""
    if data.startswith(b"PK\x03\x04"):
        return _sheet_text(data, origin, max_bytes).encode(), "\t"
    if data.startswith(b"PAR1"):
        return _parquet_frame(data, origin, max_bytes).to_csv().encode(), ","
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{origin}: is {kind}; save it as .xlsx or .csv")
    if not data.isascii() or b"\0" in data:
        data = decode(data, origin).encode()
    elif b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data[:100].lstrip().startswith(b"```"):  # pasted with its Markdown fence
        data = re.sub(rb"(?m)^```.*", b"", data)
    return data, ""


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
    """Refuse a table without rows, and join each column of bare dates to its times of day."""
    if not table.columns or not len(table):
        raise InputError(f"{table.origin}: has no rows of data")
    texts = [c for c, cells in enumerate(table.columns) if cells.dtype.kind in "OM"]
    firsts = {column: str(table.first_cell(column)).strip() for column in texts}
    times = [column for column in texts if _CLOCK_ALONE.fullmatch(firsts[column])]
    for column in [c for c in texts if ":" not in re.sub(_MIDNIGHT, "", firsts[c])]:
        if times and holds_dates(table, column):
            name = table.names[column]
            likeness = {c: SequenceMatcher(None, name, table.names[c]).ratio() for c in times}
            time = max(times, key=lambda c: likeness[c] + (abs(c - column - 0.5) < 2) / 2)
            days, clocks = table.columns[column], table.columns[time]
            bare = days.astype(str).str.replace(_MIDNIGHT, "", regex=True)
            joined = (bare + " " + clocks.astype(str)).where(days.notna() & clocks.notna())
            # Either half's name then leads to the whole time.
            table = table.with_cells({column: joined, time: joined})
            table = table.with_columns({f"{name} {table.names[time]}": joined})
            times.remove(time)
    return table


def _sheet_text(data: bytes, origin: str, max_bytes: int) -> str:
    """Return the visible sheet that holds the most, as tab-separated text with a line a row."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > max_bytes:
                raise InputError(f"{origin}: unpacks to more than {max_bytes / 2**20:g} MiB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions
            sheets = _read_sheets(data, origin, max_bytes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{origin}: not a readable .xlsx workbook") from error
    if not sheets:
        raise InputError(f"{origin}: is empty")
    title = max(sheets, key=lambda name: len(sheets[name]))
    if len(sheets) > 1:
        warn(f"{origin}: read only {quoted(title)}, the largest of {len(sheets)} sheets")
    return sheets[title]


def _read_sheets(data: bytes, origin: str, max_bytes: int) -> dict[str, str]:
    # Not calamine: it reads #DIV/0! as an empty cell, which in a log means a lost update.
    from openpyxl import load_workbook

    book: Any = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = {}
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some writers state a size that is too small
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        for number, row in enumerate(sheet.iter_rows(values_only=True)):
            writer.writerow("" if cell is None else " ".join(str(cell).split()) for cell in row)
            if number > MAX_ROWS or text.tell() > max_bytes:
                raise InputError(f"{origin}: the sheet {quoted(sheet.title)} is too large")
        if text.getvalue().strip():
            sheets[sheet.title] = text.getvalue()
    book.close()
    return sheets


def _parquet_frame(data: bytes, origin: str, max_bytes: int) -> pd.DataFrame:
    """Return a file's table, unless its footer says that it is too large."""
    try:
        parquet = import_module("pyarrow.parquet")
    except ImportError as error:
        raise InputError(
            f"{origin}: is a Parquet file; to read it, run: pip install 'freshlink[parquet]'"
        ) from error
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        footer = file.metadata
        groups = map(footer.row_group, range(footer.num_row_groups))
        if sum(group.total_byte_size for group in groups) > max_bytes:
            raise InputError(f"{origin}: unpacks to more than {max_bytes / 2**20:g} MiB")
        if footer.num_columns > MAX_COLUMNS or footer.num_columns * footer.num_rows > MAX_CELLS:
            raise InputError(
                f"{origin}: has more than {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
            )
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # pyarrow's errors derive from most of Python's
        raise InputError(f"{origin}: not a readable Parquet file: {error}") from error
    return frame
