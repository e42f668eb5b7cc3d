"""The report on events placed at random."""

import numpy as np

from netrisk._core.keywords import attributes
from netrisk.impact import RandomImpacts
from netrisk.network.model import link_ends
from netrisk.report import palette, wording
from netrisk.report.analyses.hierarchy import cluster_tables
from netrisk.report.model import Colouring, Key, Listing, Page, Report, Stroke, View
from netrisk.report.parts import RANKED_ROWS, ROAD_COLOURING, legend_of
from netrisk.report.web import charts


def random_report(result: RandomImpacts) -> Report:
    first, *others = result.losses.itertuples()
    who = "people" if first.value == "population" else "nodes"
    size = " to ".join(dict.fromkeys(map(wording.distance, result.notes.parameters["radius_m"])))
    title = f"A random event of radius {size} affects {wording.amount(first.mean)} {who} on average"
    findings = [
        f"{title} (standard error {wording.amount(first.standard_error)}; "
        f"{len(result.events):,} synthetic events).",
        f"One event in twenty affects more than {wording.amount(first.p95)}.",
        *(f"Mean loss of {loss.value}: {wording.amount(loss.mean)}." for loss in others),
    ]
    steps = _steps(result)
    cases = " ".join(f"WHEN impact <= {top:.6g} THEN '{name}'" for top, name in steps)
    colours = dict(zip((name for _, name in steps), palette.BLUES, strict=True))
    tables = attributes(result, "nodes", "events", "losses") | cluster_tables(result.tree)
    return Report(
        "random impacts",
        result.network,
        result.notes,
        findings,
        {"level": result.level, "losses": result.losses.to_dict("records")},
        tables,
        page=lambda _: _page(result, title, who),
        colourings={"nodes": Colouring(f"CASE {cases} END", colours), "links": ROAD_COLOURING},
    )


def _steps(result: RandomImpacts) -> list[tuple[float, str]]:
    """Five even classes up to a round number just above the largest mean index."""
    step = float(f"{1.06 * (result.nodes['impact'].max() or 1) / 5:.2g}")
    return [(step * (at + 1), f"{step * at:.3g} to {step * (at + 1):.3g}") for at in range(5)]


def _page(result: RandomImpacts, title: str, who: str) -> Page:
    first = result.losses.iloc[0]
    column = f"{first['value']}_loss"
    tail, head = link_ends(result.network)
    index = result.nodes["impact"].to_numpy()
    tops, names = zip(*_steps(result), strict=True)
    worst = result.events.nlargest(RANKED_ROWS, column)
    rows = [
        [f"Event {row['event_id']}", f"{row['nodes_hit']:,}", wording.amount(row[column])]
        for _, row in worst.iterrows()
    ]
    mean, error = wording.amount(first["mean"]), wording.amount(first["standard_error"])
    affected = f"{who.capitalize()} affected"
    view = View(
        label="Mean",
        title=title,
        figures=[
            (mean, f"{who} on average, give or take {error}"),
            (wording.amount(first["p50"]), "in the middle event"),
            (wording.amount(first["p95"]), "or more in one event of twenty"),
            (f"{len(result.events):,}", f"synthetic events, at level {result.level}"),
        ],
        legend_title="Mean impact index, 0 to 1",
        legend=[*legend_of(names, palette.BLUES), Key("Centre of a worst event", palette.ACCENT, "dot")],
        strokes=[Stroke(colour, 1.2) for colour in palette.BLUES],
        entries=[(at, f"Mean impact {name}") for at, name in enumerate(names)],
        entry=np.searchsorted(tops, np.maximum(index[tail], index[head])),
        ranking=Listing("Worst events", ["Event", "Nodes hit", affected], rows, worst.geometry.to_numpy()),
        dots=worst.assign(text=[f"{event}\n{loss} {who} affected" for event, _, loss in rows]),
    )
    losses = result.events[column].to_numpy()
    return Page(
        "Synthetic events placed at random",
        "Circles were dropped anywhere on the network's territory with equal chance. The result shows how "
        "exposed the network is by its own layout. It is not a forecast of any real hazard.",
        [view],
        charts=[charts.exceedance("Share of events that affect more than so many", losses, affected)],
    )
