"""The optimiser against a separate simulator's optima, and its promises."""

import pytest

import freshlink
from freshlink import FreshlinkWarning, InputError
from tests.helpers import EXAMPLES, assert_near, erasure, quietly, scenario, simulated

LINK = erasure(0.4, 0.1, 6)
LIMITS = ["duty_cycle<=0.2", "delivery_ratio>=0.99"]


def optimum(*layers, **keywords):
    return quietly(
        freshlink.optimize, scenario(*layers), **{"budget_slots": 2e7} | keywords
    ).to_dict()


@pytest.mark.parametrize(("scheme", "at_most"), [("coded", 13.6), ("age-aware", 12.55)])
def test_it_matches_a_separate_simulators_grid_and_a_run_confirms_it(scheme, at_most):
    found = optimum(LINK, {"protocol.schemes": scheme}, require=LIMITS, budget_slots=None)
    best = found["best"]
    assert best["c_aoei"]["mean"] <= at_most
    assert found["simulated_slots"] <= 3e8
    assert found["repeat_bound"]["aoi"] == pytest.approx(11.17, abs=0.005)
    run = simulated(
        LINK, best["settings"], {"protocol.schemes": scheme, "run.slots": 3e7, "run.seed": 9}
    )[scheme]
    assert_near(run["c_aoei"], best["c_aoei"])
    assert run["c_aoei"]["mean"] <= at_most
    assert run["duty_cycle"]["mean"] <= 0.2
    assert run["delivery_ratio"]["mean"] >= 0.99


def test_baselines_are_tuned_and_the_front_is_a_front():
    found = optimum(LINK, require=["duty_cycle<=0.3"])
    by_scheme = {entry["scheme"]: entry for entry in found["results"]}
    assert len(by_scheme) == 9
    assert by_scheme["repeat"]["settings"] == {"protocol.max_copies": 3}  # four would take 0.34
    assert by_scheme["lharq"]["settings"]["protocol.max_rounds"] == 1  # backtracking raises C-AoEI
    ages, efficiencies = (
        [each[name]["mean"] for each in found["front"]] for name in ("c_aoei", "efficiency")
    )
    assert len(ages) >= 5
    assert (ages, efficiencies) == (sorted(ages), sorted(set(efficiencies)))
    assert all(each["duty_cycle"]["mean"] <= 0.3 for each in found["front"])


def test_maximising_matches_the_closed_forms_optimum():
    link = {"traffic.arrival_probability": 1, "protocol.schemes": "lharq", "link.snr_db": 1}
    best = optimum(link, maximize="goodput")["best"]
    grid = [{"protocol.mixing_rate": step / 50, "protocol.max_rounds": 32} for step in range(1, 50)]
    exact = max(freshlink.analyze(scenario(link, each))[0].goodput.mean for each in grid)
    assert best["closed_form"]["goodput"] > 0.995 * exact


def test_the_saved_winner_repeats_its_figures(cli, tmp_path):
    path, fixed = (
        tmp_path / "best.toml",
        ("--set", "protocol.schemes=coded,repeat", "--budget-slots", "2e7"),
    )
    best = cli("optimize", *fixed, "--require", "duty_cycle<=0.15", "--save", path, "--json").json[
        "best"
    ]
    outcome = cli("run", path, "--json")
    assert (outcome.json["results"][0]["c_aoei"], outcome.err) == (best["c_aoei"], "")


def test_when_nothing_is_feasible_the_nearest_is_shown():
    link = scenario(LINK, {"protocol.schemes": "repeat,coded"})
    with pytest.warns(FreshlinkWarning, match="nearest"):
        result = freshlink.optimize(link, require="duty_cycle<=0.05", budget_slots=5e6)
    found = result.to_dict()
    assert (found["best"], found["front"], result.best_scenario) == (None, [], None)
    assert found["nearest"]["duty_cycle"]["mean"] == pytest.approx(0.1, abs=0.003)


def test_a_dead_link_has_no_best():
    assert optimum(erasure(1, 0.3, schemes="coded"), budget_slots=1e6)["best"] is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"minimize": "age"}, "^minimize: unknown metric"),
        ({"minimize": "aoi", "maximize": "goodput"}, "one or the other"),
        ({"require": ["duty_cycle"]}, "write it as in"),
        ({"require": ["duty_cycle<=20"]}, "runs from 0 to 1"),
        ({"require": ["duty<=0.2"]}, "unknown metric 'duty'"),
        ({"budget_slots": float("nan")}, "^budget_slots: "),
        ({"adapt": True}, "hardly changes"),
    ],
)
def test_bad_goals_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        optimum(LINK, **keywords)


def test_adaptation_beats_the_best_fixed_setting_within_the_same_airtime():
    changing = freshlink.Scenario.load(EXAMPLES / "changing_sky.toml")
    found = freshlink.optimize(changing, require=["duty_cycle<=0.2"], adapt=True, budget_slots=4e7)
    adaptive, fixed = found.to_dict()["results"]
    assert "adaptation.table" in adaptive["settings"]
    assert adaptive["duty_cycle"]["mean"] <= 0.2 >= fixed["duty_cycle"]["mean"]
    assert (
        adaptive["c_aoei"]["mean"] + adaptive["c_aoei"]["ci95"]
        < fixed["c_aoei"]["mean"] - fixed["c_aoei"]["ci95"]
    )
