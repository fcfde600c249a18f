"""A measured series of SNR values: its column, its unit and its order."""

from dataclasses import dataclass, replace

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError, warn
from freshlink.readers.logs.devices import find_devices
from freshlink.readers.logs.export import Export, read_export
from freshlink.readers.logs.reading import Reading
from freshlink.readers.logs.rows import find_payload, frame_numbers, without_other_messages
from freshlink.readers.logs.vocabulary import (
    ANY_TIME,
    GENERATED,
    RECEIVED,
    SEQUENCE,
    SNR,
)
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.names import (
    LINEAR,
    is_listed,
    unit_of,
    without_positions,
    words_of,
)
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.text import File
from freshlink.readers.tables.times import MissingFlagError, Times, read_times

_COPY_WINDOW_S = 60.0  # gateways' clocks differ, and some logs round to the minute
MAX_SNR_DB = 200.0
SNR_UNITS = ("db", "linear")
_FEWEST_TO_JUDGE = 20


@dataclass(frozen=True)
class Trace:
    snr_db: Floats
    """Oldest first, with the strongest copy of a frame that several gateways received."""
    format: str | None
    """The service whose export was recognised."""
    column: str
    was_linear: bool
    remarks: list[str]


def read_trace(
    path: File, column: str | int | None, *, option: str = "--column", unit: str | None = None
) -> Trace:
    """Read a trace and say how. `option` is what the user sets to choose the column.

    `unit` is "db" or "linear", where the file does not tell.
    """
    export = read_export(path)
    table, is_damaged = without_other_messages(export.table)
    table = table.without(is_damaged, "with a failed CRC")
    snr_column = _find_snr(export, None if column is None else str(column), option)
    snr_db, was_linear = _read_snr_db(replace(export, table=table), snr_column, unit, option)
    name, is_empty = table.names[snr_column], np.isnan(snr_db)
    if is_empty.all():
        raise InputError(f"{table.origin}: the column {quoted(name)} has no values")
    if is_empty.any() and not export.fields:  # else they are other fields' rows
        warn(f"{table.origin}: left out {table.some_rows(is_empty, 'without an SNR')}")
    reading = Reading(export, table.take(~is_empty), {}, {**export.columns, "snr": snr_column})
    snr_db, seconds = snr_db[~is_empty], _find_times(reading)
    if seconds is not None:
        # In a file that is newest first, so are the rows that share a time.
        rows = np.arange(len(seconds))[:: -1 if seconds[0] > seconds[-1] else 1]
        rows = rows[np.argsort(seconds[rows], kind="stable")]
        reading.table, snr_db, seconds = reading.table.take(rows), snr_db[rows], seconds[rows]
    name = without_positions(name) if is_listed(name) and column is None else name
    remarks = list(table.remarks)
    if export.service.omits_zero and snr_column == export.columns.get("snr"):
        remarks.append("The service leaves out an SNR of 0 dB, so a gateway without one has that.")
    samples_db = _strongest_copies(reading, snr_db, seconds)
    return Trace(samples_db, export.format, name, was_linear, remarks)


def _find_times(reading: Reading) -> Floats | None:
    """Return the first column that gives each row a time."""
    table, known, reasons = reading.table, reading.columns.get("received"), []
    suggested = table.named((*RECEIVED, *ANY_TIME, *GENERATED), reading.columns.values())
    for column in suggested if known is None else [known]:
        try:
            times = _read_any_order(table, column)
            table.refuse(np.isnan(times.seconds), column, "is not a time")
        except InputError as error:
            reasons.append(error.for_command_line.partition("; ")[0])
            continue
        # Bare numbers under "T" or "received" may be anything, unless they run one way.
        steps = np.diff(times.seconds)
        is_named = not times.unit_assumed or "time" in table.names[column].lower()
        if is_named or column == known or (steps >= 0).all() or (steps < 0).all():
            reading.columns["received"] = column
            return times.seconds
    if reasons:
        warn(f"{reasons[0]}; the trace stays in the order of the file")
    return None


def _read_any_order(table: Table, column: int) -> Times:
    """Read dates of an unknown order too, if every reading puts the rows in the same order."""
    try:
        return read_times(table, [column])[0]
    except MissingFlagError as error:
        orders = error.values if error.argument == "date_order" else []
        readings = [read_times(table, [column], date_order=order)[0] for order in orders]
        if len({np.argsort(each.seconds, kind="stable").tobytes() for each in readings}) != 1:
            raise
        return readings[0]


