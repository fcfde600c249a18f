"""LDPC encoding and bit selection (3GPP TS 38.212, clauses 5.3.2 and 5.4.2.1)."""

from freshlink.arrays import Bytes, Ints
from freshlink.compiled import inlined, kernel
from freshlink.ldpc import layout
from freshlink.ldpc.lanes import WIDTH, Shorts, aligned_start, load, padded, splat, store_twice
from freshlink.ldpc.layout import COLUMN, SHIFT, Wiring, column_stride, sent_info_bits


def encoder_workspace_length(steps: Wiring) -> int:
    """Return how many 16-bit integers `encode_frames` needs."""
    return steps.column_count * (column_stride(steps) + steps.lifting_size) + 2 * WIDTH


@inlined
def _compute_parity(steps: Wiring, columns: Shorts, row: int) -> None:
    stride = column_stride(steps)
    for lane in range(padded(steps.lifting_size) - WIDTH, -1, -WIDTH):
        parity = splat(0)
        for edge in range(steps.row_starts[row], steps.row_starts[row + 1]):
            start = steps.edges[edge, COLUMN] * stride + steps.edges[edge, SHIFT]
            parity = parity ^ load(columns, start + lane)
        store_twice(columns, (steps.info_columns + row) * stride + lane, steps.lifting_size, parity)


@inlined
def _encode(steps: Wiring, info: Bytes, parity_bits: int, columns: Shorts, flat: Shorts) -> None:
    """Leave in `flat` the codeword, as far as its first `parity_bits` parity bits."""
    flat[steps.info_bits : steps.info_columns * steps.lifting_size] = 0
    for index in range(len(info)):
        flat[index] = info[index]
    for column in range(steps.info_columns):
        layout.write_column(steps, columns, column, flat)
    for row in range(-(-parity_bits // steps.lifting_size)):
        _compute_parity(steps, columns, row)
        layout.read_column(steps, columns, steps.info_columns + row, 0, flat)


@inlined
def _select_bits(steps: Wiring, flat: Shorts, start: int, coded: Bytes) -> None:
    """Fill `coded` from the circular buffer, one unbroken run at a time."""
    info_end = sent_info_bits(steps)
    position, done = start, 0
    while done < len(coded):
        if position < info_end:
            source = flat[steps.info_bits - info_end + position : steps.info_bits]
        else:
            first = steps.info_columns * steps.lifting_size + position - info_end
            source = flat[first : steps.column_count * steps.lifting_size]
        target = coded[done : done + len(source)]
        for index in range(len(target)):
            target[index] = source[index]
        done += len(target)
        position = (position + len(target)) % steps.buffer_length


@kernel
def encode_frames(
    steps: Wiring, info: Bytes, starts: Ints, coded: Bytes, workspace: Shorts
) -> None:
    """Encode each row of `info`, and read its circular buffer from `starts[row]` into `coded`."""
    columns = workspace[aligned_start(workspace) :]
    flat = columns[steps.column_count * column_stride(steps) :]
    for frame in range(len(info)):
        end = min(starts[frame] + coded.shape[1], steps.buffer_length)
        _encode(steps, info[frame], end - sent_info_bits(steps), columns, flat)
        _select_bits(steps, flat, starts[frame], coded[frame])
