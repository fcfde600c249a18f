"""The report that the AFF3CT simulator prints: its parameters, then a row for each SNR."""

import re
from dataclasses import replace

from freshlink.errors import InputError
from freshlink.readers.tables.records import records_table
from freshlink.readers.tables.table import Table

MAX_REPORT_BYTES = 64 << 20
_HEAD_BYTES = 1 << 18
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_SECTION = re.compile(r"# ?\* ([\w ]+)")
_PARAMETER = re.compile(r"#\s*\*\*([^=]+)=(.*)")
# The first releases print one "SNR", which is per information bit.
_COLUMNS = {"Es/N0": "Es/N0", "Eb/N0": "Eb/N0", "SNR": "Eb/N0", "FRA": "frames", "FER": "FER"}
# In falling order of trust: K_info leaves out the CRC, and N counts what puncturing leaves.
_SIZES = {
    "info_bits": ("Info. bits (K_info)", "Info. bits (K)"),
    "coded_bits": ("Frame size (N)", "Codeword size (N)"),
}
_PLAIN_MODEMS = ("bpsk", "psk", "qam", "pam", "ook", "user")
_Parameters = dict[tuple[str, str], str]


def read_aff3ct(data: bytes, origin: str) -> Table | None:
    """Return the rows, each with the size and modulation of the run that it belongs to.

    The table's details give the coded bits per symbol, and the channel unless it is Gaussian.
    """
    # Look for the header of the results, since the banner is often cut off.
    head = _COLOUR.sub("", data[:_HEAD_BYTES].decode(errors="replace"))
    if not any(_is_header(line.strip()) for line in head.split("\n")):
        return None
    if len(data) > MAX_REPORT_BYTES:
        raise InputError(f"{origin}: larger than the limit of {MAX_REPORT_BYTES >> 20} MiB")
    rows: dict[int, dict[str, str]] = {}
    parameters: _Parameters = {}
    code: dict[str, str] = {}
    names: list[str] = []
    section, last_snr = "", None
    for number, padded in enumerate(_COLOUR.sub("", data.decode()).split("\n"), 1):
        line = padded.strip()
        if _is_header(line):
            names, code, last_snr = _cells(line), _code(parameters), None
            _check_axis(names[0], f"{origin}, line {number}")
        elif heading := _SECTION.match(line):
            section = heading[1].strip()
            if names:  # another run begins
                names, parameters = [], {}
        elif parameter := _PARAMETER.match(line):
            parameters.setdefault((section, parameter[1].strip()), parameter[2].strip())
        elif names and "|" in line and line.strip("|-=:+ ") and not line.startswith("#"):
            # A point's progress, starred or not, is printed over by its final row.
            if (snr := _cells(line)[0]) == last_snr:
                rows.popitem()
            rows[number], last_snr = _row(names, line, f"{origin}, line {number}") | code, snr
    return _table(rows, parameters, origin)


def _table(rows: dict[int, dict[str, str]], parameters: _Parameters, origin: str) -> Table:
    if not rows:
        raise InputError(f"{origin}: is AFF3CT output without results")
    table = records_table(list(rows.values()), origin, lambda row: f"line {list(rows)[row]}")
    channel = parameters.get(("Channel", "Type"), "AWGN")
    details = {"aff3ct": (_modem(parameters)[1], "" if channel.startswith("AWGN") else channel)}
    return replace(table, decimal=".", details=details)


def _cells(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(r"\|+", line.lstrip("#"))]


def _is_header(line: str) -> bool:
    return line.startswith("#") and "|" in line and {"FRA", "BER", "FER"} <= set(_cells(line))


def _check_axis(name: str, place: str) -> None:
    if name in ("EP", "ROP"):
        raise InputError(
            f"{place}: these AFF3CT results are against {name}, not an SNR; "
            "simulate an AWGN channel (--chn-type AWGN)"
        )


def _row(names: list[str], line: str, place: str) -> dict[str, str]:
    cells = _cells(line)
    if len(cells) != len(names):
        raise InputError(f"{place}: has {len(cells)} cells but AFF3CT's header has {len(names)}")
    return {
        _COLUMNS[name]: cell for name, cell in zip(names, cells, strict=True) if name in _COLUMNS
    }


def _code(parameters: _Parameters) -> dict[str, str]:
    by_name = {name: value for (_, name), value in reversed(parameters.items())}
    code = {}
    for column, names in _SIZES.items():
        # Early releases write "1723 + 32 (CRC)".
        sizes = (re.match(r"\d[\d ]*", by_name.get(name, "")) for name in names)
        if size := next(filter(None, sizes), None):
            code[column] = size[0].replace(" ", "")
    modulation, _ = _modem(parameters)
    return code | {"modulation": modulation} if modulation else code


def _modem(parameters: _Parameters) -> tuple[str, int | None]:
    """Return the modulation under our name for it, and its coded bits per symbol."""
    section = "Modem" if ("Modem", "Type") in parameters else "Modulator"
    kind = parameters.get((section, "Type"), "").lower().removesuffix("_fast")
    stated = parameters.get((section, "Bits per symbol"), "")
    if kind not in _PLAIN_MODEMS or not re.fullmatch(r"[1-9]\d?", stated):
        return kind, None
    bits = int(stated)
    if kind == "bpsk" or (kind, bits) in (("psk", 1), ("pam", 1)):
        return "bpsk", 1
    return ("qpsk" if kind in ("psk", "qam") and bits == 2 else f"{2**bits}{kind}"), bits
