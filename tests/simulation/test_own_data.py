"""Runs on an orbit and on a trace, and the log of a run."""

import numpy as np
import pytest

import freshlink
from freshlink.link.resolution import resolve
from freshlink.units import LIGHT_KM_PER_S
from tests.helpers import EXAMPLES, analyzed, assert_near, erasure, quietly, scenario, simulated

ORBIT = {
    "orbit.elements_file": str(EXAMPLES / "data" / "constellation.tle"),
    "orbit.latitude_deg": 48,
    "orbit.longitude_deg": 11,
    "link.symbol_rate_hz": 20_000,
}
ONE_SATELLITE = ORBIT | {"orbit.satellite": "DEMOSAT-1"}


def test_on_a_perfect_link_the_age_follows_from_the_passes(cli):
    arguments = (ORBIT["orbit.elements_file"], "--lat", 48, "--lon", 11, "--satellite", "DEMOSAT-1")
    passes = cli("passes", *arguments, "--json").json["passes"]
    link = ONE_SATELLITE | erasure(0, 1, schemes="once") | {"link.feedback_delay_slots": None}
    link |= {"orbit.lead_in_s": 0}
    start = np.datetime64(analyzed(link)["link"]["start"][:-1])
    times = [
        (np.datetime64(each[end][:-1]) - start) / np.timedelta64(1, "s")
        for each in passes
        for end in ("rise", "set")
    ]
    gaps_s = np.diff([0, *times, 86_400])[::2]
    found = simulated(link)["once"]
    assert found["aoi"]["mean"] * 0.01 == pytest.approx((gaps_s**2).sum() / 2 / 86_400, rel=1e-3)
    assert found["duty_cycle"]["mean"] == pytest.approx(1 - gaps_s.sum() / 86_400, rel=5e-3)
    visible_s = 86_400 - gaps_s.sum()
    assert found["delivery_ratio"]["mean"] == pytest.approx(visible_s / times[-1], rel=5e-3)
    delay_slots = analyzed(link)["link"]["range_km"] / LIGHT_KM_PER_S / 0.01
    assert found["within_passes"]["aoi"]["mean"] == pytest.approx(1.5 + delay_slots, rel=2e-3)


def test_snr_shadowing_and_delay_follow_the_geometry():
    system = quietly(resolve, scenario(ONE_SATELLITE, {"link.symbol_rate_hz": 1e6}))
    contacts, timeline = system.sky.contacts, system.stations[0].timeline
    for step in (0, int(contacts.elevation_deg.argmax())):
        conditions = timeline.conditions(step)
        snr_db = 6.6 - 20 * np.log10(contacts.range_km[step] / 1075)
        assert 10 * np.log10(conditions.snr) == pytest.approx(snr_db, abs=0.1)
    assert timeline.conditions(0).fading.omega < 0.22 < 0.6 < conditions.fading.omega
    longest_km = np.maximum.reduceat(contacts.range_km, contacts.first_steps)
    assert (
        system.delays.feedback_slots.tolist()
        == np.ceil(2 * longest_km / LIGHT_KM_PER_S / 2e-4).tolist()
    )


def test_blocks_fail_as_the_passes_say():
    link = ONE_SATELLITE | {"protocol.schemes": "once", "traffic.arrival_probability": 1}
    system = quietly(resolve, scenario(link))
    timeline, decoder = system.stations[0].timeline, system.coding.decoder
    errors = [
        decoder.mean_error(timeline.conditions(step), 1) for step in range(len(timeline.ends))
    ]
    mean_error = np.average(errors, weights=np.diff(timeline.ends, prepend=0))
    assert_near(simulated(link)["once"]["updates_per_block"], 1 - mean_error)
    assert system.channel.block_errors[0] == pytest.approx(mean_error, abs=0.005)


def test_a_constellation_is_fresher():
    link = {"protocol.schemes": "once", "orbit.replications": 2}
    one, many = (simulated(each, link)["once"]["aoi"]["mean"] for each in (ONE_SATELLITE, ORBIT))
    assert many < one / 2


def test_coded_packets_bring_what_arrived_between_passes():
    found = simulated(ONE_SATELLITE, {"traffic.period_slots": 100_000, "link.snr_db": 15})
    assert found["once"]["delivery_ratio"]["mean"] < 0.1
    assert found["coded"]["delivery_ratio"]["mean"] > 0.5


