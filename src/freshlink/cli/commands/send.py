"""`freshlink send`."""

import sys
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from freshlink.cli import options, udp
from freshlink.errors import warn

if TYPE_CHECKING:
    from freshlink.scenario.model import Scenario


def command(
    scenario: options.ScenarioName = "leo600",
    scheme: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="once, repeat, coded, age-aware, least-age, oldest-first or newest-first. By "
            "default the policy or the scenario's scheme, if there is just one; else age-aware.",
        ),
    ] = None,
    settings: options.Settings = None,
    policy: options.PolicyFiles = None,
    host: udp.Host = udp.DEFAULT_HOST,
    port: udp.Port = udp.DEFAULT_PORT,
    emulate: udp.Emulate = False,
    key_file: udp.KeyFile = None,
    max_frame_bytes: udp.MaxFrameBytes = None,
    compact: udp.Compact = False,
    one_way: udp.OneWay = False,
    max_bytes: Annotated[
        int, typer.Option(min=1, max=16384, metavar="N", help="The longest line.")
    ] = 1024,
    timeout_s: Annotated[
        float,
        typer.Option(metavar="S", help="How long to wait for a receiver, and for the last lines."),
    ] = 10.0,
    as_json: options.AsJson = False,
) -> None:
    """Send lines of standard input over UDP.

    They go at the scenario's slot time and load.

    Example: seq 100 | freshlink send leo600 --emulate
    """
    from freshlink.link.resolution import resolve
    from freshlink.scenario.catalog import warn_about_unused_keys
    from freshlink.transport.line_source import LineSource
    from freshlink.transport.lines import send_lines
    from freshlink.transport.seen_age import Clock
    from freshlink.transport.sender import Sender
    from freshlink.views.common.export import to_json

    loaded = udp.load_scenario(scenario, settings, one_way=one_way, policy_files=policy)
    timeout_s = udp.checked_timeout(timeout_s)
    offered = [name for name in loaded.schemes if loaded.scheme(name).digest] or loaded.schemes
    scheme = (scheme or (offered[0] if len(offered) == 1 else "age-aware")).lower()
    shared, clock = udp.end_options(key_file, max_frame_bytes, compact), Clock.of(compact=compact)
    sender = Sender(scheme, loaded, max_payload_bytes=max_bytes, **shared)
    room_bytes = sender.room_bytes(clock.now())
    limit_name = "--max-bytes" if room_bytes == max_bytes else "the room in --max-frame-bytes"
    warn_about_unused_keys(loaded.with_settings({"protocol.schemes": [scheme]}))
    system = resolve(loaded)
    with closing(udp.open_endpoint(system, host, port, emulate=emulate, listens=False)) as endpoint:
        source = LineSource(sys.stdin.fileno(), room_bytes, limit_name)
        summary = send_lines(sender, endpoint, source, system, clock, timeout_s)
    _warn_of_loss(summary, scheme, loaded)
    print(to_json({"scheme": scheme, **summary}) if as_json else _sentence(summary, scheme))


def _sentence(summary: dict[str, Any], scheme: str) -> str:
    from freshlink.views.common.text import number

    sent = (
        f"Sent {summary['updates']} lines in {summary['frames']} frames with {scheme}, at a duty "
        f"cycle of {number(summary['duty_cycle'], 3)}"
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
        return f"{scheme} passes over lines that lower the age too little, and repairs no old ones"
    if not scenario.scheme(scheme).codes:
        return f"{scheme} does not repair older lines; coded and age-aware do"
    if scenario.max_repairs is not None:
        return f"{stopped}, or protocol.max_repairs, {scenario.max_repairs}, allowed too few"
    return (
        f"{stopped}, or repairs took too long; for outages, raise protocol.window and set "
        "protocol.beta=0"
    )
