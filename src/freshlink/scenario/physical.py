"""The sections that describe the radio link."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from freshlink.key_types import (
    AS_NUMBER,
    AS_TABLE,
    LISTED,
    MAX_FEEDBACK_DELAY_SLOTS,
    MAX_STATIONS,
    MAX_TABLE_POINTS,
    NUMBER,
    NUMBER_OR_TABLE,
    RISING,
    WHOLE,
    WORD,
    Decibels,
    Elevation,
    Flag,
    NonNegative,
    Positive,
    Probability,
    Rate,
    SecondsOrZero,
    Shadowing,
    Text,
)
from freshlink.keys import (
    BESIDE_A_RADIO,
    SHARE_STOPS,
    TIME_STOPS,
    WITHOUT_RETURN_LINK,
    Knob,
    Section,
    decades,
    key,
    provided,
    steps,
    under_fixed_loss,
    unless,
    when,
    without,
)

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2}
SERVING_MODES = ("network.mode = shared", "network.mode = broadcast", "network.mode = beams")

_UNDER_A_TRACE = when("fading.model", "trace")
_WITHOUT_A_TRACE = (unless("fading.model", "trace"),)
_WITHOUT_SHADOWING = (unless("fading.model", "shadowed-rician"),)
_SNR_IS_KNOWN = (
    under_fixed_loss,
    _UNDER_A_TRACE,
    provided(lambda s: s.link.snr_db is not None, "because link.snr_db is set"),
)
_WITHOUT_INTERFERERS = (
    provided(
        lambda s: not (s.interference.stations or s.network.interferes_with_itself),
        "without stations that interfere",
    ),
)


def _power_is_unused(scenario: Any) -> str | None:
    """The transmitter's power sets its current too, unless that is given."""
    is_of_the_device = scenario.radio or scenario.budget.tx_power_dbm is not None
    if is_of_the_device and scenario.energy and scenario.energy.tx_ma is None:
        return None
    return _snr_is_known(scenario)


def _snr_is_known(scenario: Any) -> str | None:
    return next(filter(None, (each(scenario) for each in _SNR_IS_KNOWN)), None)


def _loss_is_not_fixed(scenario: Any) -> str | None:
    return None if scenario.has_fixed_loss else f"when code.model = {scenario.code.model}"


def _follows_the_orbit(scenario: Any) -> str | None:
    is_given = scenario.orbit and scenario.link.snr_db is None
    return "because the orbit gives the geometry" if is_given else None


def _has_one_rate(scenario: Any) -> bool:
    return not scenario.code.rates and scenario.code.model != "table"


def _require_distribution(points: Any) -> Any:
    (first, _), (last, _), delays_s = points[0], points[-1], [each for _, each in points]
    if (first, last) != (0, 1):
        raise ValueError(f"must run from the quantile 0 to 1, not from {first:g} to {last:g}")
    if delays_s != sorted(delays_s):
        raise ValueError("must not fall from one quantile to the next")
    return points


_DelayTable = Annotated[
    tuple[tuple[Probability, SecondsOrZero], ...],
    Field(max_length=MAX_TABLE_POINTS),
    RISING,
    AfterValidator(_require_distribution),
]


class Link(Section):
    snr_db: Decibels | None = key(
        unused=(under_fixed_loss, _UNDER_A_TRACE),
        knob=Knob("Radio", steps(-10, 25, 0.5), is_offered=lambda s: not (s.radio and s.budget)),
        is_design_choice=True,
    )
    """Es/N0 before fading, in dB. It replaces the budget's. Default: from `[budget]`, or 4."""
    feedback_delay_slots: Annotated[int, Field(ge=0, le=MAX_FEEDBACK_DELAY_SLOTS), WHOLE] | None = (
        key(unused=(WITHOUT_RETURN_LINK,))
    )
    """Z, the slots until a block's feedback arrives. Default: from `[budget]`, or 0."""
    propagation_delay_slots: NonNegative | None = None
    """D, the one-way delay in slots. Default: from `[budget]`, or 0."""
    symbol_rate_hz: Positive = key(1e6, unused=(BESIDE_A_RADIO,), is_design_choice=True)
    """Symbols per second. A slot has `code.blocklength` symbols."""
    feedback_loss: Probability = key(0.0, knob=Knob("Radio", SHARE_STOPS, rank=2))
    """The probability that an ACK is lost. At 1 there is no return link: the device neither
    listens nor waits."""
    acknowledges: Annotated[Literal["state", "block"], WORD] = key(
        "state",
        title="what an ACK covers",
        unused=(WITHOUT_RETURN_LINK,),
        clashes={"block": ("network.mode = broadcast",)},
        knob=Knob("Radio", rank=2),
    )
    """An ACK confirms the receiver's whole `state`, or only one `block`. With `block`, a later ACK
    cannot replace a lost one. Coding schemes always use `state`."""
    ground_delay_s: Annotated[
        Annotated[SecondsOrZero, AS_NUMBER] | Annotated[_DelayTable, AS_TABLE], NUMBER_OR_TABLE
    ] = key(0.0, knob=Knob("Sky", ("0 s", *TIME_STOPS[:14]), rank=2))
    """The delay in the ground network: one time, or [quantile, time] points from which each update
    draws its delay."""

    @property
    def has_return_link(self) -> bool:
        return self.feedback_loss < 1


