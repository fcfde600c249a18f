"""How a run is cut into replications.

A replication's length depends on its index and not on the length of the run, so a longer run
repeats none of a shorter one's work but its last replication.
"""

import math
from typing import NamedTuple

from freshlink.key_types import MAX_SPANS
from freshlink.link.fleet import FleetModel
from freshlink.link.system import System

# A default run has at least this many slots and this many updates.
DEFAULT_SLOTS, DEFAULT_UPDATES = 1_000_000, 50_000
DEFAULT_LDPC_SLOTS, DEFAULT_LDPC_UPDATES = 50_000, 5_000
FLEET_UPDATES = 1_000_000  # in all
SITES_IN_A_GROUP, _FEWEST_SITES = 20, 200
_DEFAULT_RUNS_WITH_PRECISION = 1_000
_MOST_DEFAULT_BLOCKS = 5_000_000

_FIRST_STAGE, _LATER_STAGES = 8, 4  # each later stage doubles the total
_SHORTEST_SLOTS, _LONGEST_UPDATES = 12_500, 2**27
_LONGEST_SLOTS = 2**50  # whole slots must stay exact as floats
_WARMUPS_PER_REPLICATION = 8
_FEWEST_WARMUP_UPDATES = 32
_TRUSTED_SETTLINGS = 20
_MOST_ORBIT_REPLICATIONS = 64
_ORBIT_REPLICATION_UPDATES = 800  # with fewer, Python's share would be most of its cost
_BUSY_LOAD = 0.05  # from here up, the cost of a run follows its slots more than its updates
# Each replication of a fleet must settle by itself, which takes several updates from every device.
_FEWEST_FLEET_REPLICATIONS, _MOST_FLEET_REPLICATIONS, _FEWEST_FLEET_SPANS = 4, 16, 3
_SETTLING_DELIVERIES, _FEWEST_SETTLING_UPDATES = 5, 8  # for each device
_MOST_SETTLING_UPDATES = 3_000_000  # in all
_FLEET_BLOCK_COST_SLOTS = 20
_SPAN_COST_SLOTS = 5_000  # Python's share of each repeat of an orbit's span


class Replication(NamedTuple):
    """On an orbit it may repeat the span several times, and `number` is that of the first."""

    number: int
    warmup_slots: int
    slots: int


def default_slots(system: System) -> int:
    if system.devices > 1:
        slots = min(FLEET_UPDATES / system.highest_load, _affordable_slots(system)) / system.devices
        return min(max(round(slots), trusted_slots(system)), system.most_slots)
    is_real = system.scenario.code.model == "ldpc"
    slots, updates = (
        (DEFAULT_LDPC_SLOTS, DEFAULT_LDPC_UPDATES) if is_real else (DEFAULT_SLOTS, DEFAULT_UPDATES)
    )
    return max(slots, round(min(updates / system.highest_load, _affordable_slots(system))))


def _affordable_slots(system: System) -> float:
    """Bound a run in which an uncapped scheme hardly ever hears that it may stop sending."""
    link = system.scenario.link
    answered = (
        0.0
        if system.sky.is_blind
        else (1 - max(system.channel.block_errors)) * (1 - link.feedback_loss)
    )
    if not link.has_return_link or answered * _MOST_DEFAULT_BLOCKS >= DEFAULT_UPDATES:
        return math.inf
    return _MOST_DEFAULT_BLOCKS * max(answered / system.highest_load, system.least_block_gap_slots)


def has_large_spans(system: System) -> bool:
    """Say whether one span of an orbit has so many updates that its means vary by about 0.1%."""
    slots = system.sky.contacts.span_slots if system.sky.contacts else 0
    return system.devices > 1 and 2 * slots * system.highest_load * system.devices >= FLEET_UPDATES


