"""Twelve-byte updates on a radio that takes 51 bytes, in both formats."""

import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink import InputError, Receiver, Sender
from freshlink.transport import wire
from freshlink.transport.formats import Standard
from tests.helpers import erasure, scenario
from tests.transport.radio import Radio

FORMATS = [{}, {"key": b"sixteen byte key"}, {"compact": True}]
SHORT_UPDATE, SHORT_CODED = 0x34, 0x35


def longest(frames):
    return max(map(len, frames))


@pytest.mark.parametrize("options", FORMATS)
@pytest.mark.parametrize("delay", [5, 260])
def test_an_outage_is_repaired_within_the_limit(options, delay):
    def run(**limit):
        return Radio(delay=delay, **options, **limit).run(900).run(500, up=False).run(3000)

    free, limited = run().run(1500, 0), run(max_frame_bytes=51).run(1500, 0)
    assert longest(free.frames + free.feedback) > 51 >= longest(limited.frames + limited.feedback)
    assert limited.lost == limited.sender.unacknowledged == limited.sender.counts["given_up"] == 0
    assert len(limited.frames) < 1.15 * len(free.frames)


@pytest.mark.parametrize("scheme", ["once", "repeat"])
def test_holes_that_stay_do_not_keep_newer_updates_from_being_acknowledged(scheme):
    radio = Radio(scheme, max_frame_bytes=51).run(4000)
    admitted = radio.sender.counts["given_up"] + radio.sender.unacknowledged
    assert 0x2C in {feedback[0] for feedback in radio.feedback}
    assert radio.lost <= admitted <= radio.lost + 5


@pytest.mark.parametrize("options", FORMATS)
def test_the_longest_update_that_is_taken_can_also_be_repaired(options):
    link, options = scenario(erasure(0.3, 0.3, 2, beta=0)), options | {"max_frame_bytes": 51}
    sender, receiver = Sender("coded", link, **options), Receiver(**options)
    sender._frames_sent = 2**34
    payload = b"\xff" * sender.room_bytes(2**50)
    with pytest.raises(InputError, match="max_frame_bytes"):
        sender.tick(payload + b"!", 2**50)
    frames = [sender.tick(payload, 2**50) for _ in range(20)] + [sender.tick() for _ in range(200)]
    assert longest(frames) <= 51
    assert [each.payload for frame in frames[20:] for each in receiver.receive(frame)] == [
        payload
    ] * 20


def test_a_trimmed_packet_counts_as_in_flight_for_the_members_that_it_kept():
    """Once only the newest update is missing, packets that left it out must not excuse silence."""
    link = scenario(erasure(0.01, 0.3, 50, window=522, beta=0))
    sender, receiver = Sender("coded", link, max_frame_bytes=40, session=1), Receiver()
    updates = [sender.tick(bytes(10) + b"!") for _ in range(400)]
    for frame in updates[:-1]:
        receiver.receive(frame)
    sender.rest(60)  # until the updates themselves are overdue
    repair = sender.tick()
    feedback = receiver.feedback()
    assert receiver.receive(repair) == []
    sender.hear(feedback)
    assert [update.sequence for update in receiver.receive(sender.tick())] == [399]


@pytest.mark.parametrize("delay", [5, 260])
@pytest.mark.parametrize("scheme", ["coded", "age-aware"])
def test_the_compact_overhead_holds_while_counters_and_times_wrap(scheme, delay):
    radio = Radio(scheme, delay, compact=True)
    radio.time_step = 10
    warm_up = len(radio.run(2000).frames)
    steady = radio.run(16_000).frames[warm_up:]
    assert len(radio.sent) > 2**12
    assert {frame[0] for frame in steady} == {SHORT_UPDATE, SHORT_CODED}
    assert longest(frame for frame in steady if frame[0] == SHORT_UPDATE) == 12 + 6
    assert longest(steady) == 12 + 10
    assert radio.run(1500, 0).lost == 0


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize(("ticks", "load"), [(4096, 1), (5000, 0.01), (2040, 1)])
@pytest.mark.parametrize("window", [522, 3000])
def test_compact_numbers_stay_right_across_outages_as_long_as_their_range(
    direction, ticks, load, window
):
    radio = Radio(window=window, beta=0.1, compact=True, max_frame_bytes=51).run(300)
    before = len(radio.run(ticks, load, **{direction: False}).delivered)
    radio.run(600)
    assert len(radio.delivered) > before + 150
    assert radio.receiver.counts["damaged"] == radio.receiver.counts["duplicate"] == 0


