"""A fleet in a few words."""

from collections.abc import Sequence

from freshlink.link.system import System
from freshlink.results.comparison import SchemeResult
from freshlink.views.text import duration


def fleet_line(system: System) -> str:
    keys, fleet = system.scenario.fleet, system.fleet
    if not (keys and fleet):
        return ""
    parts = [
        f"{fleet.devices:,} device{'s' * (fleet.devices > 1)}, "
        f"{'slotted' if fleet.is_slotted else 'unslotted'} ALOHA on {fleet.channels:,} "
        f"channel{'s' * (fleet.channels > 1)}",
        "no capture" if keys.capture_db is None else f"capture at {keys.capture_db:g} dB",
        f"jitter up to {duration(keys.jitter_s)}" if fleet.jitter_slots else "no jitter",
        f"SNRs down to {fleet.snr_spread_db:g} dB less" if fleet.snr_spread_db else "",
        "a busy start" if fleet.starts_busy else "",
    ]
    return ", ".join(filter(None, parts))


def fleet_notes(system: System, results: Sequence[SchemeResult]) -> list[str]:
    runs = [each.congestion for each in results if each.congestion and not each.was_stopped]
    notes = [
        "Figures are for the mean device. The worst twentieth had the highest AoI over "
        f"{duration(run.span_slots * system.slot_s, digits=3)}, by bad luck as well as weakness."
        for run in runs[:1]
    ]
    return notes + congestion_notes(results)


def congestion_notes(results: Sequence[SchemeResult]) -> list[str]:
    runs, notes = [(each.scheme, each.congestion) for each in results if each.congestion], []
    if collapsed := [name for name, run in runs if run.collapsed]:
        notes.append(f"Retries drive the fleet into collapse under {', '.join(collapsed)}.")
    if unsure := [name for name, run in runs if run.depends_on_start and not run.collapsed]:
        notes.append(f"The figures for {', '.join(unsure)} depend on how the fleet starts.")
    return notes
