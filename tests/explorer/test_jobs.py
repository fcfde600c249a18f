"""Answers, recommendations and files, through a real server."""

import re
import signal
import socket
import subprocess
import sys
import tomllib

import psutil
import pytest

from tests.explorer.client import ENDLESS, draft, exploring, until
from tests.helpers import EXAMPLES

SHORT = {"run.slots": "2e4", "protocol.schemes": "once, repeat"}
POLICY = """
import time
import freshlink

print("this must not be taken for an event")


@freshlink.policy
def stubborn(sender, hangs=False):
    if hangs:
        open("hanging", "w").close()
        time.sleep(1e6)
    return freshlink.SEND if sender.is_new else freshlink.WAIT
"""


def confirmed(cli, folder, file):
    (folder / file["name"]).write_text(file["text"])
    return cli("run", folder / file["name"], "--json").json["results"]


def test_a_coarse_answer_comes_first_and_is_near_the_last(explorer):
    with explorer.events("answer", draft=draft("nbiot-geo", {"radio.repetitions": "4"})) as events:
        coarse, final = (each for each in events if each["event"] == "answer")
    assert (coarse["is_final"], final["is_final"]) == (False, True)
    assert "csv" not in coarse["files"]
    assert coarse["files"]["scenario"] == final["files"]["scenario"]
    first, last = (each["pin"]["means"]["once"]["aoi_s"] for each in (coarse, final))
    assert first != last
    assert first == pytest.approx(last, rel=0.2)


def test_the_command_lines_scenario_keeps_its_file_and_its_settings(explorer, cli, tmp_path):
    files = explorer.run("answer")["answer"]["files"]
    scenario = tomllib.loads(files["scenario"]["text"])
    assert scenario["orbit"]["elements_file"] == str(explorer.folder / "handed.tle")
    assert scenario["radio"]["spreading_factor"] == 11
    (tmp_path / "scenario.toml").write_text(files["scenario"]["text"])
    cli("run", tmp_path / "scenario.toml", "--output", tmp_path / "run.csv")
    assert files["csv"]["text"] == (tmp_path / "run.csv").read_bytes().decode()


def test_an_uploaded_scenario_asks_for_its_file_and_then_runs(explorer):
    text = 'fading = { model = "trace", trace_file = "data/roof.csv" }\nrun.slots = 8000'
    start = {"origin": "upload", "name": explorer.upload("roof.toml", text)}
    assert explorer.run("answer", draft=start)["error"]["missing"] == "roof.csv"
    ages = []
    for snr_db in (0, 9):  # the same name with other contents is another file
        explorer.upload("roof.csv", "snr_db\n" + f"{snr_db}\n{snr_db + 3}\n" * (50 + snr_db))
        answer = explorer.run("answer", draft=start)["answer"]
        assert 'trace_file = "roof.csv"' in answer["files"]["scenario"]["text"]
        ages.append(answer["pin"]["means"]["once"]["aoi_s"])
    assert ages[0] > ages[1]


def test_warnings_come_with_both_answers(explorer):
    late = draft("leo600", {"traffic.period_s": "1.5 ms", "protocol.schemes": "once"})
    with explorer.events("answer", draft=late) as events:
        warnings = [each["warnings"] for each in events if each["event"] == "answer"]
    assert len(warnings) == 2
    assert all(len(each) == 1 and "rounded to whole slots" in each[0] for each in warnings)


def test_a_fleet_is_switched_on_and_crowded(explorer, cli, tmp_path):
    settings = {"fleet": "true", "protocol.schemes": "once", "fleet.access": "slotted-aloha"}
    settings["fleet.channels"] = "1"
    deliveries = []
    for devices in ("100", "2000"):
        fleet = draft("nbiot-geo", settings | {"fleet.devices": devices})
        with explorer.events("answer", draft=fleet) as events:
            groups = until(events, "form")["groups"]
            coarse, final = (each for each in events if each["event"] == "answer")
        deliveries += [each["pin"]["means"]["once"]["delivery_ratio"] for each in (coarse, final)]
    keys = {field["key"] for group in groups for field in group["fields"]}
    assert keys >= {"fleet.channels", "fleet.capture_db", "fleet.jitter_s", "fleet.snr_spread_db"}
    assert min(deliveries[:2]) > max(deliveries[2:]) + 0.1
    (result,) = confirmed(cli, tmp_path, final["files"]["scenario"])
    assert result["delivery_ratio"]["mean"] == deliveries[-1]


