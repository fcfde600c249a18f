"""A scenario resolved into numbers: all that the simulator and the closed forms need of a link."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from freshlink.channel.conditions import Timeline
from freshlink.device.energy import SECONDS_PER_YEAR
from freshlink.key_types import MAX_SLOTS
from freshlink.link.access import BeaconModel, GroundDelay
from freshlink.link.channel_model import ChannelModel, ServedStation
from freshlink.link.code import Coding
from freshlink.link.device import Device, unbatched_device
from freshlink.link.fleet import MAX_SPAN_SLOTS, FleetModel
from freshlink.link.propagation import Delays
from freshlink.scenario.model import Scenario
from freshlink.sky.area import Area
from freshlink.sky.area_passes import AreaPasses, passes_over
from freshlink.sky.contacts import Contacts

MOST_UPDATES = 10**10
NEAR_CAPACITY = 0.7
"""Chances to send come in bursts, so a queue is long well before the capacity is used up."""
_MOST_BUSY_SLOTS = 10**12
_SMALLEST_FLEET_WINDOW = 15


class Course(NamedTuple):
    """An orbit as a replication runs through it: the lead-in, and then the span."""

    contacts: Contacts
    delays: Delays
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class SkyModel:
    """When the device can reach a satellite. On a fixed link it always can."""

    contacts: Contacts | None = None
    """Those of the span."""
    course: Course | None = None
    is_blind: bool = False
    """Whether the device sends without knowing the passes."""
    stores_and_forwards: bool = False
    has_unknown_site: bool = False
    """Whether each replication and each device draws its own obstacles."""
    beacons: BeaconModel | None = None
    area: Area | None = None
    """If a fleet is spread over the ground. All else here is then about its centre."""
    known: dict[str, Any] = field(default_factory=dict, repr=False)
    """What is costly to work out, and the same for runs of any length."""

    @property
    def lead_in_slots(self) -> int:
        return self.course.contacts.lead_in_slots if self.course else 0


@dataclass(frozen=True, eq=False)
class System:
    scenario: Scenario
    coding: Coding
    device: Device
    slot_s: float
    delays: Delays
    ground: GroundDelay
    stations: tuple[ServedStation, ...]
    channel: ChannelModel
    sky: SkyModel
    fleet: FleetModel | None

    @property
    def devices(self) -> int:
        return self.fleet.devices if self.fleet else 1

    @property
    def schemes(self) -> tuple[str, ...]:
        """The scenario's, less those whose packets the radio has no room for."""
        named, device = self.scenario.schemes, unbatched_device(self.scenario, self.device)
        return tuple(name for name in named if not device.obstacle(self.scenario.scheme(name)))

    @property
    def area_passes(self) -> AreaPasses:
        assert self.sky.area
        delay, knows_passes = self.delays.longest_feedback_slots, not self.sky.is_blind
        return passes_over(self.sky.area, knows_passes=knows_passes, feedback_delay_slots=delay)

    @property
    def spending_target(self) -> float | None:
        return self.scenario.spending_target(self.slot_s)

    @cached_property
    def highest_load(self) -> float:
        """Updates a slot at the busiest station."""
        return max(station.arrival_probability for station in self.stations)

    @cached_property
    def window(self) -> int:
        """W. Unless it is set, the devices of a fleet keep only what their traffic calls for."""
        usual = self.scenario.protocol.window_at(self.delays.longest_feedback_slots)
        if self.devices == 1 or self.scenario.protocol.window:
            return usual
        silent_slots = float(self.delays.longest_feedback_slots)
        if passes := self.sky.course.contacts if self.sky.course else self.sky.contacts:
            silent_slots += passes.gap_slots[passes.step_end_slots > passes.lead_in_slots].max()
        needed = max(
            silent_slots * self.highest_load + 3 + self.scenario.max_batch, _SMALLEST_FLEET_WINDOW
        )
        return min(2 ** math.ceil(math.log2(needed + 1)) - 1, usual)

    @property
    def fixed_delay_slots(self) -> float:
        """What is added to all ages after a run. On an orbit, the run adds the way up itself."""
        way_up_slots = 0.0 if self.sky.contacts else self.delays.mean_propagation_slots
        return way_up_slots + self.ground.least_slots

    @property
    def least_block_gap_slots(self) -> float:
        """The mean time from one block to the next, when the device sends all that it may."""
        gap_slots = 1.0 + self.delays.longest_feedback_slots * self.device.is_half_duplex
        airtime_budget = self.device.airtime_budget
        return max(
            gap_slots,
            airtime_budget.window_slots / airtime_budget.airtime_slots if airtime_budget else 0.0,
        )

    @cached_property
    def most_blocks_per_slot(self) -> float:
        """How many blocks can reach a satellite in the long run."""
        contacts, budget, beacons = self.sky.contacts, self.device.airtime_budget, self.sky.beacons
        gap_slots, round_slots = self.least_block_gap_slots, 1 + self.delays.longest_feedback_slots
        if not contacts:
            return 1 / gap_slots
        blocks, most = contacts.visible_slots / gap_slots, contacts.visible_slots / round_slots
        if beacons:
            burst = 1 if budget and budget.pauses else beacons.blocks
            busy_slots = gap_slots if budget and budget.pauses else burst - 1 + round_slots
            heard = (
                beacons.heard_per_slot(contacts.coarse, busy_slots) * contacts.coarse.heard_slots
            )
            most = burst * beacons.usable_share * float(heard.sum())
            blocks = blocks if budget else most
        if budget and budget.pauses and not self.sky.is_blind:  # each pass begins with a block
            blocks += len(contacts.first_slots) / 2
        if budget and not self.sky.is_blind:  # or with a whole window's airtime
            blocks = min(max(blocks, len(contacts.first_slots) * budget.airtime_slots), most)
        return blocks / contacts.span_slots

    @cached_property
    def capacity_used(self) -> float | None:
        """A device's updates over the most that it could get through, if it makes them unasked."""
        link, error = self.scenario.link, self.channel.block_errors[0]
        if not (self.device.waveform or self.sky.beacons) or self.scenario.traffic.on_demand:
            return None
        success = 1 - (self.channel.when_heard(error) if self.sky.beacons else error)
        if link.has_return_link and link.acknowledges == "block":
            success *= 1 - link.feedback_loss
        most = success * self.most_blocks_per_slot * self.scenario.max_batch
        return self.highest_load / most if most else math.inf

    @property
    def waking_slots(self) -> tuple[float, float] | None:
        """If a wake-up costs energy: the silence that calls for one, and the time of listening."""
        supply = self.device.supply
        if not (supply and supply.wake_mj):
            return None
        return supply.wake_after_s / self.slot_s, supply.listen_s / self.slot_s

    @property
    def billed_steps(self) -> list[int]:
        """Those of a block with one update, with two, and so on; none without a tariff."""
        radio, coding, tariff = self.device.waveform, self.coding, self.scenario.tariff
        full_bytes = radio.payload_bytes if radio else coding.rate * coding.blocklength / 8
        sizes = range(1, self.scenario.max_batch + 1)
        return [tariff.billed_steps(full_bytes * k / sizes[-1]) for k in sizes] if tariff else []

    def cost_per_year(self, decoded_per_slot: float) -> float:
        """Return the bill for so many full blocks, under the scenario's tariff."""
        assert self.scenario.tariff
        blocks = decoded_per_slot * SECONDS_PER_YEAR / self.slot_s
        return self.scenario.tariff.cost_per_year(blocks * self.billed_steps[-1])

    @property
    def most_slots(self) -> int:
        """The limit on a run, which sparse traffic raises."""
        if self.devices > 1:
            return min(round(MOST_UPDATES / self.highest_load / self.devices), MAX_SPAN_SLOTS)
        most = MAX_SPAN_SLOTS if self.fleet else MAX_SLOTS
        return min(max(_MOST_BUSY_SLOTS, round(MOST_UPDATES / self.highest_load)), most)

    @property
    def measures_passes(self) -> bool:
        """Whether all that happens does so within passes, so that they have their own metrics."""
        is_delayed = self.sky.stores_and_forwards or self.ground.varies
        return bool(self.sky.contacts) and not (self.sky.is_blind or is_delayed or self.fleet)
