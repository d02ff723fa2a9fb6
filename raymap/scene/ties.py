"""Breaking ties, for rays that would meet a seam or corner exactly.

Round-number positions put many rays exactly through corners, where a wall could be paid twice or not at all.
So each end of a link is moved by about 2 micrometres, and the paths are those of that neighbouring link.
The move depends only on the point and the map's own shape. It is therefore the same for a transmitter and
a receiver, and it turns and shifts with the map.
"""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.scene.tolerances import NUDGE_M

# Arbitrary numbers that no round figures combine to. The move varies from place to place, since equal moves
# at both ends would cancel for a corner reflection below the transmitter.
_MEAN_MOVE = np.array([0.7390851, 0.4146825, 0.5671433])
_WAVES_PER_M = np.array(
    [[0.8346268, 0.3183099, 1.2020569], [0.2614972, 0.9159656, 0.6601618], [0.6434105, 0.5772157, 0.3036630]]
)
_VARIATION = 0.3
_SAME_M = 1e-5


class Frame(NamedTuple):
    """An upright frame that is fixed to the map."""

    origin: FloatArray
    axes: FloatArray

    def nudged(self, points: FloatArray) -> FloatArray:
        # Sums are spelled out: a matrix product's rounding could depend on how many points there are.
        place = ((points - self.origin)[..., None, :] * self.axes).sum(axis=-1)
        move = _MEAN_MOVE + _VARIATION * np.sin((place[..., None, :] * _WAVES_PER_M).sum(axis=-1))
        return points + NUDGE_M * (move[..., None] * self.axes).sum(axis=-2)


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

    # Among equally far corners, the distances to the walls decide: all together, then in drawing order.
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    size = np.linalg.norm(normal, axis=1)
    upright = np.abs(normal[:, 2]) < 1e-3 * size
    towards = tips[:, None] - corners[upright, 0, :2]
    distance = np.abs((towards * normal[upright, :2]).sum(axis=-1) / size[upright]).round(4)
    ranks = [(round(float(np.sqrt(np.unique(row)).sum()), 3), row.tolist()) for row in distance]
    x, y = (tips[ranks.index(min(ranks))] - middle) / reach.max()
    return Frame(np.array([*middle, corners[..., 2].min()]), np.array([[x, y, 0], [-y, x, 0], [0, 0, 1]]))
