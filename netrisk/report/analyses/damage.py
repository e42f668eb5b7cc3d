"""The reports on the damage from one event, and on the risk from many."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from netrisk.damage import Damage, Risk
from netrisk.network.places.territory import Territory
from netrisk.report import palette, wording
from netrisk.report.analyses.bridges import bridge_names
from netrisk.report.analyses.network import RANKED_ROWS
from netrisk.report.model import Chart, Colouring, Key, Listing, Markers, Page, Report, View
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
    bridges = (
        f"destroy {wording.expected(mean['bridges_collapsed'])} of "
        f"{wording.count(int(damage.bridges['assessed'].sum()), 'bridge')} and "
        if damage.bridges["assessed"].any()
        else ""
    )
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
    names = (
        "bridges",
        "links",
        "nodes",
        "places",
        "isolation",
        "losses",
        "exceedance",
        "facilities",
        "facility_levels",
    )
    tables = {name: table for name in names if (table := getattr(damage, name)) is not None and len(table)}
    return Report(
        "damage",
        damage.network,
        damage.notes,
        findings,
        summary,
        tables,
        page=lambda territory: _page(damage, territory, _loss_chart(damage)),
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
    rows = [
        [row.scenario, f"{row.annual_rate:.2g}", wording.money(row.loss), wording.money(row.annual_loss)]
        for row in risk.scenarios.itertuples()
    ]
    figures = (
        "annual_loss",
        "annual_loss_standard_error",
        "life_cycle_loss",
        "life_cycle_loss_standard_error",
    )
    tables = report.tables | {"scenarios": risk.scenarios, "annual_exceedance": risk.exceedance}
    if "bridges" in tables:
        tables["bridges"] = tables["bridges"].assign(
            **{name: risk.bridges[name] for name in ("annual_collapse_rate", "annual_repair_cost")}
        )
    curve = charts.steps(
        "Events a year with a loss above each amount",
        risk.exceedance["loss"].to_numpy(),
        risk.exceedance["annual_rate"].to_numpy(),
    )

    def page(territory: Territory) -> Page:
        event = _page(leading, territory, curve)
        views = [dataclasses.replace(view, title=f"{title}. {view.title}") for view in event.views]
        return dataclasses.replace(event, views=views)

    return dataclasses.replace(
        report,
        analysis="risk",
        notes=risk.notes,
        findings=findings,
        summary={name: getattr(risk, name) for name in figures} | report.summary,
        tables=tables,
        page=page,
        appendices=[
            Listing("Scenarios", ["", "A year", "Loss if it happens", "Loss a year"], rows),
            *report.appendices,
        ],
    )


def _loss_chart(damage: Damage) -> Chart:
    curve = damage.exceedance
    return charts.steps(
        "Chance of a loss above each amount", curve["loss"].to_numpy(), curve["probability"].to_numpy()
    )


def _groups_listing(damage: Damage) -> Listing:
    table = damage.isolation
    groups, regions = (
        table[table["cluster"].isna()],
        table[table["cluster"].notna() & (table["group"] == table["group"].iloc[0])],
    )
    worst = regions[regions["isolated"] > 0].nlargest(5, "isolated")
    rows = [
        [
            label,
            wording.amount(round(row.isolated, 1)),
            wording.percent(row.isolated / row.total if row.total else 0),
        ]
        for label, row in zip(
            [*groups["group"], *("Region: " + worst["region"])],
            [*groups.itertuples(), *worst.itertuples()],
            strict=True,
        )
    ]
    return Listing("Cut off, on average", ["", "Number", "Share"], rows)


def _page(damage: Damage, territory: Territory, curve: Chart) -> Page:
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
    views: list[View] = [
        link_view(
            damage.links["p_closed"].to_numpy(),
            CHANCES,
            "Chance of closure",
            label="Bridges and roads",
            ranking=_bridge_ranking(damage, placed),
            marks=percent,
            **shared,
        ),
        access_view(
            damage.network,
            damage.nodes["p_cut_off"].to_numpy(),
            CHANCES,
            "Chance of being cut off",
            territory,
            label="Cut off",
            ranking=_place_ranking(damage),
            **shared,
        ),
    ]
    facilities = damage.facilities.assign(text="Facility\n" + damage.facilities["name"])
    unassessed = [Key("Bridge not assessed", palette.INK, "disc")] if (percent > 100).any() else []
    views = [
        dataclasses.replace(
            views[0],
            legend_title="Chance of closure; dots, of extensive damage",
            legend=[*views[0].legend, *unassessed, *hazard_keys(damage.footprint)],
        ),
        dataclasses.replace(
            views[1],
            dots=facilities,
            legend=[*views[1].legend, Key("Facility", palette.ACCENT, "dot"), *hazard_keys(damage.footprint)],
        ),
    ]
    parts = mean[list(_COSTS)]
    return Page(
        "Bridge damage and lost access",
        f"The event was simulated {damage.notes.parameters['samples']:,} times. Cut off means with no road "
        "left to any of the facilities, for those who had one before.",
        views,
        switch="Show",
        charts=[
            charts.bars(
                f"What the loss is made of, {damage.costs.currency}",
                list(_COSTS.values()),
                parts.to_numpy(),
                [palette.BLUES[2]] * len(parts),
            ),
            curve,
        ],
        outlines=damage.footprint,
        markers=Markers(
            placed.geometry.to_numpy(),
            bridge_names(placed).tolist(),
            [*kinds, (palette.INK, "Not assessed: the hazard has no value here")],
        ),
    )


def _bridge_ranking(damage: Damage, placed: pd.DataFrame) -> Listing:
    top = placed[placed["p_slight"] > 0].nlargest(RANKED_ROWS, ["p_complete", "p_extensive"])
    names = bridge_names(top)
    if "assumed" in top:
        names = names.mask(top["assumed"].str.contains("material"), names + ", type unknown")
    rows = [
        [name, wording.percent(row.p_extensive), wording.percent(row.p_complete)]
        for name, row in zip(names, top.itertuples(), strict=True)
    ]
    return Listing(
        "Bridges most at risk",
        ["Bridge", "Extensive or worse", "Collapse"],
        rows,
        top.geometry.to_numpy(),
        "" if rows else "None.",
    )


def _place_ranking(damage: Damage) -> Listing:
    table = damage.places
    if table is None:
        table = damage.nodes.assign(name="Node " + damage.nodes["node_id"].astype("str"))
    order = [name for name in ("isolated_population", "p_cut_off", "extra_time_s") if name in table]
    top = (
        table[(table["p_cut_off"] > 0) | (table["extra_time_s"] > 0)]
        .sort_values(order, ascending=False)
        .head(RANKED_ROWS)
    )
    rows = [
        [row["name"], wording.percent(row["p_cut_off"]), wording.cell(row["extra_time_s"] / 60, ".1f")]
        for _, row in top.iterrows()
    ]
    return Listing(
        "Worst off",
        ["", "Chance cut off", "Else extra minutes"],
        rows,
        top.geometry.to_numpy(),
        "" if rows else "None.",
    )
