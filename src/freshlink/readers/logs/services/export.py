"""A log or a trace, with what its service's description says of its rows and columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from freshlink.arrays import Bools
from freshlink.errors import InputError
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import holds_flags, is_absolute
from freshlink.readers.logs.services.catalogue import INNER_ARRAYS, SERVICES
from freshlink.readers.logs.services.fields import Fields, filled_rows
from freshlink.readers.logs.services.influx import read_annotated_csv
from freshlink.readers.logs.services.long_format import Spread, spread
from freshlink.readers.logs.services.mqtt import read_mqtt_lines
from freshlink.readers.logs.services.ping import read_ping
from freshlink.readers.logs.services.service import ROLES, UNKNOWN, Paths, Service
from freshlink.readers.tables.cells import counted, quoted
from freshlink.readers.tables.names import is_listed, without_positions
from freshlink.readers.tables.reader import frame_table, read_table
from freshlink.readers.tables.table import Cells, Table
from freshlink.readers.tables.text import File


@dataclass(frozen=True)
class Export:
    table: Table
    """Only the uplinks, with the zeros that the service left out. Columns keep their numbers."""
    service: Service = UNKNOWN
    columns: Mapping[str, int | None] = field(default_factory=dict)
    """The roles that the service settles; None where it has no such column."""
    series: int | None = None
    """The source, if no plain name gives one."""
    lost_flag: int | None = None
    spread: Spread | None = None

    @property
    def format(self) -> str | None:
        """Name what was recognised."""
        is_carried = "mqtt_topic" in self.table.names and "mqtt_topic" not in self.service.shape
        return self.service.name + (" in MQTT lines" if is_carried else "") or None


def read_export(log: File | pd.DataFrame, verbatim: Sequence[str] = vocabulary.SOURCE) -> Export:
    """Read a table, and recognise the service that wrote it, if one did."""
    if isinstance(log, pd.DataFrame):
        table = frame_table(log)
    else:
        dialects = (read_annotated_csv, read_mqtt_lines, read_ping)
        table = read_table(log, verbatim=verbatim, dialects=dialects, inner_arrays=INNER_ARRAYS)
    all_fields, without_uplinks = Fields.of(table), None
    for service in SERVICES:
        if (fields := all_fields.fitting(service)) is None:
            continue
        is_uplink = _uplinks(table, fields, service)
        if is_uplink.any():
            return _described(_without_others(table, is_uplink), fields, service)
        without_uplinks = service
    if without_uplinks:
        raise InputError(f"{table.origin}: holds {without_uplinks.name}, but no intact uplink")
    return Export(table)


def _uplinks(table: Table, fields: Fields, service: Service) -> Bools:
    is_uplink = np.ones(len(table), bool)
    for path in service.having:
        is_uplink &= filled_rows(table, fields.within(path))
    for path in service.lacking:
        is_uplink &= ~filled_rows(table, fields.within(path))
    if service.only and (columns := fields.at(service.only[0])):
        codes, labels = table.labels(columns[0])
        is_uplink &= np.array([label.lower() in service.only[1] for label in labels])[codes]
    return is_uplink


def _without_others(table: Table, is_uplink: Bools) -> Table:
    if is_uplink.all():
        return table
    rows, first = counted(int((~is_uplink).sum()), "row"), table.place(int(is_uplink.argmin()))
    remark = f"Left out {rows} of other events, downlinks or damaged frames, from {first}."
    return replace(table.take(is_uplink), remarks=[*table.remarks, remark])


def _described(table: Table, fields: Fields, service: Service) -> Export:
    long = None
    if service.long:
        name, value = (fields.at(path) for path in service.long)
        if not (name and value) or table.columns[name[0]].dtype.kind in "iuf":
            return Export(table)
        table, long = spread(table, name[0], value[0], is_fields=service.names_fields)
    table = _with_labels(table, service.labels)
    columns: dict[str, int | None] = {}
    for role in ROLES:
        paths: Paths | None = getattr(service, role)
        found = [each for path in paths or () if (each := _filled(table, fields.at(path)))]
        if role == "received" and found:
            table, columns[role] = _best_clock(table, found, all_arrived=bool(service.having))
        elif found or paths == ():
            columns[role] = found[0][0] if found else None
    if service.omits_zero:
        table = _with_zeros(table, fields, service, columns)
    series, lost = (
        next(iter(fields.at(path)), None) if path else None
        for path in (service.series, service.lost_if)
    )
    if long and not long.may_be_sources:
        series = None
    return Export(table, service, columns, series, lost, long)


def _filled(table: Table, columns: list[int]) -> list[int]:
    return [column for column in columns if table.first_cell(column) is not None]


def _with_labels(table: Table, key: str) -> Table:
    """Add a column under each label, as in `field2 (SNR)`."""
    labels = table.details.get(key)
    if not isinstance(labels, dict):
        return table
    pairs = zip(table.names, table.columns, strict=True)
    return table.with_columns(
        {
            f"{name} ({quoted(labels[name])[1:-1]})": cells
            for name, cells in pairs
            if name.startswith("field") and isinstance(labels.get(name), str)
        }
    )


def _best_clock(table: Table, found: list[list[int]], *, all_arrived: bool) -> tuple[Table, int]:
    """Choose the first field of times, or the fullest where an empty cell cannot be a loss."""

    def merit(columns: list[int]) -> tuple[bool, bool, int]:
        filled = int(filled_rows(table, columns).sum()) if all_arrived else 0
        return not holds_flags(table, columns[0]), is_absolute(table, columns[0]), filled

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
    changed = {}
    if (counter := columns.get("sequence")) is not None:
        changed[counter] = _zeroed(table.columns[counter], np.ones(len(table), bool))
    added = {}
    if columns.get("snr") is not None and service.snr:
        array, _, leaf = service.snr[0].rpartition(".")
        has_snr = ~filled_rows(table, fields.within("|".join(service.without_snr)))
        snr_columns = {_entry(table.names[c]): c for c in fields.at(service.snr[0])}
        for entry, members in _entries(table, fields.within(array)).items():
            is_heard = has_snr & filled_rows(table, members)
            if entry in snr_columns:
                changed[snr_columns[entry]] = _zeroed(table.columns[snr_columns[entry]], is_heard)
            else:
                zeros = np.where(is_heard, 0.0, np.nan)
                added[f"{entry}.{leaf}"] = pd.Series(zeros, table.columns[0].index)
    return table.with_cells(changed).with_columns(added)


def _zeroed(cells: Cells, where: Bools) -> Cells:
    cells = cells if cells.dtype.kind in "iuf" else cells.astype(object)
    return cells.mask(cells.isna() & where, 0)


def _entry(name: str) -> str:
    """Return a path up to its first position in an array."""
    parts = name.split(".")
    end = next((index for index, part in enumerate(parts) if part.isdigit()), len(parts) - 2)
    return ".".join(parts[: end + 1])


def _entries(table: Table, columns: list[int]) -> dict[str, list[int]]:
    entries: dict[str, list[int]] = {}
    for column in columns:
        entries.setdefault(_entry(table.names[column]), []).append(column)
    return entries
