import numpy as np
import pytest

import netrisk as nr
from netrisk import petri
from netrisk.traffic import traffic_net
from netrisk.traffic.dynamic.flow_net import FlowNet, Run
from netrisk.traffic.simulation import prepared
from scripts.validation.ferreira.traffic import interchange, interchange_demand
from tests.traffic.roads import one_way, random_case, trips


def both_markings(network, demand, rules, seconds=300):
    """Of the road segments. The general engine lets a vehicle leave its origin a step after it has come."""
    model, periods = prepared(network, None, None, demand=demand)
    net = FlowNet(
        network.links, model.roadway, model.trips, periods, [model.intact], by_source=rules == "source"
    )
    run = Run(net)
    list(run.until(seconds))
    general = petri.flow(traffic_net(network, demand=demand, rules=rules), seconds + 1, every=seconds + 1)
    return run.marking[net.layout.roads], general.markings.to_numpy()[-1, net.layout.roads]


@pytest.mark.parametrize("seed", range(6))
def test_the_compiled_steps_are_those_of_the_exported_net(seed):
    network, demand = random_case(seed)
    network.links["length_m"] = network.links["length_m"].clip(25, 150)
    compiled, general = both_markings(network, demand, "netrisk")
    assert compiled.sum() > 1
    np.testing.assert_allclose(compiled, general, atol=1e-9)


def test_so_are_those_by_the_sources_rules():
    compiled, general = both_markings(interchange(), interchange_demand(4), "source")
    np.testing.assert_allclose(compiled, general, atol=1e-9)


def test_the_test_network_has_the_published_places_and_survives_pnml(tmp_path):
    net = traffic_net(interchange(), demand=interchange_demand(1), rules="source")
    assert (len(net.places), len(net.transitions)) == (14, 8 + 2)  # and one for the arrivals at each origin
    petri.write_pnml(net, tmp_path / "net.pnml")
    assert petri.read_pnml(tmp_path / "net.pnml") == net


def test_a_short_link_has_its_true_rate_and_a_shut_one_no_place():
    network = one_way((0, 1, 5, 1800), (0, 1, 1, 1800), (1, 2, 0, 1800))
    net = traffic_net(network, demand=trips((0, 2, 360)), close=[1])
    rates = {each.name: each.rates for each in net.transitions}
    assert rates == {
        "join from 0": {},
        "leave 0 ab 1": {"0 ab 1": 4},
        "leave 2 ab 1": {},
        "leave from 0": {"from 0": 1},
    }
    with pytest.raises(nr.InputError, match="takes no seed"):
        traffic_net(network, seed=1)
