"""Devices under a constellation: whole commands, and how their geometry grows."""

import time
import tracemalloc
from dataclasses import replace
from itertools import count

from benchmarks.baseline import best_seconds, paired_seconds, show
from benchmarks.simulator import command, show_in_warm_runs
from freshlink.readers.elements.walker import parse_walker
from freshlink.sky.contacts import contacts_of
from freshlink.sky.geometry import clear_caches
from freshlink.sky.steps import Place, SkySpec

SLOT_S = 0.4
GATEWAYS = tuple(Place(-45 + 11 * k, 36 * k) for k in range(10))
WEEK = SkySpec(parse_walker("53:100/10/1"), None, Place(48, 11), GATEWAYS, "store-and-forward", 168)


def afresh(spec):
    def work():
        clear_caches()
        contacts_of(spec, SLOT_S)

    return work


def commands():
    for preset in ("lora-leo", "lr-fhss-leo", "nbiot-leo", "nbiot-geo", "iridium"):
        show_in_warm_runs(preset, command("run", preset), at_most=3)
    places = (
        f"{{latitude_deg={each.latitude_deg},longitude_deg={each.longitude_deg}}}"
        for each in GATEWAYS
    )
    week = ("--set", "orbit.walker=53:100/10/1", "--set", f"orbit.gateways=[{','.join(places)}]")
    for preset in ("lora-leo", "nbiot-leo"):
        name = f"{preset}, a week under 100 satellites with 10 gateways"
        show_in_warm_runs(name, command("run", preset, *week), at_most=5)


def main():
    commands()
    for backhaul in ("instant", "bent-pipe", "store-and-forward"):
        seconds = best_seconds(afresh(replace(WEEK, backhaul=backhaul)), 3)
        show(f"a week, 100 satellites, 10 gateways, {backhaul} (s)", seconds, at_most=2)

    fleet = replace(WEEK, satellites=parse_walker("53:1000/40/1"))
    month, days = replace(WEEK, hours=720), replace(WEEK, hours=72)
    for name, large, small in (("satellites", fleet, WEEK), ("span", month, days)):
        more_s, less_s = paired_seconds(afresh(large), afresh(small), rounds=3)
        detail = f"{more_s:.2f} s against {less_s:.2f} s"
        show(f"ten times the {name}", more_s / less_s, at_most=12, detail=detail)

    start = time.perf_counter()
    afresh(WEEK)()
    first_s, slots_s = time.perf_counter() - start, count(0.05, 0.01)
    again_s = best_seconds(lambda: contacts_of(WEEK, next(slots_s)))
    detail = f"{again_s * 1000:.0f} ms"
    show("another slot length, against the first", again_s / first_s, at_most=0.1, detail=detail)

    tracemalloc.start()
    afresh(fleet)()
    show("memory for 1,000 satellites (MB)", tracemalloc.get_traced_memory()[1] / 1e6, at_most=100)
    tracemalloc.stop()  # it slows Python several times over


if __name__ == "__main__":
    main()
