"""The least possible age on a link."""

from collections.abc import Sequence
from dataclasses import dataclass, field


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
