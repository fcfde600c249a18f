"""A packet log as arrays on one clock. Names suggest a reading, and the contents confirm it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints
from freshlink.errors import InputError
from freshlink.readers.logs.clocks import find_clocks, read_clocks
from freshlink.readers.logs.devices import find_devices
from freshlink.readers.logs.export import Export
from freshlink.readers.logs.reading import Flags, Reading
from freshlink.readers.logs.rows import (
    TOLERATED_CLOCK_FAULTS,
    clear_placeholders,
    find_deliveries,
    find_payload,
    frame_numbers,
    without_other_messages,
)
from freshlink.readers.logs.vocabulary import ANY_TIME, SNR, SOURCE
from freshlink.readers.tables.cells import counted
from freshlink.readers.tables.times import Times

MAX_SOURCES = 1_000_000
_CLOCKS = {"utc": "UTC times", "local": "dates without a zone", "elapsed": "times from a start"}
_UNIT_ASSUMED = (
    "Times without a unit are read as seconds; end a column's name in _ms, _us, _min or _days for "
    "another unit."
)


@dataclass(frozen=True)
class Log:
    """One entry for each row of the file, with NaN for an empty cell."""

    reading: Reading
    source_names: list[str]
    source: Ints
    received_s: Floats
    generated_s: Floats | None
    sequence: Floats | None
    """There is one if there are no generation times, if only the order of reception."""
    is_skipped: Bools
    """Rows that cannot be measured."""
    shows_losses: bool
    """The sender keeps the counter, so its gaps are losses."""
    is_coarse: bool
    """Generation times are whole minutes, so two updates may share one."""
    origin_s: int
    """The times count from here, which is a Unix time unless the clock is "elapsed"."""
    clock: str


def read_log(export: Export, flags: Flags) -> Log:
    """Find a log's columns and read them. One error lists all the flags that are missing."""
    reading = Reading.of(export, flags)
    roles, (reading.table, is_damaged) = reading.columns, without_other_messages(export.table)
    find_clocks(reading)
    if roles["generated"] is None:  # else such a row shows an update that was lost
        reading.table = reading.table.without(is_damaged, "with a failed CRC")
        is_damaged = is_damaged[~is_damaged]
    arrivals, starts = _read_times(reading)
    clock_s = (starts or arrivals).seconds
    find_payload(reading, clock_s)
    find_devices(reading, clock_s)
    _check_is_log(reading, arrivals)
    reading.raise_questions()

    received_s, is_skipped = find_deliveries(reading, arrivals.seconds, is_damaged)
    if is_skipped.any():
        codes = reading.table.codes(roles["source"])
        is_kept = np.isin(codes, codes[~is_skipped])
        reading.table = reading.table.without(~is_kept, "of sources that have no update")
        received_s, clock_s, is_skipped = received_s[is_kept], clock_s[is_kept], is_skipped[is_kept]
    _skip(reading, is_skipped, "a reception time")
    table, (source, source_names) = reading.table, _sources(reading)
    generated_s, sequence, is_delivered = None, None, ~np.isnan(received_s)
    if (counter := roles["sequence"]) is not None:
        sequence = table.numbers(counter, whole=True)
        table.refuse(np.abs(sequence) >= 2**53, counter, "is too large for a counter")
    if starts:
        generated_s = clock_s + (starts.origin_s - arrivals.origin_s)
        is_skipped |= _skip(reading, np.isnan(clock_s) & is_delivered, "a generation time")
        is_skipped |= _clock_faults(reading, received_s - generated_s)
    elif sequence is not None:
        is_skipped |= _skip(reading, np.isnan(sequence) & is_delivered, "a sequence number")
    else:
        sequence = frame_numbers(reading, source, received_s).astype(float)
    is_senders = export.service.shows_losses or counter != export.columns.get("sequence")
    return Log(
        *(reading, source_names, source, received_s, generated_s, sequence, is_skipped),
        shows_losses=counter is not None and is_senders,
        is_coarse=starts is not None and starts.resolution_s >= 60,
        origin_s=arrivals.origin_s,
        clock=arrivals.clock,
    )


