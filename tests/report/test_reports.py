"""Reports in a real browser, and users' text staying text."""

import csv
import os
import re
import shutil
import subprocess

import pytest

import freshlink

NAME = '=1+1 <img src=x onerror="document.title=1"> $x_{$ [bold]\x1b[2J'
COMMON = ("--set", f"name={NAME}", "--set", "protocol.schemes=once,coded-lharq")
COMMANDS = {
    "run": ("run", "--set", "run.slots=1e5"),
    "sweep": ("sweep", "--vary", "link.snr_db=0:6:3", "--set", "run.slots=1e5"),
    "optimize": ("optimize", "--budget-slots", "5e6", "--require", "duty_cycle<=0.2"),
}
# The report forbids scripts, so a page around it does the measuring.
FRAME = """<iframe src="report.html" style="width: {width}px; border: 0" onload="
const page = this.contentDocument, images = [...page.images];
document.title = ['found', page.documentElement.scrollWidth <= {width}, images.length > 0,
  images.every(image => image.naturalWidth > 0), page.querySelector('h1').children.length].join();
"></iframe>"""


def in_chromium(path, profile):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={profile}", "--dump-dom"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run(
        [browser, *flags, path.as_uri()], capture_output=True, text=True, timeout=120
    )
    return done.stdout


@pytest.mark.parametrize("command", COMMANDS)
def test_a_report_opens_offline_and_fits_a_phone(cli, tmp_path, command):
    assert cli(*COMMANDS[command], *COMMON, "--report", tmp_path / "report.html").code == 0
    page = (tmp_path / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert all(text in page for text in (f"freshlink {command}", "[budget]", "C-AoEI", "over time"))
    (tmp_path / "frame.html").write_text(FRAME.format(width=360))
    assert "found,true,true,true,0" in in_chromium(tmp_path / "frame.html", tmp_path / "profile")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_name_stays_text_in_the_terminal_the_figure_and_the_csv(cli, tmp_path, command):
    files = ("--plot", tmp_path / "figure.svg", "--output", tmp_path / "table.csv")
    outcome = cli(*COMMANDS[command], *COMMON, *files)
    assert outcome.code == 0
    assert "\x1b" not in outcome.out
    assert command == "sweep" or "[bold]\\x1b[2J" in outcome.out
    figure = (tmp_path / "figure.svg").read_text()
    assert "<img" not in figure
    assert "x_{" in figure
    with (tmp_path / "table.csv").open(newline="") as table:
        assert {row["scenario"] for row in csv.DictReader(table)} == {"'" + NAME}


def test_marks_of_late_updates_stay_inside_the_sawtooth_figure():
    link = freshlink.Scenario.load("geo", {"link.snr_db": -3, "protocol.schemes": "lharq"})
    _, panel = freshlink.simulate(link).plot().axes
    _, aoi, backtracked, _ = (line.get_ydata() for line in panel.lines)
    assert aoi.max() < backtracked.max() < panel.get_ylim()[1]
