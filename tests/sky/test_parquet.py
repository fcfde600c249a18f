import gzip

import pandas as pd
import pytest
from sgp4.exporter import export_omm

from freshlink.readers.curves.bler_table import read_bler_table
from freshlink.readers.elements.reader import read_elements
from tests.sky.oracle import SATELLITES

pytest.importorskip("pyarrow")


@pytest.mark.parametrize("is_typed", [False, True])
def test_elements_are_read_from_parquet(tmp_path, is_typed):
    frame = pd.DataFrame([export_omm(each.model, each.name) for each in SATELLITES])
    if is_typed:
        frame["EPOCH"] = pd.to_datetime(frame["EPOCH"])
    frame.to_parquet(path := tmp_path / "omm.parquet")
    for ours, theirs in zip(read_elements(path), SATELLITES, strict=True):
        assert (ours.name, ours.number) == (theirs.name, str(theirs.model.satnum))
        expected_km = theirs.model.sgp4(2461115, 0)[1]
        assert ours.model.sgp4(2461115, 0)[1] == pytest.approx(expected_km, abs=0.01)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_block_errors_are_read_from_parquet(tmp_path, pack):
    frame = pd.DataFrame({"snr_db": [0.0, 1.0, 2.0], "bler": [0.9, 0.2, 0.01]})
    (path := tmp_path / "bler.parquet").write_bytes(pack(frame.to_parquet()))
    snr_db, errors = read_bler_table(path).curves[0]
    assert (snr_db.tolist(), errors.tolist()) == (frame.snr_db.tolist(), frame.bler.tolist())
