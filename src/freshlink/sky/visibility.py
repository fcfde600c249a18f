"""The geometry of a link that always uses the highest satellite in view."""

from pathlib import Path

import numpy as np

from freshlink.errors import InputError
from freshlink.sky.crossings import Arcs, union
from freshlink.sky.passes import Survey
from freshlink.sky.positions import Horizon, degrees_of, track
from freshlink.sky.steps import Steps, cut, ranges

MAX_STEPS = 5_000_000
MAX_POSITIONS = 100_000_000
"""By SGP4. Circular orbits are cheap enough for the limit on satellite-hours to do."""


def follow_highest(found: Survey, usable: Arcs, step_s: float) -> Steps:
    """Place each satellite only while it is usable, and keep the highest at each step."""
    chosen, horizon = found.constellation, Horizon(found.site)
    rise_s, set_s = union(usable.rise_s, usable.set_s)
    positions = (usable.set_s - usable.rise_s).sum() / step_s
    if (set_s - rise_s).sum() / step_s > MAX_STEPS or (
        isinstance(chosen.source, Path) and positions > MAX_POSITIONS
    ):
        raise InputError(
            f"{chosen.source}: steps of {step_s:g} s exceed the limit of {MAX_STEPS:,} steps or "
            f"{MAX_POSITIONS:,} satellite positions; shorten the span"
        )
    _, seconds, _ = cut(rise_s, set_s, step_s)
    firsts = np.searchsorted(seconds, usable.rise_s)
    counts = np.searchsorted(seconds, usable.set_s, side="right") - firsts
    best, range_km = np.full(len(seconds), -np.inf), np.zeros(len(seconds))
    serving, span_s = np.zeros(len(seconds), np.int64), chosen.hours * 3600
    for index, own in usable.by_satellite():
        steps = ranges(firsts[own], counts[own])
        track_km = track(chosen.satellites[index], chosen.start, span_s, seconds[steps])
        sines, distances_km = horizon.look(track_km)
        is_higher = sines > best[steps]
        steps = steps[is_higher]
        best[steps], range_km[steps] = sines[is_higher], distances_km[is_higher]
        serving[steps] = index
    at_once = np.full(len(seconds), -np.inf)
    return Steps(step_s, rise_s, set_s, degrees_of(best), range_km, serving, at_once)
