"""The ground between the two ends of a link, on the round Earth, as ITU-R P.526 (section 4.5) takes it.

The scene itself is flat. The Earth's bulge is added here, to the profile of each link.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.arrays import BoolArray, FloatArray, IntArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import Vec, along, dot, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import Finish, Geometry

EARTH_RADIUS_M = 8.5e6
"""Four thirds of the true one, for the refraction of the standard atmosphere."""

PROFILE = record(distance_m="f8", heights_m=("f8", 2), obstruction=("f8", 3))
"""`heights_m` are those of the ends above the smooth ground that fits the profile best.

`obstruction` is the Fresnel parameter of Bullington's one edge, times the root of the wavelength. It is negative in
line of sight. The three are for the ground as it is, for the smooth ground, and for the ground on a flat Earth.
"""
ACTUAL, SMOOTH, FLAT = range(3)

_SAMPLES = 64
_SHARES = 0.5 - 0.5 * np.cos(np.pi * (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
"""Along a link. They crowd at its ends, where the Fresnel zone is narrow."""
_POINT = record(t="f8", z_m="f8")
_LOWEST_M = 0.01
_LEVEL_COSINE, _LEVEL_M = 1 - 1e-9, 0.05
LEAST_BULGING_M = 1000.0
"""On a shorter link the Earth rises by under 15 mm."""


class Ground(NamedTuple):
    geometry: Geometry
    is_terrain: BoolArray
    facets: IntArray
    """Those of the terrain, as a mask and as a list."""
    nodes: Records
    """An R-tree over them. It is empty if they all lie in one plane."""

    @property
    def has_relief(self) -> bool:
        return len(self.nodes) > 0

    def profiles(self, starts: FloatArray, ends: FloatArray) -> Records:
        """Between local points that broadcast to (n, 3)."""
        starts, ends = (np.array(points, order="C") for points in np.broadcast_arrays(starts, ends))
        found = np.zeros(len(ends), PROFILE)
        found["distance_m"] = np.maximum(np.hypot(*(ends - starts)[:, :2].T), _LOWEST_M)
        if self.has_relief:
            _survey(self, starts, ends, np.empty(_SAMPLES + 2 * len(self.facets), _POINT), found)
        else:
            plane = self.geometry.facets[self.facets[0]]
            heights_m = (np.stack([starts, ends], axis=1) @ plane["normal"] - plane["offset"]) / plane[
                "normal"
            ][2]
            found["heights_m"] = np.maximum(heights_m, _LOWEST_M)
        return found

    def hides(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Whether the Earth's bulge comes between local points that broadcast to (n, 3)."""
        starts, ends = np.broadcast_arrays(starts, ends)
        is_hidden = np.hypot(*(ends - starts)[:, :2].T) > LEAST_BULGING_M
        found = self.profiles(starts[is_hidden], ends[is_hidden])
        is_past = found["distance_m"] > horizon_m(found["heights_m"])
        is_hidden[is_hidden] = found["obstruction"][:, ACTUAL] > 0 if self.has_relief else is_past
        return np.asarray(is_hidden)


def ground_of(geometry: Geometry, finishes: tuple[Finish, ...]) -> Ground | None:
    is_terrain = np.array([finish.role == "terrain" for finish in finishes], bool)
    is_terrain = is_terrain[geometry.facets["finish"]]
    facets = np.flatnonzero(is_terrain)
    if len(facets) == 0:
        return None
    first = geometry.facets["first_side"].astype(np.int64)
    corners = geometry.sides["corner"]
    plane = geometry.facets[facets[0]]
    is_plane = (np.abs(geometry.facets["normal"][facets] @ plane["normal"]) > _LEVEL_COSINE).all()
    is_plane &= np.ptp(corners[first[facets]] @ plane["normal"]) < _LEVEL_M and abs(plane["normal"][2]) > 0.1
    if is_plane:
        return Ground(geometry, is_terrain, facets, geometry.nodes[:0])
    low, high = (extreme.reduceat(corners, first)[facets] for extreme in (np.minimum, np.maximum))
    low[:, 2], high[:, 2] = -1.0, 1.0  # It is searched in the plan.
    return Ground(geometry, is_terrain, facets, rtree.pack(low, high))


def horizon_m(heights_m: FloatArray) -> FloatArray:
    """The longest line of sight over the smooth Earth, between heights (n, 2)."""
    return np.asarray(np.sqrt(2 * EARTH_RADIUS_M * heights_m).sum(axis=1))


@inlined
def _cut(geometry: Geometry, facet: Any, start: Vec, step: Vec) -> tuple[float, float, float, float]:
    """The t and the height at both ends of a facet's cut with the link's upright plane. The first t is less, if any."""
    sideways = -step[1], step[0], 0.0
    level = step[0], step[1], 0.0
    cut = math.inf, 0.0, -math.inf, 0.0
    previous = sub(vec(geometry.sides[facet.end_side - 1].corner), start)
    for side in range(facet.first_side, facet.end_side):
        corner = sub(vec(geometry.sides[side].corner), start)
        before = dot(previous, sideways)
        after = dot(corner, sideways)
        if before * after < 0.0:
            point = along(previous, sub(corner, previous), before / (before - after))
            t = dot(point, level) / dot(level, level)
            if t < cut[0]:
                cut = t, point[2], cut[2], cut[3]
            if t > cut[2]:
                cut = cut[0], cut[1], t, point[2]
        previous = corner
    return cut


