from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from freshlink import FreshlinkWarning, InputError
from freshlink.readers.elements.reader import read_elements
from freshlink.readers.elements.walker import parse_walker
from freshlink.sky import geometry
from freshlink.sky.contacts import contacts_of, with_lead_in
from freshlink.sky.gateways import find_windows
from freshlink.sky.passes import find_passes, survey
from freshlink.sky.positions import locator, on_grid, track
from freshlink.sky.steps import Place, SkySpec, cut
from tests.sky.oracle import CONSTELLATION, LINES, SATELLITES, at, ground, views

SITE = Place(70, 20, 5, height_m=3000)
GATEWAYS = (Place(60, 30), Place(55, 0, 15, 2000), Place(-30, 150))
SPEC = SkySpec(CONSTELLATION, None, SITE, GATEWAYS, hours=6)
STORED, BENT = (replace(SPEC, backhaul=each) for each in ("store-and-forward", "bent-pipe"))


def in_view(contacts):
    slots = np.arange(contacts.span_slots)
    begun = np.searchsorted(contacts.first_slots, slots, "right")
    return begun > np.searchsorted(contacts.end_slots, slots, "right")


def sees_a_gateway(seconds, gateways=GATEWAYS):
    return np.any([views(each, seconds)[0] >= each.min_elevation_deg for each in gateways], axis=0)


def test_passes_from_a_height_match_skyfield():
    place = replace(SITE, height_m=9000)  # worth some 3 s at a pass's edge
    sky, passes = find_passes(CONSTELLATION, **asdict(place), hours=6)
    own = [each for each in passes if each.satellite.name == SATELLITES[0].name]
    edges_s = [s for each in own for s in (each.rise_s, each.set_s) if 0 < s < 6 * 3600]
    times, events = SATELLITES[0].find_events(ground(place), at(0), at(6 * 3600), 5)
    assert len(edges_s) >= 4
    assert edges_s == pytest.approx((times[events != 1] - at(0)) * 86400, abs=0.6)
    seconds = np.linspace(own[0].rise_s, own[0].set_s, 50)
    degrees, range_km = views(place, seconds)
    assert sky.look(own[0].satellite, seconds)[0] == pytest.approx(degrees[0], abs=0.01)
    assert sky.look(own[0].satellite, seconds)[1] == pytest.approx(range_km[0], abs=0.1)


@pytest.mark.parametrize("span_s", [4.0, 86_400.0])
def test_an_interpolated_track_is_within_a_metre_of_sgp4(span_s):
    satellite = read_elements(CONSTELLATION)[0]
    seconds = np.linspace(0, span_s, 5001)[np.arange(5001) % 100 < 7]
    exact_km = on_grid(locator([satellite], satellite.epoch), 1, seconds)
    assert abs(track(satellite, satellite.epoch, span_s, seconds) - exact_km).max() < 1e-3


def test_interpolated_gateway_windows_match_propagated_passes():
    gateway = GATEWAYS[1]
    windows = find_windows(survey(geometry.geometry_of(SPEC).constellation, SITE, None), (gateway,))
    _, passes = find_passes(CONSTELLATION, **asdict(gateway), hours=30)
    assert sum(map(len, windows.values())) > 20
    for index, edges_s in windows.items():
        own = [each for each in passes if each.satellite.name == SATELLITES[index].name]
        assert edges_s == pytest.approx([s for p in own for s in (p.rise_s, p.set_s)], abs=0.1)


