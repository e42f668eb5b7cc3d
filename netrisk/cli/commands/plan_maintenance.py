"""`netrisk plan maintenance`."""

from dataclasses import dataclass
from typing import Annotated

import netrisk as nr
from netrisk._core.checks import refuse_unused
from netrisk._core.keywords import given
from netrisk._core.options import MAINTENANCE_SAMPLES, MAINTENANCE_YEARS
from netrisk.cli import inputs, parsing
from netrisk.cli.options import (
    BridgeOptions,
    Costs,
    DayHours,
    Demand,
    DeteriorationOrModel,
    DiscountRate,
    Number,
    OutputOptions,
    RoadOptions,
    SamplingOptions,
    Sources,
    Targets,
    Text,
    Texts,
    Whole,
    option,
    samples_option,
    usually,
    with_groups,
)
from netrisk.cli.running import Announce, Reportable, plan_app, run


@dataclass(frozen=True)
class _Limits:
    budget: Annotated[Number, option("--budget", "N", "For all the years together.", "Plan")] = None
    years: Annotated[
        Whole, option("--years", "N", usually("How long the plan is", MAINTENANCE_YEARS), "Plan")
    ] = None
    start_year: Annotated[Whole, option("--start-year", "YEAR", "The plan's first year.", "Plan")] = None
    yearly_cap: Annotated[Number, option("--yearly-cap", "N", "The most to spend in a year.", "Plan")] = None
    floor: Annotated[Whole, option("--floor", "STATE", "The worst condition allowed; 0 is best.", "Plan")] = (
        None
    )
    committed: Annotated[Text, option("--commit", "FILE", "bridge_id, action and year.", "Plan")] = None


@dataclass(frozen=True)
class _Bridges:
    rule_out: Annotated[
        Texts, option("--rule-out", "ID", "A bridge that gets no work. Repeatable.", "Plan")
    ] = None
    deterioration: DeteriorationOrModel = None
    betas: Annotated[Text, option("--betas", "B,B", "The reliability index in each state.", "Ageing")] = None
    beta_loss: Annotated[
        Number,
        option("--beta-loss", "RATE", "Use a reliability profile that falls so much a year.", "Ageing"),
    ] = None
    unit_costs: Annotated[
        Text, option("--unit-costs", "A,B,C", "Maintenance, repair and replacement, a m2.", "Money")
    ] = None


@dataclass(frozen=True)
class _Users:
    demand: Demand = None
    day_hours: DayHours = None
    costs: Costs = None
    work_days: Annotated[
        Text, option("--work-days", "A,B,C", "The days of closure that each work amounts to.", "Traffic")
    ] = None
    discount_rate: DiscountRate = None


@dataclass(frozen=True)
class _Pairs:
    sources: Sources = None
    targets: Targets = None
    goal: Annotated[Number, option("--goal", "P", "The highest yearly chance of a cut.", "Plan")] = None


@plan_app.command()
@with_groups
def maintenance(
    roads: RoadOptions,
    limits: _Limits,
    each: _Bridges,
    users: _Users,
    joined: _Pairs,
    structures: BridgeOptions,
    sampling: SamplingOptions,
    output: OutputOptions,
    samples: Annotated[Whole, samples_option("To check the plan", MAINTENANCE_SAMPLES)] = None,
) -> None:
    """Plan years of maintenance, repair and replacement, for the least user cost or to keep places joined."""

    def analyse(announce: Announce) -> Reportable:
        from netrisk.planning.maintenance import ReliabilityProfile, plan_maintenance

        model: nr.Deterioration | ReliabilityProfile | None = None
        if each.beta_loss is not None:
            refuse_unused(
                {"deterioration": each.deterioration}, "and --beta-loss are two ways to age. Give one"
            )
            model = ReliabilityProfile(each.beta_loss)
        elif each.deterioration is not None:
            model = nr.read_deterioration(each.deterioration)
        options = given(
            **vars(limits),
            **vars(sampling),
            deterioration=model,
            betas=parsing.optional_numbers(each.betas, "--betas", "4.7,4,3.4,2.8,2.1,1.5"),
            unit_costs=parsing.optional_numbers(each.unit_costs, "--unit-costs", "200,300,1000"),
            ruled_out=each.rule_out,
            demand=users.demand,
            day_hours=users.day_hours,
            costs=users.costs and nr.read_costs(users.costs),
            work_days=parsing.optional_numbers(users.work_days, "--work-days", "0.2,1,10"),
            discount_rate=users.discount_rate,
            pairs=parsing.pairs(joined.sources, joined.targets),
            goal=joined.goal,
            samples=samples,
        )
        announce("Reading the network")
        built = inputs.network(roads, None, structures)
        announce("Planning")
        return plan_maintenance(built, **options)

    run(analyse, output)
