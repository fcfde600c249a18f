"""The satellite path of a scenario: its link budget, its delays, and its fading over time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from freshlink.arrays import Floats, Ints
from freshlink.channel import fading
from freshlink.channel.conditions import Timeline
from freshlink.channel.surroundings import surroundings_along
from freshlink.errors import InputError, warn
from freshlink.files import FileVersion, version_of
from freshlink.key_types import MAX_FEEDBACK_DELAY_SLOTS
from freshlink.link.device import waveform_of
from freshlink.scenario.model import Scenario
from freshlink.scenario.physical import Budget, Fading
from freshlink.sky.contacts import Contacts
from freshlink.units import EARTH_RADIUS_KM, LIGHT_KM_PER_S, from_db

_BOLTZMANN_DBM = 10 * math.log10(1.380649e-23) + 30


def slant_range_km(altitude_km: float, elevation_deg: float) -> float:
    """Return the distance to the satellite, by the law of cosines.

    >>> round(slant_range_km(600, 30))
    1075
    """
    rise_km = EARTH_RADIUS_KM * math.sin(math.radians(elevation_deg))
    return math.sqrt(rise_km**2 + altitude_km * (altitude_km + 2 * EARTH_RADIUS_KM)) - rise_km


def free_space_loss_db(range_km: float, frequency_ghz: float) -> float:
    return 20 * math.log10(4 * math.pi * range_km * frequency_ghz * 1e9 / LIGHT_KM_PER_S)


class BudgetTerms(NamedTuple):
    eirp_dbm: float
    range_km: float
    path_loss_db: float
    g_over_t_db_k: float
    losses_db: float
    bandwidth_hz: float
    noise_dbm_per_k: float
    """k·B; the temperature is in G/T."""

    @property
    def snr_db(self) -> float:
        received = self.eirp_dbm + self.g_over_t_db_k - (self.path_loss_db + self.losses_db)
        return received - self.noise_dbm_per_k


def _pattern_db(budget: Budget, elevation_deg: ArrayLike) -> Floats:
    angles_deg, gains_db = np.array(budget.gain_by_elevation_db or [(0, 0)], float).T
    return np.asarray(np.interp(np.asarray(elevation_deg, float), angles_deg, gains_db))


def budget_terms(budget: Budget) -> BudgetTerms:
    eirp_dbm, g_over_t_db_k = budget.eirp_dbm, budget.g_over_t_db_k
    if budget.tx_power_dbm is not None:
        eirp_dbm = budget.tx_power_dbm + budget.tx_gain_dbi
    if budget.rx_gain_dbi is not None:
        g_over_t_db_k = budget.rx_gain_dbi - 10 * math.log10(budget.noise_temperature_k)
    eirp_dbm += float(_pattern_db(budget, budget.elevation_deg))
    range_km = slant_range_km(budget.altitude_km, budget.elevation_deg)
    return BudgetTerms(
        eirp_dbm=eirp_dbm,
        range_km=range_km,
        path_loss_db=free_space_loss_db(range_km, budget.frequency_ghz),
        g_over_t_db_k=g_over_t_db_k,
        losses_db=budget.losses_db,
        bandwidth_hz=budget.bandwidth_hz,
        noise_dbm_per_k=_BOLTZMANN_DBM + 10 * math.log10(budget.bandwidth_hz),
    )


DEFAULT_SNR_DB = 4.0
_STEADY = Timeline(1.0, (), (), np.ones(1, np.int64), np.ones(1), np.zeros(1, np.int64))


@dataclass(frozen=True, eq=False)
class Delays:
    """One value each, or on an orbit D for each step and Z for each contact."""

    propagation_slots: Floats
    feedback_slots: Ints
    longest_feedback_slots: int

    @cached_property
    def mean_propagation_slots(self) -> float:
        return float(self.propagation_slots.mean())

    @property
    def transit_slots(self) -> float:
        """The 1 + D slots that our ages include and the paper's leave out."""
        return 1 + self.mean_propagation_slots


def geometry_of(scenario: Scenario) -> Budget | None:
    """Return the budget in force, whose bandwidth is the radio's if there is one."""
    budget, radio = scenario.budget or (Budget() if scenario.orbit else None), waveform_of(scenario)
    if budget and radio:
        return budget.model_copy(update={"bandwidth_hz": radio.bandwidth_hz})
    return budget


