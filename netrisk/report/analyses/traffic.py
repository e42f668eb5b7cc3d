"""The report on traffic. Its map has speeds frame by frame from the Petri net, or loads in equilibrium."""

import math
import warnings
from collections.abc import Sequence
from html import escape
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import NetriskWarning
from netrisk._core.notes import Notes
from netrisk.report import palette, wording
from netrisk.report.model import Chart, Colouring, Key, Listing, Page, Report, Stroke, View
from netrisk.report.parts import RANKED_ROWS, attributes, legend_of, listing_of
from netrisk.report.web import charts
from netrisk.report.web.shading import Scale, colouring
from netrisk.traffic import Closure, Traffic
from netrisk.traffic.closures import periods_of
from netrisk.traffic.roadway import roadway_of

MAX_FRAMES = 60
_MIN_FRAMES = 6
_LINK_FRAMES = 600_000
_LEAST_FLOW_VPH = 0.5
_LEAST_DENSITY = 0.01
COLOURS = (palette.BLUES[1], *palette.IMPACT_ROADS[1:])
LOADS = Scale((0.6, 0.8, 1.0, 1.25), ("Up to 60%", "60–80%", "80–100%", "100–125%", "Over 125%"))
_SLOWING = Scale((0.15, 0.4, 0.6, 0.8), ("Over 85%", "60–85%", "40–60%", "20–40%", "Under 20%"))
LEAST_QUEUE_M = 10.0
_WIDTHS = (1.1, 1.9, 2.9, 4.2)
_UNUSED = "#cfd1d2"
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
            return Page("Traffic", explanation, [_equilibrium_view(traffic, title)], charts=[_loads(traffic)])
        (views, worst), drawn = _net_views(traffic, title), list(diagrams.values())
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


