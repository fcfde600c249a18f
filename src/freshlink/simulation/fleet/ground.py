"""A fleet that is spread over the ground: each device's own sky, and who hears its blocks."""

import math

from freshlink.compiled import Array, Memory, Rows, Struct, inlined, struct
from freshlink.link.medium import Medium, add_listener
from freshlink.link.spread import ELEVATION_STEP_DEG, REFERENCE_RANGE_KM, SECTORS
from freshlink.link.system import System
from freshlink.sky.area import set_up_ephemeris
from freshlink.sky.chances import Chance, Sky
from freshlink.sky.ephemeris import (
    KNOT_S,
    Ephemeris,
    Look,
    Site,
    azimuth_deg,
    elevation_deg,
    look_at,
    may_rise,
)


@struct
class Ground(Struct):
    """It has no sites if all devices share one place."""

    sites: Rows[Array[Site]]  # one in each row
    place_count: int
    chances: Rows[Array[Chance]]
    counted_slots: Array[int]  # two for each place
    ephemeris: Array[Ephemeris]
    look: Look
    needs_azimuth: bool
    end_slot: int


def set_up_ground(memory: Memory, ground: Ground, system: System) -> None:
    if not (area := system.sky.area):
        return
    passes, ground.place_count = system.area_passes, area.place_count
    ground.sites = memory.share_rows(passes.sites[:, None], Site)
    ground.chances = memory.share_rows(passes.chances, Chance)
    ground.counted_slots = memory.share(passes.counted_slots.ravel())
    ground.ephemeris = memory.structs(Ephemeris, 1)
    set_up_ephemeris(memory, ground.ephemeris[0], area)
    ground.needs_azimuth, ground.end_slot = system.sky.has_unknown_site, area.end_slot


@inlined
def place_device(ground: Ground, sky: Sky, index: int) -> None:
    place = index % ground.place_count
    sky.chances, sky.site, sky.ephemeris = (
        ground.chances[place],
        ground.sites[place],
        ground.ephemeris,
    )


@inlined
def aim(ground: Ground, sky: Sky, satellite: int, slot: int) -> float:
    """Look at a satellite. Return the power that reaches it, over that at the reference range."""
    ephemeris = ground.ephemeris[0]
    look_at(ephemeris, sky.site[0], satellite, _time_s(ground, slot), ground.look)
    return (REFERENCE_RANGE_KM / ground.look.range_km) ** 2


@inlined
def direction(ground: Ground, sky: Sky) -> int:
    """Return the piece of the link's timeline for the satellite that was last looked at."""
    row = int(max(elevation_deg(ground.look), 0.0) * (1 / ELEVATION_STEP_DEG))
    if not ground.needs_azimuth:
        return row * SECTORS
    return row * SECTORS + min(
        int(azimuth_deg(sky.site[0], ground.look) * SECTORS / 360), SECTORS - 1
    )


@inlined
def add_listeners(
    ground: Ground, medium: Medium, sky: Sky, index: int, own: int, slot: int, power: float
) -> None:
    """Let the block disturb each other satellite above 0°. `power` is at the reference range."""
    ephemeris, knot = ground.ephemeris[0], math.floor(_time_s(ground, slot) / KNOT_S)
    for at in range(ephemeris.nearby_firsts[knot], ephemeris.nearby_firsts[knot + 1]):
        other = ephemeris.nearby[at]
        if other.satellite != own and may_rise(sky.site[0], other, other.horizon_cosine):
            gain = aim(ground, sky, other.satellite, slot)
            if ground.look.sine > 0:
                add_listener(medium, index, other.satellite + 1, power * gain)


@inlined
def _time_s(ground: Ground, slot: int) -> float:
    return (min(slot, ground.end_slot - 1) + 0.5) * ground.ephemeris[0].slot_s
