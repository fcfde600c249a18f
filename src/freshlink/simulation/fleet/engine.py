"""One scheme on every device of a fleet: copies of the single link's state, and their medium."""

import ctypes
import math
from collections.abc import Iterator

import numpy as np

from freshlink.arrays import Floats
from freshlink.compiled import constants_of
from freshlink.compiled.memory import Blueprint, Copies
from freshlink.errors import InputError
from freshlink.link.fleet import TICK_BITS
from freshlink.link.medium import set_up_medium
from freshlink.link.system import System
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.state import allocate
from freshlink.simulation.destination import allocate_destination
from freshlink.simulation.engine import Engine
from freshlink.simulation.fleet.agenda import new_agenda
from freshlink.simulation.fleet.ground import set_up_ground
from freshlink.simulation.fleet.loop import Device, FleetState, fleet_loop
from freshlink.simulation.fleet.satellites import set_up_servers
from freshlink.simulation.source import Spent

MAX_FLEET_BYTES = 4 * 10**9
_MOST_BANDS = 10**7
# The loop is compiled for the values of these fields, so that one serves every scheme.
_ALIKE_IN_ALL_FLEETS = (
    "carries",
    "stops_and_waits",
    "broadcasts",
    "raises_rate",
    "varies_rate",
    "payload_bytes",
)
_OTHER_BYTES_PER_DEVICE = 700  # on the air, on the agenda, and in the meters and the sums
# A run is stopped once it has sent far more blocks than it has updates, if nearly all of them
# collide or the link is dead.
_COLLAPSED_SHARE = 0.9
_MOST_BLOCKS_PER_UPDATE, _SPARE_BLOCKS_PER_DEVICE, _SPARE_BLOCKS = 8, 30, 50_000


