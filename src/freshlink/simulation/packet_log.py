"""A run as a packet log that `freshlink measure` reads: its replications, laid end to end."""

from pathlib import Path

import numpy as np
import pandas as pd

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.files import write_atomically
from freshlink.link.system import System
from freshlink.simulation.replication import Job, job_of, new_engine
from freshlink.simulation.schedule import Replication, stages, wanted_slots
from freshlink.simulation.traffic import arrival_slots

MAX_ROWS = 10_000_000


def check_loggable(system: System) -> None:
    """Refuse before the run what `write_packet_log` could not do after it."""
    scenario = system.scenario
    if system.sky.contacts or system.fleet or scenario.run.precision:
        key = "[orbit]" if system.sky.contacts else "[fleet]" if system.fleet else "run.precision"
        raise InputError(f"--log cannot be combined with {key}")
    if scenario.traffic.on_demand:
        raise InputError("--log cannot be combined with traffic.on_demand")
    if system.ground.varies:
        raise InputError("--log cannot be combined with a table in link.ground_delay_s")
    load = sum(station.arrival_probability for station in system.stations)
    rows = wanted_slots(system) * load * len(system.schemes)
    if rows > MAX_ROWS:
        raise InputError(
            f"--log: about {rows:,.0f} rows are more than the limit of {MAX_ROWS:,}; "
            "lower run.slots or list fewer schemes"
        )


def write_packet_log(system: System, path: Path) -> None:
    """Write a row for each update; each scheme, at each station, is a source."""
    frames = []
    for scheme in system.schemes:
        job = job_of(system, scheme)
        for station, times in zip(system.stations, _updates(job), strict=True):
            source = scheme if len(system.stations) == 1 else f"{scheme} at {station.name}"
            generated_s, received_s = (
                times[:, np.argsort(times[0], kind="stable")] * job.system.slot_s
            )
            numbered = pd.DataFrame({"source": source, "sequence": np.arange(len(generated_s))})
            frames.append(numbered.assign(generated_s=generated_s, received_s=received_s))
    write_atomically(path, pd.concat(frames).to_csv(index=False, float_format="%.15g"))


def _updates(job: Job) -> list[Floats]:
    """Return each station's generation and reception times, the latter NaN if there is none."""
    replications = [replication for stage in stages(job.system) for replication in stage]
    start_slot, parts = replications[0].warmup_slots, []
    for replication in replications:
        shift = start_slot - replication.warmup_slots
        parts.append([times + shift for times in _replicate(job, replication)])
        start_slot += replication.slots
    return [np.hstack(of_station) for of_station in zip(*parts, strict=True)]


def _replicate(job: Job, replication: Replication) -> list[Floats]:
    engine, (number, warmup_slots, slots) = new_engine(job), replication
    engine.start(number)
    arrived = [arrival_slots(source.arrivals, warmup_slots + slots) for source in engine.sources]
    for _ in engine.run_until(warmup_slots):
        pass
    log, delivered = engine.log, [[np.zeros((2, 0))] for _ in engine.destinations]
    for _ in engine.run_until(warmup_slots + slots):
        for station, rows in enumerate(engine.logged):
            times = [log.generated[station, :rows], log.received[station, :rows]]
            delivered[station].append(np.array(times))
    updates = []
    for station, parts in enumerate(delivered):
        known, generated = np.hstack(parts), arrived[station % len(arrived)]
        known[1] += job.system.fixed_delay_slots
        lost = np.setdiff1d(generated[generated >= warmup_slots], known[0])
        updates.append(np.hstack([known, [lost, np.full(len(lost), np.nan)]]))
    return updates
