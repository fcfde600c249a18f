"""From a log's rows to each source's distinct updates, in order of reception."""

import numpy as np

from freshlink.arrays import Bools, Floats, Ints
from freshlink.readers.logs.counters import is_shared, unwrap
from freshlink.readers.logs.jumps import unexplained_jumps
from freshlink.readers.logs.log import Log
from freshlink.readers.tables.cells import counted, quoted
from freshlink.results.log_ages import Updates

_JUMP_TO_MENTION, _JUMP_TO_DISBELIEVE = 3, 10


def distinct_updates(log: Log) -> Updates:
    """Merge the copies of each update, and count those that only the counter's gaps reveal."""
    key = log.sequence if log.generated_s is None else log.generated_s
    assert key is not None
    is_timed = ~np.isnan(log.received_s if log.generated_s is None else key)
    rows = np.flatnonzero(is_timed & ~log.is_skipped)
    clock_s = log.received_s if log.generated_s is None else log.generated_s
    if np.count_nonzero(clock_s[1:] < clock_s[:-1]) > len(clock_s) / 4:
        rows = rows[np.argsort(clock_s[rows])]  # far from sorted, an unstable sort is much faster
    rows = _sorted(rows, log.source, clock_s, log.sequence)
    source, assumptions, doubts = log.source[rows], list(log.assumptions), list(log.doubts)
    numbers, span = _numbered(log, rows, source, clock_s[rows], assumptions, doubts)
    if log.generated_s is None:
        order = _sorted(np.arange(len(rows)), source, numbers)
        rows, numbers = rows[order], numbers[order]

    rank = numbers if log.generated_s is None else log.generated_s[rows]
    is_first = np.ones(len(rows), bool)
    is_first[1:] = (np.diff(source) != 0) | (np.diff(rank) != 0) | (np.abs(np.diff(numbers)) > 0)
    received_s, copied = log.received_s[rows], source[~is_first]
    if len(copied):
        if log.is_coarse and log.sequence is None and _are_far_apart(received_s, is_first):
            doubts.append(
                f"{quoted(log.column_names['generated'])} holds whole minutes, and rows that share "
                "one count as duplicates; if they are not, give --sequence or --generated none"
            )
        received_s = np.fmin.reduceat(received_s, np.flatnonzero(is_first))
        source, rank = source[is_first], rank[is_first]

    def count(codes: Ints) -> Ints:
        return np.bincount(codes, minlength=len(log.source_names))

    skipped = count(log.source[log.is_skipped])
    listed = count(source) + count(log.source[~is_timed & ~log.is_skipped])
    # A skipped row leaves a gap in the counter, but it was not lost.
    gaps = skipped if log.generated_s is not None else count(log.source[log.is_skipped & ~is_timed])
    generated = np.maximum(listed, span - gaps)
    delivered = np.flatnonzero(~np.isnan(received_s))
    generated_s = rank
    if log.generated_s is None:
        generated_s = _latest_generation(source, received_s)
    if not log.shows_losses and len(delivered) == listed.sum():
        assumptions.append("With no counter and no undelivered row, losses cannot be seen.")
    order = _sorted(delivered, source, received_s)
    bounds = np.append(0, np.cumsum(count(source[order])))
    arrays = (received_s[order], generated_s[order], rank[order])
    return Updates(bounds, *arrays, generated, count(copied), skipped, assumptions, doubts)


def _are_far_apart(received_s: Floats, is_first: Bools) -> bool:
    """Gateways hear one frame within a second or so."""
    return bool((np.abs(np.diff(received_s)[~is_first[1:]]) > 2).any())


