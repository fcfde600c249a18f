import csv
import json

import numpy as np
import pytest
from scipy.stats import binomtest

from freshlink.ldpc.block_code import BlockCode, count_errors
from freshlink.results.error_curves import BlerPoint
from freshlink.study.bler import measure_bler
from tests.ldpc.support import sionna_curve, standard_error

COLUMNS = [
    "format_version",
    "info_bits",
    "coded_bits",
    "modulation",
    "crc_bits",
    "known_bits",
    "snr_db",
    "frames",
    "block_errors",
    "undetected_errors",
    "bler",
]
BLER = ["bler", "--info-bits", 256, "--coded-bits", 512, "--snr-db", "0:1:0.5", "--frames", 600]


def rate(*arguments, **options):
    return measure_bler(*arguments, **options)[0].bler


@pytest.mark.parametrize(("snr_db", "expected", "reference_frames"), sionna_curve())
def test_block_error_is_no_worse_than_sionnas(snr_db, expected, reference_frames):
    frames = 2 * reference_frames
    margin = 3 * np.hypot(*(standard_error(expected, n) for n in (frames, reference_frames)))
    assert rate(256, 512, "qpsk", [snr_db], frames=frames) < expected + margin
    # A layered schedule gains a little, but a large gain would mean that the noise is too weak.
    assert rate(256, 512, "qpsk", [snr_db - 0.4], frames=frames) > expected - margin


def test_bpsk_needs_half_the_symbol_energy_of_qpsk():
    bpsk = rate(256, 512, "bpsk", [1 - 10 * np.log10(2)], frames=4000, seed=2)
    qpsk = rate(256, 512, "qpsk", [1], frames=4000, seed=3)
    assert abs(bpsk - qpsk) < 4 * np.sqrt(2) * standard_error(qpsk, 4000)


def test_a_point_depends_on_the_seed_alone():
    def last_point(snr_db, **options):
        return measure_bler(100, 300, "qpsk", snr_db, frames=3001, **options).points[-1]

    alone = last_point([-1], known_bits=[20], workers=1)
    assert alone == last_point([-2, -1], known_bits=[5, 20], workers=3)
    assert alone != last_point([-1], known_bits=[20], seed=2)


def test_every_frame_is_counted_once_and_progress_reaches_the_end():
    fractions = []
    result = measure_bler(40, 60_000, "qpsk", [-60, 0], frames=101, progress=fractions.append)
    assert [point.block_errors for point in result.points] == [101, 0]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_known_bits_only_rescue_blocks():
    result = measure_bler(256, 512, "qpsk", [1], frames=3000, known_bits=[0, 1, 64, 256])
    plain, one, some, everything = (point.block_errors for point in result.points)
    assert plain >= one > 10 * some > everything == 0


def test_a_short_crc_lets_through_its_share_of_wrong_blocks():
    code, frames = BlockCode(100, 300, "qpsk", crc="6"), 20_000
    ((failed, undetected),) = count_errors(code, 0.4, [0], frames, np.random.default_rng(1))
    assert failed + undetected > 0.99 * frames
    # Blocks with an undecided bit are refused before the CRC, so the share can only be smaller.
    assert 0 < undetected / frames < 2**-6 + 4 * standard_error(2**-6, frames)


@pytest.mark.parametrize("errors", [0, 1, 37, 200])
def test_interval_matches_scipys_exact_one(errors):
    expected = binomtest(errors, 200).proportion_ci(method="exact")
    assert BlerPoint(0, 1.0, 200, errors, 0).interval == pytest.approx(tuple(expected))


def test_json_holds_a_row_per_snr(cli):
    rows = cli(*BLER, "--modulation", "QPSK", "--json").json["results"]
    assert [row["snr_db"] for row in rows] == [0, 0.5, 1]
    for row in rows:
        assert (row["frames"], row["crc_bits"], row["modulation"]) == (600, 0, "qpsk")
        assert row["bler_low"] < row["bler"] == row["block_errors"] / 600 < row["bler_high"]


def test_a_saved_table_also_holds_the_curve_without_known_bits(cli, tmp_path):
    arguments = [*BLER, "--crc", "--known-bits", 64, "--json", "--output"]
    printed = cli(*arguments, tmp_path / "table.csv").json["results"]
    assert [row["known_bits"] for row in printed] == [64] * 3
    assert cli(*arguments, tmp_path / "table.json").code == 0
    saved = json.loads((tmp_path / "table.json").read_text())["results"]
    assert saved == cli(*BLER, "--crc", "--json").json["results"] + printed
    assert (saved[0]["format_version"], saved[0]["info_bits"], saved[0]["crc_bits"]) == (1, 256, 16)
    header, *rows = csv.reader((tmp_path / "table.csv").read_text().splitlines())
    assert header == COLUMNS
    assert rows == [[str(row[column]) for column in COLUMNS] for row in saved]


@pytest.mark.parametrize("snr_db", ["1,0,9", "20"])
def test_table_and_plot_cope_with_points_without_errors(cli, tmp_path, snr_db):
    plot = tmp_path / "curve.png"
    outcome = cli(*BLER, "--snr-db", snr_db, "--crc", "--known-bits", "0,64", "--plot", plot)
    assert (outcome.code, outcome.err) == (0, "")
    assert "16-bit CRC" in outcome.out
    assert "0 to 0.00613" in outcome.out
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_code_that_cannot_decode_is_reported(cli):
    outcome = cli(*BLER, "--coded-bits", 258, "--snr-db", 30, "--json")
    assert outcome.json["results"][0]["bler"] == 1
    assert "too little parity" in outcome.err


@pytest.mark.parametrize(
    "arguments",
    [
        "--info-bits 0",
        "--info-bits 8449",
        "--info-bits 8425 --crc",
        "--coded-bits 254",
        "--coded-bits 270 --crc",
        "--coded-bits 513",
        "--coded-bits 2000000",
        "--modulation 16qam",
        "--snr-db high",
        "--snr-db nan",
        "--snr-db true",
        "--snr-db 1e9",
        "--snr-db 2:1:1",
        "--snr-db 0:100:0.0005",
        "--frames 0",
        "--known-bits 257",
        "--known-bits -1",
        "--known-bits 0,1.5",
        "--seed -1",
        "--workers 0",
    ],
)
def test_bad_input_names_its_flag(cli, arguments):
    outcome = cli(*BLER, *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert arguments.split()[0] in outcome.err
