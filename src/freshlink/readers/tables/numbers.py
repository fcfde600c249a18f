"""Numbers as people write them: decimal commas, thousands separators and typographic signs."""

import re
from typing import Any

import numpy as np
import pandas as pd

from freshlink.arrays import Floats
from freshlink.readers.tables.cells import MISSING, decimal_mark, tidy

_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, groups in ((".", ", '"), (",", ". '"))
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class NumberError(ValueError):
    """A cell is no number. The message follows its value in a sentence."""

    def __init__(self, row: int, complaint: str) -> None:
        super().__init__(complaint)
        self.row = row


def parse_numbers(
    cells: "pd.Series[Any]", file_decimal: str | None, *, whole: bool
) -> tuple[Floats, str]:
    """Return the numbers in a column of text, and anything that had to be assumed."""
    codes, distinct = pd.factorize(cells.astype(str).where(cells.notna()))
    texts = [_signed(tidy(cell)) for cell in distinct.tolist()]
    mark = next(filter(None, (decimal_mark(text.replace(" ", "")) for text in texts)), None)
    doubt = ""
    if mark is None:
        comma = next((code for code, text in enumerate(texts) if _is_ambiguous(text)), None)
        if whole:
            mark = "," if comma is None and file_decimal == "," else "."
        elif comma is None or file_decimal in (".", ","):
            mark = "," if file_decimal == "," else "."
        elif file_decimal == ";":
            mark, doubt = ",", f"the comma in {texts[comma]!r} is read as a decimal mark"
        else:
            complaint = "may have a decimal or a thousands comma; save it with a decimal point"
            raise NumberError(int((codes == comma).argmax()), complaint)

    values = np.full(len(texts) + 1, np.nan)  # the last is for empty cells, whose code is -1
    for code, text in enumerate(texts):
        if _PATTERNS[mark].fullmatch(text):
            values[code] = float(text.translate(_TO_PLAIN[mark]))
        elif text not in MISSING:
            is_mixed = any(pattern.fullmatch(text) for pattern in _PATTERNS.values())
            complaint = f"lacks the decimal mark {mark!r} of the others"
            row = int((codes == code).argmax())
            raise NumberError(row, complaint if is_mixed else "is not a number")
    return values[codes], doubt


def _is_ambiguous(text: str) -> bool:
    return "," in text and all(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def _signed(text: str) -> str:
    """Drop a trailing dB, and put an accountant's minus sign in front."""
    if text in MISSING or text[-1].isdigit():
        return text
    text = re.sub(r"(?i)(?<=\d) ?dB$", "", text)
    return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
