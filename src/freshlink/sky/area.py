"""The ground that a fleet covers: its places, and the satellites that can be seen from there."""

import math
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Floats, Ints
from freshlink.compiled import Memory, table_of
from freshlink.errors import InputError
from freshlink.sky.ephemeris import KNOT_S, Ephemeris, Nearby, Site
from freshlink.sky.steps import Place, SkySpec
from freshlink.streams import generator
from freshlink.units import EARTH_RADIUS_KM

MAX_PLACES = 1000
"""More devices share these, but each has its own time of every rise."""
MAX_SATELLITE_HOURS = 150_000
WHOLE_EARTH_KM = math.pi * EARTH_RADIUS_KM
GROUND_SPEED_KM_S = 7.0  # of a low satellite
_MARGIN_RAD = 0.06  # it moves less in half the time between knots


@dataclass(frozen=True)
class Area:
    """It holds all that its passes follow from, so that another machine needs no files."""

    spec: SkySpec
    radius_km: float
    slot_s: float
    lead_in_slots: int
    end_slot: int
    place_count: int
    is_shared: bool
    """Whether several devices at a place would act at the very same rise."""
    satellites: "Satellites"

    @property
    def places_deg(self) -> Floats:
        """A row of latitudes and a row of longitudes."""
        return _places(self.spec.site, self.radius_km, self.place_count)

    @property
    def spacing_km(self) -> float:
        share = (1 - math.cos(self.radius_km / EARTH_RADIUS_KM)) / 2
        return math.sqrt(4 * math.pi * share / self.place_count) * EARTH_RADIUS_KM

    @property
    def rise_spread_slots(self) -> int:
        """The time over which the devices that share a place see one satellite rise."""
        return math.ceil(self.spacing_km / GROUND_SPEED_KM_S / self.slot_s) * self.is_shared


@dataclass(frozen=True, eq=False)
class Satellites:
    """The arrays of an `Ephemeris`."""

    positions_km: Floats
    nearby_firsts: Ints
    nearby: NDArray[Any]
    edges_s: Floats
    known: dict[object, Any] = field(default_factory=dict, repr=False)
    """The passes that have been found under them."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"known": {}}  # they are quicker to find again than to send


def area_of(
    spec: SkySpec, radius_km: float, devices: int, slot_s: float, lead_in_slots: int, end_slot: int
) -> Area:
    from freshlink.sky.geometry import geometry_of  # loads Skyfield and pandas

    chosen, radius_km = geometry_of(spec).constellation, min(radius_km, WHOLE_EARTH_KM)
    start = chosen.start - timedelta(seconds=lead_in_slots * slot_s)
    hours = math.ceil(end_slot * slot_s / KNOT_S) * KNOT_S / 3600
    if len(chosen.satellites) * hours > MAX_SATELLITE_HOURS:
        raise InputError(
            f"fleet.radius_km: {len(chosen.satellites):,} satellites for {hours:.0f} hours, with "
            f"the lead-in, exceed its limit of {MAX_SATELLITE_HOURS:,} satellite-hours"
        )
    satellites = _satellites(chosen, start, hours, spec.site, radius_km, spec.gateways)
    count = min(devices, MAX_PLACES)
    return Area(
        spec, radius_km, slot_s, lead_in_slots, end_slot, count, devices > count, satellites
    )


def set_up_ephemeris(memory: Memory, ephemeris: Ephemeris, area: Area) -> None:
    satellites, ephemeris.slot_s = area.satellites, area.slot_s
    ephemeris.positions_km = memory.share_rows(satellites.positions_km)
    ephemeris.nearby_firsts = memory.share(satellites.nearby_firsts)
    ephemeris.nearby = memory.share_rows(satellites.nearby[None], Nearby)[0]
    ephemeris.edges_s = memory.share_rows(satellites.edges_s)


def sites_of(area: Area) -> NDArray[Any]:
    """Return a table with the fields of `Site`."""
    from skyfield.toposlib import wgs84

    sites, height_m = table_of(Site, area.place_count), area.spec.site.height_m
    positions_km = wgs84.latlon(*area.places_deg, height_m).itrs_xyz.km
    sites.view(float).reshape(-1, 6)[:] = np.vstack([positions_km, directions(*area.places_deg)]).T
    return sites


def directions(latitudes_deg: Any, longitudes_deg: Any) -> Floats:
    north, east = np.radians(latitudes_deg), np.radians(longitudes_deg)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@lru_cache(maxsize=8)
def _places(centre: Place, radius_km: float, count: int) -> Floats:
    """Lay a sunflower's spiral over the cap, shake it so that no rows line up, and shuffle it."""
    rng = generator("places", count)
    numbers = rng.permutation(count)
    cosines = (
        1 - (1 - math.cos(radius_km / EARTH_RADIUS_KM)) * (numbers + rng.random(count)) / count
    )
    shake = rng.uniform(-0.6, 0.6, count) / np.sqrt(np.minimum(numbers, count - numbers) + 0.5)
    bearings = math.pi * (3 - math.sqrt(5)) * numbers + shake
    latitude_deg, longitude_deg = centre.latitude_deg, centre.longitude_deg
    up, north, east = directions(
        [latitude_deg, latitude_deg + 90, 0], [longitude_deg, longitude_deg, longitude_deg + 90]
    ).T[..., None]
    sideways = north * np.cos(bearings) + east * np.sin(bearings)
    x, y, z = up * cosines + sideways * np.sqrt(1 - cosines**2)
    return np.asarray(np.degrees([np.arcsin(z.clip(-1, 1)), np.arctan2(y, x)]))


