"""A device that has been running for a while: laws that hold on any orbit, and unsettled runs."""

import math
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from freshlink import FreshlinkWarning, Scenario, optimize, simulate
from freshlink.link.resolution import resolve
from tests.helpers import EXAMPLES, HALF_WIDTHS, assert_near, quietly, scenario, simulated

START = datetime(2026, 1, 3, tzinfo=UTC)
STORED = {"orbit.backhaul": "store-and-forward"}
STORED |= {"orbit.gateways": [{"latitude_deg": 50, "longitude_deg": 10}]}
SKIES = st.fixed_dictionaries(
    {
        "orbit.walker": st.sampled_from(["53:6/3/1", "70:3/1/0", "60:24/4/1"]),
        "orbit.latitude_deg": st.sampled_from([-35, 47]),
        "orbit.longitude_deg": st.just(20),
        "orbit.start": st.just(START),
        "orbit.hours": st.sampled_from([24, 40]),
    }
)
WAYS = st.sampled_from([{}, STORED])
TRAFFIC = st.tuples(
    st.sampled_from(["traffic.period_s", "traffic.mean_interval_s"]),
    st.sampled_from([1200, 5 * 3600, 30 * 3600]),
).map(lambda pair: dict([pair]))
DEVICES = st.fixed_dictionaries(
    {
        "radio.type": st.just("lora"),
        "code.model": st.just("erasure"),
        "code.block_error": st.sampled_from([0, 0.2, 0.6]),
        "protocol.schemes": st.sampled_from(["once", "repeat", "coded", "oldest-first"]),
        "run.seed": st.integers(0, 1000),
    }
)
FLEET = {"fleet.devices": 25, "fleet.jitter_s": 90, "fleet.channels": 4, "orbit.replications": 24}
SIZES = st.sampled_from([{"orbit.replications": 300}, FLEET])
ANYTHING = st.tuples(SKIES, WAYS, TRAFFIC, DEVICES, SIZES)
# The random runs are too short to show a bias of a few per cent. This one settles slowly, too.
PRECISE = (
    {"orbit.walker": "60:24/4/1", "orbit.latitude_deg": 47, "orbit.longitude_deg": 20}
    | {"orbit.start": START, "orbit.hours": 40},
    {},
    {"traffic.mean_interval_s": 30 * 3600},
    {"radio.type": "lora", "protocol.schemes": "once"}
    | {"code.model": "erasure", "code.block_error": 0.2},
    {"orbit.replications": 10_000},
)


def only(*layers):
    (result,) = simulated(*layers).values()
    return result


@settings(max_examples=20)
@given(layers=ANYTHING)
def test_the_age_is_at_least_that_at_the_device(layers):
    result, traffic = only(*layers), layers[2]
    own_s = traffic.get("traffic.mean_interval_s") or traffic["traffic.period_s"] / 2
    assert result["settled"]
    assert result["age_causes_s"]["reporting"] == pytest.approx(own_s, rel=2e-3)  # whole slots
    noise_s = HALF_WIDTHS * result["aoi_s"]["ci95"] * ("traffic.mean_interval_s" in traffic)
    assert result["aoi_s"]["mean"] + noise_s >= own_s


@settings(max_examples=15)
@given(layers=ANYTHING)
@example(layers=PRECISE)
def test_the_mean_over_a_span_is_that_of_its_halves(layers):
    hours = layers[0]["orbit.hours"] / 2
    first, second = (
        only(*layers, {"orbit.hours": hours, "orbit.start": start, "run.seed": seed})["aoi_s"]
        for seed, start in ((1001, START), (1002, START + timedelta(hours=hours)))
    )
    halves = (first["mean"] + second["mean"]) / 2
    slot_s = 1.5  # passes are rounded to other slots
    assert_near(
        only(*layers)["aoi_s"], halves, math.hypot(first["ci95"], second["ci95"]) / 2 + slot_s
    )


