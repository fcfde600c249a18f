"""Text files in whatever encoding people save them."""

import codecs
import os
import re
from pathlib import Path
from typing import Protocol, TypeAlias

from freshlink.errors import InputError, warn

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1252", "cp1251", "gb18030", "cp932", "cp949"]
_SAMPLE_BYTES = 1 << 16
_CHUNK_BYTES = 1 << 22
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]*")


class Readable(Protocol):
    def read(self, size: int, /) -> str | bytes: ...


File: TypeAlias = str | os.PathLike[str] | Readable
"""A file's name, or a file that is open for reading, as text or as bytes."""


def origin_of(file: File) -> str:
    """Return what to call a file in messages."""
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", None)
    return (os.fspath(name) if isinstance(name, str | os.PathLike) else "") or "the file"


def read_bytes(file: File, max_bytes: int) -> bytes:
    """Return a file's contents, refusing more than `max_bytes`. An open file is left open."""
    origin = origin_of(file)
    if not isinstance(file, str | os.PathLike) and not hasattr(file, "read"):
        raise InputError(f"expected a file or its name, not a value of type {type(file).__name__}")
    try:
        if isinstance(file, str | os.PathLike):
            with Path(file).open("rb") as opened:
                data = read_up_to(opened, max_bytes + 1, os.fstat(opened.fileno()).st_size)
        else:
            data = read_up_to(file, max_bytes + 1)
    except UnicodeError as error:
        raise InputError(
            f"{origin}: is not in the encoding it was opened with; use 'rb'"
        ) from error
    except (OSError, EOFError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{origin}: cannot read: {reason}") from error
    if len(data) > max_bytes:
        raise InputError(f"{origin}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def read_up_to(file: Readable, limit_bytes: int, expected_bytes: int = 0) -> bytes:
    """Read in pieces: one read of `limit_bytes` would reserve them all, and a pipe gives less."""
    pieces, size = [], max(expected_bytes, _CHUNK_BYTES)
    while limit_bytes > 0 and (piece := file.read(min(size, limit_bytes))):
        pieces.append(piece.encode(errors="surrogateescape") if isinstance(piece, str) else piece)
        limit_bytes, size = limit_bytes - len(pieces[-1]), _CHUNK_BYTES
    return b"".join(pieces)


def read_text(file: File, max_bytes: int) -> str:
    """Return a file's text with plain newlines."""
    return decode(read_bytes(file, max_bytes), origin_of(file))


def decode(data: bytes, origin: str) -> str:
    """Return `data` as text with plain newlines; `origin` names it in errors."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding and encoding != "utf-8-sig":
            raise InputError(f"{origin}: broken {encoding} text at byte {error.start}") from error
        if b"\0" in data:
            raise InputError(f"{origin}: not a text file") from error
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), origin)
    if "\0" in text:
        if text.count("\0") > len(text) / 10 or re.search("[\x01-\x08]", text):
            raise InputError(f"{origin}: not a text file")
        text = text.replace("\0", "")  # padding that loggers and fixed-width exports leave
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode_legacy(data: bytes, origin: str) -> str:
    """Decode what is not UTF-8 throughout."""
    text = data.decode(errors="surrogateescape")
    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    window = text[first : first + _SAMPLE_BYTES]
    strays = len(_STRAY_BYTE.findall(window))
    if strays <= sum(character > "\x7f" for character in window) / 4:  # UTF-8, edited elsewhere
        western = bytes(range(256)).decode("cp1252", errors="replace")
        return _STRAY_BYTE.sub(lambda byte: western[ord(byte[0]) & 0xFF], text)
    words = _FOREIGN_WORD.findall(data[first : first + _SAMPLE_BYTES])
    if not any(re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", word) for word in words):
        return data.decode("cp1252", errors="replace")  # accents among Latin letters

    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    code_page = best.encoding if best else "cp1252"
    warn(f"{origin}: not UTF-8, so read as {code_page}; if names look wrong, save it as UTF-8")
    return data.decode(code_page, errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:512]
    if head.count(0) > len(head) / 4:  # UTF-16 without a mark: every other byte of ASCII is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None
