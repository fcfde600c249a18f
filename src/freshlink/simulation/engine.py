"""One scheme on one system: the state of a replication, advanced from event to event."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Bytes, Floats
from freshlink.channel.beams import REMEMBERED_SLOTS
from freshlink.compiled import Array, Memory, kernel, with_fixed_types
from freshlink.link.channel_setup import set_up_channels, start_channel
from freshlink.link.sender_setup import calls_of, set_up_sender
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.state import NEVER
from freshlink.simulation.broadcast import add_audience, run_broadcast
from freshlink.simulation.destination import Destination, allocate_destination
from freshlink.simulation.independent import (
    Loop,
    run_links,
    start_reports,
    start_source,
    tuned_loop,
)
from freshlink.simulation.pacing import set_up_pacing
from freshlink.simulation.shared import new_scheduler, run_oldest_first
from freshlink.simulation.source import Contact, Source
from freshlink.simulation.traffic import set_up_arrivals
from freshlink.streams import stream_key, subkey

_CHUNK_STATION_EVENTS, _FEWEST_CHUNK_EVENTS = 2**18, 2**11


class Deliveries(NamedTuple):
    """A row for each station, in slots and without the propagation delay."""

    received: Floats
    generated: Floats
    causes: Bytes


class Engine:
    """While `run_until` yields, `log` holds the first `logged` deliveries of a chunk."""

    chunk_events = 2**16  # few enough to stay in a cache, and enough to hide Python's share

    def __init__(self, system: System, scheme: Scheme, *, is_long: bool = False) -> None:
        self.system, self.scheme, self.slot = system, scheme, 0
        self._memory = memory = Memory()
        stations, network = len(system.stations), system.scenario.network
        shared_out = max(_CHUNK_STATION_EVENTS // stations, _FEWEST_CHUNK_EVENTS)
        self._most_events = min(self.chunk_events, shared_out)
        is_broadcast = network.mode == "broadcast"
        errors = [float(np.mean(system.block_errors))] if is_broadcast else system.block_errors
        self.sources, self.destinations = (
            memory.structs(Source, len(errors)),
            memory.structs(Destination, stations),
        )
        self._calls = calls_of(memory, system, scheme)
        for index, (source, error) in enumerate(zip(self.sources, errors, strict=True)):
            source.open_until = NEVER
            set_up_sender(
                memory, source.sender, system, scheme, error, calls=self._calls, station=index
            )
            set_up_arrivals(memory, source.arrivals, system.stations[index])
            set_up_pacing(memory, source.pacing, system.device, scheme)
            source.is_paced = system.device.waveform is not None
        self.log = self._set_up_destinations()
        self._loop = self._choose_loop(is_long)
        memory.save()
        destinations = self.destinations.view()
        self.logged, self.tallies = destinations["logged"], destinations["tally"]
        self._arrivals = self.sources.view()["arrivals"]

    @property
    def generated(self) -> Floats:
        return np.asarray(self._arrivals["generated"] + self._arrivals["passed_over"])

    def start(self, replication: int) -> None:
        """Go back to slot 0, with a replication's random streams."""
        self.slot = 0
        self._memory.restore()
        _start(
            self.sources, self.destinations, stream_key(self.system.scenario.run.seed, replication)
        )

    def restart_counts(self) -> None:
        self.tallies.fill(0)
        self._arrivals["generated"] = 0

    def sums(self, age_sums: Floats, slots: int) -> Floats:
        """Put the counts beside a meter's sums, a row for each station."""
        sums = np.zeros((len(self.tallies), estimates.SUM_COUNT))
        sums[:, : ages.SUM_COUNT], sums[:, estimates.SLOTS] = age_sums, slots
        sums[:, estimates.GENERATED] = self.generated
        for column, name in enumerate(self.tallies.dtype.names or (), estimates.BLOCKS_SENT):
            sums[:, column] = self.tallies[name]
        return sums

    def run_until(self, end_slot: int) -> Iterator[int]:
        """Yield after each chunk of events, with how many slots it took the run on."""
        while (first_slot := self.slot) < end_slot:
            self.slot = self._advance(min(end_slot, first_slot + self._longest_step()))
            if self._calls:
                self._calls.check()
            yield self.slot - first_slot

    def _advance(self, end_slot: int) -> int:
        return self._loop(self.sources, self.destinations, end_slot, self._most_events)

    def _longest_step(self) -> int:
        """Beams must run nearly in step, to share the work on slots that they have in common."""
        if not self.system.beams:
            return NEVER
        return max(
            REMEMBERED_SLOTS // self.system.sub_packets, round(64 / self.system.highest_load)
        )

    def _set_up_destinations(self) -> Deliveries:
        memory, rules, destinations = (
            self._memory,
            self.sources[0].sender.rules,
            list(self.destinations),
        )
        shape = (len(destinations), self._most_events + rules.window + rules.processes)
        log = Deliveries(np.empty(shape), np.empty(shape), np.empty(shape, np.uint8))
        for station, destination in enumerate(destinations):
            allocate_destination(memory, destination, rules, self._payload_bytes())
            if self.system.sub_packets > 1:
                shape_of_sums = (len(destination.rounds), self.system.sub_packets)
                destination.part_sums = memory.rows(Array[float], *shape_of_sums, wraps=False)
            destination.is_incremental = self.scheme.combining == "incremental"
            destination.report_loss = self.system.scenario.link.feedback_loss
            destination.tells_lone_packets = self.system.stores_and_forwards
            destination.received, destination.generated, destination.causes = (
                memory.share(c[station]) for c in log
            )
        channels = [destination.channel for destination in destinations]
        set_up_channels(memory, channels, self.system, needs_sinr=self._needs_sinr())
        return log

    def _choose_loop(self, is_long: bool) -> Loop:
        memory, network, sender = self._memory, self.system.scenario.network, self.sources[0].sender
        stations = len(self.destinations)
        if self.system.contacts:
            self.sources[0].open_until, self.sources[0].contacts = 0, self._contacts()
            self.sources[0].is_blind = self.system.is_blind
        elif stations > 1 and network.mode == "broadcast":
            lacking = add_audience(memory, sender, self.system.block_errors)
            return partial(run_broadcast, lacking)
        elif stations > 1 and network.mode == "shared":
            if network.scheduling == "oldest-age-first":
                scheduler = new_scheduler(memory, sender.rules, stations)
                return partial(run_oldest_first, scheduler)
            for turn, source in enumerate(self.sources):
                source.open_until, source.turn, source.turn_count = 0, turn, stations
        for source in self.sources:
            rules = source.sender.rules
            rules.is_passive = not (rules.keeps_backlog or rules.stops_and_waits or rules.adapts)
        if is_long and self._is_plain():
            return tuned_loop(self.scheme, self.destinations[0].channel.is_direct)
        return run_links

    def _is_plain(self) -> bool:
        """Say whether the link has none of what a scheme's own loop leaves out."""
        source, rules = self.sources[0], self.sources[0].sender.rules
        is_device = source.is_paced or source.is_blind or self.system.stores_and_forwards
        has_odd_rates = rules.raises_rate or rules.varies_rate
        has_odd_rules = rules.adapts or rules.loses_reports or rules.caps_repairs
        return not (is_device or has_odd_rates or has_odd_rules)

    def _contacts(self) -> Array[Contact]:
        passes, delays = self.system.contacts, self.system.delays.feedback_slots
        assert passes is not None
        contacts: Array[Contact] = self._memory.scratch(Contact, len(delays) + 1)
        table = contacts.view()
        table[-1] = (NEVER, NEVER, 0, 1)
        table["first_slot"][:-1], table["end_slot"][:-1] = passes.first_slots, passes.end_slots
        table["feedback_delay_slots"][:-1] = delays
        table["processes"][:-1] = self.system.scenario.protocol.processes or delays + 1
        return contacts

    def _needs_sinr(self) -> bool:
        return self.scheme.combining is not None

    def _payload_bytes(self) -> int:
        return 0


@with_fixed_types
@kernel
def _start(sources: Array[Source], destinations: Array[Destination], key: int) -> None:
    for station in range(len(destinations)):
        start_channel(destinations[station].channel, subkey(key, -1), station)
        start_reports(destinations[station], key, station)
        if station < len(sources):
            start_source(sources[station], key, station)
