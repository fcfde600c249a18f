"""Reads what release 1.0 recorded, and compares today's output with it."""

import gzip
import inspect
import json
import pkgutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime
from functools import cache
from pathlib import Path

import pytest

from tests.helpers import assert_near

DATA = Path(__file__).parent / "data"
COMMAND = [sys.executable, "-m", "freshlink"]
# A quantile moves in steps, so that its interval does not bound another run's.
AVERAGES = (
    "aoi",
    "c_aoei",
    "peak_aoi",
    "efficiency",
    "updates_per_block",
    "delivery_ratio",
    "duty_cycle",
    "goodput",
    "latency",
)


def unpacked(name, data=DATA):
    return gzip.decompress((data / f"{name}.gz").read_bytes())


@cache
def recorded(name, data=DATA):
    return json.loads(unpacked(f"{name}.json", data))


def public(name):
    """Return the object of a dotted name under `freshlink`."""
    return pkgutil.resolve_name(f"freshlink.{name}")


def without(document, *keys):
    return {key: value for key, value in document.items() if key not in keys}


def assert_shape(today, old, where=""):
    """Check that every key of `old` is there with its type. A null may have gained a value."""
    if isinstance(old, dict):
        assert isinstance(today, dict), (where, today)
        for key, value in old.items():
            assert key in today, f"{where}.{key} is gone"
            # Which settings a search reports depends on what wins it.
            assert_shape(today[key], {} if key == "settings" else value, f"{where}.{key}")
    elif isinstance(old, list):
        assert isinstance(today, list), (where, today)
        assert today or not old, f"{where} is empty"
        for index, (new, was) in enumerate(zip(today, old, strict=False)):
            assert_shape(new, was, f"{where}[{index}]")
    elif old is not None:
        assert type(today) in ((int, float) if type(old) is float else (type(old),)), (where, today)


def assert_same(today, old, rel=0.0, where="", nulls_may_fill=False):
    """Check every value of `old`. Today's may have more keys."""
    if isinstance(old, dict):
        assert isinstance(today, dict), (where, today)
        for key, value in old.items():
            assert key in today, f"{where}.{key} is gone"
            may_fill = nulls_may_fill or key == "closed_form"  # more of them may become known
            assert_same(today[key], value, rel, f"{where}.{key}", may_fill)
    elif isinstance(old, list):
        assert isinstance(today, list), (where, today)
        assert len(today) == len(old), where
        for index, (new, was) in enumerate(zip(today, old, strict=True)):
            assert_same(new, was, rel, f"{where}[{index}]", nulls_may_fill)
    elif old is not None or not nulls_may_fill:
        assert_shape(today, old, where)
        expected = pytest.approx(old, rel=rel, abs=1e-12) if type(old) is float else old
        assert today == expected, (where, today, old)


def assert_scenario(today, changes):
    """Check a scenario's dictionary against 1.0's defaults, with these changes to them."""
    expected = dict(recorded("scenarios")["minimal"][0]["dict"])
    for name, value in changes.items():
        is_table = isinstance(expected[name], dict)
        expected[name] = expected[name] | value if is_table else value
    assert_shape(today, expected, "scenario")
    assert_same(portable_scenario(today), portable_scenario(expected), where="scenario")


def portable_scenario(scenario):
    """Drop the title, which is wording, and the directories, which are the machine's."""
    return {
        name: {k: Path(v).name if v and k.endswith("_file") else v for k, v in table.items()}
        if isinstance(table, dict)
        else table
        for name, table in without(scenario, "name").items()
    }


def assert_document(today, old, comparison):
    """Check a command's JSON: its keys and types, then its values as far as they are settled."""
    assert_shape(today, old)
    if "scenario" in old:
        assert_scenario(today["scenario"], old["scenario"])
    COMPARISONS[comparison](today, without(old, "scenario"))


def _exact(today, old):
    assert_same(today, without(old, "assumptions"), rel=1e-6, nulls_may_fill=True)


def _fitted(today, old):
    assert_same(today, old, rel=1e-2)  # the likelihood is flat at its top


def _shape(today, old):
    if "goal" in old:
        assert_same(today, {key: old[key] for key in ("best", "nearest") if old[key] is None})
        assert_same(today["goal"], without(old["goal"], "require"))


