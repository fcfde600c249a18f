"""The quadrature against mpmath, in relative terms, down to errors of 1e-9."""

import mpmath as mp
import numpy as np
import pytest

from freshlink.channel.capacity import mean_and_spread
from freshlink.channel.conditions import Conditions, interference_density
from freshlink.channel.decoders import FiniteBlocklength, Threshold
from freshlink.channel.fading import RAYLEIGH, SHADOWING, ShadowedRician
from tests.helpers import analyzed

NARROW = ShadowedRician(b=1e-3, m=300, omega=1)
FADINGS = [*SHADOWING.values(), ShadowedRician(0.02, 0.3, 2.0), NARROW]


def density(fading, gain):
    b, m, omega = map(mp.mpf, (fading.b, fading.m, fading.omega))
    alpha = (2 * b * m / (2 * b * m + omega)) ** m / (2 * b)
    delta = omega / (2 * b * (2 * b * m + omega))
    return alpha * mp.exp(-gain / (2 * b)) * mp.hyp1f1(m, 1, delta * gain, maxterms=10**6)


def error(sinr, blocklength, rate=1):
    dispersion = (1 - (1 + sinr) ** -2) / mp.log(2) ** 2
    return mp.ncdf(-(mp.log(1 + sinr, 2) - rate) / mp.sqrt(dispersion / blocklength))


def integral(function, points):
    return float(mp.quad(function, points, method="gauss-legendre"))


@pytest.mark.parametrize("fading", FADINGS)
def test_density_and_distribution(fading):
    gains = np.array([1e-9, 1e-3, 0.6, 1.0, 1.7])
    expected = [float(density(fading, mp.mpf(gain))) for gain in gains]
    assert fading.density(gains) == pytest.approx(expected, rel=1e-9, abs=0)
    for gain in (1e-9, 0.9):
        below = integral(lambda x: density(fading, x), mp.linspace(0, gain, 12))
        assert fading.distribution(gain) == pytest.approx(below, rel=1e-9, abs=0)


@pytest.mark.parametrize("blocklength", [20, 200, 10_000])
@pytest.mark.parametrize(
    ("name", "snr_db"), [("light", 4), ("light", 80), ("average", 85), ("heavy", 0), ("heavy", 100)]
)
def test_block_error(name, snr_db, blocklength):
    fading, snr = SHADOWING[name], 10 ** (snr_db / 10)
    points = [1e-12, 0.1, 0.5, 0.8, 0.93, 1, 1.07, 1.3, 2, 4, 10, 40]
    expected = integral(lambda x: error(x, blocklength) * density(fading, x / snr) / snr, points)
    found = FiniteBlocklength("gaussian", blocklength, False).mean_error(Conditions(snr, fading), 1)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)
    assert snr_db < 80 or expected < 2e-9


@pytest.mark.parametrize("snr_db", [4, 85])
def test_backtrack_error(snr_db):
    fading, snr = SHADOWING["average"], 10 ** (snr_db / 10)
    points = [1e-12, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 1, 1.3, 2, 4, 10, 40]
    first, retry = (
        integral(lambda x, rate=rate: error(x, 200, rate) * density(fading, x / snr), points)
        for rate in (1, 0.7)
    )
    link = analyzed({"link.snr_db": snr_db, "protocol.mixing_rate": 0.3})["link"]
    assert link["backtrack_error"] == pytest.approx(retry / first, rel=1e-9)


@pytest.mark.parametrize("snr", [3, 1e3, 1e11])
@pytest.mark.parametrize("inrs", [(1.0, 0.5), (2.0, 2.0, 2.0), (1e-4, 30.0), (0.05,) * 200])
def test_rayleigh_with_interference(snr, inrs):
    """Under Rayleigh fading, P(SINR > x) = exp(-x/snr) / Π(1 + inr·x/snr)."""

    def below(x):
        return -mp.expm1(-x / snr - sum(inrs.count(a) * mp.log1p(a * x / snr) for a in set(inrs)))

    conditions = Conditions(snr, RAYLEIGH, inrs)
    assert Threshold(1.0).mean_error(conditions, 1) == pytest.approx(
        float(below(mp.mpf(1))), rel=1e-9, abs=0
    )
    points = [0.01, 0.1, 0.3, 0.5, 0.8, 1, 1.3, 2, 4, 9]
    expected = integral(lambda x: -below(x) * mp.diff(lambda y: error(y, 200), x), points)
    found = FiniteBlocklength("gaussian", 200, False).mean_error(conditions, 1)
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("fading", "snr"), [(SHADOWING["average"], 4), (NARROW, 4), (NARROW, 25)])
def test_shadowed_rician_with_one_interferer(fading, snr):
    """With one interferer, P(I > y) = exp(-y/inr), which leaves a single integral."""
    points = sorted([0, 1 / snr, *np.linspace(0.3, 2, 18), 4, 8, 20])
    expected = integral(lambda g: density(fading, g) * mp.exp(-max(snr * g - 1, 0)), points)
    found = Threshold(1.0).mean_error(Conditions(snr, fading, (1.0,)), 1)
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("snr", [2, 25])
def test_interference_without_fading(snr):
    expected = integral(
        lambda y: y * mp.exp(-y) * error(snr / (1 + y), 200),
        [*mp.linspace(0, 3 * snr, 40), 3 * snr + 10, 3 * snr + 60],
    )
    found = FiniteBlocklength("gaussian", 200, False).mean_error(
        Conditions(snr, None, (1.0, 1.0)), 1
    )
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_interference_density_against_partial_fractions():
    inrs, levels = (0.01, 0.7, 0.7001, 9.0), np.array([1e-4, 0.3, 10, 300])
    with mp.workdps(60):
        means = list(map(mp.mpf, inrs))
        shares = [mp.fprod(a / (a - other) for other in means if other != a) / a for a in means]
        expected = [float(mp.fdot(shares, [mp.exp(-x / a) for a in means])) for x in levels]
    assert interference_density(inrs, levels) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("sinr", [0.003, 0.61, 3.3, 12.0])
def test_binary_input_capacity_and_dispersion(sinr):
    def moment(power, snr):
        def term(z):
            return (
                mp.npdf(z) * (1 - mp.log(1 + mp.exp(-2 * snr + 2 * mp.sqrt(snr) * z), 2)) ** power
            )

        return integral(term, mp.linspace(-10, 14, 25))

    for modulation, dimensions, snr in (("bpsk", 1, 2 * sinr), ("qpsk", 2, sinr)):
        curve = FiniteBlocklength(modulation, 1, third_order=False).curve
        (capacity,), (spread,) = mean_and_spread(curve, np.array([sinr]))
        assert capacity == pytest.approx(dimensions * moment(1, snr), rel=1e-10)
        assert spread**2 == pytest.approx(
            dimensions * (moment(2, snr) - moment(1, snr) ** 2), abs=1e-9
        )


@pytest.mark.parametrize("fading", [SHADOWING["average"], None])
def test_sinr_density_is_the_slope_of_its_distribution(fading):
    conditions, sinr = Conditions(5.0, fading, (1.0, 0.4)), np.array([0.3, 1.5, 4.0])
    slopes = (conditions.distribution(sinr + 1e-5) - conditions.distribution(sinr - 1e-5)) / 2e-5
    assert conditions.density(sinr) == pytest.approx(slopes, rel=1e-6)
