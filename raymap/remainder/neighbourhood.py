"""The space round a receiver that it can see. Only tracks in there count, so nothing leaks through a wall."""

import math
from typing import Any, NamedTuple

import numpy as np

from raymap.compiled import as_index, helper, inlined
from raymap.compiled.vectors import Vec, add, along, dot, norm, scale, sub, unit, vec
from raymap.remainder.draws import GOLDEN
from raymap.remainder.resolution import Resolution, from_map_axes
from raymap.remainder.wide_tree import Walk, first_hit
from raymap.remainder.world import World
from raymap.scene import rtree
from raymap.scene.geometry import Geometry
from raymap.scene.occlusion import NO_FACET
from raymap.scene.tolerances import CONTACT_M, CRACK_M

DIRECTIONS = 64
"""So many measure the volume in sight."""

_MOST_FACETS = 200
_BLOCKED = 0.999


class Steps(NamedTuple):
    """From a receiver to points round it, in single precision. The first `DIRECTIONS` end on the ellipsoid."""

    x: Any
    y: Any
    z: Any
    clear: Any
    """The share of each that is free. It is below 1 also for a step that ends on a facet."""
    margin: Any


class Neighbourhood(NamedTuple):
    """An upright ellipsoid. A point counts by 1 - q^2, where q is 0 at the centre and 1 on the surface."""

    centre: Vec
    radius_m: float
    height_m: float


def new_steps(room: int) -> Steps:
    return Steps(*np.empty((len(Steps._fields), DIRECTIONS + room), np.float32))


def _even_directions() -> Any:
    rises = (2 * np.arange(DIRECTIONS) + 1) / DIRECTIONS - 1
    azimuths_rad = 2 * np.pi * GOLDEN * np.arange(DIRECTIONS)
    level = np.sqrt(1 - rises**2)
    return np.column_stack([level * np.cos(azimuths_rad), level * np.sin(azimuths_rad), rises])


_SPHERE = _even_directions()


@inlined
def step_to_surface(resolution: Resolution, around: Neighbourhood, steps: Steps) -> None:
    for index in range(DIRECTIONS):
        x, y, z = from_map_axes(resolution, (_SPHERE[index, 0], _SPHERE[index, 1], _SPHERE[index, 2]))
        steps.x[index] = x * around.radius_m
        steps.y[index] = y * around.radius_m
        steps.z[index] = z * around.height_m


@inlined
def _bound(geometry: Geometry, facet: Any, index: Any, centre: Vec, towards: Vec) -> tuple[Any, Any, Any]:
    """The normal of the plane through the centre and one of a facet's sides, or its last. It is in single precision."""
    side = geometry.sides[min(index, facet.end_side - 1)]
    inside_m = dot(vec(side.inward), centre) - side.offset + CRACK_M
    x, y, z = along(
        scale(towards, inside_m), vec(side.inward), abs(facet.offset - dot(vec(facet.normal), centre))
    )
    return np.float32(x), np.float32(y), np.float32(z)


@inlined
def _shade_by(geometry: Geometry, facet: Any, centre: Vec, steps: Steps, count: int) -> None:
    """A facet's shadow is bounded by the planes through the centre and each of its sides. Most have four."""
    single = np.float32
    ahead_m = facet.offset - dot(vec(facet.normal), centre)
    towards = scale(vec(facet.normal), math.copysign(1.0, ahead_m))
    first = np.int64(facet.first_side)
    has_more = facet.end_side > first + 4
    for side in range(first + 4, np.int64(facet.end_side)):
        a = _bound(geometry, facet, side, centre, towards)
        for index in range(count):
            margin = a[0] * steps.x[index] + a[1] * steps.y[index] + a[2] * steps.z[index]
            steps.margin[index] = margin if side == first + 4 else min(margin, steps.margin[index])
    a, b = (
        _bound(geometry, facet, first, centre, towards),
        _bound(geometry, facet, first + 1, centre, towards),
    )
    c, d = (
        _bound(geometry, facet, first + 2, centre, towards),
        _bound(geometry, facet, first + 3, centre, towards),
    )
    normal = single(towards[0]), single(towards[1]), single(towards[2])
    distance_m = single(abs(ahead_m))
    least_m = single(max(abs(ahead_m) - CONTACT_M, 0.0))
    none = single(0.0)
    for index in range(count):
        x, y, z = steps.x[index], steps.y[index], steps.z[index]
        advance_m = normal[0] * x + normal[1] * y + normal[2] * z
        is_cut = (advance_m > least_m) & ((steps.margin[index] >= none) | (not has_more))
        is_cut &= (a[0] * x + a[1] * y + a[2] * z >= none) & (b[0] * x + b[1] * y + b[2] * z >= none)
        is_cut &= (c[0] * x + c[1] * y + c[2] * z >= none) & (d[0] * x + d[1] * y + d[2] * z >= none)
        share = min(distance_m / advance_m, single(_BLOCKED)) if is_cut else single(1.0)
        steps.clear[index] = min(steps.clear[index], share)


@helper
def _shade_by_tree(geometry: Geometry, tree: Any, walk: Walk, centre: Vec, steps: Steps, count: int) -> None:
    for index in range(count):
        step = np.float64(steps.x[index]), np.float64(steps.y[index]), np.float64(steps.z[index])
        facet, free_m = first_hit(
            geometry, tree, walk, (centre, unit(step)), norm(step) + CONTACT_M, as_index(-1)
        )
        steps.clear[index] = 1.0 if facet == NO_FACET else min(free_m / norm(step), _BLOCKED)


@inlined
def shade(world: World, walk: Walk, around: Neighbourhood, steps: Steps, count: int) -> None:
    """Set how much of each step is clear."""
    geometry = world.geometry
    reach = around.radius_m, around.radius_m, around.height_m
    low = sub(around.centre, reach)
    high = add(around.centre, reach)
    for index in range(count):
        steps.clear[index] = 1.0
    facets = 0
    leaf = rtree.next_in_box(geometry.nodes, 0, low, high)
    while leaf >= 0:
        facet = geometry.facets[geometry.nodes[leaf].item]
        normal = vec(facet.normal)
        reach_m = norm((normal[0] * reach[0], normal[1] * reach[1], normal[2] * reach[2])) + CONTACT_M
        if abs(facet.offset - dot(normal, around.centre)) < reach_m:
            facets += 1
            if facets > _MOST_FACETS:  # In a detailed mesh, a ray for each step is quicker.
                _shade_by_tree(geometry, world.tree, walk, around.centre, steps, count)
                return
            _shade_by(geometry, facet, around.centre, steps, count)
        leaf = rtree.next_in_box(geometry.nodes, leaf + 1, low, high)


@inlined
def volume_m3(around: Neighbourhood, steps: Steps) -> float:
    """The weighted volume that the centre sees."""
    total = 1e-6
    for share in steps.clear[:DIRECTIONS]:
        total += share**3 * (1.0 / 3.0 - share**2 / 5.0)
    return 4.0 * math.pi * around.radius_m**2 * around.height_m * total / DIRECTIONS
