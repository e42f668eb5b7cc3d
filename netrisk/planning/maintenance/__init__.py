"""Maintenance plans: a decision process for each bridge, joined by a budget or a connectivity target."""

from netrisk.planning.maintenance.mdp import ReliabilityProfile
from netrisk.planning.maintenance.planner import plan_maintenance

__all__ = ["ReliabilityProfile", "plan_maintenance"]
