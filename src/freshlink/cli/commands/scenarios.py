"""The commands that write, simulate and study a scenario."""

import contextlib
import json
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

import freshlink
from freshlink.cli import options
from freshlink.cli.options import files_read, load_scenario
from freshlink.cli.output import Output, check_new_file, working
from freshlink.errors import InputError, warn
from freshlink.files import check_destination, write_atomically
from freshlink.views.common.export import to_json
from freshlink.views.common.text import printable


def init(
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path("scenario.toml"),
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Start from this preset, or this type of radio."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Write a commented scenario to edit.

    Example: freshlink init my-link.toml --preset geo
    """
    from freshlink.device.radios import RADIOS
    from freshlink.scenario.sources import PRESETS, bundled_text
    from freshlink.views.link.starter import starter_text

    name, known = (preset or "template").lower(), (*PRESETS, *RADIOS)
    if preset is not None and name not in known:
        raise InputError(f"--preset: must be one of {', '.join(known)}, not {preset!r}")
    check_destination(file)
    if file.exists() and not force:
        raise InputError(f"{file}: exists already; add --force to replace it")
    write_atomically(file, starter_text(RADIOS[name]) if name in RADIOS else bundled_text(name))
    message = printable(f"Wrote {file}. Edit it, then: freshlink run {file}")
    print(to_json({"file": str(file)}) if as_json else message)


def run(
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
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the wake-up times of least-age (.csv)."),
    ] = None,
) -> None:
    """Simulate the schemes on a link, and compare them.

    Example: freshlink run geo --set link.snr_db=-1 --plot age.png
    """
    loaded = load_scenario(scenario, settings, policy)
    inputs = files_read(scenario, loaded)
    destination = Output(as_json, output, plot, report, inputs)
    if log:
        check_new_file(log, (".csv",), [*inputs, *filter(None, [output])])
    if plan:
        check_new_file(plan, (".csv",), [*inputs, *filter(None, [output, log])])
    with working("simulating") as progress:
        result = freshlink.simulate(loaded, workers=workers, progress=progress, log=log, plan=plan)
    destination.deliver(result.view)


def analyze(
    scenario: options.ScenarioName = "leo600",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    as_json: options.AsJson = False,
    output: options.OutputFile = None,
    plot: options.PlotFile = None,
) -> None:
    """Give a link's metrics from closed forms, without simulating.

    Example: freshlink analyze leo600 --set traffic.arrival_probability=1
    """
    loaded = load_scenario(scenario, settings, policy)
    destination = Output(as_json, output, plot, inputs=files_read(scenario, loaded))
    destination.deliver(freshlink.analyze(loaded).view)


def sweep(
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
        typer.Option(metavar="NAME", help="Show and plot this metric. You can repeat this option."),
    ] = None,
    without_transit: Annotated[
        bool,
        typer.Option(
            "--without-transit",
            help="Subtract the 1 + D slots of transit from the plotted ages, as the paper does.",
        ),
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
    from freshlink.results.metered import check_metric
    from freshlink.scenario.overrides import parse_grid

    grid = parse_grid(vary)
    first_point = {key: values[0] for key, values in grid.items()}
    loaded = load_scenario(scenario, settings, policy, first_point)
    inputs = files_read(scenario, loaded, store)
    destination = Output(as_json, output, plot, report, inputs)
    for name in metric or ():
        check_metric(name, "--metric")
    with working("sweeping") as progress:
        result = freshlink.sweep(
            loaded, grid, store=store, scheduler=scheduler, workers=workers, progress=progress
        )
    destination.deliver(result.view_of(metric or (), transit=not without_transit))


def optimize(
    scenario: options.ScenarioName = "leo600",
    minimize: Annotated[
        str | None,
        typer.Option(metavar="METRIC", help="The metric to minimize. The default is c_aoei."),
    ] = None,
    maximize: Annotated[
        str | None, typer.Option(metavar="METRIC", help="The metric to maximize instead.")
    ] = None,
    require: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIMIT", help="A limit such as 'duty_cycle<=0.2'. You can repeat this option."
        ),
    ] = None,
    tune: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="Another key to search, with LOW:HIGH or a,b,c. You can repeat this option.",
        ),
    ] = None,
    adapt: Annotated[
        bool, typer.Option("--adapt", help="Also prepare tables for online adaptation.")
    ] = False,
    budget_slots: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="How many slots to simulate for each scheme. The default depends on the "
            "traffic, and is 3e8 on a simple, busy link.",
        ),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the best choice as a scenario (.toml)."),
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
    loaded = load_scenario(scenario, settings, policy)
    inputs = files_read(scenario, loaded, store)
    destination = Output(as_json, output, plot, report, inputs)
    if save:
        check_new_file(save, (".toml",), inputs)
    with working("optimising") as progress:
        result = freshlink.optimize(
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


def explore(
    scenario: options.ScenarioName = "nbiot-leo",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65_535,
            metavar="N",
            show_default=False,
            help="The port to serve on. The default is any free port.",
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the address, and do not open a browser.")
    ] = False,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
) -> None:
    """Change a scenario in your browser, and see the results.

    Only this machine can open the page. Press Ctrl-C to stop.

    Example: freshlink explore lora-leo
    """
    import webbrowser
    from urllib.parse import quote, urlsplit

    from freshlink.explorer.server import serve

    is_link = scenario.startswith("http://")  # from the page's Share button; it is never fetched

    def announce(address: str) -> None:
        address += f"#{quote(urlsplit(scenario).fragment, safe='%&=+*')}" if is_link else ""
        print(json.dumps({"address": address}) if as_json else address, flush=True)
        print("The explorer is at that address. Press Ctrl-C to end it.", file=sys.stderr)
        if not no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with contextlib.redirect_stdout(sys.stderr):  # a policy may print, but not before the address
        loaded = load_scenario("nbiot-leo" if is_link else scenario, settings, policy)
    serve(loaded, port=port, workers=workers, policy_files=policy or (), on_ready=announce)


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the figures and the report go.")],
    quick: Annotated[bool, typer.Option("--quick", help="Make the runs 20 times shorter.")] = False,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
) -> None:
    """Reproduce the paper's figures, and check its claims.

    Example: freshlink reproduce --out paper --quick
    """
    from freshlink.views.paper.verdicts import print_claims

    with working("reproducing") as progress:
        result = freshlink.reproduce(out, quick=quick, workers=workers, progress=progress)
    if as_json:
        print(to_json(result.to_dict()))
    else:
        print_claims(result, out / "report.html")
