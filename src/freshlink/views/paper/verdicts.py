"""The verdicts on the paper, as text, JSON and a report."""

import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from freshlink.results.claims import (
    CONDITIONAL,
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    UNTESTABLE,
    Claim,
    Finding,
    Verdicts,
)
from freshlink.scenario.sources import bundled_text
from freshlink.views.common.terminal import print_line
from freshlink.views.common.text import TextTable
from freshlink.views.common.view import Card, Chapter, Page
from freshlink.views.paper.parts import part_rows


class _Look(NamedTuple):
    tone: str
    terminal_style: str


_LOOKS = {
    HOLDS: _Look("good", "green"),
    CONDITIONAL: _Look("partly", "yellow"),
    FAILS: _Look("bad", "red"),
    INCONCLUSIVE: _Look("unsure", "blue"),
    UNTESTABLE: _Look("plain", ""),
    None: _Look("plain", ""),
}
_LEAD = "The five findings that matter"
_CONVENTION = (
    "Ages follow the paper's convention: they leave out the 1 + D slots of transit that the rest "
    "of freshlink includes. The paper gives few parameters, so the links are ours, and a verdict "
    "is about those links. ± is the half-width of a 95% interval."
)
_RULES = (
    "The same rule finds evidence for and against a claim. A point counts for the claim if its "
    "whole interval lies in the claimed range, and against it if the whole interval lies "
    "outside. A curve counts for each direction in which it clearly moves. A gain counts if it "
    "is at least 90% of the paper's figure. If there is evidence on both sides, the claim holds "
    "under stated conditions. If all the evidence is on one side and comes from at least half of "
    "the points, the claim holds or does not hold. With less evidence, the verdict is "
    "inconclusive. A claim cannot be tested if none of our results could decide it. Points at "
    "which a claim could not fail are left out.",
    "Gains that the paper claims together are judged at one setting of each side. A change with "
    "the opposite sign to the paper's counts against a claim. Efficiency is judged twice: in "
    "updates, and at equal information, in bits, because L-HARQ shrinks an update to carry "
    "another. If the two verdicts differ, both are given, and the claim cannot simply hold.",
    "The method was not fixed in advance. The proposal is tuned over 44 settings (36 for "
    "efficiency alone) and HARQ over 8. We widened the proposal's grid after we had seen results, "
    "and added the layout with interferers within d₀. Both changes favour the paper. The rules in "
    "the previous paragraph were also added after we had seen results.",
)


def verdicts_document(verdicts: Verdicts) -> dict[str, Any]:
    return {
        "findings": [each._asdict() for each in verdicts.findings],
        "claims": [claim._asdict() for claim in verdicts.claims],
        "parts": part_rows(verdicts.parts),
        "timings": [each._asdict() for each in verdicts.timings],
    }


def summary(verdicts: Verdicts) -> str:
    return f"The verdicts on {len(verdicts.claims)} claims: {_tally(verdicts.claims)}."


def print_claims(verdicts: Verdicts, report: Path) -> None:
    def show(title: str, verdict: str | None, text: str) -> None:
        print_line(f"{title}: {verdict}" if verdict else title, _LOOKS[verdict].terminal_style)
        for line in textwrap.wrap(text, 76):
            print_line(f"    {line}")

    print_line(_LEAD, style="bold")
    for finding in verdicts.findings:
        show(finding.title, finding.verdict, finding.text)
    for group, claims in _groups(verdicts).items():
        print_line()
        print_line(group, style="bold")
        for claim in claims:
            text = f"paper ({claim.source}): {claim.paper}; ours: {claim.measured}"
            show(claim.claim, claim.verdict, text)
    print_line()
    print_line(f"{summary(verdicts)} Ages leave out transit, as in the paper.")
    print_line(f"The report, with what would reverse each verdict, is {report}")


def verdicts_page(
    result: Verdicts, figures: Sequence[Chapter], slots: int, payload_bytes: int, *, is_quick: bool
) -> Page:
    timings = TextTable(
        ["operation", "budget (ms)", "median (ms)", "99.9% (ms)", "longest (ms)"],
        [[each.operation, *(f"{value:.3f}" for value in each[1:])] for each in result.timings],
    )
    length = f"Each point of a curve has {slots:,} slots; the maps and the parts have fewer."
    if is_quick:
        length += " That is too short to resolve small effects; run without --quick to judge them."
    chapters = [
        Chapter(_LEAD, cards=list(map(_finding_card, result.findings))),
        Chapter("How the claims are judged", [_CONVENTION, *_RULES, length]),
        *(
            Chapter(group, [f"{_tally(claims)}."], cards=list(map(_claim_card, claims)))
            for group, claims in _groups(result).items()
        ),
        *figures,
        Chapter(
            "Execution time",
            [f"In Python, with 100 unacknowledged packets of {payload_bytes} bytes."],
            table=timings,
        ),
        Chapter(
            "Our parameters",
            ["Each experiment's .toml file holds its changes to this preset."],
            code=bundled_text("paper"),
        ),
        Chapter("Our parameters for the whole system", code=bundled_text("paper-network")),
    ]
    return Page("arXiv 2601.20183, reproduced", summary(result), chapters)


def _groups(verdicts: Verdicts) -> dict[str, list[Claim]]:
    groups: dict[str, list[Claim]] = {}
    for claim in verdicts.claims:
        groups.setdefault(claim.group, []).append(claim)
    return groups


def _tally(claims: Sequence[Claim]) -> str:
    counts = Counter(claim.verdict for claim in claims)
    words = {
        HOLDS: "hold",
        CONDITIONAL: "hold under stated conditions",
        FAILS: "do not hold",
        INCONCLUSIVE: "are inconclusive",
        UNTESTABLE: UNTESTABLE,
    }
    singular = {INCONCLUSIVE: "is inconclusive"}
    return ", ".join(
        f"{count} {plural if count > 1 else singular.get(verdict, verdict)}"
        for verdict, plural in words.items()
        if (count := counts[verdict])
    )


def _finding_card(finding: Finding) -> Card:
    tone = _LOOKS[finding.verdict].tone
    return Card(finding.title, finding.verdict or "", tone, [("", finding.text)])


def _claim_card(claim: Claim) -> Card:
    lines = [
        (f"The paper ({claim.source})", f"{claim.paper}."),
        ("Ours", f"{claim.measured}."),
        ("What would reverse it", claim.reversed_by),
    ]
    return Card(claim.claim, claim.verdict, _LOOKS[claim.verdict].tone, lines)