def wanted_slots(system: System) -> int:
    run, orbit, contacts = system.scenario.run, system.scenario.orbit, system.sky.contacts
    if orbit and contacts:
        is_crowded = system.devices > 1
        updates = FLEET_UPDATES if is_crowded else DEFAULT_UPDATES
        spans = min(
            updates / system.highest_load / contacts.span_slots,
            _affordable_slots(system) / (system.sky.lead_in_slots + contacts.span_slots),
        )
        fewest = _FEWEST_FLEET_SPANS - has_large_spans(system) if is_crowded else orbit.replications
        enough = max(math.ceil(spans / system.devices), fewest)
        if system.sky.has_unknown_site and not system.fleet:  # sites differ, however long each runs
            enough = _round_up(
                max(enough, min(_FEWEST_SITES, math.ceil(20 * spans))), SITES_IN_A_GROUP
            )
        repeats = orbit.replications if orbit.given("replications") else enough
        return min(repeats, MAX_SPANS) * contacts.span_slots
    if run.precision and not run.slots:
        slots = max(DEFAULT_SLOTS, round(DEFAULT_UPDATES / system.highest_load))
        slots = default_slots(system) if system.devices > 1 else slots
        return min(_DEFAULT_RUNS_WITH_PRECISION * slots, system.most_slots)
    return run.slots or default_slots(system)


def settling_slots(system: System) -> int:
    """Return how long the slowest of feedback, ages, the window and adaptation takes to settle."""
    scenario, delay = system.scenario, system.delays.longest_feedback_slots
    load = min(station.arrival_probability for station in system.stations)
    budget_slots = system.device.airtime_budget.window_slots if system.device.airtime_budget else 0
    budget_slots += system.ground.settling_slots(load)
    fading = scenario.fading
    coherence = max(fading.coherence_slots, fading.shadowing_coherence_slots or 0)
    if system.fleet and system.devices > 1:
        updates = _fleet_settling_updates(system, system.fleet)
        waits = 10 * (delay + 1) + 4 * system.fleet.jitter_slots
        return math.ceil(max(updates / load, waits, 8 * coherence, budget_slots))
    if scenario.network.mode == "shared":
        load = min(load, 1 / len(system.stations))
    # To a power of two, so that neighbouring points of a sweep measure the same slots.
    tries = 2 ** math.ceil(-math.log2(max(1 - max(system.channel.block_errors), 1e-3)) - 1e-9)
    updates = 1.5 * scenario.protocol.window_at(delay) + 8 * max(tries, 4)
    if scenario.adaptation.table:
        updates += round(4 * scenario.adaptation.memory_blocks)
    return math.ceil(10 * (delay + 1) + updates / load + 8 * coherence + budget_slots)


def _fleet_settling_updates(system: System, fleet: FleetModel) -> float:
    """Return how many updates a device makes for a few to be delivered, as far as affordable."""
    load = system.highest_load
    blocks = min(load, system.spending_target or 1.0)
    delivery = blocks / load * fleet.rough_survival(blocks) * (1 - system.channel.block_errors[0])
    updates = _SETTLING_DELIVERIES / max(delivery, 1e-9)
    most = min(max(_MOST_SETTLING_UPDATES / fleet.devices, _FEWEST_SETTLING_UPDATES), 1000)
    is_hopeless = updates > 20 * most
    return _FEWEST_SETTLING_UPDATES if is_hopeless else min(updates, most)


def trusted_slots(system: System) -> int:
    """Return the shortest run in which the start has no weight; an orbit has its lead-in."""
    settlings = 2 if system.devices > 1 else _TRUSTED_SETTLINGS
    return 0 if system.sky.contacts else settlings * settling_slots(system)