@pytest.mark.parametrize("traffic", [{"arrival_probability": 0.01}, {"period_slots": 100}])
def test_a_skipped_gap_has_its_arrivals_and_those_after_the_last_pass_are_pending(traffic):
    link = ONE_SATELLITE | erasure(0, 1) | {"traffic": traffic, "orbit.replications": 20}
    link |= {"orbit.lead_in_s": 0}
    contacts = resolve(scenario(link)).sky.contacts
    found = simulated(
        link, {"protocol.schemes": "once,coded", "protocol.window": 50, "protocol.beta": 0}
    )
    tail_updates = 20 * (contacts.span_slots - contacts.end_slots[-1]) / 100
    assert found["once"]["pending"] == pytest.approx(tail_updates, abs=4.5 * (20 * 200) ** 0.5)
    # Each pass brings its own updates, and one or a window of those from the gap before it.
    # One or two of that window may expire before they are recovered.
    two_a_pass = 200 * len(contacts.first_slots) / contacts.end_slots[-1]
    for scheme, from_gap, expired in (("once", 1, 0), ("coded", 50, two_a_pass / 2.2)):
        delivered = contacts.visible_slots / 100 + from_gap * len(contacts.first_slots)
        assert_near(
            found[scheme]["delivery_ratio"], 100 * delivered / contacts.end_slots[-1], expired
        )


def test_a_perfect_link_on_an_orbit_loses_nothing_and_has_no_closed_form():
    link = ONE_SATELLITE | erasure(0, 1, schemes="coded") | {"traffic": {"period_s": "15 min"}}
    found = simulated(link)["coded"]
    assert found["delivery_ratio"]["mean"] == 1
    assert found["delivered"] + found["pending"] >= 50_000 > found["pending"] > 0
    assert set(simulated(link, {"protocol.schemes": "once"})["once"]["closed_form"].values()) == {
        None
    }


def test_a_trace_is_replayed_in_order(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text("snr_db\n" + "10\n" * 6 + "-10\n" * 4)
    link = {
        "fading": {"model": "trace", "trace_file": str(path), "trace_slots_per_sample": 2},
        "code.model": "threshold",
        "traffic.arrival_probability": 1,
    }
    found = simulated(link, {"run.slots": 20_000})["once"]
    assert found["delivery_ratio"]["mean"] == pytest.approx(0.6)
    assert found["aoi"]["mean"] == pytest.approx(1 + (11 + 9**2) / 2 / 20)
    boosted = simulated(link, {"run.slots": 20_000, "fading.trace_offset_db": 10})["once"]
    assert boosted["delivery_ratio"]["mean"] == 1


def test_the_lorawan_sample_runs_as_a_trace(sample):
    fading = {"model": "trace", "trace_file": str(sample("lorawan_gouter_109km.csv"))}
    link = {
        "fading": fading,
        "code": {"model": "threshold", "threshold_db": -7.4},
        "run.slots": 100_000,
    }
    found = simulated(link)
    assert_near(found["once"]["delivery_ratio"], 1 - analyzed(link)["link"]["block_error"])
    assert (
        0.2
        < found["once"]["delivery_ratio"]["mean"]
        < 0.9
        < found["harq-cc"]["delivery_ratio"]["mean"]
    )


@pytest.mark.parametrize(
    "more", [(), ("--set", "network.mode=broadcast", "--set", "network.count=2")]
)
def test_an_exported_log_measures_the_ages_that_the_run_reported(cli, tmp_path, more):
    settings = ("--set", "run.slots=200000", "--set", "protocol.schemes=lharq,harq-ir,coded", *more)
    run = cli("run", "leo600", *settings, "--log", tmp_path / "log.csv", "--json").json
    measured = {
        entry["source"]: entry
        for entry in freshlink.measure(tmp_path / "log.csv").to_dict()["results"]
    }
    slot_s = run["link"]["slot_ms"] / 1000
    for entry in run["results"]:
        for part in entry.get("stations", [entry]):
            source = measured[entry["scheme"] + (f" at {part['station']}" if more else "")]
            # Only the few updates where two replications meet can differ, of some 20,000.
            for name in ("aoi", "c_aoei", "delivery_ratio"):
                found = source.get(name) or source[f"{name}_s"] / slot_s
                assert found == pytest.approx(part[name]["mean"], rel=1.5e-3)
            assert source["latency_s"] / slot_s == pytest.approx(part["latency"]["mean"], rel=1e-6)


def test_a_large_constellation_hands_over(sample):
    elements = {
        "orbit.elements_file": str(sample("spacetrack_2022_iot_alpha5.3le")),
        "orbit.hours": 3,
    }
    link = ORBIT | elements | {"protocol.schemes": "coded", "orbit.replications": 2}
    assert analyzed(link)["link"]["handovers"] > 5
    found = simulated(link)["coded"]
    assert found["c_aoei"]["mean"] >= found["aoi"]["mean"] >= found["within_passes"]["aoi"]["mean"]
