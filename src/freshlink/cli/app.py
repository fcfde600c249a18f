"""The `freshlink` command: its subcommands, warnings and exit codes."""

import contextlib
import errno
import io
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TextIO

import typer

from freshlink.cli.commands import links, measure, scenarios, udp
from freshlink.errors import InputError, gathered_warnings
from freshlink.version import __version__
from freshlink.views.common.text import ERROR_HANDLER, printable, wrapped

COMMANDS: dict[str, Callable[..., None]] = {
    "explore": scenarios.explore,
    "init": scenarios.init,
    "run": scenarios.run,
    "analyze": scenarios.analyze,
    "sweep": scenarios.sweep,
    "optimize": scenarios.optimize,
    "measure": measure.command,
    "calibrate": measure.calibrate,
    "fit": links.fit,
    "passes": links.passes,
    "bler": links.bler,
    "send": udp.send,
    "receive": udp.receive,
    "reproduce": scenarios.reproduce,
}

_OUT_OF_MEMORY = (
    "out of memory. Each of the --workers needs its own memory. A coding scheme needs about "
    "protocol.window squared bytes for each station, and a table needs several times the size of "
    "its file"
)
_WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EBADF)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _name, _command in COMMANDS.items():
    app.command(_name)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"freshlink {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How fresh will my data be on this satellite link, and which scheme should I run?"""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit 2 with a message on bad input."""
    # A stream that was closed, as by `>&-`, is None.
    sys.stdout, sys.stderr = (
        sys.stdout or io.TextIOWrapper(io.BytesIO()),
        sys.stderr or io.StringIO(),
    )
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=ERROR_HANDLER)
    with gathered_warnings(lambda text: _print_problem("warning", text)):
        try:
            _run(arguments)
        except InputError as error:
            _print_problem("error", error.for_command_line)
            sys.exit(2)
        except MemoryError:
            _print_problem("error", _OUT_OF_MEMORY)
            sys.exit(2)


def _run(arguments: list[str] | None) -> None:
    try:
        try:
            app(arguments, prog_name="freshlink")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # the reader has seen enough
        _discard(sys.stdout)
        sys.exit(1)
    except OSError as error:
        if error.errno not in _WRITE_ERRORS or error.filename:
            raise
        _discard(sys.stdout)
        raise InputError(f"cannot write the output: {error.strerror}") from error


def _discard(stream: TextIO) -> None:
    """Drop what could not be written, or Python would try again as it exits, and complain."""
    with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _print_problem(kind: str, message: str) -> None:
    lines = [f"  {printable(line)}" for line in f"{kind}: {message}".split("\n")]
    lines[0] = lines[0].lstrip()
    if sys.stderr.isatty():
        lines = [wrapped(line, shutil.get_terminal_size().columns, "  ") for line in lines]
    try:
        print("\n".join(lines), file=sys.stderr)
    except OSError:  # the work and its files matter more
        _discard(sys.stderr)
