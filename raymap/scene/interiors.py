"""The insides of buildings that have no plan, and the facades that lead to them."""

from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray, groups_of
from raymap.scene.probes import UP, has_role, probe
from raymap.scene.scene import Scene
from raymap.site import Building, Site
from raymap.site.boxes import BoxIndex
from raymap.site.envelope import planned_buildings

OUTSIDE = -1

_PATCH_WIDTH_M = 5.0
_NARROWEST_PATCH_M = 0.3
_POINTS_AT_ONCE = 1 << 17
_BEARINGS = 4
_EAVES_M = 0.5
_SEAM_M = 0.05
"""Buildings this near to each other are one block."""


class Patches(NamedTuple):
    """Stretches of facade in plan. The inside is on the left of `along`."""

    middle: FloatArray
    along: FloatArray
    half_width_m: FloatArray
    ring: IntArray
    """The number of its outline. Each courtyard has its own."""

    @property
    def outward(self) -> FloatArray:
        return np.column_stack([self.along[:, 1], -self.along[:, 0]])

    def distance_m(self, plan: FloatArray) -> FloatArray:
        """From each point (n, 2) to each patch."""
        east_m = plan[:, :1] - self.middle[:, 0]
        north_m = plan[:, 1:] - self.middle[:, 1]
        along_x, along_y = self.along.T
        beside_m = np.maximum(np.abs(east_m * along_x + north_m * along_y) - self.half_width_m, 0.0)
        return np.asarray(np.hypot(beside_m, east_m * along_y - north_m * along_x))


class _Solids(NamedTuple):
    buildings: list[Building]
    footprints: np.ndarray
    base_m: FloatArray
    top_m: FloatArray
    boxes: BoxIndex


_solids_by_scene: WeakKeyDictionary[Scene, _Solids] = WeakKeyDictionary()
_blocks_by_scene: WeakKeyDictionary[Scene, IntArray] = WeakKeyDictionary()


def _solids_of(site: Site) -> _Solids:
    planned = planned_buildings(site)
    buildings = [building for index, building in enumerate(site.buildings) if index not in planned]
    shells = [mesh.vertices[mesh.triangles] for mesh in site.meshes if mesh.role == "shell"]
    corners = np.concatenate([np.empty((0, 3, 3)), *shells])
    spanned = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    roofs = corners[np.abs(spanned[:, 2]) > 0.02 * np.linalg.norm(spanned, axis=1) + 1e-6]
    footprints = np.array(
        [*(building.footprint for building in buildings), *shapely.polygons(roofs[..., :2])], object
    )
    shapely.prepare(footprints)
    base_m = np.append([building.base_m for building in buildings], np.full(len(roofs), -np.inf))
    top_m = np.append([building.top_m for building in buildings], roofs[..., 2].max(axis=1))
    return _Solids(buildings, footprints, base_m, top_m, BoxIndex.of_prisms(footprints, base_m, top_m))


def _blocks_of(footprints: np.ndarray) -> IntArray:
    """Most neighbours share a corner, which spares measuring the gap between them."""
    corners, owner = shapely.get_coordinates(footprints, return_index=True)
    order = np.lexsort(corners.T)
    shared = np.flatnonzero((corners[order[:-1]] == corners[order[1:]]).all(axis=1))
    group = groups_of(len(footprints), owner[order[shared]], owner[order[shared + 1]])
    boxes = shapely.box(*(shapely.bounds(footprints) + _SEAM_M * np.array([-1, -1, 1, 1])).T)
    one, other = shapely.STRtree(footprints).query(boxes)
    asked = np.flatnonzero(group[one] < group[other])
    near = asked[shapely.dwithin(footprints[one[asked]], footprints[other[asked]], _SEAM_M)]
    merged = groups_of(len(footprints), group[one[near]], group[other[near]])
    return np.asarray(np.unique(merged[group], return_inverse=True)[1])


