"""Skyfield's view of the example constellation."""

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

from tests.readers.test_elements import CONSTELLATION

TIMESCALE = load.timescale()
LINES = CONSTELLATION.read_text().splitlines()
SATELLITES = [EarthSatellite(*LINES[i + 1 : i + 3], LINES[i], TIMESCALE) for i in range(0, 18, 3)]


def at(seconds):
    time = TIMESCALE.utc(2026, 3, 14, 0, 0, seconds)
    # Nutation cancels between TEME and the ground, and its full series is slow.
    time._nutation_angles_radians = (0 * time.tt, 0 * time.tt)
    return time


def ground(place):
    return wgs84.latlon(place.latitude_deg, place.longitude_deg, place.height_m)


def views(place, seconds):
    """Return elevations in degrees and ranges in km, a row for each satellite."""
    time = at(seconds)
    seen = [(each - ground(place)).at(time).altaz() for each in SATELLITES]
    return np.array([each[0].degrees for each in seen]), np.array([each[2].km for each in seen])
