"""A replication: a pure function of the system, the scheme, the seed and its number."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from freshlink.link.plan_setup import plans_passes, waking_share
from freshlink.link.resolution import unbatched
from freshlink.link.system import System
from freshlink.metrics import ages
from freshlink.metrics.estimates import Outcome
from freshlink.protocol.scheme import Scheme
from freshlink.simulation.engine import Engine, joined_sums
from freshlink.simulation.fleet.engine import FleetEngine
from freshlink.simulation.fleet.replication import replicate_fleet
from freshlink.simulation.orbital import replicate_orbit
from freshlink.simulation.receptions import Receptions
from freshlink.simulation.schedule import Replication

MODEL_VERSION = 4
"""Raise this whenever a replication's sums change, and say in `model_version` whose did."""

OnSlots = Callable[[int], None]
"""Told of each stretch of slots that has been simulated. It may raise, to stop the run."""


@dataclass(frozen=True, eq=False)
class Job:
    system: System
    scheme: str
    is_long: bool = False
    """Whether its run repays compiling a loop for this scheme alone. No number depends on it."""
    is_probe: bool = False
    """Whether its first replication is enough."""

    @property
    def definition(self) -> Scheme:
        return self.system.scenario.scheme(self.scheme)


def job_of(system: System, scheme: str) -> Job:
    return Job(unbatched(system, scheme), scheme)


def costs_in_sums(job: Job) -> dict[str, object]:
    """Return the little of `[energy]` and `[tariff]` on which this job's sums depend."""
    system = job.system
    costs = {
        "waking_slots": system.waking_slots,
        "billed_steps": system.scenario.max_batch > 1 and system.billed_steps,
        "waking_share": job.definition.is_steered and plans_passes(system) and waking_share(system),
    }
    return {name: value for name, value in costs.items() if value}


def model_version(job: Job) -> int:
    """Return the last version that changed this job's sums. Those stored since then are right."""
    return 4 if job.system.sky.contacts else 2


def run_replications(
    job: Job, replications: Sequence[Replication], on_slots: OnSlots | None = None
) -> list[Outcome]:
    report = on_slots or (lambda _slots: None)
    if job.system.fleet:
        return replicate_fleet(job.system, job.definition, replications, report)
    engine = new_engine(job)
    if job.system.sky.contacts:
        return replicate_orbit(engine, list(replications), report)
    if job.system.ground.varies:
        receptions = Receptions(engine)
        return [_replicate_out_of_order(engine, receptions, each, report) for each in replications]
    meters = ages.MeterBank(len(engine.destinations))
    return [_replicate(engine, meters, each, report) for each in replications]


def new_engine(job: Job) -> Engine:
    if job.system.fleet:
        return FleetEngine(job.system, job.definition)
    if job.system.scenario.code.model == "ldpc":
        from freshlink.simulation.bit_true import BitTrueEngine

        return BitTrueEngine(job.system, job.definition)
    return Engine(job.system, job.definition, is_long=job.is_long)


def _replicate(
    engine: Engine, meters: ages.MeterBank, replication: Replication, report: OnSlots
) -> Outcome:
    number, warmup_slots, slots = replication
    engine.start(number)
    meters.reset()
    _measure(engine, meters, warmup_slots, report)
    meters.restart_sums()
    engine.restart_counts()
    _measure(engine, meters, warmup_slots + slots, report)
    sums = joined_sums(meters.sums, slots, engine.generated, engine.tallies)
    return Outcome(sums, meters.time_above(), meters.latencies())


def _replicate_out_of_order(
    engine: Engine, receptions: Receptions, replication: Replication, report: OnSlots
) -> Outcome:
    number, first_slot, end_slot = *replication[:2], replication.warmup_slots + replication.slots
    engine.start(number)
    receptions.start(first_slot, end_slot)
    for stage_end in (first_slot, end_slot):
        engine.restart_counts()
        for slots in engine.run_until(stage_end):
            receptions.take()
            report(slots)
    sums = receptions.finish().sums(first_slot, end_slot, engine.generated)
    return Outcome(sums, *(each[:1] for each in receptions.take_totals()[1:]))


def _measure(engine: Engine, meters: ages.MeterBank, end_slot: int, report: OnSlots) -> None:
    for slots in engine.run_until(end_slot):
        until = end_slot if engine.slot == end_slot else -math.inf
        meters.add(engine.log.received, engine.log.generated, engine.logged, until)
        report(slots)
