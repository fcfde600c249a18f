"""Scenario files, overrides, and what is said about bad ones."""

import math
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink import FreshlinkWarning, InputError, Scenario, analyze
from freshlink.link.resolution import resolve
from freshlink.readers.values import parse_values
from freshlink.scenario.catalog import KEYS, unused_keys
from freshlink.scenario.sources import PRESETS
from tests.helpers import quietly, scenario

TEXT = '# Güter\nname = "Zürich"\n\n[link]\nsnr_db = -2.5\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_loads_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "link.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    loaded = quietly(Scenario.load, path)
    assert (loaded.name, loaded.link.snr_db) == ("Zürich", -2.5)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("code.block_error=1.5", "code.block_error: must be less than or equal to 1"),
        ("traffic.arrival_probability=-0.1", "traffic.arrival_probability"),
        ("link.snr_db=nan", "link.snr_db: must be a finite number"),
        ("link.snr_db=true", "link.snr_db: must be a number"),
        ("link.snr_db=4,5", "link.snr_db: must be a number, not '4,5'"),
        ("protocol.mixing_rate=1", "protocol.mixing_rate: must be below the code rate"),
        ("link.snr=3", "did you mean 'link.snr_db'"),
        ("link.beta=3", "did you mean 'protocol.beta'"),
        ("protocol.schemes=lharg", "did you mean 'lharq'"),
        ("protocol.schemes=[]", "protocol.schemes: must not be empty"),
        ("protocol.beta=fast", 'protocol.beta: must be a number or "auto"'),
        ("protocol.max_rounds=2.5", "protocol.max_rounds: must be a whole number"),
        ("link.feedback_delay_slots=8192", "link.feedback_delay_slots"),
        ("link.symbol_rate_hz=1e10", "link.feedback_delay_slots: the round trip"),
        ("protocol.window=16385", "protocol.window"),
        ("run.slots=1.1e12", "run.slots"),
        ("network.count=1025", "network.count"),
        ("code.rate=2", "code.rate: 2 is too high"),
        ("fading.m=2", "fading.b, fading.m and fading.omega must be given together"),
        ("fading.model=trace", "fading.trace_file: is required"),
        ("orbit.hours=2", "orbit.latitude_deg: is required"),
        ("network={mode='beams',count=5}", "beams.rf_chains: 5 stations need 5 beams"),
        ("code={rates=[1,2],model='erasure'}", "code.rates cannot be combined with code.model"),
        ("traffic={period_slots=2,arrival_probability=1}", "give one or the other"),
        ("phases.0.slots=3", "phases"),
        ("format_version=2", "needs a newer release"),
        ("snr", "--set snr: write section.key=VALUE"),
    ],
)
def test_bad_input_exits_2_and_names_the_key(cli, assignment, message):
    outcome = cli("run", "--set", assignment)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_rate_adaptation_refuses_other_schemes_by_name():
    adaptive = scenario({"code.rates": [0.5, 1]})
    assert adaptive.schemes == ("once", "lharq")
    with pytest.raises(
        InputError, match=r"protocol\.schemes: oldest-first needs updates of one size"
    ):
        adaptive.with_settings({"protocol.schemes": ["oldest-first"]})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[link]\nsnr_db = 4,5\n", "line 2"),
        (bytes(range(256)), "link.toml"),
        (None, "no such file"),
    ],
)
def test_a_broken_file_is_named(cli, tmp_path, content, message):
    if content:
        (tmp_path / "link.toml").write_bytes(content)
    outcome = cli("analyze", tmp_path / "link.toml")
    assert outcome.code == 2
    assert message in outcome.err


def test_an_override_displaces_its_alternative():
    changed = Scenario.load("geo", {"traffic.period_slots": 20, "budget.tx_power_dbm": 40})
    assert not changed.traffic.given("arrival_probability")
    assert not changed.budget.given("eirp_dbm")
    assert changed.with_settings({"traffic.period_slots": None}).traffic.period_slots is None


