"""A runner with the pool and the store that the user asked for."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from freshlink.errors import InputError, warn
from freshlink.simulation.pools import local_pool
from freshlink.simulation.runner import Runner
from freshlink.study.cluster import cluster_pool
from freshlink.study.store import ResultStore

StorePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Execution:
    workers: int | None = None
    store: StorePath | None = None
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
            pool = cluster_pool(scheduler) if scheduler else local_pool(workers)
            yield Runner(stack.enter_context(pool), results)
        if results and results.outdated_jobs:
            warn(
                f"{store}: {results.outdated_jobs:,} of the stored results came from an earlier "
                "release whose model has since been corrected, so they were simulated again. The "
                "old ones are still in the file"
            )
