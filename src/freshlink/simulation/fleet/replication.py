"""A replication of a fleet: three rows of sums, for all devices, the worst ones, and the air."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from freshlink.arrays import Floats
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.metrics.estimates import Outcome, pad_rows, padded_outcome
from freshlink.protocol.scheme import Scheme
from freshlink.simulation.fleet.engine import FleetEngine
from freshlink.simulation.fleet.loop import Air
from freshlink.simulation.orbital import Marks, marks_of, note_settling
from freshlink.simulation.receptions import Receptions
from freshlink.simulation.schedule import Replication

ALL_DEVICES, WORST_DEVICES, THE_AIR = range(3)
# The columns of the last row.
SENT, LOST, COLLIDED, AIRTIME, CHANNEL_SLOTS, UNHEARD_TIME, SPANS, STOPPED_SPANS = range(8)
LOST_ACKS, GIVEN_UP, WAITED_SLOTS = range(8, 11)
WORST_SHARE = 0.05
_SHARED_BYTES = 1.5e9

_room = threading.Condition()
_bytes_in_use: list[int] = []


def replicate_fleet(
    system: System,
    scheme: Scheme,
    replications: Sequence[Replication],
    on_slots: Callable[[int], None],
) -> list[Outcome]:
    engine = FleetEngine(system, scheme)
    with _room_for(engine.size_bytes):
        try:
            receptions = Receptions(engine)
            return [_replicate(engine, receptions, each, on_slots) for each in replications]
        finally:
            engine.release()


@contextmanager
def _room_for(size_bytes: int) -> Iterator[None]:
    """Let large fleets take turns, so that memory does not grow with the number of threads."""
    with _room:
        _room.wait_for(
            lambda: not _bytes_in_use or sum(_bytes_in_use) + size_bytes <= _SHARED_BYTES
        )
        _bytes_in_use.append(size_bytes)
    try:
        yield
    finally:
        with _room:
            _bytes_in_use.remove(size_bytes)
            _room.notify_all()


def _replicate(
    engine: FleetEngine, receptions: Receptions, plan: Replication, on_slots: Callable[[int], None]
) -> Outcome:
    first, end = plan.warmup_slots, plan.warmup_slots + plan.slots
    marks = (
        marks_of(engine.system) if engine.system.sky.contacts else Marks(first, first, end, end, 0)
    )
    numbers = range(plan.number, plan.number + plan.slots // (marks.end - marks.first_measured))
    spans = [_run_span(engine, receptions, marks, each, on_slots) for each in numbers]
    *padded, places = zip(*spans, strict=True)
    sums, time_above, latencies = (pad_rows(each).sum(axis=0) for each in padded)
    return Outcome(sums, time_above, latencies, sum_by_place(places))


def sum_by_place(tables: Sequence[Floats]) -> Floats:
    """A span that was stopped has none."""
    return np.asarray(np.sum([each for each in tables if len(each)] or tables, axis=0))


def _run_span(
    engine: FleetEngine,
    receptions: Receptions,
    marks: Marks,
    number: int,
    on_slots: Callable[[int], None],
) -> Outcome:
    system, contacts = engine.system, engine.system.sky.contacts
    work_share = system.sky.course.contacts.visible_slots / marks.end if system.sky.course else 1.0
    engine.start(number)
    receptions.start(marks.first_measured, marks.end)
    delivered = 0
    for slots in engine.run_span(marks.first_counted, marks.last_counted, marks.end):
        receptions.take()
        delivered += engine.logged[0]
        on_slots(round(slots * work_share))
    ending, (_, time_above, latencies) = receptions.finish(), receptions.take_totals()
    if engine.was_stopped:
        return _stopped(engine, delivered)
    sums = np.zeros((3, estimates.SUM_COUNT))
    each = ending.sums(marks.first_measured, marks.end, engine.generated)
    each[:, estimates.PENDING] = engine.devices["pending"]
    if contacts:
        note_settling(engine, marks, ending, each)
    elif system.devices > 1:
        sums[THE_AIR, UNHEARD_TIME] = _add_age_at_start(each, each[:, estimates.UNHEARD_TIME])
    worst_count = math.ceil(WORST_SHARE * system.devices)
    worst = np.argpartition(each[:, ages.AOI_AREA], -worst_count)[-worst_count:]
    sums[ALL_DEVICES], sums[WORST_DEVICES] = each.sum(axis=0), each[np.sort(worst)].sum(axis=0)
    slots_in_view = contacts.visible_slots if contacts else marks.end - marks.first_measured
    _note_air(engine, sums, engine.state.measured_air, slots_in_view)
    outcome = padded_outcome(sums, time_above[:1], latencies[:1])
    if not (area := system.sky.area):
        return outcome
    places = np.arange(system.devices) % area.place_count
    by_place = [np.bincount(places, each[:, column]) for column in estimates.PLACE_SUMS]
    return outcome._replace(places=np.column_stack(by_place))


def _add_age_at_start(each: Floats, unheard: Floats) -> float:
    """A device that has not been heard yet is taken to have begun with the fleet's mean age.

    That is exact where deliveries come at random, and otherwise a small correction to a warm-up.
    """
    heard_time = each[:, ages.SPAN].sum() - unheard.sum()
    if heard_time > 0:
        each[:, ages.AOI_AREA] += unheard * (each[:, ages.AOI_AREA].sum() / heard_time)
    return float(unheard.sum())


def _stopped(engine: FleetEngine, delivered: int) -> Outcome:
    """Return what a collapsed fleet did since slot 0. It has no ages."""
    system, air, slots = engine.system, engine.state.air, max(engine.slot, 1)
    sums = np.zeros((3, estimates.SUM_COUNT))
    row = sums[ALL_DEVICES]
    row[estimates.SLOTS] = slots * system.devices
    row[estimates.GENERATED] = max(row[estimates.SLOTS] * system.highest_load, delivered)
    row[estimates.BLOCKS_SENT], row[estimates.BLOCKS_DECODED] = air.sent, air.sent - air.lost
    row[ages.DELIVERED], row[estimates.PAYLOAD_RATE] = delivered, delivered * system.coding.rate
    sums[WORST_DEVICES, estimates.SLOTS], sums[THE_AIR, STOPPED_SPANS] = slots, 1
    if passes := system.sky.course and system.sky.course.contacts:
        slots = max((passes.end_slots.clip(max=slots) - passes.first_slots).clip(0).sum(), 1)
    _note_air(engine, sums, air, slots)
    return Outcome(sums, np.zeros((3, 1)), np.zeros((3, 2, 1)))


def _note_air(engine: FleetEngine, sums: Floats, air: Air, slots_in_view: float) -> None:
    assert engine.system.fleet
    row = sums[THE_AIR]
    row[[SENT, LOST, COLLIDED]] = air.sent, air.lost, air.collided
    row[AIRTIME], row[SPANS] = air.airtime_in_view_slots, 1
    row[[LOST_ACKS, GIVEN_UP, WAITED_SLOTS]] = air.lost_acks, air.given_up, air.waited_slots
    if engine.system.sky.area and engine.system.sky.contacts:  # each satellite counts while in use
        slots_in_view *= (
            engine.system.area_passes.satellite_slots / engine.system.sky.contacts.visible_slots
        )
    row[CHANNEL_SLOTS] = slots_in_view * engine.system.fleet.channels
