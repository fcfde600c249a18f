"""The two ways in which the ends can write to each other: standard and compact."""

import hmac
import random
import zlib

from freshlink.transport import wire
from freshlink.transport.wire import FORMAT_VERSION, MAX_NUMBER, DamagedFrameError, Reader, numbers

SLICE_VERSION, COMPACT_VERSION = 2, 3
_CRC_BYTES, _TAG_BYTES = 4, 8
_SHORT_UPDATE, _SHORT_CODED, _SHORT_RESET, _SHORT_FEEDBACK = (
    COMPACT_VERSION << 4 | code for code in (4, 5, 6, 15)
)
_COUNTER_BITS, _TIME_BITS, _MASK_BYTES = 12, 15, 3
_COUNTER_RANGE, _TIME_RANGE = 1 << _COUNTER_BITS, 1 << _TIME_BITS
_END_MARK = b"\x01"
_SWEEP_SHARE = 0.25  # of sliced feedback

COUNTER_REACH = _COUNTER_RANGE // 2
"""How far a short frame's numbers may lie from those that the receiver holds."""
MOST_LATE_FRAMES = COUNTER_REACH // 2
"""How many frames may overtake a short one."""
SHORT_SPAN = 8 * _MASK_BYTES + 1
"""How many updates a short coded frame can reach over."""


class Standard:
    """Frames that check themselves and spell out their numbers."""

    def __init__(self, key: bytes | None = None) -> None:
        self._key = key
        self.check_bytes = _CRC_BYTES if key is None else _TAG_BYTES

    def write_symbol(self, generated_at: int, payload: bytes, elapsed: int | None = None) -> bytes:
        """Return what is coded: the length and time go with the payload, and zeros may follow.

        `elapsed` is the time since an update that the receiver is known to hold, if any.
        """
        return numbers(len(payload), generated_at) + payload

    def read_symbol(self, symbol: bytes, earlier_at: int | None) -> tuple[int, bytes]:
        """`earlier_at` is the time of the nearest earlier update that has arrived, if any."""
        reader = Reader(symbol)
        length, generated_at = reader.number(), reader.number()
        payload = reader.take(length)
        if any(reader.rest()):
            raise DamagedFrameError("bytes follow the payload")
        return generated_at, payload

    def write_data(self, frame: wire.DataFrame) -> bytes:
        body = wire.unchecked_data(frame, FORMAT_VERSION)
        return body + self._check_of(body)

    def read_data(self, data: bytes) -> wire.DataFrame:
        body = self._checked_body(data)
        if body[0] >> 4 != FORMAT_VERSION:
            raise DamagedFrameError("another version of the format")
        return wire.parse_data(body)

    def write_feedback(self, feedback: wire.Feedback) -> bytes:
        version = SLICE_VERSION if feedback.skipped else FORMAT_VERSION
        body = wire.unchecked_feedback(feedback, version << 4 | wire.HAS_TOKEN | feedback.kind)
        return body + self._check_of(body)

    def read_feedback(self, data: bytes) -> wire.Feedback:
        body = self._checked_body(data)
        if body[0] >> 4 not in (FORMAT_VERSION, SLICE_VERSION) or not body[0] & wire.HAS_TOKEN:
            raise DamagedFrameError("another version of the format")
        return wire.parse_feedback(body, body[0] & 0x07, has_session=True)

    def _check_of(self, body: bytes) -> bytes:
        if self._key is None:
            return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")
        return hmac.digest(self._key, body, "sha256")[:_TAG_BYTES]

    def _checked_body(self, data: bytes) -> bytes:
        body, check = data[: -self.check_bytes], data[-self.check_bytes :]
        if not body or not hmac.compare_digest(check, self._check_of(body)):
            raise DamagedFrameError("the check fails")
        return body


