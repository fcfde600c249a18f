"""A scheme's result as JSON and as flat rows."""

from typing import Any

from freshlink.metrics.estimates import Metrics
from freshlink.results.comparison import Congestion, Part, SchemeResult
from freshlink.results.metered import all_metrics


def result_document(result: SchemeResult) -> dict[str, Any]:
    document: dict[str, Any] = {"scheme": result.scheme, **_metrics_document(result.metrics)}
    if worst := result.worst_station:
        document["stations"] = list(map(_station_document, result.stations))
        document["worst_station"] = _station_document(worst)
    if result.within_passes:
        document["within_passes"] = _metrics_document(result.within_passes.metrics)
    if (unlucky := result.worst_twentieth) or result.congestion:
        document["worst_twentieth"] = unlucky and _metrics_document(unlucky.metrics)
    if congestion := result.congestion:
        document |= _findings(congestion)
    if result.places:
        document["places"] = [each._asdict() for each in result.places]
    if result.closed_form is not None:
        document["closed_form"] = {name: result.closed_form.get(name) for name in result.metrics}
    if result.age_causes_s:
        document["age_causes_s"] = dict(result.age_causes_s)
    if result.power_causes_mw:
        document["power_causes_mw"] = dict(result.power_causes_mw)
    return document | dict(result.counts) | _settled(result)


def result_rows(result: SchemeResult) -> list[dict[str, Any]]:
    """Return a row for the whole, then one for each station, the passes or the worst devices."""
    row = {"scheme": result.scheme, **flat_metrics(result.metrics)}
    row |= {f"{name}_closed_form": value for name, value in (result.closed_form or {}).items()}
    row |= result.counts
    row |= _findings(result.congestion) if result.congestion else {}
    row |= {f"{cause}_age_s": age_s for cause, age_s in (result.age_causes_s or {}).items()}
    row |= _settled(result)
    row |= {f"{cause}_power_mw": mw for cause, mw in (result.power_causes_mw or {}).items()}
    parts = [(f"station {station.name}", station.metrics) for station in result.stations]
    parts += [
        (each.name, each.metrics) for each in (result.within_passes, result.worst_twentieth) if each
    ]
    if not parts:
        return [row]
    rest = [{"scheme": result.scheme, "part": part, **flat_metrics(each)} for part, each in parts]
    return [{"scheme": result.scheme, "part": "overall"} | row, *rest]


def flat_metrics(metrics: Metrics) -> dict[str, float | None]:
    row: dict[str, float | None] = {}
    for name, estimate in all_metrics(metrics).items():
        row[name], row[f"{name}_ci95"] = estimate
    return row


def _settled(result: SchemeResult) -> dict[str, bool]:
    return {} if result.settled is None else {"settled": result.settled}


def _metrics_document(metrics: Metrics) -> dict[str, Any]:
    """Return each metric as {"mean", "ci95"}, or None where it is undefined."""
    return {
        name: None if estimate.mean is None else estimate._asdict()
        for name, estimate in all_metrics(metrics).items()
        if name in metrics
    }


def _findings(congestion: Congestion) -> dict[str, Any]:
    return {
        "collapsed": congestion.collapsed,
        "depends_on_start": congestion.depends_on_start,
        "overloaded": congestion.trouble is not None,
        "devices_that_fit": congestion.devices_that_fit,
    }


def _station_document(station: Part) -> dict[str, Any]:
    return {"station": station.name, **_metrics_document(station.metrics)}
