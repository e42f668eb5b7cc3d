"""What every package shares: errors, notes, options, random streams, geodesy, discounting, Pareto fronts."""
