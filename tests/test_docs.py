"""The docs stay true: their examples run, and their reference is complete."""

import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer.main

import freshlink
from freshlink.cli.app import COMMANDS, app
from freshlink.protocol.schemes import SCHEMES
from freshlink.scenario.operation import METRICS
from tests import glossary
from tests.helpers import EXAMPLES, REPRODUCTION, quietly

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src" / "freshlink"
PRESETS = [path.stem for path in (SOURCE / "scenario" / "presets").glob("*.toml")]
PRESETS.remove("template")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}


@pytest.fixture
def run_shell(cli, tmp_path, monkeypatch):
    """Run a block in a scratch copy: plain commands in this process, and scripts in bash."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")  # which columns a table shows depends on it
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def run(block):
        lines = block.replace("\\\n", " ").strip().splitlines()
        if not all(re.fullmatch(r"freshlink [^|&]*", line) for line in lines):
            subprocess.run(["bash", "-ec", block], check=True, timeout=300)
            return ""
        for line in lines:
            outcome = cli(*shlex.split(line, comments=True)[1:])
            assert outcome.code == 0, (line, outcome.err)
        return outcome.out

    return run


@pytest.mark.parametrize("page", TEXT)
def test_examples_run_and_print_what_is_shown(page, run_shell):
    """`shell` blocks install or test the project, which CI does itself; `text` is output."""
    printed, names = "", {}
    for language, indented in re.findall(r"^ *```(\w*)\n(.*?)^ *```", TEXT[page], re.S | re.M):
        assert language in ("sh", "shell", "python", "toml", "text", "math", "mermaid")
        block = textwrap.dedent(indented)
        if language == "sh" and block.strip() != REPRODUCTION:
            printed = run_shell(block)
        elif language == "python":
            quietly(exec, block, names)
        elif language == "toml":
            name = re.match(r"# (\w+\.toml)\n", block)
            (path := Path(name[1] if name else "block.toml")).write_text(block, encoding="utf-8")
            freshlink.Scenario.load(path)
        elif language == "text":
            assert " ".join(block.split()) in " ".join(printed.split())


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_commands_in_example_scenarios_run(path, run_shell):
    commands = re.findall(r"^#   (freshlink .*)", path.read_text(), re.M)
    assert commands
    assert all(map(run_shell, commands))


@pytest.mark.parametrize(
    "name", ["init", "run", "analyze", "sweep", "optimize", "measure", "fit", "passes", "bler"]
)
def test_the_example_in_the_help_runs(name, run_shell):
    """Those of the other commands are in the docs, or in those commands' own tests."""
    assert run_shell(typer.main.get_command(app).commands[name].help.partition("Example:")[2])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", TEXT[page.name]):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]


def test_the_glossary_is_up_to_date():
    assert TEXT["glossary.md"] == glossary.updated_page(), "run: make docs"


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in TEXT["README.md"]] == []


def test_every_picture_is_shown_with_a_text_alternative():
    shown = re.findall(r"!\[[^]]+\]\((?:docs/)?(.*?)\)", "".join(TEXT.values()))
    pictures = [path for path in (ROOT / "docs").iterdir() if path.suffix in (".png", ".svg")]
    assert set(shown) == {path.name for path in pictures}
    for path in pictures:
        assert path.suffix == ".png" or ElementTree.parse(path).findtext("{*}title")


def test_the_notebook_has_the_tutorials_buoy():
    cells = json.loads((EXAMPLES / "recommendation.ipynb").read_text(encoding="utf-8"))["cells"]
    names = {}
    exec("".join(next(cell for cell in cells if cell["cell_type"] == "code")["source"]), names)
    written = tomllib.loads(re.search(r"```toml\n(.*?)```", TEXT["tutorial.md"], re.S)[1])
    assert names["buoy"] == freshlink.Scenario(**written)


@pytest.mark.parametrize("page", ["architecture.md", "paper.md"])
def test_the_files_that_a_page_names_exist(page):
    """Those in the diagram too."""
    paths = re.findall(r"""[`"]((?:\w+/)+(?:\w+\.py)?)[`:]""", TEXT[page])
    assert paths
    assert [
        path for path in paths if not ((SOURCE / path).exists() or (ROOT / path).exists())
    ] == []


def test_the_architecture_has_the_layers_that_lint_checks():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    layers = settings["tool"]["importlinter"]["contracts"][0]["layers"]
    section = TEXT["architecture.md"].partition("## Layers")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", section, re.M)
    assert [" | ".join(re.findall(r"\w+", row)) for row in rows] == layers


def test_the_reference_has_every_flag_and_name():
    commands = typer.main.get_command(app).commands
    flags = {flag for name in COMMANDS for each in commands[name].params for flag in each.opts}
    documented = set(re.findall(r"`(--[\w-]+)`", TEXT["reference.md"]))  # whole flags only
    assert {flag for flag in flags if flag[0] == "-"} - documented == set()
    assert {name for name in freshlink.__all__ if f"`{name}" not in TEXT["reference.md"]} == set()
    assert {
        name for name in (*PRESETS, *SCHEMES) if f"`{name}`" not in TEXT["reference.md"]
    } == set()
    assert {name for name in METRICS if f"`{name}`" not in TEXT["model.md"]} == set()


@pytest.mark.parametrize("name", [name for name in freshlink.__all__ if name.islower()])
def test_the_reference_has_a_functions_parameters(name):
    listed = re.search(rf"^\| `{name}\((.*?)\)`", TEXT["reference.md"], re.M)[1]
    assert re.findall(r"\w+", listed) == list(
        inspect.signature(getattr(freshlink, name)).parameters
    )
