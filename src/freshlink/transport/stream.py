"""All that a receiver knows of one session of a sender."""

import secrets
from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Bytes
from freshlink.compiled import Memory, Ring, Word, kernel, with_fixed_types
from freshlink.protocol.bits import bit
from freshlink.protocol.receiver import (
    RECOVERED,
    ReceiverState,
    allocate_receiver,
    is_known,
    receive_coded,
    receive_update,
    slide_window,
)
from freshlink.protocol.state import Block, word_count
from freshlink.transport import wire
from freshlink.transport.formats import Format

_REPLAY_FRAMES = 2**15
_ALL_RECENT = (1 << _REPLAY_FRAMES) - 1
_COMPARED_FRAMES = 1024


class Update(NamedTuple):
    """Sequence numbers count from 0 in each of the sender's sessions."""

    payload: bytes
    sequence: int
    generated_at: int
    session: int


class Stream:
    def __init__(self, opening: wire.Opening, frame_format: Format) -> None:
        self.opening, self.token = opening, secrets.randbits(32)
        self._format = frame_format
        self._symbol_bytes = opening.max_payload_bytes + wire.SYMBOL_HEAD_BYTES
        self.window = Window(opening.window, self._symbol_bytes)
        self.frames_seen = self.frames_received = 0
        self.is_token_in_use = False
        self.is_shared = False
        """Whether two senders, or two lives of one, have used this session."""
        self._recent = 0  # bit i: frame `frames_seen - 1 - i` has arrived
        self._digests = array("q", [0]) * _COMPARED_FRAMES  # a ring by frame number
        self._digested = array("q", [-1]) * _COMPARED_FRAMES
        self._times: list[tuple[int, int]] = []  # of the latest updates, in order of sequence

    def see(self, frames: int) -> None:
        """Note that the sender has sent at least this many frames."""
        if frames > self.frames_seen:
            shift = min(frames - self.frames_seen, _REPLAY_FRAMES)
            self._recent = (self._recent << shift) & _ALL_RECENT
            self.frames_seen = frames

    def check(self, frame: wire.DataFrame) -> None:
        if len(frame.symbol) > self._symbol_bytes:
            raise wire.DamagedFrameError("longer than the sender said that frames would be")
        if frame.kind == wire.UPDATE:
            self._format.read_symbol(frame.symbol, 0)

    def is_first_copy(self, frame: wire.DataFrame) -> bool:
        self.see(frame.number + 1)
        behind = self.frames_seen - 1 - frame.number
        if behind >= _REPLAY_FRAMES or self._recent >> behind & 1:
            return False
        self._recent |= 1 << behind
        place = frame.number % _COMPARED_FRAMES
        self._digested[place], self._digests[place] = frame.number, _digest(frame)
        self.frames_received += 1
        return True

    def contradicts(self, frame: wire.DataFrame) -> bool:
        """Say whether another frame had this number, which no one sender would do."""
        place = frame.number % _COMPARED_FRAMES
        return self._digested[place] == frame.number and self._digests[place] != _digest(frame)

    def take(self, frame: wire.DataFrame) -> list[Update]:
        updates = []
        for sequence, symbol in self.window.take(frame):
            place = bisect_left(self._times, (sequence, 0))
            earlier_at = self._times[place - 1][1] if place else None
            generated_at, payload = self._format.read_symbol(symbol, earlier_at)
            self._times.insert(place, (sequence, generated_at))
            updates.append(Update(payload, sequence, generated_at, self.opening.session))
        if len(self._times) > 2 * self.opening.window + 1:
            del self._times[: -self.opening.window - 1]  # one older than the window stays
        return updates


def _digest(frame: wire.DataFrame) -> int:
    return hash((frame.sequence, frame.symbol, frame.members))


class Window:
    """The last `size` updates of one session, decoded by the simulator's compiled elimination."""

    def __init__(self, size: int, symbol_bytes: int) -> None:
        self._size, self.end = size, 0
        self._memory = memory = Memory()
        self._receiver = receiver = memory.structs(ReceiverState, 1)[0]
        allocate_receiver(
            memory, receiver, size, codes=True, news_size=size + 2, payload_bytes=symbol_bytes
        )
        self._symbol, self._news = receiver.payload.view(), receiver.news.view()
        self._symbols = receiver.payloads.matrix(len(receiver.entries))
        self._scratch = (Block(), memory.ring(Word, word_count(size)))
        self._bits = np.zeros((2, size // 8 + 1), np.uint8)
        self._news_read = 0

    def load_kernels(self) -> None:
        self.take(wire.DataFrame(wire.UPDATE, 0, 0))
        self.feedback()

    def reaches(self, frame: wire.DataFrame) -> bool:
        """Say whether all that the frame holds is still in the window."""
        return _oldest_of(frame) >= max(self.end, frame.sequence + 1) - self._size

    def take(self, frame: wire.DataFrame) -> list[tuple[int, bytes]]:
        """Return the sequence numbers and symbols that the frame recovers."""
        self.end = max(self.end, frame.sequence + 1)
        self._symbol[: len(frame.symbol)] = np.frombuffer(frame.symbol, np.uint8)
        self._symbol[len(frame.symbol) :] = 0
        header = (
            max(self.end - self._size, 0),
            _oldest_of(frame),
            frame.sequence,
            frame.coefficient_key,
        )
        mask = np.frombuffer(bytes(frame.members), np.uint8)
        news_count = _take(self._receiver, header, mask, *self._scratch)
        news, symbols = self._news, self._symbols
        fresh = [int(news[position % len(news)]) for position in range(self._news_read, news_count)]
        self._news_read = news_count
        recovered = sorted(each >> 1 for each in fresh if each & 1 == RECOVERED)
        return [(each, symbols[each % len(symbols)].tobytes()) for each in recovered]

    def feedback(self) -> tuple[int, bytes, bytes]:
        """Return the first update that is still missing, and bit sets from there on."""
        start = _fill_feedback(self._receiver, self.end, self._bits)
        recovered, pivots = (bits.tobytes().rstrip(b"\0") for bits in self._bits)
        return start, recovered, pivots


def _oldest_of(frame: wire.DataFrame) -> int:
    return frame.sequence - max(int.from_bytes(frame.members, "little").bit_length() - 1, 0)


@with_fixed_types
@kernel
def _take(
    receiver: ReceiverState,
    header: tuple[int, int, int, int],
    mask: Bytes,
    block: Block,
    members: Ring[Word],
) -> int:
    start, block.oldest, block.newest, block.key = header
    slide_window(receiver, start)
    if len(mask) == 0:
        receive_update(receiver, block.newest)
    else:
        for index in range(block.oldest >> 6, (block.newest >> 6) + 1):
            members[index] = np.uint64(0)
        for offset in range(block.newest - block.oldest + 1):
            if mask[offset >> 3] >> (offset & 7) & 1:
                members[(block.newest - offset) >> 6] |= bit(block.newest - offset)
        receive_coded(receiver, block, members)
    return receiver.news_count


@with_fixed_types
@kernel
def _fill_feedback(receiver: ReceiverState, end: int, bits: Bytes) -> int:
    start = receiver.window_start
    while start < end and is_known(receiver, start):
        start += 1
    bits[:] = 0
    for offset in range(end - start):
        flag = np.uint8(1 << (offset & 7))
        if is_known(receiver, start + offset):
            bits[0, offset >> 3] |= flag
        elif receiver.entries[start + offset].row:
            bits[1, offset >> 3] |= flag
    return start
