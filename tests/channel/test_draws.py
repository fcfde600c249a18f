"""Drawn channels against their laws."""

import numpy as np
import pytest
from scipy import stats

from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.engine import Engine
from tests.channel.sampling import draws_of
from tests.helpers import EXAMPLES, analyzed, assert_near, scenario, simulated


def drawn(settings, slots, *, needs_sinr=False):
    engine = Engine(resolve(scenario(settings)), SCHEMES["harq-cc" if needs_sinr else "once"])
    engine.start(0)
    return engine.system, draws_of(engine, np.arange(slots) if np.isscalar(slots) else slots)


@pytest.mark.parametrize("sampling", ["auto", "direct"])
@pytest.mark.parametrize(
    "link",
    [
        {"link.snr_db": 4},
        {"link.snr_db": 32, "fading.shadowing": "light"},  # an error rate near 5e-5
        {"link.snr_db": -4, "fading.shadowing": "heavy", "code.rate": 0.5},  # and near 1
        {"link.snr_db": 8, "code.modulation": "qpsk", "interference.inr_db": [0, -3]},
        {"link.snr_db": 40, "fading.model": "rayleigh", "code.model": "threshold"},
        {"link.snr_db": 1.7, "fading.model": "none", "code.blocklength": 100},
        {"relays.count": 2, "relays.loss": 0.1, "relays.delay_ms": 0},
    ],
)
def test_both_samplers_follow_the_quadrature_tails_included(link, sampling):
    slots = 2_000_000
    system, draws = drawn(link | {"run.sampling": sampling, "protocol.payload": "fixed"}, slots)
    rate, mixing_rate = system.coding.rate, system.coding.mixing_rate
    for needed in (rate - mixing_rate - 1e-9, rate, rate + mixing_rate):
        failures = int((draws.supported_rate < needed).sum())
        assert stats.binomtest(failures, slots, system.channel.errors_at(needed)[0]).pvalue > 1e-5


def test_both_samplers_give_the_same_metrics():
    link = {"link.feedback_delay_slots": 6, "protocol.schemes": "coded-lharq"}
    exact, direct = (
        simulated(link, {"run.sampling": way})["coded-lharq"] for way in ("auto", "direct")
    )
    assert exact["c_aoei"] != direct["c_aoei"]
    for metric in ("c_aoei", "aoi_p99", "efficiency", "duty_cycle", "latency"):
        assert_near(exact[metric], direct[metric], what=metric)


def test_slow_rayleigh_fading_has_the_stated_correlation():
    _, draws = drawn(
        {"fading.model": "rayleigh", "fading.coherence_slots": 10}, 10**6, needs_sinr=True
    )
    power = draws.sinr[0]
    # The powers' correlation is the square of the amplitudes'. There are some 50,000 fades.
    assert np.corrcoef(power[:-5], power[5:])[0, 1] == pytest.approx(
        np.exp(-1), abs=4.5 / 50_000**0.5
    )


@pytest.mark.parametrize(("coherence", "lag"), [(0.7, 1), (1000, 347), (3e9, 10**9)])
def test_slow_fading_is_as_correlated_between_far_slots_and_across_its_blocks(coherence, lag):
    link = {"fading.model": "rayleigh", "fading.coherence_slots": coherence}
    firsts = np.arange(100_000) * (round(12 * coherence) + 1)
    _, draws = drawn(link, np.column_stack([firsts, firsts + lag]).ravel(), needs_sinr=True)
    first, second = draws.sinr[0].reshape(-1, 2).T / 10**0.4
    # The product of two unit exponentials has the mean 1 + their correlation.
    error = (first * second).std() / len(first) ** 0.5
    assert (first * second).mean() == pytest.approx(
        1 + np.exp(-2 * lag / coherence), abs=4.5 * error
    )
    assert stats.kstest(second, "expon").pvalue > 1e-4


@pytest.mark.parametrize("m", [0.05, 0.739, 1, 10.1, 1000])
@pytest.mark.parametrize("coherence", [0, 2])
def test_the_gain_has_the_law_of_one_built_by_numpy(m, coherence):
    fading = {"b": 0.01, "m": m, "omega": 1, "coherence_slots": coherence}
    link = {"fading": fading, "link.snr_db": 0}
    _, draws = drawn(link, np.arange(400_000) * 30, needs_sinr=True)
    rng = np.random.default_rng(1)
    diffuse = 0.1 * rng.standard_normal((400_000, 2)).view(complex)[:, 0]
    gains = np.abs(np.sqrt(rng.gamma(m, 1 / m, 400_000)) + diffuse) ** 2
    assert stats.ks_2samp(draws.sinr[0], gains).pvalue > 1e-4


def test_the_noise_is_normal_far_into_its_tails():
    noise = drawn({"fading.model": "none"}, 5 * 10**6, needs_sinr=True)[1].noise[0]
    edges = np.array([-np.inf, *np.arange(-4.25, 4.3, 0.25), np.inf])
    expected = len(noise) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(noise, edges)[0], expected).pvalue > 1e-4


