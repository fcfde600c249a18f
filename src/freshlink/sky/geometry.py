"""The geometry in seconds. Each stage is cached by just what decides it, and none by the slot."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from freshlink.errors import InputError, warn
from freshlink.files import FileVersion, version_of
from freshlink.readers.elements.walker import Walker
from freshlink.sky.crossings import Arcs, union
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
from freshlink.sky.positions import Horizon, degrees_of, track
from freshlink.sky.steps import Backhaul, Place, SkySpec, Steps, cut, ranges

STEP_S = 1.0
LONGEST_STEP_S, LONGEST_LEAD_IN_STEP_S = 5.0, 30.0


@dataclass(frozen=True, eq=False)
class Geometry:
    constellation: Constellation
    steps: Steps


def geometry_of(spec: SkySpec) -> Geometry:
    """Return the same object for the same sky, and repeat its warnings each time."""
    chosen, messages = _chosen(spec)
    for message in messages:
        warn(message)
    if spec.backhaul != "instant":
        check_gateways(chosen, spec.gateways)
    found, messages = _survey(chosen, spec.site)
    for message in messages:
        warn(message)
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
    messages: list[str] = []
    chosen = constellation_of(source, satellite, hours, start, "orbit.satellite", messages.append)
    return chosen, messages


@lru_cache(maxsize=8)
def _survey(chosen: Constellation, site: Place) -> tuple[Survey, list[str]]:
    messages: list[str] = []
    return survey(chosen, site, messages.append), messages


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


MAX_STEPS = 5_000_000
MAX_POSITIONS = 100_000_000
"""By SGP4. Circular orbits are cheap enough for the limit on satellite-hours to do."""


def follow_highest(found: Survey, usable: Arcs, step_s: float) -> Steps:
    """Place each satellite only while it is usable, and keep the highest at each step."""
    chosen, horizon = found.constellation, Horizon(found.site)
    rise_s, set_s = union(usable.rise_s, usable.set_s)
    positions = (usable.set_s - usable.rise_s).sum() / step_s
    if (set_s - rise_s).sum() / step_s > MAX_STEPS or (
        isinstance(chosen.source, Path) and positions > MAX_POSITIONS
    ):
        raise InputError(
            f"{chosen.source}: steps of {step_s:g} s exceed the limit of {MAX_STEPS:,} steps or "
            f"{MAX_POSITIONS:,} satellite positions; shorten the span"
        )
    _, seconds, _ = cut(rise_s, set_s, step_s)
    firsts = np.searchsorted(seconds, usable.rise_s)
    counts = np.searchsorted(seconds, usable.set_s, side="right") - firsts
    best, range_km = np.full(len(seconds), -np.inf), np.zeros(len(seconds))
    serving, span_s = np.zeros(len(seconds), np.int64), chosen.hours * 3600
    for index, own in usable.by_satellite():
        steps = ranges(firsts[own], counts[own])
        track_km = track(chosen.satellites[index], chosen.start, span_s, seconds[steps])
        sines, distances_km = horizon.look(track_km)
        is_higher = sines > best[steps]
        steps = steps[is_higher]
        best[steps], range_km[steps] = sines[is_higher], distances_km[is_higher]
        serving[steps] = index
    at_once = np.full(len(seconds), -np.inf)
    return Steps(step_s, rise_s, set_s, degrees_of(best), range_km, serving, at_once)
