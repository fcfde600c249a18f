"""The recipe of docs/architecture.md: a new radio is one file, and one line in a list."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import freshlink
from tests.explorer.client import exploring

ARCHITECTURE = Path(__file__).parents[2] / "docs" / "architecture.md"


@pytest.fixture
def with_the_recipes_radio(tmp_path, monkeypatch):
    """Follow the recipe in a copy of the package, which then is the one that commands run."""
    package = shutil.copytree(Path(freshlink.__file__).parent, tmp_path / "source" / "freshlink")
    recipe = ARCHITECTURE.read_text("utf-8").partition("## Adding a radio")[2]
    radios = package / "device" / "radios"
    (radios / "fsk.py").write_text(re.search(r"```python\n(.*?)```", recipe, re.S)[1], "utf-8")
    listed = (radios / "__init__.py").read_text("utf-8")
    (radios / "__init__.py").write_text(listed.replace('"nb_iot",\n', '"nb_iot",\n    "fsk",\n'))
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    monkeypatch.chdir(tmp_path)


def command(*words):
    arguments = [sys.executable, "-m", "freshlink", *words, "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.mark.usefixtures("with_the_recipes_radio")
def test_a_new_radio_works_in_init_run_optimize_and_the_explorer(tmp_path):
    command("init", "own.toml", "--preset", "fsk")
    assert "bit_rate_hz = 1200" in Path("own.toml").read_text()
    short = ("own.toml", "--set", "protocol.schemes=repeat", "--set", "link.snr_db=30")

    found, warned = command("run", *short, "--set", "radio.tones=3")
    assert found["link"]["radio"]["slot_s"] == pytest.approx(8 * 23 / 1200)
    assert found["link"]["energy"]["tx_ma"] == 120
    assert found["results"][0]["aoi_s"]["mean"] == pytest.approx(1800, rel=0.01)
    assert "radio.tones has no effect when radio.type = fsk" in warned

    found, _ = command(
        "optimize", *short, "--maximize", "battery_years", "--tune", "radio.bit_rate_hz=300,1200"
    )
    assert found["best"]["settings"]["radio.bit_rate_hz"] == 1200

    with exploring(tmp_path, *short) as explorer:
        settings = {"radio.bit_rate_hz": "4800"}
        events = explorer.run("answer", draft={"origin": "command", "settings": settings})
    fields = {each["key"]: each for group in events["form"]["groups"] for each in group["fields"]}
    assert "fsk" in fields["radio.type"]["choices"]
    assert fields["radio.bit_rate_hz"]["label"] == "Bit rate"
    assert fields["radio.bit_rate_hz"]["choices"] == ["300", "1200", "4800"]
    assert "radio.spreading_factor" not in fields
    assert events["answer"]["is_final"]
