"""LOS probability from a map."""
