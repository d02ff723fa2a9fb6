"""Rasters of heights: the ground, the roofs and the trees."""
