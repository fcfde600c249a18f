"""Several ground stations."""

import re

import numpy as np
import pytest

from freshlink import InputError
from freshlink.scenario.operation import LINK_METRICS
from tests.helpers import analyzed, assert_near, erasure, simulated

LINK = {"link.feedback_delay_slots": 4, "run.slots": 100_000}


@pytest.mark.parametrize(
    "network",
    [
        {"mode": "interferers", "count": 1},
        {"mode": "shared"},
        {"mode": "shared", "scheduling": "oldest-age-first"},
        {"mode": "broadcast"},
    ],
)
def test_one_station_is_exactly_the_single_link(network):
    assert simulated(LINK, {"network": network}) == simulated(LINK)


def test_one_beam_with_perfect_csi_is_the_single_link():
    link = LINK | {"protocol.schemes": "harq-ir,lharq,coded", "run.sampling": "direct"}
    beam, single = (
        simulated(link, {"network.mode": "beams", "csi.pilot_snr_db": 200}),
        simulated(link),
    )
    for scheme in single:
        for name in LINK_METRICS:
            assert_near(beam[scheme][name], single[scheme][name], what=(scheme, name))


def test_round_robin_matches_its_closed_form_at_every_station():
    stations = [
        {"name": "near", "snr_offset_db": 6, "arrival_probability": 0.05},
        {"shadowing": "light", "arrival_probability": 1},
        {"snr_offset_db": -3},
    ]
    link = {"network": {"mode": "shared", "stations": stations}, "protocol.schemes": "once"}
    found, exact = simulated(link)["once"], analyzed(link)["results"][0]
    for part, exact_part in zip(
        [found, *found["stations"]], [exact, *exact["stations"]], strict=True
    ):
        for name in (each for each in LINK_METRICS if not re.search(r"_p\d", each)):
            assert_near(part[name], exact_part[name], what=name)
    assert found["worst_station"]["station"] == "near"
    # At full load a station's updates never wait: M·(1/s - 1/2) + 1.
    assert exact["stations"][1]["aoi"]["mean"] == pytest.approx(3 * (1 / (1 - 0.0774977) - 0.5) + 1)


def test_oldest_age_first_matches_its_closed_form_at_full_load():
    """With instant feedback each station is served until it succeeds, in turn."""
    stations, success = 5, 0.6
    network = {"mode": "shared", "count": stations, "scheduling": "oldest-age-first"}
    found = simulated(erasure(1 - success, 1, schemes="once"), {"network": network})["once"]
    mean, variance = stations / success, stations * (1 - success) / success**2
    assert_near(found["aoi"], 1 + (mean**2 + variance) / (2 * mean))


def test_oldest_age_first_does_not_hog_the_channel_under_delay():
    link = erasure(0.2, 1, 20, schemes="once") | {"network.mode": "shared", "network.count": 4}
    turns, oldest = (
        simulated(link, {"network.scheduling": way})["once"]
        for way in ("round-robin", "oldest-age-first")
    )
    assert oldest["aoi"]["mean"] < 1.05 * turns["aoi"]["mean"]


def test_every_scheme_shares_a_channel():
    for entry in simulated(
        LINK, erasure(0.3, 0.03, 4), {"network.mode": "shared", "network.count": 4}
    ).values():
        duty_cycles = [station["duty_cycle"]["mean"] for station in entry["stations"]]
        assert entry["duty_cycle"]["mean"] == pytest.approx(sum(duty_cycles))
        assert max(duty_cycles) <= 0.25
        assert entry["delivery_ratio"]["mean"] > (
            0.6 if entry["scheme"] in ("once", "lharq") else 0.85
        )


@pytest.mark.parametrize("stations", [2, 16])
def test_broadcast_repeats_until_the_last_station_has_it_and_coding_saves_on_that(stations):
    link = erasure(0.2, 0.2, schemes="harq-cc,coded", max_rounds=40, beta=0, send_threshold=0.99)
    link |= {
        "link.feedback_delay_slots": 20,
        "network.mode": "broadcast",
        "network.count": stations,
    }
    found = simulated(link, {"run.slots": 300_000})
    copies = (1 - (1 - 0.2 ** np.arange(40)) ** stations).sum()  # the mean of the largest geometric
    assert_near(found["harq-cc"]["updates_per_block"], 1 / copies)
    assert found["coded"]["delivery_ratio"]["mean"] > 0.999
    assert found["coded"]["duty_cycle"]["mean"] < found["harq-cc"]["duty_cycle"]["mean"]


def test_a_thousand_stations_run():
    link = {"network": {"mode": "broadcast", "count": 1024, "snr_spread_db": 3}, "run.slots": 2000}
    found = simulated(link, {"protocol.schemes": "coded"})["coded"]
    assert len(found["stations"]) == 1024
    assert found["worst_station"]["c_aoei"]["mean"] > found["c_aoei"]["mean"]


def test_many_stations_with_a_huge_window_are_refused():
    with pytest.raises(InputError, match="with 1024 stations, neither may exceed 2048"):
        simulated({"network.mode": "shared", "network.count": 1024, "protocol.window": 4000})


def test_a_dead_station_is_the_worst_and_leaves_no_overall_age():
    network = {"mode": "broadcast", "stations": [{}, {"name": "dead", "snr_offset_db": -90}]}
    found = simulated(LINK, {"network": network, "protocol.schemes": "once"})["once"]
    assert found["aoi"] is None
    assert found["worst_station"]["station"] == "dead"
    assert found["stations"][0]["aoi"]["mean"] < 5


def test_served_stations_interfere_only_when_given_a_power():
    quiet, loud = (
        analyzed({"network.mode": "shared", "network.count": 12, "network.power_dbm": power})[
            "link"
        ]
        for power in (None, -5)
    )
    assert quiet["block_error"] == pytest.approx(0.1739004)
    assert loud["block_error"] > 0.25


def test_imbalance_ages_the_data_and_power_control_undoes_it():
    link = {"network.count": 6, "protocol.schemes": "once"}
    even, uneven, controlled = (
        analyzed(link, extra)["results"][0]["c_aoei"]["mean"]
        for extra in ({}, {"network.power_imbalance": 5}, {"network.power_control_sinr_db": 10})
    )
    assert controlled < even < uneven
