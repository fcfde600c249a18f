"""The fields, and the scenarios that their text makes."""

import pytest

from freshlink import InputError, Scenario
from freshlink.device.radios import RADIOS
from freshlink.explorer.drafts import Drafts, arguments_of
from freshlink.explorer.jobs import coarse
from freshlink.explorer.requests import Draft, Search
from freshlink.explorer.uploads import Uploads
from freshlink.keys import value_at
from freshlink.link.resolution import resolve
from freshlink.link.scenario_warnings import warn_about
from freshlink.scenario.catalog import KNOBS, unused_keys
from freshlink.scenario.sources import PRESETS
from freshlink.simulation.schedule import wanted_slots
from freshlink.study.preparation import tuned_axes
from freshlink.views.explorer.form import HELP, SWITCHES, all_keys, form, offered_knobs, set_values
from tests.helpers import EXAMPLES, quietly


@pytest.fixture
def made(tmp_path):
    def make(preset, settings):
        draft = Draft(origin="preset", name=preset, settings=settings)
        return Drafts(Scenario(), [], Uploads(tmp_path)).scenario(draft)

    return make


def fields(scenario, added_keys=()):
    return {each["key"]: each for group in form(scenario, added_keys) for each in group["fields"]}


def test_every_knob_is_a_key():
    assert KNOBS.keys() - set(all_keys(Scenario())) == set(SWITCHES)
    assert set(SWITCHES) >= {"access", "energy", "fleet", "orbit", "tariff"}


def test_the_papers_settings_are_there_for_its_presets():
    keys = ["max_rounds", "mixing_rate", "beta", "send_threshold"]
    for preset in ("paper", "paper-network"):
        assert fields(Scenario.load(preset)).keys() >= {
            "link.snr_db",
            *(f"protocol.{k}" for k in keys),
        }
    snr = fields(Scenario.load("leo600"))["link.snr_db"]
    assert (snr["value"], snr["default"], snr["stops"][snr["place"]]) == ("", "6.6", "6.5")


def test_fields_follow_the_radio_and_leave_nothing_behind(made):
    scenario = made("lora-leo", {"radio.type": "nb-iot", "radio.spreading_factor": "9"})
    assert "radio.spreading_factor" not in fields(scenario)
    assert fields(scenario)["radio.repetitions"]["value"] == "8"
    assert "spreading_factor" not in scenario.to_toml()
    assert unused_keys(scenario).keys() <= scenario._preset_keys


def test_every_knob_has_help_that_is_written_for_the_form():
    assert fields(Scenario.load("lora-leo"))["radio.type"]["help"] == HELP["radio.type"]
    assert HELP.keys() == KNOBS.keys()
    shown = fields(Scenario.load("lora-leo"), ["energy.voltage_v"])
    assert shown["energy.voltage_v"]["help"].startswith("The supply voltage.")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_newcomer_sees_about_ten_fields(preset):
    assert 3 <= len(form(Scenario.load(preset), [])[0]["fields"]) <= 11


def test_a_share_is_always_in_per_cent(made):
    key = "radio.duty_cycle_limit"
    assert [fields(Scenario.load("lora-leo"))[key][part] for part in ("value", "unit")] == [
        "1",
        "%",
    ]
    limits = [
        made("nbiot-geo", {key: text}).radio.duty_cycle_limit for text in ("1", "1%", ".1 %", "")
    ]
    assert limits == [0.01, 0.01, 0.001, None]
    for text in ("101", "-1", "nan", "true", "%"):
        with pytest.raises(InputError, match=f"^{key}: must be from 0 to 100 per cent"):
            made("lora-leo", {key: text})


@pytest.mark.parametrize("radio", RADIOS)
@pytest.mark.parametrize("preset", ["lora-leo", "nbiot-leo", "nbiot-geo", "iridium"])
def test_another_radio_lands_on_a_link_that_works(made, preset, radio):
    scenario = made(preset, {"radio.payload_bytes": "20", "radio.type": radio})
    warn_about(scenario)  # a warning fails the test
    assert max(quietly(resolve, scenario).channel.block_errors) < 0.5
    assert (scenario.radio.type, scenario.radio.payload_bytes) == (radio, 20)
    assert scenario.energy.cell == Scenario.load(preset).energy.cell


