"""The user's side: when each device's deliveries arrive, and the ages that follow from them.

Under store-and-forward, or with a ground delay that varies, deliveries arrive out of order. Only
those that will lower the age are held, so a device needs few places for them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Bytes, Floats, Ints
from freshlink.compiled import (
    Array,
    Memory,
    Rows,
    Struct,
    inlined,
    interpolate,
    kernel,
    struct,
    subroutine,
    with_fixed_types,
)
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.metrics.ages import Meter, MeterBank
from freshlink.simulation.destination import BY_BACKTRACKING, BY_CODED_PACKET, BY_COMBINING
from freshlink.simulation.engine import Deliveries, Engine, joined_sums
from freshlink.simulation.independent import GROUND_DELAYS
from freshlink.sky.chances import (
    Chance,
    Sky,
    chance_at,
    delay_at,
    download_slot,
    most_downloads_due,
)
from freshlink.streams import random_uniform, subkey

_MEASURED, _WITHIN_PASSES, _BEFORE = range(3)
_MOST_DELAYED_EVENTS, _SAMPLED_PLACES = 4096, 32


@struct
class Event(Struct):
    """Updates that reach the user together, by their generation slots."""

    time: float
    newest: float
    oldest: float


@struct
class Track(Struct):
    """One device, as the user sees it."""

    meter: Meter
    is_measuring: bool
    is_uncovered: bool  # no satellite ever hears it, so it has no age
    place: int  # in its own sky, if it has one
    held: int
    first_heard: float
    # Of the updates that a satellite recovered in the measured time:
    delivered: int
    lost: int
    latency_sum: float
    # The same sawtooth at the satellites:
    decoded_newest: float
    decoded_time: float
    decoded_area: float


@struct
class Tracks(Struct):
    first_slot: float
    end_slot: float
    sky: Sky
    place_count: int  # 0 if all devices share the sky
    chances: Rows[Array[Chance]]
    devices: Array[Track]
    held: Rows[Array[Event]]  # each device's, rising both in time and in their newest update
    sums: Rows[Array[float]]
    pooled: Array[Meter]  # they hold the corners of all devices' sawtooths
    pair: Rows[Array[float]]  # room to hand an event to a meter
    measures_passes: bool
    pass_end_slot: float
    ground_key: int
    ground_quantiles: Array[float]  # empty unless the ground delay varies
    ground_slots: Array[float]


class Ending(NamedTuple):
    """How a replication left things, as tables with a row for each device."""

    sources: NDArray[Any]
    tallies: NDArray[Any]
    tracks: NDArray[Any]
    age_sums: Floats

    def sums(self, first_slot: int, end_slot: int, generated: Floats) -> Floats:
        sums, tracks = (
            joined_sums(self.age_sums, end_slot - first_slot, generated, self.tallies),
            self.tracks,
        )
        sums[:, estimates.UNHEARD_TIME] = tracks["first_heard"] - first_slot
        sums[:, estimates.SATELLITE_AOI_AREA] = tracks["decoded_area"]
        sums[:, estimates.LISTENING_SLOTS] = self.sources["beacons"]["listened_slots"]
        if tracks["lost"].any():
            recovered = np.maximum(tracks["delivered"] + tracks["lost"], 1)
            sums[:, estimates.PAYLOAD_RATE] *= tracks["delivered"] / recovered
        return sums


class Receptions:
    """Meters the deliveries that an engine logs. Every age is zero at slot 0."""

    def __init__(self, engine: Engine) -> None:
        devices, memory = engine.system.devices, Memory()
        self._engine, self._memory, self._pooled = engine, memory, MeterBank(3)
        self._tracks = tracks = memory.structs(Tracks, 1)[0]
        tracks.sky, tracks.pooled = engine.sources[0].sky, self._pooled.meters
        tracks.devices, tracks.measures_passes = (
            memory.scratch(Track, devices),
            engine.system.measures_passes,
        )
        skies = [tracks.sky.chances.view()]
        if engine.system.sky.area:
            passes = engine.system.area_passes
            tracks.chances = memory.share_rows(passes.chances, Chance)
            tracks.place_count, skies = len(passes.chances), [*passes.chances[:_SAMPLED_PLACES]]
            tracks.devices.view()["is_uncovered"] = np.resize(~passes.is_covered, devices)
        places = (
            max(map(most_downloads_due, skies))
            + 2 * min(len(skies), 2)
            + _places_for_delays(engine.system)
        )
        tracks.held = memory.rows(Array[Event], devices, places, wraps=False)
        if (ground := engine.system.ground).varies:
            tracks.ground_quantiles = memory.share(ground.quantiles)
            tracks.ground_slots = memory.share(ground.extra_slots)
        tracks.sums = memory.rows(Array[float], devices, ages.SUM_COUNT, wraps=False)
        tracks.pair = memory.rows(Array[float], 2, 2, wraps=False)
        self._table, self._age_sums = tracks.devices.view(), tracks.sums.matrix(devices)
        self._log = Deliveries(*(column[0] for column in engine.log))
        self._pooled.reset()

    def start(self, first_slot: int, end_slot: int) -> None:
        """Begin a replication, of which these slots are measured."""
        self._tracks.first_slot, self._tracks.end_slot = first_slot, end_slot
        _start(self._tracks, self._engine.key)

    def take(self, first: int = 0, end: int | None = None) -> None:
        """Take the deliveries of the engine's latest chunk, or these rows of them."""
        end = int(self._engine.logged[0]) if end is None else end
        if end > first:
            _take(self._tracks, self._engine.log_devices, *self._log, first, end)

    def area_until(self, slot: float) -> tuple[float, float]:
        """Return the first device's measured time so far, and the area under its age."""
        _advance_first(self._tracks, slot)
        return self._age_sums[0, ages.SPAN], self._age_sums[0, ages.AOI_AREA]

    def finish(self) -> Ending:
        """End the replication. What is returned holds until the next one starts."""
        _finish(self._tracks)
        return Ending(self._engine.source_table, self._engine.tallies, self._table, self._age_sums)

    def take_totals(self) -> tuple[Floats, Floats, Floats]:
        """Return the age sums within passes, then the two histograms of an `Outcome`.

        Their rows are the whole and the passes. They cover all devices, and all replications since
        the last call.
        """
        pooled = self._pooled
        above, latencies = pooled.time_above()[:_BEFORE], pooled.latencies()[:_BEFORE]
        within_passes = pooled.sums[_WITHIN_PASSES].copy()
        pooled.reset()
        return within_passes, above, latencies