@pytest.mark.parametrize(
    "spec",
    # A satellite loses sight of the last gateway during a pass over the site only in the third.
    [SPEC, BENT, replace(BENT, gateways=(Place(70, 20, 15),))],
    ids=["instant", "bent-pipe", "narrow bent-pipe"],
)
def test_the_link_follows_skyfields_highest_usable_satellite(spec):
    slot_s = 7.0
    contacts = contacts_of(spec, slot_s)

    def usable(seconds):
        degrees, range_km = views(SITE, seconds)
        is_usable = (degrees >= 5) & (spec is SPEC or sees_a_gateway(seconds, spec.gateways))
        return np.where(is_usable, degrees, -90), range_km

    expected = usable((np.arange(contacts.span_slots) + 0.5) * slot_s)[0].max(axis=0) > 0
    assert expected.sum() > 300
    assert (in_view(contacts) != expected).sum() <= 1
    assert np.isneginf(contacts.download_slots).all()

    steps = geometry.geometry_of(spec).steps
    _, middles_s, ends_s = cut(steps.rise_s, steps.set_s, slot_s)
    firsts_s = 2 * middles_s - ends_s
    degrees, range_km = usable(middles_s[np.rint(ends_s / slot_s) > np.rint(firsts_s / slot_s)])
    highest = degrees.argmax(axis=0), np.arange(degrees.shape[1])
    is_right = np.isclose(contacts.elevation_deg, degrees[highest], rtol=0, atol=0.02)
    is_right &= np.isclose(contacts.range_km, range_km[highest], rtol=0, atol=0.1)
    assert (~is_right).sum() <= 2  # a handover is placed only to a second


@pytest.mark.parametrize("slot_s", [0.3, 4.0, 45.0])
def test_downloads_match_a_search_by_brute_force(slot_s):
    contacts = contacts_of(STORED, slot_s)
    slots = np.flatnonzero(in_view(contacts))
    slots = slots[:: len(slots) // 300 + 1]
    own_steps = np.searchsorted(contacts.step_end_slots, slots, "right")
    found_s = contacts.download_slots[own_steps].clip(0) * slot_s

    seconds = (slots + 0.5) * slot_s
    serving, sees = views(SITE, seconds)[0].argmax(axis=0), sees_a_gateway(seconds)
    coarse_s = np.arange(0, 18 * 3600, 10.0)
    coarse = sees_a_gateway(coarse_s)
    later_s = [
        coarse_s[coarse[k] & (coarse_s > t)][0] for k, t in zip(serving, seconds, strict=True)
    ]
    fine_s = np.unique(later_s)[:, None] + np.arange(-10.0, 1)
    fine = sees_a_gateway(fine_s.ravel()).reshape(6, *fine_s.shape)
    rows = np.searchsorted(fine_s[:, -1], later_s)
    rises_s = fine_s[rows, fine[serving, rows].argmax(axis=1)] - 0.5
    expected_s = np.where(sees[serving, np.arange(len(slots))], 0, rises_s)
    assert 0.1 < (expected_s == 0).mean() < 0.9
    # A handover, or the end of a gateway's view, is placed only to a step.
    assert (abs(found_s - expected_s) > 0.6).sum() <= 2 + slot_s / 10


def test_a_download_may_come_after_the_span():
    contacts = contacts_of(replace(STORED, gateways=GATEWAYS[2:]), 1.0)
    assert contacts.span_slots < contacts.download_slots.max() < 30 * 3600


def test_a_download_may_come_days_later():
    """The gateway looks almost straight up, so the satellite seldom passes through its view."""
    walker, gateway = parse_walker("53:1/1/0"), Place(30, 100, 75)
    spec = SkySpec(walker, None, Place(0, 0), (gateway,), STORED.backhaul, hours=1)
    _, passes = find_passes(walker, **asdict(gateway), hours=168)
    assert passes[0].rise_s > 2 * 86_400
    assert contacts_of(spec, 1.0).download_slots == pytest.approx(passes[0].rise_s, abs=1)


def test_satellites_that_never_see_a_gateway_are_reported_each_time():
    spec = SkySpec(parse_walker("10:4/2/1"), None, Place(0, 0), (Place(80, 0),), STORED.backhaul)
    for _ in range(2):
        with pytest.warns(FreshlinkWarning, match=r"orbit\.gateways.*'P1-S1'"):
            assert np.isposinf(contacts_of(spec, 1.0).download_slots).all()
    with pytest.raises(InputError, match=r"orbit\.gateways: nothing arrives"):
        contacts_of(replace(spec, backhaul="bent-pipe"), 1.0)


def test_a_slot_is_in_view_only_if_half_of_it_is():
    spec = replace(SPEC, satellite="DEMOSAT-1", hours=72)
    _, passes = find_passes(CONSTELLATION, **asdict(SITE), hours=72, satellite="DEMOSAT-1")
    slots = np.arange(288)[:, None]
    rise, end = np.array([(each.rise_s, each.set_s) for each in passes]).T / 900
    shares = (np.minimum(end, slots + 1) - np.maximum(rise, slots)).clip(0).sum(axis=1)
    assert ((np.rint(end) > np.rint(rise)) & (end - rise < 0.5)).any()
    assert in_view(contacts_of(spec, 900.0)).tolist() == (shares >= 0.5).tolist()
    with pytest.raises(InputError, match="no pass lasts"):
        contacts_of(spec, 3600.0)


def test_no_satellite_is_propagated_for_another_slot(monkeypatch):
    stored, bent = contacts_of(STORED, 0.05), contacts_of(BENT, 0.05)
    for module in ("passes", "gateways", "positions"):
        monkeypatch.delattr(f"freshlink.sky.{module}.locator")
    assert contacts_of(STORED, 0.05) is stored
    assert contacts_of(SPEC, 0.05).visible_slots == stored.visible_slots
    for spec, first in ((SPEC, stored), (STORED, stored), (BENT, bent)):
        visible_s = 3.3 * contacts_of(spec, 3.3).visible_slots
        assert visible_s == pytest.approx(0.05 * first.visible_slots, rel=0.01)


def test_stale_elements_are_reported_each_time():
    for _ in range(2):
        with pytest.warns(FreshlinkWarning, match="days from the elements' epoch"):
            contacts_of(replace(SPEC, start=datetime(2026, 5, 1, tzinfo=UTC)), 1.0)


def test_a_changed_file_is_read_again(tmp_path):
    path, visible = tmp_path / "own.tle", []
    for count in (3, 18):
        path.write_text("\n".join(LINES[:count]))
        visible.append(contacts_of(replace(SPEC, satellites=path), 1.0).visible_slots)
    assert visible[0] < visible[1] / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gateways": ()}, "needs 1 to 200 gateways"),
        ({"gateways": GATEWAYS * 67}, "not 201"),
        ({"hours": 201}, "2,000,000 satellite-hours"),
        ({"gateways": GATEWAYS * 60}, "limit of 20,000,000"),
        ({"satellite": "P1-S1"}, "orbit.satellite"),
    ],
)
def test_limits_are_met_before_any_propagation(changes, message, monkeypatch):
    monkeypatch.delattr("freshlink.sky.passes.locator")
    with pytest.raises(InputError, match=message):
        contacts_of(replace(STORED, satellites=parse_walker("53:10000/100/1"), **changes), 1.0)