@settings(max_examples=15)
@given(layers=ANYTHING)
@example(layers=PRECISE)
def test_doubling_the_lead_in_changes_no_mean(layers):
    system = quietly(resolve, scenario(*layers))
    usual = only(*layers)
    assert usual["settled"]  # it counts the time before the first delivery, which has less noise
    doubled = only(*layers, {"orbit.lead_in_s": 2 * system.sky.lead_in_slots * system.slot_s})
    for name in ("aoi", "c_aoei", "peak_aoi", "latency", "delivery_ratio", "duty_cycle"):
        allowed = math.hypot(usual[name]["ci95"], doubled[name]["ci95"]) * HALF_WIDTHS
        assert usual[name]["mean"] == pytest.approx(
            doubled[name]["mean"], abs=allowed + 0.002 * usual[name]["mean"]
        ), name


@pytest.fixture(scope="module")
def geostationary(tmp_path_factory):
    lines = (EXAMPLES / "data" / "constellation.tle").read_text().splitlines()[:3]
    text = "\n".join(lines).replace("14.89000000", " 1.00270000").replace("97.8000", " 0.0000")
    (path := tmp_path_factory.mktemp("sky") / "still.tle").write_text(text[:-1])  # no checksum
    return {"orbit.elements_file": path, "orbit.latitude_deg": 0, "orbit.longitude_deg": -60}


@settings(max_examples=12)
@given(traffic=TRAFFIC, device=DEVICES, size=SIZES)
def test_a_satellite_that_is_always_in_view_is_a_fixed_link(geostationary, traffic, device, size):
    faded = {"code.model": None, "code.block_error": None, "fading.shadowing": "average"}
    link = device | traffic | size | faded | {"link.snr_db": -19}
    link |= {"budget.altitude_km": 35786, "budget.elevation_deg": 90}
    system = quietly(resolve, scenario(link, geostationary))
    snr_db = -19 + 10 * math.log10(system.stations[0].timeline.snr_factors.mean())
    # A short run has few replications, so its own interval can be far too narrow by chance.
    slots = round(24_000 / system.highest_load / system.devices)
    still = {"orbit.replications": None, "link.snr_db": snr_db, "run.slots": slots}
    on_orbit, fixed = only(link, geostationary), only(link, still)
    for name in ("aoi_s", "latency_s", "delivery_ratio", "duty_cycle"):
        wobble = 1e-5 * fixed[name]["mean"]  # the satellite does not stand quite still
        assert_near(on_orbit[name], fixed[name]["mean"], fixed[name]["ci95"] + wobble, what=name)


@pytest.mark.parametrize("offset_s", [0, 7 * 3600])
def test_a_span_that_cuts_a_period_short_does_not_change_the_age(geostationary, offset_s):
    link = {"code.model": "erasure", "code.block_error": 0, "protocol.schemes": "once"}
    link |= {"traffic.period_s": 10 * 3600, "traffic.offset_s": offset_s, "orbit.hours": 24}
    result = only(link, geostationary, {"orbit.replications": 2})
    assert result["aoi_s"]["mean"] == pytest.approx(5 * 3600, abs=1)


@settings(max_examples=10)
@given(traffic=TRAFFIC, count=st.integers(1, 5), latitude_deg=st.sampled_from([20, 70]))
def test_another_satellite_lowers_the_age(tmp_path_factory, traffic, count, latitude_deg):
    lines = (EXAMPLES / "data" / "constellation.tle").read_text().splitlines()
    link = {"code.model": "erasure", "code.block_error": 0, "protocol.schemes": "once"}
    link |= {"orbit.latitude_deg": latitude_deg, "orbit.longitude_deg": 0, "orbit.replications": 50}
    link |= {"orbit.lead_in_s": "12 d", "link.symbol_rate_hz": 200}  # both meet the same updates
    ages_s = []
    for each in (count, count + 1):
        (path := tmp_path_factory.mktemp("sky") / "own.tle").write_text(
            "\n".join(lines[: 3 * each])
        )
        ages_s.append(only(link, traffic, {"orbit.elements_file": path})["aoi_s"]["mean"])
    assert ages_s[1] < ages_s[0] - 1  # each has passes of its own


