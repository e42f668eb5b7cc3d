from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import null_space

from netrisk._core.errors import NetriskError
from netrisk.petri import Transition, place_invariants, reachability_graph, read_pnml, transition_invariants
from tests.petri.cases import move, net_of, random_nets


def minimal_supports(matrix):
    """By brute force: the sets of rows with just one vanishing combination, all of one sign."""
    for size in range(1, len(matrix) + 1):
        for rows in combinations(range(len(matrix)), size):
            basis = null_space(matrix[list(rows)].T)
            if basis.shape[1] == 1 and ((basis > 1e-9).all() or (basis < -1e-9).all()):
                yield rows


@settings(max_examples=150)
@given(random_nets(plain=True))
def test_invariants_are_all_the_minimal_ones(net):
    incidence = np.array(
        [[t.outputs.get(p, 0) - t.inputs.get(p, 0) for t in net.transitions] for p in "abcd"]
    )
    for found, matrix in ((place_invariants(net), incidence), (transition_invariants(net), incidence.T)):
        rows = found.to_numpy()
        assert not (rows @ matrix).any()
        assert all(np.gcd.reduce(row) == 1 and row.min() >= 0 for row in rows)
        assert sorted(tuple(np.flatnonzero(row)) for row in rows) == sorted(minimal_supports(matrix))


def test_place_invariants_hold_in_every_marking_of_a_real_net(data):
    net = read_pnml(data / "pnml" / "Angiogenesis-PT-01.pnml")
    weights = place_invariants(net)
    assert weights.any().all()
    assert ((reachability_graph(net).markings @ weights.T).nunique() == 1).all()


def test_weights_beyond_64_bits_are_exact():
    steps = [Transition(f"t{at}", inputs={str(at): 999_983}, outputs=[str(at + 1)]) for at in range(5)]
    found = place_invariants(net_of({str(at): 0 for at in range(6)}, *steps))
    assert found.to_numpy().tolist() == [[999_983**at for at in range(6)]]


def test_resets_break_invariants():
    net = net_of({"a": 1, "b": 0, "c": 1}, move("go", "a", "b"), move("back", "b", "a", resets={"b": 0}))
    assert place_invariants(net).to_numpy().tolist() == [[0, 0, 1]]
    assert transition_invariants(net).empty


def test_the_search_has_a_limit():
    # A ring of six stages with two ways through each has 2 ** 6 cycles.
    ways = [move(f"{way}{at}", str(at), str((at + 1) % 6)) for at in range(6) for way in "xy"]
    net = net_of({str(at): 0 for at in range(6)}, *ways)
    assert len(transition_invariants(net)) == 64
    with pytest.raises(NetriskError, match="max_invariants"):
        transition_invariants(net, max_invariants=50)
