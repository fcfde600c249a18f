"""The geometry in seconds. Each stage is cached by just what decides it, and none by the slot."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np

from freshlink.arrays import Bools, Floats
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
from freshlink.sky.steps import Backhaul, Place, SkySpec, Steps, Table, cut, ranges

STEP_S = 1.0
_NUDGE_S = 0.5
LONGEST_STEP_S, LONGEST_LEAD_IN_STEP_S = 5.0, 30.0


@dataclass(frozen=True)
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
    steps = _steps(found, spec.gateways, spec.backhaul, spec.skyline, _step_s(chosen))
    if not steps:
        raise InputError(
            f"orbit.gateways: nothing arrives, since in these {chosen.hours:g} hours no satellite "
            "sees the site and a gateway at once, which a bent pipe needs; add a gateway nearer "
            'to the site, or set orbit.backhaul = "store-and-forward"'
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
    steps = _steps(found, spec.gateways, spec.backhaul, spec.skyline, step_s)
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
def _in_view(found: Survey, skyline: Table, step_s: float) -> Steps:
    return follow_highest(found, found.arcs, skyline, step_s)


@lru_cache(maxsize=32)
def _steps(
    found: Survey, gateways: tuple[Place, ...], backhaul: Backhaul, skyline: Table, step_s: float
) -> Steps | None:
    if not len(found.arcs.satellite):
        return None
    if backhaul == "instant":
        return _in_view(found, skyline, step_s)
    if backhaul == "store-and-forward":
        return with_downloads(_in_view(found, skyline, step_s), _windows(found, gateways))
    usable = within_windows(found.arcs, _windows(found, gateways))
    return follow_highest(found, usable, skyline, step_s) if len(usable.satellite) else None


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


def follow_highest(found: Survey, usable: Arcs, skyline: Table, step_s: float) -> Steps:
    """Place each satellite only while it is usable, and keep the highest above the skyline."""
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
    best, serving = np.full(len(seconds), -np.inf), np.zeros(len(seconds), np.int64)
    span_s = chosen.hours * 3600
    for index, own in usable.by_satellite():
        steps = ranges(firsts[own], counts[own])
        track_km = track(chosen.satellites[index], chosen.start, span_s, seconds[steps])
        sines = horizon.look(track_km)[0]
        if skyline:  # a hidden satellite is used only if there is no other
            sines -= 2 * _is_hidden(degrees_of(sines), horizon.azimuth_deg(track_km), skyline)
        is_higher = sines > best[steps]
        best[steps[is_higher]], serving[steps[is_higher]] = sines[is_higher], index
    views = np.empty((5, len(seconds)))
    order = np.argsort(serving, kind="stable")
    for steps in np.split(order, np.flatnonzero(np.diff(serving[order])) + 1):
        times_s = (seconds[steps, None] + [-_NUDGE_S, 0, _NUDGE_S]).ravel()
        track_km = track(chosen.satellites[serving[steps[0]]], chosen.start, span_s, times_s)
        views[:, steps] = _view(horizon, track_km)
    is_hidden, at_once = _is_hidden(views[0], views[4], skyline), np.full(len(seconds), -np.inf)
    elevation_deg, range_km, rate, acceleration, azimuth_deg = views
    return Steps(
        step_s,
        rise_s,
        set_s,
        elevation_deg,
        range_km,
        rate,
        acceleration,
        azimuth_deg,
        is_hidden,
        serving,
        at_once,
    )


def _view(horizon: Horizon, track_km: Floats) -> tuple[Floats, ...]:
    """Take each time with one just before and after it, so that no difference spans a handover."""
    sines, range_km = horizon.look(track_km)
    before, now, after = range_km.reshape(-1, 3).T
    rate, acceleration = (after - before) / (2 * _NUDGE_S), (after - 2 * now + before) / _NUDGE_S**2
    return degrees_of(sines[1::3]), now, rate, acceleration, horizon.azimuth_deg(track_km[:, 1::3])


def _is_hidden(elevation_deg: Floats, azimuth_deg: Floats, skyline: Table) -> Bools:
    points = np.array(skyline or [(0, -90)]).T
    return np.asarray(elevation_deg < np.interp(azimuth_deg, points[0], points[1], period=360))
