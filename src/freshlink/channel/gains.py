"""A station's signal and interference in any slot, whichever slots were asked for before."""

import math

from freshlink.arrays import Ints
from freshlink.channel.conditions import Timeline
from freshlink.channel.surroundings import site_gain
from freshlink.channel.variates import Draws, GammaLaw, gamma, gamma_law, normal, uniform
from freshlink.compiled import Array, Memory, Rows, Struct, address_of, inlined, struct, subroutine
from freshlink.streams import subkey

_SITE = -100  # its stream, apart from those of the slots and of slow fading


@struct
class Shape(Struct):
    """A shadowed-Rician law."""

    deviation: float  # of each component of the diffuse part
    direct_power: GammaLaw
    quantiles: Array[float]  # of the direct power, if it changes slowly


@struct
class Level(Struct):
    """One halving of a slow process: how to draw its middle, and the ends that were last drawn."""

    pull: float
    spread: float
    left: float
    right: float


@struct
class Gains(Struct):
    """Set `slot` and invoke `draw`; the answer is in `signal` and, if rates adapt, in `rate`."""

    draw: int
    key: int
    slot: int
    signal: float
    rate: float
    stream: Draws
    # The timeline, and the piece of it that was last met.
    cycle_offset: int
    ends: Array[int]
    snr_factors: Array[float]
    shape_indices: Array[int]
    shapes: Array[Shape]
    has_surroundings: bool
    surroundings: Rows[Array[float]]  # a row for each piece
    nominal_snr: float
    piece: int
    piece_first_slot: int
    piece_end_slot: int
    snr: float
    shape_index: int
    inrs: Array[float]
    # Slow fading.
    last_slot: int
    in_phase: Array[Level]
    quadrature: Array[Level]
    shadow: Array[Level]
    # Rate adaptation.
    correlation: float
    cell_width: float
    best_rates: Array[float]


def follow(memory: Memory, gains: Gains, timeline: Timeline, ends: Ints) -> None:
    """Set up independent draws along a timeline whose pieces end at `ends`."""
    gains.draw = address_of(_draw_independent if timeline.fadings else _draw_unfaded)
    gains.nominal_snr, gains.ends = timeline.snr, memory.share(ends)
    gains.snr_factors = memory.share(timeline.snr_factors)
    gains.shape_indices = memory.share(timeline.fading_indices)
    if timeline.surroundings:
        gains.has_surroundings = True
        gains.surroundings = memory.share_rows(timeline.surroundings_by_piece)
    gains.shapes = memory.scratch(Shape, len(timeline.fadings) or 1)
    gains.inrs = memory.scratch(float, len(timeline.inrs))
    for index, inr in enumerate(timeline.inrs):
        gains.inrs[index] = inr
    for shape, fading in zip(gains.shapes, timeline.fadings, strict=False):
        shape.deviation, shape.direct_power = math.sqrt(fading.b), gamma_law(fading.m, fading.omega)


@inlined
def enter_slot(gains: Gains) -> Shape:
    """Begin the slot's own random stream, set `snr`, and return the law of the fading."""
    gains.stream.key, gains.stream.position = subkey(gains.key, gains.slot), 0
    if not gains.piece_first_slot <= gains.slot < gains.piece_end_slot:
        _find_piece(gains)
    return gains.shapes[gains.shape_index]


@inlined
def point_at(gains: Gains, piece: int, slot: int) -> None:
    """Make a slot fall on a chosen piece of a timeline whose pieces are one slot long."""
    gains.cycle_offset, gains.piece, gains.piece_end_slot = piece - slot, max(piece - 1, 0), 0


@subroutine
def _find_piece(gains: Gains) -> None:
    ends, last = gains.ends, len(gains.ends) - 1
    position = (gains.slot + gains.cycle_offset) % ends[last]
    low, high = 0, last
    if gains.piece < last and ends[gains.piece] <= position < ends[gains.piece + 1]:
        low = high = gains.piece + 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if position < ends[middle] else (middle + 1, high)
    gains.piece, gains.shape_index = low, gains.shape_indices[low]
    gains.snr = gains.nominal_snr * gains.snr_factors[low]
    if gains.has_surroundings:
        gains.snr *= site_gain(subkey(gains.key, _SITE), gains.surroundings[low])
    gains.piece_first_slot = gains.slot if last > 0 else 0
    gains.piece_end_slot = gains.slot + ends[low] - position if last > 0 else 2**62


@inlined
def _draw_independent(gains: Gains) -> int:
    stream, shape = gains.stream, enter_slot(gains)
    in_phase, quadrature = shape.deviation * normal(stream), shape.deviation * normal(stream)
    in_phase += math.sqrt(gamma(stream, shape.direct_power))
    gains.signal = gains.snr * (in_phase * in_phase + quadrature * quadrature)
    return 0


@inlined
def _draw_unfaded(gains: Gains) -> int:
    enter_slot(gains)
    gains.signal = gains.snr
    return 0


@inlined
def noise_and_interference(gains: Gains) -> float:
    """Return 1 + Σ inr_j·|g_j|² in the slot whose signal was just drawn."""
    total, index = 1.0, 0
    while index < len(gains.inrs):
        total -= gains.inrs[index] * math.log(uniform(gains.stream))
        index += 1
    return total
