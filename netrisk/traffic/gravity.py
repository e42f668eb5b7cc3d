"""A released path, kept working."""

from netrisk.traffic.demand.gravity import gravity_demand

__all__ = ["gravity_demand"]