def _strongest_copies(reading: Reading, snr_db: Floats, seconds: Floats | None) -> Floats:
    table, roles = reading.table, reading.columns
    clock_s = np.arange(0.0, 10 * len(table), 10) if seconds is None else seconds
    roles.setdefault("sequence", table.first(SEQUENCE))
    find_payload(reading, clock_s)
    find_devices(reading, clock_s)
    sources, frames = table.codes(roles["source"]), table.codes(roles["sequence"])
    if (count := len(np.unique(sources))) > 1:
        warn(f"{table.origin}: the trace mixes {count:,} sources; keep the rows of one link only")
    elif reading.alternatives and seconds is not None:
        condition = reading.alternatives[0].condition
        warn(f"{table.origin}: if {condition}, the trace mixes sources; keep the rows of one only")
    if roles["sequence"] is None:
        frames = frame_numbers(reading, sources, clock_s)
    order = np.argsort(sources, kind="stable")
    is_copy = frames[order][1:] >= 0
    for codes in (sources, frames, table.codes(roles["payload"])):
        is_copy &= np.diff(codes[order]) == 0
    if seconds is not None:
        is_copy &= np.diff(seconds[order]) <= _COPY_WINDOW_S
    if is_copy.any():
        warn(
            f"{table.origin}: left out {counted(is_copy.sum(), 'row')} with another copy of a "
            "frame; each frame counts once, with its highest SNR"
        )
    starts = np.flatnonzero(np.append(True, ~is_copy))
    return np.maximum.reduceat(snr_db[order], starts)[np.argsort(order[starts])]


def _find_snr(export: Export, choice: str | None, option: str) -> int:
    """Return the column that the user chose, else the service's, else the one so named."""
    table = export.table
    chosen = None if choice is None else table.chosen(choice, option)
    if chosen is not None and chosen != export.values:
        return chosen
    if (column := export.columns.get("snr")) is not None:
        return column
    if (column := _by_name(table, option)) is not None:
        return column
    if chosen is not None and len(export.fields) == 1:
        return export.fields[0]
    problem = f"found no column of SNR in dB; choose one with {option}\n{table.listing()}"
    if export.values is not None:
        fields = ", ".join(quoted(table.names[column]) for column in export.fields[:40])
        problem = f"{quoted(table.names[export.values])} holds the series {fields}; "
        problem += f"choose that of the SNR with {option}"
    raise InputError(f"{table.origin}: {problem}")


def _read_snr_db(export: Export, column: int, unit: str | None, option: str) -> tuple[Floats, bool]:
    """Return each row's strongest SNR in dB, and whether the file holds ratios of powers."""
    if unit is not None and unit.lower() not in SNR_UNITS:
        raise InputError(f"--unit: {quoted(unit)} is none of {', '.join(SNR_UNITS)}")
    table, name = export.table, export.table.names[column]
    is_known = export.columns.get("snr") == column
    says_linear = bool(LINEAR.search(" ".join(words_of(name))))
    is_linear = says_linear or (is_known and export.service.is_linear)
    is_linear = is_linear if unit is None else unit.lower() == "linear"
    remedy = "give --unit linear" if option == "--column" else "end its name in _linear"
    # JSON lists an SNR for each gateway. The user may have chosen one gateway, by its position.
    is_per_gateway = is_listed(name) and (is_known or ".0." in f"{name}.")
    paths = list(map(without_positions, table.names))
    gateways = [each for each, path in enumerate(paths) if path == paths[column]]
    strongest = np.full(len(table), np.nan)
    for each in gateways if is_per_gateway else [column]:
        values = table.numbers(each)
        if is_linear:
            table.refuse(values < 0, each, "is negative, so it is not a ratio of powers")
            values = 10 * np.log10(np.where(values > 0, values, np.nan))
        hint = "" if is_linear or (values < 0).any() else f"; if it is a ratio of powers, {remedy}"
        table.refuse(np.abs(values) > MAX_SNR_DB, each, f"is not a likely SNR in dB{hint}")
        strongest = np.fmax(strongest, values)
    is_settled = unit is not None or is_known or says_linear or unit_of(name) == "db"
    if not is_settled and _look_like_powers(strongest[~np.isnan(strongest)]):
        settle = "--unit db" if option == "--column" else "_db"
        warn(
            f"{table.origin}: {quoted(name)} is read as dB, but is spread like a ratio of powers; "
            f"if it is one, {remedy}, and if not, {settle}"
        )
    return strongest, is_linear


def _by_name(table: Table, option: str) -> int | None:
    if (best := table.find(SNR, option)) is not None:
        for column in table.named(SNR, [best]):
            values, other = table.any_numbers(best), table.any_numbers(column)
            if values is not None and other is not None and (np.abs(values - other) > 0.1).any():
                warn(
                    f"{table.origin}: {quoted(table.names[best])} is taken as the SNR, but "
                    f"{quoted(table.names[column])} differs from it; choose with {option}"
                )
        return best
    filled = [c for c in range(len(table.names)) if table.first_cell(c) is not None]
    worded = [c for c in filled if not {"snr", "sinr"}.isdisjoint(words_of(table.names[c]))]
    if len({without_positions(table.names[column]) for column in worded}) == 1:
        return worded[0] if is_listed(table.names[worded[0]]) else table.only(worded, option)
    if len(filled) == 1:
        name = table.names[filled[0]]
        if name == f"column {filled[0] + 1}" or unit_of(name) == "db":
            return filled[0]
    return None


def _look_like_powers(values: Floats) -> bool:
    """Fading in dB has its long tail below the mean; as a ratio it is positive, with it above."""
    if len(values) < _FEWEST_TO_JUDGE or values.min() <= 0 or values.max() < 4 * values.min():
        return False
    centred = values - values.mean()
    return bool((centred**3).mean() > 0.5 * centred.std() ** 3)
