"""`freshlink run`."""

from pathlib import Path
from typing import Annotated

import typer

from freshlink.cli import options


def command(
    scenario: options.ScenarioName = "leo600",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
    output: options.OutputFile = None,
    plot: options.PlotFile = None,
    report: options.ReportFile = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save every update's times (.csv), for `measure`."),
    ] = None,
) -> None:
    """Simulate the schemes on a link, and compare them.

    Example: freshlink run geo --set link.snr_db=-1 --plot age.png
    """
    from freshlink import simulate
    from freshlink.cli import scenarios
    from freshlink.cli.output import Output, check_new_file

    loaded = scenarios.load(scenario, settings, policy_files=policy)
    inputs = scenarios.files_read(scenario, loaded)
    destination = Output(as_json, output, plot, report, inputs)
    if log:
        check_new_file(log, (".csv",), [*inputs, *filter(None, [output])])
    with scenarios.working("simulating") as progress:
        result = simulate(loaded, workers=workers, progress=progress, log=log)
    destination.deliver(result.view)
