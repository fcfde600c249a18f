"""Arguments that several commands take, and the scenario that they name."""

from pathlib import Path
from typing import Annotated, Any

import typer

import freshlink

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a preset: lora-leo, lr-fhss-leo, nbiot-leo, nbiot-geo and iridium "
        "are devices; lora-fleet is a fleet; leo600, leo1200, geo, paper and paper-network are "
        "abstract links.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in link.snr_db=-3."),
]
PolicyFiles = Annotated[
    list[Path] | None,
    typer.Option("--policy", metavar="FILE", help="Run this Python file, and add its schemes."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value and nothing else.")]
Workers = Annotated[
    int | None,
    typer.Option(
        min=1, max=1024, metavar="N", help="How many threads to use. The default is one per core."
    ),
]
Store = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Save finished work here, and reuse what it holds."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Save the results (.csv or .json).")
]
PlotFile = Annotated[
    Path | None,
    typer.Option("--plot", metavar="FILE", help="Save the figure (.png, .svg or .pdf)."),
]
ReportFile = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Save a report (.html).")
]


def load_scenario(
    name: str, settings: Settings, policy_files: PolicyFiles, more: dict[str, Any] | None = None
) -> "freshlink.Scenario":
    """Load a scenario. A sweep adds its first point, without which it may not be valid."""
    from freshlink.protocol.own.declaration import read_policies
    from freshlink.scenario.overrides import parse_assignments

    policies = [each for path in policy_files or () for each in read_policies(path)]
    overrides = parse_assignments(settings) | (more or {})
    return freshlink.Scenario.load(name, overrides, policies=policies)


def files_read(name: str, scenario: "freshlink.Scenario", store: Store = None) -> list[Path]:
    """Return the files that the command must not overwrite."""
    from freshlink.scenario.model import named_files

    return [Path(path) for path in (name, *named_files(scenario).values(), store) if path]
