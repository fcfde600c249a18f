"""The link with real bits: every block is encoded with the LDPC code, sent and decoded.

The rules are the simulator's own, called a block at a time; only the decoding differs.
"""

import threading
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Bools, Bytes
from freshlink.compiled import Array, Byte, Rows, kernel, with_fixed_types
from freshlink.errors import InputError
from freshlink.ldpc.block_code import VERSION_ORDER, BlockCode
from freshlink.ldpc.modulation import Llrs
from freshlink.link.block_outcome import draw
from freshlink.link.code import coded_bits_of
from freshlink.link.system import System
from freshlink.protocol.gf256 import combine_payloads
from freshlink.protocol.harq import carried_in_window
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.sender import ask_policy, send
from freshlink.protocol.state import CODED, NEW
from freshlink.simulation.destination import (
    Destination,
    accept,
    accept_round,
    count_block,
    hear,
    note_feedback,
)
from freshlink.simulation.engine import Engine
from freshlink.simulation.source import Source, decide
from freshlink.streams import generator

# A block is mostly Python between short kernels, so threads would only fight over the GIL.
_ONE_THREAD = threading.Lock()


class _Sent(NamedTuple):
    """A new update's block, kept by the sender as bits and, if it failed, by the receiver."""

    bits: Bytes
    llrs: Llrs


