"""A table's columns, looked up by the paths that describe a service."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from freshlink.arrays import Bools
from freshlink.readers.logs.services.service import Service
from freshlink.readers.tables.cells import tidy
from freshlink.readers.tables.names import without_positions
from freshlink.readers.tables.table import Table


@dataclass(frozen=True)
class Fields:
    exactly: Mapping[str, list[int]]
    """The columns of each path: several where it leads through an array."""
    below: Mapping[str, list[int]]
    """The columns at or below each path."""
    envelope: str = ""

    @classmethod
    def of(cls, table: Table) -> "Fields":
        exactly, below = defaultdict(list), defaultdict(list)
        for column, name in enumerate(table.names):
            path = _key(without_positions(name))
            exactly[path].append(column)
            while path:
                below[path].append(column)
                path = path.rpartition(".")[0]
        return cls(exactly, below)

    def fitting(self, service: Service) -> "Fields | None":
        """Return the fields within the outermost envelope in which they have a service's shape."""
        anchors = tuple(f".{_key(path)}" for path in service.shape[0].split("|"))
        envelopes = {
            f".{path}".removesuffix(anchor)[1:]
            for path in self.below
            for anchor in anchors
            if f".{path}".endswith(anchor)
        }
        for envelope in sorted(envelopes, key=lambda path: (len(path), path)):
            inner = replace(self, envelope=envelope)
            if service.envelope in (None, envelope) and all(map(inner.within, service.shape)):
                return inner
        return None

    def at(self, path: str) -> list[int]:
        """Return the columns of a field."""
        return next((self.exactly[key] for key in self._keys(path) if key in self.exactly), [])

    def within(self, path: str) -> list[int]:
        """Return the columns of a field and of all that it holds."""
        return [column for key in self._keys(path) for column in self.below.get(key, [])]

    def _keys(self, paths: str) -> Iterator[str]:
        for path in paths.split("|"):
            envelope = self.envelope.rpartition(".")[0] if path[:1] == "/" else self.envelope
            yield f"{envelope}.{_key(path.lstrip('/'))}".removeprefix(".")


def filled_rows(table: Table, columns: list[int]) -> Bools:
    """Return the rows that have a value in any of `columns`."""
    is_filled = np.zeros(len(table), bool)
    for column in columns:
        is_filled |= table.columns[column].notna().to_numpy()
        if is_filled.all():
            break
    return is_filled


def _key(path: str) -> str:
    return re.sub(r"[\s_]", "", tidy(path)).casefold()
