"""The reports on single closures, and on the work zones of a lifetime."""

import dataclasses

import numpy as np

from netrisk._core.keywords import attributes
from netrisk.network.places.territory import Territory
from netrisk.report import wording
from netrisk.report.analyses.bridges import bridge_names
from netrisk.report.analyses.forecast import forecast_report, front_chart, front_finding
from netrisk.report.model import Markers, Page, Report
from netrisk.report.parts import RANKED_ROWS, listing_of
from netrisk.report.web.shading import Scale, colouring, link_view
from netrisk.resilience import ClosureRanking, LifetimeResilience

_LOST = Scale((0.001, 0.01, 0.05, 0.2), ("Up to 0.1%, or not tried", "0.1–1%", "1–5%", "5–20%", "Over 20%"))


def ranking_report(result: ClosureRanking) -> Report:
    closures, lanes = result.closures, result.notes.parameters["lanes_closed"]
    currency = result.costs.currency
    named = closures["name"].str.slice(0, 40) + " (" + closures["closure_id"] + ")"
    ids = closures["closure_id"]
    names = named.where(closures["name"] != "", ids.mask(ids.str.match(r"\d"), "no. " + ids))
    worst, lost = closures.iloc[0], 1 - closures["functionality"].to_numpy()
    what = "Closing" if lanes is None else f"Closing {lanes:g} lane{'s' * (lanes != 1)} each way on"
    title = f"{what} {names[0]} hurts most, leaving the roads working at {worst['functionality']:.1%}"
    if lost[0] <= 0:
        title = "None of the closures tried makes traffic worse"
    cost = f"{wording.delay_money(worst['user_cost_per_day'])} {currency}"
    cutting = (closures["lost_trips"] > 0).sum()
    findings = [
        f"{title}.",
        f"That costs road users {cost} a day, in prices of {result.costs.price_year}.",
        f"Of {wording.count(len(closures), 'closure')} tried, {(lost > 0.01).sum():,} cost over 1% of the "
        f"functionality, and {cutting:,} leave some trips impossible.",
    ]

    def page(_: Territory) -> Page:
        top = closures.head(RANKED_ROWS)
        columns = {
            "": names.head(RANKED_ROWS),
            "Functionality": map("{:.1%}".format, top["functionality"]),
            f"{currency} a day": map(wording.delay_money, top["user_cost_per_day"]),
        }
        view = link_view(
            1 - result.links["functionality"].to_numpy(),
            _LOST,
            "Functionality lost if this alone closes",
            label="Closures",
            title=title,
            figures=[(cost, "a day, from the worst"), (f"{cutting:,}", "closures make trips impossible")],
            ranking=listing_of("Worst closures", columns, top.geometry),
            marks=np.arange(len(closures))[::-1],
        )
        kinds = [(_LOST.colour(share), f"Leaves a functionality of {1 - share:.1%}") for share in lost[::-1]]
        explanation = (
            "Each was closed in turn, with every other open. Functionality compares the time and distance of "
            "all trips with those on the intact network, and falls further for trips that cannot be made."
        )
        markers = Markers(closures.geometry.representative_point().to_numpy(), names.tolist(), kinds)
        return Page("Closures and traffic", explanation, [view], markers=markers)

    summary = {"closures": len(closures), "worst": worst.drop("geometry").to_dict()}
    summary |= {"intact": result.intact, "currency": currency}
    tables = {"closures": closures, "links": result.links}
    colourings = dict.fromkeys(tables, colouring("1 - functionality", _LOST))
    return Report("closures", result.network, result.notes, findings, summary, tables, page, colourings)


def lifetime_report(result: LifetimeResilience) -> Report:
    """The forecast's report, led by what its work does to traffic."""
    report, bridges, front = forecast_report(result.forecast), result.bridges, result.front
    years, cost = result.notes.parameters["years"], wording.delay_money(result.user_cost)
    title = (
        f"Over {wording.count(years, 'year')}, work zones of policy {result.forecast.policy.name} cost "
        f"road users {cost} {result.costs.currency}"
    )
    findings = [
        f"{title}, discounted.",
        f"Lifetime resilience R is {result.resilience:.8f}, and -ln(1 - R) is {result.log_resilience:.2f}.",
    ]
    top = bridges.nlargest(RANKED_ROWS, "loss_days")
    columns = {
        "Bridge": bridge_names(top),
        "Days": map(wording.expected, top["work_days"]),
        "User cost": map(wording.delay_money, top["user_cost"]),
    }
    appendices = [listing_of("Work that disturbs traffic most", columns)]
    tables, drawn = report.tables | {"bridges": bridges}, []
    if front is not None:
        tables["front"] = front
        findings.append(front_finding(front, "condition, cost and resilience"))
        columns = {
            "Years": [
                f"{row.interval_years:g}" + " (beaten)" * (not row.on_front) for row in front.itertuples()
            ],
            "Mean state": map("{:.2f}".format, front["mean_state"]),
            "Cost": map(wording.money, front["cost"]),
            "-ln(1 - R)": map("{:.2f}".format, front["log_resilience"]),
        }
        appendices.append(listing_of("Inspection intervals", columns))
        drawn.append(front_chart(front, "user_cost", f"User cost, {result.costs.currency}"))

    def page(territory: Territory) -> Page:
        assert report.page is not None
        own = report.page(territory)
        views = [dataclasses.replace(view, title=title) for view in own.views]
        return dataclasses.replace(
            own, topic="Lifetime resilience", views=views, charts=[*drawn, *own.charts]
        )

    figures = attributes(result, "resilience", "log_resilience", "user_cost")
    return dataclasses.replace(
        report,
        analysis="lifetime_resilience",
        notes=result.notes,
        findings=[*findings, *report.findings],
        summary=figures | {"years": years, "user_cost_currency": result.costs.currency} | report.summary,
        tables=tables,
        page=page,
        appendices=appendices,
    )