class Budget(Section):
    """Optional. The defaults are the downlink of case SC9 in 3GPP TR 38.821, table 6.1.3.3-1."""

    altitude_km: Annotated[float, Field(ge=1, le=1e6), NUMBER] = key(
        600.0,
        unused=(lambda s: None if s.orbit and s.orbit.walker else _follows_the_orbit(s),),
        knob=Knob("Sky", (*steps(300, 1500, 50), 2000, 8000, 35_786)),
    )
    """The satellite's height in km. With the elevation, it sets the range and both delays."""
    elevation_deg: Elevation = key(
        30.0, unused=(_follows_the_orbit,), knob=Knob("Sky", steps(5, 90, 2.5))
    )
    """The satellite's angle above the horizon, in degrees."""
    frequency_ghz: Annotated[float, Field(ge=1e-3, le=1e3), NUMBER] = key(
        2.0, unused=(lambda s: None if s.radio and not s.has_fixed_loss else _snr_is_known(s),)
    )
    """The carrier frequency in GHz. Doppler applies only if this key is set."""
    eirp_dbm: Decibels = key(78.8, unused=(_power_is_unused,), is_design_choice=True)
    """The EIRP in dBm, over the whole bandwidth."""
    tx_power_dbm: Decibels | None = key(
        replaces=("eirp_dbm",),
        unused=(_power_is_unused,),
        knob=Knob("Radio", steps(0, 50), "10:23", is_offered=False),
        is_design_choice=True,
    )
    """The transmitter's power in dBm."""
    tx_gain_dbi: Decibels = key(
        0.0,
        replaces=("eirp_dbm",),
        needs="tx_power_dbm",
        unused=_SNR_IS_KNOWN,
        is_design_choice=True,
    )
    """The transmitting antenna's gain in dBi; needs `tx_power_dbm`."""
    gain_by_elevation_db: (
        Annotated[
            tuple[tuple[Elevation, Decibels], ...], Field(max_length=MAX_TABLE_POINTS), RISING
        ]
        | None
    ) = key(
        title="antenna pattern",
        unused=(
            under_fixed_loss,
            _UNDER_A_TRACE,
            lambda s: None if s.orbit else _SNR_IS_KNOWN[-1](s),
        ),
    )
    """An antenna's pattern, as [elevation in degrees, extra gain in dB] points. Default: flat."""
    g_over_t_db_k: Decibels = key(-31.6, title="G/T", unused=_SNR_IS_KNOWN)
    """The receiver's G/T in dB/K."""
    rx_gain_dbi: Decibels | None = key(
        replaces=("g_over_t_db_k",), unused=_SNR_IS_KNOWN, is_design_choice=True
    )
    """The receiving antenna's gain in dBi."""
    noise_temperature_k: Positive = key(
        290.0, replaces=("g_over_t_db_k",), needs="rx_gain_dbi", unused=_SNR_IS_KNOWN
    )
    """The receiver's noise temperature in K; needs `rx_gain_dbi`."""
    bandwidth_hz: Positive = key(30e6, unused=(BESIDE_A_RADIO, *_SNR_IS_KNOWN))
    """The band in Hz that the EIRP is spread over; see [its warnings](#bandwidth-warnings)."""
    losses_db: Decibels = key(5.3, unused=_SNR_IS_KNOWN)
    """All losses except free-space loss, in dB."""


