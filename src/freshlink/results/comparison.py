"""Schemes side by side on one link."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from freshlink.arrays import Bools, Floats
from freshlink.link.propagation import BudgetTerms
from freshlink.link.system import System
from freshlink.metrics.estimates import UNDEFINED, Metrics
from freshlink.results.metered import Metered, named
from freshlink.scenario.model import Scenario


@dataclass(frozen=True, repr=False)
class Part(Metered):
    """The metrics of one station, of some devices, or of the time within passes."""

    name: str
    metrics: Metrics

    def __repr__(self) -> str:
        return f"<{self.name}: {self._brief()}>"


class AgeCauses(NamedTuple):
    """The mean AoI in seconds at the device itself, and what each further step adds to it."""

    reporting: float
    coverage: float
    link: float
    backhaul: float


Settling = Literal["settled", "rare deliveries", "growing queue", "short span"]


class Congestion(NamedTuple):
    """How a fleet's run went."""

    span_slots: int
    """Of one replication, over which the worst twentieth is picked."""
    collided_share: float
    """Of the blocks that would have decoded alone."""
    unheard_share: float
    """Of the measured time, that before a device's first delivery."""
    was_stopped: bool
    collapsed: bool
    depends_on_start: bool
    recovers: bool | None = None
    """From a busy start; None if that was not tried."""
    trouble: Literal["channels", "queue", "retries", "timing"] | None = None
    """Why the fleet is overloaded, if it is."""
    devices_that_fit: int | None = None
    """Roughly how many devices would not be overloaded."""
    wait_slots: float = 0.0
    """Of the mean block, for a scheduled channel."""
    lost_ack_share: float = 0.0
    """For want of a transmitter."""


class PlaceResult(NamedTuple):
    """The devices at one place of a fleet that is spread out."""

    latitude_deg: float
    longitude_deg: float
    aoi_s: float | None
    """None where no update arrived."""
    delivery_ratio: float | None
    devices: int


@dataclass(frozen=True, repr=False)
class SchemeResult(Metered):
    scheme: str
    metrics: Metrics
    stations: Sequence[Part] = ()
    """Empty on a single link."""
    within_passes: Part | None = None
    closed_form: Mapping[str, float] | None = None
    counts: Mapping[str, int] = field(default_factory=dict)
    """Slots measured, updates delivered and, where they apply, undetected errors and `pending`."""
    age_causes_s: Mapping[str, float] | None = None
    """On an orbit, the parts of `aoi_s` by the names of `AgeCauses`."""
    worst_twentieth: Part | None = None
    """In a fleet, the devices with the highest AoI. At an unknown site, the unluckiest sites."""
    congestion: Congestion | None = None
    settling: Settling | None = None
    power_causes_mw: Mapping[str, float] | None = None
    """With a battery, the parts of `power_mw` by the names of `PowerCauses`."""
    satellite_aoi_s: float | None = None
    """On an orbit, the AoI if each update reached the user as soon as a satellite decoded it."""
    capacity_used: float | None = None
    """For a device, its updates over the most that it could get through."""
    places: Sequence[PlaceResult] = ()

    @property
    def settled(self) -> bool | None:
        """On an orbit, whether the span has forgotten how the device started."""
        return None if self.settling is None else self.settling == "settled"

    @property
    def was_stopped(self) -> bool:
        return bool(self.congestion and self.congestion.was_stopped)

    @property
    def worst_station(self) -> Part | None:
        """The station with the highest C-AoEI; one that gets nothing is worse still."""
        return max(self.stations, key=lambda each: each.c_aoei.mean or math.inf, default=None)

    def __repr__(self) -> str:
        return f"<{self.scheme}: {self._brief()}>"


class Assumption(NamedTuple):
    """One scheme at each end of a key's plausible range."""

    key: str
    values: tuple[float, float]
    results: tuple[SchemeResult, SchemeResult]

    def means(self, metric: str) -> list[float | None]:
        return [each.metrics.get(metric, UNDEFINED).mean for each in self.results]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    system: System
    results: Sequence[SchemeResult]
    assumptions: Sequence[Assumption] = field(default=(), kw_only=True)

    @property
    def scenario(self) -> Scenario:
        return self.system.scenario

    def __getitem__(self, scheme: str | int) -> SchemeResult:
        if isinstance(scheme, str):
            return named({each.scheme: each for each in self.results}, scheme, "scheme")
        return self.results[scheme]

    def __contains__(self, scheme: object) -> bool:
        return any(scheme in (each.scheme, each) for each in self.results)

    def __iter__(self) -> Iterator[SchemeResult]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)


class SinrLaw(NamedTuple):
    sinr_db: Floats
    density_per_db: Floats | None
    distribution: Floats


@dataclass(frozen=True, repr=False, eq=False)
class ExactComparison(Comparison):
    budget: BudgetTerms | None
    theorems: Mapping[str, Mapping[str, Any] | None]
    """At this link's P_FF and P_BT, in the paper's age convention."""
    sinr: SinrLaw | None
    """At the first station, if the link is steady."""


class AgeHistory(NamedTuple):
    """The start of a run's first replication at its first station, in slots."""

    scheme: str
    received: Floats
    generated: Floats
    is_backtracked: Bools
    is_from_packets: Bools
    end_slot: float


class SpanHistory(NamedTuple):
    """The AoI through an orbit's span, averaged over short stretches, in slots."""

    scheme: str
    times: Floats
    ages: Floats
    sends: Floats
    """A row for each stretch with blocks: its middle, the blocks sent, and those decoded."""
