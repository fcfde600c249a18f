"""The sections that say what is sent, by which rules, and for how long."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from freshlink.scenario.fields import (
    LISTED,
    MAX_INTERVAL_SLOTS,
    MAX_SLOTS,
    MAX_WINDOW,
    NUMBER,
    WHOLE,
    WORD,
    Load,
    NonNegative,
    NumberOrAuto,
    Probability,
    Seconds,
    SecondsOrZero,
    Section,
    Slots,
)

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
]
METRICS: tuple[str, ...] = get_args(MetricName)
ENERGY_METRICS = ("power_mw", "battery_years")
"""Those that only a scenario with `[energy]` has."""
FLEET_METRICS = ("offered_load", "collision_share")
LINK_METRICS = tuple(name for name in METRICS if name not in ENERGY_METRICS + FLEET_METRICS)


class Traffic(Section):
    """Updates may be at most 10¹² slots apart."""

    arrival_probability: Load = 0.3
    """λ, the probability of an update in a slot."""
    period_slots: Annotated[int, Field(ge=1, le=MAX_INTERVAL_SLOTS), WHOLE] | None = None
    """An update every so many slots."""
    period_s: Seconds | None = None
    """An update every so many seconds. It is rounded to whole slots, with a warning if that changes
    it by more than 1%."""
    offset_s: SecondsOrZero | None = None
    """With a period, the time from the start of the span to the first update. Default: drawn at
    random for each replication and each device."""
    mean_interval_s: Seconds | None = None
    """Updates at random, this many seconds apart on average."""


class Protocol(Section):
    schemes: Annotated[tuple[Annotated[str, WORD], ...], Field(min_length=1), LISTED] | None = None
    """The [schemes](model.md#schemes) to compare: a list, or names with commas between them. In
    Python it may hold [your own](policies.md). Default: all that the link supports, but
    `oldest-first` and `newest-first` only with a `[radio]` or a `[fleet]`, `least-age` only with
    those, with `duty_cycle_target` or in `optimize`, and with `code.rates` only `once` and `lharq`.
    """
    max_rounds: Annotated[int, Field(ge=1, le=4096), WHOLE] = 4
    """K, the blocks in a cycle of HARQ or L-HARQ."""
    mixing_rate: NumberOrAuto | None = None
    """ρ, the bits per channel use that L-HARQ carries over; below R. Default: 0.3·R."""
    mixing_margin: Annotated[float, Field(ge=0, le=10), NUMBER] = 2.0
    """Standard deviations that `mixing_rate = "auto"` adds at finite blocklength."""
    payload: Annotated[Literal["elastic", "fixed"], WORD] = "elastic"
    """For L-HARQ; `fixed` raises a carrying block's rate."""
    send_threshold: Probability = 0.25
    """A coded packet is sent when it is more likely than this to be needed: 0 sends whenever one
    could help, and 1 never does."""
    beta: NumberOrAuto = 1.0
    """β, how strongly a coded packet favours new updates. With many updates in flight, a small β is
    far more efficient."""
    oldest_weight: Annotated[float, Field(gt=0, le=1), NUMBER] = 0.1
    """The oldest update's weight, for `beta = "auto"`."""
    selection: Annotated[Literal["independent", "single"], WORD] = "independent"
    """How the updates of a coded packet are drawn."""
    window: Annotated[int, Field(ge=1, le=MAX_WINDOW), WHOLE] | None = None
    """W, in updates; also the length of a queue. Default: the larger of 100 and 2(Z + 1); in a
    [fleet](fleets.md#size-and-length), less."""
    processes: Annotated[int, Field(ge=1, le=MAX_WINDOW), WHOLE] | None = None
    """How many HARQ processes run side by side. Default: Z + 1."""
    max_copies: Slots | None = None
    """The most blocks for one update, for `repeat`, `least-age` and the queues. Default: no cap, or
    2 without a return link unless `least-age` has a target."""
    max_repairs: Annotated[int, Field(ge=0, le=MAX_SLOTS), WHOLE] | None = None
    """The most blocks that a coding scheme sends in idle slots after each new update. Default: no
    cap, or 1 without a return link."""
    min_age_saving: NonNegative = 1.0
    """The slots of age that a copy must be expected to save, for `age-aware`."""
    duty_cycle_target: Annotated[float, Field(ge=1e-15, le=1), NUMBER] | None = None
    """The long-run share of the slots that `least-age` spends, or less where more would not lower
    the age. Default: no limit but the radio's own."""

    def window_at(self, feedback_delay_slots: int) -> int:
        return self.window or max(100, 2 * (feedback_delay_slots + 1))


class AdaptationEntry(Section):
    """Settings for one error rate; those left out are taken from `[protocol]`."""

    block_error: Probability
    """The error rate that this entry is for."""
    send_threshold: Probability | None = None
    """`protocol.send_threshold` at this error rate. Default: as in `[protocol]`."""
    beta: NumberOrAuto | None = None
    """`protocol.beta` at this error rate. Default: as in `[protocol]`."""
    mixing_rate: NonNegative | None = None
    """`protocol.mixing_rate` at this error rate. Default: as in `[protocol]`."""
    min_age_saving: NonNegative | None = None
    """`protocol.min_age_saving` at this error rate. Default: as in `[protocol]`."""
    max_copies: Slots | None = None
    """`protocol.max_copies` at this error rate. Default: as in `[protocol]`."""


class Adaptation(Section):
    table: Annotated[tuple[AdaptationEntry, ...], Field(max_length=1024)] = ()
    """[Entries](optimize.md#online-adaptation) by rising `block_error`."""
    memory_blocks: Annotated[float, Field(ge=1, le=1e9), NUMBER] = 50.0
    """How many blocks the estimate of the error rate averages."""


class Run(Section):
    slots: Annotated[int, Field(ge=10, le=MAX_SLOTS), WHOLE] | None = None
    """Measured slots for each scheme. Default: [to suit the traffic](#the-length-of-a-run)."""
    seed: Annotated[int, Field(ge=0, lt=2**64), WHOLE] = 1
    """The seed of every random draw."""
    warmup_slots: Annotated[int, Field(ge=0, le=10**15), WHOLE] | None = None
    """Unmeasured slots before each replication. Default: [to suit the
    link](compare.md#intervals)."""
    precision: Annotated[float, Field(ge=1e-6, le=1), NUMBER] | None = None
    """Stop at this relative half-width. Default: off."""
    precision_metric: Annotated[MetricName, WORD] = "c_aoei"
    """The metric that `precision` applies to."""
    sampling: Annotated[Literal["auto", "direct"], WORD] = "auto"
    """`direct` always draws the fading itself."""
