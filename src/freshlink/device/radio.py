"""What a radio declares, and what it makes of one packet for the slot model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from freshlink.channel.decoders import Decoder
from freshlink.device.energy import Transceiver
from freshlink.errors import InputError
from freshlink.key_types import Count, Decibels, Flag, Positive
from freshlink.keys import Knob, Section, key, keys_of, provided, under_fixed_loss, unless

_MOST_DB = 100
WITH_ANOTHER_DECODER = (unless("code.model", "finite-blocklength"), under_fixed_loss)
WITHOUT_DOPPLER = (provided(lambda s: not s.orbit, "without [orbit]"), under_fixed_loss)


class PacketKeys(Section):
    """The keys that every radio has. Its own class adds more, and may change these defaults."""

    payload_bytes: Count = key(
        10, knob=Knob("Updates", (1, 2, 4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 50), rank=2)
    )
    """The size of an update."""
    header_bytes: Count = 13  # LoRaWAN's address, counter, port and integrity code
    """What the radio's protocol adds to each packet."""
    coding_header_bytes: Count = 0
    implementation_loss_db: Decibels = key(0.0, unused=WITH_ANOTHER_DECODER)
    """How much worse a real receiver is than the formula, in dB."""
    corrects_doppler: Flag = key(False, unused=WITHOUT_DOPPLER)
    """Whether the radio corrects for [Doppler](radios.md#doppler) itself."""
    max_doppler_rate_hz_s: Positive | None = key(title="Doppler rate limit", unused=WITHOUT_DOPPLER)
    """The Doppler rate at which a packet is lost, in Hz/s. Default: the radio's own limit."""

    def packet_bytes(self, most_bytes: int, carrier: str) -> int:
        """Return the size of a packet, if `carrier`, which holds `most_bytes`, has room for it."""
        if not self.payload_bytes:
            raise InputError("radio.payload_bytes: must be at least 1, not 0")
        if self.header_bytes >= most_bytes:
            raise InputError(
                f"radio.header_bytes: {self.header_bytes} leaves no room for a payload, since a "
                f"packet of {carrier} holds {most_bytes} bytes"
            )
        if self.header_bytes + self.payload_bytes > most_bytes:
            raise InputError(
                f"radio.payload_bytes: {carrier} carries at most {most_bytes - self.header_bytes} "
                f"bytes after a header of {self.header_bytes}, not {self.payload_bytes}"
            )
        return self.header_bytes + self.payload_bytes


@dataclass(frozen=True)
class Hops:
    """The pieces of a frequency-hopping packet, each of which collides by itself."""

    headers: int
    """Copies of the header, sent first; one is enough."""
    fragments: int
    needed_fragments: int
    header_s: float
    fragment_s: float
    last_fragment_s: float
    grids: int
    channels_per_grid: int


@dataclass(frozen=True)
class Waveform:
    description: str
    payload_bytes: int
    header_bytes: int
    slot_s: float
    """The time on air of the header and the payload."""
    coded_airtime_s: float | None
    """The same with a coding header, or None if the radio cannot carry that much."""
    bandwidth_hz: float
    """The bandwidth in which the decoder's SNR is stated."""
    decoder: Decoder
    blocklength: int
    """Symbols in a block; repetitions count once."""
    rate: float
    """Bits per symbol, which the decoder has to support."""
    answer_delay_s: float
    """From the end of the uplink to the end of its answer, without propagation."""
    listen_s: float
    """How long the receiver is on after each block."""
    max_doppler_shift_hz: float = math.inf
    max_doppler_rate_hz_s: float = math.inf
    band_mhz: tuple[float, float] = (0.0, math.inf)
    """The frequencies for which its limits hold."""
    answer_airtime_s: float | None = None
    """The time on air of an ACK, if that is not `listen_s`."""
    hops: Hops | None = None
    coded_hops: Hops | None = None


@dataclass(frozen=True)
class RadioType:
    """All that freshlink knows about one kind of radio."""

    name: str
    settings: type[PacketKeys]
    """Its keys of `[radio]`, with their defaults."""
    waveform: Callable[[Any], Waveform]
    """From values of `settings`. It raises `InputError` if they do not go together."""
    transceiver: Transceiver
    """A typical part, whose currents are the defaults of `[energy]`."""
    has_soft_values: bool = False
    """Whether the receiver can keep a failed block, as HARQ and L-HARQ need."""
    most_harq_processes: int | None = None
    is_closed: bool = False
    """Whether it is a modem whose attempts include their answer, and fail with a fixed chance."""
    is_scheduled: bool = False
    """Whether the network hands out its channels, so that a fleet's blocks do not collide."""
    listens_through_round_trip: bool = False
    """Whether the device's receiver is also on while the signal travels there and back."""

    def __call__(self, **settings: Any) -> Waveform:
        """Return the waveform for some of its keys, with the defaults for the others."""
        return _waveform(self, **settings)


@lru_cache(maxsize=1024)
def _waveform(radio: RadioType, **settings: Any) -> Waveform:
    for name, value in settings.items():
        if (choices := keys_of(radio.settings)[name].choices) and value not in choices:
            listed = ", ".join(map(repr, choices))
            raise InputError(f"radio.{name}: must be one of {listed}, not {value!r}")
        if name.endswith("_db") and abs(value) > _MOST_DB:
            raise InputError(
                f"radio.{name}: must be from -{_MOST_DB} to {_MOST_DB} dB, not {value!r}"
            )
    values = radio.settings(**settings)
    waveform = radio.waveform(values)
    if values.corrects_doppler:
        waveform = replace(waveform, max_doppler_shift_hz=math.inf, max_doppler_rate_hz_s=math.inf)
    rate_hz_s = values.max_doppler_rate_hz_s or waveform.max_doppler_rate_hz_s
    return replace(waveform, max_doppler_rate_hz_s=rate_hz_s)
