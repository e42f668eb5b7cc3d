"""Demand, user equilibrium and the traffic Petri net."""

from netrisk.traffic.closures import Closure
from netrisk.traffic.dynamic.calibration import calibrate_segment
from netrisk.traffic.dynamic.segment_types import SEGMENT_TYPES, SegmentType
from netrisk.traffic.gravity import gravity_demand
from netrisk.traffic.petri_export import traffic_net
from netrisk.traffic.simulation import Traffic, simulate_traffic

__all__ = [
    "SEGMENT_TYPES",
    "Closure",
    "SegmentType",
    "Traffic",
    "calibrate_segment",
    "gravity_demand",
    "simulate_traffic",
    "traffic_net",
]
