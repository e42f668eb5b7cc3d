"""Bridge inventories, deterioration and maintenance."""

from netrisk.bridges.deterioration.fit import Fit, fit_deterioration
from netrisk.bridges.deterioration.inspections import Inspections, read_inspections
from netrisk.bridges.deterioration.model import Deterioration, read_deterioration
from netrisk.bridges.forecasting.analysis import Forecast, forecast
from netrisk.bridges.forecasting.policy import read_policy
from netrisk.bridges.fragility import Fragility, read_fragility
from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.inventory.records import Inventory
from netrisk.bridges.maintenance_net import maintenance_net
from netrisk.bridges.matching.inference import infer_bridges
from netrisk.bridges.matching.linking import add_bridges
from netrisk.bridges.policy import Action, Policy

__all__ = [
    "Action",
    "Deterioration",
    "Fit",
    "Forecast",
    "Fragility",
    "Inspections",
    "Inventory",
    "Policy",
    "add_bridges",
    "fit_deterioration",
    "forecast",
    "infer_bridges",
    "maintenance_net",
    "read_bridges",
    "read_deterioration",
    "read_fragility",
    "read_inspections",
    "read_policy",
]
