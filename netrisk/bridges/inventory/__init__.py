"""Bridge inventories: NBI, InfoBridge, tables, layers and tagged links."""

from netrisk.bridges.inventory.reading import read_bridges
from netrisk.bridges.inventory.records import Inventory

__all__ = ["Inventory", "read_bridges"]
