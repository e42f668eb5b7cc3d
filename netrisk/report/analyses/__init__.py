"""A report for each kind of result."""
