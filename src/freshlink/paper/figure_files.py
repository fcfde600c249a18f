"""Each figure of a reproduction, written with its data and made a chapter of the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from freshlink.api.studies import Sweep
from freshlink.files import write_atomically
from freshlink.link.resolution import resolve
from freshlink.paper import headlines, theorem_claims
from freshlink.paper.experiments import Experiment
from freshlink.paper.rules import least_gain
from freshlink.results.claims import Contribution
from freshlink.scenario.model import Scenario
from freshlink.simulation.histories import first_deliveries
from freshlink.simulation.replication import Job
from freshlink.views.common.export import to_csv
from freshlink.views.common.figures import save_figure
from freshlink.views.common.view import Chapter
from freshlink.views.paper import figures as paper_figures
from freshlink.views.paper import parts as paper_parts


def write_figures(
    directory: Path,
    planned: Sequence[Experiment],
    sweeps: Mapping[str, Sweep],
    parts: Sequence[Contribution],
) -> list[Chapter]:
    def write(name: str, chapter: Chapter, rows: list[dict[str, Any]]) -> Chapter:
        for suffix in ("png", "pdf"):
            if chapter.figure:
                save_figure(chapter.figure, directory / f"{name}.{suffix}")
        write_atomically(directory / f"{name}.csv", to_csv(rows))
        return chapter

    def commands(*prefixes: str) -> str:
        return "\n".join(each.command for each in planned if each.name.startswith(prefixes))

    lean, fresh = map(least_gain, (headlines.EFFICIENCY_PERCENT, headlines.AGE_PERCENT))
    tuned, beta = headlines.tuned_rows(sweeps), headlines.beta_rows(sweeps)
    untuned, signs = headlines.untuned_rows(sweeps), theorem_claims.sign_rows()
    chapters = [
        write("parts", paper_parts.parts_chapter(parts), paper_parts.part_rows(parts)),
        write(
            "headline_tuned",
            paper_figures.tuned_chapter(tuned, lean, fresh, commands("tuned", "cells")),
            tuned,
        ),
        write(
            "headline_beta", paper_figures.beta_chapter(beta, fresh, commands("map_proposal")), beta
        ),
        write("headline_map", paper_figures.untuned_chapter(untuned, commands("map")), untuned),
        write("beta_sign", paper_figures.sign_chapter(signs), signs),
    ]
    rows = theorem_claims.regime_rows()
    figure = paper_figures.regime_figure(
        rows, theorem_claims.regime_mark(), theorem_claims.REGIME_TITLE
    )
    caption = "The paper's Fig. 6, at one point of the map above."
    chapters.append(write("beta_regimes", Chapter("The β regimes", [caption], figure=figure), rows))
    for each in (each for each in planned if each.has_figure):
        figure = sweeps[each.name].plot(*each.metrics, transit=False)
        chapter = Chapter(each.title, [each.caption], figure=figure, code=each.command)
        chapters.append(write(each.name, chapter, _paper_rows(sweeps[each.name])))
    return [*chapters, write("sawtooth", *_sawtooth())]


def _paper_rows(swept: Sweep) -> list[dict[str, Any]]:
    """Return the sweep's rows, with C-AoEI in the paper's convention beside the usual one."""
    rows = swept.view.rows()
    transit = swept.points[0].system.delays.transit_slots
    return [
        row | {"c_aoei_without_transit": row["c_aoei"] and row["c_aoei"] - transit} for row in rows
    ]


def _sawtooth() -> tuple[Chapter, list[dict[str, Any]]]:
    settings = {"link.snr_db": -1, "link.feedback_delay_slots": 0, "traffic.arrival_probability": 1}
    system, slots = resolve(Scenario.load("paper", settings)), 80
    history = first_deliveries(Job(system, "lharq"), slots)
    received = (history.received - system.delays.transit_slots).round()
    history = history._replace(received=received, end_slot=slots)
    title = "L-HARQ at -1 dB, with an update in every slot and instant feedback"
    columns = (each.tolist() for each in (received, history.generated, history.is_backtracked))
    names = ("received_slot", "generated_slot", "backtracked")
    rows = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    return Chapter("The age sawtooth", figure=paper_figures.sawtooth_figure(history, title)), rows
