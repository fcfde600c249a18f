"""A scenario resolved into numbers: all that the simulator and the closed forms need of a link."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from freshlink.channel.beams import BeamArray
from freshlink.channel.decoders import RETRY_TOLERANCE
from freshlink.channel.rate_adaptation import RatePlan, rate_plan
from freshlink.channel.timeline import Timeline
from freshlink.errors import InputError, warn
from freshlink.key_types import MAX_INTERVAL_SLOTS, MAX_SLOTS
from freshlink.link.code import Coding, resolve_coding
from freshlink.link.device import Device, resolve_device, with_supply
from freshlink.link.fleet import MAX_SPAN_SLOTS, Crowd, resolve_fleet
from freshlink.link.lead_in import Sending, default_lead_in_slots
from freshlink.link.orbit import find_contacts, sky_spec
from freshlink.link.pilot import Pilot, pilot_errors, pilot_rate_plans
from freshlink.link.propagation import Delays, delays_of, timeline_of
from freshlink.link.terrestrial import beam_array, mutual_interference, outside_inrs, station_list
from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import Traffic
from freshlink.sky.contacts import Contacts, with_lead_in
from freshlink.sky.spec import SkySpec
from freshlink.units import from_db

MAX_MATRIX_BYTES = 2**32
_SMALLEST_FLEET_WINDOW = 15
_MOST_BUSY_SLOTS, _MOST_UPDATES = 10**12, 10**10
_STEERING_BLOCKS = 64  # until least-age has found its threshold
_MOST_LEAD_IN_BLOCKS = 1_000_000


@dataclass(frozen=True, eq=False)
class ServedStation:
    name: str
    timeline: Timeline
    arrival_probability: float
    period_slots: int
    """0 for random arrivals."""
    offset_slots: int | None
    """From the start of the span to the first periodic update; None if it is drawn."""


class Course(NamedTuple):
    """An orbit as a replication runs through it: the lead-in, and then the span."""

    contacts: Contacts
    delays: Delays
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class System:
    scenario: Scenario
    coding: Coding
    device: Device
    slot_s: float
    delays: Delays
    relay_survival: float
    stations: tuple[ServedStation, ...]
    contacts: Contacts | None
    beams: BeamArray | None
    crowd: Crowd | None
    course: Course | None = None

    @property
    def lead_in_slots(self) -> int:
        return self.course.contacts.lead_in_slots if self.course else 0

    @property
    def is_dead(self) -> bool:
        """Whether a block decodes so rarely that no run would see it happen."""
        return min(self.block_errors) > 1 - 1e-9

    @property
    def least_block_gap_slots(self) -> float:
        """The mean time from one block to the next, when the device sends all that it may."""
        gap_slots = 1.0 + self.delays.longest_feedback_slots * self.device.is_half_duplex
        ration = self.device.ration
        return max(gap_slots, ration.window_slots / ration.airtime_slots if ration else 0.0)

    @property
    def devices(self) -> int:
        return self.crowd.devices if self.crowd else 1

    @property
    def most_blocks_per_slot(self) -> float:
        """How many blocks can reach a satellite in the long run."""
        contacts, ration = self.contacts, self.device.ration
        if not contacts:
            return 1 / self.least_block_gap_slots
        blocks = contacts.visible_slots / self.least_block_gap_slots
        if ration and not self.is_blind:  # each pass may begin with a whole window's airtime
            answered = contacts.visible_slots / (1 + self.delays.longest_feedback_slots)
            blocks = min(max(blocks, len(contacts.first_slots) * ration.airtime_slots), answered)
        return blocks / contacts.span_slots

    @cached_property
    def window(self) -> int:
        """W. Unless it is set, the devices of a fleet keep only what their traffic calls for."""
        usual = self.scenario.protocol.window_at(self.delays.longest_feedback_slots)
        if self.devices == 1 or self.scenario.protocol.window:
            return usual
        silent_slots = float(self.delays.longest_feedback_slots)
        if passes := self.course.contacts if self.course else self.contacts:
            silent_slots += passes.gap_slots[passes.step_end_slots > passes.lead_in_slots].max()
        needed = max(silent_slots * self.highest_load + 4, _SMALLEST_FLEET_WINDOW)
        return min(2 ** math.ceil(math.log2(needed + 1)) - 1, usual)

    @property
    def schemes(self) -> tuple[str, ...]:
        """The scenario's, less those whose packets the radio has no room for."""
        named = self.scenario.schemes
        return tuple(name for name in named if not self.device.obstacle(self.scenario.scheme(name)))

    @property
    def is_blind(self) -> bool:
        return bool(self.scenario.orbit and not self.scenario.orbit.knows_passes)

    @property
    def stores_and_forwards(self) -> bool:
        return bool(self.scenario.orbit and self.scenario.orbit.backhaul == "store-and-forward")

    @property
    def measures_passes(self) -> bool:
        """Whether all that happens does so within passes, so that they have their own metrics."""
        return bool(self.contacts) and not (self.is_blind or self.stores_and_forwards or self.crowd)

    @cached_property
    def block_errors(self) -> list[float]:
        """Each station's ε: its mean block error at the code rate."""
        if self.rate_plans:
            return [self.after_relays(plan.block_error) for plan in self.rate_plans]
        return self.errors_at(self.coding.rate)

    @cached_property
    def retry_errors(self) -> list[float] | None:
        """Each station's chance that a block fails and its retry fails too, if ρ is fixed."""
        if self.coding.mixing_rate is None or self.rate_plans:
            return None
        return self.errors_at(self.coding.rate - max(self.coding.mixing_rate, RETRY_TOLERANCE))

    @cached_property
    def rate_plans(self) -> list[RatePlan]:
        rates, correlation = self.scenario.code.rates, self.scenario.csi.correlation
        if not rates:
            return []
        if self._pilot:
            return pilot_rate_plans(self._pilot, rates, correlation)
        conditions = (station.timeline.conditions() for station in self.stations)
        return [rate_plan(self.coding.decoder, each, rates, correlation) for each in conditions]

    @property
    def backtrack_error(self) -> float:
        """The first station's P_BT; 0 if no block fails or ρ is not fixed."""
        if not self.retry_errors or not self.block_errors[0]:
            return 0.0
        return min(self.retry_errors[0] / self.block_errors[0], 1.0)

    @cached_property
    def highest_load(self) -> float:
        """Updates a slot at the busiest station."""
        return max(station.arrival_probability for station in self.stations)

    @property
    def most_slots(self) -> int:
        """The limit on a run, which sparse traffic raises."""
        if self.devices > 1:
            return min(round(_MOST_UPDATES / self.highest_load / self.devices), MAX_SPAN_SLOTS)
        most = MAX_SPAN_SLOTS if self.crowd else MAX_SLOTS
        return min(max(_MOST_BUSY_SLOTS, round(_MOST_UPDATES / self.highest_load)), most)

    @property
    def coherence_slots(self) -> tuple[float, ...]:
        """That of the scattered paths and of the direct one; empty where slots fade anew."""
        fading = self.scenario.fading
        direct = fading.shadowing_coherence_slots
        both = (fading.coherence_slots, fading.coherence_slots if direct is None else direct)
        return both if any(both) and self.stations[0].timeline.fadings else ()

    @property
    def sub_packets(self) -> int:
        return 1 if self.scenario.code.model == "erasure" else self.scenario.code.sub_packets

    @property
    def is_memoryless(self) -> bool:
        """Whether every slot's outcome is an independent draw with the same known odds."""
        timeline = self.stations[0].timeline
        plain = not (
            self.coherence_slots or self._pilot or self.contacts or self.scenario.code.rates
        )
        return plain and timeline.is_steady and self.scenario.code.model != "ldpc"

    def errors_at(self, rate: float) -> list[float]:
        """Return each station's mean block error at `rate`, losses at the relays included."""
        if self._pilot:
            errors = pilot_errors(self._pilot, rate)
        elif self.crowd and self.crowd.snr_spread_db:
            path, factors = self.stations[0].timeline, self.crowd.snr_factors(most=8)
            paths = (replace(path, snr=path.snr * factor) for factor in factors.tolist())
            errors = [float(np.mean([self.coding.decoder.cycle_error(p, rate) for p in paths]))]
        else:
            errors = [self.coding.decoder.cycle_error(s.timeline, rate) for s in self.stations]
        return [self.after_relays(error) for error in errors]

    @cached_property
    def _pilot(self) -> Pilot | None:
        if not self.beams and self.sub_packets == 1:
            return None
        timelines = [station.timeline for station in self.stations]
        return Pilot(
            timelines, self.beams, self.sub_packets, self.coherence_slots, self.coding.decoder
        )

    def after_relays(self, error: float) -> float:
        return min(error + (1 - self.relay_survival) * (1 - error), 1.0)


