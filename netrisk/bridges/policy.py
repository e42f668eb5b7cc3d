"""A released path, kept working."""

from netrisk.bridges.forecasting.policy import Action, Policy

__all__ = ["Action", "Policy"]
