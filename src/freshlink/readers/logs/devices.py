"""Which columns tell devices apart and count their updates, judged on the whole file.

A column tells devices apart if splitting the rows by it makes the arrivals regular, or a counter
orderly. The clock and each column that may be a counter are the *witnesses* of that.
"""

import re
from functools import cached_property
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from freshlink.arrays import Bools, Floats, Ints
from freshlink.readers.logs.counters import is_shared
from freshlink.readers.logs.reading import COPY_SPREAD_S, Reading
from freshlink.readers.logs.vocabulary import ADDRESS, SEQUENCE, SOURCE
from freshlink.readers.tables.names import is_listed, plain, unit_of, words_of
from freshlink.readers.tables.table import Table
from freshlink.readers.tables.times import holds_dates

MAX_CANDIDATES, MAX_ROWS_JUDGED = 16, 50_000
_FITS, _HINTS = 0.6, 0.4  # shares of the steps; by chance, about 0.1 of them fit
_LEAST_GAIN = 6  # rows; fewer may fit by chance
_LONGEST_USUAL_STEP = 8
_CALENDAR = ("year", "month", "week", "day", "hour", "minute", "uptime")
# These say how a message came or what it holds. They split a log only if the user says so.
_SETTINGS = re.compile(
    r"\b(gateway|gw|receiver|hotspot|satellite|sat|pass|channel|freq\w*|sf|dr|bw|bandwidth|rate"
    r"|f?port|type|status|state|mode|direction|level|version|crc|rssi|snr|power|size|length)\b"
)
_SOURCE_OF_A_PLACE = re.compile(r"(?i)(locations?|position|gps|gateway|time|\.\d+)\.(source|src)$")
_GROUPS = attrgetter("groups")
_COUNTS = "counts the updates"


class _Rows(NamedTuple):
    """The rows that have a time, oldest first."""

    table: Table
    seconds: Floats
    payload: Ints
    counters: dict[int, Floats]
    are_counters_named: bool


class _Fit(NamedTuple):
    fitting: int
    misfits: int
    """Each group's first rows count too, so that needless splits lose."""
    share: float
    """Of the steps that fit, as a mean over the groups."""


class _Split:
    """The rows in groups by one column, or all in one group."""

    def __init__(self, rows: _Rows, column: int | None) -> None:
        codes, values = pd.factorize(rows.table.codes(column))
        self.rows, self.column, self.groups = rows, column, len(values)
        self.codes = codes.astype(np.min_scalar_type(self.groups))  # which are sorted by radix
        self.order = np.argsort(self.codes, kind="stable")

    def steps(self, counter: Floats | None = None) -> tuple[Ints, Floats, Floats]:
        """Return the group, the seconds and the count of each step that is not to a copy."""
        order = self.order if counter is None else self.order[~np.isnan(counter[self.order])]
        codes, gaps_s = self.codes[order], np.diff(self.rows.seconds[order])
        counts = 0 * gaps_s if counter is None else np.diff(counter[order])
        is_step: Bools = codes[1:] == codes[:-1]
        mean_gap_s = gaps_s.sum(where=is_step) / max(is_step.sum(), 1)
        is_copy = (counts == 0) & (gaps_s <= min(COPY_SPREAD_S, mean_gap_s / 20))
        is_step &= ~is_copy | (np.diff(self.rows.payload[order]) != 0)
        return codes[1:][is_step], gaps_s[is_step], counts[is_step]

    @cached_property
    def fits(self) -> list[_Fit]:
        """Count the gaps that are as long as the one before, then each counter's small steps."""
        codes, gaps_s, _ = self.steps()
        is_pair = codes[1:] == codes[:-1]
        is_regular = np.abs(np.diff(gaps_s)) < 0.11 * (gaps_s[1:] + gaps_s[:-1])
        fits = [_fit(codes[1:][is_pair], is_regular[is_pair], 2 * self.groups)]
        longest_step = _LONGEST_USUAL_STEP if self.rows.are_counters_named else 1
        for counter in self.rows.counters.values():
            codes, gaps_s, counts = self.steps(counter)
            counts = np.where(gaps_s == 0, np.abs(counts), counts)  # ties may be newest first
            fits.append(_fit(codes, (counts >= 1) & (counts <= longest_step), self.groups))
        return fits

    def gain(self, other: "_Split", whole: "_Split", least: int, share: float = _FITS) -> int:
        """Return the misfits that this split saves, if it clearly beats `other` and no split."""
        gains = [0]
        for own, others, unsplit in zip(self.fits, other.fits, whole.fits, strict=True):
            before = min(others.misfits, unsplit.misfits)
            # Devices that are merged fill one another's gaps, which is no reason to merge them.
            is_needed = self.groups > other.groups or others.share < _HINTS
            if is_needed and own.share >= share and before - own.misfits >= max(least, before / 3):
                gains.append(before - own.misfits)
        return max(gains)

    def counts_better(self, other: "_Split") -> bool:
        pairs = zip(self.fits[1:], other.fits[1:], strict=True)
        is_better = any(own.share >= _FITS and own.misfits < its.misfits for own, its in pairs)
        return is_better and self.rows.are_counters_named

    def continues(self, other: "_Split") -> bool:
        """Tell whether the groups of `other` follow one another in these, as addresses do."""
        changes = np.count_nonzero(np.diff(other.codes[self.order]))
        return self.groups < other.groups == changes + 1


