"""Beacons, ACKs by block, the ground delay, percentiles of latency, and a device's capacity."""

import csv

import numpy as np
import pandas as pd
import pytest

import freshlink
from freshlink import FreshlinkWarning, InputError
from freshlink.link.resolution import resolve
from tests.helpers import EXAMPLES, assert_near, erasure, quietly, scenario, simulated
from tests.simulation.made_up_logs import beacon_log

# One satellite that never sets, so that beacons are all that the device waits for.
OVERHEAD = {
    "orbit": {"walker": "0:1/1/0", "latitude_deg": 0, "longitude_deg": 0, "hours": 200},
    "budget.altitude_km": 35_786,
    "link.propagation_delay_slots": 0,
    "link.symbol_rate_hz": 200,  # slots of 1 s
}
QUEUE = erasure(0, 1, 1, schemes="oldest-first") | {"traffic.arrival_probability": None}
GROUND_DELAY_S = [[0, 20], [0.25, 65], [0.5, 106], [0.9, 275], [0.95, 483]]
GROUND_DELAY_S += [[0.97, 13_300], [0.98, 53_100], [1, 60_400]]
HOURLY_MIN = dict(zip("abcdefgh", (108.2, 90.5, 94.4, 70.2, 76.0, 46.4, 71.9, 63.1), strict=True))
TEN_MINUTES_MIN = {"a": (791, 78.8), "b": (372, 62.2), "c": (90, 67.8)}


@pytest.fixture
def modem(tianqi, sample):
    path = sample("tianqi_2025_3line.tle").parents[1] / "reference" / "tianqi_devices.csv"
    rows = {row["device"]: row for row in csv.DictReader(path.read_text().splitlines())}

    def settings(name):
        row = {key: float(value) for key, value in rows[name].items() if value and key != "device"}
        return tianqi | {
            "access.usable_passes": row["usable_passes"],
            "access.beacon_success": [[at, row[f"beacon_{at}deg"]] for at in (10, 20, 30, 42, 60)],
            "code.block_error": row["block_error"],
            "link.feedback_loss": row["feedback_loss"],
            "link.ground_delay_s": GROUND_DELAY_S,
            "orbit.lead_in_s": 0,
        }

    return settings


@pytest.mark.parametrize("name", HOURLY_MIN)
def test_tianqi_hourly_against_a_separate_simulator(modem, name):
    week = {"traffic.period_s": "1 h", "orbit.hours": 134, "orbit.start": "2025-11-27T17:35Z"}
    age_s = simulated(modem(name), week)["oldest-first"]["aoi_s"]["mean"]
    assert age_s / 60 == pytest.approx(HOURLY_MIN[name], rel=0.04)


@pytest.mark.parametrize("name", TEN_MINUTES_MIN)
def test_tianqi_every_ten_minutes_against_a_separate_simulator(modem, name):
    week = {"traffic.period_s": "10 min", "orbit.hours": 63, "orbit.start": "2025-11-16T14:20Z"}
    found = simulated(modem(name), week, {"protocol.schemes": "oldest-first,newest-first"})
    oldest, newest = (each["aoi_s"]["mean"] / 60 for each in found.values())
    assert oldest == pytest.approx(TEN_MINUTES_MIN[name][0], rel=0.1)
    assert newest == pytest.approx(TEN_MINUTES_MIN[name][1], rel=0.04)


def test_the_mean_of_many_made_up_logs():
    example = freshlink.Scenario.load(EXAMPLES / "beacons.toml", {"traffic.offset_s": 0})
    system, rng = resolve(example), np.random.default_rng(5)
    logs = pd.DataFrame([freshlink.measure(beacon_log(system, rng))[0] for _ in range(30)])
    (found,) = freshlink.simulate(example).to_dict()["results"]
    for name in ("aoi_s", "aoi_p99_s", "latency_s", "latency_p50_s", "latency_p95_s"):
        assert_near(found[name], logs[name].mean(), 2 * logs[name].sem(), name)


