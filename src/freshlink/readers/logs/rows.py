"""What became of each row. It is left out, lost or a copy only where its own cells show that."""

import re

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints
from freshlink.errors import InputError
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.reading import COPY_SPREAD_S, Reading
from freshlink.readers.tables.cells import MISSING, quoted, tidy
from freshlink.readers.tables.names import is_listed, plain
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import holds_dates

TOLERATED_CLOCK_FAULTS = 0.01
_EPOCH = (
    r"\s*(?:0|-1|(?:0000-00-00|0001-01-01|1970-01-01)"
    r"(?:[T ]00:00(?::00(?:\.0+)?)?(?:Z|\+00:?00| UTC)?)?)\s*$"
)
_LARGEST_ELAPSED = 1e9  # more is a Unix time
_FAILED = "bad|err|error|fail|failed|failure|wrong|invalid|mismatch|nok"
_SAYS_BAD_CRC = re.compile(rf"(?i).{{0,20}}(crc[ _-]?({_FAILED})|({_FAILED})[ _-]?crc)\b.{{0,20}}")
_NAMES_CRC = re.compile(r"(is|rx|payload)?(?:crc(ok|valid|pass(ed)?|good|stat(us)?|check)?|stat)")
_NAMES_BAD_CRC = re.compile(rf"(is|has|rx|payload)?(crc({_FAILED})|({_FAILED})crc)")
_SAYS_NO_UPDATE = re.compile(r"(?i)(\w*data.?down|downlink|join(.?(req(uest)?|accept))?)")


def without_other_messages(table: Table) -> tuple[Table, Bools]:
    """Leave out downlinks and joins, and return the rows whose CRC failed, whatever the format."""
    is_damaged, is_other = np.zeros((2, len(table)), bool)
    for column, name in enumerate(table.names):
        if is_listed(name.replace(".0.", ".")):
            continue  # a further gateway's copy may fail where the first did not
        leaf, cells = plain(name.rpartition(".")[2]), table.columns[column]
        is_check = _NAMES_CRC.fullmatch(leaf) or _NAMES_BAD_CRC.fullmatch(leaf)
        if not (is_check or cells.dtype.kind == "O") or cells.iloc[:1000].nunique() > 50:
            continue
        labels = {tidy(each).lower().removesuffix(".0") for each in cells.unique()} - MISSING
        bad = set(filter(_SAYS_BAD_CRC.fullmatch, labels)) | _failures(leaf, labels)
        others = set(filter(_SAYS_NO_UPDATE.fullmatch, labels))
        if leaf in ("direction", "dir"):
            others |= labels & {"down", "dl", "mt"} if labels & {"up", "ul", "mo"} else set()
        if bad:
            is_damaged |= table.rows_saying(column, bad)
        if others and (others < labels or cells.hasnans):
            is_other |= table.rows_saying(column, others)
    if (is_damaged | is_other).all():
        raise InputError(f"{table.origin}: holds no uplink with a good CRC")
    return table.without(is_other, "of downlinks or joins"), is_damaged[~is_other]


def _failures(name: str, labels: set[str]) -> set[str]:
    """Return the values that mean a failure, if `name` is that of a check of the CRC."""
    if _NAMES_BAD_CRC.fullmatch(name):  # higher numbers would be a running count of errors
        return labels & {"true", "yes", "1"} if "2" not in labels else set()
    if not _NAMES_CRC.fullmatch(name):
        return set()
    if labels <= {"1", "0", "-1"} and ("-1" in labels or name == "stat"):
        return labels & {"-1"}  # in Semtech's packet forwarder, 0 is a frame without a CRC
    # A bare "crc" that is never true says that the check is switched off.
    is_flag = len(labels) <= 2 and (name != "crc" or bool(labels & {"true", "yes", "1"}))
    failed = {*_FAILED.split("|"), *(("false", "no", "0") if is_flag else ())}
    return labels & failed if name != "stat" else set()


def far_placeholders(table: Table, column: int) -> Bools:
    """Return the times of 0, −1 or the start of an epoch that lie far from all the others."""
    cells, none = table.columns[column], np.zeros(len(table), bool)
    if cells.dtype.kind == "M":
        stamps = (cells if cells.dt.tz is None else cells.dt.tz_convert(None)).to_numpy()
        is_epoch: Bools = stamps <= np.datetime64(0, "s")
        return is_epoch if is_epoch.any() and (stamps >= np.datetime64("2000")).any() else none
    if (values := table.any_numbers(column)) is not None:
        is_zero: Bools = (values == 0) | (values == -1)
        if not is_zero.any() or not len(rest := values[~is_zero & np.isfinite(values)]):
            return none
        # In the first rows, 0 may be the start of the clock before a long silence.
        is_first = is_zero[: is_zero.sum()].all()
        spans = rest.min() / np.ptp(rest) if np.ptp(rest) else 0.0
        is_far = rest.min() > _LARGEST_ELAPSED or spans > (10_000 if is_first else 100)
        return is_zero if is_far else none
    is_epoch = cells.astype(str).str.match(_EPOCH, na=False).to_numpy(bool)
    others = table.alone(column).take(~is_epoch)
    is_recent = holds_dates(others, 0) and not str(others.first_cell(0)).startswith("197")
    return is_epoch if is_recent else none


def clear_placeholders(reading: Reading, columns: list[int]) -> None:
    """Empty the cells that only stand in for a time. `columns` begins with the reception."""
    table = reading.table
    found = {column: far_placeholders(table, column) for column in columns}
    arrivals, starts = [*(table.any_numbers(column) for column in columns), None][:2]
    if arrivals is not None and starts is not None:
        is_lost = _lost_at_zero(reading, arrivals, starts)
        found[columns[0]] |= is_lost
        found[columns[1]] |= is_lost & (starts == arrivals)
    for column, is_blank in found.items():
        if is_blank.any():
            cells = table.columns[column]
            reading.table = reading.table.with_cells({column: cells.mask(is_blank)})
            what = f"with {quoted(cells[is_blank].iloc[0])} in {reading.name(column)}"
            reading.assumptions.append(f"Taken to have no time: {table.some_rows(is_blank, what)}.")


