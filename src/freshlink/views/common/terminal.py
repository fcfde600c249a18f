"""Printing for people. Nothing here reads markup, so users' text stays text."""

import os
import re
import shutil
import sys
import textwrap
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

from freshlink.views.common.text import LABEL_WIDTH, TextTable, encodable, printable, wrapped
from freshlink.views.common.view import View

SILENT_S = 10.0
"""Off a terminal, work that ends within this time shows no progress."""
_UNLIMITED_WIDTH = 10_000
_GAP, _NARROWEST_LABEL, _LONGEST_WORD = 2, 8, 32


class _Columns(NamedTuple):
    """Each column is its title, then its cells."""

    labels: list[list[str]]
    values: list[list[str]]


def print_view(view: View) -> None:
    above, table = view.above(), view.brief_table()
    for line in [*above, ""] if above else []:
        print_line(line)
    print_table(table)
    for lines in ([table.legend], view.below(), view.details()):
        for line in ["", *lines] if any(lines) else []:
            print_line(line)


def print_line(text: str = "", style: str = "") -> None:
    """Print one line on standard output; for a terminal or its pager, broken between words."""
    console, text = Console(soft_wrap=True), _shown(text)
    if sys.stdout.isatty() or sys.stderr.isatty() or "COLUMNS" in os.environ:
        title = re.match(r"[a-z]+ {2,}|scenario ", text)
        text = wrapped(text, console.width, " " * (title.end() if title else 0))
    console.print(Text(text, style=style))


def print_table(table: TextTable) -> None:
    """Print a table on standard output within its width, or 80 columns, never cutting a cell."""
    width = Console().width if sys.stdout.isatty() else shutil.get_terminal_size().columns
    console = Console(width=_UNLIMITED_WIDTH)
    for index, part in enumerate(_fitted(table, width)):
        if index:
            console.print()
        console.print(_render(part))


def _shown(text: str) -> str:
    """Apply the ASCII fallbacks now, so that the columns' widths allow for them."""
    return encodable(printable(text), sys.stdout.encoding or "utf-8")


def _fitted(table: TextTable, width: int) -> list[_Columns]:
    """Fit a table to a width.

    In this order, it drops spare columns, wraps text, puts intervals under their means, and
    continues the table below.
    """
    header = [title.replace(" (", "\n(") for title in map(_shown, table.header)]
    columns = [[title, *(_shown(row[k]) for row in table.rows)] for k, title in enumerate(header)]
    labels, left_out = columns[: table.label_columns], set()
    values = columns[table.label_columns :]
    short_labels = [_folded(column, LABEL_WIDTH) for column in labels]
    for group in table.spare_columns:
        if _width([*short_labels, *values]) > width:
            left_out |= set(group)
            values = [c for k, c in enumerate(columns) if k >= len(labels) and k not in left_out]
    if _width([*labels, *values]) > width:
        values = [_folded(column[:1], _width([column[1:]])) + column[1:] for column in values]
    narrowest = _width([_folded(column, _NARROWEST_LABEL) for column in labels]) + _GAP
    if narrowest + _width(values) > width:
        stacked = [[cell.replace(" ±", "\n±") for cell in column] for column in values]
        stacked = [_folded(column[:1], _width([column[1:]])) + column[1:] for column in stacked]
        values = stacked if narrowest + _width(stacked) <= width else values
    room = max(width - _width(values) - _GAP, width // 3)
    limit = min(_width(labels), room)
    while _width(labels) > room and limit >= _NARROWEST_LABEL:
        labels, limit = [_folded(column, limit) for column in columns[: len(labels)]], limit - 2
    parts: list[list[list[str]]] = [[]]
    for column in values:
        if parts[-1] and _width([*labels, *parts[-1], column]) > width:
            parts.append([])
        parts[-1].append(column)
    return [_Columns(labels, part) for part in parts]


def _folded(cells: list[str], limit: int) -> list[str]:
    """Wrap cells between words, and the title also within a key. Only very long words are cut."""
    words = [*re.split(r"(?<=[\s._])", cells[0]), *" ".join(cells[1:]).split()]
    limit = max(limit, min(max(len(word.rstrip()) for word in words), _LONGEST_WORD))
    title = [""]
    for word in re.split(r"(?<=[\s._])", cells[0]):
        if title[-1].endswith("\n") or len((title[-1] + word).rstrip()) > limit:
            title.append("")
        title[-1] += word
    folded = (textwrap.fill(cell, limit, break_on_hyphens=False) for cell in cells[1:])
    return ["\n".join(filter(None, map(str.strip, title))), *folded]


def _width(columns: list[list[str]]) -> int:
    widths = [max(map(cell_len, "\n".join(column).split("\n"))) for column in columns]
    return sum(widths) + _GAP * (len(widths) - 1)


def _render(columns: _Columns) -> Table:
    rendered = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns.labels:
        rendered.add_column(Text(column[0]))
    for column in columns.values:
        rendered.add_column(Text(column[0]), justify="right")
    for row in list(zip(*columns.labels, *columns.values, strict=True))[1:]:
        rendered.add_row(*map(Text, row))
    return rendered


class Stopwatch:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._started = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started


@contextmanager
def _progress_lines(label: str, stopwatch: Stopwatch) -> Iterator[Callable[[float], None]]:
    """Report to a pipe or a log file: first after `SILENT_S`, and then at growing intervals."""
    fractions, is_done = deque([0.0], maxlen=1), threading.Event()

    def report() -> None:
        due_s = SILENT_S
        while not is_done.wait(min(SILENT_S / 10, 1.0)):
            if (seconds := stopwatch.seconds) >= due_s:
                due_s = min(2 * seconds, seconds + 60)
                with suppress(OSError):
                    print(f"{label}: {fractions[0]:.0%} after {seconds:.0f} s", file=sys.stderr)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield fractions.append
    finally:
        is_done.set()


@contextmanager
def progress_bar(
    label: str, stopwatch: Stopwatch | None = None
) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done, and show that on standard error."""
    if not sys.stderr.isatty():
        with _progress_lines(label, stopwatch or Stopwatch()) as tell:
            yield tell
        return
    columns = (TextColumn(label, markup=False), BarColumn(), TaskProgressColumn())
    with Progress(
        *columns,
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
