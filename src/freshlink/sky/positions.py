"""Where satellites are in the frame that turns with the Earth, and how a place sees them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from sgp4.api import jday
from skyfield.sgp4lib import theta_GMST1982
from skyfield.toposlib import wgs84

from freshlink.arrays import Floats, Ints
from freshlink.readers.elements.tle import Satellite
from freshlink.readers.elements.walker import Walker
from freshlink.sky.steps import Place

WALKER_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
"""When the first satellite of the first plane crosses the equator northwards at longitude 0."""

# WGS 84
_EQUATOR_KM = 6378.137
_FLATTENING = 1 / 298.257223563
_GM_KM3_PER_S2 = 398_600.4418
_J2 = 1.08263e-3
_EARTH_RAD_PER_S = 7.292115e-5


@dataclass(frozen=True)
class CircularSatellite:
    name: str
    radius_km: float
    inclination_rad: float
    node_rad: float
    """The longitude of the ascending node at the epoch, on the turning Earth."""
    node_rad_per_s: float
    phase_rad: float
    """The angle from the node to the satellite at the epoch."""
    phase_rad_per_s: float
    epoch: datetime = WALKER_EPOCH


def walker_satellites(walker: Walker) -> list[CircularSatellite]:
    """Return the satellites plane by plane, at a mean height of the altitude over the ellipsoid."""
    inclination_rad = math.radians(walker.inclination_deg)
    cosine, sine = math.cos(inclination_rad), math.sin(inclination_rad)
    radius_km = _EQUATOR_KM * (1 - _FLATTENING * sine**2 / 2) + walker.altitude_km
    kepler_rad_per_s = math.sqrt(_GM_KM3_PER_S2 / radius_km**3)
    bulge = _J2 * (_EQUATOR_KM / radius_km) ** 2
    node_rad_per_s = -1.5 * bulge * cosine * kepler_rad_per_s - _EARTH_RAD_PER_S
    # Brouwer's secular rate, with the mean radius in place of the mean semi-major axis.
    phase_rad_per_s = kepler_rad_per_s * (1 + 3 / 8 * bulge * (7 * cosine**2 - 1))
    return [
        CircularSatellite(
            f"P{plane + 1}-S{seat + 1}",
            radius_km,
            inclination_rad,
            (math.pi if walker.is_star else math.tau) * plane / walker.planes,
            node_rad_per_s,
            math.tau * (seat * walker.planes + plane * walker.phasing) / walker.satellites,
            phase_rad_per_s,
        )
        for plane in range(walker.planes)
        for seat in range(walker.satellites // walker.planes)
    ]


AnySatellite: TypeAlias = Satellite | CircularSatellite
Locate: TypeAlias = Callable[[Ints, Floats], Floats]
"""From satellites' indices, in rising order, and a time for each to rows of x, y and z in km."""

_KNOT_S = 20.0


class Horizon:
    """The view from one place."""

    def __init__(self, place: Place) -> None:
        spot = wgs84.latlon(place.latitude_deg, place.longitude_deg, place.height_m)
        self._position_km = spot.itrs_xyz.km[:, None]
        latitude, longitude = math.radians(place.latitude_deg), math.radians(place.longitude_deg)
        level = math.cos(latitude)
        self._up = (level * math.cos(longitude), level * math.sin(longitude), math.sin(latitude))
        self._east = (-math.sin(longitude), math.cos(longitude), 0.0)
        self._north = np.cross(self._up, self._east)
        self.min_sine = math.sin(math.radians(place.min_elevation_deg))

    def look(self, positions_km: Floats) -> tuple[Floats, Floats]:
        """Return the sine of the elevation, which is cheaper than the angle, and range in km."""
        x, y, z = positions_km - self._position_km
        range_km = np.sqrt(x * x + y * y + z * z)
        return (x * self._up[0] + y * self._up[1] + z * self._up[2]) / range_km, range_km

    def azimuth_deg(self, positions_km: Floats) -> Floats:
        """Return the direction, clockwise from north."""
        east, north = np.array([self._east, self._north]) @ (positions_km - self._position_km)
        return np.asarray(np.degrees(np.arctan2(east, north)) % 360)


def degrees_of(sines: Floats) -> Floats:
    return np.asarray(np.degrees(np.arcsin(np.clip(sines, -1, 1))))