@pytest.mark.parametrize("listening", ["when-waiting", "in-passes", "always"])
def test_the_wait_for_a_beacon_and_its_energy(listening):
    """An update waits 9.5 slots for the next beacon on average, and 20 for each that it misses."""
    access = {"access": {"beacon_s": 20, "beacon_success": 0.25, "listening": listening}}
    energy = {"energy": {"voltage_v": 2, "rx_ma": 5, "listen_s": 0}, "traffic.period_s": 1801}
    found = simulated(OVERHEAD, QUEUE, access, energy)["oldest-first"]
    assert_near(found["latency_s"], 9.5 + 60 + 1)
    share = 1 - 1 / 1801 if listening == "always" else (found["latency_s"]["mean"] - 1) / 1801
    assert found["power_causes_mw"]["listening"] == pytest.approx(10 * share, rel=2e-3)
    assert found["age_causes_s"]["link"] == pytest.approx(
        69.5, abs=2.2 * found["latency_s"]["ci95"]
    )


def test_a_device_that_knows_the_passes_listens_only_in_them():
    waiting, in_passes = (
        quietly(freshlink.simulate, freshlink.Scenario.load(EXAMPLES / "beacons.toml", settings))
        for settings in ({}, {"access.listening": "in-passes"})
    )
    assert in_passes[0].aoi == waiting[0].aoi
    ratio = in_passes[0].power_causes_mw["listening"] / waiting[0].power_causes_mw["listening"]
    assert 0.5 * in_passes.to_dict()["link"]["visible_share"] < ratio < 0.5


@pytest.mark.parametrize(("acknowledges", "is_made_up_for"), [("block", False), ("state", True)])
def test_a_later_ack_makes_up_for_a_lost_one_only_by_state(acknowledges, is_made_up_for):
    link = erasure(0.2, 0.2, 9, schemes="oldest-first") | {"link.feedback_loss": 0.4}
    found = simulated(link, {"link.acknowledges": acknowledges})["oldest-first"]
    mean, half_width = found["updates_per_block"].values()
    assert (abs(mean - 0.8 * 0.6) > 2.2 * half_width) == is_made_up_for


def test_the_schemes_that_code_keep_acks_by_state_and_say_so():
    link = erasure(0.2, 0.2, 9, schemes="coded") | {"link.feedback_loss": 0.4, "run.slots": 50_000}
    with pytest.warns(FreshlinkWarning, match="does not apply to coded"):
        result = freshlink.simulate(scenario(link, {"link.acknowledges": "block"}))
    assert result["coded"].aoi.mean == simulated(link)["coded"]["aoi"]["mean"]
    assert "ACKs of the whole state for coded" in " ".join(result.view.details())


@pytest.mark.parametrize("sky", [{"link.symbol_rate_hz": 200}, OVERHEAD, {"fleet.devices": 1}])
def test_a_ground_delay_that_lets_updates_overtake(sky):
    """With period T, the age is above x while every update younger than x is still on its way."""
    table = {"link.ground_delay_s": [[0, 30], [1, 1030]], "link.symbol_rate_hz": 200}
    link = erasure(0, 1, schemes="once") | {"traffic.arrival_probability": None}
    found = simulated(sky, link, table, {"traffic.period_s": 100})["once"]
    times = np.arange(0.25, 1100, 0.5).reshape(-1, 200)  # a column for each time in the period
    aoi = 31 + 50 + 100 * np.cumprod(1 - (times / 1000).clip(max=1), axis=0).sum(axis=0).mean()
    assert_near(found["aoi_s"], aoi)
    assert_near(found["latency_s"], 531)
    assert_near(found["latency_p50_s"], 531)
    assert_near(found["latency_p95_s"], 981)
    if "orbit" in sky:
        assert found["age_causes_s"]["backhaul"] == pytest.approx(found["aoi_s"]["mean"] - 51)


def test_a_fixed_ground_delay_is_in_the_closed_forms():
    found = simulated(erasure(0.2, 0.5, schemes="once"), {"link.ground_delay_s": 0.01})["once"]
    assert found["closed_form"]["aoi"] == pytest.approx(1 / 0.4 + 0.5 + 50)
    assert_near(found["aoi"], found["closed_form"]["aoi"])
    assert found["latency_p95"]["mean"] == found["closed_form"]["latency_p95"] == pytest.approx(51)


