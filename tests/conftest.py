import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis.internal.conjecture import providers

from freshlink.cli.app import main

pytest.register_assert_rewrite("tests.release_1_0.support", "tests.release_1_1.support")

# Shrinking a failure can take many minutes, so ask for it with --hypothesis-profile=shrinking.
_SHRINKING = settings(derandomize=True, deadline=None, database=None, max_examples=50)
settings.register_profile("shrinking", _SHRINKING)
settings.register_profile("seeded", _SHRINKING, phases=[Phase.explicit, Phase.generate])
settings.load_profile("seeded")
# Hypothesis also draws the constants in our source, so any edit there would change its examples.
# It has no setting for that.
providers.is_local_module_file = lambda _path: False

SHARED = Path(__file__).parents[2] / "shared"


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """Neither read the bounds that the user has cached, nor add to them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the command line in this process."""
    monkeypatch.delenv("COLUMNS", raising=False)  # or it would wrap its sentences

    monkeypatch.setattr("freshlink.views.common.terminal.SILENT_S", 1e6)  # on a slow machine too

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["freshlink", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def sample():
    """Find a public sample file, which is kept outside the repository."""

    def find(name):
        path = SHARED / "samples" / name
        if not path.exists():
            pytest.skip(f"the outside sample {name} is not beside this checkout")
        return path

    return find


@pytest.fixture
def swarm(sample):
    """Twenty real satellites over Cape Town."""
    site = {"orbit.latitude_deg": -33.9, "orbit.longitude_deg": 18.4, "orbit.min_elevation_deg": 20}
    return site | {"orbit.elements_file": sample("swarm_2023_3line.tle"), "orbit.hours": 72}


@pytest.fixture
def tianqi(sample):
    """The sky, the beacons and the queue of the modems in Hong Kong. See docs/validation.md."""
    site = {"latitude_deg": 22.304, "longitude_deg": 114.18, "min_elevation_deg": 5}
    site["horizon"] = [[89.9, 0], [90, 90], [225, 90], [225.1, 0]]
    return {
        "orbit": site | {"elements_file": sample("tianqi_2025_3line.tle")},
        "access": {"beacon_s": 15, "blocks_per_beacon": 5},
        "protocol": {"schemes": "oldest-first", "window": 1000},
        "link.acknowledges": "block",
        "code.model": "erasure",
    }
