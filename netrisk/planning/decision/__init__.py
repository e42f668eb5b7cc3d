"""Choosing among alternatives: utility, weights and the search for Pareto fronts."""
