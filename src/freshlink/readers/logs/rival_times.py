"""Whether a log's times mean what their names say, judged by how they lie to one another."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import SAMPLE_ROWS, is_absolute, named, sample_of
from freshlink.readers.logs.columns import Roles
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import is_listed, plain, words_of
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import Times, holds_dates, read_times

# Nested under these names, a network server's JSON repeats the reception time.
_STAMPS_OF_RECEIVERS = {"time", "timestamp", *map(plain, vocabulary.RECEIVED)}
_RECEIVERS = frozenset(("gateway", "gw", "server", "ns", "rx", "received"))
_PAYLOADS = frozenset(("decoded", "object", "fields"))
_ZONE_STEP_S = 900.0  # every zone's offset is a multiple
_COPY_SPREAD_S = 2.0
_LONGEST_LATENCY_S = 90 * 86400.0


@dataclass(frozen=True)
class Clocks:
    """Reads the first rows of columns that may never be used, so it neither fails nor warns."""

    table: Table
    date_order: str | None
    time_zone: str | None

    def read(self, column: int) -> Times | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                sample = sample_of(self.table, column)
                return read_times(
                    sample, [0], date_order=self.date_order, time_zone=self.time_zone
                )[0]
            except InputError:
                return None

    def name(self, column: int) -> str:
        return quoted(self.table.names[column])


def weigh_times(clocks: Clocks, roles: Roles, *, is_recognised: bool) -> None:
    """Drop a generation time that is none, and record the other readings in `roles`."""
    received, generated = roles.columns["received"], roles.columns["generated"]
    assert received is not None
    if "received" not in roles.given and not is_recognised:
        _note_twin(clocks, roles, "received", vocabulary.RECEIVED)
    if "generated" in roles.given:
        return
    if generated is not None:
        reason = _why_not_generation(clocks, roles, received, generated)
        if reason:
            roles.columns["generated"] = None
            name = clocks.name(generated)
            roles.doubts.append(
                f"{name} is not taken as the generation time, since {reason}; "
                f"give --generated {name} only if the device set it"
            )
        else:
            _note_twin(clocks, roles, "generated", vocabulary.GENERATED)
    elif "sequence" not in roles.given:
        is_deliberate = "received" in roles.given and roles.columns["sequence"] is None
        _look_for_generation(clocks, roles, received, may_ask=not (is_recognised or is_deliberate))


def _lags_s(later: Times | None, earlier: Times | None, *, any_zone: bool = False) -> Floats | None:
    """Return the differences, with NaN for an empty cell, or None if the clocks do not compare."""
    if later is None or earlier is None:
        return None
    lags_s: Floats = later.seconds - earlier.seconds + (later.origin_s - earlier.origin_s)
    if np.isnan(lags_s).all():
        return None
    if later.clock == earlier.clock:
        return lags_s
    if not any_zone or "elapsed" in (later.clock, earlier.clock):
        return None
    return lags_s - _ZONE_STEP_S * round(float(np.nanmedian(lags_s)) / _ZONE_STEP_S)


def resolution_s(times: Times) -> float:
    """Return the unit to which dates were cut: a day, an hour, a minute, a second, or else 0."""
    seconds = times.seconds[:SAMPLE_ROWS]
    seconds = seconds[~np.isnan(seconds)] + times.origin_s % 86400
    units_s = () if times.clock == "elapsed" else (86400.0, 3600.0, 60.0, 1.0)
    return next((unit_s for unit_s in units_s if not (seconds % unit_s).any()), 0.0)


def _why_not_generation(clocks: Clocks, roles: Roles, received: int, generated: int) -> str:
    arrivals, stamps = clocks.read(received), clocks.read(generated)
    lags_s = _lags_s(arrivals, stamps, any_zone=True)
    if arrivals is None or stamps is None or lags_s is None or stamps.clock == "elapsed":
        return ""
    low_s, high_s = np.nanmin(lags_s), np.nanmax(lags_s)
    is_cut = resolution_s(stamps) >= 60 and -60 < low_s <= high_s < 60 + _COPY_SPREAD_S
    is_records = "created" in words_of(clocks.table.names[generated])
    if not (is_cut or is_records):
        return ""
    rows = pd.DataFrame({"stamp": stamps.seconds, "arrival": arrivals.seconds, "source": 0})
    for role in ("source", "sequence"):
        if (column := roles.columns[role]) is not None:
            rows[role] = sample_of(clocks.table, column).labels(0)[0]
    groups = rows.groupby(["source", "stamp"])
    is_shared = (groups.arrival.max() - groups.arrival.min() > _COPY_SPREAD_S).any()
    if "sequence" in rows:
        is_shared = (groups.sequence.nunique() > 1).any()
    # Rows that share a minute and all arrive within it show when they were stored.
    if is_shared and is_cut:
        return "it is the reception time cut to the minute"
    if not is_records:
        return ""
    if -60 < low_s < 0 and high_s <= 0:
        return "it follows the reception, as a time of storage does"
    if is_shared and groups.ngroups == rows.source.nunique() <= len(rows) / 3:
        return "it never changes"
    return ""


def _note_twin(clocks: Clocks, roles: Roles, role: str, names: tuple[str, ...]) -> None:
    table, column = clocks.table, roles.columns[role]
    assert column is not None
    for other in named(table, names, roles.taken):
        if table.names[other].count(".") > table.names[column].count("."):
            continue
        lags_s = _lags_s(clocks.read(other), clocks.read(column))
        if lags_s is not None and abs(lag_s := float(np.nanmedian(lags_s))) >= 1:
            roles.doubts.append(
                f"{clocks.name(column)} is taken as the time {role}, but {clocks.name(other)} is "
                f"{abs(lag_s):.4g} s {'later' if lag_s > 0 else 'earlier'}; choose with --{role}"
            )
            return


def _look_for_generation(clocks: Clocks, roles: Roles, received: int, *, may_ask: bool) -> None:
    """Do not settle for lower bounds in silence while a column might hold generation times."""
    table, arrivals = clocks.table, clocks.read(received)
    vague = named(table, vocabulary.ANY_TIME)
    for column in sorted(set(range(len(table.names))) - roles.taken):
        if not (column in vague or is_absolute(table, column)) or _is_receivers(table, column):
            continue
        if f" {table.names[column]} " in f" {table.names[received]} ":
            continue  # one half of a joined date and time
        stamps, is_dated = clocks.read(column), holds_dates(table, column)
        side = _side(arrivals, stamps) if stamps or is_dated else ""
        if not side or _why_not_generation(clocks, roles, received, column):
            continue
        name = clocks.name(column)
        if side == "later" and received in vague and may_ask:
            roles.doubts.append(
                f"{clocks.name(received)} is taken as the reception time; if that is {name}, give "
                f"--generated {clocks.name(received)} --received {name}"
            )
            return
        if side in ("earlier", "unknown") and may_ask and (is_dated or column in vague):
            raise InputError(
                f"{table.origin}: found no column of generation times; choose one with "
                f"--generated, perhaps {name} if it says when each update was made, or get lower "
                f"bounds with --generated none\n{table.listing()}"
            )
        if side == "earlier":
            roles.doubts.append(
                f"if {name} says when each update was made, give --generated {name}"
            )
            return


def _is_receivers(table: Table, column: int) -> bool:
    parent, _, leaf = table.names[column].rpartition(".")
    if table.first_cell(column) is None or not _RECEIVERS.isdisjoint(words_of(leaf)[:1]):
        return True
    is_payload = not _PAYLOADS.isdisjoint(words_of(parent))
    is_stamp = plain(leaf) in _STAMPS_OF_RECEIVERS or is_listed(table.names[column])
    return bool(parent) and is_stamp and not is_payload


def _side(arrivals: Times | None, stamps: Times | None) -> str:
    """Say if `stamps` are "earlier", "later" or "unknown", or "" if they can tell nothing new."""
    if arrivals is None or stamps is None:
        return "unknown"
    if (arrivals.clock == "elapsed") != (stamps.clock == "elapsed"):
        return ""
    if pd.Series(stamps.seconds).nunique() == 1 < pd.Series(arrivals.seconds).nunique():
        return ""
    lags_s = _lags_s(arrivals, stamps, any_zone=True)
    if lags_s is None:
        return "unknown"
    # One instant may be written again as its day, to the second, or in another zone.
    fine_s, coarse_s = sorted(map(resolution_s, (arrivals, stamps)))
    cut_s = 1e-3 if fine_s == coarse_s else 86400 if coarse_s == 86400 else 1
    if np.nanmax(np.abs(lags_s)) < cut_s and (arrivals.clock == stamps.clock or cut_s <= 1):
        return ""
    if arrivals.clock != stamps.clock:
        return "unknown"
    lag_s = np.nanmedian(lags_s)
    return "" if abs(lag_s) > _LONGEST_LATENCY_S else "earlier" if lag_s >= 0 else "later"
