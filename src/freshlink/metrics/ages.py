"""Exact time averages of the age sawtooth, for simulated and measured deliveries alike.

Deliveries that share a reception time form one event. AoI counts an event with its newest
update, C-AoEI with its oldest, and neither reference time ever moves back.
"""

import math

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.compiled import (
    Array,
    Memory,
    Struct,
    inlined,
    kernel,
    struct,
    subroutine,
    with_fixed_types,
)

_Times = Floats | Array[float]

# The sums that a meter adds up, by position.
SPAN, AOI_AREA, EXCESS_AREA, PEAK_SUM, PEAKS, LATENCY_SUM, DELIVERED = range(7)
SUM_COUNT = 7

# Ages from 1 up fall in logarithmic bins, so that whole ages up to 128 each lie on an edge.
_BIN_BITS = 6
_BIN_SHIFT, _BITS_OF_ONE = 52 - _BIN_BITS, 1023 << 52
BIN_COUNT = 54 << _BIN_BITS
BIN_EDGES = ((np.arange(BIN_COUNT) << _BIN_SHIFT) + _BITS_OF_ONE).view(np.float64)


@struct
class Corners(Struct):
    """In one bin: top corners less bottom ones, and the same sum of how far they pass its edge.

    A histogram of latencies uses it too, with each latency as a top corner.
    """

    signs: int
    overhang: float


@struct
class Meter(Struct):
    time: float
    newest: float  # AoI's reference time
    reference: float  # C-AoEI's
    earlier_reference: float  # C-AoEI's before the latest event
    event_oldest: float
    event_time: float
    drop_time: float
    highest_age: float
    highest_latency: float
    sums: Array[float]
    corners: Array[Corners]
    latencies: Array[Corners]


class MeterBank:
    """The meters of several streams, a row each, which take their deliveries in one call."""

    def __init__(self, rows: int) -> None:
        self._memory, self.sums = Memory(), np.zeros((rows, SUM_COUNT))
        self.meters = self._memory.structs(Meter, rows)
        for meter, sums in zip(self.meters, self.sums, strict=True):
            meter.sums = self._memory.share(sums)
            meter.corners = self._memory.scratch(Corners, BIN_COUNT)
            meter.latencies = self._memory.scratch(Corners, BIN_COUNT)

    def reset(self, start_time: float = 0.0) -> None:
        """Forget everything: both ages are zero at `start_time`. Call it before the first use."""
        _restart(self.meters, float(start_time), True)

    def restart_sums(self) -> None:
        """Keep the ages, and measure from the present time on."""
        _restart(self.meters, 0.0, False)

    def add(self, received: Floats, generated: Floats, counts: Ints, until: float) -> None:
        """Take the first `counts` deliveries of each row, then let the ages grow until `until`.

        The times must be contiguous doubles.
        """
        _add_rows(self.meters, received, generated, counts.astype(np.int64), float(until))

    def time_above(self) -> Floats:
        """Return the time that AoI spent above each of `BIN_EDGES`, until all rows are zero."""
        above = np.empty((len(self.sums), BIN_COUNT))
        return above[:, : _time_above(self.meters, above)].copy()

    def latencies(self) -> Floats:
        """Return two rows for each meter: each bin's count, and its sum beyond the bin's edge."""
        found = np.empty((len(self.sums), 2, BIN_COUNT))
        return found[..., : _latencies(self.meters, found)].copy()


class AgeMeter:
    """Integrates ages over deliveries that are added in order of reception.

    >>> meter = AgeMeter(start_time=0.0)
    >>> meter.add(received=np.array([2.0, 2.0]), generated=np.array([0.0, 1.0]))
    >>> meter.advance(4.0)
    >>> float(meter.sums[AOI_AREA]), float(meter.sums[AOI_AREA] + meter.sums[EXCESS_AREA])
    (6.0, 8.0)
    """

    def __init__(self, start_time: float = 0.0) -> None:
        self._bank = MeterBank(1)
        self.sums: Floats = self._bank.sums[0]
        self.reset(start_time)

    def reset(self, start_time: float = 0.0) -> None:
        self._bank.reset(start_time)

    def restart_sums(self) -> None:
        self._bank.restart_sums()

    def add(self, received: Floats, generated: Floats) -> None:
        """Take deliveries of distinct updates; `received` must not decrease."""
        rows = np.array([[received], [generated]], float)
        self._bank.add(rows[0], rows[1], np.array([len(received)]), -np.inf)

    def advance(self, time: float) -> None:
        """Let the ages grow until `time`."""
        self._bank.add(np.zeros((1, 0)), np.zeros((1, 0)), np.zeros(1, np.int64), time)

    def time_above(self) -> Floats:
        return np.asarray(self._bank.time_above()[0])


