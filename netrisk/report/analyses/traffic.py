"""The report on traffic."""

from html import escape

import numpy as np
import pandas as pd

from netrisk._core.arrays import Floats
from netrisk._core.keywords import attributes
from netrisk.report import palette, wording
from netrisk.report.analyses.traffic_views import (
    COLOURS,
    LEAST_QUEUE_M,
    LOADS,
    equilibrium_view,
    link_name,
    net_views,
    whole_vehicles,
)
from netrisk.report.model import Chart, Colouring, Listing, Page, Report
from netrisk.report.parts import RANKED_ROWS
from netrisk.report.web import charts
from netrisk.report.web.shading import Scale, colouring
from netrisk.traffic import Traffic

_QUEUES = Scale(
    (LEAST_QUEUE_M, 100, 500, 2000),
    ("No queue", "Queue up to 100 m", "Queue of 100–500 m", "Queue of 0.5–2 km", "Queue over 2 km"),
)
_BY_NET = (
    "Traffic was followed second by second from an empty network, so that queues grow, spill back and clear. "
    "Colour shows the speed in a road's slower direction, and width the flow in both. Times are hours and "
    "minutes from the start."
)
_IN_EQUILIBRIUM = (
    "No driver can gain by changing route. Colour shows the load in a road's busier direction, and width "
    "the flow in both. A road may carry more than its capacity here, at a cost in time: no queue spills back."
)


def traffic_report(traffic: Traffic) -> Report:
    findings = _findings(traffic)
    title, by_net = findings[0].removesuffix("."), traffic.model == "petri"
    diagrams = _diagrams(traffic) if by_net else {}
    tables = {"links": traffic.links, "unserved": traffic.unserved}
    if by_net:
        tables |= {"timeline": traffic.timeline, "series": traffic.series, "corridor": traffic.corridor}

    def page(_: object) -> Page:
        explanation = " ".join([*findings[1:], _BY_NET if by_net else _IN_EQUILIBRIUM])
        if not by_net:
            return Page("Traffic", explanation, [equilibrium_view(traffic, title)], charts=[_loads(traffic)])
        (views, worst), drawn = net_views(traffic, title), list(diagrams.values())
        return Page("Traffic", explanation, views, "Time", slider=True, selected=worst, charts=drawn)

    summary = attributes(traffic, "model", "hours", "relative_gap", "vehicles", "totals")
    summary |= {"gridlock": traffic.gridlock_s is not None, "gridlock_s": traffic.gridlock_s}
    return Report(
        "traffic",
        traffic.network,
        traffic.notes,
        findings,
        summary,
        tables,
        page=page,
        colourings={"links": _colouring(by_net)},
        appendices=[_stranded(traffic.unserved)] if len(traffic.unserved) else [],
        files={f"{name}.svg": _standalone(chart) for name, chart in diagrams.items()},
    )


def _duration(hours: float) -> str:
    number, unit = (hours, "hour") if hours >= 1 else (60 * hours, "minute")
    text = wording.amount(round(number, 1))
    return f"{text} {unit}{'s' * (text != '1')}"


def _findings(traffic: Traffic) -> list[str]:
    """The gravest first: it is the headline."""
    vehicles, totals, links = traffic.vehicles, traffic.totals, traffic.links
    started, findings = vehicles["demanded"] - vehicles["unserved"], []
    if traffic.gridlock_s is not None:
        findings.append(
            f"Traffic locks solid after {_duration(traffic.gridlock_s / 3600)}, with "
            f"{wording.count(int(links['gridlocked'].sum()), 'link')} in gridlock."
        )
    if lost := vehicles["unserved"]:
        findings.append(
            f"{wording.heads(lost, lost).capitalize()} of {whole_vehicles(vehicles['demanded'])} trips "
            f"({wording.percent(lost / vehicles['demanded'])}) have no route."
        )
    if not totals["time_h"]:
        return [*findings, "No vehicle travels."]
    delay_share = totals["delay_h"] / totals["time_h"]
    if delay_share < 0.005:
        findings.append(
            f"{whole_vehicles(started)} trips in {_duration(traffic.hours)} meet next to no delay."
        )
    else:
        findings.append(
            f"{whole_vehicles(started)} trips in {_duration(traffic.hours)} lose "
            f"{wording.amount(totals['delay_h'])} vehicle-hours to congestion, "
            f"{wording.percent(delay_share)} of their time."
        )
    findings.append(
        f"{'By the end they have spent' if traffic.model == 'petri' else 'They spend'} "
        f"{wording.amount(totals['time_h'])} vehicle-hours on {wording.amount(totals['distance_km'])} "
        "vehicle-kilometres."
    )
    if closed := int(links["closed"].sum()):
        findings.append(f"Closures shut {wording.count(closed, 'link')}.")
    return findings + (_on_queues(traffic) if traffic.model == "petri" else _on_loads(traffic))


