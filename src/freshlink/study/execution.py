"""Where a study runs: on local threads or on a Dask scheduler, with or without a store."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from freshlink.durations import seconds_of
from freshlink.errors import InputError, warn
from freshlink.metrics.estimates import Outcome
from freshlink.simulation import replication
from freshlink.simulation.pools import Pool, local_pool
from freshlink.simulation.replication import Job, OnSlots
from freshlink.simulation.runner import Runner
from freshlink.simulation.schedule import Replication
from freshlink.study.store import ResultStore
from freshlink.version import __version__

CONNECT_TIMEOUT_S = 10
WORKER_WAIT_S = 30
WORKER_WAIT_VARIABLE = "FRESHLINK_WORKER_WAIT"
_CHECK_TIMEOUT_S = 120  # the first import on a node with a slow disk
_POLL_S = 0.5
_RESUME = "with --store, the same command resumes it"


@contextmanager
def _cluster_pool(address: str) -> Iterator[Pool]:
    """Yield a pool on a Dask scheduler. Dask reruns a lost worker's tasks, to the same numbers."""
    wait_s = _worker_wait_s()
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: in freshlink's source directory, run pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None
    try:
        with (
            _without_logged_tracebacks(),
            client,
            closing(_Cluster(client, address, wait_s)) as cluster,
        ):
            yield Pool(cluster.submit, max(cluster.threads, 4))
    except (CancelledError, distributed.KilledWorker, OSError) as error:
        raise InputError(
            f"--scheduler: the work was lost at {address} ({error!r}); {_RESUME}"
        ) from error


def run_on_worker(version: int, job: Job, replications: Sequence[Replication]) -> list[Outcome]:
    # A worker that joins late may be given a task before it has been checked.
    if version != replication.MODEL_VERSION:
        raise InputError("--scheduler: a worker has a release of freshlink with another model")
    return replication.run_replications(job, replications)


class _Cluster:
    """Submits tasks, and fails them once the cluster can no longer finish them."""

    def __init__(self, client: Any, address: str, wait_s: float) -> None:
        self._client, self._address, self._wait_s = client, address, wait_s
        self._executor = client.get_executor(pure=False)
        self._checked: set[str] = set()
        self._pending: set[Future[list[Outcome]]] = set()
        self._failure: Exception | None = None
        self._lock = threading.Lock()
        self._can_submit, self._closed = threading.Event(), threading.Event()
        # The scheduler unpickles every task, so it needs freshlink as the workers do.
        _check_release(f"the scheduler at {address}", self._ask(client.run_on_scheduler))
        self.threads = self._check_workers()
        if not self.threads:
            warn(f"the scheduler at {address} has no workers yet; waiting {wait_s:g} s for one")
        threading.Thread(target=self._watch, name="freshlink-cluster", daemon=True).start()

    def submit(
        self, job: Job, replications: Sequence[Replication], _on_slots: OnSlots
    ) -> "Future[list[Outcome]]":
        self._can_submit.wait()
        # A future of our own, since Dask completes its own without asking whether they failed.
        future: Future[list[Outcome]] = Future()
        with self._lock:
            if self._failure:
                raise self._failure
            self._pending.add(future)
        if self._client.status != "running":
            raise ConnectionError("the scheduler has gone")
        task = self._executor.submit(run_on_worker, replication.MODEL_VERSION, job, replications)
        task.add_done_callback(lambda done: self._pass_on(done, future))
        return future

    def close(self) -> None:
        self._closed.set()

    def _pass_on(self, task: "Future[list[Outcome]]", future: "Future[list[Outcome]]") -> None:
        with self._lock:
            if future not in self._pending:
                return
            self._pending.remove(future)
        error = CancelledError() if task.cancelled() else task.exception()
        if isinstance(error, ImportError):
            error = InputError(f"--scheduler: a worker cannot load freshlink: {error}")
        if error:
            future.set_exception(error)
        else:
            future.set_result(task.result())

    def _watch(self) -> None:
        seen_s = time.monotonic()
        try:
            while not self._closed.wait(_POLL_S):
                # A scheduler that does not answer has no workers to show.
                with suppress(OSError):
                    if self._check_workers():
                        seen_s = time.monotonic()
                        continue
                if time.monotonic() - seen_s >= self._wait_s:
                    raise InputError(self._no_worker_message())
        except Exception as error:  # whatever ends the watch must not leave the command waiting
            if not isinstance(error, InputError):
                error = ConnectionError(str(error) or "the scheduler has gone")
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        with self._lock:
            self._failure, futures, self._pending = error, self._pending, set()
        self._can_submit.set()
        for future in futures:
            future.set_exception(error)

    def _check_workers(self) -> int:
        """Check the workers that are new, and return the threads of all that have passed."""
        threads = self._client.nthreads(callback_timeout=CONNECT_TIMEOUT_S)
        if new := sorted(threads.keys() - self._checked):
            answers = self._ask(self._client.run, workers=new, on_error="return")
            for worker in new:
                answer = answers.get(worker) if isinstance(answers, dict) else answers
                if not isinstance(answer, OSError):  # else it has just died, and Dask drops it
                    _check_release(f"the worker at {worker}", answer)
                    self._checked.add(worker)
        if total := sum(count for worker, count in threads.items() if worker in self._checked):
            self._can_submit.set()
        return int(total)

    def _ask(self, run: Callable[..., Any], **options: Any) -> Any:
        """Return the releases that `run` finds, or the error that it meets."""

        # Nested, so that it is sent as code and runs where freshlink cannot be imported.
        def installed(model_module: str) -> str:
            package, model = import_module("freshlink"), import_module(model_module)
            return f"{package.__version__} (model {model.MODEL_VERSION})"

        try:
            return run(
                installed, replication.__name__, callback_timeout=_CHECK_TIMEOUT_S, **options
            )
        except Exception as error:  # a broken installation can raise anything
            return error

    def _no_worker_message(self) -> str:
        return (
            f"--scheduler: {self._address} has had no worker for {self._wait_s:g} s"
            + (f", so the work is given up; {_RESUME}" if self._checked else "")
            + f"\nStart one with 'dask worker {self._address}', or wait longer with "
            f"{WORKER_WAIT_VARIABLE}='10 min'."
        )


