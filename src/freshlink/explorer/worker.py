"""A worker process: orders come in as lines of JSON, and events go out as such."""

import gc
import json
import os
import queue
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import Any, BinaryIO

from numba.core import event

from freshlink.errors import InputError
from freshlink.explorer.drafts import Drafts, MissingFileError
from freshlink.explorer.jobs import Client, Jobs, StoppedError
from freshlink.explorer.lane import STOP_LINE, event_line
from freshlink.explorer.requests import REQUESTS
from freshlink.explorer.uploads import Uploads
from freshlink.protocol.own.declaration import read_policies
from freshlink.scenario.model import Scenario

_Order = tuple[dict[str, Any], threading.Event]


class _EventWriter:
    def __init__(self, stream: BinaryIO, uploads: Uploads) -> None:
        self._stream, self._uploads, self._lock = stream, uploads, threading.Lock()

    def emit(self, name: str, /, **values: Any) -> None:
        line = self._uploads.without_folder(event_line(name, **values).decode())
        with self._lock:
            self._stream.write(line.encode())
            self._stream.flush()


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, writer: _EventWriter) -> None:
        self._writer, self._depth = writer, 0  # numba compiles under a lock, one thread at a time

    def on_start(self, _event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._writer.emit("compiling")

    def on_end(self, _event: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._writer.emit("compiled")


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    stream = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a user's policy prints must not be taken for an event
    setup = json.loads(sys.stdin.buffer.readline())
    orders: queue.SimpleQueue[_Order] = queue.SimpleQueue()
    threading.Thread(target=_take_orders, args=[orders], daemon=True).start()
    uploads = Uploads(Path(setup["uploads"]))
    writer = _EventWriter(stream, uploads)
    event.register("numba:compile", _CompileNotice(writer))
    writer.emit("ready")
    jobs = None
    while True:
        order, is_stopped = orders.get()
        try:
            jobs = jobs or _set_up(setup, uploads)
            request = REQUESTS[order["job"]](**order["request"])
            jobs.run(request, Client(writer.emit, is_stopped))
        except StoppedError:
            pass
        except Exception as error:
            writer.emit("error", **_error_values(error))
        writer.emit("done")
        if not gc.get_freeze_count():  # or each full collection stalls an answer to scan libraries
            gc.collect()
            gc.freeze()


def _set_up(setup: dict[str, Any], uploads: Uploads) -> Jobs:
    policies = [each for path in setup["policy_files"] for each in read_policies(Path(path))]
    start = Scenario(*policies, **setup["scenario"])
    return Jobs(Drafts(start, policies, uploads), setup["workers"])


def _take_orders(orders: "queue.SimpleQueue[_Order]") -> None:
    is_stopped = threading.Event()
    for line in sys.stdin.buffer:
        if line == STOP_LINE:
            is_stopped.set()
        else:
            is_stopped = threading.Event()
            orders.put((json.loads(line), is_stopped))
    os._exit(0)  # the server has gone, however that happened


def _error_values(error: Exception) -> dict[str, Any]:
    if isinstance(error, InputError):
        missing = error.name if isinstance(error, MissingFileError) else None
        return {"message": error.for_command_line, "is_bad_input": True, "missing": missing}
    if isinstance(error, MemoryError):
        return {"message": "This needs more memory than there is."}
    traceback.print_exception(error)
    return {"message": f"A fault in freshlink, {type(error).__name__}; the terminal has details."}


if __name__ == "__main__":
    main()
