import io
from datetime import UTC, datetime

import pytest

from freshlink import InputError
from freshlink.readers.tables.reader import read_table
from freshlink.readers.tables.times import read_times

INSTANT_S = datetime(2024, 1, 31, 18, 13, 5, 500000, UTC).timestamp()


def seconds(*cells, name="time", **options):
    text = "\n".join([f"n\t{name}", *(f"1\t{cell}" for cell in cells)])
    (times,) = read_times(read_table(io.BytesIO(text.encode())), [1], **options)
    return [times.origin_s + value for value in times.seconds]


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31 18:13:05.5",
        "2024-01-31T18:13:05.500000000Z",
        "2024-01-31T23:43:05.5+05:30",
        "2024-01-31T13:13:05.5-0500",
        "2024-01-31 18:13:05.5 +0000 UTC",
        "2024/01/31 18:13:05.5",
        "31/01/2024 18:13:05,5",
        "31.1.2024 19:13:05.5 UTC+1",
        "1/31/24 6:13:05.5 PM",
        "Wed, 31 Jan 2024 18:13:05.5 GMT",
        "January 31, 2024 18:13:05.5",
        "18:13:05.5 31-Jan-2024",
        "Wed Jan 31 18:13:05.5 2024",
        "31/Jan/2024:19:13:05.5 +0100",
        "Jan 31, 2024 @ 18:13:05.500",
        "Wed Jan 31 2024 19:13:05.5 GMT+0100 (Central European Standard Time)",
        "20240131 181305.5",
        "1706724785.5",
        "1706724785,5",
        "1706724785500",
        "1706724785500000",
        "1706724785500000000",
    ],
)
def test_spellings_of_one_instant(cell):
    assert seconds(cell) == [pytest.approx(INSTANT_S, abs=1e-6)]


def test_twelve_in_the_morning_is_midnight():
    first, second = seconds("1/31/24 12:30 AM", "1/31/24 12:30 PM")
    assert (first % 86400, second % 86400) == (1800, 45000)


def test_a_date_that_repeats_in_most_rows_is_read():
    cells = ["Wed Jan 31 18:13:05.5 2024"] * 9
    assert seconds(*cells, "")[:-1] == [INSTANT_S] * 9


def test_a_name_gives_the_unit_of_elapsed_time():
    assert seconds(250, 3e9, name="uptime_us") == pytest.approx([250e-6, 3000])
    assert seconds(2, name="time (min)") == [120]


def test_ambiguous_dates_need_an_order():
    cells = ("01/02/2024 00:00", "02/02/2024 00:00")
    with pytest.raises(InputError, match=r"line 2.*date_order='dmy' \(2024-02-01\)"):
        seconds(*cells)
    for order, days in (("dmy", 1), ("mdy", 31)):
        first, second = seconds(*cells, date_order=order)
        assert second - first == days * 86400


def test_one_column_settles_the_order_of_another():
    table = read_table(io.BytesIO(b"a,b\n12/02/2024 23:00,13/02/2024 01:00\n"))
    first, second = read_times(table, [0, 1])
    assert second.origin_s - first.origin_s == 7200


def test_daylight_saving_is_followed():
    offsets = seconds("2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00")
    local = seconds("2024-03-31 01:30", "2024-03-31 03:30", time_zone="Europe/Paris")
    assert local == offsets == [offsets[0], offsets[0] + 3600]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["13/01/2024 10:00", "14/01/2024 10:00", "01/15/2024 10:00"], {}, "line 4.*order dmy"),
        (["24/01/23 10:00"], {}, "ambiguous"),
        (["2024-01-31 10:00", "2024-01-31 11:00Z"], {}, "line 2.*time_zone="),
        (["2024-01-31 10:00Z", "2024-01-31 11:00"], {}, "line 3.*time_zone="),
        (["2024-10-27 02:30"], {"time_zone": "Europe/Paris"}, "skips or repeats"),
        (["2024-01-31 10:00"], {"time_zone": "../Mars"}, "^time_zone: "),
        (["2024-01-31 10:00"], {"date_order": "day"}, "^date_order: "),
        (["2024-01-31 10:00", "2024-01-31 1"], {}, "line 3.*not a date"),
        (["2024-01-31 10:00"] * 300 + ["2024"], {}, "line 302.*not a date"),
        (["2024-01-31 10:00", "2024-01-31 25:00"], {}, "line 3.*not a date"),
        (["2024-01-31 10:00 CET"], {}, "not a date"),
        (["31 Jan 18:13:05"], {}, "not a date"),
        (["18:13:05"], {}, "not a date"),
        (["2024-01-31 10:00", "1970-01-01 00:00", "2024-01-31 10:01"], {}, "line 3.*decades"),
        ([1911976398, 576269691, 4258225652, 1808420], {}, "is not a date"),
        ([1706724785, 0, 1706724786], {}, "line 3.*leave it empty"),
        ([45322.75, 45322.76], {}, "spreadsheet's day number"),
    ],
)
def test_doubtful_times_name_the_cause(cells, options, message):
    with pytest.raises(InputError, match=message):
        seconds(*cells, **options)
