"""Before a search: which schemes it tries, on what, and how much it may simulate."""

import contextlib
from collections.abc import Mapping

from freshlink.errors import InputError, warn
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.link.system import System
from freshlink.protocol.own.calls import is_interpreted
from freshlink.protocol.schemes import STEERED_SCHEMES
from freshlink.results.goal import Goal
from freshlink.results.metered import check_measured
from freshlink.scenario.model import Scenario
from freshlink.scenario.sections import obstacle
from freshlink.simulation.schedule import slot_cost
from freshlink.study import adaptive
from freshlink.study.axes import Axis
from freshlink.study.capacity import DEVICES
from freshlink.study.search import shortest_slots

DEFAULT_BUDGET_SLOTS = 300_000_000
_DEVICE_BUDGET_SHARE = 0.25  # a device's choices differ by per cent, not by hundredths of one
_PYTHON_BUDGET_SHARE = 0.02
MIN_BUDGET_SLOTS = 100_000
_FLEET_CANDIDATES, _MOST_FLEET_BUDGETS = 150, 5


def with_fleet(base: Scenario, tuned: Mapping[str, Axis]) -> Scenario:
    """A tuned fleet decides which schemes can run. With a tuned size, budgets are one device's."""
    if DEVICES in tuned or (not base.fleet and any(key.startswith("fleet.") for key in tuned)):
        return base.with_settings({DEVICES: 1})
    return base


def schemes_to_try(system: System) -> tuple[str, ...]:
    """Unless the user has listed them, add those that `run` leaves out for want of a target."""
    scenario = system.scenario
    more = () if scenario.protocol.schemes else STEERED_SCHEMES
    able = (name for name in more if not obstacle(scenario, name))
    return tuple(dict.fromkeys((*system.schemes, *able)))


def checked_system(base: Scenario, goal: Goal, tuned: Mapping[str, Axis], adapt: bool) -> System:
    if base.adaptation.table:
        raise InputError("adaptation.table: remove it, and give --adapt to prepare a new one")
    if adapt and tuned:
        raise InputError("--adapt: prepares tables for one link; tune first, then adapt the winner")
    system = resolve(base)
    typical = base.with_settings({key: axis(0.5) for key, axis in tuned.items()})
    check_measured(goal.named, typical)
    # The table that --adapt prepares is what [adaptation] applies to.
    with contextlib.suppress(InputError):  # the search says which tuned values cannot run
        warn_about(typical.with_settings({"adaptation": None}) if adapt else typical)
    if base.run.precision:
        warn("run.precision has no effect on optimize, whose runs follow from --budget-slots")
    if adapt:
        adaptive.entry_errors(system)
    return system


def checked_budget(budget_slots: float | None, system: System) -> float:
    if budget_slots is None:
        share = _DEVICE_BUDGET_SHARE if system.scenario.radio else 1.0
        if any(is_interpreted(system.scenario.scheme(name)) for name in system.schemes):
            share *= _PYTHON_BUDGET_SHARE
        usual = share * DEFAULT_BUDGET_SLOTS / slot_cost(system)
        if system.devices > 1:  # even the shortest run of a large fleet is long
            shortest = (
                2 * system.sky.course.contacts.visible_slots
                if system.sky.course
                else 4 * shortest_slots(system)
            )
            return min(max(usual, _FLEET_CANDIDATES * shortest), _MOST_FLEET_BUDGETS * usual)
        return max(usual, MIN_BUDGET_SLOTS)
    most = 10 * system.most_slots
    least = MIN_BUDGET_SLOTS if system.devices == 1 else 1000
    if not least <= budget_slots <= most:
        raise InputError(f"--budget-slots: must be from {least:,} to {most:.3g}")
    return budget_slots
