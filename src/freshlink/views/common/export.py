"""Results as JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from freshlink.files import check_destination, write_atomically

DATA_SUFFIXES = (".csv", ".json")
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
PAGE_SUFFIXES = (".html", ".htm")
_LATER_COLUMNS = (
    "settled",
    *(f"{cause}_power_mw" for cause in ("sending", "listening", "waking", "readings", "sleep")),
    *(f"cost_per_year{suffix}" for suffix in ("", "_ci95", "_closed_form")),
    *(
        f"latency_{quantile}{unit}{suffix}"
        for unit in ("", "_s")
        for quantile in ("p50", "p95")
        for suffix in ("", "_ci95", "_closed_form")
    ),
    *("ack_load", "ack_load_ci95", "ack_load_closed_form", "overloaded", "devices_that_fit"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_json(document: Any) -> str:
    """Return strict JSON, with null for a value that is not finite."""
    return json.dumps(_finite(document), indent=2, allow_nan=False, default=str)


def columns_of(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return the columns as they first appear, but those that came after release 1.1 last."""
    columns = dict.fromkeys(column for row in rows for column in row)
    later = [column for column in _LATER_COLUMNS if column in columns]
    return [column for column in columns if column not in later] + later


def to_csv(rows: Sequence[Mapping[str, Any]]) -> str:
    """Return CSV in which no text can be taken for a formula by a spreadsheet."""
    columns = columns_of(rows)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def write_data(path: Path, document: Any, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write `document` to a .json file or `rows` to a .csv file."""
    check_destination(path, DATA_SUFFIXES)
    is_json = path.suffix.lower() == ".json"
    write_atomically(path, to_json(document) + "\n" if is_json else to_csv(rows))


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return value


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=str)
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return _finite(value)
