"""`freshlink init`."""

from pathlib import Path
from typing import Annotated

import typer

from freshlink.cli import options


def command(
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
    from freshlink.errors import InputError
    from freshlink.files import check_destination, write_atomically
    from freshlink.scenario.sources import PRESETS, bundled_text
    from freshlink.views.common.export import to_json
    from freshlink.views.common.text import printable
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
