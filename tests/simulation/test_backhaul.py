"""The way to the ground, blind devices, and the causes of age."""

import numpy as np
import pytest

from freshlink import FreshlinkWarning, InputError, Scenario, simulate, sweep
from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.engine import Engine
from freshlink.simulation.runner import Runner
from freshlink.simulation.traffic import arrival_slots
from tests.helpers import assert_near, quietly, scenario, simulated

PERFECT = {
    "code.model": "erasure",
    "code.block_error": 0,
    "traffic.period_s": 60,
    "protocol.schemes": "once",
}
SVALBARD = {"latitude_deg": 78.2, "longitude_deg": 15.4, "min_elevation_deg": 10}
PRETORIA = {"latitude_deg": -25.9, "longitude_deg": 27.7, "min_elevation_deg": 10}
SITE = {"orbit.latitude_deg": -33.9, "orbit.longitude_deg": 18.4, "orbit.min_elevation_deg": 20}
SPARSE = SITE | {"orbit.walker": "97.6:2/2/1", "orbit.walker_pattern": "delta"}
SPARSE |= {"orbit.hours": 30, "radio.type": "lora"}
STORED = {"orbit.backhaul": "store-and-forward", "orbit.gateways": [SVALBARD]}


@pytest.fixture
def swarm(swarm):
    return swarm | {"orbit.replications": 8}


@pytest.mark.parametrize(
    ("period", "lead_in", "ages_s"),
    [
        (60, None, (6350, 9003, 7500, 7480)),
        ("1 d", None, (49520, 52180, 53400, 50630)),
        (60, 0, (5887, 8478, 6995, 6978)),
    ],
)
def test_the_age_under_swarm_matches_the_reference(swarm, period, lead_in, ages_s):
    ways = [("instant", SVALBARD), *(("store-and-forward", each) for each in (SVALBARD, PRETORIA))]
    run = {"traffic.period_s": period, "orbit.lead_in_s": lead_in}
    run |= {"orbit.replications": 8 if period == 60 else 1500}
    for (backhaul, gateway), aoi_s in zip([*ways, ("bent-pipe", PRETORIA)], ages_s, strict=True):
        way = {"orbit.backhaul": backhaul, "orbit.gateways": [gateway]}
        result = simulated(PERFECT, swarm, way, run)["once"]
        assert result["aoi_s"]["mean"] == pytest.approx(aoi_s, rel=0.015)
        backhaul_s = result["age_causes_s"]["backhaul"]
        assert backhaul_s == pytest.approx(aoi_s - ages_s[0], abs=0.015 * aoi_s)
        assert result["settled"] == (lead_in is None)


def test_the_hour_of_four_daily_updates_under_swarm_matters_as_in_the_reference(swarm):
    rare = scenario(PERFECT, swarm, {"traffic.period_s": "6 h", "orbit.replications": 2})
    swept = quietly(sweep, rare, {"traffic.offset_s": np.arange(0, 6 * 3600, 120)}, workers=1)
    ages_s = [point.aoi_s.mean for point in swept]
    assert (min(ages_s), max(ages_s)) == pytest.approx((11_400, 22_300), rel=0.015)
    with pytest.warns(FreshlinkWarning) as caught:
        simulate(rare, workers=1)
    assert any("traffic.offset_s" in str(each.message) for each in caught)


def test_the_clocks_offset_counts_from_the_start_of_the_span():
    """The least and the greatest age above would be the same with any other origin."""
    timed = {"traffic.period_s": "6 h", "traffic.offset_s": "100 min", "orbit.lead_in_s": "7 h"}
    system = quietly(resolve, scenario(PERFECT, SPARSE, timed))
    (engine := Engine(system, SCHEMES["once"])).start(0)
    first = system.sky.lead_in_slots
    slots = arrival_slots(engine.sources[0].arrivals, first + system.stations[0].period_slots)
    assert (slots - first) * system.slot_s == pytest.approx([-15_600, 6000], abs=system.slot_s)


def test_what_a_satellite_never_downloads_is_lost(sample):
    elements = {"orbit.elements_file": sample("spacetrack_2022_iot_alpha5.3le"), "orbit.hours": 48}
    chosen = {"protocol.schemes": "oldest-first", "orbit.replications": 60}
    # Few retries, and quick ones, so that an update stays with its first satellite.
    chosen |= {"orbit.environment": "none", "radio.duty_cycle_rule": "window"}
    device = Scenario.load("lora-leo", elements | chosen | {"traffic.period_s": "10 min"})
    with pytest.warns(FreshlinkWarning) as caught:
        (result,) = simulate(device, workers=1)
    assert any("what they receive is lost" in str(each.message) for each in caught)
    contacts = quietly(resolve, device).sky.contacts
    # An update goes to the satellite in view, or else to the next one that rises.
    waits = contacts.gap_slots + contacts.step_end_slots - contacts.step_first_slots
    share = np.average(~np.isposinf(contacts.download_slots), weights=waits)
    assert share < 0.6
    assert result.delivery_ratio.mean == pytest.approx(share, abs=0.03)  # retries cross handovers


def test_a_bent_pipe_to_a_far_gateway_is_refused(swarm):
    with pytest.raises(InputError, match="nothing arrives"):
        simulated(PERFECT, swarm, {"orbit.backhaul": "bent-pipe", "orbit.gateways": [SVALBARD]})


