import mpmath
import numpy as np
import pytest

from freshlink.channel.lora_decoder import symbol_error
from freshlink.device.radios.lora import LoraFormat
from tests.device.support import error_at, exact_seconds, lora, rows_of


def ideal(spreading_factor, packet_bytes, **more):
    return lora(
        spreading_factor=spreading_factor,
        payload_bytes=packet_bytes,
        header_bytes=0,
        implementation_loss_db=0,
        **more,
    )


@pytest.mark.parametrize("row", rows_of("lora_time_on_air.csv"))
def test_time_on_air_is_that_of_semtechs_driver(row):
    factor, size = int(row["sf"]), int(row["phy_payload_bytes"])
    shape = {"bandwidth_hz": float(row["bw_hz"]), "coding_rate": row["cr"]}
    form = LoraFormat(
        factor,
        **shape,
        preamble_symbols=int(row["preamble"]),
        has_header=row["explicit_header"] == "1",
        has_crc=row["crc"] == "1",
    )
    assert form.time_on_air_s(size) == exact_seconds(row)
    if form == LoraFormat(factor, **shape) and factor >= 7:
        assert ideal(factor, size, **shape).slot_s == exact_seconds(row)


def test_the_default_is_a_lorawan_uplink_and_its_acknowledgement():
    waveform = lora()
    assert waveform.description == "LoRa SF12, 125 kHz, 4/5, 23 bytes"
    assert (waveform.slot_s, waveform.listen_s) == (1.482752, 0.991232)
    assert waveform.answer_delay_s == pytest.approx(1.991232)


@pytest.mark.parametrize(
    ("factor", "snr_db", "size", "expected"),
    [(7, -9, 23, 0.38030), (12, -22, 23, 0.05739), (10, -17, 33, 0.24732), (9, -14, 101, 0.40834)],
)
def test_packet_error_check_values(factor, snr_db, size, expected):
    assert round(float(error_at(ideal(factor, size), snr_db)), 5) == expected


def alternating_sum(factor, snr_db):
    """The closed form of the symbol error, whose terms cancel to about 0.3·M digits."""
    bins = 2**factor
    with mpmath.workdps(bins // 3 + 40):
        energy = bins * mpmath.mpf(10) ** (mpmath.mpf(snr_db) / 10)
        return float(
            mpmath.fsum(
                (-1) ** (k + 1)
                * mpmath.binomial(bins - 1, k)
                * mpmath.exp(-energy * k / (k + 1))
                / (k + 1)
                for k in range(1, bins)
            )
        )


@pytest.mark.parametrize(
    ("factor", "snr_db"), [(7, -14.123), (7, -9.317), (7, -5.555), (7, -1.234), (9, -10.777)]
)
def test_errors_match_the_alternating_sum_far_into_the_tail(factor, snr_db):
    expected, waveform = alternating_sum(factor, snr_db), ideal(factor, 23)
    assert symbol_error(factor, 10 ** (snr_db / 10)) == pytest.approx(expected, rel=1e-9, abs=0)
    packet_error = -np.expm1(waveform.blocklength * np.log1p(-expected))
    assert error_at(waveform, snr_db) == pytest.approx(packet_error, rel=2e-5, abs=1e-18)


@pytest.mark.parametrize(("factor", "size"), [(7, 1), (7, 255), (9, 128), (12, 1), (12, 64)])
def test_the_sampled_curve_follows_the_integral_from_end_to_end(factor, size):
    waveform, snr_db = ideal(factor, size), np.linspace(-60, 10, 1237)
    errors = symbol_error(factor, 10 ** (snr_db / 10))
    expected = -np.expm1(waveform.blocklength * np.log1p(-errors))
    assert error_at(waveform, snr_db) == pytest.approx(expected, abs=5e-6)
    assert error_at(waveform, snr_db) == pytest.approx(expected, rel=2e-5, abs=1e-18)
    assert np.all(np.diff(waveform.decoder.first_try.margins) > 0)


def test_the_curve_is_steeper_than_tianqis_and_meets_it_at_the_fitted_point():
    """CRC failures in the data of euyzhz/SatIoT-SIGCOMM; docs/radios.md shows both rows."""
    measured = [0.82, 0.41, 0.14, 0.047]
    errors = error_at(lora(spreading_factor=9, payload_bytes=88), [-13, -12, -11, -10])
    assert errors[1] == pytest.approx(measured[1], abs=0.005)
    assert errors == pytest.approx(measured, abs=0.13)
    assert errors[0] > measured[0]
    assert np.all(errors[2:] < measured[2:])


def test_known_bits_do_not_help_a_retry():
    waveform, sinr = lora(), np.array([0.009])
    first_try = waveform.decoder.error(sinr, waveform.rate)
    assert 0.1 < first_try < 0.9
    assert waveform.decoder.error(sinr, waveform.rate / 2) == first_try
