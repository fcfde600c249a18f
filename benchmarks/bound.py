"""The time and memory that the least possible age takes, and how near `least-age` comes to it."""

import json
import os
import subprocess
import sys
import tempfile

import freshlink
from benchmarks.baseline import best_seconds, show
from benchmarks.simulator import command
from freshlink.analysis.bound import least_age
from freshlink.link.resolution import resolve

LINKS = (
    ("leo600", {}, 0.15),
    ("leo600", {}, 0.05),
    ("geo", {}, 0.06),
    ("paper", {}, 0.3),
    ("paper", {"traffic.arrival_probability": 1}, 0.02),
    ("leo600", {"traffic.arrival_probability": 0.002}, 0.002),
    ("leo600", {"traffic.mean_interval_s": "20 min"}, 5e-7),
)
# Load, block error, feedback delay and duty cycle.
SOLVED = (
    (0.1, 0.4, 6, 0.2),
    (0.1, 0.4, 3, 0.11),
    (0.5, 0.5, 4, 0.5),
    (0.5, 0.3, 4, 0.1),
    (1, 0.3, 0, 0.1),
)
_CHILD = """
import json, resource, sys, time
from freshlink import Scenario
from freshlink.analysis.bound import least_age
from freshlink.link.resolution import resolve
preset, settings, duty_cycle = json.loads(sys.argv[1])
system = resolve(Scenario.load(preset, settings))
system.channel.block_errors  # the quadrature is no part of the bound
start = time.perf_counter()
delay = least_age(system, duty_cycle).solved_feedback_delay_slots
seconds = time.perf_counter() - start
print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000, delay]))
"""


def in_new_process(link, cache):
    arguments = [sys.executable, "-c", _CHILD, json.dumps(link)]
    environment = os.environ | {"XDG_CACHE_HOME": cache}
    return json.loads(subprocess.check_output(arguments, env=environment))


def cost():
    most_mb = 0
    with tempfile.TemporaryDirectory() as cache:
        in_new_process(("paper", {"link.feedback_delay_slots": 1}, 0.3), cache)  # compiles
        for link in LINKS:
            run_s = best_seconds(command("run"), 1)  # each time, since the machine drifts
            seconds, megabytes, delay = in_new_process(link, cache)
            most_mb = max(most_mb, megabytes)
            name = (
                f"{link[0]} {' '.join(map(str, link[1].values()))} at {link[2]} / the default run"
            )
            detail = f"{seconds:.2f} and {run_s:.2f} s, Z = {delay}"
            show(name, seconds / run_s, at_most=3, detail=detail)
        seconds = in_new_process(LINKS[0], cache)[0]
    show("the first again, from the cache / the default run", seconds / run_s, at_most=0.1)
    show("peak memory of the process (MB)", most_mb, at_most=1000)


def distance():
    for load, error, delay, duty_cycle in SOLVED:
        scenario = freshlink.Scenario(
            code={"model": "erasure", "block_error": error},
            link={"feedback_delay_slots": delay},
            traffic={"arrival_probability": load},
            protocol={"schemes": "least-age", "duty_cycle_target": duty_cycle},
            run={"slots": 10**8},
        )
        (result,), bound = freshlink.simulate(scenario), least_age(resolve(scenario), duty_cycle)
        detail = f"{result.aoi.mean:.3f} and {bound.aoi:.3f}, spending {result.duty_cycle.mean:.5f}"
        name = f"least-age above the bound (%), λ {load}, ε {error}, Z {delay}, at {duty_cycle}"
        show(name, 100 * (result.aoi.mean / bound.aoi - 1), at_most=0.5, detail=detail)


def main():
    cost()
    distance()


if __name__ == "__main__":
    main()
