"""Real processes and sockets on loopback."""

import errno
import json
import random
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from unittest import mock

import pytest

from freshlink import Sender
from freshlink.link.resolution import resolve
from freshlink.transport.switchboard import MOST_PEERS, Switchboard
from freshlink.transport.udp import Endpoint, Impairment
from tests.helpers import erasure, scenario

COMMAND = [sys.executable, "-m", "freshlink"]
LOSSY = ["--set", "code.model=erasure", "--set", "code.block_error=0.3", "--emulate"]


def test_thirty_percent_loss_both_ways_delivers_exact_lines(tmp_path):
    rng, key = random.Random(1), tmp_path / "key"
    key.write_text("a key of enough bytes\n")
    lines = [
        b"%d " % index + rng.randbytes(index % 200).replace(b"\n", b"") for index in range(500)
    ]
    common = [*LOSSY, "--key-file", key, "--set", "traffic.arrival_probability=0.2"]
    listen = [*COMMAND, "receive", "--port", "0", "--timeout-s", "120", *common]
    with (
        (tmp_path / "lines").open("wb") as output,
        subprocess.Popen(listen, stdout=output, stderr=subprocess.PIPE, text=True) as receiver,
    ):
        try:
            port = receiver.stderr.readline().rpartition(":")[2].strip()
            send = [*COMMAND, "send", "--port", port, "--json", *common]
            summary = json.loads(
                subprocess.check_output(send, input=b"\n".join(lines), timeout=120)
            )
            report = receiver.communicate(timeout=30)[1]
        finally:
            receiver.kill()
    received = (tmp_path / "lines").read_bytes().split(b"\n")[:-1]
    assert len(set(received)) == len(received) >= 0.99 * len(lines)
    assert set(received) <= set(lines)
    assert summary["frames"] > len(lines) / 0.8
    assert "AoI" in report


def test_a_sender_that_nobody_answers_says_so():
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        send = [*COMMAND, "send", "--port", str(silent.getsockname()[1]), "--timeout-s", "0.2"]
        done = subprocess.run(send, input="line\n", capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert "no receiver answered" in done.stderr


@contextmanager
def started(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, *arguments], text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def listening(*flags, port="0"):
    with started("receive", "--port", port, "--timeout-s", "120", *flags) as process:
        yield process, process.stderr.readline().rpartition(":")[2].strip()


def write(sender, lines):
    sender.stdin.write("".join(f"{line}\n" for line in lines))
    sender.stdin.flush()


def test_lines_lost_to_a_restart_of_the_receiver_are_reported():
    with listening() as (first, port), started("send", "--port", port, "--json") as sender:
        write(sender, ["early"])
        assert first.stdout.readline() == "early\n"
        first.kill()
        first.wait()
        write(sender, range(50))
        with listening(port=port) as (second, _):
            summary, warning = sender.communicate(timeout=120)
            arrived = second.communicate(timeout=120)[0].split()
    assert json.loads(summary)["given_up"] >= 50 - len(arrived) > 0
    assert "of 51 lines may not have arrived" in warning


@pytest.mark.parametrize("flags", [[], ["--compact", "--max-frame-bytes", "51"]])
def test_two_senders_are_both_served(flags):
    with (
        listening(*flags) as (receiver, port),
        started("send", "--port", port, *flags) as one,
        started("send", "--port", port, "--scheme", "once", *flags) as other,
    ):
        for name, sender in (("a", one), ("b", other), ("A", one)):
            write(sender, [name])
            assert receiver.stdout.readline() == f"{name}\n"
        write(other, range(100, 200))
        write(one, range(100))
        for sender in (other, one):
            summary, warning = sender.communicate(timeout=120)
            assert "0 unacknowledged, 0 given up" in summary
            assert not warning
        lines, report = receiver.communicate(timeout=120)
    assert sorted(map(int, lines.split())) == list(range(200))
    assert "from 2 senders" in report


@pytest.mark.parametrize(
    ("scheme", "flags"),
    [
        ("oldest-first", ["--one-way"]),
        ("coded", ["--set", "link.feedback_loss=1", "--compact", "--max-frame-bytes", "51"]),
    ],
)
def test_one_way_ends_outlive_a_restart_of_the_receiver_and_finish_unprompted(scheme, flags):
    flags = [*flags, "--set", "traffic.period_slots=25"]
    send = ["--scheme", scheme, "--json", "--timeout-s", "600", *flags]
    with listening(*flags) as (first, port), started("send", "--port", port, *send) as sender:
        write(sender, ["early"])
        assert first.stdout.readline() == "early\n"
        first.kill()
        first.wait()
        with listening("--json", *flags, port=port) as (second, _):
            write(sender, range(50))
            summary, warning = sender.communicate(timeout=120)
            received, complaint = second.communicate(timeout=60)
    summary, received = json.loads(summary), json.loads(received)
    assert (summary["updates"], summary["frames"], summary["one_way"]) == (51, 102, True)
    lines = [line for line in received["lines"] if line != "early"]  # a repair may bring it again
    assert lines == [str(line) for line in range(50)]
    assert received["one_way"]
    assert not warning + complaint


def test_a_receiver_that_waits_for_a_one_way_sender_to_answer_names_the_flag():
    frame = Sender("once", scenario({"link.feedback_loss": 1})).tick(b"line")
    with (
        listening("--timeout-s", "1") as (receiver, port),
        socket.socket(type=socket.SOCK_DGRAM) as near,
    ):
        near.sendto(frame, ("127.0.0.1", int(port)))
        assert "add --one-way" in receiver.communicate(timeout=60)[1]


@pytest.mark.parametrize(
    ("scheme", "setting", "cause"),
    [
        ("newest-first", "protocol.window=500", None),
        ("oldest-first", "protocol.max_copies=1", "protocol.max_copies, 1"),
        ("coded", "protocol.max_repairs=0", "protocol.max_repairs, 0"),
    ],
)
def test_send_ends_when_it_has_nothing_left_to_send_and_owns_up_to_loss(scheme, setting, cause):
    send = ["--scheme", scheme, "--set", setting, "--json", "--timeout-s", "600", *LOSSY]
    with listening(*LOSSY) as (receiver, port), started("send", "--port", port, *send) as sender:
        write(sender, range(100))
        summary, warning = sender.communicate(timeout=120)
        lost = 100 - len(receiver.communicate(timeout=60)[0].split())
    summary = json.loads(summary)
    assert summary["given_up"] + summary["unacknowledged"] == lost
    assert cause in warning if cause else not (lost or warning)


def test_emulated_feedback_is_lost_as_the_scenario_says_or_else_as_frames_are():
    for keys, loss in (({}, 0.3), ({"link.feedback_loss": 0.6}, 0.6)):
        system = resolve(scenario(erasure(0.3, 0.3), keys))
        assert Impairment.of(system).loss == pytest.approx(0.3)
        assert Impairment.of(system, of_feedback=True).loss == pytest.approx(loss)


def test_a_sender_with_rare_updates_sleeps_between_them(cli, tmp_path, monkeypatch):
    (path := tmp_path / "lines").write_text("first\nsecond\n")
    ticks = mock.create_autospec(Sender.tick, side_effect=Sender.tick)
    monkeypatch.setattr(Sender, "tick", ticks)
    with listening() as (_, port), path.open() as lines:
        monkeypatch.setattr(sys, "stdin", lines)
        rare = ["--set", "traffic.period_slots=1000", "--scheme", "once"]
        summary = cli("send", "--port", port, "--json", *rare).json
    assert (summary["updates"], summary["given_up"]) == (2, 0)
    assert ticks.call_count < 100
    assert summary["duty_cycle"] <= 2 / 1000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--max-frame-bytes", "12"], "--max-frame-bytes: must be a whole number from 32"),
        (["--compact", "--key-file", "key"], "--compact: takes no --key-file"),
    ],
)
@pytest.mark.parametrize("command", ["send", "receive"])
def test_bad_flags_are_named(cli, command, flags, message):
    outcome = cli(command, "--port", "0", *flags)
    assert outcome.code == 2
    assert message in outcome.err


