"""The two road networks of Ferreira (2018), chapter 7, with their demands and published results."""

import numpy as np
import pandas as pd

import netrisk as nr

# Tables 7.16 to 7.20: km/h, vehicles a kilometre and lane, and vehicles an hour, for OD1 to OD3
SECTIONS = {
    1: [(117.4, 5.6, 2036.5), (112.5, 11.1, 4072.9), (105.8, 17.0, 6109.2)],
    2: [(119.2, 3.4, 1263.1), (116.2, 6.9, 2526.3), (113.0, 10.5, 3839.1)],
    3: [(106.5, 4.7, 1556.3), (103.5, 9.5, 3112.7), (100.4, 14.4, 4718.4)],
    4: [(68.3, 10.8, 771.9), (65.0, 21.5, 1543.7), (61.8, 31.6, 2265.6)],
    5: [(65.7, 4.4, 294.2), (64.4, 8.8, 588.3), (55.2, 16.1, 882.2)],
}
# Table 7.24: vehicle-kilometres and resilience with each link shut
LISBON_CLOSURES = {
    None: (1_176_999, 1.0),
    "A-2": (1_268_200, 0.927),
    "6-B": (1_246_452, 0.942),
    "A-6": (1_255_362, 0.934),
    "2-3": (1_297_971, 0.662),
    "3-4": (1_273_447, 0.594),
    "4-B": (1_285_843, 0.587),
}
# Table 7.23: vehicles on 20 January 2014, from each row's node to each column's
_LISBON_TRIPS = [
    [0, 1355, 556, 71, 223, 32, 3128],
    [1522, 0, 8303, 403, 615, 1537, 18146],
    [718, 10928, 0, 110, 122, 18, 3379],
    [64, 416, 87, 0, 72, 4, 215],
    [231, 719, 112, 61, 0, 4, 1037],
    [40, 1276, 12, 5, 5, 0, 226],
    [3432, 21282, 3429, 247, 1221, 251, 0],
]
_KEPT_ON_THE_A1 = ({2, 7}, {2, 5}, {1, 4})
# The source routes by distance alone.
BY_DISTANCE = 1e10


def interchange() -> nr.Network:
    """Tables 7.3 and 7.4."""
    rows = [
        (1, "south", "diverge", 341.1, 3, "main"),
        (2, "diverge", "merge", 245.4, 3, "main"),
        (3, "merge", "north", 194.9, 3, "merge"),
        (4, "diverge", "exit", 178.5, 1, "off-ramp"),
        (5, "entry", "merge", 218.4, 1, "on-ramp"),
    ]
    return _network(rows, directed=True)


def interchange_demand(case: int) -> pd.DataFrame:
    """Tables 7.12 to 7.15."""
    ends = {"origin": ["south", "south", "entry"], "destination": ["exit", "north", "north"]}
    return pd.DataFrame(ends | {"trips": case * np.array([772, 1263, 294])})


def lisbon() -> nr.Network:
    """The source gives no length for the one-lane ramp from the A9 to the A10.

    Here it takes the place of the last 200 m of each road, less a hair so that routes prefer it to the
    corner.
    """
    rows = [
        (name, *ends.split("-"), length_m, 3, "main")
        for name, ends, length_m in (
            ("1-A", "1-A", 3500),
            ("A9 end", "A-A9", 200),
            ("A-2", "A9-2", 3200),
            ("2-3", "2-3", 10900),
            ("3-4", "3-4", 3900),
            ("4-B", "4-B", 1200),
            ("B-7", "B-7", 900),
            ("A10 end", "A-A10", 200),
            ("A-6", "A10-6", 8100),
            ("6-B", "6-B", 3000),
            ("B-5", "B-5", 6900),
        )
    ]
    return _network([*rows, ("ramp", "A9", "A10", 400 - 1e-5, 1, "on-ramp")], directed=False)


def lisbon_demand(*, intact: bool) -> pd.DataFrame:
    """In the mean hour. While all is open the source keeps three pairs on the A1, so they call at node 3."""
    rows = []
    for origin, row in enumerate(_LISBON_TRIPS, 1):
        for destination, trips in enumerate(row, 1):
            calls = intact and {origin, destination} in _KEPT_ON_THE_A1
            legs = [(origin, 3), (3, destination)] if calls else [(origin, destination)]
            rows += [(str(start), str(end), trips / 24) for start, end in legs if trips]
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def _network(rows: object, *, directed: bool) -> nr.Network:
    columns = ["link_id", "from_node_id", "to_node_id", "length_m", "lanes", "segment_type"]
    return nr.read_network(pd.DataFrame(rows, columns=columns).assign(directed=directed))
