import pytest

from freshlink.device.radios.lora import LoraFormat
from tests.device.support import error_at, exact_seconds, lr_fhss, rows_of


@pytest.mark.parametrize("row", rows_of("lr_fhss_time_on_air.csv"))
def test_time_on_air_is_that_of_semtechs_driver(row):
    data_rate = {"1/3": "DR8", "2/3": "DR9"}[row["cr"]]
    size = int(row["phy_payload_bytes"])
    waveform = lr_fhss(data_rate=data_rate, payload_bytes=size, header_bytes=0)
    hops = waveform.hops
    assert waveform.slot_s == exact_seconds(row)
    assert waveform.blocklength == int(row["bits"])
    assert (hops.headers, hops.fragments) == (int(row["headers"]), int(row["fragments"]))
    body_s = (hops.fragments - 1) * hops.fragment_s + hops.last_fragment_s
    assert hops.headers * hops.header_s + body_s == pytest.approx(waveform.slot_s)
    assert 0 < hops.last_fragment_s <= hops.fragment_s


@pytest.mark.parametrize(
    ("data_rate", "size", "needed"),
    [("DR8", 10, 3), ("DR8", 33, 6), ("DR9", 33, 6), ("DR9", 23, 5)],
)
def test_a_packet_needs_the_code_rates_share_of_its_fragments(data_rate, size, needed):
    hops = lr_fhss(data_rate=data_rate, payload_bytes=size, header_bytes=0).hops
    assert hops.needed_fragments == needed


@pytest.mark.parametrize(
    ("settings", "threshold_db"),
    [
        ({}, 4),
        ({"data_rate": "DR9", "payload_bytes": 100}, 7),
        ({"required_snr_db": 0}, 0),
        ({"required_snr_db": 1.5, "implementation_loss_db": 2}, 3.5),
    ],
)
def test_a_packet_decodes_from_the_required_snr_on(settings, threshold_db):
    waveform = lr_fhss(**settings)
    assert error_at(waveform, [threshold_db - 1e-6, threshold_db]).tolist() == [1, 0]
    assert round(waveform.bandwidth_hz) == 488


@pytest.mark.parametrize(("data_rate", "factor"), [("DR8", 11), ("DR9", 10)])
def test_the_answer_comes_by_lora_as_in_the_eu868_plan(data_rate, factor):
    answer_s = LoraFormat(factor, 125e3, "4/5", has_crc=False).time_on_air_s(12)
    waveform = lr_fhss(data_rate=data_rate)
    assert (waveform.listen_s, waveform.answer_delay_s) == (answer_s, 1 + answer_s)
