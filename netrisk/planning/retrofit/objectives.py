"""What a plan is for. `objective_of` gives an evaluator of many plans at once, for each of `OBJECTIVES`."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from netrisk._core.arrays import Bools, Floats, Ints, sum_by
from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.options import RETROFIT_SAMPLES
from netrisk.economics.costs import Costs
from netrisk.io.layers import LayerSource
from netrisk.network.model import node_rows
from netrisk.network.places.facilities import locate_facilities
from netrisk.planning.retrofit import reachability
from netrisk.planning.retrofit.additive_objectives import Sum, damage_sums, sustainability
from netrisk.planning.retrofit.branch_and_bound import branch_and_bound
from netrisk.planning.retrofit.capacity import MOST_DRAWS, Capacity
from netrisk.planning.retrofit.connectivity import Diagram, diagram_of, factored_front
from netrisk.planning.retrofit.generated_options import FULL_WORKS_DAYS
from netrisk.planning.retrofit.problem import Objective, Problem, picked


@dataclass(frozen=True, eq=False)
class RetrofitSetting:
    """A problem, and what its objectives share. `pairs` are node rows. `annuity` multiplies a yearly loss."""

    problem: Problem
    pairs: Ints | None = None
    facilities: LayerSource | None = None
    costs: Costs = field(default_factory=Costs)
    works: str = "sequential"
    annuity: float = 1.0
    samples: int = RETROFIT_SAMPLES.default

    @cached_property
    def ends(self) -> Ints:
        if self.pairs is None:
            raise InputError("This objective needs a pair of nodes. Give <<pairs>>.")
        part, ids = self.core.part, self.problem.network.nodes["node_id"]
        for source, target in self.pairs:
            if source == target:
                raise InputError(f"Node {ids.iloc[source]} is both source and target. Give two nodes.")
            if not reachability.reachable(self.core, part[[source]])[part[target]]:
                raise InputError(
                    f"No road leads from node {ids.iloc[source]} to node {ids.iloc[target]} even with every "
                    "bridge standing, so no retrofit can join them. Check the ids and the one-way roads."
                )
        return self.pairs

    @cached_property
    def core(self) -> reachability.Core:
        return reachability.core_of(self.problem)

    @cached_property
    def diagram(self) -> Diagram | None:
        return diagram_of(self.problem, self.ends)

    @cached_property
    def between(self) -> Bools:
        return reachability.useful(self.problem, self.core, *self.core.part[self.ends].T)

    @cached_property
    def lifelines(self) -> list[Ints]:
        problem, core, pairs = self.problem, self.core, self.core.part[self.ends]
        return [way for pair in pairs for way in reachability.lifelines(problem, core, pair[:1], pair[1:])]

    @cached_property
    def capacity(self) -> Capacity:
        return Capacity(self.problem, self.ends)

    @property
    def a_year(self) -> str:
        return " a year" if self.problem.annual else ""


def _loss(setting: RetrofitSetting, stream: int) -> Objective:
    problem = setting.problem
    if problem.independent:
        return Sum(problem, problem.p_fail * problem.needed("loss", "loss")).objective("expected loss")
    total = damage_sums(problem, problem.draw(stream), setting.costs)({"loss": setting.annuity})
    kind = "discounted life-cycle" if problem.annual else "expected"
    return total.objective(f"{kind} loss ({setting.costs.currency})")


def _connectivity(setting: RetrofitSetting, stream: int) -> Objective:
    problem = setting.problem
    measure = "yearly rate of being cut apart" if problem.annual else "probability of being cut apart"
    if problem.independent and (diagram := setting.diagram):
        return Objective(
            measure,
            diagram.failure,
            diagram.matters,
            front=partial(factored_front, diagram),
            solve=partial(branch_and_bound, diagram),
            shares_effort=True,
            bundles=setting.lifelines,
        )
    core, pairs = setting.core, setting.core.part[setting.ends]
    sources, row = np.unique(pairs[:, 0], return_inverse=True)
    weights = np.zeros((len(sources), len(core.first) - 1))
    weights[row, pairs[:, 1]] = 1
    evaluate = reachability.cut_off(core, problem.draw(stream), list(sources[:, None]), weights, any_of=True)
    return Objective(measure, evaluate, setting.between, sampled=True, bundles=setting.lifelines)


def _isolation(setting: RetrofitSetting, stream: int) -> Objective:
    problem, network = setting.problem, setting.problem.network
    if setting.facilities is None and not network.has_coordinates and setting.pairs is None:
        raise InputError("Without coordinates there are no facilities. Give <<pairs>>.")
    core = reachability.core_of(problem, backwards=True)
    if setting.facilities is None and setting.pairs is not None:
        problem.notes.assume("People are isolated if they can reach none of the targets.", "isolation")
        roots = core.part[setting.pairs[:, 1]]
    else:
        located = locate_facilities(network, setting.facilities, problem.notes)
        roots = core.part[node_rows(network, located["node_id"])]
    counted = "population" in network.nodes
    if not counted:
        problem.notes.assume("The network has no population, so isolated nodes are counted.", "no_population")
    people = network.nodes["population"].fillna(0).to_numpy(float) if counted else np.ones(len(core.part))
    weights = sum_by(core.part, people) * reachability.reachable(core, roots)
    ends = np.flatnonzero(weights)
    return Objective(
        f"expected number of isolated {'people' if counted else 'nodes'}{setting.a_year}",
        reachability.cut_off(core, problem.draw(stream), [roots], weights[None], any_of=False),
        reachability.useful(problem, core, roots, np.append(ends, roots)),
        sampled=True,
        bundles=reachability.lifelines(problem, core, roots, ends),
    )


def _capacity(setting: RetrofitSetting, stream: int) -> Objective:
    problem, capacity = setting.problem, setting.capacity
    draws = None if problem.independent and capacity.is_small else problem.draw(stream)
    if not capacity.is_small:
        problem.notes.assume(
            f"The mean capacity is taken over at most {MOST_DRAWS} simulated events.", "sampled_capacity"
        )
    return Objective(
        "expected capacity (vehicles an hour)",
        partial(capacity.mean, draws=draws),
        capacity.matters,
        maximise=True,
        sampled=draws is not None,
        solve=None if capacity.is_small else partial(capacity.solve_mean, problem.draw(stream)),
        solve_is_exact=False,
        bundles=setting.lifelines,
    )


def _capacity_bound(setting: RetrofitSetting, _: int) -> Objective:
    capacity, measure = setting.capacity, "upper bound on the expected capacity (vehicles an hour)"
    return Objective(measure, capacity.bound, capacity.matters, maximise=True, solve=capacity.solve_bound)


def _days_out(setting: RetrofitSetting, stream: int, objective: str) -> Floats:
    if setting.problem.independent:
        return setting.problem.needed("out_of_service_days", objective)
    return np.asarray(setting.problem.draw(stream).reached @ np.diff(setting.costs.downtime_days, prepend=0))


def _out_of_service(setting: RetrofitSetting, stream: int) -> Objective:
    days = Sum(setting.problem, _days_out(setting, stream, "out-of-service"))
    return days.objective(f"time out of service (bridge-days{setting.a_year})")


def _route_time(setting: RetrofitSetting, stream: int) -> Objective:
    days, diagram = _days_out(setting, stream, "route-time"), setting.diagram
    if diagram is None:
        raise InputError("Too many bridges lie between these nodes for route-time. Use out-of-service.")
    return Objective(
        f"time to restore the best route (days{setting.a_year})",
        partial(diagram.route_days, days),
        diagram.matters,
        sampled=not setting.problem.independent,
        front=partial(diagram.route_front, days),
    )


def _time_efficiency(setting: RetrofitSetting, stream: int) -> Objective:
    problem, joined = setting.problem, _connectivity(setting, stream)
    days = problem.needed("works_days", "time-efficiency").copy()
    days[:, 0] = 0
    if (instant := (problem.allowed & (days == 0))[:, 1:].any(axis=1)).any():
        bridge = problem.assets["bridge_id"][instant].iloc[0]
        raise InputError(f"Time efficiency needs works_days above 0 for all work, and {bridge} has 0.")
    if not problem.independent:
        problem.notes.assume(
            f"A full retrofit takes {FULL_WORKS_DAYS:g} days, and a partial one in proportion.", "works_days"
        )
    before = joined.evaluate(np.zeros((1, len(days)), np.int64))[0]

    def evaluate(plans: Ints) -> Floats:
        each = picked(days, plans)
        taken = each.sum(axis=1) if setting.works == "sequential" else each.max(axis=1)
        return np.asarray((before - joined.evaluate(plans)) / np.where(taken > 0, taken, np.inf))

    measure = "gain in reliability for each day of works"
    return Objective(
        measure, evaluate, joined.matters, maximise=True, sampled=joined.sampled, bundles=joined.bundles
    )


def _sustainability(setting: RetrofitSetting, stream: int) -> Objective:
    if setting.problem.independent:
        raise InputError("The objective sustainability needs <<hazard>>, to find deaths, detours and carbon.")
    setting.problem.notes.assume(
        "Each attribute of sustainability has utility 0 at its value with no work.", "sustainability"
    )
    return sustainability(setting.problem, setting.problem.draw(stream), setting.costs)


OBJECTIVES = {
    "loss": _loss,
    "connectivity": _connectivity,
    "isolation": _isolation,
    "capacity": _capacity,
    "capacity-bound": _capacity_bound,
    "out-of-service": _out_of_service,
    "route-time": _route_time,
    "time-efficiency": _time_efficiency,
    "sustainability": _sustainability,
}


def objective_of(setting: RetrofitSetting, name: str, *, judging: bool = False) -> Objective:
    """With `judging`, on draws that the search does not see."""
    return OBJECTIVES[check_choice("<<objective>>", name, OBJECTIVES)](setting, int(judging))
