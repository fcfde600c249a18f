"""The chances to send at each place of an area.

A place's *state* is its satellite, whether that hears it, and the satellite's next download. The
state is sampled while a satellite may be in view, and each change is then found by bisection.
"""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from freshlink.arrays import Floats, Ints
from freshlink.compiled import (
    Array,
    Memory,
    Struct,
    inlined,
    interpolate,
    kernel,
    struct,
    subroutine,
    with_fixed_types,
)
from freshlink.errors import InputError
from freshlink.sky.area import Area, set_up_ephemeris, sites_of
from freshlink.sky.chances import Stretches, chance_table
from freshlink.sky.contacts import ANY_BATCH, pass_numbers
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
from freshlink.sky.steps import LONGEST_STORAGE_HOURS

MAX_CHANCES = 8_000_000
_SAMPLES_PER_KNOT, _HALVINGS = 3, 10  # to 20 ms
_NONE, _BITS, _KEPT_TABLES = -1, 20, 3
_finding = threading.Lock()


class AreaPasses(NamedTuple):
    chances: NDArray[Any]
    """A row for each place, with the fields of `Chance`."""
    sites: NDArray[Any]
    is_covered: NDArray[np.bool_]
    """Whether a satellite ever hears the place."""
    counted_slots: Ints
    """For each place, when its last pass before the span ends, and its last pass of all."""
    satellite_slots: int
    """In the span, the time for which each satellite is in use somewhere, added up."""
    most_above: int
    """How many satellites may be above 0° at one place."""


@struct
class Survey(Struct):
    ephemeris: Ephemeris
    site: Site
    look: Look
    min_sine: float
    is_bent_pipe: bool
    skyline_azimuths_deg: Array[float]  # empty if it is flat
    skyline_deg: Array[float]
    fastest_range_rate_km_s: float
    batch_limits_km_s2: Array[float]
    candidates: Array[int]  # among the nearby satellites of one knot
    candidate_count: int
    most_above: int


def passes_over(area: Area, *, knows_passes: bool, feedback_delay_slots: int) -> AreaPasses:
    """Return the same object for the same area, so that all schemes share it."""
    known, question = area.satellites.known, (area, knows_passes, feedback_delay_slots)
    with _finding:
        if question not in known:
            if len(known) >= _KEPT_TABLES:
                del known[next(iter(known))]
            known[question] = _passes(area, knows_passes, feedback_delay_slots)
        found: AreaPasses = known[question]
    return found


def _passes(area: Area, knows_passes: bool, feedback_delay_slots: int) -> AreaPasses:
    memory, sites = Memory(), sites_of(area)
    survey, knots = _new_survey(memory, area), len(area.satellites.nearby_firsts) - 2
    times_s, states = np.empty(16 * knots + 2), np.empty(16 * knots + 2, np.int64)
    found = []
    for site in memory.share_rows(sites[None], Site)[0]:
        survey.site = site
        count = _find_changes(survey, times_s, states)
        found.append(_stretches(area, times_s[:count], states[:count]))
        if count * area.place_count > MAX_CHANCES:
            raise InputError(
                f"fleet.radius_km: its places would have more than the limit of {MAX_CHANCES:,} "
                f"passes in all, as one of them has {count:,}; lower orbit.hours"
            )
    early_slots = area.rise_spread_slots // 2  # each device then waits a part of twice that
    tables = [
        chance_table(each, feedback_delay_slots, knows_passes=knows_passes, early_slots=early_slots)
        for each in found
    ]
    chances = np.empty((len(tables), max(map(len, tables))), tables[0].dtype)
    for row, table in zip(chances, tables, strict=True):
        row[: len(table)], row[len(table) :] = table, table[-1]
    is_covered = np.array([each.largest_batch.any() for each in found])
    counted = np.array([_counted_slots(area, each, knows_passes) for each in found])
    return AreaPasses(
        chances, sites, is_covered, counted, _satellite_slots(area, found), survey.most_above
    )


def _new_survey(memory: Memory, area: Area) -> Survey:
    survey, spec = memory.structs(Survey, 1)[0], area.spec
    set_up_ephemeris(memory, survey.ephemeris, area)
    survey.min_sine = math.sin(math.radians(spec.site.min_elevation_deg))
    survey.is_bent_pipe = spec.backhaul == "bent-pipe"
    if spec.skyline:
        azimuths_deg, heights_deg = np.array(spec.skyline, float).T
        grid_deg = np.union1d(azimuths_deg, [0.0, 360.0])
        survey.skyline_azimuths_deg = memory.share(grid_deg)
        survey.skyline_deg = memory.share(
            np.interp(grid_deg, azimuths_deg, heights_deg, period=360)
        )
    survey.fastest_range_rate_km_s = spec.fastest_range_rate_km_s
    limits = spec.batch_limits_km_s2 or [spec.fastest_range_acceleration_km_s2]
    survey.batch_limits_km_s2 = memory.share(np.array(limits))
    survey.candidates = memory.scratch(int, len(area.satellites.edges_s))
    return survey


