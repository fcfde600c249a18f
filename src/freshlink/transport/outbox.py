"""The compiled half of `Sender`: the simulator's rules, applied to symbols."""

import numpy as np

from freshlink.arrays import Bytes
from freshlink.compiled import Array, Byte, Memory, Rows, kernel, with_fixed_types
from freshlink.link.sender_setup import calls_of, set_up_sender
from freshlink.link.system import System
from freshlink.protocol.backlog import hear_news, narrow_latest_block
from freshlink.protocol.bits import has_bit
from freshlink.protocol.gf256 import combine_payloads
from freshlink.protocol.receiver import PIVOT, RECOVERED
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.sender import adapt, ask_policy, land, offer, send
from freshlink.protocol.state import CODED, NEVER, UNTIL_NEWS, UNTIL_SLOT, UNTIL_UPDATE, SenderState
from freshlink.streams import stream_key


class Outbox:
    """The last `window` updates of one session, and the choice of what each tick carries.

    Sets of updates are ints. In `members`, bit i stands for the update i before the newest member.
    """

    def __init__(self, system: System, scheme: Scheme, symbol_bytes: int) -> None:
        self._memory = memory = Memory()
        self._sender = sender = memory.structs(SenderState, 1)[0]
        self._calls = calls_of(memory, system, scheme)
        # A queue reaches no further back than the receiver's window.
        set_up_sender(
            memory, sender, system, scheme, system.channel.block_errors[0], 1, self._calls
        )
        sender.key = stream_key(system.scenario.run.seed, "bytes")
        rows, self._backlog = len(sender.updates), sender.backlog
        self._table = memory.rows(Array[Byte], rows, symbol_bytes, wraps=True)
        self._symbols = self._table.matrix(rows)
        self._lengths = [0] * rows
        self._packet = memory.scratch(Byte, symbol_bytes)
        self._packet_bytes = self._packet.view()
        self._window = sender.rules.window
        self._mask = np.zeros(self._window // 8 + 1, np.uint8)
        self.longest_symbol_bytes = 0
        self.unsent: set[int] = set()
        """The updates in the window that no block has carried yet."""
        self.is_idle = True
        # Load the kernels now, and not in the first tick.
        _offer(sender, -1)
        self.next_block(0)
        _combine(sender, (0, -1, 0), self._table, self._packet)
        self.hear(0, 0, 0)

    @property
    def backlog(self) -> int:
        """The size of Φ."""
        return self._backlog.size

    def add(self, tick: int, sequence: int, symbol: bytes) -> bool:
        """Take the next update, and say whether it pushed out one that was never sent."""
        self.store(sequence, symbol)
        _offer(self._sender, tick)
        self.unsent.add(sequence)
        self.is_idle = False
        overflows = sequence - self._window in self.unsent
        self.unsent.discard(sequence - self._window)
        return overflows

    def next_block(self, tick: int) -> tuple[int, int, int] | None:
        """Return the block's newest update, key and members, of which an uncoded one has none."""
        kind, newest, key, mask_bytes = _next_block(self._sender, tick, self._mask)
        self.is_idle = kind == UNTIL_UPDATE
        if kind <= 0:
            if self._calls:
                self._calls.check()
            return None
        self.unsent.discard(newest)
        return newest, key, mask_bytes and int.from_bytes(self._mask[:mask_bytes].data, "little")

    def combine(self, oldest: int, newest: int, key: int) -> bytes:
        """Cut the coded block just chosen down to these bounds, and return its sum under `key`."""
        self._packet.extent = self.longest_symbol_bytes
        _combine(self._sender, (oldest, newest, key), self._table, self._packet)
        return self._packet_bytes[: self.longest_symbol_bytes].tobytes().rstrip(b"\0")

    def symbol(self, sequence: int) -> bytes:
        row = sequence % len(self._symbols)
        return self._symbols[row, : self._lengths[row]].tobytes()

    def hear(
        self, first: int, settled: int, pivots: int, frames: tuple[int, int, int] = (0, 0, 0)
    ) -> None:
        """Take `settled` out of Φ, and note its `pivots`; bit i stands for `first + i`.

        `frames` are those that the receiver has seen in all, and those newly seen and newly lost.
        """
        size = ((settled | pivots).bit_length() + 7) // 8
        bits = (
            np.frombuffer(each.to_bytes(size, "little"), np.uint8) for each in (settled, pivots)
        )
        _hear(self._sender, frames, first, *bits)

    def store(self, sequence: int, symbol: bytes) -> None:
        row = sequence % len(self._symbols)
        replaced, self._lengths[row] = self._lengths[row], len(symbol)
        self._symbols[row, : len(symbol)] = np.frombuffer(symbol, np.uint8)
        if len(symbol) < replaced:
            self._symbols[row, len(symbol) : replaced] = 0
            if replaced == self.longest_symbol_bytes:
                self.longest_symbol_bytes = max(self._lengths)
        elif len(symbol) > self.longest_symbol_bytes:
            self.longest_symbol_bytes = len(symbol)


@with_fixed_types
@kernel
def _offer(sender: SenderState, tick: int) -> None:
    if tick >= 0:  # else only loading
        offer(sender, tick)


@with_fixed_types
@kernel
def _next_block(sender: SenderState, tick: int, mask: Bytes) -> tuple[int, int, int, int]:
    """Return the block's kind, newest member and key, and how many bytes of `mask` it fills."""
    is_undisturbed = sender.feedback_slot > tick and not sender.has_waiting
    while sender.feedback_slot <= tick:  # it is overdue: no longer count on the block
        land(sender, True)  # these schemes learn outcomes through Φ alone
    sender.slot = tick
    # A policy that defers may go by the time, so it is left asleep as the simulator leaves it.
    if sender.rules.defers and is_undisturbed and tick < sender.wake_slot:
        kind = UNTIL_NEWS if sender.wake_slot == NEVER else UNTIL_SLOT
    else:
        kind = ask_policy(sender)
        if kind != UNTIL_SLOT:
            sender.wake_slot = NEVER if kind == UNTIL_NEWS else 0
    if kind <= 0:  # with nothing in flight, no news is due
        is_over = kind == UNTIL_NEWS and sender.feedback_slot == NEVER
        return UNTIL_UPDATE if is_over else kind, 0, 0, 0
    block = send(sender, kind, sender.rules.rate)
    if kind != CODED:
        return kind, block.newest, 0, 0
    for offset in range(block.newest - block.oldest + 1):
        if offset & 7 == 0:
            mask[offset >> 3] = 0
        if has_bit(sender.members[sender.blocks_sent - 1], block.newest - offset):
            mask[offset >> 3] |= np.uint8(1 << (offset & 7))
    return kind, block.newest, block.key, ((block.newest - block.oldest) >> 3) + 1


@with_fixed_types
@kernel
def _combine(
    sender: SenderState, cut: tuple[int, int, int], symbols: Rows[Array[Byte]], packet: Array[Byte]
) -> None:
    if cut[1] >= 0:  # else only loading
        narrow_latest_block(sender, cut[0], cut[1])
        sender.blocks[sender.blocks_sent - 1].key = cut[2]
        combine_payloads(sender, symbols, packet)


@with_fixed_types
@kernel
def _hear(
    sender: SenderState, frames: tuple[int, int, int], first: int, settled: Bytes, pivots: Bytes
) -> None:
    seen, newly_seen, newly_lost = frames
    sender.wake_slot = 0
    while sender.blocks_landed < min(seen, sender.blocks_sent):
        land(sender, True)
    for _ in range(newly_seen if sender.rules.adapts else 0):
        adapt(sender, newly_lost / newly_seen)
    for offset in range(8 * len(settled) if sender.rules.keeps_backlog else 0):
        is_settled = settled[offset >> 3] >> (offset & 7) & 1
        if is_settled or pivots[offset >> 3] >> (offset & 7) & 1:
            kind = RECOVERED if is_settled else PIVOT
            hear_news(sender, sender.backlog, 2 * (first + offset) + kind)
