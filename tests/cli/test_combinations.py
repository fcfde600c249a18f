"""Options from different corners together: each pair works, or is refused by name."""

import itertools
import warnings

import pytest

import freshlink
from freshlink import InputError
from tests.helpers import EXAMPLES, quietly, scenario
from tests.protocol.own_policies import my_age_aware

ORBIT = {
    "elements_file": str(EXAMPLES / "data" / "constellation.tle"),
    "latitude_deg": 45,
    "longitude_deg": 6,
    "hours": 5,
    "replications": 2,
}
TABLE = [{"block_error": 0.05, "send_threshold": 0.9}, {"block_error": 0.3, "send_threshold": 0.01}]
FEATURES = {
    "orbit": {"orbit": ORBIT},
    "trace": {
        "fading.model": "trace",
        "fading.trace_file": str(EXAMPLES / "data" / "snr_trace.csv"),
    },
    "phases": {"phases": [{"slots": 50}, {"slots": 30, "snr_offset_db": -4}]},
    "coherence": {"fading.coherence_slots": 20},
    "inr_db": {"interference.inr_db": [-2]},
    "relays": {"relays.count": 1, "relays.loss": 0.1},
    "rates": {"code.rates": [0.5, 1, 1.5], "csi.correlation": 0.8},
    "ldpc": {"code.model": "ldpc", "code.blocklength": 64},
    "table": {"code.model": "table", "code.table_file": str(EXAMPLES / "data" / "bler_table.csv")},
    "erasure": {"code.model": "erasure"},
    "threshold": {"code.model": "threshold"},
    "auto": {"protocol.mixing_rate": "auto"},
    "fixed": {"protocol.payload": "fixed"},
    "period": {"traffic.period_slots": 3},
    "adaptation": {"adaptation.table": TABLE},
    "interferers": {"network.count": 3},
    "shared": {"network.mode": "shared", "network.count": 2},
    "broadcast": {"network.mode": "broadcast", "network.count": 2},
    "beams": {"network.mode": "beams", "network.count": 2},
    "feedback_loss": {"link.feedback_loss": 0.3},
    "fleet": {
        "fleet.devices": 3,
        "fleet.channels": 4,
        "fleet.capture_db": 3,
        "fleet.jitter_s": 0.3,
    },
    "least-age": {"protocol.schemes": "least-age", "protocol.duty_cycle_target": 0.2},
    "my_age_aware": {"protocol.schemes": my_age_aware},
}
BASE = {"link.symbol_rate_hz": 2000, "link.feedback_delay_slots": 2, "run.slots": 600}
PAIRS = [
    pair
    for pair in itertools.combinations(FEATURES, 2)
    if not FEATURES[pair[0]].keys() & FEATURES[pair[1]].keys()
]


def outcome(*names):
    """Return the results, and what was said to have no effect."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = freshlink.simulate(scenario(BASE, *(FEATURES[name] for name in names)), workers=1)
    assert all(each.category is freshlink.FreshlinkWarning for each in caught)
    notes = " ".join(str(each.message) for each in caught if "no effect" in str(each.message))
    assert result.view.table().rows
    return result.view.rows(), notes


@pytest.fixture(scope="module")
def alone():
    return {name: outcome(name)[0] for name in FEATURES}


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_no_option_is_silently_ignored(pair, alone):
    try:
        rows, notes = outcome(*pair)
    except InputError as error:
        rows, notes = None, str(error)
    if rows is None:
        assert all(name in notes for name in pair)
    for name, other in (pair, pair[::-1]):
        keys = FEATURES[name]
        assert rows != alone[other] or any(key in notes for key in keys), name


def test_orbit_with_adaptation():
    link = scenario({"orbit": ORBIT, "link.symbol_rate_hz": 20_000, "protocol.schemes": "coded"})
    found = quietly(freshlink.optimize, link, adapt=True, budget_slots=3e6).to_dict()
    assert {"adaptation.table" in entry["settings"] for entry in found["results"]} == {True, False}


@pytest.mark.parametrize(
    "name", ["trace", "table", "ldpc", "interferers", "shared", "rates", "beams"]
)
def test_optimize_with(name):
    link = scenario(FEATURES[name], {"protocol.schemes": "lharq"})
    found = quietly(freshlink.optimize, link, maximize="delivery_ratio", budget_slots=1e5)
    assert found.to_dict()["best"]["settings"]["protocol.max_rounds"] > 1


def test_ldpc_with_a_sweep_and_a_store(tmp_path):
    link = scenario(BASE, FEATURES["ldpc"], {"protocol.schemes": "coded-lharq"})
    first, again = (
        quietly(
            freshlink.sweep, link, {"link.snr_db": [3, 6]}, store=tmp_path / "store.db"
        ).to_dict()
        for _ in range(2)
    )
    assert (again["results"], again["simulated_slots"]) == (first["results"], 0)


@pytest.mark.parametrize(
    ("example", "text"), [("shared", "forest (worst)"), ("orbit", "within passes")]
)
def test_reports_show_stations_and_passes(cli, tmp_path, example, text):
    assert cli("run", EXAMPLES / f"{example}.toml", "--report", tmp_path / "page.html").code == 0
    assert text in (tmp_path / "page.html").read_text()
