"""Runs jobs to their length or precision, on any pool, reusing what a store holds."""

import itertools
import queue
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from freshlink.metrics.estimates import Outcome
from freshlink.results.comparison import SchemeResult
from freshlink.simulation.pools import Pool
from freshlink.simulation.replication import Job
from freshlink.simulation.schedule import (
    Replication,
    default_slots,
    slot_cost,
    stages,
    wanted_slots,
    work_slots,
)
from freshlink.simulation.summary import is_precise, summarize

Progress = Callable[[float], None]
"""Told the fraction done."""

# A task is some hundredths of a second: much more than it takes to set up, and little to lose.
_TASK_SLOTS = 2_000_000
_TASKS_PER_WORKER = 4
# Jobs are set up and summed up in batches: right after a kernel, with the caches cold, that Python
# takes three times as long.
_BATCH_JOBS = _KEPT_RUNS = 32
# From this many updates of one scheme, a loop is compiled for it alone. That takes a few seconds
# once, and saves up to a third of every such run.
_LONG_RUN_UPDATES = 1_500_000
_Item = TypeVar("_Item")


def progress_between(progress: Progress | None, start: float, end: float) -> Progress | None:
    """Return the progress of a step that takes the whole from `start` to `end`."""
    return progress and (lambda fraction: progress(min(start + (end - start) * fraction, end)))


class Store(Protocol):
    def finished_earlier(self, job: Job) -> SchemeResult | None: ...

    def load(self, job: Job) -> dict[Replication, Outcome]: ...

    def save(self, job: Job, outcomes: dict[Replication, Outcome]) -> None: ...


@dataclass(eq=False)
class _Run:
    """A job under way."""

    index: int
    job: Job
    stages: deque[list[Replication]]
    stored: dict[Replication, Outcome]
    total_slots: int
    outcomes: dict[Replication, Outcome] = field(default_factory=dict)
    open_tasks: int = 0
    share_done: float = 0.0

    def ordered_outcomes(self) -> list[Outcome]:
        return [self.outcomes[replication] for replication in sorted(self.outcomes)]