def resolve(scenario: Scenario) -> System:
    """Read the scenario's files and work out its geometry. Bad input shows here at the latest."""
    device = resolve_device(scenario)
    for name in scenario.protocol.schemes or ():
        if reason := device.obstacle(scenario.scheme(name)):
            raise InputError(f"protocol.schemes: {name} {reason}")
    coding, radio = resolve_coding(scenario, device.waveform), device.waveform
    slot_s = radio.slot_s if radio else coding.blocklength / scenario.link.symbol_rate_hz
    spec = sky_spec(scenario.orbit, scenario.budget) if scenario.orbit else None
    contacts = find_contacts(spec, slot_s) if spec else None
    survival = 1.0
    for hop in scenario.relays.all_hops():
        survival *= 1 - hop.loss
    delays = delays_of(scenario, slot_s, contacts)
    _check_size(scenario, delays.longest_feedback_slots)
    system = System(
        scenario=scenario,
        coding=coding,
        device=with_supply(device, scenario, 2 * delays.mean_propagation_slots * slot_s),
        slot_s=slot_s,
        delays=delays,
        relay_survival=survival,
        stations=_served_stations(scenario, contacts, slot_s),
        contacts=contacts,
        beams=beam_array(scenario) if scenario.network.mode == "beams" else None,
        crowd=resolve_fleet(scenario.fleet, radio, slot_s) if scenario.fleet else None,
    )
    _check_fleet(system)
    if max(scenario.run.slots or 0, scenario.run.warmup_slots or 0) > system.most_slots:
        key = "slots" if (scenario.run.slots or 0) > system.most_slots else "warmup_slots"
        raise InputError(f"run.{key}: must be at most {system.most_slots:.3g} at this load")
    return replace(system, course=_course(system, spec, contacts)) if spec and contacts else system


