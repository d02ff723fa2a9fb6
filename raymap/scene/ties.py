"""Breaking ties, for rays that would meet a seam or corner exactly.

Round-number positions put many rays exactly through corners, where a wall could be paid twice or not at all.
So each end of a link is moved by a tenth of a micrometre, and the paths are those of that neighbouring link.
The move depends only on the point and the map's own shape. It is therefore the same for a transmitter and
a receiver, and it turns and shifts with the map.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.compiled import kernel
from raymap.compiled.vectors import along, dot, store, sub, vec
from raymap.scene.tolerances import NUDGE_M, NUDGE_PER_M

# Arbitrary numbers that no round figures combine to. The move varies from place to place, since equal moves
# at both ends would cancel for a corner reflection below the transmitter.
_MEAN_MOVE = (0.7390851, 0.4146825, 0.5671433)
_WAVES_PER_M = (
    (0.8346268, 0.3183099, 1.2020569),
    (0.2614972, 0.9159656, 0.6601618),
    (0.6434105, 0.5772157, 0.3036630),
)
_VARIATION = 0.3
_SAME_M = 1e-5
_PROBES = 16


class Frame(NamedTuple):
    """An upright frame that is fixed to the map."""

    origin: FloatArray
    axes: FloatArray

    def nudged(self, points: FloatArray, from_origin_m: float) -> FloatArray:
        moved = np.array(points, np.float64, order="C")
        _nudge(self.origin, self.axes, max(NUDGE_M, NUDGE_PER_M * from_origin_m), moved.reshape(-1, 3))
        return moved


@kernel
def _nudge(origin: FloatArray, axes: FloatArray, size_m: float, points: FloatArray) -> None:
    for point in points:
        offset, move = sub(vec(point), vec(origin)), (0.0, 0.0, 0.0)
        place = dot(offset, vec(axes[0])), dot(offset, vec(axes[1])), dot(offset, vec(axes[2]))
        for axis in range(3):
            move = along(
                move,
                vec(axes[axis]),
                _MEAN_MOVE[axis] + _VARIATION * math.sin(dot(place, _WAVES_PER_M[axis])),
            )
        store(point, along(vec(point), move, size_m))


def frame_of(corners: FloatArray) -> Frame:
    """The frame whose x axis points at the map's furthest corner. Takes triangles (n, 3, 3) in drawing order."""
    if len(corners) == 0:
        return Frame(np.zeros(3), np.eye(3))
    hull = shapely.convex_hull(shapely.linestrings(corners.reshape(-1, 3)[:, :2]))
    if hull.area < _SAME_M * hull.length:
        plan = shapely.get_coordinates(hull)
        one_end = plan[np.linalg.norm(plan - plan[0], axis=1).argmax()]
        hull = shapely.LineString([one_end, plan[np.linalg.norm(plan - one_end, axis=1).argmax()]])
    middle = shapely.get_coordinates(hull.centroid)[0]
    tips = shapely.get_coordinates(hull)
    reach = np.linalg.norm(tips - middle, axis=1)
    tips = np.unique(tips[reach > reach.max() - _SAME_M], axis=0)

    if len(tips) > 1:
        tips = tips[[_most_distinct(corners, middle, tips)]]
    x, y = (tips[0] - middle) / reach.max()
    return Frame(np.array([*middle, corners[..., 2].min()]), np.array([[x, y, 0], [-y, x, 0], [0, 0, 1.0]]))


def _most_distinct(corners: FloatArray, middle: FloatArray, tips: FloatArray) -> int:
    """Choose among equally far corners by where the walls stand or, in a symmetric map, by their drawing order."""
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    size = np.linalg.norm(normal, axis=1)
    upright = np.abs(normal[:, 2]) < 1e-3 * size
    if not upright.any():
        return 0
    walls = shapely.multilinestrings(shapely.linestrings(corners[upright, :, :2]))
    # A sunflower's spiral of probes, laid out from each corner, has no symmetry of its own.
    seeds = np.arange(1, _PROBES + 1)
    probes = ((tips - middle) @ (1, 1j))[:, None] * np.sqrt(seeds / _PROBES) * np.exp(
        2.39996j * seeds
    ) + middle @ (1, 1j)
    clearance_m = shapely.distance(shapely.points(probes.real, probes.imag), walls).sum(axis=1)
    tied = np.flatnonzero(clearance_m < clearance_m.min() + _SAME_M)
    towards = tips[tied, None] - corners[upright, 0, :2]
    distances = np.abs((towards * normal[upright, :2]).sum(axis=-1) / size[upright]).round(4).tolist()
    return int(tied[distances.index(min(distances))])
