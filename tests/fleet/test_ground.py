"""Fleets on the ground: their places, their ACKs, scheduled access, and overloads."""

import pickle

import numpy as np
import pytest

import freshlink
from freshlink import FreshlinkWarning, InputError
from freshlink.link.orbit import sky_spec
from freshlink.link.resolution import resolve
from freshlink.simulation.fleet.engine import FleetEngine
from freshlink.sky.area import directions
from freshlink.sky.chances import chance_table, stretches_of
from freshlink.sky.geometry import geometry_of
from freshlink.sky.positions import locator, on_grid
from tests.helpers import assert_near, erasure, quietly, scenario, simulated

ONE_WAY = {"link.feedback_loss": 1}
BERLIN = {"latitude_deg": 52.5, "longitude_deg": 13.4}
SHORT = {"assumptions": None, "orbit.hours": 24, "orbit.replications": 4}


def preset(name, *layers):
    return freshlink.Scenario.load(name, {k: v for layer in layers for k, v in layer.items()})


def first_result(name, *layers):
    return quietly(freshlink.simulate, preset(name, *layers))[0]


@pytest.mark.parametrize(("radius_km", "delivery"), [(0, 0.0278), (1500, 0.0342), (3000, 0.0560)])
def test_swarm_against_a_separate_simulator(swarm, radius_km, delivery):
    blind = swarm | {"orbit.hours": 24, "orbit.knows_passes": False, "orbit.replications": 3}
    fleet = {"fleet.devices": 1000, "fleet.radius_km": radius_km, "link.symbol_rate_hz": 400}
    found = simulated(blind, erasure(0, 0.5 / 1000, schemes="once"), ONE_WAY, fleet)["once"]
    assert found["delivery_ratio"]["mean"] == pytest.approx(delivery, rel=0.04)


def exact_places(system, rng):
    """Return the share of blocks that survive, if each device has a place and rises of its own."""
    used, count, step_s = system.scenario, system.devices, 10.0
    cosines = 1 - (1 - np.cos(used.fleet.radius_km / 6371)) * rng.random(count)
    bearings, site = rng.uniform(0, 2 * np.pi, count), used.orbit
    up, north = (directions(site.latitude_deg + each, site.longitude_deg) for each in (0, 90))
    aside = np.outer(np.cos(bearings), north) + np.outer(np.sin(bearings), np.cross(north, up))
    ups = np.outer(cosines, up) + aside * np.sqrt(1 - cosines**2)[:, None]
    chosen, grid_s = (
        geometry_of(sky_spec(used)).constellation,
        np.arange(0, 3600 * site.hours, step_s),
    )
    tracks = on_grid(locator(chosen.satellites, chosen.start), 18, grid_s).reshape(3, 18, -1).T

    def sines(places, satellites_km):
        along_km = places @ satellites_km.T
        return (along_km - 6367) / np.sqrt(
            (satellites_km**2).sum(axis=1) + 6367**2 - 2 * 6367 * along_km
        )

    highest = np.array([sines(ups, each).max(axis=1) for each in tracks]).T
    highest -= np.sin(np.radians(site.min_elevation_deg))
    sends = []
    for device, own in enumerate(highest):
        before = np.flatnonzero((own[:-1] < 0) & (own[1:] >= 0))
        rises_s = np.append(
            step_s * (before - own[before] / (own[before + 1] - own[before])), np.inf
        )
        made_s = np.arange(rng.uniform(0, 3600), grid_s[-1], 3600)
        is_seen = np.interp(made_s, grid_s, own) >= 0
        sent_s = np.where(is_seen, made_s, rises_s[rises_s.searchsorted(made_s)])
        sends += [(each, device) for each in np.unique(sent_s) if each < np.inf]
    times_s, devices = np.array(sorted(sends)).T
    survivals = []
    for at in range(0, len(times_s), 5):
        first, end = times_s.searchsorted(times_s[at] + np.array([-1, 1]) * system.slot_s)
        seen = sines(ups[devices[first:end].astype(int)], tracks[round(times_s[at] / step_s)])
        rivals = (seen[:, seen[at - first].argmax()] > 0).sum() - 1
        survivals.append((1 - 1 / used.fleet.channels) ** rivals)
    return np.mean(survivals)


