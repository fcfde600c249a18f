import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

from freshlink.device.radios.nb_iot import RESOURCE_UNITS, block_sizes
from tests.device.support import error_at, nb_iot


def block(tones, spacing_hz, index, bits, **more):
    return nb_iot(
        tones=tones,
        subcarrier_spacing_hz=spacing_hz,
        block_size_index=index,
        payload_bytes=bits // 8,
        header_bytes=0,
        **more,
    )


@pytest.mark.parametrize(
    ("tones", "spacing_hz", "index", "bits", "symbols", "milliseconds"),
    [
        (1, 3750, 0, 32, 192, 64),
        (1, 3750, 3, 40, 96, 32),
        (1, 15e3, 0, 32, 192, 16),
        (1, 15e3, 3, 40, 96, 8),
        (3, 15e3, 5, 72, 144, 4),
        (6, 15e3, 5, 72, 144, 2),
        (12, 15e3, 5, 72, 144, 1),
        (6, 15e3, 7, 104, 144, 2),
        (12, 15e3, 9, 136, 144, 1),
        (12, 15e3, 5, 424, 720, 5),
    ],
)
def test_the_reference_channels_of_ts_36_101_and_ts_36_104(
    tones, spacing_hz, index, bits, symbols, milliseconds
):
    """Tables A.2.4-1 and A.16.1-1."""
    waveform = block(tones, spacing_hz, index, bits)
    assert (waveform.blocklength, waveform.slot_s) == (symbols, milliseconds / 1000)
    assert waveform.rate == (bits + 24) / symbols
    assert waveform.bandwidth_hz == tones * spacing_hz


def test_the_table_has_the_shape_and_corners_of_ts_36_213():
    assert [list(row) for row in block_sizes()] == [[1, 2, 3, 4, 5, 6, 8, 10]] * 14
    bits = np.array([list(row.values()) for row in block_sizes()])
    assert bits[[0, 0, -1, -1], [0, -1, 0, -1]].tolist() == [16, 256, 224, 2536]
    assert np.all(np.diff(bits, axis=0) > 0)
    assert np.all(np.diff(bits, axis=1) > 0)


def test_every_block_takes_the_fewest_units_and_stays_below_two_bits_a_symbol():
    for (tones, spacing_hz), unit in RESOURCE_UNITS.items():
        for index, row in enumerate(block_sizes()[: 11 if tones == 1 else None]):
            for (_, fewer_bits), (units, bits) in itertools.pairwise([(0, 0), *row.items()]):
                for size in (fewer_bits + 8, bits):
                    waveform = block(tones, spacing_hz, index, size)
                    assert waveform.blocklength == units * unit.data_symbols
                    assert waveform.rate == (bits + 24) / waveform.blocklength < 2


def qpsk_error(snr, blocklength, bits):
    """The normal approximation, with each of QPSK's two binary channels integrated afresh."""

    def moment(power):
        def weighted(noise):
            density = 1 - math.log2(1 + math.exp(-2 * snr - 2 * math.sqrt(snr) * noise))
            return density**power * math.exp(-(noise**2) / 2) / math.sqrt(2 * math.pi)

        return integrate.quad(weighted, -12, 12)[0]

    uses, mean = 2 * blocklength, moment(1)
    return stats.norm.sf((uses * mean - bits) / math.sqrt(uses * (moment(2) - mean**2)))


@pytest.mark.parametrize(("repetitions", "snr_db"), [(1, 2.5), (8, -6.5), (128, -19)])
def test_a_block_decodes_at_the_snr_times_its_repetitions_less_3_db(repetitions, snr_db):
    waveform = nb_iot(repetitions=repetitions)
    expected = qpsk_error(repetitions * 10 ** ((snr_db - 3) / 10), 288, 208 + 24)
    assert 0.01 < expected < 0.9
    assert error_at(waveform, snr_db) == pytest.approx(expected, rel=1e-6)
    assert waveform.slot_s == pytest.approx(0.024 * repetitions)
