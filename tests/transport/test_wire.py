"""The wire format: fixed bytes of version 1, and a fuzzed parser."""

import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink import Receiver, Sender
from freshlink.transport import wire
from freshlink.transport.formats import Standard

KEY = b"sixteen byte key"


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def test_version_1_frames_written_by_hand_from_the_docs():
    receiver = Receiver()
    opening = bytes.fromhex("10 07 64 20")  # update; session 7, window 100, payloads up to 32
    first = receiver.receive(sealed(opening + bytes.fromhex("00 00 02 ac02") + b"hi"))
    assert first == [(b"hi", 0, 300, 7)]
    feedback = receiver.feedback()
    token = feedback[1:5]
    assert feedback == sealed(b"\x1c" + token + bytes.fromhex("07 01 01 01 00"))
    # With key 0 the coefficients are 226 and 111: 226·(01 05 21) + 111·(02 ac 02 68 69).
    coded = bytes.fromhex("02 01 00000000 01 03 3c 4b 2d fc 93")
    assert receiver.receive(sealed(b"\x19" + token + coded)) == [(b"!", 1, 5, 7)]


def test_the_stated_overhead():
    for key, check_bytes in ((None, 4), (KEY, 8)):
        sender, receiver = Sender("once", key=key), Receiver(key=key)
        receiver.receive(sender.hello())
        sender.hear(receiver.feedback())
        assert len(sender.tick(bytes(20))) == 20 + 9 + check_bytes


@pytest.mark.parametrize("key", [None, KEY])
def test_every_flipped_bit_and_every_cut_is_caught(key):
    frame, receiver = Sender("once", key=key).tick(b"payload"), Receiver(key=key)
    flipped = [
        (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame))
    ]
    damaged = flipped + [frame[:length] for length in range(len(frame))]
    assert not any(map(receiver.receive, damaged))
    assert receiver.counts["damaged"] == len(damaged)
    assert receiver.receive(frame)[0].payload == b"payload"


@pytest.mark.parametrize("key", [None, b"another key, as long"])
def test_frames_without_the_key_are_refused(key):
    receiver = Receiver(key=KEY)
    assert receiver.receive(Sender("once", key=key).tick(b"forged")) == []
    assert receiver.counts["damaged"] == 1


NUMBERS = st.sampled_from([0, 1, 2, 3, 9, 63, 64, 70, 200, 2**32, wire.MAX_NUMBER])
JUNK = st.binary(max_size=12)


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0x0F, 0x20), st.lists(NUMBERS, max_size=5), JUNK), max_size=8)
)
def test_fuzzed_frames_with_a_valid_check_are_taken_or_counted(parts):
    sender, receiver = Sender("coded", session=1, max_payload_bytes=8), Receiver()
    receiver.receive(sender.tick(b"x"))
    sender.hear(feedback := receiver.feedback())
    for first_byte, numbers, junk in parts:
        token = feedback[1:5] if first_byte & 0x08 else b""
        frame = sealed(bytes([first_byte]) + token + wire.numbers(*numbers) + junk)
        delivered = receiver.counts["updates"] + len(receiver.receive(frame))
        assert receiver.counts["updates"] == delivered
        sender.hear(frame)
        sender.tick()
        Standard().read_feedback(receiver.feedback())


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(NUMBERS, st.integers(0, 2**32 - 1), st.binary(max_size=10), JUNK), max_size=30
    )
)
def test_fuzzed_coded_packets_keep_the_receiver_within_its_window(packets):
    receiver, opening = Receiver(), wire.Opening(1, 8, 4)
    for number, (sequence, key, members, symbol) in enumerate(packets):
        frame = wire.DataFrame(wire.CODED, opening, number, sequence, symbol, key, members[:1])
        frame = frame._replace(members=members if key % 4 == 0 else frame.members)
        receiver.receive(Standard().write_data(frame))
        if receiver._stream:
            counters = receiver._stream.window._receiver
            assert 0 <= counters.rows + counters.columns <= 8