def _course(system: System, spec: SkySpec, span: Contacts) -> Course:
    scenario, slot_s = system.scenario, system.slot_s
    lead_in_s = scenario.orbit.lead_in_s if scenario.orbit else None
    if lead_in_s is None:
        slots = default_lead_in_slots(
            spec, slot_s, span, _sending(system, span), *_lead_in_range(system, span)
        )
    else:
        slots = round(lead_in_s / slot_s)
    if not slots:
        return Course(span, system.delays, system.stations[0].timeline)
    contacts = with_lead_in(spec, slot_s, span, slots)
    delays, longest = delays_of(scenario, slot_s, contacts), system.delays.longest_feedback_slots
    delays = Delays(delays.propagation_slots, delays.feedback_slots.clip(max=longest), longest)
    return Course(contacts, delays, _served_stations(scenario, contacts, slot_s)[0].timeline)


def _sending(system: System, span: Contacts) -> Sending:
    station, crowd, coding = system.stations[0], system.crowd, system.coding
    pieces = station.timeline.typical_pieces[0]
    pieces = pieces[:: max(len(pieces) // 16, 1)]
    pieces = pieces[np.argsort(span.range_km[pieces])]
    errors = [
        coding.decoder.mean_error(station.timeline.conditions(at), coding.rate) for at in pieces
    ]
    successes = system.relay_survival * (1 - np.array(errors))
    return Sending(
        load=station.arrival_probability,
        is_periodic=station.period_slots > 0,
        most_blocks=min(
            1 / system.least_block_gap_slots, system.scenario.protocol.duty_cycle_target or 1.0
        ),
        knows_passes=not system.is_blind,
        success=lambda range_km: np.interp(range_km, span.range_km[pieces], successes),
        survival=crowd.rough_survival if crowd else lambda _load: 1.0,
        jitter_slots=crowd.jitter_slots if crowd else 0,
    )


def _lead_in_range(system: System, span: Contacts) -> tuple[float, float]:
    """Return the time that the device's own state takes to settle, and the most that we spend."""
    scenario, load, ration = system.scenario, system.highest_load, system.device.ration
    least = 10.0 * (system.delays.longest_feedback_slots + 1) + 8 * max(
        system.coherence_slots, default=0
    )
    least += ration.window_slots if ration else 0
    least += 4 * scenario.adaptation.memory_blocks / load if scenario.adaptation.table else 0
    least += _STEERING_BLOCKS / (scenario.protocol.duty_cycle_target or math.inf)
    success = 1 - system.block_errors[0]
    if 2 * load > success * system.most_blocks_per_slot:
        least += 3 * system.window / load  # a queue that is near its capacity takes long to fill
    blocks = min(load / max(success, 1e-9), system.most_blocks_per_slot)
    blocks = system.devices * (1 / system.least_block_gap_slots if system.is_blind else blocks)
    return least, max(span.span_slots, _MOST_LEAD_IN_BLOCKS / blocks)


def _check_fleet(system: System) -> None:
    if system.crowd and system.contacts and system.contacts.span_slots > system.most_slots:
        raise InputError(
            f"orbit.hours: with this fleet and traffic the span is more than the limit of "
            f"{_MOST_UPDATES:.0e} updates or {MAX_SPAN_SLOTS:.0e} slots"
        )


def _check_size(scenario: Scenario, feedback_delay_slots: int) -> None:
    """Each served station may come to hold a matrix as large as its window, squared."""
    network = scenario.network
    served = 1 if network.mode == "interferers" else network.station_count
    span = max(scenario.protocol.window_at(feedback_delay_slots), feedback_delay_slots + 1)
    if served * span**2 > MAX_MATRIX_BYTES:
        raise InputError(
            f"protocol.window and link.feedback_delay_slots: with {served} stations, neither may "
            f"exceed {math.isqrt(MAX_MATRIX_BYTES // served)}, but one is {span}"
        )


def _traffic(traffic: Traffic, slot_s: float) -> tuple[float, int]:
    """Return the updates a slot, and the period in slots or 0."""
    interval_s = traffic.period_s or traffic.mean_interval_s
    if not interval_s:
        period = traffic.period_slots or 0
        return 1 / period if period else traffic.arrival_probability, period
    key, slots = (
        f"traffic.{'period_s' if traffic.period_s else 'mean_interval_s'}",
        interval_s / slot_s,
    )
    if not 0.99 <= slots <= MAX_INTERVAL_SLOTS:
        raise InputError(
            f"{key}: must be from one slot, {slot_s:.4g} s, to {MAX_INTERVAL_SLOTS:.0e} slots, "
            f"not {interval_s:g} s"
        )
    if not traffic.period_s:
        return min(1 / slots, 1.0), 0
    if abs(round(slots) / slots - 1) > 0.01:
        warn(f"{key}: {interval_s:g} s was rounded to whole slots, {round(slots) * slot_s:.4g} s")
    return 1 / round(slots), round(slots)


def _served_stations(
    scenario: Scenario, contacts: Contacts | None, slot_s: float
) -> tuple[ServedStation, ...]:
    network, usual_traffic = scenario.network, _traffic(scenario.traffic, slot_s)
    mutual = mutual_interference(scenario)
    outside = outside_inrs(scenario.interference)
    shortfalls_db = np.arange(len(mutual)) * network.snr_spread_db / max(len(mutual) - 1, 1)
    path = cache(lambda shadowing: timeline_of(scenario, contacts, shadowing))
    served = []
    for index, (station, (inrs, steady_inr)) in enumerate(
        zip(station_list(scenario), mutual, strict=False)
    ):
        timeline = path(station.shadowing)
        if scenario.code.model != "erasure":
            gain = from_db(station.snr_offset_db - shortfalls_db[index]) / (1 + steady_inr)
            scaled = tuple(inr / (1 + steady_inr) for inr in outside + inrs)
            timeline = replace(timeline, snr=timeline.snr * gain, inrs=scaled)
        own_load = station.arrival_probability if network.mode != "broadcast" else None
        load, period_slots = (own_load, 0) if own_load else usual_traffic
        offset_s, name = scenario.traffic.offset_s, station.name or str(index)
        offset_slots = None if offset_s is None else round(offset_s / slot_s)
        served.append(ServedStation(name, timeline, load, period_slots, offset_slots))
    return tuple(served)