def test_another_radio_brings_its_own_values_unless_they_are_changed_later(made):
    power, radio = {"budget.tx_power_dbm": "17"}, {"radio.type": "nb-iot"}
    scenario, own = made("lora-leo", power | radio), Scenario.load("nbiot-leo")
    assert (scenario.radio, scenario.budget.tx_power_dbm) == (own.radio, 23)
    assert scenario.energy.wake_mj == own.energy.wake_mj
    assert scenario.assumptions["energy.wake_mj"] == own.assumptions["energy.wake_mj"]
    assert scenario.orbit == Scenario.load("lora-leo").orbit
    assert made("lora-leo", radio | power).budget.tx_power_dbm == 17


@pytest.mark.parametrize(
    ("preset", "settings", "key", "value"),
    [
        ("lora-leo", {"radio.region": "US915"}, "radio.spreading_factor", 10),
        ("lora-leo", {"radio.region": "US915"}, "budget.frequency_ghz", 0.915),
        ("lr-fhss-leo", {"radio.data_rate": "DR5"}, "radio.region", "US915"),
        ("nbiot-leo", {"radio.tones": "3"}, "radio.subcarrier_spacing_hz", 15e3),
        ("nbiot-geo", {"orbit": "true"}, "budget.altitude_km", 600),
        (
            "lora-leo",
            {"access": "true", "access.beacon_success": "20"},
            "access.beacon_success",
            0.2,
        ),
        ("lora-leo", {"access": "true", "access.beacon_s": "9", "orbit": "false"}, "access", None),
        ("lora-leo", {"link.ground_delay_s": "2 min"}, "link.ground_delay_s", 120),
        ("lora-leo", {"radio.type": "nb-iot"}, "link.acknowledges", "state"),
        ("nbiot-geo", {"protocol.schemes": "harq-ir", "fleet": "true"}, "protocol.schemes", None),
        (
            "lora-leo",
            {"protocol.schemes": "once", "traffic.on_demand": "true"},
            "schemes",
            ("least-age",),
        ),
        (
            "lora-leo",
            {"traffic.period_s": "2 h", "traffic.on_demand": "false"},
            "traffic.period_s",
            7200,
        ),
        (
            "lora-leo",
            {"traffic.on_demand": "true", "traffic.period_s": "2 h"},
            "traffic.on_demand",
            False,
        ),
        (
            "lora-leo",
            {"protocol.sends_per_day": "8", "protocol.pass_margin_s": "5"},
            "protocol.pass_margin_s",
            5,
        ),
        (
            "lora-leo",
            {"protocol.max_batch": "4", "protocol.min_batch": "2"},
            "protocol.min_batch",
            2,
        ),
        ("lora-leo", {"access": "true"}, "access.listening", "in-passes"),
        (
            "lora-leo",
            {"access": "true", "orbit.knows_passes": "false"},
            "access.listening",
            "when-waiting",
        ),
        ("lora-fleet", {"radio.region": "US915"}, "schemes", ("once", "repeat", "newest-first")),
        (
            "lora-fleet",
            {"fleet.access": "aloha", "radio.type": "nb-iot"},
            "fleet.access",
            "scheduled",
        ),
        ("lora-leo", {"fleet": "true", "fleet.downlinks": "2"}, "fleet.downlinks", 2),
        ("leo600", {"orbit": "true"}, "traffic.period_s", 3600),
        ("lora-leo", {"tariff": "true"}, "tariff.monthly_fee", 12),
        ("leo600", {"code.modulation": "bpsk"}, "code.rate", 0.5),
        ("iridium", {"orbit.gateways": "50, 8"}, "orbit.backhaul", "store-and-forward"),
        ("iridium", {"orbit.backhaul": "store-and-forward"}, "orbit.backhaul", "store-and-forward"),
        ("nbiot-leo", {"orbit.backhaul": "bent-pipe"}, "orbit.backhaul", "bent-pipe"),
        ("lora-leo", {"orbit.gateways": ""}, "orbit.backhaul", "instant"),
    ],
)
def test_a_choice_brings_what_it_needs(made, preset, settings, key, value):
    scenario = made(preset, settings)
    assert value_at(scenario, key) == value
    quietly(resolve, scenario)


