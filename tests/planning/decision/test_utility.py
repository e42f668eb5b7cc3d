import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk._core.errors import InputError
from netrisk.planning.decision.utility import (
    SUSTAINABILITY,
    curvature,
    exponential_utility,
    sustainability_utility,
)

MIDPOINTS = {name: row[1] for name, row in SUSTAINABILITY.items()}


@pytest.mark.parametrize("rho", [-4, -0.5, 2])
def test_utility_follows_the_published_formula(rho):
    expected = (1 - math.exp(-rho * (1 - 3 / 10))) / (1 - math.exp(-rho))
    assert exponential_utility(3, 10, rho) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("rho", "expected"), [(0, 0.7), (1e-14, 0.7), (-1e-320, 0.7), (1e6, 1), (-1e6, 0)])
def test_limits_of_curvature(rho, expected):
    assert exponential_utility([-1, 0, 3, 10, np.inf], 10, rho) == pytest.approx([1, 1, expected, 0, 0])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0.001, 0.999))
def test_curvature_puts_half_the_utility_at_the_midpoint(share):
    utility = exponential_utility([share * 0.99, share], 1, -curvature(share * 8, 8))
    assert utility[0] > utility[1] == pytest.approx(0.5)


def test_sustainability_spans_one_to_zero_at_any_scale():
    losses = {name: np.array([0, midpoint, worst]) for name, (_, midpoint, worst) in SUSTAINABILITY.items()}
    assert sustainability_utility(losses) == pytest.approx([1, 0.5, 0])
    scaled = {name: 7 * loss for name, loss in losses.items()}
    worst = {name: loss[-1] for name, loss in scaled.items()}
    assert sustainability_utility(scaled, worst) == pytest.approx([1, 0.5, 0])


def test_own_weights_and_curvatures_and_an_attribute_that_cannot_occur():
    losses, worst = {"deaths": 1, "co2_kg": 0}, {"deaths": 4, "co2_kg": 0}
    utility = sustainability_utility(
        losses, worst, weights={"deaths": 3, "co2_kg": 1}, curvatures={"deaths": 0}
    )
    assert utility == pytest.approx(0.75 * 0.75 + 0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exponential_utility(1, 0, 2), "worst must be"),
        (lambda: exponential_utility(np.nan, 1, 2), "missing"),
        (lambda: curvature(3, 2), "midpoint"),
        (lambda: sustainability_utility({"deaths": 1}), "needs extra_time_h"),
        (lambda: sustainability_utility(MIDPOINTS, weights={"noise": 1}), "'noise'"),
        (lambda: sustainability_utility(MIDPOINTS, weights={"deaths": 0}), "above 0"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
