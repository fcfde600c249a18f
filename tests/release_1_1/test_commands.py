"""Command lines written for 1.1 still run, and print and write what they did."""

import pytest

from tests.release_1_0.support import assert_flags
from tests.release_1_1.support import assert_columns, assert_document, recorded

COMMANDS, FLAGS = recorded("commands")["commands"], recorded("surface")["flags"]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_line_of_1_1(cli, files, name):
    old = COMMANDS[name]
    assert_document(cli(*old["arguments"], "--json").json, old["json"], old["comparison"])
    assert_columns("out.csv", old["columns"])


def test_the_columns_of_a_log(cli, files):
    settings = ("--set", "run.slots=20000", "--set", "protocol.schemes=once")
    assert cli("run", "init_leo600.toml", *settings, "--log", "out.csv").code == 0
    assert_columns("out.csv", recorded("commands")["log_columns"])


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_accepted(cli, command):
    assert_flags(cli, command, FLAGS[command])
