"""From a scenario to its `System`."""

import math
from dataclasses import replace

from freshlink.errors import InputError
from freshlink.link.access import resolve_beacons, resolve_ground_delay
from freshlink.link.channel_model import ChannelModel, served_stations
from freshlink.link.code import resolve_coding
from freshlink.link.device import resolve_device, unbatched_device, with_supply
from freshlink.link.fleet import MAX_SPAN_SLOTS, resolve_fleet
from freshlink.link.lead_in import course_of
from freshlink.link.orbit import find_contacts, sky_spec
from freshlink.link.propagation import delays_of
from freshlink.link.spread import timeline_by_direction
from freshlink.link.system import MOST_UPDATES, SkyModel, System
from freshlink.link.terrestrial import beam_array
from freshlink.scenario.model import Scenario
from freshlink.sky.area import area_of
from freshlink.sky.steps import SkySpec

MAX_MATRIX_BYTES = 2**32


def resolve(scenario: Scenario) -> System:
    """Read the scenario's files and work out its geometry. Bad input shows here at the latest."""
    device = resolve_device(scenario)
    for name in scenario.protocol.schemes or ():
        if reason := unbatched_device(scenario, device).obstacle(scenario.scheme(name)):
            raise InputError(f"protocol.schemes: {name} {reason}")
    coding, radio = resolve_coding(scenario, device.waveform), device.waveform
    slot_s = radio.slot_s if radio else coding.blocklength / scenario.link.symbol_rate_hz
    spec = sky_spec(scenario) if scenario.orbit else None
    contacts = find_contacts(spec, slot_s) if spec else None
    delays = delays_of(scenario, slot_s, contacts)
    _check_size(scenario, delays.longest_feedback_slots)
    stations, orbit = served_stations(scenario, contacts, slot_s), scenario.orbit
    fleet = resolve_fleet(scenario, slot_s) if scenario.fleet else None
    beams = beam_array(scenario) if scenario.network.mode == "beams" else None
    sky, heard_share = SkyModel(), 1.0
    if orbit and contacts:
        heard_share = float(contacts.coarse.heard_slots.sum() / contacts.visible_slots)
        sky = SkyModel(
            contacts,
            is_blind=not (orbit.knows_passes or scenario.access),
            stores_and_forwards=orbit.backhaul == "store-and-forward",
            has_unknown_site=stations[0].timeline.surroundings is not None,
            beacons=resolve_beacons(scenario.access, slot_s) if scenario.access else None,
        )
    system = System(
        scenario=scenario,
        coding=coding,
        device=with_supply(device, scenario, 2 * delays.mean_propagation_slots * slot_s),
        slot_s=slot_s,
        delays=delays,
        ground=resolve_ground_delay(scenario.link, slot_s),
        stations=stations,
        channel=ChannelModel(scenario, coding, stations, fleet, beams, heard_share),
        sky=sky,
        fleet=fleet,
    )
    _check_fleet(system)
    if max(scenario.run.slots or 0, scenario.run.warmup_slots or 0) > system.most_slots:
        key = "slots" if (scenario.run.slots or 0) > system.most_slots else "warmup_slots"
        raise InputError(f"run.{key}: must be at most {system.most_slots:.3g} at this load")
    return replace(system, sky=_with_course(system, spec)) if spec else system


def _with_course(system: System, spec: SkySpec) -> SkyModel:
    course, fleet, area = course_of(system, spec), system.scenario.fleet, None
    if fleet and fleet.radius_km and fleet.devices > 1:
        slots = course.contacts.lead_in_slots, course.contacts.end_slot
        area = area_of(spec, fleet.radius_km, fleet.devices, system.slot_s, *slots)
        if system.sky.beacons or system.sky.is_blind:  # then no device acts at a rise
            area = replace(area, is_shared=False)
        course = course._replace(timeline=timeline_by_direction(system))
    return replace(system.sky, course=course, area=area, known={})


def unbatched(system: System, scheme: str) -> System:
    """Return a scheme's own system. Beside batches, one that has none has shorter slots."""
    scenario, known = system.scenario, system.sky.known
    if scenario.max_batch == 1 or scenario.scheme(scheme).queues:
        return system
    if "unbatched" not in known:
        others = [name for name in system.schemes if not scenario.scheme(name).queues]
        known["unbatched"] = resolve(scenario.with_settings({"protocol.schemes": others}))
    found: System = known["unbatched"]
    return found


def _check_fleet(system: System) -> None:
    if system.fleet and system.sky.contacts and system.sky.contacts.span_slots > system.most_slots:
        raise InputError(
            f"orbit.hours: with this fleet and traffic the span is more than the limit of "
            f"{MOST_UPDATES:.0e} updates or {MAX_SPAN_SLOTS:.0e} slots"
        )


def _check_size(scenario: Scenario, feedback_delay_slots: int) -> None:
    """Each served station may come to hold a matrix as large as its window, squared."""
    network = scenario.network
    served = 1 if network.mode == "interferers" else network.station_count
    span = max(scenario.protocol.window_at(feedback_delay_slots), feedback_delay_slots + 1)
    if served * span**2 > MAX_MATRIX_BYTES:
        raise InputError(
            f"protocol.window and link.feedback_delay_slots: with {served} stations, neither may "
            f"exceed {math.isqrt(MAX_MATRIX_BYTES // served)}, but one is {span}"
        )