def _check_release(who: str, answer: object) -> None:
    ours = f"{__version__} (model {replication.MODEL_VERSION})"
    if isinstance(answer, OSError):
        raise InputError(f"--scheduler: {who} does not answer: {answer!r}")
    if answer != ours:
        has = "has freshlink" if isinstance(answer, str) else "cannot load freshlink:"
        raise InputError(
            f"--scheduler: {who} {has} {answer}; install freshlink {ours} there, on the same "
            "release of Python, and restart it"
        )


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Dask logs a lost connection with its traceback, where we give a message."""

    def has_none(record: logging.LogRecord) -> bool:
        return not record.exc_info

    with ExitStack() as stack:
        for name in ("distributed.client", "distributed.batched", "distributed.core"):
            logging.getLogger(name).addFilter(has_none)
            stack.callback(logging.getLogger(name).removeFilter, has_none)
        yield


def _worker_wait_s() -> float:
    text = os.environ.get(WORKER_WAIT_VARIABLE, "").strip()
    try:
        wait_s = seconds_of(text) if text else WORKER_WAIT_S
    except ValueError as error:
        raise InputError(f"{WORKER_WAIT_VARIABLE}: {error}") from None
    if wait_s <= 0:
        raise InputError(f"{WORKER_WAIT_VARIABLE}: must be above 0, not {text!r}")
    return wait_s


@dataclass(frozen=True)
class Execution:
    """Gives a runner with the pool and the store that the user asked for."""

    workers: int | None = None
    store: str | os.PathLike[str] | None = None
    scheduler: str | None = None

    @contextmanager
    def runner(self) -> Iterator[Runner]:
        workers, store, scheduler = self.workers, self.store, self.scheduler
        if scheduler is not None and not scheduler.strip():
            raise InputError("--scheduler: the address is empty")
        if scheduler and workers:
            warn("--workers has no effect with --scheduler, whose own workers do the work")
        with ExitStack() as stack:
            opened = None if store is None else closing(ResultStore(Path(store)))
            results = stack.enter_context(opened) if opened else None
            pool = _cluster_pool(scheduler) if scheduler else local_pool(workers)
            yield Runner(stack.enter_context(pool), results)
        if results and results.outdated_jobs:
            warn(
                f"{store}: {results.outdated_jobs:,} of the stored results came from an earlier "
                "release whose model has since been corrected, so they were simulated again. The "
                "old ones are still in the file"
            )
