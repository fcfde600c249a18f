"""A scenario's `[orbit]`, resolved into the times with a satellite in view."""

from pathlib import Path

import numpy as np

from freshlink.errors import InputError
from freshlink.scenario.physical import Budget, Gateway, Orbit
from freshlink.sky.contacts import Contacts, Place, SkySpec, Walker, contacts_of, parse_walker


def find_contacts(orbit: Orbit, budget: Budget | None, slot_s: float) -> Contacts:
    spec = SkySpec(
        _satellites(orbit, (budget or Budget()).altitude_km),
        orbit.satellite,
        _place(orbit),
        tuple(map(_place, orbit.gateways)),
        orbit.backhaul,
        orbit.hours,
        orbit.start,
    )
    contacts = contacts_of(spec, slot_s)
    if contacts.downloads and np.isinf(contacts.downloads.down_slots).all():
        raise InputError(
            "orbit.gateways: nothing arrives, since no satellite goes on to see one; move a "
            "gateway to a latitude that the orbits reach"
        )
    return contacts


def _satellites(orbit: Orbit, altitude_km: float) -> Path | Walker:
    if not orbit.walker:
        return Path(str(orbit.elements_file))
    try:
        return parse_walker(orbit.walker, altitude_km)
    except ValueError as error:
        hint = "; budget.altitude_km sets that" * ("altitude" in str(error))
        raise InputError(f"orbit.walker: {error}{hint}") from None


def _place(site: Orbit | Gateway) -> Place:
    return Place(site.latitude_deg, site.longitude_deg, site.min_elevation_deg, site.height_m)
