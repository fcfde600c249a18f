"""The optimiser's answer, and the least possible age that it is compared with."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from freshlink.link.system import System
from freshlink.metrics.estimates import UNDEFINED, Estimate
from freshlink.results.comparison import Assumption
from freshlink.results.goal import Goal, Requirement
from freshlink.results.grid import Point
from freshlink.results.metered import named
from freshlink.scenario.model import Scenario


@dataclass(frozen=True)
class Bound:
    """No scheme that keeps to `duty_cycle` without combining has a lower AoI or C-AoEI."""

    aoi: float
    """In slots."""
    aoi_s: float
    duty_cycle: float
    solved_feedback_delay_slots: int
    """The link's, or the longest that could be solved."""
    is_loose: bool
    """Whether the best scheme may well stay above it."""
    curve: Sequence[tuple[float, float]] = field(repr=False)
    """Rising duty cycles, each with a bound in slots. Away from `duty_cycle` it is less tight."""
    blocks_per_day: float | None = None
    """On an orbit. There it holds for readings at any times, and for schemes that combine too."""


@dataclass(frozen=True, repr=False, eq=False)
class Candidate(Point):
    feasible: bool
    """Whether the data show that it meets every limit."""
    is_ruled_out: bool
    """Whether they show that it breaks one."""
    unmet: Sequence[Requirement]


@dataclass(frozen=True, repr=False, eq=False)
class Recommendation:
    system: System
    goal: Goal
    results: Sequence[Candidate]
    """Each scheme at its best, the winner first, all on seeds that the search did not use."""
    front: Sequence[Candidate]
    tried: Sequence[Candidate]
    repeat_bound_slots: float | None
    simulated_slots: int
    bound: Bound | None = None
    """The least possible age on the winner's link, at the duty cycle allowed or else its own."""
    assumptions: Sequence[Assumption] = field(default=(), kw_only=True)
    """The winner at each end of the ranges of `[assumptions]`."""
    alternatives: Sequence[Candidate] = field(default=(), kw_only=True)
    """For a device, batches or readings on demand, where they would do better than the winner."""

    @property
    def scenario(self) -> Scenario:
        return self.system.scenario

    @property
    def nearest(self) -> Candidate:
        """The best, or if nothing meets the limits what breaks them least."""
        return self.results[0]

    @property
    def best(self) -> Candidate | None:
        """The winner; None if nothing was shown to meet the limits."""
        return self.nearest if self.nearest.feasible else None

    @property
    def within_noise(self) -> list[Candidate]:
        """The others that meet the limits, and that the intervals cannot tell from the winner."""
        name = self.goal.compared
        mean, half_width = self.nearest.metrics.get(name, UNDEFINED)

        def is_close(other: Estimate) -> bool:
            noise = math.hypot(half_width or 0.0, other.ci95 or 0.0)
            return mean is not None and other.mean is not None and abs(other.mean - mean) <= noise

        others = (each for each in self.results[1:] if each.feasible)
        return [each for each in others if is_close(each.metrics.get(name, UNDEFINED))]

    @property
    def best_scenario(self) -> Scenario | None:
        """A scenario whose run repeats the winner's figures."""
        if self.best is None:
            return None
        scenario = self.best.system.scenario
        scheme = scenario.scheme(self.best.scheme)
        others = scenario.protocol.model_fields_set - {"schemes", *scheme.deciding_keys}
        unread = [f"protocol.{key}" for key in others]
        unread += [f"policy.{key}" for key in scenario.policy.keys() - scheme.parameters.keys()]
        return scenario.with_settings(dict.fromkeys(unread))

    def __getitem__(self, scheme: str | int) -> Candidate:
        if isinstance(scheme, str):
            return named({each.scheme: each for each in reversed(self.results)}, scheme, "scheme")
        return self.results[scheme]

    def __iter__(self) -> Iterator[Candidate]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)
