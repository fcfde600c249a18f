"""Metrics by name, and as attributes."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from freshlink.errors import InputError, suggestion
from freshlink.metrics.estimates import UNDEFINED, Estimate, Metrics
from freshlink.scenario.model import Scenario
from freshlink.scenario.operation import ENERGY_METRICS, FLEET_METRICS, LINK_METRICS, METRICS

Item = TypeVar("Item")


class _Metric:
    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: "Metered", _owner: type) -> Estimate:
        return UNDEFINED if instance is None else instance.metrics.get(self._name, UNDEFINED)


class Metered:
    """Each metric has `.mean` and `.ci95`, the half-width of its 95% interval.

    Both are None where the metric is undefined. Ages are in slots, or with `_s` in seconds.
    """

    metrics: Metrics

    aoi = _Metric()
    c_aoei = _Metric()
    peak_aoi = _Metric()
    aoi_p99 = _Metric()
    latency = _Metric()
    aoi_s = _Metric()
    c_aoei_s = _Metric()
    peak_aoi_s = _Metric()
    aoi_p99_s = _Metric()
    latency_s = _Metric()
    latency_p50 = _Metric()
    latency_p95 = _Metric()
    latency_p50_s = _Metric()
    latency_p95_s = _Metric()
    efficiency = _Metric()
    updates_per_block = _Metric()
    delivery_ratio = _Metric()
    duty_cycle = _Metric()
    goodput = _Metric()
    power_mw = _Metric()
    battery_years = _Metric()
    offered_load = _Metric()
    collision_share = _Metric()
    ack_load = _Metric()
    cost_per_year = _Metric()

    def _brief(self) -> str:
        shown = ("aoi_s", "delivery_ratio", "duty_cycle", "battery_years")
        means = ((name, self.metrics.get(name, UNDEFINED).mean) for name in shown)
        return ", ".join(f"{name}={mean:.4g}" for name, mean in means if mean is not None)


def check_metric(name: str, flag: str) -> None:
    if name not in METRICS:
        hint = suggestion(str(name), METRICS) or f"; the metrics are {', '.join(METRICS)}"
        raise InputError(f"{flag}: unknown metric {name!r}{hint}")


def check_measured(names: Iterable[str], scenario: Scenario) -> None:
    for name in names:
        if name in ENERGY_METRICS and not scenario.energy:
            raise InputError(
                f"{name}: needs an [energy] table in the scenario; one key is enough, as in "
                "energy.battery_mah = 2400"
            )
        if name in FLEET_METRICS and not scenario.fleet:
            raise InputError(f"{name}: needs a [fleet] table in the scenario, with fleet.devices")
        if name == "cost_per_year" and not scenario.tariff:
            raise InputError(
                f"{name}: needs a [tariff] table in the scenario, as in tariff.step_price = 0.05"
            )


def exact_metrics(values: Mapping[str, float]) -> Metrics:
    return {name: Estimate(float(value), 0.0) for name, value in values.items()}


def all_metrics(known: Metrics) -> Metrics:
    """Return every metric, undefined where it is not known. Optional ones are left out."""
    return dict.fromkeys(LINK_METRICS, UNDEFINED) | known


def named(items: Mapping[str, Item], name: str, kind: str) -> Item:
    """Look an item up, and on failure say what there is."""
    if name not in items:
        hint = suggestion(name, items) or f"; there are {', '.join(list(items)[:12])}"
        raise KeyError(f"no {kind} {name!r} in this result{hint}")
    return items[name]
