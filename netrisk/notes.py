"""The released path of what `read_demand` and `gravity_demand` take as `notes`."""

from netrisk._core.notes import Notes

__all__ = ["Notes"]
