"""How money is shared among identical bridges, in two examples of Hu's chapter 3.

Hu prints neither the profile nor the limits used, so these are our default profile over 60 years.
"""

import warnings

import pandas as pd

from netrisk._core.errors import NetriskWarning
from netrisk.bridges import read_bridges
from netrisk.network import Network, read_network
from netrisk.planning.maintenance import ReliabilityProfile, plan_maintenance
from scripts.validation.checks import Check

SOURCE = "Hu, chapter 3"
# The ends of bridges 1, 2 and so on.
BAY, RING_AND_SPUR = "SA AB BC CT CD DE ET", "AB BC CD DA DE"
GOALS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def bridged(layout: str, **columns: object) -> Network:
    """A synthetic network in which every link is a bridge of its own, numbered from 1."""
    ends = layout.split()
    numbers = [str(number + 1) for number in range(len(ends))]
    links = pd.DataFrame({"link_id": numbers, "length_m": 1000.0})
    roads = read_network(links.assign(from_node_id=[e[0] for e in ends], to_node_id=[e[1] for e in ends]))
    listed = {"bridge_id": numbers, "lon": 0.5, "lat": 0.5, "state": 0, "deck_area_m2": 1000.0}
    bridges = read_bridges(pd.DataFrame(listed | {"year_built": 2020} | columns)).bridges
    carried = pd.DataFrame({"bridge_id": bridges["bridge_id"], "link_id": roads.links["link_id"]})
    return Network(roads.nodes, roads.links, bridges=bridges.assign(match="matched"), bridge_links=carried)


def shares(layout: str, pairs: list[tuple[str, str]], goal: float) -> list[float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NetriskWarning)
        plan = plan_maintenance(
            bridged(layout),
            pairs=pairs,
            goal=goal,
            deterioration=ReliabilityProfile(),
            years=60,
            start_year=2020,
            samples=2,
        )
    return list(100 * plan.tables["bridge_policies"]["cost"] / plan.cost)


def maintenance_checks() -> list[Check]:
    """Hu gives ranges, so the middle of each is expected, to within half its width."""
    bay = [sum(shares(BAY, [("S", "T")], goal)[:4]) for goal in GOALS]
    spur = [shares(RING_AND_SPUR, [("A", node) for node in "BCDE"], goal)[4] for goal in GOALS]
    return [
        Check(
            "San Francisco Bay: least share of bridges 1 to 4 over six limits, %",
            SOURCE,
            90,
            min(bay),
            10 + 1e-9,
            "published as over 80 %",
        ),
        Check(
            "Five nodes: mean share of the spur over six limits, %",
            SOURCE,
            35,
            sum(spur) / len(spur),
            5,
            f"published as about 30 to 40 %; single limits give {min(spur):.0f} to {max(spur):.0f} %",
        ),
    ]
