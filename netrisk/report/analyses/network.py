"""The report on a network as it was built."""

from typing import Any

import numpy as np
import pandas as pd

from netrisk.network import Indicators, Network
from netrisk.network.model import connected_parts, link_ends
from netrisk.network.places.territory import Territory
from netrisk.report import palette, wording
from netrisk.report.model import Chart, Key, Listing, Page, Report, Stroke, View
from netrisk.report.parts import RANKED_ROWS, ROAD_COLOURING, legend_of, listing_of
from netrisk.report.web import charts

_MAIN_CLASSES = r"motorway|trunk|primary"
_CENTRALITY_STEPS = (0.001, 0.01, 0.05, 0.15)


def network_totals(network: Network) -> dict[str, Any]:
    links = network.links
    totals = {
        "nodes": len(network.nodes),
        "links": len(links),
        "length_m": links["length_m"].sum(),
        "bridge_links": links["is_bridge"].sum(),
        "one_way_links": links["directed"].sum(),
        "components": connected_parts(*link_ends(network), len(network.nodes)).max() + 1,
        "problems": network.problems["kind"].value_counts().to_dict(),
    }
    if "population" in network.nodes:
        totals["population"] = network.nodes["population"].sum()
    return totals


def bridge_totals(bridges: pd.DataFrame, rejected: pd.DataFrame | None) -> dict[str, Any]:
    totals = {
        "count": len(bridges),
        "condition": bridges["condition"].fillna("unknown").value_counts().to_dict(),
        "origin": bridges["origin"].value_counts().to_dict(),
        "without_position": bridges["lon"].isna().sum(),
        "rows_left_out": 0 if rejected is None else (~rejected["kept"]).sum(),
    }
    if "match" in bridges:
        distances = bridges.loc[bridges["match"] == "matched", "match_distance_m"]
        totals["match"] = bridges["match"].value_counts().to_dict()
        totals["match_distance_m"] = {"median": distances.median(), "max": distances.max()}
    return totals


def bridge_findings(totals: dict[str, Any]) -> list[str]:
    findings = []
    if inferred := sum(count for origin, count in totals["origin"].items() if origin.startswith("inferred")):
        findings.append(
            f"{inferred:,} of {totals['count']:,} bridges are inferred, not taken from an inventory."
        )
    if "match" in totals:
        counts = ", ".join(f"{count:,} {kind}" for kind, count in totals["match"].items())
        findings.append(f"Bridges: {counts}.")
        if totals["match"].get("matched"):
            typical, farthest = map(wording.distance, totals["match_distance_m"].values())
            findings.append(
                f"A matched bridge lies {typical} from its road at the median, and at most {farthest}."
            )
    if totals["rows_left_out"]:
        rows = wording.count(totals["rows_left_out"], "row")
        findings.append(f"{rows} of the inventory left out; see rejected_bridges.csv.")
    return findings


def network_report(network: Network, indicators: Indicators | None) -> Report:
    totals = network_totals(network)
    components = totals["components"]
    parts = "one connected network" if components == 1 else f"{components:,} separate parts"
    title = f"{wording.distance(totals['length_m'])} of road, in {parts}"
    problems = ", ".join(f"{kind} ({number:,})" for kind, number in totals["problems"].items())
    findings = [
        f"{title}: {wording.count(totals['nodes'], 'node')} and {wording.count(totals['links'], 'link')}, "
        f"of which {totals['bridge_links']:,} on bridges and {totals['one_way_links']:,} one-way.",
        f"Repairs and doubts: {problems}; see problems.csv." if problems else "Nothing needed repair.",
    ]
    if "population" in totals:
        findings.append(f"{totals['population']:,.0f} people live on the network.")
    summary: dict[str, Any] = {}
    tables = {}
    if network.bridges is not None:
        summary["bridges"] = bridge_totals(network.bridges, network.rejected_bridges)
        findings += bridge_findings(summary["bridges"])
    if indicators is not None:
        summary["indicators"] = indicators.summary
        tables = {"nodes": indicators.nodes, "degrees": indicators.degrees}
        findings.append(
            f"The mean shortest path is {wording.distance(indicators.summary['mean_shortest_path_m'])}, "
            f"and the mean degree {indicators.summary['mean_degree']:.2f}."
        )
    notes = network.notes if indicators is None else indicators.notes

    def page(_: Territory) -> Page:
        return _page(network, indicators, title, totals)

    return Report("network", network, notes, findings, summary, tables, page, {"links": ROAD_COLOURING})


