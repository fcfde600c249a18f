"""`freshlink optimize`."""

from pathlib import Path
from typing import Annotated

import typer

from freshlink.cli import options


def command(
    scenario: options.ScenarioName = "leo600",
    minimize: Annotated[
        str | None, typer.Option(metavar="METRIC", help="The metric to lower; c_aoei by default.")
    ] = None,
    maximize: Annotated[str | None, typer.Option(metavar="METRIC", help="Or one to raise.")] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help="A limit such as 'duty_cycle<=0.2'; repeatable."),
    ] = None,
    tune: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES", help="Also search a key: LOW:HIGH or a,b,c; repeatable."
        ),
    ] = None,
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Also prepare tables for online adaptation.")
    ] = False,
    budget_slots: Annotated[
        float | None,
        typer.Option(metavar="N", help="Slots to spend on each scheme; 3e8 on a busy, plain link."),
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the winner as a scenario (.toml).")
    ] = None,
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    store: options.Store = None,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
    output: options.OutputFile = None,
    plot: options.PlotFile = None,
    report: options.ReportFile = None,
) -> None:
    """Find the scheme and settings that serve a goal best.

    Example: freshlink optimize leo600 --require 'duty_cycle<=0.15' --budget-slots 3e7
    """
    from freshlink import optimize
    from freshlink.cli import scenarios
    from freshlink.cli.output import Output, check_new_file
    from freshlink.errors import warn
    from freshlink.files import write_atomically

    loaded = scenarios.load(scenario, settings, policy_files=policy)
    inputs = [*scenarios.files_read(scenario, loaded), *filter(None, [store])]
    destination = Output(as_json, output, plot, report, inputs)
    if save:
        check_new_file(save, (".toml",), inputs)
    with scenarios.working("optimising") as progress:
        result = optimize(
            loaded,
            minimize=minimize,
            maximize=maximize,
            require=require or (),
            tune=tune or (),
            adapt=adapt,
            budget_slots=budget_slots,
            store=store,
            scheduler=scheduler,
            workers=workers,
            progress=progress,
        )
    if save and result.best_scenario:
        write_atomically(save, result.best_scenario.to_toml())
    elif save:
        warn(f"{save} was not written, because nothing meets the limits")
    destination.deliver(result.view)
