"""Which columns of a log to measure: the user's choice, the service's, or the likeliest."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field

import numpy as np

from freshlink.errors import InputError
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import (
    SAMPLE_ROWS,
    best_source,
    holds_flags,
    is_absolute,
    named,
    orderliness,
    sample_numbers,
    sample_of,
    unique,
)
from freshlink.readers.logs.services.export import Export
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import is_listed, unit_of
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import holds_dates

Name = str | int | None
"""A column's name, its number counted from 1, or "none"; None leaves the choice open."""
_ORDERLY, _DISORDERLY = 0.8, 0.5


@dataclass(frozen=True)
class Chosen:
    """What the user chose."""

    generated: Name = None
    received: Name = None
    sequence: Name = None
    source: Name = None


@dataclass
class Roles:
    columns: dict[str, int | None]
    """None where the log has no column for a role."""
    given: Collection[str]
    """The roles that the user settled."""
    doubts: list[str] = field(default_factory=list)
    """Other readings of the log, each with the flag that selects it."""

    @property
    def taken(self) -> set[int | None]:
        return set(self.columns.values())


def find_roles(export: Export, chosen: Chosen) -> Roles:
    """Settle the column of each of `Chosen`'s roles."""
    table, choices = export.table, asdict(chosen)
    given = {role: _given(table, role, name) for role, name in choices.items() if name is not None}
    used = [column for column in given.values() if column is not None]
    if len(set(used)) < len(used):
        raise InputError(f"{table.origin}: one column is chosen for two purposes")
    known = {r: c for r, c in export.columns.items() if r in choices and c not in used}
    roles = Roles(known | given, given)
    if "generated" not in roles.columns:
        roles.columns["generated"] = _plain_time(table, roles, vocabulary.GENERATED, "--generated")
    if "received" not in roles.columns:
        roles.columns["received"] = _reception(export, roles)
    counters = [] if "sequence" in roles.columns else named(table, vocabulary.SEQUENCE, roles.taken)
    roles.columns.setdefault("sequence", next(iter(counters), None))
    if "source" not in roles.columns:
        roles.columns["source"] = _source(export, roles)
    if len(counters) > 1:
        roles.columns["sequence"] = _counter(table, roles, counters)
    return roles


def _given(table: Table, role: str, name: Name) -> int | None:
    if role != "received" and str(name).lower() == "none" and name not in table.names:
        return None
    return table.find((), str(name), option=f"--{role}")


def _plain_time(table: Table, roles: Roles, names: tuple[str, ...], option: str) -> int | None:
    rivals = named(table, names, roles.taken)
    times = [column for column in rivals if not _is_yes_or_no(table, column)]
    return unique(table, times[0], times, option) if times else None


def _is_yes_or_no(table: Table, column: int) -> bool:
    """A bare "sent" or "received" may be a flag; 0 and 1 are one only beside a better time."""
    if unit_of(table.names[column]) is not None or not holds_flags(table, column):
        return False
    if table.columns[column].dtype.kind not in "iuf" or named(table, vocabulary.ANY_TIME):
        return True
    is_reception = column in named(table, vocabulary.RECEIVED)
    rivals = named(table, vocabulary.RECEIVED if is_reception else vocabulary.GENERATED, [column])
    return bool(rivals) or any(is_absolute(table, c) for c in named(table, vocabulary.RECEIVED))


def _reception(export: Export, roles: Roles) -> int:
    table = export.table
    column = _plain_time(table, roles, vocabulary.RECEIVED, "--received")

    def merit(each: int) -> tuple[bool, bool, bool]:
        is_dated = holds_dates(table, each)
        return not is_listed(table.names[each]), is_dated or is_absolute(table, each), is_dated

    vague = named(table, vocabulary.ANY_TIME, roles.taken)
    best = max(vague, key=merit, default=None)
    if best is not None and roles.columns["generated"] is None:
        # Of two clocks, the one with gaps is a gateway's: its empty cells are no losses.
        clocks = [each for each in vague if merit(each)[:2] == merit(best)[:2]]
        best = max(clocks, key=lambda each: (table.columns[each].count(), merit(each)))
    if column is not None and (best is None or not is_listed(table.names[column])):
        return column
    if best is not None:
        return best
    dated = [c for c in range(len(table.names)) if c not in roles.taken and holds_dates(table, c)]
    if len(dated) == 1 and roles.columns["generated"] is None:
        return dated[0]
    raise _no_reception(export)


def _no_reception(export: Export) -> InputError:
    table = export.table
    problem = f"{table.origin}: found no column of reception times"
    if "mqtt_topic" in table.names:
        problem += " (mosquitto_sub -F '%U %t %p' prints them)"
    elif len(table.names) == 1 and sample_numbers(table, 0) is None:
        return InputError(
            f"{table.origin}: is no table, but lines such as {quoted(table.first_cell(0))}; save "
            "the times as CSV or JSON Lines"
        )
    return InputError(f"{problem}; if it has one, choose it with --received\n{table.listing()}")


def _source(export: Export, roles: Roles) -> int | None:
    table, counter = export.table, roles.columns["sequence"]
    column, doubt = best_source(table, named(table, vocabulary.SOURCE, roles.taken), counter)
    roles.doubts += [doubt] if doubt else []
    if column is not None or export.series is not None:
        return export.series if column is None else column
    likely = _sorts_counter(table, roles)
    if likely is None and export.spread is not None:
        likely = export.spread.varying_tag(table)
    if likely is not None:
        name = quoted(table.names[likely])
        roles.doubts.append(
            f"all rows are taken as one source; if {name} tells devices apart, give --source {name}"
        )
    return None


def _sorts_counter(table: Table, roles: Roles) -> int | None:
    """Return a column whose groups put a jumbled counter in order."""
    counter = roles.columns["sequence"]
    counts = None if counter is None else sample_numbers(table, counter)
    if counts is None or orderliness(counts, np.zeros(len(counts), np.int64)) > _DISORDERLY:
        return None
    for column in sorted(set(range(len(table.names))) - roles.taken):
        groups = sample_of(table, column).labels(0)[0]
        if 0 < groups.max() < len(groups) / 3 and orderliness(counts, groups) > _ORDERLY:
            return column
    return None


def _counter(table: Table, roles: Roles, rivals: list[int]) -> int:
    """Prefer the first column that counts, and say if another counts differently."""
    source = roles.columns["source"]
    groups = np.zeros(min(len(table), SAMPLE_ROWS), np.int64)
    if source is not None:
        groups = sample_of(table, source).labels(0)[0]
    counts = {
        column: values
        for column in rivals
        if (values := sample_numbers(table, column)) is not None
        and orderliness(values, groups) > _DISORDERLY
        and np.nanmax(values) > np.nanmin(values)
    }
    if not counts:
        return unique(table, rivals[0], rivals, "--sequence")
    best, *others = counts
    unique(table, best, list(counts), "--sequence")
    order = np.argsort(groups, kind="stable")
    for column in others:
        drifts = np.abs(np.diff((counts[best] - counts[column])[order])) > 0
        if (drifts & (np.diff(groups[order]) == 0)).any():
            roles.doubts.append(
                f"{quoted(table.names[best])} is taken as the counter, but "
                f"{quoted(table.names[column])} counts differently; choose with --sequence"
            )
            break
    return best
