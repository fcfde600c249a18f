"""Doppler, the horizon, an antenna's pattern and unknown sites."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from freshlink import FreshlinkWarning, InputError, Scenario, analyze, optimize, simulate
from freshlink.channel.surroundings import loss_db, surroundings_along
from freshlink.device.radios import RADIOS
from freshlink.link.resolution import resolve
from freshlink.sky.geometry import geometry_of
from freshlink.sky.steps import Place, SkySpec, cut
from freshlink.units import LIGHT_KM_PER_S
from tests.helpers import analyzed, assert_near, quietly, scenario, simulated
from tests.sky.oracle import CONSTELLATION, SATELLITES, at, ground

RIDGE = [[89, 0], [90, 40], [270, 40], [271, 0]]
STRONG = {"link.snr_db": 40, "fading.model": "none", "protocol.schemes": "once"}
LORA = {"radio.type": "lora", "radio.region": "none", "budget.frequency_ghz": 0.868}
WALKER = {"orbit.walker": "53:12/3/1", "orbit.latitude_deg": 40, "orbit.longitude_deg": 0}


def test_the_doppler_shift_its_rate_and_the_azimuth_agree_with_skyfield():
    site = Place(70, 20, 5)
    steps = geometry_of(SkySpec(CONSTELLATION, None, site, hours=6)).steps
    seconds, hz_per_km_s = cut(steps.rise_s, steps.set_s, steps.step_s)[1], 868e6 / LIGHT_KM_PER_S
    handovers = np.flatnonzero(np.diff(steps.satellite))
    chosen = np.union1d(np.arange(0, len(seconds), 40), [handovers, handovers + 1])
    assert len(handovers) > 5
    for index, satellite in enumerate(SATELLITES):
        own = chosen[steps.satellite[chosen] == index]
        if not len(own):
            continue
        views = [(satellite - ground(site)).at(at(seconds[own] + each)) for each in (-0.1, 0, 0.1)]
        before, now, after = (
            each.frame_latlon_and_rates(ground(site))[5].km_per_s for each in views
        )
        shift_hz, rate_hz_s = now * hz_per_km_s, (after - before) / 0.2 * hz_per_km_s
        assert steps.range_rate_km_s[own] * hz_per_km_s == pytest.approx(shift_hz, abs=10)
        assert steps.range_acceleration_km_s2[own] * hz_per_km_s == pytest.approx(
            rate_hz_s, abs=0.5
        )
        turn_deg = steps.azimuth_deg[own] - views[1].altaz()[1].degrees
        assert abs((turn_deg + 180) % 360 - 180).max() < 0.2


@pytest.mark.parametrize(
    ("factor", "rate_hz_s"), [(12, 109.8), (10, 109.8), (11, 395.4), (9, 395.4)]
)
def test_loras_doppler_limits(factor, rate_hz_s):
    waveform = RADIOS["lora"](spreading_factor=factor)
    assert waveform.max_doppler_rate_hz_s == pytest.approx(rate_hz_s, abs=0.05)
    assert waveform.max_doppler_shift_hz == 31_250


def test_an_overhead_pass_at_550_km_reaches_279_hz_a_second():
    overhead = {"orbit.walker": "90:1/1/0", "orbit.latitude_deg": 90, "orbit.longitude_deg": 0}
    link = LORA | overhead | {"budget.altitude_km": 550 - 10.7}  # the pole is that much lower

    def usable(rate_hz_s):
        found = analyzed(link, {"radio.max_doppler_rate_hz_s": rate_hz_s})["link"]
        return found["usable_share"] / found["visible_share"]

    assert usable(275) < usable(283) == 1


@pytest.mark.parametrize(("factor", "payload_bytes", "share"), [(12, 10, 0.358), (11, 51, 0.801)])
def test_the_share_of_packets_that_survive_doppler_under_swarm(swarm, factor, payload_bytes, share):
    radio = {"radio.spreading_factor": factor, "radio.payload_bytes": payload_bytes}
    busy = {"traffic.arrival_probability": 1, "link.feedback_loss": 1, "orbit.replications": 2}
    result = simulated(swarm, LORA, STRONG, radio, busy)["once"]
    assert result["updates_per_block"]["mean"] == pytest.approx(share, abs=0.004)
    assert analyzed(swarm, LORA, STRONG, radio)["link"]["block_error"] == pytest.approx(
        1 - share, abs=0.004
    )


@pytest.mark.parametrize(
    ("changes", "is_hurt"),
    [
        ({}, True),
        ({"radio.corrects_doppler": True}, False),
        ({"radio.spreading_factor": 11}, False),
        ({"radio.spreading_factor": 11, "radio.low_data_rate": False}, True),
        ({"radio.spreading_factor": 7, "radio.bandwidth_hz": 62_500}, True),  # by the shift
        ({"code.model": "erasure"}, False),
        ({"budget.frequency_ghz": None}, False),
        ({"radio.type": "lr-fhss"}, False),
        ({"radio.type": "lr-fhss", "budget.frequency_ghz": 2}, True),
        ({"radio.type": "nb-iot", "budget.frequency_ghz": 2}, False),
        ({"radio.type": "nb-iot", "radio.corrects_doppler": False}, True),
    ],
)
def test_where_doppler_applies(changes, is_hurt):
    link = analyzed(WALKER, LORA, changes)["link"]
    assert (link["usable_share"] < link["visible_share"]) == is_hurt


def test_doppler_without_a_frequency_is_warned_about_and_stored_apart(cli, tmp_path):
    keys = WALKER | STRONG | LORA | {"budget.frequency_ghz": None}
    (tmp_path / "s.toml").write_text(scenario(keys).to_toml())
    words = [tmp_path / "s.toml"]
    words += [
        "--vary=orbit.replications=2",
        "--set=traffic.period_s=60",
        "--store",
        tmp_path / "s.db",
    ]
    unknown = cli("sweep", *words, "--set=radio.spreading_factor=11", "--json")
    assert "Doppler is left out" in unknown.err
    known = cli(
        "sweep", *words, "--set=radio.spreading_factor=11", "--set=budget.frequency_ghz=2", "--json"
    )
    assert "Doppler is left out" not in known.err
    first, second = (
        each.json["results"][0]["updates_per_block"]["mean"] for each in (unknown, known)
    )
    assert second < first == 1


def test_tuning_the_spreading_factor_avoids_those_that_doppler_breaks():
    device = Scenario.load("lora-leo", {"protocol.schemes": "oldest-first", "assumptions": None})
    goal = {"maximize": "battery_years", "require": ["delivery_ratio>=0.99"]}
    found = quietly(optimize, device, **goal, tune={"radio.spreading_factor": [10, 11, 12]})
    assert found.best.settings["radio.spreading_factor"] == 11


def test_a_ridge_cuts_the_usable_time_under_swarm(swarm):
    link = {"orbit.horizon": RIDGE, "code.model": "erasure", "code.block_error": 0}
    found = analyzed(swarm, link)["link"]
    assert (found["visible_share"], found["usable_share"]) == pytest.approx(
        (0.0806, 0.0511), abs=3e-4
    )
    slow = link | {"traffic.period_s": 10, "protocol.schemes": "once", "orbit.replications": 4}
    sending, waiting = (
        simulated(swarm, slow, {"orbit.waits_for_link": each})["once"] for each in (False, True)
    )
    assert waiting["updates_per_block"]["mean"] == 1
    assert sending["updates_per_block"]["mean"] == pytest.approx(0.0511 / 0.0806, abs=0.02)


def test_the_link_uses_the_highest_satellite_above_the_horizon():
    spec = SkySpec(CONSTELLATION, None, Place(70, 20, 5), hours=6)
    steps = geometry_of(replace(spec, skyline=((0, 60), (180, 0), (200, 0)))).steps
    seconds = cut(steps.rise_s, steps.set_s, steps.step_s)[1][::7]
    views = [(each - ground(spec.site)).at(at(seconds)).altaz() for each in SATELLITES]
    degrees, azimuths = (np.array([view[part].degrees for view in views]) for part in (0, 1))
    skyline = np.where(azimuths < 180, 60 - azimuths / 3, (azimuths - 200).clip(0) * 60 / 160)
    clear = np.where(degrees >= np.maximum(skyline, 5), degrees, -90)
    is_clear = clear.max(axis=0) > 0
    assert (is_clear == steps.is_hidden[::7]).sum() <= 2
    assert (clear.argmax(axis=0) != steps.satellite[::7])[is_clear].sum() <= 2
    assert (clear.argmax(axis=0) != degrees.argmax(axis=0))[is_clear].sum() > 10


def test_an_antennas_pattern_adds_to_the_budget_and_along_a_pass():
    pattern = {"budget.gain_by_elevation_db": [[10, 0], [90, -16]]}
    flat, shaped = (analyzed({"budget.elevation_deg": 50}, each)["link"] for each in ({}, pattern))
    assert shaped["snr_db"] - flat["snr_db"] == pytest.approx(-8)
    flat, shaped = (quietly(resolve, scenario(WALKER, each)) for each in ({}, pattern))
    levels = [each.stations[0].timeline for each in (flat, shaped)]
    gains_db = 10 * np.log10(
        levels[1].snr * levels[1].snr_factors / levels[0].snr / levels[0].snr_factors
    )
    assert gains_db == pytest.approx((10 - flat.sky.contacts.elevation_deg) / 5)


def test_a_blocked_rural_path_loses_what_the_reference_says():
    _, *row = (
        float(each[0]) for each in surroundings_along("rural", np.array([25.0]), np.zeros(1))
    )
    assert loss_db(*row, 0.95, 1) == pytest.approx(27.225)
    assert loss_db(*row, 0.85, 1) == loss_db(*row, 0.95, -3) == 0


@pytest.mark.parametrize(
    "size",
    [
        {"orbit.replications": 600},
        {"fleet.devices": 200, "fleet.channels": 1024, "orbit.replications": 3},
    ],
)
def test_unknown_sites_lose_what_the_tables_say_and_differ(size):
    link = WALKER | STRONG | size | {"orbit.environment": "urban", "code.model": "threshold"}
    link |= {"link.snr_db": 28, "traffic.mean_interval_s": 60, "orbit.hours": 6}
    link |= {"orbit.knows_passes": False}  # so that blocks are spread evenly over the passes
    result, system = simulated(link)["once"], quietly(resolve, scenario(link))
    contacts, timeline = system.sky.contacts, system.stations[0].timeline
    _, line_of_sight, clutter_db, sigma_db = timeline.surroundings
    margin_db = 10 * np.log10(timeline.snr * timeline.snr_factors)  # over a threshold of 0 dB
    success = line_of_sight + (1 - line_of_sight) * stats.norm.cdf(margin_db, clutter_db, sigma_db)
    mean = np.average(success, weights=contacts.heard_slots)
    assert_near(result["delivery_ratio"], mean * contacts.visible_slots / contacts.span_slots)
    assert system.channel.block_errors[0] == pytest.approx(1 - mean, abs=0.05)
    assert (
        result["worst_twentieth"]["delivery_ratio"]["mean"]
        < 0.75 * result["delivery_ratio"]["mean"]
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (
            "orbit.horizon",
            [[90, 10], [30, 10]],
            "rise in each point's first number, not 90 and then 30",
        ),
        ("orbit.horizon", [[90, 10]], "two points or more"),
        ("orbit.horizon", [[0, 10], [400, 10]], "360"),
        ("budget.gain_by_elevation_db", [[30, 0]], "two points or more"),
        ("orbit.environment", "suburban", "'urban'"),
    ],
)
def test_a_bad_table_is_refused_by_name(key, value, message):
    with pytest.raises(InputError, match=f"^{key}.*{message}"):
        scenario(WALKER, {key: value})


def test_a_sky_that_is_never_usable_is_explained():
    walled = scenario(
        WALKER, STRONG, {"orbit.horizon": [[0, 90], [180, 90]], "traffic.period_s": 600}
    )
    with pytest.warns(FreshlinkWarning) as caught:
        simulate(walled.with_settings({"orbit.replications": 2}), workers=1)
    assert any("orbit.horizon stops every packet" in str(each.message) for each in caught)
    with pytest.raises(InputError, match=r"^orbit\.waits_for_link"):
        analyze(walled.with_settings({"orbit.waits_for_link": True}))
