"""Headlines and figures of real sweeps and searches."""

import re
from dataclasses import replace

import pytest

import freshlink
from freshlink.metrics.estimates import Estimate
from freshlink.views.common.figures import render_narrow, scheme_style
from freshlink.views.common.html import page_html
from freshlink.views.optimize.goal_front import goal_front
from freshlink.views.runs.trade_off_figure import trade_off_figure

LINK = freshlink.Scenario.load("leo600", {"protocol.schemes": "once,repeat", "run.slots": 100_000})


def sweep(vary, **settings):
    return freshlink.sweep(LINK.with_settings(settings), vary, workers=1)


@pytest.mark.parametrize(
    ("vary", "finding"),
    [
        ({"link.snr_db": [0, 10, 20, 30]}, "little to gain above Es/N0 10 dB"),
        ({"protocol.max_copies": [1, 2, 8]}, "little to gain above copy limit 2,"),
        ({"code.rate": [0.1, 1.5, 1.9]}, "little to gain below code rate 1.5,"),
        ({"code.blocklength": [50, 200]}, "lowest value tried is the freshest: block length n 50,"),
        ({"link.snr_db": [-40, -4, 0]}, r"highest value tried .* Nothing arrives at -40 dB\."),
        ({"link.snr_db": [-50, -40, -30, -20, 0, 9]}, "Nothing arrives from -50 dB to -20 dB"),
        ({"link.snr_db": [30, 40]}, "by less than 2%. Cost and delivery hardly change either"),
        ({"link.snr_db": [-50, -40]}, "^Nothing arrives over the whole sweep"),
        ({"link.snr_db": [-40, 10]}, "the age is finite only at Es/N0 10 dB"),
        ({"link.snr_db": [4]}, "^repeat is the best trade-off"),
        (
            {"protocol.schemes": ["once", "repeat"]},
            r"^repeat is the best trade-off: .*\. once saves",
        ),
        ({"protocol.beta": [0, 10]}, "changing the selection decay β has no effect"),
        ({"fading.shadowing": ["light", "heavy"]}, r"is once at light; repeat at heavy\.$"),
        ({"link.snr_db": [0, 9], "relays.count": [0, 1]}, r"^With \w+ \(number of relays 0\), "),
    ],
)
@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_what_a_sweep_says(vary, finding):
    assert re.search(finding, sweep(vary).view.summary())


ORBIT = {
    "orbit": {"walker": "97.6:18/3/1", "latitude_deg": 46, "longitude_deg": 7, "replications": 2},
    "traffic.period_s": "10 min",
    "link.symbol_rate_hz": 1000,
    "run.slots": None,
}


@pytest.mark.parametrize(
    ("vary", "settings", "finding"),
    [
        ({"orbit.longitude_deg": [0, 30, 90]}, ORBIT, "(is lowest at|changing the) longitude"),
        ({"orbit.latitude_deg": [0, 80]}, ORBIT, "lowest at latitude 80°, .* highest at 0°"),
        ({"run.seed": [1, 2, 3]}, {}, "Changing the seed affects only the simulation"),
        ({"relays.count": [0, 1, 4]}, {}, r"lowest at number of relays 0, .* rises each time"),
        ({"fading.shadowing": ["heavy", "light"]}, {}, "lowest at shadowing light, .* at heavy"),
        ({"code.third_order": [True, False]}, {}, "Cost and delivery hardly change either"),
        (
            {"energy.battery_mah": [1000, 4000]},
            {},
            r"gives \S+ years of battery at 1000 mAh and \S+ years of battery at 4000 mAh",
        ),
        ({"link.snr_db": [-6, -5]}, {}, "lowest at Es/N0 -5 dB, .* only [0-4]\\.\\d% of updates"),
    ],
    ids=lambda value: next(iter(value), "") if isinstance(value, dict) else "",
)
@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_sweep_gives_no_advice_where_there_is_nothing_to_choose(vary, settings, finding):
    text = sweep(vary, **settings, **{"protocol.schemes": "once"}).view.summary()
    assert re.search(finding, text)
    assert not re.search("best|gain|Going|freshest", text)


@pytest.mark.parametrize(
    ("ages_s", "half_width_s", "finding"),
    [
        ([20, 10, 30, 21], 0, "limit 2, .* Going to 3 makes the age 3 times as high"),
        ([20, 10, 30, 10.2], 0, "lowest at copy limit 2, "),  # the two good values are no plateau
        ([10, 12, 11, 10], 3, "changes the age by no more than the random error"),
        ([9000, 5000, 1000, 10], 0, "The step from 3 divides the age by 100"),
    ],
)
def test_a_sweep_of_an_uneven_curve(ages_s, half_width_s, finding):
    grid = sweep({"protocol.max_copies": [1, 2, 3, 4]}, **{"protocol.schemes": "repeat"})
    points = [
        replace(point, result=replace(point.result, metrics=grid[0].metrics | {"c_aoei_s": age}))
        for point, age_s in zip(grid, ages_s, strict=True)
        for age in [Estimate(age_s, half_width_s)]
    ]
    assert re.search(finding, replace(grid, points=points).view.summary())


