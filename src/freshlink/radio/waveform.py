"""What a radio makes of one packet: the numbers that the slot model needs."""

from dataclasses import dataclass

from freshlink.radio.decoders import Decoder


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
    listens_through_round_trip: bool = False
    """Whether the receiver is also on while the signal travels there and back."""
    has_soft_values: bool = False
    most_harq_processes: int | None = None
    hops: Hops | None = None
    coded_hops: Hops | None = None