def _whole(vehicles: float) -> str:
    return wording.amount(round(vehicles))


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
            f"{wording.heads(lost, lost).capitalize()} of {_whole(vehicles['demanded'])} trips "
            f"({wording.percent(lost / vehicles['demanded'])}) have no route."
        )
    if not totals["time_h"]:
        return [*findings, "No vehicle travels."]
    delay_share = totals["delay_h"] / totals["time_h"]
    if delay_share < 0.005:
        findings.append(f"{_whole(started)} trips in {_duration(traffic.hours)} meet next to no delay.")
    else:
        findings.append(
            f"{_whole(started)} trips in {_duration(traffic.hours)} lose {wording.amount(totals['delay_h'])} "
            f"vehicle-hours to congestion, {wording.percent(delay_share)} of their time."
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
    arrived, en_route, waiting = (_whole(traffic.vehicles[k]) for k in ("arrived", "en_route", "waiting"))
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


def _totals(traffic: Traffic) -> list[tuple[str, str]]:
    lost, overloaded = traffic.vehicles["unserved"], (traffic.links["volume_capacity"] > 1).sum()
    return [
        (wording.amount(traffic.totals["time_h"]), "vehicle-hours of travel"),
        (wording.amount(traffic.totals["delay_h"]), "of them delay"),
        (wording.amount(traffic.totals["distance_km"]), "vehicle-kilometres"),
        (wording.heads(lost, lost), "trips with no route")
        if lost
        else (f"{overloaded:,}", "links over capacity"),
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


class Frame(NamedTuple):
    """By link, between two times.

    The flow is that of both directions, and the speed, with its `share` of the free speed, that of the
    slower; both are missing where there is no traffic. The queue is the longest of any interval. A link is
    `closed` if either direction was at any time.
    """

    start_s: float
    end_s: float
    flow_vph: Floats
    speed_kmh: Floats
    share: Floats
    queue_m: Floats
    closed: Bools


def frames_of(traffic: Traffic) -> list[Frame]:
    """Neighbouring intervals are merged rather than dropped, so that no queue goes unseen."""
    size, series = len(traffic.links), traffic.series
    closures = [Closure(**record) for record in traffic.notes.parameters.get("closures", ())]
    with warnings.catch_warnings(action="ignore", category=NetriskWarning):  # the run has given them
        roadway = roadway_of(traffic.network, Notes())
        periods = periods_of(traffic.network, roadway, closures, traffic.hours, Notes())
    free_kmh = np.full((2, size), np.nan)
    free_kmh[(~roadway.forward).astype(int), roadway.link] = _ratio(3.6 * roadway.length_m, roadway.free_s)

    edges = np.concatenate([[0.0], traffic.timeline["time_s"]])
    merged = math.ceil((len(edges) - 1) / np.clip(_LINK_FRAMES // size, _MIN_FRAMES, MAX_FRAMES))
    interval = np.searchsorted(edges, series["time_s"]) - 1
    link = pd.Index(traffic.links["link_id"]).get_indexer(pd.Index(series["link_id"]))
    rows = series.assign(
        slot=link + size * (series["direction"] == "ba").to_numpy(bool), seconds=np.diff(edges)[interval]
    )
    frames = []
    for first in range(0, len(edges) - 1, merged):
        start_s, end_s = edges[first], edges[min(first + merged, len(edges) - 1)]
        closed = np.zeros(size, bool)
        for period in periods:
            if round(3600 * period.start_h, 3) < end_s and round(3600 * period.end_h, 3) > start_s:
                closed[roadway.link[period.capacity_factor == 0]] = True
        within = rows[interval // merged == first // merged]
        frames.append(Frame(start_s, end_s, *_by_link(within, end_s - start_s, free_kmh), closed))
    return frames


def _by_link(rows: pd.DataFrame, seconds: float, free_kmh: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    slot, part = rows["slot"].to_numpy(), rows["seconds"].to_numpy() / seconds

    def mean(values: pd.Series) -> Floats:
        return np.bincount(slot, part * values.to_numpy(float), free_kmh.size).reshape(2, -1).astype(float)

    flow, density = mean(rows["flow_vph"]), mean(rows["density"])
    speed = _ratio(mean(rows["speed_kmh"] * rows["density"]), density)  # over vehicles, not over time
    used = (flow >= _LEAST_FLOW_VPH) | (density >= _LEAST_DENSITY)
    share = np.where(used, np.nan_to_num(_ratio(speed, free_kmh), nan=1.0), np.inf)
    slower = share.argmin(axis=0), np.arange(share.shape[1])
    queue_m = np.zeros(share.shape[1])
    np.maximum.at(queue_m, slot % len(queue_m), rows["queue_m"].to_numpy(float))
    speed, share = (np.where(used.any(axis=0), each[slower], np.nan) for each in (speed, share))
    return flow.sum(axis=0), speed, share, queue_m


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(np.divide(above, below, out=np.full(above.shape, np.nan), where=below > 0))


def clock(seconds: float) -> str:
    """Hours and minutes from the start of the run, with seconds only where there are any."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}" + (f":{rest:02d}" if rest else "")


def link_name(link: pd.Series) -> str:
    name = link.get("name")
    has_name = isinstance(name, str) and name.strip()
    return f"{str(name)[:40]}, link {link['link_id']}" if has_name else f"Link {link['link_id']}"


def _net_views(traffic: Traffic, title: str) -> tuple[list[View], int]:
    """A view for each frame, and the number of the worst: where gridlock sets in, or most are held up."""
    frames, links = frames_of(traffic), traffic.links
    steps = _flow_steps(np.max([frame.flow_vph for frame in frames], axis=0))
    moments = traffic.timeline.set_index("time_s").loc[[frame.end_s for frame in frames]]
    views = [
        _flow_view(
            links,
            _SLOWING,
            1 - frame.share,
            frame.flow_vph,
            steps,
            frame.closed,
            _hover_texts(frame),
            label=f"{clock(frame.start_s)}–{clock(frame.end_s)}",
            title=title,
            figures=_figures(now, clock(frame.end_s)),
            legend_title="Speed against free speed",
            ranking=_longest_queues(links, frame),
        )
        for frame, (_, now) in zip(frames, moments.iterrows(), strict=True)
    ]
    if traffic.gridlock_s is not None:
        return views, int(np.searchsorted([frame.end_s for frame in frames[:-1]], traffic.gridlock_s))
    held = (moments["queued"] + moments["waiting"]).to_numpy()
    return views, int(held.argmax() if held.max() >= 1 else moments["en_route"].argmax())


def _equilibrium_view(traffic: Traffic, title: str) -> View:
    links = traffic.links
    flow, load = (links["flow_ab"] + links["flow_ba"]).to_numpy(), links["volume_capacity"].to_numpy()
    top = links[flow > 0].sort_values(["delay_h", "volume_capacity"], ascending=False).head(RANKED_ROWS)
    columns = {
        "": [link_name(link) for _, link in top.iterrows()],
        "Of capacity": map("{:.0%}".format, top["volume_capacity"]),
        "Delay, vehicle-hours": map("{:,.1f}".format, top["delay_h"]),
    }
    texts = [
        f"{share:.0%} of capacity\n{vph:,.0f} vehicles an hour" for share, vph in zip(load, flow, strict=True)
    ]
    return _flow_view(
        links,
        LOADS,
        np.where(flow > 0, load, np.nan),
        flow,
        _flow_steps(flow),
        links["closed"].to_numpy(),
        texts,
        label="Load",
        title=title,
        figures=_totals(traffic),
        legend_title="Volume over capacity",
        ranking=listing_of("Greatest delays", columns, top.geometry),
    )


def _flow_steps(flow_vph: Floats) -> Floats:
    """The round flows at which a line gets wider. They hold for all frames."""
    busy = np.quantile(flow_vph[flow_vph > 0], 0.98) if flow_vph.any() else 1
    return np.array([float(f"{max(busy, 20) * share:.1g}") for share in (0.1, 0.3, 0.65)])


def _flow_view(
    links: gpd.GeoDataFrame,
    scale: Scale,
    values: Floats,
    flow_vph: Floats,
    steps: Floats,
    closed: Bools,
    texts: Sequence[str],
    **view: Any,
) -> View:
    """Colour by `values`, which are missing where there is no traffic, and width by flow."""
    strokes = [Stroke(colour, width) for colour in COLOURS for width in _WIDTHS]
    strokes = [Stroke(_UNUSED, 0.7), *strokes, Stroke(palette.INK, 3)]
    unused = np.isnan(values)
    colour = scale.classes(values)
    width = np.maximum(np.searchsorted(steps, flow_vph), colour >= 3)  # a standstill must not be a hairline
    stroke: Ints = 1 + len(_WIDTHS) * colour + width
    stroke = np.select([closed, unused], [len(strokes) - 1, 0], stroke)
    said = np.where(unused, "No traffic", np.array(texts, dtype=object))
    said[closed] = np.where(unused, "Closed", "Closed one way or for a while\n" + said)[closed]
    entry, entries = pd.MultiIndex.from_arrays([stroke, said]).factorize(sort=True)
    legend = [
        *legend_of(scale.names, COLOURS),
        Key("No traffic", _UNUSED, width=1),
        *[Key("Closed", palette.INK, "barrier")] * bool(closed.any()),
        Key(f"Up to {steps[0]:,.0f} vehicles an hour", palette.QUIET_ROAD, width=_WIDTHS[0]),
        Key(f"Over {steps[-1]:,.0f}", palette.QUIET_ROAD, width=_WIDTHS[-1]),
    ]
    middles = shapely.line_interpolate_point(links.geometry.to_numpy()[closed], 0.5, normalized=True)
    names = [
        f"{text}\n{link_name(link)}"
        for text, (_, link) in zip(said[closed], links[closed].iterrows(), strict=True)
    ]
    dots = gpd.GeoDataFrame({"text": names}, geometry=middles)
    return View(
        legend=legend, strokes=strokes, entries=list(entries), entry=entry, dots=dots, barriers=True, **view
    )


def _two_figures(numbers: Floats) -> Floats:
    unit = 10 ** np.maximum(np.floor(np.log10(np.maximum(numbers, 1))) - 1, 0)
    return np.asarray(np.round(numbers / unit) * unit)


def _hover_texts(frame: Frame) -> list[str]:
    """Rounded, so that many links share a text."""
    texts = [""] * len(frame.share)
    flows, queues = _two_figures(frame.flow_vph), _two_figures(frame.queue_m)
    for at in np.flatnonzero(~np.isnan(frame.share)):
        speed = "" if np.isnan(frame.speed_kmh[at]) else f"{frame.speed_kmh[at]:.0f} km/h, "
        queue = f"\nQueue of {wording.distance(queues[at])}" if queues[at] >= LEAST_QUEUE_M else ""
        texts[at] = f"{speed}{flows[at]:,.0f} veh/h{queue}"
    return texts


def _figures(now: pd.Series, time: str) -> list[tuple[str, str]]:
    figures = [
        (_whole(now["en_route"]), f"vehicles on the road at {time}"),
        (_whole(now["queued"] + now["waiting"]), "in queues, or waiting to set out"),
        (_whole(now["arrived"]), "have arrived"),
    ]
    if now["unserved"] > 0:
        figures.append((wording.heads(now["unserved"], now["unserved"]), "have had no route"))
    elif not np.isnan(now["speed_kmh"]):
        figures.append((f"{now['speed_kmh']:.0f} km/h", "mean speed"))
    return figures


def _longest_queues(links: gpd.GeoDataFrame, frame: Frame) -> Listing:
    top = np.argsort(-frame.queue_m, kind="stable")[:RANKED_ROWS]
    top = top[frame.queue_m[top] >= LEAST_QUEUE_M]
    columns = {
        "": [link_name(links.iloc[at]) for at in top],
        "Queue": [wording.distance(round(m)).replace(" ", "\N{NO-BREAK SPACE}") for m in frame.queue_m[top]],
        "km/h": [wording.cell(speed, ".0f") for speed in frame.speed_kmh[top]],
        "Vehicles an hour": map("{:,.0f}".format, frame.flow_vph[top]),
    }
    title = f"Longest queues, {clock(frame.start_s)}–{clock(frame.end_s)}"
    return listing_of(title, columns, links.geometry.iloc[top], if_empty="No road has a queue.")
