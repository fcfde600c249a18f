"""Readings on demand, plans along the passes, and the bound on an orbit."""

import csv
import itertools
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlink
from freshlink import InputError
from freshlink.analysis.orbit_bound import _best_chain, least_age_on_orbit
from freshlink.link.resolution import resolve
from freshlink.link.step_errors import clear_errors
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.engine import Engine
from tests.channel.sampling import draws_of
from tests.helpers import EXAMPLES, HALF_WIDTHS, assert_near, quietly, scenario, simulated
from tests.protocol.plain_arithmetic import uniform

ELEMENTS = EXAMPLES / "data" / "constellation.tle"
PERFECT = {"code.model": "erasure", "code.block_error": 0}
ON_DEMAND = {"traffic.on_demand": True}
STORED = {
    "orbit.backhaul": "store-and-forward",
    "orbit.gateways": [{"latitude_deg": 78.2, "longitude_deg": 15.4}],
}
OPEN_SITE = {"orbit.environment": "none", "assumptions": None, "orbit.replications": 40}


def run(preset, *layers):
    changes = {key: value for layer in layers for key, value in layer.items()}
    return quietly(freshlink.simulate, freshlink.Scenario.load(preset, changes))


def blocks_per_day(result):
    return result[0].duty_cycle.mean * 86400 / result.system.slot_s


def bound_s(system, blocks_per_slot=None):
    return least_age_on_orbit(system, blocks_per_slot or system.spending_target, 1.0).aoi_s


@pytest.mark.parametrize(
    ("per_day", "backhaul", "least_s", "once_s"),
    [
        (4, {}, 10770, 17150),
        (8, {}, 7000, 11750),
        (4, STORED, 13250, 19800),
        (8, STORED, 9570, 14400),
    ],
)
def test_swarm_against_a_separate_computation(swarm, per_day, backhaul, least_s, once_s):
    link = swarm | PERFECT | backhaul | {"orbit.hours": 336}
    asked = ON_DEMAND | {"protocol.sends_per_day": per_day, "orbit.replications": 2}
    planned = quietly(freshlink.simulate, scenario(link, asked))
    assert bound_s(planned.system) == pytest.approx(least_s, rel=0.02)
    assert bound_s(planned.system) < planned[0].aoi_s.mean < 1.03 * least_s
    assert blocks_per_day(planned) <= per_day * (1 + 1e-6)
    clock = {"traffic.period_s": 86400 / per_day, "protocol.schemes": "once"}
    assert simulated(link, clock)["once"]["aoi_s"]["mean"] == pytest.approx(once_s, rel=0.02)
    # With unlimited readings, the age is half a period below that of a fast clock.
    causes_s = planned[0].age_causes_s
    often = simulated(link, clock, {"traffic.period_s": 60, "orbit.backhaul": "instant"})["once"]
    assert causes_s["coverage"] == pytest.approx(often["aoi_s"]["mean"] - 30, abs=5)
    assert causes_s["link"] == pytest.approx(0, abs=1)


@pytest.mark.parametrize("per_day", [8, 24])
def test_on_a_real_link_the_plan_is_near_the_bound_and_within_its_budget(per_day):
    planned = run("lora-leo", OPEN_SITE, ON_DEMAND, {"protocol.sends_per_day": per_day})
    assert 1 < planned[0].aoi_s.mean / bound_s(planned.system) < 1.05
    assert 0.97 * per_day < blocks_per_day(planned) <= per_day * (1 + 1e-6)


def test_with_a_period_a_plan_beats_a_threshold():
    least_age = OPEN_SITE | {"protocol.schemes": "least-age"}
    planned = run("lora-leo", least_age, {"protocol.sends_per_day": 8})
    steered = run(
        "lora-leo", least_age, {"protocol.duty_cycle_target": planned.system.spending_target}
    )
    assert blocks_per_day(planned) <= 8
    assert planned[0].aoi_s.mean < 0.9 * steered[0].aoi_s.mean


