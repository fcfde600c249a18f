"""The channel against published tables and separately computed check values."""

import csv

import numpy as np
import pytest

from freshlink.channel.fading import shadowing_at
from freshlink.link.propagation import free_space_loss_db, slant_range_km
from tests.helpers import DATA, analyzed, simulated

with (DATA / "tr38821_link_budget.csv").open() as table:
    BUDGET_ROWS = list(csv.DictReader(table))


@pytest.mark.parametrize("row", BUDGET_ROWS, ids=lambda row: row["case"] + row["direction"])
def test_3gpp_tr_38821_link_budgets(row):
    value = {key: float(text) for key, text in row.items() if key not in ("case", "direction")}
    budget = {
        key: value[key] for key in ("altitude_km", "elevation_deg", "eirp_dbm", "g_over_t_db_k")
    }
    budget["frequency_ghz"], budget["bandwidth_hz"] = (
        value["freq_ghz"],
        value["bandwidth_mhz"] * 1e6,
    )
    budget["losses_db"] = value["atmos_db"] + value["shadow_db"] + value["scint_db"]
    range_km = slant_range_km(value["altitude_km"], value["elevation_deg"])
    assert free_space_loss_db(range_km, 2) == pytest.approx(value["fspl_db"], abs=0.15)
    assert analyzed({"budget": budget})["link"]["snr_db"] == pytest.approx(
        value["cnr_db"], abs=0.15
    )


@pytest.mark.parametrize(
    ("shadowing", "snr_db", "block_error", "backtrack_error"),
    [
        ("light", 4, 0.0774977, 0.493519),
        ("average", 4, 0.1739004, 0.537291),
        ("heavy", 14, 0.2701707, 0.662660),
    ],
)
def test_check_values_to_their_printed_digits(shadowing, snr_db, block_error, backtrack_error):
    link = analyzed({"fading.shadowing": shadowing, "link.snr_db": snr_db})["link"]
    assert round(link["block_error"], 7) == block_error
    assert round(link["backtrack_error"], 6) == backtrack_error


@pytest.mark.parametrize(("snr_db", "error"), [(-2.11753, 1e-2), (-1.87467, 1e-3)])
def test_spectre_toolbox_bpsk_values_to_their_printed_digits(snr_db, error):
    code = {"modulation": "bpsk", "blocklength": 1000, "rate": 0.5, "third_order": True}
    high, low = (
        analyzed({"code": code, "fading.model": "none", "link.snr_db": snr_db + step})["link"][
            "block_error"
        ]
        for step in (-5e-6, 5e-6)
    )
    assert low < error < high


@pytest.mark.parametrize(
    ("snr_db", "goodputs"), [(10, (2.1640, 2.3254, 2.3881)), (20, (4.7209, 4.9924, 5.0553))]
)
def test_jabi_et_al_goodputs_within_one_percent(snr_db, goodputs):
    """The authors' stored results for arXiv 1802.06933: once, then L-HARQ with K = 2 and 4."""
    link = {
        "link.snr_db": snr_db,
        "fading.model": "rayleigh",
        "code": {"model": "threshold", "rates": np.linspace(0.05, 12, 240).tolist()},
        "csi.correlation": 0.95155689,
        "traffic.arrival_probability": 1,
        "protocol.mixing_rate": "auto",
        "run.slots": 2_000_000,
    }
    two, four = (simulated(link, {"protocol.max_rounds": rounds}) for rounds in (2, 4))
    found = [entry["goodput"]["mean"] for entry in (two["once"], two["lharq"], four["lharq"])]
    assert found == pytest.approx(goodputs, rel=0.01)


def test_shadowing_by_elevation_is_clamped_with_a_warning(cli):
    assert shadowing_at(10) == shadowing_at(20)
    assert shadowing_at(20).omega == pytest.approx(0.217504)
    assert "20° to 80°" in cli("analyze", "geo", "--set", "fading.shadowing=elevation").err
