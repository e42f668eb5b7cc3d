"""The report on the impact of one hazard."""

import dataclasses
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Floats, Ints, Shapes
from netrisk._core.errors import InputError
from netrisk.impact import Impact, Loss
from netrisk.impact.analysis import has_access, rank_correlation
from netrisk.impact.index import CLASS_NAMES, CLASS_TOPS, class_numbers, cluster_labels, node_index
from netrisk.impact.losses import headcount, node_amounts, place_totals, region_totals
from netrisk.network.model import link_ends
from netrisk.network.places.territory import Territory, node_cells
from netrisk.report import palette, wording
from netrisk.report.analyses.hierarchy import MAX_VIEWS, cluster_shapes, cluster_tables
from netrisk.report.model import Chart, Colouring, Key, Listing, Page, Report, Stroke, View
from netrisk.report.parts import RANKED_ROWS, legend_of, listing_of
from netrisk.report.web import charts
from netrisk.report.web.shading import DELAYS, access_view, hazard_keys, shaded_areas

_DISTRICT_LEVEL = 3
_MODERATE = CLASS_NAMES.index("moderate")
_ROAD_COLOURS = dict(zip(CLASS_NAMES, palette.IMPACT_ROADS, strict=True))
_CASES = " ".join(
    f"WHEN impact <= {top} THEN '{name}'" for name, top in zip(CLASS_NAMES, CLASS_TOPS, strict=True)
)
_LABELS = [
    f"{name.capitalize()}, {low:g} to {top:g}"
    for name, (low, top) in zip(CLASS_NAMES[1:], pairwise(CLASS_TOPS), strict=True)
]
_LEGEND = [*legend_of(_LABELS, palette.IMPACT_AREAS[1:], "area"), Key("Road not reached", palette.QUIET_ROAD)]
_COLOURINGS = {
    "nodes": Colouring("impact_class", _ROAD_COLOURS),
    "links": Colouring(f"CASE {_CASES} END", _ROAD_COLOURS),
    "places": Colouring(f"CASE {_CASES} END", dict(zip(CLASS_NAMES, palette.IMPACT_AREAS, strict=True))),
    "impact_areas": Colouring("impact_class", dict(zip(CLASS_NAMES, palette.IMPACT_AREAS, strict=True))),
}


@dataclass(frozen=True)
class Reach:
    """Who is hit, and who else has an index above zero. Neither depends on the level, from level 2 on."""

    who: str
    hit: float
    others: float


def reach_of(impact: Impact) -> Reach:
    people = node_amounts(impact.network, headcount(impact.network))
    direct, index = impact.nodes["direct"].to_numpy(), impact.nodes["impact"].to_numpy()
    who = "people" if headcount(impact.network) == "population" else "nodes"
    return Reach(who, people[direct].sum(), people[~direct & (index > 0)].sum())


def worst_off(impact: Impact) -> list[str]:
    districts = impact.regions[impact.regions["level"] == min(impact.level, _DISTRICT_LEVEL)]
    ranked = districts if impact.places is None else impact.places
    return list(ranked.loc[ranked["impact"] > 0, "name"].drop_duplicates().head(3))


def impact_report(impact: Impact) -> Report:
    who = (reach := reach_of(impact)).who
    first, *others = impact.losses.itertuples()
    findings = [
        f"{_title(impact, who, first)}.",
        f"That is at level {impact.level}, with a loss share of {_shares(first)}. It hits the roads of "
        f"{wording.amount(reach.hit)} {who}, and {wording.amount(reach.others)} more share a region with it.",
        *(f"Loss of {loss.value}: {wording.span(loss.total_low, loss.total_high)}." for loss in others),
    ]
    if worst := worst_off(impact):
        findings.append(f"Worst off: {', '.join(worst)}.")
    summary = {
        "level": impact.level,
        "hazard": impact.hazard.name,
        "nodes_hit": impact.nodes["direct"].sum(),
        "links_hit": impact.links["direct"].sum(),
        "network_effect": first.network_effect,
        "reach": dataclasses.asdict(reach),
        "worst_off": worst,
        "losses": impact.losses.to_dict("records"),
        "classes": impact.classes.to_dict("records"),
        "coverage": impact.coverage,
    }
    if has_access(impact):
        cut_off, correlation = access_figures(impact)
        summary["access"] = {"cut_off": cut_off, "rank_correlation": correlation}
        agreement = (
            "" if correlation is None else f"; the rank correlation with the index is {correlation:.2f}"
        )
        findings.append(f"With the hit links closed, {wording.amount(cut_off)} {who} are cut off{agreement}.")
    names = ("nodes", "links", "losses", "losses_by_level", "classes", "regions", "places")
    tables = {name: table for name in names if (table := getattr(impact, name)) is not None}
    return Report(
        "impact",
        impact.network,
        impact.notes,
        findings,
        summary,
        tables | cluster_tables(impact.tree),
        page=lambda territory: _page(impact, reach, territory),
        shapes=lambda: {"impact_areas": impact.areas, **_footprint_layers(impact)},
        colourings=_COLOURINGS,
        appendices=[_loss_listing(impact)] if others else [],
    )


