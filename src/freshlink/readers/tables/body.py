"""The lines below a header, read again, slowly, to say where something is wrong."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from freshlink.errors import InputError


def csv_reader(data: bytes, separator: str) -> Any:
    """Return a reader that takes only as much of the UTF-8 `data` as it is asked for."""
    lines: Iterator[str] = map(bytes.decode, io.BytesIO(data))
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


@dataclass(frozen=True)
class Body:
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
