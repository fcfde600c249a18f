"""NB-IoT's uplink data channel, NPUSCH format 1."""

import csv
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

from freshlink.errors import InputError
from freshlink.radio.checks import decibels, given, one_of, packet_size
from freshlink.radio.decoders import FiniteBlocklength
from freshlink.radio.waveform import Waveform
from freshlink.units import from_db


class NbIotSettings(NamedTuple):
    """The defaults, which are all our own assumptions: a network chooses them for each device."""

    payload_bytes: int = 10
    header_bytes: int = 13  # data without IP; the same packet as on the other radios
    tones: int = 1
    subcarrier_spacing_hz: float = 15e3  # the only spacing that allows any number of tones
    block_size_index: int = 4  # a code rate of about 0.4
    repetitions: int = 1
    implementation_loss_db: float = 3.0  # a turbo code, and a channel estimated from pilots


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
    text = (files("freshlink.radio") / "data" / "npusch_block_sizes.csv").read_text("utf-8")
    names, *rows = csv.reader(text.splitlines())
    units = [int(name.removeprefix("ru")) for name in names[1:]]
    return tuple(dict(zip(units, map(int, row[1:]), strict=True)) for row in rows)


@lru_cache(maxsize=1024, typed=True)
def nb_iot(
    *,
    payload_bytes: int | None = None,
    header_bytes: int | None = None,
    tones: int | None = None,
    subcarrier_spacing_hz: float | None = None,
    block_size_index: int | None = None,
    repetitions: int | None = None,
    implementation_loss_db: float | None = None,
    coding_header_bytes: int = 0,
) -> Waveform:
    """Return an NB-IoT block's waveform. None stands for the default in `NbIotSettings`.

    A block takes the fewest resource units that hold the packet. It decodes by the QPSK
    finite-blocklength formula on its size and CRC, at the SINR times the repetitions.

    >>> waveform = nb_iot(repetitions=4)
    >>> waveform.description
    'NB-IoT 1 × 15 kHz, 208-bit block sent 4 times, 23 bytes'
    >>> waveform.slot_s, waveform.blocklength, round(waveform.rate * waveform.blocklength)
    (0.096, 288, 232)
    """
    settings = NbIotSettings(
        **given(
            payload_bytes=payload_bytes,
            header_bytes=header_bytes,
            tones=tones,
            subcarrier_spacing_hz=subcarrier_spacing_hz,
            block_size_index=block_size_index,
            repetitions=repetitions,
            implementation_loss_db=implementation_loss_db,
        )
    )
    tones, spacing_hz, index = _allocation(settings)
    copies = one_of("repetitions", settings.repetitions, REPETITIONS)
    gain = copies / from_db(decibels("implementation_loss_db", settings.implementation_loss_db))
    unit, sizes = RESOURCE_UNITS[tones, spacing_hz], block_sizes()[index]
    most_bytes, carrier = max(sizes.values()) // 8, f"NB-IoT at radio.block_size_index = {index}"
    size = packet_size(settings.payload_bytes, settings.header_bytes, most_bytes, carrier)

    def units_for(packet_bytes: int) -> int:
        return min(units for units, bits in sizes.items() if bits >= 8 * packet_bytes)

    def time_on_air_s(packet_bytes: int) -> float:
        return units_for(packet_bytes) * unit.duration_ms * copies / 1000

    coded_size, block_bits = size + coding_header_bytes, sizes[units_for(size)]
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
        listens_through_round_trip=True,
        has_soft_values=True,
        most_harq_processes=2,
    )


def _allocation(settings: NbIotSettings) -> tuple[int, int, int]:
    """Return the tones, their spacing in Hz and the block size index, if they go together."""
    tone_counts, spacings_hz = (sorted(set(each)) for each in zip(*RESOURCE_UNITS, strict=True))
    tones = one_of("tones", settings.tones, tone_counts)
    spacing_hz = one_of("subcarrier_spacing_hz", settings.subcarrier_spacing_hz, spacings_hz)
    index = one_of("block_size_index", settings.block_size_index, range(len(block_sizes())))
    if (tones, spacing_hz) not in RESOURCE_UNITS:
        raise InputError(
            f"radio.tones: must be 1 when radio.subcarrier_spacing_hz = {spacing_hz}, not {tones}"
        )
    if tones == 1 and index > _LAST_SINGLE_TONE_INDEX:
        raise InputError(
            f"radio.block_size_index: must be at most {_LAST_SINGLE_TONE_INDEX} on one tone, not "
            f"{index}; larger blocks would pass QPSK's 2 bits a symbol"
        )
    return tones, spacing_hz, index
