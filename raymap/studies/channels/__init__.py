"""Wideband MIMO channels, for arrays and moving ends."""