def _places_for_delays(system: System) -> int:
    """Of n updates on their way, about the root of n are not overtaken by a newer one."""
    on_their_way = system.ground.extra_slots[-1] * system.highest_load
    return system.ground.varies * min(16 + round(4 * on_their_way**0.5), _MOST_DELAYED_EVENTS)


@with_fixed_types
@kernel
def _start(tracks: Tracks, key: int) -> None:
    tracks.ground_key, unused = subkey(key, GROUND_DELAYS), tracks.pooled[_BEFORE]
    tracks.sky.place, tracks.pass_end_slot = 0, -1.0
    for device in range(len(tracks.devices)):
        track = tracks.devices[device]
        track.is_measuring, track.held, track.place = False, 0, 0
        track.first_heard = tracks.first_slot if track.is_uncovered else tracks.end_slot
        track.delivered, track.lost, track.latency_sum = 0, 0, 0.0
        track.meter.sums, track.meter.corners = tracks.sums[device], unused.corners
        track.meter.latencies = unused.latencies  # its meter does not see every update
        track.decoded_newest, track.decoded_time, track.decoded_area = 0.0, tracks.first_slot, 0.0
        ages.forget(track.meter, 0.0)


@with_fixed_types
@kernel
def _take(
    tracks: Tracks,
    devices: Ints,
    block_ends: Floats,
    generated: Floats,
    causes: Bytes,
    earliest_slots: Ints,
    first: int,
    end: int,
) -> None:
    time = newest = oldest = 0.0
    is_open = False
    for row in range(first, end):
        device, slot, born = devices[row], math.ceil(block_ends[row]) - 1, generated[row]
        # The rounds of HARQ and the chain of L-HARQ were all sent after the update was generated.
        since = int(born) if causes[row] == BY_BACKTRACKING or causes[row] == BY_COMBINING else slot
        since = earliest_slots[row] if causes[row] == BY_CODED_PACKET else since
        decoded = block_ends[row] + delay_at(tracks.sky, slot)
        arrival = max(decoded, _download_slot(tracks, device, since, slot))
        if len(tracks.ground_slots) != 0:
            quantile = random_uniform(subkey(tracks.ground_key, device), int(born))
            arrival += interpolate(tracks.ground_quantiles, tracks.ground_slots, quantile)
        _decode(tracks.devices[device], min(decoded, tracks.end_slot), born)
        if slot >= tracks.first_slot:
            _count(tracks.devices[device], tracks.pooled[_MEASURED], arrival - born)
        if is_open and arrival != time:
            _pass_on(tracks, device, slot, decoded, time, newest, oldest)
            is_open = False
        newest, oldest = (max(newest, born), min(oldest, born)) if is_open else (born, born)
        time = arrival
        is_open = (
            row + 1 < end and devices[row + 1] == device and block_ends[row + 1] == block_ends[row]
        )
        if not is_open:
            _pass_on(tracks, device, slot, decoded, time, newest, oldest)


@inlined
def _download_slot(tracks: Tracks, device: int, first_slot: int, last_slot: int) -> float:
    sky, track = tracks.sky, tracks.devices[device]
    if tracks.place_count != 0:
        sky.chances, sky.place = tracks.chances[device % tracks.place_count], track.place
    latest = download_slot(sky, first_slot, last_slot)
    track.place = sky.place
    return latest


@inlined
def _decode(track: Track, time: float, born: float) -> None:
    if time > track.decoded_time:
        mean_age = (track.decoded_time + time) / 2 - track.decoded_newest
        track.decoded_area += (time - track.decoded_time) * mean_age
        track.decoded_time = time
    track.decoded_newest = max(track.decoded_newest, born)


