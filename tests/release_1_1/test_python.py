"""Python programs written for 1.1 still run. The attributes are those of its reference page."""

from datetime import timedelta
from importlib import import_module
from operator import attrgetter

import pytest
from matplotlib.figure import Figure

import freshlink
from tests.release_1_0.support import AVERAGES, assert_binds
from tests.release_1_1.support import assert_columns, recorded

pytestmark = [
    pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning"),
    pytest.mark.usefixtures("files"),
]
SURFACE, COMMANDS = recorded("surface"), recorded("commands")["commands"]
METRICS = (*AVERAGES, "aoi_p99", "aoi_s", "c_aoei_s", "peak_aoi_s", "aoi_p99_s", "latency_s")
ONCE = {"protocol.schemes": ["once"]}


def assert_result(result, command):
    """Check the methods that all results share, against the columns of a recorded command."""
    columns = COMMANDS[command]["columns"]
    assert list(result.to_frame().columns)[: len(columns)] == columns
    result.save("saved.csv")
    assert_columns("saved.csv", columns)
    assert result.to_dict().keys() >= COMMANDS[command]["json"].keys()
    figure = Figure()
    assert result.plot(ax=figure.subplots()) is figure


def assert_metrics(item, entry, names=METRICS):
    for name in names:
        metric = getattr(item, name)
        assert {"mean": metric.mean, "ci95": metric.ci95} == entry[name]


@pytest.mark.parametrize("name", SURFACE["names"])
def test_public_names(name):
    module = import_module(name)
    assert set(module.__all__) >= set(SURFACE["names"][name])
    assert all(hasattr(module, each) for each in SURFACE["names"][name])


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_every_call_of_1_1_binds_as_it_did(name):
    assert_binds(name, SURFACE["signatures"][name])


def test_simulate_a_fleet_on_an_orbit(files):
    short = {"fleet.devices": 30, "orbit.hours": 24, "orbit.replications": 3}
    scenario = freshlink.Scenario.load("init_lr-fhss-leo.toml", ONCE | short)
    result = freshlink.simulate(scenario)
    assert_result(result, "run_orbit_fleet")
    (item,), (entry,) = result, result.to_dict()["results"]
    assert item is result["once"] is result[0]
    assert (len(result), result.scenario, item.scheme) == (1, scenario, "once")
    assert_metrics(item, entry, (*METRICS, "power_mw", "battery_years", "offered_load"))
    assert_metrics(item.worst_twentieth, entry["worst_twentieth"], ["aoi_s"])
    assert item.counts["delivered"] == entry["delivered"]
    assert dict(item.age_causes_s) == entry["age_causes_s"]
    attrgetter("stations", "worst_station", "within_passes", "closed_form")(item)
    result.report("page.html")
    assert "<html" in (files / "page.html").read_text(encoding="utf-8")


def test_analyze():
    result = freshlink.analyze(freshlink.Scenario.load("init_nbiot-geo.toml", ONCE))
    assert_result(result, "analyze_radio")
    old = COMMANDS["analyze_radio"]["json"]
    assert result["once"].aoi_s.mean == pytest.approx(old["results"][0]["aoi_s"]["mean"])
    budget = {key: getattr(result.budget, key) for key in old["budget"]}
    assert budget == pytest.approx(old["budget"])


def test_sweep():
    vary = {"radio.repetitions": [4, 8], "traffic.period_s": ["10 min", "1 h"]}
    result = freshlink.sweep(freshlink.Scenario.load("init_nbiot-geo.toml", ONCE), vary)
    assert_result(result, "sweep")
    assert result["once"] == list(result)
    assert result.freshest.settings == {"radio.repetitions": 8, "traffic.period_s": 600}
    assert result.simulated_slots == result.to_dict()["simulated_slots"] > 0
    assert_metrics(result[0], result.to_dict()["results"][0])
    assert isinstance(result.plot("aoi", "battery_years", transit=False), Figure)