def test_devices_that_share_places_collide_as_if_each_had_its_own():
    fleet = {"fleet.devices": 4000, "fleet.radius_km": 1500, "fleet.channels": 8}
    link = {"code.model": "erasure", "code.block_error": 0, "protocol.schemes": "once"}
    short = SHORT | {"orbit.hours": 12, "orbit.lead_in_s": 0}
    result = quietly(freshlink.simulate, preset("lora-leo", fleet, link, ONE_WAY, short))
    expected = exact_places(result.system, np.random.default_rng(1))
    assert result[0].updates_per_block.mean == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {"radio.spreading_factor": 12, "orbit.horizon": [[0, 0], [90, 40], [200, 0]]},
        {"radio.spreading_factor": 12, "orbit.waits_for_link": True},
        {"protocol.max_batch": 5, "protocol.min_batch": 2},
        {"orbit.backhaul": "bent-pipe", "orbit.knows_passes": False, "orbit.gateways": [BERLIN]},
    ],
)
def test_a_place_in_an_area_has_the_chances_of_a_single_site(changes):
    fleet = {"fleet.devices": 3, "fleet.radius_km": 900}
    spread = quietly(resolve, preset("lora-leo", SHORT, changes, fleet, {"orbit.lead_in_s": 0}))
    place = dict(
        zip(
            ("orbit.latitude_deg", "orbit.longitude_deg"),
            spread.sky.area.places_deg[:, 0],
            strict=True,
        )
    )
    alone = quietly(resolve, spread.scenario.with_settings(place | {"fleet": None}))
    expected = chance_table(
        stretches_of(alone.sky.contacts), 0, knows_passes=not alone.sky.is_blind
    )
    slots = np.arange(alone.sky.contacts.span_slots)

    def along(table, name):
        rows = table[table["end_slot"].searchsorted(slots, "right")]
        return np.where(rows["first_slot"] <= slots, rows[name], -1).clip(-1, 1e9)

    in_view = along(expected, "satellite") >= 0
    assert in_view.sum() > 500
    for name in ("satellite", "largest_batch", "download_slot"):
        is_same = np.isclose(
            along(spread.area_passes.chances[0], name), along(expected, name), atol=0.5, rtol=0
        )
        assert (~is_same).sum() < 0.02 * in_view.sum(), name


@pytest.mark.parametrize(
    "changes",
    [
        {"radio.spreading_factor": 12, "protocol.schemes": "repeat"},
        {"access.beacon_success": [[20, 0.1], [60, 0.9]], "protocol.schemes": "oldest-first"},
        {"protocol.max_batch": 4, "protocol.schemes": "newest-first"},
    ],
)
def test_a_tiny_area_is_one_site(changes):
    fleet = {"fleet.devices": 60, "fleet.jitter_s": 60, "fleet.channels": 2, "fleet.capture_db": 6}
    site, zero, tiny = (
        first_result("lora-leo", SHORT, fleet, changes, each)
        for each in ({}, {"fleet.radius_km": 0}, {"fleet.radius_km": 0.01})
    )
    assert zero.metrics == site.metrics
    for name in ("aoi_s", "delivery_ratio", "updates_per_block", "power_mw", "ack_load"):
        assert_near(tiny.metrics[name]._asdict(), site.metrics[name]._asdict(), what=name)


