"""What 1.0 finished in a store gives the numbers that it gave, unless they have been corrected."""

import pytest

import freshlink
from tests.helpers import assert_near
from tests.release_1_0.support import assert_same, assert_simulated_again, recorded, unpacked

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
SWEEPS = recorded("sweeps")
ON_ORBITS = [name for name in SWEEPS if name.startswith("orbit")]


@pytest.fixture(autouse=True)
def store(files):
    (files / "store.db").write_bytes(unpacked("store.db"))


def assert_reused(today, name):
    assert today["simulated_slots"] == 0
    assert_same(today["results"], SWEEPS[name]["json"]["results"], rel=1e-9)


@pytest.mark.parametrize("name", ON_ORBITS)
def test_a_sweep_on_an_orbit_is_kept_but_simulated_again(cli, name):
    assert_simulated_again(cli, SWEEPS[name]["arguments"])


@pytest.mark.parametrize("name", [name for name in SWEEPS if name not in ON_ORBITS])
def test_a_finished_sweep_is_reused_whole(cli, name):
    assert_reused(cli(*SWEEPS[name]["arguments"], "--json").json, name)


def test_a_wider_sweep_adds_to_the_store_and_loses_nothing():
    link = freshlink.Scenario.load("leo600", {"protocol.schemes": ["coded"]})

    def swept(*levels):
        return freshlink.sweep(link, {"link.snr_db": levels}, store="store.db").to_dict()

    wider = swept(6, 9)
    assert wider["simulated_slots"] > 0
    assert_same(wider["results"][:1], SWEEPS["default_length"]["json"]["results"], rel=1e-9)
    assert swept(6, 9) == wider | {"simulated_slots": 0}
    assert_reused(swept(6), "default_length")


@pytest.mark.parametrize("name", SWEEPS)
def test_todays_engine_agrees_with_that_release_within_sampling_error(cli, name):
    arguments = SWEEPS[name]["arguments"]
    place = arguments.index("--store")
    as_then = ("--set", "orbit.lead_in_s=0") * (name in ON_ORBITS)
    today = cli(*arguments[:place], *arguments[place + 2 :], *as_then, "--json").json
    for new, old in zip(today["results"], SWEEPS[name]["json"]["results"], strict=True):
        for metric in ("aoi", "c_aoei", "latency", "updates_per_block", "duty_cycle", "efficiency"):
            assert_near(new[metric], old[metric], what=(new["scheme"], metric))
