"""The doors and windows of walls that were found in a picture, where their symbols may not have been made out."""

from dataclasses import replace

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.openings import Leaf
from raymap.drafting.pictures.ink import spots_along
from raymap.drafting.raster import Raster
from raymap.drafting.segments import bodies_of, cross, directions_of, ends_of, lengths_of, thicknesses_of
from raymap.site.elements import Wall

_NARROWEST_M = 0.45
_DOOR_M = 1.55
_DOOR_BY_CORNER_M = 1.05
_DOUBLE_DOOR_M = 2.1
_WINDOW_M = 3.2
_OUT_OF_LINE_M = 0.4
_TOUCH_M = 0.12


class Outside:
    def __init__(self, walls: list[Wall]) -> None:
        ends = ends_of(walls)
        self._raster = Raster(ends)
        self._is_rim = self._raster.near(~self._raster.inside(self._raster.inked(ends), _WINDOW_M + 0.6), 0.5)

    def is_along(self, segments: FloatArray) -> np.ndarray:
        return np.asarray(self._is_rim[self._raster.cells_of(spots_along(segments, 3))].all(axis=1))


def shut_gaps(walls: list[Wall], swings: FloatArray, outside: Outside) -> tuple[list[Wall], list[Leaf]]:
    """A stretch of wall for each gap at a wall's free end that is a door, a window or a break; and their leaves."""
    gaps, wall, is_in_line = _gaps(walls)
    width_m = lengths_of(gaps)
    middles = shapely.points(gaps.mean(axis=1))
    spokes = shapely.STRtree(shapely.linestrings(swings[:, [[0, 1], [0, 2]]].reshape(-1, 2, 2)))
    has_swing = np.isin(np.arange(len(gaps)), spokes.query(middles, "dwithin", 0.3)[0])
    is_outer = outside.is_along(gaps)
    widest_m = np.select(
        [is_outer, has_swing, is_in_line], [_WINDOW_M, _DOUBLE_DOOR_M, _DOOR_M], _DOOR_BY_CORNER_M
    )
    fits = np.flatnonzero(width_m <= widest_m)
    # A gap between two ends is found from both.
    one, other = shapely.STRtree(middles[fits]).query(middles[fits], "dwithin", _OUT_OF_LINE_M)
    fits = np.delete(fits, one[one > other])
    fillers = [replace(walls[wall[each]], start=gaps[each, 0], end=gaps[each, 1]) for each in fits]
    leaves = [
        Leaf.usual("window" if is_outer[each] and not has_swing[each] else "door", gaps[each])
        for each in fits
        if width_m[each] >= _NARROWEST_M
    ]
    return fillers, leaves


def _gaps(walls: list[Wall]) -> tuple[FloatArray, np.ndarray, np.ndarray]:
    """From free ends on to the next wall: the gaps, the wall of each, and whether the next is in line with it."""
    ends = ends_of(walls)
    direction = directions_of(ends)
    tips = ends.reshape(-1, 2)
    outward = (direction[:, None] * [[-1.0], [1.0]]).reshape(-1, 2)
    bodies = shapely.STRtree(bodies_of(walls, 0.01))
    end, met = bodies.query(shapely.points(tips), "dwithin", _TOUCH_M)
    is_met = np.isin(np.arange(len(tips)), end[met != end // 2])
    rays = shapely.linestrings(np.stack([tips + _TOUCH_M * outward, tips + _WINDOW_M * outward], axis=1))
    end, met = bodies.query(rays, "dwithin", _OUT_OF_LINE_M)
    offsets = ends[met] - tips[end, None]
    sine = cross(outward[end], direction[met])
    is_in_line = np.abs(sine) < 0.3
    nearer = offsets[np.arange(len(end)), np.linalg.norm(offsets, axis=2).argmin(axis=1)]
    across_m = cross(offsets[:, 0], direction[met]) / np.where(is_in_line, 1.0, sine)
    width_m = np.where(
        is_in_line, (nearer * outward[end]).sum(axis=1), across_m - thicknesses_of(walls)[met] / 2
    )
    far = tips[end] + width_m[:, None] * outward[end]
    off_m = shapely.distance(shapely.points(far), bodies.geometries[met])
    fits = (met != end // 2) & (width_m > _TOUCH_M) & (off_m < np.where(is_in_line, _OUT_OF_LINE_M, 0.2))
    # Past a corner a wall goes on only into the one that is in line with it.
    fits &= ~is_met[end] | (is_in_line & (off_m < 0.05))
    order = np.flatnonzero(fits)[np.argsort(width_m[fits], kind="stable")]
    nearest = order[np.unique(end[order], return_index=True)[1]]
    gaps = np.stack([tips[end], far], axis=1)[nearest]
    beside_m = np.minimum(0.25 * lengths_of(gaps), _OUT_OF_LINE_M)
    is_blank = ~np.isin(
        np.arange(len(gaps)), bodies.query(shapely.points(gaps.mean(axis=1)), "dwithin", beside_m)[0]
    )
    # Where two corners face each other, a corridor passes between them.
    is_blank &= ~is_met[end[nearest]] | (lengths_of(gaps) < _DOOR_BY_CORNER_M)
    return gaps[is_blank], end[nearest][is_blank] // 2, is_in_line[nearest][is_blank]


def drawn_leaves(stretches: FloatArray, outside: Outside, *, inner_too: bool) -> list[Leaf]:
    """For stretches of wall that are drawn unlike the rest of it."""
    return [
        Leaf.usual("window" if is_outer else "door", ends)
        for ends, width_m, is_outer in zip(
            stretches, lengths_of(stretches), outside.is_along(stretches), strict=True
        )
        if is_outer or (inner_too and 0.55 < width_m < _DOUBLE_DOOR_M)
    ]
