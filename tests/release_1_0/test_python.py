"""Python programs written for 1.0 still run."""

import random
from importlib import import_module

import pandas as pd
import pytest
from matplotlib.figure import Figure

import freshlink
from tests.release_1_0.support import assert_binds, assert_document, public, recorded

pytestmark = pytest.mark.filterwarnings("ignore::freshlink.FreshlinkWarning")
SURFACE = recorded("surface")


@pytest.fixture
def link():
    return freshlink.Scenario.load("leo600", {"protocol.schemes": ["repeat"], "run.slots": 50_000})


def assert_result(result, name, comparison):
    old = recorded("results")[name]
    assert_document(result.to_dict(), old["json"], comparison)
    frame = result.to_frame()
    assert isinstance(frame, pd.DataFrame)
    assert set(frame.columns) >= set(old["columns"])
    assert isinstance(result.plot(), Figure)
    assert "<table" in result._repr_html_()  # what a notebook calls


def assert_fractions(told):
    assert 0 <= min(told) <= max(told) == pytest.approx(1)


@pytest.mark.parametrize("name", SURFACE["names"])
def test_public_names(name):
    module = import_module(name)
    assert set(module.__all__) >= set(SURFACE["names"][name])
    assert all(callable(getattr(module, each)) for each in SURFACE["names"][name])


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_every_call_of_1_0_binds_as_it_did(name):
    assert_binds(name, SURFACE["signatures"][name])


@pytest.mark.parametrize("name", SURFACE["formulas"])
def test_the_formulas_of_the_paper(name):
    arguments, old = SURFACE["formulas"][name]["arguments"], SURFACE["formulas"][name]["value"]
    keywords = [each["name"] for each in SURFACE["signatures"][name]]
    function = public(name)
    for value in (function(*arguments), function(**dict(zip(keywords, arguments, strict=True)))):
        today = {key: getattr(value, key) for key in old} if isinstance(old, dict) else value
        assert today == pytest.approx(old, rel=1e-9)


def test_simulate(link):
    told = []
    result = freshlink.simulate(scenario=link, workers=2, progress=told.append)
    assert_result(result, "simulate", "simulated")
    assert_fractions(told)
    assert freshlink.simulate(link, workers=1).to_dict() == result.to_dict()


def test_analyze(link):
    assert_result(freshlink.analyze(scenario=link), "analyze", "exact")


def test_a_scenario_may_be_a_preset_or_a_file(files):
    expected = freshlink.analyze(freshlink.Scenario.load("geo")).to_dict()["link"]
    for source in ("geo", "init_geo.toml", files / "init_geo.toml"):
        assert freshlink.analyze(source).to_dict()["link"] == expected
    (files / "short.toml").write_text('run.slots = 20000\nprotocol.schemes = ["once"]')
    for result in (
        freshlink.simulate("short.toml"),
        freshlink.sweep("short.toml", {"link.snr_db": [3]}),
        freshlink.optimize("short.toml", budget_slots=1e5),
    ):
        assert [each["scheme"] for each in result.to_dict()["results"]] == ["once"]


def test_sweep(link, tmp_path):
    told, store, vary = [], tmp_path / "store.db", {"link.snr_db": [2, 5]}
    result = freshlink.sweep(
        scenario=link, vary=vary, store=store, scheduler=None, workers=1, progress=told.append
    )
    assert_result(result, "sweep", "simulated")
    assert_fractions(told)
    assert isinstance(result.plot("c_aoei", "duty_cycle"), Figure)
    again = freshlink.sweep(link, vary, store=str(store)).to_dict()
    assert again == result.to_dict() | {"simulated_slots": 0}


def test_optimize(link, tmp_path):
    told = []
    result = freshlink.optimize(
        scenario=link,
        minimize="c_aoei",
        maximize=None,
        require=["duty_cycle<=0.5"],
        adapt=False,
        budget_slots=3e5,
        store=tmp_path / "store.db",
        scheduler=None,
        workers=1,
        progress=told.append,
    )
    assert_result(result, "optimize", "shape")
    assert_fractions(told)
    best = result.to_dict()["best"]
    assert best["feasible"]
    assert best["duty_cycle"]["mean"] <= 0.5
    assert link.with_settings(best["settings"]).protocol == result.best_scenario.protocol


def test_no_best_scenario_if_nothing_meets_the_limits(link):
    result = freshlink.optimize(link, maximize="goodput", require=["aoi<=0.5"], budget_slots=1e5)
    assert result.best_scenario is None


def test_measure(files):
    assert_result(freshlink.measure("log.csv"), "measure", "exact")
    for log in (files / "odd_log.csv", pd.read_csv("odd_log.csv")):
        result = freshlink.measure(
            log=log,
            generated="made",
            received="heard",
            sequence="n",
            source="who",
            date_order="dmy",
            time_zone="Europe/Paris",
        )
        assert_document(result.to_dict(), recorded("commands")["measure_flags"]["json"], "exact")


def test_errors_and_warnings():
    assert issubclass(freshlink.InputError, ValueError)
    with pytest.raises(freshlink.InputError):
        freshlink.Scenario(link={"snr_db": "high"})
    with pytest.warns(freshlink.FreshlinkWarning):
        freshlink.analyze(freshlink.Scenario(code={"block_error": 0.2}))  # only erasure reads it


@pytest.mark.parametrize("scheme", ["once", "repeat", "coded", "age-aware"])
def test_the_two_ends(scheme):
    link = freshlink.Scenario(code={"model": "erasure", "block_error": 0.3})
    key, loss, updates = b"a key of enough bytes", random.Random(1), []
    sender = freshlink.Sender(
        scheme=scheme, scenario=link, key=key, session=7, max_payload_bytes=16
    )
    receiver = freshlink.Receiver(key=key, restarted=True)
    assert (receiver.feedback(), sender.acknowledged_at, sender.is_connected) == (None, None, False)
    assert receiver.receive(frame=sender.hello()) == []
    sender.hear(feedback=receiver.feedback())
    assert sender.is_connected

    for tick in range(400):
        update = b"%d" % tick if tick % 4 == 0 and tick < 360 else None
        frame = sender.tick(update=update, generated_at=1000 + tick)
        if frame and loss.random() > 0.3:
            updates += receiver.receive(frame)
        sender.hear(receiver.feedback())
    assert len(updates) > 40
    for each in updates:
        tick = 4 * each.sequence
        assert (each.payload, each.generated_at, each.session) == (b"%d" % tick, 1000 + tick, 7)
    assert sender.acknowledged_at == max(each.generated_at for each in updates)
    assert isinstance(sender.unacknowledged, int)
    assert [sender.counts[name] for name in ("updates", "damaged", "stale")] == [90, 0, 0]
    assert sender.counts["frames"] > receiver.counts["frames"] >= len(updates)
    assert receiver.counts["updates"] == len(updates)

    assert not receiver.is_finished
    receiver.receive(sender.goodbye())
    assert receiver.is_finished
    with pytest.raises(freshlink.InputError):
        sender.tick(bytes(17))