def test_each_place_has_the_age_of_a_device_alone_there(tmp_path):
    link = SHORT | ONE_WAY | {"code.model": "erasure", "code.block_error": 0}
    link |= {"traffic.period_s": "10 min", "protocol.schemes": "once", "orbit.walker": "53:18/3/1"}
    link |= {"orbit.gateways": [{"latitude_deg": 40, "longitude_deg": 0}], "orbit.lead_in_s": "1 d"}
    link |= {"traffic.offset_s": 0}
    world = {"fleet.devices": 200, "fleet.radius_km": 20_016, "fleet.capture_db": -300}
    with pytest.warns(FreshlinkWarning) as caught:
        result = freshlink.simulate(preset("lora-leo", link, world))
    places = result.to_dict()["results"][0]["places"]
    silent = [each for each in places if each["aoi_s"] is None]
    assert min(abs(each["latitude_deg"]) for each in silent) > 60
    assert any(
        f"no satellite serves {len(silent) / 200:.1%}" in str(each.message) for each in caught
    )
    served = [each for each in places if each["aoi_s"]]
    assert result[0].aoi_s.mean == pytest.approx(np.mean([each["aoi_s"] for each in served]))
    for place in served[:3]:
        there = {f"orbit.{name}": place[name] for name in ("latitude_deg", "longitude_deg")}
        assert place["aoi_s"] == pytest.approx(
            first_result("lora-leo", link, there).aoi_s.mean, rel=0.02
        )
    result.report(tmp_path / "world.html")
    assert "The age by place" in (tmp_path / "world.html").read_text()
    assert np.mean([abs(each["latitude_deg"]) < 30 for each in places]) == pytest.approx(
        0.5, abs=0.03
    )


@pytest.mark.parametrize("radius_km", [0, 1000])
def test_devices_that_plan_do_not_all_pick_the_same_second(radius_km):
    asked = SHORT | {"traffic.on_demand": True, "protocol.sends_per_day": 8, "orbit.hours": 48}
    asked |= {"orbit.environment": "none", "orbit.replications": 8}
    fleet = {"fleet.devices": 100, "fleet.channels": 8, "fleet.radius_km": radius_km}
    alone, among = first_result("lora-leo", asked), first_result("lora-leo", asked, fleet)
    assert among.updates_per_block.mean > 0.75 * alone.updates_per_block.mean
    assert among.aoi_s.mean < 1.15 * alone.aoi_s.mean
    assert 0.9 < among.duty_cycle.mean / alone.duty_cycle.mean < 1.02


def test_a_spread_fleet_gives_the_same_numbers_from_a_store_and_on_another_machine(tmp_path):
    fleet = preset("lora-fleet", SHORT, {"fleet.devices": 30, "protocol.schemes": "once"})
    fresh, stored = (
        quietly(freshlink.sweep, fleet, {"run.seed": [1]}, store=tmp_path / "runs.db")
        for _ in range(2)
    )
    assert stored.simulated_slots == 0
    assert stored.to_dict()["results"] == fresh.to_dict()["results"]
    system = next(iter(fresh)).system
    sent = pickle.loads(pickle.dumps(system))
    assert not sent.sky.area.satellites.known
    assert (sent.area_passes.chances == system.area_passes.chances).all()


@pytest.mark.parametrize(("downlinks", "lost"), [(None, 0), (1, 2 / 3), (2, 2 / 5)])
def test_acks_are_lost_as_erlang_says(downlinks, lost):
    """Each block is decoded, and they offer a load of 2."""
    fleet = {"fleet.devices": 2000, "fleet.capture_db": -300, "fleet.downlinks": downlinks}
    with pytest.warns(FreshlinkWarning, match=r"2 times the airtime|find no free transmitter"):
        (found,) = freshlink.simulate(scenario(erasure(0, 0.001, schemes="once"), fleet))
    assert_near(found.ack_load._asdict(), 2 * (1 - lost), 1e-3)


def test_an_ack_that_finds_no_transmitter_causes_a_retry():
    fleet = {"fleet.devices": 2000, "fleet.capture_db": -300, "fleet.jitter_s": 0.02}
    link = erasure(0, 0.0002, schemes="oldest-first") | {"link.acknowledges": "block"}
    found = simulated(link, fleet, {"fleet.downlinks": 1})["oldest-first"]
    assert found["updates_per_block"]["mean"] == pytest.approx(1 - 0.4, abs=0.01)


