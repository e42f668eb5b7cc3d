"""The network that every analysis starts from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from netrisk._core.arrays import Floats, Ints
from netrisk._core.errors import InputError
from netrisk._core.geodesy import LONLAT
from netrisk._core.notes import Notes
from netrisk.io.values import as_text

NODE_COLUMNS = ("node_id", "lon", "lat")
LINK_COLUMNS = ("link_id", "from_node_id", "to_node_id", "directed", "length_m", "is_bridge")


def empty_layer(**columns: str) -> gpd.GeoDataFrame:
    """A layer with no rows, from column names and their types."""
    frame = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in columns.items()})
    return gpd.GeoDataFrame(frame, geometry=[], crs=LONLAT)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A road network in longitude and latitude. Get one from `read_network`, not by calling this.

    Attributes
    ----------
    nodes
        `node_id`, `lon`, `lat`; after `add_places`, `population` and the places' other values.
    links
        One row per road stretch: `link_id`, `from_node_id`, `to_node_id`, `directed`, `length_m`,
        `is_bridge`, and where the source has them `name`, `road_class`, `lanes`, `speed_kmh`,
        `capacity_vph` and its own columns.
    problems
        One point per repair or doubt: `kind` and `detail`.
    places
        The places as given, with `place_id` and `name`.
    place_nodes
        The `share` of each `place_id` that went to each `node_id`.
    place_names
        Points that name clusters and label the map: `name`, `population`, `node_id`.
    notes
        Inputs, assumptions and warnings.
    bridges
        After `add_bridges`, the inventory's rows, with `match` ("matched", "unmatched", "outside" or
        "no position"), `match_distance_m` and `match_basis`.
    bridge_links
        Each `link_id` that each `bridge_id` carries, the `distance_m` between them, and whether the link
        was `tagged` as a bridge beforehand.
    rejected_bridges
        The inventory's faulty rows.
    """

    nodes: gpd.GeoDataFrame
    links: gpd.GeoDataFrame
    problems: gpd.GeoDataFrame = field(default_factory=lambda: empty_layer(kind="str", detail="str"))
    places: gpd.GeoDataFrame | None = None
    place_nodes: pd.DataFrame | None = None
    place_names: gpd.GeoDataFrame | None = None
    notes: Notes = field(default_factory=Notes)
    bridges: gpd.GeoDataFrame | None = None
    bridge_links: pd.DataFrame | None = None
    rejected_bridges: pd.DataFrame | None = None

    def __repr__(self) -> str:
        length_km = self.links["length_m"].sum() / 1000
        return f"<Network: {len(self.nodes):,} nodes, {len(self.links):,} links, {length_km:,.0f} km>"

    @property
    def has_coordinates(self) -> bool:
        """False for a bare link table, whose `lon`, `lat` and geometry are all missing."""
        return bool(self.nodes["lon"].notna().all())

    @cached_property
    def _ends(self) -> tuple[Ints, Ints]:
        ids = pd.Index(self.nodes["node_id"])
        tail, head = (ids.get_indexer(self.links[end]).astype(np.int64) for end in LINK_COLUMNS[1:3])
        if (tail < 0).any() or (head < 0).any():
            raise InputError("A link ends at a node that the network does not have. Read the network again.")
        return tail, head


def link_ends(network: Network) -> tuple[Ints, Ints]:
    """The row in `nodes` at which each link starts, and that at which it ends."""
    return network._ends


def bridge_link_rows(network: Network) -> tuple[Ints, Ints]:
    """The row of a bridge beside the row of each link that it carries."""
    if network.bridges is None or network.bridge_links is None:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    bridge = pd.Index(network.bridges["bridge_id"]).get_indexer(network.bridge_links["bridge_id"])
    link = pd.Index(network.links["link_id"]).get_indexer(network.bridge_links["link_id"])
    return bridge[bridge >= 0].astype(np.int64), link[bridge >= 0].astype(np.int64)


def carried_links(network: Network) -> list[Ints]:
    """For each row of `bridges`, the rows of the links that it carries."""
    bridge, link = bridge_link_rows(network)
    counts = np.bincount(bridge, minlength=0 if network.bridges is None else len(network.bridges))
    return np.split(link[np.argsort(bridge, kind="stable")], np.cumsum(counts))[:-1]


def links_by_id(network: Network, *, bridges_only: bool = False) -> dict[str, Ints]:
    """The rows of the links that the id of a bridge or a link stands for. A link wins a shared id."""
    ids = [] if network.bridges is None else as_text(network.bridges["bridge_id"])
    carried = zip(ids, carried_links(network), strict=True)
    found = {name: np.unique(rows) for name, rows in carried if len(rows)}
    if bridges_only and network.bridges is not None:
        return found
    rows = np.flatnonzero(network.links["is_bridge"] | (not bridges_only))
    return found | dict(zip(as_text(network.links["link_id"].iloc[rows]), rows[:, None], strict=True))


def node_lonlat(network: Network, purpose: str) -> Floats:
    """An (n, 2) array of node positions. `purpose` starts the error for a network that has none."""
    if not network.has_coordinates:
        raise InputError(f"{purpose} needs coordinates, and this network has none. Give it a node table.")
    return np.array([network.nodes[name].to_numpy("float64") for name in ("lon", "lat")]).T


def node_rows(network: Network, ids: Iterable[object]) -> Ints:
    """The rows in `nodes` of ids given as numbers or text."""
    wanted = as_text(pd.Series(list(ids), dtype=object))
    known = as_text(network.nodes["node_id"])
    rows = pd.Index(known).get_indexer(wanted)
    if (rows < 0).any():
        raise InputError(
            f"The network has no node {', '.join(wanted[rows < 0].head(5))}. Its ids look like "
            f"{', '.join(known.head(3))}."
        )
    return np.asarray(rows, dtype=np.int64)


def connected_parts(tail: Ints, head: Ints, size: int) -> Ints:
    """Number the parts of a graph, ignoring direction, in the order of their first nodes."""
    graph = sparse.coo_array((np.ones(len(tail), dtype=bool), (tail, head)), shape=(size, size))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], dtype=np.int64)


def with_results(frame: gpd.GeoDataFrame, results: Mapping[str, object]) -> gpd.GeoDataFrame:
    """A copy with more columns. One of the user's own with the same name is kept as `source_<name>`."""
    clashing = {name: f"source_{name}" for name in frame.columns if name.lower() in results}
    extended = frame.rename(columns=clashing).assign(**results)
    return extended[[*extended.columns.drop("geometry"), "geometry"]]
