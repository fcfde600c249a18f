"""The event loop of a fleet.

Devices meet only on the air. So when a block's fate is known, its device runs ahead by itself, by
the rules of a single link, until it has its next block; the agenda then holds that block's start.
"""

import math
from collections.abc import Callable
from functools import cache

from freshlink.channel.gains import point_at
from freshlink.compiled import (
    Array,
    Byte,
    Constants,
    Rows,
    Struct,
    inlined,
    kernel,
    prefetch,
    struct,
    subroutine,
    with_fixed_types,
)
from freshlink.link.block_outcome import LOST, Channel, draw
from freshlink.link.fleet import MAX_SPAN_SLOTS, TICK_BITS
from freshlink.link.medium import (
    Burst,
    Medium,
    address_burst,
    pass_untouched,
    run_medium,
    start_burst,
    survives,
    take_finished,
)
from freshlink.protocol.optimal.planning import Moment
from freshlink.protocol.sender import ask_policy, offer
from freshlink.protocol.state import CODED, COPY, NEVER
from freshlink.simulation.destination import Destination, hear
from freshlink.simulation.fleet.agenda import Appointment, book, cancel, clear
from freshlink.simulation.fleet.ground import Ground, add_listeners, aim, direction, place_device
from freshlink.simulation.fleet.satellites import Servers, reserve
from freshlink.simulation.independent import begin_block, end_block, start_feedback, start_source
from freshlink.simulation.source import Source, decide, may_send, postpone
from freshlink.sky.chances import NO_SATELLITE, Chance, next_chance, rise_slot
from freshlink.streams import random_uniform, subkey

# A device's stages. In the last it only gets in the way of the blocks that are still measured.
WARMING_UP, MEASURING, PAST_THE_PASSES, PAST_THE_END, STAGE_COUNT = range(5)
_OFFSETS, _HOPS, _JITTER = range(-5, -2)  # their streams


@struct
class Device(Struct):
    stage: int
    kind: int  # of its next block
    shape: int
    airtime_slots: float
    offset_ticks: int
    satellite: int  # that its next block is for
    early_slots: float  # by which that block ends before its slot does, after a wait
    retry_slot: int  # before which it may not retry; 0 until it wants to
    generated: float  # while measuring
    pending: float
    source: Source
    destination: Destination


# Each destination's own channel is idle but for its rate.
_DEVICE_BYTES_IN_USE = Device.destination.offset + Destination.channel.offset + 8


@struct
class Air(Struct):
    """Counts of blocks."""

    sent: int
    lost: int
    collided: int  # those that would have decoded alone
    airtime_in_view_slots: float
    lost_acks: int  # for want of a transmitter
    given_up: int  # since the satellite set before their turn came
    waited_slots: float


@struct
class FleetState(Struct):
    key: int
    tick: int
    logged: int
    only_logs: int  # this device, or -1 for all
    is_slotted: bool
    starts_busy: bool
    has_own_stretches: bool  # of a trace
    has_batch_shapes: bool
    jitter_slots: int
    long_slots: float  # the time on air of a coded packet, if it has a shape of its own
    nominal_snr: float
    air: Air  # since slot 0
    measured_air: Air
    stage_ends: Array[int]
    snr_factors: Array[float]  # empty if there is no spread
    log_devices: Array[int]
    agenda: Array[Appointment]
    devices: Array[Device]
    rooms: Rows[Array[Byte]]
    ack_slots: float
    medium: Medium
    ground: Ground
    channels: Servers  # none unless access is scheduled
    downlinks: Servers  # none unless they are limited
    plans: Rows[Array[Moment]]  # for each place, if the scheme plans
    # One link stands for all, in the order of time: its channel, under each device's keys.
    common_destination: Array[Destination]


@cache
def fleet_loop(constants: Constants) -> Callable[[FleetState, bool, int], bool]:
    """Return the loop for devices with these constants. It says whether there is more to do."""
    return with_fixed_types(kernel(_run_fleet, constants))


