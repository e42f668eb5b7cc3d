"""Running every life of every bridge, and the tables made from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints
from netrisk.bridges.forecasting.lifecycle_kernel import StartingStock, rules_of, simulate_span
from netrisk.bridges.forecasting.policy import Policy, ranked_actions
from netrisk.parallel.map import bundled, parallel_map

PERCENTILES = (50, 90, 95, 99)
_RUNS_AT_ONCE = 64_000
_SPANS_PER_TASK = 32

# Its bridges; their state changes, spending, uses and first uses; and the statistics of their cost
_Span = tuple[range, Ints, Floats, Ints, Ints, Floats]


class LifecycleSamples:
    """All runs of all bridges under one policy, reduced as they come, and the tables made from them."""

    def __init__(
        self,
        stock: StartingStock,
        policy: Policy,
        states: int,
        years: int,
        samples: int,
        seed: int,
        workers: int | None,
    ) -> None:
        rules, count = rules_of(policy, states, years), len(stock.age)
        self._names = [action.name for action in ranked_actions(policy, states)]
        self._shares = np.empty((count, years + 1, states))
        self._spending = np.empty((count, years + 1))
        self._uses = np.empty((count, years + 1, len(self._names)))
        self._first_uses = np.zeros(self._uses.shape[1:])
        self._bridge_cost = np.empty((2 + len(PERCENTILES), count))
        spending_by_run = np.zeros((samples, years + 1))

        def run(spans: Sequence[range]) -> tuple[list[_Span], Floats]:
            found, by_run = [], np.zeros((samples, years + 1))
            for span in spans:
                tally = simulate_span(stock, rules, span, seed, by_run)
                costs = np.array(list(_cost_columns(tally.cost.T).values()))
                found.append((span, tally.state_changes, tally.spending, tally.uses, tally.first_uses, costs))
            return found, by_run

        size = max(_RUNS_AT_ONCE // samples, 1)
        spans = [range(first, min(first + size, count)) for first in range(0, count, size)]
        for found, by_run in parallel_map(run, bundled(spans, _SPANS_PER_TASK), workers):
            spending_by_run += by_run
            for span, state_changes, spending, uses, first_uses, costs in found:
                self._shares[span] = state_changes.cumsum(axis=1) / samples
                self._spending[span], self._uses[span] = spending / samples, uses / samples
                self._first_uses += first_uses / (samples * count)
                self._bridge_cost[:, span] = costs
        self._cost = _cost_columns(np.cumsum(spending_by_run * rules.discount, axis=1))
        self._mean_state = self._shares @ np.arange(states)

    def _use_columns(self, uses: Floats) -> dict[str, Floats]:
        return {f"uses_{name}": uses[..., number].ravel() for number, name in enumerate(self._names)}

    def by_year(self, poor_state: int) -> dict[str, Floats]:
        shares, mean = self._shares.mean(axis=0), self._mean_state.mean(axis=0)
        return {
            "mean_state": mean,
            "sd_state": np.sqrt(np.maximum(shares @ np.arange(shares.shape[1]) ** 2 - mean**2, 0)),
            **_state_columns(shares),
            "poor_bridges": self._shares[..., poor_state:].sum(axis=(0, 2)),
            "spending": self._spending.sum(axis=0),
            **self._cost,
            **self._use_columns(self._uses.sum(axis=0)),
        }

    def by_bridge_and_year(self, poor_state: int) -> dict[str, Floats]:
        return {
            "mean_state": self._mean_state.ravel(),
            **_state_columns(self._shares),
            "p_poor": self._shares[..., poor_state:].sum(axis=2).ravel(),
            "spending": self._spending.ravel(),
            **self._use_columns(self._uses),
        }

    def by_bridge(self, poor_state: int) -> dict[str, Floats]:
        return {
            "final_mean_state": self._mean_state[:, -1],
            "final_p_poor": self._shares[:, -1, poor_state:].sum(axis=1),
            **dict(zip(self._cost, self._bridge_cost, strict=True)),
            **self._use_columns(self._uses.sum(axis=1)),
        }

    def by_action(self) -> pd.DataFrame:
        used, years = self._first_uses.sum(axis=0), np.arange(len(self._first_uses))
        weights = self._first_uses / np.where(used > 0, used, np.nan)
        first = years @ weights
        spread = np.sqrt(np.maximum(years**2 @ weights - first**2, 0))
        names, uses = pd.array(self._names, dtype="str"), self._uses.sum(axis=1).mean(axis=0)
        table = pd.DataFrame({"action": names, "uses": uses, "p_used": used})
        return table.assign(first_use_years=first, first_use_sd_years=spread)

    def objectives(self) -> dict[str, float]:
        uses = self._use_columns(self._uses.sum(axis=1).mean(axis=0))
        costs = {name: self._cost[name][-1] for name in ("cost", "cost_standard_error")}
        return (
            {"mean_state": self._mean_state.mean()} | costs | {name: each[0] for name, each in uses.items()}
        )


def _state_columns(shares: Floats) -> dict[str, Floats]:
    return {f"p_state_{state}": shares[..., state].ravel() for state in range(shares.shape[-1])}


def _cost_columns(by_run: Floats) -> dict[str, Floats]:
    """Statistics over the first axis."""
    percentiles = zip(PERCENTILES, np.percentile(by_run, PERCENTILES, axis=0), strict=True)
    return {
        "cost": by_run.mean(axis=0),
        "cost_standard_error": by_run.std(axis=0, ddof=1) / np.sqrt(len(by_run)),
        **{f"cost_p{percent}": values for percent, values in percentiles},
    }
