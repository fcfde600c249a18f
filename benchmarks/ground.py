"""Fleets that are spread over the ground: whole commands, their growth, and memory."""

import sys

from benchmarks.baseline import paired_seconds, show
from benchmarks.simulator import command, peak_megabytes, show_in_warm_runs

SPREAD = {"fleet.channels": 8, "fleet.jitter_s": 240, "fleet.radius_km": 1500}
FLAGS = [f"--set={key}={value}" for key, value in SPREAD.items()]


def run_of(devices, *flags):
    return command("run", "lora-leo", *FLAGS, f"--set=fleet.devices={devices}", *flags)


def main():
    show_in_warm_runs("5,000 devices over 1,500 km", run_of(5000), at_most=10, rounds=1)
    capacity = command(
        *("optimize", "lora-leo", *FLAGS, "--set=protocol.schemes=once"),
        *("--tune=fleet.devices=100:200000", "--maximize=fleet.devices"),
        "--require=delivery_ratio>=0.3",
    )
    show_in_warm_runs("a capacity search for one scheme", capacity, at_most=30, rounds=1)

    fixed = ("--set=protocol.schemes=once", "--set=orbit.replications=2", "--set=assumptions={}")
    many_s, few_s = paired_seconds(run_of(50_000, *fixed), run_of(5000, *fixed), rounds=1)
    show("50,000 devices / 5,000", many_s / few_s, at_most=12, detail=f"{many_s:.0f} s")
    if sys.platform == "linux":
        largest = SPREAD | {"fleet.devices": 200_000, "orbit.hours": 24, "assumptions": {}}
        largest |= {"protocol.schemes": "once,newest-first", "traffic.period_s": "12 h"}
        megabytes = peak_megabytes(largest, preset="lora-leo")
        show("peak memory for 200,000 spread devices, MB", megabytes, at_most=2000)


if __name__ == "__main__":
    main()