def _fit(codes: Ints, fits: Bools, first_rows: int) -> _Fit:
    totals, count = np.bincount(codes), int(fits.sum())
    shares = np.bincount(codes, fits)[totals > 0] / totals[totals > 0]
    return _Fit(count, len(fits) - count + first_rows, shares.sum() / max(len(shares), 1))


def find_devices(reading: Reading, seconds: Floats) -> None:
    """Settle the roles "source", "sequence" and "address", given each row's time."""
    table, roles = reading.table, reading.columns
    suggested = table.named(SEQUENCE, roles.values())
    if "sequence" in roles:
        suggested = [] if roles["sequence"] is None else [roles["sequence"]]
    columns = suggested if suggested or "sequence" in roles else _possible_counters(reading)
    numbers = {c: each for c in columns if (each := table.any_numbers(c)) is not None}
    sources, others = ([], []) if "source" in roles else _possible_sources(reading)
    order = _rows_to_judge(table, seconds, sources + others if others or sources[1:] else [])
    counters = {column: each[order] for column, each in numbers.items()}
    part = table.take(order)
    rows = _Rows(part, seconds[order], part.codes(roles["payload"]), counters, bool(suggested))
    if "source" not in roles:
        _choose_source(reading, rows, sources, others)
    devices = _Split(rows, roles["source"])
    if "sequence" not in roles and suggested:
        _choose_named_counter(reading, devices, suggested)
    elif "sequence" not in roles:
        _choose_unnamed_counter(reading, devices)
    roles["address"] = table.first(ADDRESS, roles.values())
    if roles["address"] is None and roles["sequence"] in counters:
        roles["address"] = _find_address(reading, devices, counters[roles["sequence"] or 0])


