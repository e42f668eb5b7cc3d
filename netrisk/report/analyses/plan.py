"""The report on a retrofit or maintenance plan."""

import geopandas as gpd
import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.geodesy import LONLAT
from netrisk._core.keywords import attributes
from netrisk.planning import Plan
from netrisk.report import palette, wording
from netrisk.report.model import Chart, Colouring, Listing, Markers, Page, Report, View
from netrisk.report.parts import RANKED_ROWS, legend_of, listing_of
from netrisk.report.web import charts

_NO_WORK = "No work"
_MOST_VIEWS = 25


def plan_report(plan: Plan) -> Report:
    drawn = _charts(plan)
    tables = {
        "plan": plan.actions,
        "frontier": plan.frontier,
        "frontier_plans": plan.frontier_actions,
        "comparisons": plan.comparisons,
        "spending": plan.spending,
    } | plan.tables
    placed = _placed(plan)
    colours = _colours(plan)
    works = _works(plan.actions)
    layer = placed.assign(
        action=placed["bridge_id"].map(works["action"]).astype("str").fillna(_NO_WORK),
        cost=placed["bridge_id"].map(works["cost"]).fillna(0),
    )
    summary = attributes(plan, "objective", "measure", "currency", "budget", "cost", "value", "baseline")
    summary |= attributes(plan, "optimality_gap", "method")
    summary |= {"works": len(plan.actions), "comparisons": plan.comparisons.to_dict("records")}
    return Report(
        f"plan {plan.kind}",
        plan.network,
        plan.notes,
        _findings(plan),
        summary | plan.figures,
        {name: table for name, table in tables.items() if len(table.columns)},
        page=lambda _: _page(plan, placed, colours, list(drawn.values())),
        shapes=lambda: {"works": layer} if len(layer) else {},
        colourings={"works": Colouring("action", colours)},
        appendices=_appendices(plan),
        files={f"{name}.svg": chart.svg for name, chart in drawn.items()},
    )


def _money(plan: Plan, amount: float) -> str:
    return f"{wording.money(amount)} {plan.currency}".strip()


def _title(plan: Plan, cost: float, value: float, assets: int) -> str:
    if not assets:
        return f"With no work, the {plan.measure} is {wording.figure(value)}"
    noun = "asset" if plan.network is None else "bridge"
    return (
        f"Spending {_money(plan, cost)} on {wording.count(assets, noun)} takes the {plan.measure} "
        f"from {wording.figure(plan.baseline)} to {wording.figure(value)}"
    )


def _findings(plan: Plan) -> list[str]:
    findings = [f"{_title(plan, plan.cost, plan.value, plan.actions['bridge_id'].nunique())}.", plan.method]
    if len(plan.comparisons):
        reached = ", ".join(
            f"{row.rule} {wording.figure(row.value)} (spending {wording.money(row.cost)})"
            for row in plan.comparisons.itertuples()
        )
        findings.append(f"On the same budget, simple rules reach: {reached}.")
    return findings


def _charts(plan: Plan) -> dict[str, Chart]:
    drawn = {}
    if len(plan.frontier) > 1:
        drawn["frontier"] = charts.frontier(
            f"What each budget buys: the {plan.measure}",
            plan.frontier[["cost", "value"]].to_numpy(float),
            (plan.cost, plan.value),
            f"Cost, {plan.currency}".strip(", "),
        )
    if len(plan.spending):
        by_year = plan.spending.pivot_table("cost", "year", "action", "sum", fill_value=0)
        by_year = by_year.reindex(range(int(by_year.index.min()), int(by_year.index.max()) + 1), fill_value=0)
        colours = _colours(plan)
        parts = {str(name): (by_year[name].to_numpy(), colours[str(name)]) for name in by_year}
        drawn["spending"] = charts.columns(f"Spending by year, {plan.currency}", by_year.index, parts, "")
    return drawn


def _appendices(plan: Plan) -> list[Listing]:
    rows = [
        [str(row.rule).capitalize(), wording.money(row.cost), wording.figure(row.value)]
        for row in plan.comparisons.itertuples()
    ]
    own = ["This plan", wording.money(plan.cost), wording.figure(plan.value)]
    heads = ["", "Cost", plan.measure[0].upper() + plan.measure[1:]]
    return [Listing("Against simple rules, on the same budget", heads, [own, *rows])] if rows else []


def _colours(plan: Plan) -> dict[str, str]:
    """By action, darker as it costs more."""
    tables = (plan.actions, plan.frontier_actions, plan.spending)
    done = pd.concat([table.reindex(columns=["action", "cost"]) for table in tables])
    names = done.groupby(done["action"].astype(str))["cost"].mean().sort_values().index
    ramp = palette.state_ramp(max(2 * len(names), 2))[-max(len(names), 1) :]
    return {_NO_WORK: palette.CONDITIONS[0]} | dict(zip(names, ramp, strict=False))


