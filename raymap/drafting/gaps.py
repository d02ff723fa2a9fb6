"""Openings by their geometry: whatever is drawn across a gap in a wall is a door or a window."""

import numpy as np
import shapely

from raymap.arrays import FloatArray
from raymap.drafting.segments import bodies_of, cross, directions_of, ends_of, lengths_of, thicknesses_of
from raymap.site.elements import Column, Wall

_NARROWEST_M = 0.35
_WIDEST_M = 8.0
_BESIDE_M = 0.06
_BRIDGED_SHARE = 0.7
_SPOTS = 12


def gaps_between(walls: list[Wall], columns: list[Column]) -> tuple[FloatArray, FloatArray]:
    """From each free end of a wall straight on to the next wall or column: the gaps (n, 2, 2), and their thickness."""
    ends = ends_of(walls)
    outward = (directions_of(ends)[:, None] * [[-1.0], [1.0]]).reshape(-1, 2)
    starts = ends.reshape(-1, 2)
    rays = shapely.linestrings(np.stack([starts + 0.01 * outward, starts + _WIDEST_M * outward], axis=1))
    bodies = np.array([*bodies_of(walls, 0.02), *(column.footprint for column in columns)], object)
    ray, body = shapely.STRtree(bodies).query(rays, "intersects")
    is_other = body != ray // 2
    ray = ray[is_other]
    met = shapely.intersection(rays[ray], bodies[body[is_other]])
    width_m = np.full(len(rays), np.inf)
    np.minimum.at(width_m, ray, np.nan_to_num(shapely.distance(shapely.points(starts[ray]), met), nan=np.inf))
    found = np.flatnonzero((width_m >= _NARROWEST_M) & (width_m < np.inf))
    gaps = np.stack([starts[found], starts[found] + width_m[found, None] * outward[found]], axis=1)
    # A gap between two ends is found from both.
    middles = shapely.points(gaps.mean(axis=1))
    one, other = shapely.STRtree(middles).query(middles, "dwithin", 0.25)
    is_first = ~np.isin(np.arange(len(gaps)), one[one > other])
    return gaps[is_first], thicknesses_of(walls)[found[is_first] // 2]


def lines_across(gaps: FloatArray, thickness_m: FloatArray, ink: FloatArray) -> FloatArray:
    """For each gap, how many of the segments run side by side along most of it."""
    shares = (np.arange(_SPOTS) + 0.5)[:, None] / _SPOTS
    spots = (gaps[:, :1] + shares * (gaps[:, 1:] - gaps[:, :1])).reshape(-1, 2)
    ink = ink[lengths_of(ink) > 0.1]
    reach_m = np.repeat(thickness_m / 2 + _BESIDE_M, _SPOTS)
    spot, line = shapely.STRtree(shapely.linestrings(ink)).query(shapely.points(spots), "dwithin", reach_m)
    is_along = np.abs(cross(directions_of(gaps)[spot // _SPOTS], directions_of(ink)[line])) < 0.05
    # An axis or a floor's edge runs on far past the gap.
    is_along &= lengths_of(ink)[line] < lengths_of(gaps)[spot // _SPOTS] + 1.5
    counts = np.bincount(spot[is_along], minlength=len(spots)).reshape(-1, _SPOTS)
    return np.asarray(np.quantile(counts, 1 - _BRIDGED_SHARE, axis=1, method="lower"))
