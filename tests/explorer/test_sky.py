"""The map and the timeline, and figures as data."""

import numpy as np
import pytest
from matplotlib.path import Path

import freshlink
from freshlink import Scenario
from freshlink.link.orbit import sky_spec
from freshlink.link.resolution import resolve
from freshlink.simulation.histories import history
from freshlink.simulation.replication import Job
from freshlink.sky.geometry import geometry_of
from freshlink.sky.tracks import ground_points, reach_outline, visits_of
from freshlink.views.common.charts import chart_of, explain
from freshlink.views.common.figures import Canvas
from freshlink.views.common.html import page_html
from freshlink.views.common.world_map import coastlines
from freshlink.views.runs.age_figures import age_figure
from tests.helpers import quietly

OUTBACK = {"orbit.latitude_deg": -23.7, "orbit.longitude_deg": 133.9, "orbit.hours": 48}
OUTBACK |= {"orbit.replications": 2, "assumptions": None, "protocol.schemes": "once"}


def angle_deg(longitudes, latitudes, place):
    """The spherical law of cosines."""
    east, north, own = map(
        np.radians, (longitudes - place.longitude_deg, latitudes, place.latitude_deg)
    )
    cosine = np.sin(north) * np.sin(own) + np.cos(north) * np.cos(own) * np.cos(east)
    return np.degrees(np.arccos(cosine))


def test_the_coastlines_put_known_places_on_land_or_at_sea():
    def is_land(longitude, latitude):
        return sum(Path(each).contains_point((longitude, latitude)) for each in coastlines()) % 2

    alice_springs, chukotka, antarctica = (133.9, -23.7), (-175, 66.5), (0, -85)
    caspian_sea, gulf_of_guinea, norwegian_sea = (51, 42), (0, 0), (0, 67)
    assert all(is_land(*each) for each in (alice_springs, chukotka, antarctica))
    assert not any(is_land(*each) for each in (caspian_sea, gulf_of_guinea, norwegian_sea))


def test_a_track_meets_the_circles_when_its_pass_begins_and_when_it_downloads():
    system = quietly(resolve, Scenario.load("lora-leo", OUTBACK))
    spec = sky_spec(system.scenario)
    chosen, visits = geometry_of(spec).constellation, visits_of(system.sky.contacts, system.slot_s)
    assert len(visits) > 20
    for visit in visits[1:]:
        for time_s, place in ((visit.rise_s, spec.site), (visit.download_s, spec.gateways[0])):
            *spot, height_km = ground_points(chosen, [visit.satellite], np.array([time_s]))
            circle_deg = angle_deg(*reach_outline(place, height_km[0]), place)
            assert circle_deg == pytest.approx(angle_deg(*spot, place)[0], abs=0.5)


@pytest.mark.parametrize("knows_passes", [True, False])
def test_the_timelines_sends_and_drops_of_age_come_when_the_sky_allows(knows_passes):
    settings = OUTBACK | {"orbit.knows_passes": knows_passes, "traffic.period_s": "5 min"}
    system = quietly(resolve, Scenario.load("lora-leo", settings))
    found, contacts = history(Job(system, "once")), system.sky.contacts
    slots, sent, decoded = found.sends.T
    in_view = contacts.first_slots.searchsorted(slots) > contacts.end_slots.searchsorted(slots)
    assert decoded[in_view].sum() == decoded.sum() > 5
    assert in_view.all() if knows_passes else sent.sum() == pytest.approx(48 * 12, abs=2)
    drops = found.times[1:][np.diff(found.ages) < 0]
    downloads = system.sky.course.contacts.download_slots - system.sky.lead_in_slots
    assert len(drops) > 3
    assert all(abs(downloads - each).min() * system.slot_s < 300 for each in drops)


def test_a_spread_fleets_timeline_has_the_passes_of_the_device_that_it_follows():
    settings = {"fleet.devices": 20, "protocol.schemes": "once", "orbit.hours": 48}
    system = quietly(resolve, Scenario.load("lora-fleet", settings))
    lines = age_figure(system, history(Job(system, "once"))).axes[0].lines
    hours = {line.get_label(): np.array(line.get_xdata()) for line in lines}
    (rise_h, set_h, _), sent_h = (
        hours["satellite in view"].reshape(-1, 3).T,
        hours["sent and received"],
    )
    assert len(sent_h) > 5
    assert all(((rise_h - 0.01 < each) & (each < set_h + 0.01)).any() for each in sent_h)


def test_a_runs_report_has_the_map_and_the_timeline():
    page = page_html(quietly(freshlink.simulate, Scenario.load("lora-leo", OUTBACK)).view.page())
    assert "The site is at -23.7°, 133.9°, with an elevation mask of 20°" in page
    assert "Natural Earth" in page
    assert "The transmissions and the passes" in page


def test_a_chart_has_each_points_place_in_its_panel():
    canvas = Canvas()
    (panel,) = canvas.panels
    explain(panel.plot([1, 10, np.nan, 100], [2, 3, 3, 6], "o")[0], "abcd")
    panel.axvline(10, label="limit")
    panel.set(xscale="log", xlim=(1, 100), ylim=(2, 6))
    dots, limit = chart_of(canvas.figure)["panels"][0]["marks"]
    assert (dots["points"], dots["tips"]) == ([(0, 0), (0.5, 0.25), None, (1, 1)], list("abcd"))
    assert (limit["points"], limit["label"]) == ([(0.5, 0), (0.5, 1)], "limit")
    panel.scatter([1], [2])
    assert chart_of(canvas.figure) is None