def _rows_to_judge(table: Table, seconds: Floats, labels: list[int]) -> Ints:
    """Return the rows in order of time: of a long log its start, and rows with later labels."""
    is_judged = is_timed = ~np.isnan(seconds)
    if is_timed.sum() > MAX_ROWS_JUDGED:
        is_judged = seconds <= np.nanquantile(seconds[::97], MAX_ROWS_JUDGED / is_timed.sum())
        for cells in (table.columns[c] for c in labels if not _is_setting(table, c)):
            is_new = is_timed & ~cells.isin(cells[is_judged].unique()).to_numpy()
            is_judged[np.flatnonzero(is_new)[: MAX_ROWS_JUDGED // 10]] = True
    return np.flatnonzero(is_judged)[np.argsort(seconds[is_judged], kind="stable")]


def _possible_counters(reading: Reading) -> list[int]:
    """Return the columns of whole numbers from 0 up, those with the most values first."""
    sample, distinct = reading.table.sample(), {}
    for column in reading.free:
        name, values = sample.names[column], sample.any_numbers(column)
        if values is None or is_listed(name) or unit_of(name) or plain(name) in _CALENDAR:
            continue
        known = np.unique(values[~np.isnan(values)])
        is_full = len(known) >= _LEAST_GAIN and 2 * np.isnan(values).sum() < len(values)
        if is_full and known[0] >= 0 and not (known % 1).any():
            distinct[column] = len(known)
    return sorted(distinct, key=lambda column: -distinct[column])[:MAX_CANDIDATES]


def _possible_sources(reading: Reading) -> tuple[list[int], list[int]]:
    """Return the columns of labels that are named as sources, and the others, text first."""
    table, sample, is_number = reading.table, reading.table.sample(), {}
    for column in reading.free:
        values = sample.any_numbers(column)
        are_readings = values is not None and len(np.unique(values[values % 1 > 0])) > 2
        is_other = are_readings or _SOURCE_OF_A_PLACE.search(table.names[column])
        if sample.first_cell(column) is not None and not (is_other or holds_dates(sample, column)):
            is_number[column] = values is not None
    suggested = [column for column in table.named(SOURCE) if column in is_number]
    suggested = suggested or [c for c in [reading.export.series] if c is not None]
    known = suggested + table.named(SEQUENCE)
    others = (
        column
        for column in sorted(is_number, key=is_number.__getitem__)
        if column not in known and not is_listed(table.names[column])
        if 2 * sample.columns[column].count() > len(sample)
        if 1 < sample.columns[column].nunique() < 0.9 * len(sample)
        or 1 < table.columns[column].nunique() < 0.9 * len(table)
    )
    return suggested, list(islice(others, MAX_CANDIDATES))


def _choose_source(reading: Reading, rows: _Rows, suggested: list[int], others: list[int]) -> None:
    table, addresses = reading.table, reading.table.named(ADDRESS)
    distinct: dict[bytes, _Split] = {}  # one for each way to group the rows
    for column in [*suggested, None, *others]:
        split = _Split(rows, column)
        distinct.setdefault(split.codes.tobytes(), split)
    splits = list(distinct.values())
    chosen, whole = splits[0], min(splits, key=_GROUPS)
    # "source" often says how a row came, as in "mqtt", and is then the same in every row.
    is_vague = not suggested or plain(table.names[suggested[0]]) in ("source", "src")
    if is_vague and chosen is whole:
        chosen = next((each for each in splits[1:] if each.column in suggested), whole)

    def gain(rival: _Split) -> int:
        if rival.column in suggested:
            return rival.gain(chosen, whole, least=1)
        is_vetoed = _is_setting(table, rival.column) or chosen.counts_better(rival)
        return 0 if is_vetoed else rival.gain(chosen, whole, _LEAST_GAIN)

    chosen = max([chosen, *splits], key=gain)
    if chosen.column not in suggested or chosen.column in addresses:
        wider = (s for s in splits if s is not whole and not _is_setting(table, s.column))
        chosen = min((s for s in wider if s.continues(chosen)), key=_GROUPS, default=chosen)
    # A vague name needs a witness for it. Without one, every other reading stays open.
    is_open = is_vague and (chosen is whole or not chosen.gain(whole, whole, least=1))
    is_address = chosen.column in addresses and whole.continues(chosen)
    is_refuted = is_open and whole.fits[0].share > chosen.fits[0].share + 0.2
    if is_address or (is_refuted and whole.fits[0].fitting >= _LEAST_GAIN):
        reading.offer("all rows come from one device", source=None)
    if chosen.column is not None and chosen.column not in suggested:
        reading.assumptions.append(
            f"{reading.name(chosen.column)} is taken as the source, because the rows of each of "
            "its values come at a steady pace or count on in order."
        )
    rivals = [
        each.column
        for each in sorted(splits, key=lambda each: -max(fit.fitting for fit in each.fits))
        if each.column is not None and (each is not whole or is_open)
        if not chosen.gain(each, whole, least=1)
        if (each.column in suggested and each.column not in addresses)
        or each.gain(chosen, whole, _LEAST_GAIN, _HINTS)
        or (each.continues(chosen) and chosen.column not in suggested)
        or (is_open and _may_be_devices(table, each, whole))
    ]
    reading.settle("source", chosen.column, rivals, "tells devices apart")


def _is_setting(table: Table, column: int | None) -> bool:
    return column is None or bool(_SETTINGS.search(" ".join(words_of(table.names[column]))))


def _may_be_devices(table: Table, split: _Split, whole: _Split) -> bool:
    """Tell whether a split stays open, although no witness clearly favours it."""
    if split.column is None or _is_setting(table, split.column) or whole.counts_better(split):
        return False
    pairs = zip(split.fits, whole.fits, strict=True)
    if any(own.share >= _HINTS and own.misfits < unsplit.misfits for own, unsplit in pairs):
        return True
    first, name = str(table.first_cell(split.column)), table.names[split.column]
    is_id = bool(re.search(r"[A-Za-z].*\d|\d.*[A-Za-z]|\d{5}", first))
    is_id |= not {"id", "no", "number", "name"}.isdisjoint(words_of(name))
    is_name = is_id or (first[0].isalpha() and not table.holds_flags(split.column))
    if whole.continues(split):  # devices one after another, or days, or the copies of each frame
        return is_name and 10 * split.groups < len(split.codes)
    if split.fits[0].share >= max(_HINTS, whole.fits[0].share - 0.1):
        # Devices that take turns evenly also look like one steady device.
        return is_id or bool(4 * np.count_nonzero(np.diff(split.codes)) > len(split.codes))
    # Nothing can refute a column of names while the arrivals are irregular.
    return is_name and whole.fits[0].fitting < _HINTS * len(whole.codes)


def _choose_named_counter(reading: Reading, devices: _Split, suggested: list[int]) -> None:
    """Take the first column that counts. If none does, a few rows cannot refute its name."""
    counting, possible = [], []
    for column in suggested:
        counts = devices.rows.counters.get(column, np.full(len(devices.codes), np.nan))
        steps = devices.steps(counts)[2]
        moves = steps[steps != 0]
        if len(moves) and ((moves > 0) & (moves <= _LONGEST_USUAL_STEP)).mean() >= _FITS:
            counting.append(column)
        elif len(steps) < 10 or (len(moves) and _is_smooth(counts, moves)):
            possible.append(column)
    reading.settle("sequence", next(iter(counting + possible), None), counting, _COUNTS)
    if not counting + possible:
        reading.warnings.append(
            f"{reading.name(suggested[0])} is not taken as the counter, since it does not count "
            "up; if the log mixes several devices, choose their column with --source"
        )


def _is_smooth(counts: Floats, moves: Floats) -> bool:
    """Losses and late updates still leave a counter rising, or moving little for its range."""
    return bool((moves > 0).mean() > 0.7 or np.median(np.abs(moves)) < np.nanstd(counts) / 2)


def _choose_unnamed_counter(reading: Reading, devices: _Split) -> None:
    """Take a column that mostly steps by one, if time passed for the numbers that it skips."""
    confirmed, possible, order = [], [], devices.order
    for column, counts in devices.rows.counters.items():
        _, gaps_s, steps = devices.steps(counts)
        is_single, is_jump = steps == 1, steps > 1
        if is_single.sum() < max(_HINTS * len(steps), 4) or column == devices.column:
            continue
        is_unique, numbers = pd.Index(counts).is_unique, pd.Series(reading.table.numbers(column))
        if is_unique and is_shared(devices.codes[order], counts[order]):
            continue  # it numbers the rows of all devices
        gaps = numbers.max() - numbers.min() + 1 - numbers.count()
        numbers_rows = is_unique and 0 <= gaps <= reading.table.left_out
        period_s = gaps_s[is_single].mean()
        is_timely = gaps_s[is_jump].sum() >= 0.75 * period_s * steps[is_jump].sum()
        is_timely &= np.quantile(gaps_s[is_single], 0.15) > period_s / 20  # else it counts copies
        if is_timely and (steps > 0).mean() >= 0.85 and steps.all() and not numbers_rows:
            confirmed.append(column)
        elif (steps > 0).mean() >= _FITS:
            possible.append(column)
    reading.settle("sequence", next(iter(confirmed), None), confirmed + possible, _COUNTS)
    for column in confirmed[:1]:
        reading.assumptions.append(
            f"{reading.name(column)} is taken as the counter, because it counts up with the clock."
        )


def _find_address(reading: Reading, devices: _Split, counter: Floats) -> int | None:
    """Return a column of text whose values follow one another where the counter starts again."""
    counts = counter[devices.order]
    starts_again = (np.diff(counts) < 0) & (counts[1:] <= _LONGEST_USUAL_STEP)
    is_step = np.diff(devices.codes[devices.order]) == 0
    texts = [c for c in reading.free if reading.table.columns[c].dtype.kind == "O"]
    for column in texts[:MAX_CANDIDATES] if (starts_again & is_step).any() else ():
        split = _Split(devices.rows, column)
        changes = is_step & (np.diff(split.codes[devices.order]) != 0)
        if devices.continues(split) and 2 * starts_again[changes].sum() >= changes.sum():
            return column
    return None
