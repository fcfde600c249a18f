"""What 1.1 finished on a fixed link is never simulated again, and gives the numbers it gave."""

import sys

import pytest

from tests.release_1_0.support import assert_same, assert_shape, assert_simulated_again
from tests.release_1_1.support import pinned, recorded

STORED = recorded("stored")["commands"]
FIXED_LINK_SWEEPS = [
    name
    for name, old in STORED.items()
    if name.startswith("fixed_link") and old["arguments"][0] == "sweep"
]
pytestmark = pytest.mark.usefixtures("files")


@pytest.mark.parametrize("name", FIXED_LINK_SWEEPS)
def test_a_finished_sweep_on_a_fixed_link_is_served_whole(cli, name):
    old = STORED[name]
    if "--policy" in old["arguments"] and [*sys.version_info[:2]] != recorded("stored")["python"]:
        pytest.skip("a store files a policy under its bytecode, which differs in this Python")
    today = cli(*old["arguments"], "--json").json
    assert today["simulated_slots"] == 0
    assert_shape(today["results"], old["json"]["results"])
    assert_same(today["results"], pinned(old["json"]["results"]), rel=1e-9)


@pytest.mark.parametrize("name", [name for name in STORED if not name.startswith("fixed_link")])
def test_a_sweep_on_an_orbit_is_kept_but_simulated_again(cli, name):
    assert_simulated_again(cli, STORED[name]["arguments"])


def test_a_finished_search_is_served_whole(cli):
    old = STORED["fixed_link_optimize"]
    today = cli(*old["arguments"], "--json").json
    assert today["simulated_slots"] == 0
    assert_same(today["best"], old["json"]["best"], rel=1e-9)


def test_a_wider_sweep_adds_to_the_store_and_loses_nothing(cli):
    old = STORED["fixed_link"]
    arguments = [each.replace("snr_db=3,6", "snr_db=3,6,9") for each in old["arguments"]]
    wider = cli(*arguments, "--json").json
    assert wider["simulated_slots"] > 0
    assert cli(*arguments, "--json").json == wider | {"simulated_slots": 0}
    test_a_finished_sweep_on_a_fixed_link_is_served_whole(cli, "fixed_link")
