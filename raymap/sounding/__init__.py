"""Paths from the impulse responses of a channel sounder."""
