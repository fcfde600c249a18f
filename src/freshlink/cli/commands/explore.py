"""`freshlink explore`."""

import sys
from typing import Annotated

import typer

from freshlink.cli import options


def command(
    scenario: options.ScenarioName = "nbiot-leo",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65_535, metavar="N", show_default=False, help="By default any free one."
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
) -> None:
    """Turn the knobs in your browser, and watch.

    It serves this machine only, until you press Ctrl-C.

    Example: freshlink explore lora-leo
    """
    import contextlib
    import json
    import threading
    import webbrowser

    from freshlink.cli import scenarios
    from freshlink.explorer.server import serve

    def announce(address: str) -> None:
        print(json.dumps({"address": address}) if as_json else address, flush=True)
        print("The explorer is at that address. Press Ctrl-C to end it.", file=sys.stderr)
        if not no_browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with contextlib.redirect_stdout(sys.stderr):  # a policy may print, but not before the address
        loaded = scenarios.load(scenario, settings, policy_files=policy)
    serve(loaded, port=port, workers=workers, policy_files=policy or (), on_ready=announce)
