"""LR-FHSS, LoRaWAN's frequency-hopping uplink."""

import math
from fractions import Fraction
from typing import Annotated, NamedTuple

from freshlink.channel.decoders import Threshold
from freshlink.device.energy import SX1262
from freshlink.device.radio import WITH_ANOTHER_DECODER, Hops, RadioType, Waveform
from freshlink.device.radios.lora import ANSWER_WAIT_S, REGIONS, LoraFormat, LorawanKeys
from freshlink.errors import InputError
from freshlink.key_types import CAPITALS, Decibels, Text
from freshlink.keys import Knob, key
from freshlink.units import from_db

_BIT_US = 2048
_HEADER_BITS = 114
_FRAGMENT_CODED_BITS, _FRAGMENT_EXTRA_BITS = 48, 2
_MAX_DOPPLER_RATE_HZ_S = 300.0  # our assumption


class DataRate(NamedTuple):
    """How bytes become hops: the time on air of Semtech's driver (Lora-net/sx126x_driver).

    L bytes, a 16-bit CRC and 6 tail bits make coded = (8·(L + 2) + 6)/rate bits, and

        bits = 114·headers + coded + 2·ceil(coded/48),

    each of 2.048 ms.

    >>> DATA_RATES["DR8"].bits(23), DATA_RATES["DR8"].time_on_air_s(23)
    (986, 2.019328)
    """

    headers: int
    code_rate: Fraction
    most_packet_bytes: int
    answer_spreading_factor: int
    """The answer comes by LoRa."""
    required_snr_db: float
    """Our assumption; the other fields are LoRaWAN's."""
    region: str = "EU868"
    grids: int = 8
    channels_per_grid: int = 35

    def bits(self, packet_bytes: int) -> int:
        return _HEADER_BITS * self.headers + self._body_bits(packet_bytes)

    def time_on_air_s(self, packet_bytes: int) -> float:
        return _seconds(self.bits(packet_bytes))

    def hops(self, packet_bytes: int) -> Hops:
        whole_bits = _FRAGMENT_CODED_BITS + _FRAGMENT_EXTRA_BITS
        body_bits = self._body_bits(packet_bytes)
        fragments = math.ceil(body_bits / whole_bits)
        return Hops(
            headers=self.headers,
            fragments=fragments,
            needed_fragments=math.ceil(fragments * self.code_rate),
            header_s=_seconds(_HEADER_BITS),
            fragment_s=_seconds(whole_bits),
            last_fragment_s=_seconds(body_bits - whole_bits * (fragments - 1)),
            grids=self.grids,
            channels_per_grid=self.channels_per_grid,
        )

    def _body_bits(self, packet_bytes: int) -> int:
        coded_bits = math.ceil((8 * (packet_bytes + 2) + 6) / self.code_rate)
        return coded_bits + _FRAGMENT_EXTRA_BITS * math.ceil(coded_bits / _FRAGMENT_CODED_BITS)


DATA_RATES = {
    "DR8": DataRate(3, Fraction(1, 3), 63, answer_spreading_factor=11, required_snr_db=4.0),
    "DR9": DataRate(2, Fraction(2, 3), 128, answer_spreading_factor=10, required_snr_db=7.0),
}
# These take as long as DR8 and DR9, and hop more widely.
DATA_RATES |= {
    name: DATA_RATES[narrow]._replace(region=region, grids=grids, channels_per_grid=channels)
    for names, region, grids, channels in (
        (("DR10", "DR11"), "EU868", 8, 86),
        (("DR5", "DR6"), "US915", 52, 60),
    )
    for name, narrow in zip(names, ("DR8", "DR9"), strict=True)
}
DATA_RATES["DR6"] = DATA_RATES["DR6"]._replace(most_packet_bytes=138)


class LrFhssKeys(LorawanKeys):
    """The defaults are ours. The required SNR already allows for an implementation loss."""

    data_rate: Annotated[Text, CAPITALS] = key(
        "DR8", choices=tuple(DATA_RATES), knob=Knob("Radio", search="DR8,DR9", rank=-1)
    )
    """`"DR8"` to `"DR11"` in EU868; `"DR5"` or `"DR6"` in US915."""
    required_snr_db: Decibels | None = key(unused=WITH_ANOTHER_DECODER)
    """The SNR in 488 Hz above which a packet decodes. Default: 4 at a code rate of 1/3,
    and else 7."""


def _waveform(settings: LrFhssKeys) -> Waveform:
    """Return an LR-FHSS packet's waveform.

    >>> RADIO(data_rate="DR9").description
    'LR-FHSS DR9, 2 headers and 7 fragments, 23 bytes'
    """
    form, name = DATA_RATES[settings.data_rate], f"LR-FHSS {settings.data_rate}"
    if settings.region not in (form.region, "none"):
        offered = [name for name, each in DATA_RATES.items() if each.region == settings.region]
        advice = f"use {' or '.join(offered)}" if offered else 'set radio.region = "none"'
        raise InputError(
            f"radio.data_rate: {settings.data_rate} is for {form.region}, but "
            f"radio.region = {settings.region}; {advice}"
        )
    needed_db = (
        form.required_snr_db if settings.required_snr_db is None else settings.required_snr_db
    )
    needed_db += settings.implementation_loss_db
    size = settings.packet_bytes(form.most_packet_bytes, name)
    coded_size, hops = size + settings.coding_header_bytes, form.hops(size)
    coded_fits = coded_size <= form.most_packet_bytes
    rate = 8 * size / form.bits(size)
    answer_s = LoraFormat(form.answer_spreading_factor, 125e3, "4/5").answer_airtime_s()
    return Waveform(
        description=f"{name}, {hops.headers} headers and {hops.fragments} fragments, {size} bytes",
        payload_bytes=settings.payload_bytes,
        header_bytes=settings.header_bytes,
        slot_s=form.time_on_air_s(size),
        coded_airtime_s=form.time_on_air_s(coded_size) if coded_fits else None,
        bandwidth_hz=1e6 / _BIT_US,
        decoder=Threshold(from_db(needed_db) / math.expm1(rate * math.log(2))),
        blocklength=form.bits(size),
        rate=rate,
        answer_delay_s=ANSWER_WAIT_S + answer_s,
        listen_s=answer_s,
        max_doppler_rate_hz_s=_MAX_DOPPLER_RATE_HZ_S,
        band_mhz=REGIONS[settings.region].band_mhz,
        hops=hops,
        coded_hops=form.hops(coded_size) if coded_fits else None,
    )


def _seconds(bits: int) -> float:
    return bits * _BIT_US / 1e6


RADIO = RadioType("lr-fhss", LrFhssKeys, _waveform, SX1262)
