"""The optimiser's goal: one metric to improve, and limits on others."""

import math
import operator
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from freshlink.durations import seconds_of
from freshlink.errors import InputError
from freshlink.metrics.estimates import AGE_METRICS, UNDEFINED, Estimate, Metrics
from freshlink.results.grid import Point
from freshlink.results.metered import check_metric

OBJECTIVE = "objective"
"""The name that its values go by among a result's metrics."""
Aim = str | Callable[[Any], Any] | None
"""A metric, a tuned key, or a function of a result."""

_REQUIREMENT = re.compile(r"\s*(\w+)\s*(<=|>=|<|>|≤|≥)\s*(\S.*?)\s*")
_SHARES = ("efficiency", "delivery_ratio", "duty_cycle")


@dataclass(frozen=True)
class Objective:
    """A user's function of a result, as the quantity to optimise."""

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


class Requirement(NamedTuple):
    metric: str
    relation: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        """Read a limit on a metric.

        >>> Requirement.parse("duty_cycle <= 0.2")
        Requirement(metric='duty_cycle', relation='<=', limit=0.2)
        """
        match = _REQUIREMENT.fullmatch(text)
        limit = math.nan
        if match:
            with suppress(ValueError):
                limit = _limit_of(match[1].lower(), match[3])
        if not match or not math.isfinite(limit):
            raise InputError(f"--require {text!r}: write it as in 'duty_cycle<=0.2', with quotes")
        metric = match[1].lower()
        check_metric(metric, "--require")
        if metric in _SHARES and not 0 <= limit <= 1:
            raise InputError(f"--require {text!r}: {metric} runs from 0 to 1")
        return cls(metric, {"≤": "<=", "≥": ">="}.get(match[2], match[2]), limit)

    def __str__(self) -> str:
        return f"{self.metric}{self.relation}{self.limit:g}"

    def excess(self, metrics: Metrics, caution: float = 0.0) -> float:
        """Return how far past the limit a result is, as a share of it; negative when within.

        `caution` is how many half-widths to move the mean towards breaking the limit.
        """
        mean, half_width = metrics.get(self.metric, UNDEFINED)
        if mean is None:
            return math.inf
        past = (mean - self.limit) * (1 if self.relation[0] == "<" else -1)
        excess = (past + (caution and caution * (half_width or 0.0))) / (abs(self.limit) or 1.0)
        return 0.0 if abs(excess) < 1e-12 else excess  # on the limit, but for rounding

    def log_excess(self, metrics: Metrics, caution: float = 0.0) -> float:
        """Return the excess as the logarithm of a ratio, or for a share as that of its odds."""
        excess, sign = self.excess(metrics, caution), 1 if self.relation[0] == "<" else -1
        if not math.isfinite(excess) or self.limit <= 0:
            return excess
        ratio = max(1 + sign * excess, 1e-9)
        if self.metric in _SHARES and self.limit < 1:
            ratio *= (1 - self.limit) / max(1 - ratio * self.limit, 1e-3 * (1 - self.limit))
        return sign * math.log(ratio)

    def shortfall(self, metrics: Metrics, caution: float = 0.0) -> float:
        """Return zero if the limit holds, else something positive that grows with the excess."""
        excess = self.excess(metrics, caution)
        holds = operator.le if self.relation.endswith("=") else operator.lt
        return 0.0 if holds(excess, 0.0) else max(excess, 1e-12)


