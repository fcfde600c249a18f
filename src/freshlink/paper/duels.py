"""The proposal against conventional HARQ, each at its best settings for the metric in question."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from freshlink.metrics.estimates import AGE_METRICS
from freshlink.paper.evidence import Value, coordinates, place_name, value_of
from freshlink.results.grid import Grid, Point


class Duel(NamedTuple):
    place: dict[str, Any]
    metric: str
    proposal: Point
    harq: Point

    @property
    def gain(self) -> Value:
        return gain(self.proposal, self.harq, self.metric)

    def settings(self, side: Point) -> str:
        """Name a side's tuned settings, but for those that have no effect."""
        tuned = {key: value for key, value in coordinates(side).items() if key not in self.place}
        if tuned["max_rounds"] == 1:  # nothing is carried or combined
            tuned.pop("mixing_rate", None)
        if tuned["max_rounds"] == 1 or side is self.proposal:
            del tuned["scheme"]
        return place_name(tuned)


def gain(point: Point, baseline: Point, metric: str) -> Value:
    """Return by how many per cent a point is better: lower for an age, and else higher."""
    compare = Value.percent_below if metric in AGE_METRICS else Value.percent_above
    return compare(value_of(point, metric), value_of(baseline, metric))


def duels(
    proposal: Sequence[Point], harq: Sequence[Point], metric: str, link_keys: Sequence[str]
) -> list[Duel]:
    """Pair the two sides' winners on each link. Keys other than `link_keys` are tuned."""
    ours, theirs = (_winners(side, metric, link_keys) for side in (proposal, harq))
    return [
        Duel(dict(zip(link_keys, link, strict=True)), metric, point, theirs[link])
        for link, point in ours.items()
    ]


def contenders(sweeps: Mapping[str, Grid], name: str, metric: str) -> list[Point]:
    """Return the proposal's settings. The paper ties only its efficiency to adaptive β."""
    fixed = sweeps[f"{name}_fixed_beta"].points if metric in AGE_METRICS else ()
    return [*sweeps[f"{name}_proposal"].points, *fixed]


def price(found: Sequence[Duel], metric: str) -> str:
    """Say what the largest gain does to another metric: a large ρ wins by shrinking updates."""
    best = max(found, key=lambda duel: duel.gain)
    change, words = gain(best.proposal, best.harq, metric), metric.replace("_", " ")
    return (
        f"At its best, with {best.settings(best.proposal)}, the proposal's "
        f"{words} is {change.size}% {'below' if change.mean < 0 else 'above'} HARQ's"
    )


def _winners(
    side: Sequence[Point], metric: str, link_keys: Sequence[str]
) -> dict[tuple[Any, ...], Point]:
    def merit(point: Point) -> float:
        mean = value_of(point, metric).mean
        return -math.inf if math.isnan(mean) else -mean if metric in AGE_METRICS else mean

    rivals: dict[tuple[Any, ...], list[Point]] = {}
    for point in side:
        place = coordinates(point)
        rivals.setdefault(tuple(place[key] for key in link_keys), []).append(point)
    return {link: max(points, key=merit) for link, points in rivals.items()}