@given(
    steps=st.lists(
        st.tuples(st.integers(1, 9), st.integers(0, 30), st.floats(0, 3)), min_size=1, max_size=7
    ),
    price=st.floats(0.1, 300),
)
def test_the_best_chain_is_the_best_of_all_chains(steps, price):
    gaps, waits, costs = np.array(steps, float).T.copy()
    made, end = gaps.cumsum(), 100.0

    def saved(chain):
        times = np.arange(end)[:, None]
        newest = np.where(times >= (made + waits)[chain], made[chain], 0).max(axis=1, initial=0)
        return newest.sum() - price * costs[chain].sum()

    best = max(saved(np.array(each)) for each in itertools.product([True, False], repeat=len(made)))
    room = np.zeros((3, len(made) + 1)), np.zeros(len(made) + 1, np.int64)
    assert _best_chain(made, end - made - waits, costs, price, *room)[0] == pytest.approx(best)


SKIES = st.fixed_dictionaries(
    {
        "orbit.walker": st.sampled_from(["97:6/3/1", "53:24/6/1"]),
        "orbit.backhaul": st.sampled_from(["store-and-forward", "instant"]),
        "link.snr_db": st.sampled_from([-1, 3, 9]),
        "link.feedback_loss": st.sampled_from([0, 0.3, 1]),
        "fading.coherence_slots": st.sampled_from([0, 500]),
        "link.ground_delay_s": st.sampled_from([0, [[0, 100], [1, 900]]]),
        "protocol.sends_per_day": st.sampled_from([5, 40]),
        "protocol.pass_margin_s": st.sampled_from([0, 30]),
        "traffic": st.sampled_from([{"on_demand": True}, {"period_s": 3000}]),
    }
)


@settings(max_examples=15)
@given(sky=SKIES)
def test_no_scheme_beats_the_bound(sky):
    site = {"orbit.latitude_deg": 45, "orbit.longitude_deg": 7, "orbit.hours": 48}
    site |= {
        "orbit.gateways": [{"latitude_deg": 50, "longitude_deg": 60}],
        "orbit.replications": 16,
    }
    result = quietly(freshlink.simulate, scenario(site, sky, {"link.symbol_rate_hz": 200}))
    for each in result:
        blocks, (age_s, half_width_s) = each.duty_cycle, each.aoi_s
        most_blocks = blocks.mean + HALF_WIDTHS * blocks.ci95
        combines = bool(SCHEMES[each.scheme].combining)
        bound = quietly(least_age_on_orbit, result.system, most_blocks, 1.0, combines=combines)
        assert age_s + HALF_WIDTHS * half_width_s >= bound.aoi_s, each.scheme


def plain_plan(engine, decodes):
    """Follow the thresholds of the kernel's plan, slot by slot, as docs/planning.md words it."""
    system, plan = engine.system, engine.sources[0].sender.steering.plan
    moments, loss = plan.moments.view(), system.scenario.link.feedback_loss
    index, believed, tries, spent, free, reading, events = 0, -np.inf, 0, 0, 0, None, []
    for slot in range(system.sky.course.contacts.end_slot):
        while moments[index]["end_slot"] <= slot:
            index, tries = index + 1, 0
        moment, growth, in_span = moments[index], 1, slot >= system.sky.lead_in_slots
        if in_span:
            left = plan.allowed_blocks - spent
            ratio = (moments[-1]["expected_blocks"] - moment["expected_blocks"] + 1) / (left + 1)
            growth = np.inf if left < 1 else np.clip(1, ratio / 1.1, ratio * 1.1)
        is_due = growth < np.inf and slot - max(believed, 0) >= growth * moment["needed_slots"]
        if slot != max(free, moment["first_slot"]) or not is_due:
            continue
        is_retry = reading is not None and (slot - reading) * system.spending_target <= 0.03
        reading, spent, tries = reading if is_retry else slot, spent + in_span, tries + 1
        free = slot + 1 + system.delays.longest_feedback_slots
        if decodes[slot] and reading not in dict(map(reversed, events)):
            events.append((slot + 1, reading))
        if decodes[slot] and uniform(engine.destinations[0].feedback_key, slot) >= loss:
            believed, reading, tries = reading, None, plan.tries
        else:
            unheard = (1 - moment["error"]) * loss
            believed = max(believed, 0)
            believed += (reading - believed) * unheard / (unheard + moment["error"])
        if tries == plan.tries:
            index, tries = index + moment["following"], 0
    return events


