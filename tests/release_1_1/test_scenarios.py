"""Every scenario key of 1.1 keeps its default and its meaning, and 1.1's files open whole."""

import pytest

import freshlink
from tests.release_1_0.support import assert_same, assert_shape
from tests.release_1_1.support import assert_scenario, pinned, recorded

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
SCENARIOS = recorded("scenarios")


@pytest.mark.parametrize("old", SCENARIOS["minimal"], ids=lambda old: "-".join(old["sections"]))
def test_every_key_has_its_default(old):
    assert_scenario(freshlink.Scenario(**old["sections"]).to_dict(), old["dict"])


@pytest.mark.parametrize("name", SCENARIOS["files"])
def test_a_file_and_a_dictionary_of_1_1_open_whole(files, name):
    scenario, old = freshlink.Scenario.load(name), SCENARIOS["files"][name]["dict"]
    assert_scenario(scenario.to_dict(), old)
    assert scenario.name == old["name"]
    assert_scenario(freshlink.Scenario(**old).to_dict(), old)


@pytest.mark.parametrize("name", SCENARIOS["files"])
def test_a_file_of_1_1_describes_the_same_link(files, name):
    old = SCENARIOS["files"][name]["link"]
    scenario = freshlink.Scenario.load(name, old["settings"])
    if scenario.orbit and scenario.radio and not scenario.has_fixed_loss:  # 1.1 had no Doppler
        scenario = scenario.with_settings({"radio.corrects_doppler": True})
    today = (freshlink.simulate if scenario.orbit else freshlink.analyze)(scenario).to_dict()
    assert_shape(today["link"], old["json"])
    # On an orbit these are means over the steps of each pass, which a release may place otherwise.
    rel = 0.02 if scenario.orbit else 1e-6
    assert_same(today["link"], pinned(old["json"]), rel, "link", nulls_may_fill=True)


@pytest.mark.parametrize("name", SCENARIOS["presets"])
def test_every_preset_is_still_there(name):
    """A preset's values may be revised. Its radio, and whether it has an orbit, may not."""
    today, old = freshlink.Scenario.load(name), SCENARIOS["files"][f"init_{name}.toml"]["dict"]
    assert (today.radio and today.radio.type) == (old["radio"] and old["radio"]["type"])
    assert bool(today.orbit) == bool(old["orbit"])
