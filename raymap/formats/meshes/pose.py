"""Which way is up in a mesh, and what its unit is. Few mesh formats say."""

import math

import numpy as np

from raymap.arrays import FloatArray
from raymap.formats.options import UNITS_M
from raymap.site.drafting.plates import normals_of
from raymap.site.mesh_roles import has_open_ground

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
    scores = []
    for axis in (1, 2):
        tilt = np.abs(normal[:, axis])
        is_wall = tilt < 0.02
        square = np.average(is_wall | (tilt > 0.9998), weights=area)
        rests = corners[is_wall, :, axis].min(axis=1) < low[axis] + 0.02 * size[axis]
        resting = area[is_wall] @ rests / max(area[is_wall].sum(), 1e-300)
        scores.append(
            4 * square
            + 1.5 * resting
            + _log_odds(corners, "yz"[axis - 1])[0] / 4
            - 0.3 * math.log(size[axis])
        )
    return "y" if scores[0] > scores[1] + 0.05 else "z"


def guess_unit(corners: FloatArray) -> str:
    """For corners with z up."""
    return _log_odds(corners, "z")[1]


def _log_odds(corners: FloatArray, up: str) -> tuple[float, str]:
    corners = upright(corners, up)
    *plan, height = np.ptp(corners.reshape(-1, 3), axis=0).tolist()
    if height <= 1e-6 * max(plan):
        return 0.0, "m"
    return likeliest_unit(height, max(plan), is_city=has_open_ground(corners))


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
