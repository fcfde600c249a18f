"""Regions, the pause, wake-ups, cells, the modem, the price, and plausible ranges."""

import math

import pytest

from freshlink import FreshlinkWarning, InputError, Scenario, optimize, simulate, sweep
from freshlink.device.radios import RADIOS
from freshlink.link.scenario_warnings import warn_about
from freshlink.results.goal import Requirement
from freshlink.views.explorer.answer import AnswerView
from tests.helpers import analyzed, assert_near, erasure, quietly, scenario, simulated

LORA = {"radio.type": "lora", "code.model": "erasure", "code.block_error": 0}
LORA |= {"protocol.schemes": "once", "traffic.period_s": "15 min"}
ONLY_WAKING = {"energy": {"voltage_v": 4, "tx_ma": 0, "rx_ma": 5, "sleep_ua": 0, "listen_s": 0}}


def only(*layers):
    (result,) = simulated(*layers).values()
    return result


@pytest.mark.parametrize(
    ("region", "payloads"),
    [
        ("EU868", (51, 51, 51, 115, 242, 242)),
        ("au915", (51, 51, 51, 115, 242, 242)),
        ("US915", (None, None, 11, 53, 125, 242)),
        ("AS923", (None, None, 11, 53, 125, 242)),
        ("None", (242,) * 6),
    ],
)
def test_each_region_has_its_largest_payloads(region, payloads):
    for factor, most in zip(range(12, 6, -1), payloads, strict=True):
        radio = LORA | {"radio.region": region, "radio.spreading_factor": factor}
        key = "payload_bytes" if most else "spreading_factor"
        with pytest.raises(InputError, match=rf"^radio\.{key}: .*radio\.region"):
            analyzed(radio, {"radio.payload_bytes": (most or 0) + 1})
        if most and None in payloads:  # those limits come from 400 ms on the air
            assert analyzed(radio, {"radio.payload_bytes": most})["link"]["slot_ms"] < 400
        elif most:
            analyzed(radio, {"radio.payload_bytes": most})


def test_a_frequency_outside_the_region_is_warned_about(cli):
    words = ("analyze", "lora-leo", "--set", "budget.frequency_ghz=0.915")
    assert "for 863 to 870 MHz, but the frequency is 915 MHz" in cli(*words).err
    assert "MHz, but" not in cli(*words, "--set", "radio.region=AU915").err


@pytest.mark.parametrize(
    ("region", "wide", "narrow", "channels"),
    [
        ("EU868", "DR10", "DR8", (8, 86)),
        ("EU868", "DR11", "DR9", (8, 86)),
        ("US915", "DR5", "DR8", (52, 60)),
        ("US915", "DR6", "DR9", (52, 60)),
    ],
)
def test_the_wider_data_rates_of_lr_fhss(region, wide, narrow, channels):
    waveform = RADIOS["lr-fhss"](region=region, data_rate=wide)
    assert waveform.slot_s == RADIOS["lr-fhss"](data_rate=narrow).slot_s
    assert (waveform.hops.grids, waveform.hops.channels_per_grid) == channels
    with pytest.raises(InputError, match=r"^radio\.data_rate"):
        RADIOS["lr-fhss"](region="AU915", data_rate=wide)


@pytest.mark.parametrize(("rule", "aoi_s"), [("window", 26 * 60), ("pause", 81)])
def test_a_pause_spreads_the_airtime_that_a_window_spends_in_a_burst(rule, aoi_s):
    limit = {"radio.duty_cycle_limit": "1%", "radio.duty_cycle_rule": rule, "traffic.period_s": 10}
    result = only(LORA, limit)
    assert result["aoi_s"]["mean"] == pytest.approx(aoi_s, rel=0.02)
    assert 0.0098 < result["duty_cycle"]["mean"] < 0.0101


def test_dr6_holds_what_semtechs_stack_allows():
    american = {"region": "US915", "data_rate": "DR6"}
    assert RADIOS["lr-fhss"](**american, payload_bytes=125).payload_bytes == 125
    with pytest.raises(InputError, match="at most 125"):
        RADIOS["lr-fhss"](**american, payload_bytes=126)


