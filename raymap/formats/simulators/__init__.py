"""Channels for other simulators."""
