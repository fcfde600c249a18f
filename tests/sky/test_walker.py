import math
from dataclasses import asdict
from datetime import timedelta

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from freshlink.readers.elements.walker import Walker, parse_walker
from freshlink.sky.contacts import contacts_of
from freshlink.sky.passes import find_passes
from freshlink.sky.positions import WALKER_EPOCH, locator, on_grid, walker_satellites
from freshlink.sky.steps import Place, SkySpec

EQUATOR_KM, POLE_KM, GM, J2, EARTH_RAD_PER_S = (
    6378.137,
    6356.752,
    398600.44,
    1.08263e-3,
    7.292115e-5,
)


def positions_km(text, altitude_km, seconds, start=WALKER_EPOCH):
    satellites = walker_satellites(parse_walker(text, altitude_km))
    found = on_grid(locator(satellites, start), len(satellites), np.asarray(seconds, float))
    return found.reshape(3, len(satellites), -1)


def test_the_notation_is_read():
    assert parse_walker(" 97.6° : 24 / 6 / 5 ", 550) == Walker(97.6, 24, 6, 5, 550)


@pytest.mark.parametrize(
    ("text", "altitude_km", "complaint"),
    [
        ("53:24/6", 600, "such as"),
        ("nan:24/6/1", 600, "such as"),
        ("181:24/6/1", 600, "inclined"),
        ("-1:24/6/1", 600, "inclined"),
        ("53:0/1/0", 600, "10,000"),
        ("53:10001/1/0", 600, "10,000"),
        ("53:24/5/1", 600, "divide"),
        ("53:24/0/0", 600, "divide"),
        ("53:24/6/6", 600, "0 to 5"),
        ("53:24/6/1", 50, "altitude"),
    ],
)
def test_a_bad_pattern_says_what_it_must_be(text, altitude_km, complaint):
    with pytest.raises(ValueError, match=f"^must be .*{complaint}"):
        parse_walker(text, altitude_km)


def test_planes_and_phases_are_spaced_as_walker_defined():
    x, y, z = positions_km("53:24/6/2", 600, [0])[:, :, 0]
    plane, seat = np.divmod(np.arange(24), 4)
    phase, tilt = np.radians(90 * seat + 30 * plane), math.radians(53)
    longitude = np.radians(60 * plane) + np.arctan2(np.sin(phase) * math.cos(tilt), np.cos(phase))
    assert (x + 1j * y) / np.hypot(x, y) == pytest.approx(np.exp(1j * longitude))
    assert z / np.sqrt(x * x + y * y + z * z) == pytest.approx(np.sin(phase) * math.sin(tilt))


@pytest.mark.parametrize("inclination_deg", [0, 53, 98])
def test_the_mean_height_is_the_altitude(inclination_deg):
    x, y, z = positions_km(f"{inclination_deg}:36/1/0", 550, [0])
    radius_km = np.sqrt(x * x + y * y + z * z)
    ground_km = radius_km / np.hypot(np.hypot(x, y) / EQUATOR_KM, z / POLE_KM)
    assert (radius_km - ground_km).mean() == pytest.approx(550, abs=0.05)


@pytest.mark.parametrize("inclination_deg", [30, 53, 98])
def test_period_and_drift_match_an_integration_of_j2(inclination_deg):
    def motion(_, state):
        r = math.hypot(*state[:3])
        bulge = 1.5 * J2 * (EQUATOR_KM / r) ** 2 * (np.array([1, 1, 3]) - 5 * (state[2] / r) ** 2)
        return np.append(state[3:], -GM / r**3 * state[:3] * (1 + bulge))

    seconds, tilt = np.linspace(0, 86_400, 2000), math.radians(inclination_deg)
    radius_km = walker_satellites(Walker(inclination_deg, 1, 1, 0))[0].radius_km
    speed = math.sqrt(GM / radius_km)
    for _ in range(3):  # find the speed at which the mean radius is ours
        state = [radius_km, 0, 0, 0, speed * math.cos(tilt), speed * math.sin(tilt)]
        x, y, z = solve_ivp(motion, (0, 86_400), state, "DOP853", seconds, rtol=1e-9).y[:3]
        speed *= math.sqrt(radius_km / np.sqrt(x * x + y * y + z * z).mean())
    level = (x + 1j * y) * np.exp(-1j * EARTH_RAD_PER_S * seconds)
    ours = positions_km(f"{inclination_deg}:1/1/0", 600, seconds)[:, 0]
    # Without J2 the two would be hundreds of kilometres apart.
    assert np.linalg.norm(ours - [level.real, level.imag, z], axis=0).max() < 20


def test_a_geostationary_orbit_stays_over_longitude_zero():
    x, y, _ = positions_km("0:1/1/0", 35_786, [7 * 86_400])
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(0, abs=0.2)


def test_a_later_start_sees_the_same_constellation_later():
    later = positions_km("53:6/3/1", 600, [0], WALKER_EPOCH + timedelta(days=40))
    assert later == pytest.approx(positions_km("53:6/3/1", 600, [40 * 86_400]), abs=1e-4)


@pytest.mark.parametrize("count", [5, 12])
def test_an_equatorial_ring_covers_its_share_of_the_equator(count):
    contacts = contacts_of(SkySpec(Walker(0, count, 1, 0), None, Place(0, 30), hours=168), 0.1)
    reach_deg = (
        math.degrees(math.acos(EQUATOR_KM / (EQUATOR_KM + 600) * math.cos(math.pi / 18))) - 10
    )
    share = min(count * reach_deg / 180, 1)
    assert contacts.start == WALKER_EPOCH
    assert contacts.visible_slots / contacts.span_slots == pytest.approx(share, rel=2e-3)
    assert (contacts.handovers > 1000) == (share == 1)


def test_the_longest_steps_stay_near_the_true_geometry():
    walker, site = Walker(53, 1, 1, 0), Place(40, 10)
    contacts = contacts_of(SkySpec(walker, None, site, hours=168), 0.01)
    sky, passes = find_passes(walker, **asdict(site), hours=168)
    assert 450 < (contacts.step_end_slots - contacts.step_first_slots).max() <= 501
    degrees, range_km = sky.look(passes[0].satellite, contacts.step_end_slots * 0.01)
    assert contacts.range_km == pytest.approx(range_km, rel=0.015)
    assert contacts.elevation_deg == pytest.approx(degrees, abs=1.8)
