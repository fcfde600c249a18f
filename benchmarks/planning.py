"""Answers that users wait for: a recommendation, the bound on an orbit, and a calibration.

`python -m benchmarks.planning SCENARIO LOG` calibrates with your files instead of the example.
"""

import sys
from pathlib import Path

import freshlink
from benchmarks.baseline import paired_seconds, show
from benchmarks.simulator import command, show_in_warm_runs
from freshlink.analysis.orbit_bound import least_age_on_orbit
from freshlink.link.resolution import resolve
from freshlink.sky.geometry import clear_caches

EXAMPLES = Path(__file__).parents[1] / "examples"
UNKNOWN = ("access.usable_passes=0.3:1", "access.beacon_success=0.05:0.9", "code.block_error=0:0.6")


def search():
    tuning = command(
        *("optimize", "lora-leo", "--minimize", "aoi_s"),
        *("--require", "battery_years>=5", "--require", "delivery_ratio>=0.95"),
        *("--tune", "traffic.period_s=5 min:6 h", "--tune", "radio.spreading_factor=9,10,11,12"),
    )
    show_in_warm_runs("tuning lora-leo", tuning, at_most=8)


def bound_for(hours):
    """Return the work for 8 blocks a day on an open site, with the geometry computed afresh."""
    sensor = freshlink.Scenario.load(
        "lora-leo", {"orbit.environment": "none", "orbit.hours": hours}
    )

    def work():
        clear_caches()
        system = resolve(sensor)
        per_slot = 8 * system.slot_s / 86400
        assert least_age_on_orbit(system, per_slot, per_slot)

    return work


def bound():
    show_in_warm_runs("the bound for a week", bound_for(168), at_most=1)
    long_s, short_s = paired_seconds(bound_for(744), bound_for(74), rounds=3)
    show("the bound for 744 h / for 74 h", long_s / short_s, at_most=12)


def calibration(scenario=EXAMPLES / "beacons.toml", log=EXAMPLES / "data" / "beacon_log.csv"):
    fit = command("calibrate", scenario, log, *(f"--tune={each}" for each in UNKNOWN))
    show_in_warm_runs("calibrating three keys", fit, at_most=30, rounds=1)


if __name__ == "__main__":
    search()
    bound()
    calibration(*sys.argv[1:])
