"""A scenario resolved into numbers: all that the simulator and the closed forms need of a link."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from freshlink.channel.beams import BeamArray, beam_array
from freshlink.channel.terrestrial import mutual_interference, outside_inrs, station_list
from freshlink.channel.timeline import Timeline
from freshlink.errors import InputError, warn
from freshlink.link.code import Coding, resolve_coding
from freshlink.link.device import Device, resolve_device
from freshlink.link.fleet import MAX_SPAN_SLOTS, Crowd, resolve_fleet
from freshlink.link.orbit import find_contacts
from freshlink.link.pilot import Pilot, pilot_errors, pilot_rate_plans
from freshlink.link.propagation import Delays, delays_of, timeline_of
from freshlink.radio.decoders import RETRY_TOLERANCE
from freshlink.radio.rate_adaptation import RatePlan, rate_plan
from freshlink.scenario.fields import MAX_INTERVAL_SLOTS, MAX_SLOTS
from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import Traffic
from freshlink.sky.contacts import Contacts
from freshlink.units import from_db

MAX_MATRIX_BYTES = 2**32
_SMALLEST_FLEET_WINDOW = 15
_MOST_BUSY_SLOTS, _MOST_UPDATES = 10**12, 10**10


@dataclass(frozen=True, eq=False)
class ServedStation:
    name: str
    timeline: Timeline
    arrival_probability: float
    period_slots: int
    """0 for random arrivals."""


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

    @property
    def devices(self) -> int:
        return self.crowd.devices if self.crowd else 1

    @cached_property
    def window(self) -> int:
        """W. Unless it is set, the devices of a fleet keep only what their traffic calls for."""
        usual = self.scenario.protocol.window_at(self.delays.longest_feedback_slots)
        if self.devices == 1 or self.scenario.protocol.window:
            return usual
        silent_slots = float(self.delays.longest_feedback_slots)
        if passes := self.contacts:
            silent_slots += (passes.first_slots - np.append(0, passes.end_slots[:-1])).max()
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
        return bool(self.contacts and self.contacts.downloads)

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
    contacts = find_contacts(scenario.orbit, scenario.budget, slot_s) if scenario.orbit else None
    survival = 1.0
    for hop in scenario.relays.all_hops():
        survival *= 1 - hop.loss
    delays = delays_of(scenario, slot_s, contacts)
    _check_size(scenario, delays.longest_feedback_slots)
    system = System(
        scenario=scenario,
        coding=coding,
        device=device,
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
    return system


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
        served.append(ServedStation(station.name or str(index), timeline, load, period_slots))
    return tuple(served)
