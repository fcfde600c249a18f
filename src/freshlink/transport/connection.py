"""What a sender learns from feedback: who its receiver is, and which updates have arrived."""

import secrets
import threading
import time
from array import array
from bisect import bisect_left

import numpy as np

from freshlink.arrays import Bytes
from freshlink.transport import wire

_session_lock = threading.Lock()
_latest_session = 0


def new_session() -> int:
    global _latest_session
    with _session_lock:
        _latest_session = max(_latest_session + 1, time.time_ns() // 1_000_000)
        return _latest_session


class Connection:
    """A sender's tie to one receiver: which feedback to believe, and when to start over."""

    def __init__(self, opening: wire.Opening) -> None:
        self.opening = opening
        self.token: int | None = None
        self.is_known_to_receiver = False
        """Whether a compact receiver has seen its token come back, and so takes short frames."""
        self.first_sequence = 0
        """Updates before this went to an earlier receiver."""
        self.frames_seen = self._frames_received = self._first_frame = 0

    @property
    def origin(self) -> wire.Opening | int:
        return self.opening if self.token is None else self.token

    def is_ended_by(self, heard: wire.Feedback) -> bool:
        if heard.kind == wire.RESET:
            return self.is_known_to_receiver if heard.token is None else heard.token == self.token
        return self.token is None and (heard.session or 0) > self.opening.session

    def start_over(self, heard: wire.Feedback, frames_sent: int, updates_sent: int) -> None:
        if heard.kind != wire.RESET and heard.session:
            # The clock has gone back since an earlier session, which the receiver still holds.
            session = min(heard.session + 1 + secrets.randbelow(2**16), wire.MAX_NUMBER)
            self.opening = self.opening._replace(session=session)
        self.token, self.is_known_to_receiver = None, False
        self._first_frame, self.first_sequence = frames_sent, updates_sent

    def is_current(self, heard: wire.Feedback, frames_sent: int) -> bool:
        if heard.kind == wire.RESET or heard.frames_seen > frames_sent:
            return False
        is_ours = heard.session == self.opening.session
        if self.token is None:  # a receiver that has gone cannot have seen the frames sent since
            return is_ours and heard.frames_seen >= self._first_frame
        is_ours |= heard.session is None
        return is_ours and heard.token == self.token and heard.frames_seen >= self.frames_seen

    def take(self, heard: wire.Feedback) -> tuple[int, int, int]:
        """Return the frames seen in all, and those newly seen and newly lost."""
        if self.token is None:
            self.token = heard.token
            self.frames_seen, self._frames_received = heard.frames_seen, heard.frames_received
        self.is_known_to_receiver |= heard.session is None
        newly_seen = heard.frames_seen - self.frames_seen
        newly_received = min(max(heard.frames_received - self._frames_received, 0), newly_seen)
        self.frames_seen = heard.frames_seen
        self._frames_received += newly_received
        return heard.frames_seen, newly_seen, newly_seen - newly_received


class Ledger:
    """Which updates a sender knows to have arrived. It confirms an update only on proof.

    In its sets, bit i stands for the update `first + i`.
    It remembers more than the window, since feedback may speak of updates that have just left it.
    """

    def __init__(self, window: int, feedback_delay_ticks: int) -> None:
        self.window, self._kept = window, window + feedback_delay_ticks + 2
        self._first_frames, self._times = array("q"), array("q")
        self.first = self.end = 0
        self.pending = self.pivots = 0
        self.unconfirmed = 0
        """How many updates have not been confirmed, those since forgotten included."""
        self.newest_confirmed = -1
        self.newest_confirmed_at: int | None = None
        self._rising_from = 0

    def add(self, frame_number: int, generated_at: int) -> None:
        """`frame_number` is that of the earliest frame that can carry the update."""
        if len(self._times) == 2 * self._kept:
            del self._first_frames[: self._kept], self._times[: self._kept]
            self.first += self._kept
            self.pending >>= self._kept
            self.pivots >>= self._kept
        if self._times and generated_at < self._times[-1]:
            self._rising_from = self.end
        self.pending |= 1 << len(self._times)
        self._first_frames.append(frame_number)
        self._times.append(generated_at)
        self.end += 1
        self.unconfirmed += 1

    def time_of(self, sequence: int) -> int:
        return self._times[sequence - self.first]

    def time_since_confirmed(self, generated_at: int) -> int | None:
        """Return the time since the newest confirmed update, unless the clock has gone back."""
        if self.newest_confirmed_at is None or self.newest_confirmed < self._rising_from:
            return None
        return generated_at - self.newest_confirmed_at if generated_at >= self._times[-1] else None

    def hear(self, heard: wire.Feedback) -> int:
        """Return the updates that this feedback newly confirms."""
        most_seen = self.first + bisect_left(self._first_frames, heard.frames_seen)
        # `start` also passes what the receiver gave up, which is a window behind what it saw.
        arrived = self._between(most_seen - self.window, heard.start)
        arrived |= self._placed(heard.recovered, heard.start + heard.skipped)
        arrived &= self.pending
        self.pivots |= self._placed(heard.pivots, heard.start + heard.skipped)
        # A pivot waits only for newer updates that are no pivots. A slice may leave that unsaid.
        lacking = self.pending & ~arrived & ~self.pivots
        solved_from = max(self.first + lacking.bit_length(), self.end - self.window)
        arrived |= self.pending & self._between(solved_from, self.end)
        self.pending ^= arrived
        self.pivots &= self.pending
        self.unconfirmed -= arrived.bit_count()
        if arrived and self.first + arrived.bit_length() - 1 > self.newest_confirmed:
            self.newest_confirmed = self.first + arrived.bit_length() - 1
            self.newest_confirmed_at = self._times[arrived.bit_length() - 1]
        return arrived

    def _between(self, start: int, end: int) -> int:
        low, high = max(start - self.first, 0), min(end, self.end) - self.first
        return (1 << high) - (1 << low) if low < high else 0

    def _placed(self, bit_set: bytes, start: int) -> int:
        if not bit_set or start >= self.end:
            return 0
        bits, shift = int.from_bytes(bit_set, "little"), start - self.first
        return self.pending & (bits << shift if shift >= 0 else bits >> -shift)


def narrow(newest: int, members: int, span: int, key: int, ledger: Ledger) -> tuple[int, int]:
    """Cut a coded packet down to `span` updates, when its frame cannot name all its members.

    Return the newest member and the members of the part that is kept.
    Bit i of `members` stands for `newest - i`. Always keeping the newest would starve older losses
    behind the updates in flight, so the packet's random `key` draws a member that the receiver
    lacks, and the part is the one around it. Parts lie on a fixed grid, so each decodes by itself.
    """
    if members.bit_length() <= span:
        return newest, members
    sequences = newest - np.flatnonzero(_flags(members, members.bit_length()))
    is_pivot = _flags(ledger.pivots, ledger.end - ledger.first)[sequences - ledger.first]
    lacking = sequences[is_pivot == 0]
    pool = lacking if len(lacking) else sequences
    expiring = pool[pool < ledger.end - ledger.window // 2]
    if key & 1 and len(expiring):  # half of the packets go to those that are running out of time
        pool = expiring
    drawn = int(pool[key * len(pool) >> 32])  # a key has 32 bits
    part = sequences[sequences // span == drawn // span]
    kept_newest, kept_oldest = int(part[0]), int(part[-1])
    return kept_newest, members >> (newest - kept_newest) & (2 << (kept_newest - kept_oldest)) - 1


def _flags(bits: int, count: int) -> Bytes:
    packed = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, bitorder="little")
