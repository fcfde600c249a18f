"""`reproduce`: run every experiment, judge the claims, and write it all to a directory."""

import tomllib
import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from freshlink.api.result import FilePath
from freshlink.api.studies import Sweep, sweep
from freshlink.errors import FreshlinkWarning, InputError
from freshlink.files import check_destination, write_atomically
from freshlink.metrics.estimates import AGE_METRICS
from freshlink.paper import figure_claims, headlines, theorem_claims, timing
from freshlink.paper.evidence import Value
from freshlink.paper.experiments import VARIANTS, Experiment, Variant, contributions, experiments
from freshlink.paper.figure_files import write_figures
from freshlink.paper.rules import Judgement
from freshlink.results.claims import Claim, Contribution, Finding, Verdicts
from freshlink.scenario.model import Scenario
from freshlink.views.common.export import to_csv
from freshlink.views.common.html import write_page
from freshlink.views.paper.parts import PART_METRICS
from freshlink.views.paper.verdicts import verdicts_document, verdicts_page

FULL_SLOTS, QUICK_SLOTS = 2_000_000, 100_000
_LEADING = {
    "efficiency_gain": "31.8% more efficient than conventional HARQ, with both sides tuned",
    "age_gain": "17.2% lower C-AoEI than HARQ and 31.8% more efficient, both at one setting",
    "beta_gain": "17.2% lower C-AoEI as β goes from 0 to 100",
    "beta_regime": "Theorem 2: raising β lowers Δ",
}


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
    sources: list[Experiment | Variant] = [*planned, *VARIANTS]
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


def _write_scenario(path: Path, source: Experiment | Variant, slots: int) -> None:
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
    singles = {each.name: each.scenario(slots) for each in VARIANTS}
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
            **figure_claims.snr_claims(sweeps),
            **figure_claims.tuning_claims(sweeps["tuning"], sweeps["repeat"].points[0]),
            **figure_claims.station_claims(sweeps),
            **figure_claims.interference_claims(sweeps),
            "timing": timing.timing_claim(timings),
        }
    )
    parts = contributions([sweeps[each.name].points[0] for each in VARIANTS])
    return Reproduction(claims, timings, findings(claims, parts), parts)


def claims_from(judgements: Mapping[str, Judgement]) -> list[Claim]:
    """Return the claims of claims.toml, each with our judgement."""
    text = (files("freshlink.paper") / "claims.toml").read_text(encoding="utf-8")
    return [
        Claim(**statement, **judgements[name]._asdict(), group=group, id=name)
        for group, statements in tomllib.loads(text).items()
        for name, statement in statements.items()
    ]


def findings(claims: Sequence[Claim], parts: Sequence[Contribution]) -> list[Finding]:
    """Return the five findings that lead the report."""
    by_id = {claim.id: claim for claim in claims}
    judged = [
        Finding(title, f"We find {by_id[name].measured}.", by_id[name].verdict)
        for name, title in _LEADING.items()
    ]
    return [*judged, parts_finding(parts)]


def parts_finding(parts: Sequence[Contribution]) -> Finding:
    """Give each part's largest benefit and largest cost, the most useful part first."""
    sentences = []
    for each in (each for each in parts if each.changes_percent):
        changes = {name: Value.of(change) for name, change in each.changes_percent.items()}
        clear = [(v.size, name) for name, v in changes.items() if v.sign and abs(v.mean) >= 1]
        worse = [(size, n) for size, n in clear if (changes[n].sign > 0) == (n in AGE_METRICS)]
        better = [change for change in clear if change not in worse]
        clauses = [
            f"{PART_METRICS[name][0]} {'up' if changes[name].sign > 0 else 'down'} {size}%"
            for size, name in map(max, filter(None, (worse, better)))
        ]
        text = ", but ".join(clauses) or "no clear change of 1% or more"
        benefit = max((size.mean for size, _ in worse), default=0.0)
        sentences.append((benefit, f"Without {each.part}: {text}."))
    text = " ".join(sentence for _, sentence in sorted(sentences, reverse=True))
    return Finding("What each part of the whole system contributes", text, None)
