"""A log or a trace, with what its service's description says of its rows and columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from freshlink.arrays import Bools
from freshlink.errors import InputError
from freshlink.readers.logs.long_format import read_annotated_csv, spread
from freshlink.readers.logs.transcripts import read_mqtt_lines, read_ping
from freshlink.readers.logs.vocabulary import INNER_ARRAYS, ROLES, SERVICES, SOURCE, Paths, Service
from freshlink.readers.tables.cells import quoted, tidy
from freshlink.readers.tables.names import is_listed, without_positions
from freshlink.readers.tables.reader import frame_table, read_table
from freshlink.readers.tables.table import Cells, Table
from freshlink.readers.tables.text import File
from freshlink.readers.tables.times import is_absolute


@dataclass(frozen=True)
class Fields:
    """A table's columns, looked up by the paths that describe a service."""

    keys: list[str]
    envelope: str = ""

    def fitting(self, service: Service) -> "Fields | None":
        """Return the fields within the outermost envelope in which they have a service's shape."""
        anchors = [_key(path) for path in service.shape[0].split("|")]
        envelopes = {key.partition(each)[0] for key in self.keys for each in anchors if each in key}
        for envelope in sorted(envelopes, key=lambda path: (len(path), path)):
            inner = replace(self, envelope=envelope)
            is_in_place = service.envelope in (None, envelope[1:])
            if is_in_place and all(map(inner.within, service.shape)):
                return inner
        return None

    def at(self, path: str) -> list[int]:
        """Return the columns of a field: several where it lies in an array."""
        found = ([c for c, key in enumerate(self.keys) if key == each] for each in self._full(path))
        return next(filter(None, found), [])

    def within(self, path: str) -> list[int]:
        """Return the columns of a field and of all that it holds."""
        starts = tuple(self._full(path))
        return [column for column, key in enumerate(self.keys) if key.startswith(starts)]

    def _full(self, paths: str) -> Iterator[str]:
        for path in paths.split("|"):
            envelope = self.envelope.rpartition(".")[0] if path[:1] == "/" else self.envelope
            yield envelope + _key(path.lstrip("/"))


def _key(path: str) -> str:
    return "." + re.sub(r"[\s_]", "", tidy(without_positions(path))).casefold() + "."


@dataclass(frozen=True)
class Export:
    table: Table
    """Only the uplinks, with the zeros that the service left out. Columns keep their numbers."""
    service: Service = field(default_factory=lambda: Service("", shape=()))
    columns: Mapping[str, int | None] = field(default_factory=dict)
    """The roles that the service settles; None where it has no such column."""
    series: int | None = None
    """The source, if no plain name gives one."""
    lost_flag: int | None = None
    values: int | None = None
    """The column in which a long table mixes all fields."""
    fields: Sequence[int] = ()
    """The columns that were made of it."""
    bookkeeping: Sequence[int] = ()
    """Columns that describe a query or a field, and so have no role."""

    @property
    def format(self) -> str | None:
        """Name what was recognised."""
        is_carried = "mqtt_topic" in self.table.names and "mqtt_topic" not in self.service.shape
        return self.service.name + (" in MQTT lines" if is_carried else "") or None


def read_export(log: File | pd.DataFrame, verbatim: Sequence[str] = SOURCE) -> Export:
    """Read a table, and recognise the service that wrote it, if one did."""
    if isinstance(log, pd.DataFrame):
        table = frame_table(log)
    else:
        dialects = (read_annotated_csv, read_mqtt_lines, read_ping)
        table = read_table(log, verbatim=verbatim, dialects=dialects, inner_arrays=INNER_ARRAYS)
    all_fields, without_uplinks = Fields(list(map(_key, table.names))), None
    for service in SERVICES:
        if (fields := all_fields.fitting(service)) is None:
            continue
        is_uplink = _uplinks(table, fields, service)
        if is_uplink.any():
            uplinks = table.without(~is_uplink, "of other events, downlinks or damaged frames")
            return _described(uplinks, fields, service)
        without_uplinks = service
    if without_uplinks:
        raise InputError(f"{table.origin}: holds {without_uplinks.name}, but no intact uplink")
    return Export(table)


