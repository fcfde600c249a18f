"""GF(256) and elimination against the galois package, and P_d against SciPy."""

import galois
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from freshlink.protocol import gf256
from freshlink.protocol.need import need_probability
from freshlink.transport import wire
from freshlink.transport.stream import Window

FIELD = galois.GF(2**8, irreducible_poly=0x11D, compile="python-calculate")


def coefficients(key, count):
    with np.errstate(over="ignore"):
        return [gf256.coefficient(key, position) for position in range(count)]


def test_tables_match_galois():
    elements = FIELD(np.arange(256))
    assert np.array_equal(gf256.PRODUCTS, elements[:, None] * elements)
    assert np.array_equal(gf256.INVERSES[1:], elements[1:] ** -1)


def test_coefficients_are_uniform_and_never_zero():
    counts = np.bincount(coefficients(5, 20_000), minlength=256)
    assert counts[0] == 0
    assert stats.chisquare(counts[1:]).pvalue > 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_elimination_recovers_what_galois_can_after_each_packet(seed):
    rng, count, width = np.random.default_rng(seed), 18, 70  # members take 3 bytes
    payloads = FIELD(rng.integers(0, 256, (count, width)))
    window, rows, recovered = Window(count, width), [], {}
    for key in range(2 * count):
        included = rng.random(count) < 0.3
        included[newest := int(rng.integers(count))], included[newest + 1 :] = True, False
        row = FIELD(np.pad(coefficients(key, newest + 1)[::-1], (0, count - newest - 1)) * included)
        mask = np.packbits(included[newest::-1], bitorder="little").tobytes().rstrip(b"\0")
        symbol = np.asarray(np.add.reduce(row[:, None] * payloads), np.uint8).tobytes()
        recovered |= dict(
            window.take(wire.DataFrame(wire.CODED, 0, key, newest, symbol, key, mask))
        )
        rows.append(row)
        reduced = np.asarray(FIELD(rows).row_reduce())
        assert set(recovered) == {int(r.argmax()) for r in reduced if np.count_nonzero(r) == 1}
    assert recovered
    assert all(symbol == bytes(payloads[each].tolist()) for each, symbol in recovered.items())


@given(st.integers(0, 8191), st.floats(0, 1), st.sampled_from([0, 1e-6, 0.03, 0.4, 0.97, 1]))
def test_need_probability_is_a_binomial_tail(in_flight, share, block_error):
    missing = round(share * (in_flight + 2))
    expected = stats.binom.cdf(missing - 1, in_flight, 1 - block_error)
    assert need_probability(missing, in_flight, block_error) == pytest.approx(
        expected, 1e-8, 1e-290
    )
