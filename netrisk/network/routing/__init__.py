"""Shortest paths on empty roads, and the detours round closed links."""
