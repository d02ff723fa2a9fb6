"""Tuning a map's parameters to a survey or to a published scenario."""
