"""A plan for `least-age` on an orbit: the moments that it may choose, and the price of a block."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Floats, Ints
from freshlink.channel.surroundings import SECTOR_DEG
from freshlink.compiled import Array, Memory, Rows, table_of
from freshlink.link.steering_setup import target_of
from freshlink.link.step_errors import blocked_shares, clear_errors
from freshlink.link.system import System
from freshlink.protocol.optimal.planning import (
    STATES,
    STATES_PER_INTERVAL,
    Moment,
    Plan,
    rehearse,
    solve,
)
from freshlink.protocol.state import NEVER
from freshlink.sky.chances import chance_table, stretches_of
from freshlink.sky.contacts import Contacts
from freshlink.sky.steps import ranges

_MOMENT_S, _FLEET_MOMENT_S = 30.0, 150.0
_MOST_PLANNED_BLOCKS, _MOST_MOMENTS = 5_000, 40_000
_ALWAYS_IN_VIEW = 0.95
_TRIES = 3
_REHEARSALS, _PHASES = 24, 2
_NEARLY_ALL, _PRICED_PLACES = 0.99, 24
_PRICE_RANGE, _PRICE_STEPS = (1e-6, 1e3), 12  # in squares of the time between blocks
_solving = threading.Lock()


class Planned(NamedTuple):
    moments: NDArray[Any]
    """A row for each place, with the fields of `Moment`."""
    price: float
    grid_slots: float
    tries: int


def plans_passes(system: System) -> bool:
    """Say whether `least-age` follows a plan. Otherwise it steers by a threshold alone."""
    scenario, course = system.scenario, system.sky.course
    if not (course and scenario.orbit and scenario.orbit.knows_passes):
        return False
    if not (scenario.traffic.on_demand or scenario.protocol.sends_per_day):
        return False
    heard_slots = course.contacts.coarse.heard_slots.sum()
    has_choice = heard_slots < _ALWAYS_IN_VIEW * course.contacts.end_slot
    is_sparse = target_of(system) * course.contacts.span_slots <= _MOST_PLANNED_BLOCKS
    return bool(has_choice or system.sky.stores_and_forwards) and is_sparse


def planned_period_slots(system: System) -> int:
    """Return the period if the plan is made anew for each setting of the clock, and else 0."""
    period_slots = system.stations[0].period_slots
    return period_slots * (system.devices == 1 and period_slots * system.slot_s > _MOMENT_S)


def set_up_plan(memory: Memory, plan: Plan, system: System) -> Rows[Array[Moment]]:
    """Return the moments of each place. `plan` gets those of the first."""
    with _solving:
        if "plan" not in system.sky.known:
            system.sky.known["plan"] = _priced(system)
    planned = system.sky.known["plan"]
    if planned_period_slots(system):  # each replication writes its own thresholds
        planned = planned._replace(moments=planned.moments.copy())
    return _fill(memory, plan, system, planned)


def _fill(memory: Memory, plan: Plan, system: System, planned: Planned) -> Rows[Array[Moment]]:
    assert system.sky.contacts
    moments, plan.price, plan.grid_slots, plan.tries = planned
    rows = memory.share_rows(moments, Moment)
    plan.moments = rows[0]
    plan.values = memory.scratch(float, STATES * (int(moments["following"].max()) + 3))
    plan.is_spread, plan.span_first_slot = system.devices > 1, system.sky.lead_in_slots
    plan.allowed_blocks = round(target_of(system) * system.sky.contacts.span_slots, 3)
    return rows


def _priced(system: System) -> Planned:
    """Find the lowest price at which the span's blocks keep to the budget."""
    moments, tries = moments_of(system)
    per_delivery = (moments["blocks"].sum() + 1) / (moments["success"].sum() + 1)
    interval_slots, memory, plan = min(per_delivery, 5) / target_of(system), Memory(), Plan()
    grid_slots = interval_slots / STATES_PER_INTERVAL
    rows = _fill(memory, plan, system, Planned(moments, 0.0, grid_slots, tries))
    low, high = lowest, _ = [end * interval_slots**2 for end in _PRICE_RANGE]
    plan.price = interval_slots**2 / 2
    for step in range(_PRICE_STEPS):
        blocks = _mean_blocks(system, plan, rows, min(len(moments), _PRICED_PLACES))
        spent_share = (blocks.sum() + 1e-3) / (plan.allowed_blocks + 1e-3)
        low, high = (low, plan.price) if spent_share <= 1 else (plan.price, high)
        if _NEARLY_ALL <= spent_share <= 1 or high < 1.01 * low:
            break
        # The blocks go roughly as the price to the power of -1/2, or less where passes are few.
        guess = max(plan.price * (2 * spent_share / (1 + _NEARLY_ALL)) ** (2.5 + step), lowest)
        plan.price = (
            guess if low < guess < high or guess == low == lowest else math.sqrt(low * high)
        )
    plan.price = high
    blocks = _mean_blocks(system, plan, rows, len(moments))
    moments["expected_blocks"] = blocks.cumsum() - blocks
    if system.sky.area:  # its places differ, and each keeps to the budget as time goes by
        since_slots = (moments["first_slot"] - plan.span_first_slot).clip(0)
        moments["expected_blocks"] = since_slots * target_of(system)
    return Planned(moments, plan.price, grid_slots, tries)


