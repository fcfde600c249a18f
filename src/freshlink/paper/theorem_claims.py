"""The paper's theorems and its worked example, against simulation and arithmetic."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from freshlink.analysis import as_printed, theorems
from freshlink.paper.evidence import Value, coordinates, place_name, value_of
from freshlink.paper.rules import SLACK, Judgement, agrees, at_least, judge, reading, untestable
from freshlink.results.grid import Grid, Point

_WEIGHTS, _BETAS = (0.1, 0.5, 0.9), (0.5, 2.0)
_INDICES, _RECEIVED = (1, 2, 3, 5, 10, 20, 50), (10, 20, 50, 100, 200, 500, 1000)
_STEP = 1e-5
_AGE_PERCENT, _ARITHMETIC_PERCENT = 2, 0.1
_TARGET_ERRORS = (0.1, 0.3, 0.5)
_NUDGE = 1.1


class Setting(NamedTuple):
    """The paper's own model of β, N = i - ln(ω)/β and P_BT = N/S, for which it gives no values."""

    weight: float
    beta: float
    position: int
    """The paper's i."""
    received: int

    @property
    def backlog(self) -> float:
        return self.position - math.log(self.weight) / self.beta

    @property
    def error(self) -> float:
        return self.backlog / self.received

    @property
    def depth(self) -> float:
        """The part of the paper's Δ(ω, β) that depends on them, in slots."""
        return theorems.conditional_depth(self.error, self.backlog)

    def slope(self, key: str) -> float:
        """Return the central difference of Δ in `weight` or `beta`."""
        above, below = (
            self._replace(**{key: getattr(self, key) + step}).depth for step in (_STEP, -_STEP)
        )
        return (above - below) / (2 * _STEP)

    def at_target(self, target_error: float) -> "Setting":
        """Return the setting with Theorem 3's β*."""
        beta = theorems.decay_for_target(self.weight, self.position, self.received, target_error)
        return self._replace(beta=beta)

    def __str__(self) -> str:
        return f"ω = {self.weight:g}, β = {self.beta:.3g}, i = {self.position}, S = {self.received}"


def beta_settings() -> list[Setting]:
    """Return the points of the map at which P_BT is a probability."""
    every = itertools.starmap(Setting, itertools.product(_WEIGHTS, _BETAS, _INDICES, _RECEIVED))
    return [each for each in every if each.error < 1]


def sign_rows() -> list[dict[str, Any]]:
    return [
        {
            "weight": each.weight,
            "beta": each.beta,
            "index": each.position,
            "received": each.received,
            "slope_slots": each.slope("beta"),
        }
        for each in beta_settings()
    ]


_DRAWN, _DRAWN_TARGET = Setting(0.5, 1.0, 10, 50), 0.3
REGIME_TITLE = (
    f"The β regimes in the paper's own model (i = {_DRAWN.position}, S = {_DRAWN.received})"
)


def regime_rows() -> list[dict[str, Any]]:
    return [
        {"weight": w, "beta": beta, "depth_slots": _DRAWN._replace(weight=w, beta=beta).depth}
        for w in (0.5, 1.0, 2.0)
        for beta in np.geomspace(0.1, 5, 80).tolist()
    ]


def regime_mark() -> dict[str, Any]:
    best = _DRAWN.at_target(_DRAWN_TARGET)
    name = f"Theorem 3's β* for ε = {_DRAWN_TARGET:g}"
    return {"beta": best.beta, "depth_slots": best.depth, "name": name}


def theorem_claims(rounds: Grid) -> dict[str, Judgement]:
    settings = beta_settings()
    example = theorems.conditional_depth(0.2, 1)
    printed_example = Value(as_printed.conditional_depth(0.2, 2)).percent_above(Value(example))
    return {
        **simulated_claims(rounds),
        "second_form": untestable(
            "its N_z is not defined for an L-HARQ cycle", "a definition of N_z"
        ),
        "example": agrees(_ARITHMETIC_PERCENT, {"": printed_example}).adding(
            f"The depth is {example:g} slots, and cannot exceed 1"
        ),
        **_formula_claims(settings),
        "beta_regime": regime_claim({each: each.slope("beta") for each in settings}),
        "theorem_3": _minimum_claim(settings),
    }


def simulated_claims(rounds: Grid) -> dict[str, Judgement]:
    # Where nothing is backtracked, any formula for E[B] would pass.
    points = {
        place_name(coordinates(point, "snr_db", "max_rounds")): point
        for point in rounds.points
        if point.system.channel.block_errors[0] > 0.01 and coordinates(point)["max_rounds"] > 1
    }
    ages, depths = {}, {}
    for name, point in points.items():
        age, link = value_of(point, "c_aoei"), _link(point)
        ages[name] = age.percent_above(Value(theorems.theorem_1_iid(*link).average_age))
        depth = age.minus(value_of(point, "aoi"))
        depths[name] = depth.percent_above(Value(as_printed.mean_depth_from_terms(*link)))
    remark = "These are the simulated values above the formula's"
    return {
        "theorem_1": agrees(_AGE_PERCENT, ages).adding(remark),
        "printed_depth": agrees(100 * SLACK, depths).adding(remark),
    }


def regime_claim(slopes: Mapping[Setting, float]) -> Judgement:
    """Judge the sign of ∂Δ/∂β, and say by N²/S, the backlog times its error rate, where it is."""
    readings = {str(each): reading(Value(slope), high=0) for each, slope in slopes.items()}
    sides = []
    for word, sign in (("negative", -1), ("positive", 1)):
        if found := [each.backlog * each.error for each, s in slopes.items() if s * sign > 0]:
            sides.append(f"{word} with N²/S from {min(found):.2g} to {max(found):.2g}")
    measured = f"a slope that is {', and '.join(sides)}"
    return judge(readings, measured, "a negative slope", "a positive slope", names_places=False)


def _link(point: Point) -> tuple[float, float, int]:
    system = point.system
    return (
        system.channel.block_errors[0],
        system.channel.backtrack_error,
        coordinates(point)["max_rounds"],
    )


def _formula_claims(settings: Sequence[Setting]) -> dict[str, Judgement]:
    def excess(formula: float, slope: float) -> Value:
        return Value(round(100 * (formula / slope - 1), 2) + 0.0)  # differences are no finer

    in_weight, in_beta = {}, {}
    for each in settings:
        formula = theorems.sensitivities(*each)
        printed = as_printed.error_slope_in_weight(each.weight, each.beta, each.received)
        in_weight[str(each)] = excess(formula.to_error * printed, each.slope("weight"))
        in_beta[str(each)] = excess(formula.to_beta, each.slope("beta"))
    remark = "That is against central differences"
    return {
        "weight_slope": agrees(_ARITHMETIC_PERCENT, in_weight).adding(
            f"{remark}; -200% is the right size with the wrong sign"
        ),
        "beta_slope": agrees(_ARITHMETIC_PERCENT, in_beta).adding(remark),
    }


def _minimum_claim(settings: Sequence[Setting]) -> Judgement:
    optima = [
        each.at_target(target)
        for each in settings
        for target in _TARGET_ERRORS
        if each.received * target > each.position + 0.5
    ]
    changes = {
        str(best): Value(
            min(best._replace(beta=best.beta * step).depth for step in (_NUDGE, 1 / _NUDGE))
            - best.depth
        )
        for best in optima
    }
    return at_least(0, changes, "slots", "a change in Δ").adding(
        "That is from moving β* by a tenth, in the better direction"
    )
