"""What decides the geometry, and the geometry in steps that know nothing of slots."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from freshlink.arrays import Bools, Floats, Ints
from freshlink.readers.elements.walker import Walker

Backhaul: TypeAlias = Literal["instant", "bent-pipe", "store-and-forward"]
LONGEST_STORAGE_HOURS = 7 * 24
"""What a satellite cannot download within this time is lost."""

Table: TypeAlias = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Place:
    latitude_deg: float
    longitude_deg: float
    min_elevation_deg: float = 10.0
    height_m: float = 0.0
    """Above the WGS 84 ellipsoid."""


@dataclass(frozen=True)
class SkySpec:
    satellites: Path | Walker
    satellite: str | None
    """Chooses among those of an elements file."""
    site: Place
    gateways: tuple[Place, ...] = ()
    backhaul: Backhaul = "instant"
    hours: float = 24.0
    start: datetime | None = None
    """By default a file's newest epoch, or that of all Walker constellations."""
    skyline: Table = ()
    """The site's horizon: azimuths, each with the elevation below which nothing gets through."""
    fastest_range_rate_km_s: float = math.inf
    """At this rate of the range or more, the Doppler shift destroys a packet."""
    fastest_range_acceleration_km_s2: float = math.inf
    """The same for the Doppler rate."""
    batch_limits_km_s2: tuple[float, ...] = ()
    """The same for a block with one update, with two, and so on, if they differ."""
    waits_for_link: bool = False
    """Whether the device knows where the horizon or Doppler would stop a packet."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Contacts, each cut into equal steps of at most `step_s`, which lie end to end."""

    step_s: float
    rise_s: Floats
    set_s: Floats
    elevation_deg: Floats
    """Of the satellite in use at the middle of each step, as are all that follow."""
    range_km: Floats
    range_rate_km_s: Floats
    range_acceleration_km_s2: Floats
    azimuth_deg: Floats
    is_hidden: Bools
    """Whether it is behind the site's horizon."""
    satellite: Ints
    download_s: Floats
    """When that satellite next reaches the user: -inf if it does now, inf if not within a week."""


def ranges(firsts: Ints, counts: Ints) -> Ints:
    """Lay ranges of integers end to end.

    >>> ranges(np.array([5, 0, 2]), np.array([2, 0, 3])).tolist()
    [5, 6, 2, 3, 4]
    """
    return np.asarray(
        np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts)
    )


def cut(rise_s: Floats, set_s: Floats, step_s: float) -> tuple[Ints, Floats, Floats]:
    """Return the number of steps in each contact, and the middle and the end of each step."""
    counts = np.maximum(np.ceil((set_s - rise_s) / step_s), 1).astype(np.int64)
    numbers = ranges(np.zeros_like(counts), counts)
    lengths_s, starts_s = np.repeat((set_s - rise_s) / counts, counts), np.repeat(rise_s, counts)
    ends_s = (numbers + 1) * lengths_s + starts_s
    ends_s[counts.cumsum() - 1] = set_s
    return counts, (numbers * lengths_s + starts_s + ends_s) / 2, ends_s


def coarser(fine: Steps, step_s: float) -> Steps:
    """Interpolate to longer steps, along one satellite's pass and never across a handover."""
    if step_s <= fine.step_s:
        return fine
    counts, middles_s, ends_s = cut(fine.rise_s, fine.set_s, fine.step_s)
    _, wanted_s, _ = cut(fine.rise_s, fine.set_s, step_s)
    own = np.searchsorted(ends_s, wanted_s)
    goes_on = np.append(np.diff(fine.satellite) == 0, False)
    goes_on[counts.cumsum() - 1] = False
    has_next, has_last = goes_on[own], goes_on[own - 1]
    looks_ahead = has_next & ((wanted_s > middles_s[own]) | ~has_last)
    other = np.where(looks_ahead, own + 1, own - has_last)
    apart_s = np.where(other == own, np.inf, middles_s[other] - middles_s[own])
    share = (wanted_s - middles_s[own]) / apart_s
    smooth = (
        fine.elevation_deg,
        fine.range_km,
        fine.range_rate_km_s,
        fine.range_acceleration_km_s2,
    )
    elevation_deg, range_km, rate, acceleration = (
        each[own] + share * (each[other] - each[own]) for each in smooth
    )
    nearest = (
        fine.azimuth_deg[own],
        fine.is_hidden[own],
        fine.satellite[own],
        fine.download_s[own],
    )
    return Steps(
        step_s, fine.rise_s, fine.set_s, elevation_deg, range_km, rate, acceleration, *nearest
    )
