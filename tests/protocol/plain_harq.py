"""The plain model's stop-and-wait processes."""

from dataclasses import dataclass, field
from math import log, log2, sqrt


@dataclass
class Process:
    generated: int
    slots: list = field(default_factory=list)


class PlainHarq:
    """`decodes(station, slots, is_known)` says whether the last of an update's rounds decodes."""

    def __init__(self, protocol, stations, radio, decodes):
        self.protocol, self.stations, self.radio, self.decodes = protocol, stations, radio, decodes
        self.delay, self.busy, self.waiting = stations[0].back.delay, [], None

    def step(self, slot, arrived):
        now = self.radio.hearing_slot(slot)
        done = set.intersection(*(each.back.heard(now, set()) for each in self.stations))
        due = [each for each in self.busy if each.slots[-1] < now - self.delay]
        for each in due:
            if each.generated in done or len(each.slots) == self.protocol.max_rounds:
                self.busy.remove(each)
        self.waiting = slot if arrived else self.waiting
        if self.radio.is_free(slot) and (process := self.choose(due)):
            process.slots.append(slot)
            self.radio.send(slot)
            for index in range(len(self.stations)):
                self.receive(index, process, slot)

    def choose(self, due):
        if failed := [each for each in due if each in self.busy]:
            return min(failed, key=lambda each: each.generated)
        if self.waiting is None or len(self.busy) == (
            self.protocol.processes or self.delay + self.radio.burst
        ):
            return None
        self.busy.append(Process(self.waiting))
        self.waiting = None
        return self.busy[-1]

    def receive(self, index, process, slot):
        station = self.stations[index]
        known = {generated for _, generated in station.events}
        if self.decodes(index, process.slots, process.generated in known):
            station.decoded_count += 1
            if process.generated not in known:
                station.events.append((slot + 1, process.generated))
            by_block = station.back.is_by_block
            station.back.answer(
                slot, (station.back.latest(set()) if by_block else known) | {process.generated}
            )


def gaussian_rounds(scheme, code, draws):
    def decodes(station, slots, is_known):
        sinrs = [draws.sinr[station, slot] for slot in slots]
        rounds = sinrs if scheme == "harq-ir" else [sum(sinrs)]
        capacity = sum(log2(1 + each) for each in rounds)
        dispersion = sum(1 - (1 + each) ** -2 for each in rounds) / log(2) ** 2
        margin = draws.noise[station, slots[0]] * sqrt(dispersion / code.blocklength)
        return is_known or code.rate <= capacity - margin

    return decodes


def erased_rounds(rate, draws):
    return lambda station, slots, _is_known: rate <= draws.supported_rate[station, slots[-1]]
