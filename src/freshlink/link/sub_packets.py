"""A codeword in L sub-packets, each with a fade of its own.

A slot is still one codeword, so the fading runs on a clock that is L times as fine. The codeword
supports r* = mean(C) - N·sqrt(mean(V)/n), with the means over its sub-packets.
"""

from freshlink.channel.capacity import CurveState, information
from freshlink.channel.gains import noise_and_interference
from freshlink.channel.precoding import fill_slot
from freshlink.compiled import Array, inlined, invoke, subroutine
from freshlink.link.block_outcome import Channel, passes_relays, support


@inlined
def draw_parts_alone(channel: Channel) -> int:
    gains, parts = channel.sources[channel.station], channel.parts
    for part in range(len(parts)):
        gains.slot = channel.slot * len(parts) + part
        invoke(gains.draw, gains)
        parts[part] = gains.signal / noise_and_interference(gains)
        if channel.adapts_rate and part == 0:
            channel.rate = gains.rate
    _decode(channel)
    return 0


@inlined
def draw_parts_among_beams(channel: Channel) -> int:
    precoder, parts = channel.precoder[0], channel.parts
    for part in range(len(parts)):
        tick = channel.slot * len(parts) + part
        if precoder.known_slots[tick] != tick + 1:
            fill_slot(precoder, channel.sources, tick)
        parts[part] = precoder.sinr[tick][channel.station]
        if channel.adapts_rate and part == 0:
            channel.rate = precoder.rates[tick][channel.station]
    _decode(channel)
    return 0


@subroutine
def mean_information(curve: CurveState, sinr: Array[float]) -> tuple[float, float]:
    capacity = dispersion = 0.0
    for part in range(len(sinr)):
        own_capacity, own_dispersion = information(curve, sinr[part])
        capacity, dispersion = capacity + own_capacity, dispersion + own_dispersion
    return capacity / len(sinr), dispersion / len(sinr)


@inlined
def _decode(channel: Channel) -> None:
    total = 0.0
    for part in range(len(channel.parts)):
        total += channel.parts[part]
    if passes_relays(channel, total / len(channel.parts)) and not channel.wants_only_sinr:
        capacity, dispersion = mean_information(channel.curve, channel.parts)
        support(channel, capacity, dispersion)
