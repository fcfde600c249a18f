import json

import pytest

from freshlink import FreshlinkWarning, InputError
from tests.helpers import read_snr_trace


@pytest.mark.parametrize(
    "content",
    [
        "1\n2\n3\n",
        "rssi,snr\n-9,1\n-8,2\n-7,3\n",
        "received,T,snr\n1,20.5,1\n0,19.0,2\n1,21.0,3\n",
        "time_s,snr_db\n20,3\n0,1\n10,2\n",
        "time,snr\n2024-01-31 10:01,3\n2024-01-31 10:01,2\n2024-01-31 10:00,1\n",
        "Date;Time;SNR\n01/02/2024;00:10;3\n31/01/2024;23:50;2\n31/01/2024;9:00;1\n",
        "time,snr\n03/02/2024 10:00,3\n02/02/2024 10:00,2\n01/02/2024 10:00,1\n",
        "\n".join(json.dumps({"rx": [{"snr": s} for s in row]}) for row in ([1], [0, 2], [3, 1])),
    ],
)
def test_values_come_oldest_first(write, content):
    assert read_snr_trace(write(content), None).tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("snr\n1\nNaN\n2\n3\n", "1 row without an SNR, from line 3"),
        (
            "time,snr\n01/03/2024 10:00,1\n02/02/2024 10:00,2\n02/02/2024 11:00,3\n",
            "order of the file",
        ),
        ("timestamp,snr\n4258225652,1\n1808420,2\n576269691,3\n", "order of the file"),
        ("fcnt,snr\n7,1\n7,-4\n8,0\n8,2\n9,3\n", "2 rows with another copy"),
        ("t,gateway,snr\n0,a,1\n0,b,-4\n5,b,2\n9,a,3\n", "1 row with another copy"),
        ("node,fcnt,snr\na,7,1\nb,7,2\na,8,3\n", "mixes 2 sources"),
    ],
)
def test_what_is_left_out_or_doubtful_is_said(write, content, message):
    with pytest.warns(FreshlinkWarning, match=message):
        assert read_snr_trace(write(content), None).tolist() == [1, 2, 3]


@pytest.mark.parametrize("column", [None, "level"])
def test_errors_name_the_option(write, column):
    with pytest.raises(InputError, match=r"(?s)fading\.trace_column.*'time_s'"):
        read_snr_trace(write("time_s\n1\n2\n"), column, option="fading.trace_column")


def test_the_lorawan_sample(sample):
    path = sample("lorawan_gouter_109km.csv")
    strongest = {}
    for line in path.read_text().splitlines()[1:]:
        cells = line.split(";")
        counter, snr_db = int(cells[8]), float(cells[11].replace(",", "."))
        strongest[counter] = max(snr_db, strongest.get(counter, -99))
    with pytest.warns(FreshlinkWarning, match="another copy"):
        trace = read_snr_trace(path, None)
    assert trace.tolist() == pytest.approx([strongest[counter] for counter in sorted(strongest)])
