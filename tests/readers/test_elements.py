import json
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum

from freshlink import FreshlinkWarning, InputError
from freshlink.readers.elements.reader import read_elements

CONSTELLATION = Path(__file__).parents[2] / "examples" / "data" / "constellation.tle"
NAME, FIRST, SECOND = CONSTELLATION.read_text().splitlines()[:3]


def changed(old, new):
    return "\n".join(fix_checksum(line.replace(old, new)) for line in (FIRST, SECOND))


def position(satellite):
    return satellite.model.sgp4(2461114.5, 0.25)[1]


def omm(**changes):
    return export_omm(read_elements(CONSTELLATION)[0].model, NAME) | changes


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (f"{FIRST}\n{SECOND}", "99001"),
        (f"0 {NAME}    \r\n{FIRST}  \r\n\r\n  {SECOND}\r\n", NAME),
        (f"1 KUNS\n{FIRST[:68]}\n{SECOND[:68]}\n", "1 KUNS"),
        (changed("99001", "T0001"), "270001"),
        (json.dumps([omm()]), NAME),
        (json.dumps({key: str(value) for key, value in omm().items()}), NAME),
        (json.dumps(omm(NORAD_CAT_ID=799500001, EPOCH="2026-03-14T00:00:00Z")), NAME),
        (pd.DataFrame([omm(BSTAR=".1E-3", MEAN_MOTION_DOT="-.38E-6")]).to_csv(index=False), NAME),
    ],
    ids=range(8),
)
def test_every_form_gives_the_same_orbit(write, content, name):
    (satellite,) = read_elements(write(content))
    assert (satellite.name, satellite.epoch) == (name, datetime(2026, 3, 14, tzinfo=UTC))
    assert position(satellite) == pytest.approx(position(read_elements(CONSTELLATION)[0]), abs=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{NAME}\n{FIRST}\n{SECOND.replace('97.8', '97.9')}", "line 3: bad checksum"),
        (f"{FIRST}\n{SECOND.replace('97.800', '97.8O0')}", "line 2: .* not laid out"),
        (f"{' '.join(FIRST.split())}\n{SECOND}", "line 1: .* were spaces lost"),
        (f"{NAME}\n{FIRST}\n", "line 3: line 2 of an element set is missing"),
        (f"{NAME}\n{SECOND}\n", "line 2: line 1 of an element set is missing"),
        (f"{FIRST}\n{changed('99001', '99002').splitlines()[1]}", "is for satellite 99002"),
        ("No GP data found", "holds no two-line element set"),
        ("<?xml version='1.0'?>", "holds no OMM record"),
        (json.dumps(omm(ECCENTRICITY=1.5)), "'ECCENTRICITY': '1.5' is not in"),
        (json.dumps(omm(EPOCH=26073.0)), "'EPOCH'.* is not a date"),
        (json.dumps(omm(MEAN_ELEMENT_THEORY="SGP4-XP")), "only SGP4"),
    ],
    ids=range(11),
)
def test_bad_elements_name_the_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        read_elements(write(content))


@pytest.mark.parametrize(
    ("wanted", "names"),
    [
        ("tba", ["TBA (99001)", "TBA (270001)"]),
        ("T0001", ["TBA (270001)"]),
        ("270001", ["TBA (270001)"]),
        ("iss", ["ISS (ZARYA)"]),
        ("*A*1)", ["TBA (99001)", "TBA (270001)"]),
    ],
)
def test_satellites_are_chosen_by_name_number_or_pattern(write, wanted, names):
    sets = (("TBA", "99001"), ("TBA", "T0001"), ("ISS (ZARYA)", "00005"))
    path = write("\n".join(f"{name}\n{changed('99001', number)}" for name, number in sets))
    assert [each.name for each in read_elements(path, wanted)] == names


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(InputError, match=r"^satellite: .*did you mean 'DEMOSAT-3'"):
        read_elements(CONSTELLATION, "demosat3")


@pytest.mark.parametrize(("near", "day"), [(None, 24), (datetime(2026, 3, 15, tzinfo=UTC), 14)])
def test_a_history_keeps_one_set(write, near, day):
    path = write(f"{changed('26073.', '26083.')}\n{FIRST}\n{SECOND}")
    with pytest.warns(FreshlinkWarning, match="1 repeated element set"):
        assert [each.epoch.day for each in read_elements(path, near=near)] == [day]


@pytest.mark.parametrize(
    ("name", "count"), [("swarm_2023_3line.tle", 20), ("spacetrack_2022_iot_alpha5.3le", 100)]
)
def test_public_samples_load_whole(sample, name, count):
    assert len({each.name for each in read_elements(sample(name))}) == count
