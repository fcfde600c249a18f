"""Radios and energy in whole runs."""

import time

import numpy as np
import pytest
from scipy import stats

import freshlink
from freshlink import FreshlinkWarning, InputError
from freshlink.link.resolution import resolve
from tests.helpers import analyzed, assert_near, erasure, quietly, scenario, simulated

LORA = {"radio.type": "lora", "traffic.period_s": "15 min", "protocol.schemes": "once"}
NB_IOT = LORA | {"radio.type": "nb-iot", "traffic.period_s": 12}
STEADY = {"fading.model": "none"}
NEVER_FAILS = {"code.model": "erasure", "code.block_error": 0}
ENERGY = {"energy": {"voltage_v": 3.3, "tx_ma": 117.9, "sleep_ua": 2, "battery_mah": 2400}}
SF12_S = 1.482752  # 23 bytes, by Semtech's driver
PERIOD_S = 607 * SF12_S  # 15 minutes in whole slots


def both_ways(*layers):
    return simulated(*layers)["once"], analyzed(*layers)["results"][0]


def test_a_packet_every_15_minutes_takes_577_mj_and_lasts_1_395_years():
    for result in both_ways(
        LORA, NEVER_FAILS, ENERGY, {"link.feedback_loss": 1, "energy.self_discharge": 0}
    ):
        packet_mj = (result["power_mw"]["mean"] - 3.3 * 0.002) * PERIOD_S
        assert packet_mj == pytest.approx(576.9, abs=0.05)
        assert result["battery_years"]["mean"] == pytest.approx(1.395, abs=0.0005)


@pytest.mark.parametrize(("loss", "listened_s"), [(0, 2), (0.5, 2), (1, 0)])
def test_listening_and_making_updates_cost_what_they_do_by_hand(loss, listened_s):
    more = {"energy.rx_ma": 10, "energy.listen_s": 2, "energy.update_mj": 50}
    update_mj = 3.3 * (117.9 * SF12_S + 10 * listened_s) + 50
    for result in both_ways(LORA, NEVER_FAILS, ENERGY, more, {"link.feedback_loss": loss}):
        assert result["power_mw"]["mean"] == pytest.approx(update_mj / PERIOD_S + 3.3 * 0.002)


def test_a_coded_packet_is_charged_its_longer_header():
    link = {"link.feedback_loss": 1, "protocol.schemes": "repeat,coded", "code.block_error": 0.6}
    results = simulated(LORA, NEVER_FAILS, ENERGY, link)
    coded_s = SF12_S + 5 * 0.032768  # 27 bytes take five more symbols
    for scheme, second_s in (("repeat", SF12_S), ("coded", coded_s)):
        expected_mw = 3.3 * (117.9 * (SF12_S + second_s) / PERIOD_S + 0.002)
        assert results[scheme]["power_mw"]["mean"] == pytest.approx(expected_mw, rel=1e-4)


def test_the_interval_of_the_power_holds_the_truth_95_times_in_100():
    link = erasure(0.4, 0.05, 2, schemes="repeat") | ENERGY | {"run.slots": 100_000}
    exact = analyzed(link, {"energy.listen_s": 1e-4})["results"][0]
    runs = [simulated(link, {"energy.listen_s": 1e-4, "run.seed": n})["repeat"] for n in range(100)]
    for name in ("power_mw", "battery_years"):
        means, widths = np.array([(run[name]["mean"], run[name]["ci95"]) for run in runs]).T
        assert (abs(means - exact[name]["mean"]) <= widths).sum() >= 87
        assert widths.mean() < 3 * means.std()


