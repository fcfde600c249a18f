"""The parts of `paper-network` together."""

from itertools import permutations

import numpy as np
import pytest
from scipy import special

from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.engine import Engine
from freshlink.simulation.traffic import arrival_slots
from tests.channel.sampling import draws_of
from tests.helpers import analyzed, assert_near, scenario, simulated

# Two stations that neither hear each other nor share anything; each part is absent.
PLAIN = {
    "link.snr_db": 3,
    "link.feedback_delay_slots": 4,
    "network.count": 2,
    "network.power_dbm": -250,
    "protocol.schemes": "once",
    "protocol.mixing_rate": 0.3,
    "protocol.beta": 0,
    "run.slots": 30_000,
}
# Each part switched on, and present but trivial.
PARTS = {
    "rates": ({"code.rates": [0.5, 1, 2], "csi.correlation": 0.8}, {"code.rates": [1]}),
    "lharq": ({}, {"protocol.max_rounds": 1}),
    "coding": ({}, {"protocol.send_threshold": 1}),
    "adaptive beta": (
        {"protocol.beta": "auto"},
        {"protocol.beta": "auto", "protocol.oldest_weight": 1},
    ),
    "beams": (
        {"network.mode": "beams", "beams.spread_deg": 10, "csi.pilot_snr_db": 10},
        # Orthogonal beams with perfect pilots only share the power.
        {
            "network.mode": "beams",
            "beams.spread_deg": 30,
            "csi.pilot_snr_db": 200,
            "link.snr_db": 3 + 10 * np.log10(2),
        },
    ),
    "power control": (
        {"network.power_control_sinr_db": 25},
        {"network.power_control_sinr_db": -200},
    ),
    "relays": (
        {"relays.count": 2, "relays.delay_ms": 0.3, "relays.loss": 0.05},
        {"relays.count": 2, "relays.delay_ms": 0, "relays.loss": 0},
    ),
    "sub-packets": ({"code.sub_packets": 3}, {"code.sub_packets": 1}),
}
COMPARED = ("c_aoei", "delivery_ratio", "duty_cycle", "goodput")


def first_station(parts, *layers):
    carries, codes = "lharq" in parts, bool({"coding", "adaptive beta"} & set(parts))
    scheme = ["once", "lharq", "coded", "coded-lharq"][carries + 2 * codes]
    (entry,) = simulated(PLAIN, *layers, {"protocol.schemes": scheme}).values()
    return entry.get("stations", [entry])[0]


@pytest.mark.parametrize(("active", "trivial"), list(permutations(PARTS, 2)))
def test_a_part_beside_a_trivial_one_is_that_part_alone(active, trivial):
    # Adaptive β is a way of coding: with no decay it is β = 0, and without packets it is nothing.
    alone = [active, *["coding"] * (trivial == "adaptive beta")]
    alone = [] if (active, trivial) == ("adaptive beta", "coding") else alone
    both = first_station([active, trivial], PARTS[active][0], PARTS[trivial][1])
    expected = first_station(alone, PARTS[active][0])
    for name in COMPARED:
        assert_near(both[name], expected[name], what=name)


@pytest.mark.parametrize("part", PARTS)
def test_each_part_matters_on_that_link(part):
    """Else the test above could not tell a trivial part from an ignored one."""
    beside = ["coding"] * (part == "adaptive beta")
    more = {"run.slots": 300_000} if beside else {}
    on, off = first_station([part], PARTS[part][0], more), first_station(beside, more)
    gaps = [
        abs(on[m]["mean"] - off[m]["mean"]) / (on[m]["ci95"] + off[m]["ci95"]) for m in COMPARED
    ]
    assert max(gaps) > 2


def test_the_preset_runs_with_everything_on(cli):
    outcome = cli("run", "paper-network", "--json", "--set", "protocol.schemes=lharq,coded-lharq")
    assert (outcome.code, outcome.err) == (0, "")
    lharq, proposal = outcome.json["results"]
    assert len(proposal["stations"]) == 4
    assert proposal["delivery_ratio"]["mean"] > lharq["delivery_ratio"]["mean"] + 0.01


def rayleigh_codewords(snr_db, parts, rounds=1, count=400_000):
    gains = np.random.default_rng(5).exponential(size=(rounds, count, parts))
    return 10 ** (snr_db / 10) * gains


def error_of(sinr, rate, blocklength=200):
    """Average over the sub-packets, the last axis, and add up over the rounds, the first."""
    capacity = np.log2(1 + sinr).mean(axis=-1).sum(axis=0)
    dispersion = ((1 - (1 + sinr) ** -2) / np.log(2) ** 2).mean(axis=-1).sum(axis=0)
    errors = special.ndtr((rate - capacity) / np.sqrt(dispersion / blocklength))
    return {"mean": errors.mean(), "ci95": 2 * errors.std() / np.sqrt(len(errors))}


