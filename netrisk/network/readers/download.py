"""Downloading roads from OpenStreetMap through osmnx."""

import json
import os
import socket
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from netrisk._core.checks import check_number, check_whole
from netrisk._core.errors import InputError, NetriskError
from netrisk._core.notes import Notes
from netrisk._version import __version__
from netrisk.io.files import PathLike
from netrisk.network.cleaning.problems import ProblemLog
from netrisk.network.model import Network
from netrisk.network.readers import osm, osm_tags
from netrisk.network.readers.reading import finished

Answer = TypeVar("Answer")

FIRST_PAUSE_S = 2.0
LONGEST_PAUSE_S = 60.0
_BUSY = (429, 502, 503, 504)


class _TryAgain(Exception):
    def __init__(self, reason: str, pause_s: float | None = None) -> None:
        super().__init__(reason)
        self.pause_s = pause_s


def download_network(
    place: str | None = None,
    *,
    bbox: Sequence[float] | None = None,
    classes: Iterable[str] | None = None,
    simplify: bool = True,
    merge_m: float | None = None,
    cache: PathLike | None = None,
    retries: int = 3,
) -> Network:
    """Download the roads of a place or a box from OpenStreetMap.

    The environment variables NETRISK_OVERPASS_URL and NETRISK_NOMINATIM_URL choose other servers.

    Parameters
    ----------
    place
        A name that OpenStreetMap has a boundary for, such as "Galveston, Texas".
    bbox
        West, south, east and north in degrees, instead of a place.
    classes, simplify, merge_m
        As in `read_network`.
    cache
        The folder that keeps answers for next time: by default NETRISK_CACHE, else ~/.cache/netrisk.
    retries
        How often to ask again when the server is busy or out of reach.
    """
    if (place is None) == (bbox is None):
        raise InputError("Give either a place name (<<place>>) or a box (<<bbox>>).")
    check_whole("retries", retries, 0)
    wanted = osm_tags.highway_classes(classes)
    label = repr(place) if bbox is None else "The box"
    area = None if bbox is None else _box(bbox)
    with _osmnx_settings(_cache_folder(cache)):
        if area is None:
            area = _with_retries(lambda: _boundary(str(place)), retries)
        parts = [area] if bbox is None else area.geoms
        ways = _ways([_with_retries(partial(_graph, part, wanted), retries) for part in parts], wanted)
    notes = Notes(
        parameters={"place": place, "bbox": bbox and list(bbox), "classes": wanted, "simplify": simplify}
    )
    log = ProblemLog()
    return finished(osm.network_from_ways(ways, label, notes, log, simplify=simplify), log, merge_m=merge_m)


def _cache_folder(chosen: PathLike | None) -> Path | None:
    """None if none was chosen and the usual one cannot be written."""
    chosen = chosen or os.environ.get("NETRISK_CACHE")
    try:
        folder = Path(chosen) if chosen else Path.home() / ".cache" / "netrisk"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):  # the second is for a user with no home
        if not chosen:
            return None
        raise InputError(f"{chosen} cannot keep downloads. Name another cache or NETRISK_CACHE.") from None
    return folder if chosen or os.access(folder, os.W_OK) else None


def _box(bbox: Sequence[float]) -> shapely.MultiPolygon:
    """One rectangle, or one on each side of the antimeridian."""
    if len(bbox) != 4:
        raise InputError("<<bbox>> takes four numbers: west, south, east, north.")
    west, east = (check_number("A longitude in <<bbox>>", bbox[side], -180, 180) for side in (0, 2))
    south, north = (check_number("A latitude in <<bbox>>", bbox[side], -90, 90) for side in (1, 3))
    if south >= north or not 0 < (east - west) % 360 < 180:
        raise InputError("<<bbox>> must be in the order west, south, east, north, and enclose an area.")
    spans = [(west, east)] if west < east else [(west, 180.0), (-180.0, east)]
    return shapely.MultiPolygon([shapely.box(left, south, right, north) for left, right in spans])


def _boundary(place: str) -> Any:
    import osmnx

    try:
        return osmnx.geocode_to_gdf(place).union_all()
    except (TypeError, osmnx._errors.InsufficientResponseError) as error:
        raise InputError(
            f"OpenStreetMap has no boundary for {place!r}. Add the region or country, or use <<bbox>>."
        ) from error


def _graph(area: Any, classes: list[str]) -> Any:
    import networkx
    import osmnx

    only_roads = f'["highway"~"^({"|".join(classes)})$"]'
    try:
        return osmnx.graph_from_polygon(
            area, custom_filter=only_roads, simplify=False, retain_all=True, truncate_by_edge=True
        )
    except InputError:
        raise
    except (ValueError, KeyError) as error:
        if "No data elements" in str(error) or "Found no graph nodes" in str(error):
            return networkx.MultiDiGraph()
        raise NetriskError(f"The map server's answer cannot be used ({error}). Try again later.") from error