def _run_fleet(fleet: FleetState, is_first: bool, events: int) -> bool:
    medium, fleet.logged, most_logged = fleet.medium, 0, events
    if is_first:
        _begin(fleet)
    while events > 0 and fleet.logged < most_logged:
        if medium.finished_count == 0:
            run_medium(medium, min(fleet.agenda[1].time, NEVER - 1))
        if medium.finished_count > 0:
            _conclude(fleet, take_finished(medium))
            events -= 1
        elif fleet.agenda[1].time == NEVER:
            return False
        else:
            _go_on_air(fleet)
    return True


@subroutine
def _begin(fleet: FleetState) -> None:
    clear(fleet.agenda)
    for index in range(len(fleet.devices)):
        device = fleet.devices[index]
        if fleet.ground.place_count != 0:
            _place(fleet, device.source, index)
        start_source(device.source, fleet.key, index)
        start_feedback(device.destination, fleet.key, index)
        if not fleet.is_slotted:
            device.offset_ticks = _key_of(fleet, _OFFSETS, index) & ((1 << TICK_BITS) - 1)
        if fleet.starts_busy and device.source.arrivals.next_slot > 0:
            offer(device.source.sender, 0)
        _run_ahead(fleet, device, index)


@inlined
def _place(fleet: FleetState, source: Source, index: int) -> None:
    place_device(fleet.ground, source.sky, index)
    plan = source.sender.steering.plan
    if len(plan.moments) != 0:
        plan.moments = fleet.plans[index % fleet.ground.place_count]


@inlined
def _key_of(fleet: FleetState, stream: int, index: int) -> int:
    return subkey(subkey(fleet.key, stream), index)


@subroutine
def _run_ahead(fleet: FleetState, device: Device, index: int) -> None:
    """Take the device to its next block, and put that on the agenda."""
    source, destination = device.source, device.destination
    while device.stage < STAGE_COUNT:
        end_slot, places = fleet.stage_ends[device.stage], fleet.ground.place_count
        if places != 0 and device.stage < PAST_THE_PASSES:
            counted_slot = fleet.ground.counted_slots[2 * (index % places) + device.stage]
            end_slot = min(counted_slot, fleet.stage_ends[PAST_THE_PASSES])
        if source.slot < end_slot and may_send(source, destination, end_slot):
            hear(source.sender, destination, source.slot)
            kind = decide(source, ask_policy)
            is_held = fleet.jitter_slots > 0 and _must_wait(fleet, device, index, kind)
            if kind > 0 and not is_held:
                _plan_block(fleet, device, index, kind)
                return
        else:
            _end_stage(device)


@inlined
def _end_stage(device: Device) -> None:
    arrivals, tally = device.source.arrivals, device.destination.tally
    generated = arrivals.generated + arrivals.passed_over
    arrivals.generated, arrivals.passed_over = 0, 0.0
    if device.stage == WARMING_UP:
        tally.blocks_sent = tally.blocks_decoded = tally.wake_ups = 0
        tally.payload_rate = tally.extra_airtime_slots = tally.awake_slots = 0.0
        tally.extra_decoded, tally.billed_blocks = 0, 0.0
    elif device.stage == MEASURING:
        device.generated = generated
    elif device.stage == PAST_THE_PASSES:
        device.pending = generated
    device.stage += 1


@inlined
def _must_wait(fleet: FleetState, device: Device, index: int, kind: int) -> bool:
    """Hold back a pass's first block, or a retry. Afterwards the policy is asked again."""
    source, sender, slot = device.source, device.source.sender, device.source.sender.slot
    chance = random_uniform(_key_of(fleet, _JITTER, index), slot)
    later_slot = slot + int(chance * (fleet.jitter_slots + 1))
    sequence = sender.chosen if sender.rules.queues else sender.next_sequence - 1
    if kind > 0 and rise_slot(source.sky, next_chance(source.sky, slot)) == slot:
        if later_slot > slot:  # this wait serves for a retry too
            device.retry_slot = source.pacing.free_slot = later_slot
            source.slot, source.open_until = slot + 1, 0
            return True
    elif kind == CODED or (kind == COPY and sender.updates[sequence].copies > 0):
        device.retry_slot = device.retry_slot or later_slot
        if slot < device.retry_slot:  # a new update ends this wait
            source.slot = min(device.retry_slot, source.arrivals.next_slot)
            return True
    device.retry_slot = 0
    return False


