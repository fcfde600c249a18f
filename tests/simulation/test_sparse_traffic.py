"""Devices that report every few minutes, or once a week."""

import datetime

import numpy as np
import pytest
from scipy import stats

import freshlink
from freshlink import FreshlinkWarning, InputError, Scenario
from tests.helpers import EXAMPLES, assert_near, erasure, quietly, scenario, simulated

LEO600_ERROR = 0.08228  # by quadrature, which tests/channel checks against mpmath


@pytest.mark.parametrize(
    ("period", "period_s"), [("10 min", 600), ("1 d", 86_400), ("1 w", 604_800)]
)
def test_a_default_run_is_right_and_has_no_warning(cli, period, period_s):
    outcome = cli("run", "leo600", "--set", f"traffic.period_s={period}", "--json")
    found = {entry["scheme"]: entry for entry in outcome.json["results"]}
    assert (len(found), outcome.err) == (8, "")
    assert found["once"]["slots"] == 50_000 * round(period_s * 900)
    assert_near(found["once"]["aoi_s"], period_s * (1 / (1 - LEO600_ERROR) - 0.5))
    assert_near(found["repeat"]["aoi_s"], period_s / 2 + 0.005)
    assert_near(found["harq-ir"]["duty_cycle"], 1.087 / 900 / period_s, 0.002 / 900 / period_s)
    for entry in found.values():
        for name, exact in entry["closed_form"].items():
            if exact is not None:
                assert_near(entry[name], exact, 1e-9 * exact, what=name)


def test_random_reports_meet_the_closed_forms_in_seconds():
    link = Scenario.load("leo600", {"traffic.mean_interval_s": datetime.timedelta(hours=1)})
    found = freshlink.simulate(link).to_dict()["results"]
    assert_near(found[0]["aoi_s"], 3600 / (1 - LEO600_ERROR))
    assert_near(found[1]["aoi_s"], 3600)
    assert found[0]["latency_s"]["mean"] == pytest.approx(0.001111 + 0.003586, rel=1e-3)


