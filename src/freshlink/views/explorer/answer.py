"""A run as the explorer shows it: one scheme's figures large, beside any that were pinned."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from freshlink.metrics.estimates import UNDEFINED, Estimate
from freshlink.results.comparison import Assumption, Comparison, SchemeResult
from freshlink.results.recommendation import Candidate
from freshlink.scenario.model import Scenario
from freshlink.views.common.metric_columns import HIGHER_IS_BETTER, leading_age
from freshlink.views.common.terms import TERMS, terms_in
from freshlink.views.common.text import duration, listed, number, percentage, time_unit
from freshlink.views.explorer.form import field_label, set_values, typed
from freshlink.views.explorer.page import chart_html, fragment, narrower
from freshlink.views.link.facts import link_facts
from freshlink.views.runs.age_figures import age_figure
from freshlink.views.runs.assumptions import range_chapters, range_text, supported_digits
from freshlink.views.runs.cause_figures import Causes, known_causes
from freshlink.views.runs.comparison import SimulationView
from freshlink.views.runs.coverage_figure import coverage_chapters
from freshlink.views.runs.sky_figures import MAP_CAPTION, map_figure
from freshlink.views.runs.trade_off import CHOICE_RULE, Option, trade_off_heading
from freshlink.views.runs.trade_off_figure import trade_off_figure

_PINNED_METRICS = (
    *("aoi_s", "c_aoei_s", "aoi_p99_s", "battery_years", "cost_per_year"),
    *("power_mw", "delivery_ratio", "duty_cycle"),
)
_UNCHANGED_SHARE, _NEGLIGIBLE_SHARE = 0.005, 1e-4
_FEW_YEARS = 0.1
_MOST_CHANGES, _LONGEST_VALUE = 6, 200
_SAME_AGE_RATIO, _GREAT_RATIO, _POOR_DELIVERY = 1.02, 1.5, 0.3
_PHRASES = {
    "aoi_s": "an AoI of {}",
    "delivery_ratio": "a delivery of {}",
    "battery_years": "{} of battery",
    "cost_per_year": "a price of {} a year",
}
_TILE_TITLES = {"aoi_p99_s": "99th percentile", "cost_per_year": "Price a year"}


class Pinned(NamedTuple):
    """All that the page keeps of an answer, so that the server need keep nothing."""

    scheme: str
    means: Mapping[str, Mapping[str, float | None]]
    """By scheme, then by metric."""
    values: Mapping[str, str]


class _Tile(NamedTuple):
    title: str
    meaning: str
    value: str
    note: str
    change: str
    tone: str


@dataclass(frozen=True)
class AnswerView:
    run: SimulationView
    scenario: Scenario
    """The user's, of which the run may be a shorter form."""
    scheme: str
    pinned: Pinned | None
    assumptions: Sequence[Assumption] = ()
    """Those of the scheme that is shown, if it is not the suggested one."""

    def document(self) -> dict[str, Any]:
        """Return the page's fragments by their places, and what else its script needs."""
        comparison, choice = self.run.comparison, self.run.choice()
        names = [each.scheme for each in comparison]
        suggested = names[0]
        if choice:
            suggested = f"{choice.scheme} ({Option(choice.scheme, choice.metrics).verdict})"
        means = {
            each.scheme: {name: each.metrics.get(name, UNDEFINED).mean for name in _PINNED_METRICS}
            for each in comparison
        }
        return {
            "views": self._fragments(),
            "schemes": [["", suggested], *([name, name] for name in names)],
            "pin": Pinned(self.shown.scheme, means, self._values)._asdict(),
        }

    def map(self) -> dict[str, str]:
        system = self.run.comparison.system
        if not system.sky.contacts:
            return {"map": ""}
        return {"map": fragment("figure", "", chart_html(map_figure(system)), MAP_CAPTION)}

    def coverage(self) -> dict[str, str]:
        chapters = coverage_chapters(self.run.comparison.system, self.shown)
        parts = ((each.heading, chart_html(each.all_figures[0]), each.caption) for each in chapters)
        return {"coverage": "".join(fragment("figure", *each) for each in parts)}

    def trade_off(self) -> dict[str, str]:
        if len(self.run.comparison) == 1 and not self.pinned:
            return {"figure": ""}
        earlier = [
            Option(scheme, {name: Estimate(mean, None) for name, mean in means.items()})
            for scheme, means in (self.pinned.means.items() if self.pinned else ())
        ]
        figure = trade_off_figure(self.run.comparison, pinned=earlier, scheme=self.shown.scheme)
        caption = "Schemes that tie share a marker. A hollow marker delivers fewer updates."
        heading = trade_off_heading(self.scenario)
        return {"figure": fragment("figure", heading, chart_html(figure), caption)}

    def timeline(self) -> dict[str, str]:
        figure = age_figure(self.run.comparison.system, self.run.history_of(self.shown.scheme))
        caption = "This is one of the simulated runs. Zoom out or drag to see more of it."
        caption *= bool(self.scenario.orbit)
        return {"timeline": fragment("figure", "The age over time", chart_html(figure), caption)}

    def differences(self) -> dict[str, str]:
        """Compare the schemes' energy, since their ages are often the same."""
        results, age = self.run.comparison.results, f"{leading_age(self.scenario)}_s"
        if not self.shown.power_mw.mean or len(results) == 1:
            return {"differences": ""}
        ties = sum(_ratio(each, self.shown, age) <= _SAME_AGE_RATIO for each in results)
        caption = (
            f"{ties} of the {len(results)} schemes have the same age, to within "
            f"{_SAME_AGE_RATIO - 1:.0%}. Choose among them by their energy and their delivery."
        )
        html = chart_html(known_causes(results)[-1].figure(results))
        return {
            "differences": fragment("figure", "Each scheme's energy", html, caption * (ties > 1))
        }

    def passes_caveat(self, other: SchemeResult | None) -> dict[str, str]:
        """Say so if the answer rests on whether the device knows the passes, as `other` shows."""
        moved = [
            name for name in _PHRASES if other and _ratio(other, self.shown, name) >= _GREAT_RATIO
        ]
        if not (other and moved):
            return {"caveat": ""}
        opening = "This answer is for a device that does not know the passes. If it did"
        if self.scenario.orbit and self.scenario.orbit.knows_passes:
            opening = "This answer assumes that the device knows the passes. If it did not"
        then, now = (_figures_text(each, moved, digits=2) for each in (other, self.shown))
        sentence = f"{opening}, {other.scheme} would give {then} instead of {now}."
        return {"caveat": fragment("notice", sentence)}

    @cached_property
    def shown(self) -> SchemeResult:
        comparison = self.run.comparison
        is_there = self.scheme in comparison
        return comparison[self.scheme] if is_there else self.run.choice() or comparison[0]

    @cached_property
    def _lead(self) -> SimulationView:
        """The run that the headline speaks of: only the scheme that is shown, if one was chosen."""
        if self.shown is (self.run.choice() or self.run.comparison[0]):
            return self.run
        alone = Comparison(self.run.comparison.system, [self.shown], assumptions=self.assumptions)
        return SimulationView(alone, self.run.history_of)

    @cached_property
    def _values(self) -> dict[str, str]:
        return {key: text[:_LONGEST_VALUE] for key, text in set_values(self.scenario).items()}

    def _fragments(self) -> dict[str, str]:
        run, system, age = self.run, self.run.comparison.system, leading_age(self.scenario)
        metrics = [f"{age}_s", "aoi_p99_s", *["battery_years"] * bool(self.scenario.energy)]
        metrics += ["delivery_ratio", *["cost_per_year"] * bool(self.scenario.tariff), "duty_cycle"]
        tiles = list(map(self._tile, metrics))
        summary = " ".join([self._lead.summary(), *self._lead.ranges()[:1]])
        table, facts, rules = narrower(run.table()), link_facts(system), run.rules()
        notes = [*run.notes(), *[CHOICE_RULE] * (len(run.comparison) > 1)]
        words = [summary, *table.header, *notes, *map(" ".join, (*facts, *rules))]
        return {
            "headline": fragment("headline", summary, TERMS[age]),
            "tiles": fragment("tiles", tiles),
            "brief": fragment("brief", [tiles[0], *tiles[2:4]]),
            "changes": fragment("changes", self._changes()),
            "causes": fragment("causes", list(map(self._bar, known_causes([self.shown])))),
            "table": fragment("table", "The schemes", table, notes),
            "rules": fragment("facts", rules),
            "link": fragment("facts", facts),
            "terms": fragment("facts", [term[:2] for term in terms_in("\n".join(words))]),
        }

    def ranges(self) -> dict[str, str]:
        chapters = range_chapters(self.scenario, self.shown, self._lead.comparison.assumptions)
        notes = ["Each row moves one uncertain value from one end of its range to the other."]
        notes += self._lead.ranges()[1:]  # the headline has the first
        tables = (fragment("table", each.heading, each.table, notes) for each in chapters)
        return {"ranges": "".join(tables)}

    def _tile(self, metric: str) -> _Tile:
        mean, half_width = self.shown.metrics.get(metric, UNDEFINED)
        name, meaning, _ = TERMS[metric.removesuffix("_s")]
        title = f"Age ({name})" if metric.endswith("_s") else name.capitalize()
        title = _TILE_TITLES.get(metric, title)
        note, digits = _spread(metric, mean, half_width), 3
        assumptions = self._lead.comparison.assumptions
        if metric == "battery_years" and (assumed := range_text(self.shown, assumptions, metric)):
            note, digits = assumed, min(supported_digits(self.shown, assumptions)[metric], digits)
        value, delivery = _text(metric, mean, digits), self.shown.delivery_ratio.mean or 0.0
        if metric == "battery_years" and delivery < _POOR_DELIVERY:  # a long life would mislead
            return _Tile(
                title, meaning, value, f"but the delivery is {percentage(delivery)}", "", "worse"
            )
        pinned = self.pinned and self.pinned.means.get(self.pinned.scheme, {}).get(metric)
        if pinned is None or mean is None:
            return _Tile(title, meaning, value, note, "", "")
        if abs(mean - pinned) <= max(_UNCHANGED_SHARE * pinned, half_width or 0.0):
            change, tone = "as pinned", ""
        else:
            change = f"{'▲' if mean > pinned else '▼'} from {_text(metric, pinned, digits)}"
            tone = "better" if (mean > pinned) == (metric in HIGHER_IS_BETTER) else "worse"
        return _Tile(title, meaning, value, note, change, tone)

    def _changes(self) -> str:
        if not self.pinned:
            return ""
        scheme, _, then = self.pinned
        if then.get("name") != self._values.get("name"):
            return f"{scheme} on {then.get('name') or 'another scenario'}."
        keys = [key for key in {**then, **self._values} if then.get(key) != self._values.get(key)]
        if not keys:
            return f"{scheme} at these very settings. Change one to compare."
        named = [_setting(key, then.get(key)) for key in keys[:_MOST_CHANGES]]
        more = f"; and {len(keys) - len(named)} more" * (len(keys) > len(named))
        return f"{scheme}, with {'; '.join(named)}{more}."

    def _bar(self, causes: Causes) -> tuple[str, list[tuple[str, float, float, str]], str]:
        sizes = causes.parts_of(self.shown) or {}
        total = sum(max(size, 0.0) for size in sizes.values())  # noise can make one negative
        parts, start = [], 0.0
        for (cause, title), shade in zip(causes.titles.items(), causes.shades, strict=True):
            percent = 100 * max(sizes[cause], 0.0) / total
            parts.append((shade, round(start, 2), round(percent, 2), title))
            start += percent
        is_age = sizes is self.shown.age_causes_s  # the other sentence only repeats its bar
        return causes.heading, parts, causes.sentence(self.shown) * is_age


