"""Layered belief propagation on one frame, in fixed point.

The checks of one base-graph row share no bits, so they run side by side in vector lanes. A frame
therefore costs the same alone as in a batch, and stops as soon as it has converged. Each column
is stored in the rotation of the last row that wrote it, which saves rotating it back.

A check tells each bit the box-plus sum of what its other bits believe. Under the approximate-min*
rule only two magnitudes are computed: the weakest bit gets the sum over all the others, and they
all get the sum over every bit.
"""

from typing import NamedTuple

from freshlink.compiled import inlined, subroutine
from freshlink.ldpc.lanes import (
    WIDTH,
    Lanes,
    Shorts,
    absolute,
    any_negative,
    lane_numbers,
    load,
    maximum,
    minimum,
    negated_where_negative,
    padded,
    splat,
    store,
    store_twice,
    where_less,
)
from freshlink.ldpc.layout import COLUMN, SHIFT, Wiring, column_stride

STEPS_PER_LLR = 32
MESSAGE_LIMIT = 16 * STEPS_PER_LLR
CHANNEL_LIMIT = 15 * STEPS_PER_LLR
"""Below `MESSAGE_LIMIT`, so that a check can overrule any received value."""
CERTAIN = 31 * MESSAGE_LIMIT
"""A known bit. No bit is in more than 30 checks, so it cannot flip and its sum fits 16 bits."""

# ln(1 + exp(-x)) is close to max(0, 3.25 - x)² / 16. In steps, the divisor is 2⁹.
_CORRECTION_REACH = 104
_CORRECTION_SHIFT = 9


@inlined
def _scaled_correction(value: Lanes) -> Lanes:
    gap = maximum(splat(_CORRECTION_REACH) - value, splat(0))
    return gap * gap


@inlined
def box_plus(left: Lanes, right: Lanes) -> Lanes:
    """Return the magnitude of the LLR of the sum of two bits, from their magnitudes a and b.

    That is min(a, b) − ln(1 + exp(−|a − b|)) + ln(1 + exp(−(a + b))).
    """
    low, high = minimum(left, right), maximum(left, right)
    correction = _scaled_correction(high - low) - _scaled_correction(high + low)
    half_step = splat(1 << (_CORRECTION_SHIFT - 1))
    return low - ((correction + half_step) >> splat(_CORRECTION_SHIFT))


class Workspace(NamedTuple):
    """The decoder's working arrays."""

    beliefs: Shorts
    """The LLR of every bit, in rotatable columns."""
    messages: Shorts
    """What each check last told each of its bits, edge by edge."""
    flat: Shorts
    """The codeword in its natural order, on the way in and out."""
    rotations: Shorts
    """How far each column of `beliefs` is rotated."""
    rows: Shorts
    """The rows that take part."""


@inlined
def _belief_start(checks: Wiring, memory: Workspace, edge: int) -> int:
    """Return where to read an edge's column so that its bits line up with the row's checks."""
    column = checks.edges[edge, COLUMN]
    shift = checks.edges[edge, SHIFT] - memory.rotations[column]
    start: int = column * column_stride(checks) + shift + (checks.lifting_size if shift < 0 else 0)
    return start


@inlined
def _take_back_messages(checks: Wiring, memory: Workspace, edge: int) -> None:
    """Replace an edge's messages by what its bits believe without them."""
    start = _belief_start(checks, memory, edge)
    width = padded(checks.lifting_size)
    for lane in range(0, width, WIDTH):
        place = edge * width + lane
        extrinsic = load(memory.beliefs, start + lane) - load(memory.messages, place)
        store(memory.messages, place, extrinsic)
    memory.rotations[checks.edges[edge, COLUMN]] = checks.edges[edge, SHIFT]


@inlined
def _update_checks(checks: Wiring, memory: Workspace, first: int, end: int, lane: int) -> None:
    """Send new messages from one vector of checks, whose edges are `first` to `end`."""
    width = padded(checks.lifting_size)
    signs = load(memory.messages, first * width + lane)
    weakest, others = absolute(signs), splat(MESSAGE_LIMIT)
    for edge in range(first + 1, end):
        extrinsic = load(memory.messages, edge * width + lane)
        signs = signs ^ extrinsic
        others = box_plus(others, maximum(weakest, absolute(extrinsic)))
        weakest = minimum(weakest, absolute(extrinsic))
    everyone = box_plus(others, weakest)
    for edge in range(first, end):
        extrinsic = load(memory.messages, edge * width + lane)
        magnitude = where_less(weakest, absolute(extrinsic), everyone, others)
        message = negated_where_negative(magnitude, signs ^ extrinsic)
        store(memory.messages, edge * width + lane, message)
        start = checks.edges[edge, COLUMN] * column_stride(checks) + lane
        store_twice(memory.beliefs, start, checks.lifting_size, extrinsic + message)


@inlined
def _update_row(checks: Wiring, memory: Workspace, row: int) -> None:
    first, end = checks.row_starts[row], checks.row_starts[row + 1]
    for edge in range(first, end):
        _take_back_messages(checks, memory, edge)
    for lane in range(padded(checks.lifting_size) - WIDTH, -1, -WIDTH):
        _update_checks(checks, memory, first, end, lane)


@inlined
def _row_holds(checks: Wiring, memory: Workspace, row: int) -> bool:
    """Return whether every check of a row has even parity and no undecided bit."""
    for lane in range(0, checks.lifting_size, WIDTH):
        signs, weakest = splat(0), splat(1)
        for edge in range(checks.row_starts[row], checks.row_starts[row + 1]):
            belief = load(memory.beliefs, _belief_start(checks, memory, edge) + lane)
            signs = signs ^ belief
            weakest = minimum(weakest, absolute(belief))
        in_use = lane_numbers() - splat(checks.lifting_size - lane)
        if any_negative((signs | (weakest - splat(1))) & in_use):
            return False
    return True


@subroutine
def propagate(checks: Wiring, memory: Workspace, row_count: int, max_iterations: int) -> None:
    """Iterate over the first `row_count` of `memory.rows` until all of them hold."""
    for _ in range(max_iterations):
        for index in range(row_count):
            _update_row(checks, memory, memory.rows[index])
        holding = 0
        while holding < row_count and _row_holds(checks, memory, memory.rows[holding]):
            holding += 1
        if holding == row_count:
            return
