"""Where replications run. Every pool gives the same numbers."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral

from freshlink.errors import InputError
from freshlink.metrics.estimates import Outcome
from freshlink.protocol.own.safety import stop_and_join
from freshlink.simulation.replication import Job, OnSlots, run_replications
from freshlink.simulation.schedule import Replication

MAX_WORKERS = 1024
Submit = Callable[[Job, Sequence[Replication], OnSlots], "Future[list[Outcome]]"]


@dataclass(frozen=True)
class Pool:
    submit: Submit
    width: int
    """How many tasks it can run at once."""


class _StoppedError(Exception):
    """Ends a worker's task once nobody waits for it."""


@contextmanager
def local_pool(workers: int | None) -> Iterator[Pool]:
    """Run on threads, one per core by default. The kernels release the GIL."""
    if workers is None:
        affinity = getattr(os, "sched_getaffinity", None)
        workers = len(affinity(0)) if affinity else os.cpu_count() or 1
    if (
        isinstance(workers, bool)
        or not isinstance(workers, Integral)
        or not 1 <= workers <= MAX_WORKERS
    ):
        raise InputError(
            f"workers: must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}"
        )
    workers = int(workers)
    if workers == 1:
        yield Pool(_run_now, 1)
        return
    stopped = threading.Event()

    def submit(
        job: Job, replications: Sequence[Replication], on_slots: OnSlots
    ) -> "Future[list[Outcome]]":
        def report_or_stop(slots: int) -> None:
            if stopped.is_set():
                raise _StoppedError
            on_slots(slots)

        return executor.submit(run_replications, job, replications, report_or_stop)

    threads: list[threading.Thread] = []
    executor = ThreadPoolExecutor(
        workers, initializer=lambda: threads.append(threading.current_thread())
    )
    try:
        yield Pool(submit, workers)
    finally:
        stopped.set()
        executor.shutdown(wait=False, cancel_futures=True)
        stop_and_join(threads)
        executor.shutdown()


def _run_now(
    job: Job, replications: Sequence[Replication], on_slots: OnSlots
) -> "Future[list[Outcome]]":
    future: Future[list[Outcome]] = Future()
    future.set_result(run_replications(job, replications, on_slots))
    return future
