"""The traffic map: speeds frame by frame from the Petri net, or loads in equilibrium."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from netrisk._core.arrays import Bools, Floats, Ints
from netrisk._core.errors import NetriskWarning
from netrisk._core.notes import Notes
from netrisk.report import palette, wording
from netrisk.report.model import Key, Listing, Stroke, View
from netrisk.report.parts import RANKED_ROWS, legend_of, listing_of
from netrisk.report.web.shading import Scale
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


def net_views(traffic: Traffic, title: str) -> tuple[list[View], int]:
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


def equilibrium_view(traffic: Traffic, title: str) -> View:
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
        (whole_vehicles(now["en_route"]), f"vehicles on the road at {time}"),
        (whole_vehicles(now["queued"] + now["waiting"]), "in queues, or waiting to set out"),
        (whole_vehicles(now["arrived"]), "have arrived"),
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


def whole_vehicles(vehicles: float) -> str:
    return wording.amount(round(vehicles))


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
