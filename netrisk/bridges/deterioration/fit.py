"""Fitting a deterioration model to the stretches of plain ageing in inspection histories."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from netrisk._core.arrays import Floats, run_starts
from netrisk._core.checks import check_choice, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.bridges.deterioration import estimation
from netrisk.bridges.deterioration.estimation import FAMILIES, Estimate
from netrisk.bridges.deterioration.inspections import Inspections, read_inspections
from netrisk.bridges.deterioration.likelihood import Likelihood, grid_step
from netrisk.bridges.deterioration.model import MAX_STATES, Deterioration
from netrisk.distributions import PARAMETER_NAMES
from netrisk.io.table import Table
from netrisk.io.values import as_text
from netrisk.parallel.map import parallel_map

FEWEST_EXITS = 10
WIDEST_INTERVAL = 10.0
MAX_GROUPS = 50
EVERY_BRIDGE = "(all)"
_SOJOURN_COLUMNS = ["group", "state", "mean_years", "low_years", "high_years", "exits", "supported"]
_PARAMETER_COLUMNS = ["group", "state", "family", "parameter", "estimate", "low", "high"]
_Fits = dict[str, tuple[Likelihood, Estimate]]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The result of `fit_deterioration`.

    Attributes
    ----------
    model
        The family with the lowest AIC, ready for `forecast`.
    families
        Each family tried, the best first, with its `log_likelihood` and `aic`.
    sojourns
        By group and state: `mean_years` with a 95 % interval, the `exits` seen, and whether it is
        `supported`.
    parameters
        By group and state, each parameter with a 95 % interval.
    transitions
        Pairs of records by `from_state` and `to_state`, `observed` and `expected`.
    chi_square, group_test
        A `statistic`, `degrees_of_freedom` and `p_value`: for the fit, and for a difference between groups.
    rejected
        The rows that could not be used.
    """

    model: Deterioration
    families: pd.DataFrame
    sojourns: pd.DataFrame
    parameters: pd.DataFrame
    transitions: pd.DataFrame
    chi_square: dict[str, Any]
    group_test: dict[str, Any] | None
    rejected: pd.DataFrame
    notes: Notes

    def __repr__(self) -> str:
        means = ", ".join(f"{mean:.3g}" for mean in self.model.mean_sojourn_years)
        return f"<Fit: {self.model.sojourns[0].family}, mean sojourns {means} years>"


