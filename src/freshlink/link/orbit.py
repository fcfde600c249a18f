"""A scenario's `[orbit]`, resolved into the times with a satellite in view."""

from pathlib import Path

import numpy as np

from freshlink.errors import InputError, warn
from freshlink.readers.elements.walker import Walker, parse_walker
from freshlink.scenario.orbit import Gateway, Orbit
from freshlink.scenario.physical import Budget
from freshlink.sky.contacts import Contacts, contacts_of
from freshlink.sky.steps import Place, SkySpec

_POLAR_WITHIN_DEG = 10


def sky_spec(orbit: Orbit, budget: Budget | None) -> SkySpec:
    gateways = () if orbit.backhaul == "instant" else tuple(map(_place, orbit.gateways))
    satellites = _satellites(orbit, (budget or Budget()).altitude_km)
    return SkySpec(
        satellites,
        orbit.satellite,
        _place(orbit),
        gateways,
        orbit.backhaul,
        orbit.hours,
        orbit.start,
    )


def find_contacts(spec: SkySpec, slot_s: float) -> Contacts:
    contacts = contacts_of(spec, slot_s)
    if np.isposinf(contacts.download_slots).all():
        raise InputError(
            "orbit.gateways: nothing arrives, since no satellite goes on to see one; move a "
            "gateway to a latitude that the orbits reach"
        )
    return contacts


def _satellites(orbit: Orbit, altitude_km: float) -> Path | Walker:
    if not orbit.walker:
        return Path(str(orbit.elements_file))
    try:
        walker = parse_walker(orbit.walker, altitude_km, is_star=orbit.walker_pattern == "star")
    except ValueError as error:
        hint = "; budget.altitude_km sets that" * ("altitude" in str(error))
        raise InputError(f"orbit.walker: {error}{hint}") from None
    is_polar = abs(walker.inclination_deg - 90) <= _POLAR_WITHIN_DEG
    if is_polar and walker.planes > 1 and not orbit.given("walker_pattern"):
        warn(
            "orbit.walker_pattern: you did not set it, so the planes are spread over 360°, as a "
            'delta. A polar constellation is usually a star, over 180°. Set "star" or "delta"'
        )
    return walker


def _place(site: Orbit | Gateway) -> Place:
    return Place(site.latitude_deg, site.longitude_deg, site.min_elevation_deg, site.height_m)
