"""Where segments and points meet facets."""

from typing import Any

import numpy as np

from raymap.arrays import FloatArray, IntArray
from raymap.compiled import helper, inlined, kernel
from raymap.compiled.threads import in_order
from raymap.compiled.vectors import Vec, along, dot, sub, vec
from raymap.scene import rtree
from raymap.scene.geometry import Facet, Geometry
from raymap.scene.tolerances import ROUNDING_M

NO_FACET = -1
MISSED = -1.0
FEW_FACETS = 8
"""A surface with no more than this is searched facet by facet, and not through the tree."""

_SEGMENTS_PER_JOB = 4_000


@inlined
def holds(geometry: Geometry, facet: Facet, point: Vec) -> bool:
    """Whether a point of the facet's plane is on the facet."""
    for index in range(facet.first_side, facet.end_side):
        side = geometry.sides[index]
        if dot(vec(side.inward), point) < side.offset - ROUNDING_M:
            return False
    return True


@inlined
def t_at_plane(normal: Vec, offset: float, start: Vec, step: Vec) -> float:
    """The t, from 0 to 1, at which the segment `start + t * step` crosses a plane, or MISSED."""
    t = (offset - dot(normal, start)) / dot(normal, step)
    return t if (t > 0.0) & (t < 1.0) else MISSED


@inlined
def plane_crossing(plane: Any, start: Vec, step: Vec) -> float:
    """As `t_at_plane`, for that of a surface or facet."""
    return t_at_plane(vec(plane.normal), plane.offset, start, step)


@inlined
def crossing(geometry: Geometry, facet: Facet, start: Vec, step: Vec) -> float:
    """The t at which a segment crosses the facet, or MISSED."""
    t = plane_crossing(facet, start, step)
    return t if t != MISSED and holds(geometry, facet, along(start, step, t)) else MISSED


@inlined
def facet_at(geometry: Geometry, surface_index: int, point: Vec) -> int:
    """The facet of a surface that holds a point of its plane, or NO_FACET."""
    surface = geometry.surfaces[surface_index]
    if surface.end_facet - surface.first_facet <= FEW_FACETS:
        for index in range(surface.first_facet, surface.end_facet):
            if holds(geometry, geometry.facets[index], point):
                return index
        return NO_FACET
    leaf = rtree.next_in_box(geometry.nodes, 0, point, point)
    while leaf >= 0:
        index = geometry.nodes[leaf].item
        if surface.first_facet <= index < surface.end_facet and holds(
            geometry, geometry.facets[index], point
        ):
            return index
        leaf = rtree.next_in_box(geometry.nodes, leaf + 1, point, point)
    return NO_FACET


@helper
def _first_hit(geometry: Geometry, start: Vec, end: Vec, nearest: bool) -> tuple[int, float]:
    step = sub(end, start)
    inverse_step = rtree.inverse_of(step)
    found, found_t = NO_FACET, 1.0
    leaf = rtree.next_on_segment(geometry.nodes, 0, start, inverse_step)
    while leaf >= 0:
        index = geometry.nodes[leaf].item
        t = crossing(geometry, geometry.facets[index], start, step)
        if t != MISSED and t < found_t:
            found, found_t = index, t
            if not nearest:
                break
        leaf = rtree.next_on_segment(geometry.nodes, leaf + 1, start, inverse_step)
    return found, found_t


@kernel
def _cast(
    geometry: Geometry,
    starts: FloatArray,
    ends: FloatArray,
    nearest: bool,
    facet: IntArray,
    t: FloatArray,
) -> None:
    for index in range(len(starts)):
        facet[index], t[index] = _first_hit(geometry, vec(starts[index]), vec(ends[index]), nearest)


def cast(
    geometry: Geometry, starts: FloatArray, ends: FloatArray, *, nearest: bool
) -> tuple[IntArray, FloatArray]:
    """For each segment, a facet that cuts it (or NO_FACET) and the t, from 0 to 1, at which it does.

    The ends are local points (n, 3) that broadcast. Unless `nearest`, any facet will do, which is quicker.
    """
    starts, ends = (
        np.array(points, dtype=np.float64, order="C") for points in np.broadcast_arrays(starts, ends)
    )
    facet, t = np.empty(len(starts), np.int64), np.empty(len(starts))
    jobs = [slice(first, first + _SEGMENTS_PER_JOB) for first in range(0, len(starts), _SEGMENTS_PER_JOB)]

    def work(job: slice) -> None:
        _cast(geometry, starts[job], ends[job], nearest, facet[job], t[job])

    list(in_order(work, jobs, "Testing line of sight" if len(jobs) > 1 else None))
    return facet, t