@inlined
def _plan_block(fleet: FleetState, device: Device, index: int, kind: int) -> None:
    source, slot = device.source, device.source.sender.slot
    is_long = kind == CODED and fleet.long_slots > 1
    device.shape, device.airtime_slots = is_long, fleet.long_slots if is_long else 1.0
    if device.stage < PAST_THE_END:
        device.kind = kind
        size = begin_block(source, device.destination, kind).size
        if source.sender.rules.batches:
            device.shape = (source.sender.rules.max_batch - size) * fleet.has_batch_shapes
            device.airtime_slots = source.pacing.batch_airtimes_slots[size - 1]
    chance = next_chance(source.sky, slot)
    device.satellite = chance.satellite if chance.first_slot <= slot else NO_SATELLITE
    if is_long:  # a radio sends one block at a time
        end_slot = slot + 1 + int(fleet.long_slots - 1e-9)
        source.pacing.free_slot, source.open_until = max(source.pacing.free_slot, end_slot), 0
        source.granted_slot = end_slot
    book(fleet.agenda, index, (slot << TICK_BITS) + device.offset_ticks, index)


@inlined
def _go_on_air(fleet: FleetState) -> None:
    tick, index = fleet.agenda[1].time, fleet.agenda[1].item
    slot, fleet.tick = tick >> TICK_BITS, tick
    cancel(fleet.agenda, index)
    device, medium, ground = fleet.devices[index], fleet.medium, fleet.ground
    _fetch_ahead(fleet, device, fleet.agenda[1].item)
    burst, channel = medium.bursts[index], fleet.common_destination[0].channel
    burst.is_in_view = not device.source.is_unheard
    if fleet.channels.count != 0 and device.stage < PAST_THE_END and burst.is_in_view:
        slot = _await_channel(fleet, device, burst, tick)
    power, gain = fleet.snr_factors[index] if len(fleet.snr_factors) != 0 else 1.0, 1.0
    is_aimed = ground.place_count != 0 and device.satellite != NO_SATELLITE
    if is_aimed:
        gain = aim(ground, device.source.sky, device.satellite, slot)
    _tune_in(fleet, channel, index, power * gain)
    if ground.place_count != 0 and channel.is_direct:
        point_at(channel.sources[0], direction(ground, device.source.sky) * is_aimed, slot)
    supported = draw(channel, slot)
    burst.supported_rate = supported if burst.is_in_view else LOST
    if fleet.channels.count != 0:
        pass_untouched(medium, index)
        return
    power = channel.sources[0].signal if channel.is_direct else power * gain
    address_burst(medium, index, (device.satellite + 1) * (ground.place_count != 0))
    if ground.place_count != 0:
        add_listeners(
            ground, medium, device.source.sky, index, device.satellite, slot, power / gain
        )
    start_burst(
        medium, index, device.shape, tick, subkey(_key_of(fleet, _HOPS, index), slot), power
    )


@subroutine
def _await_channel(fleet: FleetState, device: Device, burst: Burst, tick: int) -> int:
    """Queue the block, and return its new slot. It is given up if its satellite sets first."""
    source, sender, sky = device.source, device.source.sender, device.source.sky
    place = sky.place
    while sky.chances[place].end_slot != NEVER and _goes_on(
        sky.chances[place], sky.chances[place + 1]
    ):
        place += 1
    last_slot = min(sky.chances[place].end_slot - 1, MAX_SPAN_SLOTS)
    last_tick = max((last_slot << TICK_BITS) + device.offset_ticks, tick)
    start_tick = reserve(fleet.channels, device.satellite, tick, last_tick, device.airtime_slots)
    waited_slots = ((last_tick if start_tick < 0 else start_tick) - tick) / (1 << TICK_BITS)
    burst.is_in_view &= start_tick >= 0
    if device.stage != WARMING_UP:
        fleet.measured_air.given_up += start_tick < 0
        fleet.measured_air.waited_slots += waited_slots
        source.beacons.listened_slots += waited_slots
    slots = math.ceil(waited_slots)
    device.early_slots = slots - waited_slots
    postpone(source, sender.blocks[sender.blocks_sent - (not sender.rules.is_passive)], slots)
    return (tick >> TICK_BITS) + slots


