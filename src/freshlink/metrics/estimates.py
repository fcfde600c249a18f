"""From the sums of independent replications to metrics with 95% intervals."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from freshlink.arrays import Floats
from freshlink.metrics import ages

# A replication's sums for one station: an age meter's, then these.
SLOTS, GENERATED, BLOCKS_SENT, BLOCKS_DECODED, PAYLOAD_RATE, UNDETECTED, EXTRA_AIRTIME, PENDING = (
    range(ages.SUM_COUNT, ages.SUM_COUNT + 8)
)
# On an orbit: the time before the first delivery, and the span's length if a queue kept growing.
UNHEARD_TIME, GROWING_TIME = PENDING + 1, PENDING + 2
WAKE_UPS, AWAKE_SLOTS = GROWING_TIME + 1, GROWING_TIME + 2  # only if a wake-up costs energy
LISTENING_SLOTS = AWAKE_SLOTS + 1  # besides those after each block
SATELLITE_AOI_AREA = LISTENING_SLOTS + 1  # on an orbit, as if decoding were delivery
EXTRA_DECODED, BILLED_BLOCKS = SATELLITE_AOI_AREA + 1, SATELLITE_AOI_AREA + 2  # under batches
SUM_COUNT = BILLED_BLOCKS + 1

PLACE_SUMS = (ages.AOI_AREA, ages.SPAN, ages.DELIVERED, GENERATED)

LATENCY_QUANTILES = {"latency_p50": 0.5, "latency_p95": 0.95}
AGE_METRICS = ("aoi", "c_aoei", "peak_aoi", "aoi_p99", "latency", *LATENCY_QUANTILES)
_TAIL = 0.01
_RATIOS = {  # metric: (the sums in its numerator, the sum in its denominator)
    "aoi": ([ages.AOI_AREA], ages.SPAN),
    "c_aoei": ([ages.AOI_AREA, ages.EXCESS_AREA], ages.SPAN),
    "peak_aoi": ([ages.PEAK_SUM], ages.PEAKS),
    "efficiency": ([ages.DELIVERED], BLOCKS_DECODED),
    "updates_per_block": ([ages.DELIVERED], BLOCKS_SENT),
    "delivery_ratio": ([ages.DELIVERED], GENERATED),
    "duty_cycle": ([BLOCKS_SENT, EXTRA_AIRTIME], SLOTS),
    "goodput": ([PAYLOAD_RATE], SLOTS),
    "latency": ([ages.LATENCY_SUM], ages.DELIVERED),
}
_NUMERATORS = np.array([np.eye(SUM_COUNT)[parts].sum(axis=0) for parts, _ in _RATIOS.values()]).T
_DENOMINATORS = np.array([denominator for _, denominator in _RATIOS.values()])
_EFFICIENCY = list(_RATIOS).index("efficiency")


class Estimate(NamedTuple):
    """A mean and the half-width of its 95% interval; None where undefined.

    It is a tuple. When it is formatted, rounded or compared with a number, it stands for its
    mean, or for NaN if that is undefined.

    >>> years = Estimate(3.27, 0.02)
    >>> years > 3, f"{years:.1f}", float(years), tuple(years)
    (True, '3.3', 3.27, (3.27, 0.02))
    """

    mean: float | None
    ci95: float | None

    def __float__(self) -> float:
        return math.nan if self.mean is None else float(self.mean)

    def __round__(self, ndigits: int | None = None) -> float:
        return round(float(self), ndigits)

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def __lt__(self, other: Any) -> bool:
        return self._compare(operator.lt, other)

    def __le__(self, other: Any) -> bool:
        return self._compare(operator.le, other)

    def __gt__(self, other: Any) -> bool:
        return self._compare(operator.gt, other)

    def __ge__(self, other: Any) -> bool:
        return self._compare(operator.ge, other)

    def _compare(self, relation: Callable[[Any, Any], bool], other: Any) -> bool:
        return relation(float(self) if isinstance(other, Real) else tuple(self), other)


UNDEFINED = Estimate(None, None)
Metrics = dict[str, Estimate]


class Outcome(NamedTuple):
    """What one replication adds up to, with a row for each station."""

    sums: Floats
    time_above: Floats
    """How long AoI exceeded each of `ages.BIN_EDGES`; zero beyond the last column."""
    latencies: Floats
    """As `MeterBank.latencies` gives them. They are zero where they were not counted."""
    places: Floats = np.zeros((0, len(PLACE_SUMS)))
    """If a fleet is spread out, a row of `PLACE_SUMS` for each place."""


def padded_outcome(sums: Floats, time_above: Floats, latencies: Floats) -> Outcome:
    """Complete histograms that cover only the first rows of the sums."""
    outcome = Outcome(sums, *(np.zeros((len(sums), *x.shape[1:])) for x in (time_above, latencies)))
    outcome.time_above[: len(time_above)] = time_above
    outcome.latencies[: len(latencies)] = latencies
    return outcome


def pad_rows(rows: Sequence[Floats]) -> Floats:
    """Stack arrays whose last axes differ in length, filling up with zeros."""
    if len({row.shape for row in rows}) == 1:
        return np.array(rows)
    padded = np.zeros((len(rows), *rows[0].shape[:-1], max(row.shape[-1] for row in rows)))
    for index, row in enumerate(rows):
        padded[index, ..., : row.shape[-1]] = row
    return padded


def estimate(sums: Floats, time_above: Floats, latencies: Floats, delay_slots: float) -> Metrics:
    """Pool replications, one a row, and add a fixed delay to the ages.

    Each metric is a ratio of pooled sums. Its variance comes from the replications' residuals,
    whose variances grow in proportion to their lengths.
    """
    weights = _residual_weights(sums[:, SLOTS])
    numerators, denominators = sums @ _NUMERATORS, sums[:, _DENOMINATORS]
    denominators[:, _EFFICIENCY] += sums[:, EXTRA_DECODED]  # a batch counts for each of its updates
    totals = denominators.sum(axis=0)
    totals[totals == 0] = np.nan
    means = numerators.sum(axis=0) / totals
    half_widths = np.sqrt(weights @ (numerators - means * denominators) ** 2) / totals
    found = dict(zip(_RATIOS, zip(means.tolist(), half_widths.tolist(), strict=True), strict=True))
    if math.isnan(found["latency"][0] + found["aoi"][0]):  # the age has no finite mean
        found |= dict.fromkeys(AGE_METRICS, (math.nan, math.nan))
    else:
        found["aoi_p99"] = _tail_level(time_above, sums[:, ages.SPAN], weights)
        found |= _latency_quantiles(latencies, sums[:, ages.DELIVERED], weights)
    return {name: _finish(name, *pair, delay_slots) for name, pair in found.items()}


def time_average(values: Sequence[float], lengths: Floats) -> Estimate:
    """Pool the replications' own averages of something."""
    return ratio_of(np.array(values) * lengths, lengths, lengths)


