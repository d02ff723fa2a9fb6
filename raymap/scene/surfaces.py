"""Grouping triangles into surfaces: one plane each, on which no two finishes overlap."""

from typing import NamedTuple

import numpy as np
import shapely

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import inlined, kernel
from raymap.compiled.vectors import Vec, dot, vec
from raymap.scene import rtree
from raymap.scene.sheets import triangulate
from raymap.scene.tolerances import COPLANAR_M, FINEST_DETAIL_M, NEIGHBOURHOOD_M

_UNASSIGNED = -1
_LEAST_ALIGNMENT = 0.99


class Triangles(NamedTuple):
    corners: FloatArray
    """(n, 3, 3), on their surface's plane and anticlockwise about its normal."""
    finish: IntArray
    surface: IntArray


class Planes(NamedTuple):
    normal: FloatArray
    offset: FloatArray


def group_surfaces(corners: FloatArray, finish: IntArray) -> tuple[Triangles, Planes, float]:
    """The triangles by surface, each surface's plane, and how far the furthest corner was moved onto its plane.

    Where finishes overlap, the lower index wins.
    """
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    double_area = np.linalg.norm(normal, axis=1)
    real = double_area > FINEST_DETAIL_M * np.ptp(corners, axis=1).max(axis=1, initial=0.0)
    corners = corners[real]
    finish = finish[real]
    normal = normal[real] / double_area[real, None]

    # Large triangles know their plane best, so they found the surfaces.
    by_size = np.argsort(-double_area[real], kind="stable")
    low, high = corners.min(axis=1), corners.max(axis=1)
    founder = np.full(len(corners), _UNASSIGNED)
    nodes = rtree.pack(low, high)
    _grow(
        corners,
        normal,
        low - NEIGHBOURHOOD_M,
        high + NEIGHBOURHOOD_M,
        nodes,
        by_size,
        founder,
        founder.copy(),
    )
    founders, surface = np.unique(founder, return_inverse=True)
    planes = Planes(normal[founders], np.einsum("ij,ij->i", normal[founders], corners[founders, 0]))

    height = np.einsum("ikj,ij->ik", corners, planes.normal[surface]) - planes.offset[surface, None]
    corners = corners - height[..., None] * planes.normal[surface, None]
    triangles = _without_overlaps(Triangles(corners, finish, surface), planes)
    return _anticlockwise(triangles, planes), planes, float(np.abs(height).max(initial=0.0))


@inlined
def _lies_in(corners: FloatArray, triangle: int, normal: Vec, offset: float) -> bool:
    inside = True
    for corner in range(3):
        inside &= abs(dot(normal, vec(corners[triangle, corner])) - offset) <= COPLANAR_M
    return inside


@kernel
def _grow(
    corners: FloatArray,
    normals: FloatArray,
    reach_low: FloatArray,
    reach_high: FloatArray,
    nodes: Records,
    order: IntArray,
    founder: IntArray,
    queue: IntArray,
) -> None:
    """Give each triangle the index of the one that founded its surface."""
    for seed in order:
        if founder[seed] != _UNASSIGNED:
            continue
        normal = vec(normals[seed])
        offset = dot(normal, vec(corners[seed, 0]))
        founder[seed], queue[0], waiting = seed, seed, 1
        while waiting:
            waiting -= 1
            low, high = vec(reach_low[queue[waiting]]), vec(reach_high[queue[waiting]])
            leaf = rtree.next_in_box(nodes, 0, low, high)
            while leaf >= 0:
                other = nodes[leaf].item
                aligned = (
                    founder[other] == _UNASSIGNED and abs(dot(normal, vec(normals[other]))) > _LEAST_ALIGNMENT
                )
                if aligned and _lies_in(corners, other, normal, offset):
                    founder[other], queue[waiting] = seed, other
                    waiting += 1
                leaf = rtree.next_in_box(nodes, leaf + 1, low, high)


def _without_overlaps(triangles: Triangles, planes: Planes) -> Triangles:
    order = np.lexsort((triangles.finish, triangles.surface))
    corners, finish, surface = (column[order] for column in triangles)
    starts = np.searchsorted(surface, np.arange(len(planes.offset) + 1))
    kept = np.ones(len(corners), bool)
    redrawn = []
    for index in np.flatnonzero(finish[starts[:-1]] != finish[starts[1:] - 1]):
        members = np.arange(starts[index], starts[index + 1])
        normal = planes.normal[index]
        first_axis = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
        axes = np.array([first_axis, np.cross(normal, first_axis)]) / np.linalg.norm(first_axis)
        flat = shapely.polygons(corners[members] @ axes.T)
        loser, winner = shapely.STRtree(flat).query(flat)
        outranked = finish[members[winner]] < finish[members[loser]]
        loser, winner = loser[outranked], winner[outranked]
        shared = shapely.intersection(flat[loser], flat[winner])
        overlaps = shapely.area(shared) > FINEST_DETAIL_M * shapely.length(shared)
        for one in np.unique(loser[overlaps]):
            rest = shapely.difference(flat[one], shapely.union_all(flat[winner[overlaps & (loser == one)]]))
            pieces = triangulate(rest) @ axes + normal * planes.offset[index]
            kept[members[one]] = False
            redrawn.append((pieces, np.full(len(pieces), finish[members[one]]), np.full(len(pieces), index)))
    parts = [(corners[kept], finish[kept], surface[kept]), *redrawn]
    return Triangles(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _anticlockwise(triangles: Triangles, planes: Planes) -> Triangles:
    corners = triangles.corners
    spanned = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    double_area = np.einsum("ij,ij->i", spanned, planes.normal[triangles.surface])
    corners = np.where(double_area[:, None, None] < 0, corners[:, ::-1], corners)
    real = np.abs(double_area) > FINEST_DETAIL_M * np.ptp(corners, axis=1).max(axis=1, initial=0.0)
    return Triangles(corners[real], triangles.finish[real], triangles.surface[real])