def test_an_override_reaches_into_a_list_and_leaves_the_original_alone():
    original = scenario({"network.stations": [{}, {"snr_offset_db": 1}]})
    changed = original.with_settings({"network.stations.1.snr_offset_db": -2})
    assert [each.network.stations[1].snr_offset_db for each in (original, changed)] == [1, -2]


def test_files_are_found_beside_the_scenario(tmp_path):
    (tmp_path / "snr.csv").write_text("snr_db\n3\n5\n")
    (tmp_path / "link.toml").write_text('[fading]\nmodel = "trace"\ntrace_file = "snr.csv"')
    mean_db = 10 * math.log10((10**0.3 + 10**0.5) / 2)
    assert quietly(analyze, tmp_path / "link.toml").to_dict()["link"]["snr_db"] == pytest.approx(
        mean_db
    )


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"code.model": "erasure", "link.snr_db": 3}, "link.snr_db"),
        ({"code.block_error": 0.3}, "code.block_error"),
        ({"fading.model": "rayleigh", "fading.shadowing": "light"}, "fading.shadowing"),
        ({"csi.correlation": 0.9}, "csi.correlation"),
        ({"protocol.schemes": "once", "protocol.beta": 2}, "protocol.beta"),
        ({"link.snr_db": 3, "budget.eirp_dbm": 70}, "budget.eirp_dbm"),
        ({"beams.transmit_antennas": 8}, "beams.transmit_antennas"),
        (
            {"network.stations": [{}, {"arrival_probability": 0.1}]},
            "network.stations.1.arrival_probability",
        ),
    ],
)
def test_a_key_that_does_not_apply_is_reported(settings, key):
    with pytest.warns(FreshlinkWarning, match=f"{key} has no effect"):
        analyze(scenario(settings))


def test_a_presets_own_keys_are_not_reported(cli):
    assert cli("analyze", "leo600", "--set", "link.snr_db=-3").err == ""


@pytest.mark.parametrize("name", PRESETS)
def test_presets_use_every_key_and_are_workable_links(name):
    preset = Scenario.load(name)
    assert unused_keys(preset) == {}
    assert 0.03 < resolve(preset).channel.block_errors[0] < 0.2
    assert Scenario(**tomllib.loads(preset.to_toml())) == preset


def test_the_presets_delays_come_from_their_geometry():
    leo, geo, paper = (analyze(name).to_dict()["link"] for name in ("leo600", "geo", "paper"))
    assert leo["propagation_delay_ms"] == pytest.approx(1075.1 / 299.79, rel=1e-3)
    assert (leo["feedback_delay_slots"], geo["feedback_delay_slots"]) == (7, 253)
    assert paper["propagation_delay_ms"] == pytest.approx(3.3, abs=0.005)


VALUES = st.recursive(
    st.sampled_from([0, 1, -1, 0.5, 3, 1e-9, 1e12, 1e300, "auto", "none", "beams", "", True]),
    lambda inner: st.lists(inner, max_size=2),
    max_leaves=2,
)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(sorted(KEYS)), VALUES, min_size=1, max_size=2))
def test_any_settings_are_analysed_or_refused(settings):
    try:
        document = quietly(analyze, scenario(settings)).to_dict()
    except InputError as error:
        document = {"link": {"block_error": 0}, "message": str(error)}
        assert document["message"]
    assert 0 <= document["link"]["block_error"] <= 1


def test_ranges_include_their_end():
    assert parse_values("-5:15:10", "x") == [-5, 5, 15]
    assert parse_values("1:0:-0.1", "x")[-2:] == [0.1, 0.0]
    assert parse_values("[0,-3],[1]", "x") == [[0, -3], [1]]
    assert parse_values("0,1.5,auto", "x") == [0, 1.5, "auto"]
    for text in ("0:1:0", "1:0:1", "a:b", "0:1e9:1e-3", "0:inf:1", "1,,2"):
        with pytest.raises(InputError, match="x:"):
            parse_values(text, "x")