def _sorted(rows: Ints, source: Ints, key: Floats, tie_key: Floats | None = None) -> Ints:
    """Sort by source, key and tie key. Logs are nearly in order, which `np.lexsort` cannot use."""
    codes = source.astype(np.min_scalar_type(source.max(initial=0)))[rows]
    if (codes[1:] < codes[:-1]).any():
        order = np.argsort(codes, kind="stable")  # narrow integers are sorted by radix
        rows, codes = rows[order], codes[order]
    keys = key[rows]
    same_source: Bools = codes[1:] == codes[:-1]
    if (same_source & (keys[1:] < keys[:-1])).any():
        # Complex numbers sort by their real part and then by their imaginary part.
        order = np.argsort(codes.astype(float) + 1j * keys, kind="stable")
        rows, keys = rows[order], keys[order]
    if tie_key is not None and (is_tied := same_source & (keys[1:] == keys[:-1])).any():
        places = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        groups = np.cumsum(np.append(True, ~is_tied))[places]
        ties = np.nan_to_num(tie_key[rows[places]], nan=-1.0)
        rows = rows.copy()
        rows[places] = rows[places[np.argsort(groups + 1j * ties, kind="stable")]]
    return rows


def _numbered(
    log: Log, rows: Ints, source: Ints, seconds: Floats, assumptions: list[str], doubts: list[str]
) -> tuple[Floats, Ints]:
    """Return the unwrapped counter of each row, and how many numbers each source's covers."""
    span = np.zeros(len(log.source_names), np.int64)
    numbers = np.full(len(rows), np.nan) if log.sequence is None else log.sequence[rows]
    known = np.flatnonzero(~np.isnan(numbers))
    if not len(known) or not log.shows_losses:
        return numbers, span
    counter = numbers
    if len(known) < len(rows):
        source, seconds, counter = source[known], seconds[known], numbers[known]
    if is_shared(source, counter):
        assumptions.append("The sources share one counter, so its gaps are not counted as losses.")
        return numbers, span
    is_arrival = log.generated_s is None
    unwrapped = unwrap(source, seconds, counter, may_reorder=log.may_reorder, is_arrival=is_arrival)
    if unwrapped.restarts:
        mixed = "; if the log mixes several sources, choose their column with --source"
        doubts.append(
            f"found {counted(unwrapped.restarts, 'restart')} of the counter, across which losses "
            f"cannot be counted{'' if 'source' in log.column_names else mixed}"
        )
    numbers[known] = counter = unwrapped.numbers
    starts = np.flatnonzero(np.append(True, source[1:] != source[:-1]))
    covered = np.maximum.reduceat(counter, starts) - np.minimum.reduceat(counter, starts) + 1
    span[source[starts]] = np.minimum(covered, 2**53)
    return numbers, span - _not_lost(log, source, seconds, counter, doubts)


def _not_lost(log: Log, source: Ints, seconds: Floats, numbers: Floats, doubts: list[str]) -> Ints:
    """Return the gaps in each source's counter that its generation times rule out as losses."""
    jumps = unexplained_jumps(source, seconds, numbers, len(log.source_names))
    # Receptions may bunch, so only generation times can overrule the counter.
    is_overruled = (jumps.largest >= _JUMP_TO_DISBELIEVE) & (log.generated_s is not None)
    is_doubted = (jumps.total >= _JUMP_TO_MENTION) & ~is_overruled
    for is_meant, outcome in (
        (is_overruled, "they are not counted as lost"),
        (is_doubted, "they count as lost, unless you give --sequence none"),
    ):
        if is_meant.any():
            name = quoted(log.source_names[int(is_meant.argmax())])
            others = f" and {is_meant.sum() - 1:,} more" if is_meant.sum() > 1 else ""
            doubts.append(
                f"the counter and the clock disagree for the source {name}{others}: the counter "
                f"skips {jumps.total[is_meant].sum():,} updates for which no time passed; {outcome}"
            )
    return jumps.total * is_overruled


def _latest_generation(source: Ints, received_s: Floats) -> Floats:
    """An update existed, at the latest, when it or any of its successors was received."""
    generated_s = received_s.copy()
    for part in np.split(generated_s, np.flatnonzero(np.diff(source)) + 1):
        part[::-1] = np.minimum.accumulate(part[::-1])
    return generated_s
