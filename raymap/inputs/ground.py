"""Heights above the ground, on a map whose z is the height above its datum."""

import numpy as np
from numpy.typing import ArrayLike

from raymap.arrays import FloatArray
from raymap.errors import InputError
from raymap.site import Site
from raymap.site.points import Points
from raymap.site.terrain import ground_height_m


def above_ground(site: Site, points: ArrayLike) -> FloatArray:
    """Points (..., 3) as x, y and a height above the terrain or the level ground, in the site's x, y and z."""
    try:
        raised = np.array(points, float, order="C")
    except (TypeError, ValueError):
        raised = np.empty(0)
    if raised.shape[-1:] != (3,) or not np.isfinite(raised).all():
        raise InputError("a point must have three numbers: x, y and its height above the ground.")
    rows = raised.reshape(-1, 3)
    rows[:, 2] += ground_height_m(site, rows[:, :2])
    return raised


def stood(site: Site, points: Points) -> Points:
    """The points with the site's own z, also those that were given above the ground."""
    is_relative = np.broadcast_to(points.above_ground, len(points.positions))
    positions = points.positions.copy()
    if is_relative.any():
        positions[is_relative] = above_ground(site, positions[is_relative])
    return points._replace(positions=positions, above_ground=False)
