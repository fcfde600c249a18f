"""One scheme on one system: the state of a replication, advanced from event to event."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Bytes, Floats, Ints
from freshlink.channel.beams import REMEMBERED_SLOTS
from freshlink.compiled import Array, Memory, Rows, constants_of, kernel, with_fixed_types
from freshlink.errors import InputError
from freshlink.link.channel_setup import set_up_channels, start_channel
from freshlink.link.plan_setup import planned_period_slots, plans_passes, set_up_plan
from freshlink.link.sender_setup import calls_of, set_up_beacons, set_up_sender, set_up_sky
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.protocol.optimal.planning import Moment, solve
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.state import NEVER
from freshlink.simulation.broadcast import add_audience, run_broadcast
from freshlink.simulation.destination import Destination, allocate_destination
from freshlink.simulation.independent import (
    Loop,
    link_loop,
    start_feedback,
    start_source,
)
from freshlink.simulation.shared import new_scheduler, run_oldest_first
from freshlink.simulation.source import Source, set_up_pacing
from freshlink.simulation.traffic import set_up_arrivals
from freshlink.streams import stream_key, subkey

_CHUNK_STATION_EVENTS, _FEWEST_CHUNK_EVENTS = 2**18, 2**11
_MOST_READINGS_RATIO, _SPARE_READINGS = 200, 1000
_OF_THE_USUAL_SCHEMES = (
    "carries",
    "keeps_backlog",
    "codes",
    "stops_and_waits",
    "is_passive",
    "is_direct",
)

_TALLY_COLUMNS = {
    "blocks_sent": estimates.BLOCKS_SENT,
    "blocks_decoded": estimates.BLOCKS_DECODED,
    "payload_rate": estimates.PAYLOAD_RATE,
    "undetected_errors": estimates.UNDETECTED,
    "extra_airtime_slots": estimates.EXTRA_AIRTIME,
    "extra_decoded": estimates.EXTRA_DECODED,
    "billed_blocks": estimates.BILLED_BLOCKS,
    "wake_ups": estimates.WAKE_UPS,
    "awake_slots": estimates.AWAKE_SLOTS,
}


class Deliveries(NamedTuple):
    """A row for each station, in slots and without the propagation delay."""

    received: Floats
    generated: Floats
    causes: Bytes
    earliest_slots: Ints
    """Under store-and-forward, that of the first block behind a delivery by coded packets."""


class Engine:
    """While `run_until` yields, `log` holds the first `logged` deliveries of a chunk."""

    chunk_events = 2**16  # few enough to stay in a cache, and enough to hide Python's share

    def __init__(self, system: System, scheme: Scheme, *, is_long: bool = False) -> None:
        self.system, self.scheme, self.slot = system, scheme, 0
        self._memory = memory = Memory()
        stations, network = len(system.stations), system.scenario.network
        shared_out = max(_CHUNK_STATION_EVENTS // stations, _FEWEST_CHUNK_EVENTS)
        self._most_events = min(self.chunk_events, shared_out) // system.scenario.max_batch
        is_broadcast = network.mode == "broadcast"
        errors = (
            [float(np.mean(system.channel.block_errors))]
            if is_broadcast
            else system.channel.block_errors
        )
        self.sources, self.destinations = (
            memory.structs(Source, len(errors)),
            memory.structs(Destination, stations),
        )
        self._calls, self._planned_period_slots = calls_of(memory, system, scheme), 0
        self.plans: Rows[Array[Moment]] | None = None  # for each place
        for index, (source, error) in enumerate(zip(self.sources, errors, strict=True)):
            set_up_sender(
                memory, source.sender, system, scheme, error, calls=self._calls, station=index
            )
            self._set_up_source(source, index)
        self.log = self._set_up_destinations()
        self.log_devices = np.zeros(self.log.received.shape[1], np.int64)
        self._loop = self._choose_loop(is_long)
        memory.save()
        destinations = self.destinations.view()
        self.logged, self.tallies = destinations["logged"], destinations["tally"]
        self.source_table = self.sources.view()
        self._generated, self._passed_over = (
            self.source_table["arrivals"][name] for name in ("generated", "passed_over")
        )

    @property
    def generated(self) -> Floats:
        return np.asarray(self._generated + self._passed_over)

    def start(self, replication: int) -> None:
        """Go back to slot 0, with a replication's random streams."""
        self.slot = 0
        self._memory.restore()
        self.key = stream_key(self.system.scenario.run.seed, replication)
        _start(self.sources, self.destinations, self.key)
        if period_slots := self._planned_period_slots:
            source = self.sources[0]
            solve(source.sender.steering.plan, period_slots, source.arrivals.next_slot)

    def restart_counts(self) -> None:
        for counts in (self.tallies, self._generated, self._passed_over):
            counts.fill(0)

    def run_until(self, end_slot: int) -> Iterator[int]:
        """Yield after each chunk of events, with how many slots it took the run on."""
        while (first_slot := self.slot) < end_slot:
            self.slot = self._advance(min(end_slot, first_slot + self._longest_step()))
            self._check_policy()
            yield self.slot - first_slot

    def _check_policy(self) -> None:
        """A user's policy may have failed, or take so many readings that the run would not end."""
        if not self._calls:
            return
        self._calls.check()
        expected = self.system.highest_load * self.slot + _SPARE_READINGS
        readings = self.source_table["sender"]["next_sequence"][0]
        if self.system.scenario.traffic.on_demand and readings > _MOST_READINGS_RATIO * expected:
            raise InputError(
                "protocol.sends_per_day: sets the length of a run on demand, but "
                f"{self.scheme.name} takes over {_MOST_READINGS_RATIO} times as many readings; set "
                "it to about their real number"
            )

    def _advance(self, end_slot: int) -> int:
        return self._loop(self.sources, self.destinations, end_slot, self._most_events)

    def _longest_step(self) -> int:
        """Beams must run nearly in step, to share the work on slots that they have in common."""
        if not self.system.channel.beams:
            return NEVER
        return max(
            REMEMBERED_SLOTS // self.system.channel.sub_packets,
            round(64 / self.system.highest_load),
        )

    def _set_up_source(self, source: Source, station: int) -> None:
        memory, system, scenario = self._memory, self.system, self.system.scenario
        set_up_arrivals(memory, source.arrivals, system.stations[station], system.sky.lead_in_slots)
        source.arrivals.is_on_demand = scenario.traffic.on_demand
        set_up_sky(memory, source.sky, system, station)
        set_up_pacing(memory, source.pacing, system.device, self.scheme)
        source.has_usual_processes, source.largest_batch = not scenario.protocol.processes, NEVER
        if system.sky.beacons:
            set_up_beacons(memory, source.beacons, system)
            source.needs_beacons, source.pacing.is_half_duplex = True, False
        if scenario.orbit and scenario.orbit.knows_passes:
            source.avoids_doppler = scenario.orbit.waits_for_link
            source.tells_of_sky = bool(self._calls and self._calls.questions[0].wants_sky)
        if self.scheme.is_steered and plans_passes(system):
            self.plans = set_up_plan(memory, source.sender.steering.plan, system)
            source.sender.steering.believed_generated = 0.0
            self._planned_period_slots = planned_period_slots(system)
        source.is_paced = bool(system.device.waveform) or source.sender.rules.batches
        has_gaps = bool(system.sky.course or system.fleet) or source.sky.turn_count > 1
        source.may_have_to_wait = has_gaps or source.is_paced

    def _set_up_destinations(self) -> Deliveries:
        memory, rules, destinations = (
            self._memory,
            self.sources[0].sender.rules,
            list(self.destinations),
        )
        shape = (
            len(destinations),
            (self._most_events + 1) * rules.max_batch + rules.window + rules.processes,
        )
        log = Deliveries(*(np.empty(shape, kind) for kind in (float, float, np.uint8, np.int64)))
        for station, destination in enumerate(destinations):
            destination.traces_blocks = self.system.sky.stores_and_forwards
            allocate_destination(memory, destination, rules, self._payload_bytes())
            if self.system.channel.sub_packets > 1:
                shape_of_sums = (len(destination.rounds), self.system.channel.sub_packets)
                destination.part_sums = memory.rows(Array[float], *shape_of_sums, wraps=False)
            if waking := self.system.waking_slots:
                destination.counts_wake_ups = True
                destination.wake_after_slots, destination.listen_slots = waking
            steps = np.array(self.system.billed_steps or [1] * rules.max_batch)
            destination.batch_prices = memory.share(steps / max(steps[-1], 1))
            destination.is_incremental = self.scheme.combining == "incremental"
            destination.feedback_loss = self.system.scenario.link.feedback_loss
            for name, column in log._asdict().items():
                setattr(destination, name, memory.share(column[station]))
        channels = [destination.channel for destination in destinations]
        set_up_channels(memory, channels, self.system, needs_sinr=self._needs_sinr())
        return log

    def _choose_loop(self, is_long: bool) -> Loop:
        memory, network, sender = self._memory, self.system.scenario.network, self.sources[0].sender
        stations = len(self.destinations)
        if stations > 1 and network.mode == "broadcast":
            lacking = add_audience(memory, sender, self.system.channel.block_errors)
            return partial(run_broadcast, lacking)
        if stations > 1 and network.mode == "shared" and network.scheduling == "oldest-age-first":
            return partial(run_oldest_first, new_scheduler(memory, sender.rules, stations))
        for source in self.sources:
            rules = source.sender.rules
            rules.is_passive = not (rules.keeps_backlog or rules.stops_and_waits or rules.adapts)
        constants = constants_of(*self.sources, *self.destinations)
        if is_long and not self.system.device.waveform:  # a device's runs are of too many kinds
            return link_loop(constants, self.scheme.policy)
        # Most links need none of the rarer rules, and a loop without them compiles much sooner.
        rare = tuple(each for each in constants if each[1] not in _OF_THE_USUAL_SCHEMES)
        return link_loop(() if any(value for *_, value in rare) else rare)

    def _needs_sinr(self) -> bool:
        return self.scheme.combining is not None

    def _payload_bytes(self) -> int:
        return 0


def joined_sums(age_sums: Floats, slots: int, generated: Floats, tallies: NDArray[Any]) -> Floats:
    """Put the counts beside a meter's sums, with a row for each station or device."""
    sums = np.zeros((len(tallies), estimates.SUM_COUNT))
    sums[:, : ages.SUM_COUNT], sums[:, estimates.SLOTS] = age_sums, slots
    sums[:, estimates.GENERATED] = generated
    for name, column in _TALLY_COLUMNS.items():
        sums[:, column] = tallies[name]
    return sums


@with_fixed_types
@kernel
def _start(sources: Array[Source], destinations: Array[Destination], key: int) -> None:
    for station in range(len(destinations)):
        start_channel(destinations[station].channel, subkey(key, -1), station)
        start_feedback(destinations[station], key, station)
        if station < len(sources):
            start_source(sources[station], key, station)