@pytest.mark.parametrize(
    "link",
    [
        {"interference.inr_db": [0]},
        {"fading.coherence_slots": 40, "fading.shadowing_coherence_slots": 900},
        {"phases": [{"slots": 7}, {"slots": 90, "shadowing": "heavy"}]},
        {"fading.model": "trace", "fading.trace_file": str(EXAMPLES / "data" / "snr_trace.csv")},
        {"network.mode": "beams", "network.count": 3, "fading.coherence_slots": 5},
    ],
)
def test_a_slot_is_the_same_whichever_others_are_drawn(link):
    some = np.random.default_rng(1).integers(0, 20_000, 300)
    every, few = (drawn(link, slots, needs_sinr=True)[1] for slots in (20_000, some))
    assert np.array_equal(every.sinr[:, some], few.sinr)
    assert np.array_equal(every.noise[:, some], few.noise)


def test_slow_fading_keeps_each_slots_law_but_ages_the_data():
    quick = simulated({"protocol.schemes": "once"})["once"]
    slow = simulated({"protocol.schemes": "once", "fading.coherence_slots": 50})["once"]
    assert_near(slow["delivery_ratio"], 1 - 0.1739004)
    assert slow["aoi"]["mean"] - quick["aoi"]["mean"] > 5 * slow["aoi"]["ci95"]


def test_phases_mix_their_error_rates():
    phases = [
        {"slots": 300, "shadowing": "light"},
        {"slots": 100, "shadowing": "heavy", "snr_offset_db": 10},
    ]
    expected = 0.75 * 0.0774977 + 0.25 * 0.2701707
    assert analyzed({"phases": phases})["link"]["block_error"] == pytest.approx(expected, abs=1e-7)
    found = simulated({"phases": phases, "protocol.schemes": "once"})["once"]
    assert_near(found["delivery_ratio"], 1 - expected)


def test_stations_interfere_by_distance_power_and_exponent():
    stations = [{"distance_m": 1000, "power_dbm": -10}, {"distance_m": 100, "power_dbm": -43}]
    assert analyzed({"interference.stations": stations})["link"]["inr_db"] == pytest.approx([0, -3])


def test_relays_add_delay_both_ways_and_loss():
    hops = [{"delay_ms": 1.1, "loss": 0.1}, {"delay_ms": 2, "loss": 0.2}]
    link = analyzed({"relays.hops": hops, "link.feedback_delay_slots": 4})["link"]
    assert (link["propagation_delay_slots"], link["feedback_delay_slots"]) == (
        pytest.approx(15.5),
        35,
    )
    assert link["block_error"] == pytest.approx(1 - 0.72 * (1 - 0.1739004))
    assert link["backtrack_error"] == pytest.approx(
        (0.28 + 0.72 * 0.1739004 * 0.537291) / link["block_error"]
    )


@pytest.mark.parametrize("fading", [{"model": "rayleigh"}, {"shadowing": "average"}])
def test_rate_adaptation_picks_the_best_rate_for_its_estimate(fading):
    """Among the slots given each rate, no other rate would have carried more."""
    rates = [0.5, 1, 2, 3, 4]
    link = {"fading": fading, "link.snr_db": 10, "code": {"rates": rates}, "csi.correlation": 0.7}
    system, draws = drawn(link, 10**6)
    chosen, supported = draws.rate[0], draws.supported_rate[0]
    assert len(set(chosen)) >= 3
    for rate in set(chosen):
        met = supported[chosen == rate]
        assert max(rates, key=lambda other, met=met: other * (met >= other).mean()) == rate
    assert (supported < chosen).mean() == pytest.approx(system.channel.block_errors[0], abs=0.003)
    unadapted = resolve(scenario({"fading": fading, "link.snr_db": 10}))
    assert (
        stats.binomtest(int((supported < 1).sum()), 10**6, unadapted.channel.block_errors[0]).pvalue
        > 1e-5
    )


def test_a_perfect_estimate_never_fails_a_threshold():
    link = {"code": {"model": "threshold", "rates": [0.0001, 1, 2]}, "link.snr_db": 30}
    assert simulated(link)["once"]["delivery_ratio"]["mean"] == 1


@pytest.mark.parametrize(("margin", "recovered"), [(0, 0.5), (4, 1.0)])
def test_automatic_mixing_leaves_its_margin(margin, recovered):
    """Far below capacity every first try fails, and a retry succeeds with chance Φ(margin)."""
    _, draws = drawn(
        {
            "fading.model": "none",
            "link.snr_db": -3,
            "protocol.mixing_rate": "auto",
            "protocol.mixing_margin": margin,
        },
        10**5,
    )
    assert (draws.safe_rate <= draws.supported_rate).mean() == pytest.approx(
        recovered, abs=4.5 * 0.5 / 10**2.5
    )
