"""Setting up each station's `Channel`, and beginning a replication's draws."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from freshlink.channel import capacity
from freshlink.channel.beams import new_precoder
from freshlink.channel.decoders import CapacityDecoder, Erasure, retry_only_rate
from freshlink.channel.error_curves import ErrorCurve, MeasuredDecoder
from freshlink.channel.gains import Gains
from freshlink.compiled import Array, Memory, address_of, inlined
from freshlink.link.block_outcome import Channel, Margins, Odds, draw_alone, draw_among_beams
from freshlink.link.pilot import follow_plan, set_up_path
from freshlink.link.sub_packets import draw_parts_alone, draw_parts_among_beams
from freshlink.link.system import System
from freshlink.streams import subkey

_SLOTS_AHEAD = 256


def samples_exactly(system: System, needs_sinr: bool) -> bool:
    """Say whether a block's fate can follow from one uniform draw and the exact probabilities.

    That needs independent slots, and is many times quicker than drawing fading and noise.
    """
    if isinstance(system.coding.decoder, Erasure):
        return True
    has_one_mixing_rate = system.coding.mixing_rate is not None and not _adapted_mixing(system)
    fleet = system.scenario.fleet
    needs_sinr |= bool(fleet and (fleet.snr_spread_db or fleet.capture_db is not None))
    is_wanted = system.scenario.run.sampling == "auto" and not needs_sinr
    return is_wanted and has_one_mixing_rate and system.channel.is_memoryless


def set_up_channels(
    memory: Memory, channels: Sequence[Channel], system: System, *, needs_sinr: bool
) -> None:
    for channel in channels:
        channel.rate = system.coding.rate
    if samples_exactly(system, needs_sinr):
        _set_odds(memory, channels, system)
        return
    sources, coding, decoder = _new_sources(memory, system), system.coding, system.coding.decoder
    timelines = [station.timeline for station in system.stations]
    precoder = system.channel.beams and new_precoder(memory, system.channel.beams, timelines)
    parts = system.channel.sub_packets
    for station, channel in enumerate(channels):
        channel.is_direct = True
        channel.draw_directly = address_of(_drawing(has_beams=bool(precoder), has_parts=parts > 1))
        if parts > 1:
            channel.parts = memory.scratch(float, parts)
        channel.station, channel.sources = station, sources
        if precoder:
            channel.precoder = precoder
        channel.adapts_rate, channel.wants_only_sinr = bool(system.channel.rate_plans), needs_sinr
        channel.wants_safe_rate = coding.mixing_rate is None
        channel.mixing_margin = system.scenario.protocol.mixing_margin
        channel.relay_survival = system.channel.relay_survival
        if isinstance(decoder, CapacityDecoder):
            channel.curve = capacity.state_of(decoder.curve)
        elif isinstance(decoder, MeasuredDecoder):
            channel.first_try = _margins(memory, decoder.first_try)
            channel.retry = _margins(memory, decoder.retry)
            channel.retry_rate = retry_only_rate(coding.rate, coding.mixing_rate or 0.0)


@inlined
def start_channel(channel: Channel, replication_key: int, station: int) -> None:
    """Begin a station's streams, at a random point of the link's cycle."""
    channel.key = subkey(replication_key, 2 * station)
    if channel.is_direct:
        gains = channel.sources[station]
        gains.key = subkey(replication_key, 2 * station + 1)
        if gains.cycle_offset != 0:  # until now, it names the stream that gives the offset
            gains.cycle_offset = subkey(replication_key, gains.cycle_offset) >> 2


def _adapted_mixing(system: System) -> list[float]:
    table = system.scenario.adaptation.table
    return [entry.mixing_rate for entry in table if entry.mixing_rate is not None]


def _set_odds(memory: Memory, channels: Sequence[Channel], system: System) -> None:
    rate, mixing_rate = system.coding.rate, system.coding.mixing_rate or 0.0
    carrier_errors = system.channel.block_errors
    if system.scenario.protocol.payload == "fixed":
        carrier_errors = system.channel.errors_at(rate + mixing_rate)
    retry_rate = retry_only_rate(rate, min([mixing_rate, *_adapted_mixing(system)]))
    is_busy = system.highest_load > 0.1 and system.scenario.network.mode != "shared"
    all_odds = zip(
        system.channel.retry_errors or (), system.channel.block_errors, carrier_errors, strict=True
    )
    for channel, odds in zip(channels, all_odds, strict=True):
        chances = map(system.channel.when_heard, odds)  # the sky itself stops the other blocks
        channel.odds = Odds(*(int(2**53 * chance) for chance in chances), retry_rate, rate)
        channel.ahead = memory.array(float, _SLOTS_AHEAD if is_busy else 1)
        channel.ahead_first_slot = -_SLOTS_AHEAD


def _drawing(*, has_beams: bool, has_parts: bool) -> Callable[[Channel], int]:
    if has_parts:
        return draw_parts_among_beams if has_beams else draw_parts_alone
    return draw_among_beams if has_beams else draw_alone


def _new_sources(memory: Memory, system: System) -> Array[Gains]:
    is_trace, course = system.scenario.fading.model == "trace", system.sky.course
    sources = memory.structs(Gains, len(system.stations))
    for index, (gains, station) in enumerate(zip(sources, system.stations, strict=True)):
        timeline = course.timeline if course else station.timeline
        ends = course.contacts.step_end_slots if course and not system.sky.area else timeline.ends
        set_up_path(
            memory,
            gains,
            timeline,
            ends,
            system.channel.sub_packets,
            system.channel.coherence_slots,
        )
        if not course:  # phases are weather, common to all; each has its own stretch of a trace
            gains.cycle_offset = -1 - index * is_trace
        if system.channel.rate_plans:
            follow_plan(memory, gains, timeline, system.channel.rate_plans[index])
    return sources


def _margins(memory: Memory, curve: ErrorCurve) -> Margins:
    log_sinr = np.array(curve.snr_db) * math.log(10) / 10
    return Margins(memory.share(log_sinr), memory.share(np.array(curve.margins)))
