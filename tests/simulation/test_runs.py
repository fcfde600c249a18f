"""How a run behaves: repeatable, honest about doubt, and bounded."""

import pytest

import freshlink
from freshlink import FreshlinkWarning
from freshlink.link.resolution import resolve
from freshlink.simulation.schedule import stages
from tests.helpers import assert_near, erasure, quietly, scenario, simulated


@pytest.mark.parametrize(
    "extra", [{}, {"run.precision": 0.004}, {"network.mode": "shared", "network.count": 3}]
)
def test_the_numbers_do_not_depend_on_the_workers(extra):
    link = scenario({"link.feedback_delay_slots": 5, "run.slots": 400_000}, extra)
    one, three = (quietly(freshlink.simulate, link, workers=count) for count in (1, 3))
    assert one.to_dict() == three.to_dict()


def test_the_seed_matters_and_the_list_of_schemes_does_not():
    short = {"run.slots": 50_000}
    alone = simulated(short, {"protocol.schemes": "coded"})["coded"]
    assert alone == simulated(short)["coded"]
    assert alone != simulated(short, {"run.seed": 2})["coded"]


def test_schemes_see_the_same_draws():
    found = simulated({"run.slots": 50_000})
    assert found["once"]["aoi"] == found["lharq"]["aoi"]


@pytest.mark.parametrize("slots", [10, 12_345, 1_000_000, 10**12])
def test_replications_add_up_to_the_slots_asked_for(slots):
    planned = [each for stage in stages(resolve(scenario({"run.slots": slots}))) for each in stage]
    assert sum(each.slots for each in planned) == slots
    assert 8 <= len(planned) < 10_000


def test_precision_stops_a_run_once_it_is_met():
    loose, tight = (
        simulated({"protocol.schemes": "once", "run.precision": precision})["once"]
        for precision in (0.02, 0.001)
    )
    assert loose["slots"] < tight["slots"] < 10**8
    assert tight["c_aoei"]["ci95"] <= 0.001 * tight["c_aoei"]["mean"]


def test_an_unmet_precision_is_reported():
    with pytest.warns(FreshlinkWarning, match="before run.precision was met"):
        freshlink.simulate(scenario({"run.precision": 1e-5, "run.slots": 100_000}))


@pytest.mark.parametrize("link", [{"run.slots": 2000}, erasure(0.9999, 1), erasure(0.1, 0.3, 4000)])
def test_a_short_run_is_reported(link):
    with pytest.warns(FreshlinkWarning, match="too short to trust"):
        freshlink.simulate(scenario(link, {"protocol.schemes": "once"}))


@pytest.mark.parametrize(
    "link",
    [
        erasure(1, 0.3),
        {"link.snr_db": -80},
        erasure(1, 0.3) | {"run.precision": 0.01, "run.slots": None},
    ],
)
def test_a_link_on_which_nothing_decodes_has_no_age(link):
    with (
        pytest.warns(FreshlinkWarning, match="the link is dead"),
        pytest.warns(FreshlinkWarning, match="nothing was decoded"),
    ):
        result = freshlink.simulate(
            scenario({"run.slots": 20_000}, link, {"protocol.schemes": "harq-ir,coded"})
        )
    for entry in result.to_dict()["results"]:
        assert entry["aoi"] is entry["c_aoei"] is entry["latency"] is None
        assert entry["delivery_ratio"]["mean"] == 0
    assert "Nothing was delivered" in result.view.summary()


def test_a_run_without_an_update_says_so():
    with pytest.warns(FreshlinkWarning, match="no update was generated"):
        freshlink.simulate(scenario({"traffic.arrival_probability": 1e-9, "run.slots": 1000}))


def test_the_largest_delay_and_window_run():
    link = erasure(0.2, 0.5, 8191, schemes="coded-lharq", window=16384, beta=0)
    found = simulated(link, {"run.slots": 80_000, "run.warmup_slots": 20_000})["coded-lharq"]
    assert_near(found["delivery_ratio"], 1.0)
    assert found["delivery_ratio"]["ci95"] < 0.08  # so that it is told from the 0.8 of no coding


def test_a_perfect_periodic_link_is_exact():
    found = simulated({"code.model": "erasure", "code.block_error": 0, "traffic.period_slots": 7})
    for entry in found.values():
        assert entry["aoi"]["mean"] == pytest.approx(4.5)
        assert entry["aoi_p99"]["mean"] == pytest.approx(7.93)


def test_progress_rises_to_one():
    seen = []
    freshlink.simulate(scenario({"run.slots": 100_000}), workers=1, progress=seen.append)
    assert seen == sorted(seen)
    assert seen[0] < 0.1
    assert seen[-1] == pytest.approx(1)


def test_adaptation_follows_the_error_rate():
    """The table's two rows are `once` and uncapped `repeat` in effect."""
    table = [{"block_error": 0.1, "max_copies": 1}, {"block_error": 0.7}]
    for error, twin in ((0.05, "once"), (0.75, "repeat")):
        link = erasure(error, 0.2, 4, schemes="once,repeat") | {
            "run.warmup_slots": 2000,
            "run.slots": 100_000,
        }
        adaptive = simulated(link, {"adaptation.table": table})["repeat"]
        assert adaptive["duty_cycle"] == simulated(link)[twin]["duty_cycle"]


def test_the_lead_in_covers_a_rations_window():
    """Otherwise the span would start with a full ration."""
    week = {"radio.duty_cycle_window_s": "7 d", "radio.duty_cycle_rule": "window"}
    found = quietly(freshlink.analyze, freshlink.Scenario.load("lora-leo", week))
    assert found.to_dict()["link"]["lead_in_s"] >= 7 * 86_400 - 1
