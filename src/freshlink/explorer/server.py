"""The explorer's life: a port on loopback, a private folder, and its workers."""

import asyncio
import contextlib
import os
import secrets
import signal
import socket
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import uvicorn

from freshlink.errors import InputError
from freshlink.explorer.guard import LOOPBACK, Guard
from freshlink.explorer.lane import Lane
from freshlink.explorer.routes import LANE_OF_JOB, router
from freshlink.explorer.uploads import Uploads
from freshlink.scenario.model import Scenario

_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, lanes: Sequence[Lane]) -> None:
        super().__init__(config)
        self._lanes = lanes

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave them to `serve`: uvicorn would raise them again before the uploads are deleted."""
        yield

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await asyncio.gather(*(lane.close() for lane in self._lanes))  # this ends open responses
        await super().shutdown(sockets)


def serve(
    scenario: Scenario,
    *,
    port: int,
    workers: int | None,
    policy_files: Sequence[Path],
    on_ready: Callable[[str], None],
) -> None:
    """Tell `on_ready` the address, and serve until interrupted. Port 0 takes any that is free."""
    with _listen(port) as listener, tempfile.TemporaryDirectory(prefix="freshlink-") as folder:
        uploads = Uploads(Path(folder).resolve())
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        setup = {
            "scenario": scenario.to_dict(),
            "policy_files": [str(path.absolute()) for path in policy_files],
            "workers": workers,
            "uploads": str(uploads.folder),
        }
        lanes = {name: Lane(setup) for name in LANE_OF_JOB.values()}
        config = uvicorn.Config(
            Guard(router(token, lanes, uploads), token, port),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,  # it would show the token
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = _Server(config, list(lanes.values()))
        with _ended_by_signals(server):
            on_ready(f"http://{LOOPBACK}:{port}/{token}/")
            asyncio.run(server.serve([listener]))


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"--port {port}: {reason}; leave it out to take a free one") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # events are small and urgent
    return listener


@contextlib.contextmanager
def _ended_by_signals(server: uvicorn.Server) -> Iterator[None]:
    def end(*_details: object) -> None:
        server.should_exit = True

    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    # Under nohup a hang-up is ignored, and must stay so.
    heeded = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, end) for number in heeded}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