@dataclass
class Runner:
    pool: Pool
    store: Store | None = None
    simulated_slots: int = 0
    """Slots really simulated so far: warm-ups included, stored replications not."""
    simulated_work: float = 0.0
    """The same, each weighted by its `slot_cost`."""
    _progress: Progress | None = None
    _latest: deque[_Run] = field(default_factory=lambda: deque(maxlen=_KEPT_RUNS))

    def outcomes_of(self, job: Job) -> list[Outcome]:
        """Return a job's replications. It is run only if it is not among the latest."""
        same = [
            run
            for run in self._latest
            if (run.job.system, run.job.scheme) == (job.system, job.scheme)
        ]
        if not same:
            self._job_count, self._progress = 1, None
            same = list(self._complete(iter([self._start(0, *_marked_by_length([job]))])))
        return same[-1].ordered_outcomes()

    def run(self, jobs: Sequence[Job], progress: Progress | None = None) -> list[SchemeResult]:
        """Return each job's result. It does not depend on the order in which tasks finish."""
        self._progress, self._job_count, self._jobs_done = progress, len(jobs), 0.0
        earlier = (self.store and self.store.finished_earlier(job) for job in jobs)
        results = {index: result for index, result in enumerate(earlier) if result}
        self._jobs_done += len(results)
        jobs = _marked_by_length(jobs)
        most_stations = max((len(job.system.stations) for job in jobs), default=1)
        batch_size = max(_BATCH_JOBS // most_stations, 1)
        left = (each for each in enumerate(jobs) if each[0] not in results)
        started = (
            run
            for batch in _batches(left, batch_size)
            for run in [self._start(index, job) for index, job in batch]
        )
        for runs in _batches(self._complete(started), batch_size):
            results |= {run.index: summarize(run.job, run.ordered_outcomes()) for run in runs}
            self._latest += (run for run in runs if len(run.job.system.stations) == 1)
        return [results[index] for index in range(len(jobs))]

    def _complete(self, runs: Iterator[_Run]) -> Iterator[_Run]:
        """Keep the pool busy, and yield each run once it has all its replications."""
        waiting: deque[tuple[_Run, list[Replication]]] = deque()
        running: dict[Future[list[Outcome]], tuple[_Run, list[Replication]]] = {}
        finished: queue.SimpleQueue[Future[list[Outcome]]] = queue.SimpleQueue()
        most_running = 1 if self.pool.width == 1 else _TASKS_PER_WORKER * self.pool.width
        while True:
            if waiting and len(running) < most_running:
                owner, task = waiting.popleft()
                future = self.pool.submit(owner.job, task, self._reporter(owner))
                running[future] = (owner, task)
                future.add_done_callback(finished.put)
                continue
            run = next(runs, None) if len(running) < most_running else None
            if run is None and not running:
                return
            if run is None:
                future = finished.get()
                run, task = running.pop(future)
                self._collect(run, dict(zip(task, future.result(), strict=True)))
            if not run.open_tasks:
                waiting.extend((run, task) for task in self._next_tasks(run))
            if not run.open_tasks:
                self._advance(run, 1.0)
                yield run

    def _start(self, index: int, job: Job) -> _Run:
        planned = [stages(job.system)[0][:1]] if job.is_probe else stages(job.system)
        if (
            job.system.channel.is_memoryless
        ):  # only then is it used; cache it here, not in every worker
            _ = job.system.channel.retry_errors
        if job.system.scenario.run.precision is None:
            planned = [[replication for stage in planned for replication in stage]]
        total_slots = sum(work_slots(job.system, stage) for stage in planned)
        stored = self.store.load(job) if self.store else {}
        return _Run(index, job, deque(planned), stored, total_slots)

    def _next_tasks(self, run: _Run) -> list[list[Replication]]:
        """Return the work of the next stage that has any, or nothing if the job is done."""
        while run.stages and not (run.outcomes and is_precise(run.job, run.ordered_outcomes())):
            stage = run.stages.popleft()
            run.outcomes |= {each: run.stored[each] for each in stage if each in run.stored}
            missing = [each for each in stage if each not in run.stored]
            if tasks := list(self._group(run.job, missing)):
                run.open_tasks = len(tasks)
                return tasks
        return []

    def _group(self, job: Job, replications: list[Replication]) -> Iterator[list[Replication]]:
        """Cut replications into tasks, the longest first so that workers finish together."""
        size = _TASK_SLOTS / slot_cost(job.system)
        if self.pool.width > 1:
            all_slots = self._job_count * work_slots(job.system, replications)
            size = min(size, all_slots / (_TASKS_PER_WORKER * self.pool.width))
        task: list[Replication] = []
        slots = 0
        for replication in sorted(replications, key=lambda each: -each.slots):
            task.append(replication)
            slots += work_slots(job.system, [replication])
            if slots >= size:
                yield task
                task, slots = [], 0
        if task:
            yield task

    def _collect(self, run: _Run, outcomes: dict[Replication, Outcome]) -> None:
        if self.store:
            self.store.save(run.job, outcomes)
        run.outcomes |= outcomes
        run.open_tasks -= 1
        slots = work_slots(run.job.system, list(outcomes))
        self.simulated_slots += slots
        self.simulated_work += slots * slot_cost(run.job.system)
        if self._progress:
            self._advance(run, work_slots(run.job.system, list(run.outcomes)) / run.total_slots)

    def _reporter(self, run: _Run) -> Callable[[int], None]:
        return lambda slots: self._advance(run, run.share_done + slots / run.total_slots)

    def _advance(self, run: _Run, share_done: float) -> None:
        if self._progress and share_done > run.share_done:
            self._jobs_done += min(share_done, 1.0) - run.share_done
            run.share_done = min(share_done, 1.0)
            self._progress(self._jobs_done / self._job_count)


def _marked_by_length(jobs: Sequence[Job]) -> list[Job]:
    updates: defaultdict[str, float] = defaultdict(float)
    for job in jobs:
        system = job.system
        slots = default_slots(system) if system.scenario.run.precision else wanted_slots(system)
        slots = work_slots(system, [Replication(0, 0, slots)])
        updates[job.scheme] += slots * system.highest_load * len(system.stations)
    return [replace(job, is_long=updates[job.scheme] >= _LONG_RUN_UPDATES) for job in jobs]


def _batches(items: Iterator[_Item], size: int) -> Iterator[list[_Item]]:
    while batch := list(itertools.islice(items, size)):
        yield batch
