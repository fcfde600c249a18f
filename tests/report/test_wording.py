"""What sentences, titles and terminal tables say, on made-up figures."""

import pytest
import typer.main

from freshlink.cli.app import app
from freshlink.metrics.estimates import Estimate
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.operation import METRICS
from freshlink.views.common.figures import scheme_style
from freshlink.views.common.html import page_html
from freshlink.views.common.terminal import print_line, print_table
from freshlink.views.common.terms import TERMS
from freshlink.views.common.text import TextTable
from freshlink.views.common.titles import key_title
from freshlink.views.common.view import Chapter, Page
from freshlink.views.runs.trade_off import Option, trade_off_sentence


def option(name, age_s, duty_cycle, delivery):
    values = {"aoi_s": age_s, "duty_cycle": duty_cycle, "delivery_ratio": delivery}
    return Option(name, {key: Estimate(value, 0.0) for key, value in values.items()})


def test_a_slightly_fresher_scheme_at_many_times_the_airtime_is_not_suggested():
    text = trade_off_sentence([option("a", 97, 0.5, 1), option("b", 100, 0.1, 1)], "aoi")
    assert text.startswith("b is the best trade-off")
    assert "a has 3% lower age, but takes 5 times the airtime." in text


def test_a_cheap_scheme_that_loses_updates_is_named_with_its_losses():
    text = trade_off_sentence([option("a", 100, 0.1, 0.5), option("b", 100, 0.2, 1)], "aoi")
    assert text.startswith("b is the best trade-off")
    assert "a saves 50% of the airtime, but delivers only 50.0%." in text


def test_a_suggestion_that_delivers_little_says_so_and_what_delivers_more():
    options = [option("a", 10, 0.1, 0.2), option("b", 40, 0.1, 1), option("c", None, 0.01, 0)]
    text = trade_off_sentence(options, "aoi")
    assert "only 20.0% of updates delivered" in text
    assert text.endswith("b delivers 100%, but has 4 times the age.")


def test_a_scheme_that_delivers_almost_nothing_is_no_best_trade():
    poor = [option("a", 10, 0.5, 0.0002), option("b", 11, 0.1, 0.0001)]
    assert trade_off_sentence(poor, "aoi") == (
        "a is the freshest, but few updates arrive: AoI 10 s and only 0.02% of updates delivered, "
        "with a duty cycle of 50%. No other choice delivers notably more."
    )
    text = trade_off_sentence([*poor, option("c", 40, 0.5, 1)], "aoi")
    assert text.endswith("50%. c delivers 100%, but has 4 times the age.")


def test_a_tiny_share_of_the_airtime_does_not_round_away():
    text = trade_off_sentence([option("a", 10, 1, 1), option("b", 900, 0.0002, 0.0002)], "aoi")
    assert "b takes 0.02% of the airtime, but has 90 times the age and delivers only 0.02%" in text


def test_ties_are_named():
    alike = [option(name, 10, 0.1, 1) for name in "abc"]
    assert " b does equally well." in trade_off_sentence(alike[:2], "aoi")
    assert " b and c do equally well." in trade_off_sentence([*alike, option("d", 11, 1, 1)], "aoi")


def test_the_only_scheme_with_an_age_is_not_compared():
    alone, dead = option("a", 10, 0.1, 1), option("b", None, 0.1, 0)
    text = "a gives AoI 10 s and 100% of updates delivered, with a duty cycle of 10%."
    assert trade_off_sentence([alone], "aoi") == text
    assert trade_off_sentence([alone, dead], "aoi") == f"{text} No other choice has a finite age."


@pytest.mark.parametrize(
    ("key", "title"),
    [
        ("fleet.devices", "number of devices"),
        ("protocol.duty_cycle_target", "duty cycle target"),
        ("policy.hold_off_ms", "hold off (ms)"),
        ("policy.s", "s"),
        ("budget.g_over_t_db_k", "G/T (dB/K)"),
        ("orbit.min_elevation_deg", "minimum elevation (°)"),
    ],
)
def test_a_key_reads_as_words_with_its_unit(key, title):
    assert str(key_title(key)) == title


def test_every_metric_has_a_term():
    assert {name.removesuffix("_s") for name in METRICS} - set(TERMS) == set()


def test_a_page_defines_the_terms_that_it_shows_and_no_others():
    table = TextTable(["scheme", "goodput"], [["<b>mine</b>", "1 ±<i>"]])
    page = page_html(Page("title", "C-AoEI is low.", [Chapter("heading", table=table)]))
    assert "Cross-layer age of error information" in page
    assert "<dt>goodput</dt>" in page
    assert "<dt>gateway</dt>" not in page
    assert "<b>mine" not in page
    assert "<i>" not in page


def test_schemes_differ_in_marker_as_well_as_colour():
    styles = list(map(scheme_style, (*SCHEMES, "my-own")))
    assert len({each["marker"] for each in styles}) == len(styles)
    assert len({each["color"] for each in styles}) == len(styles)


def test_lines_break_between_words_and_keep_units(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    print_line("Rather run the coded-lharq scheme 15 ±1 ms")
    assert capsys.readouterr().out == "Rather run the\ncoded-lharq scheme\n15 ±1 ms\n"


def test_a_wide_table_stacks_its_intervals_and_stays_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_table(TextTable(["scheme", *"abcdef"], [["mine", *["0.1234 ±0.0012"] * 6]]))
    out = capsys.readouterr().out
    assert (out.count("scheme"), out.count("±0.0012")) == (1, 6)
    assert max(map(len, out.splitlines())) <= 80


def test_no_summary_in_the_help_is_cut_short():
    for command in typer.main.get_command(app).commands.values():
        assert not command.get_short_help_str(80 - 2 - len("reproduce") - 6).endswith("...")
