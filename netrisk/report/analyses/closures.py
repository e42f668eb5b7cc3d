"""The reports on single closures, and on the work zones of a lifetime."""

import dataclasses

import numpy as np

from netrisk.network.places.territory import Territory
from netrisk.report import wording
from netrisk.report.analyses.bridges import bridge_names
from netrisk.report.analyses.forecast import forecast_report
from netrisk.report.analyses.network import RANKED_ROWS
from netrisk.report.model import Listing, Markers, Page, Report
from netrisk.report.web import charts
from netrisk.report.web.shading import Scale, colouring, link_view
from netrisk.resilience import ClosureRanking, LifetimeResilience

_LOST = Scale((0.001, 0.01, 0.05, 0.2), ("Up to 0.1%, or not tried", "0.1–1%", "1–5%", "5–20%", "Over 20%"))


def ranking_report(result: ClosureRanking) -> Report:
    closures, lanes, currency = (
        result.closures,
        result.notes.parameters["lanes_closed"],
        result.costs.currency,
    )
    named = closures["name"].str.slice(0, 40) + " (" + closures["closure_id"] + ")"
    ids = closures["closure_id"]
    names = named.where(closures["name"] != "", ids.mask(ids.str.match(r"\d"), "no. " + ids))
    worst, lost = closures.iloc[0], 1 - closures["functionality"].to_numpy()
    what = "Closing" if lanes is None else f"Closing {lanes:g} lane{'s' * (lanes != 1)} each way on"
    title = f"{what} {names[0]} hurts most, leaving the roads working at {worst['functionality']:.1%}"
    if lost[0] <= 0:
        title = "None of the closures tried makes traffic worse"
    cost, cutting = (
        f"{wording.money(max(worst['user_cost_per_day'], 0))} {currency}",
        closures["lost_trips"] > 0,
    )
    findings = [
        f"{title}.",
        f"That costs road users {cost} a day, in prices of {result.costs.price_year}.",
        f"Of {wording.count(len(closures), 'closure')} tried, {(lost > 0.01).sum():,} cost over 1% of the "
        f"functionality, and {cutting.sum():,} leave some trips impossible.",
    ]

    def page(_: Territory) -> Page:
        top = closures.head(RANKED_ROWS)
        rows = [
            [name, f"{row.functionality:.1%}", wording.money(max(row.user_cost_per_day, 0))]
            for name, row in zip(names, top.itertuples(), strict=False)
        ]
        view = link_view(
            1 - result.links["functionality"].to_numpy(),
            _LOST,
            "Functionality lost if this alone closes",
            label="Closures",
            title=title,
            figures=[
                (cost, "a day, from the worst"),
                (f"{cutting.sum():,}", "closures make trips impossible"),
            ],
            ranking=Listing(
                "Worst closures", ["", "Functionality", f"{currency} a day"], rows, top.geometry.to_numpy()
            ),
            marks=np.arange(len(closures))[::-1],
        )
        kinds = [(_LOST.colour(share), f"Leaves a functionality of {1 - share:.1%}") for share in lost[::-1]]
        explanation = (
            "Each was closed in turn, with every other open. Functionality compares the time and distance of "
            "all trips with those on the intact network, and falls further for trips that cannot be made."
        )
        markers = Markers(closures.geometry.representative_point().to_numpy(), names.tolist(), kinds)
        return Page("Closures and traffic", explanation, [view], markers=markers)

    summary = {
        "closures": len(closures),
        "worst": worst.drop("geometry").to_dict(),
        "intact": result.intact,
        "currency": currency,
    }
    return Report(
        "closures",
        result.network,
        result.notes,
        findings,
        summary,
        {"closures": closures, "links": result.links},
        page=page,
        colourings={name: colouring("1 - functionality", _LOST) for name in ("links", "closures")},
    )


def lifetime_report(result: LifetimeResilience) -> Report:
    """The forecast's report, led by what its work does to traffic."""
    report, bridges, front = forecast_report(result.forecast), result.bridges, result.front
    years, cost = result.notes.parameters["years"], wording.money(max(result.user_cost, 0))
    title = (
        f"Over {wording.count(years, 'year')}, work zones of policy {result.forecast.policy.name} cost "
        f"road users {cost} {result.costs.currency}"
    )
    findings = [
        f"{title}, discounted.",
        f"Lifetime resilience R is {result.resilience:.8f}, and -ln(1 - R) is {result.log_resilience:.2f}.",
    ]
    top = bridges.nlargest(RANKED_ROWS, "loss_days")
    rows = [
        [name, wording.expected(row.work_days), wording.money(max(row.user_cost, 0))]
        for name, row in zip(bridge_names(top), top.itertuples(), strict=True)
    ]
    appendices = [Listing("Work that disturbs traffic most", ["Bridge", "Days", "User cost"], rows)]
    tables, drawn = report.tables | {"bridges": bridges}, []
    if front is not None:
        tables["front"] = front
        efficient = ", ".join(f"{each:g}" for each in front.loc[front["on_front"], "interval_years"])
        findings.append(
            f"Inspection intervals that no other beats on condition, cost and resilience: {efficient} years."
        )
        rows = [
            [
                f"{row.interval_years:g}" + " (beaten)" * (not row.on_front),
                f"{row.mean_state:.2f}",
                wording.money(row.cost),
                f"{row.log_resilience:.2f}",
            ]
            for row in front.itertuples()
        ]
        appendices.append(
            Listing("Inspection intervals", ["Years", "Mean state", "Cost", "-ln(1 - R)"], rows)
        )
        drawn.append(
            charts.front(
                "Years between inspections: condition against user cost",
                front[["mean_state", "user_cost"]].to_numpy(),
                [f"{each:g}" for each in front["interval_years"]],
                front["on_front"].to_numpy(),
                ("Mean state (0 is best)", f"User cost, {result.costs.currency}"),
            )
        )

    def page(territory: Territory) -> Page:
        assert report.page is not None
        own = report.page(territory)
        views = [dataclasses.replace(view, title=title) for view in own.views]
        return dataclasses.replace(
            own, topic="Lifetime resilience", views=views, charts=[*drawn, *own.charts]
        )

    figures = {name: getattr(result, name) for name in ("resilience", "log_resilience", "user_cost")}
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
