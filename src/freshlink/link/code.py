"""A scenario's `[code]` section, resolved into a decoder and its rates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from freshlink.channel.decoders import Decoder, Erasure, FiniteBlocklength, Threshold
from freshlink.device.radio import Waveform
from freshlink.errors import InputError, warn
from freshlink.files import FileVersion, version_of
from freshlink.scenario.combinations import check_mixing_rates
from freshlink.scenario.model import Scenario
from freshlink.scenario.physical import BITS_PER_SYMBOL, Code
from freshlink.units import from_db

if TYPE_CHECKING:
    from freshlink.readers.curves.bler_table import BlerTable

DEFAULT_MIXING_SHARE = 0.3


@dataclass(frozen=True)
class Coding:
    decoder: Decoder
    blocklength: int
    rate: float
    """Under rate adaptation, the median of the rates."""
    mixing_rate: float | None
    """None stands for "auto"."""
    table_note: str = ""
    """What a block error table was recognised as, and what in it was converted."""


def resolve_coding(scenario: Scenario, radio: Waveform | None = None) -> Coding:
    code = scenario.code
    if code.model == "table":
        return _from_table(scenario, radio)
    if scenario.max_batch > 1:  # each update of a batch takes `code.blocklength` symbols
        code = code.model_copy(update={"blocklength": code.blocklength * scenario.max_batch})
    rate = sorted(code.rates)[len(code.rates) // 2] if code.rates else code.rate
    rate = radio.rate if radio else rate
    chosen = scenario.protocol.mixing_rate
    mixing_rate = None if chosen == "auto" else DEFAULT_MIXING_SHARE * rate
    if isinstance(chosen, float):
        mixing_rate = chosen
    if radio:
        return _from_radio(scenario, radio, mixing_rate if scenario.has_soft_values else 0.0)
    if code.model == "ldpc":
        return _from_ldpc(code, mixing_rate or 0.0)
    return Coding(_formula(code), code.blocklength, rate, mixing_rate)


def coded_bits_of(code: Code) -> int:
    return code.blocklength * BITS_PER_SYMBOL[code.modulation_in_use]


def _formula(code: Code) -> Decoder:
    if code.model == "erasure":
        return Erasure(code.rate, code.block_error, code.backtrack_error)
    if code.model == "finite-blocklength":
        return _finite_blocklength(code.modulation_in_use, code.blocklength, code.third_order)
    if code.threshold_db is None:
        return Threshold(1.0)
    return Threshold(from_db(code.threshold_db) / math.expm1(code.rate * math.log(2)))


_finite_blocklength = lru_cache(maxsize=256)(FiniteBlocklength)


def _from_radio(scenario: Scenario, radio: Waveform, mixing_rate: float | None) -> Coding:
    code, decoder = scenario.code, radio.decoder
    if scenario.has_soft_values:
        check_mixing_rates(scenario, radio.rate)
    if scenario.has_fixed_loss:
        decoder = Erasure(radio.rate, code.block_error, code.backtrack_error)
    return Coding(decoder, radio.blocklength, radio.rate, mixing_rate)


def _from_ldpc(code: Code, mixing_rate: float) -> Coding:
    from freshlink.channel.error_curves import ldpc_decoder

    payload_bits = round(code.rate * code.blocklength)
    known_bits = min(round(mixing_rate * code.blocklength), payload_bits - 1)
    rate = payload_bits / code.blocklength
    if code.blocklength > 100_000:
        raise InputError("code.blocklength: must be at most 100000 when code.model = ldpc")
    try:
        shape = (payload_bits, coded_bits_of(code), code.modulation_in_use)
        decoder = ldpc_decoder(shape, rate, known_bits)
    except InputError as error:
        raise InputError(f"code.rate and code.blocklength: {error}") from None
    return Coding(decoder, code.blocklength, rate, known_bits / code.blocklength)


def _from_table(scenario: Scenario, radio: Waveform | None) -> Coding:
    from freshlink.channel.error_curves import ErrorCurve, MeasuredDecoder

    table = read_code_table(scenario)
    if radio and table.is_per_bit:
        raise InputError("code.table_file: gives Eb/N0, but a radio needs the SNR in its bandwidth")
    blocklength, rate = (
        (radio.blocklength, radio.rate) if radio else _table_shape(scenario.code, table)
    )
    check_mixing_rates(scenario, rate)
    known_bits = _table_known_bits(scenario, table, blocklength, rate)
    errors = table.curves[0][1]
    if errors[0] < 0.9 or errors[-1] > 0.01:
        warn(
            f"code.table_file: block error runs only from {errors[0]:g} to {errors[-1]:g}; "
            "beyond the table's SNRs the curve is extrapolated"
        )
    shift_db, notes = _shift_to_symbols(scenario.code, table, rate)
    for message in _table_warnings(scenario, table, rate):
        warn(f"code.table_file: {message}")
    first_try, retry = (
        ErrorCurve.through(levels_db + shift_db, rates)
        for levels_db, rates in (table.curves[0], table.curves[known_bits])
    )
    decoder = MeasuredDecoder(rate, first_try, retry)
    note = "; ".join((*table.notes, *notes))
    return Coding(decoder, blocklength, rate, known_bits / blocklength, note)


def read_code_table(scenario: Scenario) -> "BlerTable":
    return _read_table(version_of(Path(str(scenario.code.table_file)), "code.table_file"))


@lru_cache(maxsize=8)
def _read_table(version: FileVersion) -> "BlerTable":
    from freshlink.readers.curves.bler_table import read_bler_table

    return read_bler_table(version.path)


def _table_shape(code: Code, table: "BlerTable") -> tuple[int, float]:
    """Return the blocklength and rate: the table's, where it states them."""
    modulation = table.modulation or code.modulation_in_use
    if code.modulation not in (None, modulation):
        raise InputError(f"code.modulation: the table was measured with {modulation}")
    blocklength = code.blocklength
    if table.coded_bits and (bits_per_symbol := _coded_bits_per_symbol(code, table)):
        blocklength = max(table.coded_bits // bits_per_symbol, 1)
    elif table.info_bits and not code.given("blocklength"):
        raise InputError(
            "code.blocklength: is required, since the table gives its bits but not how many "
            f"symbols they take (modulation {modulation!r})"
        )
    if code.given("blocklength") and code.blocklength != blocklength:
        raise InputError(f"code.blocklength: the table was measured with {blocklength}")
    rate = table.info_bits / blocklength if table.info_bits else code.rate
    if code.given("rate") and abs(code.rate - rate) * blocklength > 0.5:
        raise InputError(f"code.rate: the table was measured with {rate:g}")
    return blocklength, rate


def _coded_bits_per_symbol(code: Code, table: "BlerTable") -> int | None:
    return table.bits_per_symbol or BITS_PER_SYMBOL.get(table.modulation or code.modulation_in_use)


def _unsized_rate(code: Code, table: "BlerTable") -> float | None:
    """Return the information bits per symbol of a table that tells them but not its size."""
    if table.info_bits:
        return None
    bits_per_symbol = _coded_bits_per_symbol(code, table)
    if table.code_rate and bits_per_symbol:
        return table.code_rate * bits_per_symbol
    return table.implied_rate


def _shift_to_symbols(code: Code, table: "BlerTable", rate: float) -> tuple[float, list[str]]:
    """Return the dB that turn the table's SNRs into Es/N0, and a note if they are not yet."""
    if not table.is_per_bit:
        return 0.0, []
    own_rate = _unsized_rate(code, table)
    shift_db = 10 * math.log10(own_rate or rate)
    note = (
        f"Eb/N0 converted to Es/N0 by {shift_db:+.2f} dB, "
        f"for {own_rate or rate:.4g} information bits per symbol"
    )
    if not own_rate and not table.info_bits:
        warn(
            f"code.table_file: {note}, which is code.rate; if the table's code has another rate, "
            "set code.rate to it or add the columns info_bits, coded_bits and modulation"
        )
    elif not table.modulation and not code.modulation:
        warn(
            f"code.table_file: {note}, taking the modulation for {code.modulation_in_use}; "
            "set code.modulation or add a column modulation"
        )
    return shift_db, [note]


def _table_warnings(scenario: Scenario, table: "BlerTable", rate: float) -> Iterator[str]:
    yield from table.warnings
    own_rate = None if scenario.radio else _unsized_rate(scenario.code, table)
    if own_rate and not math.isclose(own_rate, rate, rel_tol=0.03):  # SNRs come rounded
        yield (
            f"its code carries {own_rate:.3g} information bits per symbol, but the link counts "
            f"code.rate = {rate:g}; set code.rate = {own_rate:.3g}"
        )
    if table.fading and scenario.fading.model != "none":
        yield (
            f"was measured on a {table.fading!r} channel, and the scenario fades it again; "
            "use a curve for AWGN, or set fading.model = none"
        )


def _table_known_bits(scenario: Scenario, table: "BlerTable", blocklength: int, rate: float) -> int:
    measured = [bits for bits in table.curves if 0 < bits < rate * blocklength]
    chosen = scenario.protocol.mixing_rate
    if not scenario.any_scheme_reads("mixing_rate") or chosen == 0:
        return 0
    if not measured:
        warn("code.table_file: has no curve with known bits, so backtracking never succeeds")
        return 0
    wanted_rate = chosen if isinstance(chosen, float) else DEFAULT_MIXING_SHARE * rate
    nearest = min(measured, key=lambda bits: abs(bits - wanted_rate * blocklength))
    if chosen is not None and abs(nearest - wanted_rate * blocklength) > 1:
        offered = ", ".join(f"{bits / blocklength:.4g}" for bits in measured)
        raise InputError(
            f"protocol.mixing_rate: the table has no curve for {wanted_rate * blocklength:.0f} "
            f"known bits; it allows {offered}"
        )
    return nearest
