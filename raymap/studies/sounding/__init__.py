"""Paths from a sounder, and what on the map made them."""
