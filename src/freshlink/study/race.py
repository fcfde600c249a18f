"""The search for a device, in which the schemes race and those that fall behind are left early.

A device's schemes differ little, and the best values of the tuned keys are much the same for all.
So each round starts from the leader's values too, and only the best few schemes get the long runs.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from freshlink.arrays import Floats
from freshlink.results.goal import Goal
from freshlink.study.ridge import Ridge
from freshlink.study.search import Round, Trial, Trials, covering
from freshlink.study.space import Space


class Heat(NamedTuple):
    round: Round
    caution: float
    runners: int | None
    """How many schemes take part; None for all."""


HEATS = (
    Heat(Round(0.010, 18, 0.0), 0.0, None),
    Heat(Round(0.018, 20, 0.12), 0.0, None),
    Heat(Round(0.045, 26, 0.07), 0.25, 3),
    Heat(Round(0.060, 14, 0.04), 0.5, 2),
    Heat(Round(0.110, 8, 0.02), 1.0, 1),
    Heat(Round(0.110, 3, 0.0), 1.0, 1),
)
_FAREWELL = Heat(Round(0.02, 4, 0.0), 1.0, None)  # for those that were left early
MOST_RACED_KEYS = 2
"""With more tuned keys, so few candidates can end at a local optimum."""
_TIE = 0.003
_USUAL_DIMENSIONS = 3


@dataclass(eq=False)
class Entrant:
    ridge: Ridge
    history: list[list[Trial]] = field(default_factory=list)

    def run(self, heat: Heat, budget_slots: float, hints: Iterable[Mapping[str, Any]]) -> None:
        """Try the hinted settings first, each with this scheme's best values for its other keys."""
        ridge, (share, candidates, step) = self.ridge, heat.round
        space, own = ridge.space, self.best(heat.caution).settings if self.history else {}
        if step or not self.history:
            candidates = round(candidates * max(space.dimensions / _USUAL_DIMENSIONS, 1))
        hinted = [space.nearest({**own, **hint}) for hint in hints]
        later = ridge.survivors(heat.caution) if self.history else covering(space.dimensions)
        start: Iterator[Floats] = itertools.chain(hinted, later)
        if tried := ridge.run_round(
            Round(share, candidates, step), heat.caution, budget_slots, start
        ):
            self.history.append(tried)

    def best(self, caution: float) -> Trial:
        return min(self.history[-1], key=lambda each: self.ridge.goal.rank(each.evidence, caution))


def race(
    trials: Trials,
    spaces: Sequence[Space],
    sliders: Iterable[str],
    goal: Goal,
    budget_slots: float,
    *,
    heats: Sequence[Heat] = HEATS,
    hint: Mapping[str, Any] | None = None,
    on_heat: Callable[[Trial], None] | None = None,
) -> list[Entrant]:
    """Return the schemes that could run. `spaces` go from the simplest scheme to the richest."""
    sliders = set(sliders)
    running = entrants = [Entrant(Ridge.over(trials, each, goal, sliders)) for each in spaces]
    hints = [hint] if hint else []
    for heat in heats:
        running = _ahead(running, goal, heat) if heat.runners else running
        for entrant in running:
            entrant.run(heat, budget_slots, hints)
            if done := [each for each in running if each.history]:
                leader = min(
                    (each.best(heat.caution) for each in done),
                    key=lambda each: goal.rank(each.evidence, heat.caution),
                )
                hints = [{key: each for key, each in leader.settings.items() if key in sliders}]
        if not (running := done):
            return []
        if on_heat:
            on_heat(leader)
    for entrant in entrants:
        if entrant.history and entrant not in running:
            entrant.run(_FAREWELL, budget_slots, hints)
    return [each for each in entrants if each.history]


def _ahead(running: Sequence[Entrant], goal: Goal, heat: Heat) -> list[Entrant]:
    """Keep those that promise most. Of schemes that do the same, the simplest is enough."""
    distinct: list[Entrant] = []
    for entrant in running:
        if not any(_is_tie(entrant.best(0.0), other.best(0.0), goal) for other in distinct):
            distinct.append(entrant)
    return sorted(distinct, key=lambda each: each.ridge.promise(heat.caution))[: heat.runners]


def _is_tie(one: Trial, other: Trial, goal: Goal) -> bool:
    names = {goal.compared, *goal.named, "duty_cycle", "delivery_ratio"}
    pairs = ([each.metrics[name].mean or 0.0 for each in (one, other)] for name in names)
    return all(math.isclose(*pair, rel_tol=_TIE) for pair in pairs)