def fit_deterioration(
    inspections: Inspections | pd.DataFrame,
    *,
    family: str | None = None,
    group_by: str | None = None,
    states: int | None = None,
    fresh_sojourns: bool = False,
    ignore_year_built: bool = False,
    workers: int | None = None,
) -> Fit:
    """Estimate how long bridges stay in each state, by maximum likelihood.

    Parameters
    ----------
    inspections
        From `read_inspections`, or a frame that it would read.
    family
        "exponential" (or "markov"), "weibull", "gumbel", "normal" or "lognormal". By default all are tried.
    group_by
        A column whose values get a fit each, with a likelihood-ratio test of their difference.
    states
        How many states the scale has, if the worst was never seen.
    fresh_sojourns
        Use the source's simpler rule, which forgets the time already spent in a state at each inspection.
    ignore_year_built
        Start each history at its first record, at an unknown age: for bridges that had repairs before records
        began, or that were not new when first seen.

    References
    ----------
    Ferreira (2018), Use of Petri Nets to Manage Civil Engineering Infrastructures, sections 4.2 and 5.3-5.5.
    """
    if not isinstance(inspections, Inspections):
        inspections = read_inspections(inspections)
    notes, records = inspections.notes.merged(), inspections.records
    names = list(FAMILIES)
    if family is not None:
        names = [check_choice("<<family>>", family.lower().replace("markov", "exponential"), FAMILIES)]
    if states is not None:
        states = check_whole("<<states>>", states, inspections.states, MAX_STATES)
    states = states or inspections.states
    histories = ageing_histories(records, notes, use_year_built=not ignore_year_built)
    if not (histories.groupby("history")["state"].diff() > 0).any():
        raise InputError(
            "No bridge is ever seen to get worse, so there is nothing to fit. It takes two records of a "
            "bridge, or one and its year built; and the right <<scale>>: state 0 or rating 9 is best."
        )
    count = records["bridge_id"].nunique()
    basis = f"{len(records):,} inspections of {count:,} bridge{'s' * (count > 1)}"
    if fresh_sojourns:
        notes.assume(
            "Every inspection finds a state that has only just begun. This biases all but the exponential.",
            "fresh_sojourns",
        )
        histories = as_pairs(histories)
    options = {"family": family, "group_by": group_by, "states": states, "fresh_sojourns": fresh_sojourns}
    notes.parameters |= options | {"ignore_year_built": ignore_year_built}

    likelihood = Likelihood(histories, states, grid_step(histories))
    tried = _best_first(likelihood, names, workers)
    fits = {EVERY_BRIDGE: (likelihood, tried[0])}
    if group_by is not None:
        group_by = Table(records, "The inspections").require(group_by)
        fits |= _by_group(histories, records, group_by, fits, workers)
    if not all(estimate.converged for _, estimate in fits.values()):
        notes.warn(
            "The optimiser stopped before it settled, so the estimates may be off the best.", "fit_unsettled"
        )
    described = list(parallel_map(lambda name: _estimate_tables(name, *fits[name]), fits, workers))
    sojourns, parameters = (pd.concat(tables, ignore_index=True) for tables in zip(*described, strict=True))

    observed, expected = likelihood.observed(), likelihood.expected(tried[0].sojourns)
    start, stop = (cells[:-1] for cells in np.triu_indices(states))
    pairs = {"from_state": start, "to_state": stop, "observed": observed[start, stop].astype(int)}
    chi_square = pearson_test(observed[start, stop], expected[start, stop], tried[0].size)
    # Each row's total is given. If the other cells are no more than the parameters, any data would pass.
    if (expected[:-1] > 0).sum() - (expected[:-1].sum(axis=1) > 0).sum() <= tried[0].size:
        chi_square["p_value"] = None
    families = [(each.family, each.size, each.log_likelihood, each.aic) for each in tried]
    return Fit(
        model=_model(fits, sojourns, group_by, basis, notes),
        families=pd.DataFrame(families, columns=["family", "parameters", "log_likelihood", "aic"]),
        sojourns=sojourns,
        parameters=parameters,
        transitions=pd.DataFrame(pairs | {"expected": expected[start, stop]}),
        chi_square=chi_square,
        group_test=None if group_by is None else _ratio_test([estimate for _, estimate in fits.values()]),
        rejected=inspections.rejected,
        notes=notes,
    )


def _best_first(likelihood: Likelihood, families: list[str], workers: int | None) -> list[Estimate]:
    ten_years = np.full(likelihood.states - 1, 10.0)
    markov = estimation.maximise(likelihood, "exponential", estimation.guesses("exponential", ten_years))
    means = np.minimum([sojourn.mean for sojourn in markov.sojourns], 100)
    tried = parallel_map(
        lambda name: estimation.maximise(likelihood, name, estimation.guesses(name, means)), families, workers
    )
    return sorted(tried, key=lambda estimate: estimate.aic)


def _by_group(
    histories: pd.DataFrame, records: pd.DataFrame, column: str, fits: _Fits, workers: int | None
) -> _Fits:
    """A bridge belongs to the group of its latest record."""
    whole, pooled = fits[EVERY_BRIDGE]
    ordered = records.sort_values("year", kind="stable")
    latest = group_names(ordered[column]).groupby(ordered["bridge_id"]).last()
    members = dict(iter(histories.groupby(histories["bridge_id"].map(latest))))
    if not 2 <= len(members) <= MAX_GROUPS:
        raise InputError(
            f"<<group_by>> needs 2 to {MAX_GROUPS} groups, and '{column}' gives {len(members):,}."
        )

    def fit(name: str) -> tuple[Likelihood, Estimate]:
        likelihood = Likelihood(members[name], whole.states, whole.step)
        if not estimation.state_evidence(likelihood)[0].any():  # only ever seen in the worst state
            return likelihood, Estimate(pooled.family, pooled.numbers, pooled.reached & False, 0.0, True)
        return likelihood, estimation.maximise(likelihood, pooled.family, [pooled.numbers])

    return dict(zip(members, parallel_map(fit, members, workers), strict=True))


