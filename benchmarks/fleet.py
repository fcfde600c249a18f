"""Fleets: packets a second, their growth with the fleet, and memory."""

import sys
import warnings

import freshlink
from benchmarks.baseline import SIMPY_SLOTS, paired_seconds, run_simpy, show
from benchmarks.simulator import peak_megabytes

LR_FHSS = {"radio.type": "lr-fhss", "link.snr_db": 14, "traffic.mean_interval_s": 900}
LORA = {"radio.type": "lora", "link.snr_db": -12, "fleet.channels": 8}
RETRIES = {"fleet.jitter_s": 60, "protocol.max_copies": 2, "protocol.max_repairs": 1}


def lora(devices):
    """Whatever their number, the devices offer each channel a load of 0.12."""
    return LORA | {"fleet.devices": devices, "traffic.mean_interval_s": 1.6 * devices}


def default_run(settings, scheme):
    """Return the run, its measured packets, and all that it simulates, as in warm-ups."""
    scenario = freshlink.Scenario().with_settings(settings | RETRIES | {"protocol.schemes": scheme})
    once_more = freshlink.sweep(scenario, {"run.seed": [scenario.run.seed]}, workers=1)
    (point,) = once_more
    per_slot = point.duty_cycle.mean * point.system.devices
    counts = (per_slot * point.result.counts["slots"], per_slot * once_more.simulated_slots)
    return lambda: freshlink.simulate(scenario, workers=1), *counts


def speed():
    fleets = (("LR-FHSS", LR_FHSS | {"fleet.devices": 15_000}, 0.5), ("LoRa", lora(15_000), 1))
    for name, settings, target in fleets:
        for scheme in ("once", "coded"):
            work, measured, simulated = default_run(settings, scheme)
            simpy_s, ours_s = paired_seconds(run_simpy, work, rounds=5)
            ratio = simpy_s / SIMPY_SLOTS / ours_s
            title = f"simulated packets of 15,000 {name} devices, {scheme} / SimPy"
            show(
                title, ratio * simulated, at_least=target, detail=f"{ratio * measured:.2f} measured"
            )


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
    show("peak memory for 200,000 devices, MB", peak_megabytes(fleet), at_most=2000)


def main():
    with warnings.catch_warnings(action="ignore", category=freshlink.FreshlinkWarning):
        speed()
        growth()
    if sys.platform == "linux":
        memory()


if __name__ == "__main__":
    main()