def test_a_pause_is_longer_after_a_longer_packet():
    limit = {"radio.duty_cycle_limit": 0.02, "radio.duty_cycle_rule": "pause", "run.slots": 400_000}
    lossy = {"code.block_error": 0.6, "protocol.schemes": "coded", "traffic.period_s": 110}
    assert only(LORA, limit, lossy)["duty_cycle"]["mean"] == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize(
    ("period_slots", "wake_mj", "listen_s", "each_mj"),
    [
        (41, 500, 0, 500),  # after 40 s of silence
        (21, 500, 0, 400),  # the receiver takes 20 mW for 20 s
        (21, 500, 5, 300),  # of which 5 s are paid for as listening
        (21, 100, 0, 100),
        (1, 500, 0, 0),
    ],
)
def test_a_block_costs_a_wake_up_or_the_wait_if_that_is_less(
    period_slots, wake_mj, listen_s, each_mj
):
    link = erasure(0, 1, schemes="once") | {"link.symbol_rate_hz": 200, "run.slots": 100_000}
    link |= {"traffic.arrival_probability": None, "traffic.period_slots": period_slots}
    result = only(link, ONLY_WAKING, {"energy.wake_mj": wake_mj, "energy.listen_s": listen_s})
    assert result["power_causes_mw"]["waking"] == pytest.approx(each_mj / period_slots, rel=1e-3)
    assert result["closed_form"]["power_mw"] == pytest.approx(result["power_mw"]["mean"], rel=1e-3)


@pytest.mark.parametrize("size", [{}, {"fleet.devices": 20, "fleet.channels": 1024}])
def test_wake_ups_under_random_arrivals_follow_the_geometric_law(size):
    link = erasure(0.2, 0.04, schemes="once") | {"link.symbol_rate_hz": 200} | size
    result = only(link, ONLY_WAKING, {"energy.wake_mj": 5000, "run.slots": 200_000})
    awake_mj = sum(0.04 * 0.96**silence * 20 * silence for silence in range(31))
    assert_near(result["power_mw"], 0.04 * (5000 * 0.96**31 + awake_mj))


def test_a_store_keeps_apart_what_depends_on_the_cost_of_waking(tmp_path):
    link = scenario(erasure(0, 0.04, schemes="once"), ONLY_WAKING, {"link.symbol_rate_hz": 200})
    vary = {"energy.wake_mj": [0, 100, 5000]}
    stored, fresh = (quietly(sweep, link, vary, store=each) for each in (tmp_path / "s.db", None))
    again = quietly(sweep, link, vary, store=tmp_path / "s.db")
    assert again.simulated_slots == 0
    assert (
        [p.power_mw for p in stored] == [p.power_mw for p in again] == [p.power_mw for p in fresh]
    )


def test_the_causes_of_power_add_up_and_follow_the_columns_of_release_1_1():
    result = quietly(
        simulate, Scenario.load("nbiot-geo", {"protocol.schemes": "once", "assumptions": None})
    )
    causes, link = result[0].power_causes_mw, result.to_dict()["link"]
    assert list(causes) == ["sending", "listening", "waking", "readings", "sleep"]
    assert sum(causes.values()) == pytest.approx(result[0].power_mw.mean)
    assert causes["sending"] == pytest.approx(3.8 * 155 * link["radio"]["slot_s"] / 1800, rel=1e-3)
    assert (causes["waking"], causes["readings"]) == pytest.approx(
        (2700 / 1800, 10 / 1800), rel=1e-3
    )
    columns = [each for each in result.to_frame() if not each.startswith(("latency_p", "ack_"))]
    assert columns[-5:] == [f"{cause}_power_mw" for cause in causes]


@pytest.mark.parametrize(("usable_share", "years"), [(None, 11.817), ("80%", 9.453)])
def test_self_discharge_shortens_an_ideal_life(usable_share, years):
    sleeping = {"tx_ma": 0, "rx_ma": 0, "sleep_ua": 2400e3 / (13.4 * 8766)}
    result = only(LORA, {"energy": sleeping, "energy.usable_share": usable_share})
    assert result["battery_years"]["mean"] == pytest.approx(years, abs=5e-4)


def test_named_cells_hold_their_own_voltage_times_their_capacity():
    cells = {"energy.cell": "Alkaline-AA", "energy.cells": 2}
    result = only(LORA, cells)
    ideal_years = 2 * 2500 * 1.5 / result["power_mw"]["mean"] / 8766
    assert result["battery_years"]["mean"] == pytest.approx(1 / (1 / ideal_years + 0.03))
    plain = scenario(LORA, cells).with_settings({"energy.battery_mah": 1000}).energy
    assert (plain.cell, plain.cells) == (None, None)