def test_optimize_a_function_by_tuning_keys():
    result = freshlink.optimize(
        freshlink.Scenario.load("init_nbiot-geo.toml", {"protocol.schemes": ["repeat"]}),
        maximize=lambda each: each.settings["traffic.period_s"],
        require=["aoi_s<=31 min"],
        tune={"traffic.period_s": ("10 min", "2 h"), "radio.repetitions": [4, 8]},
        budget_slots=1e9,
    )
    assert result.best is result.nearest is result[0] is result["repeat"]
    assert result.best.feasible
    assert 600 < result.best_scenario.traffic.period_s < 2 * 31 * 60  # the age is over half of it
    assert_metrics(result.best, result.to_dict()["best"])
    assert all(each.feasible for each in result.front)
    assert list(result.within_noise) == []


def test_the_bound_of_a_search():
    link = freshlink.Scenario.load("init_leo600.toml", {"protocol.schemes": ["repeat"]})
    result = freshlink.optimize(link, minimize="aoi", require=["duty_cycle<=0.5"], budget_slots=3e5)
    assert_result(result, "optimize")
    old = COMMANDS["optimize"]["json"]["bound"]
    for key in ("aoi", "aoi_s", "duty_cycle"):
        assert getattr(result.bound, key) == pytest.approx(old[key], rel=1e-3)
    assert result.bound.is_loose == old["loose"]


def test_measure():
    result = freshlink.measure("log.csv")
    assert_result(result, "measure")
    old = COMMANDS["measure"]["json"]
    assert result[0] is result[old["results"][0]["source"]]
    assert {key: getattr(result[0], key) for key in old["results"][0]} == pytest.approx(
        old["results"][0]
    )
    assert (result.format, len(result.assumptions)) == (old["format"], len(old["assumptions"]))


def test_fit():
    result = freshlink.fit("trace.csv", column="snr_db", unit="db")
    assert_result(result, "fit")
    for key in ("snr_db", "b", "m", "omega", "ks_distance"):
        assert getattr(result, key) == pytest.approx(COMMANDS["fit"]["json"][key], rel=1e-2)
    assert freshlink.Scenario().with_settings(result.settings).fading.b == pytest.approx(
        result.b, rel=1e-3
    )


def test_passes():
    place = {"latitude_deg": 45.2, "longitude_deg": 5.7, "height_m": 1200}
    result = freshlink.passes("constellation.tle", **place, hours=12)
    assert_result(result, "passes")
    old = COMMANDS["passes"]["json"]["passes"]
    assert [each.satellite for each in result] == [each["satellite"] for each in old]
    assert result[0].max_elevation_deg == pytest.approx(old[0]["max_elevation_deg"], abs=0.02)
    assert result[0].rise < result[0].set
    assert result[0].rise.utcoffset() == timedelta(0)


def test_bler():
    result = freshlink.bler(info_bits=32, coded_bits=64, snr_db=[0, 1], frames=1000)
    assert_result(result, "bler")
    point = result[1]
    assert (point.snr_db, point.known_bits, point.frames) == (1, 0, 1000)
    assert point.undetected_errors <= point.block_errors == round(1000 * point.bler)
    assert point.interval[0] < point.bler < point.interval[1]


def test_a_policy_in_a_scenario_and_in_a_sender():
    @freshlink.policy(most_copies=[1, 2, 3])
    def capped(sender, most_copies=1):
        return freshlink.SEND if sender.copies < most_copies else freshlink.WAIT

    link = freshlink.Scenario.load("init_geo.toml", {"policy.most_copies": 3}, policies=[capped])
    assert freshlink.analyze(link)[-1].scheme == "capped"
    sender = freshlink.Sender(capped, link)
    frames = [sender.tick(b"21.5 C"), *(sender.tick() for _ in range(4))]
    assert list(map(bool, frames)) == [True, True, True, False, False]


def test_a_queue_on_a_one_way_link():
    link = freshlink.Scenario(link={"feedback_loss": 1}, protocol={"max_copies": 1})
    sender = freshlink.Sender("newest-first", link, max_frame_bytes=51)
    receiver = freshlink.Receiver(one_way=True)
    for time, reading in enumerate([b"a", b"b" * sender.room_bytes(generated_at=1)]):
        sender.submit(reading, generated_at=time)
    updates = [each for _ in range(2) for each in receiver.receive(sender.tick())]
    assert [each.generated_at for each in updates] == [1, 0]
    sender.rest(ticks=10)
    assert (sender.tick(), sender.is_idle, receiver.feedback()) == (None, True, None)
    assert sender.counts["given_up"] + sender.unacknowledged == 2
    assert sender.counts["unsent"] == receiver.counts["conflicts"] == 0
