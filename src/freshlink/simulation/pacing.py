"""When a radio may send again: it is half duplex, and its airtime may be rationed."""

import math

from freshlink.compiled import Array, Memory, Struct, inlined, struct
from freshlink.link.device import Device
from freshlink.protocol.scheme import Scheme


@struct
class Pacing(Struct):
    free_slot: int
    is_half_duplex: bool
    coded_airtime_slots: float
    # Under a duty-cycle limit: the blocks of the last window, in a ring.
    window_slots: int
    spare_slots: float  # the airtime that is left once the longest block is set aside
    first: int
    end: int
    spent: Array[int]  # 2·slot, plus 1 for a coded packet


def set_up_pacing(memory: Memory, pacing: Pacing, device: Device, scheme: Scheme) -> None:
    pacing.is_half_duplex = device.is_half_duplex
    pacing.coded_airtime_slots = coded = device.coded_airtime_slots or 1.0
    if ration := device.ration:
        pacing.window_slots = math.ceil(ration.window_slots - 1e-9)
        pacing.spare_slots = ration.airtime_slots - (coded if scheme.codes else 1.0) + 1e-6
        pacing.spent = memory.scratch(int, int(ration.airtime_slots) + 2)


@inlined
def spend(pacing: Pacing, slot: int, airtime_slots: float, feedback_delay_slots: int) -> None:
    """Count a block, and set the first slot in which the next one may go."""
    pacing.free_slot = slot + 1 + feedback_delay_slots * pacing.is_half_duplex
    if pacing.window_slots == 0:
        return
    pacing.spent[pacing.end % len(pacing.spent)] = 2 * slot + (airtime_slots != 1)
    pacing.end += 1
    pacing.spare_slots -= airtime_slots
    while pacing.spare_slots < 0 and pacing.first < pacing.end:
        oldest = pacing.spent[pacing.first % len(pacing.spent)]
        pacing.first += 1
        pacing.spare_slots += pacing.coded_airtime_slots if oldest & 1 else 1.0
        pacing.free_slot = max(pacing.free_slot, (oldest >> 1) + pacing.window_slots)
