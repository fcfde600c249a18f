"""A packet log as arrays on one clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints
from freshlink.errors import InputError, warn
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import flags_of, named
from freshlink.readers.logs.columns import Chosen, Roles, find_roles
from freshlink.readers.logs.copies import frame_numbers
from freshlink.readers.logs.placeholders import (
    TOLERATED_CLOCK_FAULTS,
    find_placeholders,
    marked_lost,
)
from freshlink.readers.logs.rival_times import Clocks, resolution_s, weigh_times
from freshlink.readers.logs.services.export import Export, read_export
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.names import is_listed
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.text import File
from freshlink.readers.tables.times import Times, read_times

MAX_SOURCES = 1_000_000
_ROLES = ("generated", "received", "sequence", "source")
_CLOCKS = {"utc": "UTC times", "local": "dates without a zone", "elapsed": "times from a start"}
_UNIT_ASSUMED = (
    "Times without a unit are read as seconds; end a column's name in _ms, _us, _min or _days for "
    "another unit."
)


@dataclass(frozen=True)
class Log:
    """One entry for each row of the file, with NaN for an empty cell."""

    origin: str
    source_names: list[str]
    source: Ints
    received_s: Floats
    generated_s: Floats | None
    sequence: Floats | None
    """There is one if there are no generation times, if only the order of reception."""
    is_skipped: Bools
    """Rows that cannot be measured."""
    column_names: dict[str, str]
    format: str | None
    """The service whose export was recognised."""
    shows_losses: bool
    """The sender keeps the counter, so its gaps are losses."""
    may_reorder: bool
    is_coarse: bool
    """Generation times are whole minutes, so two updates may share one."""
    assumptions: list[str]
    doubts: list[str]
    """Other readings of the log, each with the flag that selects it."""


def read_log(
    log: File | pd.DataFrame, chosen: Chosen, date_order: str | None, time_zone: str | None
) -> Log:
    """Find a log's columns and read them."""
    export = read_export(log, vocabulary.SOURCE if chosen.source is None else [str(chosen.source)])
    service, roles = export.service, find_roles(export, chosen)
    date_order, time_zone = date_order or service.date_order, time_zone or service.time_zone
    assumptions = [*export.table.remarks, *filter(None, [service.caveat])]
    table = _without_placeholders(export.table, roles, assumptions)
    is_recognised = roles.columns["received"] == export.columns.get("received")
    weigh_times(Clocks(table, date_order, time_zone), roles, is_recognised=is_recognised)
    columns = {role: found for role in _ROLES if (found := roles.columns[role]) is not None}

    timed = [columns[role] for role in ("received", "generated") if role in columns]
    times = read_times(table, timed, date_order=date_order, time_zone=time_zone)
    if any(each.unit_assumed for each in times[is_recognised:]):
        assumptions.append(_UNIT_ASSUMED)
    source, source_names = _sources(table, columns.get("source"))
    received_s, is_skipped = _receptions(export, roles, times[0].seconds)
    generated_s, sequence = None, _counter(table, columns.get("sequence"))
    is_senders = service.shows_losses or columns.get("sequence") != export.columns.get("sequence")
    if "generated" in columns:
        generated_s = _on_clock_of(times[0], times[1], table, timed)
        is_skipped |= _unusable(table, np.isnan(generated_s), received_s, "a generation time")
        is_skipped |= _clock_faults(table, received_s - generated_s, timed)
    elif sequence is not None:
        is_skipped |= _unusable(table, np.isnan(sequence), received_s, "a sequence number")
    else:
        sequence = _in_order_of_reception(export, source, received_s)
    return Log(
        *(table.origin, source_names, source, received_s, generated_s, sequence, is_skipped),
        column_names={role: table.names[column] for role, column in columns.items()},
        format=export.format,
        shows_losses="sequence" in columns and is_senders,
        may_reorder=generated_s is None and not service.is_in_order,
        is_coarse=generated_s is not None and resolution_s(times[1]) >= 60,
        assumptions=assumptions,
        doubts=roles.doubts,
    )


def _without_placeholders(table: Table, roles: Roles, assumptions: list[str]) -> Table:
    received, generated, sequence = map(roles.columns.get, ("received", "generated", "sequence"))
    assert received is not None
    changed = {}
    for column, is_blank in find_placeholders(table, received, generated, sequence).items():
        cells, first = table.columns[column], int(is_blank.argmax())
        changed[column] = cells.mask(is_blank)
        assumptions.append(
            f"In {quoted(table.names[column])}, {quoted(cells.iloc[first])} is taken to mean no "
            f"time: {counted(int(is_blank.sum()), 'row')}, from {table.place(first)}."
        )
    return table.with_cells(changed)


