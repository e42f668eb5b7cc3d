"""Monte Carlo forecasts of condition and cost under a maintenance policy."""
