"""What `optimize` makes of the bound, of `least-age`, and of a function for a goal."""

import functools
import math

import pytest

import freshlink
from freshlink import InputError, Scenario
from freshlink.views.common.text import duration
from freshlink.views.runs.explanations import rule_text
from tests.helpers import erasure, quietly, scenario

LINK = erasure(0.3, 0.5, 4)


def optimum(*layers, budget_slots=3e6, **keywords):
    return quietly(freshlink.optimize, scenario(*layers), budget_slots=budget_slots, **keywords)


def notes(found):
    return " ".join([found.view.summary(), *found.view.below()])


def test_below_the_load_least_age_wins_just_within_the_limit_and_near_the_bound():
    found = optimum(LINK, {"protocol.schemes": "once,least-age"}, require="duty_cycle<=0.1")
    best, bound = found.best, found.to_dict()["bound"]
    assert best.scheme == "least-age"
    assert 0.098 <= best.duty_cycle.mean <= 0.1 - best.duty_cycle.ci95
    assert (bound["aoi"], bound["duty_cycle"]) == (pytest.approx(8.937, rel=0.003), 0.1)
    assert bound["most_gain"] == max(1 - bound["aoi"] / sum(best.c_aoei), 0) < 0.02
    percent = max(math.ceil(1000 * bound["most_gain"]), 1) / 10
    assert f"no scheme can be more than {percent:g}% fresher at this airtime." in notes(found)
    (curve,) = (each for each in found.plot().axes[0].lines if "least possible" in each.get_label())
    assert list(curve.get_xdata()) == [100 * each["duty_cycle"] for each in bound["curve"]]


def test_it_is_tried_by_default_and_loses_under_a_limit_on_delivery():
    limits = ["duty_cycle<=0.3", "delivery_ratio>=0.97"]
    found = optimum(erasure(0.3, 0.1, 2), require=limits, budget_slots=1e6)
    assert found.best.scheme != "least-age"
    assert found["least-age"].is_ruled_out


@pytest.mark.parametrize(("wake_mj", "most_years"), [(0, 8.2), (2700, 8.5)])
def test_it_spends_what_a_battery_allows(wake_mj, most_years):
    """With wake-ups, the power no longer follows from the duty cycle alone."""
    settings = {"traffic.period_s": "2 min", "protocol.schemes": "least-age", "energy.update_mj": 1}
    device = Scenario.load("nbiot-geo", settings | {"energy.wake_mj": wake_mj})
    found = quietly(freshlink.optimize, device, require="battery_years>=8", budget_slots=2e8)
    assert 8 <= found.best.battery_years.mean <= most_years
    assert found.to_dict()["bound"] is None  # the traffic is periodic
    assert "uncapped repeat" in notes(found)
    system, target = found.best.system, found.best.settings["protocol.duty_cycle_target"]
    assert f"every {duration(system.slot_s / target)}" in rule_text(
        system, system.scenario.scheme("least-age")
    )


def test_without_a_limit_the_bound_is_at_the_winners_duty_cycle():
    found = optimum(erasure(0.3, 0.2, 2, schemes="lharq"), budget_slots=3e5)
    assert found.bound.duty_cycle == found.best.duty_cycle.mean


def test_nothing_is_claimed_of_a_winner_that_combines():
    link = {"link.snr_db": -3, "protocol.schemes": "harq-ir", "traffic.arrival_probability": 0.3}
    found = optimum(link, minimize="aoi", budget_slots=3e5)
    assert found.best.aoi.mean < found.bound.aoi
    assert found.to_dict()["bound"]["most_gain"] is None
    assert "harq-ir combines" in notes(found)


def priced_age(result, price=30):
    return result.aoi.mean + price * result.duty_cycle.mean


def test_a_function_is_minimised_and_named(tmp_path):

    link = erasure(0.5, 0.1, 8, schemes="repeat")
    found = optimum(link, minimize=functools.partial(priced_age, price=20), budget_slots=3e7)
    grid = quietly(freshlink.sweep, scenario(link), {"protocol.max_copies": range(1, 7)})
    assert found.best.settings == min(grid, key=lambda point: priced_age(point, 20)).settings
    document = found.to_dict()
    assert document["goal"]["minimize"] == "priced_age"
    assert document["best"]["objective"]["mean"] == priced_age(found.best, 20)
    assert "priced_age is" in notes(found)
    assert "objective" in repr(found)
    assert "objective" in found.to_frame()
    assert found.plot().axes[0].get_ylabel() == "priced age"
    found.report(tmp_path / "report.html")
    assert "the lowest priced age" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_function_may_return_a_metric_read_settings_and_rule_candidates_out():
    def capped_delivery(result):
        return result.delivery_ratio if result.settings.get("protocol.max_copies", 9) < 4 else None

    found = optimum(
        erasure(0.5, 0.1, 8, schemes="repeat"), maximize=capped_delivery, budget_slots=3e7
    )
    assert found.best.settings == {"protocol.max_copies": 3}
    assert found.best.metrics["objective"] == found.best.delivery_ratio


@pytest.mark.parametrize(
    ("aim", "message"),
    [
        (lambda result: math.nan, "gave no finite number"),
        (lambda result: result.aoi + result.duty_cycle, "must return a number .* not tuple"),
        (lambda result: result.age, "raised AttributeError for <once"),
        (lambda result: 1 / result.battery_years.mean, "None if it was not measured"),
        (3, "a metric's name or a function"),
    ],
)
def test_a_bad_function_is_explained(aim, message):
    with pytest.raises(InputError, match=f"^minimize: .*{message}"):
        optimum(LINK, {"protocol.schemes": "once"}, minimize=aim, budget_slots=1e5)
