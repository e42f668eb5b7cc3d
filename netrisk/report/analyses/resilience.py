"""The report on recovery from an event."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netrisk.network.model import bridge_link_rows
from netrisk.report import palette, wording
from netrisk.report.analyses.bridges import bridge_markers, bridge_names
from netrisk.report.model import Chart, Key, Listing, Page, Report, View
from netrisk.report.parts import RANKED_ROWS, listing_of, tables_with_rows
from netrisk.report.web import charts
from netrisk.report.web.shading import Scale, colouring, hazard_keys, link_view
from netrisk.resilience import Resilience
from netrisk.resilience.recoveries import map_days

_LISTED = 4  # so that the recovery chart stays in sight
_LOST = Scale((0.05, 0.25, 0.5, 0.75), ("Up to 5%", "5–25%", "25–50%", "50–75%", "Over 75%"))
_REOPENING = Scale(
    (1, 30, 120, 365), ("Within a day", "Within 30 days", "Within 120 days", "Within a year", "Later")
)


def resilience_report(result: Resilience) -> Report:
    tables = {"recovery": result.curve}
    tables |= tables_with_rows(result, "samples", "bridges", "link_days", "repairs", "orders")
    chart = _recovery_chart(result)
    summary: dict[str, Any] = {
        "hazard": None if result.hazard is None else result.hazard.name,
        **result.indices,
        "currency": result.costs.currency,
        "price_year": result.costs.price_year,
    }
    if result.orders is not None:
        summary["orders"] = result.orders.to_dict("records")
    return Report(
        "resilience",
        result.network,
        result.notes,
        _findings(result),
        summary,
        tables,
        page=lambda _: _page(result, chart),
        colourings={"bridges": colouring("open_day", _REOPENING)},
        appendices=_appendices(result),
        files={"recovery.svg": chart.svg},
    )


def _days(days: float) -> str:
    return f"{wording.expected(days)} day{'s' * (wording.expected(days) != '1')}"


def _money(result: Resilience, amount: float) -> str:
    return f"{wording.delay_money(amount)} {result.costs.currency}"


def _error(value: float, text: str) -> str:
    return "" if math.isnan(value) else f" (standard error {text})"


def _within(days: float, horizon: str) -> str:
    if days == 0:
        return "at once"
    return f"only after the horizon of {horizon}" if math.isinf(days) else f"within {_days(days)}"


def _title(result: Resilience) -> str:
    indices, parameters = result.indices, result.notes.parameters
    event = "The damage found" if result.hazard is None else result.hazard.name
    event += "" if parameters["year"] is None else f" in {parameters['year']}"
    if indices["robustness"] == 1:
        return f"{event} leaves traffic as it was"
    if indices["days_to_90"] == 0:
        return f"{event} leaves the roads working at {math.floor(100 * indices['robustness'])}% or better"
    if math.isinf(indices["days_to_90"]):
        back = f"they are still under 90% after {_days(indices['horizon_days'])}"
    else:
        back = f"90% takes {_days(indices['days_to_90'])}"
    return f"{event} leaves the roads working at {wording.percent(indices['robustness'])}; {back}"


def _findings(result: Resilience) -> list[str]:
    indices, samples, horizon = result.indices, result.samples, _days(result.indices["horizon_days"])
    error, cost_error = indices["resilience_standard_error"], indices["user_cost_standard_error"]
    findings = [
        f"{_title(result)}.",
        f"Resilience is {indices['resilience']:.3f} over {horizon}{_error(error, f'{error:.2g}')}: as if the "
        f"whole network were lost for {_days(indices['loss_days'])}.",
        f"Road users lose {_money(result, indices['user_cost'])} of {result.costs.price_year}"
        f"{_error(cost_error, wording.money(np.nan_to_num(cost_error)))}, and "
        f"{wording.amount(round(indices['lost_trips']))} trips cannot be made: at first "
        f"{wording.percent(result.curve['lost_trips_per_day'][0] / indices['usual_trips_per_day'])} of all.",
    ]
    if len(samples) > 1:
        days = samples["days_to_90"].quantile([0.5, 0.9], interpolation="higher")
        half, most = (_within(each, horizon) for each in days)
        findings.append(
            f"Those are means of {len(samples):,} simulated events. Half of them are at 90% {half}, "
            f"and nine in ten {most}."
        )
    findings += result.notes.coded("gridlock")
    if result.orders is not None:
        best, simple = (row for _, row in result.orders.iterrows())
        crews = wording.count(result.notes.parameters["crews"], "crew")
        error = best["gain_days_standard_error"]
        findings.append(
            f"With {crews}, the order of repair found loses "
            f"{wording.percent(best['gain_days'] / simple['loss_days'])} less than taking the busiest bridge "
            f"first: a gain of {_days(best['gain_days'])} of the whole network"
            f"{_error(error, f'{error:.2g}')}."
            if best["gain_days"] > 0
            else f"With {crews}, no order of repair was found that beats taking the busiest bridge first."
        )
    return findings


def _recovery_chart(result: Resilience) -> Chart:
    curve, is_sampled = result.curve, len(result.samples) > 1
    harmed = curve["day"][curve[["functionality", "functionality_p5"]].min(axis=1) < 0.999]
    curve = curve[curve["day"] <= max(1.15 * harmed.max(), 7)] if len(harmed) else curve
    return charts.band(
        "Functionality of the network",
        curve["day"].to_numpy(),
        curve["functionality"].to_numpy(),
        curve[["functionality_p5", "functionality_p95"]].to_numpy() if is_sampled else None,
        "Days after the event",
    )


def _appendices(result: Resilience) -> list[Listing]:
    if result.orders is None or result.repairs is None:
        return []
    rows = [
        [row.order.capitalize(), f"{row.resilience:.3f}", wording.delay_money(row.user_cost)]
        for row in result.orders.itertuples()
    ]
    listings = [Listing("Orders of repair", ["", "Resilience", f"User cost, {result.costs.currency}"], rows)]
    if len(result.samples) == 1 and len(result.repairs):
        names = dict(zip(result.bridges["bridge_id"], bridge_names(result.bridges), strict=True))
        first = result.repairs.head(2 * RANKED_ROWS)
        columns = {
            "Bridge": first["bridge_id"].map(names),
            "Damage": first["damage_state"],
            "Start, day": map(wording.expected, first["start_day"]),
            "Open, day": map(wording.expected, first["open_day"]),
        }
        listings.append(listing_of("Repair first", columns))
    return listings


def _page(result: Resilience, chart: Chart) -> Page:
    placed = result.bridges[result.bridges.geometry.notna()]
    kinds = [(_LOST.colour(share / 100), f"{share}% of capacity lost") for share in range(101)]
    days = map_days(result.indices["horizon_days"])
    last = np.searchsorted(days, result.link_days["day"].max()) + 1 if len(result.link_days) else 0
    return Page(
        "Recovery and resilience",
        "Functionality compares the time and distance of all trips with those on the intact network, and "
        "falls further for trips that cannot be made. Resilience is its mean until the horizon.",
        [_day_view(result, day) for day in days[: last + 1]],
        switch="Days after the event",
        slider=True,
        charts=[chart],
        outlines=result.footprint,
        markers=bridge_markers(placed, kinds) if len(placed) else None,
    )


def _day_view(result: Resilience, day: float) -> View:
    indices, bridges = result.indices, result.bridges
    now = result.curve[result.curve["day"] == day].iloc[0]
    by_link = result.link_days[result.link_days["day"] == day].set_index("link_id")
    by_link = by_link.reindex(result.network.links["link_id"])
    lost = 1 - by_link["capacity_share"].fillna(1).to_numpy(float)
    (bridge, link), worst = bridge_link_rows(result.network), np.zeros((2, len(bridges)))
    for row, values in zip(worst, (lost, by_link["p_closed"].fillna(0).to_numpy(float)), strict=True):
        np.maximum.at(row, bridge, values[link])
    placed = bridges.assign(lost=worst[0], closed=worst[1])[bridges.geometry.notna()]
    keys = [Key("Bridge", palette.QUIET_ROAD, "disc")] if len(placed) else []
    keys += [] if result.footprint is None else hazard_keys(result.footprint)
    return link_view(
        lost,
        _LOST,
        "Capacity lost" + ", on average" * (len(result.samples) > 1),
        label=f"Day {day:g}",
        title=_title(result),
        figures=[
            (wording.percent(now["functionality"]), f"functionality on day {day:g}"),
            (wording.amount(round(now["lost_trips_per_day"])), "trips a day cannot be made"),
            (f"{indices['resilience']:.3f}", f"resilience over {_days(indices['horizon_days'])}"),
            (_money(result, indices["user_cost"]), "lost by road users in all"),
        ],
        keys=keys,
        ranking=_ranking(placed[placed["lost"] > 0].nlargest(_LISTED, "lost"), day),
        marks=np.round(100 * placed["lost"].to_numpy()).astype(np.int64),
    )


def _ranking(top: pd.DataFrame, day: float) -> Listing:
    columns = {
        "Bridge": bridge_names(top),
        "Capacity lost": map(wording.percent, top["lost"]),
        "Chance closed": map(wording.percent, top["closed"]),
    }
    return listing_of(f"Most restricted crossings on day {day:g}", columns, top.geometry, if_empty="None.")
