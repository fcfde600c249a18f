"""Schemes at the points of a grid of settings."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from freshlink.link.system import System
from freshlink.metrics.estimates import Metrics
from freshlink.results.comparison import SchemeResult
from freshlink.results.metered import Metered, named
from freshlink.scenario.model import Scenario


@dataclass(frozen=True, repr=False, eq=False)
class Point(Metered):
    """One scheme at some settings."""

    settings: Mapping[str, Any]
    system: System
    result: SchemeResult

    @property
    def scheme(self) -> str:
        return self.result.scheme

    @property
    def settled(self) -> bool | None:
        return self.result.settled

    @property
    def metrics(self) -> Metrics:  # type: ignore[override]
        return self.result.metrics

    def __repr__(self) -> str:
        return f"<{self.scheme} at {dict(self.settings)}: {self._brief()}>"


@dataclass(frozen=True, repr=False, eq=False)
class Grid:
    scenario: Scenario
    points: Sequence[Point]
    simulated_slots: int

    @property
    def freshest(self) -> Point:
        """The point with the lowest C-AoEI in seconds."""
        return min(self.points, key=lambda point: point.c_aoei_s.mean or math.inf)

    @overload
    def __getitem__(self, key: int) -> Point: ...
    @overload
    def __getitem__(self, key: str) -> list[Point]: ...
    def __getitem__(self, key: int | str) -> Point | list[Point]:
        if not isinstance(key, str):
            return self.points[key]
        named({point.scheme: point for point in self.points}, key, "scheme")
        return [point for point in self.points if point.scheme == key]

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)


def is_numeric(points: Iterable[Point], key: str) -> bool:
    """Say whether a key's values are all numbers, so that they have an order."""
    return all(type(point.settings[key]) in (int, float) for point in points)
