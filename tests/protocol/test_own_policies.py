"""Users' policies: against the built-in schemes, and when they go wrong."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import freshlink
from freshlink import CODED, SEND, WAIT, FreshlinkWarning, InputError, Scenario
from freshlink.link.resolution import resolve
from freshlink.protocol.own.compilation import FACT_NAMES
from freshlink.simulation.engine import Engine
from tests.helpers import EXAMPLES, assert_near, erasure, quietly, scenario, simulated
from tests.protocol.comparison import LINKS, SETTINGS
from tests.protocol.own_policies import my_age_aware, my_repeat, python_age_aware

PLACES = st.sampled_from(
    [
        {},
        {"link.feedback_loss": 0.4},
        {"radio.type": "nb-iot", "radio.duty_cycle_limit": 0.1, "radio.duty_cycle_window_s": 1.0},
        {"network.mode": "shared", "network.count": 3},
    ]
)
SHORT = {"run.slots": 20_000}


def events(scheme, settings, slots=600):
    system = resolve(scenario(settings, {"protocol.schemes": [scheme]}))
    engine = Engine(system, system.scenario.scheme(system.schemes[0]))
    engine.start(0)
    found = []
    for end in range(1, slots, 3):
        for _ in engine.run_until(end):
            rows, log = enumerate(engine.logged), engine.log[:3]  # the rest is store-and-forward's
            found += [[column[at, :count].tolist() for column in log] for at, count in rows]
        found.append(engine.tallies.tolist())
    return found


@settings(max_examples=25)
@given(link=LINKS, most=st.sampled_from([1, 3, 10**9]), place=PLACES)
def test_repeat_matches_event_by_event(link, most, place):
    own = events(my_repeat, link | place | {"policy.most": most})
    assert own == events("repeat", link | place | {"protocol.max_copies": most})


@pytest.mark.parametrize("policy", [my_age_aware, python_age_aware])
@settings(max_examples=25)
@given(link=LINKS, chosen=SETTINGS, place=PLACES)
def test_age_aware_matches_event_by_event(policy, link, chosen, place):
    link |= chosen | place | {"protocol.payload": "elastic", "protocol.mixing_rate": 0.1}
    parameters = {
        "policy.saving": chosen["protocol.min_age_saving"],
        "policy.threshold": chosen["protocol.send_threshold"],
    }
    assert events(policy, link | parameters) == events("age-aware", link)


def test_a_long_run_has_the_same_numbers_in_its_own_loop():
    link = erasure(0.4, 0.5, 3, schemes=["repeat", my_repeat]) | {"run.slots": 3_200_000}
    found = simulated(link)
    assert found["my_repeat"]["aoi"]["mean"] == found["repeat"]["aoi"]["mean"]


def every_period(sender, period=7):
    return SEND if sender.silent_slots >= period - 1 else period - 1 - sender.silent_slots


def test_waiting_and_passing_over_give_the_periodic_senders_age():
    (found,) = simulated(erasure(0.3, 1, 2, schemes=[every_period])).values()
    assert_near(found["aoi"], 1 + 7 * (1 / 0.7 - 0.5))
    assert_near(found["duty_cycle"], 1 / 7)
    assert_near(found["delivery_ratio"], 0.7 / 7)


def test_real_bits_carry_updates_that_were_held_back():
    link = {"code.model": "ldpc", "code.modulation": "qpsk", "run.slots": 4000}
    found = simulated(link, {"protocol.schemes": ["once", every_period]})
    assert_near(found["every_period"]["updates_per_block"], found["once"]["updates_per_block"])


def test_the_facts_are_those_of_the_run():
    seen = []

    def watcher(sender):
        seen.append(sender)
        return SEND if sender.random < 0.4 else 1

    found = events(watcher, erasure(0.3, 0.2, 4), slots=3000)
    deliveries = [row for each in found if len(each) == 3 for row in zip(*each, strict=True)]
    sent = [each.slot for each in seen if each.random < 0.4]
    arrived = [each.slot for each in seen if each.is_new]
    for facts in seen:
        earlier = [slot for slot in sent if slot < facts.slot]
        newest = max(slot for slot in arrived if slot <= facts.slot)
        heard = [generated for received, generated, _ in deliveries if received <= facts.slot - 4]
        assert facts.update_age_slots == facts.slot - newest
        assert facts.receiver_age_slots == facts.slot - max(heard, default=0)
        assert facts.copies == sum(slot >= newest for slot in earlier)
        assert facts.blocks_sent == len(earlier)
        assert facts.blocks_in_flight == sum(slot >= facts.slot - 4 for slot in earlier)
        assert facts.silent_slots == facts.slot - 1 - max(earlier, default=-1)
    assert abs(len(sent) / len(seen) - 0.4) < 4.5 * (0.24 / len(seen)) ** 0.5


def test_the_error_estimate_follows_the_feedback():
    estimates = []

    def watcher(sender):
        estimates.append(sender.error_estimate)
        return SEND

    events(watcher, erasure(0.3, 1) | {"link.feedback_loss": 0.5}, slots=3000)
    assert estimates[0] == 0.3
    assert abs(np.mean(estimates) - 0.65) < 4.5 * (0.65 * 0.35 / 3000) ** 0.5


def test_every_fact_is_documented():
    page = (EXAMPLES.parent / "docs" / "policies.md").read_text(encoding="utf-8")
    assert [name for name in FACT_NAMES if f"`{name}`" not in page] == []


def chaotic(sender, wait=1.0):
    return (SEND, CODED, WAIT)[int(4 * sender.random)] if sender.random < 0.75 else wait


@settings(max_examples=25)
@given(link=LINKS, chosen=SETTINGS, wait=st.sampled_from([1e-9, 2.5, 1e299]))
def test_any_answer_at_any_time_delivers_each_update_once_at_most(link, chosen, wait):
    found = events(chaotic, link | chosen | {"policy.wait": wait})
    generated = [slot for each in found if len(each) == 3 for slot in each[1]]
    assert len(set(generated)) == len(generated)


WAITS = np.ones(3)


def divides(sender):
    if sender.slot < 50:
        return SEND
    return 1 / (sender.slot - sender.slot)


def overruns(sender):
    return WAITS[sender.slot + 10**9]


def misspells(sender):
    return sender.copys


def writes(sender):
    sender.backlog = -5


def forgets(sender):  # noqa: RET503
    if sender.slot < 9:
        return SEND


def compares(sender):
    return sender.copies < 2


def counts_down(sender):
    return 5 - sender.slot


def recurses(sender):
    return recurses(sender)


@pytest.mark.parametrize(
    ("policy", "offset", "message"),
    [
        (divides, 3, "ZeroDivisionError"),
        (overruns, 1, "IndexError"),
        (misspells, 1, "no 'copys'; did you mean 'copies'"),
        (writes, 1, "AttributeError"),
        (forgets, 0, "returned None"),
        (compares, 0, "returned True"),
        (counts_down, 0, "returned 0, not SEND"),
        (recurses, 1, "RecursionError"),
    ],
)
def test_an_error_names_the_users_line(policy, offset, message):
    place = f"test_own_policies.py, line {policy.__code__.co_firstlineno + offset}, in"
    with pytest.raises(InputError, match=f"{place} {policy.__name__}: .*{message}"):
        simulated(erasure(0.3, 1, schemes=[policy]), SHORT)


def test_python_comes_with_a_notice_and_compiled_code_without():
    compiled = [my_age_aware, my_repeat, every_period, chaotic]
    freshlink.simulate(scenario(SHORT, {"protocol.schemes": compiled}))
    with pytest.warns(FreshlinkWarning, match=r"python_age_aware runs in Python.*line \d+"):
        freshlink.simulate(scenario(SHORT, {"protocol.schemes": python_age_aware}))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"policy.mots": 2}, "policy.mots: no policy has .* did you mean 'most'"),
        ({"policy.most": 2.5}, "policy.most: must be a whole number"),
        ({"policy.most": "two"}, "policy.most: must be a finite number"),
        ({"network.mode": "broadcast", "network.count": 2}, "my_repeat .* broadcast"),
        ({"code.rates": [0.5, 1]}, "my_repeat .* code.rates"),
        ({"protocol.schemes": [lambda sender: SEND]}, "made with def"),
    ],
)
def test_what_cannot_work_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        scenario({"protocol.schemes": [my_repeat]}, settings)


def made_from(text):
    names = {"freshlink": freshlink, "np": np}
    exec(text, names)
    return names["capped"]


CAPPED = """
CAPS = np.array([2, 3])
def cap(): return CAPS[0]
def capped(sender, more=0):
    return freshlink.SEND if sender.copies < cap() + more else freshlink.WAIT
