"""The earliest of many appointments, as a tournament: each place holds one at most."""

from freshlink.compiled import Array, Memory, Struct, inlined, ring_size, struct
from freshlink.protocol.state import NEVER


@struct
class Appointment(Struct):
    time: int
    item: int


def new_agenda(memory: Memory, places: int) -> Array[Appointment]:
    """Entry 1 is the earliest, and the second half are the places. `clear` it before use."""
    return memory.scratch(Appointment, 2 * ring_size(places))


@inlined
def clear(agenda: Array[Appointment]) -> None:
    for node in range(len(agenda)):
        agenda[node].time = NEVER


@inlined
def book(agenda: Array[Appointment], place: int, time: int, item: int) -> None:
    """Fill a free place."""
    node = (len(agenda) >> 1) + place
    while node > 0 and time < agenda[node].time:
        agenda[node].time, agenda[node].item = time, item
        node >>= 1


@inlined
def cancel(
    agenda: Array[Appointment],
    place: int,
) -> None:
    node, time, item = (len(agenda) >> 1) + place, NEVER, 0
    agenda[node].time, agenda[node].item = time, item
    while node > 1:
        rival = agenda[node ^ 1]
        # By arithmetic, since no processor could predict who wins.
        takes_over = (rival.time - time) >> 63
        time += (rival.time - time) & takes_over
        item += (rival.item - item) & takes_over
        node >>= 1
        agenda[node].time, agenda[node].item = time, item
