"""Each station's path, and how often a block fails on it."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from freshlink.channel.beams import BeamArray
from freshlink.channel.conditions import Timeline
from freshlink.channel.decoders import RETRY_TOLERANCE
from freshlink.channel.rate_adaptation import RatePlan, rate_plan
from freshlink.errors import InputError, warn
from freshlink.key_types import MAX_INTERVAL_SLOTS
from freshlink.link.code import Coding
from freshlink.link.fleet import FleetModel
from freshlink.link.pilot import Pilot, pilot_errors, pilot_rate_plans
from freshlink.link.propagation import timeline_of
from freshlink.link.terrestrial import mutual_interference, outside_inrs, station_list
from freshlink.scenario.model import Scenario
from freshlink.sky.contacts import Contacts
from freshlink.units import from_db


@dataclass(frozen=True, eq=False)
class ServedStation:
    name: str
    timeline: Timeline
    arrival_probability: float
    period_slots: int
    """0 for random arrivals."""
    offset_slots: int | None
    """From the start of the span to the first periodic update; None if it is drawn."""


@dataclass(frozen=True, eq=False)
class ChannelModel:
    scenario: Scenario
    coding: Coding
    stations: tuple[ServedStation, ...]
    fleet: FleetModel | None
    beams: BeamArray | None
    heard_share: float
    """Of the time in which the device sends to a satellite, despite the horizon and Doppler."""

    @cached_property
    def relay_survival(self) -> float:
        return math.prod((1 - hop.loss for hop in self.scenario.relays.all_hops()), start=1.0)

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

    @property
    def is_dead(self) -> bool:
        """Whether a block decodes so rarely that no run would see it happen."""
        return min(self.block_errors) > 1 - 1e-9

    @property
    def coherence_slots(self) -> tuple[float, ...]:
        """That of the scattered paths and of the direct one; empty where slots fade anew."""
        fading = self.scenario.fading
        direct = fading.shadowing_coherence_slots
        both = (fading.coherence_slots, fading.coherence_slots if direct is None else direct)
        return both if any(both) and self.stations[0].timeline.fadings else ()

    @property
    def sub_packets(self) -> int:
        return 1 if self.scenario.has_fixed_loss else self.scenario.code.sub_packets

    @property
    def is_memoryless(self) -> bool:
        """Whether every slot's outcome is an independent draw with the same known odds."""
        timeline = self.stations[0].timeline
        plain = not (
            self.coherence_slots or self._pilot or self.scenario.orbit or self.scenario.code.rates
        )
        return plain and timeline.is_steady and self.scenario.code.model != "ldpc"

    def errors_at(self, rate: float) -> list[float]:
        """Return each station's mean block error at `rate`, losses at the relays included."""
        if self._pilot:
            errors = pilot_errors(self._pilot, rate)
        elif self.fleet and self.fleet.snr_spread_db:
            path, factors = self.stations[0].timeline, self.fleet.snr_factors(most=8)
            paths = (replace(path, snr=path.snr * factor) for factor in factors.tolist())
            errors = [float(np.mean([self.coding.decoder.cycle_error(p, rate) for p in paths]))]
        else:
            errors = [self.coding.decoder.cycle_error(s.timeline, rate) for s in self.stations]
        if self.stations[0].timeline.surroundings:
            errors = [
                errors[0]
                + self.coding.decoder.error_from_obstacles(self.stations[0].timeline, rate)
            ]
        heard = self.heard_share
        return [self.after_relays(heard * error + (1 - heard)) for error in errors]

    def when_heard(self, error: float) -> float:
        """Return what is left of a mean error where neither the horizon nor Doppler interferes."""
        heard = self.heard_share
        return max((error - (1 - heard)) / heard, 0.0) if heard else 1.0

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


def served_stations(
    scenario: Scenario, contacts: Contacts | None, slot_s: float
) -> tuple[ServedStation, ...]:
    network, usual_traffic = scenario.network, _traffic(scenario, slot_s)
    mutual = mutual_interference(scenario)
    outside = outside_inrs(scenario.interference)
    shortfalls_db = np.arange(len(mutual)) * network.snr_spread_db / max(len(mutual) - 1, 1)
    path = cache(lambda shadowing: timeline_of(scenario, contacts, shadowing))
    served = []
    for index, (station, (inrs, steady_inr)) in enumerate(
        zip(station_list(scenario), mutual, strict=False)
    ):
        timeline = path(station.shadowing)
        if not scenario.has_fixed_loss:
            gain = from_db(station.snr_offset_db - shortfalls_db[index]) / (1 + steady_inr)
            scaled = tuple(inr / (1 + steady_inr) for inr in outside + inrs)
            timeline = replace(timeline, snr=timeline.snr * gain, inrs=scaled)
        own_load = station.arrival_probability if network.mode != "broadcast" else None
        load, period_slots = (own_load, 0) if own_load else usual_traffic
        offset_s, name = scenario.traffic.offset_s, station.name or str(index)
        offset_slots = None if offset_s is None else round(offset_s / slot_s)
        served.append(ServedStation(name, timeline, load, period_slots, offset_slots))
    return tuple(served)


def _traffic(scenario: Scenario, slot_s: float) -> tuple[float, int]:
    """Return the updates a slot, and the period in slots or 0."""
    traffic = scenario.traffic
    if traffic.on_demand:  # at most one reading for each block
        return max(scenario.spending_target(slot_s) or 0.0, 1 / MAX_INTERVAL_SLOTS), 0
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
