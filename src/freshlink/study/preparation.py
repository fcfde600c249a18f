"""Before a search: which schemes and keys it tunes, on what, and how much it may simulate."""

import contextlib
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Real
from typing import Any

from freshlink.errors import InputError, warn
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.link.system import System
from freshlink.protocol.own.calls import is_interpreted
from freshlink.protocol.schemes import SCHEMES, STEERED_SCHEMES
from freshlink.readers.values import parse_value, parse_values
from freshlink.results.goal import Goal
from freshlink.results.metered import check_measured
from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import MAX_BATCH
from freshlink.scenario.overrides import split_assignment
from freshlink.scenario.sections import obstacle
from freshlink.simulation.schedule import slot_cost
from freshlink.study import adaptive
from freshlink.study.capacity import DEVICES
from freshlink.study.search import shortest_slots
from freshlink.study.space import Axis, one_of, ranged
from freshlink.study.sweep import plain_value

Tune = Mapping[str, Any] | Iterable[str]
"""For each key a `(low, high)` tuple, a list or the command line's text; or `KEY=...` words."""

MAX_KEYS, MAX_CHOICES = 8, 10_000
_NOT_OF_THE_DESIGN = ("run.", "adaptation", "protocol.schemes", "orbit.replications", "name")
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


def schemes_to_try(system: System, tuned: Mapping[str, Axis]) -> tuple[str, ...]:
    """Unless the user has listed them, add those that `run` leaves out for want of a target."""
    scenario = system.scenario
    queues = (
        name for name, each in SCHEMES.items() if each.queues and "protocol.max_batch" in tuned
    )
    more = () if scenario.protocol.schemes else (*queues, *STEERED_SCHEMES)
    able = (name for name in more if not obstacle(scenario, name))
    return tuple(dict.fromkeys((*system.schemes, *able)))


def checked_system(base: Scenario, goal: Goal, tuned: Mapping[str, Axis], adapt: bool) -> System:
    if base.adaptation.table:
        raise InputError("adaptation.table: remove it, and give --adapt to prepare a new one")
    if adapt and tuned:
        raise InputError(
            "--adapt: prepares tables for one link; use --tune first, and then use --adapt on "
            "the best scenario"
        )
    system = resolve(base)
    typical = base
    for key, axis in tuned.items():
        with contextlib.suppress(InputError):  # some values go only with some schemes
            typical = typical.with_settings({key: axis(0.5)})
    check_measured(goal.named, typical)
    # The table that --adapt prepares is what [adaptation] applies to.
    with contextlib.suppress(InputError):  # the search says which tuned values cannot run
        warn_about(typical.with_settings({"adaptation": None}) if adapt else typical)
    if base.run.precision:
        warn(
            "run.precision has no effect on optimize, because --budget-slots sets the length of "
            "its runs"
        )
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


def tuned_axes(base: Scenario, tune: Tune) -> dict[str, Axis]:
    """Return an axis for each dotted key of `--tune`, once the scenario has accepted its values."""
    words = [tune] if isinstance(tune, str) else tune
    is_keyed = isinstance(words, Mapping)
    pairs = words.items() if is_keyed else (split_assignment(each, "--tune") for each in words)  # type: ignore[attr-defined]
    axes: dict[str, Axis] = {}
    for key, values in pairs:
        if key in axes:
            raise InputError(f"--tune {key}: is given twice")
        if str(key).startswith(_NOT_OF_THE_DESIGN):
            raise InputError(
                f"--tune {key}: is a setting of the simulation, not of the design; use --set"
            )
        axes[key] = _axis(base, key, _parsed(key, values) if isinstance(values, str) else values)
    if len(axes) > MAX_KEYS:
        raise InputError(f"--tune: at most {MAX_KEYS} keys can be searched at once")
    return axes


def _parsed(key: str, text: str) -> Any:
    is_range = text.count(":") == 1 and not set(text) & set(",\"'[/")
    if not is_range:
        return parse_values(text, f"--tune {key}")
    low, high = (parse_value(part, f"--tune {key}") for part in text.split(":"))
    if key.endswith("_s") and isinstance(low, Real) and low and isinstance(high, str):
        raise InputError(f"--tune {key}: give each end of {text!r} its unit, as in 5 min:6 h")
    return low, high


def _axis(base: Scenario, key: str, values: Any) -> Axis:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"--tune {key}: give (low, high) or a list of values, not {values!r}")
    is_range = isinstance(values, tuple) and len(values) == 2
    listed = [plain_value(key, value) for value in islice(values, MAX_CHOICES + 1)]
    if not 0 < len(listed) <= MAX_CHOICES:
        raise InputError(f"--tune {key}: give from 1 to {MAX_CHOICES:,} values")
    if key == "protocol.min_batch":  # the search passes over those above the batch's size
        base = base.with_settings({"protocol.max_batch": MAX_BATCH, "protocol.window": None})
    for value in listed:
        base.with_settings({key: value, "protocol.schemes": None})
    if not is_range:
        return one_of(listed)
    low, high = listed
    if not (isinstance(low, Real) and isinstance(high, Real) and float(low) < float(high)):
        raise InputError(f"--tune {key}: a range must run from a number to a larger one")
    return ranged(key, listed[0], listed[1], is_whole=_is_whole(base, key, float(low)))


def _is_whole(base: Scenario, key: str, low: float) -> bool:
    try:
        base.with_settings({key: low + 1e-9 * max(abs(low), 1)})
    except InputError:
        return True
    return False
