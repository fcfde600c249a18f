"""Logs whose names mislead: each kind as a service writes it, and again in other shapes."""

import io
import json
import time
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from freshlink import InputError, measure

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
DATA = Path(__file__).parent / "data" / "logs"
START_S = 1_933_999_200


def iso(seconds):
    return pd.Timestamp(START_S + seconds, unit="s").isoformat() + "Z"


def lines(rows):
    return io.StringIO("\n".join(map(json.dumps, rows)))


def counts(log, **options):
    """Return each source's delivered and generated updates, and all that was said."""
    found = measure(io.StringIO(log) if isinstance(log, str) else log, **options).to_dict()
    pairs = {row["source"]: (row["delivered"], row["generated"]) for row in found["results"]}
    return pairs, " ".join(found["assumptions"])


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("source_field.ndjson", "", {"float-a": (5, 6, 420), "float-b": (5, 5, 300)}),
        ("restart_as_duplicates.csv", "", {"AA01": (10, 14, 1561.67)}),
        ("gateway_time.ndjson", "", {"00aa00bb00cc0001": (8, 9, 187.5)}),
        ("gateway_time.ndjson", "--sequence fCnt", {"00aa00bb00cc0001": (8, 9, 187.5)}),
        ("wrapped_array.json", "", {"00000000000000A7": (6, 7, 80)}),
        ("wide_rows_slow.ndjson", "", {"a": (5, 5, 300)}),
        ("wrapped_array_hang.json", "", {"all": (25, 25, 30)}),
        ("reception_only.csv", "", {"raft-1": (5, 5, 1260), "raft-2": (3, 3, 2550)}),
        ("omitted_zero.ndjson", "", {"mast-4": (5, 6, 1260)}),
        ("ping.txt", "", {"192.0.2.7": (5, 6, 0.743)}),
        ("counter_skips.csv", "", {"9001": (7, 8, 117.14)}),
        ("zero_means_lost.csv", "", {"all": (4, 6, 1.08)}),
        ("created_at_is_storage.csv", "--time-zone UTC", {"all": (7, 7, 26.10)}),
        ("created_at_is_storage.csv", "", {"all": (7, 7, 26.10)}),
    ],
)
def test_misleading_logs(cli, name, flags, expected):
    started_s = time.process_time()
    results = cli("measure", DATA / name, *flags.split(), "--json").json["results"]
    assert [row["source"] for row in results] == list(expected)
    for row in results:
        found = (row["delivered"], row["generated"], row["aoi_s"], row["duplicates"])
        assert found == pytest.approx((*expected[row["source"]], 0), abs=0.005)
    assert "wide" not in name or time.process_time() - started_s < 5


@pytest.mark.parametrize(
    ("name", "flags", "samples", "snr_db"),
    [
        ("linear_sinr.txt", "", 24, 12.831),
        ("linear_sinr.txt", "--column sinr", 24, 12.831),
        ("long_format.csv", "--column _value", 20, -3.519),
        ("long_format.csv", "", 20, -3.519),
        ("trace_mean.csv", "", 20, 5.587),
    ],
)
def test_misleading_traces(cli, name, flags, samples, snr_db):
    fitted = cli("fit", DATA / name, *flags.split(), "--json").json
    assert (fitted["samples"], round(fitted["snr_db"], 3)) == (samples, snr_db)


def test_the_fitted_snr_is_the_mean_power(cli, write):
    powers = np.random.default_rng(2).gamma(3, 2, 30)
    path = write("snr_db\n" + "\n".join(map(str, 10 * np.log10(powers))))
    assert cli("fit", path, "--json").json["snr_db"] == pytest.approx(10 * np.log10(powers.mean()))


TWO_DEVICES = [("a", 1, 0), ("b", 51, 5), ("a", 2, 60), ("b", 52, 65), ("a", 4, 180)]


@pytest.mark.parametrize(
    "extra",
    [
        lambda row: {"source": "mqtt"},
        lambda row: {"source": "ab"[row < 2]},
        lambda row: {"fix": {"location": {"source": "gps"}}},
        lambda row: {"heard_by": [{"source": f"gateway-{row}"}]},
    ],
)
def test_a_field_called_source_need_not_be_the_device(extra):
    rows = [
        {"node": node, "seq": seq, "received_at": iso(at), **extra(row)}
        for row, (node, seq, at) in enumerate(TWO_DEVICES)
    ]
    assert counts(lines(rows))[0] == {"a": (3, 4), "b": (2, 2)}


def test_a_sensors_readings_are_no_sources():
    log = "sensor,sent,received\n" + "".join(f"2{n}.5,{n},{n + 1}\n" for n in range(5))
    assert counts(log)[0] == {"all": (5, 5)}


