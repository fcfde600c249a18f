"""The view of the optimiser's answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from freshlink.results.recommendation import Candidate, Recommendation
from freshlink.study.capacity import DEVICES, seeks_capacity
from freshlink.views.common.metric_columns import (
    METRIC_TITLES,
    age_name,
    age_text,
    axis_title,
    cost_text,
    estimate_text,
    leading_age,
    metric_table,
)
from freshlink.views.common.text import TextTable, duration, interval, setting_text
from freshlink.views.common.titles import setting_words
from freshlink.views.common.view import Axes, Chapter, Figure, Page, View, scenario_page
from freshlink.views.link.facts import congestion_notes, link_lines
from freshlink.views.optimize.alternatives import GIVES_UP, alternative_sentences
from freshlink.views.optimize.bound import bound_document, bound_sentence
from freshlink.views.optimize.goal_front import (
    goal_front,
    goal_text,
    objective_title,
    traded_metrics,
    without_unit,
)
from freshlink.views.runs.assumptions import (
    assumptions_document,
    range_chapters,
    range_sentences,
    supported_digits,
)
from freshlink.views.runs.comparison import HistoryOf
from freshlink.views.runs.documents import flat_metrics, result_document
from freshlink.views.runs.explanations import cause_sentences, rule_fact, rule_text
from freshlink.views.runs.trade_off import cost_metric, marked_and_merged

_FRONT_ROWS = 12
_NOT_IN_COST_TEXT = ("efficiency", "updates_per_block", "goodput", "power_mw")


@dataclass(frozen=True)
class RecommendationView(View):
    found: Recommendation
    history_of: HistoryOf
    """It simulates a scheme at the winner's settings."""

    def document(self) -> dict[str, Any]:
        found, goal = self.found, self.found.goal
        bound, age = found.repeat_bound_slots, found.nearest.c_aoei.mean
        return {
            "scenario": found.scenario.to_dict(),
            "goal": {
                "maximize" if goal.maximizes else "minimize": goal.label,
                "require": list(map(str, goal.requirements)),
            },
            "best": _entry(found.best) if found.best else None,
            "nearest": None if found.best else _entry(found.nearest),
            "results": list(map(_entry, found.results)),
            "front": list(map(_entry, found.front)),
            "alternatives": list(map(_entry, found.alternatives)),
            "bound": bound_document(found),
            "repeat_bound": {"aoi": bound, "distance": age - bound if age and bound else None},
            "within_noise": [each.scheme for each in found.within_noise],
            "simulated_slots": found.simulated_slots,
            **assumptions_document(found.assumptions),
        }

    def rows(self) -> list[dict[str, Any]]:
        groups = (("best of scheme", self.found.results), ("front", self.found.front))
        offers = (("alternative", self.found.alternatives),)
        keys = dict.fromkeys(key for _, group in groups for each in group for key in each.settings)
        return [
            {"scenario": self.found.scenario.name, "role": role, "scheme": each.scheme}
            | {"feasible": each.feasible, **keys, **each.settings}
            | flat_metrics(each.metrics)
            for role, group in (*groups, *offers)
            for each in group
        ]

    def table(self, candidates: Sequence[Candidate] | None = None) -> TextTable:
        """Lead with the goal's metric, then those that are limited."""
        found, age = self.found, leading_age(self.found.scenario)
        asked = [age_name(name) or name for name in found.goal.named]
        usual = [age, "delivery_ratio", "duty_cycle", cost_metric(found.scenario)]
        usual += ["cost_per_year"] * bool(found.scenario.tariff)
        rows = [
            ([each.scheme, _settings_text(each), _within_limits_text(each)], each.metrics)
            for each in (found.results if candidates is None else candidates)
        ]
        spare = [*[age] * any(map(age_name, asked)), "slots", "delivery_ratio", "duty_cycle"]
        kept = [*asked, *["delivery_ratio"] * ("efficiency" in asked)]
        titles = ["scheme", "settings", "within limits"]
        if not found.goal.requirements:
            titles, rows = titles[:2], [(labels[:2], metrics) for labels, metrics in rows]
        return metric_table(titles, rows, [*asked, *usual], [n for n in spare if n not in kept])

    def summary(self) -> str:
        winner, goal = self.found.nearest, self.found.goal
        is_capacity = seeks_capacity(goal) and winner.feasible
        choice, settings = winner.scheme, dict(winner.settings)
        if is_capacity:  # the sentence opens with it
            settings.pop(DEVICES, None)
        if settings:
            choice += f" with {_settings_text(replace(winner, settings=settings), in_full=True)}"
        if winner.c_aoei.mean is None:
            return "Nothing was delivered with any of the settings that were tried."
        if not winner.feasible:
            figures = " and ".join(_figure_text(winner, each.metric) for each in winner.unmet)
            return (
                f"Nothing was shown to meet the limits. The nearest is {choice}, which gives "
                f"{figures}."
            )
        if goal.metric in _NOT_IN_COST_TEXT:
            value = interval(*winner.metrics[goal.metric])
            choice += f", for {objective_title(self.found)} {value}"
        if goal.objective:
            choice += f", for which {goal.label} is {interval(*winner.metrics[goal.metric])}"
        age = age_name(goal.metric) or leading_age(self.found.scenario)
        size = f"Up to {winner.system.devices:,} devices meet the limits. " * is_capacity
        digits = supported_digits(winner.result, self.found.assumptions)
        value = age_text(winner.metrics, age, with_interval=True)
        if f"{age}_s" in digits:
            value = duration(winner.metrics[f"{age}_s"].mean, digits=digits[f"{age}_s"])
        costs = cost_text(winner.metrics, digits)
        return f"{size}Run {choice}: {METRIC_TITLES[age]} {value}, {costs}."

    def brief_table(self) -> TextTable:
        found = self.found
        asked = [*found.goal.named, found.goal.compared]
        return marked_and_merged(self.table(), found.results, found.best, asked)

    def above(self) -> list[str]:
        return [self.summary()]

    def details(self) -> list[str]:
        return [*link_lines(self.found.nearest.system), f"{'goal':<9}{self.found.goal}"]

    def below(self) -> list[str]:
        found, winner = self.found, self.found.nearest.result
        ranges = range_sentences(found.scenario, winner, found.assumptions)
        return [*ranges, *self._notes(cause_sentences(winner))]

    def figure(self, ax: Axes | None = None) -> Figure:
        from freshlink.views.optimize.front_figure import front_figure

        return front_figure(self.found, ax)

    def page(self) -> Page:
        from freshlink.views.runs.age_figures import closing_chapters
        from freshlink.views.runs.cause_figures import cause_chapters
        from freshlink.views.runs.coverage_figure import coverage_chapters

        found, winner = self.found, self.found.nearest
        chapters = [
            self._trade_off(),
            Chapter("Each scheme at its best", self._notes(), table=self.table()),
            *self._along_the_front(),
            *coverage_chapters(winner.system, winner.result),
            *range_chapters(found.scenario, winner.result, found.assumptions),
            *cause_chapters(winner.result, [each.result for each in found]),
        ]
        rules = [rule_fact(each.system, each.scheme) for each in found]
        chapters += closing_chapters(winner.system, self.history_of(winner.scheme), rules)
        return scenario_page(found.scenario, self.summary(), chapters)

    def _trade_off(self) -> Chapter:
        from freshlink.views.optimize.front_figure import front_figure

        metrics = traded_metrics(self.found)
        caption = (
            "Each large marker is a scheme with its best settings. The dots are the shorter runs "
            "of the search. The line joins their best trade-offs, judged by the worse end of "
            "each 95% interval."
            + " The points on each line also meet your other limits."
            * (len(metrics) > 1)
        )
        figures = [front_figure(self.found, None, [metric]) for metric in metrics]
        return Chapter(f"The goal: {goal_text(self.found)}", figures=figures, caption=caption)

    def _along_the_front(self) -> list[Chapter]:
        metric = traded_metrics(self.found)[0]
        front = goal_front(self.found, metric)
        if len(front) < 2:
            return []
        rows = sorted({step * (len(front) - 1) // (_FRONT_ROWS - 1) for step in range(_FRONT_ROWS)})
        name = without_unit(axis_title(age_name(metric) or metric))
        heading = f"The best trade-offs at other values of {name}"
        return [Chapter(heading, table=self.table([front[row] for row in rows]))]

    def _notes(self, causes: Sequence[str] = ()) -> list[str]:
        winner = self.found.nearest
        notes = [
            f"Adaptation table: {setting_text(entry)}"
            for entry in winner.settings.get("adaptation.table", ())
        ]
        if (
            winner.system.scenario.radio or winner.system.scenario.traffic.on_demand
        ) and winner.aoi.mean:
            rule = rule_text(winner.system, winner.system.scenario.scheme(winner.scheme))
            notes.insert(
                0,
                f"In firmware: {rule}." + f" {GIVES_UP}" * winner.system.scenario.traffic.on_demand,
            )
        notes += alternative_sentences(self.found)
        if ties := self.found.within_noise:
            names = ", ".join(dict.fromkeys(each.scheme for each in ties))
            notes.append(f"The runs cannot tell it apart from {names}.")
        notes += causes
        if winner.aoi.mean and (sentence := bound_sentence(self.found)):
            notes.append(sentence)
        notes += congestion_notes([winner.result])
        updates = round(
            winner.result.counts["slots"] * winner.system.highest_load * winner.system.devices
        )
        return [
            *notes,
            f"The figures come from a new run of {updates:,} updates, which the search did not "
            "use.",
        ]


def _entry(candidate: Candidate) -> dict[str, Any]:
    head = {"scheme": candidate.scheme, "settings": dict(candidate.settings)}
    return head | {"feasible": candidate.feasible} | result_document(candidate.result)


def _figure_text(candidate: Candidate, metric: str) -> str:
    """Give enough digits to show how it misses its limit."""
    return f"{metric} {estimate_text(metric, candidate.metrics[metric], 6)}"


def _within_limits_text(candidate: Candidate) -> str:
    return "yes" if candidate.feasible else "no" if candidate.is_ruled_out else "unsure"


def _settings_text(candidate: Candidate, *, in_full: bool = False) -> str:
    """List a candidate's settings. With `in_full`, tuned keys are named in words."""
    parts = []
    for key, value in candidate.settings.items():
        if key == "adaptation.table":
            parts.append("an adaptation table")
        elif in_full and not key.startswith(("protocol.", "policy.")):
            parts.append(setting_words(key, value, candidate.system))
        else:
            parts.append(f"{key.rpartition('.')[2]}={setting_text(value, key)}")
    scenario = candidate.system.scenario
    can_be_capped = "max_copies" in scenario.scheme(candidate.scheme).keys
    is_tuned = any(key.startswith(("protocol.", "adaptation.")) for key in candidate.settings)
    is_uncapped = can_be_capped and not (is_tuned or scenario.max_copies)
    return ", ".join(parts + ["no copy limit"] * is_uncapped)
