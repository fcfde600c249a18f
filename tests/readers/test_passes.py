from datetime import UTC, datetime, timedelta

import pytest
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84

from freshlink import FreshlinkWarning, InputError
from freshlink.sky.contacts import contacts_of
from freshlink.sky.passes import find_passes
from freshlink.sky.steps import Place, SkySpec
from tests.readers.test_elements import CONSTELLATION, FIRST, SECOND, changed

PLACE = {"latitude_deg": 78.2, "longitude_deg": 15.4, "min_elevation_deg": 5, "hours": 12}
WHOLE = {**PLACE, "start": None, "satellite": None, "step_s": 20}
EPOCH = datetime(2026, 3, 14, tzinfo=UTC)
TIMESCALE = load.timescale()
GROUND = wgs84.latlon(78.2, 15.4)
LINES = CONSTELLATION.read_text().splitlines()
SKYFIELD = [EarthSatellite(*LINES[i + 1 : i + 3], LINES[i], TIMESCALE) for i in range(0, 18, 3)]
FALLING = "\n".join(
    fix_checksum(line)
    for line in (FIRST.replace("10000-3", "50000-1"), SECOND.replace("14.89", "16.30"))
)


def at(seconds):
    return TIMESCALE.utc(2026, 3, 14, 0, 0, seconds)


def test_iss_passes_match_the_reference(cli, sample):
    passes = cli("passes", sample("iss_2line.tle"), "--lat", -33.9, "--lon", 18.4, "--json").json
    assert len(passes["passes"]) == 4
    second = passes["passes"][1]
    for key, expected in (("rise", "2024-12-19T22:37:49Z"), ("set", "2024-12-19T22:44:23Z")):
        error = datetime.fromisoformat(second[key]) - datetime.fromisoformat(expected)
        assert abs(error) <= timedelta(seconds=2)
    assert second["max_elevation_deg"] == pytest.approx(53.18, abs=0.02)


def test_rises_and_sets_match_skyfield():
    _, passes = find_passes(CONSTELLATION, **PLACE)
    for satellite in SKYFIELD[:3]:
        times, events = satellite.find_events(GROUND, at(0), at(12 * 3600), altitude_degrees=5)
        own = [each for each in passes if each.satellite.name == satellite.name]
        edges = [s for each in own for s in (each.rise_s, each.set_s) if 0 < s < 12 * 3600]
        assert len(edges) > 8
        assert edges == pytest.approx((times[events != 1] - at(0)) * 86400, abs=1)


def test_a_pass_much_shorter_than_the_grid_is_found():
    options = {**PLACE, "satellite": "DEMOSAT-1"}
    peak_deg = max(each.max_elevation_deg for each in find_passes(CONSTELLATION, **options)[1])
    (only,) = find_passes(CONSTELLATION, **options | {"min_elevation_deg": peak_deg - 0.01})[1]
    assert 0 < only.set_s - only.rise_s < 5


def test_a_geostationary_satellite_is_one_contact_clipped_to_the_span(write):
    path = write(changed("14.89000000", " 1.00270000").replace("97.8000", " 0.0000")[:-1])
    place = {"latitude_deg": 0, "longitude_deg": -60}
    contact = contacts_of(SkySpec(path, None, Place(**place), hours=12), 20.0)
    assert [*contact.first_slots, *contact.end_slots] == [0, 12 * 180]
    assert contact.range_km == pytest.approx(35_786, rel=0.01)


@pytest.mark.parametrize("days", [2, 300, 3000])
def test_a_decayed_satellite_is_an_error_when_alone(write, days):
    with pytest.raises(InputError, match="'99001' decayed"):
        find_passes(write(FALLING), **PLACE, start=EPOCH + timedelta(days=days))


def test_a_decayed_satellite_is_left_out_of_a_constellation(write):
    with pytest.warns(FreshlinkWarning, match="'99001' decayed"):
        _, passes = find_passes(write("\n".join([FALLING, *LINES[3:6]])), **PLACE)
    assert {each.satellite.name for each in passes} == {"DEMOSAT-2"}


def test_no_pass_is_an_error_for_a_run_and_an_empty_list_for_the_command(cli, tmp_path):
    with pytest.raises(InputError, match="no pass above 89"):
        contacts_of(SkySpec(CONSTELLATION, None, Place(70, 20, 89), hours=0.1), 1.0)
    arguments = ("passes", CONSTELLATION, "--lat", 0, "--lon", 0, "--hours", 0.01)
    outcome = cli(*arguments, "--json", "--plot", tmp_path / "none.png")
    assert outcome.json == {"passes": []}
    assert "no pass" in outcome.err
    assert cli(*arguments).code == 0


def test_the_command_starts_where_it_is_told_and_warns_far_from_the_epoch(cli, tmp_path):
    files = ("--plot", tmp_path / "passes.svg", "--output", tmp_path / "passes.csv")
    start = ("--start", "2026-06-01T02:00+02:00")
    outcome = cli("passes", CONSTELLATION, "--lat", 45, "--lon", 7, *start, *files)
    assert "from 2026-06-01 00:00:00 UTC" in outcome.out
    assert "80 days from the elements' epoch" in outcome.err
    assert files[3].read_text().startswith("satellite,rise,set,max_elevation_deg")
    assert "<svg" in files[1].read_text()


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--lat", "91"), ("--lon", "nan"), ("--hours", "1e9"), ("--start", "01/02/2026")],
)
def test_bad_flags_are_named(cli, flag, value):
    outcome = cli("passes", CONSTELLATION, "--lat", 0, "--lon", 0, flag, value)
    assert (outcome.code, outcome.err.split()[1]) == (2, f"{flag}:")


def test_too_many_steps_are_refused(monkeypatch):
    monkeypatch.setattr("freshlink.sky.geometry.STEP_S", 1e-4)
    with pytest.raises(InputError, match="limit of 5,000,000 steps"):
        contacts_of(SkySpec(CONSTELLATION, None, Place(70, 20), hours=11), 1.0)
