"""Walker constellations, written as inclination:satellites/planes/phasing."""

import re
from dataclasses import dataclass

MAX_SATELLITES = 10_000
ALTITUDE_RANGE_KM = (100.0, 100_000.0)
_NOTATION = re.compile(
    r"(-?\d+(?:\.\d*)?) *°? *: *(\d{1,9}) */ *(\d{1,9}) */ *(\d{1,9})", flags=re.ASCII
)


@dataclass(frozen=True)
class Walker:
    """Circular orbits in evenly spaced planes. A bad value is a ValueError: "must be ..."."""

    inclination_deg: float
    satellites: int
    planes: int
    phasing: int
    """Each plane leads the one to its west by this many times 360°/satellites."""
    altitude_km: float = 600.0
    is_star: bool = False
    """A star spreads its planes over 180° of longitude, and a delta over 360°."""

    def __post_init__(self) -> None:
        low_km, high_km = ALTITUDE_RANGE_KM
        if not 0 <= self.inclination_deg <= 180:
            raise ValueError(f"must be inclined by 0° to 180°, not {self.inclination_deg:g}°")
        if not 1 <= self.satellites <= MAX_SATELLITES:
            raise ValueError(
                f"must be of 1 to {MAX_SATELLITES:,} satellites, not {self.satellites:,}"
            )
        if self.planes < 1 or self.satellites % self.planes:
            raise ValueError(
                f"must be made of equal planes, but {self.satellites} satellites do not divide "
                f"into {self.planes}"
            )
        if not 0 <= self.phasing < self.planes:
            raise ValueError(
                f"must be phased by 0 to {self.planes - 1}, below the number of planes, "
                f"not {self.phasing}"
            )
        if not low_km <= self.altitude_km <= high_km:
            raise ValueError(
                f"must be at an altitude of {low_km:,.0f} to {high_km:,.0f} km, "
                f"not {self.altitude_km:g}"
            )

    def __str__(self) -> str:
        pattern = f"{self.inclination_deg:g}:{self.satellites}/{self.planes}/{self.phasing}"
        return f"Walker {pattern} at {self.altitude_km:g} km"


def parse_walker(text: str, altitude_km: float = 600.0, *, is_star: bool = False) -> Walker:
    """Read Walker's notation.

    >>> print(parse_walker("97.6:24/6/1", 550))
    Walker 97.6:24/6/1 at 550 km
    """
    found = _NOTATION.fullmatch(text.strip())
    if not found:
        raise ValueError('must be inclination:satellites/planes/phasing, such as "53:24/6/1"')
    return Walker(
        float(found[1]), int(found[2]), int(found[3]), int(found[4]), altitude_km, is_star
    )