@pytest.mark.parametrize("load", [0.3, 0.8])
@pytest.mark.parametrize("scheme", ["once", "oldest-first"])
def test_the_wait_for_a_scheduled_channel_is_that_of_a_queue(scheme, load):
    fleet = {"fleet.devices": 5000, "fleet.access": "scheduled"}
    found = simulated(erasure(0, load / 5000, schemes=scheme), fleet)[scheme]
    assert_near(found["latency"], 1 + load / (2 * (1 - load)), 0.004 * load / (1 - load))
    assert found["delivery_ratio"]["mean"] > 0.999
    assert not found["overloaded"]


def test_nb_iot_is_scheduled_unless_told_otherwise():
    fleet = {"fleet.devices": 3400, "protocol.schemes": "once", "assumptions": None}
    usual, aloha = preset("nbiot-geo", fleet), preset("nbiot-geo", fleet, {"fleet.access": "aloha"})
    assert usual.to_dict()["fleet"]["access"] == "scheduled"
    assert usual.with_settings({"radio": {"type": "lora"}}).fleet.access == "aloha"
    assert freshlink.Scenario(**aloha.to_dict()) == aloha != usual
    result = quietly(freshlink.simulate, usual)
    assert_near(
        result[0].delivery_ratio._asdict(), 1 - result.system.channel.block_errors[0], 0.001
    )


def test_a_scheduled_block_is_given_up_when_its_satellite_sets():
    link = SHORT | {"fleet.devices": 6000, "protocol.schemes": "once", "orbit.lead_in_s": 0}
    system = quietly(resolve, preset("nbiot-leo", link, {"traffic.period_s": "10 min"}))
    engine, sky = FleetEngine(system, system.scenario.scheme("once")), system.sky.contacts
    engine.start(0)
    ends = [
        engine.log.received[0, : engine.logged[0]].copy()
        for _ in engine.run_span(0, sky.end_slot, sky.end_slot)
    ]
    slots = np.ceil(np.concatenate(ends)) - 1
    assert (sky.first_slots[sky.end_slots.searchsorted(slots, "right")] <= slots).all()
    assert engine.state.measured_air.given_up > len(slots) > 0.8 * sky.visible_slots


def test_an_overloaded_queue_says_how_many_devices_fit():
    link = erasure(0, 0.001, schemes="oldest-first") | {"fleet.access": "scheduled"} | ONE_WAY
    link |= {"protocol.max_copies": 1, "link.feedback_delay_slots": None}
    with pytest.warns(FreshlinkWarning, match="more blocks than its single channel can carry"):
        result = freshlink.simulate(scenario(link, {"fleet.devices": 3000}))
    assert "About 800 devices would fit" in result.view.summary()
    assert not simulated(link, {"fleet.devices": 800})["oldest-first"]["overloaded"]


def test_an_overload_is_blamed_on_its_real_cause():
    link = SHORT | ONE_WAY | {"protocol.schemes": "once", "orbit.replications": 2}
    crowded = quietly(freshlink.simulate, preset("lora-leo", link, {"fleet.devices": 5000}))
    assert "too many for its single channel" in crowded.view.summary()
    assert "jitter" not in crowded.view.summary()
    fitting = {"fleet.devices": crowded[0].congestion.devices_that_fit, "orbit.replications": 40}
    spread_out = first_result("lora-leo", link, fitting, {"fleet.jitter_s": "4 min"})
    assert 0.05 < spread_out.congestion.collided_share < 0.2
    in_step = quietly(freshlink.simulate, preset("lora-leo", link, fitting))
    assert in_step.view.summary().endswith("set fleet.jitter_s.")


def test_the_preset_of_a_fleet_runs_without_a_warning(cli, tmp_path):
    assert cli("init", tmp_path / "fleet.toml", "--preset", "lora-fleet").code == 0
    outcome = cli("run", tmp_path / "fleet.toml", "--json")
    assert outcome.err == ""
    assert max(each["delivery_ratio"]["mean"] for each in outcome.json["results"]) > 0.8


def test_lr_fhss_cannot_be_scheduled():
    with pytest.raises(InputError, match=r"scheduled cannot be combined with radio.type = lr-fhss"):
        preset("lr-fhss-leo", {"fleet.access": "scheduled"})
