"""Preparing the table for online adaptation.

Settings are first tried on steady erasure links, one for each entry's error rate. Pricing the
requirements then picks one setting an entry, so that airtime goes where it buys most. Those tables
start an ordinary search on the real, changing link.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.link.resolution import resolve
from freshlink.link.system import System
from freshlink.results.goal import Goal
from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import AdaptationEntry
from freshlink.streams import generator
from freshlink.study.search import Trial, Trials, covering, distinct
from freshlink.study.space import Space

STEADY_BUDGET_SHARE = 0.25
_ENTRIES = 4
_STEADY_CANDIDATES = 100
_PRICE_DRAWS = 600


@dataclass(frozen=True)
class TableSpace(Space):
    """One copy of a scheme's adaptable axes for each entry; its other settings stay `fixed`."""

    block_errors: Sequence[float]
    fixed: dict[str, Any]

    @property
    def entry(self) -> Space:
        return Space(self.scheme, self.axes)

    @property
    def dimensions(self) -> int:
        return self.entry.dimensions * len(self.block_errors)

    def settings(self, position: Floats) -> dict[str, Any]:
        parts = np.split(position, len(self.block_errors))
        table = [
            {"block_error": error}
            | {key.split(".")[1]: value for key, value in self.entry.settings(part).items()}
            for error, part in zip(self.block_errors, parts, strict=True)
        ]
        return self.fixed | {"adaptation.table": table}


def entry_errors(system: System) -> list[float]:
    """Return error rates that span those which the link goes through."""
    scenario, timeline = system.scenario, system.stations[0].timeline
    if scenario.code.rates:
        raise InputError("--adapt cannot be combined with code.rates")
    errors = [0.0, 1.0] if system.channel.coherence_slots else []
    for piece in timeline.typical_pieces[0]:
        error = system.coding.decoder.mean_error(timeline.conditions(piece), system.coding.rate)
        errors.append(system.channel.after_relays(error))
    low, high = np.clip([min(errors), max(errors)], 0.005, 0.9)
    if high - low < 0.02:
        raise InputError(
            "--adapt: this link's error rate hardly changes; give it [[phases]], an [orbit], "
            "a trace or fading.coherence_slots"
        )
    return [round(float(error), 3) for error in np.linspace(low, high, _ENTRIES)]


def table_space(system: System, space: Space, best_fixed: Trial) -> TableSpace | None:
    """Return the space of tables, or None if the scheme has nothing that adapts."""
    adaptable = set(AdaptationEntry.model_fields)
    if system.scenario.code.model in ("ldpc", "table"):
        adaptable.remove("mixing_rate")
    axes = {key: axis for key, axis in space.axes.items() if key.split(".")[1] in adaptable}
    fixed = {key: value for key, value in best_fixed.settings.items() if key not in axes}
    return TableSpace(space.scheme, axes, entry_errors(system), fixed) if axes else None


def priced_tables(
    trials: Trials, system: System, space: TableSpace, goal: Goal, budget_slots: float
) -> list[Floats]:
    """Return positions of tables that are each best at some prices for the requirements."""
    steady = replace(trials, scenario=_steady_link(system).with_settings(space.fixed))
    share = budget_slots / len(space.block_errors)
    count, slots = steady.plan(space.scheme, share, _STEADY_CANDIDATES)
    positions = distinct(space.entry, covering(space.entry.dimensions), count)
    settings = [space.entry.settings(position) for position in positions]
    settings = [
        each | {"code.backtrack_error": _backtrack_error(system, each)} for each in settings
    ]
    costs, excesses = [], []
    for error in space.block_errors:
        jobs = [
            steady.job(space.scheme, {**each, "code.block_error": error}, slots)
            for each in settings
        ]
        metrics = [result.metrics for result in steady.results(jobs, settings)]
        costs.append([goal.cost(each) for each in metrics])
        excesses.append([[limit.excess(each) for limit in goal.requirements] for each in metrics])

    cost, excess = (np.nan_to_num(np.array(each), posinf=1e30) for each in (costs, excesses))
    spread = float(np.median(np.abs(cost - np.median(cost, axis=1, keepdims=True)))) or 1.0
    rng = generator(trials.seed, "prices")
    prices = spread * 10 ** rng.uniform(-2.5, 2.5, (_PRICE_DRAWS, len(goal.requirements)))
    choices = np.array([np.argmin(cost + excess @ price, axis=1) for price in prices])
    return [np.concatenate([positions[index] for index in choice]) for choice in choices]


def _steady_link(system: System) -> Scenario:
    scenario = system.scenario
    return Scenario(
        link={"feedback_delay_slots": system.delays.longest_feedback_slots},
        code={"model": "erasure", "rate": system.coding.rate},
        traffic={"period_slots": period}
        if (period := system.stations[0].period_slots)
        else {"arrival_probability": system.stations[0].arrival_probability},
        protocol=scenario.protocol.model_copy(update={"mixing_rate": None}),
    )


def _backtrack_error(system: System, settings: dict[str, Any]) -> float:
    """Return the real link's mean P_BT at a candidate's mixing rate."""
    if "protocol.mixing_rate" in settings:
        system = resolve(system.scenario.with_settings(settings))
    return system.channel.backtrack_error
