"""A sender with its traffic, its sky and its radio's pauses, which sleeps between events."""

import math

import numpy as np

from freshlink.compiled import Array, Fixed, Memory, Struct, inlined, struct, subroutine
from freshlink.link.device import Device
from freshlink.protocol.scheme import Policy, Scheme
from freshlink.protocol.sender import number_waiting_update, offer
from freshlink.protocol.state import CODED, NEVER, UNTIL_NEWS, UNTIL_SLOT, Block, SenderState
from freshlink.simulation.destination import Destination, hear
from freshlink.simulation.traffic import Arrivals, skip_to_last, take_arrival
from freshlink.sky.beacons import Beacons, await_beacon
from freshlink.sky.chances import Chance, Sky, elevation_at, next_chance, rise_slot


@struct
class Spent(Struct):
    slot: int
    airtime_slots: float


@struct
class Pacing(Struct):
    free_slot: int
    is_half_duplex: bool
    coded_airtime_slots: float
    pause_ratio: float  # if not 0, a block takes this many times its airtime before the next
    # Under a duty-cycle limit by window: the blocks of the last window, in a ring.
    window_slots: int
    spare_slots: float  # the airtime that is left once the longest block is set aside
    first: int
    end: int
    spent: Array[Spent]
    batch_airtimes_slots: Array[float]


def set_up_pacing(memory: Memory, pacing: Pacing, device: Device, scheme: Scheme) -> None:
    pacing.is_half_duplex = device.is_half_duplex
    pacing.coded_airtime_slots = coded = device.coded_airtime_slots or 1.0
    pacing.batch_airtimes_slots = memory.share(np.array(device.batch_airtimes_slots))
    if (airtime_budget := device.airtime_budget) and airtime_budget.pauses:
        pacing.pause_ratio = airtime_budget.window_slots
    elif airtime_budget:
        pacing.window_slots = math.ceil(airtime_budget.window_slots - 1e-9)
        pacing.spare_slots = airtime_budget.airtime_slots - (coded if scheme.codes else 1.0) + 1e-6
        most_blocks = int(airtime_budget.airtime_slots / device.batch_airtimes_slots[0])
        pacing.spent = memory.scratch(Spent, most_blocks + 2)


@inlined
def spend(pacing: Pacing, slot: int, airtime_slots: float, feedback_delay_slots: int) -> None:
    """Count a block, and set the first slot in which the next one may go."""
    pacing.free_slot = slot + 1 + feedback_delay_slots * pacing.is_half_duplex
    if pacing.window_slots == 0:
        rested_slot = slot + math.ceil(airtime_slots * pacing.pause_ratio - 1e-9)
        pacing.free_slot = max(pacing.free_slot, rested_slot)
        return
    latest = pacing.spent[pacing.end % len(pacing.spent)]
    latest.slot, latest.airtime_slots = slot, airtime_slots
    pacing.end += 1
    pacing.spare_slots -= airtime_slots
    while pacing.spare_slots < 0 and pacing.first < pacing.end:
        oldest = pacing.spent[pacing.first % len(pacing.spent)]
        pacing.first += 1
        pacing.spare_slots += oldest.airtime_slots
        pacing.free_slot = max(pacing.free_slot, oldest.slot + pacing.window_slots)


@struct
class Source(Struct):
    slot: int  # the next in which something can happen
    may_have_to_wait: Fixed[bool]  # for the sky or for its radio
    open_until: int  # until then, it need not
    arrivals: Arrivals
    sender: SenderState
    sky: Sky
    is_unheard: bool  # no satellite can hear what it sends now
    largest_batch: int  # that one can hear now
    avoids_doppler: bool
    tells_of_sky: Fixed[bool]  # to a user's policy
    has_usual_processes: bool  # one for each slot of the round trip
    is_paced: Fixed[bool]
    pacing: Pacing
    held_until: int  # by the rules of access
    # Under beacons:
    needs_beacons: Fixed[bool]
    granted_slot: int  # the one slot in which it may send, as far as is known yet
    granted_blocks: int
    answered_slot: int  # when the ACKs of its latest blocks are due
    beacons: Beacons


@inlined
def may_send(source: Source, destination: Destination, end_slot: int) -> bool:
    """Move on to a slot that the sender may use, and say whether it lies before `end_slot`."""
    is_open = not source.may_have_to_wait or source.slot < source.open_until
    return is_open or _wait_for_opening(source, destination, end_slot)


@inlined
def take_due_arrival(source: Source) -> None:
    if source.arrivals.next_slot == source.slot:
        offer(source.sender, source.slot)
        take_arrival(source.arrivals)


@inlined
def decide(source: Source, policy: Policy) -> int:
    """Take the slot's arrival, return the policy's answer, and set when to look again."""
    sender, arrivals, slot = source.sender, source.arrivals, source.slot
    take_due_arrival(source)
    sender.slot = slot
    if source.tells_of_sky:
        _tell_of_sky(source)
    answer = policy(sender)
    if answer > 0 and not sender.rules.is_passive:
        source.slot = slot + 1
    else:
        source.slot = arrivals.next_slot
        if not sender.rules.is_passive:
            news_slot = sender.feedback_slot if answer == UNTIL_NEWS else NEVER
            if sender.rules.defers and answer == UNTIL_SLOT:
                news_slot = min(sender.feedback_slot, max(sender.wake_slot, slot + 1))
            source.slot = news_slot if news_slot < arrivals.next_slot else arrivals.next_slot
    return _after_beacon(source, answer) if source.needs_beacons and answer > 0 else answer


