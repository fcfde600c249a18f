"""A run as the explorer shows it: one scheme's figures large, beside any that were pinned."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from freshlink.metrics.estimates import UNDEFINED, Estimate
from freshlink.results.comparison import SchemeResult
from freshlink.scenario.catalog import KNOBS
from freshlink.scenario.model import Scenario
from freshlink.views.common.metric_columns import HIGHER_IS_BETTER, leading_age
from freshlink.views.common.terms import TERMS, terms_in
from freshlink.views.common.text import duration, number, percentage
from freshlink.views.common.titles import key_label
from freshlink.views.explorer.form import set_values
from freshlink.views.explorer.page import fragment, narrower
from freshlink.views.link.facts import link_facts
from freshlink.views.runs.assumptions import range_text, supported_digits
from freshlink.views.runs.cause_figures import CAUSE_SHADES
from freshlink.views.runs.comparison import SimulationView
from freshlink.views.runs.explanations import CAUSE_TITLES, causes_sentence, power_sentence
from freshlink.views.runs.trade_off import CHOICE_RULE, Option, trade_off_heading
from freshlink.views.runs.trade_off_figure import trade_off_figure

_PINNED_METRICS = (
    *("aoi_s", "c_aoei_s", "battery_years"),
    *("power_mw", "delivery_ratio", "duty_cycle"),
)
_UNCHANGED_SHARE, _NEGLIGIBLE_SHARE = 0.005, 1e-4
_MOST_CHANGES, _LONGEST_VALUE = 6, 200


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
            "pin": Pinned(self._shown.scheme, means, self._values)._asdict(),
        }

    def figure(self) -> Figure:
        earlier = [
            Option(scheme, {name: Estimate(mean, None) for name, mean in means.items()})
            for scheme, means in (self.pinned.means.items() if self.pinned else ())
        ]
        return trade_off_figure(self.run.comparison, pinned=earlier)

    @cached_property
    def _shown(self) -> SchemeResult:
        comparison = self.run.comparison
        is_there = self.scheme in comparison
        return comparison[self.scheme] if is_there else self.run.choice() or comparison[0]

    @cached_property
    def _values(self) -> dict[str, str]:
        return {key: text[:_LONGEST_VALUE] for key, text in set_values(self.scenario).items()}

    def _fragments(self) -> dict[str, str]:
        run, system, age = self.run, self.run.comparison.system, leading_age(self.scenario)
        metrics = [f"{age}_s", *["battery_years"] * bool(self.scenario.energy)]
        tiles = list(map(self._tile, [*metrics, "delivery_ratio", "duty_cycle"]))
        summary = " ".join([run.summary(), *run.ranges()])
        table, facts = narrower(run.table()), link_facts(system)
        rules = run.rules()
        notes = [*run.notes(), *[CHOICE_RULE] * (len(run.comparison) > 1)]
        if self._shown.power_mw.mean:
            notes.insert(0, power_sentence(self._shown))
        words = [summary, *table.header, *notes, *map(" ".join, (*facts, *rules))]
        return {
            "headline": fragment("headline", summary, TERMS[age]),
            "tiles": fragment("tiles", tiles),
            "brief": fragment("brief", tiles[:3]),
            "changes": fragment("changes", self._changes()),
            "causes": self._causes(),
            "figure-title": fragment("text", trade_off_heading(self.scenario)),
            "table": fragment("schemes", table, notes),
            "rules": fragment("facts", rules),
            "link": fragment("facts", facts),
            "terms": fragment("facts", [term[:2] for term in terms_in("\n".join(words))]),
        }

    def _tile(self, metric: str) -> _Tile:
        mean, half_width = self._shown.metrics.get(metric, UNDEFINED)
        name, meaning, _ = TERMS[metric.removesuffix("_s")]
        title = f"Age ({name})" if metric.endswith("_s") else name.capitalize()
        note, digits = _spread(metric, mean, half_width), 3
        assumptions = self.run.comparison.assumptions if self._shown is self.run.choice() else ()
        if metric == "battery_years" and (assumed := range_text(self._shown, assumptions, metric)):
            note, digits = assumed, min(supported_digits(self._shown, assumptions)[metric], digits)
        value = _text(metric, mean, digits)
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

    def _causes(self) -> str:
        causes_s = self._shown.age_causes_s
        if not causes_s:
            return ""
        total_s = sum(max(age_s, 0.0) for age_s in causes_s.values())  # noise can make one negative
        parts, start = [], 0.0
        for cause, shade in zip(CAUSE_TITLES, CAUSE_SHADES, strict=True):
            share = max(causes_s[cause], 0.0) / total_s
            parts.append((shade, round(100 * start, 2), round(100 * share, 2), CAUSE_TITLES[cause]))
            start += share
        return fragment("causes", parts, causes_sentence(self._shown))


def _spread(metric: str, mean: float | None, half_width: float | None) -> str:
    if not (mean and half_width) or half_width < _NEGLIGIBLE_SHARE * mean:
        return ""
    if metric.endswith("_s"):
        return f"±{duration(half_width, digits=2)}"
    if metric == "battery_years":
        return f"±{number(half_width, 1)} years"
    return f"±{number(100 * half_width, 1)}%"


def _text(metric: str, mean: float | None, digits: int) -> str:
    if mean is None:
        return number(None)
    if metric.endswith("_s"):
        return duration(mean, digits=digits)
    if metric == "battery_years":
        return f"{number(mean, digits)} years"
    return percentage(min(mean, 1.0)) if metric == "delivery_ratio" else f"{number(100 * mean, 3)}%"


def _setting(key: str, text: str | None) -> str:
    label, unit = key_label(key) if key in KNOBS else (key, "")
    label = label[:1].lower() + label[1:] if label[1:2].islower() else label
    return f"{label} {text} {unit}".replace(" °", "°").strip() if text else f"{label} not set"