def _receptions(export: Export, roles: Roles, seconds: Floats) -> tuple[Floats, Bools]:
    """Return the times of the deliveries, and the rows that were delivered but have no time."""
    table, column = export.table, roles.columns["received"]
    assert column is not None
    is_empty, name = np.isnan(seconds), quoted(table.names[column])
    if export.lost_flag is not None:
        seconds = np.where(flags_of(table, export.lost_flag), np.nan, seconds)
    elif (marked := marked_lost(table, roles.taken)) and (marked[1] & ~is_empty).any():
        rows = f"rows marked as lost in {quoted(table.names[marked[0]])}"
        if column in named(table, vocabulary.RECEIVED):
            roles.doubts.append(f"{rows} count as delivered, unless you empty their {name}")
        else:  # a bare "time" is on every row
            seconds = np.where(marked[1], np.nan, seconds)
            roles.doubts.append(f"{rows} count as undelivered, though they have a {name}")
    if is_empty.all() and roles.columns["generated"] is None:
        raise InputError(f"{table.origin}: the column of reception times, {name}, is empty")
    # A server lists only what it received, and a gateway's entry shows a reception by itself.
    if export.columns.get("snr") is not None or is_listed(table.names[column]):
        return seconds, _unusable(table, is_empty, np.zeros(len(table)), f"a time in {name}")
    if is_empty.any() and roles.columns["generated"] is None:
        for snr in named(table, vocabulary.SNR)[:1]:
            if heard := int(table.columns[snr][is_empty].count()):
                roles.doubts.append(
                    f"an SNR but no time in {name} counts as undelivered, in "
                    f"{counted(heard, 'row')}; if another column has the time, give --received"
                )
    return seconds, np.zeros(len(table), bool)


def _counter(table: Table, column: int | None) -> Floats | None:
    if column is None:
        return None
    counts = table.numbers(column, whole=True)
    table.refuse(np.abs(counts) >= 2**53, column, "is too large for a counter")
    return counts


def _in_order_of_reception(export: Export, source: Ints, received_s: Floats) -> Floats:
    table = export.table
    column = export.columns.get("gateway", next(iter(named(table, vocabulary.GATEWAY)), None))
    gateway = None if column is None else table.labels(column)[0]
    return frame_numbers(source, received_s, gateway, export.service.copy_window_s).astype(float)


def _on_clock_of(received: Times, generated: Times, table: Table, columns: list[int]) -> Floats:
    if np.isnan(generated.seconds).all():
        name = quoted(table.names[columns[1]])
        raise InputError(f"{table.origin}: the column of generation times, {name}, is empty")
    if np.isnan(received.seconds).all():
        return generated.seconds
    if received.clock != generated.clock:
        remedy = "give the zone of the dates with --time-zone"
        if "elapsed" in (received.clock, generated.clock):
            remedy = "both must be on one clock, or give --generated none"
        first, second = (quoted(table.names[column]) for column in columns)
        raise InputError(
            f"{table.origin}: {first} holds {_CLOCKS[received.clock]} but {second} holds "
            f"{_CLOCKS[generated.clock]}; {remedy}"
        )
    return generated.seconds + (generated.origin_s - received.origin_s)


def _unusable(table: Table, is_empty: Bools, received_s: Floats, what: str) -> Bools:
    """Return the rows that were delivered but lack `what`."""
    unusable: Bools = is_empty & ~np.isnan(received_s)
    if unusable.any():
        rows, first = counted(int(unusable.sum()), "row"), table.place(int(unusable.argmax()))
        warn(f"{table.origin}: skipped {rows} without {what}, from {first}")
    return unusable


def _clock_faults(table: Table, latency_s: Floats, columns: list[int]) -> Bools:
    is_early = latency_s < -1e-7  # less is the rounding of floats
    if count := int(is_early.sum()):
        row = int(is_early.argmax())
        first, second = (quoted(table.names[column]) for column in columns)
        message = (
            f"{table.origin}: clock problem: in {counted(count, 'row')} the reception ({first}) "
            f"comes before the generation ({second}), "
            f"in {table.place(row)} by {-latency_s[row]:g} s"
        )
        if count > TOLERATED_CLOCK_FAULTS * np.isfinite(latency_s).sum():
            raise InputError(f"{message}; check the clocks, the time zones and the columns")
        warn(f"{message}; such rows are skipped")
    return is_early


def _sources(table: Table, column: int | None) -> tuple[Ints, list[str]]:
    if column is None:
        return np.zeros(len(table), np.int64), ["all"]
    codes, names = table.labels(column)
    if len(names) > MAX_SOURCES:
        name = quoted(table.names[column])
        raise InputError(f"{table.origin}: the column {name} has over {MAX_SOURCES:,} sources")
    if names[0] == "":
        rows, first = counted(int((codes == 0).sum()), "row"), table.place(int(codes.argmin()))
        warn(f"{table.origin}: {rows} without a source, from {first}, counted under '(none)'")
    if len(set(map(str.casefold, names))) < len(names):
        warn(f"{table.origin}: some sources differ only in letter case; they are kept apart")
    return codes, [name or "(none)" for name in names]
