"""A scenario's `[fleet]`, resolved: what a block looks like on the air, and how crowded that is."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from freshlink.arrays import Floats
from freshlink.device.radio import Hops, Waveform
from freshlink.link.device import batch_waveforms, waveform_of
from freshlink.scenario.model import Scenario
from freshlink.units import from_db

TICK_BITS = 16
"""Offsets and hops are timed in ticks, 2^16 to the slot."""
MAX_SPAN_SLOTS = 2**44
_USUAL_REACH_KM = 2500  # to the horizon of a low satellite


class Shape(NamedTuple):
    """A block on the air. One that does not hop is a single header."""

    hop_ticks: tuple[int, ...]
    headers: int = 1
    needed_fragments: int = 0


@dataclass(frozen=True, eq=False)
class FleetModel:
    devices: int
    is_slotted: bool
    starts_busy: bool
    grids: int
    """Of which each block takes one."""
    channels_per_grid: int
    shapes: tuple[Shape, ...]
    """That of an uncoded block, then those of ever smaller batches, or of a longer coded packet."""
    capture_ratio: float
    jitter_slots: int
    snr_spread_db: float
    is_scheduled: bool
    downlinks: int | None
    ack_slots: float
    """The time on air of an ACK; 0 without a return link."""
    rival_share: float
    """Roughly, the share of the devices that one satellite can hear at once."""

    @property
    def channels(self) -> int:
        return self.grids * self.channels_per_grid

    def snr_factors(self, most: int | None = None) -> Floats:
        """Return each device's SNR over the link's, or that of so many typical ones."""
        if most and self.devices > most:
            places = (np.arange(most) + 0.5) / most
        else:
            places = np.linspace(0, 1, self.devices)
        return np.asarray(10 ** (-self.snr_spread_db * places / 10))

    def rough_survival(self, load: float) -> float:
        """Estimate the chance of no collision, if each device sends `load` blocks a slot."""
        hops, headers, needed = self.shapes[0]
        rivals = (
            (self.devices - 1) * self.rival_share * load / self.channels * (not self.is_scheduled)
        )
        lengths = np.array(hops) / 2**TICK_BITS
        clean = np.exp(-rivals * (1 + len(hops) * lengths * (not self.is_slotted)))
        fragments = len(hops) - headers
        enough = special.bdtrc(needed - 1, fragments, clean[headers:].mean()) if needed else 1.0
        return float((1 - (1 - clean[0]) ** headers) * enough)


def resolve_fleet(scenario: Scenario, slot_s: float) -> FleetModel:
    fleet, radio, sizes = scenario.fleet, waveform_of(scenario), scenario.max_batch
    assert fleet
    hops, is_slotted = radio.hops if radio else None, fleet.access == "slotted-aloha"
    shapes = [_shape(each.hops, each.slot_s, slot_s) for each in batch_waveforms(scenario)[::-1]]
    shapes = shapes or [_shape(None, size, sizes) for size in range(sizes, 0, -1)]
    # Slots that line up are taken to have room for the longer header.
    if is_slotted or fleet.devices == 1:
        del shapes[1:]
    elif radio and (radio.coded_airtime_s or 0) > slot_s and sizes == 1:
        shapes.append(_shape(radio.coded_hops, radio.coded_airtime_s or 0, slot_s))
    return FleetModel(
        devices=fleet.devices,
        is_slotted=is_slotted,
        starts_busy=fleet.start == "busy",
        grids=fleet.channels * (hops.grids if hops else 1),
        channels_per_grid=hops.channels_per_grid if hops else 1,
        shapes=tuple(shapes),
        capture_ratio=math.inf if fleet.capture_db is None else from_db(fleet.capture_db),
        jitter_slots=min(round(fleet.jitter_s / slot_s), MAX_SPAN_SLOTS),
        snr_spread_db=fleet.snr_spread_db,
        is_scheduled=fleet.access == "scheduled" and fleet.devices > 1,
        downlinks=fleet.downlinks,
        ack_slots=_ack_slots(radio) * scenario.link.has_return_link,
        rival_share=min((_USUAL_REACH_KM / np.clip(fleet.radius_km, 1, 12_700)) ** 2, 1)
        if scenario.orbit
        else 1,
    )


def _ack_slots(radio: Waveform | None) -> float:
    """On the abstract link we take an ACK to be as long as a block."""
    return (radio.answer_airtime_s or radio.listen_s) / radio.slot_s if radio else 1.0


def _shape(hops: Hops | None, airtime_s: float, slot_s: float) -> Shape:
    def ticks(seconds: float) -> int:
        return round(seconds / slot_s * (1 << TICK_BITS))

    if not hops:
        return Shape((ticks(airtime_s),))
    whole = [ticks(hops.header_s)] * hops.headers + [ticks(hops.fragment_s)] * (hops.fragments - 1)
    return Shape((*whole, ticks(airtime_s) - sum(whole)), hops.headers, hops.needed_fragments)
