import pytest

from freshlink import FreshlinkWarning, InputError
from freshlink.readers.tables.text import decode, read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_western_text_survives_any_encoding(encoding):
    assert decode("bouée 5 €\r\nété\r".encode(encoding), "file") == "bouée 5 €\nété\n"


@pytest.mark.parametrize(
    ("text", "code_page"),
    [
        ("Метеостанция на северном берегу озера", "cp1251"),
        ("北の湖にある気象センサーです", "cp932"),
    ],
)
def test_other_code_pages_are_detected_and_named(text, code_page):
    with pytest.warns(FreshlinkWarning, match=code_page):
        assert decode(f"name,{text}".encode(code_page), "file") == f"name,{text}"


def test_one_stray_byte_does_not_spoil_utf8():
    assert decode("Vuë Lâvô Miçsänä ".encode() + b"caf\xe9", "file") == "Vuë Lâvô Miçsänä café"


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"\0" * 100])
def test_binary_files_are_refused(data):
    with pytest.raises(InputError, match="not a text file"):
        decode(data, "file")


def test_the_size_limit_is_stated(write):
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(write("x" * (2**20 + 1)), 2**20)
