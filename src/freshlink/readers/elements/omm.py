"""Orbit Mean-Elements Messages (CCSDS 502.0-B-3, section 4), once they are a table."""

import math
import re
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
from sgp4.api import WGS72, Satrec

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.readers.elements.tle import Refusal, Satellite, other_theory
from freshlink.readers.tables.names import words_of
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import read_times

UNITS = {
    "BSTAR": "1/ER",
    "ECCENTRICITY": "",
    "MEAN_MOTION": "rev/day",
    "ARG_OF_PERICENTER": "deg",
    "INCLINATION": "deg",
    "MEAN_ANOMALY": "deg",
    "RA_OF_ASC_NODE": "deg",
}
"""The elements, in the order in which `_initialise` takes them."""
_SUPPORTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
}
KEYWORDS = frozenset(
    (*UNITS, *_SUPPORTED, "EPOCH", "EPHEMERIS_TYPE", "OBJECT_NAME", "NORAD_CAT_ID")
)
_UNIX_EPOCH_SGP4_DAY = 7306  # SGP4 counts days from 31 December 1949
_DAY_OF_YEAR = re.compile(r"([12]\d{3})-(\d{3})(?=T)")


def read_messages(table: Table) -> list[Satellite]:
    """Return a satellite for each row."""
    refusals = _refusals(table)
    # Other theories have other keywords, so their rows are not read any further.
    is_usable = np.array([not refusal for refusal in refusals])
    models = iter(_models(table.take(is_usable)) if is_usable.any() else ())
    satellites = []
    rows = zip(_texts(table, "OBJECT_NAME"), _texts(table, "NORAD_CAT_ID"), refusals, strict=True)
    for row, (name, number, refusal) in enumerate(rows, 1):
        number = _without_padding(number)
        name = " ".join(name.split()) or number or f"satellite {row}"
        satellites.append(Satellite(name, number, None if refusal else next(models), refusal))
    return satellites


def _refusals(table: Table) -> list[Refusal | None]:
    """Say for each row why it is not for SGP4 about the Earth, if it is not."""
    refusals: list[Refusal | None] = [None] * len(table)
    columns = {keyword: _find(table, keyword) for keyword in (*_SUPPORTED, "EPHEMERIS_TYPE")}

    def refuse(row: int, keyword: str, complaint: str) -> None:
        if complaint and not refusals[row] and (column := columns[keyword]) is not None:
            refusals[row] = partial(table.error, row, column, complaint)

    for keyword, supported in _SUPPORTED.items():
        spellings = {"", *map(_letters, supported)}
        values = _texts(table, keyword)
        others = {value for value in set(values) if _letters(value) not in spellings}
        for row, value in enumerate(values):
            if value in others:
                refuse(row, keyword, f"is not supported; only {supported[0]} is")
    motion = _find(table, "MEAN_MOTION")
    turns_per_day = np.full(len(table), np.nan) if motion is None else table.numbers(motion)
    for row, kind in enumerate(_texts(table, "EPHEMERIS_TYPE")):
        refuse(row, "EPHEMERIS_TYPE", other_theory(_without_padding(kind), turns_per_day[row]))
    return refusals


def _models(table: Table) -> list[Any]:
    columns = {keyword: _require(table, keyword) for keyword in UNITS}
    elements = {key: table.numbers(column, required=True) for key, column in columns.items()}
    for keyword, low, high in (("ECCENTRICITY", 0, 0.9999), ("MEAN_MOTION", 1e-3, 20)):
        is_outside = (elements[keyword] < low) | (elements[keyword] > high)
        table.refuse(is_outside, columns[keyword], f"is not in {low} to {high}")
    rows = np.column_stack([_epochs_unix_s(table) / 86400, *elements.values()])
    return [_initialise(*row) for row in rows.tolist()]


def _epochs_unix_s(table: Table) -> Floats:
    cells = table.columns[column := _require(table, "EPOCH")]
    cells = cells.map(_in_calendar, na_action="ignore") if cells.dtype.kind == "O" else cells
    (epochs,) = read_times(table.with_cells({column: cells}), [column], time_zone="UTC")
    is_no_date = np.isnan(epochs.seconds) | (epochs.clock == "elapsed")
    table.refuse(is_no_date, column, "is not a date and time")
    return np.asarray(epochs.origin_s + epochs.seconds)


def _in_calendar(epoch: Any) -> Any:
    """Rewrite the standard's other form of date.

    >>> _in_calendar("2024-366T12:00:00"), _in_calendar("2023-366T12:00:00")
    ('2024-12-31T12:00:00', '2023-366T12:00:00')
    """
    if not (found := _DAY_OF_YEAR.match(str(epoch))):
        return epoch
    day = date(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
    return f"{day}{epoch[found.end() :]}" if day.year == int(found[1]) else epoch


def _initialise(
    unix_days: float, drag: float, eccentricity: float, turns_per_day: float, *angles_deg: float
) -> Any:
    """Do what `sgp4.omm` does, without its limit on catalogue numbers or its unused fields."""
    perigee, inclination, anomaly, node = map(math.radians, angles_deg)
    radians_per_minute = turns_per_day * math.tau / 1440
    shape = (eccentricity, perigee, inclination, anomaly, radians_per_minute, node)
    model = Satrec()
    model.sgp4init(WGS72, "i", 0, unix_days + _UNIX_EPOCH_SGP4_DAY, drag, 0.0, 0.0, *shape)
    return model


def _find(table: Table, keyword: str) -> int | None:
    # Plain names drop the word "epoch", which would make REF_FRAME_EPOCH a frame.
    names = ["" if words_of(name)[-2:] == ["frame", "epoch"] else name for name in table.names]
    return replace(table, names=names).find([keyword])


def _require(table: Table, keyword: str) -> int:
    if (column := _find(table, keyword)) is None:
        raise InputError(f"{table.origin}: has no {keyword}, which SGP4 needs")
    return column


def _texts(table: Table, keyword: str) -> list[str]:
    column = _find(table, keyword)
    if column is None:
        return [""] * len(table)
    codes, labels = table.labels(column)
    return [labels[code] for code in codes]


def _letters(value: str) -> str:
    return re.sub(r"[\W_]", "", value).upper()


def _without_padding(number: str) -> str:
    return re.sub(r"^\+?0*(?=\d)", "", number)
