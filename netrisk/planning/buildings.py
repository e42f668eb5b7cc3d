"""Upgrading buildings, by vulnerability class or by index (Augusti and Ciampoli, sections 3.1 and 3.2)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats, sum_by
from netrisk._core.checks import check_number
from netrisk._core.errors import InputError
from netrisk._core.notes import Notes
from netrisk._core.options import BUDGET
from netrisk.io.files import PathLike
from netrisk.io.table import Table
from netrisk.io.tabular import read_table
from netrisk.io.values import plain_name
from netrisk.planning.knapsack import best_choices, best_shares, with_rounding
from netrisk.planning.result import Plan

_CURVE_POINTS = 21


def plan_building_classes(
    stock: PathLike | pd.DataFrame,
    upgrades: PathLike | pd.DataFrame,
    damage: PathLike | pd.DataFrame,
    *,
    budget: float,
    intensities: Mapping[float, float],
    level_losses: Mapping[int, float] | None = None,
    currency: str = "USD",
    loss_unit: str | None = None,
) -> Plan:
    """Choose what to move to a safer class. In the `Plan`, `bridge_id` names a class or a building.

    Parameters
    ----------
    stock
        `class` and `volume_m3`, of which any part can be upgraded. With a `building_id`, and perhaps `name`,
        `lon` and `lat`, each row is a building that is upgraded whole or not at all.
    upgrades
        `from_class`, `to_class` and `cost_per_m3`. Upgrades are not chained: list each that is possible.
    damage
        The damage probability matrices, as `class`, `intensity`, `level` and `probability`. Or, without
        `level_losses`, the `loss_per_m3` of each `class` and `intensity`.
    intensities
        The probability of each intensity in the period planned for.
    level_losses
        The loss for a cubic metre at each damage level.
    loss_unit
        Where losses are not money, such as "people".
    """
    notes = Notes()
    unit_loss = _class_losses(damage, _chances(intensities, notes), level_losses, notes)
    rows = _read(stock, "stock", notes, "class", "volume_m3")
    works = _read(upgrades, "upgrades", notes, "from_class", "to_class", "cost_per_m3")

    def classes(table: Table, name: str) -> pd.Series:
        column = table.require(name)
        found = table.ids(column)
        table.refuse(~found.isin(unit_loss).to_numpy(), column, "is not a class in the damage table.")
        return found

    own, before, after = classes(rows, "class"), classes(works, "from_class"), classes(works, "to_class")
    names = before + " to " + after
    works.refuse((before == after).to_numpy(), works.require("to_class"), "is the class it starts from.")
    works.refuse(names.duplicated().to_numpy(), works.require("to_class"), "repeats an upgrade. Keep one.")
    prices = works.numbers(works.require("cost_per_m3"), 0)
    offers = {
        name: (
            ["none", *names[before == name]],
            np.append(0, prices[before == name]),
            np.array([unit_loss[each] for each in (name, *after[before == name])]),
        )
        for name in own.unique()
    }
    least = min(unit_loss.values())
    if stuck := [name for name, (_, _, loss) in offers.items() if len(loss) == 1 and loss[0] > least]:
        notes.assume(
            f"No upgrade is listed from class {', '.join(stuck)}, so those buildings stay as they are.",
            "no_upgrade",
        )
    whole = rows.find("building_id")
    assets = _assets(rows, whole or rows.require("class"))
    sized = list(zip(own, assets["volume_m3"], strict=True))
    options = BuildingStock(
        assets,
        [offers[name][0] for name in own],
        [offers[name][1] * volume for name, volume in sized],
        [offers[name][2] * volume for name, volume in sized],
        divisible=whole is None,
    )
    return allocate(options, budget, currency, loss_unit, notes)


def plan_buildings(
    buildings: PathLike | pd.DataFrame,
    upgrades: PathLike | pd.DataFrame,
    curves: PathLike | pd.DataFrame,
    *,
    budget: float,
    intensities: Mapping[float, float],
    weights: Mapping[str, float],
    currency: str = "USD",
    loss_unit: str | None = None,
) -> Plan:
    """Choose an upgrade for each surveyed building. In the `Plan`, `bridge_id` names the building.

    Parameters
    ----------
    buildings
        `building_id`, `volume_m3` and each survey item's score, 0 being best; perhaps `name`, `lon`, `lat`.
    upgrades
        `option`, `cost_per_m3`, and the `items` whose scores it brings to 0, joined by "+".
    curves
        The `loss_per_m3` at each `intensity` and vulnerability `index`, with straight lines between.
    weights
        The weight of each item's column in the vulnerability index.
    intensities, loss_unit
        As in `plan_building_classes`.
    """
    notes = Notes()
    chances = _chances(intensities, notes)
    if not isinstance(weights, Mapping) or not weights:
        raise InputError("weights must give each survey item's column and weight, such as {'roof': 1}.")
    notes.parameters["weights"] = {
        item: check_number(f"The weight of {item}", weight, 0) for item, weight in weights.items()
    }
    rows = _read(buildings, "buildings", notes, "building_id", "volume_m3", *weights)
    works = _read(upgrades, "upgrades", notes, "option", "cost_per_m3", "items")
    assets = _assets(rows, rows.require("building_id"))
    scores = np.column_stack(
        [rows.numbers(rows.require(item), 0) * weight for item, weight in weights.items()]
    )
    index = scores @ _items_left(works, list(weights)).T
    assets["vulnerability_index"] = index[:, 0]
    volume = assets[["volume_m3"]].to_numpy()
    options = BuildingStock(
        assets,
        [["none", *works.ids(works.require("option"), unique=True)]] * len(assets),
        list(volume * np.append(0, works.numbers(works.require("cost_per_m3"), 0))),
        list(volume * _index_losses(curves, chances, index, rows, notes)),
        divisible=False,
    )
    return allocate(options, budget, currency, loss_unit, notes)


def _read(source: PathLike | pd.DataFrame, role: str, notes: Notes, *columns: str) -> Table:
    table = read_table(source, notes, expect=columns)
    if table.frame.empty:
        raise InputError(f"The {role} table has no rows.")
    return Table(table.frame, f"The {role} table") if isinstance(source, pd.DataFrame) else table


def _chances(intensities: Mapping[float, float], notes: Notes) -> dict[float, float]:
    if not isinstance(intensities, Mapping) or not intensities:
        raise InputError("intensities must give the probability of each, such as {7: 0.2, 8: 0.1}.")
    chances = {
        check_number("An intensity", key): check_number(f"The probability of intensity {key}", chance, 0, 1)
        for key, chance in intensities.items()
    }
    notes.parameters["intensities"] = {f"{intensity:g}": chance for intensity, chance in chances.items()}
    return chances


def _assets(rows: Table, id_column: str) -> pd.DataFrame:
    assets = pd.DataFrame({"bridge_id": rows.ids(id_column, unique=True).to_numpy()})
    assets["volume_m3"] = rows.numbers(rows.require("volume_m3"), 0)
    if name := rows.find("name"):
        assets["name"] = rows.text(name).replace("", None).to_numpy()
    if rows.find("lon", "longitude", "lat", "latitude"):
        assets["lon"] = rows.numbers(rows.require("lon", "longitude"), -180, 180, allow_empty=True)
        assets["lat"] = rows.numbers(rows.require("lat", "latitude"), -90, 90, allow_empty=True)
    return assets


def _class_losses(
    source: PathLike | pd.DataFrame,
    chances: dict[float, float],
    level_losses: Mapping[int, float] | None,
    notes: Notes,
) -> dict[str, float]:
    """Return the expected loss for a cubic metre of each class."""
    rows = _read(source, "damage", notes, "class", "intensity", "level", "probability", "loss_per_m3")
    intensity = rows.require("intensity")
    cells = pd.DataFrame({"class": rows.ids(rows.require("class")), "intensity": rows.numbers(intensity)})
    if level_losses is None:
        if rows.find("level"):
            raise InputError(f"{rows.source} has damage levels. Give level_losses, the loss at each.")
        rows.refuse(cells.duplicated().to_numpy(), intensity, "is given twice for this class.")
        loss = rows.numbers(rows.require("loss_per_m3"), 0)
    else:
        loss = _matrix_losses(rows, cells, level_losses)
        notes.parameters["level_losses"] = {str(level): float(each) for level, each in level_losses.items()}
    table = cells.assign(loss=loss).groupby(["class", "intensity"])["loss"].sum().unstack()
    table = table.reindex(columns=list(chances))
    for row, column in np.argwhere(table.isna().to_numpy())[:1]:
        raise InputError(
            f"{rows.source} has no row for class {table.index[row]} at intensity {table.columns[column]:g}. "
            "Add one, or leave that intensity out."
        )
    return dict(zip(table.index, table.to_numpy() @ list(chances.values()), strict=True))


def _matrix_losses(rows: Table, cells: pd.DataFrame, level_losses: Mapping[int, float]) -> Floats:
    if not isinstance(level_losses, Mapping):
        raise InputError("level_losses must give the loss at each damage level, such as {1: 0, 2: 40}.")
    level, probability = rows.require("level"), rows.require("probability")
    levels = pd.Series(rows.numbers(level), index=cells.index)
    twice = cells.assign(level=levels).duplicated().to_numpy()
    rows.refuse(twice, level, "is given twice for this class and intensity.")
    known = {key: check_number(f"The loss at level {key}", each, 0) for key, each in level_losses.items()}
    loss = levels.map(known).to_numpy(float)
    rows.refuse(np.isnan(loss), level, "is not in level_losses.")
    chance, group = rows.numbers(probability, 0, 1), cells.groupby(["class", "intensity"]).ngroup().to_numpy()
    total = sum_by(group, chance)[group]
    # Published matrices are rounded to two decimals.
    rows.refuse(
        np.abs(total - 1) > 0.0201, probability, "and the others of its class and intensity must add up to 1."
    )
    return np.asarray(loss * chance / total)


def _items_left(works: Table, items: Sequence[str]) -> Floats:
    """For no work and then each upgrade, 1 for the items that still count."""
    column, known = works.require("items"), [plain_name(item) for item in items]
    mended = [{plain_name(item) for item in re.split("[+,;]", cell)} for cell in works.text(column)]
    unknown = np.array([not each <= set(known) for each in mended])
    works.refuse(unknown, column, f"must name items from {', '.join(items)}, joined by '+'.")
    return np.array([[item not in each for item in known] for each in (set(), *mended)], dtype=float)


def _index_losses(
    source: PathLike | pd.DataFrame,
    chances: dict[float, float],
    index: Floats,
    buildings: Table,
    notes: Notes,
) -> Floats:
    """Return the expected loss for a cubic metre, for each building and option."""
    rows = _read(source, "curves", notes, "intensity", "index", "loss_per_m3")
    points = pd.DataFrame(
        {name: rows.numbers(rows.require(name), 0) for name in ("intensity", "index", "loss_per_m3")}
    )
    twice = points.duplicated(["intensity", "index"]).to_numpy()
    rows.refuse(twice, rows.require("index"), "is given twice for this intensity.")
    loss = np.zeros_like(index)
    for intensity, chance in chances.items():
        curve = points[points["intensity"] == intensity].sort_values("index")
        if curve.empty:
            raise InputError(
                f"{rows.source} has no curve for intensity {intensity:g}. Add one, or leave it out."
            )
        low, high = curve["index"].iloc[[0, -1]]
        buildings.refuse(
            ((index < low - 1e-9) | (index > high + 1e-9)).any(axis=1),
            buildings.require("building_id"),
            f"has an index, as it is or upgraded, outside the curve for intensity {intensity:g} "
            f"({low:g} to {high:g}). Check its scores, or extend the curve.",
        )
        loss += chance * np.interp(index, curve["index"], curve["loss_per_m3"])
    return loss


@dataclass(frozen=True, eq=False)
class BuildingStock:
    """Assets and their options, of which the first is free and leaves the asset as it is.

    `assets` is as in a `Plan`, with a `volume_m3`. Part of a `divisible` asset may take an option.
    """

    assets: pd.DataFrame
    names: list[list[str]]
    costs: list[Floats]
    losses: list[Floats]
    divisible: bool


def allocate(stock: BuildingStock, budget: float, currency: str, loss_unit: str | None, notes: Notes) -> Plan:
    """Return the plan of least loss for `budget`, with the curve over budgets."""
    budget = BUDGET.check(budget)
    counts = [len(names) for names in stock.names]
    asset, first = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
    cost, loss = np.concatenate(stock.costs), np.concatenate(stock.losses)
    options = pd.DataFrame(
        {
            "bridge_id": stock.assets["bridge_id"].to_numpy()[asset],
            "action": np.concatenate(stock.names),
            "year": np.nan,
            "cost": cost,
            "benefit": loss[first][asset] - loss,
            "volume_m3": stock.assets["volume_m3"].to_numpy()[asset],
        }
    )

    def works(share: Floats) -> pd.DataFrame:
        done = options.copy()
        done[["cost", "benefit", "volume_m3"]] *= share[:, None]
        done = done[done["benefit"] > 0]
        done.insert(5, "benefit_cost_ratio", done["benefit"] / done["cost"].where(done["cost"] > 0))
        return done.sort_values("benefit_cost_ratio", ascending=False, na_position="first", kind="stable")

    fullest = np.array(
        [each[np.lexsort((each, left))[0]] for each, left in zip(stock.costs, stock.losses, strict=True)]
    )
    budgets = np.union1d(np.linspace(0, fullest.sum(), _CURVE_POINTS), budget)
    own = int(np.searchsorted(budgets, budget))
    if stock.divisible:
        shares, gap = [np.concatenate(best_shares(stock.costs, stock.losses, each)) for each in budgets], 0.0
        method = "Any part of a class can be upgraded, so filling the budget by gain for cost is proven best."
    else:
        choices = best_choices(stock.costs, stock.losses, budgets)
        shares = [np.bincount(first + each.options, minlength=len(cost)).astype(float) for each in choices]
        gap = 1 - choices[own].bound / choices[own].loss if choices[own].loss else 0.0
        method = (
            f"Dynamic programming stopped early; no plan loses more than {100 * gap:.2g} % less."
            if gap
            else "Dynamic programming proves this plan the best for its budget."
        )
    value = float(shares[own] @ loss)
    rules = _simple_rules(stock, budget, fullest)
    frontier = {"budget": budgets, "cost": np.dot(shares, cost), "value": np.dot(shares, loss)}
    by_budget = [works(share).assign(budget=each) for each, share in zip(budgets, shares, strict=True)]
    notes.parameters |= {"budget": budget}
    return Plan(
        kind="retrofit",
        objective="loss",
        measure=f"expected loss ({loss_unit or currency})",
        maximise=False,
        currency=currency,
        budget=budget,
        cost=float(shares[own] @ cost),
        value=value,
        baseline=float(loss[first].sum()),
        optimality_gap=gap,
        method=method,
        actions=works(shares[own]).reset_index(drop=True),
        frontier=pd.DataFrame(frontier),
        frontier_actions=pd.concat(by_budget, ignore_index=True)[["budget", "bridge_id", "action", "cost"]],
        comparisons=rules.assign(gain=rules["value"] - value),
        assets=stock.assets,
        network=None,
        notes=notes,
        tables={"assets": stock.assets},
    )


def _simple_rules(stock: BuildingStock, budget: float, fullest: Floats) -> pd.DataFrame:
    """Spend in full on the worst or the largest assets first, or the same on every cubic metre."""
    volume = stock.assets["volume_m3"].to_numpy()

    def spend(asset: int, money: float) -> tuple[float, float]:
        cost, loss = stock.costs[asset], stock.losses[asset]
        if stock.divisible:
            [share] = best_shares([cost], [loss], money)
            return float(share @ cost), float(share @ loss)
        best = np.lexsort((cost, np.where(cost <= with_rounding(money), loss, np.inf)))[0]
        return cost[best], loss[best]

    def in_turn(priority: Floats) -> list[tuple[float, float]]:
        left, outcomes = budget, []
        for asset in np.argsort(-priority, kind="stable"):
            outcomes.append(spend(asset, left))
            left = max(left - outcomes[-1][0], 0)
        return outcomes

    unit_loss = np.array([loss[0] for loss in stock.losses]) / np.where(volume > 0, volume, 1)
    needy = volume * (fullest > 0)
    outcomes = {
        "worst first": in_turn(unit_loss),
        "largest first": in_turn(volume),
        "uniform": [spend(asset, budget * size / (needy.sum() or 1)) for asset, size in enumerate(needy)],
    }
    return pd.DataFrame(
        [(rule, *np.sum(each, axis=0)) for rule, each in outcomes.items()], columns=["rule", "cost", "value"]
    )
