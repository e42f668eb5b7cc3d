"""Every sampler gives the same result on threads, and when each task runs on a copy of its data."""

import sys

import pandas as pd
import pytest

import netrisk as nr
from netrisk import distributions as d
from netrisk import petri, reliability
from netrisk.bridges import Deterioration
from netrisk.parallel.map import use_backend
from netrisk.parallel.progress import counted
from netrisk.parallel.serialization import Parcel, outcome, pack
from scripts.validation.ferreira.models import yearly_records
from tests.parallel.cases import QUAKE, TRIPS, assert_same, damage, town
from tests.petri.cases import queue
from tests.reliability.cases import COSTS, PUBLISHED
from tests.support import ROOT

NORMAL = reliability.random_input("normal", mean=2.26, cov=0.138)
STRESS = {"log_stress_scale": NORMAL, "inverse_shape": 1.29}
POLICY = nr.read_policy("deck-3")
TRAFFIC = {"demand": TRIPS, "model": "equilibrium"}


def connectivity(method, **options):
    failure = pd.Series(0.1, town().links["link_id"])
    return nr.connectivity(town(), [(0, 15)], failure=failure, method=method, **options)


def fit(**options):
    records = yearly_records(Deterioration([d.exponential(rate=0.2)] * 2), 40, 10)
    records = records.assign(zone=pd.factorize(records["bridge_id"])[0] % 2)
    return nr.fit_deterioration(records, family="exponential", group_by="zone", **options)


# Under the module that calls the map, an analysis that reaches it
SAMPLERS = {
    "bridges.deterioration.fit": fit,
    "bridges.forecasting.simulation": lambda **o: nr.forecast(
        town(), policy=POLICY, years=8, samples=22_000, **o
    ),
    "damage.assessment": lambda **o: damage(600, hospital=nr.damage.Hospital(), **o),
    "network.connectivity.sampling": lambda **o: connectivity("monte-carlo", samples=20_000, **o),
    "network.connectivity.splitting": lambda **o: connectivity("splitting", samples=2000, **o),
    "network.routing.detours": lambda **o: nr.plan_maintenance(town(), budget=1e6, years=5, samples=20, **o),
    "network.routing.rerouting": lambda **o: nr.criticality(town(), demand=TRIPS, **o),
    "impact.random_events": lambda **o: nr.random_impacts(
        town(), nr.build_hierarchy(town()), radius_m=500, samples=300, **o
    ),
    "network.indicators": lambda **o: nr.network_indicators(town(), **o),
    "petri.simulation": lambda **o: petri.simulate(queue(1, 2, 3), [1, 5], samples=15, **o),
    "planning.maintenance.connectivity": lambda **o: nr.plan_maintenance(
        town(), budget=1e7, pairs=[(0, 15)], years=5, samples=20, **o
    ),
    "planning.retrofit.generated_options": lambda **o: nr.plan_retrofit(
        town(), hazard=QUAKE, budget=1e5, samples=300, **o
    ),
    "reliability.limit_states": lambda **o: reliability.failure_probability(
        lambda values: values["x"] - 2, {"x": NORMAL}, method="random", samples=200_100, **o
    ),
    "reliability.shocks.simulation": lambda **o: reliability.shock_net_benefit(
        PUBLISHED, COSTS, samples=100, **o
    ),
    "reliability.updating": lambda **o: reliability.update_fatigue(
        [20], STRESS, critical_mm=9, details=50, samples=2100, **o
    ),
    "resilience.events": lambda **o: nr.assess_resilience(town(), QUAKE, samples=1, **TRAFFIC, **o),
    "resilience.closure_ranking": lambda **o: nr.rank_closures(town(), **TRAFFIC, **o),
    "resilience.network_states": lambda **o: nr.assess_resilience(
        town(), damage=pd.DataFrame({"bridge_id": ["a", "c"], "damage_state": "complete"}),
        crews=1, samples=1, **TRAFFIC, **o,
    ),
}  # fmt: skip


@pytest.mark.parametrize("module", SAMPLERS)
def test_the_result_does_not_depend_on_where_tasks_run(module):
    callers = set()

    def on_copies(function, tasks):
        frame = sys._getframe(2)
        callers.add((frame.f_back if frame.f_code is counted.__code__ else frame).f_globals["__name__"])
        packed = pack(function)
        # Last first, and each on a copy of its own, so that no task can lean on another.
        done = [Parcel(packed).run(pack(task)) for task in list(tasks)[::-1]]
        return map(outcome, done[::-1])

    with use_backend(on_copies):
        remote = SAMPLERS[module](workers=1)
    assert f"netrisk.{module}" in callers
    assert_same(remote, SAMPLERS[module](workers=3))


def test_every_caller_of_the_map_is_tried():
    files = [
        path for path in (ROOT / "netrisk").glob("*/**/*.py") if "parallel_map(" in path.read_text("utf-8")
    ]
    assert {
        ".".join(path.relative_to(ROOT / "netrisk").with_suffix("").parts)
        for path in files
        if path.parent.name != "parallel"
    } == set(SAMPLERS)


@pytest.mark.parametrize(
    ("module", "table"), [("damage.assessment", "losses"), ("bridges.forecasting.simulation", "years")]
)
def test_a_task_of_several_pieces_adds_them_all_up(module, table, monkeypatch):
    apart = getattr(SAMPLERS[module](), table)
    monkeypatch.setattr("netrisk.parallel.map._FEWEST_BUNDLES", 1)
    pd.testing.assert_frame_equal(getattr(SAMPLERS[module](), table), apart, rtol=1e-9)