class FleetEngine(Engine):
    """The single link that it inherits is the model of a device, and holds what they all share.

    `run_until` follows the first device, and may be called once after each `start`.
    """

    def __init__(self, system: System, scheme: Scheme) -> None:
        super().__init__(system, scheme)
        self._blueprint = Blueprint()
        self._model = self._model_device()
        room_bytes = ctypes.sizeof(Device) + self._blueprint.room_bytes + _OTHER_BYTES_PER_DEVICE
        self.size_bytes = system.devices * room_bytes
        if self.size_bytes > MAX_FLEET_BYTES:
            raise InputError(
                f"fleet.devices: under {scheme.name} each takes {room_bytes / 1000:.0f} kB, so the "
                f"limit of {MAX_FLEET_BYTES / 1e9:g} GB holds {MAX_FLEET_BYTES // room_bytes:,}; "
                "protocol.window, link.feedback_delay_slots and radio.duty_cycle_window_s add to it"
            )
        self._copies: Copies[Device] | None = None
        constants = (each for each in constants_of(self._model) if each[1] in _ALIKE_IN_ALL_FLEETS)
        self._run_fleet = fleet_loop(tuple(constants))
        self.state = self._new_state()
        self._memory.save()
        self.was_stopped = False

    @property
    def generated(self) -> Floats:
        return np.asarray(self.devices["generated"])

    def start(self, replication: int) -> None:
        super().start(replication)
        self._copies = self._copies or Copies(self._model, self._blueprint, self.system.devices)
        self._copies.restore()
        self.state.devices, self.state.rooms = self._copies.structs, self._copies.rooms
        self.state.key = self.key
        self.devices = self._copies.structs.view()
        self.source_table = self.devices["source"]
        self.tallies, self.was_stopped = self.devices["destination"]["tally"], False

    def release(self) -> None:
        """Give the devices' memory back at once."""
        self._copies = None
        self.devices = self.tallies = self.source_table = np.zeros(0)  # they pointed into it

    def run_until(self, end_slot: int) -> Iterator[int]:
        return self.run_span(0, end_slot, end_slot, only_logs=0)

    def run_span(
        self, warmup_slots: int, last_chance_slot: int, end_slot: int, only_logs: int = -1
    ) -> Iterator[int]:
        """Yield as `run_until` does. Updates from `last_chance_slot` on count as pending."""
        state, is_first = self.state, True
        beyond = end_slot + math.ceil(state.long_slots)
        state.stage_ends.view()[:] = (warmup_slots, last_chance_slot, end_slot, beyond)
        state.only_logs = only_logs
        while self.slot < end_slot and not self.was_stopped:
            has_more = self._run_fleet(state, is_first, self._most_events)
            self._check_policy()
            # No block that is still on the air began before this.
            reached = (state.tick >> TICK_BITS) - math.ceil(state.long_slots)
            first_slot, is_first = self.slot, False
            self.slot = min(max(reached, first_slot), end_slot - 1) if has_more else end_slot
            self.logged[0], self.was_stopped = state.logged, has_more and self._has_collapsed()
            yield self.slot - first_slot

    def _has_collapsed(self) -> bool:
        air, devices = self.state.air, self.system.devices
        per_device = _MOST_BLOCKS_PER_UPDATE * self.slot * self.system.highest_load
        most_blocks = devices * (per_device + _SPARE_BLOCKS_PER_DEVICE) + _SPARE_BLOCKS
        could_decode = air.sent - air.lost + air.collided
        is_jammed = air.collided > _COLLAPSED_SHARE * could_decode > 0
        return air.sent > most_blocks and (is_jammed or self.system.channel.is_dead)

    def _model_device(self) -> Device:
        """Give the single link's state arrays of its own, no larger than a device needs."""
        system, blueprint = self.system, self._blueprint
        device = Device(source=self.sources[0], destination=self.destinations[0])
        source, sender = device.source, device.source.sender
        rules, lookups, delay = sender.rules, sender.lookups, sender.rules.feedback_delay_slots
        if system.devices > 1:
            rules.window = rules.capacity = system.window if "window" in self.scheme.keys else 1
        if source.arrivals.gaps:
            source.arrivals.gaps = blueprint.array(int, 1)
        if system.device.is_half_duplex:  # one block is in flight at most
            rules.feedback_delay_slots = 0
        allocate(blueprint, sender)
        allocate_destination(blueprint, device.destination, rules, 0)
        sender.lookups, rules.feedback_delay_slots = lookups, delay
        source.pacing.spent = blueprint.scratch(Spent, len(source.pacing.spent))
        return device

    def _new_state(self) -> FleetState:
        system, memory, fleet = self.system, self._memory, self.system.fleet
        assert fleet
        state = memory.structs(FleetState, 1)[0]
        state.is_slotted = fleet.is_slotted
        state.jitter_slots = 0 if system.sky.beacons else fleet.jitter_slots  # they have their own
        state.starts_busy = fleet.starts_busy
        state.has_own_stretches = (
            system.scenario.fading.model == "trace" and not system.sky.contacts
        )
        state.long_slots = max(sum(each.hop_ticks) for each in fleet.shapes) / 2**TICK_BITS
        state.has_batch_shapes = (
            self.scheme.queues and len(fleet.shapes) == system.scenario.max_batch > 1
        )
        state.nominal_snr = system.stations[0].timeline.snr
        state.stage_ends = memory.scratch(int, 4)
        if fleet.snr_spread_db:
            state.snr_factors = memory.share(fleet.snr_factors())
        state.log_devices = memory.share(self.log_devices)
        state.agenda = new_agenda(memory, fleet.devices)
        satellites = system.sky.contacts.satellite_count if system.sky.contacts else 1
        # One site needs one receiver. In an area, receiver 0 takes the blocks that go to none.
        receivers, listeners = (
            (satellites + 1, system.area_passes.most_above) if system.sky.area else (1, 0)
        )
        if receivers * fleet.channels > _MOST_BANDS:
            raise InputError(
                f"fleet.channels: {satellites:,} satellites with {fleet.channels:,} channels each "
                f"are more than the limit of {_MOST_BANDS:,} in all"
            )
        set_up_medium(memory, state.medium, fleet, receivers, listeners)
        set_up_ground(memory, state.ground, system)
        set_up_servers(memory, state.channels, satellites, fleet.channels * fleet.is_scheduled)
        set_up_servers(
            memory, state.downlinks, satellites, (fleet.downlinks or 0) * bool(fleet.ack_slots)
        )
        state.ack_slots = fleet.ack_slots
        if self.plans is not None:
            state.plans = self.plans
        state.common_destination = self.destinations
        ahead = self.destinations[0].channel.ahead
        ahead.extent = min(ahead.extent, 1)  # the next draw is for another device
        return state
