import contextlib
import gzip
import io
import json
import warnings
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from freshlink import FreshlinkWarning, InputError
from freshlink.readers.tables.reader import read_table
from freshlink.readers.tables.times import read_times

ROWS = [{"n": 1, "snr": -8.5}, {"n": 2, "snr": 7}, {"n": 3, "snr": 1234.25}]
CLEAN = "n,snr\n1,-8.5\n2,7\n3,1234.25\n"
DIALECTS = {
    "clean": CLEAN,
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(mtime=0, data=CLEAN.encode()),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": "n;snr\r\n1;-8,5\r\n2;7\r\n3;1234,25",
    "quoted decimal commas": 'n,snr\n1,"-8,5"\n2,7\n3,"1.234,25"\n',
    "thousands": "n|snr\n1|−8.5 dB\n2|7\n3|1,234.25\n",
    "accountants": "n;snr\n1;(8,5)\n2;7\n3;1\u202f234,25\n",
    "declared separator": "sep=;\nn;snr\n1;-8.5\n2;7\n3;1234.25\n",
    "titles": "Field test, March\nExported,2024-01-31\n\n" + CLEAN,
    "groups and units": "Frame,Radio\nN,SNR\n-,[dB]\n1,-8.5\n2,7\n3,1234.25\n",
    "blank units": "n,snr\n-,-\n1,-8.5\n2,7\n3,1234.25\n",
    "empty rows": "\nn,snr\n\n1,-8.5\n  \n2,7\n,\n3,1234.25\n,\n\n",
    "spaces": ' N , "SNR (dB)"\n 1, -8.5\n 2, "7"\n 3, 1234.25 \n',
    "unnamed index": ",n,snr\n0,1,-8.5\n1,2,7\n2,3,1234.25\n",
    "trailing separators": "n,snr\n1,-8.5,\n2,7,\n3,1234.25,\n",
    "joined files": "n,snr\n1,-8.5\nn,snr\n2,7\n# pause\n3,1234.25\n",
    "numpy": "# n snr\n1  -8.5\n2   7\n3 1234.25\n",
    "one column": "Trace\n\nsnr\n-8,5\n7\n1234,25\n\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "json array": json.dumps(ROWS, indent=1),
    "json results": json.dumps({"code": {"k": 1}, "results": ROWS}),
    "json lines": "".join(json.dumps({"rx": [{"radio": row}]}) + "\n" for row in ROWS),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_numbers(write, dialect):
    table = read_table(write(DIALECTS[dialect]))
    assert table.numbers(table.find(["snr"])).tolist() == [-8.5, 7, 1234.25]


def test_a_workbook_keeps_dates_and_row_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Log"], [], ["time", "snr"], [datetime(2024, 2, 1), 1.5]):
        book.active.append(row)
    book.active.append([datetime(2024, 2, 1, 0, 0, 2, 500000), "#DIV/0!"])
    book.save(tmp_path / "log.xlsx")
    table = read_table(tmp_path / "log.xlsx")
    assert read_times(table, [0])[0].seconds.tolist() == [0, 2.5]
    with pytest.raises(InputError, match="line 5, column 'snr': '#DIV/0!' is not a number"):
        table.numbers(1)


def test_spaced_thousands_prove_a_decimal_comma(write):
    assert read_table(write("n\tt\n1\t81 000,25\n2\t0\n")).numbers(1).tolist() == [81000.25, 0]


def test_columns_without_a_header_go_by_number(write):
    table = read_table(write("1,5.5\n2,6.5\n"))
    assert table.numbers(table.chosen("2", "--column")).tolist() == [5.5, 6.5]


def test_a_row_of_totals_is_left_out_with_a_warning(write):
    with pytest.warns(FreshlinkWarning, match="line 5: left out a row of totals"):
        assert len(read_table(write(CLEAN + "Total,1232.75\n"))) == 3


@pytest.mark.parametrize("nodes", [["007", "7", "1e3", "NA"], ["007", "7"], ["1.1", "1.10"]])
def test_names_that_look_like_numbers_stay_apart(write, nodes):
    table = read_table(write("Node,x\n" + "".join(f"{n},1\n" for n in nodes)), verbatim=["node"])
    codes, names = table.labels(0)
    assert [names[code] for code in codes] == nodes


def test_a_bad_value_far_down_is_found_on_its_line(write):
    table = read_table(write('note,snr\n"two\nlines",1\n' + "x,2\n" * 1000 + "\nx,oops\n"))
    with pytest.raises(InputError, match="line 1005, column 'snr': 'oops'"):
        table.numbers(1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("n,snr\n", "no rows"),
        ("n,snr\n1,2\n2,-8,5\n3,4\n", "line 3: has 3 cells"),
        ("n,snr\n" + "1,2\n" * 300 + "2,-8,5\n", "line 302: has 3 cells"),
        ('n,snr\n1,2\n2,"3\n3,4\n', "line 3: a quote is never closed"),
        ("n\tsnr\n1\t1,234\n", "decimal or a thousands comma"),
        ("n;snr\n1;1,5\n2;2.5\n", "line 3.*lacks the decimal mark"),
        ("snr\ninf\n1\n2\n", "line 2.*not a finite number"),
        ("snr,SNR\n1,2\n", "columns 1 .* and 2 .* could each be meant"),
        ('{"snr": 1}\n{"snr": 2\n{"snr": 3}\n', "line 2: broken JSON"),
        ("[" * 100_000, "nested too deeply"),
        (gzip.compress(mtime=0, data=CLEAN.encode())[:-9], "broken gzip"),
        (gzip.compress(mtime=0, data=b"1\n" * 2**20), "unpacks to more than 1 MiB"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx or .csv"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_tables_name_the_cause(write, content, message):
    def read():
        table = read_table(write(content), max_bytes=2**20)
        table.numbers(table.find(["snr"]))

    with pytest.raises(InputError, match=message):
        read()


@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda value: round(value, 2)), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]),
)
def test_numbers_come_back_as_they_were_written(values, dialect):
    separator, mark = dialect
    lines = [
        f"{n}{separator}" + f"{value:.2f}".replace(".", mark) for n, value in enumerate(values)
    ]
    table = read_table(io.BytesIO("\n".join([f"n{separator}x", *lines]).encode()))
    np.testing.assert_allclose(table.numbers(1), values, rtol=1e-14)


PIECES = [
    *'\n\n\n,,;\t "#-.{}[]:',
    "1",
    "2.5",
    "snr",
    "dB",
    "2024-01-31 10:00",
    "1/2/24",
    "é",
    "NA",
]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_gives_a_table_or_an_input_error(text):
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore", FreshlinkWarning)
        table = read_table(io.BytesIO(text.encode()))
        assert len(table.labels(0)[0]) == len(table)
        assert len(read_times(table, [len(table.names) - 1])[0].seconds) == len(table)
