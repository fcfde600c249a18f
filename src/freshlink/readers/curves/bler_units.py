"""The units that only block error tables have: per cent, and SNRs as plain ratios."""

import re
from dataclasses import replace

from freshlink.readers.tables.reader import parse_table
from freshlink.readers.tables.table import Table

PER_CENT = re.compile(r"[%％]|(?<![a-z])(?:per[ _]?cent(?:age)?|pct)(?![a-z])", re.IGNORECASE)
LINEAR = re.compile(r"(?<![a-z])lin(?:ear)?(?![a-z])", re.IGNORECASE)
_OWN_UNIT = re.compile(f"{PER_CENT.pattern}|{LINEAR.pattern}", re.IGNORECASE)
_UNITS_WITHIN_LINES = 30


def parse_with_units(data: bytes, separator: str, origin: str) -> Table:
    """Parse a table, and add a % or "linear" in a row of units to its column's name."""
    *lines, rest = data.split(b"\n", _UNITS_WITHIN_LINES)
    units: dict[int, str] = {}
    for number, line in enumerate(map(bytes.decode, lines)):
        mark = next((mark for mark in "\t;|," if mark in line), " ")
        cells = [cell.strip("\"'()[] ") for cell in line.split(mark if mark != " " else None)]
        found = {c: cell for c, cell in enumerate(cells) if _OWN_UNIT.fullmatch(cell)}
        if number and found and not re.search(r"[\d:{}]", line):  # no row of data, and no JSON
            units |= found
            # In brackets, the row cannot be taken for the header.
            lines[number] = mark.join(f"({cell})" for cell in cells).encode()
    table = parse_table(b"\n".join((*lines, rest)) if units else data, separator, origin=origin)
    names = [
        f"{name} ({units[column]})" if column in units and not _OWN_UNIT.search(name) else name
        for column, name in enumerate(table.names)
    ]
    return replace(table, names=names)
