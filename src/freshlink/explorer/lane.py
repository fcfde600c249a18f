"""A worker process that does one job at a time, and always the newest.

Processes, because warnings and matplotlib are not safe on threads, and because only a process can
be stopped in the middle of a step that reports no progress.
"""

import asyncio
import contextlib
import json
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from typing import Any

STOP_LINE = b"stop\n"
GRACE_S = 3.0
"""How long a job may take to stop by itself. About what a new process costs."""
_MAX_LINE_BYTES = 1 << 28
_DIED = "The worker ended unexpectedly, perhaps for lack of memory. The next change starts another."


def event_line(event: str, **values: Any) -> bytes:
    """Return what a worker tells the page: one line of JSON."""
    return json.dumps({"event": event, **values}, allow_nan=False).encode() + b"\n"


def _is_event(line: bytes, event: str) -> bool:
    return line.startswith(event_line(event).removesuffix(b"}\n"))


class JobEvents:
    """A job's events, as they come."""

    def __init__(self) -> None:
        self.is_over = asyncio.Event()
        self._lines: asyncio.Queue[bytes | None] = asyncio.Queue()

    def put(self, line: bytes) -> None:
        if not self.is_over.is_set():
            self._lines.put_nowait(line)

    def end(self, last_line: bytes) -> None:
        self.put(last_line)
        self._lines.put_nowait(None)
        self.is_over.set()

    def cancel(self) -> None:
        self.end(event_line("stopped"))

    async def __aiter__(self) -> AsyncIterator[bytes]:
        while line := await self._lines.get():
            yield line


class Lane:
    def __init__(self, setup: dict[str, Any]) -> None:
        self._setup = setup
        self._process: Process | None = None
        self._turn = asyncio.Lock()
        self._newest = JobEvents()
        self._tasks: set[asyncio.Task[None]] = set()
        self._is_compiling = False

    def submit(self, job: str, request: Any) -> JobEvents:
        """Cancel what went before, and start this as soon as the worker is free."""
        self._newest.cancel()
        self._newest = JobEvents()
        task = asyncio.create_task(self._serve(self._newest, {"job": job, "request": request}))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return self._newest

    async def close(self) -> None:
        self._newest.cancel()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._end_process()

    async def _serve(self, events: JobEvents, order: dict[str, Any]) -> None:
        if self._is_compiling:  # this job must wait for that, and should say why
            events.put(event_line("compiling"))
        async with self._turn:
            if not events.is_over.is_set() and (self._process is None or self._has_died()):
                await self._start_process()
            if events.is_over.is_set():
                return
            self._write(json.dumps(order).encode() + b"\n")
            watchdog = asyncio.create_task(self._stop_when_cancelled(events))
            try:
                last_line = await self._relay(events)
            finally:
                watchdog.cancel()
            events.end(last_line)

    async def _relay(self, events: JobEvents) -> bytes:
        """Pass on the job's events, and return the last."""
        while (line := await self._read()).endswith(b"\n"):
            if _is_event(line, "done"):
                return line
            if _is_event(line, "compiling") or _is_event(line, "compiled"):
                self._is_compiling = _is_event(line, "compiling")
                self._newest.put(line)
            else:
                events.put(line)
        await self._end_process()
        return event_line("error", message=_DIED)

    async def _stop_when_cancelled(self, events: JobEvents) -> None:
        await events.is_over.wait()
        self._write(STOP_LINE)
        waited_s = 0.0
        while waited_s < GRACE_S:  # compiling ends by itself, and would only have to be redone
            await asyncio.sleep(0.1)
            waited_s = 0.0 if self._is_compiling else waited_s + 0.1
        self._kill()

    async def _start_process(self) -> None:
        await self._end_process()
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "freshlink.explorer.worker"),
            stdin=PIPE,
            stdout=PIPE,
            limit=_MAX_LINE_BYTES,
            start_new_session=True,  # Ctrl-C is for the server, which then ends its workers
        )
        self._write(json.dumps(self._setup).encode() + b"\n")
        await self._read()  # it says when it is ready

    async def _end_process(self) -> None:
        if self._process:
            self._kill()
            await self._process.communicate(b"")
        self._process, self._is_compiling = None, False

    def _has_died(self) -> bool:
        return bool(self._process and self._process.returncode is not None)

    def _kill(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            if self._process:
                self._process.kill()

    def _write(self, line: bytes) -> None:
        if self._process and self._process.stdin and not self._process.stdin.is_closing():
            self._process.stdin.write(line)

    async def _read(self) -> bytes:
        assert self._process is not None
        assert self._process.stdout is not None
        return await self._process.stdout.readline()
