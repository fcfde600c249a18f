"""The commands that read a packet log: `freshlink measure` and `freshlink calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import freshlink
from freshlink.cli import options
from freshlink.cli.options import AsJson, OutputFile, PlotFile, ReportFile
from freshlink.cli.output import Output, check_new_file, working
from freshlink.files import write_atomically


def _column(what: str, or_else: str = ", or none") -> Any:
    return typer.Option(metavar="COLUMN", help=f"The column of {what}: a name or number{or_else}.")


_Log = Annotated[
    Path,
    typer.Argument(
        metavar="LOG",
        help="The log: an export from a service, or a CSV, JSON, xlsx or Parquet file.",
    ),
]
_Generated = Annotated[str | None, _column("generation times")]
_Received = Annotated[str | None, _column("reception times", "")]
_Sequence = Annotated[str | None, _column("sequence numbers")]
_DateOrder = Annotated[
    str | None,
    typer.Option(metavar="ORDER", help="How to read a date like 01/02/2024: dmy, mdy or ymd."),
]
_TimeZone = Annotated[
    str | None,
    typer.Option(
        metavar="ZONE", help="The time zone of dates that do not state one, as in Europe/Paris."
    ),
]


def command(
    log: _Log,
    generated: _Generated = None,
    received: _Received = None,
    sequence: _Sequence = None,
    source: Annotated[str | None, _column("device names")] = None,
    date_order: _DateOrder = None,
    time_zone: _TimeZone = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: PlotFile = None,
    report: ReportFile = None,
) -> None:
    """Measure age, latency and delivery in a packet log.

    Example: freshlink measure examples/data/log.csv --plot ages.png
    """
    destination = Output(as_json, output, plot, report, inputs=[log])
    result = freshlink.measure(
        log,
        generated=generated,
        received=received,
        sequence=sequence,
        source=source,
        date_order=date_order,
        time_zone=time_zone,
    )
    destination.deliver(result.view)


def calibrate(
    scenario: options.ScenarioName,
    log: _Log,
    tune: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A key to fit, with LOW:HIGH or a,b,c. You can repeat this option.",
        ),
    ] = None,
    attempts: Annotated[str | None, _column("attempts for each update")] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fit as a scenario (.toml).")
    ] = None,
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The device to fit, or the column of devices."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="The device, if --source names the column.")
    ] = None,
    generated: _Generated = None,
    received: _Received = None,
    sequence: _Sequence = None,
    date_order: _DateOrder = None,
    time_zone: _TimeZone = None,
    workers: options.Workers = None,
    as_json: AsJson = False,
    output: OutputFile = None,
    plot: PlotFile = None,
    report: ReportFile = None,
) -> None:
    """Fit a scenario to a device's log, and say how sure the fit is.

    Example: freshlink calibrate examples/beacons.toml examples/data/beacon_log.csv
    --tune access.beacon_success=0.02:0.9 --tune code.block_error=0:0.8 --save fitted.toml
    """
    loaded = options.load_scenario(scenario, settings, policy)
    inputs = [log, *options.files_read(scenario, loaded)]
    destination = Output(as_json, output, plot, report, inputs)
    if save:
        check_new_file(save, (".toml",), inputs)
    with working("calibrating") as progress:
        result = freshlink.calibrate(
            loaded,
            log,
            tune=tune or (),
            attempts=attempts,
            device=device,
            generated=generated,
            received=received,
            sequence=sequence,
            source=source,
            date_order=date_order,
            time_zone=time_zone,
            workers=workers,
            progress=progress,
        )
    if save:
        write_atomically(save, result.scenario.to_toml())
    destination.deliver(result.view)