def plain_age_s(system, rng, *, error=0.0, is_everywhere=False, is_stored=False):
    """Return the mean age of `once` over one span after its lead-in, slot by slot."""
    contacts, period = system.sky.course.contacts, system.stations[0].period_slots
    last, phase = contacts.end_slot, rng.integers(period)
    passes = [(0, last)] if is_everywhere else np.c_[contacts.first_slots, contacts.end_slots]
    newest, last_sent = np.zeros(last + 1), -1
    for first, end in passes:
        for slot in [first, *range(first + (phase - first) % period, end, period)]:
            generated = slot - (slot - phase) % period
            if generated > last_sent:
                last_sent, arrival = generated, slot + (not is_everywhere)
                if is_stored:
                    step = np.sum(contacts.step_end_slots <= slot)
                    arrival = round(min(max(arrival, contacts.download_slots[step]), last))
                if rng.random() >= error:
                    newest[arrival] = max(newest[arrival], generated)
    ages = np.arange(last) + 0.5 - np.maximum.accumulate(newest[:last])
    return ages[contacts.lead_in_slots :].mean() * system.slot_s


def test_the_causes_of_age_match_a_plain_computation_and_add_up():
    link = {"code.block_error": 0.3, "link.feedback_loss": 1, "traffic.period_s": "10 min"}
    layers = (PERFECT, SPARSE, STORED, link, {"orbit.replications": 400})
    result, system = simulated(*layers)["once"], resolve(scenario(*layers))
    causes, rng = result["age_causes_s"], np.random.default_rng(1)
    assert list(causes) == ["reporting", "coverage", "link", "backhaul"]
    assert sum(causes.values()) == pytest.approx(result["aoi_s"]["mean"])
    stages = [{"is_everywhere": True}, {}, {"error": 0.3}, {"error": 0.3, "is_stored": True}]
    for found_s, stage in zip(np.cumsum(list(causes.values())), stages, strict=True):
        ages_s = [plain_age_s(system, rng, **stage) for _ in range(400)]
        error_s = np.std(ages_s) * np.sqrt(2 / 400)  # both sides are samples
        assert found_s == pytest.approx(np.mean(ages_s), abs=4.3 * error_s + system.slot_s), stage


@pytest.mark.parametrize(("inclination", "hours"), [(97.6, 3.5), (75, 5)])
def test_what_is_on_board_at_the_end_counts_as_delivered(inclination, hours):
    sky = SPARSE | {"orbit.walker": f"{inclination}:12/3/1", "orbit.hours": hours}
    layers = (PERFECT, sky, {"orbit.replications": 8, "protocol.schemes": "oldest-first"})
    way = STORED | {"orbit.gateways": [SVALBARD, PRETORIA | {"min_elevation_deg": 80}]}
    instant, stored = (simulated(*layers, each)["oldest-first"] for each in ({}, way))
    contacts = quietly(resolve, scenario(*layers, way)).sky.contacts
    assert contacts.span_slots < contacts.download_slots.max() < np.inf
    assert stored["delivered"] == instant["delivered"] > 0
    assert stored["latency_s"]["mean"] > instant["latency_s"]["mean"]


@pytest.mark.parametrize("link", [{}, {"code": {}, "link.snr_db": 30, "fading.model": "none"}])
def test_a_blind_device_delivers_the_share_in_view_and_pays_for_every_block(link):
    blind = {"orbit.knows_passes": False, "energy": {"tx_ma": 100, "sleep_ua": 0, "rx_ma": 0}}
    layers = (PERFECT, SPARSE, blind, link, {"orbit.replications": 100, "traffic.period_s": 61})
    result, system = simulated(*layers)["once"], resolve(scenario(*layers))
    contacts = system.sky.contacts
    assert contacts.end_slots[-1] < 0.95 * contacts.span_slots
    assert_near(result["delivery_ratio"], contacts.visible_slots / contacts.span_slots)
    assert result["pending"] == 0
    assert_near(result["power_mw"], 3.3 * 100 / system.stations[0].period_slots)


def test_a_span_with_no_update_names_the_key_that_lengthens_it():
    rare = scenario(PERFECT, SPARSE, {"traffic.period_s": "36500 d", "orbit.replications": 2})
    with pytest.warns(FreshlinkWarning, match="no update was generated.*orbit.hours"):
        simulate(rare, workers=1)


def test_progress_covers_the_runs_that_find_the_causes(monkeypatch):
    """Else a caller could not stop them."""
    fractions, runs, run = [], [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *given: runs.append(len(fractions)) or run(*given))
    few = {"traffic.period_s": "1 h", "orbit.replications": 4, "protocol.schemes": "once,repeat"}
    quietly(simulate, scenario(SPARSE, STORED, few), workers=1, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert 0.4 < fractions[runs[1] + 1] < 0.9
    assert fractions[-1] == 1


@pytest.mark.parametrize(
    "settings",
    [{"orbit.walker": "53:25/3/1"}, {"orbit.walker": "polar"}, {"budget.altitude_km": 20}],
)
def test_an_impossible_walker_pattern_is_bad_input(settings):
    with pytest.raises(InputError, match=r"^orbit\.walker: must be"):
        resolve(scenario(SPARSE, settings))


def test_a_gateway_that_no_satellite_ever_sees_is_refused():
    gateways = [{"latitude_deg": 89, "longitude_deg": 0}]
    sky = {
        "orbit.walker": "53:6/2/1",
        "orbit.latitude_deg": 40,
        "orbit.longitude_deg": 0,
        "orbit.gateways": gateways,
    }
    with pytest.raises(InputError, match=r"orbit\.gateways: nothing arrives"):
        simulated(PERFECT, sky, {"orbit.backhaul": "store-and-forward"})
