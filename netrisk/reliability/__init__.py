"""How a single structure loses its capacity, and what that costs."""

from netrisk.reliability.corrosion import bar_corrosion
from netrisk.reliability.cracks import crack_size_mm, detection_probability, spectral_fatigue
from netrisk.reliability.inputs import random_input, sample_inputs
from netrisk.reliability.limit_states import Reliability, failure_probability
from netrisk.reliability.shocks.model import ShockModel
from netrisk.reliability.shocks.net_benefit import ShockCosts, shock_net_benefit, shock_optimum
from netrisk.reliability.shocks.performance import shock_cycle, shock_fragility, shock_interventions
from netrisk.reliability.systems import system_failure
from netrisk.reliability.updating import FatigueRisk, Finding, update_fatigue

__all__ = [
    "FatigueRisk",
    "Finding",
    "Reliability",
    "ShockCosts",
    "ShockModel",
    "bar_corrosion",
    "crack_size_mm",
    "detection_probability",
    "failure_probability",
    "random_input",
    "sample_inputs",
    "shock_cycle",
    "shock_fragility",
    "shock_interventions",
    "shock_net_benefit",
    "shock_optimum",
    "spectral_fatigue",
    "system_failure",
    "update_fatigue",
]