class BitTrueEngine(Engine):
    chunk_events = 512  # few, to keep progress moving

    def __init__(self, system: System, scheme: Scheme) -> None:
        code, coding = system.scenario.code, system.coding
        self._update_bits = round(coding.rate * coding.blocklength)
        self._known_bits = round((coding.mixing_rate or 0.0) * coding.blocklength)
        super().__init__(system, scheme)
        self._source, self._destination = self.sources[0], self.destinations[0]
        self._sender, self._rules = self._source.sender, self._source.sender.rules
        carrier_bits = self._update_bits + self._known_bits * self._rules.raises_rate
        sizes = {self._update_bits, carrier_bits if scheme.carries else self._update_bits}
        # A coded packet is made of whole bytes, so it may be up to seven bits longer.
        sizes |= {8 * self._payload_bytes()} if scheme.codes else set()
        self._codes = {
            size: _checked_code(size, coded_bits_of(code), code.modulation_in_use) for size in sizes
        }
        self.payloads: Rows[Array[Byte]] = self._memory.rows(
            Array[Byte], self._rules.window + 1, self._payload_bytes(), wraps=True
        )
        self._packet = self._destination.receiver.payload.view()

    def start(self, replication: int) -> None:
        super().start(replication)
        self._rng = generator(self.system.scenario.run.seed, replication, "bits")
        for row in range(len(self._sender.updates) * self.scheme.defers):  # some get no new block
            _pack(self._random_bits(self._update_bits), self.payloads[row].view())
        self._failed: dict[int, _Sent] = {}
        self._processes: dict[int, _Sent] = {}

    def _needs_sinr(self) -> bool:
        return True

    def _payload_bytes(self) -> int:
        return -(-self._update_bits // 8)

    def _advance(self, end_slot: int) -> int:
        source, destination = self._source, self._destination
        destination.logged = 0
        with _ONE_THREAD:
            for _ in range(self.chunk_events):
                kind, sequence, process, carried = _next_block(
                    source, destination, end_slot, self.payloads
                )
                if not kind:
                    break
                _report(source, destination, self._send(kind, sequence, process, carried))
        return min(source.slot, end_slot)

    def _send(self, kind: int, sequence: int, process: int, carried: int) -> bool:
        sinr = self._destination.channel.sinr
        if self.scheme.combining:
            return self._send_round(process, kind == NEW, sinr)
        if kind == NEW:
            return self._send_new(sequence, carried, sinr)
        payload = self._packet if kind == CODED else self.payloads[sequence].view()
        bits = np.unpackbits(payload, count=None if kind == CODED else self._update_bits)
        found, _ = self._pass(bits, sinr)
        if found is not None:
            self._accept(sequence, found)
        return found is not None

    def _send_round(self, process: int, is_new: bool, sinr: float) -> bool:
        code = self._codes[self._update_bits]
        if is_new:
            bits = self._random_bits(code.payload_bits)
            self._processes[process] = _Sent(bits, code.new_buffers(1))
        bits, buffer = self._processes[process]
        round_number = self._sender.processes[process].round
        version = VERSION_ORDER[(round_number - 1) % 4] if self._destination.is_incremental else 0
        llrs = code.transmit(code.encode(bits[None], version), sinr, self._rng)
        code.accumulate(buffer, llrs, version)
        # A round lost at a relay gets no answer, even if the earlier ones decode.
        found = self._judge(bits, *code.decode(buffer)) if sinr > 0 else None
        if found is not None:
            self._accept(-1, found)
        return found is not None

    def _send_new(self, sequence: int, carried: int, sinr: float) -> bool:
        """Send the carried bits, if any, and then the update's own; backtrack if that decodes."""
        shared_bits = np.zeros(0, np.uint8)
        if carried >= 0:
            earlier = self._failed[carried].bits
            shared_bits = earlier[self._codes[len(earlier)].known_positions(self._known_bits)]
        own_bits = self._random_bits(self._update_bits - len(shared_bits) * self._rules.elastic)
        _pack(own_bits, self.payloads[sequence].view())
        self._failed.pop(sequence - self._rules.window, None)
        bits = np.concatenate([shared_bits, own_bits])
        found, llrs = self._pass(bits, sinr)
        if found is None:
            self._failed[sequence] = _Sent(bits, llrs)
            return False
        if self._rules.loses_feedback:  # it may be carried all the same, and is not decoded twice
            self._failed[sequence] = _Sent(bits, 0 * llrs)
        while found is not None:
            is_carrier = self._sender.updates[sequence].round > 1
            shared = self._known_bits if is_carrier else 0
            sequence = self._accept(sequence, found[shared:])
            found = self._backtrack(sequence, found[:shared]) if sequence >= 0 else None
        return True

    def _backtrack(self, sequence: int, known: Bytes) -> Bytes | None:
        """Decode a stored block again, with the bits that its carrier brought pinned."""
        bits, llrs = self._failed[sequence]
        code = self._codes[len(bits)]
        if not llrs.any():  # lost at a relay: there is nothing to decode
            return None
        return self._judge(
            bits, *code.decode_round(llrs, code.known_positions(len(known)), known[None])
        )

    def _pass(self, bits: Bytes, sinr: float) -> tuple[Bytes | None, Llrs]:
        code = self._codes[len(bits)]
        llrs = code.transmit(code.encode(bits[None]), sinr, self._rng)
        return self._judge(bits, *code.decode_round(llrs)), llrs

    def _judge(self, sent: Bytes, found: Bytes, crc_ok: Bools) -> Bytes | None:
        """Return the bits if the CRC accepts them, and count it if they are wrong."""
        if not crc_ok[0]:
            return None
        if sent.tobytes() != found.tobytes():
            self._destination.tally.undetected_errors += 1
        return np.asarray(found[0])

    def _accept(self, sequence: int, bits: Bytes) -> int:
        """Hand decoded bits to the receiver, and return the next update to backtrack to, or -1."""
        _pack(bits, self._packet)
        return _accept(self._source, self._destination, sequence)

    def _random_bits(self, count: int) -> Bytes:
        return (self._rng.random(count) < 0.5).view(np.uint8)


def _pack(bits: Bytes, target: Bytes) -> None:
    packed = np.packbits(bits)
    target[: len(packed)], target[len(packed) :] = packed, 0


def _checked_code(payload_bits: int, coded_bits: int, modulation: str) -> BlockCode:
    code = BlockCode(payload_bits, coded_bits, modulation)
    if not code.decodes_without_noise:
        raise InputError(
            f"code.rate: {payload_bits} bits and a CRC leave too little parity in {coded_bits} "
            "coded bits to decode, even without noise"
        )
    return code


@with_fixed_types
@kernel
def _next_block(
    source: Source, destination: Destination, end_slot: int, payloads: Rows[Array[Byte]]
) -> tuple[int, int, int, int]:
    """Run on to the next block, and return its kind, update, process and carry; zeros if none.

    A coded packet's bytes are left in the receiver's `payload`.
    """
    sender = source.sender
    while source.slot < end_slot:
        hear(sender, destination, source.slot)
        kind = decide(source, ask_policy)
        if kind > 0:
            draw(destination.channel, sender.slot)
            block = send(sender, kind, sender.rules.rate)
            if kind == NEW and sender.rules.stops_and_waits:
                rounds = destination.rounds[block.process]
                rounds.rate, rounds.recovered = sender.rules.rate, False
            if kind == CODED:
                combine_payloads(sender, payloads, destination.receiver.payload)
            return kind, block.newest, block.process, carried_in_window(sender, block.newest)
    return 0, 0, 0, 0


@with_fixed_types
@kernel
def _accept(source: Source, destination: Destination, sequence: int) -> int:
    sender = source.sender
    block = sender.blocks[sender.blocks_sent - 1]
    if sender.rules.stops_and_waits:
        accept_round(sender, destination, block)
        return -1
    accept(sender, destination, block, sequence)
    return carried_in_window(sender, sequence)


@with_fixed_types
@kernel
def _report(source: Source, destination: Destination, decoded: bool) -> None:
    count_block(destination, source.sender.slot)
    note_feedback(source.sender, destination, decoded)