def locator(satellites: Sequence[AnySatellite], start: datetime) -> Locate:
    """Propagate satellites of one kind, in seconds from `start`; NaN where one has decayed."""
    circular = [each for each in satellites if isinstance(each, CircularSatellite)]
    if circular:
        return _on_circles(circular, (start - WALKER_EPOCH).total_seconds())
    return _by_sgp4([each for each in satellites if isinstance(each, Satellite)], start)


def on_grid(locate: Locate, count: int, grid_s: Floats) -> Floats:
    """Return the positions of the first satellite at all times, then those of the next."""
    return locate(np.repeat(np.arange(count), len(grid_s)), np.tile(grid_s, count))


def interpolator(positions_km: Floats, grid_s: Floats) -> Locate:
    """Lay cubics through what `on_grid` gave for an even grid of four times or more."""

    def locate(indices: Ints, seconds: Floats) -> Floats:
        steps = seconds / grid_s[1]
        first = _first_knots(steps, len(grid_s))
        a = steps - first
        b, c, d = a - 1, a - 2, a - 3
        weights = (b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6)
        first += indices * len(grid_s)
        return np.asarray(
            sum(positions_km.take(first + k, axis=1) * each for k, each in enumerate(weights))
        )

    return locate


def track(satellite: AnySatellite, start: datetime, span_s: float, seconds: Floats) -> Floats:
    """Return one satellite's positions at many times within the span, to a metre."""
    locate = locator([satellite], start)
    if isinstance(satellite, CircularSatellite):
        return on_grid(locate, 1, seconds)
    # SGP4 is dear, so it gives only the knots around those times.
    grid_s = np.linspace(0, span_s, math.ceil(span_s / _KNOT_S) + 3)
    firsts = _first_knots(seconds / grid_s[1], len(grid_s))
    knots = np.unique(firsts[np.diff(firsts, prepend=-1) != 0, None] + np.arange(4))
    positions_km = np.empty((3, len(grid_s)))
    positions_km[:, knots] = on_grid(locate, 1, grid_s[knots])
    return on_grid(interpolator(positions_km, grid_s), 1, seconds)


def _first_knots(steps: Floats, count: int) -> Ints:
    return np.clip(steps.astype(np.int64) - 1, 0, count - 4)


def _on_circles(satellites: Sequence[CircularSatellite], since_epoch_s: float) -> Locate:
    shell = satellites[0]  # a constellation's orbits differ only in node and phase
    nodes = np.array([each.node_rad for each in satellites])
    phases = np.array([each.phase_rad for each in satellites])
    nodes += shell.node_rad_per_s * since_epoch_s % math.tau
    phases += shell.phase_rad_per_s * since_epoch_s % math.tau

    def locate(indices: Ints, seconds: Floats) -> Floats:
        node = nodes[indices] + shell.node_rad_per_s * seconds
        phase = phases[indices] + shell.phase_rad_per_s * seconds
        along_km, across_km = shell.radius_km * np.cos(phase), shell.radius_km * np.sin(phase)
        level_km = across_km * math.cos(shell.inclination_rad)
        return _turned(along_km, level_km, across_km * math.sin(shell.inclination_rad), node)

    return locate


def _by_sgp4(satellites: Sequence[Satellite], start: datetime) -> Locate:
    day, fraction = jday(*start.timetuple()[:5], start.second)
    fraction += start.microsecond / 86400e6
    models = [each.model for each in satellites]
    # Long after a decay SGP4 reports no error and flings the satellite outwards.
    farthest_km = np.array([2 * (each.alta + 2) * each.radiusearthkm for each in models])

    def locate(indices: Ints, seconds: Floats) -> Floats:
        days, fractions = np.full(len(seconds), day), fraction + seconds / 86400
        errors, teme_km = np.zeros(len(seconds), np.uint8), np.empty((len(seconds), 3))
        bounds = np.searchsorted(indices, np.arange(len(models) + 1)).tolist()
        for model, (first, end) in zip(models, pairwise(bounds), strict=True):
            if end > first:
                own = slice(first, end)
                errors[own], teme_km[own], _ = model.sgp4_array(days[own], fractions[own])
        x, y, z = teme_km.T
        teme_km[(errors != 0) | (np.sqrt(x * x + y * y + z * z) > farthest_km[indices])] = np.nan
        # UTC stands in for UT1, which moves the ground by at most 420 m.
        return _turned(x, y, z, -theta_GMST1982(day, fractions)[0])

    return locate


def _turned(x: Floats, y: Floats, z: Floats, angle_rad: Floats) -> Floats:
    cosine, sine = np.cos(angle_rad), np.sin(angle_rad)
    return np.array([cosine * x - sine * y, cosine * y + sine * x, z])
