"""Which columns say when each update was made and received, judged by their values."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.readers.logs.reading import COPY_SPREAD_S, Reading
from freshlink.readers.logs.rows import TOLERATED_CLOCK_FAULTS, far_placeholders
from freshlink.readers.logs.vocabulary import (
    ANY_TIME,
    GENERATED,
    RECEIVED,
    SEQUENCE,
    SOURCE,
)
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import is_listed, plain, unit_of, words_of
from freshlink.readers.tables.table import SAMPLE_ROWS, Table, trial
from freshlink.readers.tables.times import (
    MissingFlagError,
    Times,
    holds_dates,
    is_absolute,
    read_times,
)

# Nested under these names, a network server's JSON repeats the reception time.
_STAMPS_OF_RECEIVERS = {"time", "timestamp", *map(plain, RECEIVED)}
_RECEIVERS = frozenset(("gateway", "gw", "server", "ns", "rx", "received"))
_PAYLOADS = frozenset(("decoded", "object", "fields"))
_ZONE_STEP_S = 900.0  # every zone's offset is a multiple
_LONGEST_LATENCY_S = 90 * 86400.0
_FEWEST_TO_JUDGE = 20
_MADE, _ARRIVED = "says when each update was made", "says when each update arrived"


class _Clock(NamedTuple):
    """A column that may hold times, as a sample of the rows shows it."""

    column: int
    times: Times | None
    """None if a cell is not a time. If the column is chosen, the error names that cell."""
    is_absolute: bool
    is_dated: bool
    filled: int
    distinct: int
    resolution_s: float


def read_clocks(
    reading: Reading, table: Table, columns: list[int], questions: list[str]
) -> list[Times]:
    """Read times. Where a flag is missing, go on with a guess and add to the `questions`."""
    options: dict[str, Any] = {
        name: reading.flags.get(name) or getattr(reading.export.service, name)
        for name in ("date_order", "time_zone")
    }
    while True:
        try:
            return read_times(table, columns, **options)
        except MissingFlagError as error:
            questions.append(error.for_command_line)
            options[error.argument] = error.values[0]


def find_clocks(reading: Reading) -> None:
    """Settle the roles "received" and "generated"."""
    sample, roles = reading.table.sample(), reading.columns
    read_clocks(reading, sample, [], [])  # a bad flag must not look like bad times
    clocks = _find_candidates(reading, sample)
    free = {column: clocks[column] for column in reading.free if column in clocks}
    made = [] if "generated" in roles else _suggested(sample, GENERATED, free)
    is_chosen = "received" in roles
    if not is_chosen:
        _choose_reception(reading, {c: free[c] for c in free if c not in made}, clocks, made)
    if "generated" in roles:
        return
    arrival = clocks[roles["received"] or 0]
    reasons = {c: _why_not_generation(sample, arrival, clocks[c]) for c in made}
    sound = [column for column in made if not reasons[column]]
    reading.settle("generated", next(iter(sound), None), sound, _MADE)
    if roles["generated"] is None:
        for column in made[:1]:
            name, reason = reading.name(column), reasons[column]
            reading.warnings.append(f"{name} is not taken as the generation time, since {reason}")
        others = [clocks[column] for column in reading.free if column in clocks]
        _look_for_generation(reading, sample, arrival, others, may_ask=not is_chosen)


def _find_candidates(reading: Reading, sample: Table) -> dict[int, _Clock]:
    """Return dates and Unix times of any name, and smaller numbers that are named as times."""
    roles = [reading.columns.get(role) for role in ("received", "generated")]
    suggested = {*sample.named((*GENERATED, *RECEIVED, *ANY_TIME)), *roles}
    clocks = {}
    for column in range(len(sample.names)):
        if column not in suggested and not is_absolute(sample, column):
            continue
        cells = sample.columns[column].mask(far_placeholders(sample, column))
        alone, times = sample.with_cells({column: cells}), None
        with trial():
            times = read_clocks(reading, alone, [column], [])[0]
        parts = (alone.alone(column).take(slice(start, None)) for start in (0, len(cells) // 2))
        is_fixed = any(is_absolute(part, 0) for part in parts) or bool(times and times.origin_s)
        counts = (cells.count(), cells.nunique(), times.resolution_s if times else 0.0)
        clock = _Clock(column, times, is_fixed, holds_dates(alone, column), *counts)
        # A number that seldom changes, such as a frequency or an ID, only looks like a Unix time.
        is_time = clock.is_dated or (times and 20 * clock.distinct > clock.filled + 20)
        if column in roles or (not _is_flag(sample, column) if column in suggested else is_time):
            clocks[column] = clock
    return {
        column: clock
        for column, clock in clocks.items()
        if column in roles or clock.is_absolute or not _is_duration(reading, clock, clocks)
    }


def _is_flag(table: Table, column: int) -> bool:
    """A bare "sent" or "received" may say yes or no; 0 and 1 do so only beside a better time."""
    if unit_of(table.names[column]) is not None or not table.holds_flags(column):
        return False
    if table.columns[column].dtype.kind not in "iuf" or table.named(ANY_TIME):
        return True
    rivals = table.named(RECEIVED if column in table.named(RECEIVED) else GENERATED, [column])
    return bool(rivals) or any(is_absolute(table, other) for other in table.named(RECEIVED))


def _is_duration(reading: Reading, clock: _Clock, clocks: dict[int, _Clock]) -> bool:
    """A time moves on smoothly with the rows, another time or the counter. A duration does not."""
    if not clock.times or max(each.distinct for each in clocks.values()) < _FEWEST_TO_JUDGE:
        return False
    table = reading.table
    others = [each.times.seconds for each in clocks.values() if each.times and each is not clock]
    for column in table.named(SEQUENCE):
        if (counts := table.alone(column).sample().any_numbers(0)) is not None:
            others.append(counts)
    if clock.filled < _FEWEST_TO_JUDGE or not (others or clock.column in table.named(ANY_TIME)):
        return False
    series = [clock.times.seconds[np.argsort(other, kind="stable")] for other in others]
    series.append(table.alone(clock.column).take(slice(SAMPLE_ROWS)).numbers(0))
    series = [values[~np.isnan(values)] for values in series]
    # The steps of unrelated values have twice the variance of the values themselves.
    return not any(len(each) > 2 and np.diff(each).var() < each.var() for each in series)


def _suggested(table: Table, names: tuple[str, ...], clocks: dict[int, _Clock]) -> list[int]:
    """Return the clocks so named, and then those within a field so named, as in `sent.wall`."""
    found, fields = [c for c in table.named(names) if c in clocks], set(map(plain, names))
    for column, clock in sorted(clocks.items(), key=lambda each: table.names[each[0]]):
        parent = table.names[column].rpartition(".")[0].rpartition(".")[2]
        if clock.is_absolute and plain(parent) in fields and column not in found:
            found.append(column)
    has_dates = any(clocks[column].is_absolute for column in found)
    return [column for column in found if clocks[column].is_absolute or not has_dates]


def _choose_reception(
    reading: Reading, free: dict[int, _Clock], clocks: dict[int, _Clock], made: list[int]
) -> None:
    table, generated = reading.table, reading.columns.get("generated", next(iter(made), None))
    start = None if generated is None else clocks[generated]
    if start and not start.is_absolute and all(each.is_absolute for each in free.values()):
        start = None
    arrived, vague = _suggested(table, RECEIVED, free), table.named(ANY_TIME)
    unnamed = [c for c in free if c not in arrived + vague]
    if start:
        unnamed = [c for c in unnamed if _side(free[c], start) in ("earlier", "unknown")]

    def merit(column: int) -> tuple[float, ...]:
        clock = free[column]
        is_paired = column in arrived and start is not None and not start.is_absolute
        is_clock = clock.is_absolute and clock.resolution_s < 86400 and clock.distinct > 1
        trust = (clock.filled > 0, not is_listed(table.names[column]), is_clock or is_paired)
        # Of two clocks, the one with gaps is a gateway's or a position's: its gaps are no losses.
        contents = (bool(clock.times), 0 if start else clock.filled, column in vague)
        # Of times that nothing else tells apart, the earliest is nearest to the radio.
        tie = clock.is_dated if column in vague else -np.sum(_lags_s(clock, free[rivals[-1]]))
        return (*trust, True) if column in arrived else (*trust, False, *contents, tie)

    rivals = [*arrived, *(c for c in vague if c in free), *unnamed]
    if not rivals:
        raise _no_reception(reading, made)
    best = max(rivals, key=merit)
    fuller = [c for c in rivals if not start and free[c].filled > free[best].filled]
    reading.settle("received", best, arrived + fuller, _ARRIVED)
    if start and best in unnamed:
        choices = [reading.choice(f"{reading.name(c)} {_ARRIVED}", received=c) for c in unnamed[:3]]
        reading.ask("found no column of reception times", *choices)


def _no_reception(reading: Reading, made: list[int]) -> InputError:
    table = reading.table
    problem = f"{table.origin}: found no column of reception times"
    if "mqtt_topic" in table.names:
        problem += " (mosquitto_sub -F '%U %t %p' prints them)"
    elif len(table.names) == 1 and table.any_numbers(0) is None and not made:
        return InputError(
            f"{table.origin}: is not a table; it has lines such as {quoted(table.first_cell(0))}; "
            "save the times as CSV or JSON Lines"
        )
    for column in table.named((*RECEIVED, *ANY_TIME))[:1]:
        problem += f" (the values of {reading.name(column)} do not advance as times do)"
    return InputError(f"{problem}; if it has one, choose it with --received\n{table.listing()}")


def _lags_s(later: _Clock, earlier: _Clock) -> Floats:
    """Return the differences where both have a time. An unknown zone is taken out of them."""
    if not (later.times and earlier.times) or later.is_absolute != earlier.is_absolute:
        return np.zeros(0)
    lags_s: Floats = later.times.seconds - earlier.times.seconds
    lags_s = lags_s[~np.isnan(lags_s)] + (later.times.origin_s - earlier.times.origin_s)
    if later.times.clock == earlier.times.clock or not len(lags_s):
        return lags_s
    return lags_s - _ZONE_STEP_S * round(float(np.median(lags_s)) / _ZONE_STEP_S)


def _side(arrival: _Clock, other: _Clock) -> str:
    """Say if `other` is "earlier", "later", "mixed" or "unknown", or "" if it tells nothing new."""
    lags_s = _lags_s(arrival, other)
    if not (len(lags_s) and arrival.times and other.times) or 4 * other.distinct < arrival.distinct:
        return ""
    # One instant may be written again as its day, to the second, or in another zone.
    fine_s, coarse_s = sorted((arrival.resolution_s, other.resolution_s))
    cut_s = 1e-3 if fine_s == coarse_s else 86400 if coarse_s == 86400 else 1
    if np.abs(lags_s).max() < cut_s or other.distinct == 1 < arrival.distinct:
        return ""
    if arrival.times.clock != other.times.clock:
        return "unknown"
    if abs(np.median(lags_s)) > _LONGEST_LATENCY_S:
        return ""
    if (lags_s < 0).mean() <= TOLERATED_CLOCK_FAULTS:
        return "earlier"
    return "later" if (lags_s > 0).mean() <= TOLERATED_CLOCK_FAULTS else "mixed"


def _why_not_generation(sample: Table, arrival: _Clock, made: _Clock) -> str:
    if made.filled and arrival.filled and made.is_absolute != arrival.is_absolute:
        return "it is not on the same clock as the reception time"
    if made.is_dated and ":" not in str(sample.first_cell(made.column)) and made.resolution_s > 60:
        return "it has no time of day"
    lags_s = _lags_s(arrival, made)
    if not (len(lags_s) and made.is_absolute and made.times and arrival.times):
        return ""
    rows = pd.DataFrame({"stamp": made.times.seconds, "arrival": arrival.times.seconds})
    for role, names in (("source", SOURCE), ("sequence", SEQUENCE)):
        rows[role] = sample.codes(sample.first(names))
    groups = rows.groupby(["source", "stamp"])
    is_shared = (groups.arrival.max() - groups.arrival.min() > COPY_SPREAD_S).any()
    if rows.sequence.nunique() > 1:
        is_shared = (groups.sequence.nunique() > 1).any()
    # Rows that share a minute and all arrive within it show when they were stored.
    if is_shared and made.resolution_s >= 60 and np.abs(lags_s).max() < 60 + COPY_SPREAD_S:
        return "it is the reception time cut to the minute"
    if "created" not in words_of(sample.names[made.column]):
        return ""
    if -60 < lags_s.min() < 0 and lags_s.max() <= 0:
        return "it follows the reception, as a time of storage does"
    is_fixed = is_shared and groups.ngroups == rows.source.nunique() <= len(rows) / 3
    return "it never changes" if is_fixed else ""


def _look_for_generation(
    reading: Reading, sample: Table, arrival: _Clock, others: list[_Clock], *, may_ask: bool
) -> None:
    """Do not settle for lower bounds in silence while another column may hold generation times."""
    is_named = arrival.column in sample.named(RECEIVED) or not may_ask
    is_unnamed = not is_named and arrival.column not in sample.named(ANY_TIME)
    sides = defaultdict(list)
    for clock in others:
        if not (_is_receivers(sample, clock) or _why_not_generation(sample, arrival, clock)):
            sides[_side(arrival, clock)].append(clock)
    earlier = sides["earlier"] + sides["unknown"]
    readings = [{"generated": each.column} for each in earlier]
    if not is_named:
        later = sorted(sides["later"], key=lambda each: np.median(_lags_s(each, arrival)))
        readings = [each | {"received": arrival.column} for each in readings]
        readings += [{"generated": arrival.column, "received": each.column} for each in later]
        for clock in [each for each in sides["mixed"] if each.filled >= arrival.filled][:2]:
            reading.offer(f"{reading.name(clock.column)} {_ARRIVED}", received=clock.column)
    choices = [reading.choice(f"{reading.name(r['generated'])} {_MADE}", **r) for r in readings[:3]]
    # A name that vouches for the reception leaves a sound lower bound, but earlier dates ask.
    if not (readings and (is_unnamed or (may_ask and earlier and earlier[0].is_dated))):
        reading.alternatives += choices
        return
    receiver = {"received": readings[0]["generated"]} if is_unnamed else {}
    choices.append(reading.choice("no column does, for lower bounds", generated=None, **receiver))
    reading.columns |= readings[0]
    reading.ask("found no column of generation times", *choices)


def _is_receivers(table: Table, clock: _Clock) -> bool:
    name = table.names[clock.column]
    parent, _, leaf = name.rpartition(".")
    if not _RECEIVERS.isdisjoint(words_of(leaf)[:1]):
        return True
    is_stamp = plain(leaf) in _STAMPS_OF_RECEIVERS or is_listed(name)
    return bool(parent) and is_stamp and _PAYLOADS.isdisjoint(words_of(parent))
