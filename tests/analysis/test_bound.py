"""The least possible age, against separate solvers and against every scheme."""

import itertools
import json

import numpy as np
import pytest

from freshlink.analysis import bound
from freshlink.analysis.bound import least_age
from freshlink.link.resolution import resolve
from freshlink.protocol.optimal import pricing
from freshlink.protocol.schemes import SCHEMES
from tests.analysis.plain_solver import least_aoi
from tests.helpers import HALF_WIDTHS, analyzed, erasure, quietly, scenario, simulated

# Load, block error, feedback delay, duty cycle, and the least AoI by a separate program.
LEAST_AGES = [
    (0.1, 0.4, 6, 0.2, 11.79),
    (0.1, 0.4, 3, 0.11, 13.37),
    (0.5, 0.5, 4, 0.5, 4.365),
    (0.5, 0.3, 4, 0.1, 8.937),
    (1, 0.3, 0, 0.1, 8.167),
]


def bound_at(duty_cycle, *layers):
    return least_age(quietly(resolve, scenario(*layers)), duty_cycle)


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(bound, "MOST_WORK", 1e7)
    monkeypatch.setattr(bound, "_CURVE_WORK", 1e6)
    bound._lines.cache_clear()
    yield
    bound._lines.cache_clear()


@pytest.mark.parametrize(("load", "error", "delay", "duty_cycle", "aoi"), LEAST_AGES)
def test_it_meets_a_separate_programs_values(load, error, delay, duty_cycle, aoi):
    found = bound_at(duty_cycle, erasure(error, load, delay))
    assert found.aoi == pytest.approx(aoi, rel=0.003)
    assert (found.is_loose, found.solved_feedback_delay_slots) == (False, delay)


@pytest.mark.parametrize(
    ("load", "error", "delay", "duty_cycle", "most_age", "most_gap"),
    [(0.6, 0.25, 2, 0.45, 10, 16), (0.4, 0.3, 1, 0.2, 18, 30), (0.3, 0, 0, 0.13, 30, 40)],
)
def test_it_lies_just_below_a_linear_programme(load, error, delay, duty_cycle, most_age, most_gap):
    plain = least_aoi(load, error, delay, duty_cycle, most_age, most_gap)
    found = bound_at(duty_cycle, erasure(error, load, delay))
    assert plain * 0.998 <= found.aoi <= plain * 1.0001  # the programme's clamps lower it a little


def test_with_airtime_to_spare_it_is_the_age_of_repeat():
    link = erasure(0.3, 0.2, 40) | {"link.propagation_delay_slots": 19.5}
    (repeat,) = analyzed(link, {"protocol.schemes": "repeat"})["results"]
    found = bound_at(repeat["duty_cycle"]["mean"] + 1e-9, link)
    assert (found.aoi, found.is_loose) == (pytest.approx(repeat["aoi"]["mean"]), False)


@pytest.mark.usefixtures("small_budget")
def test_a_delay_too_long_to_solve_gives_a_loose_bound_and_a_falling_curve():
    found = bound_at(0.11, erasure(0.4, 0.1, 300))
    assert found.is_loose
    assert 3 <= found.solved_feedback_delay_slots < 8
    assert found.aoi >= 13.37 * 0.997
    assert (0.11, found.aoi) in found.curve
    for (duty_cycle, aoi), (more, fresher) in itertools.pairwise(found.curve):
        assert (duty_cycle < more, aoi >= fresher) == (True, True)


@pytest.mark.parametrize("load", [1e-6, 1e-12])
def test_sparse_traffic_has_the_bound_of_poisson_arrivals(load):
    """Delivering every other update means a wait of one interval, and then for an arrival."""
    found = bound_at(load / 2 / 0.7, erasure(0.3, load, 7))
    assert (found.aoi * load, found.is_loose) == (pytest.approx(5 / 4, rel=1e-5), False)


@pytest.mark.parametrize(
    "settings",
    [
        {"traffic.period_slots": 10},
        {"fading.coherence_slots": 20},
        {"link.feedback_loss": 0.1},
        {"fleet.devices": 3},
        {"code.rates": [0.5, 1.0]},
        {"network.mode": "shared", "network.count": 2},
        {"phases": [{"slots": 100}, {"slots": 100, "snr_offset_db": -3}]},
        {"orbit.walker": "53:4/2/1", "orbit.latitude_deg": 40, "orbit.longitude_deg": 0},
        {"code.model": "erasure", "code.block_error": 1},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_there_is_none_where_its_assumptions_fail(settings):
    assert bound_at(0.1, settings) is None


@pytest.mark.usefixtures("small_budget")
@pytest.mark.parametrize("seed", range(10))
def test_no_scheme_without_combining_beats_it(seed):
    rng = np.random.default_rng(seed)
    load = float(rng.choice([0.002, 0.05, 0.2, 0.6, 1.0]))
    link = {
        "link.snr_db": rng.uniform(0, 8),
        "link.feedback_delay_slots": int(rng.choice([0, 1, 2, 4, 20])),
        "link.propagation_delay_slots": rng.uniform(0, 3),
        "traffic.arrival_probability": load,
        "protocol.schemes": [name for name, each in SCHEMES.items() if not each.combining],
        "protocol.duty_cycle_target": min(load * rng.uniform(0.2, 2), 0.9),
        "protocol.max_copies": int(rng.integers(1, 5)),
        "protocol.send_threshold": rng.random(),
        "protocol.min_age_saving": rng.random() / load,
        "run.slots": round(4e4 / load),
        "run.seed": seed,
    }
    for name, result in simulated(link).items():
        aoi, spent = result["aoi"], result["duty_cycle"]
        found = bound_at(spent["mean"] + HALF_WIDTHS * spent["ci95"], link)
        assert aoi["mean"] + HALF_WIDTHS * aoi["ci95"] >= found.aoi, name


@pytest.mark.usefixtures("small_budget")
def test_a_later_process_reads_it_from_the_cache_unless_that_is_damaged(tmp_path, monkeypatch):
    def anew():
        bound._lines.cache_clear()
        return bound_at(0.17, erasure(0.35, 0.2, 2))

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    first = anew()
    (path,) = tmp_path.rglob("*.json")
    whole = json.loads(path.read_text())
    with monkeypatch.context() as patch:
        patch.setattr(pricing, "best_line", None)
        assert anew() == first
    for damage in ("{", "[]", json.dumps(whole | {"lines": [[1, "x", 2]]})):
        path.write_text(damage)
        assert anew() == first
    monkeypatch.setenv("XDG_CACHE_HOME", str(path))  # no directory can be made there
    assert anew() == first


def test_the_cache_stays_small(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(bound, "_MOST_FILES", 4)
    for number in range(12):
        bound._save_lines([number], [pricing.Line(1.0, 2.0, 3)])
    assert 0 < len(list(tmp_path.rglob("*.json"))) <= 4
