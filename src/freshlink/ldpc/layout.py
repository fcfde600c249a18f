"""A lifted code as the arrays that kernels read.

A codeword is columns of `lifting_size` bits: information, fillers, then parity. The circular
buffer is the codeword without its first two columns and without the fillers.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Ints
from freshlink.compiled import inlined
from freshlink.ldpc.base_graph import CORE_ROWS, PUNCTURED_COLUMNS, BaseGraph, Row
from freshlink.ldpc.lanes import WIDTH, Shorts, load, padded, store, store_twice

COLUMN, SHIFT = 0, 1


class Wiring(NamedTuple):
    """Sizes of a code, and one sparse matrix of blocks: its checks or its encoding steps."""

    lifting_size: int
    info_bits: int
    info_columns: int
    column_count: int
    buffer_length: int
    row_starts: Ints
    """Row r owns `edges[row_starts[r] : row_starts[r + 1]]`."""
    edges: Ints
    """The `COLUMN` and `SHIFT` of each block."""


def check_layout(graph: BaseGraph, lifting_size: int, info_bits: int) -> Wiring:
    """Return the parity checks."""
    return _layout(graph, lifting_size, info_bits, graph.rows(lifting_size))


def encoding_layout(graph: BaseGraph, lifting_size: int, info_bits: int) -> Wiring:
    """Return steps: parity column r is the sum of the shifted earlier columns in row r."""
    rows = graph.rows(lifting_size)
    # In the sum of the core rows, all parity blocks cancel but one of the first parity column.
    counts = Counter(edge for row in rows[:CORE_ROWS] for edge in row)
    *known, (_, last_shift) = sorted(edge for edge, count in counts.items() if count % 2)
    first = [(column, (shift - last_shift) % lifting_size) for column, shift in known]
    # Each other row ends in an unshifted new column, except the last core row, which is spent.
    others = [row[:-1] for index, row in enumerate(rows) if index != CORE_ROWS - 1]
    return _layout(graph, lifting_size, info_bits, [first, *others])


def version_starts(graph: BaseGraph, lifting_size: int, info_bits: int) -> Ints:
    """Return where each redundancy version starts in the buffer (clause 5.4.2.1)."""
    positions = (np.array(graph.version_starts) + PUNCTURED_COLUMNS) * lifting_size
    first_filler = max(info_bits, PUNCTURED_COLUMNS * lifting_size)
    fillers_passed = positions.clip(first_filler, graph.info_columns * lifting_size) - first_filler
    starts: Ints = positions - fillers_passed - PUNCTURED_COLUMNS * lifting_size
    return starts.astype(np.int64)


@inlined
def sent_info_bits(layout: Wiring) -> int:
    """Return how many information bits the circular buffer starts with."""
    return max(layout.info_bits - PUNCTURED_COLUMNS * layout.lifting_size, 0)


@inlined
def column_stride(layout: Wiring) -> int:
    """Return the room for a column that is stored twice in a row."""
    return 2 * padded(layout.lifting_size)


def _layout(graph: BaseGraph, lifting_size: int, info_bits: int, rows: list[Row]) -> Wiring:
    # A column of fillers alone is zero, so it adds nothing to any row.
    fillers = range(-(-info_bits // lifting_size), graph.info_columns)
    kept = [[edge for edge in row if edge[COLUMN] not in fillers] for row in rows]
    sent_info = max(info_bits - PUNCTURED_COLUMNS * lifting_size, 0)
    return Wiring(
        lifting_size=lifting_size,
        info_bits=info_bits,
        info_columns=graph.info_columns,
        column_count=graph.info_columns + graph.row_count,
        buffer_length=sent_info + graph.row_count * lifting_size,
        row_starts=np.cumsum([0, *map(len, kept)], dtype=np.int64),
        edges=np.array([edge for row in kept for edge in row], dtype=np.int64),
    )


# A column is stored twice in a row, so the vector that starts `shift` places in is the column
# rotated by `shift`. Flat arrays need `WIDTH` spare elements at their end.
@inlined
def write_column(layout: Wiring, columns: Shorts, column: int, flat: Shorts) -> None:
    """Copy a column out of the flat codeword."""
    size = layout.lifting_size
    for lane in range(padded(size) - WIDTH, -1, -WIDTH):
        value = load(flat, column * size + lane)
        store_twice(columns, column * column_stride(layout) + lane, size, value)


@inlined
def read_column(layout: Wiring, columns: Shorts, column: int, shift: int, flat: Shorts) -> None:
    """Copy a column, rotated, into the flat codeword. It may spill into the columns after it."""
    size = layout.lifting_size
    for lane in range(0, size, WIDTH):
        value = load(columns, column * column_stride(layout) + shift + lane)
        store(flat, column * size + lane, value)
