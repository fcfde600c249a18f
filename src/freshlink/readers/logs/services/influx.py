"""InfluxDB's annotated CSV: tables one below another, each with annotations and its own header."""

import csv
import re

import pandas as pd

from freshlink.errors import InputError
from freshlink.readers.tables.body import csv_reader
from freshlink.readers.tables.table import MAX_COLUMNS, Table, column_names

_HEADER = re.compile(rb'(?mi)^(?:"")?([,;\t])"?result"?\1"?table"?\1')


def read_annotated_csv(data: bytes, origin: str) -> Table | None:
    """Return the rows of all the tables, under the columns of any of them."""
    found = _HEADER.search(data, 0, 100_000)
    if not found:
        return None
    reader = csv_reader(data, found[1].decode())
    blocks: dict[tuple[str, ...], dict[int, list[str]]] = {}
    header: tuple[str, ...] = ()
    spellings: dict[str, str] = {}  # one column, however each table writes its name
    try:
        for row in reader:
            if [cell.lower() for cell in row[1:3]] == ["result", "table"]:
                header = tuple(spellings.setdefault(n.lower(), n) for n in column_names(row))
            elif header and any(row) and not row[0].startswith("#"):
                if any(row[len(header) :]):
                    cells = f"{len(row)} cells but the table has {len(header)} columns"
                    raise InputError(f"{origin}, line {reader.line_num}: has {cells}")
                padded = row[: len(header)] + [""] * (len(header) - len(row))
                blocks.setdefault(header, {})[reader.line_num] = padded
    except csv.Error as error:
        raise InputError(f"{origin}, line {reader.line_num}: not a table: {error}") from error
    if not blocks or any(len(set(header)) < len(header) for header in blocks):
        return None
    if len(set().union(*blocks)) > MAX_COLUMNS:
        raise InputError(f"{origin}: has more than {MAX_COLUMNS:,} columns")
    frame = pd.concat(
        pd.DataFrame(list(rows.values()), list(rows), list(header), dtype=object)
        for header, rows in blocks.items()
    ).sort_index()
    columns = [cells.where(cells != "") for _, cells in frame.items()]
    return Table(origin, list(frame.columns), columns, "line {}".format)
