"""Numbers and users' text, made fit to show, also on terminals that are not UTF-8."""

import codecs
import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

UNDEFINED = "–"
# Each unit, its length in seconds, and the time from which the next is used.
_TIME_UNITS = (
    ("ms", 1e-3, 1.0),
    ("s", 1.0, 600.0),
    ("min", 60.0, 10_800.0),
    ("h", 3600.0, 864_000.0),
    ("d", 86_400.0, math.inf),
)
LABEL_WIDTH = 28
"""A longer label is wrapped before it pushes numbers out of a table."""
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class TextTable:
    """Formatted cells that the terminal, the HTML report and notebooks all show."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    label_columns: int = 1
    """How many columns on the left hold words and not numbers."""
    spare_columns: Sequence[Sequence[int]] = ()
    """Groups of columns that a narrow terminal leaves out, the least wanted first."""
    legend: str = ""
    """What its marks mean. It follows the table."""

    def as_text(self, most_rows: int = 40) -> str:
        """Return plain aligned lines; a long table keeps its two ends."""
        rows, half = list(self.rows), most_rows // 2
        if len(rows) > most_rows:
            rows = [*rows[:half], ["..."] * len(self.header), *rows[-half:]]
        lines = [tuple(map(printable, self.header))]
        for row in rows:
            cells = (wrapped(printable(cell), LABEL_WIDTH).split("\n") for cell in row)
            lines += zip_longest(*cells, fillvalue="")
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if index < self.label_columns else cell.rjust(width)
                for index, (cell, width) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        )


def printable(text: str) -> str:
    r"""Spell out control characters, which could otherwise drive a terminal.

    >>> print(printable("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def plain_text(markdown: str) -> str:
    return re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", markdown).replace("`", "")


def wrapped(text: str, width: int, indent: str = "") -> str:
    """Break lines between words only: never within a name, nor before a unit or an interval."""
    glued = re.sub(r" (?=±)|(?<=\d) (?=(ms|s|min|h|d|dB|km)\b)", "\0", text)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(glued, width, subsequent_indent=indent, **options).replace("\0", " ")


def number(value: float | None, digits: int = 4) -> str:
    """Format to `digits` significant digits, without an exponent at ordinary sizes.

    >>> number(2436.0897), number(0.17390), number(123456.7), number(None)
    ('2436', '0.1739', '123457', '–')
    """
    if value is None or not math.isfinite(value):
        return UNDEFINED
    if 10**digits - 0.5 <= abs(value) < 1e12:
        return f"{value:.0f}"
    return f"{value:.{digits}g}".replace("e-0", "e-")


def time_unit(seconds: float) -> tuple[str, float]:
    """Return the unit that suits a time, and its length in seconds."""
    return next((name, size) for name, size, end in _TIME_UNITS if not abs(seconds) >= end)


def duration(seconds: float | None, half_width: float | None = None, digits: int = 4) -> str:
    """Format a time in the unit that suits it.

    >>> duration(0.0154), duration(353.8), duration(3614.07, 12.0), duration(86400)
    ('15.4 ms', '353.8 s', '60.23 ±0.20 min', '24 h')
    """
    if seconds is None:
        return UNDEFINED
    unit, size = time_unit(seconds)
    return f"{interval(seconds / size, half_width and half_width / size, digits)} {unit}"


def percentage(share: float | None) -> str:
    """Format a share so that neither a small one nor a small loss rounds away.

    >>> percentage(0.9177), percentage(0.99944), percentage(1.0), percentage(0.00021)
    ('91.8%', '99.94%', '100%', '0.02%')
    """
    if share is None or not 0 < share < 1 - 1e-8:
        return UNDEFINED if share is None else f"{share:.0%}"
    if share < 0.001:
        return f"{number(100 * share, 1)}%"
    return f"{share:.{min(max(1, -2 - math.floor(math.log10(1 - share))), 6)}%}"


def small_percentage(share: float | None) -> str:
    """Format a share that may be tiny, such as a duty cycle, to three significant digits.

    >>> small_percentage(2.539e-4), small_percentage(0.5)
    ('0.0254%', '50%')
    """
    return UNDEFINED if share is None else f"{number(100 * share, 3)}%"


def listed(names: Sequence[str], most: int = 4) -> str:
    """Join names as a sentence does.

    >>> listed(["a"]), listed(["a", "b", "c"]), listed(list("abcde"), most=3)
    ('a', 'a, b and c', 'a, b and 3 more')
    """
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def setting_text(value: object, key: str = "") -> str:
    """Format a scenario's value much as it would be typed.

    >>> setting_text(4.0), setting_text([0, -3.5]), setting_text({"beta": "auto"})
    ('4', '[0, -3.5]', 'beta=auto')
    >>> [setting_text(seconds, "period_s") for seconds in (2010, 7200, 45.5)]
    ['33.5min', '2h', '45.5s']
    """
    if key.endswith("_s") and isinstance(value, int | float):
        if value and value % (36 if value >= 10_800 else 3600) == 0:
            return f"{value / 3600:.10g}h"
        is_in_minutes = value >= 60 and value % (6 if value >= 1200 else 30) == 0
        return f"{value / 60:.10g}min" if is_in_minutes else f"{value:.10g}s"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(setting_text, value))}]"
    if isinstance(value, dict):
        return ", ".join(f"{key}={setting_text(item)}" for key, item in value.items())
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def interval(mean: float | None, half_width: float | None, digits: int = 4) -> str:
    """Format a mean to the precision that its interval supports.

    >>> interval(13.5312, 0.047), interval(1.0, 0.0), interval(0.60071, 0.00091)
    ('13.53 ±0.05', '1', '0.6007 ±0.0009')
    >>> interval(1.8519e-6, 4.2e-9)
    '0.000001852 ±0.000000004'
    """
    if mean is None or not half_width or half_width < 1e-9 * abs(mean):
        return number(mean, digits)
    magnitude = math.ceil(math.log10(abs(mean))) - 1 if mean else 0
    supported = -math.floor(math.log10(half_width * 0.999 / 2))
    decimals = max(0, min(supported, digits - 1 - magnitude))
    return f"{mean:.{decimals}f} ±{max(half_width, 10**-decimals):.{decimals}f}"


ERROR_HANDLER = "freshlink-ascii-fallback"
"""The `errors` of an encoder that spells in ASCII what its encoding lacks."""
_ASCII_FALLBACKS = {
    "±": "+/-",
    "–": "-",
    "−": "-",
    "─": "-",
    "…": "...",
    "°": " deg",
    "·": "*",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "µ": "u",
    "∂": "d",
    "²": "^2",
}


def encodable(text: str, encoding: str) -> str:
    """Return `text` with an ASCII fallback for each character that the encoding lacks.

    >>> encodable("4 ±1 at 30°, β Ω Zürich 浮", "ascii")
    '4 +/-1 at 30 deg, beta Omega Zurich \\\\u6d6e'
    """
    return text.encode(encoding, ERROR_HANDLER).decode(encoding)


def _ascii_fallback(character: str) -> str:
    if character in _ASCII_FALLBACKS:
        return _ASCII_FALLBACKS[character]
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if name[:1] == ["GREEK"] and len(name) == 4:
        return name[3].title() if name[1] == "CAPITAL" else name[3].lower()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (plain or character.encode("ascii", "backslashreplace")).decode()


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_ascii_fallback, error.object[error.start : error.end])), error.end


codecs.register_error(ERROR_HANDLER, _replace)
