"""Command lines written for 1.0 still run, and print and write what they did."""

import csv
import json
from pathlib import Path

import pytest

import freshlink
from tests.release_1_0.support import (
    assert_document,
    assert_flags,
    assert_shape,
    over_loopback,
    recorded,
)
from tests.release_1_1 import support as release_1_1

COMMANDS, SURFACE = recorded("commands"), recorded("surface")
MARKS = {".png": b"\x89PNG", ".pdf": b"%PDF", ".svg": b"<svg", ".html": b"<html", ".db": b"frsh"}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_line_of_1_0(cli, files, name):
    old = COMMANDS[name]
    today = cli(*old["arguments"], "--json").json
    assert_document(today, old["json"], old["comparison"])
    for path in map(Path, old["files"]):
        if path.suffix == ".csv":
            with path.open(newline="", encoding="utf-8") as table:
                header, *rows = csv.reader(table)
            assert set(header) >= set(old["columns"][path.name])
            assert rows
        elif path.suffix == ".json":
            assert json.loads(path.read_text(encoding="utf-8")) == today
        elif path.suffix == ".toml":
            assert list(freshlink.Scenario.load(path).protocol.schemes) == [today["best"]["scheme"]]
        else:
            assert MARKS[path.suffix] in path.read_bytes()[:1000]


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_is_accepted(cli, command):
    assert_flags(cli, command, SURFACE["flags"][command])


def test_version(cli):
    outcome = cli("--version")
    assert outcome.code == 0
    assert freshlink.__version__ in outcome.out


def test_init_writes_a_scenario_and_replaces_one_only_by_force(cli, files):
    assert cli("init").code == 0
    assert cli("init", "--preset", "geo").code == 2
    assert cli("init", "--preset", "geo", "--force").code == 0
    assert freshlink.Scenario.load("scenario.toml").budget == freshlink.Scenario.load("geo").budget


def test_the_log_of_a_run_can_be_measured(cli, files):
    settings = ("--set", "run.slots=20000", "--set", "protocol.schemes=once,coded")
    assert cli("run", *settings, "--log", "run.csv").code == 0
    measured = cli("measure", "run.csv", "--json").json["results"]
    assert {each["source"] for each in measured} == {"once", "coded"}


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "--set", "link.no_such_key=1"),
        ("analyze", "absent.toml"),
        ("measure", "log.csv", "--output", "log.csv"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(cli, files, arguments):
    outcome = cli(*arguments, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err


def test_send_and_receive(tmp_path):
    lines = [f"reading {index}" for index in range(30)]
    sent, received = over_loopback(tmp_path, lines)
    for surface in (SURFACE, release_1_1.recorded("surface")):
        assert_shape(sent, surface["send"])
        assert_shape(received, surface["receive"])
    assert (sent["scheme"], sent["updates"]) == ("coded", len(lines))
    assert sorted(received["lines"]) == sorted(lines)


@pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
def test_a_scheduler_gives_the_numbers_of_a_local_run(cli, scheduler):
    link = freshlink.Scenario.load("leo600", {"protocol.schemes": ["repeat"], "run.slots": 20_000})
    flags = ("--set", "protocol.schemes=repeat", "--set", "run.slots=20000")
    flags += ("--scheduler", scheduler, "--json")
    grid, budget = {"link.snr_db": [3]}, {"budget_slots": 1e5}

    local = freshlink.sweep(link, grid).to_dict()["results"]
    assert freshlink.sweep(link, grid, scheduler=scheduler).to_dict()["results"] == local
    assert cli("sweep", "--vary", "link.snr_db=3", *flags).json["results"] == local

    best = freshlink.optimize(link, **budget).to_dict()["best"]
    assert freshlink.optimize(link, scheduler=scheduler, **budget).to_dict()["best"] == best
    assert cli("optimize", "--budget-slots", "1e5", *flags).json["best"] == best
