"""Which way is up in a mesh, and what its unit is. Few mesh formats say."""

import math

import numpy as np

from raymap.arrays import FloatArray
from raymap.drafting.solids.mesh_roles import has_open_ground, is_bare_terrain
from raymap.drafting.solids.thin_solids import normals_of
from raymap.formats.maps.limits import WIDEST_MAP_M
from raymap.formats.maps.options import UNITS_M

_HIGHEST_MOUNTAIN_M = 4000.0
_SHARES = {"m": 0.6, "mm": 0.2, "cm": 0.1, "in": 0.06, "ft": 0.04}
"""A rough prior: how common each unit is."""


def upright(points: FloatArray, up: str) -> FloatArray:
    """Turned so that z is up, and never mirrored."""
    return points if up == "z" else points[..., [0, 2, 1]] * [1.0, -1.0, 1.0]


def guess_up(corners: FloatArray) -> str:
    """Walls stand square to the ground, things rest on it, and most sites are wider than they are high."""
    normal, area = normals_of(corners)
    points = corners.reshape(-1, 3)
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    if size.min() <= 1e-6 * size.max():
        return "z"
    for up in "zy":
        if is_bare_terrain(upright(corners, up)):
            return up
    scores = []
    for axis in (1, 2):
        tilt, up = np.abs(normal[:, axis]), "yz"[axis - 1]
        is_wall, rests = tilt < 0.02, corners[..., axis].min(axis=1) < low[axis] + 0.05 * size[axis]
        # A roof may slope, but does not reach the ground.
        leaning = np.average(rests & ~is_wall & (tilt < 0.95), weights=area)
        is_city = _is_city(upright(corners, up))
        afloat = (
            1 - area[is_wall] @ rests[is_wall] / area[is_wall].sum() if is_city and is_wall.any() else 0.0
        )
        log_odds = likeliest_unit(size[axis], size[[0, 3 - axis]].max(), is_city=is_city)[0]
        scores.append(log_odds / 4 - 6 * leaning - 1.5 * afloat - 0.3 * math.log(size[axis]))
    # A room or house that is taller than wide is more likely lying on its side.
    if size[1] >= 0.99 * size.max() and not has_open_ground(upright(corners, "y")):
        return "z"
    return "y" if scores[0] > scores[1] + 0.05 else "z"


def guess_unit(corners: FloatArray) -> str:
    """For corners with z up."""
    *plan, height = np.ptp(corners.reshape(-1, 3), axis=0).tolist()
    if height <= 1e-6 * max(plan):
        return "m"
    if is_bare_terrain(corners):
        return "m" if height < _HIGHEST_MOUNTAIN_M and max(plan) < WIDEST_MAP_M else "mm"
    return likeliest_unit(height, max(plan), is_city=_is_city(corners))[1]


def _is_city(corners: FloatArray) -> bool:
    """A flat without its ceiling has open ground too, but its walls all end at one height."""
    normal, area = normals_of(corners)
    z = corners[..., 2]
    is_wall = np.abs(normal[:, 2]) < 0.02
    is_full = z.max(axis=1) > z.max() - 0.03 * np.ptp(z)
    return has_open_ground(corners) and area[is_wall & is_full].sum() <= 0.6 * area[is_wall].sum()


def likeliest_unit(height: float, width: float, *, is_city: bool) -> tuple[float, str]:
    """The unit that makes a site's height most plausible, after the logarithm of its odds."""

    def near(size_m: float, usual_m: float, spread: float) -> float:
        return math.exp(-0.5 * (math.log(size_m / usual_m) / spread) ** 2) / spread

    def odds(unit: str) -> float:
        height_m = height * UNITS_M[unit]
        if is_city:
            return _SHARES[unit] * near(height_m, 30.0, 1.3)
        room = near(height_m, 2.9, 0.22) if height < 1.2 * width else 0.0
        return _SHARES[unit] * (0.6 * room + 0.4 * near(height_m, 10.0, 1.1))

    unit = max(_SHARES, key=odds)
    return math.log(odds(unit) + 1e-300), unit
