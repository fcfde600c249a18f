"""Every verdict flips when the evidence does."""

import math

import pytest

from freshlink.analysis import as_printed, theorems
from freshlink.api.studies import sweep
from freshlink.metrics.estimates import Estimate
from freshlink.paper import figure_claims, headlines, theorem_claims, timing
from freshlink.paper.evidence import Value, value_of
from freshlink.paper.experiments import experiments
from freshlink.paper.figure_claims import interference_claims, robustness, tuning_claims
from freshlink.paper.headlines import tuned_pairs
from freshlink.paper.reproduction import claims_from, findings, parts_finding
from freshlink.results.claims import (
    CONDITIONAL,
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    UNTESTABLE,
    Contribution,
    Timing,
)
from freshlink.scenario.model import Scenario
from freshlink.views.paper import verdicts as paper_view
from tests.paper import made_up

UNTESTABLE_IDS = {"second_form", "bend", "timing"}


def simulated_claims(way, ci95=1e-5, **changed):
    """Judge a world in which the paper is right (`way` 1) or wrong (-1) about everything.

    `changed` replaces the results of some experiments.
    """

    def age(function):
        return lambda at: {"c_aoei": 100 + way * function(at)}

    def slope(at):
        return 2 - way * (at.scheme == "coded-lharq")

    def rounds(at):
        return at.max_rounds * (-1 if at.snr_db < 0 else 1 if at.snr_db < 24 else way < 0)

    def tuning(at):
        shift = way * (0.1 * at.send_threshold - 0.001 * at.beta)
        return {
            "c_aoei": 10 + shift,
            "efficiency": 0.5 + shift,
            "updates_per_block": 0.5 + shift,
            "delivery_ratio": 0.8 - way * 0.001 * at.beta,
            "block_error": 0.4 - 0.2 * way,
        }

    def proposal(_at):
        return {"c_aoei": 0.5**way, "updates_per_block": 2.0**way}

    by_exponent = age(lambda at: at.path_loss_exponent * slope(at))
    inventors = {
        "threshold": age(
            lambda at: (30 + at.threshold_db - at.snr_db) * (1 + (at.scheme != "lharq"))
        ),
        "csi": age(lambda at: -at.correlation * (17 - at.snr_db * (way > 0))),
        "rounds": age(rounds),
        "tuning": tuning,
        "stations_mixing": age(lambda at: -at.mixing_rate),
        "stations_schemes": age(lambda at: at.count - (at.scheme == "coded-lharq")),
        "path_loss": by_exponent,
        "path_loss_near": by_exponent,
        "imbalance": age(lambda at: at.power_imbalance * slope(at)),
        "map_proposal": age(lambda at: -0.5 * at.beta),
        **dict.fromkeys(("tuned_proposal", "cells_proposal"), proposal),
        **dict.fromkeys(("tuned_fixed_beta", "cells_fixed_beta"), proposal),
        **dict.fromkeys(("tuned_harq", "cells_harq"), lambda _at: {}),
    }
    sweeps = made_up.sweeps(inventors | changed, ci95)
    traditional = {"c_aoei": 7.5 + 2.5 * way, "delivery_ratio": 0.1}
    traditional |= {"efficiency": 0.1, "updates_per_block": 0.1}
    return {
        **headlines.headline_claims(sweeps),
        **figure_claims.snr_claims(sweeps),
        **figure_claims.station_claims(sweeps),
        **tuning_claims(sweeps["tuning"], made_up.point({}, "repeat", lambda _: traditional, ci95)),
        **interference_claims(sweeps),
    }


def theorem_verdicts(scale=1.0):
    def rounds(at):
        link = (0.3, 0.2, at.max_rounds)
        age = scale * theorems.theorem_1_iid(*link).average_age
        return {"c_aoei": age, "aoi": age - scale * as_printed.mean_depth_from_terms(*link)}

    return theorem_claims.theorem_claims(made_up.sweeps({"rounds": rounds})["rounds"])


