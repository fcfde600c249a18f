"""Satellites' positions for kernels, and how any place on the ground sees them at any time."""

import math

from freshlink.compiled import Array, Rows, Struct, inlined, struct

KNOT_S = 60.0
"""Cubics through positions this far apart are right to a few metres."""


@struct
class Site(Struct):
    """A place, and the direction straight up from it, in the frame that turns with the Earth."""

    x_km: float
    y_km: float
    z_km: float
    up_x: float
    up_y: float
    up_z: float


@struct
class Nearby(Struct):
    """A satellite that some part of the area may see between one knot and the next."""

    satellite: int
    edges_passed: int  # at the knot; see `Ephemeris.edges_s`
    x: float  # its direction from the Earth's centre, half-way to the next knot
    y: float
    z: float
    # The least cosine of its angle from a place, for it to reach 0° and the mask in that time.
    horizon_cosine: float
    mask_cosine: float


@struct
class Ephemeris(Struct):
    """Time counts from the start of the lead-in."""

    slot_s: float
    positions_km: Rows[Array[float]]  # for each satellite, x, y and z from one knot before 0 on
    nearby_firsts: Array[int]  # for each knot
    nearby: Array[Nearby]
    edges_s: Rows[Array[float]]  # when each satellite gains and loses the gateways, then infinity


@struct
class Look(Struct):
    """From a place to a satellite."""

    x_km: float
    y_km: float
    z_km: float
    range_km: float
    sine: float  # of the elevation
    range_rate_km_s: float
    range_acceleration_km_s2: float


@inlined
def may_rise(site: Site, satellite: Nearby, least_cosine: float) -> bool:
    return (
        site.up_x * satellite.x + site.up_y * satellite.y + site.up_z * satellite.z >= least_cosine
    )


@inlined
def look_at(ephemeris: Ephemeris, site: Site, satellite: int, time_s: float, look: Look) -> None:
    """Fill in the whole of `look`."""
    knots, knot = ephemeris.positions_km[satellite], int(time_s / KNOT_S)
    share = time_s / KNOT_S - knot
    x, x_rate, x_change = _cubic(knots, 3 * knot, share)
    y, y_rate, y_change = _cubic(knots, 3 * knot + 1, share)
    z, z_rate, z_change = _cubic(knots, 3 * knot + 2, share)
    look.x_km, look.y_km, look.z_km = x, y, z = x - site.x_km, y - site.y_km, z - site.z_km
    look.range_km = math.sqrt(x * x + y * y + z * z)
    per_km = 1 / look.range_km
    look.sine = (x * site.up_x + y * site.up_y + z * site.up_z) * per_km
    rate = (x * x_rate + y * y_rate + z * z_rate) * per_km
    change = x_rate**2 + y_rate**2 + z_rate**2 + x * x_change + y * y_change + z * z_change
    look.range_rate_km_s = rate * (1 / KNOT_S)
    look.range_acceleration_km_s2 = (change - rate * rate) * per_km * (1 / KNOT_S**2)


@inlined
def _cubic(values: Array[float], first: int, share: float) -> tuple[float, float, float]:
    """Return the value between the middle two of four knots, and its first two derivatives."""
    before, start, end, after = (
        values[first],
        values[first + 3],
        values[first + 6],
        values[first + 9],
    )
    square, cube = (before + end) * 0.5 - start, (after - before + 3 * (start - end)) * (1 / 6)
    linear = end - start - square - cube
    value = start + share * (linear + share * (square + share * cube))
    return value, linear + share * (2 * square + 3 * share * cube), 2 * square + 6 * share * cube


@inlined
def elevation_deg(look: Look) -> float:
    return math.degrees(math.asin(min(look.sine, 1.0)))


@inlined
def azimuth_deg(site: Site, look: Look) -> float:
    """Both parts are scaled by the cosine of the latitude, which leaves the angle as it is."""
    east = look.y_km * site.up_x - look.x_km * site.up_y
    north = look.z_km - look.sine * look.range_km * site.up_z
    angle_deg = math.degrees(math.atan2(east, north))
    return angle_deg + 360 * (angle_deg < 0)
