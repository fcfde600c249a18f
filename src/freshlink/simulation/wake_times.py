"""The times at which a device that follows a plan wakes up, for its firmware."""

import math
from datetime import timedelta
from typing import Any

import numpy as np

from freshlink.errors import InputError, warn
from freshlink.link.orbit import sky_spec
from freshlink.link.plan_setup import planned_period_slots, plans_passes
from freshlink.link.system import System
from freshlink.protocol.optimal.planning import rehearse
from freshlink.simulation.engine import Engine
from freshlink.simulation.replication import Job, job_of


def planning_job(system: System) -> Job:
    """Return the job that has a plan, or say why there is none."""
    schemes = [each for each in map(system.scenario.scheme, system.schemes) if each.is_steered]
    if system.devices > 1:
        raise InputError("--plan: each device of a fleet draws its own times; remove [fleet]")
    if not (schemes and plans_passes(system)):
        raise InputError(
            "--plan: needs the scheme least-age with protocol.sends_per_day or traffic.on_demand, "
            "on an orbit whose passes the device knows. There is no plan if a satellite is nearly "
            "always in view, or if the span has more than 5,000 blocks"
        )
    station = system.stations[0]
    if not (station.period_slots or system.scenario.traffic.on_demand):
        raise InputError(
            "--plan: updates come at random; set traffic.period_s or traffic.on_demand"
        )
    if station.offset_slots is None and planned_period_slots(system):
        warn("--plan: the times hold for one setting of the clock; choose it with traffic.offset_s")
    return job_of(system, schemes[0].name)


def wake_times(job: Job) -> list[dict[str, Any]]:
    """Return a row for each block of the span, if none fails, with the time to retry if it does."""
    from freshlink.sky.geometry import geometry_of  # loads Skyfield and pandas

    system = job.system
    assert system.sky.course
    engine, contacts = Engine(system, job.definition), system.sky.course.contacts
    engine.start(0)
    plan, arrivals = engine.sources[0].sender.steering.plan, engine.sources[0].arrivals
    blocks = np.zeros(len(plan.moments))
    rehearse(plan, arrivals.period_slots, arrivals.next_slot, 0, blocks)
    moments, satellites = (
        plan.moments.view(),
        geometry_of(sky_spec(system.scenario)).constellation.satellites,
    )
    slots, chosen = moments["first_slot"], np.flatnonzero(blocks)
    made = slots - (slots - arrivals.next_slot) % max(arrivals.period_slots, 1)

    def date(slot: float) -> str:
        seconds = math.ceil((slot - contacts.lead_in_slots) * system.slot_s)
        return f"{contacts.start + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"

    def row(index: int, believed: int) -> dict[str, Any]:
        slot, later = int(slots[index]), index + moments["following"][index]
        step = contacts.step_end_slots.searchsorted(slot, "right")
        retries = slots[later:-1][made[later:-1] - believed >= moments["needed_slots"][later:-1]]
        delivered = max(slot + 1, contacts.download_slots[step]) + system.ground.least_slots
        return {
            "time": date(slot),
            "satellite": satellites[contacts.satellite[step]].name,
            "elevation_deg": round(float(contacts.elevation_deg[step]), 1),
            "azimuth_deg": round(float(contacts.azimuth_deg[step]), 1),
            "reaches_user": date(delivered),
            "retry_time": date(int(retries[0])) if len(retries) else None,
        }

    pairs = zip(chosen.tolist(), [0, *made[chosen].tolist()], strict=False)
    rows = [row(*pair) for pair in pairs if slots[pair[0]] >= contacts.lead_in_slots]
    return rows[: math.ceil(plan.allowed_blocks)]