def every_claim(way):
    times = [Timing("all", 0.3, 0.1, 0.1, 0.1)]
    others = {**theorem_verdicts(), "timing": timing.timing_claim(times)}
    judged = simulated_claims(way) | others
    claims = claims_from(judged)
    assert len(claims) == len(judged)
    return claims


@pytest.mark.parametrize(
    ("way", "ci95", "verdict"), [(1, 1e-5, HOLDS), (-1, 1e-5, FAILS), (-1, 1e3, INCONCLUSIVE)]
)
def test_simulated_claims_follow_the_evidence(way, ci95, verdict):
    found = {name: each.verdict for name, each in simulated_claims(way, ci95).items()}
    assert found == dict.fromkeys(found, verdict) | {"bend": UNTESTABLE}


@pytest.mark.parametrize(("scale", "verdict"), [(1, HOLDS), (1.5, FAILS), (0.5, FAILS)])
@pytest.mark.parametrize("name", ["theorem_1", "printed_depth"])
def test_closed_forms_follow_the_simulation(name, scale, verdict):
    assert theorem_verdicts(scale)[name].verdict == verdict


def _doubled_slope(*setting, real=theorems.sensitivities):
    return real(*setting)._replace(to_beta=2 * real(*setting).to_beta)


_LEAST_AT_TARGETS = property(lambda at: min((at.error - each) ** 2 for each in (0.1, 0.3, 0.5)))


@pytest.mark.parametrize(
    ("name", "verdicts", "change"),
    [
        ("example", (FAILS, HOLDS), (as_printed, "conditional_depth", lambda q, _: 1 - q)),
        (
            "weight_slope",
            (FAILS, HOLDS),
            (as_printed, "error_slope_in_weight", lambda w, beta, s: -1 / (w * beta * s)),
        ),
        ("beta_slope", (HOLDS, FAILS), (theorems, "sensitivities", _doubled_slope)),
        ("beta_regime", (CONDITIONAL, HOLDS), (theorem_claims.Setting, "slope", lambda *_: -1.0)),
        ("beta_regime", (CONDITIONAL, FAILS), (theorem_claims.Setting, "slope", lambda *_: 1.0)),
        ("theorem_3", (FAILS, HOLDS), (theorem_claims.Setting, "depth", _LEAST_AT_TARGETS)),
    ],
)
def test_another_formula_gets_another_verdict(name, verdicts, change, monkeypatch):
    before = theorem_verdicts()[name].verdict
    monkeypatch.setattr(*change)
    assert (before, theorem_verdicts()[name].verdict) == verdicts


@pytest.mark.parametrize("time_ms", [0.01, 100.0])
def test_python_decides_nothing_about_an_fpga(time_ms):
    judged = timing.timing_claim([Timing("all", 0.3, time_ms, time_ms, time_ms)])
    assert judged.verdict == UNTESTABLE
    assert f"{time_ms:.3f} ms" in judged.measured


def test_each_claim_counts_once_and_few_are_untestable():
    claims = every_claim(1)
    assert len({each.claim for each in claims}) == len(claims)
    assert {each.id for each in claims if each.verdict == UNTESTABLE} == UNTESTABLE_IDS


def cells_duel(goals, proposal, harq, fixed_beta=lambda _: {"c_aoei": 1e3}):
    sides = {"cells_proposal": proposal, "cells_harq": harq, "cells_fixed_beta": fixed_beta}
    (pair,) = tuned_pairs(made_up.sweeps(sides), "cells", goals, [{"power_imbalance": 3}])
    return pair


