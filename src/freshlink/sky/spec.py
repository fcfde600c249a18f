"""What decides the geometry, as plain values that can key a cache."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, TypeAlias

from freshlink.readers.elements.walker import Walker

Backhaul: TypeAlias = Literal["instant", "bent-pipe", "store-and-forward"]


@dataclass(frozen=True)
class Place:
    latitude_deg: float
    longitude_deg: float
    min_elevation_deg: float = 10.0
    height_m: float = 0.0
    """Above the WGS 84 ellipsoid."""


@dataclass(frozen=True)
class SkySpec:
    satellites: Path | Walker
    satellite: str | None
    """Chooses among those of an elements file."""
    site: Place
    gateways: tuple[Place, ...] = ()
    backhaul: Backhaul = "instant"
    hours: float = 24.0
    start: datetime | None = None
    """By default a file's newest epoch, or that of all Walker constellations."""
