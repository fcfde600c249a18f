"""The page, as a job sees it: told of events and progress, and able to call the job off."""

import threading
import time
from collections.abc import Callable
from typing import Any

_PROGRESS_INTERVAL_S = 0.15


class StoppedError(Exception):
    """Nobody waits for this job any longer."""


class Listener:
    def __init__(self, emit: Callable[..., None], is_stopped: threading.Event) -> None:
        self._emit, self._is_stopped = emit, is_stopped
        self._told_at_s = time.monotonic()

    def check(self, _fraction: float = 0.0) -> None:
        """End the job if it was cancelled. As a `progress` function, this reports nothing."""
        if self._is_stopped.is_set():
            raise StoppedError

    def tell(self, event: str, **values: Any) -> None:
        self._emit(event, **values)
        self.check()

    def progress(self, fraction: float) -> None:
        self.check()
        if time.monotonic() - self._told_at_s >= _PROGRESS_INTERVAL_S:
            self._told_at_s = time.monotonic()
            self._emit("progress", fraction=round(fraction, 3))
