"""LoRa, with LoRaWAN's header, answer and regional size limits."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator

from freshlink.channel.lora_decoder import lora_decoder
from freshlink.device.energy import SX1262
from freshlink.device.radio import PacketKeys, RadioType, Waveform
from freshlink.errors import InputError
from freshlink.key_types import WORD, Count, Decibels, Flag, Positive, Text
from freshlink.keys import Knob, key


class Region(NamedTuple):
    """One of LoRaWAN's band plans, as in Semtech's stack (Lora-net/SWL2001)."""

    band_mhz: tuple[float, float]
    most_packet_bytes: dict[int, int]
    """By spreading factor, with 13 bytes of header."""


_UNHURRIED = {7: 255, 8: 255, 9: 128, 10: 64, 11: 64, 12: 64}
_WITHIN_400_MS = {7: 255, 8: 138, 9: 66, 10: 24}
REGIONS = {
    "EU868": Region((863, 870), _UNHURRIED),
    "US915": Region((902, 928), _WITHIN_400_MS),
    "AU915": Region((915, 928), _UNHURRIED),
    "AS923": Region((915, 928), _WITHIN_400_MS),
    "none": Region((0, math.inf), dict.fromkeys(_UNHURRIED, 255)),
}
BANDWIDTHS_HZ = (31_250, 62_500, 125_000, 250_000, 500_000)
CODEWORD_BITS = {"4/5": 5, "4/6": 6, "4/7": 7, "4/8": 8}
ANSWER_WAIT_S = 1.0  # LoRaWAN's first receive window

_ANSWER_BYTES = 12
_LONG_SYMBOL_S = 0.01638  # from here on, a symbol carries two bits fewer


class LoraFormat(NamedTuple):
    """How bytes become symbols: the time on air of Semtech's driver (Lora-net/sx126x_driver).

    With L bytes, a coding rate of 4/(4+c), an explicit header, a CRC and SF from 7 to 12,

        symbols = 12.25 + 8 + (4+c)·ceil(max(8L + 44 - 4·SF, 0) / (4·(SF - 2·DE))),

    each of 2^SF/bandwidth seconds. DE is 1 with low data rate optimisation.

    >>> LoraFormat(12, 125e3, "4/5").time_on_air_s(23)
    1.482752
    """

    spreading_factor: int
    bandwidth_hz: float
    coding_rate: str
    preamble_symbols: int = 8
    has_header: bool = True
    has_crc: bool = True
    low_data_rate: bool | None = None
    """By default it is on for long symbols."""

    @property
    def has_low_data_rate(self) -> bool:
        is_long = (1 << self.spreading_factor) / self.bandwidth_hz >= _LONG_SYMBOL_S
        return is_long if self.low_data_rate is None else self.low_data_rate

    def max_doppler_rate_hz_s(self, packet_bytes: int) -> float:
        """The carrier may drift by L·bandwidth/(3·2^SF) in a packet (Semtech's SX126x data sheet).

        L is 16 with low data rate optimisation, and else 1.

        >>> round(LoraFormat(12, 125e3, "4/5").max_doppler_rate_hz_s(23), 1)
        109.8
        """
        drift_hz = (
            (16 if self.has_low_data_rate else 1) * self.bandwidth_hz / (3 << self.spreading_factor)
        )
        return drift_hz / self.time_on_air_s(packet_bytes)

    def data_symbols(self, packet_bytes: int) -> int:
        """Return the symbols after the preamble."""
        factor, is_long = self.spreading_factor, self.has_low_data_rate
        bits_in_first_eight = 4 * factor - (8 if factor >= 7 else 0)
        bits = 8 * packet_bytes + 20 * self.has_header + 16 * self.has_crc
        groups = -(-max(bits - bits_in_first_eight, 0) // (4 * (factor - 2 * is_long)))
        return 8 + groups * CODEWORD_BITS[self.coding_rate]

    def time_on_air_s(self, packet_bytes: int) -> float:
        sync_symbols = 4.25 if self.spreading_factor >= 7 else 6.25
        symbols = self.preamble_symbols + sync_symbols + self.data_symbols(packet_bytes)
        return symbols * (1 << self.spreading_factor) / self.bandwidth_hz

    def answer_airtime_s(self) -> float:
        """Return the time on air of a LoRaWAN acknowledgement; downlinks have no CRC."""
        return self._replace(has_crc=False).time_on_air_s(_ANSWER_BYTES)


def _region_name(value: object) -> object:
    text = value.strip().upper() if isinstance(value, str) else value
    return "none" if text == "NONE" else text


class LorawanKeys(PacketKeys):
    region: Annotated[Text, BeforeValidator(_region_name)] = key(
        "EU868", choices=tuple(REGIONS), knob=Knob("Radio", rank=-1)
    )
    """The region whose [limits on a packet](radios.md#regions) apply: `EU868`, `US915`, `AU915`,
    `AS923` or `none`."""


class LoraKeys(LorawanKeys):
    """The defaults are LoRaWAN's DR0. The loss is ours, fitted to the Tianqi satellites' data."""

    implementation_loss_db: Decibels = 2.0
    spreading_factor: Count = key(
        12, choices=range(7, 13), knob=Knob("Radio", range(7, 13), "9,10,11,12", rank=-1)
    )
    """The spreading factor, from 7 to 12."""
    bandwidth_hz: Positive = key(125e3, choices=BANDWIDTHS_HZ, knob=Knob("Radio", rank=-1))
    """31250, 62500, 125000, 250000 or 500000."""
    coding_rate: Text = key("4/5", choices=tuple(CODEWORD_BITS), knob=Knob("Radio", rank=-1))
    """`"4/5"` to `"4/8"`."""
    low_data_rate: Annotated[Flag | Literal["auto"], WORD] = key("auto", is_design_choice=True)
    """Low data rate optimisation. With `auto`, it is on for symbols of 16.38 ms or more."""


def _waveform(settings: LoraKeys) -> Waveform:
    """Return a LoRa packet's waveform.

    >>> RADIO(spreading_factor=9).description, RADIO(spreading_factor=9).slot_s
    ('LoRa SF9, 125 kHz, 4/5, 23 bytes', 0.205824)
    """
    factor, loss_db = settings.spreading_factor, settings.implementation_loss_db
    form = LoraFormat(factor, settings.bandwidth_hz, settings.coding_rate)
    if settings.low_data_rate != "auto":
        form = form._replace(low_data_rate=settings.low_data_rate)
    name, region = f"LoRa SF{factor}", REGIONS[settings.region]
    if not (most_bytes := region.most_packet_bytes.get(factor)):
        raise InputError(
            f"radio.spreading_factor: must be at most {max(region.most_packet_bytes)} when "
            f"radio.region = {settings.region}, where a packet may last only 400 ms, not {factor}"
        )
    size = settings.packet_bytes(most_bytes, f"{name} with radio.region = {settings.region}")
    coded_size, symbols = size + settings.coding_header_bytes, form.data_symbols(size)
    rate = 8 * size / symbols
    return Waveform(
        description=f"{name}, {form.bandwidth_hz / 1000:g} kHz, {form.coding_rate}, {size} bytes",
        payload_bytes=settings.payload_bytes,
        header_bytes=settings.header_bytes,
        slot_s=form.time_on_air_s(size),
        coded_airtime_s=form.time_on_air_s(coded_size) if coded_size <= most_bytes else None,
        bandwidth_hz=form.bandwidth_hz,
        decoder=lora_decoder(factor, symbols, rate, loss_db),
        blocklength=symbols,
        rate=rate,
        answer_delay_s=ANSWER_WAIT_S + form.answer_airtime_s(),
        listen_s=form.answer_airtime_s(),
        max_doppler_shift_hz=form.bandwidth_hz / 4,
        max_doppler_rate_hz_s=form.max_doppler_rate_hz_s(size),
        band_mhz=region.band_mhz,
    )


RADIO = RadioType("lora", LoraKeys, _waveform, SX1262)
