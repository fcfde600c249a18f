"""`reproduce`, from the command line to its files."""

import csv
import html
import shlex

import pytest

from freshlink.paper.experiments import VARIANTS, experiments
from freshlink.results.claims import CONDITIONAL, FAILS, HOLDS
from tests.helpers import REPRODUCTION
from tests.release_1_0.support import assert_shape, recorded
from tests.release_1_1.support import assert_reproduction

MAPS = ("headline_map", "headline_tuned", "headline_beta", "beta_sign")


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as table:
        return list(csv.DictReader(table))


def command_in(scenario):
    return shlex.split(scenario.read_text(encoding="utf-8").splitlines()[1])[2:]


def test_each_variant_switches_off_its_own_part_alone():
    def parts_on(scenario):
        (scheme,) = scenario.schemes
        return {
            "rate adaptation": bool(scenario.code.rates),
            "L-HARQ": "lharq" in scheme,
            "packet coding": "coded" in scheme,
            "adaptive β": "coded" not in scheme or scenario.protocol.beta == "auto",
            "beams": scenario.network.mode == "beams",
            "power control": scenario.network.power_control_sinr_db is not None,
            "the relay": scenario.relays.count > 0,
            "sub-packets": scenario.code.sub_packets > 1,
        }

    states = [parts_on(each.scenario(1000)) for each in VARIANTS]
    off = [[part for part, is_on in state.items() if not is_on] for state in states]
    assert off == [[], *([part] for part in states[0])]
    assert [each.part for each in VARIANTS[1:]] == list(states[0])


def test_a_quick_reproduction(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tmp_path = tmp_path / "paper"
    tmp_path.mkdir()
    as_in_release_1_0 = experiments()[0].scenario_file(100_000).replace("Es/N0", "SNR")
    (tmp_path / "threshold.toml").write_text(as_in_release_1_0, encoding="utf-8")
    document = cli(*shlex.split(REPRODUCTION)[1:], "--json").json
    monkeypatch.chdir(tmp_path)
    assert_shape(document, recorded("surface")["reproduce"])
    assert_reproduction(document, tmp_path)
    verdicts = {claim["id"]: claim["verdict"] for claim in document["claims"]}
    expected = {"snr": HOLDS, "theorem_1": HOLDS, "printed_depth": FAILS, "path_loss": CONDITIONAL}
    assert {name: verdicts[name] for name in expected} == expected
    figures = [each.name for each in experiments() if each.has_figure]
    for name in [*figures, *MAPS, "parts", "beta_regimes", "sawtooth"]:
        for suffix in ("png", "pdf", "csv"):
            assert (tmp_path / f"{name}.{suffix}").stat().st_size > 200
    # Release 1.0 wrote these columns.
    gains = {f"{n}_gain_percent{end}" for n in ("efficiency", "age") for end in ("", "_ci95")}
    places = {"baseline", "snr_db", "load", "send_threshold", "beta"}
    assert gains | places <= rows_of(tmp_path / "headline_map.csv")[0].keys()

    report = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert len(document["findings"]) == 5
    assert max(report.index(each["text"]) for each in document["findings"]) < report.index(
        "the 1 + D slots of transit"
    )
    assert "We widened the proposal's grid after we had seen results" in report
    assert report.count("What would reverse it:</b> ") == len(verdicts)
    assert all(f"</b> {claim['reversed_by']}" in report for claim in document["claims"])
    assert all(f'class="card {tone}"' in report for tone in ("good", "partly", "bad", "plain"))

    # The scenarios and the commands that were written give the same numbers again.
    scenario = tmp_path / "imbalance.toml"
    saved = [float(row["c_aoei"]) for row in rows_of(tmp_path / "imbalance.csv")]
    results = cli(*command_in(scenario), "--json").json["results"]
    assert [each["c_aoei"]["mean"] for each in results] == saved
    (shared,) = cli(*command_in(tmp_path / "parts_no_beams.toml"), "--json").json["results"]
    (row,) = (each for each in document["parts"] if each["without"] == "beams")
    assert row["delivery_ratio"] == shared["delivery_ratio"]["mean"]
    assert row["goodput"] == pytest.approx(shared["goodput"]["mean"] / 4)
    assert row["delivery_ratio_change_percent"] < -row["delivery_ratio_change_percent_ci95"] < 0

    scenario.write_text("# my edit")
    assert cli("reproduce", "--out", ".", "--quick").code == 2
    assert scenario.read_text() == "# my edit"
