"""The two headline figures, each judged over a map of Es/N0 and load."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

from freshlink.paper import duels
from freshlink.paper.duels import gain
from freshlink.paper.evidence import Value, coordinates, place_name, select, value_of
from freshlink.paper.rules import Judgement, Reading, at_least, least_gain, reading
from freshlink.results.grid import Grid, Point

EFFICIENCY_PERCENT, AGE_PERCENT = 31.8, 17.2
_LINK = ("snr_db", "arrival_probability")
_BASELINES = ("repeat", "harq-cc", "harq-ir", "lharq")
Rows = list[dict[str, Any]]


def headline_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    tune, age_goal = partial(_duels, sweeps), {"c_aoei": AGE_PERCENT}
    age_alone = duels.gain_claim(tune(age_goal), age_goal)
    return {
        "efficiency_gain": duels.efficiency_claim(tune, EFFICIENCY_PERCENT),
        # Only the abstract sets this gain against HARQ, and it claims both gains together.
        "age_gain": duels.efficiency_claim(tune, EFFICIENCY_PERCENT, **age_goal).adding(
            f"Tuned for C-AoEI alone, we find {age_alone.measured}"
        ),
        "beta_gain": _beta_claim(sweeps["map_proposal"]),
    }


def _beta_claim(proposal: Grid) -> Judgement:
    gains = [(place, gain(high, low, "c_aoei")) for place, low, high in _beta_pairs(proposal)]
    least, named = least_gain(AGE_PERCENT), {place_name(place): value for place, value in gains}
    reached = [place for place, value in gains if reading(value, least) == Reading.FOR]
    return at_least(least, named, "%", "a gain", names_places=False).adding(duels.region(reached))


def tuned_rows(sweeps: Mapping[str, Grid]) -> Rows:
    return [
        {
            **_link_columns(duel.place),
            "metric": metric,
            **_columns("gain_percent", duel.gain(metric)),
            **_columns("proposal", value_of(duel.proposal.point, metric)),
            **_columns("harq", value_of(duel.harq.point, metric)),
            **_columns("goodput_gain_percent", duel.gain("goodput")),
            "proposal_settings": place_name(duel.proposal.settings),
            "harq_settings": place_name(duel.harq.settings),
            "grid_edges": ", ".join(duel.edges),
        }
        for metric in ("updates_per_block", "c_aoei", "bits_per_block")
        for duel in _duels(sweeps, {metric: 1})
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


def _duels(sweeps: Mapping[str, Grid], goals: Mapping[str, float]) -> list[duels.Duel]:
    one_for_each_link = select(sweeps["tuned_harq"], scheme="harq-ir", max_rounds=1)
    links = [{key: coordinates(point)[key] for key in _LINK} for point in one_for_each_link]
    return duels.duels(sweeps, "tuned", goals, links)


def _beta_pairs(proposal: Grid) -> list[tuple[dict[str, Any], Point, Point]]:
    """Pair β = 0 with β = 100. At full load no slot is idle, so β could not matter."""
    return [
        ({key: coordinates(low)[key] for key in (*_LINK, "send_threshold")}, low, high)
        for low, high in zip(select(proposal, beta=0), select(proposal, beta=100), strict=True)
        if coordinates(low)["arrival_probability"] < 1
    ]


def _link_columns(place: Mapping[str, Any]) -> dict[str, Any]:
    return {"snr_db": place["snr_db"], "load": place["arrival_probability"]}


def _columns(name: str, value: Value) -> dict[str, float]:
    return {name: value.mean, f"{name}_ci95": value.ci95}