@pytest.mark.parametrize(
    ("goals", "rounds"),
    [({"c_aoei": 1}, 1), ({"updates_per_block": 1}, 8), ({"bits_per_block": 1}, 2)],
)
def test_both_sides_are_tuned_for_the_metric(goals, rounds):
    def invent(at):
        bits = 1 + (at.max_rounds == 2)
        return {"c_aoei": at.max_rounds, "updates_per_block": at.max_rounds, "goodput": bits}

    pair = cells_duel(goals, invent, invent)
    assert pair.proposal.settings["max_rounds"] == pair.harq.settings["max_rounds"] == rounds


def test_only_the_age_may_be_won_with_a_fixed_beta():
    better = {"c_aoei": 0.5, "updates_per_block": 2}
    lean, fresh = (
        cells_duel({metric: 1}, lambda _: {}, lambda _: {}, lambda _: better).gain(metric).mean
        for metric in ("updates_per_block", "c_aoei")
    )
    assert (lean, fresh) == (0, 50)


@pytest.mark.parametrize(
    ("rounds", "rho", "edges"),
    [
        (8, 0.45, ["the proposal's K = 8", "the proposal's ρ = 0.45", "HARQ's K = 8"]),
        (2, 0.15, ["the proposal's ρ = 0.15"]),
        (4, 0.3, []),
        (1, 0.45, []),  # K cannot be smaller, and then ρ has no effect
    ],
)
def test_a_winner_on_the_edge_of_its_grid_is_named(rounds, rho, edges):
    def harq(at):
        return {"c_aoei": 2 - (at.max_rounds == rounds)}

    def proposal(at):
        return {"c_aoei": harq(at)["c_aoei"] - 0.5 * (at.mixing_rate == rho)}

    assert cells_duel({"c_aoei": 1}, proposal, harq).edges == edges
    text = simulated_claims(1, cells_proposal=proposal, cells_harq=harq, cells_fixed_beta=harq)[
        "urban_gain"
    ].measured
    assert ("edge" in text) == bool(edges)
    assert all(edge in text for edge in edges)


def proposals(invent):
    parts = ("tuned_proposal", "cells_proposal", "tuned_fixed_beta", "cells_fixed_beta")
    return dict.fromkeys(parts, invent)


JOINT_IDS = ("age_gain", "imbalance_age_gain", "imbalance_efficiency_gain")


@pytest.mark.parametrize(("middle", "verdict"), [(1.0, FAILS), (1.5, HOLDS)])
def test_gains_that_are_claimed_together_need_one_setting(middle, verdict):
    def invent(at):
        age, lean = {1: (0.1, 0.5), 8: (3, 3)}.get(at.max_rounds, (0.5, middle))
        return {"c_aoei": age, "updates_per_block": lean}

    found = simulated_claims(1, **proposals(invent))
    assert [found[name].verdict for name in JOINT_IDS] == [verdict] * 3
    assert found["efficiency_gain"].verdict == found["urban_gain"].verdict == HOLDS


def test_harq_too_has_one_setting_against_a_joint_claim():
    def harq(at):
        """No setting has both the best age and the best efficiency."""
        return {"c_aoei": at.max_rounds, "updates_per_block": at.max_rounds}

    goals = {"c_aoei": 10, "updates_per_block": 10}
    pair = cells_duel(goals, lambda _: {"c_aoei": 0.5, "updates_per_block": 10}, harq)
    assert [pair.gain(metric).mean for metric in goals] == [93.75, 25]


def test_no_claim_of_efficiency_holds_by_shrinking_updates():
    def tuning(at):
        shift = 0.1 * at.send_threshold - 0.001 * at.beta
        counted = dict.fromkeys(("efficiency", "updates_per_block"), 0.5 + shift)
        return counted | {"c_aoei": 10, "goodput": 0.05 - 0.1 * shift}

    shrunk = proposals(lambda _: {"c_aoei": 0.5, "updates_per_block": 2, "goodput": 0.5})
    found = simulated_claims(1, tuning=tuning, **shrunk)
    for name in {*JOINT_IDS, "price", *(name for name in found if "efficiency" in name)}:
        assert found[name].verdict == CONDITIONAL, name
        assert found[name].measured.startswith(f'two verdicts: "{HOLDS}" if'), name


