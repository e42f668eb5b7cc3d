"""Published values beside ours. scripts/validate.py prints the table."""
