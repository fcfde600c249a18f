"""Channel estimation, precoding and power control against closed forms and a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog

from freshlink import InputError
from freshlink.channel import beams
from freshlink.link import terrestrial
from freshlink.link.resolution import resolve
from freshlink.protocol.schemes import SCHEMES
from freshlink.simulation.engine import Engine
from tests.channel.sampling import draws_of
from tests.helpers import analyzed, scenario


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


@pytest.mark.parametrize("pilot_snr", [0.3, 10, 1000])
def test_estimation_error_matches_its_closed_form(pilot_snr):
    rng, pilots = np.random.default_rng(1), beams.pilot_matrix(4, pilot_snr)
    channels = complex_normal(rng, 5000, 4, 4)
    estimates = beams.estimate_channels(channels @ pilots + complex_normal(rng, 5000, 4, 4), pilots)
    errors = np.abs(estimates - channels) ** 2
    assert errors.mean() == pytest.approx(
        1 / (1 + pilot_snr), abs=4.5 * errors.std() / errors.size**0.5
    )


def plain_beam_powers(estimates, channels):
    """Return the power of each beam at each station, by numpy's linear algebra."""

    def phases(vectors):
        return vectors / np.abs(vectors) / np.sqrt(vectors.shape[-1])

    combiners = phases(estimates[..., 0])
    for _ in range(2):
        analog = phases(np.einsum("mrt,mr->mt", estimates.conj(), combiners))
        combiners = phases(np.einsum("mrt,mt->mr", estimates, analog))
    seen, true = (np.einsum("mr,mrt->mt", combiners.conj(), each) for each in (estimates, channels))
    precoder = analog.T @ np.linalg.inv(seen @ analog.T)
    return np.abs(true @ (precoder / np.linalg.norm(precoder, axis=0))) ** 2


@pytest.mark.parametrize(
    ("stations", "antennas", "pilot_db"), [(4, 4, 5), (3, 16, -3), (4, 4, 200)]
)
def test_the_compiled_precoder_matches_numpy(stations, antennas, pilot_db):
    link = {"network.mode": "beams", "network.count": stations, "fading.model": "none"}
    link |= {"beams.transmit_antennas": antennas, "csi.pilot_snr_db": pilot_db, "link.snr_db": 10}
    engine = Engine(resolve(scenario(link)), SCHEMES["harq-cc"])
    engine.start(0)
    channels, errors = engine.system.channel.beams.responses, []
    for slot in range(200):
        sinr = draws_of(engine, np.array([slot])).sinr[:, 0]
        table = engine.destinations[0].channel.precoder[0].estimates
        estimates = table.matrix(4 * stations).reshape(channels.shape)
        powers = 10 * plain_beam_powers(estimates, channels) / channels.size
        leaked = powers.sum(axis=1) - powers.diagonal()
        assert sinr == pytest.approx(powers.diagonal() / (1 + leaked), rel=1e-7)
        assert leaked.max() < 1e-12 if pilot_db == 200 else leaked.max() > 1e-6
        errors.append(np.abs(estimates - channels) ** 2)
    # Up to the MMSE factor, an estimate is the channel plus noise of power 1/pilot SNR.
    expected = 10 ** (-pilot_db / 10)
    assert np.mean(errors) == pytest.approx(expected, rel=4.5 / np.size(errors) ** 0.5, abs=0)


def test_orthogonal_beams_only_split_the_power():
    angles = np.degrees(np.arcsin([-0.5, 0.0]))
    network = {"mode": "beams", "stations": [{"angle_deg": angle} for angle in angles]}
    found = analyzed(
        {"network": network, "csi.pilot_snr_db": 200, "link.snr_db": 4 + 10 * np.log10(2)}
    )
    assert found["link"]["block_error"] == pytest.approx(0.1739, abs=4.5 * (0.1739 / 8192) ** 0.5)


def test_poor_pilots_and_close_stations_cost_errors():
    def block_error(settings):
        return analyzed({"network": {"mode": "beams", "count": 4}, "link.snr_db": 14} | settings)[
            "link"
        ]["block_error"]

    plain = block_error({})
    assert block_error({"csi.pilot_snr_db": -5}) > 2 * plain < block_error({"beams.spread_deg": 15})


@pytest.mark.parametrize("target_db", [0, 8])
def test_power_control_matches_a_linear_program(target_db):
    gains = terrestrial.cross_gains(scenario({"network.count": 12})) * 200.0**3
    target = 10 ** (target_db / 10)
    best = linprog(np.ones(12), A_ub=target * gains - 2 * np.eye(12), b_ub=np.full(12, -target))
    assert best.success
    assert terrestrial.least_powers(gains, 2.0, target) == pytest.approx(best.x)


def test_power_control_says_when_no_powers_exist():
    gains = terrestrial.cross_gains(scenario({"network.count": 12})) * 200.0**3
    assert not linprog(np.ones(12), A_ub=1e5 * gains - np.eye(12), b_ub=-np.ones(12)).success
    with pytest.raises(InputError, match=r"network\.power_control_sinr_db: no powers"):
        analyzed({"network.count": 12, "network.power_control_sinr_db": 50})


def test_imbalance_is_the_strongest_power_over_the_weakest():
    spread = scenario({"network.count": 5, "network.power_imbalance": 3})
    powers = terrestrial.transmit_powers(spread, terrestrial.cross_gains(spread))
    assert powers.max() / powers.min() == pytest.approx(3)


def test_the_layout_follows_the_seed_and_stays_as_stations_are_added():
    few, many, other = (
        terrestrial.positions_m(scenario({"network.count": count, "run.seed": seed}))
        for count, seed in ((5, 1), (1000, 1), (5, 2))
    )
    assert np.array_equal(few, many[:5])
    assert not np.array_equal(few, other)
    distances_m = np.hypot(*many[1:].T)
    assert 1000 <= distances_m.min() < distances_m.max() <= 5000
