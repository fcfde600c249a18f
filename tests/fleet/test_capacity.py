"""The largest fleet within limits."""

import math

import pytest

import freshlink
from tests.helpers import erasure, quietly, scenario, simulated

SIZES = {"tune": {"fleet.devices": (10, 200_000)}, "maximize": "fleet.devices"}


def test_the_capacity_of_aloha_is_that_of_its_closed_form(cli):
    words = ["--tune", "fleet.devices=100:200000", "--maximize", "fleet.devices", "--json"]
    for key, value in erasure(0.05, 2e-5, schemes="once").items():
        words += ["--set", f"{key}={value}"]
    found = cli("optimize", *words, "--require", "delivery_ratio>=0.9").json
    exact = 1 + math.log(0.9 / 0.95) / (2 * math.log1p(-2e-5))
    assert 0.98 * exact <= found["best"]["settings"]["fleet.devices"] <= exact
    assert found["bound"] is None


def test_the_cap_on_copies_is_tuned_with_the_size():
    link = erasure(0.2, 2e-4, 1, schemes="repeat") | {"fleet.jitter_s": 0.2}
    best = quietly(freshlink.optimize, scenario(link), require=["aoi<=7500"], **SIZES).best
    assert best.aoi.mean + best.aoi.ci95 <= 7500
    larger = {"fleet.devices": round(1.06 * best.settings["fleet.devices"]), "run.slots": 2_000_000}
    for copies in (1, 2, 3, 4):
        age = simulated(link, larger, {"protocol.max_copies": copies})["repeat"]["aoi"]
        assert age is None or age["mean"] > 7500


def test_limits_that_no_size_meets_and_that_all_do():
    link = scenario(erasure(0.2, 1e-4, schemes="once"), {"run.slots": 10**6})
    sizes = SIZES | {"tune": {"fleet.devices": [20, 50]}, "budget_slots": 1e8}
    with pytest.warns(freshlink.FreshlinkWarning, match="no settings were found"):
        assert freshlink.optimize(link, require=["delivery_ratio>=0.9"], **sizes).best is None
    with pytest.warns(freshlink.FreshlinkWarning, match="the capacity may be higher"):
        found = freshlink.optimize(link, require=["delivery_ratio>=0.5"], **sizes)
    assert found.view.summary().startswith("Up to 50 devices meet the limits.")
