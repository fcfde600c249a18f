"""`freshlink receive`."""

import sys
from contextlib import closing
from typing import Annotated

import typer

from freshlink.cli import options, udp
from freshlink.errors import warn


def command(
    scenario: options.ScenarioName = "leo600",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    host: udp.Host = udp.DEFAULT_HOST,
    port: udp.Port = udp.DEFAULT_PORT,
    emulate: udp.Emulate = False,
    key_file: udp.KeyFile = None,
    max_frame_bytes: udp.MaxFrameBytes = None,
    compact: udp.Compact = False,
    one_way: udp.OneWay = False,
    timeout_s: Annotated[
        float | None, typer.Option(metavar="S", help="Stop when no frame has come for this long.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print what `freshlink send` sends, then its age.

    Example: freshlink receive leo600 --emulate --timeout-s 60
    """
    from freshlink.link.resolution import resolve
    from freshlink.transport.lines import receive_lines
    from freshlink.transport.seen_age import Clock
    from freshlink.transport.switchboard import Switchboard
    from freshlink.views.common.export import to_json
    from freshlink.views.common.text import number, printable

    system = resolve(udp.load_scenario(scenario, settings, one_way=one_way, policy_files=policy))
    one_way, timeout_s = not system.scenario.link.has_return_link, udp.checked_timeout(timeout_s)
    kept: list[str] = []

    def on_line(line: bytes) -> None:
        if as_json:
            kept.append(line.decode(errors="backslashreplace"))
        elif sys.stdout.isatty():
            print(printable(line.decode(errors="backslashreplace")))
        else:
            sys.stdout.buffer.write(line + b"\n")
            sys.stdout.buffer.flush()

    switchboard = Switchboard(udp.end_options(key_file, max_frame_bytes, compact), one_way=one_way)
    clock = Clock.of(compact=compact)
    with closing(udp.open_endpoint(system, host, port, emulate=emulate, listens=True)) as endpoint:
        print("Listening on {}:{}".format(*endpoint.address), file=sys.stderr, flush=True)
        summary = receive_lines(switchboard, endpoint, on_line, clock, system.slot_s, timeout_s)
    if summary["senders"] > 1 and (silent := switchboard.unfinished_addresses()):
        names = ", ".join("{}:{}".format(*address) for address in silent)
        warn(f"no goodbye came from {names}; any further lines from there are lost")
    if summary["stale"] and not summary["updates"] and not one_way:
        warn("frames came, but their sender took no feedback; if it is one-way, add --one-way here")
    if as_json:
        print(to_json({**summary, "one_way": one_way, "lines": kept}))
        return
    aoi, c_aoei, latency = (
        number(summary[key] and 1000 * summary[key]) for key in ("aoi_s", "c_aoei_s", "latency_s")
    )
    origin = f" from {summary['senders']} senders" if summary["senders"] > 1 else ""
    print(
        f"Received {summary['updates']} lines{origin} in {summary['frames']} frames "
        f"({summary['damaged']} damaged): AoI {aoi} ms, C-AoEI {c_aoei} ms, latency {latency} ms.",
        file=sys.stderr,
    )
