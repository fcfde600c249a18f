"""`freshlink analyze`."""

from freshlink.cli import options


def command(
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
    from freshlink import analyze
    from freshlink.cli import scenarios
    from freshlink.cli.output import Output

    loaded = scenarios.load(scenario, settings, policy_files=policy)
    destination = Output(as_json, output, plot, inputs=scenarios.files_read(scenario, loaded))
    destination.deliver(analyze(loaded).view)
