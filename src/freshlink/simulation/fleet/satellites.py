"""What a satellite shares out among a fleet: scheduled channels, and transmitters for ACKs."""

from freshlink.compiled import Array, Memory, Struct, inlined, struct
from freshlink.link.fleet import TICK_BITS


@struct
class Servers(Struct):
    """So many of a kind on each satellite, and the tick at which each is free again."""

    count: int
    free_ticks: Array[int]


def set_up_servers(memory: Memory, servers: Servers, satellites: int, count: int) -> None:
    servers.count, servers.free_ticks = count, memory.array(int, satellites * count)


@inlined
def reserve(servers: Servers, satellite: int, tick: int, latest_tick: int, slots: float) -> int:
    """Take the server that is free first, and return when it starts; -1 if that is too late."""
    best = satellite * servers.count
    for index in range(best + 1, best + servers.count):
        best = index if servers.free_ticks[index] < servers.free_ticks[best] else best
    start_tick = max(tick, servers.free_ticks[best])
    if start_tick > latest_tick:
        return -1
    servers.free_ticks[best] = start_tick + round(slots * (1 << TICK_BITS))
    return start_tick
