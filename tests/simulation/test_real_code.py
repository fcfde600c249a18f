"""The bit-true link, and tables of block error."""

import numpy as np
import pytest
from scipy import stats

from freshlink import InputError, bler
from freshlink.analysis.theorems import theorem_1_iid
from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.bit_true import BitTrueEngine
from tests.helpers import analyzed, assert_near, scenario, simulated

CODE = {"code.blocklength": 256, "code.rate": 1, "protocol.mixing_rate": 0.25}
LDPC = CODE | {"code.model": "ldpc"}


@pytest.fixture(scope="module")
def table_link(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "table.csv"
    levels_db = np.arange(-1.5, 3.6, 0.5).tolist()
    options = {"snr_db": levels_db, "frames": 4000, "known_bits": 64, "crc": True}
    bler(info_bits=256, coded_bits=512, **options).save(path)
    return CODE | {"code.model": "table", "code.table_file": str(path)}


def test_bit_true_lharq_agrees_with_its_table_and_with_theorem_1(table_link):
    link = {"traffic.arrival_probability": 1, "protocol.schemes": "lharq,harq-cc", "link.snr_db": 3}
    real, tabled = simulated(LDPC, link, {"run.slots": 30_000}), simulated(table_link, link)
    for scheme in real:
        for name in ("aoi", "c_aoei", "delivery_ratio", "goodput", "latency"):
            assert_near(real[scheme][name], tabled[scheme][name], what=(scheme, name))
    measured = analyzed(table_link, link)["link"]
    cycle = theorem_1_iid(measured["block_error"], measured["backtrack_error"], 4)
    assert cycle.mean_depth > 0.08
    assert_near(real["lharq"]["c_aoei"], cycle.average_age + 1)
    assert_near(real["lharq"]["delivery_ratio"], (1 + cycle.mean_depth) / cycle.mean_gap)


def test_the_other_schemes_agree_with_the_table(table_link):
    link = {
        "link.feedback_delay_slots": 3,
        "protocol.schemes": "repeat,coded,coded-lharq,age-aware",
    }
    real, tabled = simulated(LDPC, link, {"run.slots": 12_000}), simulated(table_link, link)
    for scheme in real:
        for name in ("c_aoei", "efficiency", "duty_cycle"):
            assert_near(real[scheme][name], tabled[scheme][name], what=(scheme, name))


@pytest.mark.parametrize("payload", ["elastic", "fixed"])
def test_recovered_payloads_are_the_bits_that_were_sent(payload):
    link = {"code.blocklength": 100, "link.feedback_delay_slots": 3, "protocol.payload": payload}
    system = resolve(scenario(LDPC, link, {"link.snr_db": 4}))
    engine = BitTrueEngine(system, SCHEMES["coded-lharq"])
    engine.start(0)
    causes, receiver = set(), engine.destinations[0].receiver
    for end_slot in range(100, 2001, 100):
        list(engine.run_until(end_slot))
        causes |= set(engine.log.causes[0, : engine.logged[0]])
        for known in receiver.entries.view()["known"].tolist():
            if known > engine.sources[0].sender.window_start:
                sent = engine.payloads[known - 1].view()
                assert sent.any()
                assert np.array_equal(sent, receiver.payloads[known - 1].view())
    assert len(causes) == 3


def test_soft_combining_decodes_what_no_single_round_can():
    link = {"fading.model": "none", "link.snr_db": -2, "protocol.max_rounds": 2, "run.slots": 3000}
    found = simulated(LDPC, link, {"protocol.schemes": "once,harq-cc,harq-ir"})
    once, chase, incremental = (entry["updates_per_block"]["mean"] for entry in found.values())
    assert once == 0
    assert 0.1 < chase < incremental <= 0.51


def test_wrong_blocks_that_pass_the_crc_are_counted(monkeypatch):
    monkeypatch.setattr("freshlink.ldpc.block_code.standard_crc", lambda _bits: "6")
    link = {
        "code.blocklength": 24,
        "link.snr_db": 0,
        "run.slots": 10_000,
        "protocol.schemes": "once",
    }
    assert simulated(LDPC, link)["once"]["undetected_errors"] > 0


def test_a_rate_that_leaves_no_parity_is_refused():
    with pytest.raises(InputError, match=r"code\.rate"):
        simulated(LDPC, {"code.rate": 1.95, "protocol.schemes": "once"})


def test_a_users_own_table_is_met_at_its_points(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("My modem\n\nSNR;BLER\n-3;1\n0;0,5\n2,5;0,02\n6;0\n", encoding="utf-16")
    link = {"code.model": "table", "code.table_file": str(path), "fading.model": "none"}
    for snr_db, error in ((-9, 1), (0, 0.5), (2.5, 0.02), (7, 0)):
        assert analyzed(link, {"link.snr_db": snr_db})["link"]["block_error"] == pytest.approx(
            error
        )
    between = analyzed(link, {"link.snr_db": 1.25})["link"]["block_error"]
    assert between == pytest.approx(stats.norm.sf(stats.norm.isf(0.02) / 2))
    direct = simulated(
        link, {"link.snr_db": 1.25, "run.sampling": "direct", "protocol.schemes": "once"}
    )
    assert_near(direct["once"]["delivery_ratio"], 1 - between)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"protocol.mixing_rate": 0.5}, "protocol.mixing_rate: .* it allows 0.25"),
        ({"code.blocklength": 200}, "code.blocklength: the table was measured with 256"),
        ({"code.modulation": "bpsk"}, "code.modulation"),
        ({"protocol.schemes": "harq-ir"}, "protocol.schemes: harq-ir"),
    ],
)
def test_a_scenario_that_contradicts_its_table_is_refused(table_link, settings, message):
    with pytest.raises(InputError, match=message):
        analyzed(table_link, settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr_db,bler\n0,1.5\n1,0\n", "line 2, column .bler"),
        ("snr_db,bler\n0,0.5\n", "two SNRs or more"),
        ("snr_db,bler\n0,0.1\n1,0.9\n", "rises with SNR"),
        ("snr_db,errors\n0,1\n1,0\n", "no column of block error"),
        ("k,n,modulation,snr_db,bler\n64,96,8psk,0,1\n64,96,8psk,9,0\n", "code.blocklength"),
        ("format_version,snr_db,bler\n2,0,1\n2,1,0\n", "newer release"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        analyzed({"code.model": "table", "code.table_file": str(tmp_path / "bad.csv")})
