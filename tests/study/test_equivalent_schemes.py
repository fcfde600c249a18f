"""Schemes that contain others, in the optimiser."""

import pytest

import freshlink
from freshlink.protocol.schemes import SCHEMES
from freshlink.study.equivalent_schemes import as_richer, as_simpler
from tests.helpers import quietly, scenario, simulated

LINK = {"link.feedback_delay_slots": 6, "traffic.arrival_probability": 0.1}
PAIRS = [(simpler, richer) for richer, each in SCHEMES.items() for simpler in each.reductions]


@pytest.mark.parametrize(("simpler", "richer"), PAIRS)
def test_a_reduction_gives_the_very_same_results(simpler, richer):
    settings = as_richer(simpler, {}, richer)
    run = LINK | {"run.slots": 50_000}
    plain = simulated(run, {"protocol.schemes": simpler})[simpler]
    reduced = simulated(run, settings, {"protocol.schemes": richer})[richer]
    usual = simulated(run, {"protocol.schemes": richer})[richer]
    for name in ("c_aoei", "delivery_ratio", "duty_cycle"):
        assert reduced[name]["mean"] == pytest.approx(plain[name]["mean"], rel=1e-12)
    assert usual["updates_per_block"] != plain["updates_per_block"]
    assert (simpler, {}) in list(as_simpler(richer, settings))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_scheme_ranks_apart_from_itself_under_another_name(seed):
    link = LINK | {"protocol.schemes": "coded-lharq,coded,age-aware", "run.seed": seed}
    found = quietly(
        freshlink.optimize, scenario(link), require="duty_cycle<=0.14", budget_slots=4e6
    )
    coded, proposal = found["coded"], found["coded-lharq"]
    assert all(each.feasible for each in found)
    for richer in (proposal, found["age-aware"]):
        assert richer.c_aoei.mean <= coded.c_aoei.mean
    if proposal.settings["protocol.max_rounds"] == 1:
        assert "protocol.mixing_rate" not in proposal.settings
        assert proposal.c_aoei.mean == coded.c_aoei.mean
        assert found.results.index(coded) < found.results.index(proposal)


def test_a_lead_within_the_noise_is_called_so(cli):
    """Without a limit, both end up repeating in nearly every slot; `once` is far behind."""
    flags = ("--set", "protocol.schemes=once,repeat,age-aware", "--budget-slots", "2e6")
    link = ("--set", "link.snr_db=2", "--set", "link.feedback_delay_slots=2")
    assert len(cli("optimize", *flags, *link, "--json").json["within_noise"]) == 1
    assert "The runs cannot tell it apart" in cli("optimize", *flags, *link).out
