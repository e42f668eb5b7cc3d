import pytest

from netrisk.bridges.matching.road_names import crossed_roads, highway_aliases, road_name, travel_direction


@pytest.mark.parametrize(
    ("one", "other", "agree"),
    [
        ("SW 4TH AVE", "Southwest 4th Avenue", True),
        ("SW 4TH AVE", "Southwest 14th Avenue", False),
        ("N 72 ST", "North 72nd Street", True),
        ("I680", "I 680", True),
        ("IH 35 NB", "I 35", True),
        ("U.S. Highway 26", "US 26", True),
        ("HWY 026", "US 26", True),
        ("SR 101L", "AZ 101 Loop", True),
        ("I-5", "US 5", False),
        ("COUNTY ROUTE 5", "OR 5", False),
        ("CONN 5", "I 5", False),
        ("5th Street", "I 5", False),
        ("North Main Street", "North Mill Street", False),
        ("AVENIDA ISLON", "Avenida Islón", True),
    ],
)
def test_agreement(one, other, agree):
    assert road_name(one).agrees_with(road_name(other)) == agree
    assert road_name(other).agrees_with(road_name(one)) == agree


def test_a_creek_is_not_the_road_named_after_it():
    road = road_name("Cow Creek Road")
    assert not any(map(road.agrees_with, crossed_roads("COW CREEK & UPRR")))
    assert any(map(road.agrees_with, crossed_roads("UPRR & COW CREEK RD")))


def test_an_agencys_own_numbers_are_learnt():
    aliases = highway_aliases(["I-5 (HWY 001) NB", "Main St"])
    assert road_name("Hwy 1", aliases).agrees_with(road_name("I 5"))
    assert not road_name("Hwy 1").agrees_with(road_name("I 5"))


def test_travel_direction():
    names = ("I 40; EB", "HY 61SB", "I 10; EB & WB", "Webb Road")
    assert list(map(travel_direction, names)) == [(1, 0), (0, -1), (0, 0), (0, 0)]
