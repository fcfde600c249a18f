"""Sweeps, and the store that lets them resume."""

import json
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pytest

import freshlink
from freshlink import InputError
from freshlink.link.resolution import resolve
from freshlink.simulation.replication import MODEL_VERSION, Job
from freshlink.study import store as stores
from tests.helpers import DATA, assert_near, quietly, scenario

BASE = {"protocol.schemes": "lharq,coded", "run.slots": 100_000}
LONG_SWEEP = (
    "sweep", "leo600", "--vary", "link.snr_db=0:9:0.25", "--set", "protocol.schemes=harq-ir",
    "--set", "run.slots=1e6", "--json",
    "--set", "code.rate=0.9",  # with whole numbers for sums, a store that rounds would pass
)  # fmt: skip


def swept(settings, vary, **keywords):
    return quietly(freshlink.sweep, scenario(BASE, settings), vary, **keywords).to_dict()


def start(*arguments):
    command = [sys.executable, "-m", "freshlink", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def stored_slots(path):
    if not path.exists() or not path.stat().st_size:
        return 0
    with closing(sqlite3.connect(path, timeout=30)) as database:
        return database.execute("SELECT TOTAL(warmup_slots + slots) FROM replications").fetchone()[
            0
        ]


def wait_for_saved_work(process, path):
    deadline = time.monotonic() + 240
    while stored_slots(path) < 5e6:
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_grid_has_every_point_and_each_is_a_run(cli):
    varied = ("--vary", "link.snr_db=-2:2:2", "--vary", "fading.shadowing=light,average")
    fixed = ("--set", "run.slots=1e5", "--set", "protocol.schemes=lharq")
    results = cli("sweep", "leo600", *varied, *fixed, "--json").json["results"]
    assert [list(entry["settings"].values()) for entry in results] == [
        [snr_db, name] for snr_db in (-2, 0, 2) for name in ("light", "average")
    ]
    alone = cli("run", *fixed, "--set", "link.snr_db=2", "--json").json["results"][0]
    assert results[-1] == {"settings": results[-1]["settings"], **alone}


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_figures(cli, tmp_path, suffix):
    path = tmp_path / f"figure.{suffix}"
    varied = ("--vary", "fading.shadowing=light,heavy", "--set", "run.slots=1e4", "--metric", "aoi")
    assert cli("sweep", *varied, "--plot", path).code == 0
    assert suffix.encode() in path.read_bytes()[:400].lower()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"code.block_error": [0.5, 1.5]}, "code.block_error"),
        ({"link.snr_db": range(200), "run.seed": range(1000)}, "limit of 100,000"),
        ({"fading.shadowing": "light"}, "give a list"),
        ({}, "at least one key"),
    ],
)
def test_a_bad_grid_is_refused_before_any_work(vary, message):
    with pytest.raises(InputError, match=message):
        swept({"run.slots": 10**12}, vary)


def test_a_store_is_reused_by_wider_and_longer_sweeps(tmp_path):
    store = tmp_path / "store.db"
    first = swept({}, {"link.snr_db": [1, 2]}, store=store)
    again = swept(
        {"name": "renamed", "protocol.max_copies": 3}, {"link.snr_db": [2.0, 1]}, store=store
    )
    assert again["simulated_slots"] == 0
    for settings, levels in (({}, [1, 2, 3]), ({"run.slots": 500_000}, [1, 2])):
        store = shutil.copy(tmp_path / "store.db", tmp_path / "copy.db")
        resumed, fresh = (
            swept(settings, {"link.snr_db": levels}, store=path) for path in (store, None)
        )
        assert resumed["results"] == fresh["results"]
        assert resumed["simulated_slots"] == fresh["simulated_slots"] - first["simulated_slots"]


def test_whatever_changes_a_replication_changes_its_key(tmp_path):
    trace = tmp_path / "trace.csv"
    link = {"fading.model": "trace", "fading.trace_file": str(trace)}

    def description(settings=None, version=MODEL_VERSION):
        return stores.describe(Job(resolve(scenario(link, settings or {})), "coded"), version)

    trace.write_text("snr_db\n1\n2\n")
    seen = [
        description(each) for each in ({}, {"run.seed": 2}, {"protocol.beta": 2}, {"budget": {}})
    ]
    trace.write_text("snr_db\n1\n2.5\n")
    seen.append(description())
    assert len({*seen, description(version=0)}) == 6


def test_a_store_of_format_1_opens_whole(tmp_path):
    """The file was written by release 1.0.0, for this scenario."""
    path = shutil.copy(DATA / "store_format_1.db", tmp_path)
    link = {"protocol.schemes": "once", "run.slots": 20_000, "link.snr_db": 3}
    stored = swept(link, {"run.seed": [1]}, store=path)
    assert stored["simulated_slots"] == 0
    assert_near(stored["results"][0]["aoi"], stored["results"][0]["closed_form"]["aoi"])


def test_points_with_different_slots_are_ranked_in_seconds(cli):
    varied = ("--vary", "code.blocklength=100,200,1000", "--set", "protocol.schemes=once")
    assert "the freshest: block length n 100," in cli("sweep", "leo600", *varied).out


@pytest.mark.parametrize("kind", ["text", "other database", "newer"])
def test_a_file_that_is_not_ours_is_left_untouched(tmp_path, kind):
    path = tmp_path / "file.db"
    if kind == "newer":
        stores.ResultStore(path).close()
    if kind == "text":
        path.write_text("my thesis")
    else:
        with closing(sqlite3.connect(path)) as database:
            database.executescript("CREATE TABLE mine (x); PRAGMA user_version = 2")
    before = path.read_bytes()
    with pytest.raises(InputError, match="left untouched"):
        swept({}, {"link.snr_db": [1]}, store=path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_killed_sweep_resumes_to_the_same_numbers(cli, tmp_path):
    whole, path = cli(*LONG_SWEEP).json, tmp_path / "store.db"
    with start(*LONG_SWEEP, "--store", path, "--workers", 1) as process:
        wait_for_saved_work(process, path)
        process.kill()
    saved = stored_slots(path)
    resumed = cli(*LONG_SWEEP, "--store", path).json
    assert resumed["results"] == whole["results"]
    assert 0 < resumed["simulated_slots"] == whole["simulated_slots"] - saved


def test_two_processes_share_a_store(cli, tmp_path):
    whole, path = cli(*LONG_SWEEP).json, tmp_path / "store.db"
    with start(*LONG_SWEEP, "--store", path) as one, start(*LONG_SWEEP, "--store", path) as other:
        outputs = [process.communicate(timeout=240)[0] for process in (one, other)]
    assert all(json.loads(text)["results"] == whole["results"] for text in outputs)
    assert stored_slots(path) == whole["simulated_slots"]
