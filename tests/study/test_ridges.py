"""`optimize --tune` against exhaustive searches, where the best settings lie on a limit."""

import itertools
import math
from contextlib import suppress

import numpy as np
import pytest

import freshlink
from freshlink.results.goal import Goal
from tests.release_1_1.support import DATA

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")

PERIOD, POWER = "traffic.period_s", "budget.tx_power_dbm"
NB_IOT = {PERIOD: (420, 10_800), "radio.repetitions": (1, 16), "radio.block_size_index": (0, 10)}
LORA = {"radio.spreading_factor": (7, 12), POWER: (5, 22)}
FIXED_LORA = {"orbit": None, "radio.duty_cycle_limit": None, "budget.elevation_deg": 40}
# The file, its settings, the goal, and the tuned keys. The first of those is bisected.
PROBLEMS = {
    "longest life with retries": (
        "nbiot-geo",
        {"protocol.schemes": "repeat"},
        {"maximize": "battery_years", "require": ["aoi_s<=31 min", "delivery_ratio>=0.99"]},
        NB_IOT,
    ),
    "longest life under two limits": (
        "nbiot-geo",
        {},
        {"maximize": "battery_years", "require": ["aoi_s<=20 min", "delivery_ratio>=0.8"]},
        NB_IOT,
    ),
    "freshest for ten years": (
        "nbiot-geo",
        {},
        {"minimize": "aoi_s", "require": ["battery_years>=10"]},
        NB_IOT,
    ),
    "two continuous keys": (
        "lora-leo",
        FIXED_LORA,
        {"minimize": "aoi_s", "require": ["battery_years>=8"]},
        {PERIOD: (60, 21_600), **LORA},
    ),
    "least power for a delivery": (
        "lora-leo",
        FIXED_LORA,
        {"minimize": "power_mw", "require": ["delivery_ratio>=0.9"]},
        {POWER: LORA[POWER], **LORA},
    ),
}
# Values are rounded by up to 0.5%, and a winner keeps a margin to its limits.
TOLERANCE = 0.01


def least_cost(scenario, goal, tune):
    """Try every whole value of the other keys, and bisect the first, which is monotone."""
    (key, ends), *others = tune.items()
    if scenario.protocol.schemes == ("once",):
        evaluate = freshlink.analyze
    else:  # the cap ends the runs on dead links, and is almost never reached on the others
        evaluate, scenario = freshlink.simulate, scenario.with_settings({"protocol.max_copies": 16})
    best = math.inf

    def judged(settings, value):
        metrics = evaluate(scenario.with_settings({**settings, key: value}))[0].metrics
        return goal.shortfall(metrics) > 0, goal.cost(metrics), value

    for values in itertools.product(*(np.arange(low, high + 1) for _, (low, high) in others)):
        settings = {name: int(value) for (name, _), value in zip(others, values, strict=True)}
        with suppress(freshlink.InputError):  # such as 3 repetitions
            met, missed = sorted(judged(settings, end) for end in ends)
            while not met[0] and missed[1] < min(met[1], best) - 1e-3 * abs(met[1]):
                middle = judged(settings, math.sqrt(met[2] * missed[2]))
                met, missed = (met, middle) if middle[0] else (middle, missed)
            best = best if met[0] else min(best, met[1])
    return best


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_search_finds_what_an_exhaustive_one_does(name):
    preset, settings, aims, tune = PROBLEMS[name]
    file = DATA / "files" / f"init_{preset}.toml"
    scenario = freshlink.Scenario.load(file, {"protocol.schemes": "once"} | settings)
    goal = Goal.parse(aims.get("minimize"), aims.get("maximize"), aims["require"])
    least = least_cost(scenario, goal, tune)
    for seed in (1, 2):
        best = freshlink.optimize(
            scenario.with_settings({"run.seed": seed}), tune=tune, **aims
        ).best
        assert goal.cost(best.metrics) == pytest.approx(least, rel=TOLERANCE), best.settings


def test_a_tuned_value_that_kills_the_link_is_not_retried_for_the_whole_budget():
    link = freshlink.Scenario.load("leo600", {"protocol.schemes": "coded", PERIOD: 1})
    found = freshlink.optimize(link, tune={"link.snr_db": [-60, 6]}, budget_slots=1e8)
    slots = {-60: 0, 6: 0}
    for each in found.tried:
        slots[each.settings["link.snr_db"]] += each.result.counts["slots"]
    assert 0 < slots[-60] < slots[6] / 100
