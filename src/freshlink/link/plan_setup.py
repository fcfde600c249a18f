"""A plan for `least-age` on an orbit: the moments that it may choose, and the price of a block."""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Floats, Ints
from freshlink.channel.surroundings import SECTOR_DEG
from freshlink.compiled import Memory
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
from freshlink.sky.contacts import Contacts
from freshlink.sky.steps import ranges

_MOMENT_S, _FLEET_MOMENT_S = 30.0, 150.0
_MOST_PLANNED_BLOCKS, _MOST_MOMENTS = 5_000, 40_000
_ALWAYS_IN_VIEW = 0.95
_TRIES = 3
_REHEARSALS, _PHASES = 24, 2
_NEARLY_ALL = 0.99
_PRICE_RANGE, _PRICE_STEPS = (1e-6, 1e3), 12  # in squares of the time between blocks
_solving = threading.Lock()


class Planned(NamedTuple):
    moments: NDArray[Any]
    """With the fields of `Moment`."""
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


def set_up_plan(memory: Memory, plan: Plan, system: System) -> None:
    with _solving:
        if "plan" not in system.sky.known:
            system.sky.known["plan"] = _priced(system)
    _fill(memory, plan, system, system.sky.known["plan"])


def _fill(memory: Memory, plan: Plan, system: System, planned: Planned) -> None:
    assert system.sky.contacts
    moments, plan.price, plan.grid_slots, plan.tries = planned
    plan.moments = memory.scratch(Moment, len(moments))
    plan.moments.view()[:] = moments
    plan.values = memory.scratch(float, STATES * (int(moments["following"].max()) + 3))
    plan.is_spread, plan.span_first_slot = system.devices > 1, system.sky.lead_in_slots
    plan.allowed_blocks = round(target_of(system) * system.sky.contacts.span_slots, 3)


def _priced(system: System) -> Planned:
    """Find the lowest price at which the span's blocks keep to the budget."""
    moments, tries = moments_of(system)
    per_delivery = (moments["blocks"].sum() + 1) / (moments["success"].sum() + 1)
    interval_slots, memory, plan = min(per_delivery, 5) / target_of(system), Memory(), Plan()
    _fill(memory, plan, system, Planned(moments, 0.0, interval_slots / STATES_PER_INTERVAL, tries))
    in_span = moments["first_slot"] >= plan.span_first_slot
    low, high = (end * interval_slots**2 for end in _PRICE_RANGE)
    plan.price, kept = interval_slots**2 / 2, None
    for step in range(_PRICE_STEPS):
        blocks = _mean_blocks(system, plan) * in_span
        spent_share = (blocks.sum() + 1e-3) / (plan.allowed_blocks + 1e-3)
        if spent_share <= 1 or not (kept or step < _PRICE_STEPS - 1):
            table = plan.moments.view().copy()
            table["expected_blocks"] = blocks.cumsum() - blocks
            kept = Planned(table, plan.price, plan.grid_slots, tries)
        low, high = (low, plan.price) if spent_share <= 1 else (plan.price, high)
        if _NEARLY_ALL <= spent_share <= 1 or (kept and high < 1.01 * low):
            break
        # The blocks go roughly as the price to the power of -1/2, or less where passes are few.
        guess = plan.price * (2 * spent_share / (1 + _NEARLY_ALL)) ** (2.5 + step)
        plan.price = guess if low < guess < high else math.sqrt(low * high)
        if guess <= low == _PRICE_RANGE[0] * interval_slots**2:
            plan.price = low
    assert kept
    return kept


