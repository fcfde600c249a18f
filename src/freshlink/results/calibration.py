"""A scenario fitted to a log, and how far the fit can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from freshlink.arrays import Floats
from freshlink.scenario.model import Scenario

RANGE_SHARE = 0.9
"""How often a plausible range claims to hold the true value."""

Figures = Mapping[str, float | None]
"""The age, the latency, the delivery and perhaps the attempts for each update, by name."""


class HeldOut(NamedTuple):
    """The log's second half, beside two forecasts that saw only the first."""

    measured: Figures
    predicted: Figures
    naive: Figures
    """The first half's own figures, as if nothing changed."""


@dataclass(frozen=True, repr=False, eq=False)
class Calibration:
    origin: str
    scenario: Scenario
    """With the log's span and period, the fitted settings, and their ranges as `[assumptions]`."""
    settings: Mapping[str, Any]
    ranges: Mapping[str, tuple[float, float]]
    undecided: tuple[str, ...]
    """The keys whose plausible range is nearly all that was searched."""
    measured: Figures
    simulated: Figures
    poorly_fitted: tuple[str, ...]
    """The figures that the fit misses by more than chance explains. Empty if the fit is good."""
    held_out: HeldOut
    shares: Floats
    measured_latency_s: Floats
    """The quantiles at those shares, as are the next."""
    simulated_latency_s: Floats

    @property
    def is_poor(self) -> bool:
        return bool(self.poorly_fitted)
