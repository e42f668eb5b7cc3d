import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netrisk import distributions as d
from netrisk.distributions import as_distribution
from netrisk.reliability import shock_cycle, shock_fragility, shock_interventions, shock_net_benefit
from tests.reliability.cases import COSTS, PUBLISHED, costs, model

MODELS = {
    "everything": model(
        capacity=d.lognormal(log_mean=4.6, log_deviation=0.15),
        shock_interval_years=d.weibull(scale=3, shape=0.7),
        shock_size=d.gumbel(location=15, scale=12),
        gradual_loss_per_year=1,
        jump_size=d.triangular(0, 2, 12),
        jump_interval_years=2,
        acceleration_per_year=0.05,
    ),
    "often dead at the start": model(capacity=d.normal(mean=70, deviation=40)),
    "shocks at one moment": model(
        shock_interval_years=d.normal(mean=2, deviation=3), gradual_loss_per_year=4
    ),
    "fixed shocks": model(shock_size=25, gradual_loss_per_year=2),
    "shocks meet jumps": model(shock_interval_years=2, jump_size=d.normal(mean=6, deviation=8)),
    "traceless": model(
        accumulate=False, capacity=d.uniform(30, 100), shock_interval_years=d.uniform(0.5, 1.5)
    ),
}


def results(structure, **options):
    dear_time = costs(discount_rate=0.3, repair_base_share=0.3)
    return [
        shock_cycle(structure, **options).to_frame().T,
        shock_fragility(structure, years=[2, 4, 7.5], levels=[25, 50], **options),
        shock_interventions(structure, years=8, **options),
        shock_net_benefit(structure, dear_time, **options),
        shock_net_benefit(structure, costs(discount_rate=0.3, abandon=True), **options),
    ]


@pytest.mark.parametrize("name", MODELS)
def test_simulation_agrees_with_analysis(name):
    structure = model(**{**vars(MODELS[name]), "preventive_level": 40})
    for solved, simulated in zip(results(structure), results(structure, samples=20_000), strict=True):
        for column in solved:
            # With no spread in the sample, the two must agree to rounding.
            tolerance = 4 * simulated.get(f"{column}_se", 0) + 1e-9 * (1 + solved[column].abs())
            assert ((solved[column] - simulated[column]).abs() <= tolerance).all(), column


def test_workers_change_nothing_and_the_seed_does():
    one, three, reseeded = (
        results(MODELS["everything"], samples=900, **options)
        for options in ({"workers": 1}, {"workers": 3}, {"seed": 1})
    )
    for first, second, other in zip(one, three, reseeded, strict=True):
        pd.testing.assert_frame_equal(first, second, check_exact=True)
        assert not first.equals(other)


def test_standard_errors_are_those_of_the_sample():
    row = shock_fragility(PUBLISHED, years=4, samples=1234).iloc[0]
    assert row.probability_se == pytest.approx(np.sqrt(row.probability * (1 - row.probability) / 1233))
    cycles = pd.DataFrame([shock_cycle(PUBLISHED, samples=300, seed=seed, workers=1) for seed in range(200)])
    for name in ("mean_years", "interventions_per_year"):
        # The spread of 200 values is known to 5%.
        assert cycles[name].std() == pytest.approx(cycles[f"{name}_se"].mean(), rel=0.2)


def laws(low, high):
    return st.floats(low, high).flatmap(
        lambda mean: st.sampled_from(
            [
                d.fixed(mean),
                d.exponential(rate=1 / mean),
                d.weibull(scale=mean, shape=2),
                d.normal(mean=mean, deviation=mean),
                d.triangular(0, 0, 3 * mean),
            ]
        )
    )


structures = st.builds(
    model,
    capacity=st.floats(50, 120),
    shock_interval_years=laws(2, 6),
    shock_size=laws(20, 80),
    gradual_loss_per_year=st.just(0) | st.floats(1, 10),
    jump_size=st.just(0) | laws(10, 30),
    jump_interval_years=st.floats(2, 5),
)


@settings(max_examples=20)
@given(structures)
def test_fragility_rises_with_age_and_level(structure):
    table = shock_fragility(structure, years=[0, 1, 3, 8, 20, 1e6], levels=[0, 20, 45])
    grid = table.probability.to_numpy().reshape(3, 6)
    assert np.diff(grid, axis=0).min() > -1e-6
    assert np.diff(grid, axis=1).min() > -1e-6
    assert grid[:, -1] == pytest.approx(1, abs=1e-8)
    # A normal interval can be zero, and then shocks strike at the very start.
    if as_distribution("", structure.shock_interval_years).survival(0) == 1:
        assert grid[:, 0] == pytest.approx(0, abs=1e-8)


@settings(max_examples=8)
@given(structures)
def test_preventive_work_shortens_cycles_and_spares_failures(structure):
    plain, tended = shock_cycle(structure), shock_cycle(model(**{**vars(structure), "preventive_level": 45}))
    assert tended.mean_years <= plain.mean_years * (1 + 1e-5)
    assert plain.p_failure == pytest.approx(1)
    assert 0 <= tended.p_failure <= 1


@settings(max_examples=12)
@given(structures, st.floats(1e-4, 1e4))
def test_the_unit_of_capacity_is_free(structure, unit):
    def in_unit(factor):
        return model(
            capacity=structure.capacity * factor,
            failure_level=25 * factor,
            shock_interval_years=structure.shock_interval_years,
            shock_size=d.weibull(scale=30 * factor, shape=2),
            gradual_loss_per_year=structure.gradual_loss_per_year * factor,
        )

    assert shock_cycle(in_unit(unit)).mean_years == pytest.approx(
        shock_cycle(in_unit(1)).mean_years, rel=1e-6
    )


@pytest.mark.parametrize(
    ("law", "doubled"),
    [
        (d.exponential(rate=0.01), d.exponential(rate=0.005)),
        (d.weibull(scale=100, shape=5), d.weibull(scale=200, shape=5)),
        (
            d.lognormal(log_mean=np.log(90), log_deviation=0.2),
            d.lognormal(log_mean=np.log(180), log_deviation=0.2),
        ),
        (d.triangular(80, 90, 130), d.triangular(160, 180, 260)),
    ],
)
def test_a_random_capacity_is_scaled_to_the_design(law, doubled):
    scaled = shock_net_benefit(model(capacity=law), COSTS, capacities=2 * law.mean, samples=50)
    pd.testing.assert_frame_equal(scaled, shock_net_benefit(model(capacity=doubled), COSTS, samples=50))