def stages(system: System) -> list[list[Replication]]:
    """Return the run's replications, grouped into the stages after which precision is checked."""
    total = wanted_slots(system)
    if system.sky.contacts:
        return [_orbit_replications(system, total, system.sky.contacts.span_slots)]
    if system.devices > 1:
        return _fleet_stages(system, total)
    settling, load = settling_slots(system), system.highest_load
    length = max(_SHORTEST_SLOTS, _WARMUPS_PER_REPLICATION * settling)
    length = min(length, total // _FIRST_STAGE, _LONGEST_SLOTS)
    warmup = system.scenario.run.warmup_slots
    if warmup is None:
        round_trips = 4 * (system.delays.longest_feedback_slots + 1)
        fewest = round(min(_FEWEST_WARMUP_UPDATES / load, _affordable_slots(system) / _FIRST_STAGE))
        fewest = max(fewest, math.ceil(system.ground.settling_slots(load)))
        warmup = min(settling, max(2 * length, round_trips, fewest))
    longest = min(_LONGEST_UPDATES / load, _LONGEST_SLOTS)
    cycle = cycle_slots(system)
    if cycle <= total // _FIRST_STAGE:  # whole cycles leave no chance to where they start
        total = _round_up(total, cycle)
        length = min(_round_up(length, cycle), total // _FIRST_STAGE // cycle * cycle)

    planned: list[list[Replication]] = []
    number = 0
    while total:
        planned.append([])
        for _ in range(_LATER_STAGES if number else _FIRST_STAGE):
            if total:
                planned[-1].append(Replication(number, warmup, min(length, total)))
                total -= planned[-1][-1].slots
                number += 1
        length *= 2 if length < longest else 1
    return planned


def _fleet_stages(system: System, total: int) -> list[list[Replication]]:
    """All are of one length, since the worst devices of a span depend on how long it is."""
    run, settling = system.scenario.run, settling_slots(system)
    first_slots = min(default_slots(system), total) if run.precision else total
    count = first_slots // (4 * settling)
    count = min(max(count, _FEWEST_FLEET_REPLICATIONS), _MOST_FLEET_REPLICATIONS)
    length, longer = divmod(first_slots, count)
    warmup = run.warmup_slots
    if warmup is None:
        round_trips = 4 * (system.delays.longest_feedback_slots + 1)
        warmup = min(settling, max(2 * length + 1, round(1.5 / system.highest_load), round_trips))
    planned = [[Replication(at, warmup, length + (at < longer)) for at in range(count)]]
    while (end := min(2 * count, (total - longer) // length)) > count:
        planned.append([Replication(at, warmup, length) for at in range(count, end)])
        count = end
    return planned


def _orbit_replications(system: System, total: int, span_slots: int) -> list[Replication]:
    spans, lead_in_slots = total // span_slots, system.sky.lead_in_slots
    worthwhile = _ORBIT_REPLICATION_UPDATES / (span_slots * system.highest_load * system.devices)
    size = max(-(-spans // _MOST_ORBIT_REPLICATIONS), int(min(worthwhile, spans / _FIRST_STAGE)))
    if system.sky.has_unknown_site and not system.fleet:  # the unluckiest of each group is shown
        size = min(_round_up(size, SITES_IN_A_GROUP), spans // 2)
    firsts = range(0, spans, size)
    return [Replication(at, lead_in_slots, min(size, spans - at) * span_slots) for at in firsts]


def cycle_slots(system: System) -> int:
    """Return the period of the link's phases or trace, else that of the traffic and the turns."""
    station = system.stations[0]
    if not station.timeline.is_steady:
        return station.timeline.cycle_slots
    turns = len(system.stations) if system.scenario.network.mode == "shared" else 1
    return math.lcm(station.period_slots or 1, turns)


def work_slots(system: System, replications: list[Replication]) -> int:
    """Return how many slots are simulated: warm-ups count, and an orbit's gaps do not."""
    if system.sky.course:
        whole = system.sky.course.contacts
        return sum(each.slots for each in replications) // whole.span_slots * whole.visible_slots
    return sum(each.warmup_slots + each.slots for each in replications)


def slot_cost(system: System) -> float:
    """Return roughly how many busy, plain slots take as long as one of this system."""
    contacts = system.sky.course.contacts if system.sky.course else None
    if system.devices > 1:
        updates = system.devices * system.highest_load
        in_view = contacts.visible_slots / contacts.end_slot if contacts else 1.0
        return _FLEET_BLOCK_COST_SLOTS * updates / in_view
    per_station = 300 if system.scenario.code.model == "ldpc" else 30 if system.channel.beams else 1
    busy_share = min(system.highest_load / _BUSY_LOAD, 1.0)
    if contacts:  # up to a few windows of updates are taken in each gap
        gap_updates = system.highest_load * (contacts.end_slot - contacts.visible_slots)
        gap_updates = min(gap_updates, 300.0 * len(contacts.first_slots))
        busy_share += (_SPAN_COST_SLOTS + gap_updates) / contacts.visible_slots
    return per_station * system.channel.sub_packets * len(system.stations) * busy_share


def _round_up(value: int, step: int) -> int:
    return -(-value // step) * step