def warnings_of(preset, changes):
    with pytest.warns(FreshlinkWarning) as caught:
        result = simulate(Scenario.load(preset, changes), workers=1)
    return result, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("fleet", [{}, {"fleet.devices": 3, "fleet.jitter_s": 60}])
def test_a_growing_queue_has_not_settled_but_a_full_one_has(fleet):
    scarce = {"radio.duty_cycle_limit": 0.0005, "traffic.period_s": "30 min", "orbit.hours": 48}
    scarce |= fleet | {"protocol.schemes": "once,oldest-first", "orbit.replications": 20}
    result, said = warnings_of(
        "lora-leo", scarce | {"protocol.window": 1000, "orbit.lead_in_s": "2 d"}
    )
    assert [each.settled for each in result] == [True, False]
    assert "not settled for oldest-first: the queue keeps growing" in said
    full = quietly(simulate, Scenario.load("lora-leo", scarce | {"protocol.window": 15}), workers=1)
    assert full["oldest-first"].settled
    assert full["oldest-first"].delivery_ratio.mean < 0.6


def test_rare_deliveries_have_not_settled():
    weak = {"code.model": "erasure", "code.block_error": 0.9998, "orbit.replications": 300}
    result, said = warnings_of("lora-leo", weak | {"protocol.schemes": "once"})
    assert result.to_dict()["results"][0]["settled"] is False
    assert list(result.to_frame()["settled"].dropna()) == [False]
    assert "not settled for once: deliveries are so rare" in said


def test_even_a_small_bias_from_a_missing_lead_in_is_reported():
    link = {"protocol.schemes": "repeat", "orbit.hours": 168, "orbit.replications": 200}
    result, said = warnings_of("lora-leo", link | {"orbit.lead_in_s": 0})
    settled = quietly(simulate, Scenario.load("lora-leo", link), workers=1)[0]
    assert result[0].aoi_s.mean == pytest.approx(settled.aoi_s.mean, rel=0.03)
    assert settled.settled
    assert "not settled for repeat" in said


def test_a_span_shorter_than_a_timed_period_has_not_settled():
    timed = {"traffic.period_s": "20 d", "traffic.offset_s": 0, "orbit.replications": 4}
    result, said = warnings_of("lora-leo", timed | {"protocol.schemes": "repeat"})
    assert result["repeat"].aoi_s.mean > 10 * 86400
    assert "only a part of one period" in said


def test_the_optimiser_takes_no_limit_on_age_as_met_by_an_unsettled_run():
    rare = {"traffic.period_s": "5 d", "orbit.hours": 24, "protocol.schemes": "once"}
    new = Scenario.load("lora-leo", rare | {"orbit.lead_in_s": 0})
    found = quietly(optimize, new, maximize="battery_years", require=["aoi_s<=2 d"], workers=1)
    assert found.nearest.aoi_s.mean < 86400
    assert found.best is None


def test_the_longest_period_within_an_age_limit_holds_over_a_month():
    device = Scenario.load("lora-leo", {"protocol.schemes": "repeat"})
    goal = {"maximize": "battery_years", "require": ["aoi_s<=2 d"]}
    found = quietly(optimize, device, **goal, tune={"traffic.period_s": ("1 h", "8 d")}, workers=1)
    assert 3.5 * 86400 < found.best.settings["traffic.period_s"] < 4 * 86400
    month = found.best_scenario.with_settings({"orbit.hours": 744, "orbit.replications": 200})
    assert quietly(simulate, month, workers=1)[0].aoi_s.mean <= 2 * 86400 * 1.002


@pytest.mark.parametrize(
    ("walker", "pattern", "is_warned"),
    [("86.4:6/2/1", None, True), ("86.4:6/2/1", "delta", False), ("53:6/2/1", None, False)],
)
def test_a_polar_constellation_is_not_silently_a_delta(cli, walker, pattern, is_warned):
    chosen = ("--set", f"orbit.walker_pattern={pattern}") if pattern else ()
    site = ("--set", "orbit.latitude_deg=0", "--set", "orbit.longitude_deg=0")
    outcome = cli("analyze", "--set", f"orbit.walker={walker}", *site, *chosen)
    assert ("usually a star" in outcome.err) == is_warned
