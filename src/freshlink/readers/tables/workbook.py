"""Excel workbooks, turned into tab-separated text so that one set of rules reads both."""

import csv
import io
import warnings
import zipfile
from typing import Any

from freshlink.errors import InputError, warn
from freshlink.readers.tables.cells import quoted

MAX_ROWS = 1 << 20  # all that a sheet can hold


def sheet_text(data: bytes, origin: str, max_bytes: int) -> str:
    """Return the visible sheet that holds the most, with one line for each row."""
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