class Interiors:
    """A site's solids: its buildings without a plan, and the space under each roof triangle of its shells."""

    def __init__(self, site: Site, scene: Scene) -> None:
        if scene not in _solids_by_scene:
            _solids_by_scene[scene] = _solids_of(site)
        self.site = site
        self.scene = scene
        self.buildings, self._footprints, self._base_m, self._top_m, self._boxes = _solids_by_scene[scene]

    def solid_at(self, points: FloatArray) -> IntArray:
        """The index of the first solid that holds each map point, or OUTSIDE. Buildings come first, in their order."""
        solid = np.full(len(points), OUTSIDE)
        if len(self._footprints) == 0:
            return solid
        nudged = self.scene.link_ends(points) + self.scene.origin
        for first in range(0, len(points), _POINTS_AT_ONCE):
            point, holder = self._boxes.holding(nudged[first : first + _POINTS_AT_ONCE])
            point += first
            holds = shapely.intersects_xy(self._footprints[holder], nudged[point, 0], nudged[point, 1])
            roofed = np.flatnonzero(holds & (holder >= len(self.buildings)))
            holds[roofed] = self._are_shut_in(points[point[roofed]])
            solid[point[holds]] = len(self._footprints)
            np.minimum.at(solid, point[holds], holder[holds])
        return solid

    def _are_shut_in(self, points: FloatArray) -> BoolArray:
        """A roof may slope, or be an arch or a canopy. In a building it is overhead, and the walls are all round."""
        shut_in = has_role(self.scene, probe(self.scene, points, UP)[0], "shell")
        for bearing in 2 * np.pi * (np.arange(_BEARINGS) + 0.1) / _BEARINGS:
            asked = np.flatnonzero(shut_in)
            direction = np.array([np.cos(bearing), np.sin(bearing), 0.0])
            before_wall = (
                points[asked]
                + direction
                * np.maximum(probe(self.scene, points[asked], direction)[1] - _EAVES_M, 0.0)[:, None]
            )
            shut_in[asked] = probe(self.scene, before_wall, UP)[0] >= 0
        return shut_in

    def are_indoors(self, points: FloatArray, solid: IntArray) -> BoolArray:
        """Whether each map point is in a solid, or under a ceiling."""
        return np.asarray(
            (solid != OUTSIDE) | has_role(self.scene, probe(self.scene, points, UP)[0], "sheet", "span")
        )

    @cached_property
    def block_of(self) -> IntArray:
        """By solid, the number of the block of touching solids that it belongs to."""
        if self.scene not in _blocks_by_scene:
            _blocks_by_scene[self.scene] = _blocks_of(self._footprints)
        return _blocks_by_scene[self.scene]

    def are_in_block_of(self, points: FloatArray, solid: IntArray) -> BoolArray:
        """Whether each map point is in the block that its solid belongs to."""
        block = self.block_of[solid]
        low, high = self._block_bounds
        are_in = np.asarray(((low[block] <= points[:, :2]) & (points[:, :2] <= high[block])).all(axis=1))
        found = self.solid_at(points[are_in])
        are_in[are_in] = (found != OUTSIDE) & (self.block_of[found] == block[are_in])
        return are_in

    @cached_property
    def _block_bounds(self) -> tuple[FloatArray, FloatArray]:
        """By block, its lower left and upper right corner."""
        bounds = shapely.bounds(self._footprints)
        low = np.full((self.block_of.max() + 1, 2), np.inf)
        high = -low
        np.minimum.at(low, self.block_of, bounds[:, :2])
        np.maximum.at(high, self.block_of, bounds[:, 2:])
        return low, high

    def facades(self, block: int, z_m: float) -> Patches:
        """A block's outside at a height, courtyards included."""
        footprints = self._footprints[(self.block_of == block) & (self._base_m <= z_m) & (z_m <= self._top_m)]
        whole = (
            shapely.union_all(footprints)
            .buffer(_SEAM_M, join_style="mitre")
            .buffer(-_SEAM_M, join_style="mitre")
        )
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(whole.simplify(_SEAM_M))))
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        steps = np.diff(corners, axis=0)
        length_m = np.hypot(*steps.T)
        counts = np.where(
            (np.diff(ring) == 0) & (length_m > _NARROWEST_PATCH_M),
            np.ceil(length_m / _PATCH_WIDTH_M - 1e-6),
            0,
        ).astype(int)
        side = np.repeat(np.arange(len(steps)), counts)
        share = (np.arange(len(side)) - np.searchsorted(side, side) + 0.5) / counts[side]
        return Patches(
            corners[side] + share[:, None] * steps[side],
            steps[side] / length_m[side, None],
            length_m[side] / counts[side] / 2,
            ring[side],
        )
