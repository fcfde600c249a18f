"""`freshlink.passes`."""

from datetime import datetime
from numbers import Real
from pathlib import Path

from freshlink.api.result import FilePath, Result
from freshlink.errors import InputError, warn
from freshlink.results.timetable import Timetable
from freshlink.sky.passes import MAX_HOURS, find_passes, no_pass_message
from freshlink.views.link.timetable import TimetableView


class Passes(Result, Timetable):
    """Passes in order of rise, each with `.satellite`, `.rise`, `.set` and `.max_elevation_deg`."""

    @property
    def view(self) -> TimetableView:
        return TimetableView(self)


def passes(
    elements_file: FilePath,
    *,
    latitude_deg: float,
    longitude_deg: float,
    height_m: float = 0,
    satellite: str | int | None = None,
    hours: float = 24,
    min_elevation_deg: float = 10,
    start: datetime | str | None = None,
) -> Passes:
    """List the passes of satellites over a place. Nothing is downloaded.

    Args:
        elements_file: Two- or three-line elements, or OMM in any of its forms.
        latitude_deg: Degrees north, on WGS 84.
        longitude_deg: Degrees east.
        height_m: Metres above the ellipsoid.
        satellite: A name, a catalogue number or a pattern such as "ORBCOMM*"; by default all.
        hours: The length of the span.
        min_elevation_deg: The lowest usable elevation.
        start: A time, in UTC if it has no zone; by default the newest elements' epoch.

    Returns:
        The passes, to iterate over. Their times are in UTC.

    >>> found = passes("examples/data/constellation.tle", latitude_deg=48, longitude_deg=11)
    >>> all(each.rise < each.set and each.max_elevation_deg >= 10 for each in found)
    True
    """
    for flag, value, low, high in (
        ("--lat", latitude_deg, -90, 90),
        ("--lon", longitude_deg, -180, 360),
        ("--height", height_m, -500, 50_000),
        ("--min-elevation", min_elevation_deg, 0, 90),
        ("--hours", hours, 0.001, MAX_HOURS),
    ):
        if not (isinstance(value, Real) and low <= value <= high):
            raise InputError(f"{flag}: must be from {low} to {high}, not {value!r}")
    path, hours, min_elevation_deg = Path(elements_file), float(hours), float(min_elevation_deg)
    sky, found = find_passes(
        path,
        latitude_deg=float(latitude_deg),
        longitude_deg=float(longitude_deg),
        height_m=float(height_m),
        min_elevation_deg=min_elevation_deg,
        hours=hours,
        start=_parse_start(start) if isinstance(start, str) else start,
        satellite=None if satellite is None else str(satellite),
    )
    if not found:
        warn(no_pass_message(path, sky.start, hours, min_elevation_deg))
    return Passes(sky, found, hours, min_elevation_deg)


def _parse_start(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text.strip().upper().removesuffix("UTC").strip())
    except ValueError:
        raise InputError(f"--start: {text!r} is not a time like 2026-03-14T18:00:00Z") from None
