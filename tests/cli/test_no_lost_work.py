"""Closed pipes, small machines and old terminals."""

import os
import subprocess
import sys

import numpy as np
import pytest

import freshlink
from tests.helpers import EXAMPLES

FRESHLINK = [sys.executable, "-m", "freshlink"]
SHORT = ["--set", "protocol.schemes=coded", "--set", "run.slots=1e5"]


@pytest.mark.parametrize(
    ("arguments", "files"),
    [
        (["run", *SHORT, "--output", "o.csv", "--log", "log.csv"], ["o.csv", "log.csv"]),
        (["optimize", *SHORT, "--budget-slots", "1e5", "--save", "best.toml"], ["best.toml"]),
        (
            [
                "bler",
                "--info-bits",
                "64",
                "--coded-bits",
                "128",
                "--snr-db",
                "2",
                "--frames",
                "9",
                "--output",
                "t.csv",
            ],
            ["t.csv"],
        ),
    ],
)
def test_files_are_written_though_nobody_reads_the_output(tmp_path, arguments, files):
    reading, writing = os.pipe()
    os.close(reading)
    subprocess.run([*FRESHLINK, *arguments], stdout=writing, stderr=writing, cwd=tmp_path)
    os.close(writing)
    assert all((tmp_path / name).stat().st_size > 50 for name in files)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_running_out_of_memory_gives_a_message():
    settings = ("network.mode=shared", "network.count=1024", "protocol.window=2048")
    command = [*FRESHLINK, "run", *SHORT, *(word for each in settings for word in ("--set", each))]
    limited = ["bash", "-c", 'ulimit -v 4000000; exec "$@"', "bash", *command]
    done = subprocess.run(limited, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr[:20]) == (2, "error: out of memory")


def test_a_key_of_thousands_of_parts_is_refused(cli):
    outcome = cli("run", "--set", ".".join("a" * 40_000) + "=1")
    assert (outcome.code, "is not a key" in outcome.err, len(outcome.err) < 200) == (2, True, True)


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp1252"])
def test_a_terminal_that_is_not_utf_8_gets_stand_ins(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding, "COLUMNS": "80"}
    printed = "".join(
        subprocess.check_output([*FRESHLINK, *command], env=environment).decode(encoding)
        for command in (["run", *SHORT], ["analyze"])
    )
    assert "?" not in printed
    assert ("+/-" if encoding == "ascii" else "±") in printed
    assert "Delta" in printed


def test_numpy_values_and_paths_do_what_plain_ones_do():
    trace = EXAMPLES / "data" / "snr_trace.csv"
    plain = freshlink.Scenario(
        fading={"model": "trace", "trace_file": str(trace)},
        code={"third_order": True, "blocklength": 100},
        interference={"inr_db": [-3.0, -6.0]},
        protocol={"schemes": ["coded-lharq"], "beta": 0.5, "mixing_rate": 0.25},
        run={"slots": 100_000, "seed": 3},
    )
    other = freshlink.Scenario(
        format_version=np.int64(1),
        fading={"model": np.str_("trace"), "trace_file": trace},
        code={"third_order": np.True_, "blocklength": np.int16(100)},
        interference={"inr_db": np.array([-3, -6])},
        protocol={
            "schemes": np.array(["coded-lharq"]),
            "beta": np.float32(0.5),
            "mixing_rate": np.float32(0.25),
        },
        run={"slots": np.float64(1e5), "seed": np.uint8(3)},
    )
    assert (
        other == plain == plain.with_settings({"run.seed": np.int64(3), "fading.trace_file": trace})
    )
    swept = freshlink.sweep(other, {"fading.trace_file": [trace]}, workers=np.int64(1)).to_dict()
    assert swept == freshlink.sweep(plain, {"fading.trace_file": [str(trace)]}).to_dict()
    found = freshlink.optimize(other, budget_slots=np.int64(10**6), workers=np.int32(2))
    assert found.to_dict() == freshlink.optimize(plain, budget_slots=10**6).to_dict()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("analyze --output o.csv >/dev/full", 2, "No space left on device"),
        ("analyze --output o.csv --json >/dev/full", 2, "No space left on device"),
        ("--version >/dev/full", 2, "No space left on device"),
        ("--help 1</dev/null", 2, "Bad file descriptor"),
        ("analyze --output o.csv >/dev/full 2>&1", 2, ""),
        ("analyze --output o.csv >&- 2>&-", 0, ""),
    ],
)
def test_output_that_cannot_be_written_gives_a_message(tmp_path, words, code, message):
    command = ["bash", "-c", f'"$@" {words}', "bash", *FRESHLINK]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.stderr == (message and f"error: cannot write the output: {message}\n")
    assert (done.returncode, (tmp_path / "o.csv").exists()) == (code, "o.csv" in words)
