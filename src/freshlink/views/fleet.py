"""A fleet in a few words."""

from collections.abc import Sequence

from freshlink.link.system import System
from freshlink.results.comparison import SchemeResult
from freshlink.views.text import duration


def fleet_line(system: System) -> str:
    fleet, crowd = system.scenario.fleet, system.crowd
    if not (fleet and crowd):
        return ""
    parts = [
        f"{fleet.devices:,} device{'s' * (fleet.devices > 1)}, "
        f"{'slotted' if crowd.is_slotted else 'unslotted'} ALOHA on {crowd.channels:,} "
        f"channel{'s' * (crowd.channels > 1)}",
        "no capture" if fleet.capture_db is None else f"capture at {fleet.capture_db:g} dB",
        f"jitter up to {duration(fleet.jitter_s)}" if crowd.jitter_slots else "no jitter",
        f"SNRs down to {fleet.snr_spread_db:g} dB less" if fleet.snr_spread_db else "",
        "a busy start" if crowd.starts_busy else "",
    ]
    return ", ".join(filter(None, parts))


def fleet_notes(system: System, results: Sequence[SchemeResult]) -> list[str]:
    runs = [(each.scheme, each.congestion) for each in results if each.congestion]
    spans = [run.span_slots for _, run in runs if not run.was_stopped]
    notes = [
        f"Figures are for the mean device. The worst twentieth had the highest AoI over "
        f"{duration(span_slots * system.slot_s, digits=3)}, so they are unlucky as well as weak."
        for span_slots in spans[:1]
    ]
    if collapsed := [name for name, run in runs if run.collapsed]:
        notes.append(f"Retries drive the fleet into collapse under {', '.join(collapsed)}.")
    if unsure := [name for name, run in runs if run.depends_on_start and not run.collapsed]:
        notes.append(f"The figures for {', '.join(unsure)} depend on how the fleet starts.")
    return notes
