"""The gains that the paper states over conventional HARQ, with each side tuned for the claim.

The two headline figures are judged over a map of Es/N0 and load.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from freshlink.metrics.estimates import AGE_METRICS
from freshlink.paper import rules
from freshlink.paper.evidence import Value, coordinates, place_name, select, value_of
from freshlink.paper.rules import Judgement
from freshlink.results.grid import Grid, Point

EFFICIENCY_PERCENT, AGE_PERCENT = 31.8, 17.2
_LINK = ("snr_db", "arrival_probability")
_BASELINES = ("repeat", "harq-cc", "harq-ir", "lharq")
# The paper's own U/S is 1 for HARQ by definition, so nothing could beat HARQ by that measure.
EFFICIENCIES = ("updates_per_block", "bits_per_block")
_WORDS = {
    "updates_per_block": "updates per block",
    "bits_per_block": "bits per block",
    "c_aoei": "C-AoEI",
}
# No wider grid could go past these values.
_LIMITS = {"max_rounds": (1,), "send_threshold": (0, 1), "beta": (0,)}
Rows = list[dict[str, Any]]


class Side(NamedTuple):
    """The winner among one scheme's settings."""

    point: Point
    settings: dict[str, Any]
    """Its tuned settings, except those that have no effect."""
    edges: list[str]
    """The settings that lie on the edge of their grid, where a wider grid might do better."""


class TunedPair(NamedTuple):
    """The proposal and HARQ on one link, each at its tuned setting."""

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


def tuned_pairs(
    sweeps: Mapping[str, Grid],
    name: str,
    goals: Mapping[str, float],
    links: Sequence[dict[str, Any]],
) -> list[TunedPair]:
    """Tune both sides on each link, for the gains in `goals`, which are in per cent by metric.

    A pair of settings scores the smallest share of a goal that the proposal reaches. The proposal
    takes its highest score, and HARQ the setting that keeps this lowest. With one goal, each side
    simply has its own best setting.
    """

    def score(ours: Point, theirs: Point) -> float:
        shares = [gain(ours, theirs, metric).mean / goal for metric, goal in goals.items()]
        return -math.inf if any(map(math.isnan, shares)) else min(shares)

    def tune(link: dict[str, Any]) -> TunedPair:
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
        return TunedPair(link, _side(ours, proposal, link), _side(theirs, [harq], link))

    # The paper ties only its efficiency to adaptive β.
    parts = ["harq", "proposal"] + ["fixed_beta"] * ("c_aoei" in goals)
    return list(map(tune, links))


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


def gain_claim(found: Sequence[TunedPair], goals: Mapping[str, float]) -> Judgement:
    """Judge stated gains. A link counts for the claim only if its one setting reaches them all."""
    least = {metric: rules.least_gain(goal) for metric, goal in goals.items()}
    named = {place_name(pair.place): pair for pair in found}
    readings = {
        name: rules.all_of(rules.reading(pair.gain(metric), low) for metric, low in least.items())
        for name, pair in named.items()
    }
    measured = ", with ".join(
        f"a gain of {rules.span({name: pair.gain(metric) for name, pair in named.items()}, '%')} "
        f"in {_WORDS[metric]}"
        for metric in goals
    )
    needs = [f"{low:.3g}% in {_WORDS[metric]}" for metric, low in least.items()]
    pro, con = f"a gain above {' and '.join(needs)}", f"a gain below {' or '.join(needs)}"
    reached = [pair.place for name, pair in named.items() if readings[name] == rules.Reading.FOR]
    return rules.judge(readings, measured, pro, con, names_places=False).adding(
        region(reached) if len(found) > 1 else "",
        _best_remark(found, *goals) if len(goals) == 1 else "",
        _edge_remark(found),
    )


def efficiency_claim(
    tune: Callable[[Mapping[str, float]], list[TunedPair]], percent: float, **other_goals: float
) -> Judgement:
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


def _best_remark(found: Sequence[TunedPair], metric: str) -> str:
    """Say what the largest gain costs in the other metrics."""
    best = max(found, key=lambda pair: pair.gain(metric))
    changes = {words: best.gain(other) for other, words in _WORDS.items() if other != metric}
    return f"At its best ({place_name(best.proposal.settings)}), the proposal is " + " and ".join(
        f"{change.size}% {'worse' if change.mean < 0 else 'better'} in {words}"
        for words, change in changes.items()
    )