def test_a_kept_change_for_a_table_that_the_preset_lacks_is_left_out(made):
    kept = {"orbit.latitude_deg": "5", "radio.payload_bytes": "20", "energy.cells": "2"}
    assert made("leo600", kept) == Scenario.load("leo600")


def test_what_the_user_typed_later_is_never_adjusted(made):
    scenario = made("lora-leo", {"radio.region": "US915", "radio.spreading_factor": "12"})
    with pytest.raises(InputError, match="US915"):
        resolve(scenario)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_slider_and_search_stays_within_its_keys_range(made, preset):
    scenario = Scenario.load(preset)
    for key, field in fields(scenario).items():
        if key not in ("code.rate", "protocol.mixing_rate", "network.count"):  # others bound these
            for text in field.get("stops", [])[:1] + field.get("stops", [])[-1:]:
                assert set_values(made(preset, {key: text}))[key] == text
    searched = {key: knob.search for key, knob in offered_knobs(scenario).items() if knob.search}
    assert tuned_axes(scenario, searched).keys() == searched.keys()


@pytest.mark.parametrize("source", [*PRESETS, *sorted(EXAMPLES.glob("*.toml"))], ids=str)
def test_what_a_field_shows_can_be_typed_back(source, tmp_path):
    scenario = Scenario.load(source, {"assumptions": None})  # setting a key drops its range
    values = set_values(scenario)
    draft = Draft(settings=values, added_keys=list(values))
    assert Drafts(scenario, [], Uploads(tmp_path)).scenario(draft) == scenario


def test_of_two_keys_that_say_the_same_the_later_stands(made):
    period, load = {"traffic.period_s": "1 min"}, {"traffic.arrival_probability": "50"}
    assert made("leo600", load | period).traffic.period_s == 60
    assert made("leo600", period | load).traffic.period_s is None


def test_tables_are_switched_on_and_off(made):
    assert made("leo600", {"energy": "true"}).energy is not None
    assert made("lora-leo", {"energy.sleep_ua": "9", "energy": "false"}).energy is None
    assert made("lora-leo", {"orbit": "true"}) == Scenario.load("lora-leo")
    orbit = made("leo600", {"orbit.latitude_deg": "−3", "orbit": "true"}).orbit
    assert (orbit.latitude_deg, bool(orbit.walker)) == (-3, True)


def test_gateways_are_typed_as_places(made):
    first, second = made("lora-leo", {"orbit.gateways": "1, 2; -3.5, 4, 25;"}).orbit.gateways
    assert (first.longitude_deg, second.latitude_deg, second.min_elevation_deg) == (2, -3.5, 25)
    with pytest.raises(InputError, match=r"orbit\.gateways: write latitude"):
        made("lora-leo", {"orbit.gateways": "Svalbard"})


@pytest.mark.parametrize(
    ("metric", "text"),
    [("aoi_s", "soon"), ("delivery_ratio", "101"), ("battery_years", "inf"), ("duty_cycle", "nan")],
)
def test_a_bad_limit_names_its_field(metric, text):
    with pytest.raises(InputError, match=f"^{metric}: must be"):
        arguments_of(Search(goal="aoi_s", limits={metric: text}))


@pytest.mark.parametrize("settings", [{}, {"run.slots": 1e12}, {"run.precision": 1e-5}])
def test_the_coarse_run_is_short_however_long_the_real_one(settings):
    assert wanted_slots(resolve(coarse(resolve(Scenario.load("leo600", settings))))) == 40_000


@pytest.mark.parametrize(
    ("settings", "most_spans"),
    [({}, 12), ({"traffic.period_s": "1 d"}, 32), ({"radio.spreading_factor": 7}, 4)],
)
def test_a_coarse_run_on_an_orbit_meets_the_same_passes_less_often(settings, most_spans):
    system = quietly(resolve, Scenario.load("lora-leo", settings))
    shorter = quietly(resolve, coarse(system))
    assert shorter.sky.contacts is system.sky.contacts
    assert shorter.scenario.orbit.replications <= most_spans
