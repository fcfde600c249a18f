"""How far an answer moves over the ranges of `[assumptions]`, and the digits that this leaves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from freshlink.results.comparison import Assumption, SchemeResult
from freshlink.scenario.model import Scenario
from freshlink.views.common.metric_columns import METRIC_TITLES, leading_age
from freshlink.views.common.text import TextTable, duration, number, percentage, time_unit
from freshlink.views.common.titles import is_share, key_title, value_text
from freshlink.views.common.view import Chapter

_METRICS = ("aoi_s", "c_aoei_s", "battery_years", "delivery_ratio", "cost_per_year")
_NOTABLE_SHARE = 0.02
_LONGEST_RATED_YEARS = 20  # our assumption for lithium cells
_FEWEST_DIGITS, _MOST_DIGITS = 2, 4


class _Spread(NamedTuple):
    low: float
    high: float
    key: str
    """The one whose own range moves the metric by the largest factor."""


def assumptions_document(assumptions: Sequence[Assumption]) -> dict[str, Any]:
    entries = [
        {"key": each.key, "values": list(each.values), "scheme": each.results[0].scheme}
        | {name: each.means(name) for name in _METRICS if name in each.results[0].metrics}
        for each in assumptions
    ]
    return {"assumptions": entries} if entries else {}


def supported_digits(result: SchemeResult, assumptions: Sequence[Assumption]) -> dict[str, int]:
    """Return, for each metric, its digits down to the first that the assumptions move."""
    digits = {}
    for metric in _METRICS:
        spread = _spread(result, assumptions, metric)
        if spread and spread.high > spread.low:
            width = min(spread.high - spread.low, mean := result.metrics[metric].mean or 1.0)
            count = math.floor(math.log10(mean)) - math.floor(math.log10(width)) + 1
            digits[metric] = min(max(count, _FEWEST_DIGITS), _MOST_DIGITS)
    return digits


def range_text(result: SchemeResult, assumptions: Sequence[Assumption], metric: str) -> str:
    """Return a metric's lowest and highest value, or nothing if no assumption moves it."""
    spread = _spread(result, assumptions, metric)
    if not spread or spread.low == spread.high:
        return ""
    digits = supported_digits(result, assumptions)[metric]
    low, high = (_text(metric, end, digits) for end in (spread.low, spread.high))
    if metric.endswith("_s") and spread.high < 20 * spread.low:  # then one unit serves both ends
        unit, unit_s = time_unit(spread.high)
        low, high = (
            number(spread.low / unit_s, digits),
            f"{number(spread.high / unit_s, digits)} {unit}",
        )
    return f"{low} to {high}{' years' * (metric == 'battery_years')}"


def range_sentences(
    scenario: Scenario, result: SchemeResult, assumptions: Sequence[Assumption]
) -> list[str]:
    """Give the range of each metric that moves notably, and the key that moves it most."""
    age = leading_age(scenario)
    openings = {
        "battery_years": f"The battery of {result.scheme} lasts",
        f"{age}_s": f"The {METRIC_TITLES[age]} of {result.scheme} is",
        "delivery_ratio": f"{result.scheme} delivers",
        "cost_per_year": f"A year of {result.scheme} costs",
    }
    sentences = []
    for metric, opening in openings.items():
        spread = _spread(result, assumptions, metric)
        if spread and spread.low < (1 - _NOTABLE_SHARE) * spread.high:
            sentences.append(
                f"{opening} {range_text(result, assumptions, metric)} over the assumed ranges. It "
                f"depends most on {_named(spread.key)}."
            )
    if assumptions and not sentences:
        sentences = [
            f"No assumed range changes the figures of {result.scheme} by more than "
            f"{_NOTABLE_SHARE:.0%}."
        ]
    if (result.battery_years.mean or 0.0) > _LONGEST_RATED_YEARS:
        sentences.append(
            f"Few cells are rated for more than {_LONGEST_RATED_YEARS} years, so do not plan for "
            "a longer life."
        )
    return sentences


def range_chapters(
    scenario: Scenario, result: SchemeResult, assumptions: Sequence[Assumption]
) -> list[Chapter]:
    if not assumptions:
        return []
    metrics = (f"{leading_age(scenario)}_s", *_METRICS[2:])
    shown = [name for name in metrics if name in result.metrics]
    rows = [
        [
            key_title(each.key).words,
            " to ".join(
                f"{100 * end:.3g}%" if is_share(each.key) else value_text(each.key, end)
                for end in each.values
            ),
            *(" to ".join(_text(name, end, 3) for end in each.means(name)) for name in shown),
        ]
        for each in assumptions
    ]
    header = ["assumption", "range", *(METRIC_TITLES[name.removesuffix("_s")] for name in shown)]
    sentences = [
        *range_sentences(scenario, result, assumptions),
        "Each row changes one key and keeps the others.",
    ]
    return [Chapter("How sure the answer is", sentences, table=TextTable(header, rows, 2))]


def _spread(result: SchemeResult, assumptions: Sequence[Assumption], metric: str) -> _Spread | None:
    mean = result.metrics[metric].mean if metric in result.metrics else None
    if not (mean and assumptions):
        return None
    # An age or a life is undefined where it has no end.
    values = {
        each.key: [mean, *(math.inf if end is None else end for end in each.means(metric))]
        for each in assumptions
    }
    key = min(values, key=lambda name: min(values[name]) / max(values[name]))
    return _Spread(min(map(min, values.values())), max(map(max, values.values())), key)


def _text(metric: str, value: float | None, digits: int) -> str:
    if value is None or value == math.inf:
        return "infinity"
    if metric == "delivery_ratio":
        return percentage(min(value, 1.0))
    return duration(value, digits=digits) if metric.endswith("_s") else number(value, digits)


def _named(key: str) -> str:
    return f"the {key_title(key).words} ({key})"
