"""The report on what each single closure would do."""

import numpy as np
import pandas as pd

from netrisk.damage import Criticality
from netrisk.report import wording
from netrisk.report.analyses.bridges import bridge_names
from netrisk.report.model import Listing, Page, Report
from netrisk.report.parts import RANKED_ROWS, listing_of
from netrisk.report.web.shading import DELAYS, colouring, link_view


def criticality_report(result: Criticality) -> Report:
    links = result.links
    lost = "isolated_population" if "isolated_population" in links else "isolated_nodes"
    who = "people" if lost == "isolated_population" else "nodes"
    worst, no_detour = links.loc[links[lost].idxmax()], int((~links["has_detour"]).sum())
    title = f"{no_detour:,} of {len(links):,} links have no detour"
    title += f"; closing the worst cuts off {wording.amount(worst[lost])} {who}" if worst[lost] else ""
    findings = [f"{title}."]
    if one_way := int(links["contraflow_s"].notna().sum()):
        findings.append(f"{one_way:,} of those would have one if one-way rules were lifted.")
    figures = [
        (f"{no_detour:,}", "links with no detour"),
        (wording.amount(worst[lost]), f"{who} cut off by the worst"),
    ]
    if links["has_detour"].any():
        minutes = links["detour_s"].agg(["median", "max"]) / 60
        typical, longest = (f"{each:,.1f} minutes" for each in minutes)
        findings.append(f"Elsewhere a detour adds {typical} at the median, and at most {longest}.")
        figures += [(typical, "added by the median detour"), (longest, "added by the longest")]
    if "extra_vehicle_hours" in links:
        busiest = links.loc[links["extra_vehicle_hours"].idxmax()]
        findings.append(
            f"Closing link {busiest['link_id']} delays traffic most: "
            f"{wording.amount(busiest['extra_vehicle_hours'])} vehicle-hours an hour."
        )
    tables, appendices = {"links": links}, []
    if result.bridges is not None:
        tables["bridges"] = result.bridges
        named = bridge_names(result.bridges)
        appendices.append(_ranking("Most critical bridges", result.bridges, named, lost, who))
    names = "Link " + links["link_id"].astype("str")
    if "name" in links:
        roads = links["name"].astype("str").str.slice(0, 40)
        names = (roads + ", link " + links["link_id"].astype("str")).fillna(names)
    view = link_view(
        links["detour_s"].fillna(links["contraflow_s"]).fillna(np.inf).to_numpy(),
        DELAYS,
        "Detour if this link alone closes",
        label="Detour",
        title=title,
        figures=figures,
        ranking=_ranking("Most critical links", links, names, lost, who),
    )
    explanation = (
        "Each link was closed in turn, with every other open. A detour is the extra time from one end of it "
        "to the other, on empty roads. Where one-way rules leave none, the map shows the detour without them."
    )
    return Report(
        "critical",
        result.network,
        result.notes,
        findings,
        {"links_without_detour": no_detour, f"most_{lost}": worst[lost]},
        tables,
        page=lambda _: Page("Critical links", explanation, [view]),
        colourings={"links": colouring("coalesce(detour_s, contraflow_s, 1e301)", DELAYS)},
        appendices=appendices,
    )


def _ranking(title: str, table: pd.DataFrame, names: pd.Series, lost: str, who: str) -> Listing:
    order = [name for name in ("unserved_vph", "extra_vehicle_hours", lost, "detour_s") if name in table]
    top = table.dropna(subset=lost).sort_values(order, ascending=False, kind="stable").head(RANKED_ROWS)
    columns = {
        "": names.loc[top.index],
        f"{who.capitalize()} cut off": map(wording.amount, top[lost]),
        "Detour, minutes": [wording.cell(seconds / 60, ",.1f") or "none" for seconds in top["detour_s"]],
    }
    return listing_of(title, columns, top.geometry)