def test_a_hello_after_an_outage_does_not_bring_short_frames_back_too_soon():
    radio = Radio(delay=0, loss=0, compact=True).run(5, 1).run(3000, 1, up=False)
    radio.receiver.receive(radio.sender.hello())
    radio.sender.hear(radio.receiver.feedback())
    assert [each.sequence for each in radio.receiver.receive(radio.sender.tick(b"x"))] == [3005]


def test_a_compact_repair_reaches_an_update_far_back_in_a_large_window():
    radio = Radio(delay=0, loss=0, window=3000, compact=True).run(5, 1).run(1, 1, up=False)
    assert radio.run(2500, 1).lost == 1
    assert radio.run(5, 0).lost == 0


def test_pivots_count_as_arrived_once_a_slice_shows_that_nothing_newer_is_missing():
    """Else the sender would fall silent with a backlog, and no feedback would ever clear it."""
    sender = Sender("coded", session=7)
    for time in range(20):
        sender.tick(b"", time)
    head = wire.Feedback(wire.FEEDBACK, 1, 7, 20, 19)
    sender.hear(Standard().write_feedback(head._replace(pivots=b"\xfe")))
    sender.hear(Standard().write_feedback(head._replace(recovered=b"\xff\x07", skipped=8)))
    assert sender.unacknowledged == 9
    sender.hear(Standard().write_feedback(head._replace(recovered=b"\x08", skipped=16)))
    assert (sender.unacknowledged, sender.counts["given_up"]) == (1, 0)


def test_compact_times_stay_exact_when_the_clock_jumps_either_way():
    radio = Radio(compact=True)
    for jump in (2**15 - 40, 2**15, -3, -(2**15), 10**9, -(10**9)) * 5:
        radio.run(40).time += jump
    assert radio.run(200, 0).lost == 0


def test_compact_ends_recover_from_restarts():
    radio = Radio(compact=True, max_frame_bytes=51)
    for restart in [radio.restart_receiver, radio.restart_sender] * 4:
        before = len(radio.delivered)
        restart()
        radio.run(300).run(50, 0)
        assert radio.frames[-1][0] in (SHORT_UPDATE, SHORT_CODED)
        assert len(radio.delivered) > before + 60


def test_compact_frames_written_by_hand_from_the_docs():
    receiver = Receiver(compact=True)
    first = bytes.fromhex("30 07 64 20  ff1f ff1f  fffe 02") + b"hi\x01"  # both numbers are 4095
    assert receiver.receive(first) == [(b"hi", 4095, 3 * 2**15 - 2, 7)]
    token = receiver.feedback()[1:5]
    short = bytes.fromhex("34 000000 0001") + b"ho"
    assert receiver.receive(short) == []
    assert receiver.feedback() == b"\x36"
    receiver.receive(b"\x3a" + token + bytes.fromhex("8020"))
    assert receiver.receive(short) == [(b"ho", 4096, 3 * 2**15 + 1, 7)]
    head = b"\x3f" + token + bytes.fromhex("8120 02 9d1f 00 0d")
    assert receiver.feedback() == head + bytes(12) + b"\x0c"


def test_a_slice_written_by_hand_from_the_docs():
    sender = Sender("coded", session=7)
    for time in range(20):
        sender.tick(b"", time)
    body = bytes.fromhex("2c 01020304 07 14 03 01 10 01 05")  # start 1, 16 skipped: 0, 17 and 19
    sender.hear(body + zlib.crc32(body).to_bytes(4, "little"))
    assert (sender.unacknowledged, sender.acknowledged_at) == (17, 19)


def test_ends_in_different_formats_take_nothing_from_each_other():
    for compact in (False, True):
        receiver = Receiver(compact=not compact)
        assert receiver.receive(Sender(compact=compact).tick(b"reading")) == []
        assert receiver.counts["damaged"] == 1


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0x30, 0x3F), st.binary(max_size=16)), max_size=12))
def test_junk_in_the_compact_format_raises_nothing(parts):
    radio = Radio(compact=True, max_frame_bytes=51, loss=0, delay=0, window=8).run(5, 1)
    token = radio.feedback[-1][1:5]
    for first_byte, junk in parts:
        frame = bytes([first_byte]) + (token if first_byte & 0x08 else b"") + junk
        radio.receiver.receive(frame)
        radio.sender.hear(frame)
        assert len(radio.sender.tick(b"x")) <= 51 >= len(radio.receiver.feedback())