def _read_times(reading: Reading) -> tuple[Times, Times | None]:
    """Return the times of reception, and of generation if the log has them."""
    columns = [c for role in ("received", "generated") if (c := reading.columns[role]) is not None]
    clear_placeholders(reading, columns)
    table, names = reading.table, list(map(reading.name, columns))
    times = read_clocks(reading, table, columns, reading.questions)
    arrivals, starts = times[0], times[-1]
    if np.isnan(starts.seconds).all():
        what = "generation" if len(columns) > 1 else "reception"
        raise InputError(f"{table.origin}: the column of {what} times, {names[-1]}, is empty")
    for column, each in zip(columns, times, strict=True):
        if each.resolution_s == 86400 and (cells := table.columns[column]).count():
            is_bare = cells.dtype.kind == "O" and ":" not in str(table.first_cell(column))
            days = cells.groupby(table.codes(table.first(SOURCE))).nunique().sum()
            if is_bare or (each is arrivals and days < cells.count()):
                raise table.error(0, column, "is a date without its time of day, which ages need")
    is_recognised = columns[0] == reading.export.columns.get("received")
    if any(each.unit_assumed for each in times[is_recognised:]):
        reading.assumptions.append(_UNIT_ASSUMED)
    if arrivals.clock != starts.clock and not np.isnan(arrivals.seconds).all():
        remedy = "give the zone of the dates with --time-zone"
        if "elapsed" in (arrivals.clock, starts.clock):
            remedy = "both must be on one clock, or give --generated none"
        first, second = _CLOCKS[arrivals.clock], _CLOCKS[starts.clock]
        reading.ask(f"{names[0]} holds {first} but {names[1]} holds {second}; {remedy}")
    return arrivals, starts if len(columns) > 1 else None


def _check_is_log(reading: Reading, arrivals: Times) -> None:
    """Ask about a bare time from some start, if it numbers samples or starts again."""
    table, roles, column = reading.table, reading.columns, reading.columns["received"] or 0
    is_vouched_for = reading.flags["received"] is not None or reading.export.service.name
    if is_vouched_for or arrivals.clock != "elapsed" or column not in table.named(ANY_TIME):
        return
    steps_s = pd.Series(arrivals.seconds).groupby(table.codes(roles["source"])).diff()
    is_reset = -steps_s > 3 * arrivals.seconds
    is_bare = all(roles[role] is None for role in ("generated", "sequence", "source"))
    choice = reading.choice(f"{reading.name(column)} is a time of arrival", received=column)
    if is_bare and steps_s.count() >= 10 and steps_s.std() < 1e-3 * abs(steps_s.mean()):
        remedy = ", which `freshlink fit` reads" if table.named(SNR) else ""
        reading.ask(f"is not a packet log, but a series of samples at even steps{remedy}", choice)
    elif is_reset.any() and (steps_s < 0).mean() <= 0.1:
        problem = f"the time starts again in {table.place(int(is_reset.argmax()))}, like an uptime"
        reading.ask(f"{problem}; measure each part of the file alone", choice)


def _skip(reading: Reading, is_skipped: Bools, lack: str) -> Bools:
    if is_skipped.any():
        reading.warnings.append(f"skipped {reading.table.some_rows(is_skipped, f'without {lack}')}")
    return is_skipped


def _clock_faults(reading: Reading, latency_s: Floats) -> Bools:
    is_early = latency_s < -1e-7  # less is the rounding of floats
    if count := int(is_early.sum()):
        table, row = reading.table, int(is_early.argmax())
        end, start = (reading.name(reading.columns[r] or 0) for r in ("received", "generated"))
        message = (
            f"clock problem: in {counted(count, 'row')} the reception ({end}) comes before the "
            f"generation ({start}), in {table.place(row)} by {-latency_s[row]:g} s"
        )
        if count > TOLERATED_CLOCK_FAULTS * np.isfinite(latency_s).sum():
            remedy = "check the clocks and the time zones, or give --generated none"
            raise InputError(f"{table.origin}: {message}; {remedy}")
        reading.warnings.append(f"{message}; such rows are skipped")
    return is_early


def _sources(reading: Reading) -> tuple[Ints, list[str]]:
    table, column = reading.table, reading.columns["source"]
    if column is None:
        return np.zeros(len(table), np.int8), ["all"]
    codes, names = table.labels(column)
    if len(names) > MAX_SOURCES:
        raise InputError(f"{table.origin}: {reading.name(column)} has over {MAX_SOURCES:,} sources")
    if names[0] == "":
        rows = table.some_rows(codes == 0, "without a source")
        reading.warnings.append(f"{rows}, counted under '(none)'")
    if len(set(map(str.casefold, names))) < len(names):
        reading.warnings.append("some sources differ only in letter case; they are kept apart")
    return codes, [name or "(none)" for name in names]