def beside_published(report: Report, published: list[dict[str, float]], note: str) -> Report:
    """Set the people affected at some levels beside another study's `low`, `high` and `network_effect`."""
    theirs = pd.DataFrame(published).set_index("level").add_prefix("published_").reset_index()
    theirs = theirs[["level", "published_low", "published_high", "published_network_effect"]]
    ours = report.tables["losses_by_level"].drop_duplicates("level")
    if len(absent := theirs.loc[~theirs["level"].isin(ours["level"]), "level"]):
        raise InputError(
            f"The hierarchy has no level {absent.iloc[0]} to compare. Its last is {ours['level'].max()}."
        )
    comparison = ours[["level", "total_low", "total_high", "network_effect"]].merge(theirs)
    rows, findings = [], []
    for row in comparison.itertuples():
        own = wording.span(row.total_low, row.total_high), wording.percent(row.network_effect)
        span = wording.span(row.published_low, row.published_high)
        other = span, wording.percent(row.published_network_effect)
        rows += [[f"Level {row.level}, this map", *own], [f"Level {row.level}, published", *other]]
        findings.append(
            f"Level {row.level}: {own[0]} people and a network effect of {own[1]}; "
            f"the published study has {other[0]} and {other[1]}."
        )
    headings = ["", "People affected", "Network effect"]
    listing = Listing("Beside the published study", headings, rows, note=note)
    return dataclasses.replace(
        report,
        findings=[*report.findings, *findings, *[note] * bool(note)],
        summary=report.summary | {"published_comparison": comparison.to_dict("records")},
        tables=report.tables | {"published_comparison": comparison},
        appendices=[*report.appendices, listing],
    )


def _footprint_layers(impact: Impact) -> dict[str, Any]:
    """A layer holds one kind of shape."""
    dimensions = shapely.get_dimensions(impact.footprint.geometry.to_numpy())
    names = ("hazard_points", "hazard_lines", "hazard_areas")
    return {name: impact.footprint[dimensions == at] for at, name in enumerate(names) if at in dimensions}


def _title(impact: Impact, who: str, loss: Any) -> str:
    """`loss` is the row for people, at the level in question."""
    if not impact.nodes["direct"].any():
        return f"{impact.hazard.name} hits no part of the network"
    affected = wording.heads(loss.total_low, loss.total_high).replace("–", " to ")
    title = f"{impact.hazard.name} affects an estimated {affected} {who}"
    if loss.network_effect:
        title += f", {wording.percent(loss.network_effect)} of them only through the road network"
    return title


def _shares(loss: Any) -> str:
    return "–".join(dict.fromkeys(f"{100 * share:g}" for share in (loss.low_share, loss.high_share))) + "%"


def _loss_listing(impact: Impact) -> Listing:
    losses = impact.losses
    columns = {
        "Value": losses["value"],
        "Direct": map(wording.span, losses["direct_low"], losses["direct_high"]),
        "In all": map(wording.span, losses["total_low"], losses["total_high"]),
    }
    return listing_of(f"Losses at level {impact.level}", columns)


def _page(impact: Impact, reach: Reach, territory: Territory) -> Page:
    levels = sorted({*impact.losses_by_level["level"].unique()[:MAX_VIEWS].tolist(), impact.level})
    cells = node_cells(territory)
    measured = [_access_view(impact, reach.who, territory)] if has_access(impact) else []
    return Page(
        "Hazard impact on the road network",
        "The impact index shows who shares a part of the road network with the hazard, not how much is "
        f"damaged. The number affected is {_shares(impact.losses.iloc[0])} of the {reach.who} in each spot, "
        "times its index. A low level gives a broad, cautious picture; a high one a sharp, local picture.",
        [_view(impact, reach, level, territory, *cells) for level in levels] + measured,
        switch="Level",
        selected=levels.index(impact.level),
        charts=[_level_chart(impact, reach.who), _class_chart(impact, reach.who)],
        outlines=impact.footprint,
    )


