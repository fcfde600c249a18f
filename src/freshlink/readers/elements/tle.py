"""Two- and three-line element sets."""

import math
import re
import unicodedata
from functools import partial

from sgp4.alpha5 import from_alpha5
from sgp4.api import Satrec
from sgp4.io import compute_checksum

from freshlink.errors import InputError
from freshlink.readers.elements.satellite import Satellite, other_theory
from freshlink.readers.tables.cells import quoted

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
        raise InputError(
            f"{place}: {quoted(line)} is not laid out as line {kind} of an element set, "
            f"which has {_WIDTH} characters in fixed columns; {_likely_damage(line)}"
        )
    if len(fixed) == _WIDTH and int(fixed[-1]) != (checksum := compute_checksum(fixed)):
        raise InputError(
            f"{place}: bad checksum: the line ends in {fixed[-1]} but adds up to {checksum}; "
            "it was changed or damaged"
        )
    return fixed


def _likely_damage(line: str) -> str:
    if len(line) == _WIDTH:
        return "a character is wrong or out of place"
    if len(line) > _WIDTH:
        return f"it has {len(line):,}, and its fields are not in their columns"
    return f"it has {len(line)}: were spaces lost in copying, or was it cut short?"
