"""What ping and mosquitto_sub print, as tables."""

import json
import math
import re
from dataclasses import dataclass, field, replace

import pandas as pd

from freshlink.errors import InputError, warn
from freshlink.readers.tables.cells import counted
from freshlink.readers.tables.records import records_table
from freshlink.readers.tables.table import Table

MAX_REQUESTS = 10_000_000
_MODULUS = 1 << 16
_IS_PING = re.compile(
    rb"(?m)^PING(?: [^\s,;]+ ?\(|6\().*bytes|^[^,;\n]{0,60} bytes from \S.*seq=\d+ "
)
_IS_WINDOWS_PING = re.compile(rb"(?m)^Reply from \S+ (?:bytes=\d+ )?time[=<]\d+ms")
_START = re.compile(r"PING6? ?(?:\(.*--> )?([^\s(]+)")
_REPLY = re.compile(r"bytes from ([^\s,]+?)[:,]? .*?seq=(\d{1,9}) .*time[=<](\d+(?:[.,]\d+)?) ?ms")
_NO_REPLY = re.compile(r"icmp_seq[= ](\d{1,9})\b")
_SUMMARY = re.compile(r"\b(\d{1,12}) packets transmitted(?:.*time (\d{1,12}) ?ms)?")
_STAMP = re.compile(r"\[?(\d{9,10}(?:\.\d+)?)\]?[: ]")
_COLUMNS = ["host", "icmp_seq", "sent_s", "answered_s"]
_MQTT_LINE = re.compile(
    r"(?:\[?(?P<time>\d{9,19}(?:\.\d+)?|\d{4}-\d\d-\d\d[T ][\d:.]+(?:Z|[-+][\d:]+)?)\]?[ \t]+)?"
    # A topic may hold a MAC address, but no date and no time of day.
    r"(?P<topic>(?![^{]*(?<![\w:])\d\d?:\d\d(?::\d\d)?(?![\w:])|\d{4}-\d\d-\d\d)"
    r'[^\s{\[",;#][^\t{",;]{0,500}?[ \t])?'
    r'(?<=[ \t])(?P<payload> *\{\s*["}].*)'
)
_LINES_SAMPLED = 50


