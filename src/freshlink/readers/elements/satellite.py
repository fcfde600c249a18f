"""One element set, whatever format it came in."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from freshlink.errors import InputError

Refusal = Callable[[], InputError]
"""Builds its error only when asked, since finding a row's line may take a pass over the file."""

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_EPOCH_JULIAN_DAY = 2440587.5
_DEEP_SPACE_TURNS_PER_DAY = 6.4  # a period of 225 minutes, from which SGP4 is called SDP4
# The codes of CCSDS 502.0-B-3, 4.2.4.7, and where it has none those of its earlier issue.
_OTHER_THEORIES = {"1": "SGP", "3": "PPT3", "4": "SGP4-XP", "5": "SDP8", "6": "SP"}


@dataclass(frozen=True)
class Satellite:
    name: str
    number: str
    """The catalogue number in digits; empty if the file gives none."""
    model: Any
    """An `sgp4` satellite record; None if there is a refusal."""
    refusal: Refusal | None = None
    """Why SGP4 cannot use the set. It is an error only once the satellite is chosen."""

    @property
    def epoch(self) -> datetime:
        """Return the time at which the elements hold."""
        days = self.model.jdsatepoch - _UNIX_EPOCH_JULIAN_DAY
        return _UNIX_EPOCH + timedelta(days=days) + timedelta(days=self.model.jdsatepochF)


def other_theory(ephemeris_type: str, turns_per_day: float) -> str:
    """Return a complaint to follow an ephemeris type, or nothing if it stands for SGP4.

    >>> other_theory("4", 15.0), other_theory("0", 15.0)
    ('marks SGP4-XP elements; only SGP4 is supported', '')
    """
    is_sdp4 = ephemeris_type == "3" and turns_per_day <= _DEEP_SPACE_TURNS_PER_DAY
    if ephemeris_type in ("", "0", "2") or is_sdp4:
        return ""
    return (
        f"marks {_OTHER_THEORIES.get(ephemeris_type, 'unknown')} elements; only SGP4 is supported"
    )