@inlined
def _bin_of(age: float) -> int:
    """Ages below 1 share the first bin."""
    index = int(np.float64(age).view(np.int64) - _BITS_OF_ONE) >> _BIN_SHIFT
    return 0 if age < 1 else index if index < BIN_COUNT - 2 else BIN_COUNT - 2


@inlined
def mark_corner(meter: Meter, age: float, sign: int) -> None:
    """Note top (sign > 0) or bottom corners: the time above x sums sign·max(age - x, 0)."""
    _mark(meter.corners, age, sign)


@inlined
def count_latency(meter: Meter, latency: float, count: int) -> None:
    meter.highest_latency = latency if latency > meter.highest_latency else meter.highest_latency
    _mark(meter.latencies, latency if latency > 1.0 else 1.0, count)


@inlined
def _mark(bins: Array[Corners], age: float, sign: int) -> None:
    above_one = np.uint64(np.float64(age).view(np.int64) - _BITS_OF_ONE)
    # Rotating puts any bits below the bin's on top, so one comparison also finds those.
    index = above_one >> np.uint64(_BIN_SHIFT) | above_one << np.uint64(64 - _BIN_SHIFT)
    if index < np.uint64(BIN_COUNT - 1):
        bins[int(index)].signs += sign  # on an edge, as short simulated ages are
    elif age > 1.0:
        corners = bins[_bin_of(age)]
        corners.signs += sign
        corners.overhang += sign * (age - BIN_EDGES[_bin_of(age)])


@with_fixed_types
@kernel
def _restart(meters: Array[Meter], time: float, forgets: bool) -> None:
    for row in range(len(meters)):
        meter = meters[row]
        if forgets:
            forget(meter, time)
        for index in range(_bin_of(meter.highest_age) + 1):
            meter.corners[index].signs, meter.corners[index].overhang = 0, 0.0
        for index in range(_bin_of(meter.highest_latency) + 1):
            meter.latencies[index].signs, meter.latencies[index].overhang = 0, 0.0
        meter.highest_latency = 0.0
        begin_sums(meter)


@inlined
def forget(meter: Meter, time: float) -> None:
    meter.time = meter.newest = meter.reference = meter.earlier_reference = time
    meter.event_oldest, meter.event_time, meter.drop_time = time, -math.inf, -math.inf


@inlined
def begin_sums(meter: Meter) -> None:
    for index in range(SUM_COUNT):
        meter.sums[index] = 0.0
    meter.highest_age = meter.time - meter.newest
    mark_corner(meter, meter.highest_age, -1)


@inlined
def suspend(meter: Meter, pooled: Meter) -> None:
    """End the open tooth of a sawtooth whose corners `pooled` holds."""
    age = meter.time - meter.newest
    mark_corner(pooled, age, 1)
    pooled.highest_age = max(pooled.highest_age, meter.highest_age, age)
    meter.newest = meter.time


@inlined
def resume(meter: Meter, other: Meter) -> None:
    """Go on from another meter's ages, and leave the time between unmeasured."""
    meter.time, meter.newest, meter.reference = other.time, other.newest, other.reference
    meter.earlier_reference, meter.event_oldest = other.earlier_reference, other.event_oldest
    meter.event_time, meter.drop_time = other.event_time, other.drop_time
    mark_corner(meter, meter.time - meter.newest, -1)