def group_names(column: pd.Series) -> pd.Series:
    return as_text(column).replace("", "(none)")


def _estimate_tables(
    group: str, likelihood: Likelihood, estimate: Estimate
) -> tuple[pd.DataFrame, pd.DataFrame]:
    exits = estimation.state_evidence(likelihood)[1]
    blocks = estimation.covariances(likelihood, estimate)
    sojourns, parameters = [], []
    for state, sojourn in enumerate(estimate.sojourns):
        numbers, block = estimate.numbers[state], blocks[state]
        low, high = estimation.mean_interval(estimate.family, numbers, block)
        supported = bool(exits[state] >= FEWEST_EXITS and high <= WIDEST_INTERVAL * low)
        sojourns.append((group, state, sojourn.mean, low, high, int(exits[state]), supported))
        intervals = estimation.parameter_intervals(estimate.family, numbers, block)
        names = PARAMETER_NAMES[estimate.family]
        for name, value, ends in zip(names, sojourn.parameters, intervals, strict=True):
            parameters.append((group, state, estimate.family, name, value, *ends))
    by_state = pd.DataFrame(sojourns, columns=_SOJOURN_COLUMNS)
    return by_state, pd.DataFrame(parameters, columns=_PARAMETER_COLUMNS)


def _model(fits: _Fits, table: pd.DataFrame, group_by: str | None, basis: str, notes: Notes) -> Deterioration:
    supported = {name: rows["supported"].tolist() for name, rows in table.groupby("group")}
    pooled = fits[EVERY_BRIDGE][1].sojourns
    unsupported = [state for state, firm in enumerate(supported[EVERY_BRIDGE]) if not firm]
    if unsupported:
        notes.warn(
            f"The data cannot settle the stay in state {', '.join(map(str, unsupported))}: too few bridges "
            "were seen to leave it, or its interval is very wide. Forecasts that pass through it are "
            "guesses.",
            "unsupported_state",
        )
    groups = {}
    for name, (_, estimate) in fits.items():
        if name != EVERY_BRIDGE:
            choices = zip(estimate.sojourns, pooled, supported[name], strict=True)
            groups[name] = [own if firm else shared for own, shared, firm in choices]
    if not all(all(supported[name]) for name in groups):
        notes.assume(
            "Where a group's own data cannot settle a state, the model uses the fit to all bridges.",
            "unsupported_group",
        )
    files = f" in {', '.join(notes.inputs)}" if notes.inputs else ""
    return Deterioration(
        pooled,
        basis=f"Fitted to {basis}{files}.",
        unsupported_states=unsupported,
        component=notes.parameters.get("component"),
        group_by=group_by,
        groups=groups,
    )


def _test(statistic: float, degrees: int) -> dict[str, Any]:
    p_value = float(special.chdtrc(degrees, statistic)) if degrees > 0 else None
    return {"statistic": statistic, "degrees_of_freedom": degrees, "p_value": p_value}


def pearson_test(observed: Floats, expected: Floats, parameters: int) -> dict[str, Any]:
    """As the source has it: every cell counts towards the degrees of freedom, even an impossible one."""
    possible = expected > 0
    statistic = float(((observed - expected)[possible] ** 2 / expected[possible]).sum())
    return _test(statistic, len(observed) - 1 - parameters) | {"cells_under_five": int((expected < 5).sum())}


