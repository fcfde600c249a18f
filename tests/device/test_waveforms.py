"""What holds for all three radios."""

import math
import pickle

import numpy as np
import pytest

from freshlink import InputError, Scenario
from freshlink.channel.conditions import Conditions
from freshlink.channel.fading import SHADOWING
from freshlink.link.resolution import resolve
from tests.device.support import lora, lr_fhss, nb_iot

RADIOS = [lora, lr_fhss, nb_iot]


@pytest.mark.parametrize(
    ("radio", "settings", "most_bytes"),
    [
        *((lora, {"spreading_factor": factor}, 51) for factor in (10, 11, 12)),
        (lora, {"spreading_factor": 9}, 115),
        *((lora, {"spreading_factor": factor}, 242) for factor in (7, 8)),
        (lr_fhss, {"data_rate": "DR8"}, 50),
        (lr_fhss, {"data_rate": "DR9"}, 115),
        (nb_iot, {"block_size_index": 0}, 19),
        (nb_iot, {"block_size_index": 13, "tones": 12}, 304),
    ],
)
def test_the_largest_payload(radio, settings, most_bytes):
    full = radio(**settings, payload_bytes=most_bytes, coding_header_bytes=1)
    assert (full.coded_airtime_s, full.coded_hops) == (None, None)
    shorter = radio(**settings, payload_bytes=most_bytes - 8, coding_header_bytes=8)
    assert (shorter.coded_airtime_s, shorter.coded_hops) == (full.slot_s, full.hops)
    with pytest.raises(InputError, match=rf"^radio.payload_bytes: .* at most {most_bytes} bytes"):
        radio(**settings, payload_bytes=most_bytes + 1)


@pytest.mark.parametrize(
    ("radio", "settings"),
    [
        *((radio, {"payload_bytes": bad}) for radio in RADIOS for bad in (0, 2.5, True)),
        *((radio, {"header_bytes": bad}) for radio in RADIOS for bad in (-1, 1000)),
        *((radio, {"implementation_loss_db": math.nan}) for radio in RADIOS),
        (lora, {"spreading_factor": 6}),
        (lora, {"implementation_loss_db": 101}),
        (lora, {"bandwidth_hz": 125}),
        (lora, {"coding_rate": "1/2"}),
        (lr_fhss, {"data_rate": "DR0"}),
        (lr_fhss, {"required_snr_db": math.inf}),
        (nb_iot, {"tones": 2}),
        (nb_iot, {"tones": True}),
        (nb_iot, {"tones": 3, "subcarrier_spacing_hz": 3750}),
        (nb_iot, {"subcarrier_spacing_hz": 30e3}),
        (nb_iot, {"block_size_index": 11}),
        (nb_iot, {"block_size_index": -1}),
        (nb_iot, {"block_size_index": 14, "tones": 12}),
        (nb_iot, {"repetitions": 3}),
    ],
)
def test_a_bad_value_is_refused_by_name(radio, settings):
    with pytest.raises(InputError, match=rf"^radio\.{next(iter(settings))}: "):
        resolve(Scenario(radio={"type": radio.name, **settings}))


@pytest.mark.parametrize("radio", RADIOS)
def test_waveforms_are_cached_and_survive_pickling(radio):
    waveform, sinr = radio(payload_bytes=20), np.geomspace(1e-3, 10, 200)
    assert radio(payload_bytes=20) is waveform
    copy = pickle.loads(pickle.dumps(waveform))
    assert {copy} == {waveform}
    errors = waveform.decoder.error(sinr, waveform.rate)
    assert np.array_equal(copy.decoder.error(sinr, copy.rate), errors)


@pytest.mark.parametrize("radio", RADIOS)
def test_a_loss_costs_as_much_as_a_weaker_signal(radio):
    """Averages are cached by decoder, so this also fails if the loss is no part of its identity."""

    def mean_error(loss_db, snr):
        waveform = radio(implementation_loss_db=loss_db)
        return waveform.decoder.mean_error(Conditions(snr, SHADOWING["average"]), waveform.rate)

    assert mean_error(10, 20.0) == pytest.approx(mean_error(0, 2.0), rel=1e-6)
    assert mean_error(0, 20.0) < 0.2 * mean_error(10, 20.0)


@pytest.mark.parametrize("shadowing", SHADOWING)
@pytest.mark.parametrize(
    ("radio", "settings", "snr"),
    [(lora, {}, 0.05), (lora, {"spreading_factor": 7}, 0.3), (nb_iot, {"repetitions": 64}, 0.1)],
)
def test_the_mean_over_fading_matches_a_dense_sum(radio, settings, snr, shadowing):
    waveform, fading = radio(**settings), SHADOWING[shadowing]
    gains = np.linspace(0, 3, 30_001) ** 2
    weighted = fading.density(gains) * waveform.decoder.error(snr * gains, waveform.rate)
    mean = waveform.decoder.mean_error(Conditions(snr, fading), waveform.rate)
    assert mean == pytest.approx(np.trapezoid(weighted, gains), rel=1e-5)
