"""A user's function of a result, as the quantity to optimise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from freshlink.errors import InputError
from freshlink.metrics.estimates import UNDEFINED, Estimate
from freshlink.results.grid import Point

OBJECTIVE = "objective"
"""The name that its values go by among a result's metrics."""


@dataclass(frozen=True)
class Objective:
    function: Callable[[Point], Any]
    flag: str

    @property
    def name(self) -> str:
        function = getattr(self.function, "func", self.function)  # of a partial
        name = str(getattr(function, "__name__", type(function).__name__))
        return name if name.isidentifier() else OBJECTIVE

    def __call__(self, point: Point) -> Estimate:
        """None, NaN and infinity are undefined, and such a candidate is never chosen."""
        try:
            value = self.function(point)
        except Exception as error:
            if point.aoi.mean is None and isinstance(error, TypeError | ArithmeticError):
                return UNDEFINED  # nothing arrived, which few functions will allow for
            hint = "; a metric's number is its .mean, which is None if it was not measured"
            raise InputError(
                f"{self.flag}: {self.name} raised {type(error).__name__} for {point!r}: {error}"
                + hint * isinstance(error, TypeError)
            ) from error
        mean, half_width = value if isinstance(value, Estimate) else (value, None)
        if not isinstance(mean, Real | None):
            raise InputError(
                f"{self.flag}: {self.name} must return a number or a metric, not "
                f"{type(mean).__name__}; do arithmetic on means, as in result.aoi.mean"
            )
        if mean is None or not math.isfinite(mean):
            return UNDEFINED
        return Estimate(float(mean), half_width)
