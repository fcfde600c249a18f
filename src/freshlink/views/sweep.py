"""A sweep, shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from freshlink.results.grid import Grid
from freshlink.views.comparison import Histories
from freshlink.views.documents import result_document, result_rows
from freshlink.views.metric_columns import age_text, cost_text, metric_table, usual_metrics
from freshlink.views.text import TextTable, setting_text
from freshlink.views.view import Chapter, Page, View, scenario_chapter

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SweepView(View):
    grid: Grid
    histories: Histories
    """Of the freshest point."""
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
        titles = [*self.grid[0].settings, "scheme"]
        if self.metrics:
            return metric_table(titles, rows, self.metrics)
        shown, spare = usual_metrics(self.grid[0].system.scenario)
        return metric_table(
            titles,
            rows,
            shown,
            [*("aoi" if name == "c_aoei" else name for name in spare), "slots", "aoi"],
        )

    def summary(self) -> str:
        best = self.grid.freshest
        if best.c_aoei.mean is None:
            return "Nothing decodes at any point, so the age has no finite mean."
        place = ", ".join(
            f"{key} = {setting_text(value, key)}" for key, value in best.settings.items()
        )
        return (
            f"The lowest C-AoEI is {age_text(best.metrics, 'c_aoei')}, with {best.scheme} at "
            f"{place}, {cost_text(best.metrics)}."
        )

    def below(self) -> list[str]:
        return [] if self.metrics else [self.summary()]

    def figure(self, ax: "Axes | None" = None) -> "Figure":
        from freshlink.views.sweep_figure import sweep_figure

        cost = "battery_years" if self.grid[0].system.scenario.energy else "efficiency"
        usual = ("c_aoei", cost, "delivery_ratio", "duty_cycle")
        return sweep_figure(self.grid, self.metrics or usual, self.with_transit, ax)

    def page(self) -> Page:
        from freshlink.views.age_figures import age_figure

        scenario, over_time = (
            self.grid.scenario,
            age_figure(self.grid.freshest.system, self.histories()[0]),
        )
        chapters = [
            Chapter("The curves", ["Bars are 95% intervals."], figure=self.figure()),
            Chapter("The age over time, at the freshest point", figure=over_time),
            Chapter("The points", table=self.table()),
        ]
        return Page(scenario.name, self.summary(), [*chapters, scenario_chapter(scenario)])
