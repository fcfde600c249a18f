"""The claims of the paper's Figs. 7 to 13."""

from collections.abc import Mapping

from freshlink.paper import evidence, headlines, rules
from freshlink.paper.evidence import Value, at, coordinates, curves, select, value_of
from freshlink.paper.rules import FALLS, RISES, SLACK, Judgement, reading, trend
from freshlink.results.grid import Grid, Point

_LAYOUTS = {"interferers beyond d₀": "path_loss", "interferers within d₀": "path_loss_near"}
_CLAMP = (
    "The geometry decides this: (d/d₀)^-α falls with α beyond d₀, and rises within it. [network] "
    "clamps distances at d₀, so the nearer interferers are listed under [interference], which "
    "does not"
)
Curves = Mapping[str, list[Value]]
_MOST_PRICE_SLOTS = (1 + SLACK) * 3 / 7
_EFFICIENCIES = ("efficiency", "bits_per_decoded_block")


def snr_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    """Judge Figs. 7 to 9: SNR, channel knowledge and rounds."""
    threshold, csi, rounds = sweeps["threshold"], sweeps["csi"], sweeps["rounds"]
    lharq, harq = (select(threshold, scheme=name) for name in ("lharq", "harq-ir"))

    def gain_curves(key: str) -> dict[str, list[Value]]:
        theirs = curves(harq, key)
        return {
            name: [other.minus(value) for other, value in zip(theirs[name], values, strict=True)]
            for name, values in curves(lharq, key).items()
        }

    def along_rounds(snr_db: float) -> dict[str, list[Value]]:
        return curves(select(rounds, snr_db=snr_db), "max_rounds")

    deepest = at(rounds, snr_db=24, max_rounds=8).percent_above(at(rounds, snr_db=24, max_rounds=1))
    return {
        "snr": trend(FALLS, curves(lharq, "snr_db"), "slots"),
        "decoding_threshold": trend(RISES, curves(lharq, "threshold_db"), "slots"),
        "gain_by_threshold": trend(RISES, gain_curves("threshold_db"), "slots", is_gain=True),
        "gain_by_snr": trend(FALLS, gain_curves("snr_db"), "slots", is_gain=True),
        "csi": trend(FALLS, curves(csi.points, "correlation"), "slots"),
        "csi_by_snr": _fading_effect(csi),
        "rounds_low_snr": trend(FALLS, along_rounds(-6), "slots"),
        "rounds_high_snr": trend(RISES, along_rounds(6), "slots"),
        "rounds_highest_snr": rules.agrees(1, {"K = 8 against 1": deepest}),
    }


def _fading_effect(csi: Grid) -> Judgement:
    low, high = (
        at(csi, snr_db=level, correlation=0.5).minus(at(csi, snr_db=level, correlation=0.99))
        for level in (-8, 16)
    )
    margin = Value(SLACK * low.mean, SLACK * low.ci95).minus(high.size)
    return rules.judge(
        {"": reading(margin, low=0)},
        f"worth {low} slots at -8 dB and {high} slots at 16 dB",
        *(f"{word} than a tenth of a benefit left at 16 dB" for word in ("less", "more")),
    )


def station_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    """Judge Fig. 11, on the number of stations."""
    mixing, schemes = sweeps["stations_mixing"].points, sweeps["stations_schemes"].points
    return {
        "stations": trend(RISES, curves(schemes, "count"), "slots"),
        "mixing": trend(FALLS, curves(mixing, "mixing_rate"), "slots"),
        "plain_lharq": trend(FALLS, curves(schemes, "scheme"), "slots"),
    }


