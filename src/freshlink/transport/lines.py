"""Lines of input carried over UDP: the loops behind `freshlink send` and `freshlink receive`."""

import itertools
import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from freshlink.errors import InputError
from freshlink.link.system import System
from freshlink.metrics import ages
from freshlink.streams import generator
from freshlink.transport.sender import Sender
from freshlink.transport.switchboard import Peer, Switchboard
from freshlink.transport.udp import Endpoint

_HELLO_INTERVAL_S = 0.02
_FEEDBACK_COPIES = 3
_GOODBYE_COPIES = 8
_MOST_LAG_S = 0.01
_LONGEST_REST_S = 0.25  # the end of the input is noticed within this
_LAST_WORD_S, _LAST_WAIT_S = 0.25, 1.0


class Clock:
    """The time stamps of `send` and `receive`."""

    def __init__(self, *, compact: bool) -> None:
        # In microseconds, a short frame's time would not last for a round trip.
        self.step_us = 1000 if compact else 1

    def now(self) -> int:
        return _now_us() // self.step_us


class _ObservedAge:
    """The ages of updates stamped by `clock`, from the first reception to the last."""

    def __init__(self, clock: Clock) -> None:
        self._step_us = clock.step_us
        self._meter = ages.AgeMeter()
        self._meter.add(np.zeros(0), np.zeros(0))  # loads the kernel before time matters
        self._origin_us: int | None = None
        self._latest = 0.0

    def add(self, stamps: list[int]) -> None:
        generated_us = [stamp * self._step_us for stamp in stamps]
        is_first = self._origin_us is None
        if self._origin_us is None:
            self._origin_us = min(generated_us)
        generated = (np.array(generated_us) - self._origin_us) / 1e6
        self._latest = max(self._latest, (_now_us() - self._origin_us) / 1e6)
        self._meter.add(np.full(len(generated), self._latest), generated)
        if is_first:
            self._meter.sums[[ages.SPAN, ages.AOI_AREA, ages.EXCESS_AREA]] = 0.0

    def values(self) -> dict[str, float | None]:
        sums = self._meter.sums.tolist()
        span, area, count = sums[ages.SPAN], sums[ages.AOI_AREA], sums[ages.DELIVERED]
        return {
            "aoi_s": area / span if span else None,
            "c_aoei_s": (area + sums[ages.EXCESS_AREA]) / span if span else None,
            "latency_s": sums[ages.LATENCY_SUM] / count if count else None,
        }


def _now_us() -> int:
    return time.time_ns() // 1000


class LineSource:
    """Reads lines on a thread of its own, so that waiting for one never holds up a tick.

    `limit_name` says where `max_bytes` comes from, for the message about a longer line.
    """

    def __init__(self, descriptor: int, max_bytes: int, limit_name: str) -> None:
        self._too_long = f"is longer than {limit_name}, {max_bytes}"
        self._lines: queue.Queue[bytes | InputError | None] = queue.Queue(maxsize=1024)
        self._next: bytes | None = None
        self._has_ended = False
        self.error: InputError | None = None
        threading.Thread(target=self._read, args=(descriptor, max_bytes), daemon=True).start()

    @property
    def has_ended(self) -> bool:
        self._look_ahead()
        return self._has_ended

    def poll(self) -> bytes | None:
        self._look_ahead()
        line, self._next = self._next, None
        return line

    def _look_ahead(self) -> None:
        if self._next is None and not self._has_ended and not self._lines.empty():
            line = self._lines.get()
            if isinstance(line, bytes):
                self._next = line
            else:
                self._has_ended, self.error = True, line

    def _read(self, descriptor: int, max_bytes: int) -> None:
        try:
            for number, line in enumerate(_split_lines(descriptor, max_bytes), 1):
                if len(line) > max_bytes:
                    raise InputError(f"line {number}: {self._too_long}")
                self._lines.put(line)
        except (InputError, OSError) as error:
            self._lines.put(InputError(f"standard input, {error}"))
        self._lines.put(None)


def _split_lines(descriptor: int, max_bytes: int) -> Iterator[bytes]:
    rest = b""
    while len(rest) <= max_bytes and (data := os.read(descriptor, 2**16)):
        *lines, rest = (rest + data).split(b"\n")
        yield from lines
    if rest:
        yield rest


class _Uplink:
    """A sender on its socket."""

    def __init__(self, sender: Sender, endpoint: Endpoint, clock: Clock, timeout_s: float) -> None:
        self._sender, self._endpoint, self._timeout_s = sender, endpoint, timeout_s
        self._acknowledged_at: int | None = None
        self.age = _ObservedAge(clock)

    def listen_until(self, deadline: float) -> None:
        for feedback, _ in self._endpoint.listen_until(deadline):
            self._sender.hear(feedback)
            if (newest := self._sender.acknowledged_at) and newest != self._acknowledged_at:
                self._acknowledged_at = newest
                self.age.add([newest])

    def ask(self) -> None:
        self._endpoint.send(self._sender.hello())
        self.listen_until(time.monotonic() + _HELLO_INTERVAL_S)

    def connect(self) -> None:
        give_up_at = time.monotonic() + self._timeout_s
        while not self._sender.is_connected:
            if time.monotonic() > give_up_at:
                host, port = self._endpoint.address[:2]
                raise InputError(
                    f"no receiver answered at {host}:{port} within --timeout-s, "
                    f"{self._timeout_s:g} s; start `freshlink receive` there, with the same "
                    "--key-file or --compact if any, or give both ends --one-way"
                )
            self.ask()

    def settle(self, round_trip_s: float, give_up_at: float) -> None:
        """Ask about what the sender has stopped sending, which may yet turn out to have arrived."""
        sender = self._sender
        wait_s = round_trip_s + (_LAST_WAIT_S if sender.unacknowledged else _LAST_WORD_S)
        give_up_at = min(give_up_at, time.monotonic() + wait_s)
        while sender.counts["given_up"] + sender.unacknowledged and time.monotonic() < give_up_at:
            self.ask()