@pytest.mark.parametrize(
    "link",
    [
        LORA | {"link.snr_db": -17},
        LORA | {"link.snr_db": -17, "link.feedback_loss": 1, "traffic": {"mean_interval_s": 10}},
        LORA | {"link.snr_db": -17, "radio.duty_cycle_limit": 0.01, "traffic.period_s": 151},
        LORA | {"link.snr_db": -17, "radio.duty_cycle_limit": 0.01, "traffic.period_s": 152.7},
        LORA | {"link.snr_db": -17, "traffic": {"period_slots": 2}},
        LORA | {"radio.type": "lr-fhss", "link.snr_db": 7, "protocol.max_copies": 1},
        NB_IOT | {"link.snr_db": 5, "link.feedback_loss": 0.3},
        NB_IOT | {"link.snr_db": 5},
        erasure(0.4, 0.1, 3) | {"link.feedback_loss": 0.5},
        erasure(0.4, 1, 3) | {"link.feedback_loss": 0.5},
        erasure(0.4, 0.1, 3) | {"link.feedback_loss": 1},
        erasure(0.4, 0.1, 3) | {"link.feedback_loss": 0.5, "traffic": {"period_slots": 7}},
    ],
)
def test_every_closed_form_on_offer_agrees_with_a_run(link):
    layers, offered = (link, ENERGY, {"protocol.schemes": None}), 0
    results = simulated(*layers)
    for exact in analyzed(*layers)["results"]:
        for name in ("aoi_s", "c_aoei", "peak_aoi", "delivery_ratio", "latency", "power_mw"):
            if exact.get(name) and exact[name]["mean"] is not None:
                found, offered = results[exact["scheme"]][name], offered + 1
                assert_near(found, exact[name]["mean"], what=(exact["scheme"], name))
    assert offered or "radio.duty_cycle_limit" in link or link["traffic"] == {"period_slots": 2}


@pytest.mark.parametrize("sampling", ["auto", "direct"])
@pytest.mark.parametrize(
    ("factor", "snr_db", "size", "error"), [(7, -9, 23, 0.38030), (9, -14, 101, 0.40834)]
)
def test_lora_loses_what_its_curve_says(factor, snr_db, size, error, sampling):
    radio = {"radio.spreading_factor": factor, "radio.payload_bytes": size - 13}
    link = {"link.snr_db": snr_db + 2, "run.sampling": sampling}  # the implementation loss
    assert_near(simulated(LORA, STEADY, radio, link)["once"]["delivery_ratio"], 1 - error)


def test_lr_fhss_loses_the_fades_below_its_threshold():
    link = {"radio.type": "lr-fhss", "fading.model": "rayleigh", "link.snr_db": 7}
    result = simulated(LORA, link, {"run.sampling": "direct"})["once"]
    assert_near(result["delivery_ratio"], np.exp(-(10**-0.3)))


def nb_iot_error(snr, rounds=1):
    """The normal approximation for 232 bits in 288 QPSK symbols a round, less 3 dB."""
    noise, weights = np.polynomial.hermite_e.hermegauss(80)
    weights, snr = weights / weights.sum(), snr / 10**0.3
    bits = 1 - np.log2(1 + np.exp(-2 * snr - 2 * np.sqrt(snr) * noise))
    capacity, uses = weights @ bits, 2 * 288 * rounds
    return stats.norm.sf((uses * capacity - 232) / np.sqrt(uses * weights @ (bits - capacity) ** 2))


@pytest.mark.parametrize(
    ("scheme", "snr_db", "copies", "rounds"),
    [("once", 2, 1, 1), ("harq-cc", -1, 2, 1), ("harq-ir", -2, 1, 2)],
)
@pytest.mark.parametrize("repetitions", [1, 4])
def test_nb_iot_loses_what_the_formula_says(scheme, snr_db, copies, rounds, repetitions):
    link = {"link.snr_db": snr_db - 10 * np.log10(repetitions), "radio.repetitions": repetitions}
    chosen = {"protocol.schemes": scheme, "protocol.max_rounds": 2, "link.feedback_loss": 0.3}
    error = nb_iot_error(copies * 10 ** (snr_db / 10), rounds)
    assert 0.05 < error < 0.95
    assert_near(simulated(NB_IOT, STEADY, link, chosen)[scheme]["delivery_ratio"], 1 - error)