@with_fixed_types
@kernel
def _add_rows(
    meters: Array[Meter], received: Floats, generated: Floats, counts: Ints, until: float
) -> None:
    for row in range(len(meters)):
        add(meters[row], received[row], generated[row], 0, counts[row])
        advance(meters[row], until)


@inlined
def advance(meter: Meter, until: float) -> None:
    if until > meter.time:
        elapsed, sums = until - meter.time, meter.sums
        sums[SPAN] += elapsed
        sums[AOI_AREA] += elapsed * (meter.time - meter.newest + 0.5 * elapsed)
        sums[EXCESS_AREA] += elapsed * (meter.newest - meter.reference)
        meter.time = until


@subroutine
def add(meter: Meter, received: _Times, generated: _Times, first: int, end: int) -> None:
    # Locals keep this loop in registers.
    time, newest, reference = meter.time, meter.newest, meter.reference
    earlier, oldest = meter.earlier_reference, meter.event_oldest
    event_time, drop_time, highest = meter.event_time, meter.drop_time, meter.highest_age
    aoi_area = excess_area = peak_sum = latency_sum = bottom = 0.0
    peaks = bottoms = 0
    for index in range(np.uint64(first), np.uint64(end)):
        now, born = received[index], generated[index]
        elapsed, age, latency = now - time, now - newest, now - born
        aoi_area += elapsed * (age - 0.5 * elapsed)
        excess_area += elapsed * (newest - reference)
        latency_sum += latency
        if born > newest and now > event_time:  # the usual case, kept short
            earlier, oldest, reference = reference, born, born
            peak_sum, peaks, drop_time = peak_sum + age, peaks + 1, now
        else:
            if now > event_time:
                earlier, oldest = reference, born
            oldest = born if born < oldest else oldest
            reference = oldest if oldest > earlier else earlier
            if born > newest and now > drop_time:
                peak_sum, peaks, drop_time = peak_sum + age, peaks + 1, now
        time = event_time = now
        if born > newest:
            newest, highest = born, age if age > highest else highest
            mark_corner(meter, age, 1)
            if latency != bottom:  # most updates take equally long, so their corners go in as one
                mark_corner(meter, bottom, -bottoms)
                count_latency(meter, bottom, bottoms)
                bottom, bottoms = latency, 0
            bottoms += 1
        else:
            count_latency(meter, latency, 1)
    mark_corner(meter, bottom, -bottoms)
    count_latency(meter, bottom, bottoms)
    sums = meter.sums
    sums[SPAN] += time - meter.time
    sums[AOI_AREA] += aoi_area
    sums[EXCESS_AREA] += excess_area
    sums[PEAK_SUM] += peak_sum
    sums[PEAKS] += peaks
    sums[LATENCY_SUM] += latency_sum
    sums[DELIVERED] += end - first
    meter.time, meter.newest, meter.reference = time, newest, reference
    meter.earlier_reference, meter.event_oldest = earlier, oldest
    meter.event_time, meter.drop_time, meter.highest_age = event_time, drop_time, highest


@with_fixed_types
@kernel
def _time_above(meters: Array[Meter], above: Floats) -> int:
    count = 0
    for row in range(len(meters)):
        meter = meters[row]
        count = max(count, _bin_of(max(meter.highest_age, meter.time - meter.newest)) + 2)
    for row in range(len(meters)):
        meter, signs, ages = meters[row], 0.0, 0.0
        for index in range(count - 1, -1, -1):
            edge, corners = BIN_EDGES[index], meter.corners[index]
            signs += corners.signs
            ages += corners.signs * edge + corners.overhang
            still_above = max(meter.time - meter.newest - edge, 0.0)
            above[row, index] = max(ages - signs * edge + still_above, 0.0)
    return count


@with_fixed_types
@kernel
def _latencies(meters: Array[Meter], found: Floats) -> int:
    count = 0
    for row in range(len(meters)):
        count = max(count, _bin_of(meters[row].highest_latency) + 1)
    for row in range(len(meters)):
        for index in range(count):
            counted = meters[row].latencies[index]
            found[row, 0, index], found[row, 1, index] = counted.signs, counted.overhang
    return count