@inlined
def _goes_on(chance: Chance, following: Chance) -> bool:
    return following.satellite == chance.satellite and following.first_slot == chance.end_slot


@inlined
def _fetch_ahead(fleet: FleetState, device: Device, following: int) -> None:
    """A fleet is larger than the caches: load this device's latest entries, and the next device."""
    prefetch(fleet.devices[following], _DEVICE_BYTES_IN_USE)
    prefetch(fleet.rooms[following], 256)
    prefetch(fleet.medium.bursts[following], 128)
    leaf = (len(fleet.agenda) >> 1) + following
    for level in range(6):
        prefetch(fleet.agenda[leaf >> level], 1)
    sender, destination, sky = device.source.sender, device.destination, device.source.sky
    prefetch(sky.chances[sky.place], 192)
    if sender.rules.keeps_backlog:
        newest = sender.next_sequence - 1
        prefetch(sender.updates[newest], 192)
        prefetch(sender.blocks, 192)
        prefetch(sender.backlog.bits, 1)
        prefetch(sender.backlog.members[newest], 1)
        prefetch(sender.backlog.watched, 128)
        prefetch(destination.feedback, 1)
        prefetch(destination.receiver.entries[newest], 1)
        prefetch(destination.receiver.news, 256)


@inlined
def _tune_in(fleet: FleetState, channel: Channel, index: int, snr_factor: float) -> None:
    """Give the common channel a device's streams, as `start_channel` gives a station's."""
    key = subkey(fleet.key, -1)
    channel.key, channel.ahead_first_slot = subkey(key, 2 * index), NEVER
    if channel.is_direct:
        gains = channel.sources[0]
        gains.key, gains.last_slot = subkey(key, 2 * index + 1), NEVER
        gains.nominal_snr = fleet.nominal_snr * snr_factor
        gains.snr = gains.nominal_snr * gains.snr_factors[gains.piece]
        if gains.has_surroundings:  # each device has its own
            gains.piece_end_slot = 0
        if fleet.has_own_stretches:
            gains.cycle_offset, gains.piece_end_slot = subkey(key, -1 - index) >> 2, 0


@inlined
def _conclude(fleet: FleetState, index: int) -> None:
    device, burst = fleet.devices[index], fleet.medium.bursts[index]
    if device.stage == PAST_THE_END:
        _end_stage(device)
        return
    sender, destination = device.source.sender, device.destination
    destination.logged = fleet.logged
    supported = burst.supported_rate if survives(burst) else LOST
    block = sender.blocks[sender.blocks_sent - (not sender.rules.is_passive)]
    destination.lacks_downlink = _lacks_downlink(fleet, device, block.slot, supported)
    end_block(sender, destination, block, device.kind, supported)
    if fleet.only_logs < 0 or fleet.only_logs == index:
        for row in range(fleet.logged, destination.logged):
            fleet.log_devices[row] = index
            destination.received[row] -= device.early_slots
        fleet.logged = destination.logged
    _count(fleet.air, device, burst)
    if device.stage != WARMING_UP:
        _count(fleet.measured_air, device, burst)
    _run_ahead(fleet, device, index)


@inlined
def _lacks_downlink(fleet: FleetState, device: Device, slot: int, supported: float) -> bool:
    """Every ACK follows its block after the same time, so that time can be left out."""
    if fleet.downlinks.count == 0 or supported < device.source.sender.rules.rate:
        return False
    ticks = round((device.airtime_slots - device.early_slots) * (1 << TICK_BITS))
    tick = (slot << TICK_BITS) + device.offset_ticks + ticks
    return reserve(fleet.downlinks, device.satellite, tick, tick, fleet.ack_slots) < 0


@inlined
def _count(air: Air, device: Device, burst: Burst) -> None:
    decodes_alone = device.source.sender.rules.rate <= burst.supported_rate
    air.sent += 1
    air.lost_acks += device.destination.lacks_downlink
    air.lost += not (decodes_alone & survives(burst))
    air.collided += decodes_alone & (not survives(burst))
    air.airtime_in_view_slots += burst.is_in_view * device.airtime_slots
