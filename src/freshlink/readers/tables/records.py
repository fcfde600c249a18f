"""JSON Lines and JSON arrays as tables. Nested fields become columns with dotted names."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from freshlink.errors import InputError, warn
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.table import MAX_CELLS, MAX_COLUMNS, Cells, Table, column_names

_MAX_DEPTH = 32
_NESTED = frozenset((dict, list, np.ndarray))
_USUAL_KEYS = ("results", "rows", "records", "data")
# "data" is left out: in JSON Lines it is more often one row's payload.
_PAGE_KEYS = ("results", "rows", "records", "list", "items", "feeds")
_DEEPEST_WRAPPER = 4


def is_json(data: bytes) -> bool:
    """Tell JSON from a table whose first cell happens to start with a bracket."""
    return bool(re.match(rb'\s*(?://.*\n\s*)*(?:\{\s*["}]|\[\s*[-\d{\[\]])', data[:10_000]))


def read_records(text: str, origin: str, inner_arrays: Collection[str] = ()) -> Table:
    """Read one object a line, an array of rows, or an object that holds such an array."""
    if text.lstrip().startswith("//"):
        text = re.sub(r"(?m)^[ \t]*//.*", "", text)
    try:
        document, locate = _load(text, origin)
    except InputError:
        raise
    except (RecursionError, ValueError) as error:
        raise InputError(f"{origin}: JSON that is nested too deeply or has huge numbers") from error
    if isinstance(document, dict):
        rows = _rows_of_document(document, origin, inner_arrays)
        return replace(records_table(rows, origin, locate), details=document)
    if (paged := _rows_of_pages(document)) is not None:
        return records_table(paged, origin, lambda record: f"record {record + 1}")
    return records_table(document, origin, locate)


def records_table(rows: list[Any], origin: str, locate: Callable[[int], str]) -> Table:
    """Make a table of values as JSON gives them."""
    if not rows:
        raise InputError(f"{origin}: has no rows")
    fields = _fields("", rows, origin)
    if not fields:
        raise InputError(f"{origin}: has no values")
    return Table(origin, column_names(list(fields)), list(fields.values()), locate)


def with_nested_fields(table: Table) -> Table:
    """Empty each column of objects or arrays, and add a column for each of their fields."""
    emptied = {}
    added: dict[str, Cells] = {}
    for column, cells in enumerate(table.columns):
        if cells.dtype == object and type(table.first_cell(column)) in _NESTED:
            emptied[column] = pd.Series(np.nan, cells.index)
            with suppress(InputError):  # a long array of samples is no reason to refuse the rest
                values = cells.where(cells.notna(), None).tolist()
                added |= _fields(table.names[column], values, table.origin)
    return table.with_cells(emptied).with_columns(added)


def _fields(path: str, rows: list[Any], origin: str) -> dict[str, Cells]:
    fields: dict[str, Cells] = {}
    for name, values in _flatten(path, rows, origin, 0):
        cells = pd.Series(values, dtype=object)
        try:
            fields[name] = cells.infer_objects()
        except UnicodeError:  # half a surrogate pair, which Arrow's strings cannot hold
            fields[name] = cells.map(lambda v: _printable(v) if isinstance(v, str) else v)
        _check_size(len(fields), len(rows), origin)
    return fields


def _printable(text: str) -> str:
    """Replace a lone surrogate from a JSON escape."""
    return text.encode(errors="replace").decode()


def _load(text: str, origin: str) -> tuple[Any, Callable[[int], str]]:
    try:
        return json.loads(text), lambda record: f"record {record + 1}"
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise InputError(f"{origin}, line {error.lineno}: broken JSON: {error.msg}") from error
        return _load_lines(text, origin)


def _load_lines(text: str, origin: str) -> tuple[list[Any], Callable[[int], str]]:
    """Read values that follow one another, whether each takes one line or several."""
    decode, gap = json.JSONDecoder().raw_decode, re.compile(r"[^\s,]").search
    rows, starts = [], []
    position = 0
    while found := gap(text, position):
        try:
            row, position = decode(text, found.start())
        except json.JSONDecodeError as error:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{origin}, line {line}: broken JSON: {error.msg}") from error
        rows.append(row)
        starts.append(found.start())
    return rows, lambda record: "line " + str(text.count("\n", 0, starts[record]) + 1)


def _flatten(
    path: str, values: list[Any], origin: str, depth: int
) -> Iterator[tuple[str, list[Any]]]:
    """Yield the columns at and below `path`, a whole column at a time."""
    kinds = set(map(type, values))
    if kinds.isdisjoint(_NESTED):
        yield path, values
        return
    if depth > _MAX_DEPTH:
        raise InputError(f"{origin}: JSON that is nested more than {_MAX_DEPTH} levels deep")
    if kinds - _NESTED - {type(None)}:
        yield path, [None if type(value) in _NESTED else value for value in values]
    objects = values if kinds == {dict} else list(map(_as_object, values))
    keys = dict.fromkeys(key for item in objects for key in item)
    _check_size(len(keys), len(values), origin)
    for key in keys:
        inner = [item.get(key) for item in objects]
        name = _printable(str(key))
        yield from _flatten(f"{path}.{name}" if path else name, inner, origin, depth + 1)


def _as_object(value: Any) -> dict[Any, Any]:
    if isinstance(value, list | np.ndarray):
        return dict(enumerate(value))
    return value if isinstance(value, dict) else {}


def _check_size(columns: int, rows: int, origin: str) -> None:
    if columns > MAX_COLUMNS or columns * rows > MAX_CELLS:
        raise InputError(f"{origin}: has more than {MAX_COLUMNS:,} fields or {MAX_CELLS:,} cells")


def _rows_of_document(
    document: dict[str, Any], origin: str, inner_arrays: Collection[str]
) -> list[Any]:
    """Return the array of rows in an object, or the object as the only row if it has none.

    >>> _rows_of_document({"page": 1, "body": {"links": [], "list": [{"n": 1}]}}, "file", ())
    [{'n': 1}]
    >>> _rows_of_document({"t": [0, 1], "n": [5, 6]}, "file", ())
    [{'t': 0, 'n': 5}, {'t': 1, 'n': 6}]
    """
    arrays = dict(_arrays_of_objects(document, "", 0))
    if any(path.rpartition(".")[2] in inner_arrays for path in arrays) and len(document) > 1:
        return [document]
    for key in document if len(document) == 1 else _USUAL_KEYS:
        if isinstance(rows := document.get(key), list):
            return rows
    if not arrays:
        lengths = {len(value) if isinstance(value, list) else -1 for value in document.values()}
        if len(lengths) != 1 or lengths == {-1}:
            return [document]
        return [dict(zip(document, r, strict=True)) for r in zip(*document.values(), strict=True)]
    path = max(arrays, key=lambda path: sum(map(len, arrays[path])))
    alike = sum(rows[0].keys() == arrays[path][0].keys() for rows in arrays.values())
    if alike > 1:
        warn(f"{origin}: read only {quoted(path)}, the largest of {alike} arrays of such rows")
    return arrays[path]


def _rows_of_pages(values: list[Any]) -> list[Any] | None:
    """Return the rows of answers that were saved one after another, if that is what they are."""
    for key in _PAGE_KEYS:
        if all(isinstance(page, dict) and isinstance(page.get(key), list) for page in values):
            rows = [row for page in values for row in page[key]]
            # A row that merely has such a list says more in its other fields.
            if _are_objects(rows) and sum(map(len, rows)) > 2 * sum(map(len, values)):
                return rows
    return None


def _arrays_of_objects(value: Any, path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and _are_objects(value):
        yield path, value
    elif isinstance(value, dict) and depth < _DEEPEST_WRAPPER:
        for key, inner in value.items():
            yield from _arrays_of_objects(inner, f"{path}.{key}" if path else key, depth + 1)


def _are_objects(values: list[Any]) -> bool:
    return bool(values) and all(isinstance(value, dict) for value in values)
