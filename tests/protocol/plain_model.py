"""The protocol as docs/model.md words it: slow, and sharing no code with the kernels.

It keeps every report and recomputes every set and count from scratch.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import comb, exp, inf, log

from tests.protocol.plain_arithmetic import splitmix, uniform

CODING_SCHEMES = ("coded", "coded-lharq", "age-aware")


@dataclass
class Block:
    slot: int
    members: set
    is_new: bool = False
    is_lone: bool = True
    rate: float = 0.0
    supported: float = 0.0
    was_answered: bool = False
    round: int = 1
    carried: "Block | None" = None
    was_carried: bool = False


class PlainModel:
    """One stream to one station or, with several, broadcast to all of them."""

    def __init__(self, scheme, protocol, rate, stations, radio, key):
        self.scheme, self.protocol, self.rate, self.key = scheme, protocol, rate, key
        self.stations, self.radio, self.delay = stations, radio, stations[0].back.delay
        is_one_way = stations[0].back.loss == 1
        self.max_copies = protocol.max_copies or (2 if is_one_way else inf)
        self.max_repairs = protocol.max_repairs
        if self.max_repairs is None:
            self.max_repairs = 1 if is_one_way else inf
        self.window, self.generated, self.blocks = protocol.window, [], []
        self.is_waiting, self.repairs = False, 0

    def step(self, slot, arrived, supported_rates):
        self.now = now = self.radio.hearing_slot(slot)
        heard = [station.back.heard(now, (set(), set())) for station in self.stations]
        if arrived:
            self.generated.append(slot)
        self.start = max(len(self.generated) - self.window, 0)
        self.take(arrived, heard)
        if not self.radio.is_free(slot):
            return
        flying = [block for block in self.blocks if block.slot >= now - self.delay]
        block, row = self.choose(slot, heard, flying)
        if block:
            for station, supported in zip(self.stations, supported_rates, strict=True):
                self.receive(station, slot, block, row, supported)
            block.was_answered = all(slot in station.back.reports for station in self.stations)
            self.blocks.append(block)
            self.radio.send(slot, len(block.members) * block.is_lone)

    def take(self, arrived, _heard):
        if arrived:  # an update that never got a block hands its repairs on
            self.repairs = self.max_repairs + (self.repairs if self.is_waiting else 0)
            self.is_waiting = True

    def choose(self, slot, heard, flying):
        window = set(range(self.start, len(self.generated)))
        backlogs = [window - known for known, _ in heard]
        union = sorted(set().union(*backlogs))
        if self.is_waiting:
            self.is_waiting = False
            return self.new_block(slot, union), {len(self.generated) - 1: 1}
        if self.scheme in CODING_SCHEMES and self.repairs == 0:
            return None, None
        if self.wants_copy(union, flying):
            self.repairs -= 1
            return Block(slot, {union[-1]}, rate=self.rate), {union[-1]: 1}
        if self.wants_packet(backlogs, [pivots for _, pivots in heard], flying):
            self.repairs -= 1
            row = self.packet(slot, union)
            return Block(slot, set(row), is_lone=False, rate=self.rate), row
        return None, None

    def new_block(self, slot, union):
        block = Block(slot, {len(self.generated) - 1}, is_new=True, rate=self.rate)
        candidates = [
            earlier
            for earlier in self.blocks
            if earlier.is_new and earlier.slot < self.now - self.delay and not earlier.was_answered
            and earlier.round < self.protocol.max_rounds and not earlier.was_carried
            and min(earlier.members) in union
        ]  # fmt: skip
        if "lharq" in self.scheme and candidates:
            block.carried, block.round = candidates[-1], candidates[-1].round + 1
            block.carried.was_carried = True
            block.rate += self.protocol.mixing_rate * (self.protocol.payload == "fixed")
        return block

    def wants_copy(self, union, flying):
        newest = len(self.generated) - 1
        if newest not in union or self.scheme not in ("repeat", "age-aware"):
            return False
        if self.scheme == "repeat":
            copies = sum(block.members == {newest} for block in self.blocks)
            return copies < self.max_copies
        error = sum(station.block_error for station in self.stations) / len(self.stations)
        saving, j = 0.0, newest
        while j in union:
            count = sum(block.is_lone and min(block.members) >= j for block in flying)
            saving += (self.generated[j] - (self.generated[j - 1] if j else 0)) * error**count
            j -= 1
        return saving > self.protocol.min_age_saving

    def wants_packet(self, backlogs, pivots, flying):
        nobody_needs = Fraction(1)
        for station, backlog, held in zip(self.stations, backlogs, pivots, strict=True):
            u, f = len(backlog - held), sum(bool(block.members & backlog) for block in flying)
            e = Fraction(str(station.block_error))
            nobody_needs *= 1 - sum(
                comb(f, i) * (1 - e) ** i * e ** (f - i) for i in range(min(u, f + 1))
            )
        is_coded = self.scheme in CODING_SCHEMES
        return is_coded and 1 - nobody_needs > Fraction(str(self.protocol.send_threshold))

    def packet(self, slot, union):
        key, beta = splitmix(self.key, slot) >> 32, self.protocol.beta
        if beta == "auto":
            beta = -log(self.protocol.oldest_weight) / max(len(union) - 1, 1)
        weights = [exp(-rank * beta) for rank in range(len(union))]
        draws = [uniform(key, -2 - rank) for rank in range(len(union))]
        if self.protocol.selection == "single":
            ranks = [
                min(r for r in range(len(union)) if sum(weights[: r + 1]) > draws[0] * sum(weights))
            ]
        else:
            ranks = [rank for rank in range(len(union)) if draws[rank] < weights[rank]]
        members = [union[-1 - rank] for rank in ranks]
        return {m: 1 + ((splitmix(key, members[0] - m) >> 32) * 255 >> 32) for m in members}

    def receive(self, station, slot, block, row, supported):
        station.rows = {pivot: r for pivot, r in station.rows.items() if pivot >= self.start}
        before, members = station.known(), block.members
        station.supported[slot] = supported
        if block.rate <= supported:
            station.decoded.add(slot)
            station.learn(row)
            while (block := block.carried) and min(block.members) >= self.start:
                unknown_rate = block.rate - self.protocol.mixing_rate
                if (
                    block.slot in station.decoded
                    or unknown_rate > station.supported[block.slot] + 1e-9
                ):
                    break
                station.learn({min(block.members): 1})
        station.events += [(slot + 1, self.generated[each]) for each in station.known() - before]
        if slot in station.decoded:
            station.back.answer(slot, (station.known(), set(station.rows)), members)