@lru_cache(maxsize=4)
def _satellites(
    chosen: Any,
    start: Any,
    hours: float,
    centre: Place,
    radius_km: float,
    gateways: tuple[Place, ...],
) -> Satellites:
    from freshlink.sky.gateways import windows_until_unloaded
    from freshlink.sky.positions import locator, on_grid

    count, knots = len(chosen.satellites), round(hours * 3600 / KNOT_S) + 1
    grid_km = on_grid(
        locator(chosen.satellites, start), count, KNOT_S * np.arange(-1, knots + 2, dtype=float)
    )
    grid_km = grid_km.reshape(3, count, -1)
    middles_km = (grid_km[..., 1:-2] + grid_km[..., 2:-1]).transpose(0, 2, 1) / 2
    distances_km = np.sqrt((middles_km**2).sum(axis=0))

    def reach_rad(distance_km: Floats, elevation_deg: float) -> Floats:
        mask = math.radians(elevation_deg)
        reach = np.arccos((EARTH_RADIUS_KM * math.cos(mask) / distance_km).clip(max=1)) - mask
        return np.asarray(reach + _MARGIN_RAD)

    up = directions(centre.latitude_deg, centre.longitude_deg)[:, None, None]
    angles_rad = np.arccos(((middles_km * up).sum(axis=0) / distances_km).clip(-1, 1))
    knot, satellite = np.nonzero(
        angles_rad <= radius_km / EARTH_RADIUS_KM + reach_rad(distances_km, 0)
    )
    nearby, distances_km = table_of(Nearby, len(knot)), distances_km[knot, satellite]
    nearby["satellite"] = satellite
    nearby["x"], nearby["y"], nearby["z"] = middles_km[:, knot, satellite] / distances_km
    nearby["horizon_cosine"] = np.cos(reach_rad(distances_km, 0))
    nearby["mask_cosine"] = np.cos(reach_rad(distances_km, centre.min_elevation_deg))
    windows = dict.fromkeys(range(count), np.array([-np.inf]))
    if gateways:
        whole = replace(chosen, start=start, hours=hours)
        windows = windows_until_unloaded(whole, dict.fromkeys(windows, 3600 * hours), gateways)
    edges_s = np.full((count, max(map(len, windows.values())) + 1), np.inf)
    for index, own in windows.items():
        edges_s[index, : len(own)] = own
        nearby["edges_passed"][satellite == index] = own.searchsorted(
            knot[satellite == index] * KNOT_S
        )
    positions_km = np.ascontiguousarray(grid_km.transpose(1, 2, 0)).reshape(count, -1)
    return Satellites(positions_km, knot.searchsorted(np.arange(knots + 1)), nearby, edges_s)
