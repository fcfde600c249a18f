"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A TOML file, or a preset: lora-leo, lr-fhss-leo, nbiot-leo and nbiot-geo are "
        "devices; leo600, leo1200, geo, paper and paper-network are abstract links.",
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
    typer.Option(min=1, max=1024, metavar="N", help="Threads to use; by default one per core."),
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
