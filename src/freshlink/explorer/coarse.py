"""A shorter run of the same scenario, for a first answer."""

from freshlink.link.system import System
from freshlink.scenario.model import Scenario
from freshlink.simulation.schedule import default_slots, settling_slots, wanted_slots
from freshlink.sky.contacts import Contacts

_SHARE = 0.04  # of a default run, which makes the intervals five times as wide
_FEWEST_SLOTS = 2_000
_MOST_SPANS, _MOST_BLOCKS_IN_SPAN = 32, 50_000
# A shorter span meets too few of the sky's gaps.
_SHORTEST_SPAN_HOURS, _SHORTEST_DEVICE_SPAN_HOURS = 6.0, 24.0


def coarse(system: System) -> Scenario | None:
    """Return None if the run is short as it is."""
    scenario, wanted = system.scenario, wanted_slots(system)
    slots = _SHARE * min(wanted, default_slots(system))
    if not (scenario.orbit and system.sky.contacts):
        fewest = settling_slots(system) if system.devices > 1 else _FEWEST_SLOTS
        slots = max(round(slots), fewest, 10)
        shorter = {"run.slots": slots, "run.precision": None, "run.warmup_slots": None}
        return scenario.with_settings(shorter) if 2 * slots <= wanted else None
    span_slots, hours = system.sky.contacts.span_slots, scenario.orbit.hours
    affordable_spans = _MOST_BLOCKS_IN_SPAN / _blocks_in_span(system, system.sky.contacts)
    slots *= min(
        2 * (1 - max(system.channel.block_errors)), 1.0
    )  # a long backlog makes each block dearer
    spans = max(round(min(slots / span_slots, affordable_spans, _MOST_SPANS)), 2)
    # Another span meets other passes, so it is cut only where two would be slow.
    shortest_hours = _SHORTEST_DEVICE_SPAN_HOURS if scenario.radio else _SHORTEST_SPAN_HOURS
    cut_hours = min(hours, max(hours * affordable_spans, shortest_hours))
    if 2 * spans * cut_hours / hours > wanted / span_slots:
        return None
    return scenario.with_settings({"orbit.replications": spans, "orbit.hours": cut_hours})


def _blocks_in_span(system: System, contacts: Contacts) -> float:
    """Return roughly how many a scheme sends that retries until it is heard."""
    updates = contacts.span_slots * system.highest_load
    heard = 0.0 if system.sky.is_blind else 1 - max(system.channel.block_errors)
    usable_slots = contacts.span_slots if system.sky.is_blind else contacts.visible_slots
    gap_slots = 1 + system.delays.longest_feedback_slots * system.device.is_half_duplex
    return system.devices * min(updates / max(heard, 1e-9), usable_slots / gap_slots)
