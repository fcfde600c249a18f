"""The method, not the examples: a disguised log gives its known answer, or names what to give."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

from freshlink import InputError, measure
from tests.helpers import read_snr_trace
from tests.readers.disguises import START_S, make_case
from tests.readers.exports import UPLINKS, stack_messages

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")


def true_hints(message, case):
    """Return the flags of each hint that a user who knows the log would follow."""
    flags, truths = {}, set(case.flags.items())
    truths |= {("source", "none")} if len(case.answer) == 1 else set()
    for hint in re.findall(r"give((?: --[a-z]+ (?:'\w+'|none))+)", message):
        offered = dict(re.findall(r"--([a-z]+) '?(\w+)", hint))
        if offered.items() <= truths:
            flags |= offered
    return flags


def hints_needed(case):
    """Measure as that user would, until the answer is right, and return the rounds of hints."""
    flags = {}
    for rounds in range(4):
        try:
            found = measure(io.StringIO(case.text), **flags)
        except InputError as error:
            if rounds:  # a hint has led to another error
                raise
            said = error.for_command_line
        else:
            rows = sorted((row.generated, row.delivered, row.aoi_s or 0) for row in found)
            if len(rows) == len(case.answer) and np.allclose(rows, case.answer, rtol=1e-6):
                return rounds
            said = " ".join(found.assumptions)
            age_s, true_s = (np.median([row[2] for row in each]) for each in (rows, case.answer))
            if abs(age_s / true_s - 1) > 0.06:
                assert " If " in found.view.summary(), (rows, case.answer, said)
            said += f"\n{found.column_names} {rows} {case.answer}"
        hints = true_hints(said, case)
        assert hints.keys() - flags.keys(), (said, case.flags)
        flags |= hints
    raise AssertionError(flags)


def test_a_disguised_log_gives_its_answer_or_names_the_column_and_the_flag():
    rounds = [hints_needed(make_case(seed)) for seed in range(80)]
    assert rounds.count(0) > len(rounds) / 3  # asking about everything would be no method


def iso(seconds):
    return pd.Timestamp(START_S + seconds, unit="s").isoformat() + "Z"


def measured(header, rows, **flags):
    lines = (",".join(map(str, row)) for row in rows)
    return measure(io.StringIO("\n".join([header, *lines])), **flags)


def json_lines(rows):
    return io.StringIO("\n".join(map(json.dumps, rows)))


def test_chirpstack_3_with_few_fields_takes_the_servers_time():
    rows = [
        {"devEUI": "0a", "fCnt": n, "publishedAt": iso(60 * n), "rxInfo": [{"time": iso(60 * n)}]}
        for n in range(12)
    ]
    for row in rows[::3]:
        row["rxInfo"] = [{"time": None}]
    found = measure(json_lines(rows))
    assert found.column_names["received"] == "publishedAt"
    assert (found[0].generated, found[0].delivered, found[0].aoi_s) == (12, 12, 30)


def test_the_things_stack_without_its_ids_keeps_its_snrs_of_zero():
    rows = [{key: row[key] for key in row if key != "end_device_ids"} for row in stack_messages()]
    assert read_snr_trace(json_lines(rows), None).tolist() == [up.snr_db for up in UPLINKS]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [("x", "CRC_OK", "bad CRC"), ("crc", 1, 0), ("crcError", False, True), ("stat", 0, -1)],
)
def test_a_failed_crc_is_no_delivery(name, good, bad):
    rows = [(n * 10, n * 10 + 2, bad if n == 3 else good) for n in range(6)]
    sent = measured(f"sent,received,{name}", rows)
    assert (sent[0].generated, sent[0].delivered) == (6, 5)
    heard = measured(f"sent,received,{name}", rows, generated="none")
    assert (heard[0].generated, heard[0].aoi_s) == (5, 7)
    assert "leaves out 1 of 6 rows" in heard.view.summary()


@pytest.mark.parametrize(("name", "values"), [("crc", [0] * 6), ("crc_error", range(6))])
def test_other_columns_about_the_crc_fail_no_row(name, values):
    assert measured(f"received,{name}", enumerate(values))[0].delivered == 6


def test_only_the_same_payload_makes_a_copy():
    rows = [(0, 1, "AA"), (0, 1, "AA"), (0, 1, "BB"), (9, 2, "CC")]
    for header in ("received_s,fcnt,payload", "received_s,other,payload"):
        (row,) = measured(header, rows)
        assert (row.delivered, row.duplicates) == (3, 1)


def test_a_new_address_starts_a_new_counter():
    rows = [(0, "a", 1, "0A"), (60, "a", 2, "0A"), (900, "a", 9, "0B"), (960, "a", 10, "0B")]
    assert measured("received_s,node,fcnt,dev_addr", rows)[0].generated == 4


def test_a_device_that_comes_late_in_a_long_log_is_found():
    first = [(60 * n, "unit-1") for n in range(60_000)]
    second = [(3_500_007 + 77 * n, "unit-2") for n in range(40)]
    found = measured("received_s,who", first + second)
    assert len(found) == 2 or "give --source 'who'" in found.assumptions[-1]


def test_a_duration_is_no_time():
    airtimes = np.random.default_rng(1).uniform(0.1, 2, 30)
    rows = [(airtime, 10 * n + 5) for n, airtime in enumerate(airtimes)]
    assert measured("tx_time,rx_time", rows).column_names == {"received": "rx_time"}
    with pytest.raises(InputError, match="'time' do not advance"):
        measured("seq,time", enumerate(airtimes))


def test_a_generation_time_on_another_clock_is_set_aside():
    found = measured("sent,received", [(12, iso(0)), (22, iso(10))])
    assert "not on the same clock" in found.assumptions[-1]
    with pytest.raises(InputError, match="one clock"):
        measured("sent,received", [(12, iso(0))], generated="sent")


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("time,v", [(7 * (n % 20) + n % 2, 1) for n in range(30)], "line 22, like an uptime"),
        ("received,v", [("2031-04-15", 1), ("2031-04-16", 2)], "without its time of day"),
        ("time_s,snr_db", [(n, n % 5) for n in range(20)], "not a packet log.*freshlink fit"),
    ],
)
def test_what_holds_no_times_of_arrival_is_refused(header, rows, message):
    with pytest.raises(InputError, match=message):
        measured(header, rows)


def test_two_dates_each_get_their_own_time_of_day():
    rows = [("10:00:00", "2031-04-15", "2031-04-16", "10:00:07")]
    assert measured("TxTime,TxDate,RxDate,RxTime", rows)[0].latency_s == 86407


def test_one_message_lists_all_the_missing_flags():
    rows = [(f"0{n}/02/2031 10:00", f"2031-02-0{n}T10:05:07Z") for n in (1, 2)]
    with pytest.raises(InputError, match=r"(?s)generated=.*date_order=.*time_zone="):
        measured("born,received", rows)


def test_the_headline_gives_the_age_of_another_reading():
    rows = [(iso(30 * n), f"unit-{n % 2}") for n in range(20)]
    summary = measured("time,who", rows).view.summary()
    assert summary.startswith("20 updates (of an unknown number sent) arrived")
    assert "at least 15" in summary
    assert "If 'who' tells devices apart, the age is 30" in summary


def test_a_hint_that_would_fail_is_not_given():
    rows = [(n, n + 50, n + 5) for n in range(5)]  # 'sent' would follow the reception
    assert "--" not in " ".join(measured("sampled,sent,received", rows).assumptions)


def test_the_worst_age_stands_beside_the_mean_of_the_peaks():
    found = measured("sent,received", [(0, 1), (10, 11), (100, 105), (50, 120), (115, 121)])
    assert (found[0].peak_aoi_s, found[0].worst_aoi_s) == (pytest.approx((11 + 95 + 21) / 3), 95)
    assert found.view.table().header[5:8] == ["mean peak (s)", "99% AoI (s)", "worst AoI (s)"]
    assert list(found.to_frame())[-5:-3] == ["skipped", "worst_aoi_s"]
