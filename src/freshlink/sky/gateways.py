"""When satellites see a gateway."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.sky.crossings import Arcs, batches, find_arcs, grid_of, joined, union
from freshlink.sky.passes import Constellation, Survey
from freshlink.sky.positions import Horizon, interpolator, locator, on_grid
from freshlink.sky.steps import LONGEST_STORAGE_HOURS, Place, Steps, cut, ranges

MAX_GATEWAYS = 200
MAX_GATEWAY_SATELLITE_HOURS = 20_000_000
LOOK_AHEAD_HOURS = 24

Windows: TypeAlias = dict[int, Floats]
"""For each satellite, the seconds at which it gains and loses the gateways, in turn."""


def check_gateways(chosen: Constellation, gateways: tuple[Place, ...]) -> None:
    if not 1 <= len(gateways) <= MAX_GATEWAYS:
        raise InputError(
            f"orbit.gateways: this backhaul needs 1 to {MAX_GATEWAYS} gateways, not {len(gateways)}"
        )
    count, hours = len(chosen.satellites), chosen.hours + LOOK_AHEAD_HOURS
    if len(gateways) * count * hours > MAX_GATEWAY_SATELLITE_HOURS:
        raise InputError(
            f"orbit.gateways: {len(gateways)} gateways times {count:,} satellites times {hours:g} "
            f"hours (the span and a day) exceed the limit of {MAX_GATEWAY_SATELLITE_HOURS:,}"
        )


def find_windows(found: Survey, gateways: tuple[Place, ...]) -> Windows:
    """Return those of the satellites that pass over the site."""
    last_set_s = {index: found.arcs.set_s[own][-1] for index, own in found.arcs.by_satellite()}
    return windows_until_unloaded(found.constellation, last_set_s, gateways)


def windows_until_unloaded(
    chosen: Constellation, last_set_s: dict[int, float], gateways: tuple[Place, ...]
) -> Windows:
    """Follow each of these satellites from its last use until it has unloaded, or for a week."""
    windows = _windows(chosen, list(last_set_s), gateways, LOOK_AHEAD_HOURS)
    loaded = [index for index, set_s in last_set_s.items() if not (windows[index] > set_s).any()]
    return windows | _windows(chosen, loaded, gateways, LONGEST_STORAGE_HOURS)


def with_downloads(steps: Steps, windows: Windows) -> Steps:
    """Note when the satellite of each step next sees a gateway."""
    seconds, download_s = cut(steps.rise_s, steps.set_s, steps.step_s)[1], steps.download_s.copy()
    order = np.argsort(steps.satellite, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(steps.satellite[order])) + 1):
        edges_s = windows[int(steps.satellite[own[0]])]
        passed = np.searchsorted(edges_s, seconds[own], side="right")
        download_s[own] = np.where(passed % 2, -np.inf, np.append(edges_s, np.inf)[passed])
    download_s[download_s > seconds + 3600 * LONGEST_STORAGE_HOURS] = np.inf
    return replace(steps, download_s=download_s)


def _windows(
    chosen: Constellation, indices: list[int], gateways: tuple[Place, ...], later_hours: float
) -> Windows:
    grid_s, horizons = grid_of(chosen.hours + later_hours), list(map(Horizon, gateways))
    windows = {index: np.zeros(0) for index in indices}
    for batch in batches(len(indices), grid_s):
        satellites = [chosen.satellites[index] for index in indices[batch]]
        grid_km = on_grid(locator(satellites, chosen.start), len(satellites), grid_s)
        locate = interpolator(grid_km, grid_s)  # one propagation serves all gateways
        arcs = joined(
            [find_arcs(each, locate, grid_s, grid_km, with_peaks=False)[0] for each in horizons]
        )
        order = np.argsort(arcs.satellite, kind="stable")
        arcs = Arcs(arcs.satellite[order], arcs.rise_s[order], arcs.set_s[order])
        for row, own in arcs.by_satellite():
            edges_s = np.column_stack(union(arcs.rise_s[own], arcs.set_s[own]))
            windows[indices[batch.start + row]] = edges_s.ravel()
    return windows


def within_windows(arcs: Arcs, windows: Windows) -> Arcs:
    """Return the parts of the passes in which their satellite also sees a gateway."""
    parts = []
    for index, own in arcs.by_satellite():
        rise_s, set_s = arcs.rise_s[own], arcs.set_s[own]
        opens_s, closes_s = windows[index][::2], windows[index][1::2]
        firsts = np.searchsorted(closes_s, rise_s, side="right")
        counts = np.searchsorted(opens_s, set_s) - firsts
        met = ranges(firsts, counts)
        rise_s = np.maximum(np.repeat(rise_s, counts), opens_s[met])
        set_s = np.minimum(np.repeat(set_s, counts), closes_s[met])
        parts.append(Arcs(np.full(len(met), index), rise_s, set_s))
    return joined(parts)
