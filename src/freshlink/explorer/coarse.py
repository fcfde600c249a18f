"""A shorter run of the same scenario, for a first answer."""

from freshlink.link.system import System
from freshlink.scenario.model import Scenario
from freshlink.simulation.schedule import default_slots, settling_slots, wanted_slots

_SHARE = 0.04  # of a default run, which makes the intervals five times as wide
_FEWEST_SLOTS = 2_000
_MOST_UPDATES_IN_SPAN = 50_000
# Ages start each span at zero, so a short one flatters a sky with long gaps.
_SHORTEST_SPAN_HOURS, _SHORTEST_FLEET_SPAN_HOURS = 6.0, 24.0


def coarse(system: System) -> Scenario | None:
    """Return None if the run is short as it is."""
    scenario, wanted = system.scenario, wanted_slots(system)
    slots, is_fleet = _SHARE * min(wanted, default_slots(system)), system.devices > 1
    if not (scenario.orbit and system.contacts):
        slots = max(round(slots), settling_slots(system) if is_fleet else _FEWEST_SLOTS, 10)
        shorter = {"run.slots": slots, "run.precision": None, "run.warmup_slots": None}
        return scenario.with_settings(shorter) if 2 * slots <= wanted else None
    span_slots, hours = system.contacts.span_slots, scenario.orbit.hours
    spans = max(round(slots / span_slots), 2)
    # Another span meets other passes, so it is cut only where two would be slow.
    busy_slots = span_slots * system.devices if is_fleet else system.contacts.visible_slots
    affordable_hours = hours * _MOST_UPDATES_IN_SPAN / (busy_slots * system.highest_load)
    shortest_hours = _SHORTEST_FLEET_SPAN_HOURS if is_fleet else _SHORTEST_SPAN_HOURS
    cut_hours = min(hours, max(affordable_hours, shortest_hours))
    if 2 * spans * cut_hours / hours > wanted / span_slots:
        return None
    return scenario.with_settings({"orbit.replications": spans, "orbit.hours": cut_hours})
