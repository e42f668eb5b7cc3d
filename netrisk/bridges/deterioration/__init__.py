"""Deterioration models, and fitting them to inspections."""

from netrisk.bridges.deterioration.model import Deterioration

__all__ = ["Deterioration"]
