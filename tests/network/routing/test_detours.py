import numpy as np
import pytest

from netrisk._core.notes import Notes
from netrisk.network.routing.detours import link_detours
from netrisk.network.routing.graph import link_seconds
from tests.damage.random_roads import graph_without, quickest, random_roads
from tests.support import grid_network


@pytest.mark.parametrize("seed", range(12))
def test_detours_match_networkx(seed):
    network = random_roads(seed, links=12 + seed)
    seconds = link_seconds(network, Notes())
    closures = [np.array(rows, int) for rows in [*([row] for row in range(12)), [0, 1], [2, 5, 7], []]]
    expected = []
    for closed in closures:
        graph, extras = graph_without(network, closed), [(0, 0)]
        for link in network.links.iloc[closed].itertuples():
            ends = (link.from_node_id, link.to_node_id)
            for way in [ends] if link.directed else [ends, ends[::-1]]:
                time, length, _ = quickest(graph, *way)
                extras.append((max(time - seconds[link.Index], 0), max(length - link.length_m, 0)))
        expected.append(max(extras))
    np.testing.assert_allclose(np.column_stack(link_detours(network, seconds, closures)), expected, atol=1e-9)


@pytest.mark.parametrize("workers", [1, 2])
def test_every_street_of_a_grid_is_passed_round_one_block(workers):
    network = grid_network(30)
    count = len(network.links)
    extra, _ = link_detours(network, np.ones(count), list(np.arange(count)[:, None]), workers)
    assert extra.tolist() == [2] * count
