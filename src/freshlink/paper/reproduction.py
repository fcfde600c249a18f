"""`reproduce`: run every experiment, judge the claims, and write it all to a directory."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from freshlink.api.result import FilePath
from freshlink.api.studies import Sweep, sweep
from freshlink.errors import FreshlinkWarning, InputError
from freshlink.files import check_destination, write_atomically
from freshlink.paper import headlines, parts, theorem_claims, timing, trends
from freshlink.paper.experiments import Experiment, experiments
from freshlink.paper.figure_files import write_figures
from freshlink.paper.findings import claims_from, findings
from freshlink.paper.interference_claims import interference_claims
from freshlink.paper.tuning_claims import tuning_claims
from freshlink.results.claims import Verdicts
from freshlink.scenario.model import Scenario
from freshlink.views.common.export import to_csv
from freshlink.views.common.html import write_page
from freshlink.views.paper.verdicts import verdicts_document, verdicts_page

FULL_SLOTS, QUICK_SLOTS = 2_000_000, 100_000


class Reproduction(Verdicts):
    """`.claims` lists each claim with `.paper`, `.measured`, `.verdict` and `.reversed_by`.

    `.findings` are the five that matter most, and `.parts` what each part of the system does.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""
        return verdicts_document(self)


def reproduce(
    out: FilePath,
    *,
    quick: bool = False,
    workers: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Reproduction:
    """Remake the paper's figures, and judge its claims. It takes a few minutes.

    Args:
        out: The directory for the figures, their data and scenarios, and report.html.
        quick: Make the runs 20 times shorter.
        workers: Threads to use; by default one a core.
        progress: A function that is told the fraction done.

    Example:
        verdicts = [claim.verdict for claim in freshlink.reproduce("paper", quick=True).claims]
    """
    directory = Path(out)
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot make {directory}: {error.strerror}") from error
    check_destination(directory / "report.html")
    slots, planned = QUICK_SLOTS if quick else FULL_SLOTS, experiments()
    sources: list[Experiment | parts.Variant] = [*planned, *parts.VARIANTS]
    for each in sources:
        _write_scenario(directory / f"{each.name}.toml", each, slots)
    with warnings.catch_warnings():
        if quick:  # the report says once that these runs are short
            warnings.filterwarnings("ignore", "the run is too short", FreshlinkWarning)
        sweeps = _run_sweeps(planned, slots, workers, progress or (lambda _fraction: None))

    result = _judge(sweeps)
    figures = write_figures(directory, planned, sweeps, result.parts)
    for name, rows in result.to_dict().items():
        write_atomically(directory / f"{name}.csv", to_csv(rows))
    page = verdicts_page(result, figures, slots, timing.PAYLOAD_BYTES, is_quick=quick)
    write_page(directory / "report.html", page)
    return result


def _write_scenario(path: Path, source: Experiment | parts.Variant, slots: int) -> None:
    """Write an experiment's scenario, unless that would lose the user's edits to it."""
    ours = {length: source.scenario_file(length) for length in (FULL_SLOTS, QUICK_SLOTS)}
    # Release 1.0's titles said SNR, and a directory that it wrote has not been edited.
    unedited = [*ours.values(), *(text.replace("Es/N0", "SNR") for text in ours.values())]
    if path.exists() and path.read_bytes().decode(errors="replace") not in unedited:
        raise InputError(f"{path}: has been edited and would be replaced; choose another --out")
    write_atomically(path, ours[slots])


def _run_sweeps(
    planned: Sequence[Experiment],
    slots: int,
    workers: int | None,
    progress: Callable[[float], None],
) -> dict[str, Sweep]:
    work = {each.name: (each.scenario(slots), each.grid) for each in planned}
    singles = {each.name: each.scenario(slots) for each in parts.VARIANTS}
    singles["repeat"] = Scenario.load("paper", {"run.slots": slots, "protocol.schemes": ["repeat"]})
    work |= {name: (each, {"run.seed": [each.run.seed]}) for name, each in singles.items()}
    sweeps: dict[str, Sweep] = {}
    for name, (scenario, grid) in work.items():
        sweeps[name] = sweep(
            scenario,
            grid,
            workers=workers,
            progress=lambda fraction: progress((len(sweeps) + fraction) / len(work)),
        )
    return sweeps


def _judge(sweeps: Mapping[str, Sweep]) -> Reproduction:
    timings = timing.measure_timings()
    claims = claims_from(
        {
            **headlines.headline_claims(sweeps),
            **theorem_claims.theorem_claims(sweeps["rounds"]),
            **trends.snr_claims(sweeps),
            **tuning_claims(sweeps["tuning"], sweeps["repeat"].points[0]),
            **trends.station_claims(sweeps),
            **interference_claims(sweeps),
            "timing": timing.timing_claim(timings),
        }
    )
    contributions = parts.contributions([sweeps[each.name].points[0] for each in parts.VARIANTS])
    return Reproduction(claims, timings, findings(claims, contributions), contributions)
