"""A fleet as docs/fleets.md words it: plain devices, and every pair of hops compared."""

from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import ceil, inf

import numpy as np

from freshlink.link.orbit import sky_spec
from freshlink.sky.geometry import geometry_of
from freshlink.sky.passes import Sky
from tests.protocol.comparison import QUEUES, plain_radio
from tests.protocol.plain_arithmetic import WORD, splitmix, uniform
from tests.protocol.plain_model import PlainModel
from tests.protocol.plain_queue import PlainQueue
from tests.protocol.plain_station import ReturnLink, Station

TICKS = 2**16


@dataclass
class Burst:
    hops: list  # each has its channel, start and end
    headers: int
    needed_fragments: int
    power: float
    delivery: tuple = field(repr=False)
    satellite: int = 0
    gains: dict = field(default_factory=lambda: {0: 1})
    """By each satellite that it reaches."""

    def survives(self, others, capture_db):
        clean = []
        for channel, start, end in self.hops:
            rivals = [
                other.power * other.gains[self.satellite]
                for other in others
                for hop in other.hops
                if other is not self and hop[0] == channel and hop[1] < end and start < hop[2]
                if self.satellite in other.gains
            ]
            ratio = inf if capture_db is None else 10 ** (capture_db / 10)
            own = self.power * self.gains.get(self.satellite, 0)
            clean.append(not rivals or own >= ratio * sum(rivals) * (1 - 1e-9))
        return any(clean[: self.headers]) and sum(clean[self.headers :]) >= self.needed_fragments


class View:
    """All satellites from one place, in the middle of every slot."""

    def __init__(self, system, latitude_deg, longitude_deg):
        chosen = geometry_of(sky_spec(system.scenario)).constellation
        slots = np.arange(system.sky.course.contacts.end_slot) - system.sky.lead_in_slots
        sky, seconds = Sky(latitude_deg, longitude_deg, chosen.start), (slots + 0.5) * system.slot_s
        self.degrees, self.range_km = np.array(
            [sky.look(each, seconds) for each in chosen.satellites]
        ).transpose(1, 2, 0)
        in_view = self.degrees.max(axis=1) >= system.scenario.orbit.min_elevation_deg
        self.highest = np.where(in_view, self.degrees.argmax(axis=1), -1)
        self.passes = np.flatnonzero(np.diff(in_view, prepend=0, append=0)).reshape(-1, 2).tolist()

    def gains(self, slot):
        return {at: self.range_km[slot, at] ** -2 for at in np.flatnonzero(self.degrees[slot] > 0)}


class Contending:
    """Adds random waits to a plain model, and learns a block's fate only once it has ended."""

    retry_slot, held_until, arrived, on_air = None, 0, False, None

    def wait(self, slot):
        return int(uniform(self.jitter_key, slot) * (self.jitter_slots + 1))

    def take(self, arrived, heard):
        self.arrived |= arrived
        super().take(arrived, heard)

    def choose(self, slot, heard, flying):
        if slot < self.held_until or (slot < (self.retry_slot or 0) and not self.arrived):
            return None, None
        before = (self.repairs, self.is_waiting, list(getattr(self, "queue", ())))
        block, row = super().choose(slot, heard, flying)
        if block and slot in self.pass_starts and self.jitter_slots:
            self.held_until = self.retry_slot = slot + self.wait(slot)
        first = block and next(iter(row))
        is_first = block and block.is_lone and not any(
            each.is_lone and first in each.members for each in self.blocks
        )  # fmt: skip
        if block and not is_first and self.retry_slot is None:
            self.retry_slot = slot + self.wait(slot)
        self.arrived = self.arrived and slot < self.held_until
        if block and slot < (self.held_until if is_first else self.retry_slot):
            self.repairs, self.is_waiting, self.queue = before
            return None, None
        self.retry_slot = None
        return block, row

    def receive(self, station, slot, block, row, supported):
        self.sending = (self.start, station, slot, block, row, supported)

    def conclude(self, survives):
        start, (self.start, *arguments, supported) = self.start, self.on_air.delivery
        super().receive(*arguments, supported if survives else -inf)
        self.start, self.on_air = start, None


