"""Metrics as text and tables. An age is in a suitable unit, and also in slots if it is short."""

from collections.abc import Mapping, Sequence

from freshlink.metrics.estimates import AGE_METRICS, UNDEFINED, Estimate, Metrics
from freshlink.scenario.model import Scenario
from freshlink.views.common.text import (
    TextTable,
    duration,
    interval,
    number,
    percentage,
    small_percentage,
    time_unit,
)

METRIC_TITLES = {
    "aoi": "AoI",
    "c_aoei": "C-AoEI",
    "peak_aoi": "peak AoI",
    "aoi_p99": "99% AoI",
    "efficiency": "efficiency (of decoded blocks)",
    "updates_per_block": "updates per block",
    "delivery_ratio": "delivery",
    "duty_cycle": "duty cycle",
    "goodput": "goodput (bit/use)",
    "latency": "latency",
    "latency_p50": "median latency",
    "latency_p95": "95% latency",
    "power_mw": "power (mW)",
    "battery_years": "battery (years)",
    "offered_load": "offered load",
    "collision_share": "losses by collision",
    "ack_load": "ACK load",
    "cost_per_year": "cost a year",
}
HIGHER_IS_BETTER = ("efficiency", "updates_per_block", "delivery_ratio", "goodput", "battery_years")
IN_PER_CENT = ("delivery_ratio", "duty_cycle", "collision_share")
_AXIS_TITLES = {
    "delivery_ratio": "delivery (share of updates)",
    "duty_cycle": "duty cycle (share of time on air)",
    "battery_years": "battery life (years)",
}
_POOR_DELIVERY = 0.9
FEW_SLOTS = 1000
_WIDEST_RATIO_IN_ONE_UNIT = 300


def usual_metrics(scenario: Scenario) -> tuple[list[str], list[str]]:
    """Return the metrics to show, and those of them that a narrow terminal drops, in order."""
    shown = ["aoi", "c_aoei", "delivery_ratio", "duty_cycle", "updates_per_block"]
    price = ["cost_per_year"] * bool(scenario.tariff)
    if scenario.fleet:
        shown += [
            "offered_load",
            "collision_share",
            *["ack_load"] * scenario.link.has_return_link,
            *["battery_years"] * bool(scenario.energy),
        ]
        spare = [
            "updates_per_block",
            "slots",
            "c_aoei",
            "duty_cycle",
            "collision_share",
            "ack_load",
        ]
        return [*shown, *price], spare
    if not scenario.energy:
        return [*shown, "goodput", *price], ["goodput", "updates_per_block"]
    spare = ["updates_per_block", "power_mw", "slots", "c_aoei", "duty_cycle"]
    return [*shown, "power_mw", "battery_years", *price], spare


def axis_title(metric: str) -> str:
    return _AXIS_TITLES.get(metric) or METRIC_TITLES.get(metric, metric.replace("_", " "))


def leading_age(scenario: Scenario) -> str:
    """Return the age that summaries quote: AoI for real devices, and else C-AoEI."""
    return (
        "aoi"
        if scenario.radio or scenario.fleet or scenario.access or scenario.traffic.on_demand
        else "c_aoei"
    )


def delivery_text(metrics: Metrics) -> str:
    share = metrics["delivery_ratio"].mean
    return f"{'only ' * ((share or 0.0) < _POOR_DELIVERY)}{percentage(share)} of updates delivered"


def cost_text(metrics: Metrics, digits: Mapping[str, int] | None = None) -> str:
    """Say what a result costs and delivers, to follow its age. `digits` are by metric."""
    years, price = (
        metrics.get(name, UNDEFINED).mean for name in ("battery_years", "cost_per_year")
    )
    digits, duty_cycle = digits or {}, small_percentage(metrics["duty_cycle"].mean)
    text = f"at a duty cycle of {duty_cycle} with {delivery_text(metrics)}"
    if years:
        text += f" and {number(years, min(digits.get('battery_years', 3), 3))} years of battery"
    return text + f", for {number(price, digits.get('cost_per_year', 4))} a year" * bool(price)


