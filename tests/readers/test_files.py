"""What a table may come in: wrapped JSON, Parquet, open files, and too little memory."""

import gzip
import io
import json
import sys

import pandas as pd
import pytest

from freshlink import FreshlinkWarning, InputError
from freshlink.readers.tables.reader import frame_table, read_table

ROWS = [{"n": 1, "snr": -8.5, "sf": 7}, {"n": 2, "snr": 7, "sf": 7}, {"n": 3, "snr": 2.25, "sf": 9}]
TEXT = "node,snr\nbouée,-8.5\nb,7\nb,2.25\n"


def snr(table):
    return table.numbers(table.find(["snr"])).tolist()


@pytest.mark.parametrize(
    "documents",
    [
        [{"page": 1, "uplinks": ROWS}],
        [{"links": [{"rel": "first"}] * 4, "body": {"total": 3, "found": ROWS}}],
        [{"data": {"messages": ROWS}, "errors": []}],
        [{"page": 1, "list": ROWS[:2]}, {"page": 2, "list": ROWS[2:]}],
        [{"n": [1, 2, 3], "snr": [-8.5, 7, 2.25]}],
    ],
)
def test_rows_are_found_wherever_json_wraps_them(write, documents):
    assert snr(read_table(write("\n".join(map(json.dumps, documents))))) == [-8.5, 7, 2.25]


def test_a_second_array_of_rows_is_not_dropped_in_silence(write):
    with pytest.warns(FreshlinkWarning, match="read only 'b', the largest of 2 arrays"):
        assert len(read_table(write(json.dumps({"a": ROWS[:1], "b": ROWS})))) == 3


def test_an_inner_array_belongs_to_its_row(write):
    path = write(json.dumps({"n": 1, "up": {"gateways": ROWS}}))
    assert len(read_table(path, inner_arrays=["gateways"])) == 1


def test_half_a_surrogate_pair_is_replaced(write):
    table = read_table(write('{"node": "a\\ud800"}\n{"node": "b"}'))
    assert table.labels(0)[1][1] == "b"


class Trickle(io.BytesIO):
    """Gives a few bytes at a time, as a pipe may."""

    def read(self, size):
        return super().read(min(size, 5))


@pytest.mark.parametrize(
    "file",
    [
        io.StringIO(TEXT),
        io.StringIO("\ufeff" + TEXT.replace("\n", "\r\n"), newline=""),
        io.BytesIO(TEXT.encode("utf-16")),
        io.BytesIO(gzip.compress(TEXT.encode())),
        Trickle(TEXT.encode()),
    ],
)
def test_open_files_are_read_and_left_open(file):
    table = read_table(file)
    assert (snr(table), table.labels(0)[1]) == ([-8.5, 7, 2.25], ["b", "bouée"])
    assert not file.closed


def test_open_files_that_cannot_be_read_are_named(write):
    path = write(TEXT.encode("cp1252"))
    with path.open(encoding="utf-8") as file, pytest.raises(InputError, match=r"data\.csv.*'rb'"):
        read_table(file)
    with pytest.raises(InputError, match="closed file"):
        read_table(file)
    with pytest.raises(InputError, match="the file: larger than"):
        read_table(io.StringIO(TEXT), max_bytes=10)
    with pytest.raises(InputError, match="not a value of type list"):
        read_table(ROWS)


def test_parquet_keeps_types_and_nested_fields(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"node": ["007", "7", "7"], "up": [{"rx": [row]} for row in ROWS]})
    frame.to_parquet(path := tmp_path / "log.parquet")
    table = read_table(path)
    assert (snr(table), table.labels(0)[1], table.place(2)) == (
        [-8.5, 7, 2.25],
        ["007", "7"],
        "row 3",
    )
    with pytest.raises(InputError, match="not a readable Parquet file"):
        read_table(io.BytesIO(path.read_bytes()[:-20]))


def test_parquet_is_limited_by_what_it_unpacks_to(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame({"note": [f"{n}{'x' * 10_000}" for n in range(200)]})
    frame.to_parquet(path := tmp_path / "log.parquet")
    with pytest.raises(InputError, match="unpacks to more than 1 MiB"):
        read_table(path, max_bytes=2**20)


def test_parquet_without_its_extra_says_what_to_install(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"pip install 'freshlink\[parquet\]'"):
        read_table(write(b"PAR1\0\0\0\0PAR1"))


def test_a_frames_nested_cells_become_columns():
    table = frame_table(pd.DataFrame({"rx": [[row] for row in ROWS], "n": [1, 2, 3]}))
    assert (snr(table), table.names[1]) == ([-8.5, 7, 2.25], "n")


def test_running_out_of_memory_is_not_blamed_on_the_file(write, monkeypatch):
    def exhausted(*_, **__):
        raise pd.errors.ParserError("Error tokenizing data. C error: out of memory")

    monkeypatch.setattr(pd, "read_csv", exhausted)
    with pytest.raises(MemoryError):
        read_table(write(TEXT))
