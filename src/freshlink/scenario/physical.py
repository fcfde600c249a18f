"""The sections that describe the radio link."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from freshlink.scenario.fields import (
    LISTED,
    MAX_FEEDBACK_DELAY_SLOTS,
    MAX_SPANS,
    MAX_STATIONS,
    NUMBER,
    WHOLE,
    WORD,
    Decibels,
    Flag,
    NonNegative,
    Positive,
    Probability,
    Rate,
    SecondsOrZero,
    Section,
    Shadowing,
    Text,
)

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}


class Link(Section):
    snr_db: Decibels | None = None
    """Unfaded Es/N0 in dB; it overrules the budget's. Default: from `[budget]`, or 4."""
    feedback_delay_slots: Annotated[int, Field(ge=0, le=MAX_FEEDBACK_DELAY_SLOTS), WHOLE] | None = (
        None
    )
    """Z, the slots until a block's feedback arrives. Default: from `[budget]`, or 0."""
    propagation_delay_slots: NonNegative | None = None
    """D, the one-way delay in slots. Default: from `[budget]`, or 0."""
    symbol_rate_hz: Positive = 1e6
    """Symbols a second; a slot lasts `code.blocklength` / this."""
    feedback_loss: Probability = 0.0
    """The probability that a report is lost. At 1 there is no return link: the device neither
    listens nor waits."""

    @property
    def has_return_link(self) -> bool:
        return self.feedback_loss < 1


class Budget(Section):
    """Optional. The defaults are the downlink of case SC9 in 3GPP TR 38.821, table 6.1.3.3-1."""

    altitude_km: Annotated[float, Field(ge=1, le=1e6), NUMBER] = 600.0
    """The satellite's height in km; with the elevation it gives the range, and so both delays."""
    elevation_deg: Annotated[float, Field(ge=0, le=90), NUMBER] = 30.0
    """The satellite's angle above the horizon, in degrees."""
    frequency_ghz: Annotated[float, Field(ge=1e-3, le=1e3), NUMBER] = 2.0
    """The carrier frequency in GHz."""
    eirp_dbm: Decibels = 78.8
    """The EIRP in dBm, over the whole bandwidth."""
    tx_power_dbm: Decibels | None = None
    """The transmitter's power in dBm."""
    tx_gain_dbi: Decibels = 0.0
    """The transmitting antenna's gain in dBi; needs `tx_power_dbm`."""
    g_over_t_db_k: Decibels = -31.6
    """The receiver's G/T in dB/K."""
    rx_gain_dbi: Decibels | None = None
    """The receiving antenna's gain in dBi."""
    noise_temperature_k: Positive = 290.0
    """The receiver's noise temperature in K; needs `rx_gain_dbi`."""
    bandwidth_hz: Positive = 30e6
    """The band in Hz that the EIRP is spread over; see [its warnings](#bandwidth-warnings)."""
    losses_db: Decibels = 5.3
    """All losses but that of free space, in dB."""


class Fading(Section):
    model: Annotated[Literal["shadowed-rician", "rayleigh", "none", "trace"], WORD] = (
        "shadowed-rician"
    )
    """How the channel's gain varies."""
    shadowing: Shadowing | None = None
    """The depth of shadowed-Rician fading. Default: `average`; on an orbit `elevation`."""
    b: Annotated[float, Field(ge=1e-4, le=100), NUMBER] | None = None
    """Half the mean power of the scattered paths; `b`, `m` and `omega` go together."""
    m: Annotated[float, Field(ge=0.01, le=1000), NUMBER] | None = None
    """The Nakagami parameter of the direct path."""
    omega: Annotated[float, Field(ge=0, le=100), NUMBER] | None = None
    """The mean power of the direct path."""
    coherence_slots: NonNegative = 0.0
    """The fading's time constant in slots; 0 makes slots independent."""
    shadowing_coherence_slots: NonNegative | None = None
    """That of the direct path alone, in slots. Default: `coherence_slots`."""
    trace_file: Text | None = None
    """A file of [measured SNR](logs.md#replay-a-trace), for `trace`."""
    trace_column: Text | None = None
    """The column that holds the SNR. Default: found in the file."""
    trace_slots_per_sample: Annotated[int, Field(ge=1, le=10**9), WHOLE] = 1
    """How many slots a sample lasts."""
    trace_offset_db: Decibels = 0.0
    """A gain in dB to add to every sample."""


class Phase(Section):
    """Stretches that repeat in turn through the run."""

    slots: Annotated[int, Field(ge=1, le=10**14), WHOLE]
    """How many slots the stretch lasts."""
    snr_offset_db: Decibels = 0.0
    """A gain in dB, added to Es/N0."""
    shadowing: Shadowing | None = None
    """The depth of the fading in this stretch. Default: as in `[fading]`."""


class Interferer(Section):
    distance_m: Positive
    """Its distance in m."""
    power_dbm: Decibels
    """Its power in dBm at the reference distance."""


class Interference(Section):
    """The interferers of both lists disturb every served station alike."""

    inr_db: Annotated[tuple[Decibels, ...], Field(max_length=MAX_STATIONS), LISTED] = ()
    """Each interferer's power over the noise, in dB."""
    stations: Annotated[tuple[Interferer, ...], Field(max_length=MAX_STATIONS)] = ()
    """Interferers given by distance and power."""
    path_loss_exponent: Annotated[float, Field(ge=0, le=10), NUMBER] = 3.0
    """α, here and for `[network]`."""
    reference_distance_m: Positive = 1.0
    """d₀ in m, here and for `[network]`."""
    noise_dbm: Decibels = -100.0
    """σ² in dBm, here and for `[network]`."""


