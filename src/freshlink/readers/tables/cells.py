"""What the text of one cell looks like."""

import re
import unicodedata

_MISSING_WORDS = ("NA", "N/A", "#N/A", "NaN", "NaT", "Null", "None", "<NA>", "\\N", "-", "--", "–")
MISSING = frozenset(
    spelling for word in ("", *_MISSING_WORDS) for spelling in (word, word.lower(), word.upper())
)

_VALUE = re.compile(
    r"[-+−(]?[.,]?\d[\d.,:/+\-−'\sTZeE]*\)?\s?(?i:dB|UTC|GMT|[AP]M)?"  # a number or a date
    r"|(?:\w{3,9},? )?\d{1,2}[ -][A-Za-z]{3,9}[ -]\d{2,4}\b.*"
    r"|[-+]?(?i:inf|infinity)"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4}\b.*"
)
_DIGITS_AND_MARKS = re.compile(r"[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?")
_ONE_GROUP = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def is_value(cell: str) -> bool:
    """Tell a number or a date from a word."""
    return len(cell) < 100 and bool(_VALUE.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Tell whether a cell holds something that is neither a value nor a mark for none."""
    return cell not in MISSING and not is_value(cell)


def decimal_mark(cell: str) -> str | None:
    """Return the decimal mark that a number proves, if it proves one.

    >>> [decimal_mark(cell) for cell in ("-8,5", "1,234.5", "1.234.567", "1,234", "0,125")]
    [',', '.', ',', None, ',']
    """
    if not _DIGITS_AND_MARKS.fullmatch(cell) or _ONE_GROUP.fullmatch(cell):
        return None
    marks = re.findall("[.,]", cell)
    if len(marks) < 2 or marks[0] != marks[-1]:
        return marks[-1] if marks else None
    is_grouped = re.fullmatch(r"[-+−]?\d{1,3}([.,]\d{3})+", cell)
    return {".": ",", ",": "."}[marks[0]] if is_grouped else None


def tidy(cell: object) -> str:
    """Return a cell as trimmed text with ordinary digits, spaces and minus signs."""
    text = str(cell).strip()
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def quoted(cell: object) -> str:
    """Quote users' text for a message, cut short if it is long."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
