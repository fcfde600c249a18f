"""The geometry in seconds. Each stage is cached by just what decides it, and none by the slot."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from freshlink.errors import InputError, warn
from freshlink.files import FileVersion, version_of
from freshlink.readers.elements.walker import Walker
from freshlink.sky.gateways import (
    Windows,
    check_gateways,
    find_windows,
    with_downloads,
    within_windows,
)
from freshlink.sky.passes import (
    MAX_SATELLITE_HOURS,
    Constellation,
    Survey,
    constellation_of,
    no_pass_message,
    some_names,
    survey,
)
from freshlink.sky.spec import Backhaul, Place, SkySpec
from freshlink.sky.steps import Steps
from freshlink.sky.visibility import follow_highest

STEP_S = 1.0
LONGEST_STEP_S, LONGEST_LEAD_IN_STEP_S = 5.0, 30.0


@dataclass(frozen=True, eq=False)
class Geometry:
    constellation: Constellation
    steps: Steps


def geometry_of(spec: SkySpec) -> Geometry:
    """Return the same object for the same sky, and repeat its warnings each time."""
    chosen, doubts = _chosen(spec)
    for doubt in doubts:
        warn(doubt)
    if spec.backhaul != "instant":
        check_gateways(chosen, spec.gateways)
    found, doubts = _survey(chosen, spec.site)
    for doubt in doubts:
        warn(doubt)
    if not len(found.arcs.satellite):
        minimum_deg = spec.site.min_elevation_deg
        raise InputError(no_pass_message(chosen.source, chosen.start, chosen.hours, minimum_deg))
    steps = _steps(found, spec.gateways, spec.backhaul, _step_s(chosen))
    if not steps:
        raise InputError(
            f"orbit.gateways: nothing arrives, since in these {chosen.hours:g} hours no satellite "
            "sees the site and a gateway at once, as a bent pipe must; add a gateway nearer to "
            'the site, or set orbit.backhaul = "store-and-forward"'
        )
    if spec.backhaul != "instant":
        _report_stranded(chosen, _windows(found, spec.gateways), spec.backhaul)
    return Geometry(chosen, steps)


def earlier_geometry(spec: SkySpec, hours: float) -> Geometry | None:
    """Return the geometry of the hours before the span, or None if they hold no usable pass."""
    chosen, _ = _chosen(spec)
    if len(chosen.satellites) * hours > MAX_SATELLITE_HOURS:
        raise InputError(
            f"orbit.lead_in_s: {len(chosen.satellites):,} satellites for {hours:g} hours exceed "
            f"the limit of {MAX_SATELLITE_HOURS:,} satellite-hours"
        )
    found = _earlier_survey(chosen, spec.site, hours)
    step_s = min(max(hours / 24, _step_s(chosen)), LONGEST_LEAD_IN_STEP_S)
    steps = _steps(found, spec.gateways, spec.backhaul, step_s)
    return Geometry(found.constellation, steps) if steps else None


def clear_caches() -> None:
    for stage in (_constellation, _survey, _earlier_survey, _windows, _in_view, _steps):
        stage.cache_clear()


def _chosen(spec: SkySpec) -> tuple[Constellation, list[str]]:
    source = spec.satellites
    version = version_of(source, "orbit.elements_file") if isinstance(source, Path) else source
    return _constellation(version, spec.satellite, spec.hours, spec.start)


@lru_cache(maxsize=8)
def _constellation(
    version: FileVersion | Walker, satellite: str | None, hours: float, start: datetime | None
) -> tuple[Constellation, list[str]]:
    source = version.path if isinstance(version, FileVersion) else version
    doubts: list[str] = []
    chosen = constellation_of(source, satellite, hours, start, "orbit.satellite", doubts.append)
    return chosen, doubts


@lru_cache(maxsize=8)
def _survey(chosen: Constellation, site: Place) -> tuple[Survey, list[str]]:
    doubts: list[str] = []
    return survey(chosen, site, doubts.append), doubts


@lru_cache(maxsize=8)
def _earlier_survey(chosen: Constellation, site: Place, hours: float) -> Survey:
    earlier = replace(chosen, start=chosen.start - timedelta(hours=hours), hours=hours)
    return survey(earlier, site, None)


_windows = lru_cache(maxsize=16)(find_windows)


@lru_cache(maxsize=16)
def _in_view(found: Survey, step_s: float) -> Steps:
    return follow_highest(found, found.arcs, step_s)


@lru_cache(maxsize=32)
def _steps(
    found: Survey, gateways: tuple[Place, ...], backhaul: Backhaul, step_s: float
) -> Steps | None:
    if not len(found.arcs.satellite):
        return None
    if backhaul == "instant":
        return _in_view(found, step_s)
    if backhaul == "store-and-forward":
        return with_downloads(_in_view(found, step_s), _windows(found, gateways))
    usable = within_windows(found.arcs, _windows(found, gateways))
    return follow_highest(found, usable, step_s) if len(usable.satellite) else None


def _step_s(chosen: Constellation) -> float:
    """Give a Walker constellation a second for each day of the span, to keep long spans cheap."""
    if isinstance(chosen.source, Path):
        return STEP_S
    return min(max(chosen.hours / 24, STEP_S), LONGEST_STEP_S)


def _report_stranded(chosen: Constellation, windows: Windows, backhaul: Backhaul) -> None:
    is_stored = backhaul == "store-and-forward"
    until_s = math.inf if is_stored else chosen.hours * 3600
    stranded = [
        chosen.satellites[i] for i, edges_s in windows.items() if not any(edges_s < until_s)
    ]
    if stranded:
        warn(
            f"orbit.gateways: {len(stranded):,} of the {len(windows):,} satellites that pass over "
            f"the site see no gateway in the span{' or the week after it' * is_stored}, so "
            f"{'what they receive is lost' if is_stored else 'they are of no use'}: "
            f"{some_names(stranded)}"
        )
