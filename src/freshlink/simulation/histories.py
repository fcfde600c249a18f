"""The age over time in a run's first replication."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from freshlink.arrays import Floats
from freshlink.results.comparison import AgeHistory, SpanHistory
from freshlink.simulation.destination import BY_BACKTRACKING, BY_CODED_PACKET
from freshlink.simulation.engine import Engine
from freshlink.simulation.receptions import Receptions
from freshlink.simulation.replication import Job, job_of, new_engine

_POINTS_IN_VIEW, _EVEN_POINTS = 400, 1500
_UPDATES_SHOWN, _MOST_VISITS = 30, 300


def history(job: Job) -> AgeHistory | SpanHistory:
    """Return the first few dozen updates, or on an orbit the first few hundred passes."""
    own = job_of(job.system, job.scheme)
    system, scale = own.system, own.system.slot_s / job.system.slot_s  # to the slots of `job`
    if system.sky.contacts:
        scheme, times, ages, sends = span_history(own)
        times, ages = times + system.fixed_delay_slots, ages + system.fixed_delay_slots
        return SpanHistory(scheme, scale * times, scale * ages, sends * [scale, 1, 1])
    gap_slots = 1 / system.stations[0].arrival_probability
    slots = max(200, 3 * system.delays.longest_feedback_slots, _UPDATES_SHOWN * gap_slots)
    found = first_deliveries(own, round(slots))
    received, generated = scale * found.received, scale * found.generated
    return found._replace(received=received, generated=generated, end_slot=scale * found.end_slot)


def first_deliveries(job: Job, slots: int) -> AgeHistory:
    engine, delay_slots = new_engine(job), job.system.fixed_delay_slots
    engine.start(0)
    received, generated, causes = np.hstack(
        [
            np.array([column[0, : engine.logged[0]] for column in engine.log[:3]])
            for _ in engine.run_until(slots)
        ]
    )
    ways = (causes == BY_BACKTRACKING, causes == BY_CODED_PACKET)
    return AgeHistory(job.scheme, received + delay_slots, generated, *ways, slots + delay_slots)


def span_history(job: Job) -> SpanHistory:
    """Return the mean AoI and the blocks in short stretches, which are shortest in the passes."""
    from freshlink.sky.tracks import visits_of  # loads Skyfield and pandas

    contacts = job.system.sky.contacts
    assert contacts is not None
    later = visits_of(contacts, job.system.slot_s)[_MOST_VISITS:]
    end_slot = round(later[0].rise_s / job.system.slot_s) if later else contacts.span_slots
    stretch_slots = max(contacts.visible_slots // _POINTS_IN_VIEW, 1)
    passes = zip(contacts.first_slots, contacts.end_slots, strict=True)
    marks = [np.arange(first, end, stretch_slots) for first, end in passes]
    marks += [contacts.end_slots, np.linspace(0, end_slot, _EVEN_POINTS)]
    marks += [np.unique(contacts.download_slots) + step for step in (-1, 1)]  # the age drops there
    times = np.unique(np.concatenate(marks).clip(0, end_slot).round())

    engine, lead_in_slots = new_engine(job), job.system.sky.lead_in_slots
    receptions = Receptions(engine)
    engine.start(0)
    receptions.start(lead_in_slots, lead_in_slots + end_slot)
    waiting, totals = deque((times + lead_in_slots).tolist()), []
    sends: list[tuple[float, int, int]] = []
    for _ in _run_and_note_sends(engine, times, sends):
        block_ends, first = engine.log.received[0, : engine.logged[0]], 0
        while waiting and len(block_ends) and waiting[0] < block_ends[-1]:
            end = int(block_ends.searchsorted(waiting[0], side="right"))
            receptions.take(first, end)
            first = end
            totals.append(receptions.area_until(waiting.popleft()))
        receptions.take(first)
    totals += map(receptions.area_until, waiting)
    slots, areas = np.diff(totals, axis=0).T
    middles = (times[1:] + times[:-1]) / 2
    ages = areas[slots > 0] / slots[slots > 0]
    return SpanHistory(job.scheme, middles[slots > 0], ages, np.reshape(sends, (-1, 3)))


def _run_and_note_sends(
    engine: Engine, times: Floats, sends: list[tuple[float, int, int]]
) -> Iterator[int]:
    """Yield as `run_until` does, and count the blocks between each two of the span's `times`."""
    first_slot = engine.system.sky.lead_in_slots
    if engine.system.fleet:  # it cannot be paused, so only the blocks that delivered are known
        for slots in engine.run_until(first_slot + int(times[-1])):
            ends = np.unique(engine.log.received[0, : engine.logged[0]]) - first_slot
            sends += [(end, 1, 1) for end in ends[ends > 0]]
            yield slots
        return
    yield from engine.run_until(first_slot)
    for start, end in pairwise(times.astype(int).tolist()):
        engine.restart_counts()
        yield from engine.run_until(first_slot + end)
        if sent := int(engine.tallies["blocks_sent"][0]):
            sends.append(((start + end) / 2, sent, int(engine.tallies["blocks_decoded"][0])))