def tuning_claims(tuning: Grid, repeat: Point) -> dict[str, Judgement]:
    """Judge Fig. 10, on the send threshold and β. `repeat` is the usual strategy on its link."""
    # At a threshold of 1 nothing is coded, so β could not matter and U/S could only be 1.
    coding = [point for point in tuning.points if coordinates(point)["send_threshold"] < 1]

    def along(key: str, metric: str, direction: int) -> Judgement:
        points = tuning.points if (key, metric) == ("send_threshold", "c_aoei") else coding
        return trend(direction, curves(points, key, metric), evidence.UNITS[metric])

    def efficiency_along(key: str, direction: int) -> Judgement:
        return rules.by_both_measures(*(along(key, metric, direction) for metric in _EFFICIENCIES))

    def silent_lead(metric: str) -> Judgement:
        lead = value_of(silent, metric).percent_above(
            max(value_of(each, metric) for each in coding)
        )
        return rules.at_least(-1, {"over the best other setting": lead}, "%", "a lead")

    (silent,) = select(tuning, send_threshold=1, beta=1)
    success = Value(1 - silent.system.channel.block_errors[0])
    delivery = value_of(silent, "delivery_ratio").percent_above(success)
    greedy = {
        _name(point): value_of(point, "c_aoei").percent_above(value_of(repeat, "c_aoei"))
        for point in coding
        if coordinates(point)["beta"] == 100
    }
    return {
        "efficiency_by_threshold": efficiency_along("send_threshold", RISES),
        "age_by_threshold": along("send_threshold", "c_aoei", RISES),
        "efficiency_by_beta": efficiency_along("beta", FALLS),
        "age_by_beta": along("beta", "c_aoei", FALLS),
        "delivery_by_beta": along("beta", "delivery_ratio", FALLS),
        "silent_efficiency": rules.by_both_measures(*map(silent_lead, headlines.EFFICIENCIES)),
        "silent_delivery": rules.agrees(100 * SLACK, {"delivery above that chance": delivery}),
        "greedy": rules.agrees(5, greedy),
        "price": rules.by_both_measures(
            *(_price_claim([*coding, silent], repeat, metric) for metric in _EFFICIENCIES)
        ),
    }


def _price_claim(points: list[Point], repeat: Point, efficiency: str) -> Judgement:
    """The paper names no setting, so each one is a point that counts for or against."""

    def excess(point: Point, metric: str) -> Value:
        return value_of(point, metric).minus(value_of(repeat, metric))

    prices = {_name(point): excess(point, "c_aoei") for point in points}
    readings = {
        _name(point): rules.all_of(
            [reading(excess(point, metric), low=0) for metric in (efficiency, "delivery_ratio")]
            + [reading(prices[_name(point)], high=_MOST_PRICE_SLOTS)]
        )
        for point in points
    }
    goal = f"both for at most {_MOST_PRICE_SLOTS:.2f} slots"
    pro, con = f"a setting that improves {goal}", f"a setting that does not improve {goal}"
    measured = f"a C-AoEI above repeat's by {rules.span(prices, 'slots')}"
    return rules.judge(readings, measured, pro, con, "settings")


def _name(point: Point) -> str:
    return evidence.place_name(coordinates(point, "send_threshold", "beta"))


def interference_claims(sweeps: Mapping[str, Grid]) -> dict[str, Judgement]:
    """Judge Figs. 12 and 13, on path loss and power imbalance."""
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

    def tune(goals: Mapping[str, float], imbalance: float = 3) -> list[headlines.TunedPair]:
        return headlines.tuned_pairs(sweeps, "cells", goals, [{"power_imbalance": imbalance}])

    def alone(goals: Mapping[str, float], imbalance: float = 3) -> Judgement:
        return headlines.gain_claim(tune(goals, imbalance), goals)

    # Fig. 13 shows one system with both gains, so its two claims stand or fall together.
    joint = headlines.efficiency_claim(tune, 17.3, c_aoei=8.9)
    return {
        "path_loss": trend(RISES, every_curve, "slots").adding(_CLAMP),
        "path_loss_robustness": robustness(by_exponent),
        "urban_gain": alone({"c_aoei": 20.4}, imbalance=1),
        "bend": rules.untestable(
            "the equation that the paper cites has no boundary in α", "a derivation of the boundary"
        ),
        "imbalance": trend(RISES, by_imbalance, "slots"),
        "imbalance_robustness": robustness({"": by_imbalance}),
        "imbalance_age_gain": joint.adding(
            f"Tuned for C-AoEI alone, we find {alone({'c_aoei': 8.9}).measured}"
        ),
        "imbalance_efficiency_gain": joint.adding(
            f"Tuned for efficiency alone, we find {headlines.efficiency_claim(tune, 17.3).measured}"
        ),
    }


def robustness(layouts: Mapping[str, Curves]) -> Judgement:
    """Judge that the proposal's C-AoEI rises, but less than HARQ's. Our powers set the sizes."""
    readings, texts = {}, []
    for layout, found in layouts.items():
        ours, theirs = (
            found[name][-1].percent_above(found[name][0]) for name in ("coded-lharq", "harq-ir")
        )
        readings[layout] = rules.all_of(reading(each, low=0) for each in (ours, theirs.minus(ours)))
        texts.append(f"{ours}% against {theirs}%" + (f" with {layout}" if layout else ""))
    pro, con = "a smaller rise than HARQ's", "a larger rise than HARQ's, or a fall"
    return rules.judge(readings, ", and ".join(texts), pro, con, "layouts")