def nominal_snr_db(scenario: Scenario) -> float:
    """Return the unfaded SNR; on an orbit, that at the budget's altitude and elevation."""
    if scenario.link.snr_db is not None:
        return scenario.link.snr_db
    budget = geometry_of(scenario)
    snr_db = budget_terms(budget).snr_db if budget else DEFAULT_SNR_DB
    if abs(snr_db) > 300:
        raise InputError(f"budget: gives an Es/N0 of {snr_db:.0f} dB, beyond the limit of ±300 dB")
    return snr_db


def delays_of(scenario: Scenario, slot_s: float, contacts: Contacts | None) -> Delays:
    link, budget = scenario.link, geometry_of(scenario)
    fixed_range_km = _range_km(budget) if budget else 0.0
    direct = longest = np.array([fixed_range_km]) / LIGHT_KM_PER_S / slot_s
    if contacts:
        direct, longest = contacts.light_slots
    if link.propagation_delay_slots is not None:
        direct, longest = (np.full_like(x, link.propagation_delay_slots) for x in (direct, longest))
    relayed = sum(hop.delay_ms for hop in scenario.relays.all_hops()) / 1000 / slot_s
    radio = waveform_of(scenario)
    answer_slots = radio.answer_delay_s / slot_s if radio else 0.0
    if not link.has_return_link:
        round_trips = np.zeros(len(longest))
    elif link.feedback_delay_slots is not None:
        round_trips = np.full(len(longest), link.feedback_delay_slots + 2 * relayed)
    else:
        is_in_attempt = bool(scenario.radio and scenario.radio.definition.is_closed)
        round_trips = 2 * (longest * bool(budget) + relayed) * (not is_in_attempt) + answer_slots
    if scenario.orbit and not scenario.orbit.knows_passes:  # it must allow for the longest
        round_trips = np.full(len(longest), round_trips.max())
    if scenario.access:  # the ACKs come after the last block that follows a beacon
        round_trips = round_trips.clip(min=1)
    most = math.ceil(round_trips.max() - 1e-9)
    if most > MAX_FEEDBACK_DELAY_SLOTS:
        raise InputError(
            f"link.feedback_delay_slots: the round trip is {most} slots, above the limit of "
            f"{MAX_FEEDBACK_DELAY_SLOTS}; lower link.symbol_rate_hz or raise code.blocklength"
        )
    one_way = direct + relayed if relayed else direct
    return Delays(one_way, np.ceil(round_trips - 1e-9).astype(np.int64), most)


def timeline_of(scenario: Scenario, contacts: Contacts | None, shadowing: str | None) -> Timeline:
    """Return the path without interference; `shadowing` overrides that of `[fading]`."""
    if scenario.has_fixed_loss:
        return _STEADY
    if scenario.fading.model == "trace":
        return _trace(scenario)
    snr = from_db(nominal_snr_db(scenario))
    if contacts:
        return replace(_along_passes(scenario, contacts, shadowing), snr=snr)
    phases = scenario.phases
    if not phases:
        return replace(_STEADY, known={}, snr=snr, fadings=_fadings(scenario, [shadowing]))
    return Timeline(
        snr=snr,
        inrs=(),
        fadings=_fadings(scenario, [phase.shadowing or shadowing for phase in phases]),
        ends=np.cumsum([phase.slots for phase in phases]),
        snr_factors=np.array([from_db(phase.snr_offset_db) for phase in phases]),
        fading_indices=np.arange(len(phases)),
    )


def _range_km(budget: Budget) -> float:
    return slant_range_km(budget.altitude_km, budget.elevation_deg)


def _fadings(scenario: Scenario, names: list[str | None]) -> tuple[fading.ShadowedRician, ...]:
    if scenario.fading.model == "none":
        return ()
    return tuple(_fading(scenario, name) for name in names)


