"""NB-IoT's uplink data channel, NPUSCH format 1."""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from freshlink.channel.decoders import FiniteBlocklength
from freshlink.device.energy import Transceiver
from freshlink.device.radio import PacketKeys, RadioType, Waveform
from freshlink.errors import InputError
from freshlink.key_types import Count, Decibels, Flag, Positive
from freshlink.keys import Knob, key
from freshlink.units import from_db


class ResourceUnit(NamedTuple):
    duration_ms: int
    data_symbols: int


RESOURCE_UNITS = {
    (1, 3750): ResourceUnit(32, 96),
    (1, 15_000): ResourceUnit(8, 96),
    (3, 15_000): ResourceUnit(4, 144),
    (6, 15_000): ResourceUnit(2, 144),
    (12, 15_000): ResourceUnit(1, 144),
}
"""By tones and their spacing in Hz, as in 3GPP TS 36.101, table A.2.4-1."""
REPETITIONS = (1, 2, 4, 8, 16, 32, 64, 128)

_CRC_BITS = 24
_LAST_SINGLE_TONE_INDEX = 10
_ANSWER_WAIT_MS = 20  # our assumption: decoding, and the wait for the control channel


@cache
def block_sizes() -> tuple[dict[int, int], ...]:
    """Return each index's block sizes in bits, by the number of resource units.

    This is 3GPP TS 36.213, table 16.5.1.2-2, as transcribed in tudo-cni/ns3-lena-nb.

    >>> block_sizes()[5][5]
    424
    """
    text = (files("freshlink.device.radios") / "data" / "npusch_block_sizes.csv").read_text("utf-8")
    names, *rows = csv.reader(text.splitlines())
    units = [int(name.removeprefix("ru")) for name in names[1:]]
    return tuple(dict(zip(units, map(int, row[1:]), strict=True)) for row in rows)


class NbIotKeys(PacketKeys):
    """The defaults are our own assumptions: a network chooses them for each device."""

    implementation_loss_db: Decibels = 3.0  # a turbo code, and a channel estimated from pilots
    corrects_doppler: Flag = True
    tones: Count = key(1, choices=(1, 3, 6, 12), knob=Knob("Radio", rank=-1))
    """1, 3, 6 or 12."""
    subcarrier_spacing_hz: Positive = key(15e3, choices=(3750, 15_000), knob=Knob("Radio", rank=-1))
    """15000, or 3750 on one tone."""
    block_size_index: Count = key(4, choices=range(14))  # a code rate of about 0.4
    """The row of the table of block sizes."""
    repetitions: Count = key(
        1, choices=REPETITIONS, knob=Knob("Radio", REPETITIONS, "2,4,8,16", rank=-1)
    )
    """A power of two from 1 to 128."""


def _waveform(settings: NbIotKeys) -> Waveform:
    """Return an NB-IoT block's waveform.

    A block takes the fewest resource units that hold the packet. It decodes by the QPSK
    finite-blocklength formula on its size and CRC, at the SINR times the repetitions.

    >>> waveform = RADIO(repetitions=4)
    >>> waveform.description
    'NB-IoT 1 × 15 kHz, 208-bit block sent 4 times, 23 bytes'
    >>> waveform.slot_s, waveform.blocklength, round(waveform.rate * waveform.blocklength)
    (0.096, 288, 232)
    """
    tones, spacing_hz, index = _allocation(settings)
    copies = settings.repetitions
    gain = copies / from_db(settings.implementation_loss_db)
    unit, sizes = RESOURCE_UNITS[tones, spacing_hz], block_sizes()[index]
    most_bytes, carrier = max(sizes.values()) // 8, f"NB-IoT at radio.block_size_index = {index}"
    size = settings.packet_bytes(most_bytes, carrier)

    def units_for(packet_bytes: int) -> int:
        return min(units for units, bits in sizes.items() if bits >= 8 * packet_bytes)

    def time_on_air_s(packet_bytes: int) -> float:
        return units_for(packet_bytes) * unit.duration_ms * copies / 1000

    coded_size, block_bits = size + settings.coding_header_bytes, sizes[units_for(size)]
    blocklength = units_for(size) * unit.data_symbols
    # We take the answer, a subframe long, to be repeated as often as the block.
    answer_delay_s = (_ANSWER_WAIT_MS + copies) / 1000
    block = f"{block_bits}-bit block" + (f" sent {copies} times" if copies > 1 else "")
    return Waveform(
        description=f"NB-IoT {tones} × {spacing_hz / 1000:g} kHz, {block}, {size} bytes",
        payload_bytes=settings.payload_bytes,
        header_bytes=settings.header_bytes,
        slot_s=time_on_air_s(size),
        coded_airtime_s=time_on_air_s(coded_size) if coded_size <= most_bytes else None,
        bandwidth_hz=float(tones * spacing_hz),
        decoder=FiniteBlocklength("qpsk", blocklength, third_order=False, sinr_gain=gain),
        blocklength=blocklength,
        rate=(block_bits + _CRC_BITS) / blocklength,
        answer_delay_s=answer_delay_s,
        listen_s=answer_delay_s,
        answer_airtime_s=copies / 1000,
        max_doppler_shift_hz=spacing_hz / 2,  # our assumption, for a device that does not correct
    )


def _allocation(settings: NbIotKeys) -> tuple[int, int, int]:
    """Return the tones, their spacing in Hz and the block size index, if they go together."""
    tones, spacing_hz = settings.tones, round(settings.subcarrier_spacing_hz)
    index = settings.block_size_index
    if (tones, spacing_hz) not in RESOURCE_UNITS:
        raise InputError(
            f"radio.tones: must be 1 when radio.subcarrier_spacing_hz = {spacing_hz}, not {tones}"
        )
    if tones == 1 and index > _LAST_SINGLE_TONE_INDEX:
        raise InputError(
            f"radio.block_size_index: must be at most {_LAST_SINGLE_TONE_INDEX} on one tone, not "
            f"{index}; larger blocks would need more than QPSK's 2 bits per symbol"
        )
    return tones, spacing_hz, index


# As in the energy model of LENA-NB. That its transmit current is for 23 dBm is our assumption.
_BG96 = Transceiver(
    voltage_v=3.8, rx_ma=21.1, sleep_ua=3.9, tx_dbm=(23.0,), tx_ma=(155.0,), antenna_gain_dbi=0.0
)
RADIO = RadioType(
    "nb-iot",
    NbIotKeys,
    _waveform,
    _BG96,
    has_soft_values=True,
    most_harq_processes=2,
    is_scheduled=True,
    listens_through_round_trip=True,
)