def test_a_modem_that_retries_drains_its_battery_as_the_reference_says():
    modem = {"radio.type": "modem", "traffic.period_s": "100 min", "protocol.schemes": "repeat"}
    result = only(modem, {"energy": {"sleep_ua": 0, "self_discharge": 0}})
    assert_near(result["battery_years"], 0.986, 5e-4)
    assert_near(result["latency_s"], 10 + 30 / 9)  # a retry follows 20 s after a failed attempt
    with pytest.raises(InputError, match=r"^radio\.payload_bytes: .* at most 340"):
        analyzed(modem, {"radio.payload_bytes": 341})


@pytest.mark.parametrize(
    ("period", "payload_bytes", "cost"), [("30 min", 10, 657.45), ("150 min", 50, 131.49)]
)
def test_the_price_of_the_reference(period, payload_bytes, cost):
    tariff = {"tariff": {"step_price": 0.00075, "minimum_bytes": 50}, "traffic.period_s": period}
    result = only(
        tariff,
        {
            "radio.type": "modem",
            "radio.payload_bytes": payload_bytes,
            "code.block_error": 0,
            "protocol.schemes": "once",
        },
    )
    assert result["cost_per_year"]["mean"] == pytest.approx(cost, abs=0.01)
    assert result["closed_form"]["cost_per_year"] == pytest.approx(cost, abs=0.01)


def test_each_decoded_copy_is_billed_in_whole_steps_beside_the_fee():
    tariff = {"tariff": {"monthly_fee": 2, "step_price": 0.05, "step_bytes": 4}}
    blind = {"protocol.schemes": "repeat", "link.feedback_loss": 1, "code.block_error": 0.25}
    period_s = 607 * 1.482752
    assert_near(
        only(LORA, tariff, blind)["cost_per_year"],
        24 + 8766 * 3600 / period_s * 2 * 0.75 * 0.05 * math.ceil(10 / 4),
    )


def test_the_optimiser_takes_the_price_as_a_limit():
    modem = {"radio.type": "modem", "protocol.schemes": "repeat", "tariff.step_price": 0.01}
    goal = {"minimize": "aoi_s", "require": ["cost_per_year<=876.6"]}  # one message an hour
    found = quietly(
        optimize,
        scenario(modem, {"traffic.period_s": 600}),
        **goal,
        tune={"traffic.period_s": ("10 min", "6 h")},
    )
    assert found.best.settings["traffic.period_s"] == pytest.approx(3600, rel=0.02)
    with pytest.raises(InputError, match=r"needs a \[tariff\]"):
        optimize("leo600", minimize="cost_per_year")


@pytest.fixture(scope="module")
def sensor():
    return Scenario.load("nbiot-geo", {"protocol.schemes": "repeat", "run.slots": 3_000_000})


def test_each_end_of_a_range_gives_what_setting_it_gives(sensor):
    result = quietly(simulate, sensor)
    found = {each["key"]: each for each in result.to_dict()["assumptions"]}
    assert found.keys() == sensor.assumptions.keys()
    waking = found["energy.wake_mj"]
    assert waking["values"] == [1000, 30_000]
    for place, value in enumerate(waking["values"]):
        (alone,) = quietly(
            simulate, sensor.with_settings({"energy.wake_mj": value, "assumptions": None})
        )
        assert waking["battery_years"][place] == alone.battery_years.mean
        assert waking["aoi_s"][place] == alone.aoi_s.mean
    longest, shortest = waking["battery_years"]
    sentence = (
        f"{shortest:.2g} to {longest:.2g} years over the assumed ranges. "
        "It depends most on the energy of a wake-up"
    )
    assert sentence in " ".join(result.view.below())
    assert f" {result[0].battery_years.mean:.2g} years" in result.view.summary()
    tiles = AnswerView(result.view, sensor, "", None).document()["views"]["tiles"]
    assert f"{shortest:.2g} to {longest:.2g} years" in tiles