class Fading(Section):
    unused = (under_fixed_loss,)

    model: Annotated[Literal["shadowed-rician", "rayleigh", "none", "trace"], WORD] = key(
        "shadowed-rician", clashes={"trace": ("phases",)}
    )
    """How the channel's gain varies."""
    shadowing: Shadowing | None = key(unused=_WITHOUT_SHADOWING, knob=Knob("Sky", rank=1))
    """The depth of shadowed-Rician fading. Default: `average`; on an orbit `elevation`."""
    b: Annotated[float, Field(ge=1e-4, le=100), NUMBER] | None = key(
        replaces=("shadowing",), unused=_WITHOUT_SHADOWING
    )
    """Half the mean power of the scattered paths; `b`, `m` and `omega` go together."""
    m: Annotated[float, Field(ge=0.01, le=1000), NUMBER] | None = key(
        replaces=("shadowing",), unused=_WITHOUT_SHADOWING
    )
    """The Nakagami parameter of the direct path."""
    omega: Annotated[float, Field(ge=0, le=100), NUMBER] | None = key(
        replaces=("shadowing",), unused=_WITHOUT_SHADOWING
    )
    """The mean power of the direct path."""
    coherence_slots: NonNegative = key(0.0, unused=(when("fading.model", "none", "trace"),))
    """The fading's time constant in slots; 0 makes slots independent."""
    shadowing_coherence_slots: NonNegative | None = key(unused=_WITHOUT_SHADOWING)
    """The direct path's time constant in slots. Default: `coherence_slots`."""
    trace_file: Text | None = key(
        title="SNR trace", is_file=True, knob=Knob("Sky", rank=1), unused=_WITHOUT_A_TRACE
    )
    """A file of [measured SNR](logs.md#replay-a-trace), for `trace`."""
    trace_column: Text | None = key(unused=_WITHOUT_A_TRACE)
    """The column that holds the SNR. Default: found in the file."""
    trace_slots_per_sample: Annotated[int, Field(ge=1, le=10**9), WHOLE] = key(
        1, unused=_WITHOUT_A_TRACE
    )
    """How many slots a sample lasts."""
    trace_offset_db: Decibels = key(0.0, unused=_WITHOUT_A_TRACE)
    """A gain in dB to add to every sample."""


class Phase(Section):
    """Phases that repeat in turn during the run."""

    slots: Annotated[int, Field(ge=1, le=10**14), WHOLE]
    """How many slots the phase lasts."""
    snr_offset_db: Decibels = 0.0
    """A gain in dB, added to Es/N0."""
    shadowing: Shadowing | None = key(unused=_WITHOUT_SHADOWING)
    """The depth of the fading in this phase. Default: as in `[fading]`."""


class Interferer(Section):
    distance_m: Positive
    """Its distance in m."""
    power_dbm: Decibels
    """Its power in dBm at the reference distance."""


class Interference(Section):
    """Both lists of interferers affect all served stations equally."""

    unused = (under_fixed_loss,)

    inr_db: Annotated[tuple[Decibels, ...], Field(max_length=MAX_STATIONS), LISTED] = key(
        (), title="interference over noise"
    )
    """Each interferer's power over the noise, in dB."""
    stations: Annotated[tuple[Interferer, ...], Field(max_length=MAX_STATIONS)] = ()
    """Interferers given by distance and power."""
    path_loss_exponent: Annotated[float, Field(ge=0, le=10), NUMBER] = key(
        3.0, unused=_WITHOUT_INTERFERERS
    )
    """The path loss exponent α, also for `[network]`."""
    reference_distance_m: Positive = key(1.0, unused=_WITHOUT_INTERFERERS)
    """The reference distance d₀ in m, also for `[network]`."""
    noise_dbm: Decibels = key(-100.0, unused=_WITHOUT_INTERFERERS)
    """The noise power σ² in dBm, also for `[network]`."""


class Csi(Section):
    correlation: Probability = key(
        1.0,
        title="channel estimate correlation",
        unused=(when("fading.model", "none", "trace"), without("code.rates")),
    )
    """The correlation c of the estimated and true channel, for rate adaptation."""
    pilot_snr_db: Decibels = key(20.0, unused=(unless("network.mode", "beams"),))
    """The pilots' SNR in dB for each pair of antennas, under `beams`."""