class _OneWayUplink(_Uplink):
    """Nobody answers, so there is nothing to wait for."""

    def connect(self) -> None:
        pass

    def settle(self, round_trip_s: float, give_up_at: float) -> None:
        pass


def send_lines(
    sender: Sender,
    endpoint: Endpoint,
    source: LineSource,
    system: System,
    clock: Clock,
    timeout_s: float,
) -> dict[str, Any]:
    """Take lines at the scenario's load until they end and need no more frames, or time is up."""
    is_one_way = not system.scenario.link.has_return_link
    if is_one_way:  # the caps on copies and repairs bound what is left to send
        timeout_s = math.inf
    uplink = (_OneWayUplink if is_one_way else _Uplink)(sender, endpoint, clock, timeout_s)
    uplink.connect()
    due_ticks, delay_ticks = _due_ticks(system), system.delays.longest_feedback_slots
    tick, due_tick, busy_until_tick = 0, next(due_ticks), 0
    deadline, give_up_at = time.monotonic(), math.inf
    while True:
        line = None
        if tick == due_tick:
            line, due_tick = source.poll(), next(due_ticks)
        if frame := sender.tick(line, clock.now()):
            endpoint.send(frame)
            busy_until_tick = tick + delay_ticks + 1
        rest = min(due_tick - tick - 1, int(_LONGEST_REST_S / system.slot_s))
        rest = rest if tick >= busy_until_tick and sender.is_idle else 0
        sender.rest(rest)
        tick += 1 + rest
        deadline = max(deadline + (1 + rest) * system.slot_s, time.monotonic() - _MOST_LAG_S)
        uplink.listen_until(deadline)
        uplink.connect()  # again, if the receiver has restarted
        if source.has_ended:
            give_up_at = min(give_up_at, time.monotonic() + timeout_s)
            if not sender.unacknowledged or sender.is_idle or time.monotonic() > give_up_at:
                break
    uplink.settle(delay_ticks * system.slot_s, give_up_at)
    for _ in range(_GOODBYE_COPIES):
        endpoint.send(sender.goodbye(), may_be_lost=False)
    endpoint.flush()
    if source.error:
        raise source.error
    return sender.counts | {
        "unacknowledged": sender.unacknowledged,
        "one_way": is_one_way,
        "duty_cycle": sender.counts["frames"] / tick,
        "acknowledged_aoi_s": uplink.age.values()["aoi_s"],
    }


def receive_lines(
    switchboard: Switchboard,
    endpoint: Endpoint,
    on_line: Callable[[bytes], None],
    clock: Clock,
    slot_s: float,
    timeout_s: float,
) -> dict[str, Any]:
    """Hand on lines until the senders say goodbye, none comes for `timeout_s`, or Ctrl-C."""
    age, give_up_at = _ObservedAge(clock), time.monotonic() + timeout_s
    copies_owed: dict[Peer, int] = {}

    try:
        while not switchboard.is_finished(time.monotonic()) and time.monotonic() < give_up_at:
            wait_s = min(slot_s, _HELLO_INTERVAL_S) if copies_owed else _HELLO_INTERVAL_S
            for frame, address in endpoint.listen_until(time.monotonic() + wait_s):
                peer, updates = switchboard.receive(frame, address, time.monotonic())
                if updates:
                    age.add([update.generated_at for update in updates])
                for update in updates:
                    on_line(update.payload)
                if peer:
                    give_up_at = time.monotonic() + timeout_s
                    copies_owed[peer] = _FEEDBACK_COPIES - 1
                    _answer(endpoint, peer)
                    break
            _answer_again(endpoint, copies_owed, time.monotonic() - wait_s)
    except KeyboardInterrupt:
        pass  # the summary is still wanted
    return switchboard.counts | age.values()


def _answer(endpoint: Endpoint, peer: Peer) -> None:
    if feedback := peer.receiver.feedback():
        endpoint.send(feedback, peer.address)


def _answer_again(endpoint: Endpoint, copies_owed: dict[Peer, int], quiet_since_s: float) -> None:
    for peer in [each for each in copies_owed if each.heard_at_s <= quiet_since_s]:
        _answer(endpoint, peer)
        copies_owed[peer] -= 1
        if not copies_owed[peer]:
            del copies_owed[peer]


def _due_ticks(system: System) -> Iterator[int]:
    station, rng = system.stations[0], generator(system.scenario.run.seed, "lines")
    if station.period_slots:
        return itertools.count(0, station.period_slots)
    gaps = (int(rng.geometric(station.arrival_probability)) for _ in itertools.count())
    return (ticks - 1 for ticks in itertools.accumulate(gaps))
