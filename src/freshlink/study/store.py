"""The result store: finished replications in an SQLite file, under a hash of what made them."""

import hashlib
import json
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.files import FileVersion, check_destination, version_of
from freshlink.link.orbit import feels_doppler
from freshlink.metrics.estimates import PLACE_SUMS, SUM_COUNT, Outcome
from freshlink.results.comparison import SchemeResult
from freshlink.scenario.catalog import FILE_KEYS, KEYS
from freshlink.scenario.overrides import remove
from freshlink.simulation.replication import Job, costs_in_sums, model_version
from freshlink.simulation.schedule import Replication
from freshlink.study import first_release

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"frsh")
_PATIENCE_S = 60.0
_SCHEMA = (
    "CREATE TABLE jobs (key TEXT PRIMARY KEY, description TEXT NOT NULL)",
    """CREATE TABLE replications (
        job TEXT NOT NULL REFERENCES jobs,
        number INTEGER NOT NULL,
        warmup_slots INTEGER NOT NULL,
        slots INTEGER NOT NULL,
        row_count INTEGER NOT NULL,
        sums BLOB NOT NULL,
        time_above BLOB NOT NULL,
        PRIMARY KEY (job, number, warmup_slots, slots)
    )""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
# Release 1.1 neither has this table nor minds it, so the format's version stays as it is.
_DETAILS = """CREATE TABLE IF NOT EXISTS details (
    job TEXT NOT NULL REFERENCES jobs,
    number INTEGER NOT NULL,
    warmup_slots INTEGER NOT NULL,
    slots INTEGER NOT NULL,
    latencies BLOB NOT NULL,
    places BLOB NOT NULL,
    PRIMARY KEY (job, number, warmup_slots, slots)
)"""
_KEYS_OF_THE_RUN = [name for name, entry in KEYS.items() if not entry.key.changes_sums]

_open_stores: set["ResultStore"] = set()


class ResultStore:
    """Several processes may use one file at once."""

    def __init__(self, path: Path) -> None:
        self._path, self.outdated_jobs = path, 0
        # Closing any handle to the file would drop this process's locks on it, so look only once.
        if not any(other._path.resolve() == path.resolve() for other in list(_open_stores)):
            _check_header(path)
        with self._explained():
            self._database = sqlite3.connect(path, timeout=_PATIENCE_S, isolation_level=None)
        _open_stores.add(self)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()
        _open_stores.discard(self)

    def finished_earlier(self, job: Job) -> SchemeResult | None:
        """Return the result that release 1.0 gave, if it finished this job and was right."""
        if job.system.sky.contacts or job.system.coding.table_note:
            return None
        stored = self._load(describe(job, first_release.MODEL_VERSION))
        return first_release.finished_run(job, stored) if stored else None

    def load(self, job: Job) -> dict[Replication, Outcome]:
        """Return what is stored and still right. Outdated replications stay in the file."""
        stored = self._load(describe(job, model_version(job)))
        if not stored and (job.system.sky.contacts or job.system.coding.table_note):
            earlier = (describe(job, version) for version in range(1, model_version(job)))
            self.outdated_jobs += any(map(self._load, earlier))
        return stored

    def _load(self, description: str) -> dict[Replication, Outcome]:
        query = (
            "SELECT number, warmup_slots, slots, row_count, sums, time_above, latencies, places "
            "FROM replications NATURAL LEFT JOIN details WHERE job = ?"
        )
        with self._explained():
            found = self._database.execute(query, (_key(description),)).fetchall()
            return {
                Replication(*identity): Outcome(
                    _with_all_sums(_unpack(sums, rows)),
                    _unpack(above, rows),
                    _unpack(latencies, rows, 2) if latencies else np.zeros((rows, 2, 1)),
                    (_unpack(places) if places else np.zeros(0)).reshape(-1, len(PLACE_SUMS)),
                )
                for *identity, rows, sums, above, latencies, places in found
            }

    def save(self, job: Job, outcomes: dict[Replication, Outcome]) -> None:
        description = describe(job, model_version(job))
        key = _key(description)
        rows = [
            (key, *replication, len(outcome.sums), *map(_pack, outcome[:2]))
            for replication, outcome in outcomes.items()
        ]
        details = [(key, *each, *map(_pack, outcome[2:])) for each, outcome in outcomes.items()]
        with self._transaction():
            self._database.execute("INSERT OR IGNORE INTO jobs VALUES (?, ?)", (key, description))
            insert = "INSERT OR IGNORE INTO replications VALUES (?, ?, ?, ?, ?, ?, ?)"
            self._database.executemany(insert, rows)
            insert = "INSERT OR IGNORE INTO details VALUES (?, ?, ?, ?, ?, ?)"
            self._database.executemany(insert, details)

    def _prepare(self) -> None:
        with self._transaction():
            version = self._database.execute("PRAGMA user_version").fetchone()[0]
            _check_version(self._path, version)
            for statement in (*_SCHEMA * (version == 0), _DETAILS):
                self._database.execute(statement)
        # A write-ahead log makes saving cheap. The switch does not wait for other processes.
        deadline = time.monotonic() + _PATIENCE_S
        with self._explained():
            while not self._try_write_ahead_log(deadline):
                time.sleep(0.02)
            self._database.execute("PRAGMA synchronous = NORMAL")

    def _try_write_ahead_log(self, deadline: float) -> bool:
        try:
            self._database.execute("PRAGMA journal_mode = WAL")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            return False
        return True

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explained(), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, zlib.error) as error:
            raise InputError(f"{self._path}: cannot use the result store: {error}") from error


def describe(job: Job, version: int) -> str:
    """Return all that determines a job's replications, as JSON.

    Defaults are left out, so that a later release's new keys leave the description as it is.
    """
    sections = job.system.scenario.model_dump(mode="json", exclude_defaults=True)
    unread = set(sections.get("protocol", ())) - set(job.definition.deciding_keys)
    for key in (*_KEYS_OF_THE_RUN, *(f"protocol.{key}" for key in unread)):
        remove(sections, key)
    for section, key in (each.split(".") for each in FILE_KEYS):
        if name := sections.get(section, {}).get(key):
            is_used = not KEYS[f"{section}.{key}"].table.why_unused(job.system.scenario, key)
            sections[section][key] = _digest(version_of(Path(name), key)) if is_used else None
    scenario = {
        name: value
        for name, value in sections.items()
        if value != {} or name in ("access", "budget", "fleet")
    }
    description = {"model_version": version, "scheme": job.scheme, "scenario": scenario}
    description |= costs_in_sums(job)
    if "frequency_ghz" not in sections.get("budget", ()) and feels_doppler(job.system.scenario):
        description["doppler"] = True  # the frequency was set, but to its default
    if digest := job.definition.digest:
        values = job.system.scenario.parameters_of(job.definition)
        description["policy"] = {"digest": digest, "parameters": values}
    return json.dumps(description, sort_keys=True)


def _check_header(path: Path) -> None:
    """Look before SQLite does, since opening a database may change it."""
    check_destination(path)
    if not path.exists():
        return
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    is_ours = header.startswith(b"SQLite format 3\0") and header[68:72] == b"frsh"
    if header and not is_ours:
        raise InputError(f"{path}: is not a freshlink result store; it was left untouched")
    _check_version(path, int.from_bytes(header[60:64]))


def _check_version(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: is a result store of version {version}, which needs a newer release of "
            "freshlink; it was left untouched"
        )


@lru_cache(maxsize=16)
def _digest(file: FileVersion) -> str:
    with file.path.open("rb") as contents:
        return hashlib.file_digest(contents, "sha256").hexdigest()


def _key(description: str) -> str:
    return hashlib.sha256(description.encode()).hexdigest()


def _pack(array: Floats) -> bytes:
    return zlib.compress(array.astype("<f8").tobytes(), 1)


def _with_all_sums(sums: Floats) -> Floats:
    """Add the sums that an earlier release did not keep, as zeros."""
    missing = SUM_COUNT - sums.shape[1]
    return np.pad(sums, ((0, 0), (0, missing))) if missing else sums


def _unpack(blob: bytes, *shape: int) -> Floats:
    return np.frombuffer(zlib.decompress(blob), "<f8").reshape(*shape, -1)
