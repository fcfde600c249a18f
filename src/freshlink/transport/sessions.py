"""What a receiver remembers of the sessions that it does not serve now."""

from dataclasses import dataclass

from freshlink.transport import wire

_SESSIONS_KEPT = 256
_ORIGINS_KEPT = 64
_TURNS_OF_A_CONFLICT = 8
_FRAMES_THAT_CLEAR = 256


@dataclass
class _Record:
    frames_seen: int = 0
    end: int = 0
    delivered: int = 0  # bit i: update `end - 1 - i`


class Sessions:
    """Keeps a one-way receiver from delivering an update twice.

    No feedback can correct a sender whose clock went back, so a lower session may be the live
    one. The receiver therefore follows any session that has news.
    """

    def __init__(self) -> None:
        self._records: dict[wire.Opening, _Record] = {}

    def has_news(self, opening: wire.Opening, frame: wire.DataFrame) -> bool:
        """Say whether a frame of a session that is not served is later than all its others."""
        record = self._records.get(opening)
        frames_sent = frame.number + (frame.kind in (wire.UPDATE, wire.CODED))
        return record is None or frames_sent > record.frames_seen

    def enter(self, opening: wire.Opening) -> None:
        self._records[opening] = self._records.pop(opening, _Record())
        if len(self._records) > _SESSIONS_KEPT:
            del self._records[next(iter(self._records))]

    def leave(self, opening: wire.Opening, frames_seen: int) -> None:
        record = self._records[opening]
        record.frames_seen = max(record.frames_seen, frames_seen)

    def start_afresh(self, opening: wire.Opening) -> None:
        self._records[opening] = _Record()

    def is_first_delivery(self, opening: wire.Opening, sequence: int) -> bool:
        record, window = self._records[opening], opening.window
        if sequence >= record.end:
            shift = min(sequence + 1 - record.end, window)
            record.delivered = record.delivered << shift & (1 << window) - 1
            record.end = sequence + 1
        behind = record.end - 1 - sequence
        if behind >= window or record.delivered >> behind & 1:
            return False
        record.delivered |= 1 << behind
        return True


class ConflictDetector:
    """Tells a second live sender from the last frames of one that has restarted.

    A dead sender's frames run out. A live one's keep coming, in turns with those served.
    """

    def __init__(self) -> None:
        self._frames_seen: dict[wire.Opening | int | None, int] = {}
        self._turns = self._served_in_a_row = 0

    @property
    def has_two_senders(self) -> bool:
        return self._turns >= _TURNS_OF_A_CONFLICT

    def note_contradiction(self) -> None:
        self._turns += 1

    def note_served(self) -> None:
        self._served_in_a_row += 1

    def note_displaced(self, origin: wire.Opening | int | None, frames_seen: int) -> None:
        self._frames_seen[origin] = frames_seen
        if len(self._frames_seen) > _ORIGINS_KEPT:
            del self._frames_seen[next(iter(self._frames_seen))]

    def is_conflict(self, frame: wire.DataFrame) -> bool:
        """Take a frame of a session that is not served, and say whether its sender is alive."""
        frames_seen = self._frames_seen.get(frame.origin)
        if frame.number < (frames_seen or 0):  # late, or replayed
            return False
        self.note_displaced(frame.origin, frame.number + 1)
        if self._served_in_a_row >= _FRAMES_THAT_CLEAR:
            self._turns //= 2
        self._turns += self._served_in_a_row > 0 and frames_seen is not None
        self._served_in_a_row = 0
        return self.has_two_senders
