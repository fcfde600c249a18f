"""The proposal against conventional HARQ, each at one setting that is tuned for the claim."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from freshlink.metrics.estimates import AGE_METRICS
from freshlink.paper import rules
from freshlink.paper.evidence import Value, coordinates, place_name, select, value_of
from freshlink.results.grid import Grid, Point

# The paper's own U/S is 1 for HARQ by definition, so nothing could beat HARQ by that measure.
EFFICIENCIES = ("updates_per_block", "bits_per_block")
_WORDS = {
    "updates_per_block": "updates per block",
    "bits_per_block": "bits per block",
    "c_aoei": "C-AoEI",
}
# No wider grid could go past these values.
_LIMITS = {"max_rounds": (1,), "send_threshold": (0, 1), "beta": (0,)}


class Side(NamedTuple):
    """The winner among one scheme's settings."""

    point: Point
    settings: dict[str, Any]
    """Its tuned settings, except those that have no effect."""
    edges: list[str]
    """The settings that lie on the edge of their grid, where a wider grid might do better."""


class Duel(NamedTuple):
    place: dict[str, Any]
    proposal: Side
    harq: Side

    def gain(self, metric: str) -> Value:
        return gain(self.proposal.point, self.harq.point, metric)

    @property
    def edges(self) -> list[str]:
        sides = {"the proposal": self.proposal, "HARQ": self.harq}
        return [f"{name}'s {edge}" for name, side in sides.items() for edge in side.edges]


def gain(point: Point, baseline: Point, metric: str) -> Value:
    """Return by how many per cent a point is better: lower for an age, and else higher."""
    compare = Value.percent_below if metric in AGE_METRICS else Value.percent_above
    return compare(value_of(point, metric), value_of(baseline, metric))


def duels(
    sweeps: Mapping[str, Grid],
    name: str,
    goals: Mapping[str, float],
    links: Sequence[dict[str, Any]],
) -> list[Duel]:
    """Tune both sides on each link, for the gains in `goals`, which are in per cent by metric.

    A pair of settings scores the smallest share of a goal that the proposal reaches. The proposal
    takes its highest score, and HARQ the setting that keeps this lowest. With one goal, each side
    simply has its own best setting.
    """

    def score(ours: Point, theirs: Point) -> float:
        shares = [gain(ours, theirs, metric).mean / goal for metric, goal in goals.items()]
        return -math.inf if any(map(math.isnan, shares)) else min(shares)

    def duel(link: dict[str, Any]) -> Duel:
        harq, *proposal = (select(sweeps[f"{name}_{part}"], **link) for part in parts)
        pairs = [
            max(
                ((ours, theirs) for ours in itertools.chain(*proposal)),
                key=lambda pair: score(*pair),
            )
            for theirs in harq
        ]
        measured = [pair for pair in pairs if score(*pair) > -math.inf]
        ours, theirs = min(measured or pairs, key=lambda pair: score(*pair))
        return Duel(link, _side(ours, proposal, link), _side(theirs, [harq], link))

    # The paper ties only its efficiency to adaptive β.
    parts = ["harq", "proposal"] + ["fixed_beta"] * ("c_aoei" in goals)
    return list(map(duel, links))


def _side(winner: Point, grids: Sequence[list[Point]], link: Mapping[str, Any]) -> Side:
    tuned = {key: value for key, value in coordinates(winner).items() if key not in link}
    if tuned["max_rounds"] == 1:  # nothing is carried or combined
        tuned.pop("mixing_rate", None)
    if tuned["max_rounds"] == 1 or "send_threshold" in tuned:
        del tuned["scheme"]
    (grid,) = (each for each in grids if any(point is winner for point in each))
    edges = []
    for key, value in tuned.items():
        tried = [coordinates(point)[key] for point in grid]
        if key != "scheme" and value in {min(tried), max(tried)} - set(_LIMITS.get(key, ())):
            edges.append(place_name({key: value}))
    return Side(winner, tuned, edges)


def gain_claim(found: Sequence[Duel], goals: Mapping[str, float]) -> rules.Judgement:
    """Judge stated gains. A link counts for the claim only if its one setting reaches them all."""
    least = {metric: rules.least_gain(goal) for metric, goal in goals.items()}
    named = {place_name(duel.place): duel for duel in found}
    readings = {
        name: rules.all_of(rules.reading(duel.gain(metric), low) for metric, low in least.items())
        for name, duel in named.items()
    }
    measured = ", with ".join(
        f"a gain of {rules.span({name: duel.gain(metric) for name, duel in named.items()}, '%')} "
        f"in {_WORDS[metric]}"
        for metric in goals
    )
    needs = [f"{low:.3g}% in {_WORDS[metric]}" for metric, low in least.items()]
    pro, con = f"a gain above {' and '.join(needs)}", f"a gain below {' or '.join(needs)}"
    reached = [duel.place for name, duel in named.items() if readings[name] == rules.Reading.FOR]
    return rules.judge(readings, measured, pro, con, names_places=False).adding(
        region(reached) if len(found) > 1 else "",
        _best_remark(found, *goals) if len(goals) == 1 else "",
        _edge_remark(found),
    )


def efficiency_claim(
    tune: Callable[[Mapping[str, float]], list[Duel]], percent: float, **other_goals: float
) -> rules.Judgement:
    """Judge a gain in efficiency by both of its measures, with the sides tuned for each."""
    goals = [{metric: percent, **other_goals} for metric in EFFICIENCIES]
    return rules.by_both_measures(*(gain_claim(tune(each), each) for each in goals))


def region(places: Sequence[Mapping[str, Any]]) -> str:
    """Say where on a map the points for a claim lie."""
    if not places:
        return ""
    levels_db, loads = (
        " to ".join(dict.fromkeys(f"{end(place[key] for place in places):g}" for end in (min, max)))
        for key in ("snr_db", "arrival_probability")
    )
    return f"The points for it have an Es/N0 of {levels_db} dB and loads of {loads}"


def _best_remark(found: Sequence[Duel], metric: str) -> str:
    """Say what the largest gain costs in the other metrics."""
    best = max(found, key=lambda duel: duel.gain(metric))
    changes = {words: best.gain(other) for other, words in _WORDS.items() if other != metric}
    return f"At its best ({place_name(best.proposal.settings)}), the proposal is " + " and ".join(
        f"{change.size}% {'worse' if change.mean < 0 else 'better'} in {words}"
        for words, change in changes.items()
    )


def _edge_remark(found: Sequence[Duel]) -> str:
    edges = ", ".join(sorted({edge for duel in found for edge in duel.edges}))
    count = f" at {sum(bool(duel.edges) for duel in found)} points" * (len(found) > 1)
    return edges and f"A winner lies on the edge of its grid{count}: {edges}"
