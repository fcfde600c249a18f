"""The claims of the paper's Figs. 12 and 13, on path loss and power imbalance."""

from collections.abc import Mapping

from freshlink.paper.duels import Duel, duels, efficiency_claim, gain_claim
from freshlink.paper.evidence import Value, curves
from freshlink.paper.rules import RISES, Judgement, all_of, judge, reading, trend, untestable
from freshlink.results.grid import Grid

_LAYOUTS = {"interferers beyond d₀": "path_loss", "interferers within d₀": "path_loss_near"}
_CLAMP = (
    "The geometry decides this: (d/d₀)^-α falls with α beyond d₀, and rises within it. [network] "
    "clamps distances at d₀, so the nearer interferers are listed under [interference], which "
    "does not"
)
Curves = Mapping[str, list[Value]]


def interference_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    by_exponent = {
        layout: curves(sweeps[name].points, "path_loss_exponent")
        for layout, name in _LAYOUTS.items()
    }
    every_curve = {
        f"{scheme}, {layout}": values
        for layout, found in by_exponent.items()
        for scheme, values in found.items()
    }
    by_imbalance = curves(sweeps["imbalance"].points, "power_imbalance")

    def tune(goals: Mapping[str, float], imbalance: float = 3) -> list[Duel]:
        return duels(sweeps, "cells", goals, [{"power_imbalance": imbalance}])

    def alone(goals: Mapping[str, float], imbalance: float = 3) -> Judgement:
        return gain_claim(tune(goals, imbalance), goals)

    # Fig. 13 shows one system with both gains, so its two claims stand or fall together.
    joint = efficiency_claim(tune, 17.3, c_aoei=8.9)
    return {
        "path_loss": trend(RISES, every_curve, "slots").adding(_CLAMP),
        "path_loss_robustness": robustness(by_exponent),
        "urban_gain": alone({"c_aoei": 20.4}, imbalance=1),
        "bend": untestable(
            "the equation that the paper cites has no boundary in α", "a derivation of the boundary"
        ),
        "imbalance": trend(RISES, by_imbalance, "slots"),
        "imbalance_robustness": robustness({"": by_imbalance}),
        "imbalance_age_gain": joint.adding(
            f"Tuned for C-AoEI alone, we find {alone({'c_aoei': 8.9}).measured}"
        ),
        "imbalance_efficiency_gain": joint.adding(
            f"Tuned for efficiency alone, we find {efficiency_claim(tune, 17.3).measured}"
        ),
    }


def robustness(layouts: Mapping[str, Curves]) -> Judgement:
    """Judge that the proposal's C-AoEI rises, but less than HARQ's. Our powers set the sizes."""
    readings, texts = {}, []
    for layout, found in layouts.items():
        ours, theirs = (
            found[name][-1].percent_above(found[name][0]) for name in ("coded-lharq", "harq-ir")
        )
        readings[layout] = all_of(reading(each, low=0) for each in (ours, theirs.minus(ours)))
        texts.append(f"{ours}% against {theirs}%" + (f" with {layout}" if layout else ""))
    pro, con = "a smaller rise than HARQ's", "a larger rise than HARQ's, or a fall"
    return judge(readings, ", and ".join(texts), pro, con, "layouts")