@inlined
def _list_points(ground: Ground, start: Vec, step: Vec, points: Records) -> int:
    """The samples, at minus infinity where there is no ground, and then every corner. z counts from the start."""
    for index in range(_SAMPLES):
        points[index].t = _SHARES[index]
        points[index].z_m = -math.inf
    count = _SAMPLES
    origin = start[0], start[1], 0.0
    inverse_step = rtree.inverse_of((step[0], step[1], 0.0))
    leaf = rtree.next_on_segment(ground.nodes, 0, origin, inverse_step)
    while leaf >= 0:
        facet = ground.geometry.facets[ground.facets[ground.nodes[leaf].item]]
        near, near_m, far, far_m = _cut(ground.geometry, facet, start, step)
        for t, z_m in ((near, near_m), (far, far_m)):
            if 0.0 < t < 1.0:
                points[count].t = t
                points[count].z_m = z_m
                count += 1
        if near < far and near < 1.0:
            index = int(math.acos(1.0 - 2.0 * max(near, 0.0)) * (_SAMPLES / math.pi) + 0.5)
            while index < _SAMPLES and _SHARES[index] <= far:
                z_m = near_m + (far_m - near_m) * (_SHARES[index] - near) / (far - near)
                points[index].z_m = max(points[index].z_m, z_m)
                index += 1
        leaf = rtree.next_on_segment(ground.nodes, leaf + 1, origin, inverse_step)
    return count


@helper
def _obstruction(points: Records, rise_m: float, distance_m: float, bulge_m: float) -> float:
    """`bulge_m` is four times the Earth's rise in the middle of the link."""
    from_start = from_end = 0.0
    nearest = -1e9
    for point in points:
        ends = point.t * (1.0 - point.t)
        above_m = point.z_m + bulge_m * ends - rise_m * point.t
        from_start = max(from_start, above_m / point.t)
        from_end = max(from_end, above_m / (1.0 - point.t))
        nearest = max(nearest, above_m * abs(above_m) / ends)
    square = from_start * from_end if from_start > 0.0 else nearest
    return math.copysign(math.sqrt(2.0 * abs(square) / distance_m), square)


@inlined
def _smooth_heights_m(points: Records, rise_m: float) -> tuple[float, float]:
    """Above a least-squares line through the ground, which is lowered by the highest obstacle."""
    weights = first = second = level = slope = 0.0
    start_m = end_m = -math.inf
    for point in points[:_SAMPLES]:
        if point.z_m > -math.inf:
            weight = math.sqrt(point.t * (1.0 - point.t))
            below_m = rise_m * point.t - point.z_m
            weights += weight
            first += weight * point.t
            second += weight * point.t**2
            level += weight * below_m
            slope += weight * below_m * point.t
            start_m = below_m if start_m == -math.inf else start_m
            end_m = below_m
    spread = weights * second - first**2
    if not spread > 1e-9:
        return EARTH_RADIUS_M, EARTH_RADIUS_M  # The link passes beside the terrain.
    slope = (weights * slope - first * level) / spread
    level = (level - slope * first) / weights
    highest_m = from_start = from_end = 0.0
    for point in points:
        above_m = point.z_m - rise_m * point.t
        highest_m = max(highest_m, above_m)
        from_start = max(from_start, above_m / point.t)
        from_end = max(from_end, above_m / (1.0 - point.t))
    share = from_start / max(from_start + from_end, 1e-30)
    return (
        max(level + highest_m * share, start_m, _LOWEST_M),
        max(level + slope + highest_m * (1.0 - share), end_m, _LOWEST_M),
    )


@kernel
def _survey(ground: Ground, starts: FloatArray, ends: FloatArray, points: Records, found: Records) -> None:
    for index in range(len(found)):
        profile = found[index]
        start = vec(starts[index])
        step = sub(vec(ends[index]), start)
        own = points[: _list_points(ground, start, step, points)]
        bulge_m = profile.distance_m**2 / (2.0 * EARTH_RADIUS_M)
        profile.obstruction[ACTUAL] = _obstruction(own, step[2], profile.distance_m, bulge_m)
        profile.obstruction[FLAT] = _obstruction(own, step[2], profile.distance_m, 0.0)
        start_m, end_m = _smooth_heights_m(own, step[2])
        profile.heights_m[0] = start_m
        profile.heights_m[1] = end_m
        own = points[:_SAMPLES]
        for point in own:
            point.z_m = -start_m
        profile.obstruction[SMOOTH] = _obstruction(own, end_m - start_m, profile.distance_m, bulge_m)
