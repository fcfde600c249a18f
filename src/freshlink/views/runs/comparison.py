"""The view of schemes side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from freshlink.metrics.estimates import Metrics
from freshlink.results.comparison import AgeHistory, Comparison, SchemeResult, SpanHistory
from freshlink.results.metered import exact_metrics
from freshlink.simulation.fleet.findings import overload_text
from freshlink.simulation.replication import job_of
from freshlink.views.common.metric_columns import leading_age, metric_table, usual_metrics
from freshlink.views.common.text import TextTable, percentage
from freshlink.views.common.view import Axes, Chapter, Figure, Page, View, scenario_page
from freshlink.views.link.facts import fleet_notes, link_lines, link_values
from freshlink.views.runs.assumptions import (
    assumptions_document,
    range_chapters,
    range_sentences,
    supported_digits,
)
from freshlink.views.runs.documents import result_document, result_rows
from freshlink.views.runs.explanations import cause_sentences, rule_fact
from freshlink.views.runs.trade_off import (
    CHOICE_RULE,
    Option,
    marked_and_merged,
    options_of,
    suggested,
    trade_off_heading,
    trade_off_sentence,
)

HistoryOf = Callable[[str], AgeHistory | SpanHistory]
"""Called only if a figure needs it, since it takes a short run."""

_MOST_STATIONS_SHOWN = 4


@dataclass(frozen=True)
class ComparisonView(View):
    comparison: Comparison

    def document(self) -> dict[str, Any]:
        has_batches = self.comparison.scenario.max_batch > 1  # then the slots differ by scheme
        return {
            "scenario": self.comparison.scenario.to_dict(),
            "link": link_values(self.comparison.system),
            "results": [
                result_document(each) | ({"slot_ms": self._slot_ms(each)} if has_batches else {})
                for each in self.comparison
            ],
            **assumptions_document(self.comparison.assumptions),
        }

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"scenario": self.comparison.scenario.name, **row, "slot_ms": self._slot_ms(result)}
            for result in self.comparison
            for row in result_rows(result)
        ]

    def _slot_ms(self, result: SchemeResult) -> float:
        return 1000 * job_of(self.comparison.system, result.scheme).system.slot_s

    def above(self) -> list[str]:
        return [self.summary()]

    def details(self) -> list[str]:
        return link_lines(self.comparison.system)

    def table(self) -> TextTable:
        rows = [([label], each) for result in self._tabled() for label, each in _labelled(result)]
        return metric_table(["scheme"], rows, *usual_metrics(self.comparison.scenario))

    def brief_table(self) -> TextTable:
        return marked_and_merged(self.table(), self.comparison.results, self.choice())

    def choice(self) -> SchemeResult | None:
        """Return the result that the summary suggests; None if none has a finite age."""
        best = suggested(self._options(), leading_age(self.comparison.scenario))
        return self.comparison[best[0].name] if best else None

    def _options(self) -> list[Option]:
        return options_of(self.comparison)

    def _tabled(self) -> Sequence[SchemeResult]:
        return self.comparison.results


@dataclass(frozen=True)
class SimulationView(ComparisonView):
    history_of: HistoryOf

    def summary(self) -> str:
        comparison, system = self.comparison, self.comparison.system
        runs = [
            each.congestion for each in comparison if each.congestion and each.congestion.trouble
        ]
        if len(runs) == len(comparison):
            mildest = min(runs, key=lambda each: (each.collided_share, each.wait_slots))
            text = str(
                overload_text(system, mildest, "every scheme" if runs[1:] else comparison[0].scheme)
            )
            return f"{text[0].upper()}{text[1:]}."
        if not (choice := self.choice()):
            place = " at one station or more" if len(system.stations) > 1 else ""
            return f"Nothing was delivered{place}, so the age has no finite mean."
        options = options_of(comparison, supported_digits(choice, comparison.assumptions))
        return trade_off_sentence(options, leading_age(comparison.scenario))

    def below(self) -> list[str]:
        choice = self.choice()
        causes = cause_sentences(choice) if choice else []
        return [*self.ranges(), *causes, *self.notes()]

    def ranges(self) -> list[str]:
        comparison, choice = self.comparison, self.choice()
        return (
            range_sentences(comparison.scenario, choice, comparison.assumptions) if choice else []
        )

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.runs.age_figures import run_figure
        from freshlink.views.runs.coverage_figure import coverage_figure
        from freshlink.views.runs.trade_off_figure import trade_off_figure

        if (shown := self.choice() or self.comparison[0]).places:
            return coverage_figure(self.comparison.system, shown, ax)
        if ax is not None:
            return trade_off_figure(self.comparison, ax)
        return run_figure(self.comparison, self._history())

    def page(self) -> Page:
        from freshlink.views.runs.age_figures import closing_chapters
        from freshlink.views.runs.cause_figures import cause_chapters
        from freshlink.views.runs.coverage_figure import coverage_chapters
        from freshlink.views.runs.trade_off_figure import trade_off_figure

        comparison, scenario = self.comparison, self.comparison.scenario
        choice = self.choice() or comparison[0]
        advice = f"Lower and further {'right' if scenario.energy else 'left'} is better."
        advice += f" {CHOICE_RULE}" * (len(comparison) > 1)
        chapters = [
            Chapter(
                trade_off_heading(scenario), figure=trade_off_figure(comparison), caption=advice
            ),
            Chapter("The schemes", self.notes(), table=self.table()),
            *coverage_chapters(comparison.system, choice),
            *range_chapters(scenario, choice, comparison.assumptions),
            *cause_chapters(choice, comparison.results),
        ]
        chapters += closing_chapters(comparison.system, self._history(), self.rules())
        return scenario_page(scenario, self.summary(), chapters)

    def rules(self) -> list[tuple[str, str]]:
        return [rule_fact(self.comparison.system, each.scheme) for each in self.comparison]

    def _tabled(self) -> Sequence[SchemeResult]:
        """The unlucky sites of a single device are shown for the suggested scheme alone."""
        choice = self.choice() or self.comparison[0]
        return [
            each if each is choice or each.congestion else replace(each, worst_twentieth=None)
            for each in self.comparison
        ]

    def _history(self) -> AgeHistory | SpanHistory:
        return self.history_of((self.choice() or self.comparison[0]).scheme)

    def notes(self) -> list[str]:
        system, first = self.comparison.system, self.comparison[0].counts
        notes = fleet_notes(system, self.comparison.results)
        if not system.fleet and self.comparison[0].worst_twentieth:
            notes.append(
                "The figures are a mean over all possible sites. The worst twentieth is the 5% "
                "of sites where the most blocks fail."
            )
        if "undetected_errors" in first:
            counts = (
                f"{each.scheme} {each.counts['undetected_errors']}" for each in self.comparison
            )
            notes.append(f"Wrong blocks that passed the CRC: {', '.join(counts)}.")
        if unsettled := [r.scheme for r in self.comparison if r.settled is False and r.aoi.mean]:
            notes.append(
                f"The figures for {', '.join(unsettled)} have not reached a steady state. The "
                "true figures are worse."
            )
        if first.get("pending"):
            share = first["pending"] / (first["slots"] * system.highest_load * system.devices)
            notes.append(
                f"{percentage(min(share, 1.0)) if share >= 0.0005 else 'Under 0.1%'} of updates "
                "come after the last pass. They are still waiting, so the delivery does not "
                "count them."
            )
        noise = " It covers only the randomness of the simulation." * bool(system.device.supply)
        return [*notes, f"± is the half-width of a 95% confidence interval.{noise}"]


def _labelled(result: SchemeResult) -> list[tuple[str, Metrics]]:
    lines = [(result.scheme, result.metrics)]
    if result.closed_form and "aoi" in result.closed_form:
        lines.append(("  closed form", exact_metrics(result.closed_form)))
    parts = filter(None, (result.within_passes, result.worst_twentieth))
    lines += [(f"  {part.name}", part.metrics) for part in parts]
    worst, stations = result.worst_station, result.stations
    if worst and any(each.duty_cycle.mean for each in stations):
        for each in stations if len(stations) <= _MOST_STATIONS_SHOWN else [worst]:
            lines.append((f"  station {each.name}" + " (worst)" * (each is worst), each.metrics))
    return lines
