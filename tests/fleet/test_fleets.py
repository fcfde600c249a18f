"""Fleets against closed forms, published values and the single link."""

import json
import runpy

import numpy as np
import pytest
from scipy import stats

import freshlink
from freshlink import FreshlinkWarning, InputError, Scenario
from freshlink.views.runs.explanations import causes_sentence
from tests.helpers import EXAMPLES, assert_near, erasure, quietly, scenario, simulated
from tests.protocol.own_policies import my_repeat

SLOTTED = {"fleet.access": "slotted-aloha"}
HOPPING = {
    "code.model": "erasure",
    "code.block_error": 0,
    "radio": {"type": "lr-fhss", "payload_bytes": 10, "header_bytes": 0},
    "traffic.mean_interval_s": 900,
    "protocol.schemes": "once",
}


def once(devices, load, *layers):
    link = erasure(0, load, schemes="once") | {"fleet.devices": devices}
    return simulated(link, *layers)["once"]


@pytest.mark.parametrize(("devices", "load"), [(2, 0.3), (100, 0.01), (3000, 2e-4)])
def test_slotted_aloha_has_the_age_of_yates_and_kaul(devices, load):
    found, success = once(devices, load, SLOTTED), (1 - load) ** (devices - 1)
    assert_near(found["aoi"], 0.5 + 1 / (load * success))
    assert_near(found["delivery_ratio"], success)
    assert_near(found["offered_load"], devices * load)
    assert_near(found["aoi_p99"], found["closed_form"]["aoi_p99"], 0.01 * found["aoi_p99"]["mean"])
    assert found["closed_form"]["aoi"] == pytest.approx(0.5 + 1 / (load * success))
    assert found["collision_share"]["mean"] == 1


@pytest.mark.parametrize("channels", [1, 8])
def test_unslotted_aloha_meets_twice_the_rivals(channels):
    found = once(200, 0.002 * channels, {"fleet.channels": channels, "code.block_error": 0.2})
    alone = 0.998 ** (2 * 199)
    assert_near(found["delivery_ratio"], 0.8 * alone)
    assert_near(found["collision_share"], 0.8 * (1 - alone) / (1 - 0.8 * alone))
    assert found["closed_form"]["delivery_ratio"] == pytest.approx(0.8 * alone)


def test_capture_under_rayleigh_fading():
    """A block beats z times each exponential rival with chance 1/(1 + z)."""
    link = {"fading.model": "rayleigh", "link.snr_db": 90, "traffic.arrival_probability": 0.02}
    fleet = {"fleet.devices": 100, "fleet.capture_db": 3, "protocol.schemes": "once"}
    ratio = 10**0.3
    found = simulated(link, fleet, SLOTTED)["once"]
    assert_near(found["delivery_ratio"], (1 - 0.02 * ratio / (1 + ratio)) ** 99)


def test_the_worst_twentieth_are_the_weakest_devices():
    link = {"fading.model": "rayleigh", "code.model": "threshold", "link.snr_db": 10}
    fleet = {"fleet.devices": 20, "fleet.snr_spread_db": 12, "traffic.arrival_probability": 0.01}
    found = simulated(link, fleet, SLOTTED, {"protocol.schemes": "once"})["once"]
    chances = 0.01 * 0.99**19 * np.exp(-1 / 10 ** np.linspace(1, -0.2, 20))
    assert_near(found["aoi"], np.mean(0.5 + 1 / chances))
    assert_near(found["worst_twentieth"]["aoi"], 0.5 + 1 / chances[-1])


@pytest.mark.parametrize(
    ("data_rate", "devices", "delivery"),
    [
        ("DR8", 20_000, 0.972),
        ("DR8", 40_000, 0.865),
        ("DR8", 80_000, 0.495),
        ("DR9", 20_000, 0.912),
        ("DR9", 40_000, 0.759),
        ("DR9", 80_000, 0.449),
    ],
)
def test_lr_fhss_meets_a_separate_programs_table(data_rate, devices, delivery):
    run = {"run.warmup_slots": 10, "run.slots": 30_000}  # the delivery of `once` needs no settling
    found = simulated(HOPPING, {"radio.data_rate": data_rate, "fleet.devices": devices}, run)
    assert abs(found["once"]["delivery_ratio"]["mean"] - delivery) < 0.005