def _ratio_test(estimates: list[Estimate]) -> dict[str, Any]:
    pooled, *groups = estimates
    gain = sum(group.log_likelihood for group in groups) - pooled.log_likelihood
    return _test(max(2 * gain, 0.0), sum(group.size for group in groups) - pooled.size)


def ageing_histories(records: pd.DataFrame, notes: Notes, *, use_year_built: bool) -> pd.DataFrame:
    """Cut each bridge's records wherever it improves, and drop the pieces with a single record.

    Returns `history`, `bridge_id`, `year`, `state`, and on a history's first row `elapsed`: the years that
    the bridge had then spent in its state, or NaN if nobody knows.
    """
    seen = records[["bridge_id", "year", "state"]].assign(built=False).sort_values(["bridge_id", "year"])
    if use_year_built:
        seen = pd.concat([_constructions(records, seen, notes), seen])
    seen = seen.sort_values(["bridge_id", "year"], kind="stable", ignore_index=True)
    state, year = seen["state"].to_numpy(), seen["year"].to_numpy()
    is_first = run_starts(pd.factorize(seen["bridge_id"])[0])
    built = seen["built"].to_numpy()
    repaired = ~is_first & ~built & (np.diff(state, prepend=0) < 0)

    elapsed = np.where(repaired, np.diff(year, prepend=0) / 2, np.where(state == 0, 0, np.nan))
    if not use_year_built:
        elapsed[is_first] = np.nan
    seen = seen.assign(history=np.cumsum(is_first | built | repaired), elapsed=elapsed)
    kept = seen.groupby("history")["year"].transform("size").to_numpy() > 1
    starts = run_starts(seen["history"].to_numpy()) & kept
    if repaired.any():
        notes.assume(
            f"The {repaired.sum():,} improvements were taken for repairs, made halfway between two "
            "inspections.",
            "repairs_removed",
        )
    if (starts & ~built & is_first & (elapsed == 0)).any():
        notes.assume(
            "A bridge with no year built that is first seen in the best state was new then.", "taken_as_new"
        )
        if (state[is_first] > 0).mean() > 0.25:
            notes.warn(
                "Many bridges were already worn when first seen, so those in state 0 were probably not new "
                "either, and its stay comes out too short. Give year_built, or use <<ignore_year_built>>.",
                "worn_at_first",
            )
    if (starts & np.isnan(elapsed)).any():
        notes.assume(
            "A bridge of unknown past was first seen at a random moment of its stay in that state.",
            "unknown_past",
        )
    return seen.loc[kept, ["history", "bridge_id", "year", "state", "elapsed"]].reset_index(drop=True)


def _constructions(records: pd.DataFrame, seen: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """A record in the best state for each building or rebuilding that the inspections bear out."""
    dates = records.reindex(columns=["year_built", "year_rebuilt"]).astype("float64")
    new_since = dates.where(dates.le(records["year"], axis="index")).max(axis="columns").loc[seen.index]
    before = seen.groupby("bridge_id")[["year", "state"]].shift()
    renewed = (new_since > before["year"]) & (seen["state"] < before["state"])
    usable = (before["year"].isna() | renewed) & (new_since < seen["year"])
    if usable.any():
        gap = (seen["year"] - new_since)[usable].median()
        notes.assume(
            "A bridge was in the best state when built or rebuilt, and had no repair before its first "
            f"record, typically {gap:.0f} years on. Unrecorded repairs make stays look longer; see "
            "<<ignore_year_built>>.",
            "new_when_built",
        )
    return seen[usable].assign(year=new_since[usable], state=0, built=True)


def as_pairs(histories: pd.DataFrame) -> pd.DataFrame:
    """The source's rule: each two records in a row are a history, and its first state has only just begun."""
    later = np.flatnonzero(~run_starts(histories["history"].to_numpy()))
    pairs = histories.iloc[np.column_stack([later - 1, later]).ravel()]
    return pairs.assign(history=np.repeat(np.arange(len(later)), 2), elapsed=0.0).reset_index(drop=True)