@pytest.mark.parametrize(
    ("header", "row", "flag"),
    [
        ("device,sensor,sent,received", "a,{odd},{n},{late}", "give --source 'sensor'"),
        ("buoy,seq,sent,received", "b{odd},{own},{n},{late}", "'buoy' is taken as the source"),
        ("seq,fcnt,sent,received", "{n},{twice},{n},{late}", "give --sequence 'fcnt'"),
        ("sampled,sent,received", "{n},{late},{later}", "give --generated 'sent'"),
        ("sent,received,arrived", "{n},{late},{later}", "give --received 'arrived'"),
        ("time,logged", "{at},{at_later}", "--generated 'time' --received 'logged'"),
        ("fix,received", "{unix},{at_later}", "give --generated 'fix'"),
        ("rx_time,time,snr", "{at_odd},{at},3", "give --received"),
        ("sent,received,lost", "{n},{late},{odd}", "marked as lost in 'lost'"),
        ("sampled_at,received_at", "{minute},{at_later}", "--sequence or --generated none"),
    ],
)
def test_a_second_reading_is_named_with_its_flag(header, row, flag):
    def cells(n):
        times = {"at": iso(20 * n), "at_later": iso(20 * n + 300), "minute": iso(n // 3 * 60)}
        times |= {"at_odd": iso(20 * n) * (n % 2), "unix": START_S + 20 * n}
        numbers = {"n": n + 2, "odd": n % 2, "own": n // 2 + n % 2 * 900, "twice": 2 * n}
        return row.format(late=n + 5, later=n + 9, **times, **numbers)

    assert flag in counts("\n".join([header, *map(cells, range(12))]))[1]


def test_columns_that_agree_raise_no_warning():
    header = "device_id,dev_eui,seq,fcnt,received_at,rx_time,day,gateway_time\n"
    rows = [
        f"{node},{node * 4},{seq},{seq + 7},{iso(at + 0.25)},{iso(at)},2031-04-15,{iso(at - 2)}\n"
        for node, seq, at in TWO_DEVICES
    ]
    found, said = counts(header + "".join(rows))
    assert (found, "--" in said) == ({"a": (3, 4), "b": (2, 2)}, False)


def test_a_flag_is_no_time_and_a_reading_no_counter():
    rows = [f"yes,{n % 2},{iso(60 * n)},{n * 7919 % 101},{n}\n" for n in (0, 1, 2, 4)]
    log = "sent,received,timestamp,seq,counter\n" + "".join(rows)
    assert measure(io.StringIO(log)).to_dict()["columns"] == {
        "received": "timestamp",
        "sequence": "counter",
    }


@pytest.mark.parametrize(("name", "marks"), [("received", "101"), ("dropped", ["no", "yes", "no"])])
def test_a_flag_beside_a_bare_time_tells_the_losses(name, marks):
    rows = [f"{10 * n},{mark}" for n, mark in enumerate(marks)]
    (row,) = measure(io.StringIO("\n".join([f"time,{name}", *rows]))).results
    assert (row.delivered, row.generated, row.aoi_s) == (2, 3, 10)


def test_times_of_0_and_1_are_no_flags():
    found = measure(io.StringIO("node,sent,received\na,0,2\na,1,3\nb,0,2\nb,1,3\n"))
    assert [row.latency_s for row in found.results] == [2, 2]


def test_none_sets_a_column_aside():
    log = "node,seq,sent,received\na,1,0,5\nb,9,10,15\n"
    found = measure(io.StringIO(log), generated="none", sequence="None", source="none").to_dict()
    assert (found["columns"], found["results"][0]["aoi_s"]) == ({"received": "received"}, 5)


def test_a_gateways_optional_time_is_not_the_reception():
    rows = [
        {"n": {"seq": n}, "gw": [{"time": iso(n)} if n % 2 else {}], "ts": START_S + n}
        for n in range(6)
    ]
    assert counts(lines(rows))[0] == {"all": (6, 6)}


@pytest.mark.parametrize(
    ("counters", "minutes", "expected"),
    [
        ([1, 2, 3, 4, 2, 6, 7], [0, 1, 2, 3, 50, 54, 55], (7, 10)),
        ([0, 1, 2, 0, 1], [0, 1, 2, 90, 91], (5, 5)),
        ([0, 1, 2, 3, 0], [0, 1, 2, 3, 90], (5, 5)),
        ([0, 0, 0, 0], [0, 10, 20, 30], (4, 4)),
        ([0, 0, 1, 1, 2], [0, 0.1, 10, 10.1, 20], (3, 3)),  # repeats
        ([1, 3, 4, 5, 2, 50], [0, 2, 3, 4, 48, 49], (6, 50)),  # a late update
        ([6, 7, 8, 3, 4, 9, 10], [0, 0.1, 0.2, 15, 15.1, 15.2, 15.3], (7, 8)),  # the next pass
    ],
)
def test_a_restart_is_told_by_the_clock(counters, minutes, expected):
    assert counts(pd.DataFrame({"seq": counters, "received_min": minutes}))[0] == {"all": expected}


def test_without_a_counter_gateways_copies_count_once():
    log = "gateway,time_s\na,0\nb,0\na,10\nb,30\n"
    (row,) = measure(io.StringIO(log)).to_dict()["results"]
    assert (row["delivered"], row["duplicates"], row["aoi_s"]) == (3, 1, (50 + 200) / 30)


def test_the_only_column_of_dates_is_the_reception():
    assert counts(f"Zeitpunkt,Wert\n{iso(0)},3\n{iso(9)},4\n")[0] == {"all": (2, 2)}


def test_an_earlier_time_is_asked_about_and_either_answer_works():
    log = f"born,received\n{iso(0)},{iso(7)}\n{iso(10)},{iso(17)}\n"
    with pytest.raises(InputError, match=r"generated='born'.*generated='none'"):
        measure(io.StringIO(log))
    ages_s = [
        measure(io.StringIO(log), generated=name).results[0].aoi_s for name in ("born", "none")
    ]
    assert ages_s == [12, 5]


@pytest.mark.parametrize(
    ("column", "seconds", "generated", "is_said"),
    [
        ("sent_s", [0, 10, 20, 30, 40, 50], 6, True),
        ("time_s", [0, 10, 20, 30, 40, 50], 55, True),  # receptions may bunch
        ("sent_s", [0, 10, 20, 30, 530, 540], 55, False),  # an outage
        ("sent_s", [0, 3, 20, 70, 71, 90], 55, False),  # no period to judge by
    ],
)
def test_a_jump_of_the_counter_is_checked_against_the_clock(column, seconds, generated, is_said):
    log = pd.DataFrame({"seq": [0, 1, 2, 3, 53, 54], column: seconds})
    found, said = counts(log.assign(received_s=log.sent_s + 1) if "sent_s" in log else log)
    assert (found["all"], "clock disagree" in said) == ((6, generated), is_said)


@pytest.mark.parametrize(
    ("spell", "blank"),
    [
        (lambda s: s, "0"),
        (lambda s: s, "-1"),
        (lambda s: (START_S + s) * 1000, "0"),
        (lambda s: f'"{81000 + s:,.1f}"', "0"),
        (iso, "0"),
        (iso, "1970-01-01T00:00:00Z"),
        (iso, "0001-01-01T00:00:00Z"),
    ],
)
@pytest.mark.parametrize("is_sent_blank", [False, True])
def test_a_placeholder_for_a_time_is_a_loss(spell, blank, is_sent_blank):
    rows = [f"{n},{spell(10 * n)},{spell(10 * n + 2)}" for n in range(1, 5)]
    rows[2] = f"3,{blank if is_sent_blank else spell(30)},{blank}"
    (row,) = measure(io.StringIO("\n".join(["seq,sent,received", *rows]))).results
    assert (row.delivered, row.generated, row.aoi_s) == (3, 4, pytest.approx(2 + 250 / 30))


@pytest.mark.parametrize("rows", ["0,0,0\n1,10,12\n2,20,21", "0,0,3\n1,1000,1002\n2,1001,1003"])
def test_a_clock_may_start_at_zero(rows):
    assert counts(f"seq,sent,received\n{rows}")[0] == {"all": (3, 3)}


@pytest.mark.parametrize(
    ("created", "reason"), [(lambda s: s + 2, "follows"), (lambda s: -99, "never")]
)
def test_a_records_creation_is_not_the_updates(created, reason):
    rows = [f"{iso(created(s))},{iso(s)}" for s in (0, 10, 30)]
    found = measure(io.StringIO("\n".join(["created_at,received_at", *rows])))
    assert found.results[0].aoi_s == 250 / 30
    assert reason in found.assumptions[-1]


def test_updates_made_on_the_minute_keep_their_times():
    rows = [f"{iso(60 * n)},{iso(60 * n + 4 + 9 * n)}" for n in range(5)]
    found = measure(io.StringIO("\n".join(["created_at,received_at", *rows])))
    assert found.results[0].latency_s == 22


def test_time_grows_linearly_with_the_columns():
    def seconds_taken(width):
        rows = [{"seq": n, "time": iso(n), **{f"v{k}": k for k in range(width)}} for n in range(5)]
        started_s = time.process_time()
        assert counts(lines(rows))[0] == {"all": (5, 5)}
        return time.process_time() - started_s

    narrow_s, wide_s = (min(map(seconds_taken, [width, width + 1])) for width in (200, 1600))
    assert wide_s < 24 * narrow_s  # eight times the columns; their square is 64


def test_numpy_scalars_and_open_files_work_as_plain_values_do(write):
    path = write("a,b\n01/02/2026 11:00,2026-02-01T10:05Z\n")
    options = {"generated": np.str_("a"), "received": np.int64(2), "date_order": np.str_("dmy")}
    with path.open() as text, path.open("rb") as binary:
        for log in (path, np.str_(path), text, binary):
            found = measure(log, **options, time_zone=ZoneInfo("Europe/Paris"))
            assert found.results[0].latency_s == 300