def _placed(plan: Plan) -> gpd.GeoDataFrame:
    assets = plan.assets.reindex(columns=["bridge_id", "name", "lon", "lat"]).dropna(subset=["lon", "lat"])
    points = gpd.points_from_xy(assets["lon"], assets["lat"])
    return gpd.GeoDataFrame(assets.reset_index(drop=True), geometry=points, crs=LONLAT)


def _works(actions: pd.DataFrame) -> pd.DataFrame:
    """By bridge: its dearest action, and the cost of all."""
    by_bridge = actions.sort_values("cost", kind="stable").astype({"action": str}).groupby("bridge_id")
    return by_bridge.agg(action=("action", "last"), cost=("cost", "sum"))


def _spending_steps(plan: Plan) -> Floats:
    """Zero, and three powers of ten up to what the dearest bridge gets."""
    most = max(_works(plan.actions)["cost"].to_numpy(float).max(initial=0), 100)
    return np.asarray(10 ** np.floor(np.log10(most)) * np.array([0, 0.01, 0.1, 1]))


def _page(plan: Plan, placed: gpd.GeoDataFrame, colours: dict[str, str], drawn: list[Chart]) -> Page:
    ids = placed["bridge_id"].astype(str)
    names = (placed["name"].astype("str").str.slice(0, 50) + " (" + ids + ")").fillna("Bridge " + ids)
    own = plan.cost if plan.budget is None else plan.budget
    listed = plan.frontier_actions.reindex(columns=["budget", "bridge_id", "action", "cost"])
    shown = plan.frontier[plan.frontier["budget"].isin(listed["budget"]) | (plan.frontier["cost"] == 0)]
    shown = shown[~np.isclose(shown["budget"].astype(float), own, rtol=1e-9, atol=0)]
    shown = shown.drop_duplicates(["cost", "value"])
    shown = shown.iloc[:: 1 + len(shown) // _MOST_VIEWS]
    stops = [
        (row.budget, row.cost, row.value, listed[listed["budget"] == row.budget])
        for row in shown.itertuples()
    ]
    selected = sum(budget < own for budget, *_ in stops)
    stops.insert(selected, (own, plan.cost, plan.value, plan.actions))

    # Nearly every bridge expects some maintenance in the end, so its map shows how much.
    steps = None if plan.kind == "retrofit" else _spending_steps(plan)
    if steps is not None:
        labels = [f"Under {wording.money(steps[1])}", *(f"From {wording.money(step)}" for step in steps[1:])]
        colours = dict(zip([_NO_WORK, *labels], palette.BLUES, strict=True))

    def view(budget: float, cost: float, value: float, actions: pd.DataFrame) -> View:
        works = _works(actions)
        action, spent = (placed["bridge_id"].map(works[column]) for column in ("action", "cost"))
        top = spent.dropna().astype(float).nlargest(RANKED_ROWS).index
        columns = {"Bridge": names[top], "Work": action[top], "Cost": map(wording.money, spent[top])}
        return View(
            label=wording.money(budget),
            title=_title(plan, cost, value, len(works)),
            figures=[
                (_money(plan, cost), f"spent, of {wording.money(budget)}"),
                (f"{len(works):,}", f"of {len(plan.assets):,} bridges get work"),
                (wording.figure(value), f"{plan.measure}, with the work"),
                (wording.figure(plan.baseline), "without it"),
            ],
            legend_title="Work" if steps is None else f"Expected spending, {plan.currency}",
            legend=legend_of([name[:1].upper() + name[1:] for name in colours], colours.values(), "disc"),
            ranking=listing_of("Largest works", columns, placed.geometry[top], if_empty="None."),
            marks=pd.Index(list(colours)).get_indexer(action.astype("str").fillna(_NO_WORK))
            if steps is None
            else np.searchsorted(steps, spent.astype(float).fillna(0)),
        )

    kinds = [(colour, name) for name, colour in colours.items()]
    return Page(
        f"{plan.kind.capitalize()} plan",
        "Each budget has a plan of its own, so a bridge may drop out as the budget grows. plan.csv lists the "
        f"works for the budget on which this page opens. {plan.method}",
        [view(*stop) for stop in stops],
        switch=f"Budget, {plan.currency}".strip(", "),
        slider=True,
        selected=selected,
        charts=drawn,
        markers=Markers(placed.geometry.to_numpy(), names.tolist(), kinds),
    )
