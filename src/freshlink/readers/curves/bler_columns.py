"""Which columns of a block error table hold the SNR and the error rate, and in what units."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from freshlink.arrays import Bools, Floats
from freshlink.errors import InputError
from freshlink.readers.tables.cells import is_value, quoted
from freshlink.readers.tables.names import LINEAR, PER_CENT, plain_matches, words_of
from freshlink.readers.tables.table import Table

_PER_SYMBOL = ("esn0", "esno", "snr esn0", "snr esno")
_PER_BIT = ("ebn0", "ebno", "snr ebn0", "snr ebno", "snr per bit")
_ANY_SNR = ("snr", "sinr")
_ERROR_RATES = (
    *("bler", "block error", "block error rate", "fer", "per"),
    *("frame error rate", "packet error rate", "wer", "word error rate"),
)
_ERROR_COUNTS = ("block errors", "frame errors", "packet errors", "fe")
_ROUNDING_DB = 0.11  # two columns, each given to a tenth


@dataclass
class Columns:
    """Reads a table's columns, and keeps what the user should be told about them."""

    table: Table
    notes: list[str] = field(default_factory=list)
    """Conversions, in a few words each."""
    warnings: list[str] = field(default_factory=list)
    """Other readings that are plausible, each with its cure."""

    def ebn0_db(self) -> Floats | None:
        """Return Eb/N0 if the table has it in full."""
        for column in self._named(_PER_BIT, LINEAR):
            with suppress(InputError):
                return self._decibels(column)
        return None

    def snr_db(self) -> tuple[Floats, bool]:
        """Return the SNRs, and whether they are per information bit."""
        per_bit, unspecific = self._named(_PER_BIT, LINEAR), self._named(_ANY_SNR, LINEAR)
        if (ebn0_db := self.ebn0_db()) is not None:  # an "SNR" that repeats Eb/N0 is Eb/N0
            unspecific = [c for c in unspecific if _agrees(self._decibels, c, ebn0_db) is not True]
        ours = [column for column in unspecific if self.table.names[column] == "snr_db"]
        per_symbol = list(dict.fromkeys(ours + self._named(_PER_SYMBOL, LINEAR) + unspecific))
        if not per_symbol + per_bit:
            raise InputError(
                f"{self.table.origin}: found no column of SNRs; call it 'snr_db' if it is Es/N0 "
                "in dB, 'ebn0_db' if it is Eb/N0 in dB, or 'snr_linear' if it is Es/N0 as a "
                f"ratio\n{self.table.listing()}"
            )
        numeric = filter(self._has_numbers, per_symbol + per_bit)
        varying = [column for column in numeric if self.table.columns[column].nunique() > 1]
        is_per_bit = (varying or per_symbol or per_bit)[0] in per_bit
        rivals = per_bit if is_per_bit else per_symbol
        column, snr_db = self._choose([c for c in rivals if c in varying] or rivals, self._decibels)
        name = self.table.names[column]
        if LINEAR.search(name):
            self.notes.append(f"{quoted(name)} converted to dB")
        elif "db" not in "".join(words_of(name)) and _look_linear(np.unique(snr_db)):
            self.warnings.append(
                f"column {quoted(name)} is read in dB, but its values look like ratios; "
                "end its name in '_linear' if they are, or in '_db' if not"
            )
        return snr_db, is_per_bit

    def error_rates(self, frames: Floats | None) -> Floats:
        """Return probabilities, from a column of rates or else from counts and `frames`."""
        named = self._named(_ERROR_RATES, PER_CENT)
        fitting = [column for column in named if self._may_be_rates(column)]
        counts = self.table.find(_ERROR_COUNTS)
        if not fitting and counts is not None and frames is not None:
            errors = self.table.numbers(counts, whole=True, required=True)
            self.table.refuse((errors < 0) | (errors > frames), counts, "is not from 0 to frames")
            self.notes.append(f"{quoted(self.table.names[counts])} divided by the frames")
            return errors / frames
        if not named:
            raise InputError(
                f"{self.table.origin}: found no column of block error rates; call the share of "
                "blocks lost 'bler', or 'bler (%)' if it is in per cent. A bit error rate or a "
                f"success rate is not that share\n{self.table.listing()}"
            )
        column, rates = self._choose(fitting or named, self._probabilities, least_gap=1e-4)
        name = quoted(self.table.names[column])
        has_signs = self._has_signs(column).any()
        if has_signs or PER_CENT.search(self.table.names[column]):
            self.notes.append(f"{name} read as per cent")
            if not has_signs and 0 < rates.max() <= 0.01:
                self.warnings.append(
                    f"column {name} is read as per cent, so its {100 * rates.max():g} is a "
                    f"probability of {rates.max():g}; if it holds probabilities, call it 'bler'"
                )
        return rates

    def _named(self, plain_names: Sequence[str], unit: re.Pattern[str]) -> list[int]:
        """Return the columns of these names: the most telling first, and those in `unit` last."""
        names = self.table.names
        bare = [re.sub(r"(?i)d ?b$", "", unit.sub(" ", name)) for name in names]  # as in EbN0dB
        found = dict.fromkeys(c for name in plain_names for c in plain_matches(bare, name))
        return sorted(found, key=lambda column: bool(unit.search(names[column])))

    def _choose(
        self, columns: Sequence[int], read: Callable[[int], Floats], least_gap: float | None = None
    ) -> tuple[int, Floats]:
        """Read the first column, and object to any other that tells another story."""
        first, values, names = columns[0], read(columns[0]), self.table.names
        for other in columns[1:]:
            if _agrees(read, other, values, least_gap) is not False:
                continue
            both = f"columns {first + 1} ({quoted(names[first])}) and {other + 1} "
            both += f"({quoted(names[other])})"
            if names[first].casefold() == names[other].casefold():
                raise InputError(f"{self.table.origin}: {both} could each be meant; keep one")
            self.warnings.append(
                f"{both} could each be meant, and differ; {quoted(names[first])} is used, "
                "so remove the one that is not meant"
            )
        return first, values

    def _decibels(self, column: int) -> Floats:
        values = self.table.numbers(column, required=True)
        if LINEAR.search(self.table.names[column]):
            self.table.refuse(values <= 0, column, "is not a ratio of powers, which is above 0")
            values = 10 * np.log10(values)
        complaint = "is not an SNR in dB; if it is a ratio, end the column's name in '_linear'"
        self.table.refuse(values > 300, column, complaint)
        self.table.refuse(values < -300, column, "is not an SNR in dB")
        return values

    def _probabilities(self, column: int) -> Floats:
        table, has_sign = self.table, self._has_signs(column)
        if has_sign.any():
            bare = table.columns[column].astype(str).str.strip().str.rstrip("%％")
            table = table.with_cells({column: bare.where(table.columns[column].notna())})
        values = table.numbers(column, required=True)
        if has_sign.any():
            table.refuse(
                ~has_sign & (values != 0), column, "has no % sign, but the other cells have one"
            )
        if has_sign.any() or PER_CENT.search(table.names[column]):
            table.refuse((values < 0) | (values > 100), column, "is not a per cent from 0 to 100")
            return values / 100
        complaint = "is not a probability from 0 to 1"
        if values.min() >= 0 and values.max() <= 100:
            complaint += "; if the column is in per cent, call it 'bler (%)'"
        if values.min() >= 0 and not (values % 1).any():
            complaint += "; if it counts errors, call it 'block_errors' and add 'frames'"
        table.refuse((values < 0) | (values > 1), column, complaint)
        return values

    def _has_signs(self, column: int) -> Bools:
        cells = self.table.columns[column].tolist()
        return np.array([str(cell).rstrip().endswith(("%", "％")) for cell in cells])

    def _has_numbers(self, column: int) -> bool:
        cells = self.table.columns[column].dropna().iloc[:64]
        return any(is_value(str(cell).rstrip("%％ ")) for cell in cells)

    def _may_be_rates(self, column: int) -> bool:
        """Tell rates, even damaged ones, from words and from counts."""
        cells = self.table.columns[column]
        are_counts = cells.dtype.kind in "iu" and cells.max() > 1
        is_per_cent = bool(PER_CENT.search(self.table.names[column]))
        return self._has_numbers(column) and (is_per_cent or not are_counts)


def _agrees(
    read: Callable[[int], Floats], column: int, values: Floats, least_gap: float | None = None
) -> bool | None:
    """Compare SNRs, or rates if `least_gap` is given. None: the column cannot be read."""
    try:
        others = read(column)
    except InputError:
        return None
    if least_gap is None:
        return bool(np.allclose(others, values, rtol=0, atol=_ROUNDING_DB))
    return bool(np.allclose(others, values, rtol=0.05, atol=least_gap))


def _look_linear(levels: Floats) -> bool:
    """Curves are measured at even steps in dB, and seldom beyond 60 dB."""
    if levels[0] <= 0:
        return False
    steps, steps_db = np.diff(levels), np.diff(10 * np.log10(levels))
    if len(levels) < 3 or levels[-1] > 60:
        return bool(levels[-1] > 60)
    return bool(np.ptp(steps_db) < 0.05 * steps_db.mean() and np.ptp(steps) > 0.1 * steps.mean())