SETTINGS = {
    "slow fading": {"fading.coherence_slots": 1e6},
    "phases": {"phases": [{"slots": 10**7 + 1}, {"slots": 3 * 10**7, "snr_offset_db": -3}]},
    "trace": {"fading.model": "trace", "fading.trace_file": EXAMPLES / "data" / "snr_trace.csv"},
    "ldpc": {"code.model": "ldpc", "code.blocklength": 64},
    "rates": {"code.rates": [0.5, 1, 2], "csi.correlation": 0.8},
    "turns": {"network.mode": "shared", "network.count": 5},
    "oldest": {"network": {"mode": "shared", "count": 5, "scheduling": "oldest-age-first"}},
    "broadcast": {"network.mode": "broadcast", "network.count": 3},
    "beams": {"network.mode": "beams", "network.count": 2, "link.snr_db": 9},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_every_link_answers_for_a_report_a_day(name):
    """Visiting each of these 10^13 slots would take days."""
    link = scenario({"traffic.mean_interval_s": "1 d", "protocol.schemes": "once"}, SETTINGS[name])
    document = freshlink.simulate(link).to_dict()
    success = 1 - document["link"]["block_error"]
    estimated = 0.012 if name in ("ldpc", "beams") else 0.003  # how well the link's error is known
    assert_near(document["results"][0]["delivery_ratio"], success, estimated)
    assert_near(document["results"][0]["aoi_s"], 86_400 / success, 86_400 * estimated / success**2)


@pytest.mark.parametrize(
    ("link", "metrics"),
    [
        ({"link.snr_db": 30, "traffic.period_slots": 200}, ("aoi", "delivery_ratio", "peak_aoi")),
        (
            erasure(2e-4, 1) | {"traffic": {"period_slots": 200}},
            ("aoi", "delivery_ratio", "aoi_p99"),
        ),
        # One run in seven sees no failure at all.
        (erasure(4e-5, 1) | {"traffic": {"period_slots": 200}}, ("aoi", "delivery_ratio")),
        (erasure(1e-3, 1) | {"traffic": {"period_s": 600}}, ("aoi_s", "goodput")),
    ],
)
def test_intervals_cover_rare_failures_about_95_percent_of_the_time(link, metrics):
    base, runs = scenario(link, {"protocol.schemes": "once"}), 400
    frame = freshlink.sweep(base, {"run.seed": range(runs)}).to_frame()
    for name in metrics:
        errors = (frame[name] - frame[f"{name}_closed_form"]).abs()
        covered = int((errors <= frame[f"{name}_ci95"]).sum())
        assert stats.binomtest(covered, runs, 0.95, "less").pvalue > 1e-3, name
        assert frame[f"{name}_ci95"].mean() < 4.5 * errors.mean(), name  # 2.5 for a normal law


def test_a_run_without_a_failure_does_not_claim_that_there_are_none():
    found = simulated(erasure(1e-9, 1, schemes="once"), {"traffic": {"period_slots": 200}})["once"]
    assert found["delivery_ratio"] == {"mean": 1, "ci95": pytest.approx(3 / 50_000)}
    assert found["efficiency"] == {"mean": 1, "ci95": 0}


def test_a_short_run_is_called_short_and_not_dead():
    link = Scenario.load("leo600", {"traffic.period_s": 600, "run.slots": 10**6})
    with pytest.warns(FreshlinkWarning, match="too short to trust") as caught:
        freshlink.simulate(link)
    assert not any("nothing was decoded" in str(each.message) for each in caught)


def hourly(require, **keywords):
    link = Scenario.load("leo600", {"traffic.period_s": "1 h", "protocol.schemes": "once,repeat"})
    return freshlink.optimize(link, minimize="duty_cycle", require=require, **keywords).to_dict()


@pytest.mark.parametrize(
    ("limit", "copies"),
    [("delivery_ratio>=0.999", 3), ("delivery_ratio>=0.99", 2), ("aoi_s<=31 min", 2)],
)
def test_the_optimiser_finds_the_fewest_copies(limit, copies):
    best = hourly([limit])["best"]
    assert (best["scheme"], best["settings"]) == ("repeat", {"protocol.max_copies": copies})
    assert_near(best["delivery_ratio"], 1 - LEO600_ERROR**copies)


def test_a_limit_that_the_data_cannot_show_is_not_called_met():
    with pytest.warns(FreshlinkWarning, match="too short to show"):
        found = hourly(["delivery_ratio>=0.9999999"], budget_slots=1e12)
    assert found["best"] is None
    assert found["nearest"]["delivery_ratio"]["mean"] == 1


def test_a_period_is_rounded_to_slots_with_a_warning_past_one_per_cent():
    freshlink.analyze(scenario({"traffic.period_s": "20.1 ms"}))
    with pytest.warns(FreshlinkWarning, match=r"traffic.period_s: 0.0005 s was rounded"):
        freshlink.analyze(scenario({"traffic.period_s": np.float32(0.0005)}))


@pytest.mark.parametrize(
    ("traffic", "message"),
    [
        ({"period_s": "10 m"}, "traffic.period_s: must be"),
        ({"period_s": "1 us"}, "traffic.period_s: must be from one slot"),
        ({"mean_interval_s": "4000 d"}, "traffic.mean_interval_s: must be from one slot"),
        ({"period_s": 1, "period_slots": 5}, "give one or the other"),
        ({"period_s": -5}, "traffic.period_s"),
    ],
)
def test_bad_traffic_is_refused(traffic, message):
    with pytest.raises(InputError, match=message):
        quietly(lambda: freshlink.analyze(Scenario(traffic=traffic)))


@pytest.mark.parametrize(
    "command",
    [
        "run leo600",
        "run geo --set traffic.period_s=1w",
        "analyze leo600 --set traffic.mean_interval_s=1d",
        "run examples/shared.toml --set run.slots=1e4",
        "sweep --vary traffic.period_s=1s,1d --vary interference.path_loss_exponent=2,3 "
        "--vary fading.shadowing_coherence_slots=5 --set protocol.schemes=coded-lharq",
        "optimize --set traffic.period_s=1h --budget-slots 3e11 --minimize goodput "
        "--require peak_aoi_s<=2h --require latency<=9 --require updates_per_block>=0.1",
        "passes examples/data/constellation.tle --lat 45 --lon 5",
        "measure examples/data/log.csv",
    ],
)
def test_tables_fit_80_columns(cli, monkeypatch, command):
    monkeypatch.chdir(EXAMPLES.parent)
    monkeypatch.setenv("COLUMNS", "80")
    tables = [part for part in cli(*command.split()).out.split("\n\n") if "───" in part]
    assert tables
    assert max(len(line) for table in tables for line in table.splitlines()) <= 80