def _mean_blocks(system: System, plan: Plan) -> Floats:
    """Return each moment's blocks, over the luck of the link and the settings of the clock."""
    station, blocks = system.stations[0], np.zeros(len(plan.moments))
    period_slots, planned_slots = station.period_slots, planned_period_slots(system)
    phases = [(2 * at + 1) * period_slots // (2 * _PHASES) for at in range(_PHASES)]
    if station.offset_slots is not None or not period_slots:
        phases = [plan.span_first_slot + (station.offset_slots or 0)]
    for number, phase in enumerate(phases):
        if planned_slots or number == 0:
            solve(plan, planned_slots, phase)
        for key in range(number + 1, _REHEARSALS + 1, len(phases)):
            rehearse(plan, period_slots, phase, key, blocks)
    return blocks / _REHEARSALS


def moments_of(system: System) -> tuple[NDArray[Any], int]:
    """Return the moments of the lead-in and the span, and how many tries each allows."""
    assert system.sky.course
    contacts, slot_s = system.sky.course.contacts.coarse, system.slot_s
    budget, link = system.device.airtime_budget, system.scenario.link
    gap_slots = 1 + system.delays.longest_feedback_slots
    gap_slots = math.ceil(max(gap_slots, budget.window_slots if budget and budget.pauses else 0))
    retries = link.has_return_link and not (system.sky.beacons or system.fleet)
    tries = _TRIES if retries and _TRIES * gap_slots * slot_s <= _MOMENT_S else 1
    first_slots, end_slots = _cut(system, contacts, (tries - 1) * gap_slots + 1)
    slots = (first_slots + end_slots) // 2 if system.devices > 1 else first_slots
    steps = contacts.step_end_slots.searchsorted(slots, "right")
    memory = Memory()
    table = memory.scratch(Moment, len(slots) + 1).view().copy()
    table[-1]["first_slot"], table[-1]["end_slot"] = contacts.end_slot, NEVER
    moments = table[:-1]
    moments["first_slot"], moments["end_slot"] = first_slots, end_slots
    # The plan looks a little beyond the span, as a device that goes on running would.
    horizon_slot = contacts.end_slot + 0.25 / target_of(system)
    moments["lasts_slots"] = (
        horizon_slot - np.maximum(slots, contacts.download_slots[steps])
    ).clip(0)
    following = first_slots.searchsorted(first_slots + tries * gap_slots)
    if system.sky.has_unknown_site:  # an obstacle that stopped this block would stop the next
        sectors = contacts.azimuth_deg[steps] // SECTOR_DEG + 360 * contacts.satellite[steps]
        turns = np.append(np.flatnonzero(np.diff(sectors)) + 1, len(slots))
        following = np.maximum(following, turns[turns.searchsorted(np.arange(len(slots)), "right")])
    moments["following"] = following - np.arange(len(slots))
    errors, blocked = (each(system, contacts)[steps] for each in (clear_errors, blocked_shares))
    _add_odds(system, moments, errors, blocked, tries)
    moments["reach"] = _reach(system, contacts, steps, end_slots - first_slots)
    return table, tries


def _cut(system: System, contacts: Contacts, shortest_slots: int) -> tuple[Ints, Ints]:
    """Cut the usable time into moments, of which the last of each chance is as short as can be."""
    firsts, slot_s = contacts.first_steps_of_chances, system.slot_s
    lasts = np.append(firsts[1:], 0) - 1
    is_heard = contacts.is_heard[firsts]
    begins, ends = (
        contacts.step_first_slots[firsts][is_heard],
        contacts.step_end_slots[lasts][is_heard],
    )
    is_first = begins != np.append(-1, ends[:-1])
    is_last, stretch = np.append(is_first[1:], True)[: len(ends)], is_first.cumsum() - 1
    margin_slots = round(system.scenario.protocol.pass_margin_s / slot_s)
    begins, ends = (
        np.maximum(begins, begins[is_first][stretch] + margin_slots),
        np.minimum(ends, ends[is_last][stretch] - margin_slots),
    )
    is_kept = (ends > begins) & (contacts.download_slots[firsts][is_heard] < np.inf)
    begins, ends = begins[is_kept], ends[is_kept]
    usable_slots = float((ends - begins).sum())
    per_block_slots = usable_slots / (target_of(system) * contacts.end_slot)
    length_slots = (_FLEET_MOMENT_S if system.devices > 1 else _MOMENT_S) / slot_s
    length_slots = max(min(length_slots, per_block_slots / 2), usable_slots / _MOST_MOMENTS, 1)
    has_last = system.devices == 1 and not system.sky.beacons
    widths = (ends - begins - shortest_slots * has_last).clip(0)
    counts = np.ceil(widths / length_slots).astype(np.int64)
    numbers = ranges(np.zeros_like(counts), counts + has_last)
    own = np.repeat(np.arange(len(counts)), counts + has_last)
    first_slots = begins[own] + widths[own] * numbers // np.maximum(counts[own], 1)
    return first_slots, np.minimum(np.append(first_slots[1:], NEVER)[: len(own)], ends[own])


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
