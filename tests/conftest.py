import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from freshlink.cli.app import main

pytest.register_assert_rewrite("tests.release_1_0.support", "tests.release_1_1.support")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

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