def test_lr_fhss_meets_a_count_of_overlaps_in_a_poisson_stream():
    """In long runs both give 0.499 for DR8 at 80,000 devices, where the table has 0.495."""
    rng, packets, span_s = np.random.default_rng(1), 200_000, 200_000 * 900 / 80_000
    lengths_s = np.array([114] * 3 + [50] * 6 + [20]) * 2.048e-3
    channels = 35 * rng.integers(8, size=(packets, 1)) + rng.integers(35, size=(packets, 10))
    ends = rng.random((packets, 1)) * span_s + lengths_s.cumsum() + channels * (span_s + 9)
    order = np.argsort((ends - lengths_s).ravel())
    starts, ends = (ends - lengths_s).ravel()[order] + 1e-7, ends.ravel()[order]
    is_clean = np.empty(len(order), bool)
    is_clean[order] = (np.append(0, np.maximum.accumulate(ends)[:-1]) < starts) & (
        ends < np.append(starts[1:], np.inf)
    )
    is_clean = is_clean.reshape(packets, 10)
    delivered = is_clean[:, :3].any(axis=1) & (is_clean[:, 3:].sum(axis=1) >= 3)
    run = {"fleet.devices": 80_000, "run.warmup_slots": 10, "run.slots": 4000}
    found = simulated(HOPPING, run)["once"]["delivery_ratio"]
    assert_near(found, delivered.mean(), 1.96 * (2 * 0.25 / packets) ** 0.5)  # losses come in pairs


@pytest.mark.parametrize(
    ("preset", "more"),
    [
        ("leo600", {"run.slots": 50_000, "link.feedback_loss": 0.2}),
        ("leo600", {"run.slots": 50_000, "fading.coherence_slots": 30}),
        ("nbiot-geo", {"run.slots": 5_000_000}),
        ("lora-leo", {"orbit.replications": 2}),
        ("lora-leo", {"orbit.replications": 2, "link.feedback_loss": 1, "traffic.period_s": 600}),
        ("lr-fhss-leo", {"orbit.replications": 2, "orbit.knows_passes": False}),
        (EXAMPLES / "trace.toml", {"run.slots": 50_000}),
    ],
)
def test_a_fleet_of_one_is_the_single_link(preset, more):
    schemes = ["once", "repeat", "coded", "age-aware", "newest-first", "oldest-first", my_repeat]
    alone = Scenario.load(preset, more | {"protocol.schemes": schemes})
    fleet = alone.with_settings({"fleet.devices": 1})
    for one, single in zip(
        *(quietly(freshlink.simulate, each) for each in (fleet, alone)), strict=True
    ):
        assert one.counts == single.counts
        for name, estimate in single.metrics.items():
            assert one.metrics[name] == pytest.approx(estimate, rel=1e-6, abs=1e-12), name


@pytest.mark.parametrize(
    ("scheme", "metric"), [("once", "aoi"), ("once", "delivery_ratio"), ("repeat", "aoi")]
)
def test_intervals_cover_though_devices_are_not_independent(scheme, metric):
    link = erasure(0.1, 0.002, 1, schemes=scheme, max_copies=3) | SLOTTED
    link |= {"fleet.devices": 150, "fleet.jitter_s": 0.01}
    truth = simulated(link, {"run.slots": 6_000_000})[scheme]
    truth = truth["closed_form"][metric] or truth[metric]["mean"]
    runs = quietly(
        freshlink.sweep,
        scenario(link, {"run.slots": 10_000}),
        {"run.seed": range(2, 302)},
        workers=1,
    )
    covered = sum(
        abs(each.metrics[metric].mean - truth) <= each.metrics[metric].ci95 for each in runs
    )
    assert stats.binomtest(covered, 300, 0.95).pvalue > 1e-4


def test_a_short_warm_up_does_not_flatter_the_age():
    short = {"run.warmup_slots": 2000, "run.slots": 16_000}  # the age is about 2,700
    found, said = warnings_of(
        erasure(0, 1e-3, schemes="once"), SLOTTED, short, {"fleet.devices": 1000}
    )
    assert "had not been heard yet; raise run.warmup_slots" in said
    assert_near(found["aoi"], found["closed_form"]["aoi"])
    assert found["aoi_p99"] is None


def warnings_of(*layers):
    with pytest.warns(FreshlinkWarning) as caught:
        (found,) = freshlink.simulate(scenario(*layers)).to_dict()["results"]
    return found, " ".join(str(each.message) for each in caught)


