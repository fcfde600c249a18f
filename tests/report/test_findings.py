"""Headlines and figures of real sweeps and searches."""

import re

import pytest

import freshlink
from freshlink.views.figures import render_narrow
from freshlink.views.goal_front import goal_front
from freshlink.views.html import page_html
from freshlink.views.styles import scheme_style
from freshlink.views.trade_off_figure import trade_off_figure

LINK = freshlink.Scenario.load("leo600", {"protocol.schemes": "once,repeat", "run.slots": 100_000})


def sweep(vary, **settings):
    return freshlink.sweep(LINK.with_settings(settings), vary, workers=1)


@pytest.mark.parametrize(
    ("vary", "finding"),
    [
        ({"link.snr_db": [0, 10, 20, 30]}, "returns end at Es/N0 10 dB"),
        ({"link.snr_db": [-40, -4, 0]}, r"not ended at Es/N0 0 dB.*Nothing arrives at -40 dB"),
        ({"link.snr_db": [30, 40]}, "moves the age by under 2%"),
        ({"link.snr_db": [-50, -40]}, "Nothing decodes"),
        ({"link.snr_db": [-40, 10]}, "the only Es/N0 that works is 10 dB"),
        ({"fading.shadowing": ["light", "heavy"]}, "at shadowing light is the best trade"),
    ],
)
@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_sweep_says_where_returns_end(vary, finding):
    assert re.search(finding, sweep(vary).view.summary())


def test_a_sweep_says_where_the_best_scheme_changes():
    text = sweep({"link.snr_db": [0, 20, 30]}).view.summary()
    assert text.endswith("The best trade is repeat up to 0 dB, then once from 20 dB.")


def test_a_sweep_follows_a_scheme_that_reads_the_key():
    vary = {"protocol.max_rounds": [1, 2, 4]}
    result = sweep(vary, **{"protocol.schemes": "repeat,lharq"})
    assert result.view.summary().startswith("With lharq,")


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_sweep_of_a_fleet_says_how_many_devices_it_bears():
    settings = {"protocol.schemes": "once", "traffic.arrival_probability": 0.002}
    text = sweep({"fleet.devices": [10, 30, 300]}, **settings).view.summary()
    assert re.search(r"devices grows to 30, .* At 300 the age is [\d.]+ times as high", text)


def test_a_sweeps_axis_is_in_words_and_its_own_unit():
    result = sweep({"traffic.period_s": [600, 1200]}, **{"run.slots": None})
    panel = result.plot("aoi").axes[0]
    assert panel.get_xlabel() == "report period (min)"
    assert list(panel.lines[0].get_xdata()) == [10, 20]
    assert result.view.table().header[0] == "report period"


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
    for panel, limit in zip(panels, (0.3, 20), strict=True):
        (line,) = (each for each in panel.lines if each.get_label() == "your limit")
        assert panel.get_ylabel().startswith("delivery")
        assert line.get_xdata()[0] == pytest.approx(limit)
        assert panel.get_xlim()[0] < limit < panel.get_xlim()[1]
    front = goal_front(found, "duty_cycle")
    assert len(front) > 1
    for name in ("duty_cycle", "delivery_ratio"):
        means = [each.metrics[name].mean for each in front]
        assert means == sorted(set(means))
    assert found.view.table().header[3] == "delivery"
    assert "duty cycle at most 0.3 and AoI at most 20 ms" in page_html(found.view.page())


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
