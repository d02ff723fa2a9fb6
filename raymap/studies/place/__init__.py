"""Choosing where access points go."""