def age_name(metric: str) -> str | None:
    """Return the name in slots of an age or the latency, or None for another metric."""
    name = metric.removesuffix("_s")
    return name if name in AGE_METRICS else None


def age_text(metrics: Metrics, name: str, *, with_interval: bool = False) -> str:
    slots, (mean_s, half_width_s) = metrics[name].mean, metrics[f"{name}_s"]
    text = duration(mean_s, half_width_s if with_interval else None)
    return f"{text} ({number(slots)} slots)" if slots and slots < FEW_SLOTS else text


def metric_table(
    label_titles: Sequence[str],
    rows: Sequence[tuple[Sequence[str], Metrics]],
    metrics: Sequence[str],
    spare_metrics: Sequence[str] = (),
) -> TextTable:
    """Return labels, then a column for each metric. A narrow terminal drops the spare ones."""
    columns: list[list[str]] = []
    places: dict[str, list[list[int]]] = {"slots": []}
    all_metrics = [each for _, each in rows]
    for metric in dict.fromkeys(age_name(name) or name for name in metrics):
        first = len(label_titles) + len(columns)
        if metric in AGE_METRICS:
            columns += _age_columns(metric, all_metrics)
        else:
            cells = [_cell(metric, each[metric]) if metric in each else "" for each in all_metrics]
            unit = " (%)" * (metric in IN_PER_CENT)
            columns.append([METRIC_TITLES.get(metric, metric) + unit, *cells])
        own = list(range(first, len(label_titles) + len(columns)))
        places[metric], places["slots"] = [own], [*places["slots"], own[1:]]
    header, *cells_by_row = zip(*columns, strict=True)
    return TextTable(
        [*label_titles, *header],
        [[*labels, *cells] for (labels, _), cells in zip(rows, cells_by_row, strict=True)],
        label_columns=len(label_titles),
        spare_columns=[each for name in (*spare_metrics, "slots") for each in places.get(name, ())],
    )


def estimate_text(metric: str, estimate: Estimate, digits: int = 4) -> str:
    """Format a mean and its interval in one unit.

    >>> estimate_text("duty_cycle", Estimate(2.539e-4, 4e-7))
    '0.02539 ±0.00004%'
    """
    if metric.endswith("_s") or estimate.mean is None:
        return duration(*estimate, digits)
    return _cell(metric, estimate, digits) + "%" * (metric in IN_PER_CENT)


def _cell(metric: str, estimate: Estimate, digits: int = 4) -> str:
    factor = 100 if metric in IN_PER_CENT else 1
    mean, half_width = (value and factor * value for value in estimate)
    return interval(mean, half_width, digits)


def _age_columns(name: str, rows: Sequence[Metrics]) -> list[list[str]]:
    title, known = METRIC_TITLES[name], [each for each in rows if each.get(name, UNDEFINED).mean]
    means_s = sorted(each[f"{name}_s"].mean or 0.0 for each in known) or [1.0]
    unit, unit_s = time_unit(means_s[(len(means_s) - 1) // 2])
    has_one_unit = means_s[-1] <= _WIDEST_RATIO_IN_ONE_UNIT * means_s[0]

    def time_cell(metrics: Metrics) -> str:
        mean_s, half_width_s = metrics[f"{name}_s"]
        if not has_one_unit:
            return duration(mean_s, half_width_s)
        return interval(mean_s and mean_s / unit_s, half_width_s and half_width_s / unit_s)

    head = f"{title} ({unit})" if has_one_unit else title
    columns = [[head, *(time_cell(each) if name in each else "" for each in rows)]]
    if known and max(each[name].mean or 0.0 for each in known) < FEW_SLOTS:
        slots = (number(each[name].mean) if name in each else "" for each in rows)
        columns.append([f"{title} (slots)", *slots])
    return columns