@subroutine
def _tell_of_sky(source: Source) -> None:
    facts, slot = source.sender.question[0].facts, source.slot
    chance = next_chance(source.sky, slot)
    is_in_pass = chance.first_slot <= slot  # under beacons it is asked at other times too
    facts.elevation_deg = elevation_at(source.sky, chance, slot) if is_in_pass else 0.0
    facts.pass_left_slots = (chance.pass_end_slot - slot) * is_in_pass
    facts.download_wait_slots = max(chance.download_slot - slot, 0.0)


@subroutine
def _after_beacon(source: Source, kind: int) -> int:
    """Let a block go if it follows a beacon, or blocks that did, without a break.

    Otherwise the device waits for a beacon, and its policy is then asked again.
    """
    sender, slot = source.sender, source.sender.slot
    if slot != source.granted_slot or source.granted_blocks == 0:
        earliest_slot = max(slot, source.answered_slot)
        source.granted_slot = await_beacon(source.beacons, source.sky, slot, earliest_slot)
        source.granted_blocks = sender.rules.burst
        if source.granted_slot > slot:
            source.slot, source.held_until, source.open_until = slot + 1, source.granted_slot, 0
            return UNTIL_SLOT
    source.granted_slot, source.granted_blocks = slot + 1, source.granted_blocks - 1
    source.answered_slot = slot + 1 + sender.rules.feedback_delay_slots
    if sender.feedback_slot != NEVER:
        sender.feedback_slot = source.answered_slot
    if source.granted_blocks == 0:
        source.held_until, source.open_until = source.answered_slot, 0
    return kind


@inlined
def pace(source: Source, block: Block, kind: int) -> float:
    """Charge the radio for the block just sent, and return its airtime in slots."""
    sender, pacing = source.sender, source.pacing
    airtime_slots = pacing.coded_airtime_slots if kind == CODED else 1.0
    if sender.rules.batches:
        airtime_slots = pacing.batch_airtimes_slots[block.size - 1]
        source.is_unheard = block.size > source.largest_batch
    spend(pacing, sender.slot, airtime_slots, sender.rules.feedback_delay_slots)
    if pacing.free_slot > source.slot:
        source.open_until = 0
    return airtime_slots


@inlined
def postpone(source: Source, block: Block, slots: int) -> None:
    """Let the block that was just begun go out so much later."""
    sender, pacing = source.sender, source.pacing
    if not sender.rules.is_passive and (
        source.needs_beacons or sender.blocks_landed == sender.blocks_sent - 1
    ):
        sender.feedback_slot += slots
    pacing.free_slot, source.open_until = max(pacing.free_slot, block.slot + 1) + slots, 0
    source.granted_slot, source.answered_slot = (
        source.granted_slot + slots,
        source.answered_slot + slots,
    )
    source.held_until += slots * (source.held_until > block.slot)
    block.slot += slots


@inlined
def _adopt(source: Source, chance: Chance) -> None:
    """Tell the sender what it knows of a chance."""
    sender, rules = source.sender, source.sender.rules
    rules.feedback_delay_slots = chance.feedback_delay_slots
    if source.has_usual_processes:
        rules.processes = rules.feedback_delay_slots + rules.burst
    if source.avoids_doppler:
        sender.largest_batch = min(chance.largest_batch, rules.max_batch)


@subroutine
def _wait_for_opening(source: Source, destination: Destination, end_slot: int) -> bool:
    sender, arrivals, rules = source.sender, source.arrivals, source.sender.rules
    takes_turns = source.sky.turn_count > 1
    opening = max(source.slot, source.pacing.free_slot, source.held_until)
    chance = next_chance(source.sky, opening)
    while source.sky.rise_spread_slots != 0 and opening < rise_slot(source.sky, chance):
        opening = rise_slot(source.sky, chance)
        chance = next_chance(source.sky, opening)
    # Under beacons it can start to listen at any time.
    is_early = source.needs_beacons and opening < chance.first_slot
    opening = opening if is_early else max(chance.first_slot, opening)
    closing = chance.first_slot if is_early else chance.end_slot
    source.is_unheard = is_early or chance.largest_batch == 0
    if opening < NEVER and not is_early:
        _adopt(source, chance)
    source.largest_batch = 0 if source.is_unheard else chance.largest_batch
    if chance.pass_first_slot >= 0:
        skip_to_last(arrivals, min(opening, end_slot), rules.capacity + 1)
    # Between turns a new update replaces the one that waits. At other times that one joins Φ.
    while arrivals.next_slot <= opening and arrivals.next_slot < end_slot:
        if rules.queues:  # an ACK that came meanwhile may have made room
            hear(sender, destination, arrivals.next_slot)
        if sender.has_waiting and not (takes_turns or rules.stops_and_waits):
            number_waiting_update(sender, rules.rate)
        offer(sender, arrivals.next_slot)
        take_arrival(arrivals)
    if opening >= end_slot:
        source.slot = end_slot
        return False
    source.slot, source.open_until = opening, closing
    return True
