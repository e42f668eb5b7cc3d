"""Inputs and results as printed in Ferreira (2018)."""