class PlainFleet:
    def __init__(self, scheme, system, key):
        self.system, self.key, self.fleet = system, key, system.scenario.fleet
        self.devices = [self.device(scheme, index) for index in range(self.fleet.devices)]
        self.bursts, self.collided = [], 0

    def stream(self, number, index):
        return splitmix(splitmix(self.key, number & WORD), index)

    def device(self, scheme, index):
        system, used = self.system, self.system.scenario
        back = ReturnLink(
            system.delays.longest_feedback_slots, used.link.feedback_loss, self.stream(-2, index)
        )
        kind = type("Device", (Contending, PlainQueue if scheme in QUEUES else PlainModel), {})
        radio, own_key = plain_radio(scheme, system), splitmix(self.key, 2 * index)
        stations = [Station(system.channel.block_errors[0], back)]
        device = kind(scheme, used.protocol, system.coding.rate, stations, radio, own_key)
        device.window, device.jitter_key = used.protocol.window, self.stream(-3, index)
        device.jitter_slots = round(self.fleet.jitter_s / system.slot_s)
        device.offset = self.stream(-5, index) % TICKS * (self.fleet.access == "aloha")
        device.pass_starts, device.view = set(), None
        if system.sky.area:
            device.view = View(system, *system.sky.area.places_deg[:, index])
            radio.passes = device.view.passes or [(0, 0)]
        elif system.sky.contacts:
            sky = system.sky.course.contacts
            radio.passes = list(zip(sky.first_slots, sky.end_slots, strict=True))
        if system.sky.is_blind:
            radio.passes = None
        device.pass_starts = {first for first, _ in radio.passes or ()}
        return device

    def step(self, slot, arrivals):
        for index, device in sorted(enumerate(self.devices), key=lambda pair: pair[1].offset):
            now = slot * TICKS + device.offset
            if device.on_air and device.on_air.hops[-1][2] <= now:
                self.conclude(device)
            is_erased = splitmix(self.stream(-1, 2 * index), slot) % 2**53 < (
                self.system.channel.block_errors[0] * 2**53
            )
            is_erased |= bool(device.view) and device.view.highest[slot] < 0
            device.sending = None
            device.step(slot, arrivals[index][slot], [-inf if is_erased else inf])
            if device.sending:
                device.on_air = self.burst(index, slot, now, device.sending)
                device.held_until = slot + ceil((device.on_air.hops[-1][2] - now) / TICKS)
                self.bursts.append(device.on_air)

    def conclude(self, device):
        burst = device.on_air
        near = [each for each in self.bursts if abs(each.hops[0][1] - burst.hops[0][1]) < 3 * TICKS]
        survives = burst.survives(near, self.fleet.capture_db)
        self.collided += not survives and burst.delivery[-1] > 0
        device.conclude(survives)

    def burst(self, index, slot, now, delivery):
        radio, fleet, key = (
            self.system.device.waveform,
            self.fleet,
            splitmix(self.stream(-4, index), slot),
        )
        is_long = radio and not delivery[3].is_lone and fleet.access == "aloha"
        hops = radio and (radio.coded_hops if is_long else radio.hops)
        lengths_s = [radio.coded_airtime_s if is_long else self.system.slot_s]
        if self.system.scenario.max_batch > 1 and fleet.access == "aloha":
            lengths_s = [self.devices[index].radio.sent[-1][1] * self.system.slot_s]
        if hops:
            lengths_s = [hops.header_s] * hops.headers + [hops.fragment_s] * hops.fragments
            lengths_s[-1] = hops.last_fragment_s
        ticks = [round(t / self.system.slot_s * TICKS) for t in (*lengths_s[:-1], sum(lengths_s))]
        times = [now + each for each in (0, *accumulate(ticks[:-1]), ticks[-1])]

        def pick(position, count):
            return (splitmix(key, position) >> 32) * count >> 32

        grid = pick(-1, fleet.channels * (8 if hops else 1))
        parts = [
            ((grid, pick(number, 35 if hops else 1)), start, end)
            for number, (start, end) in enumerate(pairwise(times))
        ]
        power = 10 ** (-fleet.snr_spread_db * index / (fleet.devices - 1) / 10)
        needs = (hops.headers, hops.needed_fragments) if hops else (1, 0)
        view = self.devices[index].view
        return Burst(
            parts,
            *needs,
            power,
            delivery,
            *([view.highest[slot], view.gains(slot)] if view else []),
        )
