"""The answer comes first, its row is marked, and a newcomer's first guesses in Python work."""

import json
import math
import re
import subprocess

import numpy as np
import pytest

import freshlink
from freshlink.metrics.estimates import UNDEFINED, Estimate
from freshlink.results.comparison import SchemeResult
from freshlink.views.common.metric_columns import metric_table
from freshlink.views.runs.trade_off import marked_and_merged
from tests.helpers import EXAMPLES

SHORT = {"protocol.schemes": "once,repeat", "run.slots": 100_000}
FLAGS = [f"--set={key}={value}" for key, value in SHORT.items()]


@pytest.mark.parametrize(
    ("arguments", "answer", "row"),
    [
        ("run", "repeat is the best", "repeat "),
        ("analyze", ".* repeat is the best", "repeat "),
        ("optimize --budget-slots 1e6 --require duty_cycle<=0.3", "Run repeat", "repeat "),
        ("sweep --vary link.snr_db=0,10,30", r"With (\w+), .* above Es/N0 10 dB", "10 "),
    ],
)
def test_the_answer_is_the_first_line_and_its_row_is_marked(cli, arguments, answer, row):
    out = cli(*arguments.split(), *FLAGS).out
    assert re.match(answer, out)
    (marked,) = re.findall(r"^\*  +(.*)", out, re.MULTILINE)
    assert marked.startswith(row)
    assert arguments.startswith("sweep") or out.index(marked) < out.index("\nchannel ")


def test_only_schemes_that_tie_share_a_row_which_has_the_answers_figures():
    figures = {"a": (100.3, 2.539e-4), "b": (100, 3e-4), "c": (100, 2.539e-4), "d": (101, 3e-4)}
    figures |= {"e": (None, 0.1), "f": (None, 0.1)}
    results = [
        SchemeResult(name, {"aoi_s": Estimate(age_s, 0), "duty_cycle": Estimate(duty, 4e-7)})
        for name, (age_s, duty) in figures.items()
    ]
    table = metric_table(["scheme"], [([r.scheme], r.metrics) for r in results], ["duty_cycle"])
    brief = marked_and_merged(table, results, results[2])
    assert brief.header == ["", "scheme", "duty cycle (%)"]
    assert brief.rows[0] == ["*", "c, a", "0.02539 ±0.00004"]
    assert [row[:2] for row in brief.rows[1:]] == [["", name] for name in "bdef"]
    assert "0.5%" in brief.legend


def test_a_sweep_merges_rows_only_at_one_point_and_its_files_keep_them_all():
    link = freshlink.Scenario.load("leo600", SHORT | {"protocol.schemes": "once,lharq"})
    result = freshlink.sweep(link, {"link.snr_db": [50, 60]})
    rows = result.view.brief_table().rows
    assert [(row[1], sorted(row[2].split(", "))) for row in rows] == [
        (value, ["lharq", "once"]) for value in ("50", "60")
    ]
    assert len(result.to_frame()) == 4


def test_settings_follow_the_scenario_and_the_best_is_the_one_that_is_printed():
    loaded = freshlink.Scenario.load("leo600", SHORT)
    for call in (freshlink.simulate, freshlink.analyze):
        result = call("leo600", SHORT)
        assert result.scenario == loaded == call(freshlink.Scenario.load("leo600"), SHORT).scenario
        assert result.best is result["repeat"]
        assert "repeat is the best" in str(result).splitlines()[0]
        assert "repeat is the best" in result._repr_html_().partition("<table>")[0]
    assert freshlink.optimize("leo600", SHORT, budget_slots=1e6).scenario == loaded
    with pytest.raises(freshlink.InputError, match="settings: give a dictionary"):
        freshlink.simulate("leo600", 4)


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_there_is_no_best_where_there_is_nothing_to_choose():
    link = freshlink.Scenario.load("leo600", SHORT)
    assert freshlink.sweep(link, {"link.snr_db": [0, 10, 30]}).best.settings == {"link.snr_db": 10}
    assert freshlink.sweep(link, {"run.seed": [1, 2]}).best is None
    assert freshlink.simulate(link, {"link.snr_db": -60}).best is None


def test_an_estimate_acts_as_its_mean_and_is_still_a_tuple():
    years = Estimate(3.27, 0.02)
    assert (years > 3, years >= 3.27, years < 3.27, years <= 3) == (True, True, False, False)
    assert 3 < years < np.float64(4)
    assert (f"{years:.1f}", float(years), round(years, 1)) == ("3.3", 3.27, 3.3)
    assert math.isnan(UNDEFINED)
    assert (UNDEFINED > 3, UNDEFINED <= 3) == (False, False)
    assert (f"{years}", json.dumps(years)) == ("Estimate(mean=3.27, ci95=0.02)", "[3.27, 0.02]")
    assert (3.27, 0.01) < years == (3.27, 0.02) < Estimate(3.27, 0.03)
    assert np.array([years, years], dtype=float).shape == (2, 2)


def test_the_delivery_of_a_log_is_in_per_cent(tmp_path):
    (tmp_path / "log.csv").write_text("sent,received\n0,1\n10,\n20,21\n30,31\n")
    assert freshlink.measure(tmp_path / "log.csv").view.table().rows[0][3] == "75.0%"


def test_the_demo_says_that_it_is_installing(tmp_path):
    command = ["make", "--dry-run", "demo", f"VENV={tmp_path}"]
    steps = subprocess.check_output(command, cwd=EXAMPLES.parent, text=True)
    assert re.search(r'echo "Installing.*\n.* pip install (?!.*--quiet)', steps)
