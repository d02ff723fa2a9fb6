"""The height of the ground, read from a site's terrain meshes themselves, so that no point falls through a seam."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray
from raymap.site.elements import Mesh
from raymap.site.site import Site

_ON_SIDE = 1e-9
"""A point is in a triangle if none of its barycentric weights is further below 0."""
_LEAST_PLAN_SHARE = 1e-6
_BURIED_M = 0.01
_POINTS_AT_ONCE = 1 << 17
_STEPS_ACROSS = 8
_STEPS_AROUND = 32


class Terrain:
    """The top of some meshes and, if there is one, of a level ground at `level_m`."""

    def __init__(self, meshes: Sequence[Mesh], level_m: float | None = None) -> None:
        corners = np.concatenate([mesh.vertices[mesh.triangles] for mesh in meshes])
        spanned = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        self.corners = corners[np.abs(spanned[:, 2]) > _LEAST_PLAN_SHARE * np.linalg.norm(spanned, axis=1)]
        """(n, 3, 3), of the triangles that are not upright."""
        self._level_m = level_m
        self._tree = shapely.STRtree(shapely.polygons(self.corners[..., :2]))
        self._to_weights = np.linalg.inv(self.corners[:, 1:, :2] - self.corners[:, :1, :2])

    def height_m(self, plan: FloatArray) -> FloatArray:
        """At map points (n, 2). Beyond the meshes it is the level ground's, or else that of their nearest rim."""
        height_m = self.top_m(plan)
        if self._level_m is not None:
            return np.asarray(np.fmax(height_m, self._level_m))
        beyond = np.isnan(height_m)
        height_m[beyond] = self._rim_m(plan[beyond])
        return height_m

    def covers(self, plan: FloatArray) -> BoolArray:
        """Whether there is any ground at map points (n, 2)."""
        return np.asarray(np.isfinite(self.top_m(plan)) | (self._level_m is not None))

    def distance_m(self, plan: FloatArray) -> FloatArray:
        """From map points (n, 2) to the meshes, seen from above."""
        found = self._tree.query_nearest(shapely.points(plan), return_distance=True, all_matches=False)
        return np.asarray(found[1])

    def under(self, outlines: Any) -> FloatArray:
        """The lowest, the mean and the highest ground (3, n) under each polygon."""
        outlines = np.asarray(outlines, object)
        along = np.arange(_STEPS_AROUND) / _STEPS_AROUND
        rims = shapely.line_interpolate_point(shapely.boundary(outlines)[:, None], along, normalized=True)
        corners, corner_owner = shapely.get_coordinates(outlines, return_index=True)
        inner, inner_owner = spread_over(outlines, _STEPS_ACROSS)
        plan = np.concatenate([shapely.get_coordinates(rims), inner, corners])
        owner = np.concatenate([np.arange(len(outlines)).repeat(_STEPS_AROUND), inner_owner, corner_owner])
        height_m = self.height_m(plan)
        low_m = np.full(len(outlines), np.inf)
        high_m = np.full(len(outlines), -np.inf)
        np.minimum.at(low_m, owner, height_m)
        np.maximum.at(high_m, owner, height_m)
        even = slice(len(plan) - len(corners))  # Corners crowd where an outline is detailed.
        return np.array([low_m, np.bincount(owner[even], height_m[even]) / np.bincount(owner[even]), high_m])

    def top_m(self, plan: FloatArray) -> FloatArray:
        """The height of the meshes alone at map points (n, 2), and NaN beyond them."""
        top_m = np.full(len(plan), np.nan)
        for first in range(0, len(plan), _POINTS_AT_ONCE):
            point, triangle = self._tree.query(shapely.points(plan[first : first + _POINTS_AT_ONCE]))
            point += first
            weights = self._weights(plan[point], triangle)
            holds = weights.min(axis=1) >= -_ON_SIDE
            heights_m = (weights[holds] * self.corners[triangle[holds], :, 2]).sum(axis=1)
            np.fmax.at(top_m, point[holds], heights_m)
        return top_m

    def _rim_m(self, plan: FloatArray) -> FloatArray:
        points = shapely.points(plan)
        triangle = self._tree.nearest(points)
        on_rim = shapely.get_coordinates(shapely.shortest_line(self._tree.geometries[triangle], points))[::2]
        return np.asarray((self._weights(on_rim, triangle) * self.corners[triangle, :, 2]).sum(axis=1))

    def _weights(self, plan: FloatArray, triangle: np.ndarray) -> FloatArray:
        others = np.einsum("ni,nij->nj", plan - self.corners[triangle, 0, :2], self._to_weights[triangle])
        return np.column_stack([1 - others.sum(axis=1), others])


def spread_over(outlines: np.ndarray, steps: int) -> tuple[FloatArray, np.ndarray]:
    """Points (n, 2) in polygons, from a lattice of so many steps across each; and the polygon of each point."""
    bounds = shapely.bounds(outlines)
    shares = (np.indices((steps, steps)).reshape(2, -1).T + 0.5) / steps
    plan = bounds[:, None, :2] + shares * (bounds[:, None, 2:] - bounds[:, None, :2])
    is_inside = shapely.contains_xy(outlines[:, None], plan[..., 0], plan[..., 1])
    return plan[is_inside], np.nonzero(is_inside)[0]


def terrain_of(site: Site) -> Terrain | None:
    """None if the site has no terrain mesh."""
    meshes = tuple(mesh for mesh in site.meshes if mesh.role == "terrain")
    return _terrain(meshes, None if site.ground is None else site.ground.z_m) if meshes else None


def ground_height_m(site: Site, plan: FloatArray) -> FloatArray:
    """At map points (n, 2): of the terrain, or else of the level ground, or else 0."""
    if (terrain := terrain_of(site)) is not None:
        return terrain.height_m(plan).round(4)
    return np.full(len(plan), site.ground.z_m if site.ground else 0.0)


def is_over_terrain(site: Site, point: FloatArray) -> bool:
    terrain = terrain_of(site)
    return terrain is not None and bool(point[2] >= terrain.top_m(point[None, :2])[0])


def are_buried(site: Site, points: FloatArray) -> BoolArray:
    """Whether each map point (n, 3) is under the terrain. A plan's basements are not."""
    terrain = terrain_of(site)
    if terrain is None or site.storeys:
        return np.zeros(len(points), bool)
    return np.asarray(points[:, 2] < terrain.top_m(points[:, :2]) - _BURIED_M)


@lru_cache(maxsize=4)
def _terrain(meshes: tuple[Mesh, ...], level_m: float | None) -> Terrain | None:
    terrain = Terrain(meshes, level_m)
    return terrain if len(terrain.corners) else None
