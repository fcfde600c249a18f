"""Sweeps that release 1.0 finished in a store, which give the same numbers where still right.

A store holds replications and no record of which of them make a run. So this is 1.0's plan of a
run, frozen: it must never follow changes to `simulation/schedule.py`.
"""

import math
from collections.abc import Mapping

from freshlink.link.system import System
from freshlink.metrics.estimates import Outcome
from freshlink.results.comparison import SchemeResult
from freshlink.simulation.replication import Job
from freshlink.simulation.schedule import Replication
from freshlink.simulation.summary import summarize

MODEL_VERSION = 1


def finished_run(job: Job, stored: Mapping[Replication, Outcome]) -> SchemeResult | None:
    """Return the job's result if `stored` has all that 1.0 would have simulated for it."""
    system = job.system
    tries = 2 ** math.ceil(-math.log2(max(1 - max(system.channel.block_errors), 1e-3)) - 1e-9)
    # Under beams the block error is an estimate, and 1.0's may have lain across a power of two.
    for guess in (tries, 2 * tries, tries // 2) if system.channel.beams else (tries,):
        if result := _follow(job, stored, _settling_slots(system, guess)):
            return result
    return None


def _follow(job: Job, stored: Mapping[Replication, Outcome], settling: int) -> SchemeResult | None:
    planned: list[Replication] = []
    for stage in _stages(job.system, settling):
        if not stored.keys() >= set(stage):
            return None
        planned += stage
        result = summarize(job, [stored[each] for each in planned], widens=False)
        if job.system.scenario.run.precision and _is_precise(job.system, result, settling):
            break
    return result


def _is_precise(system: System, result: SchemeResult, settling: int) -> bool:
    run, slots = system.scenario.run, result.counts["slots"]
    mean, half_width = result.metrics[run.precision_metric]
    if mean is None:
        return slots >= 10**6
    is_trusted = result.counts["delivered"] >= 300 * len(system.stations) and slots >= 20 * settling
    return is_trusted and (half_width or 0.0) <= (run.precision or 0.0) * mean


def _settling_slots(system: System, tries: int) -> int:
    scenario, delay = system.scenario, system.delays.longest_feedback_slots
    load = min(station.arrival_probability for station in system.stations)
    if scenario.network.mode == "shared":
        load = min(load, 1 / len(system.stations))
    updates = 1.5 * scenario.protocol.window_at(delay) + 8 * max(tries, 4)
    if scenario.adaptation.table:
        updates += round(4 * scenario.adaptation.memory_blocks)
    coherence = max(scenario.fading.coherence_slots, scenario.fading.shadowing_coherence_slots or 0)
    return math.ceil(10 * (delay + 1) + updates / load + 8 * coherence)


def _stages(system: System, settling: int) -> list[list[Replication]]:
    scenario, run, station = system.scenario, system.scenario.run, system.stations[0]
    usual = 50_000 if scenario.code.model == "ldpc" else 10**6
    total = run.slots or (10**9 if run.precision else usual)
    if total > 10**12:
        return [[Replication(0, 0, total)]]  # beyond 1.0's limit, so in no store of its
    length, warmup = min(max(12_500, 8 * settling), total // 8), run.warmup_slots
    if warmup is None:
        warmup = min(settling, max(2 * length, 4 * (system.delays.longest_feedback_slots + 1)))
    turns = len(system.stations) if scenario.network.mode == "shared" else 1
    cycle = math.lcm(station.period_slots or 1, turns)
    cycle = cycle if station.timeline.is_steady else station.timeline.cycle_slots
    if cycle <= total // 8:
        total = -(-total // cycle) * cycle
        length = min(-(-length // cycle), total // 8 // cycle) * cycle
    planned: list[list[Replication]] = []
    number = 0
    while total:
        lengths = [min(length, total - k * length) for k in range(4 if number else 8)]
        lengths = [slots for slots in lengths if slots > 0]
        planned.append([Replication(number + k, warmup, slots) for k, slots in enumerate(lengths)])
        total, number = total - sum(lengths), number + len(lengths)
        length *= 2 if length < 2**27 else 1
    return planned
