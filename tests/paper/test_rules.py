"""The rule behind the verdicts, on made-up evidence."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from freshlink.metrics.estimates import Estimate
from freshlink.paper.evidence import Value
from freshlink.paper.rules import (
    FALLS,
    RISES,
    Judgement,
    agrees,
    at_least,
    by_both_measures,
    least_gain,
    trend,
)
from freshlink.results.claims import CONDITIONAL, FAILS, HOLDS, INCONCLUSIVE

UP, DOWN, FLAT, PEAK = (
    [Value(mean, 0.1) for mean in means] for means in ((1, 2, 3), (3, 2, 1), (1, 1, 1.1), (1, 5, 3))
)
MIRROR = {HOLDS: FAILS, FAILS: HOLDS, CONDITIONAL: CONDITIONAL, INCONCLUSIVE: INCONCLUSIVE}
VALUES = st.builds(Value, st.integers(-20, 20).map(lambda n: n + 0.25), st.integers(0, 8))


def reaches(stated_percent, found):
    return at_least(least_gain(stated_percent), found, "%", "a gain")


def named(items):
    return {f"place {index}": each for index, each in enumerate(items)}


@pytest.mark.parametrize(
    ("curves", "verdict"),
    [
        ([UP, FLAT], HOLDS),
        ([DOWN, FLAT], FAILS),
        ([UP, DOWN], CONDITIONAL),
        ([PEAK], CONDITIONAL),
        ([FLAT], INCONCLUSIVE),
        ([DOWN, FLAT, FLAT], INCONCLUSIVE),
    ],
)
def test_trends(curves, verdict):
    assert trend(RISES, named(curves), "slots").verdict == verdict


@given(st.lists(st.lists(VALUES, min_size=2, max_size=4), min_size=1, max_size=5))
def test_the_opposite_trend_gets_the_opposite_verdict(curves):
    rising, falling = (trend(way, named(curves), "slots").verdict for way in (RISES, FALLS))
    assert falling == MIRROR[rising]


@given(st.lists(VALUES, min_size=1, max_size=5))
def test_beating_a_gain_counts_as_much_as_missing_it(margins):
    above, below = (
        reaches(20, named(Value(18 + way * mean, ci95) for mean, ci95 in margins)).verdict
        for way in (1, -1)
    )
    assert below == MIRROR[above]


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (Value(20, 0.5), HOLDS),
        (Value(60, 0.5), HOLDS),
        (Value(10, 0.5), FAILS),
        (Value(10, 9), INCONCLUSIVE),
        (Value.of(Estimate(None, None)), INCONCLUSIVE),
        (Value.of(Estimate(60, None)), INCONCLUSIVE),
        (Value(1).percent_above(Value(0)), INCONCLUSIVE),
    ],
)
def test_gains(found, verdict):
    judged = reaches(20, {"": found})
    assert judged.verdict == verdict
    assert "18%" in judged.reversed_by


@pytest.mark.parametrize(
    ("mean", "verdict"),
    [(0, HOLDS), (9, FAILS), (-9, FAILS), (5, INCONCLUSIVE), (math.nan, INCONCLUSIVE)],
)
def test_equalities(mean, verdict):
    assert agrees(5, {"": Value(mean, 1)}).verdict == verdict


def test_a_judgement_names_its_unit_its_conditions_and_its_reversal():
    mixed = trend(RISES, {"near": UP, "far": DOWN, "farther": DOWN}, "slots")
    assert "2.00 ±0.14 slots (near)" in mixed.measured
    assert mixed.measured.endswith("1 for, 2 against (for: near)")
    assert "fail had we found a fall" in trend(RISES, {"": UP}, "slots").reversed_by
    assert "hold had we found a fall" in trend(FALLS, {"": UP}, "slots").reversed_by


def test_a_loss_that_shrinks_is_no_gain_that_grows():
    loss = [Value(mean, 0.1) for mean in (-3, -2, -1)]
    curves = (UP, loss, loss + UP)
    verdicts = [trend(RISES, {"": each}, "slots", is_gain=True).verdict for each in curves]
    assert verdicts == [HOLDS, FAILS, CONDITIONAL]


@pytest.mark.parametrize(
    ("one", "other", "joined"),
    [
        *((each, each, each) for each in MIRROR),
        (HOLDS, FAILS, CONDITIONAL),
        (CONDITIONAL, FAILS, CONDITIONAL),
        (HOLDS, INCONCLUSIVE, INCONCLUSIVE),
        (FAILS, INCONCLUSIVE, INCONCLUSIVE),
    ],
)
def test_neither_measure_of_efficiency_wins(one, other, joined):
    for updates, bits in ((one, other), (other, one)):
        found = by_both_measures(Judgement("", updates, ""), Judgement("", bits, ""))
        assert found.verdict == joined
        assert (f'"{bits}" at equal information' in found.measured) == (one != other)