class Csi(Section):
    correlation: Probability = 1.0
    """c, between the known channel and the true one, for rate adaptation."""
    pilot_snr_db: Decibels = 20.0
    """The pilots' SNR in dB for each pair of antennas, under `beams`."""


class Code(Section):
    model: Annotated[
        Literal["finite-blocklength", "threshold", "erasure", "ldpc", "table"], WORD
    ] = "finite-blocklength"
    """What decides whether a block is decoded."""
    modulation: Annotated[Literal["gaussian", "bpsk", "qpsk"], WORD] | None = None
    """The symbols' alphabet. Default: `gaussian`; for `ldpc` and `table`, `qpsk`."""
    blocklength: Annotated[int, Field(ge=1, le=10**7), WHOLE] = 200
    """n, the channel uses in a slot."""
    rate: Rate = 1.0
    """R, in bits per channel use; below 1 for BPSK and 2 for QPSK."""
    rates: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=4096), LISTED] | None = None
    """The choices of R for [rate adaptation](network.md#rate-adaptation)."""
    sub_packets: Annotated[int, Field(ge=1, le=256), WHOLE] = 1
    """L, the [parts of a codeword](model.md#sub-packets) that each meet a fade of their own."""
    third_order: Flag = False
    """Whether `finite-blocklength` adds the third-order term."""
    threshold_db: Decibels | None = None
    """γ_th in dB, for `threshold`. Default: 2^R − 1, as a ratio."""
    block_error: Probability = 0.1
    """The probability that a block is lost, for `erasure`."""
    backtrack_error: Probability = 0.5
    """The probability that backtracking fails, for `erasure`."""
    table_file: Text | None = None
    """A file of block error rates, for [`table`](ldpc.md#running-a-table)."""

    @property
    def modulation_in_use(self) -> str:
        """The modulation, whose default depends on the model: a real code needs a real one."""
        return self.modulation or ("qpsk" if self.model in ("ldpc", "table") else "gaussian")


class Hop(Section):
    delay_ms: NonNegative = 0.0
    """This hop's delay in ms."""
    loss: Probability = 0.0
    """The probability that this hop loses a block."""


class Relays(Section):
    """Inter-satellite hops: `count` alike, or `hops` one by one."""

    count: Annotated[int, Field(ge=0, le=256), WHOLE] = 0
    """The number of equal hops."""
    delay_ms: NonNegative = 10.0
    """Each equal hop's delay in ms."""
    loss: Probability = 0.0
    """The probability that each equal hop loses a block."""
    hops: Annotated[tuple[Hop, ...], Field(max_length=256)] = ()
    """Hops that differ."""

    def all_hops(self) -> tuple[Hop, ...]:
        if not self.count:
            return self.hops
        return (Hop(delay_ms=self.delay_ms, loss=self.loss),) * self.count


def _number_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


_Latitude = Annotated[float, Field(ge=-90, le=90), NUMBER]
_Longitude = Annotated[float, Field(ge=-180, le=360), NUMBER]
_LowestElevation = Annotated[float, Field(ge=0, lt=90), NUMBER]
_Height = Annotated[float, Field(ge=-500, le=50_000), NUMBER]


class Gateway(Section):
    latitude_deg: _Latitude
    """Its latitude, in degrees north."""
    longitude_deg: _Longitude
    """Its longitude, in degrees east."""
    min_elevation_deg: _LowestElevation = 10.0
    """The lowest elevation at which it reaches a satellite, in degrees."""
    height_m: _Height = 0.0
    """Its height above the WGS 84 ellipsoid, in m."""


class Orbit(Section):
    """Optional; see [orbits](orbits.md#a-run-along-an-orbit)."""

    elements_file: Text | None = None
    """A file of orbital elements."""
    walker: Text | None = None
    """Or a Walker constellation at `budget.altitude_km`, as in `"53:24/6/1"`: the inclination in
    degrees, then satellites/planes/phasing."""
    walker_pattern: Annotated[Literal["delta", "star"], WORD] = "delta"
    """A `delta` spreads its planes over 360° of longitude, and a `star` over 180°."""
    latitude_deg: _Latitude
    """The station's latitude, in degrees north."""
    longitude_deg: _Longitude
    """The station's longitude, in degrees east."""
    height_m: _Height = 0.0
    """The station's height above the WGS 84 ellipsoid, in m."""
    satellite: Annotated[Text, BeforeValidator(_number_as_text)] | None = None
    """A name, number or pattern. Default: all in the file."""
    min_elevation_deg: _LowestElevation = 10.0
    """The lowest elevation with a link, in degrees."""
    hours: Annotated[float, Field(gt=0, le=744), NUMBER] = 24.0
    """The span's length in hours."""
    start: datetime | None = None
    """When the span begins. Default: the elements' epoch, or 2026-01-01 for `walker`."""
    lead_in_s: Annotated[SecondsOrZero, Field(le=366 * 86400)] | None = None
    """How long the device has been running when the span begins. This time is not measured. At 0,
    the device starts empty and the age at zero. Default: [long enough to
    settle](orbits.md#the-lead-in)."""
    knows_passes: Flag = True
    """If false, the device sends whether or not a satellite is in view."""
    backhaul: Annotated[Literal["instant", "bent-pipe", "store-and-forward"], WORD] = "instant"
    """How what a satellite decodes reaches the user."""
    gateways: Annotated[tuple[Gateway, ...], Field(max_length=200)] = ()
    """The ground stations that a backhaul other than `instant` needs."""
    replications: Annotated[int, Field(ge=2, le=MAX_SPANS), WHOLE] = 6
    """How often the span is run. Default: 6, or as many more as hold 50,000 updates, up to
    10,000; for a fleet, 3 or as many more as hold a million."""
