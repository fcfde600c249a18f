"""The single-link simulator: speed, scaling with workers, memory, and start-up."""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import freshlink
from benchmarks.baseline import SIMPY_SLOTS, best_seconds, paired_seconds, run_simpy, show
from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES

LHARQ = {"protocol.schemes": "lharq", "traffic.arrival_probability": 1}
CODED = {"protocol.schemes": "coded-lharq", "link.feedback_delay_slots": 6}
FAR = CODED | {"link.feedback_delay_slots": 600, "protocol.beta": 0}
ELEMENTS = Path(__file__).parents[1] / "examples" / "data" / "constellation.tle"


def run_of(settings, slots, workers=1):
    """Return a run of the default link: average shadowing at 4 dB, R = 1, n = 200."""
    scenario = freshlink.Scenario().with_settings({**settings, "run.slots": slots})
    return lambda: freshlink.simulate(scenario, workers=workers)


def against_simpy(name, work, count, unit, target):
    simpy_s, ours_s = paired_seconds(run_simpy, work)
    simpy_ns, ours_ns = 1e9 * simpy_s / SIMPY_SLOTS, 1e9 * ours_s / count
    detail = f"{ours_ns:.1f} ns {unit}; SimPy {simpy_ns:.0f}"
    show(f"{name} / SimPy", simpy_ns / ours_ns, at_least=target, detail=detail)


def speed():
    slots = 20_000_000  # measured slots: warm-ups take time and are not counted
    against_simpy("lharq at full load", run_of(LHARQ, slots), slots, "a slot", 50)
    for scheme in SCHEMES:
        work = run_of(CODED | {"protocol.schemes": scheme}, slots)
        against_simpy(f"{scheme} at a load of 0.3", work, slots, "a slot", 25)
    far_s, near_s = paired_seconds(run_of(FAR, slots), run_of(CODED, slots), rounds=3)
    show("time at Z = 600 / at Z = 6", far_s / near_s, at_most=30)
    for name, settings in (("lharq", LHARQ), ("coded-lharq", CODED)):
        one_s, two_s = paired_seconds(*(run_of(settings, 2 * slots, workers) for workers in (1, 2)))
        show(f"two workers / one, {name}", one_s / two_s, at_least=1.7)


def my_repeat(sender, max_copies=10**9):
    return freshlink.SEND if sender.copies < max_copies else freshlink.WAIT


def interpreted_repeat(sender):
    return freshlink.SEND if [sender.slot, "a list that numba cannot type"] else freshlink.WAIT


def own_policy():
    def run_with(scheme, slots):
        return run_of(CODED | {"protocol.schemes": [scheme]}, slots)

    for slots in (10**6, 2 * 10**7):
        own_s, built_in_s = paired_seconds(run_with(my_repeat, slots), run_with("repeat", slots))
        show(
            f"repeat as a user's policy / built in, {slots:.0e} slots",
            own_s / built_in_s,
            at_most=1.5,
        )
    python_s, own_s = paired_seconds(
        *(run_with(f, 10**6) for f in (interpreted_repeat, my_repeat)), 3
    )
    print(f"a policy that runs in Python / compiled: {python_s / own_s:.0f}")


def sparse_traffic():
    updates = 2_000_000

    def run_every(scheme, slots):
        link = {"protocol.schemes": scheme, "traffic.arrival_probability": 1 / slots}
        return run_of(CODED | link, updates * slots)

    for scheme, target in (("lharq", 10), ("age-aware", 2)):
        work = run_every(scheme, 5000)
        against_simpy(f"{scheme}, one update in 5,000 slots", work, updates, "an update", target)
        day_s, minute_s = paired_seconds(*(run_every(scheme, 5000 * s) for s in (86_400, 60)), 5)
        show(f"{scheme}, an update a day / one a minute", day_s / minute_s, at_most=1.5)


def peak_megabytes(settings, preset=None):
    base = f"Scenario.load({preset!r})" if preset else "Scenario()"
    program = (
        "import freshlink, re, warnings; warnings.simplefilter('ignore');"
        f"freshlink.simulate(freshlink.{base}.with_settings({settings}));"
        "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    )
    return int(subprocess.check_output([sys.executable, "-c", program])) / 1024


def memory():
    long, short = (peak_megabytes(LHARQ | {"run.slots": slots}) for slots in (10**9, 10**7))
    show("peak memory at 1e9 slots, MB", long, at_most=500)
    show("that / at 1e7 slots", long / short, at_most=1.1)


def command(*arguments, **environment):
    words = [sys.executable, "-m", "freshlink", *arguments]
    return lambda: subprocess.check_output(words, env=os.environ | environment)


def show_in_warm_runs(name, work, *, at_most, rounds=3):
    own_s, warm_s = paired_seconds(work, command("run"), rounds)
    detail = f"{own_s:.1f} and {warm_s:.2f} s"
    show(f"{name} / a warm run", own_s / warm_s, at_most=at_most, detail=detail)


def start_up():
    def first_run():
        with tempfile.TemporaryDirectory() as empty_cache:
            command("run", NUMBA_CACHE_DIR=empty_cache)()

    print(f"freshlink --help: {best_seconds(command('--help'), repeats=2):.2f} s")
    show_in_warm_runs("a first freshlink run", first_run, at_most=6)
    for period in ("10 min", "1 d"):
        sparse = command("run", "--set", f"traffic.period_s={period}")
        show_in_warm_runs(f"a run with an update every {period}", sparse, at_most=2)


def orbit_gaps():
    """Compare a day of one satellite with its visible slots alone, on a channel drawn alike."""
    place = {"latitude_deg": 48.0, "longitude_deg": 11.0, "elements_file": str(ELEMENTS)}
    satellite = ELEMENTS.read_text().splitlines()[0].strip()
    day = freshlink.Scenario(
        orbit=place | {"satellite": satellite, "replications": 2},
        fading={"shadowing": "average"},
        protocol={"schemes": "coded-lharq"},
    )
    system = resolve(day)
    visible = 2 * system.sky.course.contacts.visible_slots
    steady = {
        "protocol.schemes": "coded-lharq",
        "link.snr_db": freshlink.analyze(day).to_dict()["link"]["snr_db"],
        "link.feedback_delay_slots": system.delays.longest_feedback_slots,
        "run.sampling": "direct",
    }
    whole_day = partial(freshlink.simulate, day, workers=1)
    seconds, alone = paired_seconds(whole_day, run_of(steady, visible), rounds=3)
    share = system.sky.contacts.visible_slots / system.sky.contacts.span_slots
    show(
        "a day of one satellite / its visible slots",
        seconds / alone,
        at_most=2,
        detail=f"{share:.1%} in view",
    )


def main():
    speed()
    sparse_traffic()
    with warnings.catch_warnings(action="ignore", category=freshlink.FreshlinkWarning):
        own_policy()
        orbit_gaps()
    if sys.platform == "linux":
        memory()
    start_up()


if __name__ == "__main__":
    main()
