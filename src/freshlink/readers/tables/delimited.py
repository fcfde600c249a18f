"""CSV and its relatives. The first rows decide the dialect; pandas reads the rest."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from freshlink.errors import InputError, warn
from freshlink.readers.tables.cells import MISSING, decimal_mark, is_value
from freshlink.readers.tables.layout import Layout, find_layout
from freshlink.readers.tables.names import chosen_matches
from freshlink.readers.tables.table import MAX_COLUMNS, Cells, Table, column_names

_SAMPLE_ROWS = 200
_SEPARATORS = "\t;|,"  # in a tie the comma loses: it may be a decimal mark
_ONE_COLUMN = "\x1f"
_ISO_TIME = re.compile(r"\d{4}-(0\d|1[012])-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?")
_PADDED = re.compile(r"0\d+")
_TOTAL = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)


def read_delimited(data: bytes, origin: str, verbatim: Sequence[str], separator: str = "") -> Table:
    """Read separated values; columns named in `verbatim` stay text even if they look numeric."""
    if declared := re.match(rb'"?sep=([\t;|,: ])"?\n', data, re.IGNORECASE):
        separator, data = declared[1].decode(), data[declared.end() - 1 :]
    try:
        separator = separator or _find_separator(data)
        data = _without_comments(data, separator)
        rows = _sample(data, separator)
    except csv.Error as error:
        raise InputError(f"{origin}: not a table: {error}; is a quote left open?") from error
    if not any(map(any, rows)):
        raise InputError(f"{origin}: is empty")
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(f"{origin}: has more than {MAX_COLUMNS:,} columns")
    layout = find_layout(rows)
    body_rows = rows[layout.first_row :]
    width = max([len(layout.names), *map(len, body_rows)])
    names = column_names(layout.names)
    marks = {decimal_mark(cell) for row in body_rows for cell in row} - {None}
    decimal = marks.pop() if len(marks) == 1 else ";" if separator == ";" and not marks else None

    named = {column for name in verbatim for column in chosen_matches(names, name)}
    # Zeros in front mark a name, whatever its column is called: 007 is not 7.
    named |= {c for row in body_rows for c, cell in enumerate(row) if _PADDED.fullmatch(cell)}
    as_text = {c: "category" for c in range(width) if _holds_names(body_rows, c)}
    as_text = dict.fromkeys(named, "str") | as_text
    as_dates = [column for column in range(width) if _is_iso(body_rows, column)]
    body = _find_body(data, separator, layout)
    try:
        frame = _parse(body, width, as_text, as_dates, decimal)
    except (pd.errors.ParserError, pd.errors.ParserWarning) as error:
        if re.search(r"out of memory|read\(nbytes\)", str(error)):  # pandas' words for it
            raise MemoryError(f"{origin}: {error}") from error
        raise body.broken_row(len(names), origin) from error
    if frame.iloc[:, len(names) :].notna().any(axis=None):
        raise body.broken_row(len(names), origin)
    for column in named:  # as categories, they are quicker to group
        frame[column] = frame[column].astype("category")
    columns = _without_empty_rows([frame[column] for column in range(len(names))])
    if len(columns[0]) > 1 and len(columns) > 1 and _is_totals(columns):
        warn(f"{origin}, {body.locate(columns[0].index[-1])}: left out a row of totals")
        columns = [cells.iloc[:-1] for cells in columns]
    return Table(origin, names, columns, body.locate, decimal)


def _sample(data: bytes, separator: str) -> list[list[str]]:
    rows = islice(csv_reader(data, separator), _SAMPLE_ROWS)
    return [[cell.strip() for cell in row] for row in rows]


def _find_separator(data: bytes) -> str:
    """Return the separator that splits the most rows into the same number of cells."""
    lines = [" ".join(row) for row in _sample(data, _ONE_COLUMN) if any(row)]
    numbers = [line for line in lines if re.fullmatch(r"[-+−]?\d+(,\d+)?", line)]
    with_comma = sum("," in line for line in lines)
    if with_comma == sum("," in line for line in numbers) < len(lines) < 2 * len(numbers):
        return _ONE_COLUMN  # every comma is a decimal mark
    agreement = {}
    for separator in _SEPARATORS:
        widths = Counter(len(row) for row in _sample(data, separator) if len(row) > 1)
        is_usual = 3 * widths.total() >= len(lines)
        agreement[separator] = max(widths.values(), default=0) if is_usual else 0
    best = max(_SEPARATORS, key=agreement.__getitem__)
    if agreement[best]:
        return best
    last = lines[-1].split() if lines else []
    is_spaced = len(last) > 1 and any(re.fullmatch(r"[-+.\deE]+", cell) for cell in last[1:])
    return " " if is_spaced and all(map(is_value, last)) else _ONE_COLUMN


def _without_comments(data: bytes, separator: str) -> bytes:
    """Blank out remarks; a line that starts with # and has cells may be a header or a row."""
    if b"#" not in data:
        return data
    if separator in (" ", _ONE_COLUMN):
        heading = re.match(rb"(?:#.*\n|\n)*", data)
        end = heading.end() if heading else 0
        return re.sub(rb"(?m)^#+ *", b"", data[:end]) + re.sub(rb"(?m)^# .*", b"", data[end:])
    return re.sub(rf"(?m)^#[^{re.escape(separator)}\n]*$".encode(), b"", data)


