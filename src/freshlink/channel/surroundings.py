"""The obstacles around a site whose skyline is not known.

A path is blocked if a uniform u is at least its chance of a line of sight, and then loses
max(clutter + σ·z, 0) dB, with z normal. A site draws u and z once for each sector of its sky.
"""

import csv
import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from freshlink.arrays import Floats
from freshlink.compiled import Array, inlined
from freshlink.streams import random_uniform

SECTOR_DEG = 30  # our assumption


class Surroundings(NamedTuple):
    """Each has a value for every step along the passes."""

    sector: Floats
    line_of_sight: Floats
    clutter_db: Floats
    sigma_db: Floats


def surroundings_along(
    environment: str, elevation_deg: Floats, azimuth_deg: Floats
) -> Surroundings:
    """Interpolate 3GPP TR 38.811, tables 6.6.1-1 and 6.6.2-1 to 3, for S band."""
    angles_deg, *columns = _table(environment)
    values = (np.interp(elevation_deg, angles_deg, column) for column in columns)
    return Surroundings(azimuth_deg % 360 // SECTOR_DEG, *values)


@cache
def _table(environment: str) -> Floats:
    text = (files("freshlink.channel") / "data" / "tr38811_blockage.csv").read_text("utf-8")
    return np.array(
        [row[1:] for row in csv.reader(text.splitlines()) if row[0] == environment], float
    ).T


@inlined
def loss_db(line_of_sight: float, clutter_db: float, sigma_db: float, u: float, z: float) -> float:
    return max(clutter_db + sigma_db * z, 0.0) if u >= line_of_sight else 0.0


@inlined
def site_gain(site_key: int, step: Array[float]) -> float:
    """Return what one site leaves of the signal, for a step's four values of `Surroundings`."""
    first = 3 * int(step[0])
    u = random_uniform(site_key, first)
    if u < step[1]:
        return 1.0
    radius = math.sqrt(-2 * math.log(1 - random_uniform(site_key, first + 1)))
    z = radius * math.cos(2 * math.pi * random_uniform(site_key, first + 2))
    return math.exp(-math.log(10) / 10 * loss_db(step[1], step[2], step[3], u, z))
