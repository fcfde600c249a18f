"""The two ends on a network that does its worst."""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from freshlink import Receiver, Sender
from freshlink.protocol.schemes import SCHEMES
from freshlink.transport.arguments import BYTE_SCHEMES
from tests.helpers import erasure, scenario

KEY = b"sixteen byte key"
PLACES = st.integers(0, 10**6)

# Late frames of several dead senders can look like a live rival.
pytestmark = pytest.mark.filterwarnings("ignore:two senders")


class FaultyNetwork(RuleBasedStateMachine):
    """Everything ever sent may arrive at any time, any number of times, or never.

    The compact format gets the one promise it relies on: a frame does not outlive a restart by
    a whole handshake. Without feedback, only each receiver delivers an update at most once.
    """

    @initialize(
        scheme=st.sampled_from(BYTE_SCHEMES),
        options=st.sampled_from([{}, {"key": KEY}, {"compact": True}]),
        limit=st.sampled_from([None, 40, 51]),
        window=st.sampled_from([2, 5, 70, 522]),
        beta=st.sampled_from([0, 0.3]),
        first_sequence=st.sampled_from([0, 125, 2**12 - 3, 2**16 - 3, 2**32 - 3]),
        cap=st.sampled_from([None, None, 1, 3]),
        one_way=st.sampled_from([False, False, True]),
    )
    def begin(self, scheme, options, limit, window, beta, first_sequence, cap, one_way):
        self.cap, self.one_way = cap, one_way
        self.scheme, self.first_sequence, self.window = scheme, first_sequence, window
        self.options, self.limit = options | {"max_frame_bytes": limit}, limit or 10**6
        link = erasure(0.3, 0.3, 2, window=window, beta=beta, max_copies=cap, max_repairs=cap)
        self.link = scenario(link, {"link.feedback_loss": int(one_way)})
        self.frames, self.feedback, self.sent, self.delivered = [], [], {}, set()
        self.receiver, self.sessions = Receiver(one_way=one_way, **self.options), 0
        self.restart_sender(clock_went_back=False)

    @rule(clock_went_back=st.booleans())
    def restart_sender(self, clock_went_back):
        self.sessions += 1
        session = 10**9 + 10**6 * self.sessions * (-1 if clock_went_back else 1)
        self.sender = Sender(self.scheme, self.link, session=session, **self.options)
        self.next_sequence, self.first_stamp = self.first_sequence, len(self.sent)
        state = self.sender._outbox._sender
        state.next_sequence = state.queue_front = self.first_sequence
        state.window_start = max(self.first_sequence - state.rules.window, 0)
        self.sender._ledger.first = self.sender._ledger.end = self.first_sequence
        self.forget_short_frames()

    @rule()
    def restart_receiver(self):
        self.receiver = Receiver(restarted=True, one_way=self.one_way, **self.options)
        if self.one_way:
            self.delivered = set()

    @rule(payloads=st.lists(st.none() | st.binary(max_size=20), min_size=1, max_size=6))
    def tick(self, payloads):
        for payload in payloads:
            stamp = len(self.sent)  # unique, so it tells which update was delivered
            if payload is not None:
                payload = self.note_sent(payload)
            if frame := self.sender.tick(payload, stamp):
                assert len(frame) <= self.limit
                self.frames.append(frame)
            assert frame or payload is None

    @precondition(lambda self: SCHEMES[self.scheme].queues)
    @rule(payloads=st.lists(st.binary(max_size=20), min_size=1, max_size=8))
    def submit(self, payloads):
        for payload in payloads:
            self.sender.submit(self.note_sent(payload), len(self.sent) - 1)

    @rule(updates=st.sampled_from([30, 200]), one_in=st.sampled_from([0, 3]))
    def outage(self, updates, one_in):
        for count in range(updates):
            self.tick([bytes(12)])
            if one_in and count % one_in == 0:
                self.receive(self.frames[-1])

    @precondition(lambda self: self.frames)
    @rule(places=st.lists(PLACES, min_size=1, max_size=4), recent=st.booleans())
    def deliver(self, places, recent):
        pool = self.frames[-5:] if recent else self.frames
        if "compact" in self.options:
            pool = pool[-1024:]
        for place in places:
            self.receive(pool[place % len(pool)])

    @precondition(lambda self: self.frames and "compact" not in self.options)
    @rule(place=PLACES)
    def deliver_damaged(self, place):
        frame, before = bytearray(self.frames[-1]), self.receiver.counts["damaged"]
        frame[place % len(frame)] ^= 1 + place % 255
        assert self.receiver.receive(frame) == []
        assert self.receiver.counts["damaged"] == before + 1

    @precondition(lambda self: self.feedback)
    @rule(place=PLACES, latest=st.booleans())
    def hear(self, place, latest):
        self.answer(self.feedback[-1 if latest else place % len(self.feedback)])

    @precondition(lambda self: self.one_way)
    @rule()
    def restart_sender_between_copies(self):
        """The other rules seldom bring a copy so late that the next session has been heard."""
        self.tick([b"twice", None])
        first, *late = self.frames[-2:]
        self.receive(first)
        self.restart_sender(clock_went_back=False)
        self.tick([b"anew"])
        for frame in (self.frames[-1], *late):
            self.receive(frame)

    @precondition(lambda self: self.one_way)
    @rule()
    def deliver_and_fall_silent_without_feedback(self):
        """Whatever either end has been through, a new update gets through."""
        count, waiting = len(self.frames), self.sender.unacknowledged
        self.tick([b"at last"])
        most = (self.cap or 2) * (waiting + 1) if SCHEMES[self.scheme].queues else self.cap or 1
        self.tick([None] * (most + 1))
        assert self.sender.is_idle
        for frame in self.frames[count:]:
            self.receive(frame)
        assert len(self.sent) - 1 in self.delivered
        assert not self.feedback

    @precondition(lambda self: not self.one_way)
    @rule()
    def recover_on_a_clean_link(self):
        """Progress: a new update gets through, and what can be repaired or queued does too."""
        for _ in range(5):
            self.receive(self.sender.hello())
            self.answer(self.feedback[-1])
        given_up = self.sender.counts["given_up"]
        for payload in [b"at last"] + [None] * (3 * self.sender.unacknowledged + 20):
            count = len(self.frames)
            self.tick([payload])
            for frame in self.frames[count:]:
                self.receive(frame)
                self.answer(self.feedback[-1])
        assert len(self.sent) - 1 in self.delivered
        # A small feedback frame holds one slice of the window, so give each slice its turn.
        for _ in range(self.window // 8 + 1 if self.options["max_frame_bytes"] else 0):
            if self.sender.acknowledged_at != len(self.sent) - 1:
                self.receive(self.sender.hello())
                self.answer(self.feedback[-1])
        assert self.sender.acknowledged_at == len(self.sent) - 1
        if SCHEMES[self.scheme].queues or (SCHEMES[self.scheme].codes and not self.cap):
            assert self.sender.unacknowledged == 0
            assert self.sender.counts["given_up"] <= given_up + 1  # what the new one pushed out

    @invariant()
    def no_loss_is_hidden(self):
        lost = set(range(self.first_stamp, len(self.sent))) - self.delivered
        assert len(lost) <= self.sender.counts["given_up"] + self.sender.unacknowledged
        assert self.sender.acknowledged_at not in lost
        assert self.sender.counts["unsent"] <= self.sender.counts["given_up"]

    def note_sent(self, payload):
        payload = payload[: self.sender.room_bytes(len(self.sent))]
        self.sent[len(self.sent)] = (payload, self.next_sequence)
        self.next_sequence += 1
        return payload

    def receive(self, frame):
        for update in self.receiver.receive(frame):
            assert self.sent[update.generated_at] == (update.payload, update.sequence)
            assert update.generated_at not in self.delivered
            self.delivered.add(update.generated_at)
        if feedback := self.receiver.feedback():
            assert len(feedback) <= self.limit
            self.feedback.append(feedback)

    def answer(self, feedback):
        self.sender.hear(feedback)
        if not self.sender.is_connected:
            self.forget_short_frames()

    def forget_short_frames(self):
        self.frames = [frame for frame in self.frames if frame[0] not in (0x34, 0x35)]


TestFaultyNetwork = FaultyNetwork.TestCase
TestFaultyNetwork.settings = settings(max_examples=200, stateful_step_count=40)


def test_an_update_whose_feedback_was_about_another_slice_is_confirmed_later():
    """`once` sends one frame, and the one answer to it may be a turn of the sweep."""
    link = scenario(erasure(0.3, 0.3, 2, window=522))
    sender, receiver = Sender("once", link, max_frame_bytes=40), Receiver(max_frame_bytes=40)
    hellos_needed = []
    for time in range(900):
        frame = sender.tick(b"", time)
        if time % 3 == 0:  # the others are lost, so the receiver's state outgrows a frame
            receiver.receive(frame)
            sender.hear(receiver.feedback())
            hellos_needed.append(0)
            while sender.acknowledged_at != time:
                hellos_needed[-1] += 1
                assert hellos_needed[-1] <= 522 // 8 + 1
                receiver.receive(sender.hello())
                sender.hear(receiver.feedback())
    assert 0 < sum(map(bool, hellos_needed)) < len(hellos_needed) / 2
