"""Each service's export gives the same day's figures with no flags, and is named."""

import io
import json
from statistics import fmean

import numpy as np
import pandas as pd
import pytest

from freshlink import FreshlinkWarning, InputError, measure
from freshlink.readers.logs.vocabulary import SERVICES
from tests.helpers import read_snr_trace
from tests.readers.exports import EXPORTS, UPLINKS, json_lines, mqtt, stack_messages, table

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
# Twenty gaps of 10 minutes, one of 20 and one of 30, each a triangle.
AOI_S = (20 * 600**2 + 1200**2 + 1800**2) / 2 / (25 * 600)
SNR_DB = [up.snr_db for up in UPLINKS]


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_measured(cli, write, name):
    export = EXPORTS[name]
    outcome = cli("measure", path := write(export.text), "--json")
    (row,) = outcome.json["results"]
    assert outcome.json["format"] == export.format
    assert (row["source"], row["delivered"], row["skipped"]) == (export.source, 23, 0)
    assert row["generated"] == (26 if export.shows_losses else 23)
    assert row["aoi_s"] == pytest.approx(AOI_S)
    assert "--" not in outcome.err
    assert f"Recognised: {export.format}." in cli("measure", path).out


@pytest.mark.parametrize("name", [name for name in EXPORTS if EXPORTS[name].has_snr])
def test_an_export_is_a_trace(cli, write, name):
    path = write(EXPORTS[name].text)
    assert read_snr_trace(path, None).tolist() == pytest.approx(SNR_DB)
    fitted = cli("fit", path, "--json").json
    assert fitted["format"] == EXPORTS[name].format
    replayed = cli("analyze", "--set", "fading.model=trace", "--set", f"fading.trace_file={path}")
    assert f"from a trace ({EXPORTS[name].format})" in replayed.out
    assert 10 ** (fitted["snr_db"] / 10) == pytest.approx(fmean(10 ** (s / 10) for s in SNR_DB))


def test_fit_names_what_it_recognised(cli, write):
    printed = cli("fit", write(EXPORTS["ns-3 uplink"].text)).out
    assert "Recognised: ns-3 LTE SINR trace." in printed
    assert "converted to dB" in printed


def test_every_service_has_an_export_here():
    formats = {export.format.removesuffix(" in MQTT lines") for export in EXPORTS.values()}
    assert {service.name for service in SERVICES} - formats == {"ping output"}


def test_an_export_is_recognised_in_a_data_frame():
    rows = list(stack_messages())
    for frame in (pd.DataFrame(rows), pd.json_normalize(rows)):
        (row,) = measure(frame).results
        assert (row.delivered, row.generated, row.aoi_s) == (23, 26, AOI_S)


def test_one_uplinks_gateways_are_not_its_rows():
    (row,) = measure(io.StringIO(json.dumps(list(stack_messages())[2]))).results
    assert (row.source, row.delivered, row.duplicates) == ("buoy", 1, 0)


def test_an_export_without_uplinks_says_so():
    text = EXPORTS["rockblock messages"].text.replace(",MO,", ",MT,")
    with pytest.raises(InputError, match="RockBLOCK messages, but no intact uplink"):
        measure(io.StringIO(text))


def test_a_network_servers_falling_counter_has_restarted():
    rows = list(stack_messages())[:-1]
    rows[-1]["uplink_message"]["f_cnt"] = 20
    (row,) = measure(io.StringIO(json_lines(rows))).results
    assert (row.delivered, row.duplicates, row.aoi_s) == (23, 0, AOI_S)


def test_a_payloads_own_time_is_used_or_pointed_out():
    def measured(key):
        rows = list(stack_messages())[:-1]
        for row, up in zip(rows, UPLINKS, strict=True):
            row["uplink_message"]["decoded_payload"][key] = up.unix_s - 40
        return measure(io.StringIO(json_lines(rows)))

    assert measured("sampled_at").results[0].aoi_s == AOI_S + 40
    assert "--generated 'uplink_message.decoded_payload.time'" in measured("time").assumptions[-1]


def test_a_frame_of_another_modulation_has_no_snr_of_zero():
    rows = list(stack_messages())
    message = rows[0]["uplink_message"]
    message |= {"settings": {"data_rate": {"lrfhss": {"coding_rate": "2/6"}}}}
    message["rx_metadata"] = [{"rssi": -99}]
    assert read_snr_trace(io.StringIO(json_lines(rows)), None).tolist() == SNR_DB[1:]


def test_an_uplink_without_a_time_was_not_lost():
    rows = [json.loads(line) for line in EXPORTS["chirpstack 4"].text.splitlines()]
    del rows[5]["time"]
    (row,) = measure(io.StringIO(json_lines(rows))).results
    assert (row.delivered, row.skipped, row.generated) == (22, 1, 25)


def test_a_receivers_own_time_makes_rockblocks_the_generation():
    row = {"imei": "1", "momsn": 5, "transmit_time": "31-04-15 06:00:00"}
    found = measure(pd.DataFrame([row | {"received_at": "2031-04-15T08:00:09+02:00"}]))
    assert found.results[0].latency_s == 9


def test_a_corrupt_block_is_lost_but_has_an_snr():
    text = EXPORTS["ns-3 blocks"].text.replace("\t0\n", "\t1\n", 1)
    assert measure(io.StringIO(text)).results[0][1:3] == (23, 22)
    assert len(read_snr_trace(io.StringIO(text), None)) == 23