def _view(
    impact: Impact, reach: Reach, level: int, territory: Territory, cell_rows: Ints, cells: Shapes
) -> View:
    labels = cluster_labels(impact.tree, level)
    index = node_index(labels, impact.nodes["intensity"].to_numpy(), impact.notes.parameters["decay"])
    loss = impact.losses_by_level[impact.losses_by_level["level"] == level].iloc[0]
    tail, head = link_ends(impact.network)
    on_link, is_hit = np.maximum(index[tail], index[head]), impact.links["direct"].to_numpy()
    people = node_amounts(impact.network, headcount(impact.network))
    district = min(level, _DISTRICT_LEVEL)
    names = impact.tree.clusters.loc[impact.tree.clusters["level"] == district, "name"].to_numpy()
    traits = [class_numbers(on_link), on_link.round(2), is_hit, labels[district - 1][tail]]
    entry, kinds = pd.factorize(pd.MultiIndex.from_arrays(traits))
    entries = []
    for number, value, hit, cluster in kinds:
        text = f"{names[cluster - 1]}\nImpact {value:.2f} ({CLASS_NAMES[number]})" + hit * ", hit directly"
        entries.append((2 * number + hit, text))
    classes = class_numbers(index)
    badly_off = people[classes >= _MODERATE].sum()
    return View(
        label=str(level),
        title=_title(impact, reach.who, loss),
        figures=[
            (wording.amount(reach.hit), f"{reach.who} in all where roads are hit"),
            (wording.distance(impact.links["length_m"][is_hit].sum()), "of road in links that are hit"),
            (wording.amount(reach.others), "more share a region with the hazard"),
            (wording.amount(badly_off), f"at moderate or high impact, at level {level}"),
        ],
        legend_title="Impact index, 0 to 1",
        legend=[*_LEGEND, *hazard_keys(impact.footprint)],
        strokes=[Stroke(colour, width) for colour in palette.IMPACT_ROADS for width in (0.9, 1.6)],
        entries=entries,
        entry=entry,
        ranking=_ranking(impact, reach.who, level, index),
        areas=shaded_areas(territory, cell_rows, cells, classes),
    )


def access_figures(impact: Impact) -> tuple[float, float | None]:
    people = node_amounts(impact.network, headcount(impact.network))
    return people[impact.nodes["cut_off"]].sum(), rank_correlation(impact.nodes)


def _access_view(impact: Impact, who: str, territory: Territory) -> View:
    nodes, (cut_off, correlation) = impact.nodes, access_figures(impact)
    people = pd.Series(node_amounts(impact.network, headcount(impact.network)))
    level = min(impact.level, _DISTRICT_LEVEL)
    by_cluster = (people * nodes["cut_off"]).groupby(nodes[f"cluster_{level}"]).sum()
    worst = by_cluster[by_cluster > 0].nlargest(RANKED_ROWS)
    names = impact.tree.clusters.set_index(["level", "cluster"])["name"]
    rows = [[names[level, cluster], wording.amount(lost)] for cluster, lost in worst.items()]
    shapes = cluster_shapes(impact.tree, level, worst.index)
    agreement = "None" if correlation is None else f"{correlation:.2f}"
    return access_view(
        impact.network,
        np.where(nodes["cut_off"], np.inf, nodes["extra_time_s"]),
        DELAYS,
        "Extra time to a town or facility",
        territory,
        label="Access",
        title=(
            f"If every road that {impact.hazard.name} hits were closed, {wording.amount(cut_off)} {who} "
            "would be cut off"
        ),
        figures=[
            (wording.amount(people[nodes["extra_time_s"] > 1].sum()), "more would drive for longer"),
            (agreement, f"rank correlation with the index at level {impact.level}"),
        ],
        keys=hazard_keys(impact.footprint),
        ranking=Listing("Most cut off", ["Area", who.capitalize()], rows, shapes),
    )


def _ranking(impact: Impact, who: str, level: int, index: Floats) -> Listing:
    first = impact.losses.iloc[0]
    loss = Loss(first["value"], low=first["low_share"], high=first["high_share"])
    intensity = impact.nodes["intensity"].to_numpy()
    district = min(level, _DISTRICT_LEVEL)
    table = place_totals(impact.network, [loss], intensity, index)
    kind = "Area" if table is None else "Place"
    if table is None:
        table = region_totals(impact.network, impact.tree, district, [loss], intensity, index)
    top = table[table["impact"] > 0].head(RANKED_ROWS)
    low, high = top[f"{loss.value}_loss_low"], top[f"{loss.value}_loss_high"]
    columns = {
        kind: top["name"],
        "Index": map("{:.2f}".format, top["impact"]),
        f"{who.capitalize()} affected": map(wording.heads, low, high),
    }
    shapes = cluster_shapes(impact.tree, district, top["cluster"]) if kind == "Area" else top.geometry
    note = "Choose a row to see it on the map."
    return listing_of("Most affected", columns, shapes, note=note, if_empty="None.")


def _level_chart(impact: Impact, who: str) -> Chart:
    losses = impact.losses_by_level.drop_duplicates("level")
    middle = ((losses["total_low"] + losses["total_high"]) / 2).to_numpy()
    beyond = middle * losses["network_effect"].to_numpy()
    parts = {
        "Where roads are hit": (middle - beyond, palette.IMPACT_ROADS[3]),
        "Through the network": (beyond, palette.IMPACT_AREAS[2]),
    }
    title = f"{who.capitalize()} affected at each level, middle of the range"
    return charts.columns(title, losses["level"].tolist(), parts, "Level")


def _class_chart(impact: Impact, who: str) -> Chart:
    classes = impact.classes.iloc[:0:-1]
    return charts.bars(
        f"{who.capitalize()} in each class, at level {impact.level}",
        classes["impact_class"].str.capitalize().tolist(),
        classes[headcount(impact.network)].to_numpy(float),
        palette.IMPACT_AREAS[:0:-1],
    )
