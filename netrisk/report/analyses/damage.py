"""The reports on the damage from one event, and on the risk from many."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netrisk._core.keywords import attributes
from netrisk.damage import Damage, Risk
from netrisk.network.places.territory import Territory
from netrisk.report import palette, wording
from netrisk.report.analyses.bridges import bridge_markers, bridge_names
from netrisk.report.model import Chart, Colouring, Key, Listing, Page, Report
from netrisk.report.parts import RANKED_ROWS, listing_of, tables_with_rows
from netrisk.report.web import charts
from netrisk.report.web.shading import CHANCES, access_view, colouring, hazard_keys, link_view

_COSTS = {
    "repair_cost": "Bridge repair",
    "road_repair_cost": "Road repair",
    "running_cost": "Extra distance",
    "time_cost": "Extra time",
    "life_cost": "Lives",
    "carbon_cost": "Carbon",
}
_COLOURINGS: dict[str, Colouring] = {
    "bridges": colouring("p_extensive", CHANCES),
    "links": colouring("p_closed", CHANCES),
    "nodes": colouring("p_cut_off", CHANCES),
}


def _money(damage: Damage, amount: float) -> str:
    return f"{wording.money(amount)} {damage.costs.currency}"


def _who(damage: Damage) -> str:
    return "people" if damage.isolation["group"].iloc[0] == "population" else "nodes"


def damage_headline(damage: Damage) -> str:
    mean, year = damage.losses.set_index("quantity")["mean"], damage.notes.parameters["year"]
    when = "" if year is None else f" in {year}"
    cut_off = wording.mean_heads(damage.isolation["isolated"].iloc[0])
    assessed, collapsed = int(damage.bridges["assessed"].sum()), wording.expected(mean["bridges_collapsed"])
    bridges = f"destroy {collapsed} of {wording.count(assessed, 'bridge')} and " if assessed else ""
    return f"{damage.hazard.name}{when} is expected to {bridges}cut off {cut_off} {_who(damage)}"


def damage_report(damage: Damage) -> Report:
    losses, everyone = damage.losses.set_index("quantity"), damage.isolation.iloc[0]
    mean, error = losses["mean"], losses["standard_error"]
    findings = [
        f"{damage_headline(damage)} (standard error {wording.amount(everyone['isolated_standard_error'])}).",
        f"Bridges damaged: {wording.expected(mean['bridges_damaged'])}. Links closed: "
        f"{wording.expected(damage.links['p_closed'].sum())}.",
        f"The loss, if it happens, is {_money(damage, mean['loss'])} of {damage.costs.price_year} (standard "
        f"error {wording.money(error['loss'])}), of which "
        f"{wording.money(mean['repair_cost'] + mean['road_repair_cost'])} is repair.",
    ]
    if mean["loss_from_assumed_delay"]:
        findings.append(
            f"{wording.money(mean['loss_from_assumed_delay'])} of that loss rests on assumed traffic or "
            "assumed detours."
        )
    if everyone["never_served"]:
        findings.append(
            f"{wording.amount(everyone['never_served'])} {_who(damage)} have no road to a facility even "
            "before it."
        )
    summary = {
        "hazard": damage.hazard.name,
        "currency": damage.costs.currency,
        "price_year": damage.costs.price_year,
        "isolated": everyone["isolated"],
        "isolated_standard_error": everyone["isolated_standard_error"],
        "bridges_not_assessed": (~damage.bridges["assessed"]).sum(),
        "losses": losses.to_dict("index"),
    }
    tables = tables_with_rows(damage, "bridges", "links", "nodes", "places", "isolation", "losses")
    tables |= tables_with_rows(damage, "exceedance", "facilities", "facility_levels")
    return Report(
        "damage",
        damage.network,
        damage.notes,
        findings,
        summary,
        tables,
        page=partial(_page, damage),
        colourings=_COLOURINGS,
        appendices=[_groups_listing(damage)],
    )


def risk_report(risk: Risk) -> Report:
    """The map and the tables of one event are those of the scenario that adds most to the annual loss."""
    leading = risk.events[int(risk.scenarios["annual_loss"].argmax())]
    report, parameters = damage_report(leading), risk.notes.parameters
    title = f"The expected loss is {_money(leading, risk.annual_loss)} a year"
    findings = [
        f"{title} (standard error {wording.money(risk.annual_loss_standard_error)}), from "
        f"{wording.count(len(risk.events), 'scenario')}.",
        f"Over {parameters['years']} years, discounted at {100 * parameters['discount_rate']:g}%, that is "
        f"{_money(leading, risk.life_cycle_loss)}.",
        f"The largest part, which the map and the tables by node and link show: {report.findings[0]}",
    ]
    scenarios = risk.scenarios
    columns = {
        "": scenarios["scenario"],
        "A year": map("{:.2g}".format, scenarios["annual_rate"]),
        "Loss if it happens": map(wording.money, scenarios["loss"]),
        "Loss a year": map(wording.money, scenarios["annual_loss"]),
    }
    figures = attributes(risk, "annual_loss", "annual_loss_standard_error")
    figures |= attributes(risk, "life_cycle_loss", "life_cycle_loss_standard_error")
    tables = report.tables | {"scenarios": risk.scenarios, "annual_exceedance": risk.exceedance}
    if "bridges" in tables:
        yearly = risk.bridges[["annual_collapse_rate", "annual_repair_cost"]]
        tables["bridges"] = tables["bridges"].assign(**yearly)
    curve = _loss_chart("Events a year with a loss above each amount", risk.exceedance, "annual_rate")

    def page(territory: Territory) -> Page:
        event = _page(leading, territory, curve)
        views = [dataclasses.replace(view, title=f"{title}. {view.title}") for view in event.views]
        return dataclasses.replace(event, views=views)

    return dataclasses.replace(
        report,
        analysis="risk",
        notes=risk.notes,
        findings=findings,
        summary=figures | report.summary,
        tables=tables,
        page=page,
        appendices=[listing_of("Scenarios", columns), *report.appendices],
    )


def _loss_chart(title: str, curve: pd.DataFrame, column: str) -> Chart:
    return charts.steps(title, curve["loss"].to_numpy(), curve[column].to_numpy())


def _groups_listing(damage: Damage) -> Listing:
    table = damage.isolation
    groups = table[table["cluster"].isna()]
    regions = table[table["cluster"].notna() & (table["group"] == table["group"].iloc[0])]
    worst = regions[regions["isolated"] > 0].nlargest(5, "isolated")
    rows = [*groups.itertuples(), *worst.itertuples()]
    columns = {
        "": [*groups["group"], *("Region: " + worst["region"])],
        "Number": [wording.amount(round(row.isolated, 1)) for row in rows],
        "Share": [wording.percent(row.isolated / row.total if row.total else 0) for row in rows],
    }
    return listing_of("Cut off, on average", columns)


def _page(damage: Damage, territory: Territory, curve: Chart | None = None) -> Page:
    curve = curve or _loss_chart("Chance of a loss above each amount", damage.exceedance, "probability")
    mean = damage.losses.set_index("quantity")["mean"]
    figures = [
        (wording.expected(mean["bridges_damaged"]), "bridges damaged, on average"),
        (wording.expected(damage.links["p_closed"].sum()), "links closed"),
        (_money(damage, mean["loss"]), f"lost, in prices of {damage.costs.price_year}"),
        (wording.amount(round(mean["deaths"], 1)), "deaths on bridges that collapse"),
    ]
    placed = damage.bridges[damage.bridges.geometry.notna()]
    percent = (100 * placed["p_extensive"]).round().fillna(101).to_numpy(np.int64)
    kinds = [
        (CHANCES.colour(share / 100), f"{share}% chance of extensive damage or collapse")
        for share in range(101)
    ]
    shared: dict[str, Any] = {"title": damage_headline(damage), "figures": figures}
    unassessed = [Key("Bridge not assessed", palette.INK, "disc")] if (percent > 100).any() else []
    hazard = hazard_keys(damage.footprint)
    roads = link_view(
        damage.links["p_closed"].to_numpy(),
        CHANCES,
        "Chance of closure",
        label="Bridges and roads",
        legend_title="Chance of closure; dots, of extensive damage",
        keys=[*unassessed, *hazard],
        ranking=_bridge_ranking(placed),
        marks=percent,
        **shared,
    )
    access = access_view(
        damage.network,
        damage.nodes["p_cut_off"].to_numpy(),
        CHANCES,
        "Chance of being cut off",
        territory,
        label="Cut off",
        keys=[Key("Facility", palette.ACCENT, "dot"), *hazard],
        ranking=_place_ranking(damage),
        dots=damage.facilities.assign(text="Facility\n" + damage.facilities["name"]),
        **shared,
    )
    title, parts = f"What the loss is made of, {damage.costs.currency}", mean[list(_COSTS)].to_numpy()
    return Page(
        "Bridge damage and lost access",
        f"The event was simulated {damage.notes.parameters['samples']:,} times. Cut off means with no road "
        "left to any of the facilities, for those who had one before.",
        [roads, access],
        switch="Show",
        charts=[charts.bars(title, list(_COSTS.values()), parts, [palette.BLUES[2]] * len(parts)), curve],
        outlines=damage.footprint,
        markers=bridge_markers(placed, [*kinds, (palette.INK, "Not assessed: the hazard has no value here")]),
    )


def _bridge_ranking(placed: pd.DataFrame) -> Listing:
    top = placed[placed["p_slight"] > 0].nlargest(RANKED_ROWS, ["p_complete", "p_extensive"])
    names = bridge_names(top)
    if "assumed" in top:
        names = names.mask(top["assumed"].str.contains("material"), names + ", type unknown")
    columns = {
        "Bridge": names,
        "Extensive or worse": map(wording.percent, top["p_extensive"]),
        "Collapse": map(wording.percent, top["p_complete"]),
    }
    return listing_of("Bridges most at risk", columns, top.geometry, if_empty="None.")


def _place_ranking(damage: Damage) -> Listing:
    table = damage.places
    if table is None:
        table = damage.nodes.assign(name="Node " + damage.nodes["node_id"].astype("str"))
    order = [name for name in ("isolated_population", "p_cut_off", "extra_time_s") if name in table]
    affected = table[(table["p_cut_off"] > 0) | (table["extra_time_s"] > 0)]
    top = affected.sort_values(order, ascending=False).head(RANKED_ROWS)
    columns = {
        "": top["name"],
        "Chance cut off": map(wording.percent, top["p_cut_off"]),
        "Else extra minutes": [wording.cell(seconds / 60, ".1f") for seconds in top["extra_time_s"]],
    }
    return listing_of("Worst off", columns, top.geometry, if_empty="None.")
