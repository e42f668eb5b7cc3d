"""The report on a hierarchy."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Ints, Shapes
from netrisk._core.geodesy import LONLAT
from netrisk.hierarchy import Hierarchy, cluster_network
from netrisk.network.model import link_ends
from netrisk.network.places.territory import Territory, dissolved, node_cells
from netrisk.report import palette, wording
from netrisk.report.model import Colouring, Key, Page, Report, Stroke, View
from netrisk.report.parts import RANKED_ROWS, ROAD_COLOURING, listing_of
from netrisk.report.web import charts

MAX_VIEWS = 8
_MAIN_SHARE = 0.02
_MAX_SHADED_CLUSTERS = 1500


def hierarchy_report(tree: Hierarchy) -> Report:
    top = min(2, tree.depth)
    counts = ", ".join(f"{count:,}" for count in tree.levels["clusters"])
    regions = _main_regions(tree, top)
    findings = [
        f"{_title(tree, top)}: {', '.join(regions['name'].head(RANKED_ROWS))}.",
        f"Modularity at level {top} is {tree.levels['modularity'].iloc[top - 1]:.2f}.",
        f"{tree.method.upper()} gives {wording.count(tree.depth, 'level')}, with {counts} clusters.",
    ]
    summary = {"method": tree.method, "depth": tree.depth, "levels": tree.levels.to_dict("records")}
    tables = {"nodes": tree.nodes, "levels": tree.levels, **cluster_tables(tree)}
    bundles = [
        cluster_network(tree, level=level).links.assign(level=level) for level in range(top, tree.depth + 1)
    ]
    columns = ["level", *bundles[0].columns.drop("level")]
    tables["cluster_links"] = pd.concat(bundles, ignore_index=True)[columns]
    colours = {str(number + 1): colour for number, colour in enumerate(palette.CLUSTERS)}
    colouring = Colouring(f"(cluster_{top} - 1) % {len(colours)} + 1", colours)
    page, colourings = partial(_page, tree), {"nodes": colouring, "links": ROAD_COLOURING}
    return Report("cluster", tree.network, tree.notes, findings, summary, tables, page, colourings)


def cluster_tables(tree: Hierarchy) -> dict[str, pd.DataFrame]:
    clusters = tree.clusters
    if tree.network.has_coordinates:
        points = shapely.points(clusters[["lon", "lat"]].to_numpy())
        clusters = gpd.GeoDataFrame(clusters, geometry=points, crs=LONLAT)
    return {"clusters": clusters}


def cluster_shapes(tree: Hierarchy, level: int, clusters: Iterable[int]) -> list[Any]:
    """The nodes of each cluster as one shape, for zooming to."""
    labels, points = tree.nodes[f"cluster_{level}"].to_numpy(), tree.nodes.geometry.to_numpy()
    return [shapely.multipoints(points[labels == cluster]) for cluster in clusters]


def _main_regions(tree: Hierarchy, level: int) -> pd.DataFrame:
    """The clusters of a level, less the scraps that detached roads make at the top."""
    clusters = tree.clusters[tree.clusters["level"] == level]
    main = clusters[clusters["nodes"] >= _MAIN_SHARE * len(tree.nodes)]
    return main if level == 2 and main["nodes"].sum() >= 0.9 * len(tree.nodes) else clusters


def _title(tree: Hierarchy, level: int) -> str:
    number = len(_main_regions(tree, level))
    if level <= 2:
        return f"The road network falls into {wording.count(number, 'main region')}"
    return f"At level {level}, the road network falls into {wording.count(number, 'cluster')}"


def _page(tree: Hierarchy, territory: Territory) -> Page:
    cells = node_cells(territory)
    levels = range(min(2, tree.depth), tree.depth + 1)[:MAX_VIEWS]
    modularity = {"Modularity": (tree.levels["modularity"].to_numpy().clip(0), palette.BLUES[2])}
    return Page(
        f"Network hierarchy · {tree.method.upper()}",
        "A cluster is a group of roads that is joined more tightly within than to the rest. Each level "
        "splits the clusters of the one above. Modularity runs up to 1, and is high when few links cross "
        "between clusters.",
        [_view(tree, level, territory, *cells) for level in levels],
        switch="Level",
        charts=[charts.columns("Modularity by level", tree.levels["level"].tolist(), modularity, "Level")],
    )


def _view(tree: Hierarchy, level: int, territory: Territory, cell_rows: Ints, cells: Shapes) -> View:
    clusters = tree.clusters[tree.clusters["level"] == level]
    label = tree.nodes[f"cluster_{level}"].to_numpy(np.int64) - 1
    one, other = (label[end] for end in link_ends(tree.network))
    colour = _map_colours(one, other, len(clusters))
    named = _main_regions(tree, level)
    shades = (*palette.CLUSTERS, palette.QUIET_ROAD)
    colour[~clusters["cluster"].isin(named["cluster"])] = len(shades) - 1
    areas = []
    if len(clusters) <= _MAX_SHADED_CLUSTERS:
        found = dissolved(territory, cells, colour[label[cell_rows]])
        areas = [(palette.tint(shades[number], 0.22), area) for number, area in zip(*found, strict=True)]

    size = "population" if "population" in clusters else "nodes"
    top = clusters.nlargest(RANKED_ROWS, size)
    columns = {"Cluster": top["name"], "Nodes": top["nodes"].map("{:,}".format)}
    if size == "population":
        columns["People"] = top[size].map(wording.amount)
    listed = named if len(named) <= RANKED_ROWS else named.head(0)
    legend = [Key(row.name, palette.CLUSTERS[colour[row.cluster - 1]]) for row in listed.itertuples()]
    figures = tree.levels.iloc[level - 1]
    return View(
        label=str(level),
        title=_title(tree, level),
        figures=[
            (f"{len(clusters):,}", "clusters, detached roads included"),
            (f"{figures['modularity']:.2f}", "modularity"),
            (wording.percent(figures["largest_share"]), "of the nodes are in the largest"),
            (f"{(one != other).sum():,}", "links join one cluster to another"),
        ],
        legend_title="Clusters" if len(named) <= RANKED_ROWS else "Colours tell neighbouring clusters apart",
        legend=[*legend, Key("Link between clusters", palette.INK)],
        strokes=[*(Stroke(shade, 1.2) for shade in shades), Stroke(palette.INK, 1.2)],
        entries=[*zip(colour.tolist(), clusters["name"], strict=True), (len(shades), "Between clusters")],
        entry=np.where(one == other, one, len(clusters)),
        ranking=listing_of("Largest clusters", columns, cluster_shapes(tree, level, top["cluster"])),
        areas=areas,
    )


def _map_colours(one: Ints, other: Ints, clusters: int) -> Ints:
    """Colour clusters in turn, skipping any colour that a linked cluster already has."""
    earlier: list[list[int]] = [[] for _ in range(clusters)]
    for low, high in np.unique(np.sort(np.column_stack([one, other])[one != other]), axis=0).tolist():
        earlier[high].append(low)
    choices = len(palette.CLUSTERS)
    colours: list[int] = []
    for cluster, neighbours in enumerate(earlier):
        taken = {colours[neighbour] for neighbour in neighbours}
        turns = ((cluster + step) % choices for step in range(choices))
        colours.append(next((colour for colour in turns if colour not in taken), cluster % choices))
    return np.array(colours, dtype=np.int64)
