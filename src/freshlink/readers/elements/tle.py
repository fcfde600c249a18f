"""An element set, and the two or three lines in which it is usually written."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from sgp4.alpha5 import from_alpha5
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from freshlink.errors import InputError
from freshlink.readers.tables.cells import quoted

Refusal = Callable[[], InputError]
"""Builds its error only when asked, since finding a row's line may take a pass over the file."""

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNIX_EPOCH_JULIAN_DAY = 2440587.5
_DEEP_SPACE_TURNS_PER_DAY = 6.4  # a period of 225 minutes, from which SGP4 is called SDP4
# The codes of CCSDS 502.0-B-3, 4.2.4.7, and where it has none those of its earlier issue.
_OTHER_THEORIES = {"1": "SGP", "3": "PPT3", "4": "SGP4-XP", "5": "SDP8", "6": "SP"}
_WIDTH = 69
_TYPE_COLUMN = 63
_CATALOGUE_NUMBER = r"[A-HJ-NP-Z\d ][\d ]{3}\d"  # Alpha-5 has no I and no O
_EXPONENTIAL = r"[-+ ][\d ]{5}[-+ \d]\d| {8}"
_ANGLE = r"[\d ]{3}\.\d{4}"
# The checksum misses a shifted column and a letter O typed for a zero.
_LINE_FORMATS = {
    "1": rf"1 {_CATALOGUE_NUMBER}[A-Z ] .{{8}} [\d ]{{5}}\.\d{{8}} [-+ 0]\.\d{{8}} "
    rf"(?:{_EXPONENTIAL}) (?:{_EXPONENTIAL}) [\d ] [\d ]{{4}}\d?",
    "2": rf"2 {_CATALOGUE_NUMBER} {_ANGLE} {_ANGLE} [\d ]{{7}} {_ANGLE} {_ANGLE} "
    r"[\d ]\d\.[\d ]{13}\d?",
}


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


def has_element_lines(text: str) -> bool:
    """Tell whether a line of `text` is the first of an element set."""
    return bool(re.search(rf"(?m)^[ \t]*{_LINE_FORMATS['1']}", text))


def read_element_lines(text: str, origin: str) -> list[Satellite]:
    """Return every set, under the name on the line before it."""
    numbered = enumerate(unicodedata.normalize("NFC", text).replace("\xa0", " ").split("\n"), 1)
    lines = ((number, line.strip()) for number, line in numbered if line.strip())
    satellites, name = [], ""
    for number, line in lines:
        if not re.match(r"[12] +\w{1,6}\b.*\d\.\d{4}", line[: 2 * _WIDTH]):
            name = "" if line.startswith("#") else " ".join(line.removeprefix("0 ").split())
            continue
        first = _checked(line, "1", f"{origin}, line {number}")
        second_number, line = next(lines, (number + 1, ""))
        second = _checked(line, "2", f"{origin}, line {second_number}")
        catalogue, other = (
            str(from_alpha5(each[2:7].replace(" ", "0"))) for each in (first, second)
        )
        if catalogue != other:
            raise InputError(
                f"{origin}, line {second_number}: is for satellite {other}, "
                f"but the line before is for {catalogue}"
            )
        model, kind = Satrec.twoline2rv(first, second), first[_TYPE_COLUMN - 1].strip()
        if complaint := other_theory(kind, model.no_kozai * 1440 / math.tau):
            refusal = partial(
                InputError, f"{origin}, line {number}: ephemeris type {kind} {complaint}"
            )
            satellites.append(Satellite(name or catalogue, catalogue, None, refusal))
        else:
            satellites.append(Satellite(name or catalogue, catalogue, model))
        name = ""
    return satellites


def _checked(line: str, kind: str, place: str) -> str:
    """Return a line's fixed columns. Some tools put a span of time or a remark after them."""
    if not line.startswith(f"{kind} "):
        raise InputError(f"{place}: line {kind} of an element set is missing")
    fixed = line[:_WIDTH].rstrip()
    runs_on = line[_WIDTH - 1 : _WIDTH + 1].isdigit() and len(line) > _WIDTH
    if runs_on or not (fixed.isascii() and re.fullmatch(_LINE_FORMATS[kind], fixed)):
        damage = "a character is wrong or out of place"
        if len(line) > _WIDTH:
            damage = f"it has {len(line):,}, and its fields are not in their columns"
        elif len(line) < _WIDTH:
            damage = f"it has {len(line)}: were spaces lost in copying, or was it cut short?"
        raise InputError(
            f"{place}: {quoted(line)} is not laid out as line {kind} of an element set, "
            f"which has {_WIDTH} characters in fixed columns; {damage}"
        )
    if len(fixed) == _WIDTH and int(fixed[-1]) != (checksum := compute_checksum(fixed)):
        raise InputError(
            f"{place}: bad checksum: the line ends in {fixed[-1]} but adds up to {checksum}; "
            "it was changed or damaged"
        )
    return fixed