def _fading(scenario: Scenario, name: str | None) -> fading.ShadowedRician:
    section = scenario.fading
    if section.model == "rayleigh":
        return fading.RAYLEIGH
    if name is None and section.b and section.m and section.omega is not None:
        return fading.ShadowedRician(section.b, section.m, section.omega)
    name = name or section.shadowing or "average"
    if name != "elevation":
        return fading.SHADOWING[name]
    if scenario.budget is None:
        raise InputError("budget.elevation_deg: is required when the shadowing is by elevation")
    _warn_if_clamped(np.array([scenario.budget.elevation_deg]))
    return fading.shadowing_at(scenario.budget.elevation_deg)


def _warn_if_clamped(elevation_deg: Floats) -> None:
    low, high = fading.ELEVATION_RANGE_DEG
    if elevation_deg.min() < low or elevation_deg.max() > high:
        warn(
            f"fading.shadowing: the model by elevation holds from {low:g}° to {high:g}°; "
            "other elevations take the values of the nearer end"
        )


def _along_passes(scenario: Scenario, contacts: Contacts, shadowing: str | None) -> Timeline:
    section, budget = scenario.fading, scenario.budget or Budget()
    name = shadowing or section.shadowing or (None if section.b else "elevation")
    is_by_elevation = section.model == "shadowed-rician" and name == "elevation"
    if is_by_elevation:
        _warn_if_clamped(contacts.elevation_deg)
    geometry = Budget.model_construct(
        altitude_km=budget.altitude_km,
        elevation_deg=budget.elevation_deg,
        gain_by_elevation_db=budget.gain_by_elevation_db,
    )
    fadings = None if is_by_elevation else _fadings(scenario, [name])
    environment = scenario.orbit.environment if scenario.orbit else "none"
    return _pieces_along(contacts, fadings, geometry, environment)


@lru_cache(maxsize=32)
def _pieces_along(
    contacts: Contacts,
    fadings: tuple[fading.ShadowedRician, ...] | None,
    budget: Budget,
    environment: str,
) -> Timeline:
    """Without `fadings`, they follow the elevation. The candidates of a search share the result."""
    indices, surroundings = np.zeros_like(contacts.satellite), None
    if fadings is None:
        clamped_deg = np.clip(contacts.elevation_deg, *fading.ELEVATION_RANGE_DEG)
        angles_deg, indices = np.unique(np.round(4 * clamped_deg) / 4, return_inverse=True)
        fadings = tuple(map(fading.shadowing_at, angles_deg.tolist()))
    factors = (_range_km(budget) / contacts.range_km) ** 2
    if budget.gain_by_elevation_db:  # the nominal SNR has the gain at the budget's elevation
        gains_db = _pattern_db(budget, contacts.elevation_deg) - _pattern_db(
            budget, budget.elevation_deg
        )
        factors *= 10 ** (gains_db / 10)
    if environment != "none":
        surroundings = surroundings_along(environment, contacts.elevation_deg, contacts.azimuth_deg)
    # The pieces' lengths weigh the means, in which a step that is not heard has no part.
    lengths = contacts.heard_slots if contacts.is_heard.any() else np.ones_like(indices)
    return Timeline(1.0, (), fadings, np.cumsum(lengths), factors, indices, surroundings)


def trace_format(scenario: Scenario) -> str | None:
    """Return the service whose export the scenario's trace was recognised as, if any."""
    return _trace_of(scenario.fading)[1] if scenario.fading.model == "trace" else None


def _trace(scenario: Scenario) -> Timeline:
    return replace(_trace_of(scenario.fading)[0], snr=from_db(scenario.fading.trace_offset_db))


def _trace_of(section: Fading) -> tuple[Timeline, str | None]:
    file = version_of(Path(str(section.trace_file)), "fading.trace_file")
    return _read_trace(file, section.trace_column, section.trace_slots_per_sample)


@lru_cache(maxsize=4)
def _read_trace(
    file: FileVersion, column: str | None, slots_per_sample: int
) -> tuple[Timeline, str | None]:
    from freshlink.readers.logs.trace import read_trace

    trace = read_trace(file.path, column, option="fading.trace_column")
    ends = np.arange(1, len(trace.snr_db) + 1) * slots_per_sample
    samples = 10 ** (trace.snr_db / 10)
    return Timeline(1.0, (), (), ends, samples, np.zeros_like(ends)), trace.format
