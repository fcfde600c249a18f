"""An orbit's passes, cut into slots."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from freshlink.arrays import Floats, Ints
from freshlink.errors import InputError
from freshlink.readers.elements.walker import Walker, parse_walker
from freshlink.sky.downloads import Downloads, find_downloads
from freshlink.sky.spec import Backhaul, Place, SkySpec
from freshlink.sky.steps import Steps, coarser, cut

if TYPE_CHECKING:
    from freshlink.sky.geometry import Geometry

__all__ = [
    "Backhaul",
    "Contacts",
    "Downloads",
    "Place",
    "SkySpec",
    "Walker",
    "contacts_of",
    "parse_walker",
]

_MAX_SPAN_SLOTS = 10**14


@dataclass(frozen=True, eq=False)
class Contacts:
    """Times with a satellite in view. Their steps lie end to end, the gaps left out."""

    start: datetime
    span_slots: int
    first_slots: Ints
    end_slots: Ints
    first_steps: Ints
    """Where each contact starts among the steps."""
    step_ends: Ints
    """In visible slots."""
    elevation_deg: Floats
    range_km: Floats
    handovers: int
    downloads: Downloads | None = None
    """Under store-and-forward."""

    @property
    def visible_slots(self) -> int:
        return int(self.step_ends[-1])

    @cached_property
    def step_end_slots(self) -> Ints:
        """Where each step ends, in slots from the start of the span."""
        hidden_slots = self.end_slots - np.cumsum(self.end_slots - self.first_slots)
        steps = np.diff(self.first_steps, append=len(self.step_ends))
        return np.asarray(self.step_ends + np.repeat(hidden_slots, steps))


def contacts_of(spec: SkySpec, slot_s: float) -> Contacts:
    """Return the slots of which half or more is in view. The arrays are shared: do not write."""
    from freshlink.sky.geometry import geometry_of  # loads Skyfield and pandas

    span_slots = round(spec.hours * 3600 / slot_s)
    if span_slots > _MAX_SPAN_SLOTS:
        raise InputError(
            f"orbit.hours: the span is more than the limit of {_MAX_SPAN_SLOTS:.0e} slots"
        )
    return _contacts(geometry_of(spec), span_slots, slot_s)


@lru_cache(maxsize=16)
def _contacts(geometry: "Geometry", span_slots: int, slot_s: float) -> Contacts:
    contacts, serving = _in_slots(geometry.steps, geometry.start, span_slots, slot_s)
    if geometry.windows is None:
        return contacts
    downloads = find_downloads(contacts.step_end_slots, serving, geometry.windows, slot_s)
    return replace(contacts, downloads=downloads)


@lru_cache(maxsize=8)
def _in_slots(
    steps: Steps, start: datetime, span_slots: int, slot_s: float
) -> tuple[Contacts, Ints]:
    """Return the contacts, and the satellite of each step."""
    first_slots, end_slots = (
        np.rint(seconds / slot_s).astype(np.int64) for seconds in (steps.rise_s, steps.set_s)
    )
    # Rounding alone would give a whole slot to a moment's pass across its middle.
    is_kept = (end_slots > first_slots) & (steps.set_s - steps.rise_s >= slot_s / 2)
    if not is_kept.any():
        raise InputError(f"orbit: no pass lasts as long as one slot, {slot_s:g} s")
    steps = coarser(steps, slot_s)
    counts, _, ends_s = cut(steps.rise_s, steps.set_s, steps.step_s)
    kept = slice(None) if is_kept.all() else np.repeat(is_kept, counts)
    first_slots, end_slots, counts = first_slots[is_kept], end_slots[is_kept], counts[is_kept]
    hidden_slots = np.repeat(end_slots - np.cumsum(end_slots - first_slots), counts)
    first_steps, serving = counts.cumsum() - counts, steps.satellite[kept]
    is_handover = np.diff(serving) != 0
    is_handover[first_steps[1:] - 1] = False
    contacts = Contacts(
        start=start,
        span_slots=span_slots,
        first_slots=first_slots,
        end_slots=end_slots,
        first_steps=first_steps,
        step_ends=np.rint(ends_s[kept] / slot_s).astype(np.int64) - hidden_slots,
        elevation_deg=steps.elevation_deg[kept],
        range_km=steps.range_km[kept],
        handovers=int(is_handover.sum()),
    )
    return contacts, serving