def _uplinks(table: Table, fields: Fields, service: Service) -> Bools:
    is_uplink = ~table.filled(fields.within(service.lacking))
    for path in service.having:
        is_uplink &= table.filled(fields.within(path))
    if service.only and (columns := fields.at(service.only[0])):
        is_uplink &= table.rows_saying(columns[0], service.only[1])
    return is_uplink


def _described(table: Table, fields: Fields, service: Service) -> Export:
    series, lost = (next(iter(fields.at(each)), None) for each in (service.series, service.lost_if))
    export = Export(table, service, series=series, lost_flag=lost)
    if service.long:
        name, value = (fields.at(path) for path in service.long)
        if not (name and value) or table.columns[name[0]].dtype.kind in "iuf":
            return Export(table)
        wide, unused, may_be_sources = spread(table, name[0], value[0], service.names_fields)
        added = range(len(table.names), len(wide.names))
        series, table = series if may_be_sources else None, wide
        export = replace(export, series=series, values=value[0], fields=added, bookkeeping=unused)
    table = _with_labels(table, table.details.get(service.labels))
    columns: dict[str, int | None] = {}
    for role in ROLES:
        paths: Paths | None = getattr(service, role)
        filled = ([c for c in fields.at(path) if table.columns[c].count()] for path in paths or ())
        found = list(filter(None, filled))
        if role == "received" and found:
            table, columns[role] = _best_clock(table, found, all_arrived=bool(service.having))
        elif found or paths == ():
            columns[role] = found[0][0] if found else None
    if service.omits_zero:
        table = _with_zeros(table, fields, service, columns)
    return replace(export, table=table, columns=columns)


def _with_labels(table: Table, labels: object) -> Table:
    """Add a column under each label, as in `field2 (SNR)`."""
    added = {}
    for name, cells in zip(table.names, table.columns, strict=True):
        if isinstance(labels, dict) and name.startswith("field") and labels.get(name):
            added[f"{name} ({quoted(labels[name])[1:-1]})"] = cells
    return table.with_columns(added)


def _best_clock(table: Table, found: list[list[int]], *, all_arrived: bool) -> tuple[Table, int]:
    """Choose the first field of times, or the fullest where an empty cell cannot be a loss."""

    def merit(columns: list[int]) -> tuple[bool, bool, int]:
        filled = int(table.filled(columns).sum()) if all_arrived else 0
        return not table.holds_flags(columns[0]), is_absolute(table, columns[0]), filled

    first, *others = max(found, key=merit)
    if not others or not is_listed(table.names[first]):
        return table, first
    cells = table.columns[first].astype(object)  # from whichever gateway has a clock
    for column in others:
        cells = cells.where(cells.notna(), table.columns[column].astype(object))
    merged = {without_positions(table.names[first]): cells.infer_objects()}
    return table.with_columns(merged), len(table.names)


def _with_zeros(
    table: Table, fields: Fields, service: Service, columns: Mapping[str, int | None]
) -> Table:
    """Put back a counter of 0, and an SNR of 0 for each gateway that is listed without one."""
    if (counter := columns.get("sequence")) is not None:
        table = table.with_cells({counter: _zeroed(table.columns[counter], where=True)})
    if columns.get("snr") is None or not service.snr:
        return table
    array, _, leaf = service.snr[0].rpartition(".")
    has_snr = ~table.filled(fields.within(service.without_snr))
    gateways = defaultdict(list)
    for column in fields.within(array):
        # A gateway's fields share their path up to its position in the array.
        gateway = re.sub(r"(\.\d+)\..*|\.[^.]*$", r"\1", table.names[column], count=1)
        gateways[gateway].append(column)
    for gateway, members in gateways.items():
        is_heard = has_snr & table.filled(members)
        if own := set(members).intersection(fields.at(service.snr[0])):
            table = table.with_cells({c: _zeroed(table.columns[c], is_heard) for c in own})
        else:
            zeros = pd.Series(np.where(is_heard, 0.0, np.nan), table.columns[0].index)
            table = table.with_columns({f"{gateway}.{leaf}": zeros})
    return table


def _zeroed(cells: Cells, where: Bools | bool) -> Cells:
    cells = cells if cells.dtype.kind in "iuf" else cells.astype(object)
    return cells.mask(cells.isna() & where, 0)