def _simulated(today, old):
    if "link" in old:
        assert_same(today["link"], old["link"], 1e-6, "link", nulls_may_fill=True)
    for new, was in zip(today["results"], old["results"], strict=True):
        settled = {key: was[key] for key in ("scheme", "settings", "closed_form") if key in was}
        assert_same(new, settled, rel=1e-6)
        stations = zip(new.get("stations", ()), was.get("stations", ()), strict=True)
        for part, old_part in [(new, was), *stations]:
            for name in AVERAGES:
                assert_near(part[name], old_part[name], what=(was["scheme"], name))


def _passes(today, old):
    for new, was in zip(today["passes"], old["passes"], strict=True):
        assert new["satellite"] == was["satellite"]
        assert new["max_elevation_deg"] == pytest.approx(was["max_elevation_deg"], abs=0.02)
        for key in ("rise", "set"):
            shift = datetime.fromisoformat(new[key]) - datetime.fromisoformat(was[key])
            assert abs(shift.total_seconds()) <= 1, (new, was)


def _bler(today, old):
    def estimate(row):
        return {"mean": row["bler"], "ci95": (row["bler_high"] - row["bler_low"]) / 2}

    drawn = ("block_errors", "undetected_errors", "bler", "bler_low", "bler_high")
    for new, was in zip(today["results"], old["results"], strict=True):
        assert_same(new, without(was, *drawn))
        assert_near(estimate(new), estimate(was))


COMPARISONS = {
    "exact": _exact,
    "fitted": _fitted,
    "shape": _shape,
    "simulated": _simulated,
    "passes": _passes,
    "bler": _bler,
}


def assert_binds(name, old):
    """Check that every call that fitted the recorded signature binds as it did."""
    today = inspect.signature(public(name))
    everything = {each["name"]: each["name"] for each in old}
    assert today.bind(**everything).arguments == everything
    positional = [each["name"] for each in old if each["positional"]]
    assert today.bind_partial(*positional).arguments == {each: each for each in positional}

    least = today.bind(**{each["name"]: None for each in old if "default" not in each})
    least.apply_defaults()
    for each in old:
        # None leaves the choice to freshlink, which may come to spell that choice out.
        if each.get("default") is not None:
            default = least.arguments[each["name"]]
            assert default == each["default"] or (not default and each["default"] == [])


def assert_flags(cli, command, flags):
    # Flags are parsed before --help is obeyed, so nothing runs.
    for flag, takes_value in flags.items():
        assert cli(command, flag, *["1"] * takes_value, "--help").code == 0, flag
    assert cli(command, "--no-such-flag", "--help").code == 2


def free_port(kind):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def over_loopback(directory, lines):
    """Run `send` and `receive` with all their flags, and return the JSON of each."""
    key = directory / "key"
    key.write_text("a key of enough bytes\n")
    link = [
        *("leo600", "--set", "code.model=erasure", "--set", "code.block_error=0.05", "--emulate"),
        *("--set", "traffic.period_slots=40"),  # far enough apart for each age to be measured
        *("--host", "127.0.0.1", "--port", str(free_port(socket.SOCK_DGRAM))),
        *("--key-file", key, "--timeout-s", "120", "--json"),
    ]
    with subprocess.Popen([*COMMAND, "receive", *link], stdout=subprocess.PIPE) as receiver:
        try:
            send = [*COMMAND, "send", *link, "--scheme", "coded", "--max-bytes", "64"]
            sent = subprocess.check_output(send, input="\n".join(lines), text=True, timeout=240)
            received = receiver.communicate(timeout=150)[0]
        finally:
            receiver.kill()
    return json.loads(sent), json.loads(received)


def assert_simulated_again(cli, arguments):
    """A corrected result is simulated once more, with a notice, and the old rows stay."""

    def rows():
        with closing(sqlite3.connect(arguments[arguments.index("--store") + 1])) as database:
            return set(database.execute("SELECT * FROM replications"))

    before, first, second = rows(), cli(*arguments, "--json"), cli(*arguments, "--json")
    assert first.json["simulated_slots"] > 0
    assert "so they were simulated again" in first.err
    assert second.json == first.json | {"simulated_slots": 0}
    assert "simulated again" not in second.err
    assert rows() > before
