"""Mending, simplifying and merging what was read, with a record of each repair."""
