"""Petri nets as PNML files."""
