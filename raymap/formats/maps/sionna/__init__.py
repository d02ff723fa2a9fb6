"""Sionna RT's scenes, which are Mitsuba XML."""
