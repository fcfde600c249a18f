"""Sweeps on a real Dask scheduler, with worker processes on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

import freshlink
from tests.helpers import EXAMPLES
from tests.study.test_sweep import LONG_SWEEP, start, stored_slots, wait_for_saved_work


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Cluster:
    """Starts a scheduler and its workers, each with our freshlink or with a stand-in."""

    def __init__(self, stack):
        self._stack, self._port = stack, free_port()
        self.address = f"tcp://127.0.0.1:{self._port}"

    def scheduler(self, packages=None):
        process = self._launch(packages, "scheduler", "--port", str(self._port))
        self.wait_for(0)
        return process

    def worker(self, packages=None):
        return self._launch(packages, "worker", self.address, "--nthreads", "1", "--no-nanny")

    def wait_for(self, workers):
        client = f"distributed.Client({self.address!r}, timeout=60)"
        wait = f"import distributed; {client}" + (
            f".wait_for_workers({workers})" if workers else ""
        )
        subprocess.run([sys.executable, "-c", wait], check=True, timeout=120)

    def sweep(self, *arguments, wait="2 min"):
        command = ("-m", "freshlink", *LONG_SWEEP, "--scheduler", self.address, *arguments)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return self._start(command, {"FRESHLINK_WORKER_WAIT": wait}, **pipes)

    def _launch(self, packages, *arguments):
        common = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        variables = {"PYTHONPATH": str(packages)} if packages else {}
        return self._start(
            ("-m", "dask", *arguments, *common), variables, stderr=subprocess.DEVNULL
        )

    def _start(self, arguments, variables, **pipes):
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, env=os.environ | variables, **pipes)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def cluster():
    with ExitStack() as stack:
        yield Cluster(stack)


@pytest.fixture
def no_freshlink(tmp_path):
    (tmp_path / "freshlink.py").write_text("raise ModuleNotFoundError('No module freshlink')")
    return tmp_path


@pytest.fixture
def other_model(tmp_path):
    (simulation := tmp_path / "freshlink" / "simulation").mkdir(parents=True)
    (simulation.parent / "__init__.py").write_text(f"__version__ = {freshlink.__version__!r}")
    (simulation / "replication.py").write_text("MODEL_VERSION = 0")
    return tmp_path


def complaint_of(process):
    _, printed = process.communicate(timeout=90)
    assert process.returncode == 2, printed
    assert "Traceback" not in printed, printed
    return printed


def test_losing_a_worker_changes_no_number(cli, cluster, tmp_path):
    cluster.scheduler()
    address, workers = cluster.address, [cluster.worker(), cluster.worker()]
    cluster.wait_for(2)
    path = tmp_path / "store.db"
    whole = cli(*LONG_SWEEP).json
    with start(*LONG_SWEEP, "--scheduler", address, "--store", path) as process:
        wait_for_saved_work(process, path)
        workers[0].kill()
        assert stored_slots(path) < whole["simulated_slots"]
        assert json.loads(process.communicate(timeout=240)[0]) == whole

    goal = ("optimize", "--set", "protocol.schemes=coded", "--budget-slots", "3e6", "--json")
    with start(*goal, "--scheduler", address) as process:
        assert json.loads(process.communicate(timeout=240)[0]) == cli(*goal).json


def test_a_scheduler_without_freshlink_is_named(cluster, no_freshlink):
    cluster.scheduler(no_freshlink)
    expected = f"the scheduler at {cluster.address} cannot load freshlink"
    assert expected in complaint_of(cluster.sweep())


def test_a_worker_with_another_model_is_named(cluster, other_model):
    cluster.scheduler()
    cluster.worker(other_model)
    cluster.wait_for(1)
    expected = f"has freshlink {freshlink.__version__} (model 0)"
    assert expected in complaint_of(cluster.sweep())


def test_waiting_ends_if_no_worker_comes_or_an_unfit_one(cluster, no_freshlink):
    cluster.scheduler()
    assert "has had no worker for 1 s" in complaint_of(cluster.sweep(wait="1 s"))
    process = cluster.sweep()
    assert "no workers yet" in process.stderr.readline()
    cluster.worker(no_freshlink)
    assert "cannot load freshlink" in complaint_of(process)


@pytest.mark.parametrize(
    ("lost", "message"), [("worker", "has had no worker for 1 s"), ("scheduler", "was lost")]
)
def test_losing_the_cluster_ends_with_a_message(cluster, tmp_path, lost, message):
    processes = {"scheduler": cluster.scheduler(), "worker": cluster.worker()}
    cluster.wait_for(1)
    path = tmp_path / "store.db"
    process = cluster.sweep("--store", path, "--set", "run.slots=1e8", wait="1 s")
    wait_for_saved_work(process, path)
    processes[lost].kill()
    complaint = complaint_of(process)
    assert message in complaint
    assert "the same command resumes it" in complaint


@pytest.mark.parametrize("wait", ["soon", "0"])
def test_a_bad_wait_is_refused(cli, monkeypatch, wait):
    monkeypatch.setenv("FRESHLINK_WORKER_WAIT", wait)
    outcome = cli(*LONG_SWEEP, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert outcome.code == 2
    assert "FRESHLINK_WORKER_WAIT: must be" in outcome.err


def test_an_absent_scheduler_is_reported():
    program = (
        "from freshlink.study import execution; execution.CONNECT_TIMEOUT_S = 0.3;"
        "from freshlink.cli.app import main; main()"
    )
    arguments = (*LONG_SWEEP, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "--scheduler: cannot reach" in done.stderr


def test_fleets_with_a_users_policy_or_a_radius_give_the_same_numbers_there(cluster, cli):
    cluster.scheduler()
    cluster.worker()
    words = ["sweep", "--policy", EXAMPLES / "own_policy.py", "--vary", "fleet.devices=5,40"]
    for setting in ("protocol.schemes=spaced", "traffic.mean_interval_s=1", "run.slots=400000"):
        words += ["--set", setting]
    there = cli(*words, "--json", "--scheduler", cluster.address).json["results"]
    assert there == cli(*words, "--json").json["results"]
    assert there[0]["aoi"]["mean"] < there[1]["aoi"]["mean"]
    spread = ["sweep", "lora-fleet", "--vary=fleet.devices=20,40", "--set=orbit.hours=12", "--json"]
    spread += ["--set=protocol.schemes=once", "--set=orbit.replications=2"]
    there = cli(*spread, "--scheduler", cluster.address).json["results"]
    assert there == cli(*spread).json["results"]
    assert len(there[1]["places"]) == 40
