"""A table in memory: its columns by name, their numbers, and errors that point into it."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints
from freshlink.errors import InputError, suggestion, warn
from freshlink.readers.tables.cells import MISSING, counted, decimal_mark, quoted, tidy
from freshlink.readers.tables.names import chosen_matches, is_listed, plain_matches

Cells: TypeAlias = "pd.Series[Any]"
MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
SAMPLE_ROWS = 2_000
_YES, _NO = ("true", "yes", "y", "1"), ("false", "no", "n", "0", "")
_COLUMNS_LISTED = 40
_DIGITS = re.compile(r"\d+")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, groups in ((".", ", '"), (",", ". '"))
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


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
    left_out: int = 0
    """How many of the file's rows were left out."""

    def __len__(self) -> int:
        return len(self.columns[0])

    def take(self, rows: Any) -> "Table":
        """Return the rows that a mask, a slice or positions select; they keep their places."""
        return replace(self, columns=[cells.iloc[rows] for cells in self.columns])

    def without(self, is_other: Bools, what: str) -> "Table":
        """Leave out some rows, and remark on them."""
        if not is_other.any():
            return self
        remarks = [*self.remarks, f"Left out {self.some_rows(is_other, what)}."]
        left_out = self.left_out + int(is_other.sum())
        return replace(self.take(~is_other), remarks=remarks, left_out=left_out)

    def some_rows(self, is_meant: Bools, what: str) -> str:
        """Count rows for a message, and say where the first is."""
        count, first = int(is_meant.sum()), int(is_meant.argmax())
        return f"{counted(count, 'row')} {what}, from {self.place(first)}"

    def sample(self) -> "Table":
        """Return rows from all parts. Even steps could pick one of the devices that take turns."""
        if len(self) <= SAMPLE_ROWS:
            return self
        return self.take(np.sort(np.random.default_rng(0).choice(len(self), SAMPLE_ROWS, False)))

    def alone(self, column: int) -> "Table":
        """Return a table of one column."""
        return replace(self, names=[self.names[column]], columns=[self.columns[column]])

    def with_cells(self, changed: Mapping[int, Cells]) -> "Table":
        """Return the table with other cells in some columns."""
        return replace(self, columns=[changed.get(*each) for each in enumerate(self.columns)])

    def with_columns(self, added: Mapping[str, Cells]) -> "Table":
        """Return the table with more columns at its end, so that the others keep their numbers."""
        return replace(self, names=[*self.names, *added], columns=[*self.columns, *added.values()])

    def chosen(self, choice: str, option: str) -> int:
        """Return the column that the user chose with `option`, by its name or number."""
        if not (matches := chosen_matches(self.names, choice)):
            problem = f"has no column {quoted(choice)}{suggestion(choice, self.names)}"
            raise InputError(f"{option}: {self.origin} {problem}\n{self.listing()}")
        return self.only(matches, option)

    def named(self, plain_names: Sequence[str], taken: Collection[int | None] = ()) -> list[int]:
        """Return the plainly named columns: earlier names first, those in arrays or empty last."""
        found = dict.fromkeys(c for name in plain_names for c in plain_matches(self.names, name))
        return sorted(
            (column for column in found if column not in taken),
            key=lambda column: (self.first_cell(column) is None, is_listed(self.names[column])),
        )

    def first(self, plain_names: Sequence[str], taken: Collection[int | None] = ()) -> int | None:
        return next(iter(self.named(plain_names, taken)), None)

    def find(self, plain_names: Sequence[str], option: str = "") -> int | None:
        """Like `first`, but refuse two columns with values and the same plain name."""
        for name in plain_names:
            if filled := [c for c in self.named([name]) if self.first_cell(c) is not None]:
                return self.only(filled, option)
        return self.first(plain_names)

    def numbers(self, column: int, *, whole: bool = False, required: bool = False) -> Floats:
        """Return a column as finite numbers, with NaN for empty cells unless `required`."""
        cells = self.columns[column]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(np.float64, na_value=np.nan)
        else:
            values = self._parse_numbers(column, whole=whole)
        self.refuse(np.isinf(values), column, "is not a finite number")
        if required:
            self.refuse(np.isnan(values), column, "needs a value")
        if whole and cells.dtype.kind not in "iu":
            complaint = "is not a whole number; save it without thousands separators"
            self.refuse(np.abs(values - np.rint(values)) > 0, column, complaint)
        return values

    def any_numbers(self, column: int) -> Floats | None:
        """Return a column's numbers, or None if it holds anything else."""
        if not re.search("(?i)[f-z:]", str(self.first_cell(column) or "")):
            with trial():
                return self.numbers(column)
        return None

    def _parse_numbers(self, column: int, *, whole: bool) -> Floats:
        """Read text with decimal commas, thousands separators and typographic signs."""
        cells = self.columns[column]
        codes, distinct = pd.factorize(cells.astype(str).where(cells.notna()))
        texts = [_signed(tidy(cell)) for cell in distinct.tolist()]
        mark = next(filter(None, (decimal_mark(text.replace(" ", "")) for text in texts)), None)
        if mark is None:
            comma = next((code for code, text in enumerate(texts) if _is_ambiguous(text)), None)
            if whole:
                mark = "," if comma is None and self.decimal == "," else "."
            elif comma is None or self.decimal in (".", ","):
                mark = "," if self.decimal == "," else "."
            else:
                complaint = "may have a decimal or a thousands comma; save it with a decimal point"
                self.refuse((codes == comma) & (self.decimal != ";"), column, complaint)
                mark, place = ",", f"{self.origin}, column {quoted(self.names[column])}"
                warn(f"{place}: the comma in {texts[comma]!r} is read as a decimal mark")

        values = np.full(len(texts) + 1, np.nan)  # the last is for empty cells, whose code is -1
        for code, text in enumerate(texts):
            if _NUMBERS[mark].fullmatch(text):
                values[code] = float(text.translate(_TO_PLAIN[mark]))
            elif text not in MISSING:
                is_mixed = any(pattern.fullmatch(text) for pattern in _NUMBERS.values())
                complaint = f"lacks the decimal mark {mark!r} of the others"
                self.refuse(codes == code, column, complaint if is_mixed else "is not a number")
        return values[codes]

    def labels(self, column: int) -> tuple[Ints, list[str]]:
        """Return a code for each row and the text of each code, in natural order."""
        codes, values = pd.factorize(self.columns[column])
        texts = [_label(value) for value in values.tolist()] + [""] * bool((codes < 0).any())
        keys = [unicodedata.normalize("NFKC", text) for text in texts]  # full-width is the same
        spellings = dict(zip(keys, texts, strict=True))
        position = {key: code for code, key in enumerate(sorted(spellings, key=_natural_key))}
        narrow = np.min_scalar_type(-len(keys) - 1)  # which is quicker to sort and to look up
        codes = np.array([position[key] for key in keys], narrow)[codes]
        return codes, [spellings[key] for key in position]

    def codes(self, column: int | None) -> Ints:
        """Number a column's values in any order, with -1 for an empty cell or no column."""
        if column is None:
            return np.full(len(self), -1, np.int8)
        codes, values = pd.factorize(self.columns[column])
        if self.columns[column].dtype.kind == "O" and len(values) < 100_000:  # names, not IDs
            trimmed = np.array([str(value).strip() or None for value in values.tolist()], object)
            codes = np.append(pd.factorize(trimmed)[0], -1)[codes]
        return np.asarray(codes, np.int64)

    def holds_flags(self, column: int) -> bool:
        """Tell whether a column says only yes or no, or 0 or 1."""
        is_flag = str(self.first_cell(column)).lower().removesuffix(".0") in _YES + _NO
        return is_flag and bool(self.rows_saying(column, _YES + _NO).all())

    def filled(self, columns: Sequence[int]) -> Bools:
        """Return the rows that have a value in any of `columns`."""
        is_filled = np.zeros(len(self), bool)
        for column in columns:
            is_filled |= self.columns[column].notna().to_numpy()
        return is_filled

    def rows_saying(self, column: int, words: Collection[str] = _YES) -> Bools:
        """Return the rows that hold one of `words`, which are in lower case."""
        codes, labels = self.labels(column)
        return np.array([label.lower() in words for label in labels])[codes]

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
            raise InputError(self.ambiguity(matches, option))
        return matches[0]

    def ambiguity(self, matches: Sequence[int], option: str) -> str:
        which = " and ".join(f"{c + 1} ({quoted(self.names[c])})" for c in matches[:5])
        remedy = f"give its name or number with {option}" if option else "rename the others"
        return f"{self.origin}: columns {which} could each be meant; {remedy}"


@contextmanager
def trial() -> Iterator[None]:
    """Try a reading that may never be used: it does not warn, and bad input only ends it."""
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore")
        yield


def column_names(cells: Sequence[object]) -> list[str]:
    """Trim names, and call an unnamed column by its position."""
    names = [unicodedata.normalize("NFC", str(cell)).strip() for cell in cells]
    return [name or f"column {position}" for position, name in enumerate(names, 1)]


def _label(value: Any) -> str:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _natural_key(text: str) -> tuple[str, str]:
    padded = text.zfill(20) if text.isdecimal() else _DIGITS.sub(lambda n: n[0].zfill(20), text)
    return padded, text


def _is_ambiguous(text: str) -> bool:
    return "," in text and all(pattern.fullmatch(text) for pattern in _NUMBERS.values())


def _signed(text: str) -> str:
    """Drop a trailing dB, and put an accountant's minus sign in front."""
    if text in MISSING or text[-1].isdigit():
        return text
    text = re.sub(r"(?i)(?<=\d) ?dB$", "", text)
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