def losses(entry):
    return {"mean": 1 - entry["delivery_ratio"]["mean"], "ci95": entry["delivery_ratio"]["ci95"]}


@pytest.mark.parametrize("parts", [2, 5])
def test_sub_packets_against_a_separate_computation(parts):
    link = {"fading.model": "rayleigh", "link.snr_db": 2, "code.sub_packets": parts}
    link |= {"traffic.period_slots": 4, "protocol.max_rounds": 2, "run.slots": 400_000}
    found = simulated(link, {"protocol.schemes": "once,harq-cc,harq-ir"})
    first = error_of(rayleigh_codewords(2, parts), 1.0)
    assert_near(losses(found["once"]), first)
    twice = rayleigh_codewords(2, parts, rounds=2)
    assert_near(losses(found["harq-ir"]), error_of(twice, 1.0))
    assert_near(losses(found["harq-cc"]), error_of(twice.sum(axis=0, keepdims=True), 1.0))
    reported = analyzed(link)["link"]["block_error"]
    assert_near(first, reported, other_half_width=2 * np.sqrt(0.25 * parts / 2**19))


@pytest.mark.parametrize("steady", [{"fading.model": "none"}, {"fading.coherence_slots": 1e4}])
def test_sub_packets_that_share_a_fade_are_one_packet(steady):
    link = steady | {"link.snr_db": 0.3}
    whole, split = (analyzed(link, {"code.sub_packets": n})["link"]["block_error"] for n in (1, 4))
    assert split == pytest.approx(whole, abs=4 * np.sqrt(0.25 * 4 / 2**19))
    apart = analyzed({"link.snr_db": 6, "code.sub_packets": 4})["link"]["block_error"]
    assert apart < analyzed({"link.snr_db": 6})["link"]["block_error"] / 5


def test_a_copy_goes_at_the_rate_of_its_update():
    link = {"code.rates": [0.5, 1, 2, 3], "csi.correlation": 0.6, "link.snr_db": 6}
    link |= {"traffic.period_slots": 3, "protocol.schemes": "repeat"}
    engine, slots = Engine(resolve(scenario(link)), SCHEMES["repeat"]), 3000
    engine.start(0)
    born, draws = (
        arrival_slots(engine.sources[0].arrivals, slots),
        draws_of(engine, np.arange(slots + 3)),
    )
    expected = []
    for slot in born.tolist():
        decodes = draws.rate[0, slot] <= draws.supported_rate[0, slot : slot + 3]
        expected += [(slot + decodes.argmax() + 1, slot)] * bool(decodes.any())
    engine.start(0)
    (_,) = engine.run_until(int(born[-1]) + 3)
    found = list(zip(*(column[0, : engine.logged[0]] for column in engine.log[:2]), strict=True))
    assert found == expected
    assert len(set(draws.rate[0, born])) > 2


def test_a_coded_packet_goes_at_the_rate_of_its_longest_member():
    """With instant feedback and β = 0 a packet holds all of Φ, and adds a rank if it decodes."""
    link = {"code.rates": [0.5, 1, 2, 3], "csi.correlation": 0.3, "link.snr_db": 6}
    link |= {"traffic.period_slots": 2, "protocol.schemes": "coded", "protocol.beta": 0}
    engine, slots = Engine(resolve(scenario(link)), SCHEMES["coded"]), 120
    for replication in range(20):
        engine.start(replication)
        born = set(arrival_slots(engine.sources[0].arrivals, slots).tolist())
        draws, missing, ranks, decoded = draws_of(engine, np.arange(slots)), [], 0, 0
        for slot in range(slots):
            rate, supported = draws.rate[0, slot], draws.supported_rate[0, slot]
            if slot in born:
                missing += [rate] * bool(rate > supported)
                decoded += rate <= supported
            elif missing and max(missing) <= supported:
                ranks, decoded = ranks + 1, decoded + 1
                missing, ranks = ([], 0) if ranks == len(missing) else (missing, ranks)
        engine.start(replication)
        list(engine.run_until(slots))
        found = engine.tallies[0]["blocks_decoded"]
        assert abs(found - decoded) <= 1  # one packet in 255 is dependent


def test_rates_that_follow_the_beams_beat_any_fixed_rate():
    link = {"network.mode": "beams", "network.count": 4, "link.snr_db": 14, "code.sub_packets": 2}
    link |= {"protocol.schemes": "once", "run.slots": 20_000}
    rates = [1, 1.5, 2, 2.5, 3]
    adaptive = simulated(link, {"code.rates": rates})["once"]
    for rate in rates:
        fixed = simulated(link, {"code.rate": rate})["once"]["goodput"]
        assert adaptive["goodput"]["mean"] > fixed["mean"] + fixed["ci95"]
    planned = analyzed(link, {"code.rates": rates})["link"]
    assert_near(losses(adaptive), planned["block_error"], other_half_width=2 * 0.5 / 128)
