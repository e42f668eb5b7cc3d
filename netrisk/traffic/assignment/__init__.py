"""Static traffic assignment: user equilibrium under BPR costs."""
