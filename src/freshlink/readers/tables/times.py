"""Columns of times: dates, Unix times in any unit, or time since some start."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats
from freshlink.errors import InputError
from freshlink.readers.tables.cells import MISSING, quoted, tidy
from freshlink.readers.tables.dates import DATE_ORDERS, likely_orders, split_date, start_of_day
from freshlink.readers.tables.names import unit_of
from freshlink.readers.tables.table import Table

_UNIT_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": 86400.0}
_UNIX_RANGE_S = (946_684_800, 4_102_444_800)  # the years 2000 to 2099
_UNIX_TIME = re.compile(r"[1-4]\d{9}(\d{3}){0,3}([.,]\d*)?|[1-4]\.\d+e\+1[58]")
_SPREADSHEET_DAYS = (40_179, 54_789)  # the years 2010 to 2049
_LONGEST_SPAN_S = 20 * 365 * 86400
_LARGEST_BARE_SECONDS = 1e8  # three years; more is a Unix time or a count of ticks
_NOT_A_DATE = "is not a date and time, such as 2024-01-31 18:13:05 or 2024-01-31T18:13:05+01:00"


@dataclass(frozen=True)
class Times:
    """Times as seconds after a whole `origin_s`, so that floats keep their microseconds."""

    seconds: Floats
    """NaN where a cell is empty."""
    origin_s: int
    clock: Literal["utc", "local", "elapsed"]
    """Local times are dates without a zone; elapsed times count from an unknown start."""
    unit_assumed: bool = False

    @property
    def resolution_s(self) -> float:
        """Return the unit to which dates were cut: a day, an hour, a minute, a second, or 0."""
        seconds = self.seconds[:: len(self.seconds) // 2000 | 1]
        seconds = seconds[~np.isnan(seconds)] + self.origin_s % 86400
        units_s = () if self.clock == "elapsed" else (86400.0, 3600.0, 60.0, 1.0)
        return next((unit_s for unit_s in units_s if not (seconds % unit_s).any()), 0.0)


class MissingFlagError(InputError):
    """The times can be read once `argument` is given, for example as one of `values`."""

    def __init__(self, message: str = "", argument: str = "", values: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.argument, self.values = argument, values


def read_times(
    table: Table, columns: list[int], date_order: str | None = None, time_zone: str | None = None
) -> list[Times]:
    """Read columns of one table together: a 31st in any of them settles the order of all."""
    if date_order not in (None, *DATE_ORDERS):
        raise InputError(f"--date-order: {quoted(date_order)} is none of {', '.join(DATE_ORDERS)}")
    zone = _find_zone(time_zone)
    times, written = {}, {}
    for column in columns:
        cells = table.columns[column]
        if cells.dtype.kind == "M":
            is_zoned = np.full(len(cells), cells.dt.tz is not None)
            times[column] = _dated(table, column, pd.DatetimeIndex(cells), is_zoned, zone)
        elif cells.dtype.kind == "m":
            times[column] = Times(np.asarray(cells.dt.total_seconds(), np.float64), 0, "elapsed")
        elif not holds_dates(table, column) and ":" not in str(table.first_cell(column)):
            times[column] = _from_numbers(table, column)
        elif parsed := _parse_iso(cells.to_numpy(object)):
            times[column] = _dated(table, column, *parsed, zone)
        else:
            texts = map(tidy, cells.to_numpy(object, na_value=""))
            parts = [(None, 0.0) if text in MISSING else split_date(text[:100]) for text in texts]
            written[column] = pd.DataFrame(parts, columns=["day", "seconds"])
    days = {day for each in written.values() for day in each.day.dropna().unique()}
    orders = [date_order] if date_order else likely_orders(days)
    for column, each in written.items():
        times[column] = _dated(table, column, *_parse_written(table, column, each, orders), zone)
    return [times[column] for column in columns]


def holds_dates(table: Table, column: int) -> bool:
    """Tell a column of dates from one of numbers or names, by its first value."""
    kind = table.columns[column].dtype.kind
    if kind in "iufb":
        return False
    text = tidy(table.first_cell(column))
    day = split_date(text[:100])[0]
    is_spelled = len(re.findall(r"\d+|[A-Za-z]{3,}", day)) > 2 or bool(re.match(r"\d{8}[T_ ]", day))
    is_date = is_spelled and any(start_of_day(day, order) for order in DATE_ORDERS)
    return kind == "M" or is_date or (text[:1].isdigit() and bool(re.search(r"[T ]\d\d?:\d", text)))


def is_absolute(table: Table, column: int) -> bool:
    """Tell whether a column starts with a date, or with a number as large as a Unix time."""
    return bool(_UNIX_TIME.fullmatch(str(table.first_cell(column)))) or holds_dates(table, column)


def _find_zone(name: str | None) -> ZoneInfo | None:
    if name is None:
        return None
    try:
        return ZoneInfo("UTC" if str(name).lower() == "utc" else str(name))
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"--time-zone: {quoted(name)} is unknown; give a name such as UTC or Europe/Paris"
        ) from None


def _from_numbers(table: Table, column: int) -> Times:
    values = table.numbers(column)
    if np.isnan(values).all():
        return Times(values, 0, "elapsed")
    table.refuse(np.abs(values) > 1e19, column, "is too large for a time")
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    unit_s = _UNIT_S.get(unit_of(table.names[column]) or "")
    if unit_s is None and max(high, -low) < _LARGEST_BARE_SECONDS:
        if _SPREADSHEET_DAYS[0] < low <= high < _SPREADSHEET_DAYS[1]:
            complaint = (
                "may be seconds or a spreadsheet's day number; format the column as dates, "
                "or end its name in _s or _days"
            )
            raise table.error(int(np.nanargmin(values)), column, complaint)
        return Times(values, 0, "elapsed", unit_assumed=True)
    if unit_s is not None and (unit_s > 1 or max(high, -low) * unit_s < _UNIX_RANGE_S[0]):
        return Times(values * unit_s, 0, "elapsed")

    typical = float(np.nanmedian(np.append(values[:: len(values) // 1000 + 1], high)))
    unit_s = unit_s or next((u for u in (1.0, 1e-3, 1e-6) if typical * u < 1e11), 1e-9)
    first_s, last_s = _UNIX_RANGE_S
    if low * unit_s < first_s or high * unit_s > last_s or (high - low) * unit_s > _LONGEST_SPAN_S:
        raise table.error(
            int(np.nanargmax(np.abs(values - typical))),
            column,
            "is not a date: this is not a column of Unix times. If it counts from a start, end "
            "its name in _s, _ms or _us; if this cell means 'never', leave it empty",
        )
    origin_s = int(low * unit_s)
    per_second = round(1 / unit_s)
    return Times((values - origin_s * per_second) / per_second, origin_s, "utc")


def _parse_iso(texts: Any) -> tuple[pd.DatetimeIndex, Bools] | None:
    """Take the fast way, if every cell is in ISO 8601."""
    if pd.api.types.infer_dtype(texts) != "string":
        return None
    try:
        encoded = texts.astype("S48")
        stamps = pd.to_datetime(texts, format="ISO8601", utc=True, cache=False)
    except (ValueError, TypeError, OverflowError):
        return None
    # pandas also takes a bare year, and a time that was cut short.
    lengths = np.strings.str_len(encoded)
    is_short = (lengths < 15) & (lengths != 10) & stamps.notna()
    has_zone: Bools = np.strings.endswith(encoded, b"Z")
    for sign in (b"+", b"-"):
        has_zone |= np.strings.find(encoded, sign, len("2024-01-31T")) > 0
    return None if is_short.any() else (stamps, has_zone)


def _parse_written(
    table: Table, column: int, parts: pd.DataFrame, orders: Sequence[str]
) -> tuple[pd.DatetimeIndex, Bools]:
    codes, days = pd.factorize(parts.day)
    starts = []
    for code, day in enumerate(days):
        readings = [start_of_day(day, order) for order in orders]
        if None in readings or len(set(readings)) > 1:
            raise _date_error(table, int((codes == code).argmax()), column, day, orders)
        starts.append(readings[0])
    # The last entry of each list is for empty cells, whose code is -1.
    is_zoned = np.array([*(bool(start and start.tzinfo) for start in starts), False])
    micros = np.rint(parts.seconds.to_numpy() * 1e6).astype("timedelta64[us]")
    stamps = pd.to_datetime(np.array([*starts, None]), utc=True)
    return stamps[codes] + micros, is_zoned[codes]


def _date_error(table: Table, row: int, column: int, day: str, orders: Sequence[str]) -> InputError:
    if not any(start_of_day(day, order) for order in DATE_ORDERS):
        return table.error(row, column, _NOT_A_DATE)
    if wrong := [order for order in orders if not start_of_day(day, order)]:
        return table.error(row, column, f"is not a date in the order {wrong[0]}")
    choices = " or ".join(f"--date-order {o} ({start_of_day(day, o):%Y-%m-%d})" for o in orders)
    complaint = f"is ambiguous: the day and the month could be either way round; give {choices}"
    cause = table.error(row, column, complaint)
    return MissingFlagError(cause.for_command_line, "date_order", orders)


def _dated(
    table: Table, column: int, stamps: pd.DatetimeIndex, is_zoned: Bools, zone: ZoneInfo | None
) -> Times:
    stamps = stamps if stamps.tz is None else stamps.tz_convert(None)
    present = np.asarray(stamps.notna())
    is_local = present & ~is_zoned
    if zone is None and unit_of(table.names[column]) == "utc":
        zone = ZoneInfo("UTC")
    if zone is not None:
        placed = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
        complaint = f"falls in the hour that {zone.key} skips or repeats; write it with its offset"
        table.refuse(is_local & placed.isna(), column, complaint)
        stamps = placed.where(is_local, stamps)
    elif is_zoned.any() and is_local.any():
        complaint = "has no time zone, though others do; give --time-zone"
        cause = table.error(int(is_local.argmax()), column, complaint)
        raise MissingFlagError(cause.for_command_line, "time_zone", ["UTC"])
    if not present.any():
        return Times(np.full(len(stamps), np.nan), 0, "elapsed")
    instants = stamps.to_numpy()
    origin = instants[present.argmax()].astype("datetime64[s]")
    seconds = (instants - origin) / np.timedelta64(1, "s")
    if np.nanmax(seconds) - np.nanmin(seconds) > _LONGEST_SPAN_S:
        row = int(np.nanargmax(np.abs(seconds - np.nanmedian(seconds))))
        raise table.error(row, column, "is decades from the other times; was a clock not set?")
    clock: Literal["utc", "local"] = "local" if zone is None and is_local.any() else "utc"
    return Times(seconds, int(origin.astype(np.int64)), clock)
