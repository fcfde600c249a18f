"""When satellites are above a place on the ground. Nothing is downloaded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from freshlink.arrays import Bools, Floats
from freshlink.errors import InputError, warn
from freshlink.readers.elements.reader import read_elements
from freshlink.readers.elements.walker import Walker
from freshlink.readers.tables.cells import counted, quoted
from freshlink.sky.crossings import Arcs, batches, find_arcs, grid_of, joined
from freshlink.sky.positions import (
    AnySatellite,
    Horizon,
    Locate,
    degrees_of,
    locator,
    on_grid,
    walker_satellites,
)
from freshlink.sky.steps import Place

MAX_HOURS = 366 * 24
MAX_SATELLITE_HOURS = 2_000_000
FRESH_DAYS = 14


@dataclass(frozen=True)
class Pass:
    """One satellite's time above the minimum elevation, in seconds from the start."""

    satellite: AnySatellite
    rise_s: float
    set_s: float
    max_elevation_deg: float


class Sky:
    """The view from one place, with time in seconds from `start`."""

    def __init__(
        self, latitude_deg: float, longitude_deg: float, start: datetime, height_m: float = 0.0
    ) -> None:
        self.start = _in_utc(start)
        self._horizon = Horizon(Place(latitude_deg, longitude_deg, height_m=height_m))

    def look(self, satellite: AnySatellite, seconds: Floats) -> tuple[Floats, Floats]:
        """Return elevation in degrees and range in km; NaN where the satellite has decayed."""
        positions_km = on_grid(locator([satellite], self.start), 1, seconds.ravel())
        sines, range_km = self._horizon.look(positions_km)
        return degrees_of(sines).reshape(seconds.shape), range_km.reshape(seconds.shape)


@dataclass(frozen=True, eq=False)
class Constellation:
    """The chosen satellites over a span."""

    source: Path | Walker
    satellites: Sequence[AnySatellite]
    start: datetime
    hours: float


@dataclass(frozen=True, eq=False)
class Survey:
    """All passes over one site."""

    constellation: Constellation
    site: Place
    arcs: Arcs
    max_elevation_deg: Floats

    @property
    def sky(self) -> Sky:
        site = self.site
        return Sky(site.latitude_deg, site.longitude_deg, self.constellation.start, site.height_m)


def find_passes(
    path: Path | Walker,
    *,
    latitude_deg: float,
    longitude_deg: float,
    min_elevation_deg: float,
    hours: float,
    start: datetime | None = None,
    satellite: str | None = None,
    option: str = "--satellite",
    height_m: float = 0.0,
) -> tuple[Sky, list[Pass]]:
    """Return the sky and its passes in order of rise, clipped to the span.

    The span starts at the newest epoch unless `start` is given; one without a zone is in UTC.
    """
    chosen = constellation_of(path, satellite, hours, start, option, warn)
    found = survey(chosen, Place(latitude_deg, longitude_deg, min_elevation_deg, height_m), warn)
    rows = zip(*(each.tolist() for each in (*found.arcs, found.max_elevation_deg)), strict=True)
    passes = [Pass(chosen.satellites[index], *rest) for index, *rest in rows]
    return found.sky, sorted(passes, key=lambda each: each.rise_s)


def constellation_of(
    source: Path | Walker,
    satellite: str | None,
    hours: float,
    start: datetime | None,
    option: str,
    on_warning: Callable[[str], None],
) -> Constellation:
    """Read or lay out the satellites, and refuse a span that is too long for so many."""
    if start is not None:
        if not 1957 <= start.year <= 2200:
            raise InputError(f"the start, {start.isoformat()}, must be in the years 1957 to 2200")
        start = _in_utc(start)
    if not 0 < hours <= MAX_HOURS:
        raise InputError(f"the span must be above 0 and at most {MAX_HOURS} hours, not {hours:g}")
    satellites: Sequence[AnySatellite]
    if isinstance(source, Walker):
        if satellite is not None:
            raise InputError(f"{option}: chooses from an elements file, not from {source}")
        satellites, remedy = walker_satellites(source), "use fewer satellites"
    else:
        satellites = read_elements(source, satellite, start, option, on_warning)
        remedy = f"choose with {option}"
    if len(satellites) * hours > MAX_SATELLITE_HOURS:
        raise InputError(
            f"{source}: {len(satellites):,} satellites for {hours:g} hours exceed the limit of "
            f"{MAX_SATELLITE_HOURS:,} satellite-hours; shorten the span or {remedy}"
        )
    return Constellation(source, satellites, start or max(each.epoch for each in satellites), hours)


