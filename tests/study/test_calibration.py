"""Calibration, on logs whose true settings are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import freshlink
from freshlink import FreshlinkWarning, InputError
from freshlink.analysis.device_log import read_device_log
from freshlink.link.resolution import resolve
from freshlink.results.calibration import RANGE_SHARE
from freshlink.study.calibration import _Fits
from freshlink.study.execution import Execution
from freshlink.study.preparation import tuned_axes
from freshlink.study.space import Space
from tests.helpers import EXAMPLES, quietly, scenario
from tests.simulation.made_up_logs import beacon_log

SCENARIO, LOG = EXAMPLES / "beacons.toml", EXAMPLES / "data" / "beacon_log.csv"
UNKNOWN = {
    "access.usable_passes": (0.3, 1.0),
    "access.beacon_success": (0.05, 0.9),
    "code.block_error": (0.0, 0.6),
}
FLAGS = dict.fromkeys(("generated", "received", "sequence", "source", "date_order", "time_zone"))


def test_a_fit_to_an_outside_log_predicts_another_period(tianqi, sample, cli, tmp_path):
    known = scenario(tianqi, {"link.feedback_loss": 0.4, "link.ground_delay_s": 90})
    (given := tmp_path / "given.toml").write_text(known.to_toml())
    saved, report = tmp_path / "fit.toml", tmp_path / "fit.html"
    tune = [f"--tune={key}={low}:{high}" for key, (low, high) in UNKNOWN.items()]
    files = ("--save", saved, "--report", report)
    found = cli("calibrate", given, sample("beacon_log.csv"), *tune, *files, "--json").json
    assert not found["poor"]
    assert found["measured"]["aoi_s"] == pytest.approx(44.2 * 60, rel=0.01)
    measured, predicted, naive = found["held_out"].values()
    assert predicted["aoi_s"] == pytest.approx(measured["aoi_s"], rel=0.1)
    assert (
        min(naive["aoi_s"], measured["aoi_s"]) < 44.2 * 60 < max(naive["aoi_s"], measured["aoi_s"])
    )
    assert "measured and simulated" in report.read_text()
    later = cli("run", saved, "--set", "traffic.period_s=20 min", "--json").json
    assert later["results"][0]["aoi_s"]["mean"] == pytest.approx(23.8 * 60, rel=0.1)
    assert {each["key"]: each["values"] for each in later["assumptions"]} == found["ranges"]
    assert found["ranges"].keys() == UNKNOWN.keys()


def held_ranges(logs, seed):
    """Draw true settings, make a log of each, and say of each key if its range holds the truth."""
    base, rng = freshlink.Scenario.load(SCENARIO, {"orbit.hours": 96}), np.random.default_rng(seed)
    space, held, widths = Space("oldest-first", tuned_axes(base, UNKNOWN)), [], []
    with Execution(workers=1).runner() as runner:
        for _ in range(logs):
            truth = rng.uniform(0.05, 0.95, 3)
            frame = beacon_log(resolve(base.with_settings(space.settings(truth))), rng)
            log = read_device_log(frame, FLAGS, None, None)
            fit = quietly(_Fits(runner, base, log, space, 0).of(0, log.span_s, None).run)
            held.append((fit.places[:, 0] <= truth) & (truth <= fit.places[:, 1]))
            widths.append(np.ptp(fit.places, axis=1))
    return np.array(held), np.array(widths)


def test_the_ranges_hold_the_truth_about_as_often_as_they_claim():
    held, widths = held_ranges(logs=8, seed=1)
    assert stats.binomtest(int(held.sum()), held.size, RANGE_SHARE).pvalue > 0.01
    assert widths.mean() < RANGE_SHARE / 2  # the whole of each axis would hold it too


def test_a_fit_that_stays_poor_is_called_poor():
    fixed = scenario({"code.model": "erasure", "protocol.schemes": "once"})
    with pytest.warns(FreshlinkWarning, match="the fit is poor: it differs from the log's aoi_s"):
        found = freshlink.calibrate(fixed, LOG, tune={"code.block_error": [0, 0.1, 0.2]})
    assert found.view.summary().startswith("The fit is poor")


def two_devices():
    log = pd.read_csv(LOG)
    return pd.concat([log.assign(device="a"), log[::2].assign(device="b")])


@pytest.mark.parametrize(
    ("choice", "period_s"),
    [(("a", None), 1800), (("b", None), 3600), (("device", "b"), 3600), ((None, "a"), 1800)],
)
def test_the_source_picks_a_device(choice, period_s):
    log = read_device_log(two_devices(), FLAGS | {"source": choice[0]}, choice[1], None)
    assert (log.interval_s, log.is_periodic) == (period_s, True)


def test_a_clock_shows_the_losses_that_a_log_leaves_out():
    kept = pd.read_csv(LOG).dropna().sample(frac=0.6, random_state=1)
    log = read_device_log(kept, FLAGS, None, None)
    assert log.interval_s == 1800
    assert log.figures(0, log.span_s)["delivery_ratio"] == pytest.approx(0.6, abs=0.01)


def test_updates_at_random_have_no_clock():
    generated = np.random.default_rng(1).exponential(600, 400).cumsum()
    frame = pd.DataFrame({"generated_s": generated, "received_s": generated + 5})
    log = read_device_log(frame, FLAGS, None, None)
    assert not log.is_periodic
    assert log.interval_s == pytest.approx(np.diff(generated).mean(), rel=1e-3)


REAL_SKY = {"orbit.elements_file": EXAMPLES / "data" / "constellation.tle"}


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda log: log[:30], {}, "too short to calibrate on"),
        (lambda log: log[["received"]], {}, "has no generation times"),
        (lambda log: log.replace("2026", "2024", regex=True), REAL_SKY, "796 days from the date"),
        (lambda _: two_devices(), {}, "has 2 devices; use source= to pick one of 'a', 'b'"),
        (lambda log: log.assign(attempts=log.attempts - 1), {}, "must include the first attempt"),
        (lambda log: log, {"fleet.devices": 9}, "fits one device"),
    ],
)
def test_a_log_that_cannot_be_used_gets_a_message(change, settings, message):
    used, log = freshlink.Scenario.load(SCENARIO, settings), change(pd.read_csv(LOG))
    with pytest.raises(InputError, match=message):
        quietly(freshlink.calibrate, used, log, tune=UNKNOWN)