def test_the_answer_says_when_knowing_the_passes_matters(explorer):
    short = {"orbit.hours": "48", "orbit.replications": "20", "protocol.schemes": "newest-first"}
    added = {"added_keys": list(short)}
    knowing, blind = (
        explorer.run(
            "answer", draft=draft("lora-leo", short | {"orbit.knows_passes": each}) | added
        )
        for each in ("true", "false")
    )
    said = re.search(
        r"If it did not, .* ([\d.]+) years? of battery instead", knowing["views"]["caveat"]
    )
    years = blind["answer"]["pin"]["means"]["newest-first"]["battery_years"]
    assert float(said[1]) == pytest.approx(years, rel=0.1)
    assert "does not know the passes" in blind["views"]["caveat"]
    always_in_view = explorer.run("answer", draft=draft("iridium", short) | added)["views"]
    assert not always_in_view["caveat"].strip()
    assert "Price a year" in always_in_view["tiles"]


def test_batches_leave_the_ranges_of_a_scheme_without_them_as_they_are(explorer):
    plain = {"orbit.hours": "24", "protocol.schemes": "once,newest-first"}
    usual, batched = (
        explorer.run("answer", draft=draft("lora-leo", each), scheme="once")["views"]["ranges"]
        for each in (plain, plain | {"protocol.max_batch": "4"})
    )
    assert "sleep current" in usual
    assert batched == usual


def test_a_newer_request_cancels_the_older(explorer):
    with explorer.events("answer", draft=draft("leo600", ENDLESS)) as older:
        until(older, "progress")
        assert explorer.run("answer", draft=draft("leo600", SHORT))["answer"]["is_final"]
        assert list(older)[-1] == {"event": "stopped"}


def test_the_recommendation_is_that_of_optimize(explorer, cli, tmp_path):
    quick = draft("leo600", {"traffic.period_s": "1 h", "protocol.schemes": "once,repeat"})
    limits = {"delivery_ratio": "99 %", "aoi_s": ""}
    with explorer.events("search", draft=quick, goal="duty_cycle", limits=limits) as events:
        first, second, found = (each for each in events if "scheme" in each)
    assert [(each["event"], each["scheme"], each["is_feasible"]) for each in (first, second)] == [
        ("best", "once", False),
        ("best", "repeat", True),
    ]
    assert (found["scheme"], found["settings"]) == ("repeat", {"protocol.max_copies": "2"})
    assert "--minimize duty_cycle --require &#39;delivery_ratio&gt;=0.99&#39;" in found["html"]
    (result,) = confirmed(cli, tmp_path, found["files"]["scenario"])
    assert result["delivery_ratio"]["mean"] > 0.99


def test_a_job_that_hangs_is_ended_and_so_is_the_explorer(tmp_path):
    """With a user's policy, which only the command line can bring."""
    (tmp_path / "own.py").write_text(POLICY)
    short = {"run.slots": "2e3", "protocol.schemes": "stubborn"}
    with exploring(tmp_path, "leo600", "--policy", "own.py", "--json", "--workers", 1) as explorer:
        server = psutil.Process(explorer.process.pid)
        explorer.upload("note.txt", "x")
        with explorer.events("answer", draft=draft("geo", short | {"policy.hangs": "true"})) as job:
            until(job, "accepted")
            (worker,) = server.children()
            while not (tmp_path / "hanging").exists():
                with pytest.raises(psutil.TimeoutExpired):
                    worker.wait(0.1)
        worker.wait(120)  # hanging up was all that it took
        assert explorer.run("answer", draft=draft("geo", short))["answer"]["is_final"]
        (worker,) = server.children()
        explorer.process.send_signal(signal.SIGINT)
        assert explorer.process.wait(60) == 0
        assert explorer.process.stdout.read() == ""
    assert not worker.is_running()
    assert list(tmp_path.glob("freshlink-*")) == []


def test_a_log_is_measured_as_by_the_command(explorer, cli, tmp_path):
    path = EXAMPLES / "data" / "log.csv"
    name = explorer.upload("field.csv", path.read_bytes())
    cli("measure", path, "--output", tmp_path / "ages.csv")
    text = explorer.run("reading", name=name)["measured"]["files"]["csv"]["text"]
    assert text == (tmp_path / "ages.csv").read_bytes().decode()
    message = explorer.run("reading", name=name, options={"received": "nowhere"})["error"][
        "message"
    ]
    assert "nowhere" in message
    assert str(explorer.folder) not in message


def test_a_port_in_use_is_bad_input(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("explore", "--no-browser", "--port", taken.getsockname()[1])
    assert (outcome.code, outcome.out) == (2, "")
    assert "--port" in outcome.err


def test_the_other_commands_do_not_load_the_server():
    code = "import sys, freshlink.cli.app; print({'starlette', 'uvicorn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
