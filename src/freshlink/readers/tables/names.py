"""Column names: their plain form, their unit, and which column a name means."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

_UNIT_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us μs usec micros microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min minutes",
    "h": "h hours",
    "days": "days",
    "db": "db",
    "utc": "utc gmt",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
PER_CENT = re.compile(r"[%％]|(?<![a-z])(?:per[ _]?cent(?:age)?|pct)(?![a-z])", re.IGNORECASE)
LINEAR = re.compile(r"(?<![a-z])lin(?:ear)?(?![a-z])", re.IGNORECASE)
_FILLERS = frozenset(("unix", "epoch", "iso", "in"))


def words_of(name: str) -> list[str]:
    """Split a name into lower-case words.

    >>> words_of("rxTimeMs"), words_of("Received at (UTC)")
    (['rx', 'time', 'ms'], ['received', 'at', 'utc'])
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.casefold())


def unit_of(name: str) -> str | None:
    """Return the unit that a name ends in, if it has one.

    >>> unit_of("received_ms"), unit_of("Time [µs]"), unit_of("status")
    ('ms', 'us', None)
    """
    words = words_of(name)
    return UNITS.get(words[-1]) if words else None


@lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """Return a name without case, punctuation or unit.

    >>> plain("Received At (UTC)"), plain("snr_dB"), plain("unix_time_ms")
    ('receivedat', 'snr', 'time')
    """
    words = words_of(name)
    kept = [word for word in words if word not in UNITS and word not in _FILLERS]
    return "".join(kept or words)


def without_positions(name: str) -> str:
    """Return a dotted path without its positions in arrays."""
    return re.sub(r"\.\d+(?=\.|$)", "", name)


def is_listed(name: str) -> bool:
    """Tell whether a dotted path leads through an array."""
    return without_positions(name) != name


def plain_matches(names: Sequence[str], wanted: str) -> list[int]:
    """Return the columns whose name, or else the end of whose dotted path, is plainly `wanted`."""
    depths = _depths_by_plain_name(tuple(names)).get(plain(wanted), {})
    least = min(depths.values(), default=0)
    matches = [column for column, depth in depths.items() if depth == least]
    found = {names[column] for column in matches}
    if len(found) > len(set(map(without_positions, found))) == 1:
        return matches[:1]  # the same field in each element of an array
    return matches


@lru_cache(maxsize=4)
def _depths_by_plain_name(names: tuple[str, ...]) -> dict[str, dict[int, int]]:
    """Split each name once, however many names are then looked for."""
    depths: dict[str, dict[int, int]] = defaultdict(dict)
    for column, path in enumerate(map(without_positions, names)):
        # A dot before a space ends an abbreviation, as in "Loc. date".
        depths[plain(re.split(r"\.(?! )", path)[-1])][column] = path.count(".")
        depths[plain(path)][column] = 0
    return depths


@lru_cache(maxsize=4)
def _words_of_each(names: tuple[str, ...]) -> list[list[str]]:
    return list(map(words_of, names))


def chosen_matches(names: Sequence[str], choice: str) -> list[int]:
    """Return the columns that a user means by a name or by a position counted from 1."""
    exact = [column for column, name in enumerate(names) if name == choice]
    wanted = words_of(choice)
    spelled = [column for column, each in enumerate(_words_of_each(tuple(names))) if each == wanted]
    if exact or spelled:
        return exact or spelled
    if re.fullmatch("[0-9]{1,6}", choice):
        return [int(choice) - 1] if 1 <= int(choice) <= len(names) else []
    # A unit that the user names must not lead to a column in another unit.
    return [] if unit_of(choice) else plain_matches(names, choice)