def _check_answer(response: Any, **_: Any) -> None:
    """See every answer before osmnx does, since it retries for ever and accepts a partial one."""
    body = response.content  # reading it frees the connection, whatever happens next
    if response.status_code in _BUSY:
        wait = response.headers.get("Retry-After", "")
        raise _TryAgain(f"it answered {response.status_code}", float(wait) if wait.isdigit() else None)
    if response.is_redirect:
        return
    if not response.ok:
        raise NetriskError(f"The map server refused the request with status {response.status_code}.")
    try:
        answer = json.loads(body)
    except ValueError:
        raise _TryAgain("its answer was not JSON") from None
    if isinstance(answer, dict):
        osm.refuse_remark(answer.get("remark"), "The download")


def _with_retries(request: Callable[[], Answer], retries: int) -> Answer:
    import requests

    attempt = 0
    while True:
        try:
            return request()
        except (_TryAgain, requests.RequestException) as error:
            if attempt == retries:
                reason = error if isinstance(error, _TryAgain) else "it could not be reached"
                raise NetriskError(
                    f"The map server gave no data in {attempt + 1} tries: {reason}. "
                    "Try later, or download an extract (.osm.pbf) and read that."
                ) from error
            asked_s = getattr(error, "pause_s", None)
            time.sleep(min(FIRST_PAUSE_S * 3**attempt if asked_s is None else asked_s, LONGEST_PAUSE_S))
            attempt += 1


@contextmanager
def _osmnx_settings(cache: Path | None) -> Iterator[None]:
    """osmnx is configured through globals, and patches the resolver: put all of it back afterwards."""
    from osmnx import settings

    ours = {
        "use_cache": cache is not None,
        "cache_folder": cache or settings.cache_folder,
        "all_oneway": True,  # one edge a segment, with its tags untouched
        "useful_tags_way": list(osm_tags.WAY_TAGS),
        "overpass_rate_limit": False,  # its wait for a free slot has no bound
        "doh_url_template": None,
        "http_user_agent": f"netrisk/{__version__} (through OSMnx)",
        "requests_kwargs": settings.requests_kwargs | {"hooks": {"response": _check_answer}},
        "overpass_url": os.environ.get("NETRISK_OVERPASS_URL", settings.overpass_url),
        "nominatim_url": os.environ.get("NETRISK_NOMINATIM_URL", settings.nominatim_url),
    }
    before, resolver = {name: getattr(settings, name) for name in ours}, socket.getaddrinfo
    vars(settings).update(ours)
    try:
        yield
    finally:
        vars(settings).update(before)
        socket.getaddrinfo = resolver


def _ways(graphs: list[Any], classes: list[str]) -> osm.Ways:
    """Put the segments of osmnx's graphs back together as ways, so that files and downloads read alike."""
    following: dict[int, dict[int, list[int]]] = {}
    way_tags: dict[int, dict[str, str]] = {}
    spots: dict[int, tuple[float, float]] = {}
    for graph in graphs:
        spots |= {node: (data["x"], data["y"]) for node, data in graph.nodes(data=True)}
        for start, stop, data in graph.edges(data=True):
            onward = following.setdefault(data["osmid"], {}).setdefault(start, [])
            if stop not in onward:
                onward.append(stop)
            way_tags[data["osmid"]] = {tag: str(data[tag]) for tag in osm_tags.WAY_TAGS if tag in data}
    ways, nodes = osm.Ways(), []
    for way_id, steps in following.items():
        if way_tags[way_id].get("oneway") in ("-1", "reverse"):  # osmnx has turned it round already
            way_tags[way_id]["oneway"] = "yes"
        for run in _runs(steps) if way_tags[way_id].get("highway") in classes else ():
            ways.add(way_id, way_tags[way_id], len(run))
            nodes += run
    ways.nodes = np.array(nodes, dtype=np.int64)
    ways.lonlat = np.array([spots[node] for node in nodes], dtype=np.float64).reshape(-1, 2)
    return ways


def _runs(steps: dict[int, list[int]]) -> Iterator[list[int]]:
    """Use up a way's segments in unbroken runs of nodes, from its free starts first."""
    entered = {stop for stops in steps.values() for stop in stops}
    for start in sorted(steps, key=entered.__contains__):
        while steps[start]:
            run = [start]
            while steps.get(run[-1]):
                run.append(steps[run[-1]].pop())
            yield run
