"""OMM in its two standard encodings, KVN and XML, as a table with a row for each message."""

import re
from dataclasses import dataclass, field, replace
from xml.parsers import expat

from freshlink.errors import InputError
from freshlink.readers.elements.omm import KEYWORDS, UNITS
from freshlink.readers.tables.cells import quoted
from freshlink.readers.tables.records import records_table
from freshlink.readers.tables.table import Table

MAX_XML_DEPTH = 32
_KVN_HEADER = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_KVN_LINE = re.compile(r"(?m)^[ \t\xa0]*(\w+)[ \t\xa0]*(=?)(.*)")


@dataclass
class _Messages:
    origin: str
    by_line: list[tuple[int, dict[str, str | None]]] = field(default_factory=list)

    def begin(self, line: int) -> None:
        self.by_line.append((line, {}))

    def add(self, line: int, keyword: str, value: str, unit: str) -> None:
        if not self.by_line:
            self.begin(line)
        fields, place = self.by_line[-1][1], f"{self.origin}, line {line}"
        if keyword in fields:
            raise InputError(f"{place}: {keyword} is given twice in one message")
        expected = UNITS.get(keyword)
        if expected and unit.replace(" ", "").lower() not in ("", expected.lower()):
            raise InputError(f"{place}: {keyword} is in {quoted(unit)}, but OMM has {expected}")
        fields[keyword] = value.strip() or None

    def table(self) -> Table:
        lines = [line for line, fields in self.by_line if fields]
        if not lines:
            raise InputError(f"{self.origin}: holds no OMM record")
        rows = [fields for _, fields in self.by_line if fields]
        table = records_table(rows, self.origin, lambda row: f"the message from line {lines[row]}")
        return replace(table, decimal=".")


def is_kvn(head: str) -> bool:
    """Tell lines of `KEYWORD = value` by the start of a file."""
    return bool(re.search(r"(?im)^[ \t\xa0]*(CCSDS_\w{3}_VERS|MEAN_MOTION)[ \t\xa0]*=", head))


def is_xml(head: str) -> bool:
    """A browser's copy of XML has a sentence before the first tag."""
    return bool(re.match(r"\s*<", head) or re.search(r"(?m)^<(ndm|omm)\b", head))


def read_kvn(text: str, origin: str) -> Table:
    """Read messages that follow one another. Comments and unused keywords are passed over."""
    messages, line, counted_to = _Messages(origin), 1, 0
    for found in _KVN_LINE.finditer(text):
        line, counted_to = line + text.count("\n", counted_to, found.start()), found.start()
        keyword, value, unit = found[1].upper(), found[3].strip(), ""
        if header := _KVN_HEADER.fullmatch(keyword):
            if header[1] != "OMM":
                raise InputError(
                    f"{origin}, line {line}: is a CCSDS {header[1]}; only OMM has mean elements"
                )
            messages.begin(line)
        elif keyword in KEYWORDS:
            if not found[2]:
                raise InputError(f"{origin}, line {line}: {keyword} must be followed by =")
            # Only numbers have units: "STARLINK-11072 [DTC]" is a name.
            if keyword in UNITS and value.endswith("]") and "[" in value:
                value, _, unit = value[:-1].partition("[")
            messages.add(line, keyword, value, unit)
    return messages.table()


def read_xml(text: str, origin: str) -> Table:
    """Read every `omm` element, alone or in an `ndm`, with or without a namespace."""
    if re.search(r"(?i)<(!doctype +)?html\b", text[:1000]):
        raise InputError(f"{origin}: is a web page; download the elements themselves")
    if "<!DOCTYPE" in text:
        raise InputError(f"{origin}: XML with a DOCTYPE is not read; OMM needs none")
    reader = _XmlReader(origin)
    # Inside a root of our own no entity can be declared, and joined downloads are one document.
    body = re.sub(r"<\?xml [^<>\n]*\?>", "", text)
    try:
        reader.parser.Parse(f"<file>{body}</file>", True)
    except expat.ExpatError as error:
        is_cut = error.lineno > body.count("\n") and len(reader.opened) > 1
        reason = "it ends too early" if is_cut else expat.ErrorString(error.code)
        raise InputError(f"{origin}, line {error.lineno}: broken XML: {reason}") from None
    return reader.messages.table()


class _XmlReader:
    """Keeps only the keywords in use, where `sgp4.omm` builds a tree and expands entities."""

    def __init__(self, origin: str) -> None:
        self.messages = _Messages(origin)
        self.opened: list[str] = []
        self._pieces: list[str] = []
        self._unit = ""
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._pieces.append

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.opened.append(tag.rpartition(":")[2].upper())
        line = self.parser.CurrentLineNumber
        if len(self.opened) > MAX_XML_DEPTH:
            raise InputError(
                f"{self.messages.origin}, line {line}: XML nested more than {MAX_XML_DEPTH} deep"
            )
        if self.opened[-1] in ("OMM", "SEGMENT") and "OMM" in self.opened:
            self.messages.begin(line)
        self._pieces.clear()
        self._unit = attributes.get("units", "")

    def _end(self, _tag: str) -> None:
        keyword = self.opened.pop()
        if keyword in KEYWORDS and "OMM" in self.opened:
            line = self.parser.CurrentLineNumber
            self.messages.add(line, keyword, "".join(self._pieces), self._unit)
