"""Merging each surface's triangles into convex facets, by removing the diagonals that convexity can spare."""

from typing import Any

import numpy as np

from raymap.arrays import FloatArray, IntArray, Records
from raymap.compiled import helper, inlined, kernel, record
from raymap.compiled.vectors import VEC, cross, dot, norm, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import FACET, SIDE, SURFACE, Geometry
from raymap.scene.surfaces import Planes, Triangles
from raymap.scene.tolerances import FINEST_DETAIL_M, ROUNDING_M

MOST_SIDES = 16

_HALF_EDGE = record(start=VEC, normal=VEC, after="i8", before="i8", is_done="?")
_WELD_DECIMALS = 8
_BOX_PADDING_M = 10 * ROUNDING_M


def merge_facets(triangles: Triangles, planes: Planes, detail_m: float) -> Geometry:
    order = np.lexsort((triangles.finish, triangles.surface))
    corners = triangles.corners[order]
    finish = triangles.finish[order]
    surface = triangles.surface[order]
    index = np.arange(3 * len(corners)).reshape(-1, 3)
    edges = np.zeros(index.size, _HALF_EDGE)
    edges["start"] = corners.reshape(-1, 3)
    edges["normal"] = np.repeat(planes.normal[surface], 3, axis=0)
    edges["after"], edges["before"] = np.roll(index, -1, axis=1).ravel(), np.roll(index, 1, axis=1).ravel()

    outline, ends = np.empty(len(edges), np.int64), np.zeros(len(corners) + 1, np.int64)
    count = _merge(edges, _shared_edges(edges, np.repeat(surface, 3), np.repeat(finish, 3)), outline, ends)
    ends = ends[: count + 1]
    outline = outline[: ends[-1]]

    facets = np.zeros(count, FACET)
    member = outline[ends[:-1]] // 3
    used, facets["surface"] = np.unique(surface[member], return_inverse=True)
    facets["finish"] = finish[member]
    facets["normal"], facets["offset"] = planes.normal[surface[member]], planes.offset[surface[member]]
    facets["first_side"], facets["end_side"] = ends[:-1], ends[1:]

    sides = np.zeros(len(outline), SIDE)
    sides["corner"] = edges["start"][outline]
    inward = np.cross(edges["normal"][outline], sides["corner"][following_side(facets)] - sides["corner"])
    sides["inward"] = inward / np.linalg.norm(inward, axis=1, keepdims=True)
    sides["offset"] = np.einsum("ij,ij->i", sides["inward"], sides["corner"])

    surfaces = np.zeros(len(used), SURFACE)
    surfaces["normal"], surfaces["offset"] = planes.normal[used], planes.offset[used]
    starts = np.searchsorted(facets["surface"], np.arange(len(surfaces) + 1))
    surfaces["first_facet"], surfaces["end_facet"] = starts[:-1], starts[1:]

    low, high = (extreme.reduceat(sides["corner"], ends[:-1]) for extreme in (np.minimum, np.maximum))
    return Geometry(
        surfaces, facets, sides, rtree.pack(low - _BOX_PADDING_M, high + _BOX_PADDING_M), detail_m
    )


def following_side(facets: Records) -> IntArray:
    """For each side, the index of the next one round its facet."""
    following = np.arange(1, facets["end_side"].max(initial=0) + 1)
    following[facets["end_side"] - 1] = facets["first_side"]
    return following


def facet_areas_m2(geometry: Geometry) -> FloatArray:
    corners = geometry.sides["corner"]
    spanned = np.cross(corners, corners[following_side(geometry.facets)])
    return np.asarray(
        np.linalg.norm(np.add.reduceat(spanned, geometry.facets["first_side"].astype(np.int64)), axis=1) / 2
    )


def _shared_edges(edges: Records, surface: IntArray, finish: IntArray) -> IntArray:
    """Pairs (n, 2) of opposite half-edges within one surface and finish, longest first."""
    rounded = edges["start"].round(_WELD_DECIMALS)
    by_place = np.lexsort(rounded.T)
    start = np.zeros(len(edges), np.int64)
    start[by_place[1:]] = np.cumsum(np.diff(rounded[by_place], axis=0).any(axis=1))
    end = start[edges["after"]]
    order = np.lexsort((np.maximum(start, end), np.minimum(start, end), finish, surface))
    one, other = order[:-1], order[1:]
    opposite = (start[one] == end[other]) & (end[one] == start[other])
    shared = opposite & (surface[one] == surface[other]) & (finish[one] == finish[other])
    one, other = one[shared], other[shared]
    length = np.linalg.norm(edges["start"][one] - edges["start"][other], axis=1)
    return np.column_stack([one, other])[np.argsort(-length, kind="stable")]


@helper
def _turn(edges: Records, arriving: int, leaving: int) -> int:
    """1 for a left turn, 0 for straight on, and -1 for a right turn or a reversal."""
    corner = vec(edges[leaving].start)
    into = sub(corner, vec(edges[arriving].start))
    onward = sub(vec(edges[edges[leaving].after].start), corner)
    bulge_m = dot(cross(into, onward), vec(edges[leaving].normal)) / max(norm(into), norm(onward))
    if abs(bulge_m) <= 0.5 * ROUNDING_M and dot(into, onward) > 0:
        return 0
    return 1 if bulge_m > (0.0 if dot(into, onward) > 0 else 0.1 * FINEST_DETAIL_M) else -1


@helper
def _loop_size(edges: Records, first: int) -> int:
    size, index = 1, edges[first].after
    while index != first:
        size, index = size + 1, edges[index].after
    return size


@inlined
def _join(edges: Any, arriving: int, leaving: int) -> None:
    edges[arriving].after, edges[leaving].before = leaving, arriving


@kernel
def _merge(edges: Records, pairs: IntArray, outline: IntArray, ends: IntArray) -> int:
    """Write the half-edges that start each facet's sides, and where each facet ends. Gives the facet count."""
    for row in range(len(pairs)):
        one, other = edges[pairs[row, 0]], edges[pairs[row, 1]]
        if one.is_done or other.is_done:
            continue
        if _turn(edges, one.before, other.after) < 0 or _turn(edges, other.before, one.after) < 0:
            continue
        if _loop_size(edges, one.after) + _loop_size(edges, other.after) - 2 <= MOST_SIDES:
            _join(edges, one.before, other.after)
            _join(edges, other.before, one.after)
            one.is_done = other.is_done = True

    count, written = 0, 0
    for first in range(len(edges)):
        index = first
        while not edges[index].is_done:
            edges[index].is_done = True
            if _turn(edges, edges[index].before, index) != 0:
                outline[written] = index
                written += 1
            index = edges[index].after
        if written - ends[count] >= 3:
            count += 1
            ends[count] = written
        written = ends[count]
    return count