@pytest.mark.parametrize("sampling", ["auto", "direct"])
@pytest.mark.parametrize("radio", ["lora", "lr-fhss", "nb-iot"])
def test_a_users_table_replaces_the_radios_curve(tmp_path, radio, sampling):
    path = tmp_path / "measured.csv"
    path.write_text("snr_db,bler\n-14,0.99\n-13,0.82\n-12,0.41\n-11,0.14\n-10,0.047\n-8,0.001\n")
    table = {"code.model": "table", "code.table_file": str(path), "link.snr_db": -12}
    chosen = {"radio.type": radio, "run.sampling": sampling, "protocol.schemes": None}
    assert_near(simulated(LORA, STEADY, table, chosen)["once"]["delivery_ratio"], 0.59)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"radio.payload_bytes": 52}, "radio.payload_bytes"),
        ({"radio.type": "lr-fhss", "radio.payload_bytes": 51}, "radio.payload_bytes"),
        ({"radio.type": "nb-iot", "radio.payload_bytes": 200}, "radio.payload_bytes"),
        ({"protocol.schemes": "harq-ir"}, "harq-ir needs soft values.*lora"),
        ({"protocol.schemes": "lharq", "radio.type": "lr-fhss"}, "lharq needs soft.*lr-fhss"),
        ({"protocol.schemes": "coded", "radio.payload_bytes": 51}, "coded.*coding_header_bytes"),
        ({"radio.duty_cycle_limit": 1e-4}, "radio.duty_cycle_limit.*one packet takes"),
        ({"radio.type": "nb-iot", "protocol.processes": 3}, "protocol.processes"),
        ({"code.model": "ldpc"}, "radio cannot be combined with code.model = ldpc"),
        ({"network.mode": "broadcast", "network.count": 2}, "radio cannot.*broadcast"),
        ({"traffic.period_s": 1}, "traffic.period_s"),
        ({"orbit.walker": "53:24/6/1", "orbit.backhaul": "bent-pipe"}, "orbit.gateways"),
    ],
)
def test_what_a_device_cannot_do_is_refused_by_name(settings, words):
    place = {"orbit.latitude_deg": 0, "orbit.longitude_deg": 0} if "orbit" in words else {}
    with pytest.raises(InputError, match=words):
        resolve(scenario(LORA, settings | place))


def test_schemes_whose_packet_does_not_fit_are_left_out_with_a_warning():
    full = scenario(LORA, {"protocol.schemes": None, "radio.payload_bytes": 51})
    with pytest.warns(FreshlinkWarning, match="coded, age-aware are left out"):
        schemes = [result.scheme for result in freshlink.simulate(full, workers=1)]
    assert schemes == ["once", "repeat", "oldest-first", "newest-first", "least-age"]


def test_a_store_reuses_its_runs_when_only_the_energy_changes(tmp_path):
    link = scenario(LORA, ENERGY, {"link.snr_db": -17, "protocol.schemes": "coded"})

    def swept(current_ma, **options):
        vary = {"energy.tx_ma": [current_ma]}
        return quietly(freshlink.sweep, link, vary, workers=1, **options).to_dict()

    first, second = (swept(current_ma, store=tmp_path / "runs.db") for current_ma in (100, 50))
    assert first["simulated_slots"] > 0 == second["simulated_slots"]
    assert second["results"] == swept(50)["results"]
    assert second["results"][0]["power_mw"]["mean"] < 0.6 * first["results"][0]["power_mw"]["mean"]


def test_a_dead_link_with_a_report_a_day_ends_soon_and_says_so():
    simulated(LORA)  # compiles
    link = {"code.block_error": 1, "traffic.period_s": "1 d", "protocol.schemes": "repeat"}
    began = time.process_time()
    with pytest.warns(FreshlinkWarning) as caught:
        result = freshlink.simulate(scenario(LORA, NEVER_FAILS, link), workers=1)["repeat"]
    assert time.process_time() - began < 20
    assert [str(each.message)[:16] for each in caught] == ["the link is dead", "nothing was deco"]
    assert result.aoi_s.mean is None


def test_nb_iot_listens_through_the_round_trip_and_lora_does_not():
    geo, leo = (
        quietly(freshlink.analyze, name).to_dict()["link"] for name in ("nbiot-geo", "lora-leo")
    )
    round_trip_s = 2 * geo["range_km"] / 299_792.458
    assert geo["energy"]["listen_s"] == pytest.approx(0.028 + round_trip_s)
    assert geo["energy"]["listen_s"] == pytest.approx(0.297, abs=5e-4)
    assert leo["energy"]["listen_s"] == pytest.approx(0.577536)  # 12 bytes at SF11


@pytest.mark.parametrize(
    ("preset", "change", "tx_ma", "said"),
    [
        ("lora-leo", "budget.eirp_dbm=16", 89.3, "antenna gives 2 dBi"),
        ("lora-leo", "budget.eirp_dbm=36", 117.9, "antenna gives 14 dBi"),
        ("nbiot-geo", "budget.eirp_dbm=23", 155, "antenna gives 0 dBi"),
        ("nbiot-geo", "budget.tx_power_dbm=20", 88.2, "we have no figure"),
    ],
)
def test_the_current_follows_the_power_and_a_guess_is_announced(cli, preset, change, tx_ma, said):
    outcome = cli("analyze", preset, "--set", change, "--json")
    assert outcome.json["link"]["energy"]["tx_ma"] == pytest.approx(tx_ma, abs=0.05)
    assert said in outcome.err
    assert said not in cli("analyze", preset, "--set", change, "--set", "energy.tx_ma=90").err
