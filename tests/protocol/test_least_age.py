"""`least-age` against the bound and `age-aware`, and its duty cycle on every kind of link."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlink
from freshlink import InputError, Receiver, Scenario, Sender
from tests.analysis.test_bound import LEAST_AGES
from tests.helpers import HALF_WIDTHS, assert_near, erasure, quietly, scenario, simulated
from tests.protocol.comparison import LINKS, compare


def least_age(target, *layers):
    own = {"protocol.schemes": "least-age", "protocol.duty_cycle_target": target}
    return simulated(*layers, own)["least-age"]


def assert_spends(result, target, share=0.003):
    """The share allows for the threshold, which is still settling when the warm-up ends."""
    spent = result["duty_cycle"]
    assert abs(spent["mean"] - target) <= share * target + HALF_WIDTHS * spent["ci95"]


@pytest.mark.parametrize(("load", "error", "delay", "duty_cycle", "aoi"), LEAST_AGES)
def test_it_reaches_the_least_age(load, error, delay, duty_cycle, aoi):
    length = {"run.slots": round(1.4e6 / min(load, duty_cycle))}
    result = least_age(duty_cycle, erasure(error, load, delay), length)
    assert result["aoi"]["mean"] == pytest.approx(aoi, rel=0.005)
    assert_spends(result, duty_cycle, share=0.001)


@pytest.mark.parametrize("saving", [0.7, 4, 1e9])
@pytest.mark.parametrize("link", ["geo", "long"])
def test_at_long_delays_it_is_no_staler_than_age_aware(link, saving):
    """On the same draws the two differ by far less noise than either has."""
    base = Scenario.load("geo") if link == "geo" else scenario(erasure(0.4, 0.1, 32))

    def run(name, **protocol):
        settings = {f"protocol.{key}": value for key, value in protocol.items()}
        settings |= {"protocol.schemes": name, "run.slots": 2e6}
        return quietly(freshlink.simulate, base.with_settings(settings), workers=1)[0]

    rival = run("age-aware", min_age_saving=saving, send_threshold=1)
    own = run("least-age", duty_cycle_target=rival.duty_cycle.mean)
    assert own.duty_cycle.mean <= rival.duty_cycle.mean + HALF_WIDTHS * own.duty_cycle.ci95
    assert own.aoi.mean <= rival.aoi.mean + 0.1 * rival.aoi.ci95


@settings(max_examples=30)
@given(
    link=LINKS,
    target=st.sampled_from([0.03, 0.15, 0.4]),
    other=st.sampled_from(
        [
            {"link.feedback_delay_slots": 12},
            {"link.feedback_loss": 0.3},
            {"link.feedback_loss": 1},
            {"traffic": {"period_slots": 9}},
        ]
    ),
)
def test_its_rule_matches_a_plain_model_that_is_asked_in_every_slot(link, target, other):
    assert compare("least-age", link | other | {"protocol.duty_cycle_target": target}).blocks


def test_without_a_target_it_is_as_fresh_as_repeat():
    link = erasure(0.3, 0.05, 12) | {"protocol.schemes": "repeat,least-age"}
    results = simulated(link)
    assert_near(results["least-age"]["aoi"], results["repeat"]["closed_form"]["aoi"])
    assert results["least-age"]["duty_cycle"]["mean"] <= results["repeat"]["duty_cycle"]["mean"]


def test_periodic_updates_on_a_perfect_link_are_sent_at_even_steps():
    """Gaps of two and three periods, equally often, have a mean age of 1.3 periods."""
    link = {"code.model": "erasure", "code.block_error": 0, "traffic.period_slots": 10}
    result = least_age(0.04, link)
    assert result["aoi"]["mean"] == pytest.approx(1 + 13, rel=0.002)


def test_sparse_traffic_waits_for_reports_and_reaches_the_age_of_a_perfect_link():
    result = least_age(1e-7 / 2 / 0.7, erasure(0.3, 1e-7, 7))
    assert_near(result["aoi"], 5 / 4 * 1e7)
    assert result["efficiency"]["mean"] > 0.999


@pytest.mark.parametrize(
    "settings",
    [
        {"traffic.period_slots": 7},
        {"link.feedback_loss": 0.4},
        {"link.feedback_loss": 1},
        {"fading.coherence_slots": 50},
        {"protocol.window": 1},
        {"network.mode": "shared", "network.count": 3},
        {"network.mode": "shared", "network.count": 3, "network.scheduling": "oldest-age-first"},
        {"radio.type": "lora", "link.snr_db": -12},
    ],
    ids=str,
)
def test_it_keeps_its_duty_cycle(settings):
    link = {"link.feedback_delay_slots": 3, "run.slots": 1e6}
    assert_spends(least_age(0.07, link, settings), 0.07, share=0.01)


def test_on_a_dead_link_it_leads_its_target_by_no_more_than_the_limit():
    blocks = 0.07 * 1e6 / 8  # in each replication
    spent = least_age(0.07, erasure(1, 0.3, 3), {"run.slots": 1e6, "run.warmup_slots": 0})
    assert 1 <= spent["duty_cycle"]["mean"] / 0.07 <= 1 + (9 + 2.1 * blocks**0.5) / blocks


@pytest.mark.parametrize("knows_passes", [True, False])
def test_on_an_orbit_it_never_gets_ahead_of_its_target(knows_passes):
    settings = {"traffic.period_s": 120, "orbit.hours": 48, "orbit.knows_passes": knows_passes}
    settings |= {"protocol.schemes": "least-age", "protocol.duty_cycle_target": 0.001}
    result = quietly(freshlink.simulate, Scenario.load("lora-leo", settings), workers=1)[0]
    # What it saved during the lead-in may be spent in the span, so the bound holds in the mean.
    noise = HALF_WIDTHS * result.duty_cycle.ci95
    assert 0.00096 - noise <= result.duty_cycle.mean <= 0.001 + noise


def test_each_device_of_a_crowded_fleet_keeps_its_own_target():
    """Blind to the age, N devices on slotted ALOHA can do no better than an AoI of e·N."""
    fleet = {"fleet.devices": 200, "fleet.access": "slotted-aloha", "run.slots": 40_000}
    result = least_age(0.005, erasure(0, 0.05, 1), fleet)
    assert 0.0045 <= result["duty_cycle"]["mean"] <= 0.00505
    assert result["aoi"]["mean"] + HALF_WIDTHS * result["aoi"]["ci95"] < np.e * 200


def test_it_spreads_a_radios_ration_where_repeat_spends_it_in_bursts():
    radio = {"radio.type": "lora", "radio.duty_cycle_limit": 0.01, "link.snr_db": -12}
    results = simulated(radio, {"traffic.mean_interval_s": 10, "run.slots": 2e5})
    assert results["least-age"]["duty_cycle"]["mean"] <= 0.01
    assert results["least-age"]["aoi"]["mean"] < results["repeat"]["aoi"]["mean"] / 2


def test_it_runs_by_default_once_it_has_a_target():
    assert "least-age" not in Scenario().schemes
    assert scenario({"protocol.duty_cycle_target": 0.1}).schemes[8:] == ("least-age",)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"code.rates": [0.5, 1.0]}, "least-age .* code.rates"),
        ({"network.mode": "broadcast", "network.count": 2}, "least-age .* broadcast"),
        ({"protocol.duty_cycle_target": 0}, "protocol.duty_cycle_target"),
        ({"protocol.duty_cycle_target": 10}, "protocol.duty_cycle_target"),
    ],
)
def test_what_it_cannot_do_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        scenario({"protocol.schemes": "least-age"}, settings)


def over_bytes(settings, load, error, delay, ticks):
    """Return the mean age and the duty cycle, with reports heard as the simulator hears them."""
    rng, one_way = np.random.default_rng(5), settings.get("link.feedback_loss") == 1
    sender, receiver = Sender("least-age", scenario(settings)), Receiver(one_way=one_way)
    if not one_way:
        receiver.receive(sender.hello())
        sender.hear(receiver.feedback())
    reports, newest, ages = {}, 0, 0.0
    for tick, (arrives, survives) in enumerate(rng.random((ticks, 2)) < (load, 1 - error)):
        if report := reports.pop(tick, None):
            sender.hear(report)
        frame = sender.tick(b"%d" % tick if arrives else None)
        if frame and survives:
            for update in receiver.receive(frame):
                assert update.payload == b"%d" % update.generated_at
                newest = max(newest, update.generated_at)
            reports[tick + delay + 1] = receiver.feedback()
        ages += tick - newest + 1.5
    return ages / ticks, sender.counts["frames"] / ticks


@pytest.mark.parametrize(
    ("target", "more"),
    [(0.1, {}), (0.1, {"link.feedback_loss": 1}), (0.02, {"protocol.window": 8})],
)
def test_the_byte_protocol_gives_the_simulators_figures(target, more):
    link = erasure(0.3, 0.5, 4, duty_cycle_target=target) | more
    aoi, duty_cycle = quietly(over_bytes, link, 0.5, 0.3, 4, 40_000)
    expected = least_age(target, link, {"run.slots": 1e6})["aoi"]
    assert_near(expected, aoi, other_half_width=5 * expected["ci95"])  # a 25th of the slots
    assert duty_cycle == pytest.approx(target, rel=0.02)


def test_the_byte_protocol_keeps_its_target_on_a_link_unlike_its_scenario():
    link = erasure(0.05, 0.05, 2, duty_cycle_target=0.04)
    assert over_bytes(link, 0.9, 0.5, 6, 40_000)[1] == pytest.approx(0.04, rel=0.05)


def test_a_senders_first_update_goes_at_once():
    assert Sender("least-age", scenario({"protocol.duty_cycle_target": 0.01})).tick(b"first")
    assert Sender("least-age", scenario(erasure(0.3, 0.5, 2, duty_cycle_target=0.1))).tick(b"first")