def best_so_far_sentence(best: Candidate) -> str:
    settings = ", ".join(_setting(key, typed(key, value)) for key, value in best.settings.items())
    figures = _figures_text(best.result, list(_PHRASES), digits=3)
    return (
        f"The best so far is {best.scheme}{' with ' * bool(settings)}{settings}. In a short run "
        f"it gives {figures}." + " It is not yet shown to meet the limits." * (not best.feasible)
    )


def _figures_text(result: SchemeResult, metrics: Sequence[str], digits: int) -> str:
    means = {name: result.metrics.get(name, UNDEFINED).mean for name in metrics}
    texts = [
        _PHRASES[name].format(_text(name, mean, digits)) for name, mean in means.items() if mean
    ]
    return listed(texts) if result.aoi.mean else "no delivery at all"


def _ratio(one: SchemeResult, other: SchemeResult, metric: str) -> float:
    """Return how many times larger the larger mean is."""
    low, high = sorted(each.metrics.get(metric, UNDEFINED).mean or 0.0 for each in (one, other))
    return high / low if low else math.inf if high else 1.0


def _spread(metric: str, mean: float | None, half_width: float | None) -> str:
    if not (mean and half_width) or half_width < _NEGLIGIBLE_SHARE * mean:
        return ""
    if metric.endswith("_s"):
        unit, unit_s = time_unit(mean)
        return f"±{number(half_width / unit_s, 1)} {unit}"
    if metric == "battery_years":
        return f"±{number(half_width, 1)} years"
    if metric == "cost_per_year":
        return f"±{number(half_width, 1)}"
    return f"±{number(100 * half_width, 1)}%"


def _text(metric: str, mean: float | None, digits: int) -> str:
    if mean is None:
        return number(None)
    if metric.endswith("_s"):
        return duration(mean, digits=digits)
    if metric == "battery_years":
        if mean < _FEW_YEARS:
            return f"{number(365.25 * mean, 2)} days"
        return f"{(years := number(mean, digits))} year{'s' * (years != '1')}"
    if metric == "cost_per_year":
        return number(mean, digits)
    return percentage(min(mean, 1.0)) if metric == "delivery_ratio" else f"{number(100 * mean, 3)}%"


def _setting(key: str, text: str | None) -> str:
    label, unit = field_label(key)
    label = label[:1].lower() + label[1:] if label[1:2].islower() else label
    return f"{label} {text}{' ' * (unit not in '°%')}{unit}" if text else f"{label} not set"
