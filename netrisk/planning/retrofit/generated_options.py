"""Options from the inventory, its fragility and a hazard (Dong 2016, chapters 8 and 9)."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netrisk._core.arrays import Bools, Floats
from netrisk._core.checks import check_choice
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import COST_SHARE, LINK_RULE, RETROFIT_LEVELS
from netrisk.bridges.forecasting.analysis import ConditionForecast
from netrisk.bridges.fragility import Fragility, bridge_curves
from netrisk.bridges.fragility.assembly import minds_age
from netrisk.bridges.fragility.curves import STATES, BridgeCurves
from netrisk.damage.consequences import ConsequenceModel
from netrisk.damage.exposure import DamageSampler, expose_bridges
from netrisk.damage.risk import is_scenario_list
from netrisk.economics.costs import Costs
from netrisk.hazards import Hazard
from netrisk.hazards.scenarios import Scenario
from netrisk.network.model import Network, carried_links, node_lonlat
from netrisk.network.routing.graph import link_seconds
from netrisk.parallel.map import parallel_map
from netrisk.planning.retrofit.option_table import described
from netrisk.planning.retrofit.problem import Draws, Problem

FULL_WORKS_DAYS = 180.0
_SAMPLES_AT_ONCE = 250
_MOST_CELLS = 200_000_000


def generated_problem(
    network: Network,
    hazard: Hazard | Sequence[Scenario],
    notes: Notes,
    costs: Costs,
    samples: int,
    seed: int,
    workers: int | None,
    *,
    levels: Sequence[float] = RETROFIT_LEVELS.default,
    cost_share: float = COST_SHARE.default,
    link_rule: str = LINK_RULE.default,
    fragility: Fragility | None = None,
    year: int | None = None,
    forecast: ConditionForecast | None = None,
) -> Problem:
    scenarios = [Scenario(hazard, 1.0)] if isinstance(hazard, Hazard) else hazard
    if not is_scenario_list(scenarios):
        raise InputError("hazard must be one Hazard, or a list of scenarios such as read_scenarios gives.")
    steps = np.unique([0, *map(RETROFIT_LEVELS.check, levels)])
    cost_share = COST_SHARE.check(cost_share)
    closes = STATES.index(check_choice("<<link_rule>>", link_rule, ("complete", "extensive")))
    node_lonlat(network, "A hazard")
    ageing: dict[str, Any] = {"fragility": fragility, "year": year, "forecast": forecast}
    exposed = []
    for each in scenarios:
        exposed.append(
            expose_bridges(network, each.hazard, notes.merged(each.hazard.notes, costs.notes), **ageing)
        )
        notes = exposed[-1].notes
    network, bridges, samplers = exposed[0].network, exposed[0].bridges, [each.sampler for each in exposed]
    if not any(minds_age(each.sites.medians) for each in samplers):
        raise InputError(
            "Generated retrofits resist shaking only. For this hazard, give <<options>> instead."
        )
    if len(scenarios) * samples * len(bridges) * len(steps) > _MOST_CELLS:
        most = _MOST_CELLS // (len(scenarios) * len(bridges) * len(steps))
        raise InputError(f"So many bridges and scenarios leave room for <<samples={most}>> at most.")

    done = pd.to_numeric(bridges.reindex(columns=["retrofit"])["retrofit"], errors="coerce").fillna(0)
    added = np.maximum(steps - done.to_numpy(float)[:, None], 0)
    retrofitted = [bridges.assign(retrofit=np.maximum(done, level)) for level in steps]
    curves = [
        [bridge_curves(own, list(each.sites.medians), notes.merged(), **ageing) for own in retrofitted]
        for each in samplers
    ]
    rates = np.array([each.annual_rate for each in scenarios])

    @cache
    def draw(stream: int) -> Draws:
        return _draws(samplers, curves, rates, closes, samples, [seed, stream], workers)

    model = ConsequenceModel(network, bridges, link_seconds(network, notes), costs, link_rule, notes, workers)
    exposure = model.exposure()
    notes.parameters |= {"levels": steps[1:].tolist(), "cost_share": cost_share, "link_rule": link_rule}
    notes.parameters["year"] = year
    notes.assume(
        f"A full retrofit costs {100 * cost_share:g} % of rebuilding, and a partial one in proportion. "
        f"Prices are means in {costs.currency} of {costs.price_year}. Each detour is that with no other "
        "road closed.",
        "prices",
    )
    reached = draw(0).reached
    assert reached is not None
    names = np.array(["none", *map(option_name, steps[1:])], object)
    return Problem(
        network,
        described(bridges).reset_index(drop=True),
        carried_links(network),
        np.tile(names, (len(bridges), 1)),
        cost_share * costs.rebuild_per_m2 * exposure.area_m2[:, None] * added,
        reached[..., closes],
        (added > 0) | (steps == 0),
        draw,
        notes,
        {"works_days": FULL_WORKS_DAYS * added},
        exposure,
        annual=not isinstance(hazard, Hazard),
    )


def option_name(level: float) -> str:
    return f"retrofit {100 * level:g}%"


def _draws(
    samplers: list[DamageSampler],
    curves: list[list[BridgeCurves]],
    rates: Floats,
    closes: int,
    samples: int,
    seed: list[int],
    workers: int | None,
) -> Draws:
    """Every level of a bridge meets the same shaking and the same luck."""
    count, levels = len(samplers[0].assessed), len(curves[0])

    def run(task: tuple[int, int]) -> list[tuple[Bools, NDArray[np.float32], Floats]]:
        number, first = task
        each, size = samplers[number], min(_SAMPLES_AT_ONCE, samples - first)
        random = np.random.default_rng([*seed, number, first])
        drawn, luck = each.intensities(random, size), random.random((size, count))
        chances = (each.exceedance(drawn, size, own) for own in curves[number])
        return [
            (luck < chance[..., closes], chance[..., closes:].astype(np.float32), chance.sum(axis=0))
            for chance in chances
        ]

    closed = np.empty((len(rates), samples, count, levels), bool)
    closing = np.empty((*closed.shape, len(STATES) - closes), np.float32)
    reached = np.zeros((count, levels, len(STATES)))
    tasks = list(product(range(len(rates)), range(0, samples, _SAMPLES_AT_ONCE)))
    for (number, first), by_level in zip(tasks, parallel_map(run, tasks, workers), strict=True):
        for level, (shut, chance, total) in enumerate(by_level):
            cells = number, slice(first, first + len(shut)), slice(None), level
            closed[cells], closing[cells] = shut, chance
            reached[:, level] += rates[number] / samples * total
    return Draws(rates, closed, closing, reached)
