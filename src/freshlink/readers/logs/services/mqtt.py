"""Lines of a topic and JSON, perhaps after a time, as `mosquitto_sub -v` or `-F` prints them."""

import json
import re
from dataclasses import replace

from freshlink.errors import InputError
from freshlink.readers.tables.cells import counted
from freshlink.readers.tables.records import records_table
from freshlink.readers.tables.table import Table

_LINE = re.compile(
    r"(?:\[?(?P<time>\d{9,19}(?:\.\d+)?|\d{4}-\d\d-\d\d[T ][\d:.]+(?:Z|[-+][\d:]+)?)\]?[ \t]+)?"
    r'(?P<topic>(?![^{]*\d:\d\d)[^\s{\[",;#][^\t{",;]{0,500}?[ \t])?'
    r'(?<=[ \t])(?P<payload> *\{\s*["}].*)'
)
_LINES_SAMPLED = 50


def read_mqtt_lines(data: bytes, origin: str) -> Table | None:
    """Return each payload's fields, with `mqtt_topic` and, if the lines have one, `mqtt_time`."""
    head = data[:100_000].decode(errors="ignore").split("\n")[:_LINES_SAMPLED]
    head = [line.strip() for line in head if line.strip()]
    topics = [found["topic"] for line in head if (found := _LINE.match(line))]
    # Other payloads may come between, but then they too follow a topic. A header does not.
    has_levels = sum("/" in line.partition("{")[0] for line in head) > 0.9 * len(head)
    if not topics or not (len(topics) == len(head) or has_levels):
        return None
    rows, lines, others = [], [], []
    for number, line in enumerate(map(str.strip, data.decode().split("\n")), 1):
        if found := _LINE.match(line):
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
    remark = (
        f"Left out {counted(len(others), 'line')} without a JSON object, from line {others[0]}."
    )
    return replace(table, remarks=[remark])
