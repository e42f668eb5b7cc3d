"""The chance that chosen nodes are cut apart when links or bridges fail independently."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Floats, Ints
from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.rng import stream_seed
from netrisk.io.values import as_text
from netrisk.network.connectivity.bdd import TooMuchWorkError
from netrisk.network.connectivity.exact import Exact, solve
from netrisk.network.connectivity.sampling import count_failures
from netrisk.network.connectivity.splitting import RUNS, splitting_estimates
from netrisk.network.connectivity.system import System, reduced_system
from netrisk.network.model import Network, carried_links, node_rows
from netrisk.parallel.map import worker_count

METHODS = ("auto", "exact", "monte-carlo", "splitting")
_ENOUGH_FAILURES = 100


@dataclass(frozen=True, eq=False, repr=False)
class Connectivity:
    """How likely it is that some pair of nodes is cut apart.

    Attributes
    ----------
    failure_probability
        The chance that at least one pair has no way from its first node to its second.
    low, high
        A 95 % interval; both equal the probability when that is exact.
    method
        "exact", "monte-carlo" or "splitting".
    minimal_cuts
        Least sets of ids whose failure cuts a pair, the likeliest to fail first. Only ids with a probability
        strictly between 0 and 1 appear. Empty unless the method is exact.
    minimal_paths
        Likewise, least sets whose survival keeps every pair joined, the likeliest to survive first.
    cuts_truncated, paths_truncated
        Whether there may be more than those listed.
    notes
        Inputs, assumptions and warnings.
    """

    failure_probability: float
    low: float
    high: float
    method: str
    minimal_cuts: list[tuple[Any, ...]]
    minimal_paths: list[tuple[Any, ...]]
    cuts_truncated: bool
    paths_truncated: bool
    notes: Notes

    def __repr__(self) -> str:
        interval = "" if self.method == "exact" else f", {self.low:.3g} to {self.high:.3g}"
        return (
            f"<Connectivity: fails with probability {self.failure_probability:.3g} ({self.method}{interval})>"
        )


def connectivity(
    network: Network,
    pairs: Iterable[Sequence[object]],
    *,
    failure: Mapping[Any, float] | pd.Series,
    by: str = "link",
    method: str = "auto",
    max_sets: int = 100,
    samples: int = 10_000,
    seed: int = 0,
    workers: int | None = None,
) -> Connectivity:
    """Find the chance that any of `pairs` is cut apart.

    Parameters
    ----------
    network
        One-way roads count.
    pairs
        Node ids, as (from, to). List a pair both ways round to ask for the way back too.
    failure
        Independent probabilities of failure, by id. What is not listed never fails.
    by
        Whether those ids are of a "link" or a "bridge". A bridge closes every link that it carries.
    method
        "exact", "monte-carlo", or "splitting" for rare failures. "auto" is exact up to a limit on work;
        beyond that it is Monte Carlo if 100 samples fail, and otherwise splitting.
    max_sets
        How many minimal cuts, and how many minimal paths, to list at most.
    samples
        The states to sample; for splitting, at each level.
    seed
        The same seed gives the same result, with any number of workers.
    workers
        Threads to use; by default, every core.

    Returns
    -------
    Connectivity
    """
    by, method = check_choice("by", by, ("link", "bridge")), check_choice("method", method, METHODS)
    max_sets, samples = check_whole("max_sets", max_sets, 0), check_whole("samples", samples, 10 * RUNS)
    seed, workers = stream_seed(seed), worker_count(workers)
    notes = network.notes.merged()
    notes.parameters |= {"by": by, "method": method, "max_sets": max_sets, "samples": samples, "seed": seed}
    ids, closures, probability = _items(network, failure, by, notes)
    system = reduced_system(network, pair_rows(network, pairs), closures, probability)
    exact = _exact(system, max_sets + 1, method)
    if exact is None:
        estimate = _sampled(system, method, samples, seed, workers, notes)
        return Connectivity(*estimate, [], [], True, True, notes)
    chance, found = exact.failure_probability, (exact.cuts, exact.paths)
    cuts, paths = (
        [tuple(ids[row] for row in system.items[s]) for s in (sets or [])[:max_sets]] for sets in found
    )
    more_cuts, more_paths = (sets is None or len(sets) > max_sets for sets in found)
    return Connectivity(chance, chance, chance, "exact", cuts, paths, more_cuts, more_paths, notes)


def pair_rows(network: Network, pairs: Iterable[Sequence[object]]) -> Ints:
    listed = pairs.to_numpy() if isinstance(pairs, pd.DataFrame) else pairs
    ends = np.array(list(listed) if isinstance(listed, Iterable) else [], dtype=object)
    if ends.ndim != 2 or ends.shape[1] != 2:
        raise InputError("pairs must list at least one pair of node ids, such as [(1, 2)].")
    return node_rows(network, ends.ravel()).reshape(-1, 2)


def _items(
    network: Network, failure: Mapping[Any, float] | pd.Series, by: str, notes: Notes
) -> tuple[list[Any], list[Ints], Floats]:
    """The ids of what may fail, in the network's order; the links that each closes; and its probability."""
    table = network.links if by == "link" else network.bridges
    if table is None:
        raise InputError('by="bridge" needs a network with bridges. Use add_bridges first.')
    if not isinstance(failure, Mapping | pd.Series):
        raise InputError(f"failure must give a probability for each {by}_id, as a dict or a Series.")
    given, known = list(failure.items()), as_text(table[f"{by}_id"])
    names = as_text(pd.Series([name for name, _ in given], dtype=object))
    rows = pd.Index(known).get_indexer(pd.Index(names))
    if (rows < 0).any():
        unknown, examples = ", ".join(names[rows < 0].head(5)), ", ".join(known.head(3))
        raise InputError(f"The network has no {by} {unknown}. Its ids look like {examples}.")
    if names.duplicated().any():
        raise InputError(
            f"failure lists {by} {names[names.duplicated()].iloc[0]} twice. Give it one probability."
        )
    chances = [check_number(f"The failure probability of {by} {name}", value, 0, 1) for name, value in given]
    probability, rows = np.array(chances, float)[np.argsort(rows)], np.sort(rows).astype(np.int64)
    notes.assume(f"The {by}s fail independently of each other.", "independence")
    if unlisted := len(table) - len(rows):
        notes.assume(f"The {by}s with no failure probability ({unlisted:,}) never fail.", "never_fail")
    closable = list(np.arange(len(table))[:, None]) if by == "link" else carried_links(network)
    closures = [closable[row] for row in rows]
    if idle := sum(not len(links) for links in closures):
        notes.warn(
            f"Bridges that carry no link of the network ({idle:,}) close nothing when they fail.",
            "unmatched_bridges",
        )
    return table[f"{by}_id"].iloc[rows].tolist(), closures, probability