@dataclass
class _Run:
    """One use of the command."""

    host: str
    line: int
    numbers: list[int] = field(default_factory=list)
    """Every request that a line mentions, counted on through wraps."""
    replies: list[tuple[int, int, float, float]] = field(default_factory=list)
    """The line, the request, the time if it is printed, and the round trip in seconds."""
    transmitted: int = 0
    interval_s: float = 1.0

    def note(self, counter: int) -> int:
        last = self.numbers[-1] if self.numbers else counter
        ahead = (counter - last + _MODULUS // 8) % _MODULUS - _MODULUS // 8
        self.numbers.append(last + ahead)
        return last + ahead

    @property
    def requests(self) -> int:
        span = max(self.numbers) - min(self.numbers) + 1 if self.numbers else 0
        return max(self.transmitted, span)


def read_ping(data: bytes, origin: str) -> Table | None:
    """Read the output of ping on Linux, BusyBox or macOS, of one run or several."""
    if _IS_WINDOWS_PING.search(data, 0, 10_000):
        raise InputError(
            f"{origin}: is the output of Windows' ping, which is not a table and has no times or "
            "counters; log a table of the times sent and received instead"
        )
    if not _IS_PING.search(data, 0, 10_000):
        return None
    runs = _runs(data.decode())
    if not any(run.replies for run in runs):
        raise InputError(f"{origin}: is the output of ping, but holds no reply")
    if sum(run.requests for run in runs) > MAX_REQUESTS:
        raise InputError(f"{origin}: counts more than {MAX_REQUESTS:,} requests")
    is_timed = not any(math.isnan(reply[2]) for run in runs for reply in run.replies)
    rows, lines = _rows(runs, is_timed)
    columns = [cells for _, cells in pd.DataFrame(rows).items()]
    table = Table(origin, _COLUMNS, columns, lambda row: f"line {lines[row]}")
    if is_timed:
        return table
    remark = f"requests are taken to be {runs[0].interval_s:.3g} s apart; ping -D prints them"
    warn(f"{origin}: without times, {remark}")
    return replace(table, remarks=[f"Without times, {remark}."])


def _runs(text: str) -> list[_Run]:
    runs = [_Run("", 1)]
    for number, line in enumerate(text.split("\n"), 1):
        run, line = runs[-1], line[:500]
        if reply := _REPLY.search(line):
            stamp = _STAMP.match(line)
            seconds = float(stamp[1]) if stamp else math.nan
            round_trip_s = float(reply[3].replace(",", ".")) / 1000
            run.replies.append((number, run.note(int(reply[2])), seconds, round_trip_s))
            run.host = run.host or reply[1]
        elif unanswered := _NO_REPLY.search(line):
            run.note(int(unanswered[1]))
        elif summary := _SUMMARY.search(line):
            run.transmitted = int(summary[1])
            if summary[2] and run.transmitted > 1:
                run.interval_s = int(summary[2]) / 1000 / (run.transmitted - 1)
        elif start := _START.search(line):
            runs.append(_Run(start[1], number))
    return [run for run in runs if run.requests]


def _rows(
    runs: list[_Run], is_timed: bool
) -> tuple[list[tuple[str, float, float, float]], list[int]]:
    """Return the replies and a row without times for each lost request, with their lines."""
    rows: list[tuple[str, float, float, float]] = []
    lines: list[int] = []
    ends: dict[str, tuple[int, float]] = {}  # a host's next run goes on where its last one ended
    for run in runs:
        first = min(run.numbers, default=0)
        count, start_s = ends.get(run.host, (first, 0.0))
        sent_s: dict[int, float] = {}  # a duplicate reply answers the same request
        for line, number, seconds, round_trip_s in run.replies:
            if not is_timed:
                seconds = start_s + (number - first) * run.interval_s + round_trip_s
            sent = sent_s.setdefault(number, seconds - round_trip_s)
            rows.append((run.host, count + number - first, sent, seconds))
            lines.append(line)
        lost = run.requests - len(sent_s)
        rows += [(run.host, math.nan, math.nan, math.nan)] * lost
        lines += [run.line] * lost
        ends[run.host] = (count + run.requests, start_s + run.requests * run.interval_s)
    return rows, lines


def read_mqtt_lines(data: bytes, origin: str) -> Table | None:
    """Return each payload's fields, with `mqtt_topic` and, if the lines have one, `mqtt_time`."""
    head = data[:100_000].decode(errors="ignore").split("\n")[:_LINES_SAMPLED]
    head = [line.strip() for line in head if line.strip()]
    topics = [found["topic"] for line in head if (found := _MQTT_LINE.match(line))]
    # Other payloads may come between, but then they too follow a topic. A header does not.
    has_levels = sum("/" in line.partition("{")[0] for line in head) > 0.9 * len(head)
    if not topics or not (len(topics) == len(head) or has_levels):
        return None
    rows, lines, others = [], [], []
    for number, line in enumerate(map(str.strip, data.decode().split("\n")), 1):
        if found := _MQTT_LINE.match(line):
            try:
                payload = json.loads(found["payload"])
            except (RecursionError, ValueError) as error:
                reason = getattr(error, "msg", "nested too deeply or has huge numbers")
                raise InputError(f"{origin}, line {number}: broken JSON: {reason}") from error
            stamp = {"mqtt_time": found["time"]} if found["time"] else {}
            rows.append({**stamp, "mqtt_topic": (found["topic"] or "all").strip(), **payload})
            lines.append(number)
        elif line:
            others.append(number)
    table = records_table(rows, origin, lambda record: f"line {lines[record]}")
    if not others:
        return table
    remark = f"Left out {counted(len(others), 'line')} without JSON, from line {others[0]}."
    return replace(table, remarks=[remark], left_out=len(others))