def _find_body(data: bytes, separator: str, layout: Layout) -> "_Body":
    reader = csv_reader(data, separator)
    line_ends = [reader.line_num for _ in islice(reader, layout.first_row)]
    above = list(islice(io.BytesIO(data), reader.line_num))
    start = sum(map(len, above))
    if layout.header_row is not None:
        header = b"\n" + above[line_ends[layout.header_row] - 1]
        if data.find(header, start) >= 0:  # files that were joined repeat it
            data = data[:start] + data[start:].replace(header, b"\n\n")
    return _Body(data, start, len(above) + 1, separator)


def _holds_names(rows: Sequence[Sequence[str]], column: int) -> bool:
    """Tell names that repeat. As categories they are quicker, but 007 would become 7."""
    cells = {row[column] for row in rows if column < len(row)}
    # With a digit after such a letter, a name is no number, nor "inf" or "true".
    names = (cell for cell in cells if re.search(r"[g-zG-Z].*\d", cell) and not is_value(cell))
    return 2 * len(cells) < len(rows) and any(names)


def _is_iso(rows: Sequence[Sequence[str]], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column] not in MISSING]
    return bool(cells) and all(map(_ISO_TIME.fullmatch, cells))


def _parse(
    body: "_Body", width: int, as_text: dict[int, str], as_dates: list[int], decimal: str | None
) -> Any:
    file = io.BytesIO(body.data)
    missing: Any = {column: [""] if column in as_text else MISSING for column in range(width)}
    # Skipping spaces takes pandas half as long again, so ask for it only where there are some.
    head = body.data[:100_000]
    is_padded = f"{body.separator} ".encode() in head or b"\n " in head

    def read(**types: Any) -> Any:
        file.seek(body.start)
        frame: Any = pd.read_csv(
            file,
            sep=r"\s+" if body.separator == " " else body.separator,
            header=None,
            names=range(width),
            index_col=False,
            keep_default_na=False,
            na_values=missing,
            skip_blank_lines=False,
            skipinitialspace=is_padded,
            low_memory=False,
            decimal="," if decimal == "," else ".",
            **types,
        )
        return frame

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a column that is not all dates stays text
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            return read(dtype=as_text, parse_dates=as_dates)
        except OverflowError:  # an integer of hundreds of digits
            return read(dtype=object)


def _without_empty_rows(columns: list[Cells]) -> list[Cells]:
    if any(cells.dtype.kind == "i" for cells in columns):
        return columns  # integers have no gaps
    if len(columns) == 1:  # here an empty row is a missing value, unless it is at the end
        present = np.flatnonzero(columns[0].notna())
        return [columns[0].iloc[: present.max(initial=-1) + 1]]
    empty = np.arange(len(columns[0]))
    for cells in sorted(columns, key=lambda cells: cells.dtype.kind == "O"):  # the slow ones last
        left = cells.iloc[empty]
        is_blank = left.astype(str).str.isspace() if cells.dtype.kind == "O" else False
        empty = empty[(left.isna() | is_blank).to_numpy(bool)]
    if not len(empty):
        return columns
    keep = np.ones(len(columns[0]), bool)
    keep[empty] = False
    return [cells[keep] for cells in columns]


def _is_totals(columns: Sequence[Cells]) -> bool:
    return any(
        _TOTAL.fullmatch(str(cells.iloc[-1]).strip()) and (cells == cells.iloc[-1]).sum() == 1
        for cells in columns[:2]
    )


def csv_reader(data: bytes, separator: str) -> Any:
    """Return a reader that takes only as much of the UTF-8 `data` as it is asked for."""
    lines: Iterator[str] = map(bytes.decode, io.BytesIO(data))
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


@dataclass(frozen=True)
class _Body:
    """The lines below the header, read again, slowly, to say where something is wrong."""

    data: bytes
    start: int
    """Where in `data` the data begins."""
    first_line: int
    separator: str

    def locate(self, record: int) -> str:
        """Name the line on which a record starts; quoted cells may span several."""
        if b'"' not in self.data:
            return f"line {self.first_line + record}"
        reader = csv_reader(self.data[self.start :], self.separator)
        try:
            for _ in islice(reader, record):
                pass
        except csv.Error:
            return f"row {record + 1} of the data"
        return f"line {self.first_line + reader.line_num}"

    def broken_row(self, width: int, origin: str) -> InputError:
        """Return the error for a row with too many cells, or else for an open quote."""
        reader = csv_reader(self.data[self.start :], self.separator)
        line = following = self.first_line
        padded = None
        try:
            for row in reader:
                line, following = following, self.first_line + reader.line_num
                if any(row[width:]):
                    return self._too_wide(line, len(row), width, origin)
                if len(row) > (padded[1] if padded else width):
                    padded = (line, len(row))
        except csv.Error:
            line = following
        if padded and self.data.count(b'"') % 2 == 0:
            return self._too_wide(*padded, width, origin)
        return InputError(f"{origin}, line {line}: a quote is never closed")

    def _too_wide(self, line: int, cells: int, width: int, origin: str) -> InputError:
        remedy = "remove the extra cells"
        if self.separator.isprintable():
            remedy += f", or put quotes around a value that holds {self.separator!r}"
        return InputError(
            f"{origin}, line {line}: has {cells} cells but the table has {width} columns; {remedy}"
        )