def _lost_at_zero(reading: Reading, arrivals: Floats, starts: Floats) -> Bools:
    """Judge receptions at 0 or −1 on a clock that does start near 0."""
    table, is_zero = reading.table, (arrivals == 0) | (arrivals == -1)
    if marked := _marked_lost(reading):
        return np.asarray(is_zero & marked[1])
    is_lost: Bools = is_zero & (arrivals < starts)
    if is_lost.sum() == 1 and TOLERATED_CLOCK_FAULTS * len(table) >= 1:
        is_lost[:] = False  # alone among many, it is as likely a fault of the clock
    # Two zeros cannot come after an update with a lower counter and a later time.
    is_timed, is_instant = ~is_zero & (starts > 0), arrivals == starts
    counter = reading.columns.get("sequence", table.first(vocabulary.SEQUENCE))
    counts = None if counter is None or not is_zero.any() else table.any_numbers(counter)
    if counts is not None and is_timed.any() and not is_instant[is_timed].any():
        is_lost |= is_zero & is_instant & (counts > np.fmin.reduce(counts[is_timed]))
    return is_lost


def _marked_lost(reading: Reading) -> tuple[int, Bools] | None:
    """Return a column that says yes or no to each delivery, and the rows that it calls lost."""
    table = reading.table
    for names, says_lost in ((vocabulary.LOST, True), (vocabulary.DELIVERED, False)):
        for column in table.named(names, reading.columns.values()):
            if "." not in table.names[column] and table.holds_flags(column):
                return column, table.rows_saying(column) == says_lost
    return None


def find_deliveries(reading: Reading, seconds: Floats, is_damaged: Bools) -> tuple[Floats, Bools]:
    """Return the time of each delivery, and the rows that have no time but were not lost."""
    export, table, roles = reading.export, reading.table, reading.columns
    column = roles["received"] or 0
    is_empty, is_lost = np.isnan(seconds), is_damaged.copy()
    is_named = column in table.named(vocabulary.RECEIVED) or column == export.columns.get(
        "received"
    )
    if export.lost_flag is not None:
        is_lost |= table.rows_saying(export.lost_flag)
    elif marked := _marked_lost(reading):
        # A bare "time" is on every row, but a named reception time outweighs the flag.
        is_lost |= marked[1] & (is_empty | (not is_named))
        if (marked[1] & ~is_empty).any():
            reading.warnings.append(
                f"rows marked as lost in {reading.name(marked[0])} have a time in "
                f"{reading.name(column)}, and count as {'' if is_named else 'un'}delivered"
            )
    # A server lists only what it received, and a gateway's entry shows a reception by itself.
    if is_empty.any() and export.columns.get("snr") is None and not is_listed(table.names[column]):
        own = [each for role in ("generated", "sequence") if (each := roles[role]) is not None]
        is_update = table.filled(own)
        if is_named:  # then an empty cell is a loss, unless the row has fields that updates lack
            updates = table.take(is_update | ~is_empty)
            is_update |= ~table.filled([c for c in reading.free if updates.first_cell(c) is None])
        if roles["generated"] is None:  # only a message that arrived has a level or a topic
            is_update &= ~table.filled(table.named(vocabulary.HEARD))
        is_lost |= is_empty & is_update
    return np.where(is_lost, np.nan, seconds), is_empty & ~is_lost


def find_payload(reading: Reading, seconds: Floats) -> None:
    """Settle "payload", a column so named, and "frame", which tells a frame's copies.

    Long text that repeats only at the same time does that too. But it may be a row's own ID, so
    it never keeps rows apart.
    """
    table, roles, sample = reading.table, reading.columns, reading.table.sample()
    roles["frame"] = roles["payload"] = table.first(vocabulary.PAYLOAD, roles.values())
    for column in reading.free if roles["payload"] is None else ():
        cells, first = sample.columns[column], sample.first_cell(column)
        is_long = isinstance(first, str) and re.fullmatch(r"[\w+/= ]{8,}", first)
        if is_long and 10 * cells.nunique() > cells.count():
            times = pd.Series(seconds).groupby(table.codes(column))
            spans_s = (times.max() - times.min())[times.count() > 1]
            if (spans_s <= COPY_SPREAD_S).mean() > 0.5:
                roles["frame"] = column
                return


def frame_numbers(reading: Reading, source: Ints, seconds: Floats) -> Ints:
    """Number the frames of a log without a counter. Copies of one frame share their number.

    Copies have the same time and bytes, or nearly the same time at different gateways.
    """
    table, roles = reading.table, reading.columns
    gateway = table.codes(roles.get("gateway", table.first(vocabulary.GATEWAY)))
    frame = table.codes(roles["frame"])
    order = np.lexsort((frame, seconds, source))
    gaps_s, frame = np.diff(seconds[order]), frame[order]
    is_same = (np.diff(frame) == 0) & (frame[1:] >= 0)
    window_s = np.where(is_same, COPY_SPREAD_S, reading.export.service.copy_window_s)
    is_copy = (np.diff(gateway[order]) != 0) & (gaps_s <= window_s) | is_same & (gaps_s == 0)
    for codes in (source, table.codes(roles["payload"]), table.codes(roles["address"])):
        is_copy &= np.diff(codes[order]) == 0
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(np.append(False, ~is_copy))
    return numbers
