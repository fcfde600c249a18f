import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from freshlink import FreshlinkWarning, InputError, measure


def only(log, **options):
    (row,) = measure(log, **options).to_dict()["results"]
    return row


def pick(row, *keys):
    return tuple(row[key] for key in keys)


def stepwise_ages(deliveries):
    """Average AoI and C-AoEI second by second, straight from their definitions."""
    times = sorted({received for _, received in deliveries})
    events = {time: [born for born, received in deliveries if received == time] for time in times}
    return [
        np.mean(
            [
                now + 0.5 - max(choose(events[time]) for time in times if time <= now)
                for now in range(times[0], times[-1])
            ]
        )
        for choose in (max, min)
    ]


ROWS = st.tuples(st.sampled_from("ab"), st.integers(0, 20), st.none() | st.integers(0, 8))


@given(st.lists(ROWS, min_size=1, max_size=30))
def test_any_log_matches_the_definitions(rows):
    frame = pd.DataFrame(rows, columns=["source", "generated_s", "delay"]).astype({"delay": float})
    frame["received_s"] = frame.generated_s + frame.delay
    for result in measure(frame, source="source").to_dict()["results"]:
        own = frame[frame.source == result["source"]]
        first = own.groupby("generated_s").received_s.min()
        deliveries = list(first.dropna().astype(int).items())
        counts = (len(first), len(deliveries), len(own) - len(first))
        assert pick(result, "generated", "delivered", "duplicates") == counts
        stale = sum(any(g > born and r < time for g, r in deliveries) for born, time in deliveries)
        assert result["stale"] == stale
        expected = stepwise_ages(deliveries) if first.nunique() > 1 else [None, None]
        assert [result["aoi_s"], result["c_aoei_s"]] == pytest.approx(expected)
        if first.nunique() > 1:
            ends = sorted(set(first.dropna()))[1:]
            worst = max(end - max(g for g, r in deliveries if r < end) for end in ends)
            assert result["worst_aoi_s"] == worst
        if deliveries:
            assert result["latency_s"] == pytest.approx(np.mean([r - g for g, r in deliveries]))


def test_the_store_and_forward_sample(cli, sample):
    (row,) = cli("measure", sample("store_and_forward.csv"), "--json").json["results"]
    assert pick(row, "source", "delivered", "delivery_ratio") == ("7", 54, 0.9)
    ages = pick(row, "aoi_s", "c_aoei_s", "latency_s")
    assert ages == pytest.approx((2436.0897, 2487.8420, 2862.5352), abs=1e-4)


def test_the_lorawan_sample(cli, sample):
    path = sample("lorawan_gouter_109km.csv")
    outcome = cli("measure", path, "--json")
    (row,) = outcome.json["results"]
    frames = pd.read_csv(path, sep=";").groupby("Sequence")["Date Time"].last()
    gaps_s = pd.to_datetime(frames, dayfirst=True).diff().dt.total_seconds()
    assert row["aoi_s"] == pytest.approx((gaps_s**2).sum() / 2 / gaps_s.sum())
    assert pick(row, "delivered", "generated") == (len(frames), np.ptp(frames.index) + 1)
    assert "no generation times" in outcome.err
    assert "is not a date" in cli("measure", path, "--generated", "Timestamp").err


@pytest.mark.parametrize(
    "spell",
    [
        lambda ticks: ticks * 1e-6,
        lambda ticks: 1_770_000_000_000_000 + ticks,
        lambda ticks: pd.to_datetime(ticks, unit="us", origin="2026-03-14"),
        lambda ticks: pd.to_datetime(ticks, unit="us").tz_localize("Asia/Tokyo"),
        lambda ticks: pd.to_timedelta(ticks, unit="us"),
    ],
)
def test_microseconds_survive_any_clock(tmp_path, spell):
    generated, received = np.array([0, 10, 20, 30]), np.array([3, np.nan, 35, 35])
    frame = pd.DataFrame({"generated": spell(generated), "received": spell(received)})
    frame.to_csv(tmp_path / "log.csv")
    for log in [frame] if frame.generated.dtype.kind == "m" else [frame, tmp_path / "log.csv"]:
        ages = pick(only(log), "aoi_s", "peak_aoi_s", "latency_s")
        assert ages == pytest.approx((19e-6, 35e-6, 23e-6 / 3), rel=1e-9)


def counter_log(counters, seconds=None, *, has_generation):
    seconds = np.arange(len(counters)) * 60.0 if seconds is None else np.array(seconds) * 60.0
    frame = pd.DataFrame({"seq": counters, "received_s": seconds + 1})
    return frame.assign(generated_s=seconds) if has_generation else frame


@pytest.mark.filterwarnings("ignore:.*no generation times")
@pytest.mark.parametrize("has_generation", [True, False])
@pytest.mark.parametrize("modulus", [256, 65536, 2**32])
def test_losses_are_counted_through_wraps(modulus, has_generation):
    sent = np.flatnonzero(np.random.default_rng(1).random(1000) < 0.7)
    log = counter_log((sent - 100) % modulus, sent, has_generation=has_generation)
    assert pick(only(log[::-1]), "delivered", "generated") == (len(sent), np.ptp(sent) + 1)


