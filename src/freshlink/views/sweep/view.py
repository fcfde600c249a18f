"""The view of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from freshlink.results.grid import Grid, Point
from freshlink.views.common.metric_columns import leading_age, metric_table, usual_metrics
from freshlink.views.common.text import TextTable, setting_text
from freshlink.views.common.titles import key_title
from freshlink.views.common.view import Axes, Chapter, Figure, Page, View, scenario_page
from freshlink.views.link.facts import link_facts
from freshlink.views.runs.documents import result_document, result_rows
from freshlink.views.runs.explanations import rule_fact
from freshlink.views.runs.trade_off import CHOICE_RULE, marked_and_merged, trade_off_heading
from freshlink.views.sweep.findings import sweep_finding


@dataclass(frozen=True)
class SweepView(View):
    grid: Grid
    metrics: Sequence[str] = ()
    """Those to show, if not the usual ones."""
    with_transit: bool = True
    """Whether the figure's ages include the 1 + D slots of transit, which the paper's do not."""

    def document(self) -> dict[str, Any]:
        return {
            "scenario": self.grid.scenario.to_dict(),
            "results": [
                {"settings": dict(point.settings), **result_document(point.result)}
                for point in self.grid
            ],
            "simulated_slots": self.grid.simulated_slots,
        }

    def rows(self) -> list[dict[str, Any]]:
        name = self.grid.scenario.name
        return [
            {"scenario": name, **point.settings, **row, "slot_ms": 1000 * point.system.slot_s}
            for point in self.grid
            for row in result_rows(point.result)
        ]

    def table(self) -> TextTable:
        rows = [
            ([*map(setting_text, p.settings.values(), p.settings), p.scheme], p.metrics)
            for p in self.grid
        ]
        titles = [*map(self._key_header, self.grid[0].settings), "scheme"]
        if self.metrics:
            return metric_table(titles, rows, self.metrics)
        scenario = self.grid[0].system.scenario
        shown, spare = usual_metrics(scenario)
        other_age = "aoi" if leading_age(scenario) == "c_aoei" else "c_aoei"
        return metric_table(titles, rows, shown, [*spare, "slots", other_age])

    def summary(self) -> str:
        return sweep_finding(self.grid).sentence

    def choice(self) -> Point | None:
        return sweep_finding(self.grid).choice

    def brief_table(self) -> TextTable:
        answer = None if self.metrics else self.choice()
        return marked_and_merged(self.table(), self.grid.points, answer, self.metrics)

    def above(self) -> list[str]:
        return [] if self.metrics else [self.summary()]

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.sweep.figure import sweep_figure

        return sweep_figure(self.grid, self._drawn_metrics(), self.with_transit, ax)

    def page(self) -> Page:
        from freshlink.views.sweep.figure import curve_figure, path_figure

        grid, system = self.grid, self.grid[0].system
        words = key_title(next(iter(grid[0].settings)), system).words
        curves = [curve_figure(grid, each, self.with_transit) for each in self._drawn_metrics()]
        about = f"Each line follows one scheme as {words} changes. {CHOICE_RULE}"
        schemes = dict.fromkeys(point.scheme for point in grid)
        rules = [rule_fact(grid[name][0].system, name) for name in schemes]
        chapters = [
            Chapter(trade_off_heading(system.scenario), figure=path_figure(grid), caption=about),
            Chapter(f"The effect of {words}", figures=curves, caption="Bars are 95% intervals."),
            Chapter("The points", table=self.table()),
            Chapter("What each scheme does, at the first point", facts=rules),
            Chapter("The link, at the first point", facts=link_facts(system)),
        ]
        return scenario_page(grid.scenario, self.summary(), chapters)

    def _drawn_metrics(self) -> Sequence[str]:
        scenario = self.grid[0].system.scenario
        cost = ["battery_years"] if scenario.energy else ["updates_per_block"]
        cost += ["cost_per_year"] * bool(scenario.tariff)
        return self.metrics or [leading_age(scenario), "delivery_ratio", "duty_cycle", *cost]

    def _key_header(self, key: str) -> str:
        """Times carry their unit in each cell."""
        title = key_title(key, self.grid[0].system)
        return title.words if title.unit == "s" else str(title)