RETRYING = erasure(0, 2e-5, 1, schemes="repeat") | {"fleet.devices": 1000, "run.slots": 2_000_000}


def test_retries_in_step_collapse_the_fleet_and_stop_the_run():
    found, said = warnings_of(RETRYING)
    assert "collapse under repeat" in said
    assert "set fleet.jitter_s" in said
    assert (found["collapsed"], found["aoi"], found["worst_twentieth"]) == (True, None, None)
    assert found["offered_load"]["mean"] > 1


def test_a_fleet_that_would_not_recover_is_warned_of():
    found, said = warnings_of(RETRYING, {"fleet.jitter_s": 0.04})
    assert 'fleet.start = "busy"' in said
    assert (found["collapsed"], found["depends_on_start"]) == (False, True)
    assert warnings_of(RETRYING, {"fleet.jitter_s": 0.04, "fleet.start": "busy"})[0]["collapsed"]


def test_a_fleet_that_recovers_is_not():
    (found,) = freshlink.simulate(scenario(RETRYING, {"fleet.jitter_s": 1}))
    assert found.congestion.recovers


def test_periodic_devices_on_one_channel_are_warned_of():
    link = erasure(0, 0.1, schemes="once") | {"fleet.devices": 100}
    assert (
        "same others"
        in warnings_of(link, {"traffic.arrival_probability": None, "traffic.period_slots": 1000})[1]
    )


def test_a_wait_at_the_start_of_a_pass_spreads_the_fleet():
    fleet = {
        "fleet.devices": 30,
        "radio.spreading_factor": 12,  # long packets, so that nearly all collide
        "radio.corrects_doppler": True,
        "orbit.hours": 48,
        "orbit.replications": 4,
        "protocol.schemes": "once",
    }
    with pytest.warns(FreshlinkWarning) as caught:
        (together,) = freshlink.simulate(Scenario.load("lora-leo", fleet))
    assert any("To spread them out, set fleet.jitter_s" in str(each.message) for each in caught)
    (spread,) = freshlink.simulate(Scenario.load("lora-leo", fleet | {"fleet.jitter_s": "3 min"}))
    assert spread.delivery_ratio.mean > 2 * together.delivery_ratio.mean
    assert sum(spread.age_causes_s.values()) == pytest.approx(spread.aoi_s.mean)
    assert spread.battery_years.mean > 0
    assert "Fewer collisions would help most" in causes_sentence(together)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fleet.devices": 500_001}, "fleet.devices: must be less than or equal to 500000"),
        ({"protocol.schemes": "lharq"}, "lharq needs the soft values of blocks that collided"),
        ({"protocol.schemes": "harq-ir"}, "harq-ir needs the soft values"),
        ({"code.rates": [0.5, 1]}, "fleet cannot be combined with code.rates"),
        ({"network.mode": "shared"}, "fleet cannot be combined with network.mode = shared"),
        ({"fleet.devices": 500_000, "protocol.window": 900, "protocol.schemes": "coded"}, "4 GB"),
    ],
)
def test_what_cannot_run_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        freshlink.simulate(
            scenario({"fleet.devices": 10, "traffic.mean_interval_s": 900}, settings)
        )


def test_workers_and_the_store_change_no_number(cli, tmp_path):
    words = ["sweep", "--vary", "fleet.devices=1,50", "--json", "--set", "run.slots=100000"]
    words += ["--set", "traffic.arrival_probability=0.001", "--set", "fleet.jitter_s=0.1"]
    store = ["--store", tmp_path / "fleet.db"]
    first = cli(*words, "--workers", 1).json["results"]
    assert cli(*words, "--workers", 3, *store).json["results"] == first
    again = cli(*words, *store).json
    assert (again["results"], again["simulated_slots"]) == (first, 0)
    assert "lharq" not in json.dumps([each["scheme"] for each in first])


def test_the_example_finds_where_repeating_stops_paying(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = quietly(runpy.run_path, str(EXAMPLES / "fleet.py"))["result"]
    assert "Repeating no longer pays at 7,000 devices." in capsys.readouterr().out
    assert (tmp_path / "fleet.png").exists()
    for devices, freshest in [(5000, "repeat"), (6000, "waiting")]:  # as docs/fleets.md says
        points = [each for each in result if each.settings["fleet.devices"] == devices]
        assert min(points, key=lambda each: each.aoi.mean).scheme == freshest