def _page(network: Network, indicators: Indicators | None, title: str, totals: dict[str, Any]) -> Page:
    figures = [
        (f"{totals['nodes']:,}", "nodes"),
        (f"{totals['links']:,}", f"links, {totals['one_way_links']:,} of them one-way"),
        (f"{totals['bridge_links']:,}", "links on bridges"),
        (f"{len(network.problems):,}", "repairs and doubts"),
    ]
    views = [_roads_view(network, title, figures)]
    if indicators is not None:
        views.append(_centrality_view(indicators, title, figures))
    explanation = (
        "Rings mark where the source was repaired or looks doubtful. Check them before relying on results."
    )
    return Page("Road network", explanation, views, switch="Show", charts=[_degree_chart(network)])


def _roads_view(network: Network, title: str, figures: list[tuple[str, str]]) -> View:
    links = network.links
    classes = (
        links["road_class"].astype("str").fillna("") if "road_class" in links else pd.Series("", links.index)
    )
    stroke = np.where(links["is_bridge"], 2, classes.str.match(_MAIN_CLASSES))
    entry, kinds = pd.factorize(pd.MultiIndex.from_arrays([stroke, classes, links["directed"]]))
    entries = [
        (int(number), ", ".join(filter(None, (name, "one-way" if one_way else "two-way"))))
        for number, name, one_way in kinds
    ]
    strokes = [Stroke("#858b91", 0.9), Stroke(palette.INK, 1.5), Stroke(palette.BLUES[2], 3.2)]
    names = ("Road", "Main road", "Bridge")
    legend = [Key(name, strokes[at].colour) for at, name in enumerate(names) if at in stroke]

    placed = network.problems[network.problems.geometry.notna()]
    dots = placed.assign(text=placed["kind"].str.capitalize() + "\n" + placed["detail"])
    # One of each kind before a second of any, so that a rare fault is not buried.
    top = placed.iloc[np.argsort(placed.groupby("kind").cumcount().to_numpy(), kind="stable")[:RANKED_ROWS]]
    rows = [[f"{row.kind.capitalize()}: {row.detail}"] for row in top.itertuples()]
    note = "problems.csv lists them all." if len(network.problems) else "None."
    return View(
        label="Roads",
        title=title,
        figures=figures,
        legend_title="Network",
        legend=[*legend, Key("Repair or doubt", palette.ACCENT, "dot")],
        strokes=strokes,
        entries=entries,
        entry=entry,
        ranking=Listing("Repairs and doubts", ["What was found"], rows, top.geometry.to_numpy(), note),
        dots=dots,
    )


def _centrality_view(indicators: Indicators, title: str, figures: list[tuple[str, str]]) -> View:
    tail, head = link_ends(indicators.network)
    betweenness = indicators.nodes["betweenness"].to_numpy()
    step = np.searchsorted(_CENTRALITY_STEPS, np.minimum(betweenness[tail], betweenness[head]))
    bounds = [f"{100 * share:g}%" for share in _CENTRALITY_STEPS]
    names = [f"up to {bound}" for bound in bounds] + [f"over {bounds[-1]}"]
    top = indicators.nodes.nlargest(RANKED_ROWS, "betweenness")
    columns = {
        "Node": map(str, top["node_id"]),
        "Links": map(str, top["degree"]),
        "Paths through it": map("{:.1%}".format, top["betweenness"]),
    }
    return View(
        label="Centrality",
        title=title,
        figures=figures,
        legend_title="Shortest paths through each end",
        legend=legend_of(names, palette.BLUES),
        strokes=[Stroke(colour, 0.8 + 0.5 * number) for number, colour in enumerate(palette.BLUES)],
        entries=[(number, f"Shortest paths through each end: {name}") for number, name in enumerate(names)],
        entry=step,
        ranking=listing_of("Most central nodes", columns, top.geometry),
    )


def _degree_chart(network: Network) -> Chart:
    degree = np.bincount(np.concatenate(link_ends(network)), minlength=len(network.nodes))
    degrees, counts = np.unique(degree, return_counts=True)
    parts = {"Nodes": (counts.astype(float), palette.BLUES[2])}
    return charts.columns("Nodes, by the number of links that meet there", degrees.tolist(), parts, "Links")
