"""A table in memory: its columns by name, and errors that point into it."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from freshlink.arrays import Floats, Ints
from freshlink.errors import InputError, suggestion, warn
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import chosen_matches, plain_matches
from freshlink.readers.tables.numbers import NumberError, parse_numbers

Cells: TypeAlias = "pd.Series[Any]"
MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
_COLUMNS_LISTED = 40
_DIGITS = re.compile(r"\d+")


@dataclass(frozen=True)
class Table:
    """Columns and rows are known by their position, counted from 0."""

    origin: str
    """What to call the table in messages."""
    names: Sequence[str]
    columns: Sequence[Cells]
    """Each is indexed by the record's number in the file."""
    locate: Callable[[int], str]
    """Turns a record's number into words such as "line 7"."""
    decimal: str | None = None
    """The decimal mark that the file proves; ";" if only its semicolons hint at a comma."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """What a JSON document holds beside its rows."""
    remarks: Sequence[str] = ()
    """Sentences on what the reader left out or assumed."""

    def __len__(self) -> int:
        return len(self.columns[0])

    def take(self, rows: Any) -> "Table":
        """Return the rows that a mask, a slice or positions select; they keep their places."""
        return replace(self, columns=[cells.iloc[rows] for cells in self.columns])

    def alone(self, column: int) -> "Table":
        """Return a table of one column."""
        return replace(self, names=[self.names[column]], columns=[self.columns[column]])

    def with_cells(self, changed: Mapping[int, Cells]) -> "Table":
        """Return the table with other cells in some columns."""
        return replace(self, columns=[changed.get(*each) for each in enumerate(self.columns)])

    def with_columns(self, added: Mapping[str, Cells]) -> "Table":
        """Return the table with more columns at its end, so that the others keep their numbers."""
        return replace(self, names=[*self.names, *added], columns=[*self.columns, *added.values()])

    def find(
        self, plain_names: Sequence[str], choice: str | None = None, *, option: str = ""
    ) -> int | None:
        """Return the column that the user chose with `option`, else the first plainly named one."""
        if choice is not None:
            matches = chosen_matches(self.names, str(choice))
            if not matches:
                nearest = suggestion(str(choice), self.names)
                raise InputError(
                    f"{option}: {self.origin} has no column {quoted(choice)}{nearest}\n"
                    + self.listing()
                )
            return self.only(matches, option)
        found = [matches for name in plain_names if (matches := plain_matches(self.names, name))]
        for matches in found:
            if filled := [column for column in matches if self.first_cell(column) is not None]:
                return self.only(filled, option)
        return found[0][0] if found else None

    def require(
        self, what: str, plain_names: Sequence[str], choice: str | None = None, *, option: str = ""
    ) -> int:
        """Like `find`, but list the columns and ask for `what` if none fits."""
        column = self.find(plain_names, choice, option=option)
        if column is None:
            remedy = f"choose one with {option}" if option else f"call it {plain_names[0]!r}"
            raise InputError(
                f"{self.origin}: found no column of {what}; {remedy}\n{self.listing()}"
            )
        return column

    def numbers(self, column: int, *, whole: bool = False, required: bool = False) -> Floats:
        """Return a column as finite numbers, with NaN for empty cells unless `required`."""
        cells = self.columns[column]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(np.float64, na_value=np.nan)
        else:
            try:
                values, doubt = parse_numbers(cells, self.decimal, whole=whole)
            except NumberError as error:
                raise self.error(error.row, column, str(error)) from None
            if doubt:
                warn(f"{self.origin}, column {quoted(self.names[column])}: {doubt}")
        self.refuse(np.isinf(values), column, "is not a finite number")
        if required:
            self.refuse(np.isnan(values), column, "needs a value")
        if whole and cells.dtype.kind not in "iu":
            complaint = "is not a whole number; save it without thousands separators"
            self.refuse(np.abs(values - np.rint(values)) > 0, column, complaint)
        return values

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """Return a code for each row and the text of each code, in natural order."""
        codes, values = pd.factorize(self.columns[column], use_na_sentinel=False)
        texts = [_label(value) for value in values.tolist()]
        keys = [unicodedata.normalize("NFKC", text) for text in texts]  # full-width is the same
        spellings = dict(zip(keys, texts, strict=True))
        position = {key: code for code, key in enumerate(sorted(spellings, key=_natural_key))}
        codes = np.array([position[key] for key in keys], np.int64)[codes]
        return codes, [spellings[key] for key in position]

    def first_cell(self, column: int) -> Any:
        """Return a column's first value, or None if it has none."""
        first: Any = self.columns[column].iloc[0] if len(self) else None
        if pd.isna(first) is False:
            return first
        for cells in (self.columns[column].iloc[:64], self.columns[column]):
            if len(present := cells.dropna()):
                return present.iloc[0]
        return None

    def place(self, row: int) -> str:
        """Say where a row is in the file."""
        return self.locate(int(self.columns[0].index[row]))

    def error(self, row: int, column: int, complaint: str) -> InputError:
        """Return an error that names a cell's line, column and value."""
        cell: Any = self.columns[column].iloc[row]
        value = "an empty cell" if pd.isna(cell) is True else quoted(cell)
        name = quoted(self.names[column])
        return InputError(f"{self.origin}, {self.place(row)}, column {name}: {value} {complaint}")

    def refuse(self, is_bad: Any, column: int, complaint: str) -> None:
        """Raise an error for the first row where the array `is_bad` is true."""
        if is_bad.any():
            raise self.error(int(is_bad.argmax()), column, complaint)

    def listing(self) -> str:
        """List the columns, for a message."""
        more = len(self.names) - _COLUMNS_LISTED
        listed = ", ".join(map(quoted, self.names[:_COLUMNS_LISTED]))
        return f"The columns are {listed}" + (f" and {more} more." if more > 0 else ".")

    def only(self, matches: Sequence[int], option: str) -> int:
        """Return the one column of `matches`, or ask the user to choose."""
        if len(matches) > 1:
            which = " and ".join(f"{c + 1} ({quoted(self.names[c])})" for c in matches[:5])
            remedy = f"give its name or number with {option}" if option else "rename the others"
            raise InputError(f"{self.origin}: columns {which} could each be meant; {remedy}")
        return matches[0]


def column_names(cells: Sequence[object]) -> list[str]:
    """Trim names, and call an unnamed column by its position."""
    names = [unicodedata.normalize("NFC", str(cell)).strip() for cell in cells]
    return [name or f"column {position}" for position, name in enumerate(names, 1)]


def _label(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) is True else str(value)


def _natural_key(text: str) -> tuple[str, str]:
    return _DIGITS.sub(lambda digits: digits[0].zfill(20), text), text
