"""How likely a block is to fail in each step of a pass, estimated from a few steps."""

import numpy as np

from freshlink.arrays import Floats
from freshlink.channel.surroundings import surroundings_along
from freshlink.link.propagation import timeline_of
from freshlink.link.system import System
from freshlink.sky.contacts import Contacts

_SAMPLES = 24


def clear_errors(system: System, contacts: Contacts) -> Floats:
    """Return the errors where neither an obstacle nor Doppler is in the way."""
    timeline, coding = system.stations[0].timeline, system.coding
    pieces = timeline.typical_pieces[0]
    pieces = pieces[np.argsort(timeline.snr_factors[pieces])]
    pieces = pieces[np.unique(np.linspace(0, len(pieces) - 1, _SAMPLES).round().astype(int))]
    errors = [coding.decoder.mean_error(timeline.conditions(at), coding.rate) for at in pieces]
    factors = np.ones(len(contacts.satellite))
    if not timeline.is_steady:
        factors = timeline_of(system.scenario, contacts, None).snr_factors
    decoded = 1 - np.interp(factors, timeline.snr_factors[pieces], errors)
    return np.asarray(1 - system.channel.relay_survival * decoded)


def blocked_shares(system: System, contacts: Contacts) -> Floats:
    """Return the share of the sites at which unknown obstacles would stop a block."""
    timeline, orbit = system.stations[0].timeline, system.scenario.orbit
    if not (timeline.surroundings and orbit):
        return np.zeros(len(contacts.satellite))
    added = system.coding.decoder.error_from_obstacles(timeline, system.coding.rate)
    deadly = min(added / max(1 - timeline.surroundings.line_of_sight.mean(), 1e-9), 1.0)
    along = surroundings_along(orbit.environment, contacts.elevation_deg, contacts.azimuth_deg)
    return np.asarray(deadly * (1 - along.line_of_sight))