@pytest.mark.parametrize(("loss", "delay"), [(0, 1), (0.4, 1), (0.2, 20)])
def test_a_plan_is_followed_event_by_event(loss, delay):
    sky = {"walker": "53:12/4/1", "latitude_deg": 40, "longitude_deg": 0, "hours": 24}
    link = PERFECT | ON_DEMAND | {"code.block_error": 0.4, "link.symbol_rate_hz": 100, "orbit": sky}
    feedback = {"link.feedback_loss": loss, "link.feedback_delay_slots": delay}
    engine = Engine(resolve(scenario(link, feedback)), SCHEMES["least-age"])
    engine.start(0)
    end = engine.system.sky.course.contacts.end_slot
    expected = plain_plan(engine, draws_of(engine, np.arange(end)).supported_rate[0] >= 1)
    engine.start(0)
    found = []
    for _ in engine.run_until(end):
        found += zip(*(column[0, : engine.logged[0]] for column in engine.log[:2]), strict=True)
    assert found == expected
    assert len(found) > 10


def test_the_errors_of_the_steps_are_those_of_their_own_snr():
    system = resolve(freshlink.Scenario.load("lora-leo", {"radio.spreading_factor": 9}))
    timeline, errors = system.stations[0].timeline, clear_errors(system, system.sky.contacts)
    for step in range(0, len(errors), 997):
        exact = system.coding.decoder.mean_error(timeline.conditions(step), system.coding.rate)
        assert errors[step] == pytest.approx(exact, abs=0.01)


def test_on_a_fixed_link_readings_are_evenly_spaced_and_retried():
    link = PERFECT | ON_DEMAND | {"code.block_error": 0.2, "energy.update_mj": 5}
    found = simulated(link)["least-age"]
    assert found["duty_cycle"]["mean"] * 86400 / 2e-4 == pytest.approx(24, rel=0.01)
    assert found["aoi_s"]["mean"] == pytest.approx(4500 / 2, rel=0.01)  # 4 of 5 blocks arrive
    assert found["power_causes_mw"]["readings"] == pytest.approx(5 / 4500, rel=0.02)


def test_a_costly_wake_up_favours_moments_with_cheap_retries():
    weak = OPEN_SITE | ON_DEMAND | {"radio.repetitions": 1, "protocol.sends_per_day": 12}
    plans = [run("nbiot-leo", weak, {"energy.wake_mj": each}) for each in (1, 30_000)]
    free, costly = (
        each[0].power_causes_mw["waking"] / mj for each, mj in zip(plans, (1, 30_000), strict=True)
    )
    assert plans[1][0].updates_per_block.mean < plans[0][0].updates_per_block.mean
    assert costly < free


def test_the_plan_file_has_times_in_passes_away_from_their_ends(cli, tmp_path):
    keys = ("traffic.on_demand=true", "protocol.sends_per_day=6", "protocol.pass_margin_s=60")
    flags = [f"--set={each}" for each in (*keys, "assumptions={}", "orbit.replications=2")]
    flags += [f"--set=orbit.elements_file={ELEMENTS}"]
    # On a perfect link, only the margin keeps a plan from the very end of a pass.
    flags += ["--set=code.model=erasure", "--set=code.block_error=0"]
    assert cli("run", "lora-leo", *flags, "--plan", tmp_path / "plan.csv").code == 0
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    sky = ("--lat", 45.9, "--lon", 6.9, "--min-elevation", 20, "--hours", 168, "--json")
    passes = cli("passes", ELEMENTS, *sky).json["passes"]
    assert 30 < len(rows) <= 42
    for row in rows:
        own = [each for each in passes if each["rise"] < row["time"] < each["set"]]
        (own,) = [each for each in own if each["satellite"] == row["satellite"]]
        rise, time, end = map(datetime.fromisoformat, (own["rise"], row["time"], own["set"]))
        assert min(time - rise, end - time).total_seconds() >= 58
        assert 20 < float(row["elevation_deg"]) <= own["max_elevation_deg"] + 0.1
        assert row["time"] < min(row["reaches_user"], row["retry_time"] or "9")


