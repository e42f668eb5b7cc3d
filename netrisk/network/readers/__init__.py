"""A reader for each format of roads, and for origin-destination tables."""
