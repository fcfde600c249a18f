"""The view of closed forms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from freshlink.errors import InputError
from freshlink.results.comparison import ExactComparison
from freshlink.views.common.metric_columns import leading_age
from freshlink.views.common.text import TextTable, number
from freshlink.views.common.view import Axes, Chapter, Figure, Page, scenario_page
from freshlink.views.link.facts import link_facts, snr_name
from freshlink.views.runs.comparison import ComparisonView
from freshlink.views.runs.trade_off import (
    CHOICE_RULE,
    Option,
    options_of,
    trade_off_heading,
    trade_off_sentence,
)

_NO_FORM = "– marks a metric that has no closed form on this link."


@dataclass(frozen=True)
class ExactView(ComparisonView):
    comparison: ExactComparison

    def document(self) -> dict[str, Any]:
        terms, law = self.comparison.budget, self.comparison.sinr
        return super().document() | {
            "budget": terms and terms._asdict() | {"snr_db": terms.snr_db},
            "theorems": dict(self.comparison.theorems),
            "sinr": law and {k: v if v is None else v.tolist() for k, v in law._asdict().items()},
        }

    def summary(self) -> str:
        if not (known := self._options()):
            return "These figures come from closed forms, with no simulation."
        sentence = trade_off_sentence(known, leading_age(self.comparison.scenario))
        rest = (" To compare the other schemes, use freshlink run.") * (
            len(known) < len(self.comparison)
        )
        return f"Among the schemes with closed forms, {sentence}{rest}"

    def _options(self) -> list[Option]:
        """Return the schemes with closed forms for all that a trade-off needs."""
        needed = (f"{leading_age(self.comparison.scenario)}_s", "delivery_ratio", "duty_cycle")
        return [each for each in options_of(self.comparison) if all(map(each.mean, needed))]

    def details(self) -> list[str]:
        budget = [
            f"{'' if index else 'budget':<9}{name:<30}{value:7.1f} {unit}"
            for index, (name, value, unit) in enumerate(self._budget())
        ]
        return [*super().details(), *budget, *self._theorems()]

    def _budget(self) -> Sequence[tuple[str, float, str]]:
        if not (terms := self.comparison.budget):
            return ()
        return (
            ("EIRP", terms.eirp_dbm, "dBm"),
            (f"- path loss over {terms.range_km:.0f} km", terms.path_loss_db, "dB"),
            ("+ G/T", terms.g_over_t_db_k, "dB/K"),
            ("- other losses", terms.losses_db, "dB"),
            (f"- noise per K in {terms.bandwidth_hz / 1000:g} kHz", terms.noise_dbm_per_k, "dBm/K"),
            (f"= {snr_name(self.comparison.system)}, unfaded", terms.snr_db, "dB"),
        )

    def below(self) -> list[str]:
        return [_NO_FORM]

    def _theorems(self) -> list[str]:
        first, second, third = self.comparison.theorems.values()
        lines = []
        if first:
            lines.append(
                f"Theorem 1, at full load with instant feedback: E[Y] {number(first['mean_gap'])}, "
                f"E[B] {number(first['mean_depth'])}, Δ {number(first['average_age'])} slots "
                "without transit"
            )
        if second:
            lines.append(
                f"Theorem 2, at a backlog of {second['backlog']}: ∂Δ/∂ω "
                f"{number(second['to_weight'])}, ∂Δ/∂β {number(second['to_beta'])}"
            )
        if third:
            lines.append(
                f"Theorem 3: β = {number(third['beta'])} gives the oldest of {third['backlog']} "
                f"updates the weight {third['oldest_weight']:g}"
            )
        return lines

    def figure(self, ax: Axes | None = None) -> Figure:
        """Draw the density and the distribution of the first station's SINR."""
        from freshlink.views.common.figures import Canvas

        law = self.comparison.sinr
        if law is None:
            raise InputError(
                "there is no SINR distribution to plot, because this is an erasure link or a "
                "link that changes"
            )
        canvas = Canvas(ax, 2, panel_inches=(7.0, 2.6))
        left, right = canvas.panels
        canvas.describe("The density of the SINR, and the share of slots below each level.")
        if law.density_per_db is not None:
            left.plot(law.sinr_db, law.density_per_db)
        right.semilogy(law.sinr_db, np.maximum(law.distribution, 1e-9))
        left.set(xlabel="SINR (dB)", ylabel="density (per dB)")
        right.set(xlabel="SINR (dB)", ylabel="share of slots below")
        return canvas.figure

    def page(self) -> Page:
        from freshlink.views.runs.trade_off_figure import trade_off_figure

        comparison, scenario, chapters = self.comparison, self.comparison.scenario, []
        if len(self._options()) > 1:
            figure = trade_off_figure(comparison)
            chapters.append(
                Chapter(trade_off_heading(scenario), figure=figure, caption=CHOICE_RULE)
            )
        chapters += [
            Chapter("The schemes", [_NO_FORM], table=self.table()),
            Chapter("The link", facts=link_facts(comparison.system)),
        ]
        if terms := [[name, f"{value:.1f} {unit}"] for name, value, unit in self._budget()]:
            chapters.append(Chapter("The link budget", table=TextTable(["term", "value"], terms)))
        if comparison.sinr:
            chapters.append(Chapter("The SINR", figure=self.figure()))
        if theorems := self._theorems():
            chapters.append(Chapter("The paper's theorems, in its own symbols", theorems))
        return scenario_page(scenario, self.summary(), chapters)