"""


def test_the_store_is_keyed_by_all_that_the_policy_rests_on(tmp_path):
    def slots_simulated(text, more=(0, 1)):
        base = scenario(SHORT, {"protocol.schemes": [made_from(text)]})
        return freshlink.sweep(base, {"policy.more": more}, store=tmp_path / "s.db").simulated_slots

    both = slots_simulated(CAPPED)
    assert slots_simulated(f"# a comment\n{CAPPED}") == 0
    assert slots_simulated(CAPPED, (1, 2)) == both / 2
    for old, new in [("[2, 3]", "[1, 3]"), ("CAPS[0]", "CAPS[1]")]:
        assert slots_simulated(CAPPED.replace(old, new)) == both


def test_a_scenario_keeps_the_globals_that_it_was_made_with():
    capped = made_from(CAPPED)
    before = scenario(SHORT, {"protocol.schemes": [capped]})
    capped.__globals__["CAPS"][0] = 1
    after = scenario(SHORT, {"protocol.schemes": [capped]})
    assert before != after
    twice, once = (freshlink.simulate(each)[0].duty_cycle.mean for each in (before, after))
    assert twice > 1.1 * once


def test_the_sender_runs_a_policy_as_the_built_in_scheme():
    def frames(scheme):
        link = Scenario(link={"feedback_delay_slots": 3})
        sender, receiver = freshlink.Sender(scheme, link, session=1), freshlink.Receiver()
        rng, sent = np.random.default_rng(3), []
        for tick in range(400):
            sent.append(sender.tick(b"%d" % tick if rng.random() < 0.3 else None))
            if rng.random() < 0.6 and sent[-1]:
                receiver.receive(sent[-1])
                sender.hear(receiver.feedback())
        return [frame and len(frame) for frame in sent]

    assert frames(my_age_aware) == frames("age-aware")


def test_the_sender_waits_as_told_and_raises_the_users_error():
    sender = freshlink.Sender(every_period)
    ticks = [tick for tick in range(40) if sender.tick(b"x" if tick == 0 else None)]
    assert {later - earlier for earlier, later in pairwise(ticks)} == {7}
    assert not sender.is_idle
    with pytest.raises(InputError, match="IndexError"):
        freshlink.Sender(overruns).tick(b"x")


def test_only_the_flag_runs_code(cli, tmp_path):
    path, saved = EXAMPLES / "own_policy.py", tmp_path / "best.toml"
    words = ["--policy", path, "--set", "protocol.schemes=spaced", "--budget-slots", "1e6"]
    best = cli("optimize", *words, "--save", saved, "--json").json["best"]
    assert set(best["settings"]) == {"policy.gap_slots", "policy.most_copies"}
    refused = cli("run", saved)
    assert refused.code == 2
    assert "--policy" in refused.err
    assert cli("run", saved, "--policy", path, "--json").json["results"][0]["aoi"] == best["aoi"]
    assert cli("analyze", saved, "--policy", path, "--json").json["results"][0]["aoi"] is None
    assert cli("run", "--policy", path, "--json").json["results"][-1]["scheme"] == "spaced"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ndef broken(sender:\n", "mine.py, line 2"),
        ("\n\nimport no_such_module\n", "mine.py, line 3: ModuleNotFoundError"),
        ("x = 1\n", "has no policy"),
        ("def repeat(sender): return 1\n", "a built-in scheme has that name"),
        ("def mine(sender, gap): return gap\n", "gap needs a finite number as its default"),
    ],
)
def test_a_bad_file_is_named(cli, tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    outcome = cli("run", "--policy", tmp_path / "mine.py")
    assert outcome.code == 2
    assert message in outcome.err


def test_the_example_tunes_a_new_scheme_in_under_30_lines():
    path = EXAMPLES / "own_policy.py"
    assert len(path.read_text().splitlines()) < 30
    assert "Best: spaced" in subprocess.check_output([sys.executable, path], text=True)


def test_a_policy_travels_to_another_process():
    cloudpickle = pytest.importorskip("cloudpickle")
    link = scenario(SHORT, {"protocol.schemes": [made_from(CAPPED)]})
    program = (
        "import freshlink, pickle, sys;"
        "print(freshlink.simulate(pickle.load(sys.stdin.buffer))[0].aoi.mean)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", program], input=cloudpickle.dumps(link)
    )
    assert float(printed) == quietly(freshlink.simulate, link)[0].aoi.mean