def _stretches(area: Area, times_s: Floats, states: Ints) -> Stretches:
    """Turn a place's changes of state into stretches of whole slots."""
    spec, slots = area.spec, np.rint(times_s / area.slot_s).astype(np.int64).clip(max=area.end_slot)
    batch, satellite, edge = (states[:-1] >> (_BITS * at) & ((1 << _BITS) - 1) for at in range(3))
    is_heard = (
        batch > np.greater(spec.batch_limits_km_s2, spec.fastest_range_acceleration_km_s2).sum()
    )
    is_kept = (
        (states[:-1] != _NONE) & (slots[1:] > slots[:-1]) & (is_heard | (not spec.waits_for_link))
    )
    first_slots, end_slots, satellite, edge = (
        x[is_kept] for x in (slots[:-1], slots[1:], satellite, edge)
    )
    download_s = np.where(edge % 2, -np.inf, area.satellites.edges_s[satellite, edge])
    download_s[download_s > first_slots * area.slot_s + 3600 * LONGEST_STORAGE_HOURS] = np.inf
    since_span_s = ((each - area.lead_in_slots) * area.slot_s for each in (first_slots, end_slots))
    numbers = pass_numbers(satellite, len(area.satellites.edges_s), *since_span_s)
    batch = (is_heard * (batch if spec.batch_limits_km_s2 else ANY_BATCH))[is_kept]
    return Stretches(first_slots, end_slots, satellite, numbers, batch, download_s / area.slot_s)


def _counted_slots(area: Area, own: Stretches, knows_passes: bool) -> tuple[int, int]:
    if not (knows_passes and len(own.end_slots) and own.end_slots[-1] > area.lead_in_slots):
        return area.lead_in_slots, area.end_slot
    earlier_ends = own.end_slots[own.first_slots < area.lead_in_slots].clip(max=area.lead_in_slots)
    return int(earlier_ends.max(initial=0)), int(own.end_slots[-1])


def _satellite_slots(area: Area, found: list[Stretches]) -> int:
    first_slots, end_slots, satellite = (
        np.concatenate(each) for each in [*zip(*found, strict=True)][:3]
    )
    begins, ends = (
        np.sort(each.clip(area.lead_in_slots) + satellite * area.end_slot)
        for each in (first_slots, end_slots)
    )
    return int((ends - np.maximum(begins, np.append(0, ends[:-1]))).sum())


@with_fixed_types
@kernel
def _find_changes(survey: Survey, times_s: Floats, states: Ints) -> int:
    """List the times at which the state changes, with the new state. The last one is none."""
    count, state, knots = 0, _NONE, len(survey.ephemeris.nearby_firsts) - 2
    for knot in range(knots + 1):
        if not _list_candidates(survey, knot, knot < knots) and state == _NONE:
            continue
        time_s = knot * KNOT_S
        for sample in range(_SAMPLES_PER_KNOT + 1):
            sample_s = (knot + sample / _SAMPLES_PER_KNOT) * KNOT_S
            sampled = (
                _state(survey, sample_s) if sample > 0 or knot == 0 or knot == knots else state
            )
            while sampled != state and count < len(states) - 1:
                time_s, state = _next_change(survey, state, time_s, sample_s, sampled)
                times_s[count], states[count] = time_s, state
                count += 1
            time_s = sample_s
    return count


@inlined
def _list_candidates(survey: Survey, knot: int, is_open: bool) -> bool:
    ephemeris, above, survey.candidate_count = survey.ephemeris, 0, 0
    for index in range(ephemeris.nearby_firsts[knot], ephemeris.nearby_firsts[knot + 1]):
        satellite = ephemeris.nearby[index]
        above += may_rise(survey.site, satellite, satellite.horizon_cosine)
        survey.candidates[survey.candidate_count] = index
        survey.candidate_count += is_open & may_rise(survey.site, satellite, satellite.mask_cosine)
    survey.most_above = max(survey.most_above, above)
    return survey.candidate_count > 0


@inlined
def _next_change(
    survey: Survey, state: int, early_s: float, late_s: float, later: int
) -> tuple[float, int]:
    for _ in range(_HALVINGS if late_s > early_s else 0):
        middle_s = (early_s + late_s) / 2
        found = _state(survey, middle_s)
        if found == state:
            early_s = middle_s
        else:
            late_s, later = middle_s, found
    return late_s, later


@subroutine
def _state(survey: Survey, time_s: float) -> int:
    """Take the highest satellite above the skyline, or else the highest behind it."""
    ephemeris, look, state, best = survey.ephemeris, survey.look, _NONE, -math.inf
    for at in range(survey.candidate_count):
        nearby = ephemeris.nearby[survey.candidates[at]]
        look_at(ephemeris, survey.site, nearby.satellite, time_s, look)
        edges_s, edge = ephemeris.edges_s[nearby.satellite], nearby.edges_passed
        while edges_s[edge] <= time_s:
            edge += 1
        if not look.sine >= survey.min_sine or (survey.is_bent_pipe and edge & 1 == 0):
            continue
        is_hidden = len(survey.skyline_deg) != 0 and elevation_deg(look) < interpolate(
            survey.skyline_azimuths_deg, survey.skyline_deg, azimuth_deg(survey.site, look)
        )
        if look.sine - 2 * is_hidden > best:
            best, batch = (
                look.sine - 2 * is_hidden,
                0 if is_hidden else _largest_batch(survey, look),
            )
            state = (edge << 2 * _BITS) + (nearby.satellite << _BITS) + batch
    return state


@inlined
def _largest_batch(survey: Survey, look: Look) -> int:
    batch, limits = 0, survey.batch_limits_km_s2
    while batch < len(limits) and abs(look.range_acceleration_km_s2) < limits[batch]:
        batch += 1
    return batch * (abs(look.range_rate_km_s) < survey.fastest_range_rate_km_s)
