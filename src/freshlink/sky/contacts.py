"""An orbit's passes, cut into slots."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from freshlink.arrays import Bools, Floats, Ints
from freshlink.errors import InputError
from freshlink.sky.steps import SkySpec, coarser, cut
from freshlink.units import LIGHT_KM_PER_S

if TYPE_CHECKING:
    from freshlink.sky.geometry import Geometry

_MAX_SPAN_SLOTS = 10**14
_LEAD_IN_HOURS = tuple(24.0 * 4**power for power in range(5))
"""The sky before a span is found in one of a few lengths, so that many scenarios share it."""
ANY_BATCH = 2**30
_COARSE_STEP_S = 20.0
REVISIT_S = 1800.0
"""A satellite that has been out of use for longer is on another pass. An orbit takes 5000 s."""
_LEAD_IN_SATELLITE_HOURS = 200_000  # that a default lead-in may take: a second or two


@dataclass(frozen=True, eq=False)
class Contacts:
    """The times with a satellite in view, in short steps. Slot 0 is the start of the lead-in.

    A contact is an unbroken run of steps. The arrays are shared, so do not write to them.
    """

    start: datetime
    """When the span begins."""
    slot_s: float
    satellite_count: int
    lead_in_slots: int
    span_slots: int
    in_view_slots: int
    """Of the span. They include those that a device which waits for the link leaves out."""
    step_first_slots: Ints
    step_end_slots: Ints
    elevation_deg: Floats
    azimuth_deg: Floats
    range_km: Floats
    is_heard: Bools
    """False where the horizon or Doppler stops a packet."""
    largest_batch: Ints
    """The most updates that a block can hold, for Doppler to let it through."""
    satellite: Ints
    download_slots: Floats
    """When the step's satellite next reaches the user: -inf if it does now, inf if never."""

    @property
    def end_slot(self) -> int:
        return self.lead_in_slots + self.span_slots

    @cached_property
    def gap_slots(self) -> Ints:
        """The time without a satellite before each step."""
        return np.asarray(self.step_first_slots - np.append(0, self.step_end_slots[:-1]))

    @cached_property
    def first_steps(self) -> Ints:
        """Where each contact starts among the steps."""
        return np.append(0, np.flatnonzero(self.gap_slots[1:]) + 1)

    @cached_property
    def first_steps_of_chances(self) -> Ints:
        """Where a contact starts, or the listener or the time of the download changes."""
        satellite, download = self.satellite, self.download_slots
        changes = (satellite[1:] != satellite[:-1]) | (download[1:] != download[:-1])
        changes |= (self.is_heard[1:] != self.is_heard[:-1]) | (np.diff(self.largest_batch) != 0)
        return np.append(0, np.flatnonzero(changes | (self.gap_slots[1:] > 0)) + 1)

    @cached_property
    def first_steps_of_visits(self) -> Ints:
        """Where the device begins to use a satellite, after a gap or a handover."""
        return np.union1d(self.first_steps, np.flatnonzero(np.diff(self.satellite)) + 1)

    @cached_property
    def pass_numbers(self) -> Ints:
        """For each chance, a number that only those of the same satellite and pass share."""
        firsts = self.first_steps_of_chances
        ends = (self.step_first_slots[firsts], self.step_end_slots[np.append(firsts[1:], 0) - 1])
        first_s, end_s = (
            (slots - self.lead_in_slots).astype(float) * self.slot_s for slots in ends
        )
        return pass_numbers(self.satellite[firsts], self.satellite_count, first_s, end_s)

    @cached_property
    def first_slots(self) -> Ints:
        return self.step_first_slots[self.first_steps]

    @cached_property
    def end_slots(self) -> Ints:
        return np.asarray(self.step_end_slots[np.append(self.first_steps[1:], 0) - 1])

    @cached_property
    def visible_slots(self) -> int:
        return int((self.end_slots - self.first_slots).sum())

    @cached_property
    def heard_slots(self) -> Ints:
        """The length of each step, or 0 if it is not heard."""
        return np.asarray((self.step_end_slots - self.step_first_slots) * self.is_heard)

    @cached_property
    def light_slots(self) -> tuple[Floats, Floats]:
        """The signal's way to the satellite in each step, and the longest in each contact."""
        slots = self.range_km / LIGHT_KM_PER_S / self.slot_s
        return slots, np.maximum.reduceat(slots, self.first_steps)

    @cached_property
    def coarse(self) -> "Contacts":
        """The same chances in fewer steps, for estimates."""
        is_first = np.diff(self.step_first_slots * self.slot_s // _COARSE_STEP_S, prepend=-1) != 0
        is_first[self.first_steps_of_chances] = True
        firsts = np.flatnonzero(is_first)
        lasts = np.append(firsts[1:], len(is_first)) - 1
        names = (
            "elevation_deg",
            "azimuth_deg",
            "range_km",
            "is_heard",
            "largest_batch",
            "satellite",
            "download_slots",
        )
        middles = {name: getattr(self, name)[(firsts + lasts) // 2] for name in names}
        first_slots, end_slots = self.step_first_slots[firsts], self.step_end_slots[lasts]
        return replace(self, step_first_slots=first_slots, step_end_slots=end_slots, **middles)

    @property
    def handovers(self) -> int:
        return int(np.count_nonzero(np.diff(self.satellite)[self.gap_slots[1:] == 0]))


def pass_numbers(satellite: Ints, satellite_count: int, first_s: Floats, end_s: Floats) -> Ints:
    """Number stretches of use by their satellite, and by the time at which its pass began."""
    order = np.argsort(satellite, kind="stable")
    satellite, first_s, end_s = satellite[order], first_s[order], end_s[order]
    is_new = np.diff(satellite, prepend=-1) != 0
    is_new[1:] |= first_s[1:] - end_s[:-1] > REVISIT_S
    numbers = (first_s // REVISIT_S).astype(np.int64) * satellite_count + satellite
    return np.asarray(numbers[is_new][is_new.cumsum() - 1][np.argsort(order)])


def contacts_of(spec: SkySpec, slot_s: float) -> Contacts:
    """Return the span's slots of which half or more is in view."""
    from freshlink.sky.geometry import geometry_of  # loads Skyfield and pandas

    span_slots = _slots_in(spec.hours, slot_s, "orbit.hours")
    contacts = _in_slots(geometry_of(spec), spec, span_slots, slot_s)
    if not contacts and spec.waits_for_link:
        raise InputError(
            "orbit.waits_for_link: the device would never send, since orbit.horizon or Doppler "
            "stops every packet"
        )
    if not contacts:
        raise InputError(f"orbit: no pass lasts as long as one slot, {slot_s:g} s")
    return contacts


def lead_in_hours(spec: SkySpec, span: Contacts) -> list[float]:
    """Return the rising lengths of sky that a default lead-in may ask for."""
    most = max(_LEAD_IN_SATELLITE_HOURS / span.satellite_count, min(spec.hours, 24.0))
    return sorted({min(hours, most) for hours in _LEAD_IN_HOURS})


def contacts_before(spec: SkySpec, slot_s: float, hours: float) -> Contacts | None:
    """Return the contacts in these hours before the span, as a span of their own, if any."""
    from freshlink.sky.geometry import earlier_geometry

    slots = _slots_in(hours, slot_s, "orbit.lead_in_s")
    geometry = earlier_geometry(spec, hours)
    return _in_slots(geometry, spec, slots, slot_s) if geometry else None


def with_lead_in(spec: SkySpec, slot_s: float, span: Contacts, slots: int) -> Contacts:
    """Return the span's contacts after those of a lead-in of so many slots."""
    if not slots:
        return span
    wanted_hours = slots * slot_s / 3600
    long_enough = (
        each for each in lead_in_hours(spec, span) if round(each * 3600 / slot_s) >= slots
    )
    return _joined(contacts_before(spec, slot_s, next(long_enough, wanted_hours)), span, slots)


@lru_cache(maxsize=32)
def _joined(before: Contacts | None, span: Contacts, lead_in_slots: int) -> Contacts:
    parts = [(before, lead_in_slots - before.span_slots)] if before else []
    columns = [
        (
            (each.step_first_slots[kept] + shift).clip(0),
            each.step_end_slots[kept] + shift,
            each.elevation_deg[kept],
            each.azimuth_deg[kept],
            each.range_km[kept],
            each.is_heard[kept],
            each.largest_batch[kept],
            each.satellite[kept],
            each.download_slots[kept] + shift,
        )
        for each, shift in (*parts, (span, lead_in_slots))
        for kept in [slice(each.step_end_slots.searchsorted(-shift, "right"), None)]
    ]
    steps = map(np.concatenate, zip(*columns, strict=True))
    whole = (span.start, span.slot_s, span.satellite_count, lead_in_slots, span.span_slots)
    return Contacts(*whole, span.in_view_slots, *steps)


def largest_batches(spec: SkySpec, acceleration_km_s2: Floats) -> Ints:
    if not spec.batch_limits_km_s2:
        return np.full(len(acceleration_km_s2), ANY_BATCH)
    return np.searchsorted(np.negative(spec.batch_limits_km_s2), -abs(acceleration_km_s2))


def _slots_in(hours: float, slot_s: float, key: str) -> int:
    slots = round(hours * 3600 / slot_s)
    if slots > _MAX_SPAN_SLOTS:
        raise InputError(f"{key}: is more than the limit of {_MAX_SPAN_SLOTS:.0e} slots")
    return slots


@lru_cache(maxsize=64)
def _in_slots(
    geometry: "Geometry", spec: SkySpec, span_slots: int, slot_s: float
) -> Contacts | None:
    steps, chosen = geometry.steps, geometry.constellation
    rise_slots, set_slots = (
        np.rint(seconds / slot_s).astype(np.int64) for seconds in (steps.rise_s, steps.set_s)
    )
    # Rounding alone would give a whole slot to a moment's pass across its middle.
    is_kept = (set_slots > rise_slots) & (steps.set_s - steps.rise_s >= slot_s / 2)
    steps = coarser(steps, slot_s)
    counts, _, ends_s = cut(steps.rise_s, steps.set_s, steps.step_s)
    end_slots = np.rint(ends_s / slot_s).astype(np.int64)
    first_slots = np.roll(end_slots, 1)
    first_slots[counts.cumsum() - counts] = rise_slots
    kept = np.repeat(is_kept, counts) & (end_slots > first_slots)
    in_view_slots = int((end_slots - first_slots)[kept].sum())
    is_heard = ~steps.is_hidden & (abs(steps.range_rate_km_s) < spec.fastest_range_rate_km_s)
    is_heard &= abs(steps.range_acceleration_km_s2) < spec.fastest_range_acceleration_km_s2
    kept &= is_heard | (not spec.waits_for_link)
    if not kept.any():
        return None
    return Contacts(
        start=chosen.start,
        slot_s=slot_s,
        satellite_count=len(chosen.satellites),
        in_view_slots=in_view_slots,
        azimuth_deg=steps.azimuth_deg[kept],
        is_heard=is_heard[kept],
        largest_batch=largest_batches(spec, steps.range_acceleration_km_s2[kept]),
        lead_in_slots=0,
        span_slots=span_slots,
        step_first_slots=first_slots[kept],
        step_end_slots=end_slots[kept],
        elevation_deg=steps.elevation_deg[kept],
        range_km=steps.range_km[kept],
        satellite=steps.satellite[kept],
        download_slots=steps.download_s[kept] / slot_s,
    )
