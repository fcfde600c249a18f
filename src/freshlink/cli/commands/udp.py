"""`freshlink send` and `freshlink receive`."""

import math
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from freshlink.cli import options
from freshlink.errors import InputError, warn
from freshlink.views.common.export import to_json
from freshlink.views.common.text import number, printable, small_percentage

if TYPE_CHECKING:
    from freshlink.link.system import System
    from freshlink.scenario.model import Scenario
    from freshlink.transport.arguments import EndOptions
    from freshlink.transport.udp import Endpoint

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 47800
_ONE_WAY = {"link.feedback_loss": 1}

Host = Annotated[str, typer.Option(metavar="ADDRESS", help="The receiver's address.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The receiver's UDP port.")]
Emulate = Annotated[
    bool, typer.Option("--emulate", help="Apply the scenario's loss and delay to what is sent.")
]
KeyFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Authenticate frames with this file's bytes (16 or more)."),
]
MaxFrameBytes = Annotated[
    int | None, typer.Option(metavar="N", help="Send no datagram longer than this.")
]
Compact = Annotated[
    bool,
    typer.Option(
        "--compact",
        help="Use short frames that have no checksum. Give this option at both ends, without "
        "--key-file.",
    ),
]
OneWay = Annotated[
    bool,
    typer.Option(
        "--one-way",
        help="Use no feedback, as link.feedback_loss=1 does. Give this option at both ends.",
    ),
]


def _end_options(key_file: Path | None, max_frame_bytes: int | None, compact: bool) -> "EndOptions":
    """Check the flags that both ends take, under their own names."""
    from freshlink.transport.arguments import chosen_format, frame_limit

    if compact and key_file:
        raise InputError(
            "--compact: takes no --key-file, because it leaves authentication to the radio"
        )
    key = _read_key(key_file)
    frame_limit(max_frame_bytes, chosen_format(key, compact), "--max-frame-bytes")
    return {"key": key, "max_frame_bytes": max_frame_bytes, "compact": compact}


def _read_key(path: Path | None) -> bytes | None:
    """Read a key. A final line ending is no part of it, since editors add and change those."""
    from freshlink.readers.tables.text import read_bytes
    from freshlink.transport.wire import MIN_KEY_BYTES

    if path is None:
        return None
    key = read_bytes(path, 2**20).rstrip(b"\r\n")
    if len(key) < MIN_KEY_BYTES:
        raise InputError(f"--key-file: {path} must hold at least {MIN_KEY_BYTES} bytes")
    return key


def _checked_timeout(timeout_s: float | None) -> float:
    if timeout_s is not None and not timeout_s > 0:
        raise InputError(f"--timeout-s: must be above 0, not {timeout_s:g}")
    return timeout_s or math.inf


def _open_endpoint(
    system: "System", host: str, port: int, *, emulate: bool, listens: bool
) -> "Endpoint":
    from freshlink.transport.udp import Endpoint, Impairment

    impairment = Impairment.of(system, of_feedback=listens) if emulate else Impairment()
    return Endpoint(host, port, impairment, listens=listens)


def send(
    scenario: options.ScenarioName = "leo600",
    scheme: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="once, repeat, coded, age-aware, least-age, oldest-first or newest-first. The "
            "default is your policy or the scenario's scheme if there is only one, and "
            "otherwise age-aware.",
        ),
    ] = None,
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    emulate: Emulate = False,
    key_file: KeyFile = None,
    max_frame_bytes: MaxFrameBytes = None,
    compact: Compact = False,
    one_way: OneWay = False,
    max_bytes: Annotated[
        int,
        typer.Option(min=1, max=16384, metavar="N", help="The most bytes that a line may have."),
    ] = 1024,
    timeout_s: Annotated[
        float,
        typer.Option(metavar="S", help="How long to wait for a receiver, and for the last lines."),
    ] = 10.0,
    as_json: options.AsJson = False,
) -> None:
    """Send lines of standard input over UDP.

    The scenario sets the slot time and the rate of updates.

    Example: seq 100 | freshlink send leo600 --emulate
    """
    from freshlink.link.resolution import resolve
    from freshlink.scenario.catalog import warn_about_unused_keys
    from freshlink.transport.lines import Clock, LineSource, send_lines
    from freshlink.transport.sender import Sender

    loaded = options.load_scenario(scenario, settings, policy, _ONE_WAY if one_way else None)
    timeout_s = _checked_timeout(timeout_s)
    offered = [name for name in loaded.schemes if loaded.scheme(name).digest] or loaded.schemes
    scheme = (scheme or (offered[0] if len(offered) == 1 else "age-aware")).lower()
    shared, clock = _end_options(key_file, max_frame_bytes, compact), Clock(compact=compact)
    sender = Sender(scheme, loaded, max_payload_bytes=max_bytes, **shared)
    room_bytes = sender.room_bytes(clock.now())
    limit_name = "--max-bytes" if room_bytes == max_bytes else "the room in --max-frame-bytes"
    warn_about_unused_keys(loaded.with_settings({"protocol.schemes": [scheme]}))
    system = resolve(loaded)
    with closing(_open_endpoint(system, host, port, emulate=emulate, listens=False)) as endpoint:
        source = LineSource(sys.stdin.fileno(), room_bytes, limit_name)
        summary = send_lines(sender, endpoint, source, system, clock, timeout_s)
    _warn_of_loss(summary, scheme, loaded)
    print(to_json({"scheme": scheme, **summary}) if as_json else _sentence(summary, scheme))


