"""Durations, alone and in ranges."""

import pytest

from freshlink import InputError
from freshlink.durations import seconds_of
from freshlink.readers.values import parse_value, parse_values

SECONDS = {
    "15 min": 900,
    "2h": 7200,
    "1 D": 86400,
    "250 ms": 0.25,
    "1.1 Hours": 3960,
    "1 week": 604800,
    " 1 h 30 min ": 5400,
    "1e3": 1000,
}


@pytest.mark.parametrize("text", SECONDS)
def test_durations_are_read_exactly(text):
    assert seconds_of(text) == SECONDS[text]


@pytest.mark.parametrize(
    "text", ["", "h", "nan", "1e999 d", "1,5 h", "1 h 30", "1 h 30 h", "2 months", "9" * 101]
)
def test_other_text_is_refused(text):
    with pytest.raises(ValueError, match=r"^must be"):
        seconds_of(text)


def test_ranges_and_lists_of_durations_are_in_seconds():
    assert parse_values("5 min:1 h:5 min", "period_s") == list(range(300, 3601, 300))
    assert parse_values("0:300 ms:100 ms", "period_s") == [0, 0.1, 0.2, 0.3]
    assert parse_values("30,1 h,auto", "period_s") == [30, 3600, "auto"]
    assert parse_values("1 h,2 h", "name") == ["1 h", "2 h"]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("5m:1h:5m", "period_s", 'ambiguous; write "min"'),
        ("5:60:5 min", "period_s", "each with its unit"),
        ("5 min:1 h", "period_s", "a stop and a step"),
        ("1 h:5 min:5 min", "period_s", "never leads"),
        ("5 min:1 h:5 min", "snr_db", "no range of numbers"),
    ],
)
def test_unclear_ranges_are_refused(text, name, message):
    with pytest.raises(InputError, match=f"^{name}: .*{message}"):
        parse_values(text, name)


def test_a_bare_word_with_many_dots_stays_text():
    assert parse_value("../" * 20 + "a.csv") == "../" * 20 + "a.csv"