def ratio_of(numerators: Floats, denominators: Floats, lengths: Floats) -> Estimate:
    """Pool two sums that each replication has into their ratio."""
    total = float(denominators.sum())
    if not total:
        return UNDEFINED
    mean = float(numerators.sum()) / total
    residuals = numerators - mean * denominators
    half_width = math.sqrt(_residual_weights(lengths) @ residuals**2) / total
    return Estimate(mean, None if math.isnan(half_width) else half_width)


def _residual_weights(lengths: Floats) -> Floats:
    count = len(lengths)
    quantile = special.stdtrit(count - 1, 0.975) if count > 1 else math.nan
    return np.asarray(quantile**2 * lengths.sum() / max(count - 1, 1) / lengths)


def with_seconds(metrics: Metrics, slot_s: float) -> Metrics:
    """Add each age, and the latency, in seconds."""
    return metrics | {
        f"{name}_s": Estimate(*(value and value * slot_s for value in metrics[name]))
        for name in AGE_METRICS
        if name in metrics
    }


def _finish(name: str, mean: float, half_width: float, delay_slots: float) -> Estimate:
    if math.isnan(mean):
        return UNDEFINED
    if name in AGE_METRICS:
        mean += delay_slots
    elif name in ("delivery_ratio", "efficiency"):
        mean = min(mean, 1.0)  # updates from the warm-up can tip a short run over 1
    return Estimate(mean, None if math.isnan(half_width) else half_width)


def _tail_level(time_above: Floats, spans: Floats, weights: Floats) -> tuple[float, float]:
    """Find the level, and map the interval of the time share above it back (Woodruff, 1952)."""
    span = spans.sum()
    rising_shares = time_above.sum(axis=0)[::-1] / span
    edges = ages.BIN_EDGES[len(rising_shares) - 1 :: -1]
    level = float(np.interp(_TAIL, rising_shares, edges))
    nearest = len(edges) - 1 - min(int(np.searchsorted(rising_shares, _TAIL)), len(edges) - 1)
    residuals = time_above[:, nearest] - rising_shares[-1 - nearest] * spans
    spread = math.sqrt(weights @ residuals**2) / span
    high, low = np.interp([max(_TAIL - spread, 1e-300), _TAIL + spread], rising_shares, edges)
    return level, float(high - low) / 2