def _sentence(summary: dict[str, Any], scheme: str) -> str:
    sent = (
        f"Sent {summary['updates']} lines in {summary['frames']} frames with {scheme}, at a duty "
        f"cycle of {small_percentage(summary['duty_cycle'])}"
    )
    if summary["one_way"]:
        return f"{sent}. The link is one-way, so only the receiver knows which arrived."
    age_s = summary["acknowledged_aoi_s"]
    return (
        f"{sent}; {summary['unacknowledged']} unacknowledged, {summary['given_up']} given up. The "
        f"newest acknowledged line was {number(age_s and 1000 * age_s)} ms old on average."
    )


def _warn_of_loss(summary: dict[str, Any], scheme: str, scenario: "Scenario") -> None:
    given_up, unacknowledged = summary["given_up"], summary["unacknowledged"]
    if given_up + unacknowledged and not summary["one_way"]:
        warn(
            f"{given_up + unacknowledged} of {summary['updates']} lines may not have arrived "
            f"({given_up} given up, {unacknowledged} unacknowledged): {_cause(scheme, scenario)}"
        )


def _cause(scheme: str, scenario: "Scenario") -> str:
    stopped = "the receiver restarted or stopped"
    if scenario.scheme(scheme).queues:
        cap = scenario.max_copies and f"lines used up protocol.max_copies, {scenario.max_copies}"
        return f"{stopped}, or {cap or 'the queue overflowed; protocol.window sets its length'}"
    if scenario.scheme(scheme).is_steered:
        return (
            f"{scheme} skips lines that would lower the age too little, and does not repair older "
            "lines"
        )
    if not scenario.scheme(scheme).codes:
        return f"{scheme} does not repair older lines; coded and age-aware do"
    if scenario.max_repairs is not None:
        return f"{stopped}, or protocol.max_repairs, {scenario.max_repairs}, allowed too few"
    return (
        f"{stopped}, or repairs took too long; for outages, raise protocol.window and set "
        "protocol.beta=0"
    )


def receive(
    scenario: options.ScenarioName = "leo600",
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    host: Host = DEFAULT_HOST,
    port: Port = DEFAULT_PORT,
    emulate: Emulate = False,
    key_file: KeyFile = None,
    max_frame_bytes: MaxFrameBytes = None,
    compact: Compact = False,
    one_way: OneWay = False,
    timeout_s: Annotated[
        float | None, typer.Option(metavar="S", help="Stop when no frame has come for this long.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print what `freshlink send` sends, then its age.

    Example: freshlink receive leo600 --emulate --timeout-s 60
    """
    from freshlink.link.resolution import resolve
    from freshlink.transport.lines import Clock, receive_lines
    from freshlink.transport.switchboard import Switchboard

    loaded = options.load_scenario(scenario, settings, policy, _ONE_WAY if one_way else None)
    system = resolve(loaded)
    one_way, timeout_s = not system.scenario.link.has_return_link, _checked_timeout(timeout_s)
    kept: list[str] = []

    def on_line(line: bytes) -> None:
        if as_json:
            kept.append(line.decode(errors="backslashreplace"))
        elif sys.stdout.isatty():
            print(printable(line.decode(errors="backslashreplace")))
        else:
            sys.stdout.buffer.write(line + b"\n")
            sys.stdout.buffer.flush()

    switchboard = Switchboard(_end_options(key_file, max_frame_bytes, compact), one_way=one_way)
    clock = Clock(compact=compact)
    with closing(_open_endpoint(system, host, port, emulate=emulate, listens=True)) as endpoint:
        print("Listening on {}:{}".format(*endpoint.address), file=sys.stderr, flush=True)
        summary = receive_lines(switchboard, endpoint, on_line, clock, system.slot_s, timeout_s)
    if summary["senders"] > 1 and (silent := switchboard.unfinished_addresses()):
        names = ", ".join("{}:{}".format(*address) for address in silent)
        warn(f"no closing frame came from {names}, so any further lines from there are lost")
    if summary["stale"] and not summary["updates"] and not one_way:
        warn(
            "frames came, but their sender did not react to feedback; if it is one-way, add "
            "--one-way here"
        )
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
