"""The trade-off of age against cost: the choice to suggest, and how the others compare."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from freshlink.metrics.estimates import UNDEFINED, Metrics
from freshlink.results.comparison import SchemeResult
from freshlink.results.grid import Point
from freshlink.scenario.model import Scenario
from freshlink.views.common.metric_columns import METRIC_TITLES, delivery_text
from freshlink.views.common.text import (
    TextTable,
    duration,
    listed,
    number,
    percentage,
    small_percentage,
)

_MAX_AGE_RATIO = 1.25
DELIVERS_ENOUGH = 0.97
_LEAST_USEFUL_DELIVERY = 0.05  # below this share, a choice is no trade that anyone would make
_TIE_RATIO, _NOTABLY_LESS = 1.005, 0.9
_TIE_METRICS = ("aoi_s", "c_aoei_s", "delivery_ratio", "duty_cycle", "power_mw", "cost_per_year")
CHOICE_RULE = (
    "The best trade-off is chosen in three steps. Keep the choices within "
    f"{_MAX_AGE_RATIO - 1:.0%} of the lowest age. Of those, keep the ones within "
    f"{1 - DELIVERS_ENOUGH:.0%} of the best delivery. Then take the lowest product of age and "
    "cost. To set your own limits, use freshlink optimize."
)


class Option(NamedTuple):
    """A scheme, perhaps at some settings."""

    name: str
    metrics: Metrics
    digits: Mapping[str, int] = {}
    """By metric, where fewer than usual are certain."""

    def mean(self, metric: str) -> float:
        return self.metrics.get(metric, UNDEFINED).mean or 0.0

    @property
    def delivery(self) -> float:
        return self.mean("delivery_ratio")

    @property
    def delivers_few(self) -> bool:
        return self.delivery < _LEAST_USEFUL_DELIVERY

    @property
    def verdict(self) -> str:
        """What to call it if it is the suggested one."""
        return "freshest" if self.delivers_few else "best trade-off"

    @property
    def cost_metric(self) -> str:
        return "battery_years" if self.mean("battery_years") else "duty_cycle"

    @property
    def cost(self) -> float:
        """What it spends: power where that is known, else airtime."""
        return self.mean("power_mw") or self.mean("duty_cycle")

    @property
    def life_text(self) -> str:
        digits = min(self.digits.get("battery_years", 3), 3)
        return f"{number(self.mean('battery_years'), digits)} years"

    @property
    def cost_text(self) -> str:
        if self.mean("battery_years"):
            return f"{self.life_text} of battery"
        return f"a duty cycle of {small_percentage(self.mean('duty_cycle'))}"


def options_of(
    results: Iterable[SchemeResult | Point], digits: Mapping[str, int] | None = None
) -> list[Option]:
    return [Option(each.scheme, each.metrics, digits or {}) for each in results]


def cost_metric(scenario: Scenario) -> str:
    return "battery_years" if scenario.energy else "duty_cycle"


def trade_off_heading(scenario: Scenario) -> str:
    return f"Age against {'battery life' if scenario.energy else 'airtime'}"


def suggested(options: Sequence[Option], age: str, margin: float = 0.0) -> list[Option]:
    """Return the choice by `CHOICE_RULE`, then those within `margin` of it.

    `age` is "aoi" or "c_aoei". The list is empty if no option has that age. Where that choice
    would deliver only a few updates, it is the freshest alone.
    """
    name = f"{age}_s"
    aged = [each for each in options if each.mean(name)]
    least_s = min((each.mean(name) for each in aged), default=0.0)
    fresh = [each for each in aged if each.mean(name) <= (_MAX_AGE_RATIO + margin) * least_s]
    most = max((each.delivery for each in fresh), default=0.0)
    if most < _LEAST_USEFUL_DELIVERY:
        return sorted(fresh, key=lambda each: (each.mean(name), each.cost))[:1]
    enough = max(DELIVERS_ENOUGH * most, _LEAST_USEFUL_DELIVERY)
    reliable = [each for each in fresh if each.delivery >= enough]
    # A larger battery changes neither the age nor the power.
    reliable.sort(key=lambda each: (each.mean(name) * each.cost, -each.mean("battery_years")))
    scores = [each.mean(name) * each.cost for each in reliable]
    return [each for k, each in enumerate(reliable) if scores[k] <= (1 + margin) * scores[0]]


def trade_off_sentence(options: Sequence[Option], age: str) -> str:
    """Say what the suggested choice gives, and the price of a better age, cost or delivery.

    Some option must have an age.
    """
    name, choice = f"{age}_s", suggested(options, age)[0]
    aged = [each for each in options if each.mean(name)]
    value = duration(choice.mean(name), digits=choice.digits.get(name, 4))
    gives = (
        f"{METRIC_TITLES[age]} {value} and {delivery_text(choice.metrics)}, with {choice.cost_text}"
    )
    if price := choice.mean("cost_per_year"):
        gives += f", for {number(price, choice.digits.get('cost_per_year', 4))} a year"
    if len(aged) == 1:
        others = " No other choice has a finite age." * (len(options) > 1)
        return f"{choice.name} gives {gives}.{others}"
    freshest = min(aged, key=lambda each: each.mean(name))
    cheaper = [each for each in aged if each.cost < _NOTABLY_LESS * choice.cost]
    most_reliable = max(aged, key=lambda each: (round(each.delivery, 3), -each.mean(name)))
    if choice.delivers_few:
        rest = "No other choice delivers notably more."
        if most_reliable.delivery > choice.delivery + 0.01:
            rest = _comparison_text(most_reliable, choice, name)
        return f"{choice.name} is the freshest, but few updates arrive: {gives}. {rest}"
    alternatives = [
        *[freshest] * (choice.mean(name) > _TIE_RATIO * freshest.mean(name)),
        *[most_reliable] * (most_reliable.delivery > choice.delivery + 0.01),
        *sorted(cheaper, key=lambda each: each.mean(name) * each.cost)[:1],
    ]
    sentences = [f"{choice.name} is the best trade-off: {gives}."]
    if ties := [each.name for each in aged if each is not choice and _is_tie(each, choice)]:
        sentences.append(f"{listed(ties)} {'do' if len(ties) > 1 else 'does'} equally well.")
    for other in {each.name: each for each in alternatives}.values():
        sentences.append(_comparison_text(other, choice, name))
    if not alternatives:
        sentences.append("No other choice is notably fresher or cheaper, or delivers more.")
    return " ".join(sentences)


def marked_and_merged(
    table: TextTable,
    results: Sequence[SchemeResult | Point],
    answer: SchemeResult | Point | None,
    metrics: Sequence[str] = (),
) -> TextTable:
    """Mark the row of the answer, and merge the rows of schemes that tie, also in `metrics`.

    The table has a row for each result, which indented rows may follow. Only rows whose other
    labels are equal can merge.
    """
    column = max(k for k in range(table.label_columns) if table.header[k] == "scheme")
    starts = [k for k, row in enumerate(table.rows) if not row[column].startswith(" ")]
    ends, options = [*starts[1:], len(table.rows)], options_of(results)
    ties_by_labels: dict[tuple[str, ...], list[list[int]]] = {}
    for index in sorted(range(len(results)), key=lambda k: results[k] is not answer):
        labels = table.rows[starts[index]][: table.label_columns]
        ties = ties_by_labels.setdefault((*labels[:column], *labels[column + 1 :]), [])
        if tie := next((t for t in ties if _is_tie(options[t[0]], options[index], metrics)), None):
            tie.append(index)
        else:
            ties.append([index])
    rows = []
    for tie in sorted((tie for ties in ties_by_labels.values() for tie in ties), key=min):
        row, *parts = map(list, table.rows[starts[tie[0]] : ends[tie[0]]])
        row[column] = ", ".join(options[index].name for index in tie)
        rows += [["*" * (results[tie[0]] is answer), *row], *(["", *part] for part in parts)]
    legend = (
        "Schemes that share a row have the same age, delivery and cost, to within "
        f"{_TIE_RATIO - 1:.1%}. The row shows the figures of the first one."
    )
    legend *= len(rows) < len(table.rows)
    if answer is None or len(results) == 1:
        return replace(table, rows=[row[1:] for row in rows], legend=legend)
    spare = [[k + 1 for k in group] for group in table.spare_columns]
    legend = f"* marks the answer. {legend}".strip()
    return TextTable(["", *table.header], rows, table.label_columns + 1, spare, legend)


def _is_tie(one: Option, other: Option, metrics: Sequence[str] = ()) -> bool:
    """Say whether both have an age, and nearly the same age, delivery, costs and `metrics`."""
    pairs = (sorted([one.mean(name), other.mean(name)]) for name in (*_TIE_METRICS, *metrics))
    has_age = one.mean("aoi_s") or one.mean("c_aoei_s")
    return bool(has_age) and all(high - low <= (_TIE_RATIO - 1) * abs(low) for low, high in pairs)


def _comparison_text(other: Option, choice: Option, age_s: str) -> str:
    """Compare another option with the suggested one, and name its gains before its losses."""
    gains: list[str] = []
    losses: list[str] = []
    ratio = other.mean(age_s) / choice.mean(age_s)
    if ratio > _TIE_RATIO:
        losses.append(f"has {excess_text(ratio, 'higher', 'the')} age")
    elif ratio < 1 / _TIE_RATIO:
        gains.append(f"has {_percent(1 - ratio)} lower age")
    spent = other.cost / choice.cost if choice.cost else 1.0
    if abs(spent - 1) > 0.02:
        (gains if spent < 1 else losses).append(_spending(other, spent))
    if abs(other.delivery - choice.delivery) > 0.005:
        share = delivery_text(other.metrics).removesuffix(" of updates delivered")
        (gains if other.delivery > choice.delivery else losses).append(f"delivers {share}")
    return f"{other.name} {', but '.join(filter(None, map(' and '.join, (gains, losses))))}."


def _spending(other: Option, ratio: float) -> str:
    if other.mean("battery_years"):
        return f"lasts {other.life_text}"
    if ratio < 0.05:
        return f"takes {percentage(ratio)} of the airtime"
    if ratio < 1:
        return f"saves {_percent(1 - ratio)} of the airtime"
    return f"takes {excess_text(ratio, 'more', 'the')} airtime"


def excess_text(ratio: float, more: str, times: str) -> str:
    """Put a ratio above one into words.

    >>> excess_text(1.234, "more", "as much"), excess_text(3.14, "more", "as much")
    ('23% more', '3.1 times as much')
    """
    return f"{_percent(ratio - 1)} {more}" if ratio < 1.95 else f"{number(ratio, 2)} times {times}"


def _percent(share: float) -> str:
    return f"{share:.0%}" if 0.02 <= share < 0.99 else f"{share:.1%}"
