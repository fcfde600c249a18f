"""Ranking the optimiser's trials: the front of C-AoEI against efficiency, and ties."""

import math
from collections.abc import Sequence

import numpy as np

from freshlink.results.goal import Goal, front_of
from freshlink.simulation.schedule import slot_cost
from freshlink.study.search import Trial

_FRONT_POINTS, _MORE_FRONT_POINTS_PER_SCHEME, _MOST_FRONT_POINTS = 7, 3, 20
_GOAL_TOLERANCE, _OTHER_TOLERANCE = 2e-4, 2e-3  # within which two trials tie


def pareto_front(trials: Sequence[Trial]) -> list[Trial]:
    """Return, freshest first, the trials that no other beats in both C-AoEI and efficiency."""
    scored = {
        index: (age, -efficiency)
        for index, trial in enumerate(trials)
        if (age := trial.metrics["c_aoei_s"].mean)
        and (efficiency := trial.metrics["efficiency"].mean)
    }
    positions = list(scored)
    return [trials[positions[index]] for index in front_of(list(scored.values()))]


def front_candidates(trials: Sequence[Trial], schemes: int, *, is_tuned: bool) -> list[Trial]:
    """Pick points at even steps of efficiency, each among trials of one length."""
    most = min(_FRONT_POINTS + _MORE_FRONT_POINTS_PER_SCHEME * (schemes - 1), _MOST_FRONT_POINTS)
    by_length: dict[int, list[Trial]] = {}
    for trial in trials:
        # Tuned keys may give each candidate its own length, so those count by size alone.
        cost = trial.result.counts["slots"] * slot_cost(trial.job.system)
        length = round(math.log2(cost)) if is_tuned else trial.result.counts["slots"]
        by_length.setdefault(length, []).append(trial)
    # Short runs share their luck, so they are compared only with one another.
    points = [trial for group in by_length.values() for trial in pareto_front(group)]
    if not points:
        return []
    efficiencies = np.array([trial.metrics["efficiency"].mean for trial in points], float)
    targets = np.linspace(efficiencies.min(), efficiencies.max(), most)
    nearest = {int(np.argmin(np.abs(efficiencies - target))) for target in targets}
    return [points[index] for index in sorted(nearest)]


def simplest_first(ranked: list[Trial], goal: Goal) -> list[Trial]:
    """Put first the scheme with the fewest settings among those that tie with the winner."""
    winner = ranked[0]

    def is_tied(trial: Trial) -> bool:
        costs = (goal.cost(each.metrics) for each in (trial, winner))
        others = (
            [each.metrics[name].mean or 0.0 for each in (trial, winner)]
            for name in ("duty_cycle", "delivery_ratio", "aoi_s")
        )
        return (
            goal.is_shown(trial.evidence)
            and math.isclose(*costs, rel_tol=_GOAL_TOLERANCE)
            and all(math.isclose(*pair, rel_tol=_OTHER_TOLERANCE) for pair in others)
        )

    ties = [winner, *filter(is_tied, ranked[1:])]
    simplest = min(ties, key=lambda trial: len(trial.job.definition.keys))
    return [simplest, *(trial for trial in ranked if trial is not simplest)]