class Code(Section):
    model: Annotated[
        Literal["finite-blocklength", "threshold", "erasure", "ldpc", "table"], WORD
    ] = key(
        "finite-blocklength",
        clashes={
            "ldpc": ("orbit", "code.sub_packets", *SERVING_MODES),
            "table": ("code.sub_packets", "protocol.payload = fixed"),
            "erasure": ("network.mode = beams",),
        },
    )
    """The model of the decoder."""
    modulation: Annotated[Literal["gaussian", "bpsk", "qpsk"], WORD] | None = key(
        unused=(BESIDE_A_RADIO, unless("code.model", "finite-blocklength", "ldpc", "table")),
        knob=Knob("Radio"),
        is_design_choice=True,
    )
    """The modulation. Default: `gaussian`; for `ldpc` and `table`, `qpsk`."""
    blocklength: Annotated[int, Field(ge=1, le=10**7), WHOLE] = key(
        200,
        title="block length n",
        unused=(BESIDE_A_RADIO,),
        knob=Knob("Radio", decades(50, 5000), is_offered=_has_one_rate),
        is_design_choice=True,
    )
    """n, the channel uses in a slot."""
    rate: Rate = key(
        1.0,
        title="code rate",
        unused=(BESIDE_A_RADIO,),
        knob=Knob("Radio", steps(0.1, 1.9, 0.05), is_offered=_has_one_rate),
        is_design_choice=True,
    )
    """R, in bits per channel use; below 1 for BPSK and 2 for QPSK."""
    rates: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=4096), LISTED] | None = key(
        replaces=("rate",),
        clashes=(
            *(f"code.model = {model}" for model in ("erasure", "ldpc", "table")),
            *("fading.model = trace", "fading.coherence_slots", "fading.shadowing_coherence_slots"),
            *("protocol.payload = fixed", "phases", "orbit", "adaptation.table"),
            "network.mode = broadcast",
        ),
        is_design_choice=True,
    )
    """The choices of R for [rate adaptation](network.md#rate-adaptation)."""
    sub_packets: Annotated[int, Field(ge=1, le=256), WHOLE] = key(
        1, unused=(unless("code.model", "finite-blocklength", "threshold"),), is_design_choice=True
    )
    """L, the [parts of a codeword](model.md#sub-packets) that fade independently."""
    third_order: Flag = key(
        False, unused=(BESIDE_A_RADIO, unless("code.model", "finite-blocklength"))
    )
    """Whether `finite-blocklength` adds the third-order term."""
    threshold_db: Decibels | None = key(
        unused=(unless("code.model", "threshold"),), clashes=("code.rates",)
    )
    """γ_th in dB, for `threshold`. Default: 2^R − 1, as a ratio."""
    block_error: Probability = key(
        0.1, unused=(_loss_is_not_fixed,), knob=Knob("Radio", SHARE_STOPS)
    )
    """The probability that a block is lost, for `erasure` and for a `modem`."""
    backtrack_error: Probability = key(0.5, unused=(unless("code.model", "erasure"),))
    """The probability that backtracking fails, for `erasure`."""
    table_file: Text | None = key(
        title="block error table",
        is_file=True,
        unused=(unless("code.model", "table"),),
        knob=Knob("Radio"),
    )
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
    """Inter-satellite hops: `count` equal ones, or a list of `hops`."""

    count: Annotated[int, Field(ge=0, le=256), WHOLE] = key(0, title="number of relays")
    """The number of equal hops."""
    delay_ms: NonNegative = key(10.0, unused=(without("relays.count"),))
    """Each equal hop's delay in ms."""
    loss: Probability = key(0.0, unused=(without("relays.count"),))
    """The probability that each equal hop loses a block."""
    hops: Annotated[tuple[Hop, ...], Field(max_length=256)] = key(
        (), replaces=("count", "delay_ms", "loss")
    )
    """Hops with their own settings."""

    def all_hops(self) -> tuple[Hop, ...]:
        if not self.count:
            return self.hops
        return (Hop(delay_ms=self.delay_ms, loss=self.loss),) * self.count
