"""Hazards: shapes, rasters, storm tracks and earthquakes, how hard each hits a network, and how often."""

from netrisk.hazards.combined import combine
from netrisk.hazards.earthquakes.scenario import earthquake
from netrisk.hazards.model import Hazard
from netrisk.hazards.node_hazard import chosen_nodes
from netrisk.hazards.readers.reading import read_hazard
from netrisk.hazards.readers.scenario_file import read_scenarios
from netrisk.hazards.scenarios import Scenario, by_return_period
from netrisk.hazards.shapes import circle, path

__all__ = [
    "Hazard",
    "Scenario",
    "by_return_period",
    "chosen_nodes",
    "circle",
    "combine",
    "earthquake",
    "path",
    "read_hazard",
    "read_scenarios",
]