def _exact(system: System, count: int, method: str) -> Exact | None:
    # If nothing is cut even when every item fails, there is no failure for a sampler to find.
    all_failing = system._replace(probability=np.ones(len(system.items)))
    if not len(system.pairs) or not count_failures(all_failing, 1, 0, 1):
        return Exact(0.0, [], [[]])
    try:
        return solve(system, count) if method in ("auto", "exact") else None
    except TooMuchWorkError:
        if method == "exact":
            raise InputError(
                f"With {len(system.items):,} links or bridges that matter, this is beyond an exact answer. "
                'Use method="auto" for an estimate.'
            ) from None
        return None


def _sampled(
    system: System, method: str, samples: int, seed: int, workers: int, notes: Notes
) -> tuple[float, float, float, str]:
    if method != "splitting":
        failed = count_failures(system, samples, seed, workers)
        if method == "monte-carlo" or failed >= _ENOUGH_FAILURES:  # with Clopper and Pearson's interval
            low = special.betaincinv(failed, samples - failed + 1, 0.025) if failed else 0
            high = special.betaincinv(failed + 1, samples - failed, 0.975) if failed < samples else 1
            return failed / samples, float(low), float(high), "monte-carlo"
    estimates = splitting_estimates(system, samples, seed, workers)
    if not (mean := float(estimates.mean())):
        notes.warn(
            "No run of splitting reached a failure, so the probability is unknown. Use more samples.",
            "no_failure_found",
        )
        return 0.0, 0.0, 1.0, "splitting"
    # The runs are skewed to the right, so Student's interval is taken on the logarithm of their mean.
    factor = float(np.exp(special.stdtrit(RUNS - 1, 0.975) * (estimates / mean).std(ddof=1) / RUNS**0.5))
    if factor > 2:
        notes.warn(
            "The runs of splitting disagree widely, so the interval is doubtful. Use more samples.",
            "splitting_spread",
        )
    return mean, mean / factor, min(mean * factor, 1.0), "splitting"