def test_the_key_that_is_named_moves_the_life_by_the_largest_factor(sensor):
    """From 1.7 years, the first range gives 0.9 to 4.3, and the second 0.17 to 1.7."""
    ranges = {"energy.wake_mj": [850, 5400], "energy.usable_share": [0.085, 0.85]}
    lines = quietly(simulate, sensor.with_settings({"assumptions": ranges})).view.ranges()
    assert lines[0].endswith("(energy.usable_share).")


@pytest.mark.parametrize(("period", "is_doubted"), [("1 h", False), ("2 d", True)])
def test_a_life_beyond_any_cells_rating_is_doubted(period, is_doubted):
    keys = {"traffic.period_s": period, "protocol.schemes": "once", "assumptions": None}
    lines = quietly(simulate, Scenario.load("nbiot-geo", keys)).view.below()
    assert any("do not plan for a longer life" in line for line in lines) == is_doubted


@pytest.mark.parametrize("radio", RADIOS)
def test_a_radios_first_scenario_has_no_idle_key(cli, tmp_path, radio):
    assert cli("init", tmp_path / "own.toml", "--preset", radio).code == 0
    assert "](" not in (tmp_path / "own.toml").read_text()
    outcome = cli("analyze", tmp_path / "own.toml", "--json")
    assert outcome.err == ""
    assert 0.02 < outcome.json["link"]["block_error"] <= 0.1


def test_a_fleet_of_modems_is_warned_about():
    with pytest.warns(FreshlinkWarning, match="assigns its channels"):
        warn_about(Scenario.load("iridium", {"fleet.devices": 5}))


def test_a_limit_on_a_share_may_be_in_per_cent():
    assert Requirement.parse("delivery_ratio >= 99.5%").limit == 0.995


def test_the_optimiser_gives_the_ranges_of_its_winner_without_the_tuned_key(sensor):
    tune = {"radio.implementation_loss_db": [2, 3]}
    found = quietly(optimize, sensor, maximize="battery_years", tune=tune, budget_slots=2e7)
    keys = [each["key"] for each in found.to_dict()["assumptions"]]
    assert keys == ["energy.wake_mj", "energy.sleep_ua", "energy.usable_share"]
    assert "over the assumed ranges" in " ".join(found.view.below())


def test_setting_a_key_drops_its_range_and_a_range_can_be_set(sensor, tmp_path):
    assert "energy.wake_mj" not in sensor.with_settings({"energy.wake_mj": 1}).assumptions
    assert list(sensor.with_settings({"energy": None}).assumptions) == [
        "radio.implementation_loss_db"
    ]
    own = sensor.with_settings(
        {'assumptions."traffic.period_s"': ["10 min", "1 h"], "assumptions.energy.sleep_ua": None}
    )
    assert own.assumptions["traffic.period_s"] == (600, 3600)
    assert "energy.sleep_ua" not in own.assumptions
    (path := tmp_path / "own.toml").write_text(own.to_toml())
    assert Scenario.load(path) == own == Scenario(**own.to_dict()) != sensor
    path.write_text("[assumptions]\nlink.snr_db = [1, 2]")  # without quotes
    assert Scenario.load(path).assumptions == {"link.snr_db": (1, 2)}


@pytest.mark.parametrize(
    ("key", "ends", "message"),
    [
        ("energy.wake_mj", [30, 1], "from the lower end to the higher"),
        ("energy.wake_m", [1, 2], "did you mean 'energy.wake_mj'"),
        ("energy.usable_share", [0.5, 2], "less than or equal to 1"),
        ("energy.wake_mj", [1], ""),
        ("radio.type", ["lora", "modem"], "two numbers"),
        ("radio.repetitions", [3, 8], "at 3, radio.repetitions"),
    ],
)
def test_a_bad_range_is_refused_by_name(sensor, key, ends, message):
    with pytest.raises(InputError, match=rf'^assumptions\."?{key}.*{message}'):
        quietly(simulate, sensor.with_settings({"assumptions": {key: ends}}))


@pytest.mark.parametrize("preset", ["lora-leo", "lr-fhss-leo", "nbiot-leo", "nbiot-geo", "iridium"])
def test_each_device_preset_is_a_design_that_works(cli, preset):
    outcome = cli("run", preset, "--set", "protocol.schemes=oldest-first", "--json")
    (result,) = outcome.json["results"]
    assert outcome.err == ""
    assert result["delivery_ratio"]["mean"] > 0.99
    assert result["battery_years"]["mean"] > 1.5
    assert len(outcome.json["assumptions"]) >= 4
