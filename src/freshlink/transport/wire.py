"""Frames, and the bytes of their fields. docs/bytes.md describes the formats."""

from typing import NamedTuple

from freshlink.key_types import MAX_WINDOW

FORMAT_VERSION = 1
UPDATE, CODED, HELLO, GOODBYE, FEEDBACK, CAUTIOUS_FEEDBACK, RESET = range(7)

MAX_NUMBER = 2**60
MAX_PAYLOAD_BYTES = 16_384
MAX_WINDOW_BYTES = 2**26
SYMBOL_HEAD_BYTES = 12  # the most that a payload's length and generation time can take
MIN_KEY_BYTES = 16
HAS_TOKEN = 0x08
TOKEN_BYTES = 4


class Opening(NamedTuple):
    """What a frame says of its sender, until a receiver has given it a token."""

    session: int
    window: int
    max_payload_bytes: int


class DataFrame(NamedTuple):
    kind: int
    origin: Opening | int | None
    """An opening or the receiver's token. A short frame has neither, and numbers that wrap."""
    number: int
    sequence: int = 0
    """The update, or a coded packet's newest member."""
    symbol: bytes = b""
    coefficient_key: int = 0
    members: bytes = b""
    """Bit i, counted from the low end of the first byte, stands for `sequence - i`."""


class Feedback(NamedTuple):
    kind: int
    token: int | None
    """None in the reset that answers a short frame."""
    session: int | None = 0
    """None in compact feedback, once the receiver has seen its token come back."""
    frames_seen: int = 0
    """One more than the highest frame number that has arrived."""
    frames_received: int = 0
    start: int = 0
    """Every update before this is recovered or given up."""
    recovered: bytes = b""
    """Bit i stands for `start + skipped + i`, here and in `pivots`."""
    pivots: bytes = b""
    skipped: int = 0


def fits(window: int, max_payload_bytes: int) -> bool:
    """Say whether a receiver will set memory aside for this."""
    within_each = 1 <= window <= MAX_WINDOW and 0 <= max_payload_bytes <= MAX_PAYLOAD_BYTES
    return within_each and window * max_payload_bytes <= MAX_WINDOW_BYTES


def unchecked_data(frame: DataFrame, version: int) -> bytes:
    if isinstance(frame.origin, int):
        body = bytes([version << 4 | HAS_TOKEN | frame.kind]) + frame.origin.to_bytes(TOKEN_BYTES)
    else:
        body = bytes([version << 4 | frame.kind]) + numbers(*frame.origin or ())
    body += numbers(frame.number)
    if frame.kind in (UPDATE, CODED):
        body += numbers(frame.sequence)
    if frame.kind == CODED:
        body += frame.coefficient_key.to_bytes(4) + numbers(len(frame.members)) + frame.members
    return body + frame.symbol


def parse_data(body: bytes) -> DataFrame:
    kind, reader = body[0] & 0x07, Reader(body[1:])
    if kind > GOODBYE:
        raise DamagedFrameError("not a sender's frame")
    origin: Opening | int
    if body[0] & HAS_TOKEN:
        origin = int.from_bytes(reader.take(TOKEN_BYTES))
    else:
        origin = Opening(reader.number(), reader.number(), reader.number())
        if not fits(origin.window, origin.max_payload_bytes):
            raise DamagedFrameError("the window is beyond the limits")
    number = reader.number()
    if kind in (HELLO, GOODBYE):
        reader.finish()
        return DataFrame(kind, origin, number)
    sequence = reader.number()
    if kind == UPDATE:
        return DataFrame(kind, origin, number, sequence, reader.rest())
    coefficient_key, members = int.from_bytes(reader.take(4)), reader.take(reader.number())
    span = int.from_bytes(members, "little").bit_length()
    if not members or not members[0] & 1 or not members[-1] or span > sequence + 1:
        raise DamagedFrameError("the members are out of range")
    return DataFrame(kind, origin, number, sequence, reader.rest(), coefficient_key, members)


def unchecked_feedback(feedback: Feedback, first_byte: int) -> bytes:
    body = bytes([first_byte]) + (feedback.token or 0).to_bytes(TOKEN_BYTES)
    if feedback.kind == RESET:
        return body
    if feedback.session is not None:
        body += numbers(feedback.session)
    body += numbers(feedback.frames_seen, feedback.frames_received, feedback.start)
    if first_byte >> 4 != FORMAT_VERSION:
        body += numbers(feedback.skipped)
    return body + numbers(len(feedback.recovered)) + feedback.recovered + feedback.pivots


def parse_feedback(body: bytes, kind: int, *, has_session: bool) -> Feedback:
    if not FEEDBACK <= kind <= RESET:
        raise DamagedFrameError("not a receiver's frame")
    reader = Reader(body[1:])
    token = int.from_bytes(reader.take(TOKEN_BYTES))
    if kind == RESET:
        reader.finish()
        return Feedback(kind, token)
    session = reader.number() if has_session else None
    seen, received, start = reader.number(), reader.number(), reader.number()
    skipped = 0 if body[0] >> 4 == FORMAT_VERSION else reader.number()
    recovered = reader.take(reader.number())
    return Feedback(kind, token, session, seen, received, start, recovered, reader.rest(), skipped)


def bit_set(bits: int) -> bytes:
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


class DamagedFrameError(ValueError):
    """The bytes are no frame of this format, or not of this key."""


def numbers(*values: int) -> bytes:
    """Write unsigned LEB128: seven bits a byte, the lowest first."""
    written = bytearray()
    for value in values:
        while value > 0x7F:
            written.append(value & 0x7F | 0x80)
            value >>= 7
        written.append(value)
    return bytes(written)


class Reader:
    """Reads the fields of a frame, one after another."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def take(self, count: int) -> bytes:
        if self._position + count > len(self._data):
            raise DamagedFrameError("the frame ends early")
        self._position += count
        return self._data[self._position - count : self._position]

    def number(self) -> int:
        value = 0
        for shift in range(0, 63, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if value > MAX_NUMBER:
                break
            if byte < 0x80:
                return value
        raise DamagedFrameError("a number is too large")

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._position)

    def finish(self) -> None:
        if self.rest():
            raise DamagedFrameError("bytes follow the frame")
