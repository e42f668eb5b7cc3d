"""The continuous-time Markov chain of a bounded net with exponential delays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, expm_multiply, gmres, splu, spsolve

from netrisk._core.arrays import Bools, Floats, sum_by
from netrisk._core.errors import InputError, NetriskError
from netrisk.distributions import Distribution
from netrisk.petri.net import Net, Transition, check_net, is_immediate
from netrisk.petri.reachability import ReachabilityGraph, reachability_graph
from netrisk.petri.simulation import checked_times

# A sparse step costs in proportion to the jumps in it, and a dense one to their logarithm.
_MAX_DENSE_MARKINGS = 2000
_MAX_SPARSE_JUMPS = 1e6
_MAX_JUMPS = 1e12
_ITERATE_ABOVE_MARKINGS = 3000


@dataclass(frozen=True, eq=False)
class MarkovChain:
    """The markings in which time passes, and the rates between them.

    Attributes
    ----------
    markings
        The tokens in each place, indexed by `marking` from 0.
    generator
        A sparse array of the rates from row to column. Each row adds up to 0.
    initial
        The probability of each marking at time 0, once immediate transitions have fired.
    """

    markings: pd.DataFrame
    generator: sparse.csr_array
    initial: pd.Series

    def transient(self, times: ArrayLike) -> pd.DataFrame:
        """The probability of each marking (columns) at each of some rising times (rows)."""
        moments = checked_times(times)
        rows = [self.initial.to_numpy()]
        for step in np.diff(moments, prepend=0):
            rows.append(_advanced(rows[-1], self.generator, step))
        return pd.DataFrame(rows[1:], pd.Index(moments, name="time"), self.markings.index)

    def steady_state(self) -> pd.Series:
        """The long-run probability of each marking.

        Where the net can end up in one of several closed sets of markings, each counts by its chance.
        """
        rates = self.generator
        _, part = csgraph.connected_components(rates, connection="strong")
        sources, targets = rates.nonzero()
        passing = np.isin(part, part[sources[part[sources] != part[targets]]])
        shares = np.array(self.initial)
        if passing.any():
            time_spent = _solved(-rates[passing][:, passing].T.tocsc(), shares[passing])
            shares = np.where(passing, 0, shares + time_spent @ rates[passing])
        for closed in np.unique(part[~passing & (np.bincount(part)[part] > 1)]):
            members = np.flatnonzero(part == closed)
            shares[members] = shares[members].sum() * _stationary(rates[members][:, members])
        return pd.Series(_normalised(shares), self.markings.index, name="probability")


def markov_chain(net: Net, *, max_markings: int = 100_000) -> MarkovChain:
    """The chain of a bounded net whose transitions are all exponential or immediate.

    Markings that an immediate transition leaves at once are eliminated. Rates do not grow with the number
    of tokens. `max_markings` limits the reachability graph, as in `reachability_graph`.
    """
    check_net(net)
    rates = np.array([_rate_or_weight(transition) for transition in net.transitions])
    graph = reachability_graph(net, max_markings=max_markings)
    size, fired = len(graph.markings), graph.edges["transition"].cat.codes.to_numpy()
    sources, targets = graph.edges["source"].to_numpy(), graph.edges["target"].to_numpy()
    at_once = np.array([is_immediate(transition) for transition in net.transitions], dtype=bool)[fired]
    vanishing = np.isin(np.arange(size), sources[at_once])
    values = rates[fired] / np.where(at_once, sum_by(sources, rates[fired], size)[sources], 1)
    moves = sparse.csr_array((values, (sources, targets)), shape=(size, size))
    _check_time_passes(graph, moves, vanishing)
    landing = _absorption(moves, vanishing)
    flows = moves[~vanishing] @ landing
    flows = flows - sparse.diags_array(flows.diagonal())
    generator = sparse.csr_array(flows - sparse.diags_array(flows.sum(axis=1)))
    generator.eliminate_zeros()
    markings = graph.markings[~vanishing].reset_index(drop=True).rename_axis("marking")
    initial = pd.Series(landing[[0]].toarray()[0], markings.index, name="probability")
    return MarkovChain(markings, generator, initial)


def _rate_or_weight(transition: Transition) -> float:
    if is_immediate(transition):
        return transition.weight
    if isinstance(transition.delay, Distribution) and transition.delay.family == "exponential":
        return transition.delay.parameters[0]
    raise InputError(
        f"Transition {transition.name!r} is neither exponential nor immediate, so the net is not a Markov "
        "chain. Simulate it instead."
    )


def _check_time_passes(graph: ReachabilityGraph, moves: sparse.csr_array, vanishing: Bools) -> None:
    trapped = vanishing
    if not vanishing.all():
        tangible = np.flatnonzero(~vanishing)
        trapped = np.isinf(csgraph.dijkstra(moves.T, indices=tangible, unweighted=True, min_only=True))
    if trapped.any():
        culprits = graph.edges["transition"][trapped[graph.edges["source"]]].unique()[:5]
        raise NetriskError(
            f"Time stands still: immediate transitions ({', '.join(map(repr, culprits))}) fire without end. "
            "Give one in the loop a delay."
        )


def _absorption(moves: sparse.csr_array, vanishing: Bools) -> sparse.csr_array:
    """From each marking, the probability of each marking in which time next passes.

    Squaring doubles the firings looked ahead. It stays sparse, and needs no subtraction, which would lose
    the rare exits of a loop.
    """
    ahead = sparse.diags_array(vanishing * 1.0) @ moves + sparse.diags_array(~vanishing * 1.0)
    for _ in range(1100):
        if (ahead @ (vanishing * 1.0)).max() < 1e-30:
            return sparse.csr_array(ahead)[:, ~vanishing]
        ahead = ahead @ ahead
        ahead = sparse.diags_array(1 / ahead.sum(axis=1)) @ ahead
    raise NetriskError("A loop of immediate transitions is almost never left. Bring its weights closer.")


def _advanced(shares: Floats, generator: sparse.csr_array, step: float) -> Floats:
    size, jumps = len(shares), -float(generator.diagonal().min()) * float(step)
    if size <= _MAX_DENSE_MARKINGS and size**2 / 500 < jumps <= _MAX_JUMPS:
        return _normalised(shares @ linalg.expm(generator.toarray() * step))
    if jumps > _MAX_SPARSE_JUMPS:
        raise NetriskError(f"A step of {step:g} is too long for this chain's fastest rate. Use steady_state.")
    return _normalised(expm_multiply(generator.T * step, shares)) if jumps else shares


def _stationary(rates: sparse.csr_array) -> Floats:
    """The stationary distribution of an irreducible chain."""
    size = rates.shape[0]
    # The sum takes the place of one redundant equation. It is small, so that it is the last pivot:
    # a dense row taken early would fill the factors.
    scale = -rates.diagonal().max() * 1e-12
    equations = sparse.vstack([rates.T[:-1], np.full((1, size), scale)], format="csc")
    return _normalised(_solved(equations, np.r_[np.zeros(size - 1), scale]))


def _solved(equations: sparse.csc_array, values: Floats) -> Floats:
    """Concurrency fills the factors of a large chain, but lets iteration settle. A queue does neither."""
    if len(values) > _ITERATE_ABOVE_MARKINGS:
        sweep = splu(sparse.tril(equations, format="csc"), permc_spec="NATURAL", diag_pivot_thresh=0).solve
        swept = LinearOperator(equations.shape, lambda x: sweep(equations @ x), dtype=np.float64)
        with np.errstate(all="ignore"):
            solution, _ = gmres(swept, sweep(values), rtol=1e-15, restart=40, maxiter=8)
            turnover = np.abs(equations.diagonal() * solution).sum()
            if np.abs(equations @ solution - values).sum() < 1e-12 * turnover:
                return np.asarray(solution)
    return np.atleast_1d(spsolve(equations, values, permc_spec="MMD_AT_PLUS_A"))


def _normalised(shares: Floats) -> Floats:
    shares = np.maximum(shares, 0)
    return np.asarray(shares / shares.sum())
