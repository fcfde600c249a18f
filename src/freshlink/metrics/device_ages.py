"""The ages of many devices, whose deliveries come mixed, over one stretch of time."""

import math

from freshlink.arrays import Floats, Ints
from freshlink.compiled import (
    Array,
    Memory,
    Rows,
    Struct,
    inlined,
    kernel,
    struct,
    with_fixed_types,
)
from freshlink.metrics import ages
from freshlink.metrics.ages import Meter, MeterBank


@struct
class Track(Struct):
    meter: Meter
    is_measuring: bool
    first_heard: float


@struct
class Tracks(Struct):
    first_time: float
    end_time: float
    devices: Array[Track]
    sums: Rows[Array[float]]
    pooled: Array[Meter]  # the corners of all sawtooths: within the stretch, and before it


class DeviceMeters:
    """Every age is zero at time 0. What arrives after the stretch is delivered, and lowers none."""

    def __init__(self, devices: int) -> None:
        self._memory, self._pooled = Memory(), MeterBank(2)
        self._tracks = tracks = self._memory.structs(Tracks, 1)[0]
        tracks.devices, tracks.pooled = self._memory.scratch(Track, devices), self._pooled.meters
        tracks.sums = self._memory.rows(Array[float], devices, ages.SUM_COUNT, wraps=False)
        self.sums: Floats = tracks.sums.matrix(devices)

    def reset(self, first_time: float, end_time: float) -> None:
        self._tracks.first_time, self._tracks.end_time = first_time, end_time
        self._pooled.reset()
        _reset(self._tracks)

    def add(self, devices: Ints, received: Floats, generated: Floats) -> None:
        """Take deliveries, each device's in order. `received` may be changed."""
        _add(self._tracks, devices, received, generated)

    def finish(self) -> tuple[Floats, Floats]:
        """Return the pooled `time_above`, and how long into the stretch each device was unheard."""
        tracks = self._tracks
        _finish(tracks)
        heard = tracks.devices.view()["first_heard"].clip(tracks.first_time, tracks.end_time)
        return self._pooled.time_above()[0], heard - tracks.first_time


@with_fixed_types
@kernel
def _reset(tracks: Tracks) -> None:
    for device in range(len(tracks.devices)):
        track = tracks.devices[device]
        track.is_measuring, track.first_heard = False, math.inf
        track.meter.sums, track.meter.corners = tracks.sums[device], tracks.pooled[1].corners
        ages.forget(track.meter, 0.0)


@with_fixed_types
@kernel
def _add(tracks: Tracks, devices: Ints, received: Floats, generated: Floats) -> None:
    for index in range(len(devices)):
        track = tracks.devices[devices[index]]
        meter, time = track.meter, max(received[index], track.meter.time)
        if time > tracks.first_time and not track.is_measuring:
            _begin(tracks, track)
        track.first_heard = min(track.first_heard, time)
        if time <= tracks.end_time:
            received[index] = time
            ages.add(meter, received, generated, index, index + 1)
        else:
            arrival = tracks.end_time if time == math.inf else time
            meter.sums[ages.DELIVERED] += 1
            meter.sums[ages.LATENCY_SUM] += arrival - generated[index]


@with_fixed_types
@kernel
def _finish(tracks: Tracks) -> None:
    pooled = tracks.pooled[0]
    for device in range(len(tracks.devices)):
        track = tracks.devices[device]
        if not track.is_measuring:
            _begin(tracks, track)
        ages.advance(track.meter, tracks.end_time)
        age = tracks.end_time - track.meter.newest
        ages.mark_corner(pooled, age, 1)
        pooled.highest_age = max(pooled.highest_age, track.meter.highest_age, age)


@inlined
def _begin(tracks: Tracks, track: Track) -> None:
    ages.advance(track.meter, tracks.first_time)
    track.is_measuring, track.meter.corners = True, tracks.pooled[0].corners
    ages.begin_sums(track.meter)
