"""A UDP socket that can emulate a link's loss and delay on what it sends."""

import select
import socket
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from freshlink.errors import InputError
from freshlink.link.system import System
from freshlink.streams import generator

Address = Any
_MAX_DATAGRAM_BYTES = 65_535
_MAX_DELAYED = 100_000


class Impairment(NamedTuple):
    loss: float = 0.0
    delay_s: float = 0.0
    seed: int = 0

    @classmethod
    def of(cls, system: System, *, of_feedback: bool = False) -> "Impairment":
        """Take a link's mean delay, and its mean block error unless feedback has its own loss."""
        own_loss = of_feedback and system.scenario.link.feedback_loss
        loss = own_loss or system.channel.block_errors[0]
        delay_s = system.delays.mean_propagation_slots * system.slot_s
        return cls(loss, delay_s, system.scenario.run.seed)


class Endpoint:
    def __init__(self, host: str, port: int, impairment: Impairment, *, listens: bool) -> None:
        self.address: Address
        try:
            family, *_, self.address = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
            self._socket = socket.socket(family, socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise InputError(f"--host: cannot use {host!r}: {error}") from None
        self._socket.setblocking(False)
        try:
            if listens:
                self._socket.bind(self.address)
                self.address = self._socket.getsockname()
            else:  # this also keeps out datagrams from anyone else
                self._socket.connect(self.address)
        except OSError as error:
            self.close()
            raise InputError(
                f"--host and --port: cannot use {host}:{port}: {error.strerror}"
            ) from None
        self._listens, self._impairment = listens, impairment
        self._rng = generator(impairment.seed, "udp", listens)
        self._delayed: deque[tuple[float, bytes, Address]] = deque(maxlen=_MAX_DELAYED)

    def close(self) -> None:
        self._socket.close()

    def send(self, data: bytes, address: Address = None, *, may_be_lost: bool = True) -> None:
        if not may_be_lost or self._rng.random() >= self._impairment.loss:
            self._delayed.append((time.monotonic() + self._impairment.delay_s, data, address))
            self._release()

    def listen_until(self, deadline: float) -> Iterator[tuple[bytes, Address]]:
        """Yield what arrives before `deadline`, and meanwhile send what falls due."""
        while True:
            self._release()
            wake = min(deadline, self._delayed[0][0]) if self._delayed else deadline
            if select.select([self._socket], [], [], max(wake - time.monotonic(), 0.0))[0]:
                yield from self._read()
            if time.monotonic() >= deadline:
                return

    def flush(self) -> None:
        while self._delayed:
            time.sleep(max(self._delayed[0][0] - time.monotonic(), 0.0))
            self._release()

    def _read(self) -> list[tuple[bytes, Address]]:
        try:
            return [self._socket.recvfrom(_MAX_DATAGRAM_BYTES)]
        except OSError:  # ICMP's word on an earlier datagram, under any of a dozen error numbers
            return []

    def _release(self) -> None:
        while self._delayed and self._delayed[0][0] <= time.monotonic():
            _, data, address = self._delayed.popleft()
            # A first error may be ICMP's, about an earlier datagram. A second is a lost frame.
            for _ in range(2):
                with suppress(OSError):
                    self._socket.sendto(data, address) if self._listens else self._socket.send(data)
                    break
