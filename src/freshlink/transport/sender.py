"""The sending end of the byte protocol."""

from collections.abc import Callable
from typing import Any

from freshlink.errors import InputError
from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.model import Scenario, ScenarioSource, as_scenario
from freshlink.transport import arguments, formats, wire
from freshlink.transport.connection import Connection, Ledger, narrow, new_session
from freshlink.transport.outbox import Outbox
from freshlink.transport.wire import MAX_NUMBER, DamagedFrameError, numbers

# Room is kept for numbers this high, so that a payload that fits today still does in years.
_LIFETIME_COUNT, _LIFETIME_SESSION = 2**35 - 1, 2**21 - 1
_COUNTS = ("updates", "frames", "damaged", "stale", "given_up", "unsent")


class Sender:
    """Turns updates into frames, one tick at a time. It does no I/O and is not thread-safe.

    `scheme` is a name, or a function as `freshlink.policy` describes it.
    `scenario` gives the block error, the feedback delay in ticks and the `[protocol]` settings.
    With `link.feedback_loss = 1` the sender is one-way, and needs a `Receiver(one_way=True)`.
    `session` must be higher at each restart; it is the time in milliseconds unless given.
    No frame is longer than `max_frame_bytes`. `compact` needs a compact receiver, and a radio
    that checks and addresses frames.

    >>> from freshlink import Receiver
    >>> sender, receiver = Sender("coded"), Receiver()
    >>> lost = sender.tick(b"21.5 C")
    >>> repair = next(frame for frame in iter(sender.tick, 0) if frame)
    >>> [(update.sequence, update.payload) for update in receiver.receive(repair)]
    [(0, b'21.5 C')]
    """

    def __init__(
        self,
        scheme: str | Callable[..., Any] = "age-aware",
        scenario: ScenarioSource | None = None,
        *,
        key: bytes | None = None,
        session: int | None = None,
        max_payload_bytes: int = 1024,
        max_frame_bytes: int | None = None,
        compact: bool = False,
    ) -> None:
        loaded = Scenario() if scenario is None else as_scenario(scenario)
        loaded, name = arguments.with_scheme(loaded, scheme)
        self._format = arguments.chosen_format(key, compact)
        self._max_frame_bytes = arguments.frame_limit(max_frame_bytes, self._format)
        system = resolve(arguments.without_batches(loaded))
        arguments.check_link(system, name)
        self._scheme, self._is_one_way = loaded.scheme(name), not loaded.link.has_return_link
        delay = system.delays.longest_feedback_slots
        window = system.scenario.protocol.window_at(delay)
        limit = arguments.whole("max_payload_bytes", max_payload_bytes, wire.MAX_PAYLOAD_BYTES)
        if not wire.fits(window, limit):
            raise InputError("max_payload_bytes times protocol.window must not exceed 64 MiB")
        session = new_session() if session is None else arguments.whole("session", session, 2**59)

        self._connection = Connection(wire.Opening(session, window, limit))
        if limit and not self.room_bytes():
            raise InputError(f"max_frame_bytes: {max_frame_bytes} leaves no room for an update")
        self._outbox = Outbox(system, self._scheme, limit + wire.SYMBOL_HEAD_BYTES)
        self._ledger = Ledger(window, delay)
        self._tick = self._frames_sent = 0
        self.acknowledged_at: int | None = None
        """The generation time of the newest update known to have arrived."""
        self.counts = dict.fromkeys(_COUNTS, 0)
        """`given_up` counts the updates neither heard to have arrived nor `unacknowledged`, and
        `unsent` those of them that a queue dropped before their first frame."""

    @property
    def is_connected(self) -> bool:
        """Whether a receiver has answered."""
        return self._connection.token is not None

    @property
    def is_idle(self) -> bool:
        """Whether the latest tick was silent, and all will be until the next update."""
        return self._outbox.is_idle

    @property
    def unacknowledged(self) -> int:
        """How many updates the sender is still looking after; always 0 under `once`."""
        return self._outbox.backlog

    def room_bytes(self, generated_at: int = 0) -> int:
        """Return the length of the longest update that `tick` takes with this generation time."""
        generated_at = arguments.whole("generated_at", generated_at, MAX_NUMBER)
        opening = self._connection.opening
        if self._max_frame_bytes is None:
            return opening.max_payload_bytes
        origin = opening._replace(session=max(opening.session, _LIFETIME_SESSION))
        head_bytes = 1 + len(numbers(*origin, _LIFETIME_COUNT, _LIFETIME_COUNT))
        free = self._max_frame_bytes - head_bytes - self._format.check_bytes
        room = min(max(free, 0), opening.max_payload_bytes)
        symbol = self._format.write_symbol(max(generated_at, _LIFETIME_COUNT), bytes(room))
        return max(room - max(len(symbol) - free, 0), 0)

    def submit(self, update: bytes, generated_at: int | None = None) -> None:
        """Queue an update without letting a tick pass, under `oldest-first` or `newest-first`.

        `generated_at` is as in `tick`.

        >>> sender = Sender("newest-first")
        >>> for reading in (b"21.5 C", b"21.7 C"):
        ...     sender.submit(reading)
        >>> sender.unacknowledged
        2
        """
        if not self._scheme.queues:
            queues = " and ".join(name for name, scheme in SCHEMES.items() if scheme.queues)
            raise InputError(
                f"submit: {self._scheme.name} has no queue, so pass each update to tick; "
                f"{queues} have one"
            )
        self._admit(update, generated_at)
        self._count_given_up()

    def tick(self, update: bytes | None = None, generated_at: int | None = None) -> bytes | None:
        """Take this tick's update, if any, and return the frame to send, if any.

        `generated_at` is a whole number in any unit; it is the tick's number unless given.
        """
        if update is not None:
            self._admit(update, generated_at)
        block = self._outbox.next_block(self._tick)
        self._tick += 1
        if block is None:
            return None
        sequence, key, members = block
        if members:
            frame = self._coded_frame(sequence, key, members)
        else:
            frame = self._plain_frame(sequence, self._outbox.symbol(sequence))
        self._frames_sent += 1
        self.counts["frames"] += 1
        self._count_given_up()
        data = self._format.write_data(frame)
        # Only numbers that have outgrown the room kept for them can make a frame too long.
        return None if self._max_frame_bytes and len(data) > self._max_frame_bytes else data

    def hear(self, feedback: bytes) -> None:
        """Take feedback from the receiver. What is damaged or outdated is counted and dropped."""
        try:
            heard = self._format.read_feedback(arguments.as_bytes("feedback", feedback))
        except DamagedFrameError:
            self.counts["damaged"] += 1
            return
        connection, ledger = self._connection, self._ledger
        if self._is_one_way:  # frames that bore a token would be lost on any later receiver
            self.counts["stale"] += 1
        elif connection.is_ended_by(heard):
            connection.start_over(heard, self._frames_sent, ledger.end)
            self._give_up_backlog()
        elif connection.is_current(heard, self._frames_sent):
            if heard.kind == wire.CAUTIOUS_FEEDBACK and not self.is_connected:
                self._give_up_backlog()
            frames = connection.take(heard)
            self._outbox.hear(ledger.first, ledger.hear(heard), ledger.pivots, frames)
            self.acknowledged_at = ledger.newest_confirmed_at
        else:
            self.counts["stale"] += 1
        self._count_given_up()

    def hello(self) -> bytes:
        """Return a frame with no update, which makes the receiver answer."""
        return self._empty_frame(wire.HELLO)

    def goodbye(self) -> bytes:
        """Return a frame that tells the receiver that no more will come."""
        return self._empty_frame(wire.GOODBYE)

    def rest(self, ticks: int) -> None:
        """Let ticks pass in which nothing is sent, at no cost however many they are."""
        self._tick += arguments.whole("ticks", ticks, MAX_NUMBER - self._tick)

    def _admit(self, update: bytes, generated_at: int | None) -> None:
        if not isinstance(update, bytes | bytearray | memoryview):
            raise InputError(f"update: must be bytes, not {type(update).__name__}")
        payload, limit = bytes(update), self._connection.opening.max_payload_bytes
        if len(payload) > limit:
            raise InputError(f"update: {len(payload)} bytes exceed max_payload_bytes, {limit}")
        generated_at = self._tick if generated_at is None else generated_at
        generated_at = arguments.whole("generated_at", generated_at, MAX_NUMBER)
        if self._max_frame_bytes and len(payload) > (room := self.room_bytes(generated_at)):
            raise InputError(
                f"update: {len(payload)} bytes exceed the {room} that are sure to fit in "
                f"max_frame_bytes, {self._max_frame_bytes}"
            )
        ledger, elapsed = self._ledger, None
        if ledger.newest_confirmed >= self._connection.first_sequence:
            elapsed = ledger.time_since_confirmed(generated_at)
        symbol = self._format.write_symbol(generated_at, payload, elapsed)
        self.counts["unsent"] += self._outbox.add(self._tick, ledger.end, symbol)
        self.counts["updates"] += 1
        ledger.add(self._frames_sent, generated_at)

    def _plain_frame(self, sequence: int, symbol: bytes) -> wire.DataFrame:
        origin = None if self._may_be_short(sequence) else self._connection.origin
        return wire.DataFrame(wire.UPDATE, origin, self._frames_sent, sequence, symbol)

    def _coded_frame(self, newest: int, key: int, members: int) -> wire.DataFrame:
        is_short = self._may_be_short(newest - members.bit_length() + 1)
        span = formats.SHORT_SPAN if is_short else self._long_span()
        newest, members = narrow(newest, members, max(span, 1), key, self._ledger)
        key = formats.short_key(self._frames_sent) if is_short else key
        packet = self._outbox.combine(newest - members.bit_length() + 1, newest, key)
        if span < 1:  # no mask fits, but the one member left does if it goes uncoded
            return self._plain_frame(newest, self._outbox.symbol(newest))
        head = (None if is_short else self._connection.origin, self._frames_sent, newest)
        return wire.DataFrame(wire.CODED, *head, packet, key, wire.bit_set(members))

    def _long_span(self) -> int:
        """Return how many updates a coded frame's mask has room for."""
        if self._max_frame_bytes is None:
            return self._connection.opening.window
        bare = wire.DataFrame(
            wire.CODED, self._connection.origin, self._frames_sent, self._ledger.end
        )
        taken = len(self._format.write_data(bare)) + self._outbox.longest_symbol_bytes
        mask_bytes = self._max_frame_bytes - taken
        return 8 * (mask_bytes - (mask_bytes > 0x7F))  # a long mask's length takes a second byte

    def _may_be_short(self, oldest: int) -> bool:
        """Say whether the receiver is sure to make the right numbers of their low bits."""
        connection, ledger = self._connection, self._ledger
        return (
            connection.is_known_to_receiver
            and ledger.newest_confirmed >= connection.first_sequence
            and self._frames_sent - connection.frames_seen < formats.COUNTER_REACH
            and ledger.end - ledger.newest_confirmed < formats.COUNTER_REACH
            and ledger.end - oldest <= formats.COUNTER_REACH - formats.MOST_LATE_FRAMES
        )

    def _empty_frame(self, kind: int) -> bytes:
        frame = wire.DataFrame(kind, self._connection.origin, self._frames_sent)
        return self._format.write_data(frame)

    def _give_up_backlog(self) -> None:
        """Never send again what an earlier receiver may have delivered."""
        ledger, outbox, sent = self._ledger, self._outbox, self._ledger.pending
        for sequence in outbox.unsent:
            sent &= ~(1 << sequence - ledger.first)
            # Its time may count from an update that only the earlier receiver had.
            _, payload = self._format.read_symbol(outbox.symbol(sequence), 0)
            outbox.store(sequence, self._format.write_symbol(ledger.time_of(sequence), payload))
        ledger.pivots = 0
        outbox.hear(ledger.first, sent, 0)

    def _count_given_up(self) -> None:
        self.counts["given_up"] = self._ledger.unconfirmed - self._outbox.backlog
