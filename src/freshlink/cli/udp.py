"""What `send` and `receive` share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from freshlink.errors import InputError

if TYPE_CHECKING:
    from freshlink.link.system import System
    from freshlink.scenario.model import Scenario
    from freshlink.transport.arguments import EndOptions
    from freshlink.transport.udp import Endpoint

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 47800

Host = Annotated[str, typer.Option(metavar="ADDRESS", help="The receiver's address.")]
Port = Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The receiver's UDP port.")]
Emulate = Annotated[
    bool, typer.Option("--emulate", help="Impose the scenario's loss and delay on what is sent.")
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
        "--compact", help="Use short, unchecked frames. Give it at both ends, and no key."
    ),
]
OneWay = Annotated[
    bool,
    typer.Option(
        "--one-way", help="Do without feedback, as link.feedback_loss=1 does. Give it at both ends."
    ),
]


def load_scenario(
    name: str, settings: list[str] | None, *, one_way: bool, policy_files: list[Path] | None = None
) -> "Scenario":
    from freshlink.cli import scenarios

    return scenarios.load(
        name, settings, {"link.feedback_loss": 1} if one_way else None, policy_files
    )


def end_options(key_file: Path | None, max_frame_bytes: int | None, compact: bool) -> "EndOptions":
    """Check the flags that both ends take, under their own names."""
    from freshlink.transport.arguments import chosen_format, frame_limit

    if compact and key_file:
        raise InputError("--compact: takes no --key-file, since it leaves that to the radio")
    key = read_key(key_file)
    frame_limit(max_frame_bytes, chosen_format(key, compact), "--max-frame-bytes")
    return {"key": key, "max_frame_bytes": max_frame_bytes, "compact": compact}


def read_key(path: Path | None) -> bytes | None:
    """Read a key. A final line ending is no part of it, since editors add and change those."""
    from freshlink.readers.tables.text import read_bytes
    from freshlink.transport.wire import MIN_KEY_BYTES

    if path is None:
        return None
    key = read_bytes(path, 2**20).rstrip(b"\r\n")
    if len(key) < MIN_KEY_BYTES:
        raise InputError(f"--key-file: {path} must hold at least {MIN_KEY_BYTES} bytes")
    return key


def checked_timeout(timeout_s: float | None) -> float:
    if timeout_s is not None and not timeout_s > 0:
        raise InputError(f"--timeout-s: must be above 0, not {timeout_s:g}")
    return timeout_s or math.inf


def open_endpoint(
    system: "System", host: str, port: int, *, emulate: bool, listens: bool
) -> "Endpoint":
    from freshlink.transport.udp import Endpoint, Impairment

    impairment = Impairment.of(system, of_feedback=listens) if emulate else Impairment()
    return Endpoint(host, port, impairment, listens=listens)
