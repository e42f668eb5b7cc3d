import dataclasses

import numpy as np
import pandas as pd
import pytest
import shapely

import netrisk as nr
from netrisk.network.places import territory
from tests.support import grid_network, make_network

CORNER = nr.hazards.chosen_nodes([143], intensity=0.5)


def test_losses_by_hand(town):
    network, tree = town
    losses = [nr.Loss("population", low=0.1, high=0.3), nr.Loss("housing", low=0.5, high=1, direct_only=True)]
    impact = nr.impact_index(network, tree, CORNER, level=3, losses=losses)
    region, district = (
        (tree.nodes[column] == tree.nodes[column][143]) for column in ("cluster_2", "cluster_3")
    )
    people = network.nodes["population"]
    at_stake = 0.5 * people[district].sum() + 0.25 * people[region & ~district].sum()
    population, housing = impact.losses.itertuples()
    assert (population.total_low, population.total_high) == pytest.approx((0.1 * at_stake, 0.3 * at_stake))
    assert (population.direct_high, population.indirect_high) == pytest.approx(
        (0.3 * 71.5, 0.3 * (at_stake - 71.5))
    )
    assert population.network_effect == pytest.approx(1 - 71.5 / at_stake)
    assert (housing.total_low, housing.total_high, housing.network_effect) == (0.5, 1, 0)
    by_level = impact.losses_by_level.groupby("value")
    assert by_level["direct_high"].nunique().eq(1).all()
    assert by_level["total_high"].is_monotonic_decreasing.all()


def test_totals_agree_however_they_are_cut(town):
    impact = nr.impact_index(*town, nr.hazards.circle(-96.95, 30.05, radius_m=1500), level=3)
    total = impact.losses["total_high"][0]
    assert impact.places["population_loss_high"].sum() == pytest.approx(total)
    assert impact.regions.groupby("level")["population_loss_high"].sum().to_dict() == pytest.approx(
        {2: total, 3: total}
    )
    assert impact.classes[["nodes", "population"]].sum().tolist() == [144, sum(range(144))]
    assert impact.places["population_loss_high"].is_monotonic_decreasing


def test_link_through_a_hazard_hits_both_its_ends():
    network = make_network([(0, 0), (1, 0), (2, 0), (3, 0)], [(0, 1), (1, 2), (2, 3)])
    impact = nr.impact_index(network, nr.build_hierarchy(network), nr.hazards.circle(0.5, 0, radius_m=100))
    assert impact.nodes["direct"].tolist() == [True, True, False, False]
    assert impact.links["direct"].tolist() == [True, False, False]
    assert any("2 lie outside" in sentence for sentence in impact.notes.assumptions)
    assert not nr.impact_index(network, impact.tree, impact.hazard, ignore_links=True).nodes["impact"].any()
    assert impact.losses["value"][0] == "nodes"
    assert any("nodes are counted" in sentence for sentence in impact.notes.assumptions)


def test_bare_shape_and_single_loss_are_accepted(town):
    hazard = nr.read_hazard(shapely.box(-97.001, 29.999, -96.999, 30.001), crs=4326)
    impact = nr.impact_index(*town, hazard, losses=nr.Loss("housing", low=1, high=1), ignore_links=True)
    assert impact.losses["direct_high"].tolist() == [0, 2]


def test_roads_name_the_regions_where_there_are_no_places():
    grid = grid_network(6)
    named = dataclasses.replace(
        grid, links=grid.links.assign(name=["Elm Street; Oak Street"] * 3 + [None] * 57)
    )
    impact = nr.impact_index(named, nr.build_hierarchy(named), nr.hazards.chosen_nodes([0, 1, 2]), level=2)
    assert impact.regions["name"].tolist().count("Elm Street") == 1


def test_places_may_be_added_after_clustering(town):
    network, tree = town
    bare = grid_network(12)
    late = nr.impact_index(network, nr.build_hierarchy(bare), CORNER)
    pd.testing.assert_frame_equal(late.losses, nr.impact_index(network, tree, CORNER).losses)


def test_users_column_named_like_a_result_is_kept():
    network = make_network([(0, 0), (1, 0)], [(0, 1)], impact="severe")
    impact = nr.impact_index(network, nr.build_hierarchy(network), nr.hazards.chosen_nodes([0]))
    assert impact.links.loc[0, ["source_impact", "impact"]].tolist() == ["severe", 1]


@pytest.mark.parametrize("west", [-97, 179.95])
def test_every_node_lies_in_an_area_of_its_own_class(west):
    network = grid_network(12, west=west)
    impact = nr.impact_index(network, nr.build_hierarchy(network), nr.hazards.chosen_nodes([0]), level=3)
    areas = impact.areas.set_index("impact_class").geometry
    assert len(areas) == 3
    assert areas.is_valid.all()
    assert sum(area.area for area in areas) == pytest.approx(shapely.union_all(areas).area)
    for node in impact.nodes.itertuples():
        assert any(
            shapely.contains_xy(areas[node.impact_class], node.lon + turn, node.lat)
            for turn in (0, 360, -360)
        )


def test_cells_are_thinned_on_large_networks(monkeypatch):
    monkeypatch.setattr(territory, "MAX_CELLS", 50)
    land = territory.territory_of(grid_network(12))
    rows, cells = territory.node_cells(land)
    assert 20 < len(rows) <= 50
    assert shapely.contains_xy(cells, land.sites[rows]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 0}, "level"),
        ({"level": 99}, "too deep"),
        ({"decay": 0}, "decay"),
        ({"decay": np.nan}, "decay"),
        ({"losses": [nr.Loss("gdp", low=0, high=1)]}, "no value 'gdp'.*population, housing"),
        ({"losses": [nr.Loss("housing", low=0, high=1)] * 2}, "more than one"),
    ],
)
def test_bad_options(town, options, message):
    with pytest.raises(nr.InputError, match=message):
        nr.impact_index(*town, CORNER, **options)


def test_bad_shares_and_a_strangers_tree(town):
    for low, high in ((0.5, 0.4), (-0.1, 0.4), (10, 30)):
        with pytest.raises(nr.InputError, match="share"):
            nr.Loss("gdp", low=low, high=high)
    with pytest.raises(nr.InputError, match="another network"):
        nr.impact_index(grid_network(3), town[1], CORNER)
