import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from netrisk._core.pareto import efficient, pareto_mask, pareto_rows

POINTS = arrays(
    float, st.tuples(st.integers(1, 12), st.integers(2, 4)), elements=st.sampled_from([-np.inf, 0, 1, 2, 3])
)


@given(POINTS)
def test_the_filter_equals_its_definition(points):
    unbeaten = [not any((other <= row).all() and (other < row).any() for other in points) for row in points]
    assert pareto_mask(points).tolist() == unbeaten
    assert points[pareto_rows(points)].tolist() == np.unique(points[unbeaten], axis=0).tolist()


def test_rounding_is_no_trade_off():
    assert efficient(np.array([0.3, 0.1 + 0.2]), np.array([5.0, 1.0])).tolist() == [1]
    assert pareto_mask(np.array([[0.3, 5], [0.1 + 0.2, 1]])).tolist() == [False, True]