def _on_queues(traffic: Traffic) -> list[str]:
    arrived, en_route, waiting = (
        whole_vehicles(traffic.vehicles[k]) for k in ("arrived", "en_route", "waiting")
    )
    findings = [
        f"The run ends with {arrived} arrived, {en_route} on the road and {waiting} waiting to set out."
    ]
    worst = traffic.links.iloc[int(traffic.links["max_queue_m"].argmax())]
    if len(locked := traffic.links[traffic.links["gridlocked"]]):
        named = "; ".join(link_name(link) for _, link in locked.nlargest(3, "delay_h").iterrows())
        findings.append(f"In the gridlock: {named}{'; and more in links.csv' * (len(locked) > 3)}.")
    if worst["max_queue_m"] >= LEAST_QUEUE_M:
        findings.append(
            f"{link_name(worst)} has the longest queue: {wording.distance(round(worst['max_queue_m']))}."
        )
    return findings


def _on_loads(traffic: Traffic) -> list[str]:
    load = traffic.links["volume_capacity"]
    gap = f"The equilibrium's relative gap is {traffic.relative_gap:.1e}."
    if "capacity_vph" in traffic.links and (traffic.links["capacity_vph"] <= 1).mean() > 0.5:
        return [gap]  # such capacities only scale a cost curve
    return [
        f"Demand passes capacity on {wording.count(int((load > 1).sum()), 'link')}. "
        f"{link_name(traffic.links.iloc[int(load.argmax())])} is the fullest, at {load.max():.0%}.",
        gap,
    ]


def _colouring(by_net: bool) -> Colouring:
    base = colouring("max_queue_m", _QUEUES) if by_net else colouring("volume_capacity", LOADS)
    first = "CASE WHEN closed THEN 'Closed'" + " WHEN gridlocked THEN 'Gridlock'" * by_net
    colours = dict(zip(base.colours, COLOURS, strict=False)) | {"Closed": palette.INK}
    return Colouring(
        first + base.by.removeprefix("CASE"), colours | ({"Gridlock": palette.CLUSTERS[4]} if by_net else {})
    )


def _stranded(unserved: pd.DataFrame) -> Listing:
    top = unserved.nlargest(RANKED_ROWS, "vehicles")
    rows = [
        [str(row.origin), str(row.destination), wording.expected(row.vehicles)] for row in top.itertuples()
    ]
    note = f"unserved.csv lists all {len(unserved):,} pairs." if len(unserved) > len(top) else ""
    return Listing("Trips with no route", ["From node", "To node", "Vehicles"], rows, note=note)


def _loads(traffic: Traffic) -> Chart:
    links = traffic.links
    driven_km = traffic.hours * (links["flow_ab"] + links["flow_ba"]) * links["length_m"] / 1000
    by_class = np.bincount(LOADS.classes(links["volume_capacity"].to_numpy()), driven_km, len(COLOURS))
    return charts.bars(
        "Vehicle-kilometres by volume over capacity", LOADS.names, by_class.astype(float), COLOURS
    )


def _diagrams(traffic: Traffic) -> dict[str, Chart]:
    timeline, corridor = traffic.timeline, traffic.corridor
    unit_s, unit = (3600, "Hours") if traffic.hours > 3 else (60, "Minutes")
    time_label = f"{unit} from the start"

    def from_zero(values: pd.Series, unit: float = 1) -> Floats:
        return np.append(0.0, values / unit)

    queued = np.minimum(timeline["queued"], timeline["en_route"])
    parts = {
        "Moving": (from_zero(timeline["en_route"] - queued), COLOURS[0]),
        "In a queue": (from_zero(pd.Series(queued)), COLOURS[3]),
        "Waiting to set out": (from_zero(timeline["waiting"]), COLOURS[1]),
    }
    times = from_zero(timeline["time_s"], unit_s)
    diagrams = {"vehicles": charts.stacked("Vehicles over time", times, parts, time_label)}
    cells = corridor[corridor["end_m"] > corridor["start_m"]]
    if cells.empty:
        return diagrams
    speeds = cells.pivot(index="end_m", columns="time_s", values="speed_kmh")
    first, last = corridor["link_id"].iloc[[0, -1]]
    route = f"link {first}" if first == last else f"links {first} to {last}"
    return diagrams | {
        "space_time": charts.field(
            f"Speed in space and time, along {route}",
            from_zero(speeds.columns.to_series(), unit_s),
            from_zero(speeds.index.to_series(), 1000),
            speeds.to_numpy(float),
            (time_label, "Kilometres along the route", "km/h"),
        ),
        "fundamental": charts.cloud(
            f"Flow against density, along {route}",
            cells["density"].to_numpy(),
            cells["flow_vph"].to_numpy(),
            ("Vehicles a kilometre and lane", "Vehicles an hour and lane"),
        ),
    }


def _standalone(chart: Chart) -> str:
    opening, _, rest = chart.svg.partition(">")
    title = "".join(filter(str.isprintable, chart.title))
    return f"{opening}><title>{escape(title)}</title>{rest}"
