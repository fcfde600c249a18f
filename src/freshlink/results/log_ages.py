"""The freshness that a packet log shows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from freshlink.arrays import Floats, Ints
from freshlink.results.metered import named


@dataclass(frozen=True)
class Updates:
    """The delivered updates, by source and then by reception, and counts for each source."""

    bounds: Ints
    """Source i has the entries from bounds[i] up to bounds[i + 1]."""
    times: Floats
    """Three rows: reception and generation in seconds, and a rank that is larger if newer."""
    generated: Ints
    duplicates: Ints
    skipped: Ints
    shows_losses: bool
    """False if the log would look the same had updates been lost."""


class SourceMetrics(NamedTuple):
    source: str
    generated: int
    delivered: int
    delivery_ratio: float | None
    aoi_s: float | None
    peak_aoi_s: float | None
    c_aoei_s: float | None
    latency_s: float | None
    span_s: float
    duplicates: int
    stale: int
    skipped: int
    worst_aoi_s: float | None
    latency_p50_s: float | None
    latency_p95_s: float | None
    aoi_p99_s: float | None


class OtherReading(NamedTuple):
    """A plausible reading of the log that gives another age."""

    condition: str
    median_aoi_s: float
    stalest_aoi_s: float


@dataclass(frozen=True, repr=False, eq=False)
class LogAges:
    origin: str
    results: Sequence[SourceMetrics]
    updates: Updates
    row_count: int
    rows_left_out: int
    column_names: Mapping[str, str]
    remarks: Sequence[str]
    warnings: Sequence[str]
    other_readings: Sequence[OtherReading]
    format: str | None
    """The service whose export was recognised."""

    @property
    def assumptions(self) -> list[str]:
        return [*self.remarks, *self.warnings]

    def __getitem__(self, source: str | int) -> SourceMetrics:
        if isinstance(source, str):
            return named({each.source: each for each in self.results}, source, "source")
        return self.results[source]

    def __iter__(self) -> Iterator[SourceMetrics]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)
