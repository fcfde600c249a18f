"""One way to read a log: the role of each column, and what stays open."""

from dataclasses import dataclass, field
from typing import NamedTuple

from freshlink.errors import InputError
from freshlink.readers.logs.export import Export
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import chosen_matches, plain
from freshlink.readers.tables.table import Table

COPY_SPREAD_S = 2.0
"""Gateways time one frame within this of one another."""
ROLES = ("generated", "received", "sequence", "source")
Flags = dict[str, str | int | None]
"""The arguments of `measure`. A column is a name, a number counted from 1, or "none"."""


class Alternative(NamedTuple):
    """Another plausible reading. It is shown only once it has been tried."""

    condition: str
    flags: Flags

    def __str__(self) -> str:
        typed = (f"--{k} {v if v == 'none' else repr(v)}" for k, v in self.flags.items())
        return f"if {self.condition}, give {' '.join(typed)}"


@dataclass
class Reading:
    export: Export
    table: Table
    flags: Flags
    columns: dict[str, int | None]
    """The roles that are settled; None where the log has no such column."""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    alternatives: list[Alternative] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)
    """What only the user can settle. Reading goes on with a guess, to find them all at once."""

    @classmethod
    def of(cls, export: Export, flags: Flags) -> "Reading":
        """Start with the user's columns, and then those of the service."""
        table = export.table
        given: dict[str, int | None] = {}
        for role in ROLES:
            if (name := flags.get(role)) is not None:
                is_none = role != "received" and str(name).lower() == "none"
                is_none &= name not in table.names
                given[role] = None if is_none else table.chosen(str(name), f"--{role}")
        used = [column for column in given.values() if column is not None]
        if len(set(used)) < len(used):
            raise InputError(f"{table.origin}: one column is chosen for two purposes")
        known = {role: column for role, column in export.columns.items() if column not in used}
        return cls(export, table, flags, known | given, [*filter(None, [export.service.caveat])])

    @property
    def free(self) -> list[int]:
        """Return the columns that have no role yet."""
        taken = {*self.columns.values(), *self.export.bookkeeping}
        return [column for column in range(len(self.table.names)) if column not in taken]

    @property
    def column_names(self) -> dict[str, str]:
        columns = {role: self.columns[role] for role in ROLES}
        return {role: self.table.names[c] for role, c in columns.items() if c is not None}

    def name(self, column: int) -> str:
        return quoted(self.table.names[column])

    def choice(self, condition: str, **columns: int | None) -> Alternative:
        """Return the flags that select `columns`, by number where a name would not do."""
        flags: Flags = dict.fromkeys(columns, "none")
        for role, column in columns.items():
            if column is not None:
                name = self.table.names[column]
                is_clear = chosen_matches(self.table.names, name) == [column] and len(name) < 99
                flags[role] = name if is_clear else column + 1
        return Alternative(condition, flags)

    def offer(self, condition: str, **columns: int | None) -> None:
        self.alternatives.append(self.choice(condition, **columns))

    def ask(self, problem: str, *choices: Alternative) -> None:
        self.questions.append("; ".join([problem, *map(str, choices)]))

    def raise_questions(self) -> None:
        if self.questions:
            hints = [str(each) for each in self.alternatives if "source" in each.flags]
            lines = [each.removeprefix(self.table.origin).lstrip(":, ") for each in self.questions]
            problems = "\nAlso, ".join(lines + hints)
            raise InputError(f"{self.table.origin}: {problems}\n{self.table.listing()}")

    def settle(self, role: str, column: int | None, rivals: list[int], meaning: str) -> None:
        """Give `column` a role and offer a few of its rivals, or ask if one has the same name."""
        self.columns[role] = column
        first = "" if column is None else self.table.names[column]
        for other in [each for each in rivals if each != column][:3]:
            second = self.table.names[other]
            is_deeper = bool(first) and role != "source" and second.count(".") > first.count(".")
            if is_deeper or self.table.first_cell(other) is None:
                continue  # a copy within an envelope, or one gateway's own value
            if column is not None and plain(first) == plain(second):
                self.questions.append(self.table.ambiguity([column, other], f"--{role}"))
            else:
                self.offer(f"{self.name(other)} {meaning}", **{role: other})