@pytest.mark.filterwarnings("ignore:.*no generation times")
@pytest.mark.parametrize("has_generation", [True, False])
@pytest.mark.parametrize("first", [0, 40, 200, 50_000])
def test_a_restart_is_neither_a_loss_nor_a_duplicate(first, has_generation):
    log = counter_log([*range(first, first + 10), 0, 1, 2, 4, 5], has_generation=has_generation)
    with pytest.warns(FreshlinkWarning, match="1 restart"):
        assert pick(only(log), "delivered", "generated", "stale") == (15, 16, 0)


@pytest.mark.parametrize("counters", [[0, 1, 4, 2, 4, 5], [253, 254, 1, 255, 1, 2]])
def test_without_generation_times_a_late_update_does_not_refresh(counters):
    with pytest.warns(FreshlinkWarning, match="lower bounds"):
        row = only(counter_log(counters, has_generation=False))
    assert pick(row, "delivered", "generated", "stale", "duplicates") == (5, 6, 1, 1)
    assert pick(row, "aoi_s", "latency_s") == (60 * (0.5 + 0.5 + 4.5) / 5, None)


def test_a_counter_that_sources_share_shows_no_losses():
    log = counter_log(range(30), has_generation=True).assign(node=list("abc") * 10)
    assert measure(log).to_frame().delivery_ratio.tolist() == [1, 1, 1]


def test_unusable_rows_are_counted_and_are_no_losses():
    log = counter_log(range(200), has_generation=True)
    log.loc[5, "received_s"], log.loc[9, "generated_s"] = 0, np.nan
    with pytest.warns(FreshlinkWarning) as caught:
        assert pick(only(log), "delivered", "skipped", "delivery_ratio") == (198, 2, 1)
    assert "without a generation time, from row 9" in str(caught[0].message)
    assert "clock problem" in str(caught[1].message)


def test_a_network_servers_json_lines(write):
    def line(minute, counter):
        stamp = f"2026-03-14T10:{minute:02}:00.123456789Z"
        uplink = {"f_cnt": counter, "rx_metadata": [{"time": stamp}], "received_at": stamp}
        return json.dumps({"ids": {"device_id": "a"}, "received_at": stamp, "uplink": uplink})

    with pytest.warns(FreshlinkWarning, match="no generation times"):
        row = only(write("\n".join([line(0, 1), line(20, 3)]), "log.jsonl"))
    assert pick(row, "source", "generated", "aoi_s") == ("a", 3, pytest.approx(600))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "received=\nThe columns are 'a', 'b'"),
        ("a,received\n1,\n", "reception times, 'received', is empty"),
        ("Started\nJoined the network\nSent a frame\n", "is not a table"),
        ("seq,born,received\n1,2026-03-14 10:00,2026-03-14 10:01\n", "give generated='born'"),
        ("sent,received\n1,2\n5,3\n", "clock problem.*line 3 by 2 s"),
        ("sent,received\n2026-03-14 10:00,2026-03-14 10:01Z\n", "time_zone="),
        ("sent,received\n,3\n,4\n", "generation times, 'sent', is empty"),
        ("seq,sent,received\n31.786,1,2\n", "not a whole number"),
    ],
)
def test_bad_logs_name_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        measure(write(content))


def test_flags_choose_columns_and_settle_dates(cli, write):
    path = write("who;a;b\nx;01/02/2026 11:00;2026-02-01T10:05Z\n")
    flags = ("--source", "who", "--generated", "a", "--received", "3", "--json")
    assert "--date-order" in cli("measure", path, *flags).err
    outcome = cli("measure", path, *flags, "--date-order", "dmy", "--time-zone", "Europe/Paris")
    assert pick(outcome.json["results"][0], "source", "latency_s", "aoi_s") == ("x", 300, None)


def test_names_stay_text_in_every_output(cli, write, tmp_path):
    name = "=<b>[red]$\\x$\x1b[2J"
    path = write(f"node,sent_s,received_s\n{name},0,1\n{name},5,7\nsilent,0,\n")
    report, data = tmp_path / "report.html", tmp_path / "results.csv"
    outcome = cli("measure", path, "--report", report, "--output", data)
    assert "=<b>[red]$\\x$\\x1b[2J" in outcome.out
    assert "=&lt;b&gt;[red]" in report.read_text()
    assert "'=<b>" in data.read_text()


def test_many_sources_stay_readable():
    source = np.repeat(np.arange(2000), 2)
    generated = np.tile([0, 1], 2000) * (source + 1.0)
    result = measure(pd.DataFrame({"node": source, "sent": generated, "received": generated}))
    assert result.to_frame().aoi_s.tolist() == pytest.approx(np.arange(1, 2001) / 2)
    assert [result.view.table().rows[row][0] for row in (0, -1)] == ["1999", "1,970 more"]
    assert len(result.plot().axes) == 5
