"""A scenario survives `to_dict` and `repr`, and equality follows what it does."""

import json
import random
import warnings
from types import SimpleNamespace

import pytest

from freshlink import InputError, Scenario
from freshlink.link.scenario_warnings import warn_about
from freshlink.scenario.sources import PRESETS
from freshlink.study.store import describe
from tests.release_1_0.support import assert_same, assert_scenario, recorded

ORBIT = {"elements_file": "a.tle", "latitude_deg": 1, "longitude_deg": 2}
# Most keys are here both at their default and away from it.
CHOICES = {
    "link.snr_db": [4, None],
    "budget": [{}],
    "budget.eirp_dbm": [78.8, 60],
    "budget.tx_power_dbm": [30],
    "budget.bandwidth_hz": [30e6, 1e5, None],
    "fading": [{"b": 0.1, "m": 2, "omega": 1}, {"model": "none", "shadowing": None}],
    "phases": [[{"slots": 5, "snr_offset_db": 0}], []],
    "code.model": ["erasure", "finite-blocklength", "threshold"],
    "code.rate": [1, 0.5],
    "code.rates": [[0.5, 0.8]],
    "code.third_order": [False, True],
    "traffic.arrival_probability": [0.3, 0.1],
    "traffic.period_s": ["15 min"],
    "relays": [{"hops": []}, {"hops": [{"loss": 0}, {}]}, {"count": 0, "loss": 0.1}],
    "network.stations": [[{}, {"snr_offset_db": 0, "position_m": [1, 2]}]],
    "network.count": [1, 3],
    "protocol.beta": [1, "auto"],
    "protocol.schemes": ["once", "coded,lharq"],
    "adaptation.table": [[{"block_error": 0.1, "beta": 1}]],
    "orbit": [ORBIT, ORBIT | {"replications": 6}, ORBIT | {"start": "2026-01-01T00:00:00Z"}],
    "run.seed": [1, 2**64 - 1],
}


def doubts(scenario):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_about(scenario)
    return [str(each.message) for each in caught]


def store_key(scenario):
    definition = SimpleNamespace(digest="", deciding_keys=("beta",), is_steered=False)
    without_files = scenario.with_settings({"orbit": None})
    system = SimpleNamespace(scenario=without_files, waking_slots=None)
    return describe(SimpleNamespace(system=system, scheme="coded", definition=definition), 1)


def test_random_scenarios_survive_json_and_repr():
    generator, valid = random.Random(1), 0
    for _ in range(400):
        start = generator.choice([None, *PRESETS])
        keys = generator.sample(sorted(CHOICES), generator.randrange(7))
        settings = {key: generator.choice(CHOICES[key]) for key in keys}
        try:
            original = (Scenario.load(start) if start else Scenario()).with_settings(settings)
        except InputError:
            continue
        valid += 1
        copy = Scenario(**json.loads(json.dumps(original.to_dict())))
        assert len({copy, original, eval(repr(original))}) == 1
        for view in (Scenario.to_dict, Scenario.to_toml, doubts, store_key):
            assert view(copy) == view(original), (start, settings)
        later = {"link.snr_db": 0}
        assert doubts(copy.with_settings(later)) == doubts(original.with_settings(later))
    assert valid > 250


@pytest.mark.parametrize("old", recorded("scenarios")["minimal"], ids=["plain", "lists", "orbit"])
def test_a_dictionary_of_1_0_is_taken(old):
    scenario = Scenario(**old["dict"])
    assert_same(scenario.to_dict(), old["dict"])
    assert doubts(scenario) == []
    assert not scenario.orbit or scenario.orbit.given("replications")


@pytest.mark.parametrize("name", ["leo600", "leo1200", "geo", "paper"])
def test_a_preset_that_1_0_printed_gets_no_warning(name):
    default, old = recorded("scenarios")["minimal"][0]["dict"], recorded("scenarios")["presets"]
    printed = default | {
        key: (default[key] or {}) | value if isinstance(value, dict) else value
        for key, value in old[name].items()
    }
    assert_scenario(Scenario(**printed).to_dict(), old[name])
    assert doubts(Scenario(**printed)) == []


def test_an_edited_dictionary_is_obeyed_and_checked():
    document = Scenario().to_dict()
    assert Scenario(**document | {"run": {"seed": 7}}).run.seed == 7
    for edit, message in [
        ({"run": {"seed": True}}, "run.seed: must be a number"),
        ({"run": {"sead": 1}}, "run.sead: unknown key"),
        ({"provenance": 3}, "provenance.set_to_default: must be a list"),
    ]:
        with pytest.raises(InputError, match=message):
            Scenario(**document | edit)


def test_setting_a_default_matters_only_where_it_changes_the_run():
    assert Scenario(run={"seed": 1}) == Scenario() != Scenario(run={"seed": 2})
    assert Scenario(orbit=ORBIT) != Scenario(orbit=ORBIT | {"replications": 6})


def test_displays_are_short_and_escaped():
    scenario = Scenario(name="<b>", interference={"inr_db": [0] * 1000})
    assert len(repr(scenario)) < 120
    assert "992 more" in str(scenario)
    assert "&lt;b&gt;" in scenario._repr_html_()
    assert "interference.inr_db" in scenario._repr_html_()
