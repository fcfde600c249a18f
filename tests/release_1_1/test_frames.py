"""Either end of the byte protocol still talks to the other end of 1.1, in versions 2 and 3."""

import pytest

import freshlink
from tests.release_1_0.support import assert_same
from tests.release_1_0.test_frames import HAS_TOKEN, TOKEN, with_token
from tests.release_1_1.support import recorded

FRAMES = recorded("frames")
CONVERSATIONS = FRAMES["conversations"]


def arguments_of(old):
    key = old["ends"]["key"]
    return old["ends"] | {"key": key and bytes.fromhex(key)}


def readdressed(frame_hex, token, ends):
    """Give a recorded frame the token of today's receiver."""
    frame = bytes.fromhex(frame_hex)
    if not frame[0] & HAS_TOKEN:
        return frame
    if ends.get("compact"):  # there is no check to make anew
        return frame[:1] + token + frame[TOKEN.stop :]
    return with_token(frame, token, ends["key"])


@pytest.mark.parametrize("name", CONVERSATIONS)
def test_a_receiver_recovers_the_updates_and_answers_as_1_1_did(name):
    old = CONVERSATIONS[name]
    ends, token = arguments_of(old), None
    receiver = freshlink.Receiver(**ends)
    for tick in (each for each in old["ticks"] if "feedback" in each):
        updates = receiver.receive(readdressed(tick["sent"], token, ends))
        listed = [[each.sequence, each.generated_at, each.payload.hex()] for each in updates]
        assert sorted(listed) == sorted(tick["updates"])
        feedback = receiver.feedback()
        token = feedback[TOKEN]
        assert feedback == readdressed(tick["feedback"], token, ends)
    assert_same(dict(receiver.counts), old["counts"]["receiver"])


# The members of a coded frame are drawn, so only a sender that does not code must repeat itself.
@pytest.mark.parametrize("name", ["sliced", "sliced_keyed", "compact"])
def test_a_sender_takes_the_feedback_and_writes_the_frames_of_1_1(name):
    old, link = CONVERSATIONS[name], freshlink.Scenario(**FRAMES["link"])
    sender = freshlink.Sender(old["scheme"], link, session=FRAMES["session"], **arguments_of(old))
    for tick in old["ticks"]:
        update = None if tick["update"] is None else bytes.fromhex(tick["update"])
        frame = sender.tick(update, tick["generated_at"])
        assert (frame and frame.hex()) == tick["sent"]
        if tick.get("is_heard"):
            sender.hear(bytes.fromhex(tick["feedback"]))
        assert [sender.acknowledged_at, sender.unacknowledged] == tick["sender"]
    assert_same(dict(sender.counts), old["counts"]["sender"])


@pytest.mark.parametrize(
    ("name", "first_bytes"),
    [
        ("sliced", {"2c"}),
        ("sliced_keyed", {"2c"}),
        ("compact", {"30", "38", "34", "3c", "3f"}),
        ("compact_coded", {"31", "35"}),
    ],
)
def test_the_recordings_hold_the_long_and_short_frames_of_each_version(name, first_bytes):
    heard = [tick for tick in CONVERSATIONS[name]["ticks"] if "feedback" in tick]
    assert {tick[end][:2] for tick in heard for end in ("sent", "feedback")} >= first_bytes
