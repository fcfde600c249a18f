"""The sections that say what is sent, by which rules, and for how long."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from freshlink.key_types import (
    LISTED,
    MAX_INTERVAL_SLOTS,
    MAX_SLOTS,
    MAX_WINDOW,
    NUMBER,
    SHARE,
    WHOLE,
    WORD,
    Flag,
    Load,
    NonNegative,
    NumberOrAuto,
    Probability,
    Seconds,
    SecondsOrZero,
    Slots,
)
from freshlink.keys import (
    SHARE_STOPS,
    TIME_STOPS,
    Knob,
    Section,
    decades,
    key,
    provided,
    steps,
    under_fixed_loss,
    without,
)
from freshlink.scenario.physical import SERVING_MODES

MAX_BATCH = 256
MetricName = Literal[
    "aoi",
    "c_aoei",
    "peak_aoi",
    "aoi_p99",
    "efficiency",
    "updates_per_block",
    "delivery_ratio",
    "duty_cycle",
    "goodput",
    "latency",
    "aoi_s",
    "c_aoei_s",
    "peak_aoi_s",
    "aoi_p99_s",
    "latency_s",
    "power_mw",
    "battery_years",
    "offered_load",
    "collision_share",
    "cost_per_year",
    "latency_p50",
    "latency_p95",
    "latency_p50_s",
    "latency_p95_s",
    "ack_load",
]
METRICS: tuple[str, ...] = get_args(MetricName)
ENERGY_METRICS = ("power_mw", "battery_years")
"""Those that only a scenario with `[energy]` has."""
FLEET_METRICS = ("offered_load", "collision_share", "ack_load")
TABLES_NEEDED = dict.fromkeys(ENERGY_METRICS, "energy") | dict.fromkeys(FLEET_METRICS, "fleet")
TABLES_NEEDED["cost_per_year"] = "tariff"
LINK_METRICS = tuple(name for name in METRICS if name not in TABLES_NEEDED)

_ON_AN_ORBIT = provided(
    lambda s: s.orbit, "on an orbit, where orbit.hours and orbit.replications set the length"
)


def _counts_in_slots(scenario: Any) -> bool:
    traffic = scenario.traffic
    return not (
        scenario.radio and (traffic.period_s or traffic.mean_interval_s or traffic.on_demand)
    )


def _has_auto_beta(scenario: Any) -> bool:
    return "auto" in (scenario.protocol.beta, *(entry.beta for entry in scenario.adaptation.table))


def _has_auto_mixing(scenario: Any) -> bool:
    return bool(
        scenario.protocol.mixing_rate == "auto" and scenario.code.model == "finite-blocklength"
    )


_Batch = Annotated[int, Field(ge=1, le=MAX_BATCH), WHOLE]


class _ReadBySchemes(Section):
    """Each scheme lists the keys that it reads."""

    @classmethod
    def why_unused(cls, scenario: Any, dotted_key: str) -> str | None:
        name = dotted_key.rpartition(".")[2]
        sets_the_length = name == "sends_per_day" and scenario.traffic.on_demand
        if name in ("schemes", "block_error") or sets_the_length or scenario.any_scheme_reads(name):
            return super().why_unused(scenario, dotted_key)
        return f"on {', '.join(scenario.schemes)}"


class Traffic(Section):
    """Updates may be at most 10¹² slots apart."""

    arrival_probability: Load = key(
        0.3, knob=Knob("Updates", decades(0.001, 1), is_offered=_counts_in_slots, rank=1)
    )
    """λ, the probability of an update in a slot."""
    period_slots: Annotated[int, Field(ge=1, le=MAX_INTERVAL_SLOTS), WHOLE] | None = key(
        title="update period",
        replaces=("arrival_probability",),
        knob=Knob("Updates", decades(2, 1e4), is_offered=False),
    )
    """The slots between updates."""
    period_s: Seconds | None = key(
        title="update period",
        replaces=("arrival_probability", "period_slots"),
        knob=Knob("Updates", TIME_STOPS, "5 min:6 h", rank=-1),
    )
    """The time between updates. It is rounded to whole slots, with a warning if that changes it by
    more than 1%."""
    offset_s: SecondsOrZero | None = key(
        title="clock offset",
        knob=Knob("Updates", is_offered=lambda s: s.orbit, rank=2),
        unused=(
            provided(
                lambda s: not (s.traffic.period_s or s.traffic.period_slots), "without a period"
            ),
        ),
    )
    """With a period, the time from the start of the span to the first update. Default: random for
    each replication and device."""
    mean_interval_s: Seconds | None = key(
        title="mean update interval",
        replaces=("arrival_probability", "period_slots", "period_s"),
        knob=Knob("Updates", TIME_STOPS, is_offered=False),
    )
    """The mean time between random updates."""
    on_demand: Flag = key(
        False,
        title="it takes readings on demand",
        replaces=("arrival_probability", "period_slots", "period_s", "mean_interval_s"),
        clashes={True: (*SERVING_MODES, "code.rates")},
        knob=Knob("Updates", is_offered=lambda s: s.radio, rank=3),
    )
    """If true, a reading is taken only when the scheme asks for one, just before it sends. Only
    `least-age` and your own policies can [do that](planning.md)."""


class Protocol(_ReadBySchemes):
    schemes: Annotated[tuple[Annotated[str, WORD], ...], Field(min_length=1), LISTED] | None = key(
        title="schemes to compare", changes_sums=False, knob=Knob("Schemes", kind="schemes", rank=1)
    )
    """The [schemes](model.md#schemes) to compare: a list, or names with commas between them. In
    Python it may hold [your own](policies.md). Default: all that the link supports. Without
    `[radio]` or `[fleet]`, the two queues are left out, and so is `least-age`, except with
    `duty_cycle_target` or in `optimize`. With `code.rates`, only `once` and `lharq` run."""
    max_rounds: Annotated[int, Field(ge=1, le=4096), WHOLE] = key(
        4, title="round limit K", knob=Knob("Schemes", steps(1, 16))
    )
    """K, the blocks in a cycle of HARQ or L-HARQ."""
    mixing_rate: NumberOrAuto | None = key(
        title="mixing rate ρ",
        knob=Knob("Schemes", steps(0.01, 0.95, 0.01)),
        clashes={
            "auto": (
                *(f"code.model = {model}" for model in ("erasure", "ldpc", "table")),
                *("protocol.payload = fixed", "network.mode = broadcast", "link.feedback_loss"),
            )
        },
    )
    """ρ, the bits per channel use that L-HARQ carries over; below R. Default: 0.3·R."""
    mixing_margin: Annotated[float, Field(ge=0, le=10), NUMBER] = key(
        2.0,
        unused=(
            provided(
                lambda s: not _has_auto_mixing(s),
                'without mixing_rate = "auto" at finite blocklength',
            ),
        ),
    )
    """Standard deviations that `mixing_rate = "auto"` adds at finite blocklength."""
    payload: Annotated[Literal["elastic", "fixed"], WORD] = "elastic"
    """For L-HARQ; `fixed` raises the rate of a block that carries part of another."""
    send_threshold: Probability = key(0.25, knob=Knob("Schemes", SHARE_STOPS))
    """A coded packet is sent if the probability that it is needed exceeds this. At 1, none is
    sent."""
    beta: NumberOrAuto = key(
        1.0, title="selection decay β", knob=Knob("Schemes", (0, *decades(0.01, 20)))
    )
    """β, how strongly a coded packet favours new updates. With many updates in flight, a small β is
    far more efficient."""
    oldest_weight: Annotated[float, Field(gt=0, le=1), NUMBER] = key(
        0.1, unused=(provided(lambda s: not _has_auto_beta(s), 'without protocol.beta = "auto"'),)
    )
    """The oldest update's weight, for `beta = "auto"`."""
    selection: Annotated[Literal["independent", "single"], WORD] = "independent"
    """How a coded packet's updates are chosen."""
    window: Annotated[int, Field(ge=1, le=MAX_WINDOW), WHOLE] | None = None
    """W, in updates; also the length of a queue. Default: the larger of 100 and 2(Z + 1); in a
    [fleet](fleets.md#size-and-length), less."""
    processes: Annotated[int, Field(ge=1, le=MAX_WINDOW), WHOLE] | None = None
    """How many HARQ processes run in parallel. Default: Z + 1."""
    max_copies: Slots | None = key(
        title="copy limit", knob=Knob("Schemes", (1, 2, 3, 4, 5, 6, 8, 12, 16))
    )
    """The most blocks for one update, for `repeat`, `least-age` and the queues. Default: no limit,
    or 2 without a return link unless `least-age` has a target."""
    max_repairs: Annotated[int, Field(ge=0, le=MAX_SLOTS), WHOLE] | None = key(title="repair limit")
    """The most blocks that a coding scheme sends in idle slots after each new update. Default: no
    limit, or 1 without a return link."""
    min_age_saving: NonNegative = 1.0
    """`age-aware` sends a copy if it expects to lower the age by this many slots."""
    duty_cycle_target: Annotated[float, Field(ge=1e-15, le=1), SHARE] | None = key(
        knob=Knob("Schemes", decades(0.0001, 1))
    )
    """The most that `least-age` may send, as a long-run share of the slots. Default: only the
    radio's limit."""
    sends_per_day: Annotated[float, Field(ge=1e-3, le=1e9), NUMBER] | None = key(
        title="blocks a day",
        replaces=("duty_cycle_target",),
        knob=Knob("Schemes", decades(1, 500), is_offered=lambda s: s.orbit or s.traffic.on_demand),
    )
    """The same as blocks a day, retries included. On an orbit, `least-age` then
    [plans](planning.md) when to send them. Default: none, or 24 on demand."""
    pass_margin_s: SecondsOrZero = key(
        30.0,
        title="margin at the ends of a pass",
        knob=Knob("Schemes", ("0 s", *TIME_STOPS[:7])),
        unused=(
            without("orbit.knows_passes"),
            provided(
                lambda s: not (s.protocol.sends_per_day or s.traffic.on_demand),
                "without protocol.sends_per_day or traffic.on_demand",
            ),
        ),
    )
    """How far a plan keeps from both ends of the usable time; our assumption."""
    max_batch: _Batch = key(
        1,
        title="most updates in a block",
        knob=Knob("Schemes", steps(1, 20), is_offered=lambda s: s.radio),
    )
    """The most updates that a queue puts [in one block](planning.md#batches)."""
    min_batch: _Batch = key(
        1,
        title="fewest updates in a block",
        knob=Knob("Schemes", steps(1, 20), is_offered=lambda s: s.protocol.max_batch > 1),
    )
    """A queue waits until it has so many updates to send."""

    def window_at(self, feedback_delay_slots: int) -> int:
        return self.window or max(100, 2 * (feedback_delay_slots + 1), self.max_batch)


class AdaptationEntry(_ReadBySchemes):
    """Settings for one error rate. Missing ones come from `[protocol]`."""

    block_error: Probability
    """The error rate that this entry is for."""
    send_threshold: Probability | None = None
    """`protocol.send_threshold` at this error rate. Default: as in `[protocol]`."""
    beta: NumberOrAuto | None = None
    """`protocol.beta` at this error rate. Default: as in `[protocol]`."""
    mixing_rate: NonNegative | None = key(
        unused=(provided(_has_auto_mixing, 'when protocol.mixing_rate = "auto"'),),
        clashes=("code.model = ldpc", "code.model = table"),
    )
    """`protocol.mixing_rate` at this error rate. Default: as in `[protocol]`."""
    min_age_saving: NonNegative | None = None
    """`protocol.min_age_saving` at this error rate. Default: as in `[protocol]`."""
    max_copies: Slots | None = None
    """`protocol.max_copies` at this error rate. Default: as in `[protocol]`."""


class Adaptation(Section):
    table: Annotated[tuple[AdaptationEntry, ...], Field(max_length=1024)] = ()
    """[Entries](optimize.md#online-adaptation) by rising `block_error`."""
    memory_blocks: Annotated[float, Field(ge=1, le=1e9), NUMBER] = key(
        50.0, unused=(without("adaptation.table"),)
    )
    """How many blocks the estimate of the error rate averages."""


class Run(Section):
    slots: Annotated[int, Field(ge=10, le=MAX_SLOTS), WHOLE] | None = key(
        title="slots simulated", changes_sums=False, unused=(_ON_AN_ORBIT,)
    )
    """Measured slots for each scheme. Default: [to suit the traffic](#the-length-of-a-run)."""
    seed: Annotated[int, Field(ge=0, lt=2**64), WHOLE] = 1
    """The seed of every random draw."""
    warmup_slots: Annotated[int, Field(ge=0, le=10**15), WHOLE] | None = key(
        changes_sums=False, unused=(_ON_AN_ORBIT,)
    )
    """Unmeasured slots before each replication. Default: [to suit the
    link](compare.md#intervals)."""
    precision: Annotated[float, Field(ge=1e-6, le=1), SHARE] | None = key(
        changes_sums=False, unused=(_ON_AN_ORBIT,)
    )
    """Stop when the 95% interval is within this share of the mean. Default: off."""
    precision_metric: Annotated[MetricName, WORD] = key(
        "c_aoei", changes_sums=False, unused=(_ON_AN_ORBIT, without("run.precision"))
    )
    """The metric that `precision` applies to."""
    sampling: Annotated[Literal["auto", "direct"], WORD] = key("auto", unused=(under_fixed_loss,))
    """`direct` always draws the fading, with no shortcut."""
