import numpy as np
import pytest
from scipy import integrate

import netrisk as nr
from netrisk._core.discounting import life_cycle_weights
from netrisk.damage import Costs
from netrisk.hazards import by_return_period
from tests.damage.valley import HOSPITAL, valley, zone
from tests.support import ROOT


@pytest.fixture(scope="module")
def quakes():
    return by_return_period({100: zone(pga_g=0.3), 500: zone(pga_g=0.6)})


def test_no_event_counts_twice(quakes):
    risk = nr.annual_risk(valley(), quakes, facilities=HOSPITAL, years=30, discount_rate=0.04)
    small, large = risk.scenarios["loss"]
    assert 0 < small < large
    assert risk.annual_loss == pytest.approx(0.008 * small + 0.002 * large)
    assert risk.life_cycle_loss == pytest.approx(risk.annual_loss * (1 - 1.04**-30) / np.log(1.04))
    loss, rate = risk.exceedance["loss"].to_numpy(), risk.exceedance["annual_rate"].to_numpy()
    assert rate[0] <= 0.01 and (np.diff(rate) <= 0).all()
    assert 1 <= rate[:-1] @ np.diff(loss) / risk.annual_loss <= 1.01


def test_ageing_raises_the_life_cycle_loss(quakes):
    risk = nr.annual_risk(valley(), quakes, facilities=HOSPITAL, year=2025, discount_rate=0)
    assert risk.life_cycle_loss > 1.05 * 50 * risk.annual_loss


@pytest.mark.parametrize("rate", [0, 1e-9, 0.02, 0.5])
def test_weights_integrate_a_discounted_parabola(rate):
    times, parabola = np.array([0, 37, 75]), np.poly1d([294.9, -4846, 6.644e6])
    exact = integrate.quad(lambda time: parabola(time) / (1 + rate) ** time, 0, 75)[0]
    assert life_cycle_weights(times, rate) @ parabola(times) == pytest.approx(exact)


def test_costs_of_format_1_open():
    with pytest.warns(nr.NetriskWarning, match="keep their figures.*: value_of_life"):
        costs = nr.read_costs(ROOT / "tests" / "samples" / "costs-v1.toml")
    assert (costs.currency, costs.rebuild_per_m2, costs.downtime_days[0]) == ("EUR", 2500, 80)
    assert nr.read_costs("us-2012") == Costs()


@pytest.mark.parametrize(
    "text",
    [
        "rebuild = 1",
        "truck_share = 2",
        "downtime_days = [1]",
        "downtime_days = 1",
        "preset = 'x'",
        "= 1",
        "currency = 1",
        "car_per_km = 'a'",
        "format_version = 2",
        "value_of_life = nan",
    ],
)
def test_bad_costs(tmp_path, text):
    (tmp_path / "costs.toml").write_text(text)
    with pytest.raises(nr.InputError, match=r"costs\.toml"):
        nr.read_costs(tmp_path / "costs.toml")
