"""Tables of block error against SNR and known bits, as `freshlink bler` or a user writes them."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd

from freshlink.arrays import Floats
from freshlink.errors import InputError
from freshlink.readers.curves.aff3ct import read_aff3ct
from freshlink.readers.curves.bler_columns import Columns
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import plain
from freshlink.readers.tables.reader import (
    read_table,
)
from freshlink.readers.tables.table import Table

FORMAT_VERSION = 1
MAX_ROWS = 100_000
# Rows may differ in these and still be of one curve.
_SAME_CURVE = {"frames", "blockerrors", "undetectederrors", "seed", "run", "trial", "date", "time"}


@dataclass(frozen=True)
class BlerTable:
    curves: dict[int, tuple[Floats, Floats]]
    """By known bits: rising SNRs in dB, and their block error rates."""
    info_bits: int | None
    coded_bits: int | None
    modulation: str | None
    is_per_bit: bool
    """The SNRs are Eb/N0, and not yet Es/N0."""
    bits_per_symbol: int | None
    """Coded bits, where the table says so apart from its modulation's name."""
    code_rate: float | None
    """Information bits per coded bit; read only where the SNRs are Eb/N0."""
    implied_rate: float | None
    """Information bits per symbol, from the gap between its Es/N0 and its Eb/N0."""
    fading: str
    """The channel that the curves were averaged over, if any."""
    notes: tuple[str, ...]
    """What was recognised and converted."""
    warnings: tuple[str, ...]
    """They are kept, since a table is read once and used many times."""


def read_bler_table(path: Path) -> BlerTable:
    """Only the SNR and error columns are required. Rows that repeat a point are pooled."""
    table = read_table(path, dialects=[read_aff3ct])
    is_report = isinstance(table.details.get("aff3ct"), tuple)
    bits_per_symbol, fading = table.details["aff3ct"] if is_report else (None, "")
    if len(table) > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
    if (version := _constant(table, ("format_version",)) or 1) > FORMAT_VERSION:
        raise InputError(f"{path}: format_version {version} needs a newer release of freshlink")
    columns = Columns(table, notes=["AFF3CT results"] if is_report else [])
    snr_db, is_per_bit = columns.snr_db()
    known_bits, frames = _counts(table, "known_bits", 0), _counts(table, "frames", 1)
    errors = columns.error_rates(None if table.find(("frames",)) is None else frames)
    info_bits = _constant(table, ("info_bits", "k"))
    coded_bits = _constant(table, ("coded_bits", "n"))
    if coded_bits and not info_bits and table.find(("coded_bits",)) is None:
        columns.warnings.append(
            f"column 'n' is read as {coded_bits:,} coded bits a block; "
            "call it 'frames' if it counts the blocks sent, or 'coded_bits' if not"
        )
    modulation = table.find(("modulation",))
    implied_rate = None if is_per_bit else _implied_rate(columns, snr_db)
    if not is_report:
        _check_one_curve(columns, snr_db, known_bits, errors)
    return BlerTable(
        _curves(table.origin, snr_db, known_bits, errors, frames),
        info_bits=info_bits,
        coded_bits=coded_bits,
        modulation=None if modulation is None else _only_label(table, modulation),
        is_per_bit=is_per_bit,
        bits_per_symbol=bits_per_symbol,
        code_rate=_code_rate(table) if is_per_bit else None,
        implied_rate=implied_rate,
        fading=fading,
        notes=tuple(columns.notes),
        warnings=tuple(columns.warnings),
    )


def _curves(
    path: str, snr_db: Floats, known_bits: Floats, errors: Floats, frames: Floats
) -> dict[int, tuple[Floats, Floats]]:
    curves = {}
    for known in np.union1d(known_bits, [0]):
        rows = known_bits == known
        levels_db, point = np.unique(snr_db[rows], return_inverse=True)
        if len(levels_db) < 2:
            raise InputError(f"{path}: needs two SNRs or more with known_bits = {known:.0f}")
        pooled = np.bincount(point, (errors * frames)[rows]) / np.bincount(point, frames[rows])
        if pooled[-1] > pooled[0]:
            raise InputError(f"{path}: the error rate rises with SNR at known_bits = {known:.0f}")
        curves[int(known)] = (levels_db, pooled)
    return curves


def _implied_rate(columns: Columns, esn0_db: Floats) -> float | None:
    ebn0_db = columns.ebn0_db()
    if ebn0_db is None:
        return None
    gaps_db = esn0_db - ebn0_db
    if np.ptp(gaps_db) > 0.25:
        columns.warnings.append(
            "the gap between Es/N0 and Eb/N0 changes from row to row, as if codes of several "
            "rates were mixed; keep only one code in a table"
        )
        return None
    return float(10 ** (gaps_db.mean() / 10))


def _check_one_curve(columns: Columns, snr_db: Floats, known_bits: Floats, errors: Floats) -> None:
    """Look for a column, such as an MCS or a decoder, that splits the rows into whole curves."""
    points = pd.DataFrame({"snr_db": snr_db, "known_bits": known_bits})
    if len(points.assign(errors=errors).drop_duplicates()) == len(points.drop_duplicates()):
        return
    for name, cells in zip(columns.table.names, columns.table.columns, strict=True):
        groups = pd.factorize(cells.astype(str), use_na_sentinel=False)[0]
        is_label = np.bincount(groups).min() > 1 and plain(name) not in _SAME_CURVE
        if is_label and not points.assign(group=groups).duplicated().any():
            columns.warnings.append(
                f"rows at the same SNR are pooled, though they differ in {quoted(name)}; if that "
                "column names different codes, keep the rows of one code, and if not, remove the "
                "column"
            )
            return


def _code_rate(table: Table) -> float | None:
    if (column := table.find(("code_rate", "coding_rate"))) is None:
        return None
    label = _only_label(table, column)
    with suppress(ValueError, ZeroDivisionError):
        # Without letters: Fraction would work out 1e999999999 in full.
        if not any(map(str.isalpha, label)):
            rate = Fraction(label.replace(",", ".").replace(" ", ""))
            if 1e-4 <= rate <= 1:
                return float(rate)
    raise table.error(0, column, "is not a code rate up to 1, such as 0.5 or 1/2")


def _counts(table: Table, name: str, least: int) -> Floats:
    column = table.find((name,))
    if column is None:
        return np.full(len(table), float(least))
    values = table.numbers(column, whole=True, required=True)
    table.refuse(values < least, column, f"is below {least}")
    return values


def _constant(table: Table, names: tuple[str, ...]) -> int | None:
    column = table.find(names)
    if column is None:
        return None
    values = table.numbers(column, whole=True, required=True)
    table.refuse(values < 1, column, "is below 1")
    table.refuse(
        values != values[0], column, "differs from the first row; keep only one code in a table"
    )
    return int(values[0])


def _only_label(table: Table, column: int) -> str:
    codes, labels = table.labels(column)
    names = np.array([label.lower() for label in labels])[codes]
    complaint = f"differs from the first row's {quoted(names[0])}; keep only one code in a table"
    table.refuse(names != names[0], column, complaint)
    return str(names[0])
