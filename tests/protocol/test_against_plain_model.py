"""The kernels against a plain Python model, event by event on the same draws."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from freshlink.compiled import kernel, subroutine
from freshlink.compiled.shortcuts import IS_TESTED
from freshlink.protocol.schemes import SCHEMES
from freshlink.protocol.state import Rules
from freshlink.simulation.engine import Engine
from freshlink.simulation.independent import link_loop
from tests.helpers import erasure
from tests.protocol.comparison import LINKS, SETTINGS, WINDOW_SCHEMES, compare, run_kernel
from tests.protocol.plain_arithmetic import splitmix


@pytest.mark.parametrize("scheme", WINDOW_SCHEMES)
@settings(max_examples=25)
@given(link=LINKS, chosen=SETTINGS)
def test_single_link(scheme, link, chosen):
    compare(scheme, link | chosen)


@pytest.mark.parametrize("scheme", WINDOW_SCHEMES)
@settings(max_examples=8)
@given(link=LINKS, chosen=SETTINGS)
def test_broadcast(scheme, link, chosen):
    network = {"network.mode": "broadcast", "network.count": 3, "network.snr_spread_db": 2}
    compare(scheme, link | chosen | network, ends=(100, 250))


SPARSE = st.sampled_from([{"arrival_probability": 0.004}, {"period_slots": 170}])
CHANGING = st.sampled_from(
    [
        {},
        {"fading.coherence_slots": 300},
        {"phases": [{"slots": 700}, {"slots": 333, "snr_offset_db": -5}]},
        {"network.mode": "broadcast", "network.count": 2},
    ]
)


@pytest.mark.parametrize("scheme", WINDOW_SCHEMES)
@settings(max_examples=10)
@given(link=LINKS, chosen=SETTINGS, traffic=SPARSE, sky=CHANGING)
def test_sparse_traffic(scheme, link, chosen, traffic, sky):
    """The plain model visits every slot, and the kernel sleeps through nearly all of them."""
    compare(scheme, link | chosen | sky | {"traffic": traffic}, ends=(999, 4000))


@pytest.mark.parametrize("beta", [0, 0.02])
def test_rings_wrap_with_a_backlog_of_several_words(beta):
    link = {"link.snr_db": 2, "link.feedback_delay_slots": 100, "traffic.arrival_probability": 0.6}
    chosen = {"protocol.window": 130, "protocol.beta": beta, "protocol.mixing_rate": 0.3}
    assert len(compare("coded-lharq", link | chosen, ends=(700, 1200)).stations[0].events) > 500


@pytest.mark.parametrize("selection", ["independent", "single"])
@pytest.mark.parametrize("beta", [0.4, "auto"])
def test_members_are_drawn_by_their_weights(beta, selection):
    """Few of the random links above have both a long backlog and weights that decide."""
    link = erasure(0.45, 0.45, 6, beta=beta, selection=selection, window=30)
    assert len(compare("coded", link, ends=(1000,)).stations[0].events) > 200


def test_a_threshold_equal_to_the_need_probability_stays_silent():
    link = {"code.model": "erasure", "code.block_error": 0.4, "link.feedback_delay_slots": 5}
    compare("coded", link | {"protocol.send_threshold": 0.4, "protocol.window": 50})


@pytest.mark.parametrize("scheme", ["harq-cc", "harq-ir"])
@given(link=LINKS, processes=st.sampled_from([None, 1, 2, 50]))
def test_harq(scheme, link, processes):
    link |= {"protocol.processes": processes, "link.snr_db": link["link.snr_db"] - 2}
    compare(scheme, link, (300, 600))


@pytest.mark.parametrize("scheme", ["harq-cc", "harq-ir"])
@settings(max_examples=10)
@given(link=LINKS, traffic=SPARSE, coherence=st.sampled_from([0, 100]))
def test_harq_with_sparse_traffic(scheme, link, traffic, coherence):
    link |= {"traffic": traffic, "fading.coherence_slots": coherence}
    compare(scheme, link, (20_000,))


RARER_RULES = {
    "link.feedback_loss": 0.2,
    "protocol.payload": "fixed",
    "protocol.max_repairs": 2,
    "run.sampling": "direct",
    "adaptation.table": [{"block_error": 0.2, "beta": 0}, {"block_error": 0.4, "beta": 2}],
}


@pytest.mark.parametrize(
    ("scheme", "rules"), [*((each, {}) for each in SCHEMES), ("coded-lharq", RARER_RULES)]
)
def test_a_schemes_own_loop_gives_the_same_events(scheme, rules, monkeypatch):
    link = {"link.feedback_delay_slots": 5, "link.snr_db": 2} | rules
    own_engine, own = run_kernel(scheme, link, (50_000,), is_long=True)[:2]
    assert own_engine._loop is not Engine(own_engine.system, SCHEMES[scheme])._loop
    monkeypatch.setattr("freshlink.simulation.engine.link_loop", lambda *_: link_loop(()))
    general_engine, general = run_kernel(scheme, link, (50_000,))[:2]
    assert own_engine._loop is not general_engine._loop
    assert general == own
    assert general_engine.tallies == own_engine.tallies
    assert len(own[0]) > 5000


def test_loops_with_other_constants_do_not_share_code():
    """Both read the same field inside the same subroutine, and must each see their own value."""
    rules = Rules(carries=False)
    loops = [kernel(_reads_carries, ((Rules, "carries", each),)) for each in (True, False)]
    assert [each(rules) for each in (*loops, kernel(_reads_carries))] == [IS_TESTED, False, False]


@subroutine
def _carries(rules):
    return rules.carries


def _reads_carries(rules):
    return _carries(rules)


def test_the_models_generator_is_splitmix64():
    assert splitmix(0, 0) == 0xE220A8397B1DCDAF  # its well-known first output from seed 0
