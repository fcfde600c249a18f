"""`freshlink reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from freshlink.cli import options


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the figures and the report go.")],
    quick: Annotated[bool, typer.Option("--quick", help="Make the runs 20 times shorter.")] = False,
    workers: options.Workers = None,
    as_json: options.AsJson = False,
) -> None:
    """Remake the paper's figures, and judge its claims.

    Example: freshlink reproduce --out paper --quick
    """
    from freshlink import reproduce
    from freshlink.cli.scenarios import working
    from freshlink.views.common.export import to_json
    from freshlink.views.paper.verdicts import print_claims

    with working("reproducing") as progress:
        result = reproduce(out, quick=quick, workers=workers, progress=progress)
    if as_json:
        print(to_json(result.to_dict()))
    else:
        print_claims(result, out / "report.html")
