"""The sky as a map or a timeline shows it: each satellite's visit, and its track on the ground."""

from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.sky.contacts import Contacts
from freshlink.sky.passes import Constellation
from freshlink.sky.positions import locator, on_grid
from freshlink.sky.steps import Place
from freshlink.units import EARTH_RADIUS_KM


class Visit(NamedTuple):
    """A time in which the device uses one satellite, in seconds from the start of the span."""

    satellite: int
    rise_s: float
    set_s: float
    peak_elevation_deg: float
    download_s: float
    """When what it received last reaches a gateway: -inf at once, inf never."""


def visits_of(contacts: Contacts, slot_s: float) -> list[Visit]:
    firsts = contacts.first_steps_of_visits
    lasts = np.append(firsts[1:], 0) - 1
    columns = (
        contacts.satellite[firsts],
        contacts.step_first_slots[firsts] * slot_s,
        contacts.step_end_slots[lasts] * slot_s,
        np.maximum.reduceat(contacts.elevation_deg, firsts),
        contacts.download_slots[lasts] * slot_s,
    )
    return [Visit(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def ground_points(chosen: Constellation, indices: Ints, seconds: Floats) -> Floats:
    """Return longitudes and latitudes in degrees, and heights in km: a satellite after another."""
    locate = locator([chosen.satellites[index] for index in indices], chosen.start)
    x, y, z = on_grid(locate, len(indices), seconds)
    level_km = np.hypot(x, y)  # a sphere puts a point of the map at most 0.2° off
    angles_deg = np.degrees([np.arctan2(y, x), np.arctan2(z, level_km)])
    return np.array([*angles_deg, np.hypot(level_km, z) - EARTH_RADIUS_KM])


def reach_outline(place: Place, altitude_km: float) -> Floats:
    """Return longitudes and latitudes of the circle above which a satellite is at the mask.

    With the mask e, its radius is the angle acos(R·cos e / (R + h)) - e at the Earth's centre.
    """
    mask, latitude = np.radians([place.min_elevation_deg, place.latitude_deg])
    radius = np.arccos(EARTH_RADIUS_KM * np.cos(mask) / (EARTH_RADIUS_KM + altitude_km)) - mask
    bearings = np.radians(np.arange(0, 361, 2))
    north, east = np.sin(radius) * np.cos(bearings), np.sin(radius) * np.sin(bearings)
    z = np.sin(latitude) * np.cos(radius) + np.cos(latitude) * north
    x = np.cos(latitude) * np.cos(radius) - np.sin(latitude) * north
    longitudes_deg = (place.longitude_deg + np.degrees(np.arctan2(east, x)) + 180) % 360 - 180
    return np.array([longitudes_deg, np.degrees(np.arcsin(z.clip(-1, 1)))])