@inlined
def _count(track: Track, pooled: Meter, latency: float) -> None:
    if latency == math.inf:
        track.lost += 1
    else:
        track.delivered += 1
        track.latency_sum += latency
        ages.count_latency(pooled, latency, 1)


@subroutine
def _pass_on(
    tracks: Tracks,
    device: int,
    slot: int,
    decoded: float,
    time: float,
    newest: float,
    oldest: float,
) -> None:
    """Hand the user what a satellite recovered from one block, now or at its download."""
    track = tracks.devices[device]
    if track.held > 0:
        _release(tracks, device, decoded)
    if time <= decoded:
        _arrive(tracks, track, time, newest, oldest)
        if tracks.measures_passes and slot >= tracks.first_slot:
            _arrive_within_pass(tracks, track.meter, slot, newest != oldest)
    elif time <= tracks.end_slot and newest > track.meter.newest:
        _hold(track, tracks.held[device], time, newest, oldest)


@inlined
def _hold(track: Track, held: Array[Event], time: float, newest: float, oldest: float) -> None:
    """Keep an event unless a newer one arrives no later, and drop those that it outdates."""
    place = 0
    while place < track.held and held[place].time < time:
        place += 1
    rival = place if place < track.held and held[place].time == time else place - 1
    if rival >= 0 and held[rival].newest >= newest:
        return
    following = place
    while following < track.held and held[following].newest <= newest:
        following += 1
    if following == place and track.held == len(held):  # all but impossible, and of little weight
        return
    _move(track, held, following, place + 1)
    held[place].time, held[place].newest, held[place].oldest = time, newest, oldest


@subroutine
def _move(track: Track, held: Array[Event], first: int, new_first: int) -> None:
    """Move the held events from `first` on, so that they start at `new_first`."""
    count = track.held - first
    for step in range(count):
        offset = step if new_first < first else count - 1 - step
        old, new = held[first + offset], held[new_first + offset]
        new.time, new.newest, new.oldest = old.time, old.newest, old.oldest
    track.held = new_first + count


@subroutine
def _release(tracks: Tracks, device: int, until: float) -> None:
    track, held, count = tracks.devices[device], tracks.held[device], 0
    while count < track.held and held[count].time <= until:
        _arrive(tracks, track, held[count].time, held[count].newest, held[count].oldest)
        count += 1
    _move(track, held, count, 0)


@subroutine
def _arrive(tracks: Tracks, track: Track, time: float, newest: float, oldest: float) -> None:
    time = max(time, track.meter.time)  # after a handover to a nearer satellite, order is kept
    if time > tracks.first_slot and not track.is_measuring:
        _begin(tracks, track)
    track.first_heard = min(track.first_heard, max(time, tracks.first_slot))
    times, generated = tracks.pair[0], tracks.pair[1]
    times[0], times[1], generated[0], generated[1] = time, time, newest, oldest
    if time <= tracks.end_slot:
        ages.add(track.meter, times, generated, 0, 1 + (newest != oldest))


@inlined
def _arrive_within_pass(tracks: Tracks, whole: Meter, slot: int, is_pair: bool) -> None:
    """Follow `_arrive` from the first update of each pass to the pass's end."""
    inside = tracks.pooled[_WITHIN_PASSES]
    if slot >= tracks.pass_end_slot:
        _end_pass(tracks)
        tracks.pass_end_slot = chance_at(tracks.sky, slot).pass_end_slot
        ages.resume(inside, whole)
    elif tracks.pair[0][0] <= tracks.end_slot:
        ages.add(inside, tracks.pair[0], tracks.pair[1], 0, 1 + is_pair)


@subroutine
def _end_pass(tracks: Tracks) -> None:
    if tracks.pass_end_slot >= 0:
        inside = tracks.pooled[_WITHIN_PASSES]
        ages.advance(inside, tracks.pass_end_slot)
        ages.suspend(inside, inside)


@with_fixed_types
@kernel
def _advance_first(tracks: Tracks, slot: float) -> None:
    _advance(tracks, 0, slot)


@with_fixed_types
@kernel
def _finish(tracks: Tracks) -> None:
    _end_pass(tracks)
    for device in range(len(tracks.devices)):
        track = tracks.devices[device]
        if track.is_uncovered:
            continue
        _advance(tracks, device, tracks.end_slot)
        _decode(track, tracks.end_slot, 0.0)
        ages.suspend(track.meter, tracks.pooled[_MEASURED])
        track.meter.sums[ages.DELIVERED] = track.delivered
        track.meter.sums[ages.LATENCY_SUM] = track.latency_sum


@subroutine
def _advance(tracks: Tracks, device: int, slot: float) -> None:
    track = tracks.devices[device]
    _release(tracks, device, slot)
    if not track.is_measuring:
        _begin(tracks, track)
    ages.advance(track.meter, slot)


@subroutine
def _begin(tracks: Tracks, track: Track) -> None:
    ages.advance(track.meter, tracks.first_slot)
    track.is_measuring, track.meter.corners = True, tracks.pooled[_MEASURED].corners
    ages.begin_sums(track.meter)
