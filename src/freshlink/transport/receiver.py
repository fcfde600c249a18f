"""The receiving end of the byte protocol."""

from freshlink.errors import warn
from freshlink.transport import arguments, formats, wire
from freshlink.transport.sessions import ConflictDetector, Sessions
from freshlink.transport.stream import Stream, Update, Window
from freshlink.transport.wire import MAX_NUMBER, DamagedFrameError

_COUNTS = ("updates", "frames", "damaged", "duplicate", "stale", "conflicts")


class Receiver:
    """Turns one sender's frames into updates, each once. It does no I/O and is not thread-safe.

    Pass `restarted=True` whenever an earlier receiver may have served the sender. It then takes no
    update until the sender has heard from it, so that not even the first is doubled or replayed.
    No feedback is longer than `max_frame_bytes`. `compact` must be as the sender's is.
    A `one_way` receiver gives no feedback and takes updates from the first frame on, `restarted`
    or not, so it may deliver one that an earlier receiver did.
    """

    def __init__(
        self,
        *,
        key: bytes | None = None,
        restarted: bool = False,
        max_frame_bytes: int | None = None,
        compact: bool = False,
        one_way: bool = False,
    ) -> None:
        self._format = arguments.chosen_format(key, compact)
        limit = arguments.frame_limit(max_frame_bytes, self._format)
        self._slicer = formats.FeedbackSlicer(self._format, limit) if limit else None
        self._sessions = Sessions() if arguments.flag("one_way", one_way) else None
        self._is_cautious, self._is_compact = bool(restarted) and not one_way, bool(compact)
        self._stream: Stream | None = None
        self._conflicts = ConflictDetector()
        self._reset: wire.Feedback | None = None
        self._latest_sequence: int | None = None
        self._is_session_asked_for = self._has_warned = False
        self.is_finished = False
        """Whether the sender has said goodbye."""
        self.counts = dict.fromkeys(_COUNTS, 0)
        """`conflicts` counts the frames that showed a second sender."""
        Window(1, 1).load_kernels()

    @property
    def token(self) -> int | None:
        """What the frames of the sender that is served bear, once it has heard feedback."""
        return self._stream.token if self._stream else None

    def receive(self, frame: bytes) -> list[Update]:
        """Return the updates that this frame recovers, oldest first. Bad frames are counted."""
        try:
            updates = self._take(self._format.read_data(arguments.as_bytes("frame", frame)))
        except DamagedFrameError:
            return self._drop("damaged")
        self.counts["updates"] += len(updates)
        if self._conflicts.has_two_senders and not self._has_warned:
            self._has_warned = True
            warn(
                "two senders are using one Receiver, or one has reused a session, and updates are "
                "being lost; give each sender a Receiver of its own, and each start a new session"
            )
        return updates

    def feedback(self) -> bytes | None:
        """Return the receiver's state, for `Sender.hear`; None until a frame has come, or one-way.

        Each feedback frame stands alone, so send it as often or as seldom as suits.
        """
        if self._sessions:
            return None
        stream, reset, self._reset = self._stream, self._reset, None
        if reset:
            return self._format.write_feedback(reset)
        if stream is None:
            return None
        if stream.is_shared:  # both would believe the feedback; this makes each take a new session
            higher = min(stream.opening.session + 1, MAX_NUMBER)
            stream = self._open(stream.opening._replace(session=higher))
        kind = wire.CAUTIOUS_FEEDBACK if self._is_cautious else wire.FEEDBACK
        omits_session = self._is_compact and not self._is_session_asked_for
        session = None if omits_session else stream.opening.session
        frames = (stream.frames_seen, stream.frames_received)
        start, recovered, pivots = stream.window.feedback()
        state = wire.Feedback(kind, stream.token, session, *frames, start, recovered, pivots)
        if self._slicer is None:
            return self._format.write_feedback(state)
        data, self._latest_sequence = self._slicer.write(state, self._latest_sequence), None
        if data is None:
            warn("max_frame_bytes: too small for feedback with so high a session and counters")
        return data

    def _take(self, frame: wire.DataFrame) -> list[Update]:
        sessions = self._sessions
        stream = self._follow(frame, sessions) if sessions else self._stream_of(frame.origin)
        if stream is None:
            self.counts["conflicts"] += self._conflicts.is_conflict(frame)
            return self._drop("stale")
        self._conflicts.note_served()
        if frame.origin is None:
            frame = formats.unwrapped(frame, stream.frames_seen, stream.window.end)
        is_trusted = not (self._is_cautious and isinstance(frame.origin, wire.Opening))
        if frame.kind in (wire.HELLO, wire.GOODBYE):
            stream.see(frame.number)
            self.is_finished |= is_trusted and frame.kind == wire.GOODBYE
            return []
        stream.check(frame)
        if stream.contradicts(frame):
            self._conflicts.note_contradiction()
            self.counts["conflicts"] += 1
            if not sessions:
                stream.is_shared = True
                return []
            # The sender cannot be told to take a new session, so act as if it had.
            sessions.start_afresh(stream.opening)
            stream = self._open(stream.opening)
        if not stream.is_first_copy(frame):
            return self._drop("duplicate")
        if not is_trusted or not stream.window.reaches(frame):
            return self._drop("stale")
        self.counts["frames"] += 1
        self._latest_sequence = frame.sequence
        updates = stream.take(frame)
        if sessions:
            opening = stream.opening
            return [each for each in updates if sessions.is_first_delivery(opening, each.sequence)]
        return updates

    def _follow(self, frame: wire.DataFrame, sessions: Sessions) -> Stream | None:
        """Return the stream of a one-way frame, which may displace the one that is served."""
        stream, opening = self._stream, frame.origin
        if stream and opening == stream.opening:
            return stream
        if not isinstance(opening, wire.Opening) or not sessions.has_news(opening, frame):
            return None
        if stream:
            self.counts["conflicts"] += self._conflicts.is_conflict(frame)
            sessions.leave(stream.opening, stream.frames_seen)
        sessions.enter(opening)
        return self._open(opening)

    def _stream_of(self, origin: wire.Opening | int | None) -> Stream | None:
        stream = self._stream
        if isinstance(origin, wire.Opening):
            self._is_session_asked_for = True
            if stream is None or origin.session > stream.opening.session:
                stream = self._open(origin)
            return stream if origin == stream.opening else None
        # A short frame may be meant for an earlier receiver, until this one's token has come back.
        if stream and (stream.is_token_in_use if origin is None else origin == stream.token):
            stream.is_token_in_use, self._is_session_asked_for = True, False
            return stream
        self._reset = wire.Feedback(wire.RESET, origin)
        return None

    def _open(self, opening: wire.Opening) -> Stream:
        if displaced := self._stream:
            self._conflicts.note_displaced(displaced.token, displaced.frames_seen)
            self._conflicts.note_displaced(displaced.opening, displaced.frames_seen)
        self._stream = Stream(opening, self._format)
        self._is_session_asked_for, self.is_finished = True, False
        return self._stream

    def _drop(self, reason: str) -> list[Update]:
        self.counts[reason] += 1
        return []
