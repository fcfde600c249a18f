"""Tuned schemes that come to the same, of which the simplest is the one to build."""

import math

from freshlink.results.goal import Goal
from freshlink.study.search import Trial

_GOAL_TOLERANCE, _OTHER_TOLERANCE = 2e-4, 2e-3


def simplest_first(ranked: list[Trial], goal: Goal) -> list[Trial]:
    """Put a scheme with fewer settings before the winner, if it does all but the very same."""
    winner = ranked[0]

    def is_alike(trial: Trial) -> bool:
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

    alike = [winner, *filter(is_alike, ranked[1:])]
    simplest = min(alike, key=lambda trial: len(trial.job.definition.keys))
    return [simplest, *(trial for trial in ranked if trial is not simplest)]