def latency_at(latencies: Floats, shares: Floats) -> Floats:
    """Return quantiles of one histogram.

    Within a bin the latencies are taken to lie evenly around their mean, as widely as the bin
    allows. So whole numbers of slots up to 128 come out exactly, and the rest within 1.6%.
    """
    counts, overhangs = latencies
    below = counts.cumsum()
    ranks = np.clip(shares * below[-1], 1e-9, below[-1])
    bins = below.searchsorted(ranks)
    means, widths = overhangs[bins] / counts[bins], ages.BIN_EDGES[bins + 1] - ages.BIN_EDGES[bins]
    places = 1 - 2 * (below[bins] - ranks) / counts[bins]  # from -1 to 1
    return np.asarray(ages.BIN_EDGES[bins] + means + places * np.minimum(means, widths - means))


def _latency_quantiles(
    latencies: Floats, delivered: Floats, weights: Floats
) -> dict[str, tuple[float, float]]:
    """The intervals are Woodruff's, as in `_tail_level`."""
    pooled, total = latencies.sum(axis=0), delivered.sum()
    if pooled[0].sum() < total:  # some replication did not count them
        return dict.fromkeys(LATENCY_QUANTILES, (math.nan, math.nan))
    shares, below = np.array([*LATENCY_QUANTILES.values()]), latencies[:, 0].cumsum(axis=1)
    below = below[:, pooled[0].cumsum().searchsorted(shares * total)]
    residuals = below - np.outer(delivered, below.sum(axis=0) / total)
    spreads = np.sqrt(weights @ residuals**2) / total
    ends = shares + np.outer([0, -1, 1], np.nan_to_num(spreads))
    levels, lows, highs = latency_at(pooled, ends)
    half_widths = np.where(np.isnan(spreads), np.nan, (highs - lows) / 2)
    pairs = zip(levels.tolist(), half_widths.tolist(), strict=True)
    return dict(zip(LATENCY_QUANTILES, pairs, strict=True))


UNSEEN_EVENTS = 3
_MANY_FAILURES = 100


def widened(
    metrics: Metrics, totals: Floats, repair_slots: float, exact: Mapping[str, float]
) -> Metrics:
    """Keep the intervals honest when few blocks failed, or none.

    The spread between replications knows nothing of an event that none of them met. If none was
    seen, three may well be the true mean (the rule of three), so the effect of three more is added
    to each interval in quadrature. That stays close to the exact Poisson limit, and fades.
    `repair_slots` is how long a failure delays an update, and `exact` holds closed forms.
    """
    effects = _effects_of_one(totals, repair_slots, metrics["goodput"].mean or 0.0)
    result = dict(metrics)
    for name, effect in effects.items():
        mean, half_width = metrics[name]
        if mean is None or half_width is None:
            continue
        is_certain = name in exact and max(abs(exact[name] - mean), half_width) <= 1e-12 * mean
        if not is_certain:
            result[name] = Estimate(mean, math.hypot(half_width, UNSEEN_EVENTS * effect))
    return result


def _effects_of_one(totals: Floats, repair_slots: float, goodput: float) -> dict[str, float]:
    """Return how far one more lost update, or one more failed block, would move each metric."""
    updates, delivered, sent, decoded = (
        max(float(totals[column]), 1.0)
        for column in (
            GENERATED,
            ages.DELIVERED,
            BLOCKS_SENT,
            BLOCKS_DECODED,
        )
    )
    gap_slots = float(totals[ages.SPAN]) / updates
    effects = dict.fromkeys(("aoi", "c_aoei", "peak_aoi", "aoi_p99"), gap_slots / updates)
    effects |= {
        "delivery_ratio": 1 / updates,
        "updates_per_block": 1 / sent,
        "goodput": goodput / delivered,
    }
    if sent - decoded < _MANY_FAILURES:  # after many, what never varied is constant by design
        effects["efficiency"] = 1 / decoded
        effects["duty_cycle"] = 1 / float(totals[SLOTS])
        effects["latency"] = repair_slots / delivered
    return effects
