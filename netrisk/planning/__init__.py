"""Where the money should go: retrofit and maintenance plans, and choosing among them."""

from netrisk.planning.buildings import plan_building_classes, plan_buildings
from netrisk.planning.decision.choice import choose_plan, choose_route
from netrisk.planning.decision.utility import risk_bands
from netrisk.planning.inspection import Defect, inspection_front
from netrisk.planning.maintenance import ReliabilityProfile, plan_maintenance
from netrisk.planning.result import Plan
from netrisk.planning.retrofit import plan_retrofit
from netrisk.planning.retrofit.fronts import PlanFront, retrofit_front
from netrisk.planning.retrofit.timing import retrofit_timing

__all__ = [
    "Defect",
    "Plan",
    "PlanFront",
    "ReliabilityProfile",
    "choose_plan",
    "choose_route",
    "inspection_front",
    "plan_building_classes",
    "plan_buildings",
    "plan_maintenance",
    "plan_retrofit",
    "retrofit_front",
    "retrofit_timing",
    "risk_bands",
]
