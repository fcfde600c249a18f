"""The circular orbits of a Walker constellation, with the steady drift that J2 causes."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from freshlink.readers.elements.walker import Walker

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