def test_a_sweep_says_where_the_best_scheme_changes():
    text = sweep({"link.snr_db": [0, 20, 30]}).view.summary()
    assert text.endswith("The best trade-off is repeat up to 0 dB, then once from 20 dB.")


def test_a_sweep_follows_a_scheme_that_reads_the_key():
    vary = {"protocol.max_rounds": [1, 2, 4]}
    result = sweep(vary, **{"protocol.schemes": "repeat,lharq"})
    assert result.view.summary().startswith("With lharq,")


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_sweep_of_a_fleet_says_how_many_devices_it_can_serve():
    settings = {"protocol.schemes": "once", "traffic.arrival_probability": 0.002}
    text = sweep({"fleet.devices": [10, 30, 300]}, **settings).view.summary()
    assert re.search(
        r"grows from 10 to 30, .* At 300 the age is [\d.]+ times as high as at 10", text
    )


def test_a_sweeps_axis_is_in_words_and_its_own_unit():
    result = sweep({"traffic.period_s": [600, 1200]}, **{"run.slots": None})
    panel = result.plot("aoi").axes[0]
    assert panel.get_xlabel() == "update period (min)"
    assert list(panel.lines[0].get_xdata()) == [10, 20]
    assert result.view.table().header[0] == "update period"


def test_a_scheme_keeps_its_style_in_other_company():
    result = freshlink.simulate(LINK.with_settings({"protocol.schemes": "repeat"}))
    figure = trade_off_figure(result)
    mark = figure.axes[0].lines[0]
    assert {"color": mark.get_color(), "marker": mark.get_marker()} == scheme_style("repeat")
    size = tuple(figure.get_size_inches())
    assert b"<svg" in render_narrow(figure)
    assert tuple(figure.get_size_inches()) == size


def test_the_optimiser_draws_the_goal_against_its_limits():
    limits = ["duty_cycle<=0.3", "aoi_s<=0.02"]
    found = freshlink.optimize(LINK, maximize="delivery_ratio", require=limits, budget_slots=2e6)
    panels = found.plot().axes
    assert [panel.get_xlabel().partition(" (")[0] for panel in panels] == ["duty cycle", "AoI"]
    for panel, limit in zip(panels, (30, 20), strict=True):
        (line,) = (each for each in panel.lines if each.get_label() == "your limit")
        assert panel.get_ylabel().startswith("delivery")
        assert line.get_xdata()[0] == pytest.approx(limit)
        assert panel.get_xlim()[0] < limit < panel.get_xlim()[1]
    front = goal_front(found, "duty_cycle")
    assert len(front) > 1
    for name in ("duty_cycle", "delivery_ratio"):
        means = [each.metrics[name].mean for each in front]
        assert means == sorted(set(means))
    assert found.view.table().header[3] == "delivery (%)"
    assert "duty cycle at most 30% and AoI at most 20 ms" in page_html(found.view.page())


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_reports_of_a_dead_link_say_so():
    dead = LINK.with_settings({"link.snr_db": -60})
    results = (
        freshlink.simulate(dead),
        freshlink.sweep(dead, {"link.snr_db": [-60, -50]}),
        freshlink.optimize(dead, budget_slots=1e6),
    )
    for result in results:
        assert '"summary">Nothing' in page_html(result.view.page())


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_run_that_delivers_almost_nothing_has_no_best_trade():
    poor = {"code.model": "erasure", "code.block_error": 0.996, "protocol.max_copies": 2}
    result = freshlink.simulate(LINK.with_settings(poor | {"run.slots": 2_000_000}))
    assert "is the freshest, but few updates arrive" in result.view.summary()
    (panel,) = trade_off_figure(result).axes
    labels = [*panel.get_legend_handles_labels()[1], *(each.get_text() for each in panel.texts)]
    assert "freshest" in labels
    assert not {"best trade-off", "0% delivered"} & set(labels)


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_search_that_fails_says_how():
    silent = freshlink.optimize(LINK.with_settings({"link.snr_db": -11}), budget_slots=1e5)
    assert silent.bound
    assert "at least" not in " ".join(silent.view.below())
    missed = freshlink.optimize(LINK, require=["aoi_s<=1 ms"], budget_slots=1e6)
    assert re.search(r"which gives aoi_s 15\.\d+ ±[\d.]+ ms\.$", missed.view.summary())
