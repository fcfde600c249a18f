"""Block error tables from other tools, judged by the block error that they give a link."""

import math
import re
import warnings
from pathlib import Path

import pytest

from freshlink import FreshlinkWarning, InputError
from freshlink.link.code import resolve_coding
from tests.helpers import analyzed, scenario

DATA = Path(__file__).parent / "data" / "curves"
LINK = {"code.model": "table", "fading.model": "none", "protocol.schemes": "once"}
HALF_DB = 10 * math.log10(0.5)


def error_at(path, snr_db, settings=None):
    link = LINK | {"code.table_file": str(path), "link.snr_db": snr_db}
    return analyzed(link, settings or {})["link"]["block_error"]


def resolved(path, settings=None):
    """Return the coding, and its warnings but that about a short curve."""
    with warnings.catch_warnings(record=True, action="always", category=FreshlinkWarning) as seen:
        coding = resolve_coding(scenario(LINK, {"code.table_file": str(path)}, settings or {}))
    return coding, "\n".join(str(w.message) for w in seen if "extrapolated" not in str(w.message))


def parameters(**sections):
    return "# Parameters :\n" + "".join(
        f"# * {name} -------\n" + "".join(f"#    ** {key:24} = {v}\n" for key, v in keys.items())
        for name, keys in sections.items()
    )


def results(header, *axes, separator="||"):
    """AFF3CT's rows for frame error rates of 1, 0.1 and 0.001."""
    counts = (
        "     100 | 900 | 100 | 9.00e-02 | 1.00e+00 ||  4.9 | 00h00'00",
        "    1000 | 500 | 100 | 5.00e-03 | 1.00e-01 ||  5.1 | 00h00'01",
        "2.00e+08 | 2e6 | 2e5 | 1.00e-04 | 1.00e-03 ||  5.3 | 01h00'09  x",
    )
    head = f"# {header} {separator} FRA | BE | FE | BER | FER || SIM_THR | ET/RT\n"
    rows = "".join(f"  {axis} {separator} {row}\n" for axis, row in zip(axes, counts, strict=True))
    return f"{head}#  (dB) |  |  |  |  |  || (Mb/s) | (hhmmss)\n{rows}# End of the simulation.\n"


def run(modem="BPSK", bits=1, channel="AWGN", info_bits=100):
    """A punctured code with a CRC, of 100 payload bits in 200."""
    gap_db = 10 * math.log10(bits * info_bits / 200)
    return parameters(
        Source={"Type": "RAND", "Info. bits (K_info)": info_bits},
        Codec={"Info. bits (K)": 124, "Codeword size (N_cw)": 384, "Frame size (N)": 200},
        Modem={"Type": modem, "Bits per symbol": bits},
        Channel={"Type": channel},
    ) + results("Es/N0 | Eb/N0", *(f"{level:.2f} | {level - gap_db:.2f}" for level in (0, 1, 2)))


EARLY = parameters(
    Code={"Info. bits (K)": "100 + 32 (CRC)", "Codeword size (N)": 200},
    Modulator={"Type": "BPSK", "Bits per symbol": 1},
)
PROGRESS = "  1.00 | 4.01 || 900 | 9 | 9 | 1e-3 | 1.00e-02 || 5.0 | 00h00'03 {}\r"
REPORTS = {
    "version 2 and later": run(),
    "reference file": f"[metadata]\ncommand=aff3ct | tee log\n\n[trace]\n{run()}",
    "version 1": EARLY
    + results("Es/N0 | Eb/N0", "0 | 3.01", "1 | 4.01", "2 | 5.01", separator="|"),
    "Eb/N0 alone": EARLY + results("SNR", *(f"{n - HALF_DB}" for n in range(3)), separator="|"),
    "colours": re.sub("(?m)^# (.*)", "# \x1b[1m\\1\x1b[0m", run()),
    "progress": run().replace("  1.00 |", PROGRESS.format("*") + PROGRESS.format("") + "  1.00 |"),
    "ruled": run().replace("  1.00 |", "-----|-----\n  1.00 |"),
    "two runs": run() + run(),
}


@pytest.mark.parametrize("snr_db", [-3.5, -2, 0])
def test_aff3ct_output_gives_what_its_csv_twin_does(snr_db):
    twin = error_at(DATA / "10_aff3ct_as_csv.csv", snr_db)
    assert error_at(DATA / "10_aff3ct.txt", snr_db) == pytest.approx(twin)


@pytest.mark.parametrize("form", REPORTS)
def test_aff3ct_reports_give_their_curve_and_their_code(write, form):
    path = write(REPORTS[form])
    coding, doubts = resolved(path)
    assert (coding.blocklength, coding.rate, doubts) == (200, 0.5, "")
    assert coding.table_note.startswith("AFF3CT results")
    assert error_at(path, 1) == pytest.approx(0.1)


@pytest.mark.parametrize(("modem", "bits"), [("PSK", 2), ("QAM", 4)])
def test_aff3cts_modem_sets_the_symbols(write, modem, bits):
    coding, _ = resolved(write(run(modem, bits)))
    assert (coding.blocklength, coding.rate) == (200 / bits, bits / 2)


def test_a_faded_curve_is_not_faded_again_in_silence(write):
    path = write(run(channel="RAYLEIGH"))
    assert "'RAYLEIGH' channel" in resolved(path, {"fading.model": None})[1]
    assert resolved(path)[1] == ""


def test_a_rate_that_contradicts_the_two_snrs_is_pointed_out():
    assert "set code.rate = 0.5" in resolved(DATA / "10_aff3ct.txt")[1]
    assert resolved(DATA / "10_aff3ct.txt", {"code.rate": 0.5})[1] == ""


