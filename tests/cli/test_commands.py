"""What the commands print and write."""

import csv
import json
import os
import subprocess
import sys
import time

import pytest

import freshlink
from freshlink.cli.app import COMMANDS
from freshlink.protocol.schemes import USUAL_SCHEMES
from freshlink.scenario.operation import LINK_METRICS
from freshlink.scenario.sources import PRESETS
from freshlink.views.common import terminal

SHORT = ("--set", "run.slots=100000")


def loaded_by(argument, *libraries):
    """Run a command in a new process, and return the list of those libraries that it loaded."""
    program = (
        "import sys; from freshlink.cli.app import main\n"
        f"try: main([{argument!r}])\n"
        f"finally: print(sorted({set(libraries)} & set(sys.modules)))"
    )
    return subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()[-1]


def test_help_imports_nothing_heavy():
    assert loaded_by("--help", "numba", "numpy", "pandas", "matplotlib") == "[]"


def test_a_run_on_a_fixed_link_loads_no_library_that_it_does_not_need():
    assert loaded_by("run", "pandas", "skyfield", "scipy.optimize", "matplotlib") == "[]"


def test_compiled_kernels_are_cached_between_runs():
    program = (
        "import freshlink; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    freshlink.simulate()\n"
        "    long = {'protocol.schemes': 'once', 'run.slots': 2e7}\n"
        "    freshlink.simulate(freshlink.Scenario.load('leo600', long))\n"
        "print(len(compiled.buffer))"
    )
    exec(program.replace("print", "id"))
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "0\n"


def test_kernels_compile_without_numbas_private_parts(tmp_path):
    program = (
        "import numba, numpy as np; from numba.core import cpu;"
        "numba.version_info = numba.version_info._replace(short=(9, 0));"
        "from numba.core.registry import cpu_target; cpu_target.options;"
        "del cpu.CPUTargetOptions;"
        "from freshlink.compiled import decorators; from freshlink.metrics import ages;"
        "meter = ages.AgeMeter(); meter.add(np.array([2.0]), np.array([1.0])); meter.advance(4);"
        "print(decorators._INLINED_OPTIONS, meter.sums[ages.AOI_AREA])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", program], text=True, env=environment)
    assert printed == "{'error_model': 'numpy'} 6.0\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_an_example_and_json(cli, command):
    outcome = cli(command, "--help")
    assert outcome.code == 0
    assert "--json" in outcome.out
    assert f"freshlink {command}" in outcome.out.partition("Example")[2]


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_run_without_a_warning(cli, preset):
    outcome = cli("run", preset)
    assert (outcome.code, outcome.err) == (0, "")
    assert all(scheme in outcome.out for scheme in freshlink.Scenario.load(preset).schemes)
    assert ("(min)" if freshlink.Scenario.load(preset).radio else "(ms)") in outcome.out


def test_run_and_analyze_have_one_shape(cli):
    run, exact = (
        cli(name, *SHORT, "--set", "link.snr_db=-1.5", "--json").json for name in ("run", "analyze")
    )
    assert run["link"] == exact["link"]
    assert run["link"]["snr_db"] == run["scenario"]["link"]["snr_db"] == -1.5
    assert [entry["scheme"] for entry in run["results"]] == list(USUAL_SCHEMES)
    assert all(set(run["results"][0][name]) == {"mean", "ci95"} for name in LINK_METRICS)
    assert exact["results"][0]["aoi"] == {
        "mean": run["results"][0]["closed_form"]["aoi"],
        "ci95": 0,
    }
    assert exact["results"][-1]["aoi"] is None
    assert all(exact["theorems"].values())


def test_files_hold_what_was_printed(cli, tmp_path):
    printed = cli(
        "run", *SHORT, "--json", "--output", tmp_path / "a.json", "--plot", tmp_path / "a.pdf"
    ).json
    assert json.loads((tmp_path / "a.json").read_text()) == printed
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    cli("run", *SHORT, "--output", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["c_aoei"]) for row in rows] == [
        each["c_aoei"]["mean"] for each in printed["results"]
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.json", "a.pdf"]


@pytest.mark.parametrize(
    "flag", [("--output", "a.txt"), ("--plot", "missing/a.png"), ("--workers", "0")]
)
def test_a_bad_flag_is_refused_before_the_work(cli, flag):
    outcome = cli("run", "--set", "run.slots=1e12", *flag)
    assert outcome.code == 2
    assert flag[0] in outcome.err or flag[1] in outcome.err


def test_init_writes_a_scenario_that_runs_and_keeps_an_existing_one(cli, tmp_path):
    path = tmp_path / "link.toml"
    assert cli("init", path, "--json").json == {"file": str(path)}
    assert cli("run", path).err == ""
    path.write_text("# mine")
    assert cli("init", path).code == 2
    assert path.read_text() == "# mine"
    assert cli("init", path, "--preset", "geo", "--force").code == 0
    assert freshlink.Scenario.load(path).name == "geo"


def test_results_show_as_tables_and_frames():
    for result in (
        freshlink.analyze(),
        freshlink.simulate(),
        freshlink.sweep("geo", {"link.snr_db": [0]}),
    ):
        assert result.to_frame()["scheme"].tolist() == list(USUAL_SCHEMES)
        assert "<table>" in result._repr_html_()
        assert "coded-lharq" in repr(result)
        assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_dead_link_is_reported_before_the_run_and_stops_a_fleet(cli):
    dead = {"protocol.schemes": "repeat", "run.slots": 100, "traffic.period_s": "1h"}
    dead |= {"link.snr_db": -20, "fleet.devices": 1000}
    outcome = cli("run", *(f"--set={key}={value}" for key, value in dead.items()))
    assert outcome.err.startswith("warning: the link is dead")
    assert "Nothing was delivered" in outcome.out
    assert "collaps" not in outcome.out + outcome.err


def test_long_work_shows_progress_in_a_pipe_too(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "SILENT_S", 0.01)
    said, deadline = "", time.monotonic() + 30
    with terminal.progress_bar("simulating") as tell:
        tell(0.25)
        while "25%" not in said and time.monotonic() < deadline:
            said += capsys.readouterr().err
    assert "simulating: 25% after" in said
