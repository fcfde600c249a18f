"""Where the rows are in JSON that wraps them, as the answer of a web API does."""

from collections.abc import Collection, Iterator
from typing import Any

from freshlink.errors import warn
from freshlink.readers.tables.cells import quoted

_USUAL_KEYS = ("results", "rows", "records", "data")
# "data" is left out: in JSON Lines it is more often one row's payload.
_PAGE_KEYS = ("results", "rows", "records", "list", "items", "feeds")
_DEEPEST_WRAPPER = 4


def rows_of_document(
    document: dict[str, Any], origin: str, inner_arrays: Collection[str]
) -> list[Any]:
    """Return the array of rows in an object, or the object as the only row if it has none.

    >>> rows_of_document({"page": 1, "body": {"links": [], "list": [{"n": 1}]}}, "file", ())
    [{'n': 1}]
    >>> rows_of_document({"t": [0, 1], "n": [5, 6]}, "file", ())
    [{'t': 0, 'n': 5}, {'t': 1, 'n': 6}]
    """
    arrays = dict(_arrays_of_objects(document, "", 0))
    if any(path.rpartition(".")[2] in inner_arrays for path in arrays) and len(document) > 1:
        return [document]
    for key in document if len(document) == 1 else _USUAL_KEYS:
        if isinstance(rows := document.get(key), list):
            return rows
    if not arrays:
        return _rows_of_columns(document)
    path = max(arrays, key=lambda path: sum(map(len, arrays[path])))
    alike = sum(rows[0].keys() == arrays[path][0].keys() for rows in arrays.values())
    if alike > 1:
        warn(f"{origin}: read only {quoted(path)}, the largest of {alike} arrays of such rows")
    return arrays[path]


def rows_of_pages(values: list[Any]) -> list[Any] | None:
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


def _rows_of_columns(document: dict[str, Any]) -> list[Any]:
    lengths = {len(value) if isinstance(value, list) else -1 for value in document.values()}
    if len(lengths) != 1 or lengths == {-1}:
        return [document]
    return [dict(zip(document, row, strict=True)) for row in zip(*document.values(), strict=True)]
