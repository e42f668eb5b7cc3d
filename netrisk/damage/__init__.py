"""Which bridges fail, who is cut off, and what it costs."""

from netrisk.damage.assessment import Damage, assess_damage
from netrisk.damage.components import ComponentLoss, component_loss
from netrisk.damage.hospitals import Hospital
from netrisk.damage.link_criticality import Criticality, criticality
from netrisk.damage.network_reliability import Connectivity, connectivity
from netrisk.damage.risk import Risk, annual_risk
from netrisk.damage.ships import Ships, collision_losses, collision_rate, ship_strike
from netrisk.economics.costs import Costs, read_costs

__all__ = [
    "ComponentLoss",
    "Connectivity",
    "Costs",
    "Criticality",
    "Damage",
    "Hospital",
    "Risk",
    "Ships",
    "annual_risk",
    "assess_damage",
    "collision_losses",
    "collision_rate",
    "component_loss",
    "connectivity",
    "criticality",
    "read_costs",
    "ship_strike",
]
