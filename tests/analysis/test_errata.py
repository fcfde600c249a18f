"""Each erratum in docs/paper.md: what is printed, and what holds."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from freshlink.analysis import as_printed, theorems
from freshlink.channel.decoders import FiniteBlocklength
from freshlink.channel.fading import SHADOWING
from freshlink.paper.theorem_claims import Setting
from freshlink.protocol.need import need_probability
from tests.helpers import analyzed, assert_near, erasure, simulated


def lharq(p, q, rounds):
    link = erasure(p, 1, schemes="lharq", max_rounds=rounds) | {"code.backtrack_error": q}
    return simulated(link)["lharq"]


def test_the_printed_density_does_not_integrate_to_one():
    fading = SHADOWING["average"]
    printed = integrate.quad(as_printed.fading_density, 0, 30, (fading.b, fading.m, fading.omega))[
        0
    ]
    assert printed == pytest.approx(13.2, abs=0.05)
    assert integrate.quad(fading.density, 0, 30)[0] == pytest.approx(1)


def test_interferers_fade_over_their_own_distance():
    near, far = (
        analyzed({"interference.stations": [{"distance_m": distance_m, "power_dbm": 0}]})["link"][
            "inr_db"
        ][0]
        for distance_m in (1000, 10_000)
    )
    assert near - far == pytest.approx(30)


def test_the_printed_block_error_lets_rates_above_capacity_decode():
    # The capacity at this SINR is 2 bits.
    assert as_printed.block_error(3.0, 2.5, 200) < 1e-8
    assert FiniteBlocklength("gaussian", 200, False).error(np.array([3.0]), 2.5) > 0.9999


def test_the_printed_backtrack_error_exceeds_one():
    assert as_printed.backtrack_error(1.2, 1.0, 200, 0.3) > 100


def test_the_printed_need_probability_asks_for_packets_that_nobody_needs():
    assert as_printed.need_probability(0, 3, rate=2) == 0.125
    assert need_probability(0, 3, 0.5) == 0
    assert as_printed.need_probability(1, 3, rate=0.5) > 1
    assert need_probability(2, 3, 0.4) == pytest.approx(stats.binom.cdf(1, 3, 0.6))


def test_drawing_one_packet_is_not_linear_network_coding():
    link = erasure(0.3, 0.3, 20, schemes="coded", beta=0)
    text, box = (
        simulated(link, {"protocol.selection": way})["coded"]["efficiency"]["mean"]
        for way in ("independent", "single")
    )
    assert text > box + 0.2


def test_the_cycle_area_has_a_plus():
    cycle, found = theorems.theorem_1_iid(0.6, 0.3, 4), lharq(0.6, 0.3, 4)["c_aoei"]
    assert_near(found, 1 + cycle.average_age)
    assert found["mean"] - (1 + as_printed.cycle_area(*cycle) / cycle.mean_gap) > 1


def test_the_example_exceeds_the_largest_possible_depth():
    assert as_printed.conditional_depth(0.2, 2) == pytest.approx(1.44)
    assert theorems.conditional_depth(0.2, 1) == pytest.approx(0.8)


def test_the_printed_mean_depth():
    assert sum(as_printed.round_probability(0.3, rounds) for rounds in (1, 2)) == pytest.approx(
        0.273
    )
    assert round(as_printed.mean_depth(0.3, 0.2, 2), 4) == 0.0907
    assert round(as_printed.mean_depth_from_terms(0.3, 0.2, 2), 4) == 0.1417
    depth = theorems.theorem_1_iid(0.3, 0.2, 2).mean_depth
    assert round(depth, 4) == 0.1846
    assert_near(lharq(0.3, 0.2, 2)["delivery_ratio"], 0.7 * (1 + depth))


def test_the_second_form_of_theorem_1_is_a_conditional_depth():
    second_form = 0.7 / 0.3 * (1 - 0.7**3)
    always_three_failures = theorems.theorem_1([1, 1, 1, 0], [0.3] * 4)
    assert always_three_failures.mean_depth == pytest.approx(second_form)
    assert theorems.conditional_depth(0.3, 3) == pytest.approx(second_form)
    found = lharq(0.6, 0.3, 4)
    assert 0 < found["c_aoei"]["mean"] - found["aoi"]["mean"] < second_form / 2


def test_theorem_2_lacks_a_minus():
    above, below = (Setting(0.3 + step, 1.0, 1, 10).error for step in (1e-6, -1e-6))
    assert as_printed.error_slope_in_weight(0.3, 1.0, 10) == pytest.approx((below - above) / 2e-6)


def test_theorem_3_solves_for_the_target_and_minimises_nothing():
    beta = theorems.decay_for_target(0.1, 1, 100, 0.05)
    assert (1 - math.log(0.1) / beta) / 100 == pytest.approx(0.05)
    assert abs(theorems.sensitivities(0.1, beta, 1, 100).to_beta) > 1


@pytest.mark.parametrize(("key", "low", "high"), [("max_rounds", 2, 6), ("mixing_rate", 0.1, 0.6)])
def test_deeper_backtracking_raises_c_aoei_and_buys_delivery(key, low, high):
    link = {"traffic.arrival_probability": 1, "protocol.schemes": "lharq"}
    less, more = (analyzed(link, {f"protocol.{key}": value})["results"][0] for value in (low, high))
    assert more["c_aoei"]["mean"] > less["c_aoei"]["mean"]
    assert more["delivery_ratio"]["mean"] > less["delivery_ratio"]["mean"]


def test_distances_in_a_network_are_clamped_at_the_reference_but_listed_ones_are_not():
    def growth_db(layout):
        low, high = (
            analyzed(
                layout,
                {
                    "interference.reference_distance_m": 1000,
                    "interference.path_loss_exponent": each,
                },
            )["link"]["inr_db"][0]
            for each in (2, 4)
        )
        return high - low

    placed = [{"position_m": [0, 0]}, {"position_m": [100, 0], "power_dbm": -130}]
    listed = [{"distance_m": 100, "power_dbm": -130}]
    assert growth_db({"network.stations": placed}) == pytest.approx(0)
    assert growth_db({"interference.stations": listed}) == pytest.approx(20)


def test_a_larger_exponent_weakens_interferers():
    low, high = (
        analyzed({"network.count": 5, "interference.path_loss_exponent": exponent})["link"][
            "block_error"
        ]
        for exponent in (2.8, 3.5)
    )
    assert high < low
