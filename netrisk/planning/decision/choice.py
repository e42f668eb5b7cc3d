"""Ranking plans or detours that are each good in a different way, by multi-attribute utility."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, Ints, sum_by
from netrisk._core.checks import check_choice, check_number, check_whole
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk.economics.costs import Costs
from netrisk.io.files import PathLike
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import as_text
from netrisk.network.model import Network, node_rows
from netrisk.planning.decision.utility import exponential_utility, shares
from netrisk.traffic.closures import closures_from, periods_of
from netrisk.traffic.roadway import cheapest_arcs, roadway_of

METHODS = ("utility_value", "electre", "exponential")
_ATTRIBUTES = ("time_s", "length_m", "co2_kg", "p_blocked")
_PENALTY, _TRIES_A_ROUTE = 1.3, 8


def choose_plan(
    table: PathLike | pd.DataFrame,
    *,
    minimise: Mapping[str, float] | None = None,
    maximise: Mapping[str, float] | None = None,
    method: str = "utility_value",
    risk_aversion: float | None = None,
    worst: Mapping[str, float] | None = None,
    by: str | None = None,
    probability: str | None = None,
) -> pd.DataFrame:
    """Rank plans, detours or any other alternatives, and return them best first with a `score` and a `rank`.

    Parameters
    ----------
    table
        One row for each alternative.
    minimise, maximise
        The weight of each column where less, or more, is better. Weights are scaled to add up to 1.
    method
        "utility_value" and "electre" follow Augusti and Ciampoli, section 7.2; "exponential" is the
        multi-attribute utility of Dong (2016), chapter 11.
    risk_aversion
        For "exponential": above 0 is averse to risk, below 0 seeks it, and the default, 0, is neutral.
    worst
        For "exponential": where a column's utility reaches 0. By default that is the largest value of a
        column to minimise, and 0 for one to maximise. Utility is 1 at 0, or at the largest value.
    by, probability
        For uncertain alternatives: rows with the same value in column `by` are the outcomes of one, equally
        likely unless a column gives their `probability`. "exponential" then takes the expected utility, and
        the other methods compare means. The result has one row of means for each alternative.
    """
    check_choice("method", method, METHODS)
    if method != "exponential" and (risk_aversion is not None or worst is not None):
        raise InputError("risk_aversion and worst apply only with method='exponential'.")
    weights = _weights(minimise, maximise)
    for name in worst or ():
        check_choice("A column of worst", name, weights)
    rows = read_table(table, Notes(), expect=weights)
    if rows.frame.empty:
        raise InputError("The table has no alternatives to choose from.")
    columns = [rows.require(name) for name in weights]
    # Only ELECTRE works with differences; the others measure from zero.
    values = np.column_stack([rows.numbers(each, -np.inf if method == "electre" else 0) for each in columns])
    gains, weight = np.array([name in (maximise or ()) for name in weights]), np.array([*weights.values()])
    group, chance = _outcomes(rows, by, probability)

    def expected(outcomes: Floats) -> Floats:
        return np.column_stack([sum_by(group, chance * column) for column in outcomes.T])

    means = expected(values)
    if method == "electre":
        concordance, discordance = _net_outranking(np.where(gains, means, -means), weight)
        parts = {"net_concordance": concordance, "net_discordance": discordance}
        score = concordance - discordance
    else:
        if method == "utility_value":
            above = np.where(gains, means, means.min(axis=0))
            below = np.where(gains, means.max(axis=0), means)
            utilities = np.divide(above, below, out=np.ones_like(means), where=below > 0)
        else:
            each = zip(weights, values.T, gains, strict=True)
            singles = [_utility(name, x, gain, worst or {}, risk_aversion or 0) for name, x, gain in each]
            utilities = expected(np.column_stack(singles))
        parts = {f"{name}_utility": column for name, column in zip(weights, utilities.T, strict=True)}
        score = utilities @ weight

    if by is not None:
        result = pd.DataFrame({by: rows.carried(rows.require(by))}).groupby(group).first()
    elif isinstance(table, pd.DataFrame):
        result = table
    else:
        result = pd.DataFrame({column: rows.carried(column) for column in rows.frame.columns})
    if result is not table:
        result[columns] = means
    rank = pd.Series(score.round(12)).rank(method="min", ascending=False).to_numpy(np.int64)
    return result.assign(**parts, score=score, rank=rank).iloc[np.argsort(rank, kind="stable")]


def _weights(minimise: Mapping[str, float] | None, maximise: Mapping[str, float] | None) -> dict[str, float]:
    given = [each for each in (minimise, maximise) if each is not None]
    if not all(isinstance(each, Mapping) for each in given) or not any(given):
        raise InputError("Give minimise or maximise as columns with their weights, such as {'cost': 1}.")
    if both := sorted(set(minimise or ()) & set(maximise or ())):
        raise InputError(f"Column '{both[0]}' is in both minimise and maximise. Keep it in one.")
    return shares({name: weight for each in given for name, weight in each.items()})


def _outcomes(rows: Table, by: str | None, probability: str | None) -> tuple[Ints, Floats]:
    """Return the alternative that each row belongs to, and the row's probability."""
    if by is None:
        if probability is not None:
            raise InputError("probability needs by, the column that names each outcome's alternative.")
        return np.arange(len(rows.frame)), np.ones(len(rows.frame))
    group = pd.factorize(rows.ids(rows.require(by)))[0].astype(np.int64)
    if probability is None:
        return group, 1 / np.bincount(group)[group]
    column = rows.require(probability)
    chance = rows.numbers(column, 0, 1)
    total = sum_by(group, chance)[group]
    rows.refuse(np.abs(total - 1) > 0.0101, column, f"and the others of its {by} must add up to 1.")
    return group, chance / total