ICMP_ERRORS = "ECONNREFUSED ECONNRESET EHOSTUNREACH ENETUNREACH EHOSTDOWN EMSGSIZE EACCES EPROTO"


@pytest.mark.parametrize("name", [*ICMP_ERRORS.split(), "ENOPROTOOPT", "EOPNOTSUPP"])
def test_errors_that_icmp_leaves_on_a_socket_cost_neither_the_run_nor_a_frame(name):
    error = OSError(getattr(errno, name), name)
    with socket.socket(type=socket.SOCK_DGRAM) as far:
        far.bind(("127.0.0.1", 0))
        far.settimeout(10)
        with closing(Endpoint(*far.getsockname(), Impairment(), listens=False)) as near:
            near._socket = mock.Mock(wraps=near._socket)
            near._socket.send.side_effect = [error, mock.DEFAULT]
            near._socket.recvfrom.side_effect = error
            near.send(b"frame")
            frame, address = far.recvfrom(100)
            far.sendto(b"makes the socket readable", address)
            assert list(near.listen_until(time.monotonic() + 0.02)) == []
            assert near._socket.recvfrom.called
    assert frame == b"frame"


def connected(board, address, now_s):
    sender = Sender("once")
    sender.hear(board.receive(sender.hello(), address, now_s)[0].receiver.feedback())
    assert board.receive(sender.tick(b"first"), address, now_s)[1]
    return sender


@pytest.fixture
def board():
    return Switchboard({"key": None, "max_frame_bytes": None, "compact": False})


def test_a_sender_keeps_its_receiver_through_a_new_address_and_a_crowd_of_strangers(board):
    sender, hello = connected(board, "old", 0), Sender().hello()
    for stranger in range(2 * MOST_PEERS):
        board.receive(hello, stranger, 1)
    peer, updates = board.receive(sender.tick(b"moved"), "new", 2)
    assert (peer.address, updates[0].payload) == ("new", b"moved")
    assert len(board._peers) == MOST_PEERS


@pytest.mark.parametrize("overlaps", [False, True])
def test_a_goodbye_ends_the_run_unless_another_sender_was_heard_meanwhile(board, overlaps):
    earlier, later = connected(board, "earlier", 0), connected(board, "later", 10)
    if overlaps:
        board.receive(earlier.tick(b"still here"), "earlier", 11)
    board.receive(later.goodbye(), "later", 12)
    assert board.is_finished(100) != overlaps
    assert board.unfinished_addresses() == ["earlier"]
