"""How long a device must have run before the span, for the span not to remember its start.

The age forgets the start once an update has reached the user. `once` is the slowest scheme to get
one there, so the lead-in goes back until `once` has had e^-7 as its chance of delivering nothing.
"""

import math

import numpy as np

from freshlink.arrays import Floats
from freshlink.link.channel_model import served_stations
from freshlink.link.propagation import Delays, delays_of
from freshlink.link.step_errors import clear_errors
from freshlink.link.system import Course, System
from freshlink.sky.area import GROUND_SPEED_KM_S
from freshlink.sky.contacts import Contacts, contacts_before, lead_in_hours, with_lead_in
from freshlink.sky.steps import SkySpec

_ENOUGH = 7.0
_MOST_FROM_ONE_BLOCK = 3.0  # so that even a link that never fails gets a few updates through
_STEERING_BLOCKS, _PLANNED_BLOCKS = 64, 6  # until least-age has found its threshold
_MOST_LEAD_IN_BLOCKS = 1_000_000


def course_of(system: System, spec: SkySpec) -> Course:
    """Put the lead-in before the span's passes."""
    scenario, slot_s, span = system.scenario, system.slot_s, system.sky.contacts
    assert span
    lead_in_s = scenario.orbit.lead_in_s if scenario.orbit else None
    slots = _default_slots(system, spec, span) if lead_in_s is None else round(lead_in_s / slot_s)
    contacts = with_lead_in(spec, slot_s, span, slots)
    delays, longest = delays_of(scenario, slot_s, contacts), system.delays.longest_feedback_slots
    delays = Delays(delays.propagation_slots, delays.feedback_slots.clip(max=longest), longest)
    return Course(contacts, delays, served_stations(scenario, contacts, slot_s)[0].timeline)


def _default_slots(system: System, spec: SkySpec, span: Contacts) -> int:
    """Return a power of two, which neighbouring scenarios share, unless it is the most allowed.

    Where not even that would bring an update through, a long lead-in is of no use.
    """
    lengths_hours, (least, most) = lead_in_hours(spec, span), _lead_in_range(system, span)
    wanted, most = least, min(most, lengths_hours[-1] * 3600 / system.slot_s)
    if _evidence(system, span.coarse, math.inf).sum() * most >= span.span_slots / _ENOUGH:
        for hours in lengths_hours:
            before = contacts_before(spec, system.slot_s, hours)
            wanted = max(least, _slots_needed(system, before.coarse) if before else math.inf)
            if wanted < math.inf or hours * 3600 / system.slot_s >= most:
                break
    return round(min(2 ** math.ceil(math.log2(min(max(wanted, 1), 2 * most + 1))), most))


def _lead_in_range(system: System, span: Contacts) -> tuple[float, float]:
    """Return the time that the device's own state takes to settle, and the most that we spend."""
    scenario, load, airtime_budget = (
        system.scenario,
        system.highest_load,
        system.device.airtime_budget,
    )
    least = 10.0 * (system.delays.longest_feedback_slots + 1) + 8 * max(
        system.channel.coherence_slots, default=0
    )
    least += airtime_budget.window_slots if airtime_budget else 0
    least += 4 * scenario.adaptation.memory_blocks / load if scenario.adaptation.table else 0
    is_planned = scenario.traffic.on_demand or scenario.protocol.sends_per_day
    least += (_PLANNED_BLOCKS if is_planned else _STEERING_BLOCKS) / (
        system.spending_target or math.inf
    )
    least += 4 * (scenario.protocol.min_batch - 1) / load
    least += system.ground.settling_slots(load)
    success = 1 - system.channel.block_errors[0]
    if 2 * load > success * system.most_blocks_per_slot or (system.capacity_used or 0) > 0.5:
        least += 3 * system.window / load  # a queue that is near its capacity takes long to fill
    blocks = min(load / max(success, 1e-9), system.most_blocks_per_slot)
    blocks = system.devices * (1 / system.least_block_gap_slots if system.sky.is_blind else blocks)
    return least, max(span.span_slots, _MOST_LEAD_IN_BLOCKS / max(blocks, 1e-300))


def _slots_needed(system: System, before: Contacts) -> float:
    """Return how far back from the end of these contacts a lead-in must go; inf if further."""
    from_the_end = _evidence(system, before, before.span_slots)[::-1].cumsum()
    step = len(from_the_end) - 1 - int(from_the_end.searchsorted(_ENOUGH))
    if step < 0:
        return math.inf
    if len(before.first_steps) > 1:  # queues fill in a gap, so take a whole gap and a whole pass
        step = min(step, before.first_steps[-2])
    return float(before.span_slots - before.step_first_slots[step] + before.gap_slots[step])


def _evidence(system: System, contacts: Contacts, until_slot: float) -> Floats:
    """Return -ln of the chance that a step brings the user nothing by `until_slot`."""
    fleet, target = system.fleet, system.spending_target or 1.0

    def of_one_block(success: Floats, load: float) -> Floats:
        success = success * (fleet.rough_survival(load) if fleet else 1.0)
        if not system.stations[0].period_slots:
            return success
        return -np.log1p(-np.minimum(success, -math.expm1(-_MOST_FROM_ONE_BLOCK)))

    success = (1 - clear_errors(system, contacts)) * (contacts.download_slots < until_slot)
    success *= contacts.is_heard
    if system.stations[0].timeline.surroundings:  # an unlucky site needs longer
        success *= system.stations[0].timeline.surroundings.line_of_sight.mean() ** 2
    rate = min(system.highest_load, 1 / system.least_block_gap_slots, target)
    blocks = rate * (contacts.step_end_slots - contacts.step_first_slots)
    evidence = blocks * of_one_block(success, rate)
    if not system.sky.is_blind:  # an update from the gap is sent when the pass begins
        firsts = contacts.first_steps
        waiting = -np.expm1(-rate * contacts.gap_slots[firsts])
        radius_km = system.scenario.fleet.radius_km if system.scenario.fleet else 0.0
        rising_slots = 2 * radius_km / GROUND_SPEED_KM_S / system.slot_s
        load = float(waiting.mean()) / (fleet.jitter_slots + rising_slots + 1 if fleet else 1)
        evidence[firsts] += waiting * of_one_block(success[firsts], load)
    if beacons := system.sky.beacons:  # a pass brings nothing unless one of them is heard
        firsts = contacts.first_steps_of_visits
        tries = beacons.heard_per_slot(contacts) * contacts.heard_slots * success
        served = beacons.usable_share * -np.expm1(-np.add.reduceat(tries, firsts))
        by_pass = np.minimum(np.add.reduceat(evidence, firsts), -np.log1p(-served.clip(max=0.99)))
        evidence = np.bincount(firsts, by_pass, len(evidence)).astype(float)
    return np.asarray(evidence)