@pytest.mark.parametrize("delay", [2, 200])
def test_the_percentiles_of_a_geometric_latency(delay):
    """An update needs 2 tries or fewer in 64% of cases, 5 in 92% and 6 in 95.3%."""
    link = QUEUE | erasure(0.6, 0.0001, delay) | {"run.slots": 3 * 10**9}
    found = simulated(link)["oldest-first"]
    assert found["latency_p50"]["mean"] == pytest.approx(2 + delay, rel=0.008 * (delay > 127))
    assert found["latency_p95"]["mean"] == pytest.approx(6 + 5 * delay, rel=0.008 * (delay > 127))


def test_the_capacity_is_what_a_full_queue_gets_through():
    busy = {"traffic.period_slots": 40, "orbit.hours": 48, "orbit.lead_in_s": "1 h"}
    with pytest.warns(FreshlinkWarning, match="past its capacity"):
        result = freshlink.simulate(freshlink.Scenario.load(EXAMPLES / "beacons.toml", busy))
    blocks = result[0].duty_cycle.mean / result.system.highest_load  # for each update
    assert result.to_dict()["link"]["capacity_used"] == pytest.approx(1 / (blocks * 0.63), rel=0.03)


@pytest.mark.parametrize(("success", "advises_more"), [(0.9, True), (0.3, False)])
def test_a_busy_device_is_not_told_to_make_more_updates(success, advises_more):
    access = {"access": {"beacon_s": 100, "beacon_success": success, "blocks_per_beacon": 1}}
    link = scenario(OVERHEAD, QUEUE, access, {"traffic.period_s": 900})
    result = quietly(freshlink.simulate, link)
    causes = result[0].age_causes_s
    assert max(causes, key=causes.get) == "reporting"
    assert ("More frequent updates" in " ".join(result.view.below())) == advises_more


def test_unbroken_coverage_under_beacons_needs_no_long_lead_in():
    """Each satellite's pass is a new chance, even if no gap comes before it."""
    access = {"access.beacon_s": 30, "access.beacon_success": 0.5, "orbit.hours": 12}
    system = quietly(resolve, freshlink.Scenario.load("iridium", access))
    assert system.sky.lead_in_slots * system.slot_s < 24 * 3600


def test_a_fleet_of_one_under_beacons_is_the_single_link():
    one = freshlink.Scenario.load(EXAMPLES / "beacons.toml", {"orbit.replications": 4})
    alone, fleet = (
        quietly(freshlink.simulate, each)[0] for each in (one, one.with_settings({"fleet": {}}))
    )
    for name in ("aoi", "latency_p95", "power_mw"):
        assert fleet.metrics[name].mean == pytest.approx(alone.metrics[name].mean)


def test_jitter_spreads_a_fleet_after_its_beacon():
    fleet = {"access.beacon_success": 1, "fleet.devices": 200, "traffic.period_s": 3000}
    link = OVERHEAD | QUEUE | fleet | {"access.beacon_s": 100, "protocol.schemes": "once"}
    together, spread = (
        simulated(link, {"orbit.replications": 2, "fleet.jitter_s": each})["once"]
        for each in (0, 99)
    )
    assert together["delivery_ratio"]["mean"] < 0.05
    assert spread["delivery_ratio"]["mean"] == pytest.approx(np.exp(-2 * 199 / 3000), abs=0.02)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"access": {}}, "access: .* needs an .orbit"),
        (OVERHEAD | {"access.beacon_s": 0.5}, "beacon_s: must be at least as long as one block"),
        (OVERHEAD | {"access.beacon_success": 2}, "^access.beacon_success: must be less"),
        (OVERHEAD | {"access.beacon_success": [[9, 1], [5, 1]]}, "^access.beacon_success: must r"),
        (OVERHEAD | {"access.listening": "in-passes", "orbit.knows_passes": False}, "knows_passes"),
        ({"link.ground_delay_s": [[0, 1], [0.9, 2]]}, "^link.ground_delay_s: must run from"),
        ({"link.ground_delay_s": [[0, "1 min"], [1, 2]]}, "must not fall"),
        ({"link.ground_delay_s": [[0, 1], [1, 2]], "network.mode": "shared"}, "network.mode"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        quietly(resolve, scenario(settings))
