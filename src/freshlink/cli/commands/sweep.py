"""`freshlink sweep`."""

from typing import Annotated

import typer

from freshlink.cli import options


def command(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A key and start:stop:step (the end included) or a,b,c. Repeat it for a grid.",
        ),
    ],
    scenario: options.ScenarioName = "leo600",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Show and plot this metric; repeatable."),
    ] = None,
    without_transit: Annotated[
        bool,
        typer.Option("--without-transit", help="Plot ages less 1 + D slots, as the paper does."),
    ] = False,
    store: options.Store = None,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
    output: options.OutputFile = None,
    plot: options.PlotFile = None,
    report: options.ReportFile = None,
) -> None:
    """Simulate the schemes over a grid of settings.

    Example: freshlink sweep leo600 --vary link.snr_db=0:12:3 --plot snr.png
    """
    from freshlink import sweep
    from freshlink.cli import scenarios
    from freshlink.cli.output import Output
    from freshlink.results.metered import check_metric
    from freshlink.scenario.overrides import parse_grid

    grid = parse_grid(vary)
    first_point = {key: values[0] for key, values in grid.items()}
    loaded = scenarios.load(scenario, settings, first_point, policy)
    inputs = [*scenarios.files_read(scenario, loaded), *filter(None, [store])]
    destination = Output(as_json, output, plot, report, inputs)
    for name in metric or ():
        check_metric(name, "--metric")
    with scenarios.working("sweeping") as progress:
        result = sweep(
            loaded, grid, store=store, scheduler=scheduler, workers=workers, progress=progress
        )
    destination.deliver(result.view_of(metric or (), transit=not without_transit))
