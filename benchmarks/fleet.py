"""Fleets: packets a second, their growth with the fleet, and memory."""

import sys
import warnings

import freshlink
from benchmarks.baseline import paired_seconds, show
from benchmarks.simulator import against_simpy, peak_megabytes
from freshlink.link.system import resolve
from freshlink.simulation.schedule import stages, work_slots

LR_FHSS = {"radio.type": "lr-fhss", "link.snr_db": 14, "traffic.mean_interval_s": 900}
LORA = {"radio.type": "lora", "link.snr_db": -12, "fleet.channels": 8}
RETRIES = {"fleet.jitter_s": 60, "protocol.max_copies": 2, "protocol.max_repairs": 1}


def lora(devices):
    """Whatever their number, the devices offer each channel a load of 0.12."""
    return LORA | {"fleet.devices": devices, "traffic.mean_interval_s": 1.6 * devices}


def default_run(settings, scheme):
    """Return the run, its measured packets, and those with the warm-ups'."""
    scenario = freshlink.Scenario().with_settings(settings | RETRIES | {"protocol.schemes": scheme})
    system, (result,) = resolve(scenario), freshlink.simulate(scenario, workers=1)
    per_slot = result.duty_cycle.mean * system.devices
    all_slots = sum(work_slots(system, stage) for stage in stages(system))
    counts = (per_slot * result.counts["slots"], per_slot * all_slots)
    return lambda: freshlink.simulate(scenario, workers=1), *counts


def speed():
    fleets = (("LR-FHSS", LR_FHSS | {"fleet.devices": 15_000}, 0.5), ("LoRa", lora(15_000), 1))
    for name, settings, target in fleets:
        for scheme in ("once", "coded"):
            work, measured, _ = default_run(settings, scheme)
            against_simpy(f"15,000 {name} devices, {scheme}", work, measured, "a packet", target)


def growth():
    for devices in (2000, 20_000):
        (few, *few_packets), (many, *packets) = (
            default_run(lora(count), "once") for count in (devices, 10 * devices)
        )
        many_s, few_s = paired_seconds(many, few, rounds=3)
        measured, simulated = (
            many_s / few_s * fewer / more for fewer, more in zip(few_packets, packets, strict=True)
        )
        name = f"a simulated packet among {10 * devices:,} devices / {devices:,}"
        show(name, simulated, at_most=2, detail=f"{measured:.2f} for a measured one")


def memory():
    fleet = LR_FHSS | RETRIES | {"fleet.devices": 200_000, "radio.duty_cycle_limit": 0.01}
    fleet |= {"traffic.mean_interval_s": 7200, "protocol.schemes": "once,coded,newest-first"}
    quiet = "import warnings; warnings.simplefilter('ignore');"
    show("peak memory for 200,000 devices, MB", peak_megabytes(fleet, quiet), at_most=2000)


def main():
    with warnings.catch_warnings(action="ignore", category=freshlink.FreshlinkWarning):
        speed()
        growth()
    if sys.platform == "linux":
        memory()


if __name__ == "__main__":
    main()
