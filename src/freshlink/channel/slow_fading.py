"""Fading with a coherence time, drawn at any slot without drawing the slots before it.

The diffuse part is a first-order autoregression, and the shadowing is a normal one mapped onto its
Gamma law. Each is built by halving (Lévy's construction): slots 40 time constants apart are
independent to rounding, and the middle of two known slots is normal about their mean. Every middle
takes its draw from its own slot number, so all schemes meet the same path wherever they look.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from freshlink.arrays import Floats
from freshlink.channel.conditions import Timeline
from freshlink.channel.fading import ShadowedRician
from freshlink.channel.gains import Gains, Level, enter_slot
from freshlink.channel.variates import normal
from freshlink.compiled import Array, Memory, address_of, highest_bit, inlined, subroutine
from freshlink.streams import subkey

_REACH, _STEPS_PER_UNIT = 8, 128
_NORMAL_GRID = np.linspace(-_REACH, _REACH, 2 * _REACH * _STEPS_PER_UNIT + 1)
_INDEPENDENT_AFTER = 40


def slow_down(
    memory: Memory, gains: Gains, timeline: Timeline, diffuse_slots: float, shadow_slots: float
) -> None:
    gains.draw, gains.last_slot = address_of(_draw_slow), 2**62
    gains.in_phase, gains.quadrature, gains.shadow = (
        _levels(memory, slots) for slots in (diffuse_slots, diffuse_slots, shadow_slots)
    )
    for shape, fading in zip(gains.shapes, timeline.fadings, strict=True):
        shape.quantiles = memory.share(_direct_power_quantiles(fading))


def _levels(memory: Memory, coherence_slots: float) -> Array[Level]:
    count = math.ceil(math.log2(max(_INDEPENDENT_AFTER * coherence_slots, 1)))
    levels: Array[Level] = memory.scratch(Level, count + 1)
    decay, table = 2.0 ** np.arange(count) / coherence_slots, levels.view()[:count]
    table["pull"], table["spread"] = 0.5 / np.cosh(decay), np.sqrt(np.tanh(decay))
    return levels


@lru_cache(maxsize=512)
def _direct_power_quantiles(fading: ShadowedRician) -> Floats:
    unit_scale = special.gammainccinv(fading.m, special.ndtr(-_NORMAL_GRID))
    return np.asarray(unit_scale * fading.omega / fading.m)


@inlined
def _draw_slow(gains: Gains) -> int:
    shape = enter_slot(gains)
    slot_key = gains.stream.key
    in_phase = shape.deviation * _value(gains, gains.in_phase, -1)
    quadrature = shape.deviation * _value(gains, gains.quadrature, -2)
    if shape.direct_power.scale > 0:
        place = (_value(gains, gains.shadow, -3) + _REACH) * _STEPS_PER_UNIT
        place = min(max(place, 0.0), len(shape.quantiles) - 1.001)
        low, high = shape.quantiles[int(place)], shape.quantiles[int(place) + 1]
        in_phase += math.sqrt(low + (place - int(place)) * (high - low))
    gains.signal = gains.snr * (in_phase * in_phase + quadrature * quadrature)
    gains.last_slot, gains.stream.key, gains.stream.position = gains.slot, slot_key, 0
    return 0


@subroutine
def _value(gains: Gains, levels: Array[Level], process: int) -> float:
    """Go down from the shortest stretch that holds both this slot and the last one asked for."""
    slot, top, key = gains.slot, len(levels) - 1, subkey(gains.key, process)
    level = highest_bit(np.uint64(slot ^ gains.last_slot)) + 1
    if level > top:
        level, first = top, slot >> top << top
        levels[top].left = _innovation(gains, key, first)
        levels[top].right = _innovation(gains, key, first + (1 << top))
    while level > 0:
        outer, inner = levels[level], levels[level - 1]
        middle = inner.pull * (outer.left + outer.right)
        middle += inner.spread * _innovation(
            gains, key, (slot >> level << level) + (1 << level - 1)
        )
        is_later = slot >> level - 1 & 1 == 1
        inner.left = middle if is_later else outer.left
        inner.right = outer.right if is_later else middle
        level -= 1
    return levels[0].left


@inlined
def _innovation(gains: Gains, key: int, slot: int) -> float:
    gains.stream.key, gains.stream.position = subkey(key, slot), 0
    return normal(gains.stream)
