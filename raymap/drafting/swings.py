"""Finding the arcs that doors sweep, on whatever layer and in whatever unit they are drawn."""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.drafting.segments import cross, lengths_of, segments_of

RADII_M = (0.3, 1.6)
_SWEEP_DEG = (40.0, 125.0)
_LEAST_UNNAMED_M = 0.5


class Swings(NamedTuple):
    arcs: IntArray
    """Which lines they are."""
    spokes: FloatArray
    """(n, 2, 2, 2): from the hinge to each end of the arc."""
    has_leaf: BoolArray
    """Whether a straight line runs along a spoke."""

    @property
    def radii(self) -> FloatArray:
        return lengths_of(self.spokes[:, 0])

    @property
    def hinges(self) -> FloatArray:
        return self.spokes[:, 0, 0]

    def of_doors(self, unit_m: float) -> "Swings":
        """In metres, those that need no name to be taken for doors."""
        radii_m = self.radii * unit_m
        is_door = self.has_leaf & (radii_m > _LEAST_UNNAMED_M) & (radii_m < RADII_M[1])
        return self._replace(spokes=self.spokes * unit_m).where(is_door)

    def where(self, is_kept: BoolArray) -> "Swings":
        return Swings(self.arcs[is_kept], self.spokes[is_kept], self.has_leaf[is_kept])

    def lines_of(self, lines: np.ndarray) -> BoolArray:
        """Which lines, in metres, are the arcs and their leaves."""
        is_own = np.zeros(len(lines), bool)
        is_own[self.arcs] = True
        leaves = shapely.buffer(shapely.linestrings(self.spokes.reshape(-1, 2, 2)), 0.075, cap_style="square")
        spoke, line = shapely.STRtree(lines).query(leaves, "covers")
        is_own[line[shapely.length(lines[line]) > 0.7 * self.radii[spoke // 2]]] = True
        return is_own


def swing_of(points: FloatArray) -> tuple[FloatArray, float] | None:
    """The hinge and radius, if the polyline is an arc such as a door sweeps."""
    if len(points) < 5:
        return None
    middle = points[len(points) // 2] - points[0]
    last = points[-1] - points[0]
    spanned = float(cross(middle, last))
    if abs(spanned) <= 0.01 * (last @ last):
        return None
    centre = np.linalg.solve(2 * np.array([middle, last]), [middle @ middle, last @ last])
    radius = float(np.hypot(*centre))
    is_round = np.ptp(np.linalg.norm(points - points[0] - centre, axis=1)) < 0.03 * radius
    sweep_deg = np.degrees(lengths_of(np.stack([points[:-1], points[1:]], axis=1)).sum() / radius)
    return (points[0] + centre, radius) if is_round and _SWEEP_DEG[0] < sweep_deg < _SWEEP_DEG[1] else None


def find_swings(lines: np.ndarray, is_wanted: BoolArray) -> Swings:
    curved = np.flatnonzero(is_wanted & (shapely.get_num_coordinates(lines) >= 5))
    chord = shapely.distance(shapely.get_point(lines[curved], 0), shapely.get_point(lines[curved], -1))
    length = shapely.length(lines[curved])
    arcs = []
    found = []
    for index in curved[(chord > 0.8 * length) & (chord < 0.985 * length)]:
        points = shapely.get_coordinates(lines[index])
        if (swing := swing_of(points)) is not None:
            arcs.append(index)
            found.append([(swing[0], points[0]), (swing[0], points[-1])])
    spokes = np.reshape(found, (-1, 2, 2, 2))
    if not arcs:
        return Swings(np.zeros(0, int), spokes, np.zeros(0, bool))

    # A leaf has one end by the hinge, and the other by an end of the arc.
    straight = segments_of(lines[is_wanted])[0]
    each = spokes.reshape(-1, 2, 2)
    slack = 0.15 * lengths_of(each)
    spoke, segment = shapely.STRtree(shapely.points(straight.mean(axis=1))).query(
        shapely.points(each.mean(axis=1)), "dwithin", slack
    )
    off = [
        np.linalg.norm(straight[segment] - way, axis=2).max(axis=1)
        for way in (each[spoke], each[spoke, ::-1])
    ]
    has_leaf = np.isin(np.arange(len(arcs)), spoke[np.minimum(*off) < slack[spoke]] // 2)
    return Swings(np.array(arcs), spokes, has_leaf)
