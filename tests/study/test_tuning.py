"""`optimize --tune`, against optima that can be worked out by hand."""

import numpy as np
import pytest

import freshlink
from freshlink import FreshlinkWarning, InputError
from freshlink.study.preparation import tuned_axes
from tests.helpers import quietly, scenario

SENSOR = {
    "radio.type": "lora",
    "link.snr_db": 10,
    "link.feedback_loss": 1,
    "fading.model": "none",
    "traffic.period_s": "1 h",
    "protocol.schemes": "once",
    "energy": {"tx_ma": 100, "voltage_v": 3, "sleep_ua": 2, "battery_mah": 2400},
    "energy.self_discharge": 0,
}


def tuned(settings, tune, **goal):
    return quietly(freshlink.optimize, scenario(settings), tune=tune, **goal)


def test_the_shortest_period_that_the_battery_allows():
    # 2400 mAh over 5 years is 54.76 µA. Less 2 asleep, 100 mA for 1.482752 s fits every 2811 s.
    tune = {"traffic.period_s": ("5 min", "6 h")}
    best = tuned(SENSOR, tune, minimize="aoi_s", require="battery_years>=5").best
    assert 2811 <= best.settings["traffic.period_s"] <= 2811 * 1.02
    by_key = tuned(SENSOR, tune, minimize="traffic.period_s", require="battery_years>=5").best
    assert by_key.settings == best.settings


def test_ages_compare_in_seconds():
    """In slots SF12 is the freshest, since its slots are the longest."""
    best = tuned(
        SENSOR | {"traffic.period_s": 30}, ["radio.spreading_factor=7:12"], minimize="aoi"
    ).best
    assert best.settings == {"radio.spreading_factor": 7}


def test_values_that_cannot_run_are_passed_over_with_a_warning():
    large = scenario(SENSOR, {"radio.spreading_factor": 9, "radio.payload_bytes": 80})
    with pytest.warns(FreshlinkWarning, match="skipped: radio.payload_bytes"):
        found = freshlink.optimize(
            large, tune={"radio.spreading_factor": [9, 10]}, maximize="power_mw"
        )
    assert found.best.settings == {"radio.spreading_factor": 9}
    with pytest.raises(InputError, match=r"radio\.payload_bytes"):
        freshlink.optimize(large, tune={"radio.spreading_factor": [10, 11, 12]})


def test_a_run_confirms_the_answer_for_a_preset(cli, tmp_path):
    saved = tmp_path / "best.toml"
    outcome = cli(
        *("optimize", "lora-leo", "--minimize", "aoi_s", "--save", saved, "--budget-slots", "1e8"),
        *("--require", "battery_years>=5", "--require", "delivery_ratio>=0.95"),
        *("--tune", "traffic.period_s=5 min:6 h", "--tune", "radio.spreading_factor=9,10,11,12"),
        *("--set", "protocol.schemes=once,newest-first", "--set", "orbit.hours=48"),
    )
    said = " ".join(outcome.out.split())
    assert said.startswith("Run newest-first with update period ")
    assert outcome.out.splitlines()[0].endswith("years of battery.")
    assert "The battery of newest-first lasts " in said
    assert "In firmware: queue updates" in said
    (run,) = cli("run", saved, "--json", "--set", "run.seed=7").json["results"]
    assert run["battery_years"]["mean"] + 2 * run["battery_years"]["ci95"] >= 5
    assert run["delivery_ratio"]["mean"] + 2 * run["delivery_ratio"]["ci95"] >= 0.95
    assert run["battery_years"]["mean"] < 6  # a longer life would have been spent on freshness


@pytest.mark.parametrize(
    ("word", "low", "high", "kind"),
    [
        ("traffic.period_s=5 min:6 h", 300, 21_600, float),
        ("traffic.period_s=7:90", 7, 90, float),
        ("link.snr_db=-5:15", -5, 15, float),
        ("code.blocklength=50:5000", 50, 5000, int),
        ("protocol.max_copies=1:4", 1, 4, int),
        ("link.snr_db=0:6:2", 0, 6, int),
    ],
)
def test_a_range_rises_from_end_to_end_in_values_fit_to_type(word, low, high, kind):
    (axis,) = tuned_axes(scenario(), [word]).values()
    values = [axis(place) for place in np.linspace(0, 1, 500).tolist()]
    assert (values[0], values[-1]) == (low, high)
    assert values == sorted(values)
    assert all(isinstance(value, kind | int) and len(f"{value:.12g}") <= 6 for value in values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tune", "link.snr=1:2"], "did you mean"),
        (["--tune", "link.snr_db=3:1"], "to a larger one"),
        (["--tune", "traffic.period_s=5:60 min"], "each end"),
        (["--tune", "traffic.period_s=5 m:1 h"], "ambiguous"),
        (["--tune", "run.seed=1,2"], "not of the design"),
        (["--tune", "link.snr_db=1,2", "--tune", "link.snr_db=3,4"], "twice"),
        (["--tune", "link.snr_db=1,2", "--adapt"], "tune first"),
        (["--maximize", "link.snr_db"], "give --tune too"),
        (["--maximize", "battery_years"], "needs an [energy] table"),
    ],
)
def test_bad_tuning_is_refused(cli, arguments, message):
    outcome = cli("optimize", *arguments)
    assert outcome.code == 2
    assert message in " ".join(outcome.err.split())
