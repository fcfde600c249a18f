"""Where a table's header and data begin, judged from its first rows."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from freshlink.readers.tables.cells import MISSING, is_value, is_word
from freshlink.readers.tables.names import LINEAR, PER_CENT, UNITS

Row = Sequence[str]
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")


class Layout(NamedTuple):
    names: list[str]
    """One for each cell of the header; empty where a column has no name."""
    header_row: int | None
    first_row: int


def find_layout(rows: Sequence[Row]) -> Layout:
    """Find the header below any titles, and the data below any row of units.

    >>> find_layout([["Field test"], [], ["time", "snr"], ["s", "dB"], ["0", "-3.5"]])
    Layout(names=['time (s)', 'snr (dB)'], header_row=2, first_row=4)
    """
    filled = [index for index, row in enumerate(rows) if any(row)]
    lower_half = [rows[index] for index in filled[len(filled) // 2 :]]
    width = sorted(map(_fill, lower_half))[len(lower_half) // 2]
    # Titles and export details fill few cells, but so may a row of units.
    wide = [i for i in filled if 2 * _fill(rows[i]) > width or any(map(_is_unit, rows[i]))]
    typed = [
        column
        for column, cells in enumerate(zip_longest(*lower_half, fillvalue=""))
        if sum(map(is_value, cells)) >= max(sum(map(is_word, cells)), 1)
    ]
    if not typed:
        header = max(filled, key=lambda index: _fill(rows[index]))
        return Layout(list(rows[header]), header, header + 1)

    headings: list[int] = []
    for index in wide:
        cells = [rows[index][column] for column in typed if column < len(rows[index])]
        words, values = sum(map(is_word, cells)), sum(map(is_value, cells))
        if values and not words:
            break
        is_blank_units = len(rows[index]) > 1 and MISSING.issuperset(rows[index])
        is_heading = words > values and not (headings and _is_damaged_number(rows[index]))
        if is_heading or (headings and is_blank_units):
            headings.append(index)
    if not headings:
        first = next(index for index in filled if any(map(is_value, rows[index])))
        return Layout([""] * max(map(len, lower_half)), None, first)
    if len(headings) > 1 and _is_units(rows[headings[-1]]):
        header, units = headings[-2:]
        pairs = zip_longest(rows[header], rows[units], fillvalue="")
        return Layout([_with_unit(*pair) for pair in pairs], header, units + 1)
    return Layout(list(rows[headings[-1]]), headings[-1], headings[-1] + 1)


def _fill(row: Row) -> int:
    return sum(map(bool, row))


def _is_damaged_number(row: Row) -> bool:
    """Tell a bad first value of a single column from a name below a title."""
    return _fill(row) == 1 and bool(re.search(r"(?<![\w.])\d|^#.*[!?]$", "".join(row)))


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell not in MISSING]
    units = [cell for cell in cells if _is_unit(cell) or _BRACKETED.fullmatch(cell)]
    return 3 * len(units) >= len(cells)


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("()[]")
    return f"{name} ({unit})" if _is_unit(unit) else name


def _is_unit(text: str) -> bool:
    return text.lower() in UNITS or bool(PER_CENT.fullmatch(text) or LINEAR.fullmatch(text))