def at_the_end_of_high_passes(sender, least_deg=40.0):
    if sender.pass_left_slots > 100 or sender.download_wait_slots > 4000:
        return 5
    is_due = sender.elevation_deg >= least_deg and sender.silent_slots > 1000
    return freshlink.READ if is_due else 5


def test_a_policy_is_told_of_the_sky_and_can_ask_for_a_reading():
    link = freshlink.Scenario.load(
        "lora-leo", OPEN_SITE | ON_DEMAND | PERFECT, policies=[at_the_end_of_high_passes]
    )
    system = quietly(resolve, link)
    engine, sky = (
        Engine(system, link.scheme("at_the_end_of_high_passes")),
        system.sky.course.contacts,
    )
    engine.start(0)
    next(engine.run_until(sky.end_slot))
    received, generated = (column[0, : engine.logged[0]].astype(int) for column in engine.log[:2])
    steps = sky.step_end_slots.searchsorted(generated, "right")
    assert len(steps) > 5
    assert (received == generated + 1).all()
    assert (sky.elevation_deg[steps] >= 40).all()
    assert (sky.download_slots[steps] - generated <= 4000).all()
    assert (sky.end_slots[sky.end_slots.searchsorted(generated, "right")] - generated <= 100).all()


def always_reads(_sender):
    return freshlink.READ


def never_reads(_sender):
    return freshlink.SEND


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (ON_DEMAND | {"protocol.schemes": "repeat"}, "repeat cannot ask for a reading"),
        (ON_DEMAND | {"protocol.schemes": [never_reads]}, "never_reads cannot ask for a reading"),
        ({"protocol.schemes": [always_reads]}, "READ, which needs traffic.on_demand"),
        (ON_DEMAND | {"protocol.schemes": [always_reads]}, "sends_per_day: sets the length"),
        (ON_DEMAND | {"traffic.period_s": 60}, "give one or the other"),
        (ON_DEMAND | {"network.mode": "shared"}, "on_demand = true cannot be combined"),
    ],
)
def test_what_cannot_take_readings_on_demand_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        simulated(changes)


def test_optimize_offers_a_plan_and_batches_but_does_not_choose_them():
    device = freshlink.Scenario.load(
        "lora-leo", OPEN_SITE | {"orbit.hours": 48, "protocol.schemes": "newest-first"}
    )
    goal = {"minimize": "aoi_s", "require": ["battery_years>=12"], "budget_slots": 2e8}
    found = quietly(
        freshlink.optimize, device, tune={"traffic.period_s": ("20 min", "6 h")}, **goal
    )
    assert found.best.scheme == "newest-first"
    assert not {"traffic.on_demand", "protocol.max_batch"} & found.best.settings.keys()
    (plan,) = [each for each in found.alternatives if each.settings.get("traffic.on_demand")]
    assert plan.feasible
    assert plan.aoi_s.mean < 0.95 * found.best.aoi_s.mean
    text = " ".join(found.view.below())
    assert "gives up readings at even intervals" in text
    assert "% fresher with this many packets" in text
    assert found.to_dict()["bound"]["aoi_s"] < found.best.aoi_s.mean
    asked = quietly(
        freshlink.optimize, device.with_settings(ON_DEMAND | {"protocol.schemes": None}), **goal
    )
    assert_near(asked.best.aoi_s._asdict(), plan.aoi_s.mean, 0.01 * plan.aoi_s.mean)
