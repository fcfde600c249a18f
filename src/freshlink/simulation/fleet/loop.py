"""The event loop of a fleet.

Devices meet only on the air. So when a block's fate is known, its device runs ahead by itself, by
the rules of a single link, until it has its next block; the agenda then holds that block's start.
"""

from collections.abc import Callable
from functools import cache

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
from freshlink.link.fleet import TICK_BITS
from freshlink.link.medium import Burst, Medium, run_medium, start_burst, survives, take_finished
from freshlink.protocol.sender import ask_policy, offer
from freshlink.protocol.state import CODED, COPY, NEVER
from freshlink.simulation.destination import Destination, hear
from freshlink.simulation.fleet.agenda import Appointment, book, cancel, clear
from freshlink.simulation.independent import begin_block, end_block, start_feedback, start_source
from freshlink.simulation.source import Source, decide, may_send
from freshlink.sky.chances import next_chance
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
    medium: Medium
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
        start_source(device.source, fleet.key, index)
        start_feedback(device.destination, fleet.key, index)
        if not fleet.is_slotted:
            device.offset_ticks = _key_of(fleet, _OFFSETS, index) & ((1 << TICK_BITS) - 1)
        if fleet.starts_busy and device.source.arrivals.next_slot > 0:
            offer(device.source.sender, 0)
        _run_ahead(fleet, device, index)


@inlined
def _key_of(fleet: FleetState, stream: int, index: int) -> int:
    return subkey(subkey(fleet.key, stream), index)


@subroutine
def _run_ahead(fleet: FleetState, device: Device, index: int) -> None:
    """Take the device to its next block, and put that on the agenda."""
    source, destination = device.source, device.destination
    while device.stage < STAGE_COUNT:
        end_slot = fleet.stage_ends[device.stage]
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
    if kind > 0 and next_chance(source.sky, slot).pass_first_slot == slot:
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
    _fetch_ahead(fleet, fleet.devices[index], fleet.agenda[1].item)
    channel = fleet.common_destination[0].channel
    power = fleet.snr_factors[index] if len(fleet.snr_factors) != 0 else 1.0
    _tune_in(fleet, channel, index, power)
    supported = draw(channel, slot)
    power = channel.sources[0].signal if channel.is_direct else power
    key = subkey(_key_of(fleet, _HOPS, index), slot)
    start_burst(fleet.medium, index, fleet.devices[index].shape, tick, key, power)
    burst = fleet.medium.bursts[index]
    burst.is_in_view = not fleet.devices[index].source.is_unheard
    burst.supported_rate = supported if burst.is_in_view else LOST


@inlined
def _fetch_ahead(fleet: FleetState, device: Device, following: int) -> None:
    """A fleet is larger than the caches: load this device's latest entries, and the next device."""
    prefetch(fleet.devices[following], _DEVICE_BYTES_IN_USE)
    prefetch(fleet.rooms[following], 256)
    prefetch(fleet.medium.bursts[following], 128)
    leaf = (len(fleet.agenda) >> 1) + following
    for level in range(6):
        prefetch(fleet.agenda[leaf >> level], 1)
    sender, destination = device.source.sender, device.destination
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
    end_block(sender, destination, block, device.kind, supported)
    if fleet.only_logs < 0 or fleet.only_logs == index:
        for row in range(fleet.logged, destination.logged):
            fleet.log_devices[row] = index
        fleet.logged = destination.logged
    _count(fleet.air, device, burst)
    if device.stage != WARMING_UP:
        _count(fleet.measured_air, device, burst)
    _run_ahead(fleet, device, index)


@inlined
def _count(air: Air, device: Device, burst: Burst) -> None:
    decodes_alone = device.source.sender.rules.rate <= burst.supported_rate
    air.sent += 1
    air.lost += not (decodes_alone & survives(burst))
    air.collided += decodes_alone & (not survives(burst))
    air.airtime_in_view_slots += burst.is_in_view * device.airtime_slots