@pytest.mark.parametrize("spec", [SPEC, STORED, BENT], ids=lambda spec: spec.backhaul)
def test_a_lead_in_has_the_sky_of_a_span_that_starts_earlier(spec):
    span = contacts_of(spec, 2.0)
    joined = with_lead_in(spec, 2.0, span, 9000)
    whole = contacts_of(replace(spec, start=span.start - timedelta(hours=5), hours=11), 2.0)
    assert joined.end_slot == whole.span_slots
    assert joined.first_slots == pytest.approx(whole.first_slots, abs=1)
    assert joined.end_slots == pytest.approx(whole.end_slots, abs=1)
    middles = (whole.first_slots + whole.end_slots) // 2
    own, same = (each.step_end_slots.searchsorted(middles) for each in (joined, whole))
    assert joined.download_slots[own] == pytest.approx(whole.download_slots[same], abs=0.1)
    assert joined.satellite[own].tolist() == whole.satellite[same].tolist()
    # The two may be a step of 2 s apart, in which a satellite moves 15 km.
    assert joined.range_km[own] == pytest.approx(whole.range_km[same], abs=15)
    assert joined.elevation_deg[own] == pytest.approx(whole.elevation_deg[same], abs=1.5)


@pytest.mark.parametrize(("is_star", "share"), [(True, 0.997), (False, 0.64)])
def test_iridium_covers_the_equator_as_a_star_and_not_as_a_delta(is_star, share):
    iridium = parse_walker("86.4:66/6/2", 780, is_star=is_star)
    contacts = contacts_of(SkySpec(iridium, None, Place(0, 0, 8.2), hours=48), 1.0)
    tolerance = 0.002 if is_star else 0.01  # the reference's last digit
    assert contacts.visible_slots / contacts.span_slots == pytest.approx(share, abs=tolerance)
