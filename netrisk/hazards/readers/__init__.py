"""Hazards from rasters, layers and scenario files."""
