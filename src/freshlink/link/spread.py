"""The link of a fleet that is spread over the ground, for each direction in its sky."""

import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np

from freshlink.channel.conditions import Timeline
from freshlink.channel.surroundings import SECTOR_DEG
from freshlink.errors import FreshlinkWarning
from freshlink.link.channel_model import served_stations
from freshlink.link.system import System
from freshlink.sky.contacts import Contacts

ELEVATION_STEP_DEG, SECTORS = 0.25, 360 // SECTOR_DEG
REFERENCE_RANGE_KM = 1000.0


def timeline_by_direction(system: System) -> Timeline:
    """Return a piece for each elevation and sector of the sky, all at the reference range."""
    assert system.sky.contacts
    with warnings.catch_warnings(action="ignore", category=FreshlinkWarning):  # as at the centre
        stations = served_stations(system.scenario, _directions(system.sky.contacts), system.slot_s)
    return stations[0].timeline


@lru_cache(maxsize=4)
def _directions(contacts: Contacts) -> Contacts:
    pieces = np.arange((round(90 / ELEVATION_STEP_DEG) + 1) * SECTORS)
    return replace(
        contacts,
        step_first_slots=pieces,
        step_end_slots=pieces + 1,
        elevation_deg=(pieces // SECTORS + 0.5) * ELEVATION_STEP_DEG,
        azimuth_deg=(pieces % SECTORS + 0.5) * SECTOR_DEG,
        range_km=np.full(len(pieces), REFERENCE_RANGE_KM),
        is_heard=pieces >= 0,
        satellite=0 * pieces,
    )
