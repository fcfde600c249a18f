"""When updates are generated: from one arrival straight to the next."""

import math

import numpy as np

from freshlink.arrays import Ints
from freshlink.compiled import Array, Memory, Struct, inlined, kernel, struct, subroutine
from freshlink.link.channel_model import ServedStation
from freshlink.protocol.state import NEVER
from freshlink.streams import random_uniform

_GAPS_AHEAD = 64
# ln((1 + x)/(1 - x))/x in powers of x², the highest first: exact to rounding for |x| < 0.172.
_LOG_SERIES = np.array([2 / (2 * power + 1) for power in range(9, -1, -1)])
_BITS_OF_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


@struct
class Arrivals(Struct):
    next_slot: int
    generated: int
    passed_over: float
    taken: int
    gaps: Array[int]  # drawn ahead, on vectors; as many as a power of two
    key: int
    period_slots: int  # 0 for random arrivals
    origin_slot: int  # from which the clock's phase counts
    draws_phase: bool
    is_on_demand: bool  # then nothing arrives by itself
    probability: float
    gap_per_log: float


def set_up_arrivals(
    memory: Memory, arrivals: Arrivals, station: ServedStation, lead_in_slots: int
) -> None:
    arrivals.probability = load = station.arrival_probability
    arrivals.period_slots = station.period_slots or int(load == 1)
    arrivals.origin_slot = lead_in_slots + (station.offset_slots or 0) % max(
        station.period_slots, 1
    )
    arrivals.draws_phase = station.offset_slots is None
    if not arrivals.period_slots:
        arrivals.gap_per_log, arrivals.gaps = 1 / math.log1p(-load), memory.array(int, _GAPS_AHEAD)


@inlined
def start_arrivals(arrivals: Arrivals, key: int) -> None:
    arrivals.key, arrivals.next_slot = key, -1
    if arrivals.is_on_demand:
        arrivals.next_slot = NEVER
    elif arrivals.period_slots != 0:
        phase = key % arrivals.period_slots * arrivals.draws_phase
        arrivals.next_slot = (arrivals.origin_slot + phase) % arrivals.period_slots
    else:
        take_arrival(arrivals)
        arrivals.generated = 0


@inlined
def take_arrival(arrivals: Arrivals) -> None:
    """Count the arrival in `next_slot`, and move on to the one after."""
    arrivals.generated += 1
    gap, taken = arrivals.period_slots, arrivals.taken
    if gap == 0:
        place = taken & (len(arrivals.gaps) - 1)
        if place == 0:
            _draw_gaps(arrivals)
        gap, arrivals.taken = arrivals.gaps[place], taken + 1
    arrivals.next_slot += gap


@subroutine
def _draw_gaps(arrivals: Arrivals) -> None:
    key, first, gaps, gap_per_log = (
        arrivals.key,
        arrivals.taken,
        arrivals.gaps,
        arrivals.gap_per_log,
    )
    for index in range(len(gaps)):
        gaps[index] = 1 + int(vector_log(1 - random_uniform(key, first + index)) * gap_per_log)


@inlined
def vector_log(value: float) -> float:
    """Return the natural logarithm. Unlike `math.log`, it lets a loop run on vectors.

    >>> max(abs(vector_log(x) / math.log(x) - 1) for x in (1e-16, 0.3, 0.7, 0.71, 0.999999)) < 1e-15
    True
    """
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
    for coefficient in _LOG_SERIES:
        series = series * (ratio * ratio) + coefficient
    return float(exponent * math.log(2.0) + series * ratio)


@inlined
def skip_to_last(arrivals: Arrivals, end_slot: int, kept: int) -> None:
    """Pass over arrivals before `end_slot`, but all but surely leave `kept` of them or more.

    Random arrivals that are passed over count with their expected number.
    """
    spare = (end_slot - arrivals.next_slot) * arrivals.probability - (2 * kept + 60)
    if spare >= 1:
        period = arrivals.period_slots
        slots = int(spare) * period if period != 0 else int(spare / arrivals.probability)
        arrivals.next_slot += slots
        if period != 0:
            arrivals.generated += int(spare)
        else:  # nothing is remembered, so the next arrival may be drawn from any slot on
            take_arrival(arrivals)
            arrivals.passed_over += slots * arrivals.probability


def arrival_slots(arrivals: Arrivals, end_slot: int) -> Ints:
    """Return the slots of the arrivals to come before `end_slot`, without taking them."""
    copy, parts = Arrivals.from_buffer_copy(arrivals), [np.zeros(0, np.int64)]
    memory = Memory()
    if not copy.period_slots:
        copy.gaps = memory.share(arrivals.gaps.view().copy())
    while copy.next_slot < end_slot:
        parts.append(np.empty(4096, np.int64))
        _list_arrivals(copy, parts[-1])
    slots = np.concatenate(parts)
    return slots[slots < end_slot]


@kernel
def _list_arrivals(arrivals: Arrivals, slots: Ints) -> None:
    for index in range(len(slots)):
        slots[index] = arrivals.next_slot
        take_arrival(arrivals)
