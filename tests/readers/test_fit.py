import tomllib

import numpy as np
import pytest
from scipy import stats

from freshlink import FreshlinkWarning, InputError, Scenario
from freshlink.analysis.fading_fit import fit_fading
from freshlink.channel.fading import ShadowedRician


def draw_db(b, m, omega, count, snr_db=6.0):
    random = np.random.default_rng(1)
    diffuse = np.sqrt(b) * (random.normal(size=count) + 1j * random.normal(size=count))
    return snr_db + 20 * np.log10(np.abs(np.sqrt(random.gamma(m, omega / m, count)) + diffuse))


def standard_errors(b, m, omega, gains):
    """Return those of b, m and omega, from the Fisher information at the true values."""
    truth, scores = np.array([b, m, omega]), []
    for step in np.diag(truth * 1e-5):
        up, down = (ShadowedRician(*truth + s).log_density(gains) for s in (step, -step))
        scores.append((up - down) / (2 * step.sum()))
    return np.sqrt(np.diag(np.linalg.inv(np.cov(scores) * len(gains))))


@pytest.mark.parametrize("truth", [(0.126, 10.1, 0.835), (0.03, 2.5, 0.9), (0.02, 0.5, 1.0)])
def test_known_parameters_are_recovered(truth):
    samples_db = draw_db(*truth, 100_000)
    fit = fit_fading(samples_db)
    scale = 10 ** ((fit.snr_db - 6) / 10)
    found = np.array([fit.fading.b * scale, fit.fading.m, fit.fading.omega * scale])
    assert (abs(found - truth) < 4 * standard_errors(*truth, 10 ** (samples_db / 10 - 0.6))).all()
    assert fit.fading.mean_gain == pytest.approx(1)


def test_rayleigh_fading_fits_though_its_parameters_are_not_unique():
    fit = fit_fading(draw_db(0.5, 1, 0, 20_000))
    gains = np.geomspace(0.01, 5, 30)
    assert fit.fading.distribution(gains) == pytest.approx(1 - np.exp(-gains), abs=2 / 20_000**0.5)


def test_the_distance_is_scipys_kolmogorov_smirnov_statistic():
    samples_db = draw_db(0.126, 10.1, 0.835, 300).round(1)
    fit = fit_fading(samples_db)
    expected = stats.kstest(10 ** ((samples_db - fit.snr_db) / 10), fit.fading.distribution)
    assert fit.ks_distance == pytest.approx(expected.statistic, abs=1e-9)


def test_a_poor_fit_is_called_one():
    with pytest.warns(FreshlinkWarning, match="fits poorly"):
        fit_fading(np.tile([0.0, 15.0], 250) + np.random.default_rng(1).normal(0, 0.3, 500))


@pytest.mark.parametrize(("values", "message"), [([1, 2, 3], "needs 20"), ([4] * 50, "no fading")])
def test_too_little_to_fit(values, message):
    with pytest.raises(InputError, match=message):
        fit_fading(np.array(values, float))


@pytest.mark.parametrize("b", [0.1, 1e-6])
def test_the_printed_lines_make_a_scenario(cli, write, tmp_path, b):
    path = write("level\n" + "\n".join(map(str, draw_db(b, 2000, 1, 500))))
    outcome = cli("fit", path, "--column", "level", "--plot", tmp_path / "fit.png")
    scenario = Scenario(**tomllib.loads(outcome.out[outcome.out.index("[link]") :]))
    fitted = cli("fit", path, "--column", "1", "--json").json
    assert scenario.fading.m == pytest.approx(fitted["m"], rel=1e-3)
    assert scenario.link.snr_db == pytest.approx(fitted["snr_db"], abs=0.01)
    assert (tmp_path / "fit.png").stat().st_size > 10_000


def test_the_lorawan_sample_is_fitted(cli, sample):
    fitted = cli("fit", sample("lorawan_gouter_109km.csv"), "--json").json
    assert fitted["samples"] == 229
    assert -7 < fitted["snr_db"] < -5