def _edge_remark(found: Sequence[TunedPair]) -> str:
    edges = ", ".join(sorted({edge for pair in found for edge in pair.edges}))
    count = f" at {sum(bool(pair.edges) for pair in found)} points" * (len(found) > 1)
    return edges and f"A winner lies on the edge of its grid{count}: {edges}"


def headline_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    tune, age_goal = partial(_pairs_on_the_map, sweeps), {"c_aoei": AGE_PERCENT}
    age_alone = gain_claim(tune(age_goal), age_goal)
    return {
        "efficiency_gain": efficiency_claim(tune, EFFICIENCY_PERCENT),
        # Only the abstract sets this gain against HARQ, and it claims both gains together.
        "age_gain": efficiency_claim(tune, EFFICIENCY_PERCENT, **age_goal).adding(
            f"Tuned for C-AoEI alone, we find {age_alone.measured}"
        ),
        "beta_gain": _beta_claim(sweeps["map_proposal"]),
    }


def _beta_claim(proposal: Grid) -> Judgement:
    gains = [(place, gain(high, low, "c_aoei")) for place, low, high in _beta_pairs(proposal)]
    least = rules.least_gain(AGE_PERCENT)
    named = {place_name(place): value for place, value in gains}
    reached = [place for place, value in gains if rules.reading(value, least) == rules.Reading.FOR]
    return rules.at_least(least, named, "%", "a gain", names_places=False).adding(region(reached))


def tuned_rows(sweeps: Mapping[str, Grid]) -> Rows:
    return [
        {
            **_link_columns(pair.place),
            "metric": metric,
            **_columns("gain_percent", pair.gain(metric)),
            **_columns("proposal", value_of(pair.proposal.point, metric)),
            **_columns("harq", value_of(pair.harq.point, metric)),
            **_columns("goodput_gain_percent", pair.gain("goodput")),
            "proposal_settings": place_name(pair.proposal.settings),
            "harq_settings": place_name(pair.harq.settings),
            "grid_edges": ", ".join(pair.edges),
        }
        for metric in ("updates_per_block", "c_aoei", "bits_per_block")
        for pair in _pairs_on_the_map(sweeps, {metric: 1})
    ]


def beta_rows(sweeps: Mapping[str, Grid]) -> Rows:
    return [
        {
            **_link_columns(place),
            "send_threshold": place["send_threshold"],
            **_columns("gain_percent", gain(high, low, "c_aoei")),
        }
        for place, low, high in _beta_pairs(sweeps["map_proposal"])
    ]


def untuned_rows(sweeps: Mapping[str, Grid]) -> Rows:
    """Return the gains of each fixed β and threshold over four baselines at their defaults."""

    def link(point: Point) -> tuple[float, ...]:
        return tuple(coordinates(point)[key] for key in _LINK)

    references = {(point.scheme, link(point)): point for point in sweeps["map_baselines"].points}
    rows = []
    for baseline, point in itertools.product(_BASELINES, sweeps["map_proposal"].points):
        other, place = references[baseline, link(point)], coordinates(point)
        rows.append(
            {
                "baseline": baseline,
                **_link_columns(place),
                "send_threshold": place["send_threshold"],
                "beta": place["beta"],
                **_columns("efficiency_gain_percent", gain(point, other, "efficiency")),
                **_columns("age_gain_percent", gain(point, other, "c_aoei")),
                **_columns("per_block_gain_percent", gain(point, other, "updates_per_block")),
            }
        )
    return rows


def _pairs_on_the_map(sweeps: Mapping[str, Grid], goals: Mapping[str, float]) -> list[TunedPair]:
    one_for_each_link = select(sweeps["tuned_harq"], scheme="harq-ir", max_rounds=1)
    links = [coordinates(point, *_LINK) for point in one_for_each_link]
    return tuned_pairs(sweeps, "tuned", goals, links)


def _beta_pairs(proposal: Grid) -> list[tuple[dict[str, Any], Point, Point]]:
    """Pair β = 0 with β = 100. At full load no slot is idle, so β could not matter."""
    return [
        (coordinates(low, *_LINK, "send_threshold"), low, high)
        for low, high in zip(select(proposal, beta=0), select(proposal, beta=100), strict=True)
        if coordinates(low)["arrival_probability"] < 1
    ]


def _link_columns(place: Mapping[str, Any]) -> dict[str, Any]:
    return {"snr_db": place["snr_db"], "load": place["arrival_probability"]}


def _columns(name: str, value: Value) -> dict[str, float]:
    return {name: value.mean, f"{name}_ci95": value.ci95}