def _mean_blocks(system: System, plan: Plan, rows: Rows[Array[Moment]], places: int) -> Floats:
    """Solve. Return each moment's blocks in the span, averaged over luck, clocks and places."""
    station, blocks = system.stations[0], np.zeros(len(plan.moments))
    period_slots, planned_slots = station.period_slots, planned_period_slots(system)
    phases = [(2 * at + 1) * period_slots // (2 * _PHASES) for at in range(_PHASES)]
    if station.offset_slots is not None or not period_slots:
        phases = [plan.span_first_slot + (station.offset_slots or 0)]
    rehearsals = max(_REHEARSALS // places, 1)
    for place in range(places):
        plan.moments, own = rows[place], np.zeros(len(blocks))
        for number, phase in enumerate(phases):
            if planned_slots or number == 0:
                solve(plan, planned_slots, phase)
            for key in range(number + 1, rehearsals + 1, len(phases)):
                rehearse(plan, period_slots, phase, key + rehearsals * place, own)
        blocks += own * (plan.moments.view()["first_slot"] >= plan.span_first_slot)
    return blocks / (rehearsals * places)


def moments_of(system: System) -> tuple[NDArray[Any], int]:
    """Return the moments of the lead-in and the span, and how many tries each allows."""
    assert system.sky.course
    contacts, slot_s = system.sky.course.contacts, system.slot_s
    budget, link = system.device.airtime_budget, system.scenario.link
    gap_slots = 1 + system.delays.longest_feedback_slots
    gap_slots = math.ceil(max(gap_slots, budget.window_slots if budget and budget.pauses else 0))
    retries = link.has_return_link and not (system.sky.beacons or system.fleet)
    tries = _TRIES if retries and _TRIES * gap_slots * slot_s <= _MOMENT_S else 1
    tables = [_moments(system, each, tries, gap_slots) for each in heard_stretches(system)]
    moments = table_of(Moment, len(tables) * (max(map(len, tables)) + 1)).reshape(len(tables), -1)
    moments["first_slot"], moments["end_slot"] = contacts.end_slot, NEVER
    moments["following"], moments["cost"] = 1, 1.0
    for row, table in zip(moments, tables, strict=True):
        row[: len(table)] = table
    return moments, tries


def heard_stretches(system: System) -> list[tuple[Ints, Ints, Floats]]:
    """Return each place's chances that are heard: first slots, end slots and downloads."""
    assert system.sky.course
    if system.sky.area:
        tables = [*system.area_passes.chances]
    else:
        tables = [chance_table(stretches_of(system.sky.course.contacts), 0, knows_passes=True)]
    heard = (each[each["largest_batch"] > 0] for each in tables)
    return [(each["first_slot"], each["end_slot"], each["download_slot"]) for each in heard]


def _moments(
    system: System, stretches: tuple[Ints, Ints, Floats], tries: int, gap_slots: int
) -> NDArray[Any]:
    assert system.sky.course
    contacts = system.sky.course.contacts.coarse
    first_slots, end_slots, download_slots = _cut(system, *stretches, (tries - 1) * gap_slots + 1)
    slots = (first_slots + end_slots) // 2 if system.devices > 1 else first_slots
    moments, numbers = table_of(Moment, len(slots)), np.arange(len(slots))
    moments["first_slot"], moments["end_slot"], moments["reach"] = first_slots, end_slots, 1.0
    # The plan looks a little beyond the span, as a device that goes on running would.
    horizon_slot = contacts.end_slot + 0.25 / target_of(system)
    moments["lasts_slots"] = (horizon_slot - np.maximum(slots, download_slots)).clip(0)
    following = first_slots.searchsorted(first_slots + tries * gap_slots)
    if system.sky.area:  # each moment is taken to have the centre's mean link
        error = system.channel.when_heard(system.channel.block_errors[0])
        _add_odds(system, moments, np.full(len(slots), error), np.zeros(len(slots)), tries)
        moments["following"] = following - numbers
        return moments
    steps = contacts.step_end_slots.searchsorted(slots, "right")
    if system.sky.has_unknown_site:  # an obstacle that stopped this block would stop the next
        sectors = contacts.azimuth_deg[steps] // SECTOR_DEG + 360 * contacts.satellite[steps]
        turns = np.append(np.flatnonzero(np.diff(sectors)) + 1, len(slots))
        following = np.maximum(following, turns[turns.searchsorted(numbers, "right")])
    moments["following"] = following - numbers
    errors, blocked = (each(system, contacts)[steps] for each in (clear_errors, blocked_shares))
    _add_odds(system, moments, errors, blocked, tries)
    moments["reach"] = _reach(system, contacts, steps, end_slots - first_slots)
    return moments


def _cut(
    system: System, begins: Ints, ends: Ints, download_slots: Floats, shortest_slots: int
) -> tuple[Ints, Ints, Floats]:
    """Cut the usable time into moments, of which the last of each chance is as short as can be."""
    assert system.sky.course
    is_first, slot_s = begins != np.append(-1, ends)[:-1], system.slot_s
    margin_slots, stretch = (
        round(system.scenario.protocol.pass_margin_s / slot_s),
        is_first.cumsum() - 1,
    )
    begins, ends = (
        np.maximum(begins, begins[is_first][stretch] + margin_slots),
        np.minimum(ends, ends[np.roll(is_first, -1)][stretch] - margin_slots),
    )
    is_kept = (ends > begins) & (download_slots < np.inf)
    begins, ends, download_slots = begins[is_kept], ends[is_kept], download_slots[is_kept]
    usable_slots = float((ends - begins).sum())
    per_block_slots = usable_slots / (target_of(system) * system.sky.course.contacts.end_slot)
    length_slots = (_FLEET_MOMENT_S if system.devices > 1 else _MOMENT_S) / slot_s
    most = _MOST_MOMENTS // (20 if system.sky.area else 1)
    length_slots = max(min(length_slots, per_block_slots / 2), usable_slots / most, 1)
    has_last = system.devices == 1 and not system.sky.beacons
    widths = (ends - begins - shortest_slots * has_last).clip(0)
    counts = np.ceil(widths / length_slots).astype(np.int64)
    numbers = ranges(np.zeros_like(counts), counts + has_last)
    own = np.repeat(np.arange(len(counts)), counts + has_last)
    first_slots = begins[own] + widths[own] * numbers // np.maximum(counts[own], 1)
    end_slots = np.minimum(np.append(first_slots, NEVER)[1:], ends[own])
    return first_slots, end_slots, download_slots[own]


def _add_odds(
    system: System, moments: NDArray[Any], errors: Floats, blocked: Floats, tries: int
) -> None:
    """An obstacle stops all tries of a moment, whereas a fade stops only one."""
    if system.fleet and system.sky.contacts:
        in_view = system.sky.contacts.visible_slots / system.sky.contacts.span_slots
        errors = 1 - (1 - errors) * max(
            system.fleet.rough_survival(target_of(system) / in_view), 0.2
        )
    unanswered = 1 - (1 - errors) * (1 - system.scenario.link.feedback_loss)
    moments["error"] = blocked + (1 - blocked) * errors
    moments["success"] = (1 - blocked) * (1 - errors**tries)
    moments["answered"] = (1 - blocked) * (1 - unanswered**tries)
    moments["blocks"] = blocked * tries + (1 - blocked) * sum(unanswered**k for k in range(tries))
    moments["cost"] = moments["blocks"] + waking_share(system) * (1 - moments["blocks"])


def waking_share(system: System) -> float:
    """Return the share of a lone block's energy that waking up takes. Retries do not pay it."""
    supply = system.device.supply
    if not (supply and supply.wake_mj):
        return 0.0
    block_mj = supply.voltage_v * (supply.tx_ma * system.slot_s + supply.rx_ma * supply.listen_s)
    return supply.wake_mj / (supply.wake_mj + block_mj)


def _reach(system: System, contacts: Contacts, steps: Ints, lengths_slots: Ints) -> Floats:
    """Return the chance of a beacon in each moment. Those of one pass add up to the pass's own."""
    if not (beacons := system.sky.beacons):
        return np.ones(len(steps))
    hazards = beacons.heard_per_slot(contacts)[steps] * lengths_slots
    chances = contacts.first_steps_of_chances.searchsorted(steps, "right") - 1
    passes = np.unique(contacts.pass_numbers[chances], return_inverse=True)[1]
    totals = np.bincount(passes, hazards).clip(1e-12)
    served = (beacons.usable_share * -np.expm1(-totals)).clip(max=1 - 1e-9)
    return np.asarray(-np.expm1(hazards * (np.log1p(-served) / totals)[passes]))