def survey(chosen: Constellation, site: Place, on_warning: Callable[[str], None] | None) -> Survey:
    """Find the passes of the satellites that last through the span."""
    horizon, grid_s = Horizon(site), grid_of(chosen.hours)
    parts, peaks, has_decayed = [], [], np.zeros(len(chosen.satellites), bool)
    for batch in batches(len(chosen.satellites), grid_s):
        satellites = chosen.satellites[batch]
        locate = locator(satellites, chosen.start)
        grid_km = on_grid(locate, len(satellites), grid_s)
        has_decayed[batch] = _decayed(satellites, chosen.start, locate, grid_km)
        grid_km[:, np.repeat(has_decayed[batch], len(grid_s))] = np.nan
        arcs, sines = find_arcs(horizon, locate, grid_s, grid_km, with_peaks=True)
        parts.append(arcs._replace(satellite=arcs.satellite + batch.start))
        peaks.append(degrees_of(sines))
    if on_warning and isinstance(chosen.source, Path):
        _report_decayed(chosen, has_decayed, on_warning)
        _report_stale(chosen, has_decayed, on_warning)
    return Survey(chosen, site, joined(parts), np.concatenate(peaks))


def no_pass_message(
    path: Path | Walker, start: datetime, hours: float, min_elevation_deg: float
) -> str:
    """Say that nothing rises, and what may help."""
    return (
        f"{path}: no pass above {min_elevation_deg:g}° in the {hours:g} hours from "
        f"{start:%Y-%m-%d %H:%M} UTC; check the position, lower the elevation or lengthen the span"
    )


def some_names(satellites: Sequence[AnySatellite]) -> str:
    more = f" and {len(satellites) - 5:,} more" if len(satellites) > 5 else ""
    return ", ".join(quoted(each.name) for each in satellites[:5]) + more


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _decayed(
    satellites: Sequence[AnySatellite], start: datetime, locate: Locate, grid_km: Floats
) -> Bools:
    """Look for a decay within the span, or on the way to it from the epoch."""
    count = len(satellites)
    since_epoch_s = np.linspace([(s.epoch - start).total_seconds() for s in satellites], 0, 32).T
    before_km = locate(np.repeat(np.arange(count), 32), since_epoch_s.ravel())
    x_km = np.hstack([before_km[0].reshape(count, -1), grid_km[0].reshape(count, -1)])
    return np.asarray(np.isnan(x_km).any(axis=1))


def _report_decayed(
    chosen: Constellation, has_decayed: Bools, on_warning: Callable[[str], None]
) -> None:
    decayed = [chosen.satellites[index] for index in np.flatnonzero(has_decayed).tolist()]
    if not decayed:
        return
    end = chosen.start + timedelta(hours=chosen.hours)
    message = (
        f"{chosen.source}: by these elements, {some_names(decayed)} decayed "
        f"before {end:%Y-%m-%d %H:%M} UTC"
    )
    if has_decayed.all():
        raise InputError(f"{message}; use newer elements or start nearer to their epoch")
    on_warning(f"{message}; left out {counted(len(decayed), 'satellite')}")


def _report_stale(
    chosen: Constellation, has_decayed: Bools, on_warning: Callable[[str], None]
) -> None:
    start, end = chosen.start, chosen.start + timedelta(hours=chosen.hours)
    epochs = [chosen.satellites[index].epoch for index in np.flatnonzero(~has_decayed).tolist()]
    days = [max(end - epoch, epoch - start) / timedelta(days=1) for epoch in epochs]
    if stale := sum(distance > FRESH_DAYS for distance in days):
        on_warning(
            f"{chosen.source}: the span reaches {max(days):,.0f} days from the elements' epoch; "
            f"beyond {FRESH_DAYS} days, the pass times of {counted(stale, 'satellite')} "
            "may be minutes off"
        )