def test_bits_per_block_match_a_closed_form():
    # With K = 2, a block carries another if the one before it was a first block that failed.
    # Such blocks are a share p / (1 + p) of all, and their own update keeps R - ρ of the R bits.
    settings = {
        "link.snr_db": -2,
        "link.feedback_delay_slots": 0,
        "traffic.arrival_probability": 1,
        "protocol.schemes": ["lharq"],
        "protocol.max_rounds": 2,
        "run.slots": 100_000,
    }
    (point,) = sweep(Scenario.load("paper", settings), {"protocol.mixing_rate": [0.45]}).points
    p, q = point.system.channel.block_errors[0], point.system.channel.backtrack_error
    bits = (1 - p) * (0.5 + p * (0.05 + (1 - q) * 0.5)) / (1 + p)
    decoded = (1 - p) * (1 + p * (2 - q)) / (1 + p)
    for metric, expected in (("bits_per_block", bits), ("bits_per_decoded_block", bits / decoded)):
        mean, ci95 = value_of(point, metric)
        assert abs(mean - expected) < 2 * ci95 < 0.05 * expected


def test_one_good_setting_does_not_carry_a_claim():
    def tuning(at):
        return {"c_aoei": 10 if at.send_threshold == 0 else 20}

    found = simulated_claims(1, tuning=tuning)
    assert found["price"].verdict == found["greedy"].verdict == CONDITIONAL
    assert "of 41 settings, 4 for, 37 against" in found["price"].measured


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"), [(11, 12, HOLDS), (12, 11, FAILS), (9, 8, FAILS), (9, 12, FAILS)]
)
def test_a_fall_is_no_smaller_rise(ours, theirs, verdict):
    found = {"coded-lharq": [Value(10), Value(ours)], "harq-ir": [Value(10), Value(theirs)]}
    assert robustness({"": found}).verdict == verdict


def test_harm_that_fades_is_no_benefit_that_fades():
    found = simulated_claims(1, csi=lambda at: {"c_aoei": 100 + at.correlation * (16 - at.snr_db)})
    assert found["csi_by_snr"].verdict == FAILS


@pytest.mark.parametrize("name", ["tuned", "cells"])
def test_the_report_gives_the_true_sizes_of_the_grids(name):
    def size(part):
        (found,) = (each for each in experiments() if each.name == f"{name}_{part}")
        tuned = [len(values) for key, values in found.grid.items() if key.startswith("protocol.")]
        return math.prod(tuned) * len(found.settings["protocol.schemes"])

    adaptive, fixed, harq = map(size, ("proposal", "fixed_beta", "harq"))
    sizes = f"{adaptive + fixed} settings ({adaptive} for efficiency alone) and HARQ over {harq}."
    assert sizes in " ".join(paper_view._RULES)


def test_findings_come_from_the_run():
    right, wrong = (findings(every_claim(way), [])[:3] for way in (1, -1))
    assert [each.verdict for each in right + wrong] == [HOLDS] * 3 + [FAILS] * 3
    assert "a gain of 100.0 " in right[0].text
    assert "a gain of -50.0 " in wrong[0].text


def test_the_parts_are_ranked_with_their_benefit_and_cost():
    def without(part, age, goodput):
        changes = {"c_aoei": Estimate(age, 2), "goodput": Estimate(goodput, 2)}
        return Contribution(part, "", "", {}, changes)

    assert parts_finding(
        [without("a", 1, -1), without("b", 30, 10), without("c", 5, -50)]
    ).text == (
        "Without c: goodput down 50.0 ±2.0%. "
        "Without b: C-AoEI up 30.0 ±2.0%, but goodput up 10.0 ±2.0%. "
        "Without a: no clear change of 1% or more."
    )