def test_series_that_name_devices_are_sources():
    rows = [f"{node} snr;{t};{t / k}" for t in (0, 10, 20) for k, node in enumerate("ab", 1)]
    text = table("Series;Time;Value", rows)
    assert [row.source for row in measure(io.StringIO(text)).results] == ["a snr", "b snr"]
    assert read_snr_trace(io.StringIO(text), "b snr").tolist() == [0, 5, 10]
    with pytest.raises(InputError, match=r"'a snr'.*'b snr'.*column="):
        read_snr_trace(io.StringIO(text), "Value")


def test_a_tag_that_may_be_the_device_is_pointed_out():
    rows = [f",,{n},{up.iso},{n},snr,m,h{n}" for n in (0, 1) for up in UPLINKS]
    text = table(",result,table,_time,_value,_field,_measurement,host", rows)
    assert "--source 'host'" in measure(io.StringIO(text)).assumptions[-1]
    with pytest.warns(FreshlinkWarning, match="'host' tells devices apart, the trace mixes"):
        read_snr_trace(io.StringIO(text), None)


def test_a_long_table_keeps_its_lost_updates():
    text = "sent,received,parameter,value\n0,1,snr,3\n0,1,rssi,-99\n10,,snr,\n20,22,snr,4\n"
    (row,) = measure(io.StringIO(text)).results
    assert (row.delivered, row.generated, row.duplicates) == (2, 3, 0)
    assert read_snr_trace(io.StringIO(text), "value").tolist() == [3, 4]


@pytest.mark.parametrize("change", [(",5,buoy", ",5,buoy "), ("dr,dev_eui", "DR,DEV_EUI")])
def test_a_tag_in_another_spelling_is_the_same_tag(change):
    text = EXPORTS["influx"].text.replace(*change, 1)
    (row,) = measure(io.StringIO(text)).results
    assert (row.delivered, row.skipped) == (23, 0)


def test_a_time_before_json_is_no_topic():
    (row,) = measure(io.StringIO("\n".join(mqtt("{up.unix_s}.5 {json}")))).results
    assert (row.source, row.delivered, row.aoi_s) == ("all", 23, AOI_S)


def test_mixed_values_are_never_one_trace():
    text = EXPORTS["influx"].text.replace(",snr,", ",level,")
    with pytest.raises(InputError, match=r"holds the series .*'f_cnt', 'level'"):
        read_snr_trace(io.StringIO(text), "_value")
    assert read_snr_trace(io.StringIO(text), "level").tolist() == SNR_DB


def test_a_ratio_of_powers_is_converted_or_suspected(cli, write):
    powers = np.random.default_rng(1).exponential(12, 200)
    values = "\n".join(map(str, powers))
    assert read_snr_trace(write(f"snr_linear\n{values}"), None) == pytest.approx(
        10 * np.log10(powers)
    )
    path = write(f"snr\n{values}")
    assert "--unit linear" in cli("fit", path).err
    assert "--unit" not in cli("fit", path, "--unit", "db").err
    fitted = cli("fit", path, "--unit", "linear", "--json").json
    assert fitted["snr_db"] == pytest.approx(10 * np.log10(powers.mean()))


def test_a_table_with_ns3s_names_alone_stays_in_db():
    text = "time,cell_id,imsi,rnti,sinr\n0,1,1,1,-3\n1,1,1,1,12\n"
    assert read_snr_trace(io.StringIO(text), None).tolist() == [-3, 12]


def ping(reply, numbers, summary=""):
    replies = [reply.format(n=n % 65536, at=1933999200.1 + n) for n in numbers]
    return "\n".join(["PING sat.example (192.0.2.7): 56 data bytes", *replies, summary, ""])


LINUX = "[{at:.6f}] 64 bytes from gw (192.0.2.7): icmp_seq={n} ttl=60 time=100 ms"


@pytest.mark.parametrize(
    ("text", "generated"),
    [
        (ping(LINUX, [1, 2, 4]), 4),
        (ping(LINUX, [2, 3, 5], "7 packets transmitted, 3 received, time 6000ms"), 7),
        (ping(LINUX, [1, 2, 4], "[1933999206.0] no answer yet for icmp_seq=5"), 5),
        (ping(LINUX, [65534, 65535, 65537]), 4),
        (ping(LINUX, [1, 2, 2, 4]).replace("ms\n", "ms (DUP!)\n", 3), 4),
        (ping("64 bytes from 192.0.2.7: seq={n} ttl=60 time=100.000 ms", [0, 1, 3]), 4),
        (ping(LINUX[11:], [0, 1, 3], "Request timeout for icmp_seq 4"), 5),
        (ping(LINUX, [1, 2], "3 packets transmitted") + ping(LINUX, [4]).replace("q=4", "q=1"), 4),
    ],
)
def test_ping(text, generated):
    found = measure(io.StringIO(text))
    (row,) = found.results
    assert (found.format, row.source) == ("ping output", "sat.example")
    assert (row.delivered, row.generated) == (3, generated)
    assert (row.latency_s, row.aoi_s) == pytest.approx((0.1, 0.1 + 2.5 / 3), abs=1e-5)
    assert ("1 s apart" in " ".join(found.assumptions)) == ("[" not in text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Reply from 192.0.2.7: bytes=32 time=41ms TTL=60\n",
            "Windows' ping, which is not a table",
        ),
        (ping(LINUX, [], "3 packets transmitted, 0 received"), "holds no reply"),
        (ping(LINUX, [1], "99999999999 packets transmitted"), "more than 10,000,000"),
        ('a/b {"seq": 1}\na/b {"seq": 2\n', "line 2: broken JSON"),
        ('a/b {"seq": 1}\na/b {"seq": 2}\n', "mosquitto_sub -F"),
        (",result,table,_time\n,,0,1,2\n", "line 2: has 5 cells"),
    ],
)
def test_bad_transcripts_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        measure(io.StringIO(text))