def _utility(name: str, values: Floats, gain: bool, worst: Mapping[str, float], aversion: float) -> Floats:
    best, limit = (values.max(), 0.0) if gain else (0.0, values.max())
    if name in worst:
        limit = check_number(f"The worst {name}", worst[name], 0, above=not gain)
        if gain and limit >= best:
            raise InputError(f"The worst {name} must be below its largest value, {best:,.10g}.")
    return exponential_utility(np.abs(values - best), abs(limit - best) or 1.0, aversion)


def _net_outranking(gains: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each alternative's net concordance and net discordance."""
    gains, weights = gains[:, weights > 0], weights[weights > 0]
    spans = np.ptp(gains, axis=0)
    spans[spans == 0] = 1
    concordance, discordance = np.zeros((2, len(gains)))
    for row, own in enumerate(gains):
        lead = (own - gains) / spans
        concordance[row] = (np.sign(lead.round(12)) @ weights).sum()
        discordance[row] = ((-lead).max(axis=1).clip(0) - lead.max(axis=1).clip(0)).sum()
    return concordance, discordance


def choose_route(
    network: Network,
    origin: object,
    destination: object,
    *,
    close: Iterable[object] | None = None,
    p_closed: Mapping[object, float] | None = None,
    minimise: Mapping[str, float] | None = None,
    risk_aversion: float = 0.0,
    routes: int = 5,
) -> pd.DataFrame:
    """Find the quickest route between two nodes, the safest and some others, and rank them by utility.

    Parameters
    ----------
    close
        Ids of links or bridges that are shut.
    p_closed
        {link id: chance that it is blocked}, such as `assess_damage` gives. Links count as independent.
    minimise
        The weight of any of `time_s`, `length_m`, `co2_kg` (of a car) and `p_blocked`. By default time and
        the chance of being blocked weigh the same.

    Returns
    -------
    pandas.DataFrame
        Up to `routes` rows, the best first: those four figures, the `links` in order, `score` and `rank`.
    """
    weights = minimise or {"time_s": 1, "p_blocked": 1}
    for name in weights:
        check_choice("A key of minimise", name, _ATTRIBUTES)
    notes, (start, end) = network.notes.merged(), node_rows(network, [origin, destination])
    roadway = roadway_of(network, notes)
    (period,) = periods_of(network, roadway, closures_from(network, close, None, notes), 1, notes)
    passable = roadway.through[roadway.head] | (roadway.head == end)
    usable = passable & (period.capacity_factor * roadway.capacity_vph > 0)
    blocked, p_closed = np.zeros(len(network.links)), {} if p_closed is None else dict(p_closed)
    ids = as_text(pd.Series(list(p_closed), dtype=object))
    rows = pd.Index(as_text(network.links["link_id"])).get_indexer(pd.Index(ids))
    if (rows < 0).any():
        raise InputError(f"p_closed names {ids[rows < 0].iloc[0]!r}, which is no link of the network.")
    blocked[rows] = [
        check_number(f"p_closed of link {key}", chance, 0, 1) for key, chance in p_closed.items()
    ]
    seconds = np.where(usable, roadway.free_s, np.inf)
    danger = -np.log1p(-np.minimum(blocked[roadway.link], 1 - 1e-15))
    found: dict[tuple[int, ...], None] = {}
    for attempt in range(_TRIES_A_ROUTE * check_whole("routes", routes, 1, 100)):
        costs = danger + 1e-12 * seconds if attempt == 1 else seconds  # the second try is for the safest
        if not (way := cheapest_arcs(roadway, costs, start, end)):
            raise InputError(
                f"No road leads from node {origin} to node {destination}. Check them, and what is closed."
            )
        found[tuple(way)] = None
        if len(found) == routes:
            break
        seconds[way] *= _PENALTY
    table = pd.DataFrame(
        {
            "time_s": roadway.free_s[way].sum(),
            "length_m": roadway.length_m[way].sum(),
            "co2_kg": roadway.length_m[way].sum() / 1000 * Costs().car_co2_kg_per_km,
            "p_blocked": 1 - np.prod(1 - blocked[roadway.link[way]]),
            "links": network.links["link_id"].iloc[roadway.link[way]].tolist(),
        }
        for way in map(list, found)
    )
    worst = {name: table[name].max() or 1 for name in weights}
    return choose_plan(
        table, minimise=weights, method="exponential", risk_aversion=risk_aversion, worst=worst
    )
