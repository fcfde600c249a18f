"""How the rounds of a HARQ process add up at the receiver."""

from freshlink.channel.capacity import information, supported_rate
from freshlink.compiled import Array, Struct, inlined, struct, subroutine
from freshlink.link.block_outcome import Channel, margin_at
from freshlink.link.sub_packets import mean_information


@struct
class Rounds(Struct):
    """What a process's rounds so far add up to."""

    rate: float  # of the first, which the others keep
    sinr: float
    capacity: float
    dispersion: float
    noise: float  # one draw for all the rounds of an update
    recovered: bool
    recovered_slot: int


@inlined
def combine(
    rounds: Rounds,
    part_sums: Array[float],
    channel: Channel,
    is_new: bool,
    is_incremental: bool,
    decodes_alone: bool,
) -> bool:
    """Add the round that was just drawn, and say whether the update decodes now."""
    if is_new:
        rounds.sinr, rounds.capacity, rounds.dispersion = 0.0, 0.0, 0.0
        rounds.rate, rounds.noise, rounds.recovered = channel.rate, channel.noise, False
    if rounds.recovered:
        return True
    if not channel.is_direct:  # an erasure link, whose rounds are independent
        return decodes_alone
    if channel.sinr == 0:  # it was lost on the way, and adds nothing
        return False
    is_first, rounds.sinr = rounds.sinr == 0, rounds.sinr + channel.sinr
    if len(channel.first_try.values) != 0:
        return rounds.noise <= margin_at(channel.first_try, rounds.sinr)
    if len(channel.parts) != 0:
        capacity, dispersion = _of_parts(part_sums, channel, is_first or is_incremental)
    else:
        sinr = channel.sinr if is_incremental else rounds.sinr
        capacity, dispersion = information(channel.curve, sinr)
    if is_incremental:
        rounds.capacity = capacity = capacity + rounds.capacity
        rounds.dispersion = dispersion = dispersion + rounds.dispersion
    return rounds.rate <= supported_rate(channel.curve, capacity, dispersion, rounds.noise)


@subroutine
def _of_parts(part_sums: Array[float], channel: Channel, is_alone: bool) -> tuple[float, float]:
    for part in range(len(part_sums)):
        part_sums[part] = channel.parts[part] + (0.0 if is_alone else part_sums[part])
    return mean_information(channel.curve, part_sums)
