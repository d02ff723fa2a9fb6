"""Devices that lie on a wall, floor, ceiling, facade or roof, and the side of it that they are taken to be on."""

from itertools import product

import numpy as np
import shapely

from raymap.arrays import BoolArray, FloatArray, IntArray
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import Vec, along, dot, vec
from raymap.scene import rtree
from raymap.scene.geometry import Facet, Geometry
from raymap.scene.interiors import OUTSIDE, Interiors
from raymap.scene.occlusion import NO_FACET
from raymap.scene.probes import UP, has_role, probe

ON_SURFACE_M = 7.5e-4
"""More than faces are moved to share a plane, and less than the millimetre that people leave on purpose."""
OFF_SURFACE_M = 0.01

_MOST_PLANES = 3
_SAME_PLANE_COSINE = 0.9
_HEADROOM_M = 2.0
"""A floor with this much room on both sides is a storey's ceiling, and one with less below is a desk or a shelf."""
_REACH_M = 1000.0
_LAST_RESORT = np.array([0.7390851, 0.4146825, -0.5671433])
"""A direction that no wall runs along."""


def on_open_side(interiors: Interiors, points: FloatArray) -> FloatArray:
    """Map points (n, 3), with those on a surface moved just off it. If none is, they are the same array."""
    facets = _touched_facets(interiors, points)
    counts = (facets != NO_FACET).sum(axis=1)
    if not counts.any():
        return points
    moved = points.astype(float)
    for count in np.unique(counts[counts > 0]):
        own = counts == count
        moved[own] += _best_moves(interiors, points[own], facets[own, :count])
    return moved


def are_on_surface(interiors: Interiors, points: FloatArray) -> BoolArray:
    return np.asarray(_touched_facets(interiors, points)[:, 0] != NO_FACET)


def _touched_facets(interiors: Interiors, points: FloatArray) -> IntArray:
    """(n, 3): one facet of each plane that a point is on, and then NO_FACET."""
    scene = interiors.scene
    facets = np.full((len(points), _MOST_PLANES), NO_FACET, np.int32)
    _find_touched(scene.geometry, np.ascontiguousarray(points - scene.origin, float), facets)
    return facets


def _best_moves(interiors: Interiors, points: FloatArray, facets: IntArray) -> FloatArray:
    """Planes that meet at a point part its surroundings into 2, 4 or 8 sides. Each is tried."""
    normals = interiors.scene.geometry.facets["normal"][facets]
    to_move = np.linalg.pinv(normals, rcond=0.1)
    signs = np.array(list(product((1.0, -1.0), repeat=facets.shape[1])))
    moves = OFF_SURFACE_M * np.einsum("nij,sj->sni", to_move, signs)
    merits = [
        _merits(interiors, points + move, move, facets, own[:, None] * normals)
        for move, own in zip(moves, signs, strict=True)
    ]
    best = np.lexsort(np.stack(merits, axis=-1)[::-1])[:, -1]
    return np.asarray(moves[best, np.arange(len(points))])


def _merits(
    interiors: Interiors, spots: FloatArray, moves: FloatArray, facets: IntArray, away: FloatArray
) -> FloatArray:
    """(merit, n): what speaks for each spot, the weightiest first. `away` (n, plane, 3) points off its surfaces."""
    scene = interiors.scene
    geometry = scene.geometry
    is_outdoor = interiors.site.is_outdoor
    is_under = has_role(scene, geometry.facets["finish"][facets], "terrain") & (away[..., 2] < 0)
    is_buried = is_under.any(axis=1) | (spots[:, 2] - scene.origin[2] < geometry.sides["corner"][:, 2].min())
    is_in_solid = (interiors.solid_at(spots) != OUTSIDE) | _are_in_columns(interiors, spots)
    is_roofed = probe(scene, spots, UP)[0] >= 0

    ahead = [probe(scene, spots, direction, _REACH_M) for direction in away.transpose(1, 0, 2)]
    is_closed = np.transpose([finish >= 0 for finish, _ in ahead])
    is_level = np.abs(away[..., 2]) > _SAME_PLANE_COSINE
    room_m = np.minimum(
        np.transpose([free_m for _, free_m in ahead]), np.where(is_level, _HEADROOM_M, np.inf)
    )
    to_middle = scene.frame.origin[:2] + scene.origin[:2] - (spots - moves)[:, :2]
    return np.array(
        [
            ~is_buried,
            ~is_in_solid,
            is_roofed != is_outdoor,
            is_closed.sum(axis=1) * (not is_outdoor),
            _rounded(room_m.sum(axis=1)),
            -_rounded(moves[:, 2]),
            _rounded((to_middle * moves[:, :2]).sum(axis=1)),
            moves @ _LAST_RESORT,
        ]
    )


def _rounded(values: FloatArray) -> FloatArray:
    """So that what differs by rounding alone is equal. No round figure is near a step."""
    return np.floor(1e3 * values + 0.3183)


def _are_in_columns(interiors: Interiors, spots: FloatArray) -> BoolArray:
    columns = interiors.site.columns
    tree = shapely.STRtree([each.footprint for each in columns])
    spot, column = tree.query(shapely.points(spots[:, :2]), predicate="within")
    base_m, top_m = np.reshape([(each.base_m, each.top_m) for each in columns], (-1, 2))[column].T
    is_inside = np.zeros(len(spots), bool)
    is_inside[spot[(base_m < spots[spot, 2]) & (spots[spot, 2] < top_m)]] = True
    return is_inside


@inlined
def _touches(geometry: Geometry, facet: Facet, point: Vec) -> bool:
    touches = abs(dot(vec(facet.normal), point) - facet.offset) <= ON_SURFACE_M
    for index in range(facet.first_side, facet.end_side):
        side = geometry.sides[index]
        touches &= dot(vec(side.inward), point) >= side.offset - ON_SURFACE_M
    return bool(touches)


@kernel
def _find_touched(geometry: Geometry, points: FloatArray, found: IntArray) -> None:
    for index in range(len(points)):
        point = vec(points[index])
        low = along(point, (1.0, 1.0, 1.0), -ON_SURFACE_M)
        high = along(point, (1.0, 1.0, 1.0), ON_SURFACE_M)
        count = 0
        leaf = rtree.next_in_box(geometry.nodes, 0, low, high)
        while leaf >= 0 and count < _MOST_PLANES:
            facet = geometry.facets[geometry.nodes[leaf].item]
            is_new = _touches(geometry, facet, point)
            for known in found[index, :count]:
                is_new &= abs(dot(vec(facet.normal), vec(geometry.facets[known].normal))) < _SAME_PLANE_COSINE
            if is_new:
                found[index, count] = geometry.nodes[leaf].item
                count += 1
            leaf = rtree.next_in_box(geometry.nodes, leaf + 1, low, high)
