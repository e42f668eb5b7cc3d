"""Prices, and road user cost."""
