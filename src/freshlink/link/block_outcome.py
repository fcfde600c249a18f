"""What becomes of a block in a given slot. This is all that the protocol learns of the link."""

import math

from freshlink.channel.capacity import CurveState, information, supported_rate
from freshlink.channel.gains import Gains, noise_and_interference
from freshlink.channel.precoding import Precoder, fill_slot
from freshlink.channel.variates import Draws, normal, uniform
from freshlink.compiled import (
    Array,
    Fixed,
    Struct,
    inlined,
    interpolate,
    invoke,
    struct,
    subroutine,
)
from freshlink.streams import subkey

LOST = -math.inf
"""The supported rate of a block that no retry can save."""


@struct
class Margins(Struct):
    """A measured curve: Q⁻¹(block error) against the logarithm of the SINR."""

    log_sinr: Array[float]
    values: Array[float]


@struct
class Odds(Struct):
    """Cumulative chances in units of 2**-53, and the rates that the outcomes between support."""

    lost: int
    fails: int
    fails_as_carrier: int
    retry_rate: float
    rate: float


@struct
class Channel(Struct):
    """One station's link. After `draw`, `rate` and the three fields after it describe the slot."""

    rate: float  # that the sender picks
    safe_rate: float  # for an automatic mixing rate, what the SINR promises with a margin
    sinr: float
    noise: float  # the standard normal N
    key: int
    # Where slots are independent, one draw decides. On a busy link they are made ahead, on vectors.
    odds: Odds
    ahead_first_slot: int
    ahead: Array[float]
    # Elsewhere: the address of a function that draws fading and noise, and what that needs.
    is_direct: Fixed[bool]
    draw_directly: int
    slot: int
    supported_rate: float
    stream: Draws
    station: int
    sources: Array[Gains]
    precoder: Array[Precoder]
    parts: Array[float]  # the SINR of each sub-packet, if there are several
    adapts_rate: bool
    wants_only_sinr: bool
    wants_safe_rate: bool
    mixing_margin: float
    relay_survival: float
    curve: CurveState
    first_try: Margins
    retry: Margins
    retry_rate: float


@inlined
def draw(channel: Channel, slot: int) -> float:
    """Return the highest rate at which a block in this slot decodes."""
    if channel.is_direct:
        channel.slot = slot
        invoke(channel.draw_directly, channel)
        return channel.supported_rate
    place = slot - channel.ahead_first_slot
    if not 0 <= place < len(channel.ahead):
        _draw_ahead(channel, slot)
        place = 0
    return channel.ahead[place]


@subroutine
def _draw_ahead(channel: Channel, first_slot: int) -> None:
    channel.ahead_first_slot, key, ahead, odds = (
        first_slot,
        channel.key,
        channel.ahead,
        channel.odds,
    )
    lost, fails, fails_as_carrier = odds.lost, odds.fails, odds.fails_as_carrier
    retry_rate, rate = odds.retry_rate, odds.rate
    for index in range(len(ahead)):
        chance = subkey(key, first_slot + index) & (2**53 - 1)
        level = rate if chance < fails_as_carrier else math.inf
        level = retry_rate if chance < fails else level
        ahead[index] = LOST if chance < lost else level


@inlined
def draw_alone(channel: Channel) -> int:
    gains = channel.sources[channel.station]
    gains.slot = channel.slot
    invoke(gains.draw, gains)
    if channel.adapts_rate:
        channel.rate = gains.rate
    _decode(channel, gains.signal / noise_and_interference(gains))
    return 0


@inlined
def draw_among_beams(channel: Channel) -> int:
    precoder, slot = channel.precoder[0], channel.slot
    if precoder.known_slots[slot] != slot + 1:
        fill_slot(precoder, channel.sources, slot)
    if channel.adapts_rate:
        channel.rate = precoder.rates[slot][channel.station]
    _decode(channel, precoder.sinr[slot][channel.station])
    return 0


@inlined
def passes_relays(channel: Channel, sinr: float) -> bool:
    """Draw the block's noise, and whether it gets as far as the receiver."""
    stream = channel.stream
    stream.key, stream.position = subkey(channel.key, channel.slot), 0
    channel.noise, channel.sinr = normal(stream), sinr
    if channel.relay_survival < 1 and uniform(stream) > channel.relay_survival:
        channel.sinr, channel.supported_rate, channel.safe_rate = 0.0, LOST, 0.0
        return False
    return True


@inlined
def support(channel: Channel, capacity: float, dispersion: float) -> None:
    channel.supported_rate = supported_rate(channel.curve, capacity, dispersion, channel.noise)
    if channel.wants_safe_rate:
        margin = channel.mixing_margin
        channel.safe_rate = supported_rate(channel.curve, capacity, dispersion, margin)


@inlined
def _decode(channel: Channel, sinr: float) -> None:
    if not passes_relays(channel, sinr) or channel.wants_only_sinr:
        return
    noise = channel.noise
    if len(channel.first_try.values) == 0:
        capacity, dispersion = information(channel.curve, sinr)
        support(channel, capacity, dispersion)
    elif noise <= margin_at(channel.first_try, sinr):
        channel.supported_rate = math.inf
    else:
        can_retry = noise <= margin_at(channel.retry, sinr)
        channel.supported_rate = channel.retry_rate if can_retry else LOST


@subroutine
def margin_at(margins: Margins, sinr: float) -> float:
    return interpolate(margins.log_sinr, margins.values, math.log(sinr + 1e-300))