class Compact:
    """Frames for a radio that checks and addresses them. Short ones keep only low bits."""

    check_bytes = 0

    def write_symbol(self, generated_at: int, payload: bytes, elapsed: int | None = None) -> bytes:
        high, low = divmod(generated_at, _TIME_RANGE)
        if elapsed is not None and elapsed < _TIME_RANGE:
            return low.to_bytes(2) + payload + _END_MARK
        return (_TIME_RANGE | low).to_bytes(2) + numbers(high) + payload + _END_MARK

    def read_symbol(self, symbol: bytes, earlier_at: int | None) -> tuple[int, bytes]:
        marked = symbol.rstrip(b"\0")
        reader = Reader(marked[:-1])
        is_whole, low = divmod(int.from_bytes(reader.take(2)), _TIME_RANGE)
        if is_whole:
            generated_at = reader.number() * _TIME_RANGE + low
        elif earlier_at is not None:
            generated_at = earlier_at + (low - earlier_at) % _TIME_RANGE
        else:
            raise DamagedFrameError("the time counts from an update that has not come")
        if not marked.endswith(_END_MARK) or generated_at > MAX_NUMBER:
            raise DamagedFrameError("not a symbol")
        return generated_at, reader.rest()

    def write_data(self, frame: wire.DataFrame) -> bytes:
        if frame.origin is not None:
            return wire.unchecked_data(frame, COMPACT_VERSION)
        counters = frame.number % _COUNTER_RANGE << _COUNTER_BITS | frame.sequence % _COUNTER_RANGE
        if frame.kind == wire.UPDATE:
            return bytes([_SHORT_UPDATE]) + counters.to_bytes(3) + frame.symbol[:-1]
        mask = (int.from_bytes(frame.members, "little") >> 1).to_bytes(_MASK_BYTES, "little")
        return bytes([_SHORT_CODED]) + counters.to_bytes(3) + mask + frame.symbol

    def read_data(self, data: bytes) -> wire.DataFrame:
        first_byte = _first_byte(data)
        if first_byte not in (_SHORT_UPDATE, _SHORT_CODED):
            return wire.parse_data(data)
        reader = Reader(data[1:])
        number, sequence = divmod(int.from_bytes(reader.take(3)), _COUNTER_RANGE)
        if first_byte == _SHORT_UPDATE:
            return wire.DataFrame(wire.UPDATE, None, number, sequence, reader.rest() + _END_MARK)
        members = wire.bit_set(int.from_bytes(reader.take(_MASK_BYTES), "little") << 1 | 1)
        return wire.DataFrame(wire.CODED, None, number, sequence, reader.rest(), 0, members)

    def write_feedback(self, feedback: wire.Feedback) -> bytes:
        if feedback.token is None:
            return bytes([_SHORT_RESET])
        if feedback.session is None:
            return wire.unchecked_feedback(feedback, _SHORT_FEEDBACK)
        first_byte = COMPACT_VERSION << 4 | wire.HAS_TOKEN | feedback.kind
        return wire.unchecked_feedback(feedback, first_byte)

    def read_feedback(self, data: bytes) -> wire.Feedback:
        first_byte = _first_byte(data)
        if data == bytes([_SHORT_RESET]):
            return wire.Feedback(wire.RESET, None)
        if first_byte == _SHORT_FEEDBACK:
            return wire.parse_feedback(data, wire.FEEDBACK, has_session=False)
        if not first_byte & wire.HAS_TOKEN:
            raise DamagedFrameError("not a receiver's frame")
        return wire.parse_feedback(data, first_byte & 0x07, has_session=True)


Format = Standard | Compact


def short_key(frame_number: int) -> int:
    """Return the coefficient key of a short coded frame, which has no room for one."""
    return frame_number % 2**32


def unwrapped(frame: wire.DataFrame, frames_seen: int, updates_seen: int) -> wire.DataFrame:
    """Give a short frame the whole numbers that lie nearest to the receiver's."""
    number, sequence = _nearest(frame.number, frames_seen), _nearest(frame.sequence, updates_seen)
    if number < 0 or sequence + 1 < max(int.from_bytes(frame.members, "little").bit_length(), 1):
        raise DamagedFrameError("the numbers are out of range")
    key = short_key(number) if frame.kind == wire.CODED else 0
    return frame._replace(number=number, sequence=sequence, coefficient_key=key)


def _nearest(low_bits: int, known: int) -> int:
    return known - COUNTER_REACH + (low_bits - known + COUNTER_REACH) % _COUNTER_RANGE


def _first_byte(data: bytes) -> int:
    if not data or data[0] >> 4 != COMPACT_VERSION:
        raise DamagedFrameError("another version of the format")
    return data[0]


class FeedbackSlicer:
    """Chooses the part of a receiver's state to send when a feedback frame cannot hold it all.

    Mostly that is the part about the latest frame, whose members the sender is waiting to hear of.
    Otherwise it sweeps the window, so that every part has its turn. Chance decides which, since
    a fixed order could fall in step with a pattern of lost feedback.
    """

    def __init__(self, frame_format: Format, max_frame_bytes: int) -> None:
        self._format, self._max_frame_bytes = frame_format, max_frame_bytes
        self._rng = random.Random(0)
        self._swept_to = 0

    def write(self, state: wire.Feedback, latest_sequence: int | None) -> bytes | None:
        """Return as much as fits, or None if not even the head does."""
        whole = self._format.write_feedback(state)
        if len(whole) <= self._max_frame_bytes:
            return whole
        size = max(len(state.recovered), len(state.pivots))
        bare = state._replace(recovered=b"", pivots=b"", skipped=8 * size)
        room = self._max_frame_bytes - len(self._format.write_feedback(bare))
        room -= room > 0x7F  # a long bit set's length takes a second byte
        if room < 2:
            return None
        if latest_sequence is None or self._rng.random() < _SWEEP_SHARE:
            first = max((self._swept_to - state.start) // 8, 0)
            first = end = first if first < size else 0
        else:
            first = end = min(max((latest_sequence - state.start) // 8 + 1, 0), size)
            while first and sum(map(len, _sets(state, first - 1, end))) <= room:
                first -= 1
        is_sweep = first == end
        while end < size and sum(map(len, _sets(state, first, end + 1))) <= room:
            end += 1
        if is_sweep:
            self._swept_to = state.start + 8 * end
        recovered, pivots = _sets(state, first, end)
        part = state._replace(recovered=recovered, pivots=pivots, skipped=8 * first)
        return self._format.write_feedback(part)


def _sets(state: wire.Feedback, first: int, end: int) -> tuple[bytes, bytes]:
    return state.recovered[first:end].rstrip(b"\0"), state.pivots[first:end].rstrip(b"\0")
