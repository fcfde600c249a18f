"""LDPC decoding: from soft buffers to fixed point, through belief propagation, to bits."""

import numpy as np

from freshlink.arrays import Bools, Bytes, Ints
from freshlink.compiled import inlined, kernel, subroutine
from freshlink.ldpc.base_graph import CORE_ROWS
from freshlink.ldpc.lanes import WIDTH, Shorts, aligned_start, padded, splat, store
from freshlink.ldpc.layout import Wiring, column_stride, read_column, sent_info_bits, write_column
from freshlink.ldpc.modulation import Llrs
from freshlink.ldpc.propagation import CERTAIN, CHANNEL_LIMIT, STEPS_PER_LLR, Workspace, propagate


def decoder_workspace_length(checks: Wiring) -> int:
    """Return how many 16-bit integers `decode_frames` needs."""
    per_column = column_stride(checks) + checks.lifting_size + 2
    messages = len(checks.edges) * padded(checks.lifting_size)
    return checks.column_count * per_column + messages + 2 * WIDTH


@inlined
def _divide(checks: Wiring, workspace: Shorts) -> Workspace:
    whole = workspace[aligned_start(workspace) :]
    messages = checks.column_count * column_stride(checks)
    flat = messages + len(checks.edges) * padded(checks.lifting_size)
    rotations = flat + checks.column_count * checks.lifting_size + WIDTH
    rows = rotations + checks.column_count
    return Workspace(
        whole[:messages],
        whole[messages:flat],
        whole[flat:rotations],
        whole[rotations:rows],
        whole[rows:],
    )


@subroutine
def _quantise(llrs: Llrs, steps: Shorts) -> None:
    """Round to fixed point. NaN, and whatever lies beyond the end of `llrs`, count as erased."""
    limit = np.float32(CHANNEL_LIMIT)
    for index in range(len(llrs)):
        value = llrs[index] * np.float32(STEPS_PER_LLR)
        value = value if value == value else np.float32(0)
        steps[index] = np.int32(np.rint(min(max(value, -limit), limit)))
    steps[len(llrs) :] = 0


@inlined
def _any_nonzero(llrs: Llrs) -> bool:
    found = False
    for index in range(len(llrs)):
        found |= llrs[index] != 0
    return found


@inlined
def _choose_rows(checks: Wiring, memory: Workspace, parity: Llrs) -> int:
    """List the rows worth running: one whose own parity column never arrived says nothing."""
    size = checks.lifting_size
    count = 0
    for row in range(max(CORE_ROWS, -(-len(parity) // size))):
        if row < CORE_ROWS or _any_nonzero(parity[row * size : (row + 1) * size]):
            memory.rows[count] = row
            count += 1
    return count


@inlined
def _read_buffer(checks: Wiring, memory: Workspace, buffer: Llrs) -> int:
    """Put a soft buffer into `memory.flat`, and return the number of rows to run."""
    size, sent = checks.lifting_size, sent_info_bits(checks)
    parity_start = checks.info_columns * size
    row_count = _choose_rows(checks, memory, buffer[sent:])
    parity_bits = (memory.rows[row_count - 1] + 1) * size
    memory.flat[: checks.info_bits - sent] = 0
    _quantise(buffer[:sent], memory.flat[checks.info_bits - sent : checks.info_bits])
    memory.flat[checks.info_bits : parity_start] = CERTAIN
    _quantise(buffer[sent:][:parity_bits], memory.flat[parity_start:][:parity_bits])
    return row_count


@inlined
def _start_frame(checks: Wiring, memory: Workspace, row_count: int) -> None:
    width = padded(checks.lifting_size)
    memory.rotations[:] = 0
    for column in range(checks.info_columns):
        write_column(checks, memory.beliefs, column, memory.flat)
    for index in range(row_count):
        row = memory.rows[index]
        write_column(checks, memory.beliefs, checks.info_columns + row, memory.flat)
        for place in range(
            checks.row_starts[row] * width, checks.row_starts[row + 1] * width, WIDTH
        ):
            store(memory.messages, place, splat(0))


@inlined
def _decide(checks: Wiring, memory: Workspace, info: Bytes) -> bool:
    """Write the information bits, and return whether the decoder has an opinion on each."""
    for column in range(checks.info_columns):
        shift = checks.lifting_size - memory.rotations[column]
        read_column(checks, memory.beliefs, column, shift, memory.flat)
    decided = True
    for index in range(len(info)):
        info[index] = memory.flat[index] < 0
        decided &= memory.flat[index] != 0
    return decided


@kernel
def decode_frames(
    checks: Wiring,
    buffers: Llrs,
    known_positions: Ints,
    known_bits: Bytes,
    max_iterations: int,
    info: Bytes,
    decided: Bools,
    workspace: Shorts,
) -> None:
    """Decode each row of `buffers` into `info` and `decided`, with the known bits pinned."""
    memory = _divide(checks, workspace)
    for frame in range(len(buffers)):
        row_count = _read_buffer(checks, memory, buffers[frame])
        for index in range(len(known_positions)):
            memory.flat[known_positions[index]] = -CERTAIN if known_bits[frame, index] else CERTAIN
        _start_frame(checks, memory, row_count)
        propagate(checks, memory, row_count, max_iterations)
        decided[frame] = _decide(checks, memory, info[frame])
