import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from netrisk._core.errors import InputError, NetriskWarning
from netrisk.damage.link_criticality import criticality
from netrisk.network.readers.trip_table import read_demand
from tests.damage.random_roads import graph_without, quickest, random_roads, with_structures
from tests.support import grid_network, make_network

CARRIED = {"a": [0, 1], "b": [1, 4, 6], "c": [3]}


def largest(graph):
    return max(nx.strongly_connected_components(graph), key=lambda part: (len(part), -min(part)))


@pytest.mark.parametrize("seed", range(16))
def test_isolation_and_rerouting_match_networkx(seed):
    rng = np.random.default_rng(seed)
    network = with_structures(random_roads(seed, nodes=11, links=9 + seed), CARRIED)
    people = rng.uniform(0, 100, 11)
    network = replace(network, nodes=network.nodes.assign(population=people))
    ends, trips = rng.integers(11, size=(25, 2)), rng.uniform(0, 50, 25)
    demand = pd.DataFrame({"origin": ends[:, 0], "destination": ends[:, 1], "trips": trips})
    with warnings.catch_warnings(action="ignore", category=NetriskWarning):
        result = criticality(network, demand=demand, workers=1 + seed % 2)

    intact = graph_without(network)
    main, before = largest(intact), [quickest(intact, *pair) for pair in ends]
    flow = [sum(trips[[row in way[2] for way in before]]) for row in range(len(network.links))]
    was, expected = np.array([way[0] for way in before]), []
    for closed in [*([row] for row in range(len(flow))), *CARRIED.values()]:
        graph = graph_without(network, closed)
        lost = list(main - largest(graph.subgraph(main)))
        now = np.array([quickest(graph, *pair)[0] for pair in ends])
        served = np.isfinite(now)
        hours = trips[served] @ (now[served] - was[served]) / 3600
        unserved = trips[~served & np.isfinite(was)].sum()
        expected.append([len(lost), people[lost].sum(), max(flow[row] for row in closed), hours, unserved])
    columns = ["isolated_nodes", "isolated_population", "flow_vph", "extra_vehicle_hours", "unserved_vph"]
    found = np.vstack([table[columns].to_numpy(float) for table in (result.links, result.bridges)])
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_triangle_with_a_spur():
    pairs = [(0, 1), (1, 2), (2, 0), (2, 3)]
    network = make_network(np.eye(4, 2), pairs, length_m=[300.0, 400, 500, 100], speed_kmh=36.0)
    plain = criticality(network)
    assert plain.bridges is None
    assert not {"isolated_population", "flow_vph"} & set(plain.links)
    np.testing.assert_allclose(
        plain.links[["detour_s", "detour_m"]], [[60, 600], [40, 400], [20, 200], [np.nan] * 2]
    )
    assert plain.links["has_detour"].tolist() == [True, True, True, False]

    bridges = criticality(with_structures(network, {"one": [0], "both": [0, 1], "elsewhere": []})).bridges
    assert bridges["isolated_nodes"].tolist() == [0, 1, pd.NA]
    assert bridges["has_detour"].tolist() == [True, True, pd.NA]
    assert bridges["detour_m"][:2].tolist() == [
        600,
        0,
    ]  # the second is measured from end to end: 500 m against 700


def test_trips_that_never_had_a_way_are_reported():
    network = make_network(np.eye(2), [(0, 1)], directed=True)
    demand = pd.DataFrame({"origin": [0, 1], "destination": [1, 0], "trips": [5, 7]})
    with pytest.warns(NetriskWarning, match=r"every road is open \(7\)"):
        assert criticality(network, demand=demand).links["unserved_vph"].tolist() == [5]


def test_demand_is_read_from_a_file_and_recorded(tmp_path):
    path, network = tmp_path / "od.csv", grid_network(2)
    path.write_text("Origin;Destination;Trips\n0;3;1,5\n")
    assert read_demand(path, network).to_dict("list") == {"origin": [0], "destination": [3], "trips": [1.5]}
    assert "od.csv" in criticality(network, demand=path).notes.inputs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("origin,destination,trips\n0,1,2\n0,9,2\n", "row 3, column 'destination': '9' is not a node"),
        ("origin,destination,trips\n0,1,-2\n", "row 2, column 'trips'"),
        ("origin,destination,trips\n,1,2\n", "row 2, column 'origin'"),
        ("origin,destination\n0,1\n", "no column 'trips'"),
    ],
)
def test_faults_in_demand_are_named(tmp_path, text, message):
    (tmp_path / "od.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_demand(tmp_path / "od.csv", grid_network(2))
