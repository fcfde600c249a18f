"""The map and the timeline."""

from matplotlib.path import Path

from freshlink.views.common.world_map import coastlines


def test_the_coastlines_put_known_places_on_land_or_at_sea():
    def is_land(longitude, latitude):
        return sum(Path(each).contains_point((longitude, latitude)) for each in coastlines()) % 2

    alice_springs, chukotka, antarctica = (133.9, -23.7), (-175, 66.5), (0, -85)
    caspian_sea, gulf_of_guinea, norwegian_sea = (51, 42), (0, 0), (0, 67)
    assert all(is_land(*each) for each in (alice_springs, chukotka, antarctica))
    assert not any(is_land(*each) for each in (caspian_sea, gulf_of_guinea, norwegian_sea))
