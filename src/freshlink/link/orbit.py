"""A scenario's `[orbit]`, resolved into the times with a satellite in view."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from freshlink.errors import InputError, warn
from freshlink.link.device import batch_waveforms
from freshlink.readers.elements.walker import Walker, parse_walker
from freshlink.scenario.model import Scenario
from freshlink.scenario.orbit import Gateway, Orbit
from freshlink.scenario.physical import Budget
from freshlink.sky.contacts import Contacts, contacts_of
from freshlink.sky.steps import Place, SkySpec
from freshlink.units import LIGHT_KM_PER_S

_POLAR_WITHIN_DEG = 10


def sky_spec(scenario: Scenario) -> SkySpec:
    orbit, budget = scenario.orbit, scenario.budget or Budget()
    assert orbit
    spec = SkySpec(
        satellites=_satellites(orbit, budget.altitude_km),
        satellite=orbit.satellite,
        site=_place(orbit),
        gateways=() if orbit.backhaul == "instant" else tuple(map(_place, orbit.gateways)),
        backhaul=orbit.backhaul,
        hours=orbit.hours,
        start=orbit.start,
        skyline=orbit.horizon or (),
        waits_for_link=orbit.waits_for_link and orbit.knows_passes,
    )
    if not (scenario.radio and feels_doppler(scenario)):
        return spec
    waveforms, wavelength_km = (
        batch_waveforms(scenario),
        LIGHT_KM_PER_S / (1e9 * budget.frequency_ghz),
    )
    limits = tuple(each.max_doppler_rate_hz_s * wavelength_km for each in waveforms)
    return replace(
        spec,
        fastest_range_rate_km_s=waveforms[0].max_doppler_shift_hz * wavelength_km,
        fastest_range_acceleration_km_s2=limits[min(scenario.protocol.min_batch, len(limits)) - 1],
        batch_limits_km_s2=limits if len(limits) > 1 else (),
    )


def minds_doppler(scenario: Scenario) -> bool:
    """Say whether enough Doppler would destroy this scenario's packets."""
    if not (scenario.orbit and scenario.radio) or scenario.has_fixed_loss:
        return False
    waveform = scenario.radio.waveform
    return min(waveform.max_doppler_shift_hz, waveform.max_doppler_rate_hz_s) < math.inf


def feels_doppler(scenario: Scenario) -> bool:
    """Doppler is in proportion to the frequency, so it applies only where that is known."""
    return bool(
        scenario.budget and scenario.budget.given("frequency_ghz") and minds_doppler(scenario)
    )


def find_contacts(spec: SkySpec, slot_s: float) -> Contacts:
    contacts = contacts_of(spec, slot_s)
    if np.isposinf(contacts.coarse.download_slots).all():
        raise InputError(
            "orbit.gateways: nothing arrives, since no satellite passes over a gateway later; "
            "move a gateway to a latitude that the orbits reach"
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
