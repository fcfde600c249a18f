"""A replication along an orbit, where the delay changes and the passes are also measured apart."""

from collections.abc import Callable, Iterator

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.link.system import System
from freshlink.metrics import ages, estimates
from freshlink.metrics.estimates import Outcome, pad_rows
from freshlink.metrics.stretches import StretchMeter
from freshlink.simulation.backhaul import Hold
from freshlink.simulation.engine import Engine
from freshlink.simulation.schedule import Replication
from freshlink.sky.contacts import Contacts

_Chunks = Iterator[tuple[Ints, Floats, Floats]]


def reception_times(system: System, block_ends: Floats) -> Floats:
    """Add the propagation delay on an orbit, where it varies. Elsewhere the summary adds it."""
    if not system.contacts:
        return block_ends
    steps = system.contacts.step_end_slots.searchsorted(block_ends.astype(np.int64) - 1, "right")
    return block_ends + system.delays.propagation_slots[steps]


def receptions(engine: Engine) -> _Chunks:
    """Run to the end of the last pass; yield chunks of slots sent, receptions and generations.

    Under store-and-forward the slots do not go with the rest, and receptions may lie past the span.
    """
    contacts = engine.system.contacts
    assert contacts is not None
    latest, hold = 0.0, Hold(contacts.downloads) if contacts.downloads else None
    last_slot = int(contacts.end_slots[-1])
    for _ in engine.run_until(last_slot):
        rows = engine.logged[0]
        ends, generated = (times[0, :rows] for times in engine.log[:2])
        slots = ends.astype(np.int64) - 1
        received = reception_times(engine.system, ends)
        # After a handover to a nearer satellite, blocks still arrive in the order sent.
        received = np.maximum.accumulate(np.maximum(received, latest))
        latest = received[-1] if len(received) else latest
        if hold:
            hold.store(slots, received, generated, engine.log.causes[0, :rows])
            received, generated = hold.release(engine.slot if engine.slot < last_slot else np.inf)
        yield slots, received, generated


def replicate_orbit(
    engine: Engine, meter: StretchMeter, replication: Replication, on_slots: Callable[[int], None]
) -> Outcome:
    """Return two rows: the whole span, and the passes from their first reception on.

    The second means nothing unless `System.measures_passes`.
    """
    assert engine.system.contacts is not None
    total = Outcome(np.zeros((2, estimates.SUM_COUNT)), np.zeros((2, 1)))
    for repeat in range(replication.slots // engine.system.contacts.span_slots):
        engine.start(replication.number + repeat)
        sums, time_above = _run_span(engine, meter, on_slots)
        total = Outcome(total.sums + sums, pad_rows([total.time_above, time_above]).sum(axis=0))
    return total


def _run_span(engine: Engine, meter: StretchMeter, on_slots: Callable[[int], None]) -> Outcome:
    contacts = engine.system.contacts
    assert contacts is not None
    meter.bank.reset()
    measure = _measure_by_pass if engine.system.measures_passes else _measure_whole
    measure(meter, contacts, _reported(engine, contacts, on_slots))
    had_a_chance = engine.generated[0]
    for _ in engine.run_until(contacts.span_slots):
        pass  # what is generated after the last pass is pending
    if engine.system.is_blind:  # unless it was sent all the same
        had_a_chance = engine.generated[0]
    inside, outside = meter.bank.sums
    sums = np.repeat(engine.sums(inside + outside, contacts.span_slots), 2, axis=0)
    sums[:, estimates.PENDING] = engine.generated[0] - had_a_chance
    sums[:, estimates.GENERATED] = had_a_chance
    sums[1, : ages.SUM_COUNT], sums[1, estimates.SLOTS] = inside, contacts.visible_slots
    time_above = meter.bank.time_above()
    return Outcome(sums, np.array([time_above.sum(axis=0), time_above[0]]))


def _reported(engine: Engine, contacts: Contacts, on_slots: Callable[[int], None]) -> _Chunks:
    slot = 0
    for chunk in receptions(engine):
        yield chunk
        on_slots((engine.slot - slot) * contacts.visible_slots // contacts.span_slots)
        slot = engine.slot


def _measure_by_pass(meter: StretchMeter, contacts: Contacts, chunks: _Chunks) -> None:
    pass_end = np.zeros(1, np.int64)
    for slots, received, generated in chunks:
        ends = np.append(
            pass_end, contacts.end_slots[np.searchsorted(contacts.end_slots, slots, "right")]
        )
        firsts = np.flatnonzero(np.diff(ends))
        first_times = received[firsts]
        cuts = np.column_stack([firsts, np.searchsorted(received, first_times, side="right")])
        switches = np.column_stack([ends[firsts], first_times])
        meter.add(received, generated, np.maximum.accumulate(cuts.ravel()), switches.ravel())
        pass_end = ends[-1:]
    closing = np.array([pass_end[0], contacts.span_slots], float)
    meter.add(np.zeros(0), np.zeros(0), np.zeros(2, np.int64), closing)


def _measure_whole(meter: StretchMeter, contacts: Contacts, chunks: _Chunks) -> None:
    """What is on board at the span's end counts as delivered, and lowers no age."""
    span, sums = contacts.span_slots, meter.bank.sums[1]
    for _, received, generated in chunks:
        down = int(received.searchsorted(span, side="right"))
        meter.add(received[:down], generated[:down], np.zeros(0, np.int64), np.zeros(0))
        if down < len(received):
            arrivals = np.where(np.isinf(received[down:]), span, received[down:])
            sums[ages.DELIVERED] += len(arrivals)
            sums[ages.LATENCY_SUM] += (arrivals - generated[down:]).sum()
    meter.add(np.zeros(0), np.zeros(0), np.zeros(2, np.int64), np.full(2, float(span)))