@dataclass(frozen=True)
class Goal:
    metric: str
    maximizes: bool
    requirements: tuple[Requirement, ...]
    objective: Objective | None = None
    """The user's function, if the metric is `OBJECTIVE`."""

    @classmethod
    def parse(
        cls,
        minimize: Aim,
        maximize: Aim,
        require: Iterable[str] | str,
        tuned: Collection[str] = (),
    ) -> "Goal":
        if minimize and maximize:
            raise InputError("--minimize and --maximize: give one or the other")
        aim, flag = maximize or minimize or "c_aoei", "--maximize" if maximize else "--minimize"
        texts = [require] if isinstance(require, str) else require
        if callable(aim):
            limits = tuple(map(Requirement.parse, texts))
            return cls(OBJECTIVE, bool(maximize), limits, Objective(aim, flag))
        if not isinstance(aim, str):
            raise InputError(f"{flag}: give a metric's name or a function of a result, not {aim!r}")
        metric = aim.lower()
        if "." in metric and metric not in tuned:
            raise InputError(
                f"{flag}: {metric} is not a metric; to search that key, give --tune too"
            )
        if metric not in tuned:
            check_metric(metric, flag)
        return cls(metric, bool(maximize), tuple(map(Requirement.parse, texts)))

    @property
    def label(self) -> str:
        """What to call the metric: a function goes by its own name."""
        return self.objective.name if self.objective else self.metric

    @property
    def most_duty_cycle(self) -> float | None:
        limits = (each for each in self.requirements if each.metric == "duty_cycle")
        return min((each.limit for each in limits if each.relation[0] == "<"), default=None)

    @property
    def compared(self) -> str:
        """Ages compare in seconds, since tuning may change the length of a slot."""
        return self.metric + "_s" * (self.metric in AGE_METRICS)

    @property
    def named(self) -> list[str]:
        """The metrics that it names, which a tuned key is not."""
        names = (self.metric, *(each.metric for each in self.requirements))
        return [name for name in names if "." not in name]

    def __str__(self) -> str:
        limits = " and ".join(map(str, self.requirements))
        verb = "maximise" if self.maximizes else "minimise"
        return f"{verb} {self.label}" + (f" under {limits}" if limits else "")

    def cost(self, metrics: Metrics) -> float:
        mean = metrics.get(self.compared, UNDEFINED).mean
        return math.inf if mean is None else -mean if self.maximizes else mean

    def shortfall(self, metrics: Metrics, caution: float = 0.0) -> float:
        if self.cost(metrics) == math.inf:
            return math.inf
        return sum(each.shortfall(metrics, caution) for each in self.requirements)

    def is_shown(self, metrics: Metrics) -> bool:
        """Say whether the data show every limit to be met: with the whole interval."""
        return self.shortfall(metrics, caution=1.0) == 0

    def final_rank(self, metrics: Metrics, evidence: Metrics) -> tuple[float, ...]:
        """Put what `evidence` shows to meet the limits first, then what misses them least.

        Costs come from `metrics`, which were all simulated on the same draws.
        """
        return (not self.is_shown(evidence), self.shortfall(evidence), *self.rank(metrics)[1:])

    def rank(self, metrics: Metrics, caution: float = 0.0) -> tuple[float, ...]:
        """Order by shortfall, then by cost; ties go to less airtime, then to more delivery."""
        tie_breaks = (
            ("duty_cycle",)
            if self.metric.removesuffix("_s") in AGE_METRICS
            else ("c_aoei_s", "duty_cycle")
        )
        return (
            self.shortfall(metrics, caution),
            self.cost(metrics),
            *(metrics[name].mean or math.inf for name in tie_breaks),
            -(metrics["delivery_ratio"].mean or 0.0),
        )


def front_of(points: Sequence[tuple[float, float]]) -> list[int]:
    """Return, from the left, the positions of the points that no other is both left of and below.

    >>> front_of([(2, 1), (1, 3), (3, 2)])
    [1, 0]
    """
    front, lowest = [], math.inf
    for index in sorted(range(len(points)), key=points.__getitem__):
        if points[index][1] < lowest:
            front.append(index)
            lowest = points[index][1]
    return front


def _limit_of(metric: str, text: str) -> float:
    if metric in _SHARES and text.endswith("%"):
        return float(text[:-1]) / 100
    return seconds_of(text) if metric.endswith("_s") else float(text)