@pytest.mark.parametrize("rate", [0.5, 1, 1.5])
def test_ebn0_is_converted_by_the_scenarios_rate(rate):
    path, settings, shift_db = DATA / "16_ebn0.csv", {"code.rate": rate}, 10 * math.log10(rate)
    assert error_at(path, 2 + shift_db, settings) == pytest.approx(0.1)
    coding, doubts = resolved(path, settings)
    assert f"Eb/N0 converted to Es/N0 by {shift_db:+.2f} dB" in coding.table_note
    assert "which is code.rate" in doubts


@pytest.mark.parametrize(
    ("names", "code"),
    [("info_bits,coded_bits,modulation", "50,200,qpsk"), ("code_rate,modulation", "1/2,BPSK")],
)
def test_ebn0_is_converted_by_the_tables_own_rate(write, names, code):
    path = write(f"{names},Eb/No (dB),FER\n{code},0,1\n{code},2,0.1\n{code},4,0.001\n")
    assert error_at(path, 2 + HALF_DB) == pytest.approx(0.1)
    assert "which is code.rate" not in resolved(path)[1]


def test_small_per_cents_are_read_as_such_and_the_other_reading_is_named():
    assert error_at(DATA / "19_percent.csv", 2) == pytest.approx(0.009)
    assert "if it holds probabilities, call it 'bler'" in resolved(DATA / "19_percent.csv")[1]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("snr_db,bler_pct\n0,95\n10,25\n20,0.5", "'bler_pct' read as per cent"),
        ("snr_db,PER in per cent\n0,95\n10,25\n20,0", "'PER in per cent' read as per cent"),
        ("snr_db;bler\n0;95 %\n10;25,0%\n20;0", "'bler' read as per cent"),
        ("SNR,BLER\ndB,%\n0,95\n10,25\n20,0.5", "'BLER (%)' read as per cent"),
        ("snr_db,BLER (%),bler\n0,95,0.95\n10,25,0.25\n20,0.5,0.005", ""),
        ("snr_db,BLER\n-,%\n0,95\n10,25\n20,0.5", "'BLER (%)' read as per cent"),
        ("SNR,BLER\nlinear,\n1,0.95\n10,0.25\n100,0", "'SNR (linear)' converted to dB"),
        ("EsN0dB,EbN0dB,FER\n0,0,1\n10,10,0.25\n20,20,0", ""),
        ("snr_linear,bler\n1,0.95\n10,0.25\n100,0", "'snr_linear' converted to dB"),
        ("snr,frames,fe\n0,20,20\n10,80,20\n20,9,0", "'fe' divided by the frames"),
        ("snr,Es/N0,bler\n5,0,1\n5,10,0.25\n5,20,0", ""),
        ("snr_db,fer,per\n0,200,1\n10,50,0.25\n20,0,0", ""),
        ("snr_db,bler,fer\n0,high,1\n10,high,0.25\n20,low,0", ""),
    ],
)
def test_columns_are_weighed_by_their_units_and_contents(write, text, note):
    path = write(text)
    assert error_at(path, 10) == pytest.approx(0.25)
    coding, doubts = resolved(path)
    assert (coding.table_note, doubts) == (note, "")


def test_an_snr_that_repeats_ebn0_is_ebn0(write):
    path = write("SNR,EbN0,BLER\n0,0,1\n2,2,0.1\n4,4,0\n")
    assert error_at(path, 2 + HALF_DB, {"code.rate": 0.5}) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("snr_db,bler,per\n0,0.9,1\n1,0.1,0.4", "'bler' is used"),
        ("SNR,Es/N0,bler\n0,3,1\n1,4,0", "'Es/N0' is used"),
        ("snr,bler\n1,1\n1.585,0.5\n2.512,0.1\n3.981,0", "look like ratios"),
        ("snr_db,bler,n\n0,1,5000\n1,0,5000", "call it 'frames'"),
        ("mcs,snr_db,bler\n1,0,0.5\n1,1,0\n2,0,1\n2,1,0.6", "differ in 'mcs'"),
        ("esn0,ebn0,bler\n0,3,1\n1,1,0", "several rates"),
        ("k,n,ebn0,bler\n50,100,0,1\n50,100,1,0", "taking the modulation for qpsk"),
    ],
)
def test_a_second_plausible_reading_is_named_at_every_use(write, text, doubt):
    path = write(text)
    assert [doubt in resolved(path)[1] for _ in range(2)] == [True, True]


BAD = {
    "'ebn0_db' if it is Eb/N0": "level,bler\n0,1\n1,0",
    "A bit error rate .* is not": "snr_db,ber\n0,0.1\n1,0.001",
    r"line 2, .* call it 'bler \(%\)'": "snr_db,bler\n0,95.5\n1,0.5",
    "call it 'block_errors' and add 'frames'": "snr_db,bler\n0,950\n1,5",
    "line 3, .* has no % sign": "snr_db,bler\n0,95%\n1,0.5",
    "line 2, .* is not a per cent": "snr_db,bler %\n0,101\n1,0",
    "line 3, column 'snr_db'": "snr_db,ebn0,bler\n0,0,1\n1x,1,0",
    "could each be meant": "snr_db,bler,bler\n0,1,0.9\n1,0.5,0",
    "is not a code rate": "code_rate,ebn0,bler\n2,0,1\n2,1,0",
    "against EP, not an SNR": results("EP", 0.4, 0.2, 0.1),
    "'info_bits': '50' differs from the first row": run() + run(info_bits=50),
    "line 18: has 3 cells": run().partition("| 2e6")[0],
    "code.blocklength: is required": run("CPM", 2),
    "without results": run().partition("#  (dB)")[0],
}


@pytest.mark.parametrize("message", BAD)
def test_bad_tables_name_the_cause(write, message):
    with pytest.raises(InputError, match=message):
        resolved(write(BAD[message]))
