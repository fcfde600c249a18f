"""Which column plays a role in a log or trace, weighed by its contents as well as by its name."""

import re
import warnings
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints
from freshlink.errors import InputError
from freshlink.readers.logs import vocabulary
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import is_listed, plain, plain_matches, words_of
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import holds_dates

SAMPLE_ROWS = 2_000
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")
_LONGEST_USUAL_STEP = 8
_CLEARLY_MORE_ORDERLY = 0.2
_PLACES = frozenset(("location", "locations", "position", "gps", "gateway", "time"))


def named(table: Table, names: Sequence[str], taken: Collection[int | None] = ()) -> list[int]:
    """Return the plainly named columns: earlier names first, but those in arrays or empty last."""
    found = dict.fromkeys(c for name in names for c in plain_matches(table.names, name))
    return sorted(
        (column for column in found if column not in taken),
        key=lambda column: (table.first_cell(column) is None, is_listed(table.names[column])),
    )


def unique(table: Table, column: int, rivals: Sequence[int], option: str) -> int:
    """Return `column`, unless its name says no more than a rival's."""

    def rank(each: int) -> tuple[str, int, bool]:
        name = table.names[each]
        return plain(name.rpartition(".")[2]), name.count("."), table.first_cell(each) is None

    twins = [each for each in rivals if rank(each) == rank(column)]
    return table.only(twins, option) if twins and not rank(column)[2] else column


def sample_of(table: Table, column: int) -> Table:
    """Return the first rows of one column."""
    return table.alone(column).take(slice(SAMPLE_ROWS))


def sample_numbers(table: Table, column: int) -> Floats | None:
    """Return a column's first numbers, or None if it holds anything else."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the column may never be used
        try:
            return sample_of(table, column).numbers(0)
        except InputError:
            return None


def holds_flags(table: Table, column: int) -> bool:
    """Tell whether a column says only yes or no, or 0 or 1."""
    if str(table.first_cell(column)).lower().removesuffix(".0") not in _YES + _NO:
        return False
    return all(label.lower() in _YES + _NO for label in sample_of(table, column).labels(0)[1])


def flags_of(table: Table, column: int) -> Bools:
    """Return the rows that say yes."""
    codes, labels = table.labels(column)
    return np.array([label.lower() in _YES for label in labels])[codes]


def is_absolute(table: Table, column: int) -> bool:
    """Tell whether a column starts with a date, or with a number as large as a Unix time."""
    first = str(table.first_cell(column))
    return bool(re.fullmatch(r"[1-4]\d{9}(\d{3}){0,3}(\.\d*)?|[1-4]\.\d+e\+1[58]", first)) or (
        holds_dates(table, column)
    )


def best_source(table: Table, rivals: list[int], counter: int | None) -> tuple[int | None, str]:
    """Return the column of sources among plainly named `rivals`, and a doubt if there is one."""
    rivals = [column for column in rivals if _may_name_devices(table, column)]
    filled = [column for column in rivals if table.first_cell(column) is not None]
    if len(filled) < 2:
        return next(iter(rivals), None), ""
    counts = None if counter is None else sample_numbers(table, counter)
    groups = {column: sample_of(table, column).labels(0)[0] for column in filled}
    order = {column: orderliness(counts, codes) for column, codes in groups.items()}
    filled = [c for c in filled if order[c] > max(order.values()) - _CLEARLY_MORE_ORDERLY]
    # "source" often says how a row came, as in "mqtt", and is then the same in every row.
    if plain(table.names[filled[0]]) in ("source", "src") and not groups[filled[0]].any():
        filled = [column for column in filled if groups[column].any()] or filled
    best = unique(table, filled[0], filled, "--source")
    for column in filled[1:]:
        is_weak = is_listed(table.names[column]) or "addr" in words_of(table.names[column])
        if groups[column].any() and not is_weak and not _same_groups(groups[best], groups[column]):
            return best, (
                f"{quoted(table.names[best])} is taken as the source, but "
                f"{quoted(table.names[column])} groups the rows differently; choose with --source"
            )
    return best, ""


def orderliness(counts: Floats | None, groups: Ints) -> float:
    """Return the share of a counter's steps that are small and go one way, within each group.

    >>> counts = np.array([10.0, 70.0, 11.0, 71.0, 12.0])
    >>> orderliness(counts, np.array([0, 1, 0, 1, 0])), orderliness(counts, np.zeros(5, int))
    (1.0, 0.0)
    """
    if counts is None:
        return 0.0
    steps = pd.Series(counts).groupby(groups).diff().dropna().to_numpy()
    small = steps[np.abs(steps) <= _LONGEST_USUAL_STEP]
    return float(max((small >= 0).sum(), (small <= 0).sum()) / max(len(steps), 1))


def plain_source(table: Table, counter: int | None) -> int | None:
    """Return the likeliest column of sources, for a use that can do without it."""
    rivals = named(table, vocabulary.SOURCE)
    try:
        return best_source(table, rivals, counter)[0]
    except InputError:
        return rivals[0]


def _may_name_devices(table: Table, column: int) -> bool:
    parent, _, leaf = table.names[column].rpartition(".")
    if plain(leaf) in ("source", "src") and (
        is_listed(table.names[column]) or not _PLACES.isdisjoint(words_of(parent))
    ):
        return False  # it says where a position or a clock came from
    sample = sample_of(table, column)
    labels = sample.labels(0)[1]
    readings = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", label)) for label in labels)
    return readings < 3 or 2 * readings <= len(sample)  # a column "sensor" may hold its readings


def _same_groups(first: Ints, second: Ints) -> bool:
    pairs = len(np.unique(first * (second.max() + 1) + second))
    return bool(pairs == first.max() + 1 == second.max() + 1)
