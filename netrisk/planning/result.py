"""The result of every planner."""

from dataclasses import dataclass, field

import pandas as pd

from netrisk._core.notes import Notes
from netrisk.network.model import Network


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A programme of works, with how good it is and what other budgets would buy.

    Attributes
    ----------
    kind
        "retrofit" or "maintenance".
    measure
        What `value` is, in words that can follow "the", with its unit: "expected loss (USD)".
    actions
        One row for each piece of work: `bridge_id`, `action`, `year` (empty if at once), `cost`, `benefit` in
        the unit of `value`, and `benefit_cost_ratio`. Where the options name links, `link_id` too.
    value, baseline
        With the plan, and with no work. `maximise` says whether more is better.
    optimality_gap
        How far from the best the plan may be, as a share: 0 if it is proven best, None if no bound is known.
    method
        How the plan was found, and what the gap means, as a sentence.
    frontier
        For rising `budget`s, the `cost` and `value` of the best plan found.
    frontier_actions
        The `bridge_id`, `action` and `cost` of the works in each `budget`'s plan, or in those of a selection.
    spending
        The `cost` of each `action` in each `year`; empty if all is done at once.
    comparisons
        The `cost` and `value` that each simple `rule` reaches on the same budget, and the plan's `gain` over
        it.
    assets
        All that could be chosen: `bridge_id`, with `name`, `lon` and `lat` where known.
    figures
        Further results by name, such as `failure_probability`.
    tables
        Further tables by name.
    """

    kind: str
    objective: str
    measure: str
    maximise: bool
    currency: str
    budget: float | None
    cost: float
    value: float
    baseline: float
    optimality_gap: float | None
    method: str
    actions: pd.DataFrame
    frontier: pd.DataFrame
    frontier_actions: pd.DataFrame
    comparisons: pd.DataFrame
    assets: pd.DataFrame
    network: Network | None
    notes: Notes
    spending: pd.DataFrame = field(default_factory=pd.DataFrame)
    figures: dict[str, float | None] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Plan: {self.kind}, {len(self.actions):,} works for {self.cost:,.0f} {self.currency}>"
