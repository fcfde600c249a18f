"""Each station's fading in the kernels, and a short pilot run for what has no formula."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.channel.beams import BeamArray, new_precoder
from freshlink.channel.conditions import Timeline
from freshlink.channel.decoders import CapacityDecoder, Decoder, error_of_parts
from freshlink.channel.gains import Gains, follow, noise_and_interference
from freshlink.channel.precoding import Precoder, fill_slot
from freshlink.channel.rate_adaptation import RatePlan, draw_with_estimate, sampled_rate_plan
from freshlink.channel.slow_fading import slow_down
from freshlink.compiled import Array, Memory, address_of, invoke, kernel, with_fixed_types
from freshlink.streams import stream_key


def set_up_path(
    memory: Memory,
    gains: Gains,
    timeline: Timeline,
    ends: Ints,
    sub_packets: int,
    coherence_slots: Sequence[float],
) -> None:
    """`coherence_slots` is of the scattered paths and of the direct one, or empty."""
    follow(memory, gains, timeline, ends if sub_packets == 1 else ends * sub_packets)
    if coherence_slots:
        slow_down(memory, gains, timeline, *(slots * sub_packets for slots in coherence_slots))


def follow_plan(memory: Memory, gains: Gains, timeline: Timeline, plan: RatePlan) -> None:
    gains.rate, gains.best_rates = plan.rates[0], memory.share(plan.rates)
    gains.correlation, gains.cell_width = plan.correlation, plan.cell_width
    gains.draw = address_of(draw_with_estimate) if timeline.fadings else gains.draw


_FEWEST_BLOCKS, _DRAWS_WITHOUT_BEAMS = 4096, 2**19
_BLOCKS_FOR_A_PLAN = 512


class Samples(NamedTuple):
    """Each is shaped [station, block, sub-packet]."""

    sinr: Floats
    signal: Floats
    rate: Floats


@dataclass(frozen=True)
class Pilot:
    """Two are equal if their links are, so that a search or a sweep runs each link's only once."""

    timelines: Sequence[Timeline] = field(compare=False)
    array: BeamArray | None = field(compare=False)
    sub_packets: int
    coherence_slots: tuple[float, ...]
    decoder: Decoder
    identity: tuple[object, ...] = field(init=False)

    def __post_init__(self) -> None:
        arrays = (self.array.responses.tobytes(), self.array.pilot_snr) if self.array else ()
        paths = (
            (t.snr, t.inrs, t.fadings, hash((t.ends.tobytes(), t.snr_factors.tobytes())))
            for t in self.timelines
        )
        object.__setattr__(self, "identity", (*arrays, *paths))


@lru_cache(maxsize=256)
def pilot_errors(pilot: Pilot, rate: float) -> list[float]:
    return [float(_errors(pilot, sinr, rate).mean()) for sinr in _plain_samples(pilot).sinr]


@lru_cache(maxsize=16)
def pilot_rate_plans(pilot: Pilot, rates: tuple[float, ...], correlation: float) -> list[RatePlan]:
    """Plan on one run, and take the plans' block errors from a second that follows them."""
    assert isinstance(pilot.decoder, CapacityDecoder)
    first, plans = _plain_samples(pilot), []
    for timeline, sinr, signal in zip(pilot.timelines, first.sinr, first.signal, strict=True):
        chosen = slice(_BLOCKS_FOR_A_PLAN)
        unfaded = timeline.snr * sinr[chosen, 0] / np.maximum(signal[chosen, 0], 1e-300)
        fading, later = timeline.conditions().fading, sinr[chosen, 1:]
        plans.append(sampled_rate_plan(pilot.decoder, fading, unfaded, later, rates, correlation))
    second = _run(pilot, plans)
    for station, (sinr, used) in enumerate(zip(second.sinr, second.rate[:, :, 0], strict=True)):
        failures = sum(_errors(pilot, sinr[used == rate], rate).sum() for rate in np.unique(used))
        plans[station] = replace(plans[station], block_error=float(failures) / len(used))
    return plans


def _errors(pilot: Pilot, sinr: Floats, rate: float) -> Floats:
    if isinstance(pilot.decoder, CapacityDecoder) and pilot.sub_packets > 1:
        return error_of_parts(pilot.decoder, sinr, rate)
    return pilot.decoder.error(sinr[:, 0], rate)


@lru_cache(maxsize=2)
def _plain_samples(pilot: Pilot) -> Samples:
    return _run(pilot, ())


def _run(pilot: Pilot, plans: Sequence[RatePlan]) -> Samples:
    """Draw blocks that are spread evenly over the cycle, and too far apart to share a fade."""
    memory, timelines, parts = Memory(), pilot.timelines, pilot.sub_packets
    sources = memory.structs(Gains, len(timelines))
    coherence_slots = pilot.coherence_slots if parts > 1 else ()  # else only the law matters
    for station, (gains, timeline) in enumerate(zip(sources, timelines, strict=True)):
        set_up_path(memory, gains, timeline, timeline.ends, parts, coherence_slots)
        gains.key = stream_key("beam pilot run", station)
        if plans:
            follow_plan(memory, gains, timeline, plans[station])
    blocks = 0 if pilot.array else _DRAWS_WITHOUT_BEAMS // parts // len(timelines)
    blocks, cycle_slots = max(blocks, _FEWEST_BLOCKS), timelines[0].cycle_slots
    apart_slots = min(1 + int(5 * max(coherence_slots, default=0)), 2**30)
    span_slots = -(-blocks * apart_slots // cycle_slots) * cycle_slots
    slots = np.linspace(0, span_slots, blocks, endpoint=False).astype(np.int64)
    ticks = (slots[:, None] * parts + np.arange(parts)).ravel()
    found = np.empty((len(Samples._fields), len(timelines), len(ticks)))
    if pilot.array:
        _sample_beams(new_precoder(memory, pilot.array, timelines), sources, ticks, found)
    else:
        _sample_alone(sources, ticks, found)
    return Samples(*found.reshape(len(found), len(timelines), blocks, parts))


@with_fixed_types
@kernel
def _sample_beams(
    precoder: Array[Precoder], sources: Array[Gains], ticks: Ints, found: Floats
) -> None:
    for index in range(len(ticks)):
        fill_slot(precoder[0], sources, ticks[index])
        for station in range(len(sources)):
            found[0, station, index] = precoder[0].sinr[ticks[index]][station]
            found[1, station, index] = sources[station].signal
            found[2, station, index] = sources[station].rate


@with_fixed_types
@kernel
def _sample_alone(sources: Array[Gains], ticks: Ints, found: Floats) -> None:
    for station in range(len(sources)):
        gains = sources[station]
        for index in range(len(ticks)):
            gains.slot = ticks[index]
            invoke(gains.draw, gains)
            found[0, station, index] = gains.signal / noise_and_interference(gains)
            found[1, station, index], found[2, station, index] = gains.signal, gains.rate
