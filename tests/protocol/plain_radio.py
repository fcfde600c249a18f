"""When the plain model's radio may send."""

from dataclasses import dataclass, field
from math import floor

import numpy as np

from tests.protocol.plain_arithmetic import splitmix, uniform


@dataclass
class PlainRadio:
    """Times are in slots. As it comes, it holds nothing back."""

    rest: int = 0
    coded_airtime: float = 1.0
    longest_airtime: float = 1.0
    window: float = 0.0
    allowed_airtime: float = float("inf")
    passes: list | None = None
    """The first and end slots of those that it waits for."""
    airtimes: tuple = (1.0,)
    """By the updates in a batch."""
    beacons: set | None = None
    """The slots of those that it would hear. Then `rest` only follows the last block of a burst."""
    burst: int = 1
    burst_start: int = 0
    sent: list = field(default_factory=list)

    def is_resting(self, slot):
        return bool(self.sent) and slot <= self.sent[-1][0] + self.rest

    def is_in_burst(self, slot):
        return self.sent and slot == self.sent[-1][0] + 1 < self.burst_start + self.burst

    def hearing_slot(self, slot):
        """No ACK comes until those of the whole burst do."""
        return self.burst_start if self.beacons is not None and self.is_resting(slot) else slot

    def is_free(self, slot):
        if self.beacons is None:
            is_away = self.passes and not any(first <= slot < end for first, end in self.passes)
            if is_away or self.is_resting(slot):
                return False
        elif not self.is_in_burst(slot) and (self.is_resting(slot) or slot not in self.beacons):
            return False
        if not self.window:
            return True
        spent = sum(airtime for start, airtime in self.sent if slot - start < self.window)
        return spent + self.longest_airtime <= self.allowed_airtime

    def send(self, slot, updates=1):
        """A coded packet has 0 updates."""
        self.burst_start = self.burst_start if self.is_in_burst(slot) else slot
        self.sent.append((slot, self.airtimes[updates - 1] if updates else self.coded_airtime))


def heard_beacons(system, pass_key, key):
    """Look at every beacon, and at every satellite's passes, as docs/orbits.md words it."""
    access, sky, slot_s = system.scenario.access, system.sky.course.contacts, system.slot_s
    table = access.beacon_success
    table = np.transpose(table if isinstance(table, tuple) else [(0, table)])
    period, heard, passes = access.beacon_s / slot_s, set(), {}
    for step, (first, end) in enumerate(zip(sky.step_first_slots, sky.step_end_slots, strict=True)):
        satellite, since_span_s = sky.satellite[step], (first - sky.lead_in_slots) * slot_s
        last_end, number = passes.get(satellite, (-np.inf, None))
        if (first - last_end) * slot_s > 1800:
            number = int(since_span_s // 1800 * sky.satellite_count + satellite)
        passes[satellite] = end, number
        if not sky.is_heard[step] or uniform(pass_key, number) >= access.usable_passes:
            continue
        for beacon in range(
            *(floor((x - sky.lead_in_slots) / period) + (x == end) for x in (first, end))
        ):
            slot = sky.lead_in_slots + floor(beacon * period)
            success = np.interp(sky.elevation_deg[step], *table)
            if first <= slot < end and uniform(splitmix(key, 0), beacon) < success:
                heard.add(slot)
    return heard
