"""Files of orbital elements: which format one has, and which of its satellites are meant."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

from sgp4.alpha5 import from_alpha5

from freshlink.errors import InputError, warn
from freshlink.readers.elements.omm import read_messages
from freshlink.readers.elements.omm_text import is_kvn, is_xml, read_kvn, read_xml
from freshlink.readers.elements.tle import Satellite, has_element_lines, read_element_lines
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.reader import read_contents, read_table

MAX_ELEMENTS_BYTES = 128 << 20
_HEAD_CHARACTERS = 100_000
_MEAN_ELEMENTS = re.compile("(?i)mean.?(motion|anomaly)")


def read_elements(
    path: Path,
    wanted: str | None = None,
    near: datetime | None = None,
    option: str = "--satellite",
    on_warning: Callable[[str], None] = warn,
) -> list[Satellite]:
    """Return a file's satellites, or those that `wanted` names, each under a name of its own.

    Of several sets for one satellite, the one nearest to `near` is kept, or else the newest.
    """
    sets = _read_sets(path)
    if not sets:
        raise InputError(f"{path}: holds no two-line element set and no OMM record")

    ideal = near or datetime.max.replace(tzinfo=UTC)
    ranked = sorted(sets, key=lambda s: timedelta.max if s.refusal else abs(s.epoch - ideal))
    best = {each.number or each.name: each for each in reversed(ranked)}
    distinct = [best[key] for key in dict.fromkeys(each.number or each.name for each in sets)]
    if len(distinct) < len(sets):
        kept = "nearest to the start" if near else "that is newest"
        kept += ", of those for SGP4" if any(each.refusal for each in sets) else ""
        left_out = counted(len(sets) - len(distinct), "repeated element set")
        on_warning(f"{path}: left out {left_out}; each satellite keeps the one {kept}")
    uses = Counter(each.name for each in distinct)
    satellites = [
        replace(each, name=f"{each.name} ({each.number})") if uses[each.name] > 1 else each
        for each in distinct
    ]
    chosen = satellites if wanted is None else _select(satellites, wanted, f"{option}: {path}")
    for each in chosen:
        if each.refusal:
            has_others = not all(other.refusal for other in chosen)
            others = f", or choose other satellites with {option}" if has_others else ""
            raise InputError(
                f"{each.refusal()}\nGet SGP4 elements for {quoted(each.name)}{others}. "
                "Changing the label would give wrong passes."
            )
    return chosen


def seems_to_be_elements(path: Path) -> bool:
    """Tell elements from other tables, such as logs, without judging whether they are sound."""
    head = read_contents(path, MAX_ELEMENTS_BYTES)[:_HEAD_CHARACTERS]
    return has_element_lines(head) or bool(_MEAN_ELEMENTS.search(head))


def _read_sets(path: Path) -> list[Satellite]:
    text, origin = read_contents(path, MAX_ELEMENTS_BYTES), str(path)
    head = text[:_HEAD_CHARACTERS]
    if is_xml(head):
        return read_messages(read_xml(text, origin))
    if is_kvn(head):
        return read_messages(read_kvn(text, origin))
    if _MEAN_ELEMENTS.search(head) and not has_element_lines(head):
        return read_messages(read_table(path, verbatim=["OBJECT_NAME"]))
    return read_element_lines(text, origin)


def _select(satellites: Sequence[Satellite], wanted: str, origin: str) -> list[Satellite]:
    key = " ".join(wanted.split()).casefold()
    number = str(from_alpha5(key.upper())) if re.fullmatch(r"[a-z]\d{4}", key) else key.lstrip("0")
    names = [each.name.casefold() for each in satellites]
    for matches in (
        [name == key for name in names],
        [bool(number) and each.number == number for each in satellites],
        [name.partition(" (")[0] == key or fnmatchcase(name, key) for name in names],
    ):
        if any(matches):
            return [each for each, is_match in zip(satellites, matches, strict=True) if is_match]
    spellings = dict(zip(names, (each.name for each in satellites), strict=True))
    near = get_close_matches(key, names, n=1)
    nearest = f"; did you mean {quoted(spellings[near[0]])}?" if near else ""
    listed = ", ".join(quoted(each.name) for each in satellites[:10])
    more = f" and {len(satellites) - 10:,} more" if len(satellites) > 10 else ""
    raise InputError(f"{origin} has no satellite {quoted(wanted)}{nearest}\nIt has {listed}{more}.")
