"""A replication along an orbit: the lead-in, and then the span, which is measured."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.metrics.estimates import Outcome, padded_outcome
from freshlink.simulation.engine import Engine
from freshlink.simulation.receptions import Ending, Receptions
from freshlink.simulation.schedule import SITES_IN_A_GROUP, Replication

UNLUCKY_SITES = 2
_SHORTEST_GROWING_QUEUE = 3


class Marks(NamedTuple):
    """The slots that divide a replication.

    The span answers for the updates whose first chance to be sent lies in it. Those were generated
    from `first_counted` to `last_counted`, and later ones are pending.
    """

    first_counted: int
    first_measured: int
    last_counted: int
    end: int
    half_seen: int
    """By then, half of the span's time in view has passed."""


def marks_of(system: System) -> Marks:
    assert system.sky.contacts
    assert system.sky.course
    span, whole, first = system.sky.contacts, system.sky.course.contacts, system.sky.lead_in_slots
    seen = np.cumsum(span.end_slots - span.first_slots)
    middle = seen.searchsorted(seen[-1] // 2)
    half_seen = first + int(span.end_slots[middle] - seen[middle] + seen[-1] // 2)
    if system.sky.is_blind:  # it sends every update, if only in vain
        return Marks(first, first, whole.end_slot, whole.end_slot, half_seen)
    earlier_ends = whole.end_slots[whole.first_slots < first].clip(max=first)
    last = int(whole.end_slots[-1])
    return Marks(int(earlier_ends.max(initial=0)), first, last, whole.end_slot, half_seen)


def replicate_orbit(
    engine: Engine, replications: list[Replication], on_slots: Callable[[int], None]
) -> list[Outcome]:
    """Each outcome has two rows: the whole span, and the passes from their first reception on.

    The second means nothing unless `System.measures_passes`. Under unknown surroundings, a third
    row has the twentieth of the sites at which the most blocks failed.
    """
    system, receptions, marks = engine.system, Receptions(engine), marks_of(engine.system)
    assert system.sky.contacts
    outcomes = []
    for number, _, slots in replications:
        numbers = range(number, number + slots // system.sky.contacts.span_slots)
        spans = _run_spans(engine, receptions, marks, numbers, on_slots)
        within_passes, *histograms = receptions.take_totals()
        rows = [spans.sum(axis=0), spans.sum(axis=0)]
        rows[1][: ages.SUM_COUNT] = within_passes
        rows[1][estimates.SLOTS] = len(numbers) * system.sky.contacts.visible_slots
        if system.sky.has_unknown_site:  # each repeat is another site
            decoded = spans[:, estimates.BLOCKS_DECODED] / np.maximum(
                spans[:, estimates.BLOCKS_SENT], 1
            )
            unlucky = np.argsort(decoded, kind="stable")[: math.ceil(len(spans) / SITES_IN_A_GROUP)]
            rows.append(spans[unlucky].sum(axis=0))
        outcomes.append(padded_outcome(np.array(rows), *histograms))
    return outcomes


def _run_spans(
    engine: Engine,
    receptions: Receptions,
    marks: Marks,
    numbers: range,
    on_slots: Callable[[int], None],
) -> Floats:
    """Return a row of sums for each repeat of the span."""

    def run_until(end_slot: int) -> None:
        for slots in engine.run_until(end_slot):
            receptions.take()
            on_slots(round(slots * share_in_view))

    assert engine.system.sky.course
    share_in_view = engine.system.sky.course.contacts.visible_slots / marks.end
    had_a_chance, saved = [], []
    for number in numbers:
        engine.start(number)
        receptions.start(marks.first_measured, marks.end)
        run_until(marks.first_counted)
        engine.restart_counts()
        run_until(marks.last_counted)
        had_a_chance.append(engine.generated[0])
        run_until(marks.end)
        # Sparse traffic repeats a span thousands of times, so the sums are worked out in one go.
        ending = receptions.finish()
        saved.append([table.tobytes() for table in ending])
    ending = Ending._make(
        np.frombuffer(b"".join(parts), table.dtype).reshape(-1, *table.shape[1:])
        for table, *parts in zip(ending, *saved, strict=True)
    )
    sums, arrivals = (
        ending.sums(marks.first_measured, marks.end, np.array(had_a_chance)),
        ending.sources["arrivals"],
    )
    sums[:, estimates.PENDING] = arrivals["generated"] + arrivals["passed_over"] - had_a_chance
    note_settling(engine, marks, ending, sums)
    return sums


def note_settling(engine: Engine, marks: Marks, ending: Ending, sums: Floats) -> None:
    """Complete each row of sums: say if its queue kept growing, and allow for its clock."""
    sources, span_slots = ending.sources, marks.end - marks.first_measured
    if engine.scheme.queues:  # one that was full before the span has settled
        senders = sources["sender"]
        is_growing = senders["queue_busy_slot"] < marks.half_seen
        is_growing &= senders["queue_full_slot"] >= marks.first_measured
        is_growing &= senders["backlog"]["size"] >= _SHORTEST_GROWING_QUEUE
        sums[:, estimates.GROWING_TIME] = is_growing * span_slots
    period = engine.system.stations[0].period_slots
    if 1 < period <= marks.first_measured:
        # A span cuts the clock's own sawtooth at both ends. Its long-run mean takes its place.
        first_age = (marks.first_measured - sources["arrivals"]["next_slot"]) % period * 1.0
        last_age = (first_age + span_slots) % period
        cut_area = (last_age * (last_age - period) - first_age * (first_age - period)) / 2
        sums[:, [ages.AOI_AREA, estimates.SATELLITE_AOI_AREA]] -= (
            cut_area * (sums[:, ages.SPAN] > 0)
        )[:, None]
