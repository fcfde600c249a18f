"""Which column of a table holds the SNR, and in what unit."""

import numpy as np

from freshlink.arrays import Floats
from freshlink.errors import InputError, warn
from freshlink.readers.logs import vocabulary
from freshlink.readers.logs.candidates import named, sample_numbers, unique
from freshlink.readers.logs.services.export import Export
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.names import is_listed, unit_of, without_positions, words_of
from freshlink.readers.tables.table import Table

MAX_SNR_DB = 200.0
SNR_UNITS = ("db", "linear")
_LINEAR_WORDS = frozenset(("linear", "lin"))
_FEWEST_TO_JUDGE = 20


def find_snr(export: Export, choice: str | None, option: str) -> int:
    """Return the column that the user chose, else the service's, else the one so named."""
    table, spread = export.table, export.spread
    chosen = None if choice is None else table.find((), choice, option=option)
    is_mixed = spread is not None and chosen == spread.value
    if chosen is not None and not is_mixed:
        return chosen
    if (known := export.columns.get("snr")) is not None:
        return known
    if (column := _by_name(table, option)) is not None:
        return column
    if spread is None:
        return table.require("SNR in dB", vocabulary.SNR, option=option)
    if is_mixed and len(spread.fields) == 1:
        return spread.fields[0]
    fields = ", ".join(quoted(table.names[column]) for column in spread.fields[:40])
    raise InputError(
        f"{table.origin}: {quoted(table.names[spread.value])} holds the series {fields}; choose "
        f"that of the SNR with {option}"
    )


def read_snr_db(export: Export, column: int, unit: str | None, option: str) -> tuple[Floats, bool]:
    """Return each row's strongest SNR in dB, and whether the file holds ratios of powers."""
    if unit is not None and unit.lower() not in SNR_UNITS:
        raise InputError(f"--unit: {quoted(unit)} is none of {', '.join(SNR_UNITS)}")
    table, name = export.table, export.table.names[column]
    is_known = export.columns.get("snr") == column
    says_linear = not _LINEAR_WORDS.isdisjoint(words_of(name))
    is_linear = says_linear or (is_known and export.service.is_linear)
    is_linear = is_linear if unit is None else unit.lower() == "linear"
    remedy = "give --unit linear" if option == "--column" else "end its name in _linear"
    strongest = np.full(len(table), np.nan)
    for each in _of_every_gateway(table, column, is_known):
        values = table.numbers(each)
        if is_linear:
            table.refuse(values < 0, each, "is negative, so it is no ratio of powers")
            values = 10 * np.log10(np.where(values > 0, values, np.nan))
        hint = "" if is_linear or (values < 0).any() else f"; if it is a ratio of powers, {remedy}"
        table.refuse(np.abs(values) > MAX_SNR_DB, each, f"is not a likely SNR in dB{hint}")
        strongest = np.fmax(strongest, values)
    is_settled = unit is not None or is_known or says_linear or unit_of(name) == "db"
    if not is_settled and _look_like_powers(strongest[~np.isnan(strongest)]):
        settle = "--unit db" if option == "--column" else "_db"
        warn(
            f"{table.origin}: {quoted(name)} is read as dB, but is spread like a ratio of powers; "
            f"if it is one, {remedy}, and if not, {settle}"
        )
    return strongest, is_linear


def _by_name(table: Table, option: str) -> int | None:
    if rivals := named(table, vocabulary.SNR):
        best = unique(table, rivals[0], rivals, option)
        values = sample_numbers(table, best)
        for column in rivals[1:]:
            other = sample_numbers(table, column)
            if values is not None and other is not None and (np.abs(values - other) > 0.1).any():
                warn(
                    f"{table.origin}: {quoted(table.names[best])} is taken as the SNR, but "
                    f"{quoted(table.names[column])} differs from it; choose with {option}"
                )
                break
        return best
    filled = [c for c in range(len(table.names)) if table.first_cell(c) is not None]
    worded = [c for c in filled if not {"snr", "sinr"}.isdisjoint(words_of(table.names[c]))]
    if len({without_positions(table.names[column]) for column in worded}) == 1:
        return worded[0] if is_listed(table.names[worded[0]]) else table.only(worded, option)
    if len(filled) == 1:
        name = table.names[filled[0]]
        if name == f"column {filled[0] + 1}" or unit_of(name) == "db":
            return filled[0]
    return None


def _of_every_gateway(table: Table, column: int, is_known: bool) -> list[int]:
    """Return a column, or all of its kind where JSON lists one for each gateway."""
    name = table.names[column]
    if not is_listed(name) or not (is_known or ".0." in name + "."):
        return [column]
    path = without_positions(name)
    return [each for each, other in enumerate(table.names) if without_positions(other) == path]


def _look_like_powers(values: Floats) -> bool:
    """Fading in dB has its long tail below the mean; as a ratio it is positive, with it above."""
    if len(values) < _FEWEST_TO_JUDGE or values.min() <= 0 or values.max() < 4 * values.min():
        return False
    centred = values - values.mean()
    return bool((centred**3).mean() > 0.5 * centred.std() ** 3)
